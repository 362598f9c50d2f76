"""Convex problems with a known solution and known duals, and sizes from 1e-3 to 1e7 mixed in each.

python benchmarks/convex.py [--first 0] [--count 1000]

Each is solved twice, the second time from its own solution. The tests run the first few.
"""

from __future__ import annotations

import argparse
import runpy
import sys
from collections import Counter
from pathlib import Path

import nordemand

make_problem = runpy.run_path(str(Path(__file__).parents[1] / "tests/solvers/convex.py"))["problem"]


def verdict(seed: int) -> str:
    known = make_problem(seed)
    for attempt in ("first", "second"):
        try:
            nordemand.solve(known.model)
        except nordemand.SolveError as error:
            print(f"seed {seed}, {attempt} solve: {error}", flush=True)
            return "refused"
        if errors := known.errors():
            print(f"seed {seed}, {attempt} solve: {'; '.join(errors)}", flush=True)
            return "wrong"
    return "right"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=1000)
    arguments = parser.parse_args()
    counts = Counter(map(verdict, range(arguments.first, arguments.first + arguments.count)))
    print(f"{counts['right']} right, {counts['refused']} refused, {counts['wrong']} wrong")
    sys.exit(bool(counts["wrong"]))
