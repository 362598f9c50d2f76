"""Yearly series from a table: picked, checked, and converted as the run file asks."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from nordemand.data import limits, picks
from nordemand.data.cells import key
from nordemand.data.errors import InputError, Problems, did_you_mean
from nordemand.data.periods import TIME_NAMES, UNITS, Period, parse_period, period_name, resolve_dates
from nordemand.data.source import SeriesSource
from nordemand.data.table import listing, open_table
from nordemand.data.tracks import NAME_COLUMNS, Point, Track, Tracks, find_tracks

# From the firmest to the least firm.
ORIGINS = ("published", "calibrated", "assumed", "synthetic")


@dataclass(frozen=True, eq=False)
class Series:
    """Values for consecutive years. `source` is the least firm of the origins that its rows state, or ''."""

    name: str
    years: list[int]
    values: np.ndarray
    source: str
    locate: Callable[[int | None], str] = field(repr=False)

    def where(self, year: int | None = None) -> str:
        """The file, row and column of a year's value (the nearest before it), or of the whole series."""
        return self.locate(year)


class _NoValues(InputError):
    """A series whose cells all hold a symbol for 'missing', or lie outside the years asked for."""


def read_series(
    source: SeriesSource, base: Path, years: tuple[int, int] | None = None, names: Collection[str] = ()
) -> list[Series]:
    """Every series in the table, or those that `variables` names. All problems come in one InputError."""
    expected = [source.time] if source.time else [*TIME_NAMES, *NAME_COLUMNS, "value", "verdi"]
    table = open_table(source, base, expected, number_index=True)
    found = find_tracks(table, source.time)
    reader = _Reader(found, source)
    problems = Problems()
    with problems.collect(f"{table.name}, select"):
        tracks = picks.select(found, found.tracks, source.select)
    problems.raise_any()

    wanted: dict[str, list[list[Track]]] = {}
    for name, pick in source.variables.items():
        with problems.collect(f"{table.name}, variable {name}"):
            if key(name) in map(key, wanted):
                raise InputError("the name is given twice. Keep one.")
            wanted[name] = picks.terms(found, tracks, pick)
    if not source.variables:
        wanted = {name: [group] for name, group in picks.by_own_name(found, tracks).items()}

    result, empty = [], Problems()
    for name, terms in wanted.items():
        try:
            result.append(reader.series(name, terms))
        except InputError as error:
            skipped = isinstance(error, _NoValues) and not source.variables
            (empty if skipped else problems).extend(error.problems)
    own = list(source.variables or wanted)
    for name in source.scale if isinstance(source.scale, dict) else ():
        if key(name) not in map(key, own):
            hint = did_you_mean(name, own) or f" The series are {listing(own)}."
            problems.append(f"{table.name}, scale: there is no series {name}.{hint}")
    (problems if problems or result else empty).raise_any()
    return result


