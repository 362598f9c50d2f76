"""Money-metric utility against the baseline, for a household with a price index and a budget."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pyomo.core import Constraint

from .base import Anchor, Proxy, Variable, Vars, nudge

MONEY = "million NOK"


@dataclass(frozen=True)
class Welfare:
    """Names the price index, the budget, and the part of the budget that gives no utility, if any.

    With `recycle`, the budget is `income` plus a lump sum of extra tax revenue. `taxed` names the variables
    whose values in the first baseline that revenue is measured from; they become NAME.first.
    """

    price: str
    budget: str
    committed: str | None = None
    recycle: bool = False
    taxed: Sequence[Variable] = ()

    def _bases(self) -> dict[str, str]:
        sources = {"price": self.price, "committed": self.committed, "utility": "utility"}
        return {f"base_{key}": source for key, source in sources.items() if source}

    def variables(self) -> Iterator[Variable]:
        rate = "Real discount rate in welfare"
        yield Variable("discount_rate", rate, "percent a year", "coefficient", value=4.0)
        yield Variable("utility", "Utility: uncommitted spending over the price index", MONEY)
        for name, source in self._bases().items():
            unit, value = ("index", 1.0) if source == self.price else (MONEY, 0.0)
            yield Variable(name, f"{source} in the baseline", unit, value=value)
        yield Variable("EV", "Equivalent variation: gain at baseline prices", MONEY, size=1e3)
        yield Variable("CV", "Compensating variation: gain at this run's prices", MONEY, size=1e3)
        yield Variable("discount_factor", "Weight of a year's NOK in welfare", "factor", value=1.0)
        yield Variable("welfare", "Discounted money-metric utility", MONEY, scalar=True, size=1e4)
        yield Variable("welfare_change", "Welfare less the baseline's", MONEY, scalar=True, size=1e4)
        if self.recycle:
            yield Variable("income", "Spending before the lump sum", MONEY, "exogenous", domain="positive")
            yield Variable("lump_sum", "Extra tax revenue, handed back", MONEY, size=1e3)
            for taxed in self.taxed:
                label = f"{taxed.name} in the first baseline"
                yield Variable(f"{taxed.name}.first", label, taxed.unit, value=taxed.value)

    def anchors(self) -> list[Anchor]:
        taxed = [source.name for source in self.taxed] if self.recycle else []
        return [
            *(Anchor(name, source, f"own_{name}") for name, source in self._bases().items()),
            *(Anchor(f"{name}.first", name, f"own_{name.replace('.', '_')}", "first") for name in taxed),
        ]

    def proxies(self) -> Mapping[str, Proxy]:
        return {self.budget: Proxy(("income",))} if self.recycle else {}

    def guess(self, v: Vars, years: Sequence[int]) -> None:
        for t in years if self.recycle else ():
            nudge(v[self.budget][t], v["income"][t].value)

    def equations(
        self, m: Any, v: Vars, revenue: Callable[[int], Any], loss: Callable[[int], Any] = lambda t: 0
    ) -> None:
        """`revenue` is what may be handed back; `loss` is a cost that the prices do not show."""
        first = m.years.first()
        for anchor in self.anchors():
            rule = {t: v[anchor.variable][t] == v[anchor.source][t] for t in m.years}
            doc = f"Without a baseline, {anchor.variable} is the run's own {anchor.source}"
            m.add_component(anchor.equation, Constraint(m.years, rule=rule, doc=doc))

        if self.recycle:

            @m.Constraint(m.years, doc="Revenue beyond the first baseline's is handed back")
            def handed_back(m: Any, t: int) -> Any:
                return v["lump_sum"][t] == revenue(t)

            @m.Constraint(m.years, doc="Total spending when revenue is handed back")
            def household_budget(m: Any, t: int) -> Any:
                return v[self.budget][t] == v["income"][t] + v["lump_sum"][t] - loss(t)

        @m.Constraint(m.years, doc="Indirect utility")
        def indirect_utility(m: Any, t: int) -> Any:
            spent = v[self.budget][t] - (0 if self.recycle else loss(t))
            committed = v[self.committed][t] if self.committed else 0
            return v["utility"][t] == (spent - committed) / v[self.price][t]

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
            cost = {t: committed[t] + v["base_price"][t] * v["utility"][t] for t in m.years}
            return v["welfare"] == sum(v["discount_factor"][t] * cost[t] for t in m.years)

        @m.Constraint(doc="The change in welfare: discounted equivalent variation")
        def welfare_gain(m: Any) -> Any:
            return v["welfare_change"] == sum(v["discount_factor"][t] * v["EV"][t] for t in m.years)
