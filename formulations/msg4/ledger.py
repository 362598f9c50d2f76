"""A routine's Pyomo model, built up one named variable and one equation at a time."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo

from nordemand.data.errors import InputError


@dataclass(frozen=True)
class Given:
    """A number from outside, and where it comes from."""

    value: float
    source: str = "assumed"
    where: str = "the routine's default"


@dataclass(frozen=True)
class Entry:
    """`before` is what an updated coefficient was."""

    name: str
    year: int | None
    variable: Any
    label: str
    unit: str
    given: Given | None = None
    before: float = math.nan


class Ledger:
    """Inputs are fixed variables, as in every other model, so that all can be edited and solved again."""

    def __init__(self, title: str) -> None:
        self.model = pyo.ConcreteModel(title)
        self.model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.LOCAL)
        self.entries: dict[tuple[str, int | None], Entry] = {}
        self._squares: list[Any] = []
        self._defined: list[tuple[Any, Any]] = []

    def __getitem__(self, key: str | tuple[str, int | None]) -> Any:
        return self.entries[(key, None) if isinstance(key, str) else key].variable

    def _variable(self, name: str, year: int | None, label: str, unit: str) -> Any:
        component = self.model.component(name)
        if (name, year) in self.entries or (year is None and component is not None):
            raise InputError(
                f"two variables would be called {name}. Choose another code for a sector or input."
            )
        if component is None:
            doc = f"{label} ({unit})"
            component = pyo.Var(doc=doc) if year is None else pyo.Var(pyo.Any, dense=False, doc=doc)
            self.model.add_component(name, component)
        return component[year]

    def given(self, name: str, given: Given, label: str, unit: str = "ratio", year: int | None = None) -> Any:
        variable = self._variable(name, year, label, unit)
        variable.fix(given.value)
        self.entries[name, year] = Entry(name, year, variable, label, unit, given)
        return variable

    def any_assumed(self, variables: Iterable[Any]) -> bool:
        """Whether any of these inputs is marked as assumed."""
        wanted = set(map(id, variables))
        return any(
            entry.given and entry.given.source == "assumed" and id(entry.variable) in wanted
            for entry in self.entries.values()
        )

    def unknown(
        self,
        name: str,
        guess: float,
        label: str,
        unit: str = "ratio",
        year: int | None = None,
        before: float = math.nan,
        size: float = 0.0,
    ) -> Any:
        variable = self._variable(name, year, label, unit)
        variable.set_value(float(guess))
        if size:
            self.model.scaling_factor[variable] = 1 / size
        self.entries[name, year] = Entry(name, year, variable, label, unit, before=before)
        return variable

    def equation(self, name: str, doc: str, index: Any, relation: Any) -> Any:
        if self.model.component(name) is None:
            self.model.add_component(name, pyo.Constraint(pyo.Any, doc=doc))
        self.model.component(name)[index] = relation
        return self.model.component(name)[index]

    def define(
        self, name: str, expression: Any, label: str, equation: tuple[str, str], **details: Any
    ) -> Any:
        """An unknown that equals an expression, by the equation with this name and doc."""
        guess = pyo.value(expression, exception=False)
        variable = self.unknown(name, guess if isinstance(guess, float | int) else 1.0, label, **details)
        self._defined.append((variable, expression))
        year = details.get("year")
        self.equation(*equation, name if year is None else (name, year), variable == expression)
        return variable

    def refresh(self) -> None:
        """After a change in the guesses, let the unknowns from `define` follow."""
        for variable, expression in self._defined:
            variable.set_value(pyo.value(expression), True)

    def least_squares(self, residuals: list[tuple[float, Any]]) -> None:
        """Add residuals, each with its weight, to the objective."""
        self._squares += [weight * residual**2 for weight, residual in residuals]
        self.model.del_component("squares")
        self.model.squares = pyo.Objective(expr=sum(self._squares), doc="Weighted sum of squared residuals")