class _Reader:
    def __init__(self, found: Tracks, source: SeriesSource) -> None:
        self.found, self.table, self.source = found, found.table, source
        self._numbers = cache(self.table.parse)
        self._text = cache(self.table.text)

    def series(self, name: str, terms: list[list[Track]]) -> Series:
        """The sum of the terms over the years they share, rebased and scaled."""
        if not name:
            raise InputError(
                f"{self.table.where(terms[0][0].points[0].row)}: these values have no name. "
                "Put the variable's name in the table, or give it with the setting variables."
            )
        parts = [self._yearly(name, tracks) for tracks in terms]
        first, last = max(part.years[0] for part in parts), min(part.years[-1] for part in parts)
        if first > last:
            raise InputError(f"{parts[0].where()}: the rows summed to {name} share no year. Pick others.")
        with np.errstate(all="ignore"):
            values = np.sum([_between(part, first, last).values for part in parts], axis=0)
            origin = _least_firm({part.source for part in parts})
            series = Series(name, list(range(first, last + 1)), values, origin, parts[0].locate)
            series = replace(series, values=self._rebased(series) * self._scale(name))
        if self.source.years:
            series = _between(series, *self.source.years)
        if not series.years:
            raise _NoValues(f"{series.where()}: {name} has no values in the years asked for. Change years.")
        if not np.isfinite(series.values).all():
            raise InputError(f"{series.where()}: {name} becomes too large to store. Check scale and rebase.")
        return series

    def _rebased(self, series: Series) -> np.ndarray:
        year = self.source.rebase
        if year is None:
            return series.values
        if year not in series.years:
            raise InputError(
                f"{series.where()}: {series.name} cannot be rebased to {year}, as it covers "
                f"{series.years[0]}-{series.years[-1]}. Set rebase to one of those years."
            )
        level = series.values[year - series.years[0]]
        if level == 0:
            raise InputError(f"{series.where(year)}: {series.name} is 0 here. Set rebase to another year.")
        return series.values / level

    def _scale(self, name: str) -> float:
        scale = self.source.scale
        if not isinstance(scale, dict):
            return scale
        return next((factor for other, factor in scale.items() if key(other) == key(name)), 1.0)

    def _yearly(self, name: str, tracks: list[Track]) -> Series:
        problems = Problems()
        per_year, points = self._timeline(name, tracks, problems)
        values = {serial: float(self._numbers(p.column)[p.row]) for serial, p in points.items()}
        bad: dict[int, list[int]] = {}
        for serial, point in points.items():
            if np.isinf(values[serial]):
                bad.setdefault(point.column, []).append(point.row)
        for column, rows in bad.items():
            problems.extend(self.table.complaints(column, rows))
        known = [serial for serial in points if not np.isnan(values[serial])]
        whole = self._whole([point for track in tracks for point in track.points])
        if not known:
            problems.raise_any()
            blank = points and not any(self._text(p.column)[p.row] for p in points.values())
            fix = "Fill them in or leave it out." if points else "Change years."
            raise (InputError if blank else _NoValues)(f"{whole}: {name} has no values. {fix}")
        if known[-1] // per_year - known[0] // per_year >= limits.HORIZON_YEARS:
            problems.append(
                f"{whole}: {name} runs from {known[0] // per_year} to {known[-1] // per_year}, and the "
                f"limit is {limits.HORIZON_YEARS} years. Check the first and the last year."
            )
        problems.extend(self._gaps(name, known, points, values, per_year))
        problems.raise_any()

        def locate(year: int | None) -> str:
            if year is None:
                return whole
            point = points[known[max(bisect_right(known, year * per_year) - 1, 0)]]
            return self.table.where(point.row, point.column)

        filled = _filled(known, np.array([values[serial] for serial in known]), self.source.interpolate)
        first, yearly = _to_years(known[0], filled, per_year, self.source.annual)
        if not len(yearly):
            raise _NoValues(f"{whole}: {name} has no complete year. Add the missing {UNITS[per_year]}s.")
        origins = self._text("source") if self.table.has("source") else None
        origin = _least_firm({key(origins[points[serial].row]) for serial in known}) if origins else ""
        return Series(name, list(range(first, first + len(yearly))), yearly, origin, locate)

    def _timeline(self, name: str, tracks: list[Track], problems: Problems) -> tuple[int, dict[int, Point]]:
        """The periods in a year, and the cell of each period that is needed, in order of time."""
        dated: list[tuple[Period, Point, Track]] = []
        for track in tracks:
            for point in track.points:
                if period := parse_period(point.time):
                    dated.append((period, point, track))
                elif self._text(point.column)[point.row]:
                    cause = f"{point.time[:40]!r} is not a year" if point.time else "the year is empty"
                    if point.time.isdigit() and len(point.time) == 5:
                        cause += " (it may be a date that Excel shows as a day count)"
                    problems.append(
                        f"{self._time_place(point)}: {cause}. Write it as 2020, 2020M01, 2020K1 or a date, "
                        "or delete the row."
                    )
        periods = resolve_dates([period for period, _, _ in dated])
        per_year = periods[0].per_year if periods else 1
        low, high = self._needed_years()
        seen: dict[int, tuple[Point, Track]] = {}
        for period, (_, point, track) in zip(periods, dated, strict=True):
            if period.per_year != per_year:
                raise InputError(
                    f"{self._time_place(point)}: {point.time} is a {UNITS[period.per_year]}, but "
                    f"{dated[0][1].time} is a {UNITS[per_year]}. Use one kind of period in a series."
                )
            if low <= period.year <= high:
                earlier, other = seen.setdefault(period.serial, (point, track))
                if earlier is not point:
                    self._check_one_series(name, tracks, track, other)
                    problems.append(
                        f"{self._time_place(point)}: {period_name(period.serial, per_year)} is given twice "
                        f"(also in {self._time_place(earlier)}). Keep one."
                    )
        if per_year > 1 and self.source.annual is None:
            raise InputError(
                f"{self.table.name}: the values are by {UNITS[per_year]}. Say how to make years of them: "
                'annual = "mean", "sum", "first" or "last".'
            )
        return per_year, {serial: seen[serial][0] for serial in sorted(seen)}

    def _needed_years(self) -> tuple[int, int]:
        """Problems outside these years do not matter. Interpolation may need any year."""
        years, rebase = self.source.years, self.source.rebase
        if years is None or self.source.interpolate:
            return 0, 9999
        return min(years[0], rebase or years[0]), max(years[1], rebase or years[1])

    def _check_one_series(self, name: str, tracks: list[Track], one: Track, other: Track) -> None:
        """A period that comes twice under different labels means that the pick is too wide."""
        for at, entry in enumerate(self.found.keys):
            codes = list(dict.fromkeys(track.codes[at] for track in tracks))
            repeats = 2 * len(tracks) <= sum(len(track.points) for track in tracks)
            if key(one.codes[at]) != key(other.codes[at]) and (entry.identifies or repeats):
                raise InputError(
                    f"{self.table.where(one.points[0].row)}: {name} has its years twice or more, in rows "
                    f"that differ in {entry.names[0]}: {listing([picks.describe(entry, c) for c in codes])}. "
                    f'Choose one, as in select = {{ "{entry.names[0]}" = "{codes[0]}" }}.'
                )

    def _gaps(
        self, name: str, known: list[int], points: dict[int, Point], values: dict[int, float], per_year: int
    ) -> list[str]:
        problems = []
        for before, after in pairwise(known):
            if after == before + 1:
                continue
            span = "-".join(
                dict.fromkeys(period_name(serial, per_year) for serial in (before + 1, after - 1))
            )
            point = points.get(before + 1, points[after])
            place = self.table.where(point.row, point.column)
            if not self.source.interpolate:
                problems.append(
                    f"{place}: {name} has a gap, with no value for {span}. "
                    "Fill it in, or set interpolate = true."
                )
            elif self.source.interpolate == "growth" and not min(values[before], values[after]) > 0:
                problems.append(
                    f"{place}: {name} cannot grow at a constant rate over {span}, as the values on both "
                    'sides must be positive. Use interpolate = "linear".'
                )
        return problems

    def _time_place(self, point: Point) -> str:
        column = self.found.time_column
        return self.table.where(point.row, point.column if column is None else column)

    def _whole(self, points: list[Point]) -> str:
        """The place of a series: its column if it has one to itself, or else its first row."""
        if (
            self.found.time_column is not None
            and len(points) == len(self.table)
            and not self.table.has("value")
        ):
            return f"{self.table.name}, column {self.table.columns[points[0].column]}"
        return self.table.where(points[0].row)


