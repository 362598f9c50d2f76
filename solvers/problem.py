"""One solve's view of a model: its free variables, its active rows, and where they stand."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from itertools import compress, repeat
from operator import is_, is_not
from typing import Any

import numpy as np
import pyomo.core as pyo

from . import bulk
from .derivatives import Hessian, Jacobian
from .errors import ModelError
from .names import describe
from .tape import compile_model

# A row holds when it is off by at most TOLERANCE of its own size, or by rounding dust.
TOLERANCE = 1e-9
DUST = 1e-14


@dataclass
class Point:
    """All inputs, and there each row's value, size, and entries of the Jacobian."""

    values: np.ndarray
    rows: np.ndarray
    sizes: np.ndarray
    entries: np.ndarray

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.rows).all() and np.isfinite(self.entries).all())


class Problem:
    """Rows are the active constraints and then, if there is one, the objective."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self.tape, self.rows, self.objective = compile_model(model)
        tape = self.tape
        self.count = len(self.rows) - (self.objective is not None)
        self.sense = -1.0 if self.objective is not None and not self.objective.is_minimizing() else 1.0
        self.row_lower, self.row_upper = tape.bounds()[self.rows].T
        self.equal = self.row_lower == self.row_upper
        used = tape.used(self.rows)
        free = np.zeros(len(used), bool)
        free[tape.variables] = np.logical_not(bulk.fixed(tape.var_objects))
        self.free = np.flatnonzero(free & used)
        self.variables = list(compress(tape.inputs, (free & used).tolist()))
        self.start = tape.values()
        # What depends only on the closure is kept for the next solve.
        key = (self.rows.tobytes(), self.free.tobytes(), self.equal.tobytes())
        if tape.cache.get("closure") != key:
            tape.cache |= {"closure": key, "kept": {"jacobian": Jacobian(tape, self.rows, self.free)}}
        self.kept: dict[str, Any] = tape.cache["kept"]
        self.jacobian: Jacobian = self.kept["jacobian"]
        self.lower, self.upper = self._bounds()
        self._refuse_bad_values(used & ~free)
        guess = self.start[self.free]
        self.start[self.free] = np.clip(np.where(np.isfinite(guess), guess, 1.0), self.lower, self.upper)

    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        domains, known = bulk.read(self.variables, "_domain"), self.kept.get("domains")
        if known is None or not all(map(is_, domains, known[0])):
            examples = dict(zip(map(id, domains), self.variables, strict=True))
            for example in examples.values():
                if not example.is_continuous():
                    raise ModelError(
                        f"{example.name} is an integer or binary variable, and Ipopt takes only continuous "
                        "ones. Fix it, or relax its domain."
                    )
            limits = {key: example.domain.bounds() for key, example in examples.items()}
            known = self.kept["domains"] = (domains, np.array([limits[id(d)] for d in domains], float))
        bounds = known[1].reshape(-1, 2).copy()
        # Var.bounds is slow, and most variables have none of their own.
        for side in ("_lb", "_ub"):
            own = map(is_not, bulk.read(self.variables, side), repeat(None))
            for column in compress(range(len(bounds)), own):
                bounds[column] = np.array(self.variables[column].bounds, float)
        lower, upper = bounds.T
        return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)

    def _refuse_bad_values(self, given: np.ndarray) -> None:
        tape = self.tape
        if len(empty := np.flatnonzero(given & ~np.isfinite(self.start))):
            names = describe(tape.inputs[slot] for slot in empty)
            raise ModelError(f"{names}: fixed, or a Param, but with no finite value. Give it one.")
        if len(crossed := np.flatnonzero(self.lower > self.upper)):
            raise ModelError(f"{self.name_variables(crossed)}: the lower bound is above the upper bound.")
        if len(crossed := np.flatnonzero(~(self.row_lower <= self.row_upper))):
            raise ModelError(
                f"{self.name_rows(crossed)}: a bound is missing, or the lower is above the upper."
            )
        for row, name, node in tape.kinks:
            if not pyo.is_fixed(node) and row in self.rows:
                raise ModelError(
                    f"{tape.owners[row].name} applies {name}() to a free variable, which is not smooth. "
                    "Rewrite it with bounds or an extra variable."
                )

    @property
    def hessian(self) -> Hessian:
        if "hessian" not in self.kept:
            self.kept["hessian"] = Hessian(self.tape, self.rows, self.free)
        return self.kept["hessian"]

    @property
    def square(self) -> bool:
        return int(self.equal.sum()) == len(self.free)

    def restricted(self, columns: np.ndarray, equal: np.ndarray) -> Problem:
        """The square system of some equations in some free variables. Other rows are only evaluated."""
        other = copy.copy(self)
        other.free, other.lower, other.upper = self.free[columns], self.lower[columns], self.upper[columns]
        other.variables = list(compress(self.variables, columns))
        other.equal, other.kept = equal, {}
        other.jacobian = Jacobian(self.tape, self.rows, other.free)
        return other

    def evaluate(self, values: np.ndarray) -> np.ndarray:
        return self.tape.evaluate(values)[0][self.rows]

    def owner(self, row: int) -> Any:
        return self.tape.owners[self.rows[row]]

    def name_rows(self, rows: np.ndarray, most: int = 8) -> str:
        return describe(map(self.owner, rows), most)

    def name_variables(self, columns: np.ndarray, most: int = 8) -> str:
        return describe((self.variables[column] for column in columns), most)

    def at(self, values: np.ndarray) -> Point:
        """Evaluate. A row's size is its terms and bound, plus what its free variables contribute."""
        rows, terms = (array[self.rows] for array in self.tape.evaluate(values))
        entries = self.jacobian(values)
        moved = np.abs(entries * values[self.free][self.jacobian.columns])
        moved[~np.isfinite(moved)] = 0.0
        nearest = np.clip(rows, self.row_lower, self.row_upper)
        sizes = np.maximum(terms, np.abs(nearest)) + np.bincount(self.jacobian.rows, moved, len(rows))
        return Point(values, rows, sizes, entries)

    def residuals(self, point: Point) -> np.ndarray:
        """How far each row lies outside its bounds, signed and unscaled."""
        return point.rows - np.clip(point.rows, self.row_lower, self.row_upper)

    def violations(self, point: Point, allowance: np.ndarray | float = 0.0) -> np.ndarray:
        """Each residual relative to its row's size; infinite where the row cannot be evaluated."""
        relative = np.abs(self.residuals(point)) / (point.sizes + allowance + DUST / TOLERANCE)
        return np.where(np.isfinite(relative), relative, np.inf)

    def worst(self, point: Point) -> str:
        """The rows that are furthest from holding, for a message."""
        violations = self.violations(point)
        if len(broken := np.flatnonzero(np.isinf(violations))):
            return f"These cannot be evaluated (a log, root, power or division): {self.name_rows(broken)}."
        order = np.argsort(-violations, kind="stable")
        order = order[violations[order] > max(TOLERANCE, 0.01 * violations.max(initial=0))]
        if not len(order):
            return ""
        off = f"{self.owner(order[0]).name} is off by {self.residuals(point)[order[0]]:.4g}"
        return f"Furthest from holding: {self.name_rows(order, 5)}; {off}."
