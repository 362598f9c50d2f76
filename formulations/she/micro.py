"""The households' demand as a Pyomo model, in which any of their variables or coefficients can be free."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo

from .demand import Population


def symbols(items: Iterable[Any]) -> np.ndarray:
    """Pyomo variables as an array. One of length 1 stands for the same variable in every household."""
    return np.fromiter(items, object)


def is_symbolic(x: Any) -> bool:
    return bool(getattr(x, "dtype", None) == np.dtype(object))


def numbers(x: Any) -> Any:
    """The present values of an array that holds Pyomo variables or expressions."""
    return np.array([pyo.value(item) for item in x], float) if is_symbolic(x) else x


def add_demand(m: Any, households: Population, start: Population) -> np.ndarray:
    """Add each household's consumption, started at `start`, and return the variables."""
    count = len(households.weight)
    m.households = pyo.RangeSet(0, count - 1)
    moving = {b: np.broadcast_to(p, count) for b, p in households.parameters.items() if is_symbolic(p)}
    m.parameter = pyo.Var(list(moving), m.households, doc="A household's own delta, alpha, gamma or beta")

    @m.Constraint(list(moving), m.households, doc="A parameter is linear in the characteristics (2.2)")
    def heterogeneity(m: Any, block: str, h: int) -> Any:
        m.parameter[block, h].set_value(pyo.value(moving[block][h]))
        return m.parameter[block, h] == moving[block][h]

    own = {block: symbols(m.parameter[block, h] for h in m.households) for block in moving}
    kwh = replace(households, known={**households.parameters, **own}).kwh.tolist()
    m.predicted_kwh = pyo.Var(m.households, initialize=dict(enumerate(start.kwh.tolist())), doc="kWh a year")

    @m.Constraint(m.households, doc="A household's demand for electricity (2.1)")
    def demand(m: Any, h: int) -> Any:
        return m.predicted_kwh[h] == kwh[h]

    return symbols(m.predicted_kwh.values())
