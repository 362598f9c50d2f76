"""Hand a run to its model's runner, and stamp what comes back."""

from __future__ import annotations

import platform
import time
from functools import cache
from importlib import metadata
from typing import Any

from nordemand.solvers.settings import using

from .chain import Chain, Run, load_chain
from .outcome import Outcome
from .registry import load
from .solver_choice import solver_settings


@cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in ("nordemand", "pyomo", "casadi", "cyipopt-wheels", "cyipopt", "numpy", "scipy"):
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            continue
    return found


def identity(chain: Chain) -> dict[str, Any]:
    """Which run this is, for run.json."""
    top = chain.top
    return {"name": top.name, "model": chain.model, "description": top.spec.description, **chain.record()}


def stamp(outcome: Outcome, facts: dict[str, Any], started: float) -> Outcome:
    timings = {**outcome.info.get("timings", {}), "total": time.perf_counter() - started}
    outcome.info = {"status": "solved", "warnings": [], **facts, **outcome.info}
    outcome.info |= {"timings": timings, "versions": versions()}
    return outcome


def run(source: Run, solver: str | None = None, log: bool = False, **sweep_settings: Any) -> Outcome:
    started = time.perf_counter()
    chain = load_chain(source)
    facts = identity(chain)
    with using(solver_settings(chain, solver, log=log)):
        if chain.top.spec.sweep is not None:
            return stamp(load("runs.sweep.task").run(chain, **sweep_settings), facts, started)
        return stamp(chain.runner.run(chain), facts, started)


def check(source: Run) -> list[str]:
    """Validate inputs and closure without solving. Returns what was found, as lines for the user."""
    chain = load_chain(source)
    return list((load("runs.sweep.task") if chain.top.spec.sweep is not None else chain.runner).check(chain))
