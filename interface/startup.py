"""Keep libraries from loading what a solve never uses. That is a third of a short run's time."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

_command = False


@contextmanager
def _postponed(*names: str) -> Iterator[None]:
    """Inside the block these modules import as empty. Afterwards they load as usual, when first asked for."""
    absent = [name for name in names if name not in sys.modules]
    sys.modules.update({name: ModuleType(name) for name in absent})
    try:
        yield
    finally:
        for name in absent:
            sys.modules.pop(name, None)


def own_process() -> None:
    """For the command, which has its process to itself."""
    global _command
    _command = True
    # The linear algebra is sparse; idle BLAS threads only spin, and starve a busy machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000, 50, 100)


def prepare() -> None:
    """Called by every entry point that may build or solve a model."""
    if "pyomo.core" in sys.modules and "scipy" in sys.modules:
        return
    # Pyomo imports these as soon as it sees SciPy, only so that they are there if wanted.
    with _postponed("scipy.stats", "scipy.integrate", "scipy.spatial"):
        import pyomo.core  # noqa: F401
        import scipy  # noqa: F401
    if _command:
        # cyipopt's imitation of scipy.optimize stays away for good, so a user's own process keeps it.
        with _postponed("cyipopt.scipy_interface", "cyipopt.ipopt_wrapper"):
            import cyipopt  # noqa: F401
