"""What belongs to one model: the fleet, the utility tree, transport by mode, and the cost functions."""

from __future__ import annotations

from collections.abc import Iterator

from .. import charts
from ..blocks import Block, Table, Text, counted, fixed, level, listing, words
from ..charts import BLUE, GREY, Line
from ..view import Row, Run, Series, bare, grouped, pick, some_years

_MOST_GOODS, _MOST_NODES, _MOST_TYPES = 14, 300, 18
MODES = {"TTVEI": "Road", "TTLUFT": "Air", "TTBANE": "Rail", "TTSJO": "Sea", "TTPOST": "Post and telecom"}
_INPUTS = {"M": "materials", "U": "energy", "L": "labour", "K": "capital", "E": "electricity", "F": "oil"}


def _percent(values: list[float | None]) -> list[float | None]:
    return [None if x is None else 100 * x for x in values]


def car_types(run: Run) -> dict[str, list[Row]]:
    rows = run.rows("fleet", "type", "label", "year", "share", "stock", "purchases")
    return {f"{words(label)} ({code})": own for (code, label), own in grouped(rows, "type", "label").items()}


def fleet(run: Run) -> Iterator[Block]:
    if not (types := car_types(run)):
        return
    shown = dict(list(types.items())[:_MOST_TYPES])
    years, volume = pick(next(iter(types.values())), "year"), "million NOK, fixed prices"
    draw = charts.areas if len(years) > 1 else charts.lines

    def lines(column: str) -> list[Line]:
        return [Line(name, years, pick(own, column)) for name, own in shown.items()]

    shares = [Line(line.name, years, _percent(line.y)) for line in lines("share")]
    yield draw("Share of car services", shares, "percent")
    before = {name: run.series(f"share31{own[0]['type']}") for name, own in shown.items()}
    if all(before.values()) and any(series and series.moved for series in before.values()):
        base = [Line(name, years, _percent(series.baseline)) for name, series in before.items() if series]
        yield draw("The same in the baseline", base, "percent")
    yield draw("Stock of cars (hc31)", lines("stock"), volume)
    sold = any((x or 0) < -1e-3 for line in lines("purchases") for x in line.y)
    note = "Below zero, households sell cars at the price of new ones." * sold
    yield charts.lines("Purchases of cars (c30)", lines("purchases"), volume, note=note)
    chosen = some_years(years)
    rows = [
        [name, *(fixed(100 * row["share"], 1) for row in own if row["year"] in chosen)]
        for name, own in types.items()
    ]
    yield Table("Share of car services, percent", ["Type", *map(str, chosen)], rows, file="fleet.csv")


def shares(run: Run) -> dict[str, Series]:
    """The budget shares, by the name of the good."""
    found = run.each(name for name in run.variables if bare(name).startswith("SHARE."))
    return {
        f"{series.label.partition(': ')[2]} ({bare(series.name).removeprefix('SHARE.')})": series
        for series in found
        if series.yearly
    }


def budget_shares(run: Run) -> Iterator[Block]:
    if not (goods := shares(run)):
        return
    years = next(iter(goods.values())).years
    largest = sorted(goods, key=lambda name: -goods[name].values[-1])[:_MOST_GOODS]
    ends = {str(years[k]): _percent([goods[name].values[k] for name in largest]) for k in (0, -1)}
    note = f"The {len(largest)} largest of {counted(len(goods), 'good')}." * (len(goods) > len(largest))
    yield charts.bars(
        "Share of spending", largest, ends, "percent", colours=(GREY, BLUE)[-len(ends) :], note=note
    )
    if any(series.moved and series.baseline[-1] is not None for series in goods.values()):
        title = f"Change from the baseline in {years[-1]}"
        moves = {name: series.values[-1] - series.baseline[-1] for name, series in goods.items()}
    else:
        title = f"Change from {years[0]} to {years[-1]}"
        moves = {name: series.values[-1] - series.values[0] for name, series in goods.items()}
    if any(map(level, moves.values())):
        most = sorted(
            sorted(moves, key=lambda name: -abs(moves[name]))[:_MOST_GOODS], key=lambda n: -moves[n]
        )
        values = {title: _percent([moves[name] for name in most])}
        yield charts.bars(title, most, values, "percentage points", note="The largest changes." * bool(note))


def _divided(nodes: list[Row]) -> dict[str, float]:
    """Each nest's spending, divided among its members in proportion. Parents come before their members."""
    sizes = {node["node"]: max(node["spending_first_year"] or 0.0, 0.0) for node in nodes}
    for parent, members in grouped(nodes, "parent").items():
        if parent in sizes and (total := sum(sizes[member["node"]] for member in members)):
            sizes |= {member["node"]: sizes[member["node"]] * sizes[parent] / total for member in members}
    return sizes


