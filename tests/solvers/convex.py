"""Convex problems built backwards from a known solution and known duals, with sizes far apart.

Variables, rows and the terms of the objective each get a size of their own between 1e-3 and 1e7.
"""

from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo


@dataclass
class Known:
    """`allowed` is the error in each value that counts as right."""

    model: pyo.ConcreteModel
    x: np.ndarray
    x_allowed: np.ndarray
    duals: np.ndarray
    duals_allowed: np.ndarray

    def errors(self):
        """What is wrong with the model's present values and duals, in words."""
        m, found = self.model, []
        for name, values, right, allowed in (
            ("x", [v.value for v in m.x.values()], self.x, self.x_allowed),
            ("the dual of row", [m.dual[row] for row in m.rows.values()], self.duals, self.duals_allowed),
        ):
            wrong = np.flatnonzero(~(np.abs(values - right) <= allowed))
            found += [f"{name} {k} is {values[k]:.9g}, not {right[k]:.9g}" for k in wrong]
        return found


def _sizes(random, count):
    return 10 ** random.uniform(-3, 7, count)


def _term(kind, u):
    """A convex function with slope 0 and curvature 2 at u = 0."""
    return [u**2, u**2 + u**4, 4 * pyo.sqrt(1 + u**2 / 2), 2 * (pyo.exp(u) - u)][kind]


def _pattern(random, n, rows, binding):
    """Coefficients in units of the variables' sizes. The rows that bind are clearly independent."""
    while True:
        a = random.uniform(0.5, 2, (rows, n)) * random.choice([-1, 1], (rows, n))
        a *= random.permuted(np.arange(n) < random.integers(1, 4, (rows, 1)), axis=1)
        if not binding or np.linalg.svd(a[:binding], compute_uv=False).min() > 0.1:
            return a


def problem(seed):
    random = np.random.default_rng(seed)
    n = int(random.integers(3, 13))
    binding, idle = int(random.integers(0, n)), int(random.integers(1, 4))
    rows = binding + idle
    size, row_size = _sizes(random, n), _sizes(random, rows)
    # Half the problems size the objective's terms freely; the rest are sums of plain squared distances.
    stake = _sizes(random, n) if seed % 2 else size**2
    solution = random.uniform(0.5, 2, n) * random.choice([-1, 0, 1, 1], n)
    a = _pattern(random, n, rows, binding)
    # 1 is >=, -1 is <= and 0 is ==. A row pushes as hard as the smallest term that it holds.
    side = np.where(np.arange(rows) < binding, random.choice([1, -1, 0], rows), random.choice([1, -1], rows))
    push = np.array([stake[row != 0].min() for row in a])
    push *= random.uniform(0.2, 5, rows) * np.where(side, side, random.choice([1, -1], rows))
    push *= (np.arange(rows) < binding) & (random.random(rows) > 0.1)
    slope = push @ a

    m = pyo.ConcreteModel()
    starts = [np.zeros(n), size, size * (solution + random.normal(size=n)), np.minimum(size, 1)]
    m.x = pyo.Var(range(n), initialize=dict(enumerate(starts[random.integers(4)].tolist())))
    u = [m.x[j] / float(size[j]) - float(solution[j]) for j in range(n)]
    for j in np.flatnonzero(random.random(n) < 0.3).tolist():
        m.x[j].setlb(size[j] * (solution[j] - random.uniform(0.5, 3)))
        # A bound that binds, on a variable that no binding row holds.
        if not a[:binding, j].any():
            m.x[j].setub(size[j] * solution[j])
            slope[j] -= stake[j] * random.uniform(0.2, 5)
        m.x[j].set_value(np.clip(m.x[j].value, m.x[j].lb, m.x[j].ub))
    m.rows = pyo.ConstraintList()
    for i in range(rows):
        held = np.flatnonzero(a[i]).tolist()
        body = sum(float(row_size[i] * a[i, j] / size[j]) * m.x[j] for j in held)
        if side[i] and random.random() < 0.3:
            body -= float(side[i] * row_size[i]) * sum(u[j] ** 2 for j in held) / 4
        level = float(row_size[i] * (a[i] @ solution - side[i] * (i >= binding) * random.uniform(0.1, 2)))
        if random.random() < 0.3:
            body, level = body - level, 0.0
        m.rows.add({1: body >= level, -1: body <= level, 0: body == level}[side[i]])
    kinds = random.integers(0, 4, n) if seed % 3 == 0 else np.zeros(n, int)
    sense = float(random.choice([1, -1]))
    terms = [float(stake[j]) * _term(kinds[j], u[j]) + float(slope[j]) * u[j] for j in range(n)]
    m.objective = pyo.Objective(expr=sense * sum(terms), sense=int(sense))

    # The data are rounded to 16 digits, which no solver can undo: a dual is known no better than the largest
    # term that settles it. Allow 1000 times what that rounding does to the conditions of the optimum.
    tight = a[:binding]
    conditions = np.block([[np.diag(2 * stake), tight.T], [tight, np.zeros((binding, binding))]])
    rounding = 1e-13 * np.append(stake + np.abs(push) @ np.abs(a), np.ones(binding))
    blur = np.abs(np.linalg.inv(conditions)) @ rounding
    least = np.array([stake[row != 0].min() for row in a])
    dual_allowed = (1e-6 * least + np.append(blur[n:], np.zeros(idle))) / row_size
    return Known(m, size * solution, size * (1e-6 + blur[:n]), sense * push / row_size, dual_allowed)
