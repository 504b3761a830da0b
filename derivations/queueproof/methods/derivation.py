"""What a method returns."""

from dataclasses import dataclass, replace

import sympy as sp

from queueproof.models.base import Requirement
from queueproof.notation.steps import Step


@dataclass(frozen=True)
class Derivation:
    """`requirements` say where the result exists. `stable` is an equal form that suits floats better."""

    expr: sp.Expr
    steps: tuple[Step, ...] = ()
    requirements: tuple[Requirement, ...] = ()
    stable: sp.Expr | None = None

    def then(self, function: sp.FunctionClass) -> "Derivation":
        return replace(self, expr=function(self.expr), stable=None if self.stable is None else function(self.stable))

    def after(self, *steps: Step) -> "Derivation":
        return replace(self, steps=(*steps, *self.steps))
