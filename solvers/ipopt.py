"""Hand a scaled problem to Ipopt through cyipopt."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import cyipopt
import numpy as np

from .problem import DUST, TOLERANCE
from .scaling import Scales

# Called at each iteration with its number, the objective and the scaled infeasibility.
Progress = Callable[[int, float, float], None]

# The stiffness of a pull on each scaled variable, and the values that it pulls towards.
Springs = tuple[np.ndarray, np.ndarray]

_OPTIONS: dict[str, Any] = {
    "sb": "yes",
    "print_level": 0,
    "option_file_name": "",
    "nlp_scaling_method": "none",
    "tol": 1e-9,
    "constr_viol_tol": 1e-10,
    "acceptable_tol": 1e-7,
    "acceptable_constr_viol_tol": 1e-9,
    "acceptable_iter": 6,
    # Ipopt's default of 1e-8 would let a cap be overshot; none at all fails on a cap that just holds.
    "bound_relax_factor": 1e-11,
    "max_iter": 500,
}
# The objective's scaled size. Against Ipopt's fixed tolerances, more than 1 buys accuracy for
# variables that move the objective only a little.
_WEIGHT = 100.0
INFEASIBLE, DIVERGING = 2, 4
# Raised at a trial point that has no value; Ipopt then tries a shorter step.
Unevaluable = cyipopt.CyIpoptEvaluationError


@dataclass
class Outcome:
    """Where Ipopt stopped. Multipliers are in the model's units, as effects on the model's objective."""

    status: int
    message: str
    iterations: int
    values: np.ndarray
    duals: np.ndarray
    bound_duals: np.ndarray

    @property
    def converged(self) -> bool:
        return self.status in (0, 1, 6)


def _finite(derivatives: np.ndarray) -> np.ndarray:
    """Ipopt's own check, check_derivatives_for_naninf, can crash the process when a callback fails."""
    if not np.isfinite(derivatives).all():
        raise Unevaluable
    return derivatives


class _Callbacks:
    def __init__(
        self,
        problem: Any,
        values: np.ndarray,
        scales: Scales,
        rows: np.ndarray,
        progress: Progress | None,
        springs: Springs | None,
    ) -> None:
        self.problem, self.values, self.rows, self.progress = problem, values.copy(), rows, progress
        self.columns, self.row_scales = scales.variables, scales.rows[rows]
        self.weight = 0.0 if problem.square else problem.sense * _WEIGHT / scales.rows[-1]
        jacobian = problem.jacobian
        place = np.full(len(problem.rows), -1)
        place[rows] = np.arange(len(rows))
        self.kept = np.flatnonzero(place[jacobian.rows] >= 0)
        self.cells = (place[jacobian.rows[self.kept]], jacobian.columns[self.kept])
        self.entry_scales = self.columns[self.cells[1]] / self.row_scales[self.cells[0]]
        self.last_row = np.flatnonzero(jacobian.rows == len(problem.rows) - 1)
        self.iterations = 0
        self.springs: np.ndarray = springs[0] if springs else np.zeros(len(self.columns))
        self.origin = (springs[1] if springs else values)[problem.free] / self.columns
        self.sprung = np.flatnonzero(self.springs)
        self._x = b""
        self._memo: dict[str, np.ndarray] = {}

    def _at(self, x: np.ndarray, what: str) -> np.ndarray:
        if (key := x.tobytes()) != self._x:
            self._x, self._memo = key, {"values": self.values}
            self.values[self.problem.free] = x * self.columns
        if what not in self._memo:
            self._memo[what] = (self.problem.evaluate if what == "rows" else self.problem.jacobian)(
                self.values
            )
        return self._memo[what]

    def objective(self, x: np.ndarray) -> float:
        if not self.weight:
            return 0.0
        return self.weight * self._at(x, "rows")[-1] + self.springs @ (x - self.origin) ** 2 / 2

    def gradient(self, x: np.ndarray) -> np.ndarray:
        gradient = np.zeros(len(x))
        if self.weight:
            gradient[self.problem.jacobian.columns[self.last_row]] = self._at(x, "entries")[self.last_row]
        return _finite(self.weight * gradient * self.columns + self.springs * (x - self.origin))

    def constraints(self, x: np.ndarray) -> np.ndarray:
        return self._at(x, "rows")[self.rows] / self.row_scales

    def jacobianstructure(self) -> tuple[np.ndarray, np.ndarray]:
        return self.cells

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        return _finite(self._at(x, "entries")[self.kept] * self.entry_scales)

    def hessianstructure(self) -> tuple[np.ndarray, np.ndarray]:
        # A square system needs no Hessian: its equations alone fix the step.
        if not self.weight:
            return np.zeros(1, int), np.zeros(1, int)
        hessian, diagonal = self.problem.hessian, np.append(self.sprung, 0)
        return np.append(hessian.rows, diagonal), np.append(hessian.columns, diagonal)

    def hessian(self, x: np.ndarray, multipliers: np.ndarray, factor: float) -> np.ndarray:
        if not self.weight:
            return np.zeros(1)
        hessian, weights = self.problem.hessian, np.zeros(len(self.problem.rows))
        weights[self.rows] = multipliers / self.row_scales
        weights[-1] = factor * self.weight
        entries = hessian(self._at(x, "values"), weights)
        entries *= self.columns[hessian.rows] * self.columns[hessian.columns]
        return _finite(np.concatenate([entries, factor * self.springs[self.sprung], [0.0]]))

    def intermediate(self, mode: int, iteration: int, objective: float, violation: float, *_: Any) -> bool:
        self.iterations = iteration
        if self.progress:
            self.progress(iteration, objective / self.weight if self.weight else 0.0, violation)
        return True


