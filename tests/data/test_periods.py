"""Parts of a year in every spelling, made into years. Expected values come from pandas or from arithmetic."""

import numpy as np
import pandas as pd
import pytest

QUARTERS = [(year, part) for year in (2010, 2011) for part in (1, 2, 3, 4)]
SUMS = {2010: 1 + 2 + 3 + 4, 2011: 5 + 6 + 7 + 8}
MONTHS = ["jan", "feb", "mars", "april", "mai", "juni", "juli", "aug.", "sept", "okt", "nov", "des"]


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("år;kvartal", "{y};{q}"),
        ("Quarter;Year", "Q{q};{y}"),
        ("year;period", "{y};K{q}"),
        ("år;del", "{y};{q}. kvartal"),
        ("year;quarter", "{y};{y}Q{q}"),
        ("year;period", "{y};{q}"),
        ("year;month", "{y};{m}"),
        (";", "{y};K{q}"),
        ("tid", "Q{q} {y}"),
        ("tid", "{q}. kvartal {y}"),
        ("tid", "{y}K{q} - {y}K{q}"),
    ],
)
def test_quarters(series, problems, notes, header, form):
    text = f"{header};A\n" + "".join(
        f"{form.format(y=y, q=q, m=3 * q)};{n}\n" for n, (y, q) in enumerate(QUARTERS, 1)
    )
    assert series(text, annual="sum") == {"A": SUMS}
    assert series(text, annual="last", variables={"B": "A"}) == {"B": {2010: 4, 2011: 8}}
    assert not notes
    assert ["by quarter" in problem for problem in problems(text, variables={"B": "A"})] == [True]


@pytest.mark.parametrize(
    "text",
    [
        "year;quarter;A\n2010;1;1\n;2;2\n;3;3\n;4;4\n2011;1;5\n;2;6\n;3;7\n;4;8\n",
        ";2010;;;;2011;;;\n;K1;K2;K3;K4;K1;K2;K3;K4\nA;1;2;3;4;5;6;7;8\n",
        "variable;quarter;2010;2011\nA;1;1;5\nA;2;2;6\nA;3;3;7\nA;4;4;8\n",
        "name;year;Q1;Q2;Q3;Q4\nA;2010;1;2;3;4\nA;2011;5;6;7;8\n",
        "name;2010 June;2010 December;2011 June;2011 December\nA;3;7;11;15\n",
        "tid;A\n2010-S1;3\n2010-S2;7\n2011-S1;11\n2011-S2;15\n",
    ],
)
def test_parts_in_other_places(series, text):
    assert series(text, annual="sum") == {"A": SUMS}


def test_months_by_name_and_one_part_alone(series, problems):
    text = "år;måned;A\n" + "".join(f"2010;{name};{n}\n" for n, name in enumerate(MONTHS, 1))
    assert series(text, annual="sum") == {"A": {2010: 78}}
    assert series(text, select="mai") == {"A": {2010: 5}}
    assert "no value for 2010M05" in problems(text.replace("2010;mai;5\n", ""), annual="sum")[0]


def test_quartiles_and_scenarios_are_not_parts_of_a_year(problems):
    text = "group;year;x\n" + "".join(f"Q{q};{y};1\n" for y, q in QUARTERS)
    assert "differ in group" in problems(text, variables={"A": "x"}, annual="mean")[0]


@pytest.mark.parametrize("annual", ["mean", "sum", "first", "last"])
@pytest.mark.parametrize(
    ("frequency", "form"),
    [
        ("D", "%d.%m.%Y"),
        ("D", "%m/%d/%Y"),
        ("D", "%d/%m/%Y"),
        ("D", "%Y%m%d"),
        ("D", "%Y;%m;%d"),
        ("B", "%Y-%m-%d"),
        ("W-MON", "%d %b %Y"),
        ("W-SUN", "%Y-%m-%d"),
        ("W-THU", "%GU%V"),
        ("W-THU", "%G-W%V"),
        ("W-THU", "%G;%V"),
    ],
)
def test_days_and_weeks(series, frequency, form, annual):
    dates = pd.date_range("2019-01-01", "2020-12-31", freq=frequency)  # 2020 has 366 days and 53 weeks
    values = pd.Series(np.random.default_rng(1).integers(1, 99, len(dates)), dates)
    header = ["dato", "år;uke", "year;month;day"][form.count(";")]
    text = f"{header};A\n" + "".join(f"{date:{form}};{value}\n" for date, value in values.items())
    assert series(text, annual=annual)["A"] == pytest.approx(values.groupby(dates.year).agg(annual).to_dict())


