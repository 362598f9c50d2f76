"""Solve a problem with an objective and freedom to move, and check the optimality conditions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .errors import SolveError
from .ipopt import DIVERGING, INFEASIBLE, Outcome, Progress, Unevaluable, run_ipopt
from .kinks import Pieces
from .problem import TOLERANCE, Point, Problem
from .reduced import Policy, Reduced
from .scaling import Scales, scales
from .solution import Solution

_OPTIMALITY = 1e-6
_ROUNDS = 6
# Above this many variables, a second attempt on the whole problem takes minutes and seldom helps.
_WORTH_A_RETRY = 10_000
# Where a complementarity condition binds, a choice may have no effect at all. While the sides are sought, a
# weak spring draws it towards its start, so that it goes no further than it must. The last spring only holds
# it where it is, and leaves no trace in the optimum.
_SPRING, _LAST_SPRING = 1e-2, 1e-5
_MOST_PIECES = 40


def solve_optimum(
    problem: Problem,
    options: Mapping[str, Any],
    progress: Progress | None,
    smoothing: Sequence[tuple[Any, Sequence[float]]],
    policy: Policy | None,
) -> Solution:
    """Through the choices alone where there is such a form; else, or if that stalls, the whole problem."""
    if policy and (reduced := Reduced.of(problem, policy)):
        search = _Search(problem, reduced, policy, {"max_iter": 150, **options}, progress)
        try:
            return search.run(smoothing)
        except Unevaluable:
            if len(problem.free) > _WORTH_A_RETRY:
                raise SolveError(
                    "No solution was found: the model does not solve at the instruments tried."
                ) from None
        except SolveError:
            if search.infeasible or len(problem.free) > _WORTH_A_RETRY:
                raise
    return _Search(problem, None, policy, options, progress).run(smoothing)


class _Search:
    def __init__(
        self,
        problem: Problem,
        reduced: Reduced | None,
        policy: Policy | None,
        options: Mapping[str, Any],
        progress: Progress | None,
    ) -> None:
        self.problem, self.reduced, self.options, self.progress = problem, reduced, options, progress
        self.pieces = Pieces(problem, policy.conditions) if policy and policy.conditions else None
        self.least_gain = policy.least_gain if policy else 0.0
        chosen = set(map(id, policy.choices)) if policy and self.pieces else set()
        self.sprung = np.array([id(variable) in chosen for variable in problem.variables], float)
        self.values, self.iterations, self.infeasible = problem.start.copy(), 0, False
        self.first = self.scale = self._scales(problem.at(self.values), 0.0)
        # A variable whose optimum is zero would otherwise be measured against ever smaller sizes.
        self.floor = np.maximum(1e-3 * np.abs(self.values[problem.free]), 1e-6 * self.first.variables)
        self.warm: Outcome | None = None

    def _ipopt(self, spring: float, rest: np.ndarray, **options: Any) -> Outcome:
        """One run from the present values, as an outcome for the whole problem."""
        whole, scale, springs = self.problem, self.scale, spring * self.sprung
        if reduced := self.reduced:
            scale, springs = reduced.scales(scale), springs[reduced.chosen]
        options = {**self.options, **options}
        outcome = run_ipopt(
            reduced or whole, self.values, scale, options, self.progress, self.warm, springs=(springs, rest)
        )
        self.iterations += outcome.iterations
        self.infeasible = outcome.status == INFEASIBLE
        self.warm = outcome if outcome.converged else None
        outcome.values[whole.free] = np.clip(outcome.values[whole.free], whole.lower, whole.upper)
        outcome = reduced.lift(outcome) if reduced else outcome
        self.values = outcome.values.copy()
        return outcome

    def _settle(self) -> None:
        if self.reduced:
            self.values = self.reduced.settled(self.values)

    def _fail(self, outcome: Outcome) -> SolveError:
        return SolveError(_failure(self.problem, self.problem.at(outcome.values), outcome, self.first))

    def run(self, smoothing: Sequence[tuple[Any, Sequence[float]]]) -> Solution:
        problem, pieces = self.problem, self.pieces
        slots = [problem.tape.slots[id(param)] for param, _ in smoothing]
        for stage in zip(*(steps for _, steps in smoothing), strict=True):
            self.values[slots] = stage
            self._settle()
            rough = {"tol": 0.1, "compl_inf_tol": 0.1, "constr_viol_tol": 1e-3} if pieces else {"tol": 1e-6}
            outcome = self._ipopt(_SPRING, problem.start, **rough)
            if self.infeasible:
                raise self._fail(outcome)
        self.values[slots] = problem.start[slots]
        if pieces is None:
            return self._converge(0.0)
        self._settle()
        pieces.pin(self.values)
        return self._piecewise(pieces)

    def _piecewise(self, pieces: Pieces) -> Solution:
        last = np.inf
        for _ in range(_MOST_PIECES):
            before, warm = self.values.copy(), self.warm
            outcome = self._ipopt(_SPRING, self.problem.start, tol=1e-5, mu_init=1e-3)
            if not outcome.converged:
                if not pieces.retreat(before, outcome.values):
                    raise self._fail(outcome)
                self.values, self.warm = before, warm
                continue
            objective = self.problem.evaluate(self.values)[-1]
            if abs(objective - last) < self.least_gain * abs(objective):
                return self._converge(_LAST_SPRING)
            last = objective
            if not pieces.flip(self.values, outcome.duals / self.scale.rows[-1]):
                solution = self._converge(_LAST_SPRING)
                if not pieces.flip(self.values, solution.duals / self.scale.rows[-1]):
                    return solution
        raise SolveError("No solution was found: the optimum keeps moving from one kink to the next.")

    def _scales(self, point: Point, floor: np.ndarray | float) -> Scales:
        scale = scales(self.problem, point, floor)
        if self.pieces:
            scale.rows[self.pieces.guards] = 1.0
        return scale

    def _converge(self, spring: float) -> Solution:
        """Ipopt in rounds: sizes at the start may be far off, so they are taken again where it stops."""
        problem, failures = self.problem, 0
        for _ in range(_ROUNDS):
            outcome = self._ipopt(spring, self.values)
            point = problem.at(outcome.values)
            used, scale = self.scale, self._scales(point, self.floor)
            residual = float(problem.violations(point, 0.1 * np.minimum(self.first.rows, scale.rows)).max())
            if outcome.converged and residual <= TOLERANCE and _optimal(problem, point, outcome, scale):
                _drop_idle_duals(problem, point, outcome, scale)
                return Solution(problem, point, outcome.duals, outcome.bound_duals, residual, self.iterations)
            self.scale, failures = scale, failures + (not outcome.converged)
            rescaled = np.abs(np.log10(scale.variables / used.variables)).max() > 3 and not self.reduced
            if failures > 1 or not np.isfinite(residual) or (self.infeasible and not rescaled):
                break
        raise self._fail(outcome)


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
