"""Series over the years: levels, changes from the baseline, contributions and elasticities."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice

from .. import charts
from ..blocks import Block, Chart, Table, Text, change, level, listing
from ..charts import Line
from ..view import Run, Series, bare, grouped, listed, pick, some_years

MOST_PATHS, MOST_LINES = 8, 8
# These have a section of their own.
_EMISSIONS = ("ghg", "carbon_tax")


def main_series(run: Run) -> list[Series]:
    """The headline series; for a model that names none, its first."""
    named = run.each(run.headline or islice(run.variables, 200))
    return [series for series in named if series.yearly][:12]


def shocked(run: Run) -> list[Series]:
    """Inputs that differ from the baseline's, those that the run's own shocks name first."""
    named = [name for shock in run.entries("shock")[::-1] for name in listed(shock.get("variable"))]
    names = dict.fromkeys([*filter(None, map(run.find, named)), *pick(run.inputs, "variable")])
    if not run.info.get("baseline"):
        return []
    return list(islice((series for series in run.each(names) if series.yearly and series.moved), 2))


def changes(found: Sequence[Series]) -> Chart:
    drawn = [Line(series.title, series.years, series.changes) for series in found]
    chart = charts.lines("Change from the baseline", drawn, "percent")
    chart.wide = True
    return chart


def by_year(found: Sequence[Series]) -> Table:
    years, rows, depths = some_years(found[0].years), [], []
    for series in found:
        rows.append([series.title, series.unit, *(level(series.at(year)) for year in years)])
        depths.append(0)
        percent = dict(zip(series.years, map(change, series.values, series.baseline), strict=True))
        if series.moved and any(cells := [percent.get(year) for year in years]):
            rows.append(["from the baseline", "", *cells])
            depths.append(1)
    return Table("Selected years", ["Variable", "Unit", *map(str, years)], rows, depths=depths)


def paths(run: Run) -> Iterator[Block]:
    if not (main := main_series(run)):
        return
    if baseline := run.info.get("baseline"):
        yield Text(f"The baseline is {baseline}.")
    causes = [series for series in shocked(run) if series.name not in run.headline]
    # A change from next to nothing would dwarf the others.
    moved = [s for s in main if s.moved and 0 < max(abs(x or 0) for x in s.changes) < 300]
    if len(moved) > 1:
        yield changes(moved[:MOST_LINES])
    own = [series for series in main if series.name not in _EMISSIONS or not run.find("ghg")]
    for series in [*causes, *own][:MOST_PATHS]:
        if series.name not in _EMISSIONS or not run.find("ghg"):
            yield charts.path(series, note="An input that this run changes." * (series in causes))
    yield by_year([*main, *(gain for gain in run.each(["EV"]) if gain.moved and gain not in main)])


def _largest(parts: list[Line]) -> list[Line]:
    """The largest contributions, and the others as one."""
    if len(parts) <= MOST_LINES:
        return parts
    ranked = sorted(parts, key=lambda part: -sum(abs(x or 0) for x in part.y))
    kept, rest = ranked[: MOST_LINES - 1], ranked[MOST_LINES - 1 :]
    return [*kept, _sum(f"{len(rest)} others", rest)]


def _sum(name: str, parts: list[Line]) -> Line:
    totals = [sum(x or 0.0 for x in year) for year in zip(*(part.y for part in parts), strict=True)]
    return Line(name, parts[0].x, totals, charts.INK)


def contributions(run: Run) -> Iterator[Block]:
    if not (rows := run.rows("contributions", "variable", "shock", "year", "value", "unit")):
        return
    yield Text("The shocks are phased in together, so their parts add up to the change from the baseline.")
    for name, own in islice(grouped(rows, "variable").items(), 6):
        shocks = grouped(own, "shock").items()
        parts = _largest([Line(shock, pick(part, "year"), pick(part, "value")) for shock, part in shocks])
        total, unit = _sum("Total", parts), own[0]["unit"]
        if own[0]["year"] is None:
            names, values = zip(*((part.name, part.y[0]) for part in [*parts, total]), strict=True)
            yield charts.bars(run.title(name), names, {name: list(values)}, unit)
        else:
            yield charts.parts(run.title(name), parts, total, unit)


def elasticities(run: Run) -> Iterator[Block]:
    """Those of a model without years are shown with its own results."""
    if "years" not in run.info or not (
        table := run.table("elasticities", "variable", "driver", "year", "value")
    ):
        return
    places = table.groups("variable", "driver")
    drivers: dict[str, list[str]] = {}
    for name, driver in places:
        drivers.setdefault(name, []).append(driver)
    headline = [name for name in run.headline if name in drivers]
    names = list(dict.fromkeys([*headline, *drivers]))

    def line(name: str, driver: str) -> Line:
        parts = places.get((name, driver), ())
        return Line(run.title(driver), table.values("year", parts), table.values("value", parts))

    yield Text("The percent change in a variable for one percent more of a driver. elasticities.csv has all.")
    shown: dict[str, None] = {}
    for name in names[:6]:
        drawn = {driver: line(name, driver) for driver in drivers[name]}
        strongest = sorted(drawn, key=lambda driver: -max(abs(x or 0) for x in drawn[driver].y))[:5]
        shown |= dict.fromkeys(strongest)
        note = f"The {len(strongest)} strongest of {len(drawn)} drivers." * (len(drawn) > len(strongest))
        kept, title = [drawn[driver] for driver in strongest], f"Elasticity of {run.title(name)}"
        if len(kept[0].x) > 1:
            chart = charts.lines(title, kept, "elasticity", note=note)
            chart.layout["showlegend"] = True
            yield chart
        else:
            values = {name: [part.y[0] for part in kept]}
            yield charts.bars(title, [part.name for part in kept], values, "elasticity", note=note)
    rows, columns = names[:30], list(dict.fromkeys([*shown, *drivers[names[0]]]))[:14]
    if len(rows) > 2 and len(columns) > 1:
        cells = [[(line(name, driver).y or [None])[-1] for driver in columns] for name in rows]
        year = line(rows[0], drivers[rows[0]][0]).x[-1]
        note = f"Columns: {listing([run.title(driver) for driver in columns], 14)}."
        title = "Elasticities" + f" in {year}" * (year is not None)
        yield charts.matrix(title, list(map(run.title, rows)), list(map(bare, columns)), cells, note)
