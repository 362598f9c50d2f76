"""The public functions. Each imports what it needs, so that `import nordemand` is quick."""

from __future__ import annotations

import os
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .result import Result
from .startup import prepare


def run(
    run: str | os.PathLike[str] | Mapping[str, Any],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    folder: str | os.PathLike[str] | None = None,
) -> Result:
    """Solve a run: a bundled name, the path of a run file, or the content of one as a dict.

    The keywords are for sweeps: the number of processes, the address of a Dask scheduler, and a folder
    in which finished draws are kept so that the sweep can resume.

    Raises InputError on bad input, ModelError on a bad closure, and SolveError if there is no solution.
    """
    prepare()
    from nordemand.runs import engine

    return Result(
        engine.run(run, folder=Path(folder) if folder else None, workers=workers, scheduler=scheduler)
    )


def build(run: str | os.PathLike[str] | Mapping[str, Any]) -> Any:
    """A run as a Pyomo ConcreteModel, to edit and pass to `solve`. Its baseline is solved first."""
    prepare()
    from nordemand.runs.chain import load_chain

    chain = load_chain(run)
    return chain.runner.build(chain)


def solve(model: Any) -> Result:
    """Solve a model from `build`, or any smooth ConcreteModel, in place, and fill its `dual` suffix.

    On failure the model keeps the values it had.
    """
    prepare()
    from nordemand.runs import engine

    started = time.perf_counter()
    if (built := getattr(model, "nordemand", None)) is not None:
        facts = {"name": f"{built.chain.top.name}, solved from Python", "model": built.chain.model}
        return Result(engine.stamp(built.solve(model), facts, started))
    from nordemand.runs.plain import solve_plain

    return Result(engine.stamp(solve_plain(model), {"name": model.name, "model": None}, started))


def reproduce(report: str | None = None) -> Result:
    """A report's published tables beside the model's own figures; all five reports by default."""
    prepare()
    from nordemand.runs.reproduce import cells

    return Result(cells.reproduce(report))


def load(folder: str | os.PathLike[str]) -> Result:
    """Read a result folder back."""
    from nordemand.data.folder import read_folder
    from nordemand.runs.outcome import Outcome

    tables, info = read_folder(Path(folder))
    return Result(Outcome(dict(tables), info))
