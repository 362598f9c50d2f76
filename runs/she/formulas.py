"""Formulas and conditions over the columns of a survey."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from nordemand.data import limits
from nordemand.data.cells import key
from nordemand.data.errors import InputError
from nordemand.formulations.she.demand import elementwise

from ..policy.expressions import SMOOTH, Evaluator, Node, parse

_SIGNS = {
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
}
_COMPARISON = re.compile(f"({'|'.join(_SIGNS)})")
_TEXT = re.compile(r"""'[^']*'|"[^"]*\"""")


class ArrayEvaluator(Evaluator):
    """Names are arrays over households, or numbers. An undefined value is NaN or infinite."""

    def __init__(self, lookup: Callable[[str], Any]) -> None:
        self.lookup = lookup

    def name(self, text: str, scope: Any) -> Any:
        return self.lookup(text)

    def evaluate(self, node: Node, scope: Any = None) -> Any:
        if node.kind == "call" and node.text in SMOOTH:
            return elementwise(node.text, self.evaluate(node.parts[0], scope))
        return super().evaluate(node, scope)


def is_condition(formula: str) -> bool:
    return bool(_COMPARISON.search(formula) or re.search(r"\b(and|or|not)\s", formula))


def condition(formula: str, numbers: Callable[[str], Any], text: Callable[[str], Any]) -> Any:
    """1 where comparisons joined by `and` and `or` hold, 0 where not, NaN where a value is missing."""
    if len(formula) > limits.EXPRESSION_CHARACTERS:
        raise InputError(f"the condition is longer than {limits.EXPRESSION_CHARACTERS} characters.")
    evaluator, quoted = ArrayEvaluator(numbers), [found[1:-1] for found in _TEXT.findall(formula)]

    def test(part: str) -> Any:
        if negated := re.match(r"(not\s+)+", part):
            result = test(part[negated.end() :])
            return 1 - result if negated[0].count("not") % 2 else result
        left, *rest = (piece.strip() for piece in _COMPARISON.split(part))
        if len(rest) > 2:
            raise InputError("join comparisons with the words and, or; as in 2 <= persons and persons <= 4.")
        sign, right = rest or ("!=", "0")
        if right == "''":
            if _SIGNS[sign] not in (operator.eq, operator.ne):
                raise InputError("text can be compared with == and != only.")
            labels, codes = text(left)
            wanted = key(quoted.pop(0))
            return np.array([float(_SIGNS[sign](key(label), wanted)) for label in labels])[codes]
        one, other = evaluator.evaluate(parse(left)), evaluator.evaluate(parse(right))
        return np.where(np.isfinite(one) & np.isfinite(other), _SIGNS[sign](one, other), np.nan)

    either: Any = 0.0
    for alternative in re.split(r"\bor\b", _TEXT.sub("''", formula)):
        both: Any = 1.0
        for result in (test(part.strip()) for part in re.split(r"\band\b", alternative)):
            both = np.where((both == 0) | (result == 0), 0.0, both * result)
        either = np.where((either == 1) | (both == 1), 1.0, either + both)
    return either
