"""Time a whole process, and read its peak memory."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

# A small process in between, since a child starts with the peak memory of whoever forked it.
_WATCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
status = subprocess.run(sys.argv[1:]).returncode
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
sys.exit(status)
"""


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def measure(command: Sequence[str], folder: Path) -> Measured:
    done = subprocess.run(
        [sys.executable, "-S", "-c", _WATCHER, *command], cwd=folder, capture_output=True, text=True
    )
    *errors, figures = done.stderr.splitlines()
    if done.returncode:
        raise RuntimeError("\n".join(errors))
    seconds, peak = map(float, figures.split())
    return Measured(seconds, peak / (1e6 if sys.platform == "darwin" else 1e3), done.stdout)
