"""Untangles years down, years across and the long form into tracks: labelled runs of cells over time."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from nordemand.data.cells import is_number, key
from nordemand.data.cube import LABEL_SUFFIX
from nordemand.data.errors import InputError, Problems, did_you_mean
from nordemand.data.periods import TIME_NAMES, looks_like_period, parse_period, split_heading
from nordemand.data.table import Table, listing

NAME_COLUMNS = ("variable", "variabel", "name", "navn", "series", "serie")
# Columns that say something about a series without telling it from the others.
_REMARKS = frozenset(
    {"source", "kilde", "unit", "units", "enhet", "label", "description", "beskrivelse", "status"}
    | {"note", "notes", "comment", "comments", "kommentar", "merknad"}
)
# What StatBank's other formats call the dimension that its CSV files fold into the headings.
_HEADING_NAMES = ("column", "contents", "ContentsCode", "statistikkvariabel")
_NUMBER_WITH_UNIT = re.compile(r"(?:[^\W\d]{1,3}\.? )?\W*\d[\d .,]*\W*\w{0,4}\W*")


class Point(NamedTuple):
    time: str
    row: int
    column: int


@dataclass
class Key:
    """A column, or a row of headings, by which tracks can be picked."""

    names: list[str]
    identifies: bool = True  # whether it is part of a series' name
    labels: dict[str, str] = field(default_factory=dict)  # by code


@dataclass
class Track:
    codes: tuple[str, ...]  # one for each key
    points: list[Point]


@dataclass
class Tracks:
    table: Table
    keys: list[Key]
    tracks: list[Track]
    time_column: int | None  # None where time runs across


def find_tracks(table: Table, time: str | None) -> Tracks:
    if not len(table):
        raise InputError(f"{table.name}: there are no rows below the header. Add the values.")
    if stated := time or table.time:
        return _down(table, table.position(stated))
    named = [table.position(name) for name in TIME_NAMES if table.has(name)]
    for column in named:
        if _mostly(parse_period(cell) is not None for cell in table.text(column) if cell):
            return _down(table, column)
    if any(_heading_period(heading) for heading in table.headings):
        return _across(table)
    if named:
        return _down(table, named[0])
    for column, heading in enumerate(table.headings):
        cells = table.text(column)
        # A column of values can look like years, so only the first or an unnamed one is taken on sight.
        if all(map(looks_like_period, cells)) and (
            column == 0 or not any(heading) or not is_number(cells[0])
        ):
            return _down(table, column)
    raise InputError(
        f"{table.name}: no years found. The columns are {listing(table.columns)}."
        f"{did_you_mean('year', table.columns)} Name a column year, put the years in the header, "
        'or say which column holds them: time = "...".'
    )


def _mostly(tests: Iterable[bool]) -> bool:
    results = list(tests)
    return 2 * sum(results) >= len(results) > 0


def _is_row_counter(table: Table, column: int) -> bool:
    """The index that pandas and R write as a first column with no name."""
    unnamed = not any(table.headings[column]) or table.columns[column] == "Unnamed: 0"
    return column == 0 and unnamed and all(re.fullmatch(r"0|[1-9]\d*", cell) for cell in table.text(column))


def _holds_values(table: Table, column: int) -> bool:
    """Whether a column is meant as numbers, even if none of its cells is a valid one."""
    name = key(table.columns[column])
    if name in (*_REMARKS, *NAME_COLUMNS, *TIME_NAMES) or name.endswith(LABEL_SUFFIX):
        return False
    cells = {cell for cell in table.text(column) if cell}
    return (
        not cells
        or any(is_number(cell) or cell.startswith(("#", "=")) for cell in cells)
        or _mostly(_NUMBER_WITH_UNIT.fullmatch(cell) is not None for cell in cells)
        or re.fullmatch(r"[a-z]+\d\S*", name) is not None
    )


def _down(table: Table, time: int) -> Tracks:
    times = table.text(time)
    own_label = key(table.columns[time] + LABEL_SUFFIX)
    others = [i for i, name in enumerate(table.columns) if i != time and key(name) != own_label]
    if own_label in map(key, table.columns) and not all(map(parse_period, times)):
        times = table.text(own_label)
    others = [i for i in others if not _is_row_counter(table, i)]
    # Several series one below the other repeat their years; a slip of the pen repeats only a few.
    stacked = len(times) >= 1.5 * len(set(times))
    if table.has("value"):
        values = [table.position("value")]
    else:
        values = [i for i in others if _holds_values(table, i)]
        if stacked:  # numbers to the left of the years are then codes
            values = [i for i in values if i > time] or values
        _check_value_columns(table, values)
    labels = [i for i in others if i not in values]
    keys, rows = _row_keys(table, labels)
    headings = {i: () if table.has("value") else table.headings[i] for i in values}
    keys += _heading_keys(keys, len(headings[values[0]]))
    if not (table.has("value") or stacked or any(map(table.has, NAME_COLUMNS))):
        for remark in keys[: len(rows[0])]:
            remark.identifies = False
    found: dict[tuple[str, ...], list[Point]] = {}
    for column in values:
        for row, codes in enumerate(rows):
            found.setdefault(codes + headings[column], []).append(Point(times[row], row, column))
    return _tracks(table, keys, found, time)


def _check_value_columns(table: Table, values: list[int]) -> None:
    problems = Problems()
    if not values:
        problems.append(
            f"{table.name}: no column holds numbers. The columns are {listing(table.columns)}. "
            "Give each variable a column, or use the columns variable, year and value."
        )
    for column in values:
        with problems.collect():
            table.position(table.columns[column])
        if not any(table.headings[column]):
            problems.append(f"{table.name}, column {table.columns[column]}: put a name above the numbers.")
    problems.raise_any()


def _heading_period(heading: tuple[str, ...]) -> tuple[tuple[str, ...], str] | None:
    """A column's labels and its period. A row that holds the period alone is preferred."""
    splits = [(level, split) for level, text in enumerate(heading) if (split := split_heading(text))]
    if not splits:
        return None
    level, (label, period) = min(splits, key=lambda found: len(found[1][0]))
    return (*heading[:level], label, *heading[level + 1 :]), period


