"""Sweeps."""

from __future__ import annotations

from collections.abc import Iterator

from ..blocks import Block, Card
from ..view import Run


def cards(run: Run) -> list[Card]:
    return []


def sweep(run: Run) -> Iterator[Block]:
    yield from ()
