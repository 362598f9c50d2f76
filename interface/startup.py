"""Keep libraries from loading what a solve never uses. That is a third of a short run's time.

This is only for the command and the workers of a sweep. A user's own process is left as it is.
"""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType

# SciPy asks NumPy for every one of its submodules.
_NUMPY_EXTRAS = ("f2py", "testing", "ma", "fft", "polynomial", "ctypeslib")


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


class _OnFirstUse(ModuleType):
    """Stands in for a submodule as an attribute of its package, until importing the real one replaces it."""

    def __getattr__(self, name: str) -> object:
        return getattr(import_module(self.__name__), name)


def own_process() -> None:
    """For a process that runs nothing but nordemand."""
    # The linear algebra is sparse; idle BLAS threads only spin, and starve a busy machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000, 50, 100)


def prepare() -> None:
    """Import the numerical libraries in such a process, before it builds or solves a model."""
    if "pyomo.core" in sys.modules and "scipy" in sys.modules:
        return
    import numpy

    for name in _NUMPY_EXTRAS:
        vars(numpy).setdefault(name, _OnFirstUse(f"numpy.{name}"))
    # Pyomo imports these as soon as it sees SciPy, only so that they are there if wanted.
    with _postponed("scipy.stats", "scipy.integrate", "scipy.spatial"):
        import pyomo.core  # noqa: F401
        import scipy  # noqa: F401
    # cyipopt's imitation of scipy.optimize is never used.
    with _postponed("cyipopt.scipy_interface", "cyipopt.ipopt_wrapper"):
        import cyipopt  # noqa: F401
