"""Which values the targets determine, and which only a prior holds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from .free import Unknowns
from .targets import Target

TARGETS, BOTH, PRIOR, NOTHING = "targets", "targets and prior", "prior", "nothing"
# With each unknown in units of its own effect, a standard deviation beyond _LOOSE means no information.
# _VAGUE is the prior that keeps such a direction finite, and _FIRM the weight of an exact target.
_LOOSE, _VAGUE, _FIRM = 1e6, 1e9, 1e3


@dataclass(frozen=True)
class Evidence:
    """`share` is the part of the prior's variance that the targets remove."""

    determined_by: str
    share: float
    std_error: float

    @property
    def loose(self) -> bool:
        return self.determined_by == NOTHING


def _spread(rows: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """A factor F of the covariance F F' that these rows leave, among the moves that `basis` spans."""
    vague = np.eye(basis.shape[1]) / _VAGUE
    _, singular, directions = np.linalg.svd(np.vstack([rows @ basis, vague]), full_matrices=False)
    return basis @ directions.T / singular


def identify(
    unknowns: Unknowns, targets: Sequence[Target], slopes: np.ndarray, priors: np.ndarray
) -> list[Evidence]:
    """By the linearised problem. A target whose source is `assumed` counts as a prior."""
    count, sizes = len(unknowns), np.array([unknown.size for unknown in unknowns])
    # A slope that is only rounding would otherwise be scaled up to look like information.
    slopes = np.where(np.abs(slopes) * sizes > 1e-7, slopes, 0.0)
    slopes = slopes * np.array([math.sqrt(t.row.weight) if t.sd else _FIRM for t in targets])[:, None]
    assumed = np.array([target.row.source == "assumed" for target in targets])
    data, prior = slopes[~assumed], np.vstack([slopes[assumed], priors])
    effect = np.linalg.norm(np.vstack([data, prior]), axis=0)
    effect = np.where(effect > 0, effect, 1 / sizes)
    data, prior = data / effect, prior / effect
    ties = unknowns.tie_rows()[0] / effect
    basis = null_space(ties / np.linalg.norm(ties, axis=1)[:, None]) if len(ties) else np.eye(count)
    spread = _spread(np.vstack([data, prior]), basis)
    before, after = np.linalg.norm(_spread(prior, basis), axis=1), np.linalg.norm(spread, axis=1)
    through_targets = np.linalg.norm(spread @ (data @ spread).T, axis=1)
    found = []
    for k in range(count):
        if after[k] > _LOOSE:
            found.append(Evidence(NOTHING, 0.0, math.nan))
            continue
        if before[k] > _LOOSE:
            # It has no prior of its own, but may lean on those of others.
            share = (through_targets[k] / after[k]) ** 2
            verdict = TARGETS if share >= 0.9 else BOTH
        else:
            share = 1 - (after[k] / before[k]) ** 2 if before[k] else 0.0
            verdict = TARGETS if share >= 0.9 else BOTH if share >= 0.5 else PRIOR
        found.append(Evidence(verdict, min(max(float(share), 0.0), 1.0), float(after[k] / effect[k])))
    return found
