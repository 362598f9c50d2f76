"""Emissions, constraints with their shadow prices, and what the objective is sensitive to."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, islice

from .. import charts
from ..blocks import MOST_ROWS, Block, Chart, Signed, Table, Text, cell, level
from ..charts import BLUE, GREY, RED, Line
from ..view import Row, Run, Series, Values, titled

_PER_TONNE = ".per_tonne"
_ALONE = r"\s*(?:sum\s*\(\s*(?P<sum>[\w.]+)\s*\)|(?P<name>[\w.]+)\s*(?:\[\s*(?P<year>t|\d+)\s*\])?)\s*"


@dataclass(frozen=True)
class Dual:
    name: str
    years: Values
    duals: Values
    slacks: Values
    unit: str

    @property
    def binding(self) -> list[int]:
        """The positions at which it has a price."""
        least = 1e-6 * max(abs(x or 0) for x in self.duals) + 1e-9
        return [k for k, x in enumerate(self.duals) if abs(x or 0) > least]


def duals(run: Run) -> list[Dual]:
    """The first constraints, which are the user's own, and all prices per tonne."""
    table = run.table("duals", "constraint", "year", "dual", "slack", "unit")
    found = []
    for k, (name, parts) in enumerate(table.groups("constraint").items()):
        if k < MOST_ROWS or name.endswith(_PER_TONNE):
            years, prices, slacks, units = table.columns(parts, "year", "dual", "slack", "unit")
            found.append(Dual(name, years, prices, slacks, units[0]))
    return found


def prices_per_tonne(run: Run) -> list[Line]:
    return [
        Line(
            f"Shadow price of “{dual.name.removesuffix(_PER_TONNE)}”",
            dual.years,
            list(map(level, dual.duals)),
        )
        for dual in duals(run)
        if dual.name.endswith(_PER_TONNE)
    ]


def _written(run: Run) -> dict[str, Row]:
    return {entry.get("name") or entry["expr"]: entry for entry in run.entries("constraint")}


@dataclass(frozen=True)
class Limit:
    """What a constraint allows one variable: in each year, or as a total over the years."""

    name: str
    series: Series
    years: Values
    levels: Values
    summed: bool

    def line(self, position: int = 0) -> Line:
        return Line(
            f"Limit: {self.name}",
            self.years,
            self.levels,
            charts.colour(position + 1),
            "points" if len(self.years) == 1 else "band",
        )


def _limit(dual: Dual, entry: Row, series: Series, match: re.Match[str], upper: bool) -> Limit | None:
    values = dict(zip(series.years, series.values, strict=True))
    room, once = [slack if upper else -slack for slack in dual.slacks], dual.years == [None]
    if match["sum"]:
        first, last = int(entry.get("from") or series.years[0]), int(entry.get("to") or series.years[-1])
        span = [year for year in series.years if first <= year <= last]
        total = sum(map(values.__getitem__, span)) + room[0]
        return Limit(dual.name, series, span, [total] * len(span), True) if once else None
    if (match["year"] or "t").isdigit() != once:
        return None
    years = [int(match["year"])] if once else dual.years
    return Limit(dual.name, series, years, [values[t] + x for t, x in zip(years, room, strict=True)], False)


def limits(run: Run) -> Iterator[Limit]:
    """Of the constraints that have one variable, or its sum, alone on a side. The slack gives the level."""
    written = _written(run)
    for dual in duals(run):
        entry = written.get(dual.name)
        if entry is None or len(sides := re.split(r"([<>=])=?", entry["expr"])) != 3:
            continue
        for side, above in ((sides[0], "<"), (sides[2], ">")):
            match = re.fullmatch(_ALONE, side, re.IGNORECASE)
            if match and (series := run.series(match["sum"] or match["name"])) and series.yearly:
                yield from filter(None, [_limit(dual, entry, series, match, sides[1] == above)])
                break


def _cumulative(limit: Limit) -> Chart:
    series, start = limit.series, limit.series.years.index(limit.years[0])
    drawn = [
        Line(line.name, limit.years, list(accumulate(part)), line.colour, line.style)
        for line in charts.against_baseline(series)
        if None not in (part := line.y[start : start + len(limit.years)])
    ]
    title = f"{series.name}, summed from {limit.years[0]}"
    return charts.lines(title, [*drawn, limit.line()], series.unit.removesuffix(" a year"))


def _limited(series: Series, own: list[Limit]) -> Iterator[Chart]:
    yield charts.path(series, *(limit.line(k) for k, limit in enumerate(own[:6]) if not limit.summed))
    yield from (_cumulative(limit) for limit in own[:3] if limit.summed)


