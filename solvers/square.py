"""Solve a system with as many equations as free variables."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .errors import SolveError
from .ipopt import confirm, run_ipopt
from .linear import Factor
from .newton import Newton
from .problem import TOLERANCE, Point, Problem
from .scaling import scales
from .solution import Solution


def solve_square(problem: Problem, explain: Callable[[np.ndarray], str]) -> Solution:
    """Newton steps, retried in stages if they fail; then Ipopt, and checks that do not rely on it."""
    newton, iterations = Newton(problem), 0
    point, found = newton.run(problem.start)
    direct, done = newton.best, 1.0
    if not found:
        origin = problem.start.copy()
        if problem.tape.solved is not None:
            known = np.flatnonzero(np.isfinite(problem.tape.solved))
            origin[known] = problem.tape.solved[known]
        point, done = newton.in_steps(origin, problem.start)
        found = done == 1
    if len(problem.free) and not (found and confirm(problem, point)):
        values = problem.start.copy()
        if done:
            values[problem.free] = point.values[problem.free]
        options = {"constr_mult_init_max": 0.0, "max_iter": 20 if done else 200}
        outcome = run_ipopt(problem, values, scales(problem, problem.at(values)), options)
        iterations, found = outcome.iterations, outcome.converged
        point = newton.run(outcome.values)[0] if found else problem.at(outcome.values)
    violations = problem.violations(point)
    if not found or violations[problem.equal].max(initial=0.0) > TOLERANCE:
        reached = f" Taken in steps, it solves {min(done, 0.99):.0%} of the way." if 0 < done < 1 else ""
        worst = problem.worst(direct) or problem.worst(point)
        raise SolveError(
            f"No solution was found.{reached} {explain(direct.values)} {worst}".replace("  ", " ").strip()
        )
    _check_limits(problem, point, violations)
    duals = np.zeros(len(problem.rows))
    if len(problem.free):
        factor = _determined(problem, point)
        if problem.objective is not None:
            gradient = problem.jacobian.matrix(point.entries)[[-1]].toarray()[0]
            duals[problem.equal] = factor.solve(gradient, transpose=True)
    residual = float(violations.max(initial=0.0))
    return Solution(
        problem, point, duals, np.zeros(len(problem.free)), residual, iterations, newton.steps, newton.stages
    )


def _check_limits(problem: Problem, point: Point, violations: np.ndarray) -> None:
    if np.isinf(violations).any():
        raise SolveError(f"The equations solve, but not the rest. {problem.worst(point)}")
    if violations.max(initial=0.0) > TOLERANCE:
        raise SolveError(
            f"The equations leave nothing free, and their solution breaks a constraint. "
            f"{problem.worst(point)} Free a variable (an instrument, with an objective), or swap one."
        )
    x = point.values[problem.free]
    outside = np.abs(x - np.clip(x, problem.lower, problem.upper)) > TOLERANCE * np.abs(x) + 1e-12
    if outside.any():
        raise SolveError(
            f"The solution lies outside the bounds of {problem.name_variables(outside.nonzero()[0])}."
        )


def _determined(problem: Problem, point: Point) -> Factor:
    if not np.isfinite(point.entries[problem.equal[problem.jacobian.rows]]).all():
        raise SolveError(
            "The equations hold, but have no finite derivatives there: a root or a power is at zero."
        )
    factor = Factor(problem, point)
    if len(loose := factor.undetermined()):
        raise SolveError(
            "The equations are numerically singular at the solution: they do not determine "
            f"{problem.name_variables(loose)}. A freed variable may have no effect on the one that is held, "
            "or two equations may say the same."
        )
    # A row such as exp(x) == 0 shrinks to dust without being solved: its Newton step stays long.
    residuals = problem.residuals(point)
    dust = np.where(np.abs(residuals) > TOLERANCE * point.sizes, residuals, 0.0)[problem.equal]
    if dust.any():
        drifting = np.abs(factor.solve(dust)) > 1e-8 * (1 + np.abs(point.values[problem.free]))
        if drifting.any():
            names = problem.name_variables(drifting.nonzero()[0])
            raise SolveError(f"No solution was found: the equations only come closer as {names} runs away.")
    return factor
