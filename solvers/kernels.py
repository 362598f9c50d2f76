"""Values and exact derivatives of one shape, from CasADi, evaluated for all its terms in one call."""

from __future__ import annotations

import operator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from .terms import Batch, Shape
from .vectorised import Mapped, mapped

_BINARY = {
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
}
_UNARY = {"neg": operator.neg, "abs": ca.fabs}


def _expression(shape: Shape, inputs: list[Any], numbers: list[Any]) -> Any:
    stack: list[Any] = []
    leaves = {"x": iter(inputs), "c": iter(numbers)}
    for token in shape:
        if token in leaves:
            stack.append(next(leaves[token]))
        elif token in _BINARY:
            right = stack.pop()
            stack[-1] = _BINARY[token](stack[-1], right)
        elif isinstance(token, int):
            start = len(stack) - token
            stack[start:] = [sum(stack[start:], ca.SX(0))]
        elif token == "if":
            stack[-3:] = [ca.if_else(*stack[-3:])]
        elif isinstance(token, str):
            stack[-1] = (_UNARY.get(token) or getattr(ca, token))(stack[-1])
        elif token[0] == "^":
            stack[-1] = stack[-1] ** token[1]
        else:
            low, middle, high = stack[-3:]
            above = low < middle if token[1] else low <= middle
            stack[-3:] = [ca.logic_and(above, middle < high if token[2] else middle <= high)]
    return stack[0]


@lru_cache(maxsize=4096)
def _symbolic(shape: Shape, aliases: tuple[int, ...], count: int) -> tuple[Any, Any]:
    width = max(aliases, default=-1) + 1
    leaves = ca.SX.sym("x", width + count)
    each = ca.vertsplit(leaves) if width + count else []
    return leaves, ca.cse(_expression(shape, [each[a] for a in aliases], each[width:]))


@lru_cache(maxsize=4096)
def _function(
    shape: Shape, aliases: tuple[int, ...], count: int, wrt: tuple[int, ...], order: int
) -> tuple[Any, np.ndarray, np.ndarray]:
    """The nonzeros of a derivative, and for each the one or two leaves it is taken with respect to."""
    leaves, result = _symbolic(shape, aliases, count)
    first = second = np.zeros(1, int)
    if order:
        # Reverse mode would multiply a NaN in the branch not taken by zero, and keep it.
        options = {"allow_reverse": "if" not in shape}
        chosen = leaves[list(wrt)]
        result = ca.jacobian(result, chosen, options).T
        if order == 2:
            result = ca.tril(ca.jacobian(result, chosen, options))
        first, second = (np.array(wrt)[np.array(i, int)] for i in result.sparsity().get_triplet())
        result = ca.cse(result.nz[:]) if result.nnz() else ca.SX(0, 1)
    return ca.Function("shape", [leaves], [ca.densify(result)]), first, second


@dataclass
class Kernel:
    """Gives an array whose entry [i, k] belongs to term k and to leaves `first[i]` and `second[i]`."""

    group: Group
    first: np.ndarray
    second: np.ndarray
    call: Mapped

    def __call__(self, values: np.ndarray) -> np.ndarray:
        group = self.group
        values.take(group.slots, out=group.leaves[: len(group.slots)], mode="clip")
        return self.call(group.leaves) * group.factors


class Group:
    """All terms of one shape. `slots[i, k]` is the input at leaf i of term k."""

    def __init__(self, shape: Shape, batch: Batch) -> None:
        self.rows = np.array(batch.rows)
        self.factors = np.array(batch.factors, float)
        size = len(self.rows)
        slots = np.array(batch.inputs, int).reshape(size, -1).T
        numbers = np.array(batch.numbers, float).reshape(size, -1).T
        # Leaves that are the same input in every term become one.
        seen: dict[bytes, int] = {}
        aliases = tuple(seen.setdefault(leaf.tobytes(), len(seen)) for leaf in slots)
        self.slots = np.ascontiguousarray(slots[np.unique(np.array(aliases, int), return_index=True)[1]])
        self.leaves = np.ascontiguousarray(np.vstack([np.zeros(self.slots.shape), numbers]))
        self._key = (shape, aliases, len(numbers))
        self._kernels: dict[tuple[int, tuple[int, ...]], Kernel | None] = {}

    def kernel(self, order: int, free: np.ndarray | None = None) -> Kernel | None:
        """The derivative of this order with respect to the inputs marked in `free`; None if it is zero."""
        wrt = () if free is None else tuple(np.flatnonzero(free[self.slots].any(axis=1)).tolist())
        if order and not wrt:
            return None
        if (order, wrt) not in self._kernels:
            function, first, second = _function(*self._key, wrt, order)
            kernel = Kernel(self, first, second, mapped(function, len(self.rows))) if len(first) else None
            self._kernels[order, wrt] = kernel
        return self._kernels[order, wrt]
