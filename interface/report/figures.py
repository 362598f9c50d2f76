"""`result.plot(...)`."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from nordemand.data.errors import InputError, Problems, did_you_mean

from . import charts
from .blocks import Chart, listing
from .charts import Line
from .sections.paths import main_series
from .sections.policy import carbon_prices, prices_per_tonne
from .single import RESULTS, result_sections, section
from .view import Run, Series, bare

if TYPE_CHECKING:
    from ..result import Result

_MOST_SERIES = 60
# What can be named in place of variables, and the section whose first chart it gives.
_TOPICS = {
    "emissions": "Emissions",
    "duals": "Constraints and shadow prices",
    "fleet": "Car fleet",
    "shares": "Budget shares",
    "nests": "Utility tree",
    "contributions": "Contributions of the shocks",
    "elasticities": "Elasticities",
    "demand_curves": "Demand curves",
    "sensitivities": "What moves the objective",
    "fit": "Calibration",
    "estimates": "Estimates",
    "distribution": "Groups of households",
    "demand_curve": "Demand for electricity",
    "modes": "Transport by mode",
    "reproduction": "Published and reproduced",
    "sweep": "Sweep",
}


def _topic(run: Run, name: str) -> Chart | None:
    if name == "duals" and prices_per_tonne(run):
        return carbon_prices(run)
    title = _TOPICS[name]
    found = [chart for part in section(title, RESULTS[title], run) for chart in part.charts]
    return next((chart for chart in found if name != "duals" or chart.title.startswith("Shadow")), None)


def _named(run: Run, names: list[str]) -> list[Series]:
    found: list[str] = []
    problems = Problems()
    for name in names:
        pattern = name.strip().casefold()
        if own := run.find(name):
            found.append(own)
        elif matches := [
            n for n in run.variables if any(fnmatchcase(x.casefold(), pattern) for x in (n, bare(n)))
        ]:
            found += matches
        else:
            topics = [topic for topic in _TOPICS if _topic(run, topic)]
            hint = (
                did_you_mean(name, [*run.variables, *topics])
                or f" Name a variable, or one of: {', '.join(topics)}."
            )
            problems.append(f"This result has nothing named {name} to plot.{hint}")
    problems.raise_any()
    if len(found := list(dict.fromkeys(found))) > _MOST_SERIES:
        raise InputError(f"{len(found)} variables are too many for one figure. Name at most {_MOST_SERIES}.")
    return list(run.each(found))


def _within(series: Series, years: tuple[int, int]) -> Series:
    if not series.yearly:
        return series
    kept = [k for k, year in enumerate(series.years) if years[0] <= year <= years[1]]
    if not kept:
        raise InputError(
            f"years: {series.name} covers {series.years[0]}-{series.years[-1]}. Choose among those."
        )
    part = slice(kept[0], kept[-1] + 1)
    return replace(
        series, years=series.years[part], values=series.values[part], baseline=series.baseline[part]
    )


def _panel(found: list[Series], first: int) -> Chart:
    """Series of one unit. Their colours begin at the position `first`."""
    title, unit = found[0].title if len(found) == 1 else listing([s.name for s in found], 6), found[0].unit
    if not found[0].yearly:
        values = {"This run": [series.values[0] for series in found]}
        if any(series.compared for series in found):
            values["Baseline"] = [series.baseline[0] for series in found]
        return charts.bars(
            title, [s.title for s in found], values, unit, colours=(charts.BLUE, charts.GREY), wide=True
        )
    drawn = []
    for k, series in enumerate(found, first):
        drawn.append(Line(series.title, series.years, series.values, charts.colour(k)))
        if series.compared:
            drawn.append(
                Line(f"{series.name}, baseline", series.years, series.baseline, charts.colour(k), "dash")
            )
    return charts.lines(title, drawn, unit)


def _stacked(title: str, panels: list[Chart]) -> Chart:
    """One panel for each unit, one above the other."""
    data, layout, count = [], dict(panels[0].layout), len(panels)
    for k, panel in enumerate(panels):
        n = str(k + 1) * (k > 0)
        data += [trace | {"xaxis": f"x{n}", "yaxis": f"y{n}"} for trace in panel.data]
        domain = [1 - (k + 1) / count + 0.2 / count * (k < count - 1), 1 - k / count]
        layout[f"xaxis{n}"] = panel.layout["xaxis"] | {"anchor": f"y{n}"}
        layout[f"yaxis{n}"] = panel.layout["yaxis"] | {"anchor": f"x{n}", "domain": domain}
    layout |= {"height": 80 + 240 * count, "showlegend": True}
    return Chart(title, data, layout)


def _variables(found: list[Series], change: bool, baseline: bool) -> Chart:
    if change:
        if lacking := [s.name for s in found if all(x is None for x in s.changes)]:
            raise InputError(
                f"{listing(lacking, 6)}: no baseline, or one of 0, to measure from. Leave out change=True."
            )
        found = [replace(s, values=s.changes, unit="percent from the baseline") for s in found]
    if change or not baseline:
        found = [replace(s, baseline=[None] * len(s.years)) for s in found]
    groups: dict[tuple[str, bool], list[Series]] = {}
    for series in found:
        groups.setdefault((series.unit, series.yearly), []).append(series)
    starts = accumulate(map(len, groups.values()), initial=0)
    panels = list(map(_panel, groups.values(), starts))
    return panels[0] if len(panels) == 1 else _stacked(listing([s.name for s in found], 6), panels)


def plot(
    result: Result,
    *variables: str | Iterable[str],
    change: bool = False,
    baseline: bool = True,
    years: tuple[int, int] | None = None,
    title: str | None = None,
    **layout: Any,
) -> Any:
    """A Plotly figure of variables, of a topic such as "fleet", or by default of the report's first chart."""
    import plotly.graph_objects as go

    run = Run(result._outcome)
    names = [str(name) for item in variables for name in ([item] if isinstance(item, str) else item)]
    chart = None
    if len(names) == 1 and names[0] in _TOPICS and not run.find(names[0]):
        chart = _topic(run, names[0])
    elif not names and not change and baseline:
        chart = next((chart for part in result_sections(run) for chart in part.charts), None)
    if chart is None:
        main = [s for s in main_series(run) or run.each(run.headline) if not change or any(s.changes)]
        if not (found := _named(run, names) if names else main):
            raise InputError("This result has no main figure of that kind. Name the variables to plot.")
        chart = _variables([_within(s, years) for s in found] if years else found, change, baseline)
    elif years and chart.layout["xaxis"].get("tickformat") == "d":
        chart.layout["xaxis"]["range"] = list(years)
    chart.synthetic |= run.synthetic
    chart.layout["margin"] = {"l": 70, "r": 20, "t": 70, "b": 50}
    own = charts.marked(chart) | {
        "template": "none",
        "title": {"text": charts.plain(chart.title if title is None else title), "x": 0, "xref": "paper"},
        "height": max(440, chart.layout["height"] + 60),
        "legend": {"traceorder": "normal"},
    }
    return go.Figure(chart.data, own).update_layout(**layout)
