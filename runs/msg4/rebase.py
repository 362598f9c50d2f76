"""[rebase]: coefficients in the prices of a new base year (part II)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from pydantic import Field

from nordemand.data.source import TableSource
from nordemand.formulations.msg4 import updating
from nordemand.formulations.msg4.leontief import Leontief
from nordemand.formulations.msg4.sectors import INPUTS, MATRIX, Sector, sector_table

from ..outcome import columns
from ..schema import Strict, Year
from .job import Job, Plan, Report, counted, listed
from .rows import Rows

# The national accounts, by their names in the report's databank: label and domain.
_ACCOUNTS = {
    "YW": ("Wage costs", "positive"),
    "NW": ("Employees", "positive"),
    "NS": ("Self-employed", "nonnegative"),
    "L": ("Hours worked", "positive"),
    "YE": ("Operating surplus", "real"),
    "YD": ("Depreciation, current prices", "nonnegative"),
    "VK": ("Capital, current prices", "positive"),
    "K": ("Capital, fixed prices", "positive"),
}


class Spec(Strict):
    data: TableSource
    old: Year | None = Field(None, alias="from")
    new: Year = Field(alias="to")
    returns: TableSource | None = None
    relative_returns: TableSource | None = None


class _Prices:
    """A sector's prices in the two base years: as given, or for labour and capital from its accounts."""

    def __init__(self, job: Job, spec: Spec, data: Rows) -> None:
        self.job, self.spec, self.data, self.book = job, spec, data, job.book
        self.account, self.mean_return = cache(self._account), cache(self._mean_return)
        self.relative = job.rows(spec, "relative_returns", "sector", bundled="relative_returns.csv")
        self.relative.expect("rho", "manufacturing")
        self.unlisted: list[str] = []

    def _account(self, name: str, j: str, year: int) -> Any:
        label, domain = _ACCOUNTS[name]
        return self.book.given(name + j, self.data.get(name, j, year, domain=domain), label, "as given", year)

    def _mean_return(self, year: int) -> Any:
        job, rows = self.job, self.job.rows(self.spec, "returns", "year", bundled="returns.csv")
        link, needed = max(rows.codes()), range(year - updating.MEAN_YEARS + 1, year + 1)
        later = [t for t in needed if t > link]
        corrected = {
            t: self.book.given("R", rows.get("R", t, domain="real"), "Rate of return", year=t)
            for t in sorted({min(t, link) for t in needed})
        }
        relative = self.relative
        makers = [
            j for j in self.data.codes() if relative.get("manufacturing", j, domain="share", default=0).value
        ]
        if later and not makers:
            raise job.refuse(
                f"the rate of return after {link} is chained to the surplus in manufacturing, and data has "
                "no such sector. Mark them in relative_returns, give the rates in returns, or give PK."
            )
        accounts = {
            t: [(self.account("YE", j, t), self.account("VK", j, t)) for j in makers]
            for t in ([link, *later] if later else [])
        }
        if accounts and sum(surplus.value for surplus, _ in accounts[link]) <= 0:
            raise job.refuse(
                f"the surplus YE in manufacturing is not positive in {link}, so no rate chains to it."
            )
        return updating.mean_return(self.book, year, corrected, accounts)

    def _labour(self, j: str, year: int, by_hours: bool) -> Any:
        wages, employees, owners = (self.account(name, j, year) for name in ("YW", "NW", "NS"))
        hours = self.account("L", j, year) if by_hours else employees + owners
        return updating.labour_price(self.book, j, year, wages, employees, owners, hours)

    def _capital(self, j: str, years: Sequence[int]) -> list[Any]:
        if not self.relative.has("rho", j):
            self.unlisted.append(j)
        relative = self.book.given(
            f"REL{j}", self.relative.get("rho", j, default=1.0), "Relative rate of return"
        )
        # One rate serves both years. That of the later year makes the way back undo the way forward.
        mean, new = self.mean_return(max(years)), years[1]
        rate = updating.sector_rates(
            self.book, j, relative, mean, self.account("YD", j, new), self.account("VK", j, new)
        )
        return [
            updating.capital_price(
                self.book, j, t, rate, *(self.account(name, j, t) for name in ("VK", "YD", "K"))
            )
            for t in years
        ]

    def ratio(self, j: str, i: str, years: Sequence[int]) -> Any:
        def filled(name: str) -> list[bool]:
            return [self.data.has(name, j, t) for t in years]

        given = any(filled(f"P{i}"))
        if i == "L" and not given and any(filled("YW")):
            prices = [self._labour(j, t, all(filled("L"))) for t in years]
        elif i == "K" and not given and any(filled("VK")):
            prices = self._capital(j, years)
        else:
            label = f"Price of {INPUTS[i]}"
            prices = [
                self.book.given(f"P{i}{j}", self.data.get(f"P{i}", j, t), label, "index", t) for t in years
            ]
        return updating.price_ratio(self.book, j, i, *prices)


