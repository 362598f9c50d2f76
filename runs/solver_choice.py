"""The solver's settings, from the run files and from the caller's arguments."""

from __future__ import annotations

from nordemand.data.errors import InputError
from nordemand.solvers.settings import METHODS, Options, Settings

from .chain import Chain

# Ipopt's own default: one line for each iteration, and a summary.
_LOG_LEVEL = 5


def solver_settings(
    chain: Chain | None, solver: str | None = None, ipopt: Options | None = None, log: bool = False
) -> Settings:
    """A later run file overrides its baselines, and the arguments override the files."""
    layers = chain.layers if chain else ()
    named = [layer.spec.solver for layer in layers if layer.spec.solver]
    if solver is None:
        solver = named[-1] if named else "ipopt"
    if solver not in METHODS:
        raise InputError(f'solver is "ipopt" or "newton", not {solver!r}.')
    options: dict[str, str | int | float] = {"print_level": _LOG_LEVEL} if log else {}
    for layer in layers:
        options |= layer.spec.ipopt
    return Settings(solver, {**options, **(ipopt or {})})
