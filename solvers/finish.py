"""The last Ipopt run of every optimisation: the whole problem, with the constraints that bind held tight.

An interior-point method ends a little inside every constraint, by a margin that is the same in the
objective's units for all of them. Where the terms of a problem differ much in size, that margin is nothing
to the large ones and everything to the small. With the binding constraints as equations there is no margin,
and Ipopt's steps converge for large and small alike. A wrong guess at what binds shows, as a step across a
bound or as a dual of the wrong sign, and is corrected.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .ipopt import Outcome, Run
from .optimality import ROUNDING, Balance, balance
from .problem import DUST, TOLERANCE, Point, Problem
from .scaling import Scales
from .settings import Options

_STEPS: Options = {
    # `_Watch` ends the run, since Ipopt's own test cannot tell one variable's size from another's.
    "tol": 1e-300,
    "acceptable_iter": 0,
    "tiny_step_tol": 0.0,
    "max_iter": 100,
    # What is left to gain may be lost in the objective's rounding, where a line search cannot see it.
    "accept_every_trial_step": "yes",
    "hessian_approximation": "exact",
    "nlp_scaling_method": "none",
    "mu_init": 1e-11,
    "bound_relax_factor": 0.0,
    "first_hessian_perturbation": 1e-8,
}
# A coefficient or an instrument may be in every row. MUMPS orders such dense columns well with QAMD.
_DENSE_COLUMNS: Options = {"mumps_pivot_order": 6}
# Newton's steps converge more slowly than this only where the objective has no curvature.
_QUICK = 6


class _Limits:
    """The bounds of the inequalities, and after them those of the variables, as one list."""

    def __init__(self, problem: Problem, scales: Scales) -> None:
        self.problem, self.scales = problem, scales
        self.rows = np.flatnonzero(~problem.equal & ~problem.constant)
        self.lower = self.listed(problem.row_lower, problem.lower)
        self.upper = self.listed(problem.row_upper, problem.upper)

    def listed(self, of_rows: np.ndarray, of_variables: np.ndarray) -> np.ndarray:
        return np.append(of_rows[self.rows], of_variables)

    def slack(self, point: Point) -> np.ndarray:
        """In the first row the distance from the lower bound, in the second from the upper."""
        values = self.listed(point.rows, point.values[self.problem.free])
        return np.array([values - self.lower, self.upper - values])

    def rounding(self, point: Point) -> np.ndarray:
        return ROUNDING * self.listed(point.sizes, np.abs(point.values[self.problem.free])) + DUST

    def pulls(self, outcome: Outcome) -> np.ndarray:
        """Positive where a lower bound holds the objective back, and negative for an upper."""
        return self.problem.sense * self.listed(outcome.duals, outcome.bound_duals)

    def holding(self, sides: np.ndarray) -> Problem:
        """The problem with only the bounds that bind, as equations. A side is 1 for lower, -1 for upper."""
        held = np.where(sides > 0, self.lower, self.upper)
        lower, upper = np.where(sides != 0, held, -np.inf), np.where(sides != 0, held, np.inf)
        count = len(self.rows)
        tight = self.problem.with_bounds(lower[count:], upper[count:])
        tight.row_lower[self.rows], tight.row_upper[self.rows] = lower[:count], upper[:count]
        tight.equal = tight.row_lower == tight.row_upper
        return tight

    def guess(self, outcome: Outcome) -> np.ndarray:
        """What binds is nearer to its bound than its dual is to zero."""
        scales = self.scales
        slack, size = self.slack(self.problem.at(outcome.values)), self.listed(scales.rows, scales.variables)
        pull = np.abs(self.pulls(outcome)) * size / scales.rows[-1]
        binds = slack.min(axis=0) / size < np.minimum(100 * pull, 1e-4)
        binds |= self.lower == self.upper
        return np.where(binds, np.where(slack[0] <= slack[1], 1, -1), 0)


class _Watch:
    """Checks each of Ipopt's steps, and stops it when it has got as far as it will or crosses a bound."""

    def __init__(self, limits: _Limits, sides: np.ndarray, start: Outcome) -> None:
        self.limits, self.sides, self.tight = limits, sides, limits.holding(sides)
        self.best, self.least, self.idle = start, np.inf, 0
        self.previous = limits.problem.at(start.values)
        # The sides of the bounds that a step met first.
        self.met = np.zeros(len(sides), int)

    def _crossed(self, point: Point) -> bool:
        before, after = np.maximum(self.limits.slack(self.previous), 0), self.limits.slack(point)
        crossed = (after < -self.limits.rounding(point)) & (self.sides == 0)
        if not crossed.any():
            return False
        shares = np.where(crossed, before / (before - after), np.inf)
        first = shares <= shares.min() * 1.001
        self.met = np.where(first[0], 1, np.where(first[1], -1, 0))
        values = self.previous.values + shares.min() * (point.values - self.previous.values)
        self.best = replace(self.best, values=values)
        return True

    def __call__(self, iterate: Outcome) -> bool:
        if not iterate.iterations:
            return False
        point = self.tight.at(iterate.values)
        if self._crossed(point):
            return True
        found = balance(self.tight, point, iterate.duals, iterate.bound_duals)
        error, self.previous = max(found.error, found.residual), point
        self.idle = 0 if error < 0.9 * self.least else self.idle + 1
        if error <= self.least:
            self.best, self.least = iterate, error
        return error <= ROUNDING or self.idle >= (1 if self.least <= TOLERANCE else 3)


@dataclass
class Finished:
    """`convex` is whether Ipopt saw that the point is a minimum, and not a saddle or a peak."""

    balance: Balance
    convex: bool


def finish(
    problem: Problem,
    outcome: Outcome,
    scales: Scales,
    solve: Callable[[Run], Outcome],
    options: Options,
    damping: np.ndarray,
) -> Finished | None:
    """From near an optimum to the optimum itself. None if no point passes the check.

    `damping` shortens the steps of variables that may have no effect at all.
    """
    limits, best = _Limits(problem, scales), None
    sides = limits.guess(outcome)
    tried: set[bytes] = set()
    linear_algebra = {**_DENSE_COLUMNS, **{name: options[name] for name in options if "mumps" in name}}
    # Huge scaled duals would leave MUMPS no stable pivots, and make it take minutes.
    lighter = 1 / max(1.0, np.abs(outcome.duals * scales.rows).max() / scales.rows[-1])
    scales, damping = replace(scales, weight=lighter * min(scales.weight, 100)), lighter * damping
    # Each guess costs a factorisation or two.
    most = int(np.clip(100_000 // (len(problem.free) + 1), 8, 60))
    while sides.tobytes() not in tried and len(tried) < most:
        tried.add(sides.tobytes())
        watch = _Watch(limits, sides, outcome)
        purpose = "Finishing on the whole problem, with what binds held tight"
        run = Run(purpose, watch.tight, outcome.values, scales, linear_algebra, _STEPS)
        solve(replace(run, warm=outcome, springs=(damping, None), stop=watch))
        outcome = watch.best
        if watch.met.any():
            sides = sides + watch.met
            continue
        values = outcome.values.copy()
        values[problem.free] = np.clip(values[problem.free], problem.lower, problem.upper)
        found = balance(problem, problem.at(values), outcome.duals, outcome.bound_duals)
        if found.optimal and (best is None or found.error < best.balance.error):
            best = Finished(found, outcome.convex and outcome.iterations <= _QUICK)
        if found.optimal and found.error <= max(2 * watch.least, ROUNDING):
            break
        sides = np.where((limits.pulls(outcome) * sides < 0) & (limits.lower < limits.upper), 0, sides)
    return best
