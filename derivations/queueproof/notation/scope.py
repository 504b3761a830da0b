"""Which symbol a name stands for."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp

from queueproof.notation.domains import REAL, Domain
from queueproof.notation.functions import CONSTANTS


@dataclass
class Scope:
    """Declared names, and a record of those met that were not declared."""

    declared: Mapping[str, Domain] = field(default_factory=dict)
    default: Domain = REAL
    fixed: Mapping[str, sp.Expr] = field(default_factory=dict)
    domains: dict[sp.Symbol, Domain] = field(default_factory=dict)
    undeclared: list[str] = field(default_factory=list)
    met: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)

    def knows(self, name: str) -> bool:
        return name in self.declared or name in self.fixed

    def resolve(self, name: str) -> sp.Expr:
        if not self.knows(name):
            if name in CONSTANTS:
                return CONSTANTS[name]
            # LaTeX can only write a declared `mu1` as \mu_1.
            name = name.replace("_", "") if self.knows(name.replace("_", "")) else name
        self.met.add(name)
        if name in self.fixed:
            return self.fixed[name]
        if name not in self.declared and name not in self.undeclared:
            self.undeclared.append(name)
        domain = self.declared.get(name, self.default)
        symbol = domain.symbol(name)
        self.domains[symbol] = domain
        return symbol

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
