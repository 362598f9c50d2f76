"""The answer and its few numbers."""

from __future__ import annotations

from collections.abc import Iterator

from ..blocks import Block, Card, Page, Table, cell, change, level
from ..view import Row, Run, differs, grouped, titled
from . import fits, sweeps

MOST_CARDS = 6
SYNTHETIC = "Synthetic data: the figures show how the model works, and are not facts about Norway."
# Differences from the baseline already.
GAINS = ("welfare_change", "EV", "CV", "mean_loss")


def _context(rows: list[Row]) -> str:
    first, last = rows[0], rows[-1]
    value, base = last["value"], last["baseline"]
    if last["variable"] == "welfare_change":
        return "present value of the equivalent variation"
    if base is None:
        return f"from {cell(level(first['value']))} in {first['year']}" if first is not last else ""
    if last["variable"] in GAINS:
        return ""
    if not differs(value, base):
        return "as in the baseline"
    percent = change(value, base)
    return (
        f"{percent} from {cell(base)} in the baseline" if percent else f"{cell(level(base))} in the baseline"
    )


def _cards(run: Run) -> list[Card]:
    found = list(grouped(run.summary, "variable").values())
    gains = [rows for rows in found if rows[0]["variable"] in GAINS][:1]
    cards = []
    for rows in [rows for rows in found if rows not in gains][: MOST_CARDS - len(gains)] + gains:
        last = rows[-1]
        label = titled(last["label"], last["variable"]) + f", {last['year']}" * (last["year"] is not None)
        cards.append(Card(label, cell(level(last["value"])), last["unit"] or "", _context(rows)))
    return cards


def _synthetic(run: Run) -> str:
    count = (
        f" {run.synthetic_inputs} of the {len(run.inputs)} inputs are made up, or derived from made-up data."
    )
    return SYNTHETIC + count * bool(run.synthetic_inputs)


def page(run: Run) -> Page:
    info = run.info
    years = "–".join(map(str, dict.fromkeys(info.get("years") or ())))
    return Page(
        title=run.name,
        subject=" · ".join(filter(None, (info.get("title"), years))),
        description=info.get("description") or "",
        answer=info.get("answer") or "",
        cards=fits.cards(run) or sweeps.cards(run) or _cards(run),
        sections=[],
        notices=[_synthetic(run)] * run.synthetic + list(fits.notices(run)),
        warnings=list(info.get("warnings") or ()),
        version=(info.get("versions") or {}).get("nordemand", ""),
    )


def summary_table(run: Run) -> Table:
    rows = [
        [
            titled(row["label"], row["variable"]),
            row["year"],
            level(row["value"]),
            level(row["baseline"]),
            change(row["value"], row["baseline"]),
            row["unit"],
        ]
        for row in run.summary
    ]
    before = "Start" if run.info.get("task") == "calibrate" else "Baseline"
    return Table("", ["Variable", "Year", "Value", before, "Change", "Unit"], rows, file="summary.csv")


def main_results(run: Run) -> Iterator[Block]:
    """What the cards have no room for, in a run without paths."""
    if "years" not in run.info and "reproduction" not in run.names:
        if len(grouped(run.summary, "variable")) > MOST_CARDS:
            yield summary_table(run)
