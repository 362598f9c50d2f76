"""The sections of a comparison. Each takes all the runs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from .. import charts
from ..blocks import Block, Card, Chart, Table, cell, change, level, words
from ..charts import GREY, Line
from ..view import Run, Series, bare, differs, grouped, percent_change, pick, titled
from . import closing, fits, households, models, policy, sweeps
from .opening import GAINS

_MOST_MEASURES, _MOST_CHARTS, _MOST_COLUMNS = 20, 10, 6


@dataclass(frozen=True)
class Measure:
    """One variable in the runs that have it."""

    name: str
    series: dict[str, Series]

    @property
    def first(self) -> Series:
        return next(iter(self.series.values()))

    @property
    def title(self) -> str:
        return titled(self.first.label, self.name)

    @property
    def unit(self) -> str:
        return self.first.unit

    @cached_property
    def year(self) -> int | None:
        """The last that all the runs reach."""
        return min(series.years[-1] for series in self.series.values()) if self.first.yearly else None

    @cached_property
    def latest(self) -> dict[str, float]:
        found = {label: level(series.at(self.year)) for label, series in self.series.items()}
        return {label: value for label, value in found.items() if value is not None}


@dataclass
class Comparison:
    runs: dict[str, Run]

    def colour(self, label: str) -> str:
        return charts.colour(list(self.runs).index(label))

    def line(self, label: str, x: list[Any], y: list[Any]) -> Line:
        """Each run keeps its colour, and dashes tell them apart when the colours run out."""
        lap = list(self.runs).index(label) // len(charts.COLOURS)
        return Line(label, x, y, self.colour(label), ("solid", "dot", "dashdot")[lap % 3])

    @cached_property
    def measures(self) -> list[Measure]:
        """The headline variables that at least two runs have in the same unit, emissions first."""
        names = dict.fromkeys(bare(name) for run in self.runs.values() for name in run.headline)
        found = []
        for name in sorted(names, key=lambda name: name != "ghg"):
            kinds: dict[Any, dict[str, Series]] = {}
            for label, run in self.runs.items():
                if series := run.series(name):
                    # TRAN and the consumer model give some codes different meanings.
                    kind = (series.unit, series.yearly, run.info.get("model") == "tran")
                    kinds.setdefault(kind, {})[label] = series
            if len(shared := max(kinds.values(), key=len, default={})) > 1:
                found.append(Measure(name, shared))
        return sorted(found, key=lambda measure: -len(measure.series))[:_MOST_MEASURES]

    @property
    def telling(self) -> Measure | None:
        """The first in which the runs differ."""
        ends = ((measure, measure.latest.values()) for measure in self.measures)
        return next((measure for measure, own in ends if own and differs(max(own), min(own))), None)

    def each(self, find: Callable[[Run], Any]) -> dict[str, Any]:
        """What `find` gives for each run that has it."""
        return {label: found for label, run in self.runs.items() if (found := find(run))}

    def bars(self, title: str, values: Mapping[str, Mapping[Any, Any]], unit: str, **settings: Any) -> Chart:
        names = list(dict.fromkeys(name for own in values.values() for name in own))[:14]
        heights = {label: [own.get(name) for name in names] for label, own in values.items()}
        return charts.with_legend(
            charts.bars(title, names, heights, unit, colours=list(map(self.colour, values)), **settings)
        )


def _table(
    title: str, first: str, values: Mapping[str, Mapping[Any, Any]], **settings: Any
) -> Iterator[Table]:
    """A column for each run, in as many tables as it takes to fit the page."""
    names, labels = list(dict.fromkeys(name for own in values.values() for name in own)), list(values)
    for start in range(0, len(labels), _MOST_COLUMNS):
        part = labels[start : start + _MOST_COLUMNS]
        rows = [[name, *(values[label].get(name) for label in part)] for name in names]
        yield Table(title, [first, *part], rows, **settings)


def cards(comparison: Comparison) -> list[Card]:
    if (measure := comparison.telling) is None:
        return []
    reference, base = next(iter(measure.latest.items()))
    what, found = measure.name + f" in {measure.year}" * (measure.year is not None), []
    for label, value in list(measure.latest.items())[:6]:
        percent = change(value, base) * (label != reference)
        found.append(
            Card(label, cell(value), measure.unit, f"{percent} from {reference}" * bool(percent), what)
        )
    return found


def runs(comparison: Comparison) -> Iterator[Block]:
    rows = [
        [label, run.info.get("description"), run.info.get("baseline"), run.info.get("answer")]
        for label, run in comparison.runs.items()
    ]
    yield Table("", ["Run", "What it is", "Its baseline", "Its answer"], rows)


def numbers(comparison: Comparison) -> Iterator[Block]:
    values: dict[str, dict[str, Any]] = {label: {} for label in comparison.runs}
    changes: dict[str, dict[str, Any]] = {label: {} for label in comparison.runs}
    reference = next(iter(comparison.runs))
    for measure in comparison.measures:
        name = measure.title + f", {measure.year}" * (measure.year is not None)
        for label, value in measure.latest.items():
            values[label][name + f", {measure.unit}" * bool(measure.unit)] = value
            if (
                label != reference
                and measure.name not in GAINS
                and (percent := change(value, measure.latest.get(reference)))
            ):
                changes[label][name] = percent
    baselines = {run.info.get("baseline") for run in comparison.runs.values()} - {None}
    own = any(measure.name in GAINS for measure in comparison.measures)
    note = "Welfare and losses are measured from each run's own baseline, and these differ."
    yield from _table("", "Variable", values, note=note * (own and len(baselines) > 1))
    yield from _table(f"Change from {reference}", "Variable", {k: v for k, v in changes.items() if v})


def _shared_baseline(measure: Measure) -> list[Line]:
    """The baseline, if the runs that have one agree on it and it is none of the runs."""
    compared = [series for series in measure.series.values() if series.compared]
    if not compared:
        return []
    longest = max(compared, key=lambda series: len(series.years))
    base = dict(zip(longest.years, longest.baseline, strict=True))

    def same(series: Series, values: Iterable[Any]) -> bool:
        return not any(map(differs, values, map(base.get, series.years)))

    if all(same(s, s.baseline) for s in compared) and not any(
        same(s, s.values) for s in measure.series.values()
    ):
        return [Line("Baseline", longest.years, longest.baseline, GREY, "dash")]
    return []


def paths(comparison: Comparison) -> Iterator[Block]:
    yearly = [measure for measure in comparison.measures if measure.first.yearly][:_MOST_CHARTS]
    for measure in yearly:
        drawn = [
            comparison.line(label, s.years, list(map(level, s.values))) for label, s in measure.series.items()
        ]
        yield charts.lines(measure.title, drawn + _shared_baseline(measure), measure.unit)
        (reference, first), *rest = measure.series.items()
        base = dict(zip(first.years, first.values, strict=True))
        gaps = [
            comparison.line(label, s.years, list(map(percent_change, s.values, map(base.get, s.years))))
            for label, s in rest
        ]
        if measure is yearly[0] and any(any(line.y) for line in gaps):
            yield charts.with_legend(
                charts.lines(f"{measure.name}: change from {reference}", gaps, "percent")
            )
    for measure in [measure for measure in comparison.measures if not measure.first.yearly][:6]:
        yield charts.bars(
            measure.title, list(measure.latest), {"": list(measure.latest.values())}, measure.unit
        )


def shadow_prices(comparison: Comparison) -> Iterator[Block]:
    drawn = [
        replace(comparison.line(label, line.x, line.y), name=f"{label}: {line.name.lower()}")
        for label, own in comparison.each(policy.prices_per_tonne).items()
        for line in own[:2]
    ]
    if drawn:
        yield charts.with_legend(charts.lines("Shadow prices of emissions", drawn, "NOK per tonne"))
    rows = [
        [label, *row] for label, run in comparison.runs.items() for row in list(policy.dual_rows(run))[:8]
    ]
    yield Table("", ["Run", *policy.DUAL_HEADER], rows, most=60)


def composition(comparison: Comparison) -> Iterator[Block]:
    """Car types, goods and modes, in the last year that the runs share."""
    finders: dict[tuple[str, str, float], Callable[[Run], list[Line]]] = {
        ("Share of car services", "percent", 100): lambda run: [
            Line(name, pick(own, "year"), pick(own, "share")) for name, own in models.car_types(run).items()
        ],
        ("Largest budget shares", "percent", 100): lambda run: sorted(
            (Line(name, s.years, s.values) for name, s in models.shares(run).items()),
            key=lambda line: -line.y[-1],
        )[:10],
        ("Total transport by mode", "million NOK, fixed prices", 1): models.modes,
    }
    for (title, unit, scale), find in finders.items():
        if len(found := comparison.each(find)) > 1:
            year = min(own[0].x[-1] for own in found.values())
            values = {
                label: {line.name: scale * line.y[line.x.index(year)] for line in own if year in line.x}
                for label, own in found.items()
            }
            yield comparison.bars(f"{title} in {year}", values, unit)


def electricity(comparison: Comparison) -> Iterator[Block]:
    if found := comparison.each(lambda run: households.demand_curve(run, "")):
        drawn = [comparison.line(label, own[0].x, own[0].y) for label, own in found.items()]
        across = f"Price of electricity, {households.PRICE}"
        yield charts.with_legend(charts.lines("Demand curve", drawn, households.KWH, across))
    groups = comparison.each(lambda run: grouped(run.rows("distribution", "by", "group"), "by"))
    for by in list(dict.fromkeys(by for own in groups.values() for by in own))[:4]:
        for title, column, unit in (
            ("Mean consumption", "kwh", households.KWH),
            ("Electricity bill", "bill_share", "percent of income"),
            ("Loss against each run's baseline", "loss_share", "percent of income"),
        ):
            values = {
                label: {r["group"]: r[column] for r in own.get(by, ())} for label, own in groups.items()
            }
            if len(values := {label: own for label, own in values.items() if any(own.values())}) > 1:
                yield comparison.bars(title, values, unit, across=words(by))


def _elasticities(run: Run) -> dict[str, Any]:
    table, wanted = run.table("elasticities", "variable", "driver", "value"), (*run.headline, "kwh_aggregate")
    groups = sorted(table.groups("variable", "driver").items(), key=lambda item: item[0][0] not in wanted)
    return {
        f"{bare(name)} to {bare(driver)}": table.values("value", parts)[-1]
        for (name, driver), parts in groups[:30]
    }


def _estimates(run: Run) -> dict[str, Any]:
    found = {
        f"{r['block']}.{r['variable']}": r["estimate"] for r in run.rows("estimates", "block", "variable")
    }
    rows = run.rows("identification", "name", "year", "value")
    return found | {
        row["name"] + f", {row['year']}" * (row["year"] is not None): row["value"] for row in rows
    }


def coefficients(comparison: Comparison) -> Iterator[Block]:
    if len(found := comparison.each(_elasticities)) > 1:
        yield from _table("Elasticities, in each run's last year", "Variable and driver", found)
    if len(found := comparison.each(_estimates)) > 1:
        yield from _table("Estimated and calibrated values", "Name", found, most=80)
    scores = comparison.each(
        lambda run: {card.label: f"{card.value} {card.unit}" for card in fits.cards(run)}
    )
    yield from _table("Fit", "Measure", scores)
    spreads = comparison.each(lambda run: {f"{c.label}, {c.unit}": c.value for c in sweeps.cards(run)})
    note = "A grid's whole range, or 90 % of random draws. Elsewhere a sweep is shown by its central run."
    yield from _table("Sweeps", "Output", spreads, note=note)


def assumptions(comparison: Comparison) -> Iterator[Block]:
    settings = {
        label: dict.fromkeys(tuple(row[1:]) for row in closing.settings(run))
        for label, run in comparison.runs.items()
    }
    common = [row for row in next(iter(settings.values())) if all(row in own for own in settings.values())]
    rows = [
        [label * (k == 0), *row]
        for label, own in settings.items()
        for k, row in enumerate(
            [row for row in own if row not in common][:30] or [("", "Nothing of its own")]
        )
    ]
    note = "Data files are listed by name: two of one name may still differ. Each run.json has their hashes."
    yield Table("What sets the runs apart", ["Run", "What", "Setting"], rows, note, most=len(rows))
    yield Table("What they share", ["What", "Setting"], common, most=60)
    counts = comparison.each(
        lambda run: {words(k): len(names) for k, names in closing.by_source(run).items()}
    )
    yield from _table("Where the numbers come from", "Inputs that are", counts)


def solver(comparison: Comparison) -> Iterator[Block]:
    rows = [[label, *map(run.info.get, closing.CHECKS)] for label, run in comparison.runs.items()]
    yield Table("", ["Run", *closing.CHECKS.values()], rows)


SECTIONS: dict[str, Callable[[Comparison], Iterator[Block]]] = {
    "The runs": runs,
    "Main results": numbers,
    "Side by side": paths,
    "Constraints and shadow prices": shadow_prices,
    "Composition": composition,
    "Households": electricity,
    "Further results": coefficients,
    "Assumptions": assumptions,
    "The solver's check": solver,
}
