"""Any table that no other section shows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from .. import charts
from ..blocks import MOST_ROWS, Block, Table, words
from ..charts import Line
from ..view import Frame, Run

_MOST_COLUMNS, _MOST_SHOWN = 12, 300
_FOLDED = ("matrix", "shadow_elasticities")
# Read as files. `households` may have millions of rows, and is personal.
_FILES_ONLY = ("summary", "inputs", "households", "parameters", "series")


def as_it_is(run: Run, name: str) -> Table:
    table = run.table(name)
    columns = table.names[:_MOST_COLUMNS]
    rows = list(zip(*(table.values(column, [slice(_MOST_SHOWN)]) for column in columns), strict=True))
    note = f"The first {len(columns)} of {len(table.names)} columns." * (len(table.names) > len(columns))
    folded = len(table) > MOST_ROWS and name in _FOLDED
    return Table(words(name), columns, rows, note, f"{name}.csv", folded, total=len(table))


def _over_years(name: str, table: Frame) -> Iterator[Block]:
    """A chart, if the table is a few series in long form."""
    if not table.has("year", "value") or not 0 < len(table) <= 20_000:
        return
    keys = [
        c
        for c in table.names
        if c not in ("unit", "label") and isinstance(table.values(c, [slice(1)])[0], str)
    ]
    groups = table.groups(*keys) if keys else {name: [slice(None)]}
    drawn = []
    for key, parts in groups.items():
        years, values = table.columns(parts, "year", "value")
        drawn.append(Line(", ".join(map(str, key)) if len(keys) > 1 else key, years, values))
    units = set(table.values("unit")) if table.has("unit") else {""}
    if (
        len(drawn) <= 8
        and len(units) == 1
        and all(len(set(line.x) - {None}) == len(line.x) > 1 for line in drawn)
    ):
        yield charts.lines(words(name), drawn, units.pop() or "")


def corrections(run: Run) -> Iterator[Block]:
    """Each of MSG-4's routines has its own columns here."""
    if "corrections" in run.names:
        yield replace(as_it_is(run, "corrections"), title="")


def unused_tables(run: Run) -> Iterator[Block]:
    for name in [name for name in run.names if name not in run.used and name not in _FILES_ONLY]:
        yield from _over_years(name, run.table(name))
        yield as_it_is(run, name)
    if not run.headline and run.variables:
        yield as_it_is(run, "results")
