"""Least squares on the stacked problem."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo
from scipy import sparse
from scipy.sparse import csgraph

from nordemand.solvers.errors import SolveError
from nordemand.solvers.sensitivity import responses
from nordemand.solvers.solution import Solution
from nordemand.solvers.solve import solve

from .. import progress
from ..elasticities.responses import standing
from .free import Unknowns
from .identification import Evidence, identify
from .stack import Stack
from .targets import Target

# The weight that keeps a value near its start when neither a target nor a prior determines it.
_TETHER = 1e-4


@dataclass
class Fit:
    """`misses` are in units of each target's sd."""

    values: np.ndarray
    misses: np.ndarray
    evidence: list[Evidence]
    solution: Solution
    at_margin: bool


def _reached(graph: sparse.csr_array, sources: np.ndarray) -> np.ndarray:
    if not len(sources):
        return np.zeros(graph.shape[0], bool)
    return np.isfinite(csgraph.dijkstra(graph, indices=sources, unweighted=True, min_only=True))


def prune(stack: Stack) -> None:
    """Keep only the equations that lie between an unknown and a target. The rest cannot affect the fit."""
    m = stack.model
    problem = standing(m).problem
    column_of = problem.kept["matching"]
    row_of = np.argsort(column_of)
    # From each variable to those in the equation that determines it.
    uses = problem.jacobian.matrix(np.ones(len(problem.jacobian.rows)))[row_of]
    column = {id(variable): k for k, variable in enumerate(problem.variables)}
    misses = np.array([column[id(miss)] for miss in m.miss.values()])
    wanted = np.append(misses, [column[id(margin)] for margin in stack.margins]).astype(int)
    links = [c for b in stack.blocks.values() for c in b.model.shared_input.values()]
    row = {id(problem.owner(k)): k for k in range(problem.count)}
    moved = column_of[[row[id(link)] for link in links]]
    kept = _reached(uses, wanted) & _reached(uses.T.tocsr(), moved)
    kept[misses] = True
    for k in np.flatnonzero(~kept).tolist():
        problem.variables[k].fixed = True
        problem.owner(row_of[k]).deactivate()


def prior_rows(unknowns: Unknowns) -> list[tuple[dict[int, float], float]]:
    """Each prior as weights on the unknowns and a constant. The difference has a standard deviation of 1."""
    rows = [({k: 1 / u.spec.sd}, u.prior / u.spec.sd) for k, u in enumerate(unknowns) if u.spec.sd]
    for k, (before, unknown) in enumerate(itertools.pairwise(unknowns), 1):
        if (smooth := unknown.spec.smooth) and before.name == unknown.name:
            rows.append(({k: 1 / smooth, k - 1: -1 / smooth}, (unknown.prior - before.prior) / smooth))
    return rows


class LeastSquares:
    def __init__(self, stack: Stack, unknowns: Unknowns, targets: Sequence[Target]) -> None:
        self.stack, self.unknowns, self.targets = stack, unknowns, targets
        self.priors = prior_rows(unknowns)
        prune(stack)
        m = self.model = stack.model
        x = m.unknown
        m.fit = pyo.Block()
        m.fit.conditions = pyo.ConstraintList()
        for tie in unknowns.ties:
            m.fit.conditions.add(sum(w * x[k] for k, w in tie.weights.items()) == tie.total)
        for k, target in enumerate(targets):
            if not target.sd:
                m.fit.conditions.add(m.miss[k] == 0)
        for k, unknown in enumerate(unknowns):
            x[k].bounds = tuple(b if math.isfinite(b) else None for b in (unknown.lower, unknown.upper))
            m.scaling_factor[x[k]] = 1 / unknown.size
        for margin in stack.margins:
            margin.setlb(0)
        m.fit.tether = pyo.Param(range(len(unknowns)), mutable=True, initialize=0.0)
        m.fit.loss = pyo.Objective(
            expr=sum(target.row.weight * m.miss[k] ** 2 for k, target in enumerate(targets))
            + sum((sum(w * x[k] for k, w in row.items()) - centre) ** 2 for row, centre in self.priors)
            + sum(m.fit.tether[k] * ((x[k] - u.start) / u.size) ** 2 for k, u in enumerate(unknowns))
        )

    def evidence(self) -> list[Evidence]:
        """What determines each unknown, from the exact derivatives of the misses at the present values."""
        m = self.model
        m.fit.deactivate()
        m.unknown.fix()
        directions = [[(variable, 1.0)] for variable in m.unknown.values()]
        slopes = responses(standing(m), list(m.miss.values()), directions)
        m.fit.activate()
        m.unknown.unfix()
        return identify(self.unknowns, self.targets, slopes, [row for row, _ in self.priors])

    def _optimise(self, loose: Sequence[bool]) -> Solution:
        m = self.model
        for k, flag in enumerate(loose):
            m.fit.tether[k] = _TETHER * flag
        blocks = self.stack.blocks.values()
        smoothing = [pair for block in blocks for pair in block.formulation.smoothing(block.model)]
        try:
            return solve(m, progress=progress.iterations("Calibrating"), smoothing=smoothing)
        except SolveError as error:
            exact = ", or a positive sd to targets that have 0" * any(not t.sd for t in self.targets)
            raise SolveError(
                f"The calibration failed. {self._named(str(error))}\n"
                f"Give the free values bounds, priors or better starts{exact}."
            ) from None

    def _named(self, message: str) -> str:
        return message

    def solve(self) -> Fit:
        m = self.model
        loose = [found.loose for found in self.evidence()]
        solution = self._optimise(loose)
        evidence = self.evidence()
        if loose != (now := [found.loose for found in evidence]):
            earlier, solution = solution.ipopt_iterations, self._optimise(now)
            solution.ipopt_iterations += earlier
            evidence = self.evidence()
        values, misses = (_values(variables) for variables in (m.unknown, m.miss))
        at_margin = any(not margin.fixed and margin.value < 1e-6 for margin in self.stack.margins)
        return Fit(values, misses, evidence, solution, at_margin)


def _values(variables: Any) -> np.ndarray:
    return np.array([variable.value for variable in variables.values()], float)
