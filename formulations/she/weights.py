"""Weights by household size (appendix F), and weighted deciles."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np


def size_classes(persons: np.ndarray, count: int) -> np.ndarray:
    """0 for one person, and so on; the last class takes all larger households."""
    return np.clip(np.rint(persons).astype(int), 1, count) - 1


def size_factors(
    population: Sequence[float] | np.ndarray, sample: Sequence[float] | np.ndarray
) -> np.ndarray:
    """Each size's share of the population over its share of the sample."""
    wanted, found = (np.asarray(shares, float) / np.sum(shares) for shares in (population, sample))
    return np.divide(wanted, found, out=np.zeros(len(found)), where=found > 0)


def deciles(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """1 to 10, each with a tenth of the weight. Equal values share the decile of their midpoint."""
    _, place = np.unique(values, return_inverse=True)
    mass = np.bincount(place, weight)
    middle = (np.cumsum(mass) - mass / 2) / mass.sum()
    return np.minimum(np.floor(10 * middle) + 1, 10)[place]
