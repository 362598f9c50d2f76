"""SHE. The households themselves are never read: there may be millions."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from .. import charts
from ..blocks import Block, Signed, Table, Text, cell, change, tabulate, words
from ..charts import BLUE, GREY, RED, Line
from ..view import Run, grouped, pick

KWH, PRICE = "kWh a year", "øre per kWh"
_MOST_GROUPS = 30
_MEASURES = {"kwh_aggregate": "Aggregate", "kwh_market": "Market", "kwh_micro_mean": "Mean over households"}
_LOSING = {
    "share_losing": "Who lose, %",
    "mean_loss_of_losers": "Their mean loss, NOK",
    "largest_loss": "Largest loss, NOK",
}
_BLOCKS = ("delta", "alpha", "gamma11", "gamma12", "gamma13", "gamma14", "beta", "lambda", "sigma")


def estimates(run: Run) -> Iterator[Block]:
    rows = run.rows("estimates", "block", "variable", "estimate", "std_error", "robust_std_error", "p_value")
    if not rows:
        return
    yield Text("Maximum likelihood, in the units of the report's table 2.2. P-values use the robust errors.")
    known = [
        r for r in rows if r["block"] == "delta" and r["variable"] != "constant" and r["robust_std_error"]
    ]
    if known := known[:_MOST_GROUPS]:
        low, high = ([r["estimate"] + z * r["robust_std_error"] for r in known] for z in (-1.96, 1.96))
        title = "Effects on consumption (delta), with 95 % intervals"
        names, unit = [words(row["variable"]) for row in known], f"{KWH}, for one unit more"
        yield charts.intervals(title, names, pick(known, "estimate"), low, high, unit)
    for row in rows:
        row["label"] = (found := run.series(f"{row['block']}.{row['variable']}")) and found.label
        if (p := row["p_value"]) is not None:
            row["p_value"] = Signed(f"{p:.3f}" if p >= 0.0005 else "< 0.001")
    headings = {"block": "Block", "variable": "Variable", "label": "Meaning", "estimate": "Estimate"}
    headings |= {"std_error": "Std. error", "robust_std_error": "Robust", "p_value": "p-value"}
    yield tabulate("All coefficients", rows, headings, file="estimates.csv", most=120)


def coefficients(run: Run) -> Iterator[Block]:
    if run.info.get("model") != "she" or "estimates" in run.names:
        return
    sources = {row["variable"]: row["source"] for row in run.inputs}
    rows = [
        [s.name, s.label, s.values[0], s.baseline[0] if s.moved else None, sources.get(s.name)]
        for s in run.each(name for name in run.variables if name.partition(".")[0] in _BLOCKS)
    ]
    header = ["Coefficient", "Meaning", "Value", "Baseline", "Source"]
    yield Table("", header, rows, "In the units of the report's table 2.2.", "results.csv", most=120)


def losers(run: Run) -> Iterator[Block]:
    rows = run.rows("losers", "group", "households", "mean_loss", *_LOSING)
    headings = {"group": "Group", "households": "Households", "mean_loss": "Mean loss, NOK", **_LOSING}
    note = "Weighted, and in NOK a year. A loss comes from the price of electricity and from income alone."
    yield tabulate("", rows, headings, note=note, file="losers.csv", even=True)


def groups(run: Run) -> Iterator[Block]:
    table = run.rows("distribution", "by", "group", "kwh", "bill_share", "baseline_kwh", "loss", "loss_share")
    for by, everyone in islice(grouped(table, "by").items(), 4):
        rows, across = everyone[:_MOST_GROUPS], words(by)
        names, compared = pick(rows, "group"), rows[0]["baseline_kwh"] is not None
        note = f"The first {len(rows)} of {len(everyone)} groups." * (len(everyone) > len(rows))
        colours = (GREY, BLUE) if compared else (BLUE,)
        for title, column, unit in (
            ("Mean consumption", "kwh", KWH),
            ("Electricity bill", "bill_share", "percent of income"),
        ):
            values = {"Baseline": pick(rows, f"baseline_{column}")} if compared else {}
            values["This run"] = pick(rows, column)
            yield charts.bars(title, names, values, unit, across, colours=colours, note=note)
        for column, unit in (("loss", "NOK a year"), ("loss_share", "percent of income")) * compared:
            title, values = f"Loss against the baseline, {unit}", {"Loss": pick(rows, column)}
            yield charts.bars(title, names, values, unit, across, colours=(RED,), note="The group's mean.")
        if compared and "share_losing" in rows[0]:
            for title, column, unit in (
                ("Households that lose", "share_losing", "percent of the group"),
                ("Mean loss of those who lose", "mean_loss_of_losers", "NOK a year"),
            ):
                yield charts.bars(title, names, {title: pick(rows, column)}, unit, across, colours=(RED,))
        for row in everyone:
            row["change"] = change(row["kwh"], row["baseline_kwh"])
        headings = {"group": across, "households": "Households", "income": "Income, NOK", "kwh": "kWh"}
        headings |= {"change": "Change", "bill": "Bill, NOK", "bill_share": "Bill, % of income"}
        headings |= {"loss": "Loss, NOK", "loss_share": "Loss, % of income", "share_losing": "Who lose, %"}
        yield tabulate("Means by group", everyone, headings, file="distribution.csv", even=True)


def demand_curve(run: Run, name: str, column: str = "mean_kwh") -> list[Line]:
    rows = run.rows("demand_curve", "price_electricity", column)
    return [Line(name, pick(rows, "price_electricity"), pick(rows, column))] if rows else []


def demand(run: Run) -> Iterator[Block]:
    if run.info.get("model") != "she":
        return
    if curve := demand_curve(run, "All at one price"):
        price, kwh = run.series("mean_price"), run.series("mean_kwh")
        if price and kwh:
            curve.append(Line("This run's means", price.values, kwh.values, RED, "points"))
        across = f"Price of electricity, {PRICE}"
        yield charts.lines("Demand curve: mean consumption", curve, KWH, across)
        slopes = demand_curve(run, "Elasticity", "elasticity")
        yield charts.lines("Own-price elasticity along the curve", slopes, "elasticity", across)
    rows = [
        {"driver": words(driver), **{row["variable"]: row["value"] for row in own}}
        for driver, own in grouped(run.rows("elasticities", "variable", "driver", "value"), "driver").items()
    ]
    note = "Aggregate (3.4): each household faces its own prices. Market (3.5): all face the mean prices."
    yield tabulate(
        "Elasticities of consumption", rows, {"driver": "Driver", **_MEASURES}, note=note, even=True
    )
    rows = [
        row | {"driver": words(row["driver"]), "change": f"{cell(row['change'])} {row['unit']}"}
        for row in run.rows("aggregation", "driver", "change", "unit")
    ]
    headings = {"driver": "Driver", "change": "Change", "micro_mean": "Mean of households' elasticities"}
    headings |= {"aggregate": "Aggregate", "error_percent": "Error, %", "error_kwh": "Error, kWh"}
    yield tabulate(
        "The error of using households' mean elasticity for the aggregate", rows, headings, even=True
    )


def price_levels(run: Run) -> Iterator[Block]:
    rows = run.rows("responses", "point", "mean_price", "driver", "change", "unit", "aggregate", "micro_mean")
    for row in rows:
        row["level"] = f"{words(row['point'])}, {row['mean_price']:.0f} øre"
        row["step"] = f"{cell(row['change'])} {row['unit']}"
    for driver, own in grouped(rows, "driver").items():
        relative = [row for row in own if row["unit"] == "%"]
        names, what = pick(relative, "level"), words(driver).lower()
        values = {
            "Aggregate": pick(relative, "aggregate"),
            "Mean over households": pick(relative, "micro_mean"),
        }
        yield charts.bars(f"Elasticity to {what}", names, values, "elasticity", "", colours=(BLUE, GREY))
        title, values = f"Change in mean consumption for 1 % on {what}", {"kWh": pick(relative, "change_kwh")}
        yield charts.bars(title, names, values, KWH, "")
    rows = [row | {"driver": words(row["driver"])} for own in grouped(rows, "driver").values() for row in own]
    headings = {"driver": "Driver", "level": "Mean price", "step": "Change", "aggregate": "Aggregate"}
    headings |= {"micro_mean": "Mean over households", "change_kwh": "Change, kWh"}
    yield tabulate("Relative and absolute steps", rows, headings, file="responses.csv")


def equipment(run: Run) -> Iterator[Block]:
    if rows := run.rows("decomposition", "factor", "contribution_kwh"):
        rows = sorted(rows, key=lambda row: -(row["contribution_kwh"] or 0))[:_MOST_GROUPS]
        names, values = list(map(words, pick(rows, "factor"))), {"kWh": pick(rows, "contribution_kwh")}
        yield charts.bars("Contributions to mean consumption", names, values, KWH)
    if rows := run.rows("scenarios", "scenario", "item", "part", "mean_kwh", "difference_kwh"):
        totals = [row for row in rows if row["item"] == "scenario_total"]
        names, values = list(map(words, pick(totals, "scenario"))), {"kWh": pick(totals, "difference_kwh")}
        yield charts.bars("Change in mean consumption with other heating", names, values, KWH)
        rows = [row | {key: words(row[key]) for key in ("scenario", "item", "part")} for row in rows]
        headings = {"scenario": "Scenario", "item": "Change", "part": "Part", "mean_kwh": "Mean, kWh"}
        headings["difference_kwh"] = "Difference, kWh"
        yield tabulate("The heating scenarios in parts", rows, headings, file="scenarios.csv", folded=True)
