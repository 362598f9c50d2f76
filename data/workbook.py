"""Excel and OpenDocument workbooks."""

from __future__ import annotations

import html
import re
import zipfile
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from nordemand.data import limits
from nordemand.data.cells import as_cell, key
from nordemand.data.errors import InputError, did_you_mean
from nordemand.data.layout import Row, find_header
from nordemand.data.sheet import Sheet, data_rows, from_rows
from nordemand.data.source import TableSource

_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, KeyError, RuntimeError)
_FILLED = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
# calamine reads errors, and formulas that were never calculated, as empty cells.
_ERROR = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>(?:<f[^>]*>(?:[^<]*</f>)?)?<v>([^<]*)')
_NO_RESULT = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]* t="str")[^>]*><f[^>]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>'
)


def read_workbook(path: Path, name: str, source: TableSource, expected: Collection[str]) -> Sheet:
    try:
        _check_unpacked_size(path, name)
        with path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
            titles = _candidates(book, name, source.sheet)
            found = {title: rows for title in titles if (rows := _rows(book, title, path, name))}
            several = len(book.sheet_names) > 1
    except _DAMAGE as error:
        raise InputError(
            f"{name}: this is not a workbook that can be read ({error}). "
            "Save it again as .xlsx, without a password."
        ) from None
    if len(found) > 1:
        # A sheet of notes has one cell to a row.
        found = {t: rows for t, rows in found.items() if any(len(r.filled) > 1 for r in rows)} or found
    if len(found) > 1:
        raise InputError(
            f"{name}: several sheets hold tables ({', '.join(found)}). "
            f'Name one in the run file: {{ file = "{name}", sheet = "{next(iter(found))}" }}.'
        )
    title, rows = next(iter(found.items()), ("", []))
    name = f"{name}, sheet {title}" if several and title else name
    header = find_header(rows, name, source.header, expected)
    return from_rows(name, header, data_rows(rows[header.body :], header))


def _check_unpacked_size(path: Path, name: str) -> None:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > limits.TABLE_BYTES:
            raise InputError(
                f"{name}: the workbook unpacks to {size:,} bytes and the limit is {limits.TABLE_BYTES:,}. "
                "Save the table as CSV or Parquet."
            )


def _candidates(book: Any, name: str, wanted: str | int | None) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    titles = [sheet.name for sheet in sheets]
    if wanted is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    chosen = [title for title in titles if key(title) == key(str(wanted))]
    if isinstance(wanted, int):
        chosen = titles[wanted - 1 : wanted] or chosen
    if not chosen:
        hint = did_you_mean(str(wanted), titles)
        raise InputError(f"{name}: there is no sheet {wanted!r}.{hint} The sheets are {', '.join(titles)}.")
    return chosen[:1]


def _rows(book: Any, title: str, path: Path, name: str) -> list[Row]:
    xml = _sheet_xml(path, title)
    _check_area(xml, f"{name}, sheet {title}")
    grid = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
    width = len(grid[0]) if grid else 0
    for pattern, sign, prefix in ((_ERROR, b't="e"', ""), (_NO_RESULT, b"</f>", "=")):
        for letters, number, text in pattern.findall(xml) if sign in xml else []:
            row, column = int(number) - 1, _column_number(letters) - 1
            if row < len(grid) and column < width:
                grid[row][column] = prefix + html.unescape(text.decode("utf-8", "replace"))
    rows = (Row(number, [as_cell(value) for value in values]) for number, values in enumerate(grid, 1))
    return [row for row in rows if row.filled]


def _sheet_xml(path: Path, title: str) -> bytes:
    """The stored form of a sheet in an .xlsx file; empty for other kinds of workbook."""
    if not zipfile.is_zipfile(path):
        return b""
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return b""
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        ids = [v for s in sheets if s.get("name") == title for k, v in s.items() if k.endswith("}id")]
        for link in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels")):
            if link.get("Id") in ids:
                target = link.get("Target", "")
                return archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    return b""


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _check_area(xml: bytes, name: str) -> None:
    """A sheet is read as a full rectangle, so one stray cell in a far corner could use all memory."""
    columns, height = {b"A"}, 0
    for found in _FILLED.finditer(xml):
        columns.add(found[1])
        height = max(height, int(found[2]))
    last = max(columns, key=_column_number)
    if _column_number(last) * height > limits.SHEET_CELLS:
        raise InputError(
            f"{name}: the cells in use reach column {last.decode()} and row {height}, and the limit is "
            f"{limits.SHEET_CELLS:,} cells. Delete stray cells, or save the table as CSV."
        )