def run_ipopt(
    problem: Any,
    values: np.ndarray,
    scales: Scales,
    options: Mapping[str, Any],
    progress: Progress | None = None,
    warm: Outcome | None = None,
    springs: Springs | None = None,
) -> Outcome:
    """Solve a Problem, or its Reduced form, from `values`. A square problem is given
    its equations only.
    """
    limited = np.isfinite(problem.row_lower) | np.isfinite(problem.row_upper)
    rows = np.flatnonzero(problem.equal) if problem.square else np.flatnonzero(limited)
    callbacks = _Callbacks(problem, values, scales, rows, progress, springs)
    columns, row_scales, weight = scales.variables, callbacks.row_scales, callbacks.weight
    solver = cyipopt.Problem(
        n=len(columns),
        m=len(rows),
        problem_obj=callbacks,
        lb=problem.lower / columns,
        ub=problem.upper / columns,
        cl=problem.row_lower[rows] / row_scales,
        cu=problem.row_upper[rows] / row_scales,
    )
    start = {}
    if warm is not None:
        pull = weight * warm.bound_duals * columns
        multipliers = -weight * warm.duals[rows] * row_scales
        start = {"lagrange": multipliers, "zl": np.maximum(pull, 0), "zu": np.maximum(-pull, 0)}
        pushes = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac", "mult_bound_push")
        barrier = options.get("mu_init", 1e-7)
        resume = {f"warm_start_{name}": barrier / 10 for name in pushes}
        options = {"warm_start_init_point": "yes", "mu_init": barrier, **resume, **options}
    for name, value in {**_OPTIONS, **options}.items():
        solver.add_option(name, value)
    try:
        x, info = solver.solve(values[problem.free] / columns, **start)
    finally:
        solver.close()
    result = values.copy()
    moved = x != values[problem.free] / columns
    result[problem.free[moved]] = (x * columns)[moved]
    duals, bound_duals = np.zeros(len(problem.rows)), np.zeros(len(columns))
    if weight:
        duals[rows] = -info["mult_g"] / row_scales / weight
        bound_duals = (info["mult_x_L"] - info["mult_x_U"]) / columns / weight
    message = info["status_msg"].decode()
    return Outcome(info["status"], message, callbacks.iterations, result, duals, bound_duals)


def confirm(problem: Any, point: Any) -> bool:
    """Whether Ipopt accepts a point as the solution of a square problem.

    Ipopt may take no step, so it reads the residuals and never the Jacobian, which cyipopt would copy entry
    by entry. The spare variable keeps it from factorising a square problem for multipliers nobody wants.
    """
    equal, size = problem.equal, point.sizes + DUST / TOLERANCE
    x, corner = np.append(point.values[problem.free], 0.0), (np.zeros(1, int), np.zeros(1, int))
    callbacks = SimpleNamespace(
        objective=lambda _: 0.0,
        gradient=np.zeros_like,
        constraints=lambda _: (point.rows / size)[equal],
        jacobian=lambda _: np.zeros(1),
        jacobianstructure=lambda: corner,
        hessian=lambda *_: np.zeros(1),
        hessianstructure=lambda: corner,
    )
    target = (problem.row_lower / size)[equal]
    solver = cyipopt.Problem(n=len(x), m=len(target), problem_obj=callbacks, cl=target, cu=target)
    for name, value in {**_OPTIONS, "max_iter": 0, "constr_mult_init_max": 0.0}.items():
        solver.add_option(name, value)
    try:
        return bool(solver.solve(x)[1]["status"] == 0)
    finally:
        solver.close()
