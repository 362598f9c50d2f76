"""Any table a user hands in, as named columns."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nordemand.data import limits
from nordemand.data.errors import InputError, Problems, did_you_mean
from nordemand.data.source import TableSource
from nordemand.data.text import read_text


class Table:
    def __init__(self, name: str, rows: list[tuple[int, list[str]]]) -> None:
        self.name = name
        self.columns = [c.strip() for c in rows[0][1]]
        self._rows = rows[1:]
        self._index = {c.casefold(): i for i, c in enumerate(self.columns)}

    def __len__(self) -> int:
        return len(self._rows)

    def has(self, col: str) -> bool:
        return col.strip().casefold() in self._index

    def text(self, col: str) -> list[str]:
        if not self.has(col):
            raise InputError(f"{self.name}: no column {col}.{did_you_mean(col, self.columns)}")
        i = self._index[col.strip().casefold()]
        return [cells[i].strip() if i < len(cells) else "" for _, cells in self._rows]

    def numbers(self, col: str, allow_missing: bool = False) -> np.ndarray:
        values, problems = np.full(len(self), np.nan), Problems()
        for i, cell in enumerate(self.text(col)):
            if cell or not allow_missing:
                try:
                    values[i] = float(cell)
                except ValueError:
                    problems.append(f"{self.where(i, col)}: {cell!r} is not a number.")
        problems.raise_any()
        return values

    def where(self, row_index: int, col: str = "") -> str:
        return f"{self.name}, row {self._rows[row_index][0]}" + (f", column {col}" if col else "")

    def frame(self) -> Any:
        import pandas as pd

        columns: dict[str, Any] = {}
        for col in self.columns:
            try:
                columns[col] = self.numbers(col, True)
            except InputError:
                columns[col] = self.text(col)
        return pd.DataFrame(columns)


def read_table(source: TableSource | str | Path, base: Path = Path(), required: Sequence[str] = ()) -> Table:
    source = source if isinstance(source, TableSource) else TableSource.model_validate(source)
    path = source.path(base)
    text = read_text(path, limits.TABLE_BYTES) if path else source.data.frame.to_csv(index=False)
    rows = [(i, r) for i, r in enumerate(csv.reader(io.StringIO(text)), 1) if any(r)]
    if not rows:
        raise InputError(f"{source.label(base)}: the file is empty.")
    table, problems = Table(source.label(base), rows), Problems()
    for col in required:
        with problems.collect():
            table.text(col)
    problems.raise_any()
    return table