def _across(table: Table) -> Tracks:
    dated = {i: split for i, heading in enumerate(table.headings) if (split := _heading_period(heading))}
    labels, problems = [], Problems()
    for i, name in enumerate(table.columns):
        if i in dated or (_is_row_counter(table, i) and 1 not in dated):
            continue
        among_years = min(dated) < i < max(dated) or (name[0].isdigit() and _holds_values(table, i))
        if among_years and _holds_values(table, i):
            problems.append(f"{table.name}, column {name}: this heading is not a year. Correct it.")
        labels.append(i)
    problems.raise_any()
    keys, rows = _row_keys(table, labels)
    for label, entry in zip((i for i in labels if not _is_label_column(table, i)), keys, strict=True):
        if label > max(dated) and _holds_values(table, label):
            entry.identifies = False  # a total or an average beside the years
    levels = [n for n in range(len(table.headings[0])) if any(texts[n] for texts, _ in dated.values())]
    keys += _heading_keys(keys, len(levels))
    cells = {column: table.text(column) for column in dated}
    found: dict[tuple[str, ...], list[Point]] = {}
    for row, codes in enumerate(rows):
        if any(texts[row] for texts in cells.values()):  # else a heading between the rows
            for column, (texts, period) in dated.items():
                found.setdefault(codes + tuple(texts[n] for n in levels), []).append(
                    Point(period, row, column)
                )
    return _tracks(table, keys, found, None)


def _is_label_column(table: Table, column: int) -> bool:
    name = key(table.columns[column])
    return name.endswith(LABEL_SUFFIX) and table.has(name.removesuffix(LABEL_SUFFIX))


def _row_keys(table: Table, columns: list[int]) -> tuple[list[Key], list[tuple[str, ...]]]:
    """The keys in these columns, and each row's codes."""
    columns = [i for i in columns if not _is_label_column(table, i)]
    named = next((table.position(name) for name in NAME_COLUMNS if table.has(name)), None)
    keys, cells = [], [table.text(i) for i in columns]
    for column, codes in zip(columns, cells, strict=True):
        name = table.columns[column]
        entry = Key([name, *(alias for alias, target in table.aliases.items() if target == name)])
        entry.identifies = key(name) not in _REMARKS if named not in columns else column == named
        if table.has(name + LABEL_SUFFIX):
            entry.labels = dict(zip(codes, table.text(name + LABEL_SUFFIX), strict=True))
        keys.append(entry)
    # StatBank's workbooks have no names over the row labels, and write an outer label once for its group.
    unnamed = [codes for i, codes in zip(columns, cells, strict=True) if not any(table.headings[i])]
    for row in range(1, len(table)) if len(unnamed) > 1 else ():
        first = next((n for n, codes in enumerate(unnamed) if codes[row]), 0)
        for codes in unnamed[:first]:
            codes[row] = codes[row - 1]
    return keys, list(zip(*cells, strict=True)) if cells else [()] * len(table)


def _heading_keys(keys: list[Key], levels: int) -> list[Key]:
    taken = {key(name) for entry in keys for name in entry.names}
    names = [name for name in _HEADING_NAMES if key(name) not in taken] or ["heading"]
    return [Key(names if level == 0 else [f"column {level + 1}"]) for level in range(levels)]


def _tracks(
    table: Table, keys: list[Key], found: dict[tuple[str, ...], list[Point]], time: int | None
) -> Tracks:
    if not found:
        raise InputError(f"{table.name}: there are no values below the header. Add them.")
    if not any(entry.identifies for entry in keys):
        for entry in keys:
            entry.identifies = key(entry.names[0]) in ("label", "description", "beskrivelse")
    return Tracks(table, keys, [Track(codes, points) for codes, points in found.items()], time)
