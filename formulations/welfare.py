"""Money-metric utility against the baseline, for a household with a price index and a budget."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from pyomo.core import Constraint

from .base import Anchor, Variable, Vars

MONEY = "million NOK"


@dataclass(frozen=True)
class Welfare:
    """Names the price index, the budget, and the part of the budget that gives no utility, if any."""

    price: str
    budget: str
    committed: str | None = None

    def _bases(self) -> dict[str, str]:
        sources = {"price": self.price, "committed": self.committed, "utility": "utility"}
        return {f"base_{key}": source for key, source in sources.items() if source}

    def variables(self) -> Iterator[Variable]:
        yield Variable(
            "discount_rate", "Real discount rate in welfare", "percent a year", "coefficient", value=4.0
        )
        yield Variable("utility", "Utility: uncommitted spending over the price index", MONEY)
        for name, source in self._bases().items():
            unit, value = ("index", 1.0) if source == self.price else (MONEY, 0.0)
            yield Variable(name, f"{source} in the baseline", unit, value=value)
        yield Variable("EV", "Equivalent variation: the gain at the baseline's prices", MONEY, size=1e3)
        yield Variable("CV", "Compensating variation: the gain at this run's prices", MONEY, size=1e3)
        yield Variable("discount_factor", "Weight of a year's NOK in welfare", "factor", value=1.0)
        yield Variable("welfare", "Discounted money-metric utility", MONEY, scalar=True)
        yield Variable(
            "welfare_change", "Welfare less the baseline's: discounted EV", MONEY, scalar=True, size=1e4
        )

    def anchors(self) -> Sequence[Anchor]:
        return [Anchor(name, source, f"own_{name}") for name, source in self._bases().items()]

    def equations(self, m: Any, v: Vars, loss: Callable[[int], Any] = lambda t: 0) -> None:
        """`loss` is a cost that households bear outside the budget."""
        first = m.years.first()
        add_anchors(m, v, self.anchors())

        def uncommitted(t: int) -> Any:
            return v[self.budget][t] - loss(t) - (v[self.committed][t] if self.committed else 0)

        @m.Constraint(m.years, doc="Indirect utility")
        def indirect_utility(m: Any, t: int) -> Any:
            return v["utility"][t] == uncommitted(t) / v[self.price][t]

        @m.Constraint(m.years, doc="Equivalent variation")
        def equivalent_variation(m: Any, t: int) -> Any:
            return v["EV"][t] == v["base_price"][t] * (v["utility"][t] - v["base_utility"][t])

        @m.Constraint(m.years, doc="Compensating variation")
        def compensating_variation(m: Any, t: int) -> Any:
            return v["CV"][t] == v[self.price][t] * (v["utility"][t] - v["base_utility"][t])

        @m.Constraint(m.years, doc="Discounting, and deflating by the baseline's price index")
        def discounting(m: Any, t: int) -> Any:
            deflator = v["base_price"][first] / v["base_price"][t]
            return v["discount_factor"][t] == deflator * (1 + v["discount_rate"] / 100) ** float(first - t)

        @m.Constraint(doc="Welfare: the discounted cost of each year's utility at the baseline's prices")
        def welfare_level(m: Any) -> Any:
            committed = v.get("base_committed", dict.fromkeys(m.years, 0))
            return v["welfare"] == sum(
                v["discount_factor"][t] * (committed[t] + v["base_price"][t] * v["utility"][t])
                for t in m.years
            )

        @m.Constraint(doc="The change in welfare")
        def welfare_gain(m: Any) -> Any:
            return v["welfare_change"] == sum(v["discount_factor"][t] * v["EV"][t] for t in m.years)


def add_anchors(m: Any, v: Vars, anchors: Sequence[Anchor]) -> None:
    """The equations that make a run without a baseline its own."""
    for anchor in anchors:
        rule = {t: v[anchor.variable][t] == v[anchor.source][t] for t in m.years}
        doc = f"Without a baseline, {anchor.variable} is the run's own {anchor.source}"
        m.add_component(anchor.equation, Constraint(m.years, rule=rule, doc=doc))
