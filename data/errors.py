"""Bad input: one exception that lists every problem found."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

SHOWN = 40


class InputError(ValueError):
    """Input that cannot be used. Each problem names its file, place, cause and fix."""

    def __init__(self, problems: str | Iterable[str]) -> None:
        self.problems = [problems] if isinstance(problems, str) else list(dict.fromkeys(problems))
        super().__init__(self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        lines = [f"{len(self.problems)} problems:", *(f"  - {p}" for p in self.problems[:SHOWN])]
        if len(self.problems) > SHOWN:
            lines.append(f"  ... and {len(self.problems) - SHOWN} more")
        return "\n".join(lines)


class Problems(list[str]):
    """Collects problems, so that the user gets them all in one list."""

    @contextmanager
    def collect(self, place: str = "") -> Iterator[None]:
        """Keep the problems of an InputError raised in the block, prefixed with `place`, and go on."""
        try:
            yield
        except InputError as error:
            self.extend(f"{place}: {p}" if place else p for p in error.problems)

    def raise_any(self) -> None:
        if self:
            raise InputError(self)


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """' Did you mean X?' for a near miss in any letter case, else ''."""
    by_key = {k.casefold(): k for k in known}
    close = difflib.get_close_matches(name.casefold()[:200], by_key, n=3, cutoff=0.6)
    return f" Did you mean {' or '.join(by_key[c] for c in close)}?" if close else ""
