"""Try the tactics in order, within a fixed number of goals."""

from collections.abc import Callable

import sympy as sp
from sympy.polys.polyerrors import BasePolynomialError

from queueproof.algebra.assumptions import Assumptions
from queueproof.algebra.simplification import simplified
from queueproof.notation.steps import Step
from queueproof.verify.proof import cases, closed_forms, structure
from queueproof.verify.proof.differentiation import by_derivative
from queueproof.verify.proof.goal import Goal, Proof, by
from queueproof.verify.proof.induction import by_induction
from queueproof.verify.proof.power_series import by_coefficients

_MAX_GOALS = 400
_MAX_DEPTH = 12
Tactic = Callable[[Goal], Proof | None]
_TACTICS: tuple[Tactic, ...] = (
    structure.by_algebra,
    structure.by_arithmetic,
    cases.by_branches,
    cases.by_residues,
    structure.by_abstraction,
    structure.by_rescaling,
    structure.by_exponents,
    structure.by_terms,
    closed_forms.by_closed_forms,
    structure.by_a_factor,
    structure.by_equal_arguments,
    structure.by_merging,
    by_induction,
    by_coefficients,
    by_derivative,
    cases.by_enumeration,
    cases.by_sign,
)
# These repeat much of the search, so they are kept for goals near the top.
_LAST_RESORTS: tuple[Tactic, ...] = (
    cases.by_smallest_values,
    cases.by_closed_ends,
    closed_forms.by_sympys_antiderivatives,
)
_LAST_RESORT_DEPTH = 3
# A tactic that SymPy cannot carry out has not proved anything, and that is all.
_GIVING_UP = (ArithmeticError, NotImplementedError, BasePolynomialError, RecursionError, TypeError, ValueError)


def prove_zero(expr: sp.Expr, known: Assumptions) -> Proof | None:
    return _Search().prove(expr, known)


class _Search:
    def __init__(self) -> None:
        self.outcomes: dict[tuple[sp.Expr, Assumptions], Proof | None] = {}
        self.depth = 0

    def prove(self, expr: sp.Expr, known: Assumptions) -> Proof | None:
        if expr == 0:
            return by("normal form", Step("Both sides are the same expression."))
        if (expr, known) not in self.outcomes and len(self.outcomes) < _MAX_GOALS and self.depth < _MAX_DEPTH:
            self.outcomes[expr, known] = None  # a goal may not rest on itself
            self.depth += 1
            try:
                self.outcomes[expr, known] = self._attempt(expr, known)
            finally:
                self.depth -= 1
        return self.outcomes.get((expr, known))

    def _attempt(self, expr: sp.Expr, known: Assumptions) -> Proof | None:
        try:
            if known.impossible():
                return by("", Step("No point of the domain lies here."))
            goal = Goal(simplified(expr, known), known, self.prove)
        except _GIVING_UP:
            return None
        if goal.expr.has(sp.nan, sp.zoo):
            return None
        for tactic in _TACTICS + (_LAST_RESORTS if self.depth <= _LAST_RESORT_DEPTH else ()):
            try:
                proof = tactic(goal)
            except _GIVING_UP:
                continue
            if proof:
                return proof
        return None
