"""One displayable step of a derivation or a proof."""

from dataclasses import dataclass

import sympy as sp


@dataclass(frozen=True)
class Step:
    """A sentence, and optionally the formula that it leads to."""

    text: str
    formula: sp.Basic | None = None


def equation(text: str, left: sp.Expr, right: sp.Expr) -> Step:
    return Step(text, sp.Eq(left, right, evaluate=False))
