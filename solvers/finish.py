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

# The least that Ipopt adds to the curvature. If that is enough, the objective is flat rather than concave.
_FLAT = 1e-8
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
    "min_refinement_steps": 1,
    "first_hessian_perturbation": _FLAT,
}
# A coefficient or an instrument may be in every row. MUMPS orders such dense columns well with QAMD.
_DENSE_COLUMNS: Options = {"mumps_pivot_order": 6}
# Up to this many variables, a run of Ipopt takes a fraction of a second.
SMALL = 500
# Newton's steps converge more slowly than this only where the objective has no curvature.
_QUICK = 6


class _Limits:
    """The bounds of the inequalities, and after them those of the variables, as one list."""

    def __init__(self, problem: Problem, scales: Scales) -> None:
        self.problem, self.scales = problem, scales
        self.rows = np.flatnonzero(~problem.equal & ~problem.constant)
        self.lower = self.listed(problem.row_lower, problem.lower)
        self.upper = self.listed(problem.row_upper, problem.upper)
        self.sizes = self.listed(scales.rows, scales.variables)

    def listed(self, of_rows: np.ndarray, of_variables: np.ndarray) -> np.ndarray:
        return np.append(of_rows[self.rows], of_variables)

    def slack(self, point: Point) -> np.ndarray:
        """In the first row the distance from the lower bound, in the second from the upper."""
        values = self.listed(point.rows, point.values[self.problem.free])
        return np.array([values - self.lower, self.upper - values])

    def broken(self, point: Point) -> np.ndarray:
        """The sides of the bounds that are overstepped by more than rounding."""
        rounding = ROUNDING * self.listed(point.sizes, np.abs(point.values[self.problem.free])) + DUST
        below, above = self.slack(point) < -rounding
        return below.astype(int) - above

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
        slack = self.slack(self.problem.at(outcome.values))
        pull = np.abs(self.pulls(outcome)) * self.sizes / self.scales.rows[-1]
        binds = slack.min(axis=0) / self.sizes < np.minimum(100 * pull, 1e-4)
        binds |= self.lower == self.upper
        return np.where(binds, np.where(slack[0] <= slack[1], 1, -1), 0)


class _Watch:
    """Checks each of Ipopt's steps, and stops it when it has got as far as it will or crosses a bound."""

    def __init__(self, limits: _Limits, sides: np.ndarray, start: Outcome, bold: bool) -> None:
        # A bold guess holds every bound that a step crosses, a careful one only the first.
        self.bold = bold
        self.limits, self.sides, self.tight = limits, sides, limits.holding(sides)
        self.best, self.least, self.idle = start, np.inf, 0
        self.previous = limits.problem.at(start.values)
        self.shrinking = np.ones((2, len(sides)))
        # The sides of the bounds that the steps have met.
        self.met = np.zeros(len(sides), int)

    def _crossed(self, point: Point) -> bool:
        """Whether the step crossed a bound by more than later steps may undo. If so, go back to the bound."""
        before, after = np.maximum(self.limits.slack(self.previous), 0), self.limits.slack(point)
        crossed = (after < -TOLERANCE * self.limits.sizes) & (self.sides == 0)
        if not crossed.any():
            return False
        shares = np.where(crossed, before / (before - after), np.inf)
        first = crossed if self.bold else shares <= shares.min() * 1.001
        self.met = np.where(first[0], 1, np.where(first[1], -1, 0))
        values = self.previous.values + shares.min() * (point.values - self.previous.values)
        self.best = replace(self.best, values=values)
        return True

    def _closing_in(self, point: Point) -> bool:
        """Whether the steps keep covering the same share of the way to a bound, and so would never arrive."""
        before, after = self.limits.slack(self.previous), self.limits.slack(point)
        last, self.shrinking = self.shrinking, after / before
        steady = (np.abs(self.shrinking - last) < 1e-3) & (last > 0.1) & (last < 0.9) & (self.sides == 0)
        steady &= after > TOLERANCE * self.limits.sizes
        self.met = steady[0].astype(int) - steady[1]
        return bool(self.met.any())

    def __call__(self, iterate: Outcome) -> bool:
        if not iterate.iterations:
            return False
        point = self.tight.at(iterate.values)
        if self._crossed(point):
            return True
        found = balance(self.tight, point, iterate.duals, iterate.bound_duals)
        error, closing_in, self.previous = max(found.error, found.residual), self._closing_in(point), point
        self.idle = 0 if error < 0.9 * self.least else self.idle + 1
        if error <= self.least:
            self.best, self.least = iterate, error
        return closing_in or error <= ROUNDING or self.idle >= (1 if self.least <= TOLERANCE else 3)


@dataclass
class Finished:
    """What Ipopt saw of the curvature: `strict` if it is positive, `concave` if it may well be negative."""

    balance: Balance
    strict: bool
    concave: bool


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
    bold = 0 if len(problem.free) <= SMALL else 2
    while sides.tobytes() not in tried and len(tried) < most:
        tried.add(sides.tobytes())
        watch = _Watch(limits, sides, outcome, bold=len(tried) <= bold)
        purpose = "Finishing on the whole problem, with what binds held tight"
        run = Run(purpose, watch.tight, outcome.values, scales, linear_algebra, _STEPS)
        ended = solve(replace(run, warm=outcome, springs=(damping, None), stop=watch))
        outcome = ended if ended.converged and not ended.iterations else watch.best
        met = watch.met if watch.met.any() else limits.broken(problem.at(outcome.values)) * (sides == 0)
        if met.any():
            sides = sides + met
            continue
        values = outcome.values.copy()
        values[problem.free] = np.clip(values[problem.free], problem.lower, problem.upper)
        found = balance(problem, problem.at(values), outcome.duals, outcome.bound_duals)
        if found.optimal and (best is None or found.error < best.balance.error):
            strict = outcome.regularisation == 0 and outcome.iterations <= _QUICK
            best = Finished(found, strict, concave=outcome.regularisation > _FLAT)
        if found.optimal and found.error <= max(2 * watch.least, ROUNDING):
            break
        sides = np.where((limits.pulls(outcome) * sides < 0) & (limits.lower < limits.upper), 0, sides)
    return best
