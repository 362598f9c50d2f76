"""The way in: solve a Pyomo model, check the answer, and only then write it to the model."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from . import bulk
from .errors import SolveError
from .ipopt import Progress
from .optimum import solve_optimum
from .problem import Problem
from .reduced import Policy
from .solution import Solution
from .square import solve_square
from .structure import check_structure


def check_closure(model: Any) -> Problem:
    """Compile the model and raise ModelError if it cannot be solved as posed."""
    problem = Problem(model)
    check_structure(problem)
    return problem


def solve(
    model: Any,
    *,
    domain: Callable[[], Sequence[str]] = list,
    options: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    smoothing: Sequence[tuple[Any, Sequence[float]]] = (),
    policy: Policy | None = None,
) -> Solution:
    """Solve a ConcreteModel in place and fill its `dual` suffix. A failure leaves its values as they were.

    `domain` reads the solved model and returns the reasons, if any, why it is no valid solution.
    `options` go to Ipopt in an optimisation. `smoothing` pairs mutable Params with values to optimise at
    in turn before their own, which leads Ipopt gently to the kinks of a complementarity condition;
    `policy` names the choices of an optimisation whose other variables follow from equations.
    """
    with np.errstate(all="ignore"):
        started = time.perf_counter()
        problem = check_closure(model)
        compiled = time.perf_counter()
        before = bulk.read(problem.variables, "_value")

        def objections(values: np.ndarray) -> str:
            bulk.set_values(problem.variables, values[problem.free].tolist())
            return " ".join(domain())

        try:
            if problem.square:
                solution = solve_square(problem, objections)
            else:
                solution = solve_optimum(problem, options or {}, progress, smoothing, policy)
            if reasons := objections(solution.point.values):
                raise SolveError(f"The solution lies outside the model's domain. {reasons}")
        except BaseException:
            bulk.set_values(problem.variables, before)
            raise
    problem.tape.solved = solution.point.values
    _fill_duals(model, solution)
    solution.timings = {"compile": compiled - started, "solve": time.perf_counter() - compiled}
    return solution


def _fill_duals(model: Any, solution: Solution) -> None:
    problem = solution.problem
    if model.component("dual") is None and problem.objective is not None:
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    if isinstance(suffix := model.component("dual"), pyo.Suffix):
        suffix.clear()
        suffix.update(zip(map(problem.owner, range(problem.count)), solution.duals.tolist(), strict=False))
