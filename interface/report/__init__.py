"""report.html, comparisons of runs, figures and notebook display."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..result import Result


def notebook_html(result: Result) -> str:
    return f"<p>{escape(str(result.info.get('answer', '')))}</p>{result.summary.to_html(index=False)}"


def render(result: Result) -> str:
    title = escape(str(result.info.get("name")))
    return f'<!doctype html><meta charset="utf-8"><title>{title}</title><h1>{title}</h1>{notebook_html(result)}'