def tree(run: Run) -> Iterator[Block]:
    columns = ("node", "parent", "label", "sigma", "omega", "spending_first_year", "spending_last_year")
    if not (nodes := run.rows("nests", *columns)):
        return
    first, last = run.info.get("years") or ("first year", "last year")
    depth: dict[str, int] = {}
    for node in nodes:
        depth[node["node"]] = depth.get(node["parent"], -1) + 1
    deepest = sorted(depth.values())[_MOST_NODES] - 1 if len(nodes) > _MOST_NODES else 7
    shown = [node for node in nodes if depth[node["node"]] <= min(max(deepest, 1), 7)][:_MOST_NODES]
    place, parents = {node["node"]: k for k, node in enumerate(shown)}, set(pick(shown, "parent"))
    sizes = _divided(shown)
    yield charts.icicle(
        f"Spending in {first}, and substitution within each nest",
        [(n["label"] or n["node"], "" if n["sigma"] is None else f"σ = {n['sigma']:.2f}") for n in shown],
        [place.get(node["parent"]) for node in shown],
        [0.0 if node["node"] in parents else sizes[node["node"]] for node in shown],
        "Each box is as tall as its spending, and divides into those to its right. Click to enlarge.",
    )
    header = ["Nest or good", "Code", "σ", "ω", f"Spending {first}", f"Spending {last}"]
    note = (
        "σ (SIG) is the elasticity of substitution among a nest's members, and ω (OM) a member's marginal "
        "share of its nest. Spending is in million NOK at current prices, by residents."
    )
    nests = [node for node in nodes if node["sigma"] is not None]
    for title, own in (("The nests", nests), ("All nests and goods", nodes)):
        rows = [
            [n["label"], n["node"], fixed(n["sigma"], 2), fixed(n["omega"], 3), *(n[c] for c in columns[5:])]
            for n in own
        ]
        depths = [depth[node["node"]] for node in own]
        yield Table(title, header, rows, note, "nests.csv", folded=own is nodes, depths=depths)


def modes(run: Run) -> list[Line]:
    return [
        Line(f"{MODES[s.name]} ({s.name})", s.years, s.values) for s in run.each(MODES) if s.name in MODES
    ]


def transport(run: Run) -> Iterator[Block]:
    if run.info.get("model") != "tran" or not (total := run.series("TT")):
        return
    draw = charts.areas if len(total.years) > 1 else charts.lines
    yield draw("Total transport by mode", modes(run), total.unit)
    kinds = [Line(series.title, series.years, series.values) for series in run.each(["TE", "T"])]
    yield draw("Own and hired transport", kinds, total.unit)
    industries = [
        s for s in run.each(n for n in run.variables if n.startswith("TT")) if "(industry)" in s.label
    ]
    names = [s.title.partition(": ")[2].replace(" (industry)", "") for s in industries]
    ends = {str(total.years[k]): [series.values[k] for series in industries] for k in (0, -1)}
    yield charts.bars("Total transport by industry", names, ends, total.unit, colours=(GREY, BLUE), wide=True)
    rows = [
        [
            words(name),
            len(own),
            sum(pick(own, "holds")),
            max(abs(x or 0.0) for x in pick(own, "relative_gap")),
        ]
        for name, own in grouped(
            run.rows("identities", "identity", "relative_gap", "holds"), "identity"
        ).items()
    ]
    header = ["Identity", "Sectors and years", "Of which it holds in", "Largest relative gap"]
    yield Table("Checks on the data", header, rows)


def price_elasticities(run: Run) -> Iterator[Block]:
    table = run.table("price_elasticities", "sector", "year", "kind", "quantity", "price", "value")
    if not table:
        return
    # Each elasticity's last row is its last year's.
    cells = {
        key: (table.values("value", parts[-1:])[-1], table.values("year", parts[-1:])[-1])
        for key, parts in table.groups("sector", "kind", "quantity", "price").items()
    }
    sectors = list(dict.fromkeys(key[0] for key in cells))
    year = next(iter(cells.values()))[1]
    when = f" in {year}" * (year is not None)

    def named(code: str) -> str:
        return f"{words(_INPUTS[code])} ({code})" if code in _INPUTS else code

    if len(sectors) == 1:
        rows = list(dict.fromkeys(key[2] for key in cells))[:20]
        values = [[cells.get((sectors[0], "gross", i, k), [None])[0] for k in rows] for i in rows]
        names, note = list(map(named, rows)), "The use of each row's input, for 1 % on each column's price."
        yield charts.matrix(f"Gross price elasticities{when}", names, names, values, note)
    else:
        own = list(dict.fromkeys(key[1:3] for key in cells if key[2] == key[3]))[:14]
        values = [[cells.get((j, kind, i, i), [None])[0] for kind, i in own] for j in sectors[:60]]
        names = [named(i) + ", net" * (kind == "net") for kind, i in own]
        note = "Gross, unless marked net. price_elasticities.csv has all, with the cross elasticities."
        yield charts.matrix(
            f"Own-price elasticities{when}", [f"Sector {j}" for j in sectors[:60]], names, values, note
        )
    if tests := run.rows("concavity", "sector", "concave"):
        failed = list(dict.fromkeys(str(row["sector"]) for row in tests if not row["concave"]))
        where = f" It is not in sector{'s' * (len(failed) > 1)} {listing(failed, 30)}." * bool(failed)
        yield Text(
            f"The cost function is concave at {sum(pick(tests, 'concave'))} of {len(tests)} points.{where}"
        )


def cost_coefficients(run: Run) -> Iterator[Block]:
    rows = run.rows("coefficients", "sector")
    levels = {
        "Materials, energy, labour and capital": ("C",),
        "Electricity and oil, and corrections": ("B", "ETA"),
        "Base-year prices of labour and capital": ("P",),
    }
    for title, letters in levels.items():
        columns = [name for name in (rows[0] if rows else ()) if name.startswith(letters)]
        cells = [[row["sector"], *(fixed(row[name], 4) for name in columns)] for row in rows]
        yield Table(
            title, ["Sector", *columns], [row for row in cells if any(row[1:])], file="coefficients.csv"
        )
