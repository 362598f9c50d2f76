"""What is special to Eurostat's downloads: flags beside the values, and several dimensions in one column."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from nordemand.data.cells import is_number, key
from nordemand.data.columns import CellColumn
from nordemand.data.sheet import Sheet

# Such as p for provisional, b for a break in the series, and @C for confidential.
_FLAGS = r"\(?(?:[bcdefimnprsuvz]{1,4}|[bcdefimnprsuvz]{0,4}[@|]?[CNP])\)?"
_FLAGGED = re.compile(rf"(:|[-+\d][\d .,]*?) ?{_FLAGS}")
_CORNER = re.compile(r"(.+)\\time(?:_period)?", re.IGNORECASE)
_OWN_COLUMNS = ("time_period", "obs_value", "geo", "geo/time", "geo (labels)")


def remove_flags(sheet: Sheet) -> None:
    """Read '1.2 p' as 1.2, in tables that are Eurostat's by their header. Elsewhere it may be a unit."""
    names = [key(text) for heading in sheet.headings for text in heading]
    if not any(_CORNER.fullmatch(name) or name in _OWN_COLUMNS for name in names):
        return
    for at, column in enumerate(sheet.columns):
        if isinstance(column, CellColumn) and re.search(r"\d{4}|value", key(" ".join(sheet.headings[at]))):
            bare = [_unflagged(cell) if isinstance(cell, str) else cell for cell in column.cells]
            sheet.columns[at] = CellColumn(bare, column.codes)


def _unflagged(cell: str) -> str:
    found = _FLAGGED.fullmatch(cell)
    return found[1] if found and is_number(found[1]) else cell


def are_flags(cells: Iterable[str]) -> bool:
    """Whether this is one of the columns of flags that the workbooks have beside each year."""
    return all(re.fullmatch(_FLAGS, cell) for cell in cells if cell)


def dimensions(name: str, cells: Sequence[str]) -> dict[str, list[str]]:
    """The codes of each dimension, in a column such as 'freq,coicop,geo\\TIME_PERIOD'."""
    corner = _CORNER.fullmatch(name)
    names, rows = corner[1].split(",") if corner else [], [cell.split(",") for cell in cells if corner]
    if len(names) < 2 or any(len(row) != len(names) for row in rows):
        return {}
    return {dimension: [row[at] for row in rows] for at, dimension in enumerate(names)}