def _least_firm(origins: set[str]) -> str:
    return next((origin for origin in reversed(ORIGINS) if origin in origins), "")


def _between(series: Series, first: int, last: int) -> Series:
    part = slice(max(first - series.years[0], 0), max(last + 1 - series.years[0], 0))
    return replace(series, years=series.years[part], values=series.values[part])


def _filled(known: list[int], values: np.ndarray, method: bool | str) -> np.ndarray:
    """A value for every period from the first known one to the last. Known values stay exact."""
    periods = np.arange(known[0], known[-1] + 1)
    if len(periods) == len(known):
        return values
    with np.errstate(all="ignore"):
        if method == "growth":
            filled = np.exp(np.interp(periods, known, np.log(values)))
        else:
            filled = np.interp(periods, known, values)
    filled[np.array(known) - known[0]] = values
    return filled


def _to_years(start: int, values: np.ndarray, per_year: int, method: str | None) -> tuple[int, np.ndarray]:
    """The first year and the yearly values. Years at the ends that lack a period they need are left out."""
    if per_year == 1:
        return start, values
    skip = ((per_year - 1 if method == "last" else 0) - start) % per_year
    first, values = (start + skip) // per_year, values[skip:]
    if method in ("first", "last"):
        return first, values[::per_year]
    years = values[: len(values) // per_year * per_year].reshape(-1, per_year)
    return first, years.sum(axis=1) if method == "sum" else years.mean(axis=1)
