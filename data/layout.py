"""Finds the table in a sheet of cells: the header below any title, and the last row above any footnotes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from nordemand.data.cells import Cell, as_text, is_number, key
from nordemand.data.errors import InputError
from nordemand.data.periods import looks_like_period, split_heading

SEARCHED_ROWS = 200
_NOTE = re.compile(r"[#*¹²³]|```|\d\) |(sources?|kilder?|notes?|merknad(er)?|fotnoter?) ?:|.*:$", re.I)


class Row(NamedTuple):
    number: int  # as the user sees it in an editor or a spreadsheet
    cells: Sequence[Cell]

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]

    @property
    def extent(self) -> int:
        return max((i + 1 for i, cell in enumerate(self.cells) if cell != ""), default=0)

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Header:
    rows: list[Row]
    body: int  # the position of the first row below the header

    @property
    def width(self) -> int:
        return max(len(row.cells) for row in self.rows)

    def headings(self, width: int) -> list[tuple[str, ...]]:
        """Each column's cells, top down. In upper rows a heading spans the empty cells to its right."""
        levels = [[as_text(row.at(i)) for i in range(width)] for row in self.rows]
        for upper in levels[:-1]:
            for i in range(1, width):
                if not upper[i] and levels[-1][i]:
                    upper[i] = upper[i - 1]
        return list(zip(*levels, strict=True))


def find_header(rows: Sequence[Row], name: str, stated: int | None, expected: Collection[str]) -> Header:
    """The header among rows that are not blank. `expected` are names that it is likely to hold."""
    if not rows:
        raise InputError(f"{name}: the table is empty. It needs a header row with the data below.")
    if stated is None:
        at = _main_row(rows[:SEARCHED_ROWS], {key(word) for word in expected})
    else:
        at = next((i for i, row in enumerate(rows) if row.number == stated), -1)
        if at < 0:
            raise InputError(f"{name}, row {stated}: this row is empty. Set header to the row of names.")

    # StatBank stacks headings over the values and leaves the corner above the row labels empty.
    corner = min(next(i for i, c in enumerate(r.cells) if c != "") for r in rows[at : at + SEARCHED_ROWS])

    def stacked(i: int, beside: int) -> bool:
        row = rows[i]
        return abs(row.number - rows[beside].number) == 1 and row.at(corner) == "" and not _has_values(row)

    first, last = at, at
    while stated is None and first > 0 and stacked(first - 1, first):
        first -= 1
    while rows[at].at(corner) == "" and last + 2 < len(rows) and stacked(last + 1, last):
        if _has_periods(rows[last + 1]) and any(map(_has_periods, rows[first : last + 1])):
            break
        last += 1
    if rows[at].at(corner) != "" and not any(map(_has_periods, rows[first : last + 1])):
        first = at  # group names over an ordinary header
    return Header(list(rows[first : last + 1]), last + 1)


def _has_values(row: Row) -> bool:
    return any(is_number(cell) and not looks_like_period(cell) for cell in row.cells)


def _has_periods(row: Row) -> bool:
    return any(split_heading(as_text(cell)) for cell in row.filled)


def _main_row(rows: Sequence[Row], expected: set[str]) -> int:
    wide = [i for i, row in enumerate(rows) if row.extent > 1 and not is_comment(row)]
    if any(len(rows[i].filled) > 1 for i in wide):
        wide = [i for i in wide if len(rows[i].filled) > 1 or _has_periods(rows[i])]
    if not wide:
        named = (i for i, row in enumerate(rows) if key(as_text(row.filled[0])) in expected)
        return next(named, 0)
    numeric = [i for i in wide if any(map(is_number, rows[i].cells))]
    extents = Counter(rows[i].extent for i in numeric or wide)
    usual = max(extents, key=lambda extent: (extents[extent], extent))

    def hits(i: int) -> int:
        count = len(expected.intersection(key(as_text(cell)) for cell in rows[i].filled))
        # 'Year: 2024' above a table is a note on it.
        return 0 if i in numeric and (_has_values(rows[i]) or rows[i].extent < max(usual, 3)) else count

    best = max(wide, key=hits)
    if hits(best) and not (numeric and best > numeric[-1]):
        return best
    at = next(i for i in wide if rows[i].extent >= usual)
    above, below = [i for i in wide if i < at], [i for i in wide if i > at]
    if above and _has_values(rows[at]) and above[-1] not in numeric:
        return above[-1]  # data that is wider than its header
    if at not in numeric and len(below) > 1 and below[0] not in numeric and below[1] in numeric:
        row, lower = rows[at], rows[below[0]]
        if lower.number > row.number + 1 or len(lower.filled) > len(row.filled):
            return below[0]  # a note or group names above the header
    return at


def is_comment(row: Row) -> bool:
    return as_text(row.at(0)).startswith("# ")


def without_footnotes(rows: Sequence[Row]) -> Sequence[Row]:
    """The rows above the footnotes. A lone name or number is a row with missing values, and stays."""
    start = len(rows)
    for i in range(len(rows) - 1, -1, -1):
        filled = rows[i].filled
        text = as_text(filled[0])
        words = 0 if is_number(filled[0]) else len(text.split())
        apart = i > 0 and rows[i].number > rows[i - 1].number + 1
        marked = _NOTE.match(text) and not (_has_values(rows[i]) and len(filled) > 1 and not apart)
        prose = words > 2 and not any(map(is_number, filled))
        lone = len(filled) == 1
        if (
            lone
            and words > 1
            and not (apart or marked)
            and all(map(is_number, re.split(r"[\s=;]+", text)[1:]))
        ):
            break  # data typed with the wrong delimiter, as in 'SIG.HE 1.0'
        if (marked and (lone or ":" in text or words > 1)) or (lone and words > 1) or (prose and apart):
            start = i
        elif not lone and not prose:
            break
    return rows[:start]


def column_letters(index: int) -> str:
    """A, B, ..., Z, AA for the columns from 0."""
    rest, letter = divmod(index, 26)
    return (column_letters(rest - 1) if rest else "") + chr(ord("A") + letter)
