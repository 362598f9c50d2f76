"""Result folders."""

from __future__ import annotations

import csv
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from nordemand.data.errors import InputError

Columns = Any


def check_folder(folder: Path, names: Iterable[str]) -> None:
    ours = []
    if (folder / "run.json").exists():
        ours = [*json.loads((folder / "run.json").read_text("utf-8"))["files"], "run.json"]
    for name in names:
        if (folder / name).exists() and name not in ours:
            raise InputError(f"{folder / name} was not written by nordemand. Choose another folder.")


def write_folder(
    folder: Path,
    tables: Mapping[str, Columns],
    info: dict[str, Any],
    files: Mapping[str, str] = {},
    format: str = "csv",
) -> list[Path]:
    names = [*(f"{t}.csv" for t in tables), *files]
    check_folder(folder, names)
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as stream:
            writer = csv.writer(stream, lineterminator="\n")
            writer.writerow(table)
            writer.writerows(zip(*([v if v == v else None for v in table[c]] for c in table), strict=True))
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    (folder / "run.json").write_text(json.dumps({**info, "format": 1, "files": names}, indent=1), "utf-8")
    return [folder / name for name in [*names, "run.json"]]


def read_folder(folder: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    import pandas as pd

    info = json.loads((folder / "run.json").read_text("utf-8"))
    names = [name for name in info["files"] if name.endswith(".csv")]
    return {n[:-4]: pd.read_csv(folder / n, float_precision="round_trip") for n in names}, info
