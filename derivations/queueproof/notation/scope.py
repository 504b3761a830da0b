"""Which symbol a name stands for."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp

from queueproof.notation.domains import REAL, Domain
from queueproof.notation.doubts import Doubt
from queueproof.notation.latex.macros import Macro


@dataclass
class Scope:
    """Declared names, and a record of those met that were not declared.

    Only a claim has unknown functions and random variables. Its `kinds` names whatever is declared or defined as
    more than a number: function, sequence, random, event, matrix or defined.
    """

    declared: Mapping[str, Domain] = field(default_factory=dict)
    default: Domain = REAL
    fixed: Mapping[str, sp.Expr] = field(default_factory=dict)
    of_a_claim: bool = False
    kinds: dict[str, str] = field(default_factory=dict)
    inferred: dict[str, Domain] = field(default_factory=dict)  # from a name's use, such as the bound of a sum
    signed: set[str] = field(default_factory=set)  # names that a condition lets go below 0
    overruled: frozenset[Doubt] = frozenset()
    measures: set[str] = field(default_factory=set)  # the subscripts of E and P
    macros: dict[str, Macro] = field(default_factory=dict)
    domains: dict[sp.Symbol, Domain] = field(default_factory=dict)
    undeclared: list[str] = field(default_factory=list)
    met: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)  # readings that we cannot judge, and so may not refute

    def knows(self, name: str) -> bool:
        return name in self.declared or name in self.fixed or name in self.kinds

    def spelling(self, name: str) -> str:
        r"""LaTeX can only write a declared `mu1` as \mu_1."""
        short = name.replace("_", "")
        return short if self.knows(short) and not self.knows(name) else name

    def resolve(self, name: str) -> sp.Expr:
        self.met.add(name)
        if name in self.fixed:
            return self.fixed[name]
        if name not in self.declared and name not in self.undeclared:
            self.undeclared.append(name)
        domain = self.declared.get(name) or self.inferred.get(name, self.default)
        symbol = domain.symbol(name)
        self.domains[symbol] = domain
        return symbol

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def as_usual(self, doubt: Doubt) -> bool:
        """Whether to take the usual reading. The doubt is recorded, so that the other one is judged too."""
        if doubt not in self.doubts:
            self.doubts.append(doubt)
        return doubt not in self.overruled
