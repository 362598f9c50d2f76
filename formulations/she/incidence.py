"""Who loses from a change. A group's mean loss can be zero while many of its households lose."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

# A loss below half an øre a year is none. A solver leaves less than that of a loss that it holds at zero.
LEAST_LOSS = 0.005


class Losers(NamedTuple):
    """For each group: the weighted percentage who lose, and their mean and largest loss (NaN if none do)."""

    share_losing: np.ndarray
    mean_loss_of_losers: np.ndarray
    largest_loss: np.ndarray


def losers(loss: np.ndarray | float, weight: np.ndarray, place: np.ndarray | None = None) -> Losers:
    """Count those who lose. `place` numbers each household's group from 0; without it, all are one group."""
    place = np.zeros(len(weight), int) if place is None else place
    loss = np.broadcast_to(loss, weight.shape)
    losing = weight * (loss > LEAST_LOSS)
    mass, counted = np.bincount(place, losing), losing > 0
    largest = np.full(len(mass), -np.inf)
    np.maximum.at(largest, place[counted], loss[counted])
    with np.errstate(invalid="ignore"):
        share, mean = mass / np.bincount(place, weight), np.bincount(place, losing * loss) / mass
    return Losers(100 * share, mean, np.where(mass > 0, largest, np.nan))
