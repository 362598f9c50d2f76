"""Solve a problem with an objective and freedom to move, and check the optimality conditions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .errors import SolveError
from .ipopt import DIVERGING, INFEASIBLE, Outcome, Progress, run_ipopt
from .problem import TOLERANCE, Point, Problem
from .scaling import Scales, scales
from .solution import Solution

_OPTIMALITY = 1e-6
_ROUNDS = 6


def solve_optimum(
    problem: Problem,
    options: Mapping[str, Any],
    progress: Progress | None,
    smoothing: Sequence[tuple[Any, Sequence[float]]],
) -> Solution:
    """Ipopt in rounds: sizes taken at the start may be far off, so they are taken again where it stops."""
    values, iterations, warm = problem.start.copy(), 0, None
    first = scale = scales(problem, problem.at(values))
    # A variable whose optimum is zero would otherwise be measured against ever smaller sizes.
    floor = np.maximum(1e-3 * np.abs(values[problem.free]), 1e-6 * first.variables)
    slots = [problem.tape.slots[id(param)] for param, _ in smoothing]
    for stage in zip(*(steps for _, steps in smoothing), strict=True):
        values[slots] = stage
        outcome = run_ipopt(problem, values, scale, {**options, "tol": 1e-6}, progress, warm)
        iterations += outcome.iterations
        if outcome.status == INFEASIBLE:
            raise SolveError(_failure(problem, problem.at(outcome.values), outcome, first))
        if outcome.converged:
            values, warm = outcome.values, outcome
    values[slots] = problem.start[slots]
    failures = 0
    for _ in range(_ROUNDS):
        outcome = run_ipopt(problem, values, scale, options, progress, warm)
        iterations += outcome.iterations
        values = outcome.values
        values[problem.free] = np.clip(values[problem.free], problem.lower, problem.upper)
        point = problem.at(values)
        used, scale = scale, scales(problem, point, floor)
        residual = float(problem.violations(point, 1e-3 * np.minimum(first.rows, scale.rows)).max())
        if outcome.converged and residual <= TOLERANCE and _optimal(problem, point, outcome, scale):
            _drop_idle_duals(problem, point, outcome, scale)
            return Solution(problem, point, outcome.duals, outcome.bound_duals, residual, iterations)
        failures += not outcome.converged
        rescaled = np.abs(np.log10(scale.variables / used.variables)).max() > 3
        if failures > 1 or not np.isfinite(residual) or (outcome.status == INFEASIBLE and not rescaled):
            break
        warm = outcome if outcome.converged else None
    raise SolveError(_failure(problem, point, outcome, first))


def _gaps(problem: Problem, point: Point, outcome: Outcome) -> tuple[np.ndarray, np.ndarray]:
    """The distance of each row and each variable from the bound that its multiplier belongs to."""
    x = point.values[problem.free]
    rows = np.where(problem.sense * outcome.duals > 0, problem.row_lower, problem.row_upper) - point.rows
    columns = np.where(problem.sense * outcome.bound_duals > 0, problem.lower, problem.upper) - x
    return np.where(problem.equal, 0.0, np.abs(rows)), np.abs(columns)


def _optimal(problem: Problem, point: Point, outcome: Outcome, scale: Scales) -> bool:
    """Stationarity and complementarity, recomputed and measured against sizes at the solution."""
    weights = -outcome.duals
    weights[-1] = 1.0
    matrix = problem.jacobian.matrix(point.entries)
    imbalance = np.abs(matrix.T @ weights - outcome.bound_duals) * scale.variables
    forces = scale.rows[-1] + 1e-3 * (abs(matrix).T @ np.abs(weights)) * scale.variables
    row_gaps, gaps = _gaps(problem, point, outcome)
    waste = np.append(
        outcome.duals * np.minimum(row_gaps, scale.rows),
        outcome.bound_duals * np.minimum(gaps, scale.variables),
    )
    return bool(
        (imbalance <= _OPTIMALITY * forces).all() and np.abs(waste).max() <= _OPTIMALITY * scale.rows[-1]
    )


def _drop_idle_duals(problem: Problem, point: Point, outcome: Outcome, scale: Scales) -> None:
    """An interior-point method leaves a trace of a multiplier on what does not bind. Make it zero."""
    row_gaps, gaps = _gaps(problem, point, outcome)
    for duals, gap, size in (
        (outcome.duals, row_gaps, scale.rows),
        (outcome.bound_duals, gaps, scale.variables),
    ):
        duals[gap / size > np.maximum(np.abs(duals) * size / scale.rows[-1], 1e-6)] = 0.0


def _failure(problem: Problem, point: Point, outcome: Outcome, first: Scales) -> str:
    growth = np.abs(point.values[problem.free]) / first.variables
    worst = problem.worst(point)
    if outcome.status == DIVERGING or (growth.max() > 1e12 and outcome.status != INFEASIBLE):
        running = np.argsort(-growth)[: int((growth > 1e-3 * growth.max()).sum())]
        return (
            f"The objective {problem.objective.name} is unbounded: it keeps improving as "
            f"{problem.name_variables(running)} runs away. Add a bound or a constraint."
        )
    if outcome.status == INFEASIBLE:
        return f"No solution was found: the constraints appear to conflict. {worst}".strip()
    stopped = "its answer fails the check of optimality" if outcome.converged else outcome.message.rstrip(".")
    return f"No solution was found. Ipopt stopped: {stopped}. {worst}".strip()