def _old_year(job: Job, spec: Spec, s: Sector) -> int:
    old = s.base_year if spec.old is None else spec.old
    if old is None:
        raise job.refuse(f"the coefficients of sector {s.code} state no base_year. Give the old one as from.")
    if s.base_year not in (None, old):
        raise job.refuse(f"from = {old}, but {s.where} has the base year {s.base_year}. Correct one of them.")
    if old == spec.new:
        raise job.refuse(f"{old} is the base year of sector {s.code} already. Give another year as to.")
    return old


def plan(job: Job, spec: Spec) -> Plan:
    book, data = job.book, job.rows(spec, "data", "sector", "year")
    data.expect(*_ACCOUNTS, *(f"P{i}" for i in INPUTS))
    prices, sectors = _Prices(job, spec, data), job.sectors_in(data)
    functions: list[tuple[Sector, Leontief, Any]] = []
    for s in sectors:
        years = (_old_year(job, spec, s), spec.new)
        ratios = {i: prices.ratio(s.code, i, years) for i in s.priced}
        for letter in s.levels:
            old = job.function(s, letter, ratios, ".old")
            unit = old.numeric().at(dict.fromkeys(old.p, 1.0))
            if unit.cost() <= 0 or min(old.numeric().p.values()) <= 0:
                raise job.refuse(
                    f"in sector {s.code} the {letter} coefficients must sum to more than 0, and the prices "
                    "of energy and capital be positive. Check the coefficients and the accounts."
                )
            ratios["U"] = updating.rebase(book, s.code, letter, old)
            functions.append((s, old, ratios["U"]))
    if prices.unlisted:
        job.warnings.append(
            f"No relative rate of return is listed for {listed(prices.unlisted)}, so it is 1."
        )
    if skipped := [s.code for s in job.sectors.values() if s not in sectors]:
        job.warnings.append(
            f"{data.table.name} has no prices for {listed(skipped)}: the old base year stays."
        )

    def objections() -> Iterator[str]:
        for s, _, level in functions:
            if level.value <= 0:
                yield f"Sector {s.code}'s unit cost is not positive at the new prices."

    def rebased(s: Sector) -> Sector:
        cells = {**s.cells, **{name: book[name + s.code].value for name in s.names if name in MATRIX}}
        note = f"rebased from {_old_year(job, spec, s)}"
        return replace(s, cells=cells, base_year=spec.new, source=job.source(), note=note)

    def report() -> Report:
        ratios = [(s.code, i, p.value) for s, old, _ in functions for i, p in old.p.items()]
        tables = {
            "coefficients": sector_table([rebased(s) if s in sectors else s for s in job.sectors.values()]),
            "price_ratios": columns(("sector", "input", "ratio"), ratios),
        }
        answer = f"The coefficients of {counted(len(sectors))} are now in the prices of {spec.new}."
        return Report(answer, ["RBAR", *(level.local_name for _, _, level in functions)], tables)

    return Plan(report, objections)
