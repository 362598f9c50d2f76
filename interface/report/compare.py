"""Several result folders in one report."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from nordemand.data.errors import InputError, Problems
from nordemand.data.folder import read_folder, write_folder
from nordemand.runs.outcome import RESULTS, Outcome, columns, figure

from ..version import __version__
from .blocks import Page, listing
from .sections import fits, opening, side_by_side
from .sections.side_by_side import Comparison
from .single import section
from .view import Run

MOST_RUNS = 24


def _read(folders: Sequence[Path], out: Path) -> list[Run]:
    if not 2 <= len(folders) <= MOST_RUNS:
        raise InputError(f"compare takes from 2 to {MOST_RUNS} result folders, not {len(folders)}.")
    runs, problems = [], Problems()
    places = Counter(folder.resolve() for folder in folders)
    for folder in folders:
        with problems.collect():
            if places[folder.resolve()] > 1:
                raise InputError(f"{folder}: this folder is named twice. Name each once.")
            if folder.resolve() == out.resolve():
                raise InputError(f"{out}: the comparison would replace these results. Choose another --out.")
            tables, info = read_folder(folder)
            if info.get("task") == "compare":
                raise InputError(f"{folder}: this is a comparison. Name the folders of the runs themselves.")
            tables.pop("households", None)
            runs.append(Run(Outcome(dict(tables), info)))
    problems.raise_any()
    return runs


def _labels(folders: Sequence[Path], runs: Sequence[Run]) -> list[str]:
    """The shortest names that tell the runs apart."""
    own = [
        run.name if "." not in run.name else folder.resolve().name
        for folder, run in zip(folders, runs, strict=True)
    ]
    choices = (own, [folder.resolve().name for folder in folders], list(map(str, folders)))
    return next(names for names in choices if len(set(names)) == len(names))


def _answer(comparison: Comparison) -> str:
    if (measure := comparison.telling) is None:
        if comparison.measures:
            return "The runs end with the same values of their main variables."
        return "The runs have no main variable in common, so each one's own answer is given below."
    values = measure.latest
    low, high = min(values, key=values.__getitem__), max(values, key=values.__getitem__)
    when, unit = f" in {measure.year}" * (measure.year is not None), f" {measure.unit}" * bool(measure.unit)
    return f"{measure.title}{when}: from {figure(values[low])}{unit} in {low} to {figure(values[high])} in {high}."


def compare_folders(folders: Sequence[Path], out: Path) -> list[Path]:
    """Write report.html, and comparison.csv with the variables that it sets side by side."""
    from .page import html

    folders, out = list(map(Path, folders)), Path(out)
    runs = _read(folders, out)
    labels = _labels(folders, runs)
    named = (label + " (synthetic)" * run.synthetic for label, run in zip(labels, runs, strict=True))
    comparison = Comparison(dict(zip(named, runs, strict=True)))
    made_up = [label for label, run in zip(labels, runs, strict=True) if run.synthetic]
    page = Page(
        title=f"Comparison of {listing(labels, 4)}",
        subject=" · ".join(dict.fromkeys(filter(None, (run.info.get("title") for run in runs)))),
        description="",
        answer=_answer(comparison),
        cards=side_by_side.cards(comparison),
        sections=[],
        notices=[f"{listing(made_up, 8)}: {opening.SYNTHETIC}"] * bool(made_up)
        + [f"{label}: {notice}" for label, run in comparison.runs.items() for notice in fits.notices(run)],
        warnings=[
            f"{label}: {text}"
            for label, run in comparison.runs.items()
            for text in run.info.get("warnings", ())
        ],
        version=__version__,
    )
    for title, make in side_by_side.SECTIONS.items():
        page.sections += section(title, make, comparison)
    rows = [
        (label, measure.name, *point, series.unit, series.label)
        for measure in comparison.measures
        for label, series in measure.series.items()
        for point in zip(series.years, series.values, series.baseline, strict=True)
    ]
    info = {"name": page.title, "task": "compare", "status": "solved", "answer": page.answer}
    facts = {
        "warnings": page.warnings,
        "synthetic": bool(made_up),
        "folders": dict(zip(comparison.runs, map(str, folders), strict=True)),
    }
    tables = {"comparison": columns(("run", *RESULTS), rows)}
    return write_folder(out, tables, info | facts, {"report.html": html(page)})
