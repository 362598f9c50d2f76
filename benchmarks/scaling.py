"""Time and memory for ten times the years, and ten times the goods."""

from __future__ import annotations

import json
import sys
import tempfile
from pathlib import Path
from statistics import median

from processes import measure


def years(folder: Path, count: int) -> str:
    return f'extends = "consumer/path1"\nyears = [2004, {2003 + count}]\n'


def goods(folder: Path, count: int) -> str:
    """Nests of five goods under one top nest."""
    rows = ["node,parent,sigma,gamma0", "all,,0.8,"]
    for nest in range(count // 5):
        rows += [f"n{nest},all,{0.3 + nest % 7 / 4},", *(f"g{nest}_{k},n{nest},,0.{k}" for k in range(5))]
    (folder / "tree.csv").write_text("\n".join(rows))
    return (
        'model = "consumer"\noptions = { tree = "tree.csv" }\nset = { VCall = 10000 }\n'
        'path = [{ variable = "PCg*_1", growth = 1 }, { variable = "VCall", growth = 2 }]\n'
    )


def main() -> None:
    folder = Path(tempfile.mkdtemp())
    command = [sys.executable, "-m", "nordemand", "run", "run.toml", "--no-report", "--out", "out"]
    for case, size in ((years, 57), (goods, 50)):
        found = []
        for count in (size, 10 * size):
            (folder / "run.toml").write_text(case(folder, count))
            runs = [measure(command, folder) for _ in range(3)]
            variables = json.loads((folder / "out/run.json").read_text())["free_variables"]
            found.append((median(run.seconds for run in runs), max(run.megabytes for run in runs)))
            print(
                "{} {}, {} equations: {:.2f} s, {:.0f} MB".format(count, case.__name__, variables, *found[-1])
            )
        time, memory = (large / small for small, large in zip(*found, strict=True))
        print(f"  ten times: {time:.1f} x the time, {memory:.1f} x the memory")


if __name__ == "__main__":
    main()
