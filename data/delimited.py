"""CSV and its relatives: the delimiter, and rows of cells with their line numbers."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise

from nordemand.data.cells import is_number, tidy, unguard
from nordemand.data.errors import InputError
from nordemand.data.layout import Header, Row, find_header
from nordemand.data.sheet import Sheet, data_rows, from_rows
from nordemand.data.source import TableSource

_DELIMITERS = "\t;,|"
_EXCEL_HINT = re.compile(r'"?sep=([^\n"])"?[,;\t]*(?=\n)', re.IGNORECASE)
_END = "\x1e"


def read_delimited(text: str, name: str, source: TableSource, expected: Collection[str]) -> Sheet:
    delimiter, text = find_delimiter(text, source.delimiter)
    rows = split_rows(text, delimiter, name)
    header = find_header(rows, name, source.header, expected)
    body = data_rows(rows[header.body :], header)
    check_widths(body, header, delimiter, name)
    sheet = from_rows(name, header, body)
    sheet.comma_separated = delimiter == ","
    return sheet


def find_delimiter(text: str, stated: str | None) -> tuple[str, str]:
    """The delimiter, and the text with Excel's line `sep=;` blanked."""
    if hint := _EXCEL_HINT.match(text):
        return stated or hint[1], text[hint.end() :]
    if stated:
        return stated, text
    # Each line votes for the delimiter that cuts it most cleanly. Lines with numbers outweigh prose.
    votes: Counter[str] = Counter()
    for line in text[:100_000].split("\n")[:60]:
        bare = re.sub(r'"[^"]*"', lambda quoted: "0" if is_number(quoted[0][1:-1]) else "x", line)
        cuts = {
            delimiter: _cleanness(bare.split(delimiter)) for delimiter in _DELIMITERS if delimiter in bare
        }
        if cuts:
            best = max(cuts, key=cuts.__getitem__)
            votes[best] += 10 if cuts[best][0] else 1
    return max(_DELIMITERS, key=votes.__getitem__) if votes else ",", text


def _cleanness(parts: list[str]) -> tuple[bool, float]:
    cells = [tidy(part) for part in parts[:50]]
    numbers = [is_number(cell) for cell in cells]
    clean = [n or not any(d in cell for d in _DELIMITERS) for n, cell in zip(numbers, cells, strict=True)]
    return any(numbers), sum(clean) / len(cells)


def split_rows(text: str, delimiter: str, name: str, first: int = 1) -> list[Row]:
    """The rows that are not blank, numbered by the line they start on."""
    lines = [line + "\n" for line in text.split("\n")]
    reader = csv.reader([*lines, _END], delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    number = first
    try:
        for cells in reader:
            if reader.line_num > len(lines):
                if cells == [_END]:
                    return rows
                break
            cells = [tidy(unguard(cell)) for cell in cells]
            if any(cells):
                rows.append(Row(number, cells))
            number = first + reader.line_num
    except csv.Error:
        pass
    raise InputError(
        f'{name}, row {number}: a quotation mark (") is never closed, or a cell has more than '
        f"{csv.field_size_limit():,} characters. Close the quotation or shorten the cell."
    )


def check_widths(body: Sequence[Row], header: Header, delimiter: str, name: str) -> None:
    """Refuse rows with more cells than the header: their values may stand in the wrong columns."""
    width = header.width
    even = len({len(row.cells) for row in body}) == 1
    problems = []
    for row in body:
        if len(row.cells) <= width:
            continue
        split_number = delimiter == "," and any(
            is_number(left) and str(right).isdigit() for left, right in pairwise(row.cells)
        )
        if row.extent > width or (split_number and not even):
            fix = f"Put text that holds {delimiter!r} in quotation marks, or name the extra column."
            if split_number:
                fix = "If a comma is a decimal comma or a thousands mark, put the number in quotation marks"
                fix += " or separate the columns with semicolons."
            problems.append(
                f"{name}, row {row.number}: {len(row.cells)} cells, but the header "
                f"(row {header.rows[-1].number}) has {width}. {fix}"
            )
    if problems:
        raise InputError(problems)
