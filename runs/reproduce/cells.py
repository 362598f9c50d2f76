"""One published figure beside ours, and the table of them."""

from __future__ import annotations

import math
import time
from collections import Counter
from dataclasses import dataclass

from nordemand.data.errors import InputError, did_you_mean

from .. import progress
from ..engine import stamp
from ..outcome import INPUTS, SUMMARY, Outcome, columns
from ..registry import MODELS, load

COLUMNS = ("report", "table", "cell", "published", "model", "status", "note", "fitted")
WITHIN_ROUNDING, LAST_DIGIT, OFF = "within rounding", "within one last digit", "off"
MISPRINT, APPROXIMATE = "suspected misprint", "approximate path"


@dataclass(frozen=True)
class Cell:
    """`fitted` says that the figure was a calibration target, so that agreement is no prediction."""

    table: str
    cell: str
    published: float
    model: float
    status: str
    note: str = ""
    fitted: bool = False


def closeness(published: float, model: float, decimals: int) -> str:
    """Within half a unit of the last printed digit, within one, or off."""
    units = abs(model - published) * 10**decimals
    return WITHIN_ROUNDING if units <= 0.5 + 1e-9 else LAST_DIGIT if units <= 1 + 1e-9 else OFF


def reproduce(report: str | None = None) -> Outcome:
    started = time.perf_counter()
    known = [name for name, model in MODELS.items() if model.reproduction]
    if report is not None and report not in known:
        raise InputError(
            f"there is no report {report!r}.{did_you_mean(report, known)} The reports: {', '.join(known)}."
        )
    found: list[tuple[str, Cell]] = []
    for name in [report] if report else known:
        progress.report(f"Reproducing {name}")
        found += [(name, cell) for cell in load(MODELS[name].reproduction).cells()]
    rows = [(name, c.table, c.cell, c.published, c.model, c.status, c.note, c.fitted) for name, c in found]
    counts = sorted(
        Counter((name, cell.status) for name, cell in found).items(), key=lambda item: (item[0][0], -item[1])
    )
    summary = [(name, status, None, float(count), math.nan, "cells") for (name, status), count in counts]
    near, fitted = sum(c.status == WITHIN_ROUNDING for _, c in found), sum(c.fitted for _, c in found)
    answer = (
        f"{near} of {len(found)} cells are within rounding. {fitted} cells were calibration targets, "
        "and for those agreement shows a fit, not a prediction."
    )
    tables = {
        "reproduction": columns(COLUMNS, rows),
        "summary": columns(SUMMARY, summary),
        "inputs": columns(INPUTS, []),
    }
    facts = {
        "name": f"reproduce {report or ''}".strip(),
        "model": report,
        "description": "Published tables beside ours",
    }
    return stamp(Outcome(dict(tables), {"answer": answer}), facts, started)
