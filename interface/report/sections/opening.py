"""The answer and its few numbers."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from ..blocks import Block, Card, Page, Table, cell, change, counted, level
from ..view import Row, Run, differs, grouped, titled
from . import elasticities, fits, policy, reproduced, sweeps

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
    if base > 0 and (percent := change(value, base)):
        return f"{percent} from the baseline's {cell(base)}"
    return f"{cell(level(base))} in the baseline"


def _card(rows: list[Row]) -> Card:
    last = rows[-1]
    label = (last["label"] or last["variable"]) + f", {last['year']}" * (last["year"] is not None)
    return Card(label, cell(level(last["value"])), last["unit"] or "", _context(rows), last["variable"])


def _shadow_price(run: Run) -> Iterator[Card]:
    for line in policy.prices_per_tonne(run):
        if priced := [(year, price) for year, price in zip(line.x, line.y, strict=True) if price]:
            (first, early), (last, late) = priced[0], priced[-1]
            context = f"from {cell(early)} in {first}" * (first != last)
            yield Card(f"{line.name}, {last}", cell(late), "NOK per tonne", context)


def _cards(run: Run) -> list[Card]:
    """The run's first variables, and then what its policy costs."""
    cards = list(map(_card, grouped(run.summary, "variable").values()))
    costs = [*islice(_shadow_price(run), 1), *[card for card in cards if card.code in GAINS][:1]]
    costs += [card for card in cards if card.code == "share_losing"]
    return [card for card in cards if card not in costs][: MOST_CARDS - len(costs)] + costs


def cards(run: Run) -> list[Card]:
    return (
        reproduced.cards(run)
        or fits.cards(run)
        or sweeps.cards(run)
        or elasticities.cards(run)
        or _cards(run)
    )


def _synthetic(run: Run) -> str:
    count = f" Made up, or derived from made-up data: {counted(run.synthetic_inputs, 'input')}."
    return SYNTHETIC + count * bool(run.synthetic_inputs)


def page(run: Run) -> Page:
    info = run.info
    years = "–".join(map(str, dict.fromkeys(info.get("years") or ())))
    return Page(
        title=run.name,
        subject=" · ".join(filter(None, (info.get("title"), years))),
        description=info.get("description") or "",
        answer=info.get("answer") or "",
        cards=[],
        sections=[],
        notices=[_synthetic(run)] * run.synthetic + [*fits.notices(run), *reproduced.notices(run)],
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
    before = "Start" if "identification" in run.names else "Baseline"
    return Table("", ["Variable", "Year", "Value", before, "Change", "Unit"], rows, file="summary.csv")


def main_results(run: Run) -> Iterator[Block]:
    """What the cards have no room for, unless paths or another table show it."""
    shown = "years" in run.info or {"reproduction", "coefficients", "corrections"} & set(run.names)
    if not shown and len(grouped(run.summary, "variable")) > MOST_CARDS:
        yield summary_table(run)
