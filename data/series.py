"""Yearly series from a table."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nordemand.data.errors import InputError
from nordemand.data.source import SeriesSource
from nordemand.data.table import read_table


@dataclass(frozen=True, eq=False)
class Series:
    name: str
    years: list[int]
    values: np.ndarray
    source: str
    places: dict[int, str]

    def where(self, year: int | None = None) -> str:
        return self.places.get(year or 0, self.places[self.years[0]])


def read_series(source: SeriesSource, base: Path) -> list[Series]:
    table = read_table(source, base, ["year"])
    long = table.has("variable")
    years = table.numbers("year").astype(int).tolist()
    origins = table.text("source") if table.has("source") else [""] * len(table)
    found: dict[str, dict[int, tuple[float, str, str]]] = {}
    for col in ["value"] if long else [c for c in table.columns if c.casefold() not in ("year", "source")]:
        names = table.text("variable") if long else [col] * len(table)
        for i, value in enumerate(table.numbers(col, True)):
            if not np.isnan(value):
                found.setdefault(names[i], {})[years[i]] = (value, table.where(i, col), origins[i])
    result = []
    for name, cells in found.items():
        span = list(range(min(cells), max(cells) + 1))
        if len(span) != len(cells):
            raise InputError(f"{table.name}: {name} has a gap.")
        values = np.array([cells[y][0] for y in span])
        result.append(Series(name, span, values, cells[span[0]][2], {y: cells[y][1] for y in span}))
    return result
