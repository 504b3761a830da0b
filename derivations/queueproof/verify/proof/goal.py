"""What a tactic is asked, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from queueproof.algebra.assumptions import Assumptions
from queueproof.notation.steps import Step


@dataclass(frozen=True)
class Proof:
    methods: tuple[str, ...] = ()
    steps: tuple[Step, ...] = ()

    def __add__(self, other: "Proof") -> "Proof":
        return Proof(tuple(dict.fromkeys(self.methods + other.methods)), self.steps + other.steps)


def by(method: str, *steps: Step) -> Proof:
    return Proof((method,) if method else (), steps)


Prove = Callable[[sp.Expr, Assumptions], Proof | None]
Case = tuple[str, sp.Expr, Assumptions]


@dataclass(frozen=True)
class Goal:
    """Show that `expr` is zero wherever `known` holds; `prove` takes the smaller goals."""

    expr: sp.Expr
    known: Assumptions
    prove: Prove

    def follows_from(self, opening: Proof, *cases: Case) -> Proof | None:
        proof = opening
        for heading, expr, known in cases:
            part = self.prove(expr, known)
            if part is None:
                return None
            proof += (by("", Step(heading)) if heading else Proof()) + part
        return proof

    def at(self, symbol: sp.Symbol, value: sp.Expr) -> Case:
        heading = f"At {symbol.name} = {value}:".replace("**", "^")
        return heading, self.expr.subs(symbol, value), self.known.substituted(symbol, value)


@dataclass(frozen=True)
class Lemma:
    """A sum, integral or limit in closed form, with the reason."""

    value: sp.Expr
    proof: Proof
