"""Shared by the tests."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def outside(name):
    """A file of real public data kept beside the repository. Skips the test where there is none."""
    path = ROOT.parent / "shared" / "outside" / name
    if not path.exists():
        pytest.skip(f"the outside data file {name} is not on this machine")
    return path


def cli(*arguments, cwd):
    """Run the command as a user does."""
    command = [sys.executable, "-m", "nordemand", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, encoding="utf-8")


def wide(result, column="value"):
    """A result's yearly variables as a frame by year, and its scalars as a dict."""
    table = result.results
    scalars = table[table.year.isna()]
    series = table.dropna(subset="year").pivot(index="year", columns="variable", values=column)
    return series.set_axis(series.index.astype(int)), dict(
        zip(scalars.variable, scalars[column], strict=True)
    )
