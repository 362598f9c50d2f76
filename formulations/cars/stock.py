"""User cost, purchases and stocks: equations 46-65, 75 and 92, and the two intertemporal options."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from pyomo.core import Constraint, Param, log

from nordemand.solvers.kinks import Complementarity

from ..base import Vars
from .demand import Services
from .types import DIESEL, PETROL, CarType

# Less than one NOK of services last year leaves no stock that could be sold back.
_NO_STOCK = 1e-6
# Puts the stock's distance from its floor on the scale of the wedge that would close it.
_SCALE = 0.2


def _last_services(m: Any, v: Vars, k: str, t: int) -> Any:
    return v[f"c31{k}.lag"] if t == m.years.first() else v[f"c31{k}"][t - 1]


def user_cost(v: Vars, price: Callable[[int], Any], t: int, forward: bool) -> Any:
    """The cost of holding a car through year t, as an index. After the last year the price stands still."""
    wear, interest, base = v["delb"][t], v["rb"][t], v["delb.0"][t] + v["rb.0"]
    if forward and t + 1 in v["delb"]:
        return ((1 + interest) * price(t) - (1 - wear) * price(t + 1)) / base
    return price(t) * (wear + interest) / base


def equations(m: Any, v: Vars, types: Sequence[CarType], options: Any, services: Services) -> None:
    codes, first, forward = [car.code for car in types], m.years.first(), options.expectations == "forward"

    def rental(t: int) -> Any:
        return v["delb.0"][t] + v["rb.0"]

    @m.Constraint(codes, m.years, doc="User cost of a car (46, 49, 52, 55, 58)")
    def car_user_cost(m: Any, k: str, t: int) -> Any:
        def worth(year: int) -> Any:
            return v[f"pc30{k}"][year] - (v[f"wedge{k}"][year] if options.irreversible else 0)

        return v[f"pc31{k}"][t] == user_cost(v, worth, t, forward)

    @m.Constraint(codes, m.years, doc="Purchases (47, 50, 53, 56, 59)")
    def purchases(m: Any, k: str, t: int) -> Any:
        return v[f"c30{k}"][t] == (
            (1 + v["delb.0"][t]) * v[f"c31{k}"][t] - _last_services(m, v, k, t)
        ) / rental(t)

    @m.Constraint(codes, m.years, doc="Stock (48, 51, 54, 57, 60)")
    def stock(m: Any, k: str, t: int) -> Any:
        last = _last_services(m, v, k, t) / rental(t) if t == first else v[f"hc31{k}"][t - 1]
        return v[f"hc31{k}"][t] == (v[f"c30{k}"][t] + last) / (1 + v["delb.0"][t])

    @m.Constraint(codes, m.years, doc="Spending on purchases (61-65)")
    def purchase_spending(m: Any, k: str, t: int) -> Any:
        return v[f"vc30{k}"][t] == v[f"pc30{k}"][t] * v[f"c30{k}"][t]

    @m.Constraint(m.years, doc="Depreciation in the base year (92)")
    def base_depreciation(m: Any, t: int) -> Any:
        if t == first:
            return v["delb.0"][t] == v["delb"][t]
        return v["delb.0"][t] == v["dumdelb"][t] * v["delb"][t] + (1 - v["dumdelb"][t]) * v["delb.0"][t - 1]

    for k in codes:
        grown = v[f"c31{k}.lag"] == v[f"c31{k}"][first] / (1 + v["growth.0"] / 100)
        doc = f"Without a baseline, c31{k} grew steadily into the first year"
        m.add_component(f"history{k}", Constraint(expr=grown, doc=doc))

    if options.diesel_rule:

        @m.Constraint(m.years, doc="Without a baseline, diesel cars take a set share of purchases (75)")
        def diesel_purchases(m: Any, t: int) -> Any:
            if t == first:
                return v[f"omdpt{DIESEL}"][t] == v["omdpt44.0"]
            petrol, diesel = v[f"c30{PETROL}"][t], v[f"c30{DIESEL}"][t]
            return diesel == v["diesel_share"][t] * (petrol + diesel)

    if options.irreversible:
        _irreversibility(m, v, codes, forward, services)


def _irreversibility(m: Any, v: Vars, codes: Sequence[str], forward: bool, services: Services) -> None:
    # An optimisation steers these two. It begins with plenty of resale allowed, where there are no kinks.
    m.resale = Param(initialize=0.0, mutable=True)
    m.side = Param(codes, m.years, initialize=0.0, mutable=True)

    def bought(k: str, t: int) -> Any:
        """How far the stock is above what is left of last year's, in logs: zero when nothing is bought.

        Demand is close to log-linear in the wedge. A type without stock gets 1 or more, and so no wedge.
        """
        now, last = (1 + v["delb.0"][t]) * v[f"c31{k}"][t] + _NO_STOCK, _last_services(m, v, k, t) + _NO_STOCK
        return log(now / last) * _SCALE + (_NO_STOCK / last) ** 2 + m.resale

    @m.Constraint(codes, m.years, doc="Purchases and the wedge are not negative, and one of them is zero")
    def no_resale(m: Any, k: str, t: int) -> Any:
        return Complementarity.relation(bought(k, t), v[f"wedge{k}"][t], m.side[k, t])

    @m.Constraint(codes, m.years, doc="Whichever of the two is not zero is positive")
    def no_resale_guard(m: Any, k: str, t: int) -> Any:
        return bought(k, t) + v[f"wedge{k}"][t] >= 0

    @m.Constraint(m.years, doc="The wedge lowers the user cost, but owners bear it")
    def owners_loss(m: Any, t: int) -> Any:
        lost = (user_cost(v, v[f"wedge{k}"].get, t, forward) * services(k, t) for k in codes)
        return v["capital_loss"][t] == sum(lost)
