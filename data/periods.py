"""Years, quarters, months and dates, as people and StatBank write them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from nordemand.data.cells import Cell, as_text

TIME_NAMES = (
    *("year", "years", "år", "aar", "årstall", "tid", "time", "time_period", "period", "periode"),
    *("date", "dato", "month", "måned", "quarter", "kvartal", "halvår"),
)
UNITS = {1: "year", 2: "half-year", 4: "quarter", 12: "month"}

_PER_YEAR = {"M": 12, "K": 4, "Q": 4, "H": 2}
_CLOCK = r"(?:[T ]\d\d?[:.]\d\d.*)?"
_YEAR = re.compile(r"([1-9])[ ,]?(\d{3})(?:[.,]0+)? ?\*?")
_PART = re.compile(r"([1-9]\d{3})[- ]?([MKQH]?)(\d\d?)\*?", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"([1-9]\d{3})[-/.](\d\d?)[-/.](\d\d?)" + _CLOCK)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2([1-9]\d{3})" + _CLOCK)
_NAMED = re.compile(
    r"(?:\d\d?\.?[ -])?([a-z]{3})(?:r?uary?|ch|s|il|[eiy]|ust|t|t?ember|ober)?\.?"  # day and month
    r"[ -](?:\d\d?,? )?([1-9]\d{3})",
    re.IGNORECASE,
)
_MONTHS = {
    name: month
    for month, names in enumerate(
        ("jan", "feb", "mar", "apr", "may mai", "jun", "jul", "aug", "sep", "oct okt", "nov", "dec des"), 1
    )
    for name in names.split()
}


class Period(NamedTuple):
    """Part `part` (from 1) of the `per_year` parts of a year. A date has per_year 0 and its month as part."""

    year: int
    per_year: int = 1
    part: int = 1
    other_month: int = 0  # the month if a date such as 01/02/2020 is read the American way

    @property
    def serial(self) -> int:
        return self.year * self.per_year + self.part - 1


def period_name(serial: int, per_year: int) -> str:
    """2020, 2020Q1 or 2020M01."""
    year, part = divmod(serial, per_year)
    return str(year) + {1: "", 2: f"H{part + 1}", 4: f"Q{part + 1}", 12: f"M{part + 1:02}"}[per_year]


@lru_cache(maxsize=4096)
def parse_period(cell: Cell) -> Period | None:
    """The period that a cell names, or None."""
    text = as_text(cell)
    if found := _YEAR.fullmatch(text):
        return Period(int(found[1] + found[2]))
    if found := _PART.fullmatch(text):
        per_year, part = _PER_YEAR.get(found[2].upper(), 12), int(found[3])
        if (found[2] or len(found[3]) == 2) and 1 <= part <= per_year:
            return Period(int(found[1]), per_year, part)
    elif found := _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, found.groups())
        if 1 <= month <= 12 and 1 <= day <= 31:
            return Period(year, 0, month, month)
    elif found := _YEAR_LAST.fullmatch(text):
        day, month = int(found[1]), int(found[3])
        if month > 12:
            day, month = month, day
        if 1 <= month <= 12 and 1 <= day <= 31:
            return Period(int(found[4]), 0, month, day if day <= 12 and found[2] != "." else month)
    elif (found := _NAMED.fullmatch(text)) and (month := _MONTHS.get(found[1].lower(), 0)):
        return Period(int(found[2]), 0, month, month)
    return None


def looks_like_period(cell: Cell) -> bool:
    """A stricter test, for cells that no column name declares to be time."""
    period = parse_period(cell)
    return period is not None and 1800 <= period.year <= 3200


def split_heading(heading: str) -> tuple[str, str] | None:
    """The label and the period of a heading such as '2016' or 'Omsetning (mill. kr) 2016'."""
    if looks_like_period(heading):
        return "", heading
    label, _, last = heading.rpartition(" ")
    if looks_like_period(last):
        return label.strip(), last
    first, _, label = heading.partition(" ")
    return (label.strip(), first) if looks_like_period(first) else None


def resolve_dates(periods: Sequence[Period]) -> list[Period]:
    """Dates as the years, half-years, quarters or months that their spacing shows."""
    dates = {p for p in periods if not p.per_year}
    if not dates:
        return list(periods)
    european = {p: p.year * 12 + p.part - 1 for p in dates}
    american = {p: p.year * 12 + p.other_month - 1 for p in dates}
    months = max(european, american, key=lambda reading: len(set(reading.values())))
    step = 12
    # One slip of the pen in a yearly series is a duplicate year, not a monthly series full of gaps.
    if len(set(months.values())) >= 1.5 * len({p.year for p in dates}):
        first = min(months.values())
        spacing = math.gcd(12, *(month - first for month in months.values()))
        step = spacing if spacing in (3, 6) else 1
    return [p if p.per_year else Period(p.year, 12 // step, months[p] % 12 // step + 1) for p in periods]
