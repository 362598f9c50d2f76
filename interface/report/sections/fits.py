"""The model beside given figures: the targets of a calibration. A fit is always called one."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

from .. import charts
from ..blocks import Block, Card, Chart, Table, Text, cell, listing, tabulate, words
from ..charts import BLUE, INK, RED, Line
from ..view import Row, Run, grouped, pick


def targets(run: Run) -> list[Row]:
    rows = run.rows(
        "fit", "run", "variable", "kind", "driver", "year", "target", "model", "miss", "sd", "fitted"
    )
    for row in rows:
        row["off"] = row["miss"] / row["sd"] if row["sd"] and row["miss"] is not None else None
    return rows


def notices(run: Run) -> Iterator[str]:
    if fit := targets(run):
        held = sum(not row["fitted"] for row in fit)
        test = f"Only the held-out targets ({held}) test the model." if held else "None is held out."
        yield f"Agreement with the targets that were fitted is a fit, not a prediction. {test}"


def _within(label: str, hits: list[bool], context: str) -> list[Card]:
    return [Card(label, str(sum(hits)), f"of {len(hits)}", context)] if hits else []


def cards(run: Run) -> list[Card]:
    if fit := targets(run):
        met = {fitted: [abs(r["off"] or 0) <= 1 for r in fit if r["fitted"] == fitted] for fitted in (0, 1)}
        firm = [row["determined_by"] == "targets" for row in run.rows("identification", "determined_by")]
        return [
            *_within("Fitted targets met within their sd", met[1], "a fit, not a prediction"),
            *_within("Held-out targets met within their sd", met[0], "not fitted to"),
            *_within("Free values that the targets determine", firm, "any others lean on assumptions"),
        ]
    if misses := [abs(row["model"] - row["given"]) for row in _cost_fit(run) if row["fitted"]]:
        typical = math.sqrt(sum(miss**2 for miss in misses) / len(misses))
        concave = pick(run.rows("concavity", "concave"), "concave")
        return [
            Card("Root mean square miss", cell(typical), "", f"over {len(misses)} values: a fit"),
            Card("Largest miss", cell(max(misses))),
            *_within("Points at which the function is concave", concave, ""),
        ]
    return []


def _scatter(title: str, rows: list[Row], given: str, x: str) -> Chart:
    groups = {
        name: (pick(own, given), pick(own, "model"), pick(own, "name"))
        for name, fitted in (("Fitted to", True), ("Not fitted to", False))
        for own in [[r for r in rows if bool(r["fitted"]) == fitted and None not in (r[given], r["model"])]]
    }
    return charts.points(title, groups, x, "Model", diagonal=True, note="Points on the line agree.")


def _target_name(row: Row) -> str:
    kind = f"elasticity to {row['driver']}" if row["driver"] else row["kind"]
    return row["variable"] + f", {kind}" * (kind != "level") + f" in {row['run']}" * bool(row["run"])


def _over_years(run: Run, rows: list[Row]) -> Chart:
    rows, first = sorted(rows, key=lambda row: row["year"]), rows[0]
    drawn = [Line("Model", pick(rows, "year"), pick(rows, "model"), BLUE)]
    for name, colour, fitted in (("Target, fitted to", INK, True), ("Target, held out", RED, False)):
        if own := [row for row in rows if row["fitted"] == fitted]:
            drawn.append(Line(name, pick(own, "year"), pick(own, "target"), colour, "points"))
    series = run.series(first["variable"])
    unit = {"level": series.unit if series else "", "elasticity": "elasticity"}.get(first["kind"], "percent")
    title = _target_name(first | {"variable": run.title(first["variable"])})
    return charts.lines(title, drawn, unit, zero=False)


def calibration(run: Run) -> Iterator[Block]:
    if not (rows := targets(run)):
        return
    for row in rows:
        row["name"] = _target_name(row) + f", {row['year']}" * (row["year"] is not None)
    scatter = _scatter("Targets against the model", rows, "target", "Target")
    charts.stretch(scatter)
    misses = {
        name: ([k for k, _ in own], [row["off"] for _, row in own], [row["name"] for _, row in own])
        for name, fitted in (("Fitted to", True), ("Not fitted to", False))
        for own in [[(k, row) for k, row in enumerate(rows, 1) if row["fitted"] == fitted]]
    }
    yield scatter
    yield charts.points(
        "Misses", misses, "Target number", "model less target, in sd", note="Within 1 sd is met."
    )
    series = grouped((row for row in rows if row["year"] is not None), "run", "variable", "kind", "driver")
    longest = sorted(
        (own for own in series.values() if len(own) > 3),
        key=lambda own: (all(pick(own, "fitted")), -len(own)),
    )
    yield from (_over_years(run, own) for own in islice(longest, 8))
    headings = {
        "name": "Target",
        "target": "Given",
        "model": "Model",
        "start": "At the start",
        "off": "Miss in sd",
    }
    headings |= {"fitted": "Fitted to", "source": "Source", "table": "Table", "note": "Note"}
    worst = sorted(rows, key=lambda row: -abs(row["off"] or 0))[:10]
    yield tabulate("The largest misses" if len(rows) > 10 else "The targets", worst, headings)
    if len(rows) > 10:
        yield tabulate("All targets", rows, headings, file="fit.csv", folded=True)


def identification(run: Run) -> Iterator[Block]:
    if not (rows := run.rows("identification", "name", "year", "value", "determined_by", "from_targets")):
        return
    kinds = [
        [words(kind), len(own), listing(list(dict.fromkeys(pick(own, "name"))), 40)]
        for kind, own in grouped(rows, "determined_by").items()
    ]
    note = "A value that assumed targets, its prior or nothing determines is an assumption."
    yield Table("", ["Determined by", "Values", "Names"], kinds, note)
    headings = {"name": "Name", "label": "Meaning", "year": "Year", "value": "Value", "start": "Start"}
    headings |= {"std_error": "Std. error", "determined_by": "Determined by", "at_bound": "At a bound"}
    for row in rows:
        row["pull"] = round(row.get("assumed_elasticity") or 0.0, 2) or None
    headings["pull"] = "Moves, in %, for 1 % on the assumed targets"
    yield tabulate("The values found", rows, headings, file="identification.csv", folded=len(rows) > 30)


def _cost_fit(run: Run) -> list[Row]:
    """MSG-4's table, in the terms of a calibration's."""
    rows = run.rows("fit", "sector", "year", "kind", "quantity", "price", "given", "fitted", "weight")
    for row in rows:
        what = " ".join(cell(row[column]) for column in ("kind", "quantity", "price", "year") if row[column])
        row |= {
            "name": f"Sector {row['sector']}, {what}",
            "model": row["fitted"],
            "fitted": row["weight"] != 0,
        }
    return rows


def cost_function(run: Run) -> Iterator[Block]:
    if not (rows := _cost_fit(run)):
        return
    yield Text("The coefficients were chosen to meet these values, so agreement is a fit, not a prediction.")
    yield _scatter("Given against fitted", rows, "given", "Given")
    worst = sorted((row for row in rows if row["fitted"]), key=lambda row: -abs(row["model"] - row["given"]))[
        :10
    ]
    misses = {"Miss": [row["model"] - row["given"] for row in worst]}
    yield charts.bars("The largest misses", pick(worst, "name"), misses, "fitted less given")
