"""Problems and optima from Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes."""

import math

import pyomo.environ as pyo
import pytest
from pyomo.environ import exp, log, sin

from nordemand.solvers.solve import solve

N = None
# number: (start, bounds, objective, constraints, optimum)
PROBLEMS = {
    1: ([-2, 1], [(N, N), (-1.5, N)], lambda a, b: 100 * (b - a**2) ** 2 + (1 - a) ** 2, lambda a, b: [], 0),
    4: ([1.125, 0.125], [(1, N), (0, N)], lambda a, b: (a + 1) ** 3 / 3 + b, lambda a, b: [], 8 / 3),
    5: (
        [0, 0],
        [(-1.5, 4), (-3, 3)],
        lambda a, b: sin(a + b) + (a - b) ** 2 - 1.5 * a + 2.5 * b + 1,
        lambda a, b: [],
        -math.sqrt(3) / 2 - math.pi / 3,
    ),
    6: ([-1.2, 1], N, lambda a, b: (1 - a) ** 2, lambda a, b: [10 * (b - a**2) == 0], 0),
    7: ([2, 2], N, lambda a, b: log(1 + a**2) - b, lambda a, b: [(1 + a**2) ** 2 + b**2 == 4], -math.sqrt(3)),
    10: ([-10, 10], N, lambda a, b: a - b, lambda a, b: [-3 * a**2 + 2 * a * b - b**2 + 1 >= 0], -1),
    14: (
        [2, 2],
        N,
        lambda a, b: (a - 2) ** 2 + (b - 1) ** 2,
        lambda a, b: [-(a**2) / 4 - b**2 + 1 >= 0, a - 2 * b + 1 == 0],
        9 - 2.875 * math.sqrt(7),
    ),
    21: (
        [-1, -1],
        [(2, 50), (-50, 50)],
        lambda a, b: a**2 / 100 + b**2 - 100,
        lambda a, b: [10 * a - b >= 10],
        -99.96,
    ),
    26: (
        [-2.6, 2, 2],
        N,
        lambda a, b, c: (a - b) ** 2 + (b - c) ** 4,
        lambda a, b, c: [(1 + b**2) * a + c**4 == 3],
        0,
    ),
    28: (
        [-4, 1, 1],
        N,
        lambda a, b, c: (a + b) ** 2 + (b + c) ** 2,
        lambda a, b, c: [a + 2 * b + 3 * c == 1],
        0,
    ),
    34: (
        [0, 1.05, 2.9],
        [(0, 100), (0, 100), (0, 10)],
        lambda a, b, c: -a,
        lambda a, b, c: [b >= exp(a), c >= exp(b)],
        -math.log(math.log(10)),
    ),
    35: (
        [0.5] * 3,
        [(0, N)] * 3,
        lambda a, b, c: 9 - 8 * a - 6 * b - 4 * c + 2 * a**2 + 2 * b**2 + c**2 + 2 * a * b + 2 * a * c,
        lambda a, b, c: [a + b + 2 * c <= 3],
        1 / 9,
    ),
    37: (
        [10] * 3,
        [(0, 42)] * 3,
        lambda a, b, c: -a * b * c,
        lambda a, b, c: [pyo.inequality(0, a + 2 * b + 2 * c, 72)],
        -3456,
    ),
    39: ([2] * 4, N, lambda a, b, c, d: -a, lambda a, b, c, d: [b == a**3 + c**2, a**2 == b + d**2], -1),
    40: (
        [0.8] * 4,
        N,
        lambda a, b, c, d: -a * b * c * d,
        lambda a, b, c, d: [a**3 + b**2 == 1, a**2 * d == c, d**2 == b],
        -0.25,
    ),
    43: (
        [0] * 4,
        N,
        lambda a, b, c, d: a**2 + b**2 + 2 * c**2 + d**2 - 5 * a - 5 * b - 21 * c + 7 * d,
        lambda a, b, c, d: [
            a**2 + b**2 + c**2 + d**2 + a - b + c - d <= 8,
            a**2 + 2 * b**2 + c**2 + 2 * d**2 - a - d <= 10,
            2 * a**2 + b**2 + c**2 + 2 * a - b - d <= 5,
        ],
        -44,
    ),
    64: (
        [1] * 3,
        [(1e-5, N)] * 3,
        lambda a, b, c: 5 * a + 50000 / a + 20 * b + 72000 / b + 10 * c + 144000 / c,
        lambda a, b, c: [4 / a + 32 / b + 120 / c <= 1],
        6299.842428,
    ),
    65: (
        [-5, 5, 0],
        [(-4.5, 4.5), (-4.5, 4.5), (-5, 5)],
        lambda a, b, c: (a - b) ** 2 + (a + b - 10) ** 2 / 9 + (c - 5) ** 2,
        lambda a, b, c: [a**2 + b**2 + c**2 <= 48],
        0.9535288567,
    ),
    71: (
        [1, 5, 5, 1],
        [(1, 5)] * 4,
        lambda a, b, c, d: a * d * (a + b + c) + c,
        lambda a, b, c, d: [a * b * c * d >= 25, a**2 + b**2 + c**2 + d**2 == 40],
        17.0140173,
    ),
    110: (
        [9] * 10,
        [(2.001, 9.999)] * 10,
        lambda *x: sum(log(v - 2) ** 2 + log(10 - v) ** 2 for v in x) - math.prod(x) ** 0.2,
        lambda *x: [],
        -45.77846971,
    ),
}


@pytest.mark.parametrize("unit", [1, 1e6, 1e-4])
@pytest.mark.parametrize("number", PROBLEMS)
def test_known_optimum_in_any_unit(number, unit):
    start, bounds, objective, constraints, optimum = PROBLEMS[number]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(start)), initialize={i: v * unit for i, v in enumerate(start)})
    for v, pair in zip(m.x.values(), bounds or [], strict=False):
        v.bounds = tuple(b and b * unit for b in pair)
    x = [v / unit for v in m.x.values()]
    m.objective = pyo.Objective(expr=unit * objective(*x))
    m.constraints = pyo.ConstraintList()
    for constraint in constraints(*x):
        m.constraints.add(constraint)
    solve(m)
    assert pyo.value(m.objective) / unit == pytest.approx(optimum, rel=1e-8, abs=1e-8)
