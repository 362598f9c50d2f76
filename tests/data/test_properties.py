"""Tables written in many forms must read back as the numbers they were made from."""

import contextlib
import csv
import datetime
import io
import math
import tempfile
from pathlib import Path
from unittest import mock

import openpyxl
import pandas as pd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from nordemand.data import formats, large
from nordemand.data.cells import guard, unguard
from nordemand.data.errors import InputError
from nordemand.data.series import read_series
from nordemand.data.source import SeriesSource


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


@st.composite
def tables(draw):
    names = draw(st.lists(st.sampled_from(["PC12", "PC14B", "Strøm", "pol1441.0"]), min_size=1, unique=True))
    first, count = draw(st.integers(1950, 2050)), draw(st.integers(1, 12))
    cents = st.one_of(st.integers(-(10**9), 10**9), st.integers(1990, 2030).map(lambda year: year * 100))
    return {name: {year: draw(cents) / 100 for year in range(first, first + count)} for name in names}


def grid(draw, table, number, year):
    years = list(next(iter(table.values())))
    time = draw(st.sampled_from(["year", " YEAR ", "År"]))
    layout = draw(st.sampled_from(["down", "across", "long"]))
    if layout == "down":
        rows = [[time, *table], *([year(y), *(number(v[y]) for v in table.values())] for y in years)]
    elif layout == "across":
        corner = draw(st.sampled_from(["variable", "", "vare"]))
        rows = [[corner, *map(year, years)], *([n, *map(number, v.values())] for n, v in table.items())]
    else:
        rows = [["Variable", time, "value "]]
        rows += [[n, year(y), number(v[y])] for n, v in table.items() for y in years]
    rows[1:] = draw(st.permutations(rows[1:]))
    if draw(st.booleans()):
        rows.insert(draw(st.integers(1, len(rows))), [])
    above = draw(st.sampled_from([[], [["Priser på strøm, 2004-2060"]], [["Tabell 3: priser i 2020"], []]]))
    below = draw(st.sampled_from([[], [["Kilde: SSB, tabell 03014"]], [[], ["1) Foreløpige tall"], ["SSB"]]]))
    return above + rows + below


def read(content, name="t"):
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / name).write_bytes(content)
        found = read_series(SeriesSource(file=name), Path(folder))
    return {s.name: dict(zip(s.years, s.values.tolist(), strict=True)) for s in found}


def as_csv(draw, table):
    decimal, minus = draw(st.sampled_from(".,")), draw(st.sampled_from("-−"))
    thousands = draw(st.sampled_from(["", " ", "\xa0", "," if decimal == "." else "."]))
    codec = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"] + ["cp1252"] * (minus == "-")))
    year = draw(st.sampled_from(["{}", "{}" + decimal + "0", "{}-01-01", "31.12.{}", "{}-01-01 00:00:00"]))
    signs = str.maketrans({",": thousands, ".": decimal, "-": minus})
    stream = io.StringIO()
    csv.writer(
        stream,
        delimiter=draw(st.sampled_from(",;\t")),
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows(grid(draw, table, lambda x: f"{x:,.2f}".translate(signs) if x else "-", year.format))
    return stream.getvalue().encode(codec)


@seeded(300)
@given(tables(), st.data())
def test_text_forms(table, data):
    assert read(as_csv(data.draw, table)) == table


@seeded(80)
@given(tables(), st.data())
def test_text_forms_in_blocks(table, data):
    with (
        mock.patch.object(formats, "LARGE_BYTES", 0),
        mock.patch.multiple(large, BLOCK_CHARACTERS=100, EDGE_CHARACTERS=150),
    ):
        assert read(as_csv(data.draw, table)) == table


@seeded(40)
@given(tables(), st.data())
def test_workbooks(table, data):
    year = data.draw(st.sampled_from([int, str, lambda y: datetime.date(y, 1, 1)]))
    number = data.draw(st.sampled_from([float, lambda x: f"{x:.2f}".replace(".", ",")]))
    indent = data.draw(st.integers(0, 2))
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in grid(data.draw, table, number, year):
        book.active.append([None] * indent + row)
    book.save(stream)
    assert read(stream.getvalue()) == table


@seeded(20)
@given(tables())
def test_parquet(table):
    assert read(pd.DataFrame(table).to_parquet()) == table


@seeded(300)
@given(
    st.lists(
        st.sampled_from([*',;\t\n\n"-. ø{', "year", "2004", "2005", "2004K1", "1", "value", "variable", "A"])
    )
)
def test_any_text_gives_sound_series_or_an_input_error(parts):
    with contextlib.suppress(InputError):
        for values in read("".join(parts).encode()).values():
            assert list(values) == list(range(min(values), max(values) + 1))
            assert all(map(math.isfinite, values.values()))


@seeded(300)
@given(st.text("'\"=+-@; \t\n\ra1"))
def test_the_formula_guard_is_reversible(text):
    assert unguard(guard(text)) == text
    assert not any(cell.startswith(("=", "@")) for cell in guard(text).split(";"))
