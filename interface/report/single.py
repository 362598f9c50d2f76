"""The report of one run."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator
from html import escape
from typing import TYPE_CHECKING, Any

from .blocks import Block, Section, Table, Text
from .sections import (
    closing,
    elasticities,
    fits,
    households,
    models,
    opening,
    others,
    paths,
    policy,
    reproduced,
    sweeps,
)
from .view import Run

if TYPE_CHECKING:
    from ..result import Result

Maker = Callable[[Any], Iterable[Block]]
# In the order of the page. A section that yields nothing is left out.
RESULTS: dict[str, Maker] = {
    "Published and reproduced": reproduced.reproduction,
    "Our own checks": reproduced.checks,
    "Sweep": sweeps.sweep,
    "Calibration": fits.calibration,
    "What determines the values": fits.identification,
    "Cost function fit": fits.cost_function,
    "Estimates": households.estimates,
    "What moves the objective": policy.sensitivities,
    "Elasticities": elasticities.elasticities,
    "Demand curves": elasticities.demand_curves,
    "Emissions": policy.emissions,
    "Constraints and shadow prices": policy.constraints,
    "Paths": paths.paths,
    "Main results": opening.main_results,
    "Contributions of the shocks": paths.contributions,
    "Car fleet": models.fleet,
    "Budget shares": models.budget_shares,
    "Utility tree": models.tree,
    "Transport by mode": models.transport,
    "Corrections": others.corrections,
    "Cost coefficients": models.cost_coefficients,
    "Price elasticities": models.price_elasticities,
    "Responses at each price level": households.price_levels,
    "Who loses": households.losers,
    "Groups of households": households.groups,
    "Demand for electricity": households.demand,
    "Heating and equipment": households.equipment,
    "Coefficients": households.coefficients,
    "Further results": others.unused_tables,
}
CLOSING: dict[str, Maker] = {
    "Assumptions": closing.assumptions,
    "Where the numbers come from": closing.sources,
    "The solver's check": closing.solver,
}


def _failure(what: str, error: Exception) -> str:
    text = f"{what} could not be drawn ({type(error).__name__}: {error}). The result files are not affected."
    logging.getLogger("nordemand").warning("Warning: %s", text)
    return text


def section(title: str, make: Maker, subject: Any, synthetic: bool = False) -> Iterator[Section]:
    """A section, if it has anything to show. A fault in it is reported, and costs only the rest of it."""
    found = Section(title, [], synthetic)
    try:
        found.blocks.extend(make(subject))
    except Exception as error:
        found.blocks.append(Text(_failure(f'The section "{title}"', error)))
    for chart in found.charts:
        chart.synthetic |= synthetic
    found.align()
    if found.rows:
        yield found


def result_sections(run: Run) -> Iterator[Section]:
    for title, make in RESULTS.items():
        yield from section(title, make, run, run.synthetic)


def render(result: Result) -> str:
    """report.html. It never raises, since the results are written after it."""
    try:
        from .page import html

        run = Run(result._outcome)
        page = opening.page(run)
        try:
            page.cards = opening.cards(run)
        except Exception as error:
            page.notices.append(_failure("The key numbers", error))
        page.sections += result_sections(run)
        for title, make in CLOSING.items():
            page.sections += section(title, make, run)
        return html(page)
    except Exception as error:
        name, answer = (escape(str(result.info.get(key, ""))) for key in ("name", "answer"))
        body = f"<h1>{name}</h1><p>{answer}</p><p>{escape(_failure('The report', error))}</p>"
        return f'<!doctype html><meta charset="utf-8"><title>{name}</title>{body}'


def notebook_html(result: Result) -> str:
    from .page import fragment

    run = Run(result._outcome)
    page = opening.page(run)
    shown: list[Block] = [opening.summary_table(run) if run.summary else others.as_it_is(run, run.names[0])]
    shown += [block for block in policy.constraints(run) if isinstance(block, Table)]
    return fragment(page, [*shown, Text(f"Tables: {', '.join(f'.{name}' for name in run.names)}")])