def daily(dates):
    return "date,A\n" + "".join(f"{date:%Y-%m-%d},2\n" for date in dates)


def test_missing_days(series, problems, notes):
    days = pd.date_range("2021-01-01", "2022-02-10")
    (problem,) = problems(daily(days.delete(range(40, 300, 9))), annual="sum")
    assert "no value for 2021-02-10" in problem and "28 more" in problem
    assert series(daily(days.delete(40)), annual="sum", interpolate=True) == {"A": {2021: 730}}
    assert not notes
    series(daily(days), annual="sum", extend="hold")
    assert "stops at 2022-02-10" in notes.pop()

    working = pd.bdate_range("2021-01-04", "2021-12-30").drop(pd.to_datetime(["2021-04-01", "2021-04-02"]))
    assert series(daily(working), annual="sum") == {"A": {2021: 2 * len(working)}}
    assert "no weekends" in notes.pop()
    assert "has a gap" in problems(daily(working[working.month != 7]), annual="mean")[0]


@pytest.mark.parametrize(
    "text",
    [
        "year,A\n2009 old basis,9\n2010,1\n2011,2\n",
        "year,A\n2000,9\n2001-2005,9\n2006 a,9\n2006 b,9\n2009,9\n2010,1\n2011,2\n2012 forecast,9\n",
        "year,A\n2009K4,9\n2010,1\n2011,2\n2012M01,9\n",
        "year,A\n2005,9\n2005,x\n2010,1\n2011,2\n",
        "variable,2000-2009,2010,2011,2012 - 2015\nA,9,1,2,9\n",
        "variable,2009 old,2010,2011\nA,9,1,2\n",
    ],
)
def test_faults_outside_the_years_do_not_count(series, text):
    assert (
        series(text, years=[2010, 2011]) == series(text, run_years=(2010, 2011)) == {"A": {2010: 1, 2011: 2}}
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,A\n2010,1\n2011,2\n2012 forecast,9\n", "'2012 forecast' is not a year"),
        ("year,A\n2010,1\n2011,2\n2005 - 2015,9\n", "'2005 - 2015' is not a year"),
        ("year,A\n2010,1\n2011,2\n2020,9\n", "has a gap"),
        ("year,A\n2000,1\n2011,2\n2012,9\n", "has a gap"),
    ],
)
def test_faults_that_reach_the_years_do(problems, text, message):
    assert message in problems(text, run_years=(2010, 2012), extend="hold")[0]


PX = 'CHARSET="ANSI";STUB="fuel";HEADING="t";VALUES("fuel")="A";VALUES("t")={};TIMEVAL("t")={};DATA={};'


@pytest.mark.parametrize(
    ("labels", "timeval", "data"),
    [
        (
            "2010 1. halvår,2010 2. halvår,2011 1. halvår,2011 2. halvår",
            'TLIST(H1),"20101","20102","20111","20112"',
            "3 7 11 15",
        ),
        ("vår 2010,høst 2010,vår 2011,høst 2011", 'TLIST(H1, "20101"-"20112")', "3 7 11 15"),
        ("høst 2011,vår 2011,høst 2010,vår 2010", 'TLIST(H1),"20101","20102","20111","20112"', "15 11 7 3"),
        ("2010/11,2011/12", 'TLIST(A1),"2010","2011"', "10 26"),
        ("2010-11,2011-12", 'TLIST(A1, "2010-2011")', "10 26"),
        ("a,b,c,d,e,f,g,h", 'TLIST(Q1, "20101"-"20114")', "1 2 3 4 5 6 7 8"),
    ],
)
def test_timeval_gives_the_periods(series, labels, timeval, data):
    values = ",".join(f'"{label}"' for label in labels.split(","))
    assert series(PX.format(values, timeval, data), annual="sum") == {"A": SUMS}


def test_one_month_of_each_year_stands_for_the_year_but_not_for_its_sum(series, problems, notes):
    text = "tid,A\n2010M02,1\n2011M02,2\n"
    assert series(text) == {"A": {2010: 1, 2011: 2}}
    assert "one month of each year" in notes[0]
    assert "has a gap" in problems(text, annual="sum")[0]
