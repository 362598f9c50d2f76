"""What users stored with an earlier release opens whole. The files under stored/ never change."""

import shutil
from pathlib import Path

import pytest

import nordemand

STORED = sorted((Path(__file__).parent / "stored").iterdir())


@pytest.mark.parametrize("stored", STORED, ids=lambda path: path.name)
def test_run_files_still_run_and_result_folders_still_load(stored, tmp_path):
    folder = shutil.copytree(stored, tmp_path / "copy")
    old, new = nordemand.load(folder / "results"), nordemand.run(folder / "run.toml")
    assert set(old.tables) == {path.stem for path in (stored / "results").glob("*.csv")}
    for result in (old, new):
        # Cobb-Douglas: a quarter of 100 buys 10 units at a price of 2.5.
        assert list(result["PCfuel"]) == pytest.approx([2.5, 2.5])
        assert list(result["Cother"]) == pytest.approx([75, 50])
    assert list(new.duals.dual) == pytest.approx(list(old.duals.dual))
    assert old.save(tmp_path / "again")[-2].name == "report.html"
    assert new.save(folder / "results", report=False)
