"""One displayable step of a derivation or a proof."""

from dataclasses import dataclass

import sympy as sp


@dataclass(frozen=True)
class Step:
    """A sentence, and optionally the formula or the equation that it leads to."""

    text: str
    formula: sp.Basic | None = None
    equals: sp.Basic | None = None

    @property
    def sides(self) -> list[sp.Basic]:
        return [sp.S(side) for side in (self.formula, self.equals) if side is not None]
