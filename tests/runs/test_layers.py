"""Imports run downward only."""

import re

import pytest
from support import ROOT

ALLOWED = {
    "data": {"data"},
    "solvers": {"solvers"},
    "formulations": {"formulations", "solvers", "data"},
    "runs": {"runs", "formulations", "solvers", "data"},
}


@pytest.mark.parametrize("layer", ALLOWED)
def test_a_layer_imports_only_those_below_it(layer):
    source = "\n".join(path.read_text("utf-8") for path in (ROOT / layer).rglob("*.py"))
    assert set(re.findall(r"(?m)^\s*(?:from|import) nordemand\b\.?(\w*)", source)) <= ALLOWED[layer]