def carbon_prices(run: Run) -> Chart | None:
    shadows = prices_per_tonne(run)[:6]
    tax = run.series("carbon_tax")
    drawn = [Line(s.name, s.x, s.y, charts.colour(k + 1), "dash") for k, s in enumerate(shadows)]
    if tax and any(map(level, tax.values + tax.baseline)):
        if any(map(level, tax.baseline)) and tax.moved:
            drawn.append(Line("Carbon tax in the baseline", tax.years, tax.baseline, GREY, "dash"))
        drawn.insert(0, Line("Carbon tax (carbon_tax)", tax.years, list(map(level, tax.values)), BLUE))
    if not drawn:
        return None
    note = "The shadow price is the gain in welfare from allowing one more tonne, in each year's NOK."
    chart = charts.lines("The price of carbon", drawn, "NOK per tonne", note=note * bool(shadows))
    return charts.with_legend(chart)


def emissions(run: Run) -> Iterator[Block]:
    if (ghg := run.series("ghg")) is None or not ghg.yearly:
        return
    first, *totals = _limited(ghg, [limit for limit in limits(run) if limit.series.name == ghg.name])
    yield from filter(None, (first, carbon_prices(run), *totals))
    if (gain := run.series("EV")) and gain.moved:
        line = Line("This run", gain.years, gain.values, RED)
        yield charts.lines(gain.title, [line], gain.unit, note="Below zero is a cost to households.")


def dual_rows(run: Run) -> Iterator[list[object]]:
    written = _written(run)
    for dual in duals(run):
        binding, own = dual.binding, dual.name.endswith(_PER_TONNE)
        years = [dual.years[k] for k in binding if dual.years[k] is not None]
        span = "–".join(map(str, dict.fromkeys(years[:1] + years[-1:])))
        gaps = years and len(years) != years[-1] - years[0] + 1
        when = f"{len(years)} years in {span}" if gaps else span or ("yes" if binding else "no")
        ends = [dual.duals[k] for k in dict.fromkeys(binding[:1] + binding[-1:])] or [0.0]
        expr = written.get(dual.name, written.get(dual.name.partition("[")[0], {})).get("expr", "")
        expr = "the same, per tonne in each year" if own else "" if expr == dual.name else expr
        slack = None if binding or own else min((x for x in dual.slacks if x is not None), default=None)
        yield [dual.name, expr, when, Signed(" to ".join(map(cell, ends))), dual.unit, slack]


DUAL_HEADER = ["Constraint", "As written", "Binds", "Shadow price", "Unit", "Least slack"]


def constraints(run: Run) -> Iterator[Block]:
    if not (rows := list(dual_rows(run))):
        return
    goal = [
        f"{sense}s {entry[sense]}"
        for entry in run.entries("objective")[-1:]
        for sense in entry
        if "imize" in sense
    ]
    aim = f"The run {goal[0].replace('imizes', 'imises', 1)}. " if goal else ""
    yield Text(
        f"{aim}A shadow price is the change in the objective for one unit more on the right-hand side."
    )
    total = len(run.table("duals").groups("constraint"))
    note = "Over years, the prices are those of the first and the last year that binds." * any(
        " to " in str(row[3]) for row in rows
    )
    yield Table("", DUAL_HEADER, rows, note, "duals.csv", most=len(rows), total=total)
    by_variable: dict[str, list[Limit]] = {}
    for limit in limits(run):
        by_variable.setdefault(limit.series.name, []).append(limit)
    for own in [own for name, own in by_variable.items() if name != "ghg"][:3]:
        yield from _limited(own[0].series, own)
    found = duals(run)
    priced = {dual.name.removesuffix(_PER_TONNE) for dual in found if dual.name.endswith(_PER_TONNE)}
    yearly = (d for d in found if len(d.binding) > 2 and d.name.removesuffix(_PER_TONNE) not in priced)
    for dual in islice((dual for dual in yearly if not dual.name.endswith((".lower", ".upper"))), 4):
        yield charts.lines(
            f"Shadow price of “{dual.name}”", [Line(dual.name, dual.years, dual.duals, RED)], dual.unit
        )


def sensitivities(run: Run) -> Iterator[Block]:
    table = run.table("sensitivities", "variable", "year", "per_percent", "unit", "label")
    rows = [
        [table.values(column, parts)[0] for column in ("variable", "label", "per_percent", "unit")]
        for parts in islice(table.groups("variable").values(), 15)
    ]
    if rows:
        names, effects = [titled(row[1], row[0]) for row in rows], {"Effect": [row[2] for row in rows]}
        title = "The change in the objective for 1 % more of an input, in all years"
        chart = charts.bars(title, names, effects, rows[0][3].partition(" per ")[0], wide=True)
        chart.note = "The strongest inputs. sensitivities.csv has all, and each year."
        yield chart
