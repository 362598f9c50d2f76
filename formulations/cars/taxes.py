"""Emissions (equations 76-87), and the taxes between producer and consumer prices."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..base import Vars
from .demand import Services
from .stock import user_cost
from .types import CarType, Use
from .variables import GASES


def equations(m: Any, v: Vars, types: Sequence[CarType], forward: bool, services: Services) -> None:
    codes = [car.code for car in types]
    use = {u.code: u for car in types for u in car.uses}
    burnt = [a for a, u in use.items() if u.burns]

    def factor(gas: str, u: Use) -> Any:
        """kg of CO2-equivalent per litre."""
        return v.get(f"gwp.{gas}", 1) * v[f"{gas}.{u.fuel}"] * v[f"density.{u.fuel}"]

    @m.Constraint(list(GASES), burnt, m.years, doc="Emissions of a gas from a fuel (76-87)")
    def emission(m: Any, gas: str, a: str, t: int) -> Any:
        return v[f"{gas}caq{a}"][t] == factor(gas, use[a]) * v[use[a].amount][t]

    @m.Constraint(["ghg", "co2"], m.years, doc="Emissions from all cars")
    def emission_total(m: Any, name: str, t: int) -> Any:
        return v[name][t] == sum(v[f"{gas}caq{a}"][t] for a in burnt for gas in GASES if name in ("ghg", gas))

    @m.Constraint([a for a, u in use.items() if u.priced == a], m.years, doc="Consumer price of a fuel")
    def fuel_price(m: Any, a: str, t: int) -> Any:
        carbon = v["carbon_tax"][t] * sum(factor(gas, use[a]) for gas in GASES) / 1000 if use[a].burns else 0
        return v[use[a].price][t] == v[f"pp{a}"][t] * (1 + v[f"tax{a}"][t] / 100) + carbon

    @m.Constraint(codes, m.years, doc="Consumer price of a new car")
    def purchase_price(m: Any, k: str, t: int) -> Any:
        return v[f"pc30{k}"][t] == v[f"pp30{k}"][t] * (1 + v[f"tax30{k}"][t] / 100)

    def tax_per_car(k: str) -> Any:
        return lambda t: v[f"pp30{k}"][t] * v[f"tax30{k}"][t] / 100

    def recurrent(t: int) -> Any:
        return v["carbon_revenue"][t] + v["fuel_revenue"][t]

    revenues = {
        "carbon_revenue": lambda t: v["carbon_tax"][t] * v["ghg"][t] / 1000,
        "fuel_revenue": lambda t: sum(
            v[f"pp{u.priced}"][t] * v[f"tax{u.priced}"][t] / 100 * v[u.amount][t] for u in use.values()
        ),
        "purchase_revenue": lambda t: sum(tax_per_car(k)(t) * v[f"c30{k}"][t] for k in codes),
        "tax_revenue": lambda t: recurrent(t) + v["purchase_revenue"][t],
        "tax_accrued": lambda t: (
            recurrent(t) + sum(user_cost(v, tax_per_car(k), t, forward) * services(k, t) for k in codes)
        ),
    }

    @m.Constraint(list(revenues), m.years, doc="Tax revenue")
    def revenue_from_taxes(m: Any, name: str, t: int) -> Any:
        return v[name][t] == revenues[name](t)
