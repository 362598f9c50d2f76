"""Series over the years: levels, changes from the baseline, and the shocks' contributions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice

from .. import charts
from ..blocks import Block, Chart, Table, Text, change, level
from ..charts import Line
from ..view import Run, Series, differs, grouped, listed, pick, some_years

MOST_PATHS, MOST_PAIRS, MOST_LINES = 8, 5, 8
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


def against_baseline(series: Series) -> Chart:
    """In percent, unless the baseline is near zero or the series is a share."""
    percents, unit = series.changes, series.unit
    pairs = list(zip(series.values, series.baseline, strict=True))
    moves = [x for x, pair in zip(percents, pairs, strict=True) if differs(*pair)]
    if unit != "share" and all(x is not None and abs(x) < 1000 for x in moves):
        values, unit = percents, "percent"
    else:
        scale, unit = (100, "percentage points") if unit == "share" else (1, unit)
        values = [None if None in pair else level(scale * (pair[0] - pair[1])) for pair in pairs]
    line = Line("Change", series.years, values, charts.RED)
    return charts.lines(f"{series.name}: change from the baseline", [line], unit)


def by_year(found: Sequence[Series]) -> Table:
    years, rows, depths = some_years(found[0].years), [], []
    for series in found:
        size = max(abs(x or 0) for x in series.values)
        rows.append([series.title, series.unit, *(level(series.at(year), size) for year in years)])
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
    apart = _EMISSIONS if run.find("ghg") else ()
    own = [series for series in main if series.name not in apart and len(series.years) > 1]
    if moved := [series for series in own if series.moved]:
        for series in moved[:MOST_PAIRS]:
            yield from (charts.path(series), against_baseline(series))
    else:
        yield from map(charts.path, own[:MOST_PATHS])
    for series in shocked(run):
        if series.name not in (*run.headline, *apart):
            yield charts.path(series, note="An input that this run changes.")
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
