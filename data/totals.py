"""Finds rows of totals or means, which would pass as one more household or name."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from nordemand.data.cells import MISSING, is_number, key
from nordemand.data.columns import CellColumn
from nordemand.data.errors import InputError
from nordemand.data.reading import note

if TYPE_CHECKING:
    from nordemand.data.table import Table

_TOTAL = r"(?:grand |sub|del)?(?:totals?|sum)|totalt|totalsum|i ?alt|til sammen"
_MEAN = (
    r"(?:weighted |vektet |veid )?(?:means?|average|avg|gjennomsnitt|gj\.? ?snitt|snitt|middelverdi)|median"
)
_SUMMARY = re.compile(rf"(?:{_TOTAL}|{_MEAN})[.:]?")
# These are ordinary categories too, so they count only among numbers, as in a column of ids.
_AMONG_NUMBERS = re.compile(
    rf"(?:.* )?(?:{_TOTAL}|{_MEAN}|alle?|middel|min|max|maks|std|sd|count|antall)[.:]?(?: .*)?"
)
# As many rows at each end of a table are compared with the sums and means of the rest.
_EDGE = 3


def names_summary(text: str) -> bool:
    return _SUMMARY.fullmatch(key(text)) is not None


def check_no_totals(table: Table, rows: np.ndarray) -> None:
    """Refuse those of the `rows` that are totals or means, and warn of one that only looks like it."""
    if len(table) < 2:
        return
    found = dict(_labelled(table))
    used = {row: found[row] for row in rows[np.isin(rows, list(found))].tolist()}
    if used:
        raise InputError(
            f"{table.where(row)}: this row ({label}) is a total or a mean, not data. Delete it."
            for row, label in used.items()
        )
    for row, kind in _computed(table, rows):
        cause = f"{table.where(row)}: this row holds the {kind} of the other rows"
        if _has_lone_blank(table, row):
            raise InputError(f"{cause}, not data. Delete it.")
        note(f"{cause}, and is counted as data. Delete it if it is not.")


def _labelled(table: Table) -> Iterator[tuple[int, str]]:
    for at in range(len(table.columns)):
        column = table.column(at)
        if not isinstance(column, CellColumn):
            continue
        distinct = {cell for cell in column.cells if isinstance(cell, str)}
        # Ids, of which there may be millions, are passed over cheaply.
        wordy = (cell for cell in distinct if " " in cell or not cell[-1:].isdigit())
        if not (marks := {cell for cell in wordy if _AMONG_NUMBERS.fullmatch(key(cell))}):
            continue
        rest = set(column.cells) - marks - MISSING
        text = table.text(at)
        rows = [row for row, cell in enumerate(text) if cell in marks]
        among_numbers = 2 * len(rows) <= len(text) and bool(rest) and all(map(is_number, rest))
        for row in rows:
            # Among other words it counts at an end of the table, or in a row that lacks what all others have.
            rare = len(rows) <= _EDGE and names_summary(text[row]) and text.count(text[row]) == 1
            at_end = row == 0 or row >= len(text) - len(rows)
            if among_numbers or (rare and at_end) or _lacks_what_others_have(table, rows, row, at):
                yield row, text[row]


def _lacks_what_others_have(table: Table, marked: list[int], row: int, column: int) -> bool:
    if 2 * len(marked) > len(table) or len(marked) > 100:
        return False
    blank = [at for at in range(len(table.columns)) if at != column and table.column(at).cell(row) == ""]
    return any(table.text(at).count("") == len(marked) and _all_blank(table, at, marked) for at in blank)


def _all_blank(table: Table, column: int, rows: list[int]) -> bool:
    return all(table.column(column).cell(row) == "" for row in rows)


def _has_lone_blank(table: Table, row: int) -> bool:
    """Whether the row lacks a cell, such as an id, that all rows but those at the ends have."""
    blank = [at for at in range(len(table.columns)) if table.column(at).cell(row) == ""]
    return any(table.text(at).count("") <= min(_EDGE, len(table) // 2) for at in blank)


def _computed(table: Table, rows: np.ndarray) -> Iterator[tuple[int, str]]:
    """The first of the last rows, or the first row, if its numbers are the sums or means of the others."""
    count = len(table)
    trials = [(row, slice(0, row)) for row in range(max(count - _EDGE, 2), count)]
    trials += [(0, slice(1, count))] if count > 2 else []
    trials = [trial for trial in trials if trial[0] in rows]
    kinds: dict[int, list[str]] = {row: [] for row, _ in trials}
    for at in range(len(table.columns)):
        if not trials:
            return
        if not any(is_number(table.column(at).cell(row)) for row, _ in trials):
            continue
        values = table.parse(at)
        for row, others in list(trials):
            rest = values[others][np.isfinite(values[others])]
            if not math.isfinite(values[row]) or len(rest) < 2 or np.ptp(rest) == 0 == values[row] - rest[0]:
                continue
            if kind := _statistic(float(values[row]), rest):
                kinds[row].append(kind)
            elif at > 0:  # the first column may number the rows
                trials.remove((row, others))
    for row, _ in trials:
        if len(kinds[row]) >= 2:
            yield row, "sums" if "sums" in kinds[row] else "means"
            return


def _statistic(value: float, others: np.ndarray) -> str | None:
    """'sums' or 'means' if the value is that of the others, to the decimals that it is written with."""
    decimals = next((n for n in range(7) if round(value, n) == value), 7)
    rounding = 0.5 * 10.0**-decimals if decimals or abs(value) >= 100 else 0.0
    for kind, exact in (("sums", others.sum()), ("means", others.mean())):
        if abs(value - exact) <= rounding + 1e-9 * abs(exact):
            return kind
    return None
