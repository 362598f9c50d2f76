"""One peer's side of peers.py. It runs in the peers' own environment, and imports nothing of nordemand.

python peer_worker.py PEER MODE TASK FOLDER
"""

from __future__ import annotations

import contextlib
import io
import json
import sys
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd

Solver = Callable[[pd.DataFrame], pd.DataFrame]


def ssb(model: dict, mode: str) -> Solver:
    import model_solver

    solver = model_solver.ModelSolver(model["equations"], model["endogenous"])
    solver.root_tolerance, solver.max_iter = 1e-7, 50
    return lambda data: solver.solve_model(data, jit=mode == "jit")


def modelflow(model: dict, mode: str) -> Solver:
    from modelclass import model as Model

    solver = Model("\n".join(f"FRML <> {equation} $" for equation in model["normalised"]))
    settings = {"solver": mode.removesuffix("-jit"), "ljit": mode.endswith("-jit"), "stringjit": True}
    if mode.startswith("sim"):
        settings |= {"relconv": 1e-10, "absconv": 1e-6, "first_test": 2, "max_iterations": 500}
    else:
        settings |= {"newton_absconv": 1e-6, "nonlin": 5, "max_iterations": 60}
    return lambda data: solver(data, data.index[0], data.index[-1], silent=True, save=False, **settings)


def main(peer: str, mode: str, task: str, folder: Path) -> None:
    model = json.loads((folder / "model.json").read_text())
    with contextlib.redirect_stdout(io.StringIO()):
        solve = {"ssb-model-solver": ssb, "modelflowib": modelflow}[peer](model, mode)
        base = solve(pd.read_csv(folder / "data.csv", index_col="year"))
        base.to_csv(folder / "base.csv")
        if task == "whole":
            return

        def shocked(name: str, factor: float) -> pd.DataFrame:
            data = base.copy()
            data[name] *= factor
            return solve(data)

        shocks = []
        for factor in model["factors"]:
            started = time.perf_counter()
            result = shocked("PC14B", factor)
            shocks.append(time.perf_counter() - started)
        result.to_csv(folder / "shocked.csv")
        started, goods = time.perf_counter(), model["goods"]
        found = {name: (shocked(name, 1.001)[goods] / base[goods] - 1) / 0.001 for name in model["drivers"]}
        elasticities = time.perf_counter() - started
    pd.concat(found, names=["driver"]).to_csv(folder / "elasticities.csv")
    print(json.dumps({"shock": shocks, "elasticities": elasticities}))


if __name__ == "__main__":
    main(*sys.argv[1:4], Path(sys.argv[4]))
