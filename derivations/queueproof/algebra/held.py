"""Data that is no expression, as an argument of one."""

from collections.abc import Hashable
from typing import Any

import sympy as sp


class Held(sp.AtomicExpr):
    """SymPy compares, hashes and pickles it by what it holds, and never looks inside."""

    is_commutative = True
    held: Any

    def __new__(cls, held: Hashable) -> "Held":
        atom = super().__new__(cls)
        atom.held = held
        return atom

    def __getnewargs__(self) -> tuple[Hashable]:
        return (self.held,)

    def _hashable_content(self) -> tuple[str]:
        return (repr(self.held),)

    def _sympystr(self, _: object) -> str:
        return "..."
