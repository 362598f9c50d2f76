"""StatBank's workbooks and CSV files as downloaded. Totals are those of the list of sources beside them."""

import pandas as pd
import pytest

SPENDING = "Expenditure (NOK)"
DIVISIONS = [f"{n:02}" for n in range(1, 14)]


@pytest.fixture
def picked(outside, series, notes):
    def picked(pattern, pick, **settings):
        (path,) = (outside / "norway").glob(f"*/{pattern}*")
        found = series(path, variables={"X": pick}, **settings)["X"]
        assert not notes
        return found

    return picked


@pytest.mark.parametrize(
    ("table", "pick", "year", "total"),
    [
        ("14100", ["Total", SPENDING], 2022, 554_585),
        ("14100", ["04.5.1", SPENDING], 2022, 32_173),
        ("14156", ["Total", "All households", SPENDING], 2022, 554_585),
        ("14156", ["Total", "41", SPENDING], 2022, 364_673),
        ("14157", {"*": ["Total", "41", SPENDING], "C": "0"}, 2022, 347_000),
        ("14152", ["Total", "All households", SPENDING], 2022, 554_585),
        ("14161", ["Total", "All municipalities", SPENDING], 2022, 554_585),
        ("10573", ["Totalt energiforbruk (kWh)", "Alle bygningstyper"], 1995, 23_633),
        ("07337", ["Lpriser", "nrtot"], 2012, 811_741),
        ("09170", ["Prob", "A64NP2X01"], 2012, 32_326),
    ],
)
def test_single_figures(picked, table, pick, year, total):
    assert picked(f"ssb_{table}", pick, years=[year, year]) == {year: total}


@pytest.mark.parametrize(
    ("table", "group", "total", "rounding"),
    [("14100", [], 554_585, 2), ("14156", ["41"], 364_673, 1), ("14152", ["Living alone"], 390_228, 2)],
)
def test_divisions_sum_to_the_total(picked, table, group, total, rounding):
    assert picked(f"ssb_{table}", [*DIVISIONS, *group, SPENDING])[2022] == pytest.approx(total, abs=rounding)


def test_population_with_time_in_the_rows(picked):
    found = picked("ssb_07459", [*(f"Sentr{n}" for n in range(1, 7)), "Males", "Females", "H17", "H18"])
    assert (min(found), max(found), found[2022]) == (1986, 2024, 5_425_270)


@pytest.mark.parametrize(("table", "code"), [("06070", "Husholdninger"), ("10986", "Privathusholdninger")])
def test_households(outside, series, table, code):
    (path,) = (outside / "norway").glob(f"*/ssb_{table}*")
    found = series(path, select=code, years=[2022, 2022])
    assert sum(values[2022] for values in found.values()) == 2_545_902


def test_income_deciles(outside, series):
    (path,) = (outside / "norway").glob("*/ssb_12563*")
    select = {"*": ["Percentage households", "Total income"], "I": "1.1.3"}
    shares = series(path, select=select, years=[2022, 2022])
    assert len(shares) == 10
    assert sum(values[2022] for values in shares.values()) == pytest.approx(100, abs=0.5)


def test_consumer_price_weights_sum_to_1000(outside, series):
    (path,) = (outside / "norway").glob("*/ssb_03013_cpi_weights*")
    for year in (1980, 2000, 2024):
        found = series(path, years=[year, year])
        assert sum(values[year] for values in found.values()) == pytest.approx(1000, abs=0.2)


@pytest.mark.parametrize(
    ("level", "count"), [("divisions", 13), ("groups", 39), ("classes", 59), ("items", 122)]
)
def test_monthly_price_changes_against_pandas(outside, series, level, count):
    (path,) = (outside / "norway").glob(f"*/ssb_03013_cpi_12m_change_{level}.csv")
    expected = pd.read_csv(path, index_col=0).filter(like="2024M").mean(axis=1, skipna=False)
    found = series(path, annual="mean", years=[2024, 2024])
    assert len(expected) == count
    assert {name: values[2024] for name, values in found.items()} == pytest.approx(
        expected.dropna().to_dict()
    )


def test_quarterly_power_prices_against_pandas(outside, picked):
    (path,) = (outside / "norway").glob("*/ssb_14491*")
    frame = pd.read_csv(path, sep=";", skiprows=2, encoding="latin-1").head(52)
    expected = frame.iloc[:, 2].astype(float).groupby(frame["kvartal"].str[:4].astype(int)).mean()
    assert picked("ssb_14491", ["1", frame.columns[2]], annual="mean") == pytest.approx(expected.to_dict())


def test_years_merged_over_their_rows(picked):
    assert picked("air_emissions_households", ["CO2", "Transport"])[2021] == pytest.approx(3906, abs=0.5)
