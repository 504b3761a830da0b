"""Sums, products and integrals that keep a Piecewise inside whatever binds its variable.

SymPy 1.14 folds the Piecewise parts of a term whenever it builds a Sum or an Integral, and reaches into
inner ones as it does: their variable then stands free in a condition, and the value is wrong. A rebuilt
expression keeps its class, so build every range with these. SymPy's classes still serve in `isinstance`.
"""

from typing import Any

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits

_MOST_FOLDED = 3  # the cost of folding doubles with each Piecewise


def binds_a_branch(node: sp.Basic) -> bool:
    """Whether this node moves a variable of its own, and has a Piecewise that may mention it."""
    binds = isinstance(node, ExprWithLimits | sp.Limit | sp.Derivative | sp.Subs) or any(
        isinstance(part, sp.Lambda) for part in node.args
    )
    return binds and node.has(sp.Piecewise)


def _built(kind: Any, sympys: Any, term: Any, limits: tuple[Any, ...], options: dict[str, Any]) -> sp.Expr:
    term = sp.sympify(term, strict=True)
    while type(term) is kind:  # SymPy keeps nested ranges of one kind in one node
        term, limits = term.function, (*term.limits, *limits)
    branches = term.atoms(sp.Piecewise)
    parts = sp.preorder_traversal(term) if branches else ()
    unfolded = branches if len(branches) > _MOST_FOLDED else ()
    masks = {part: sp.Dummy() for part in parts if binds_a_branch(part) or part in unfolded}
    node = sympys.__new__(kind, term.xreplace(masks), *limits, **options)
    if not masks or not isinstance(node, kind):
        return node
    restored = sp.Expr.__new__(kind, node.function.xreplace({mask: part for part, mask in masks.items()}), *node.limits)
    restored.is_commutative = term.is_commutative
    return restored


class Sum(sp.Sum):
    def __new__(cls, term: Any, *limits: Any, **options: Any) -> sp.Expr:
        return _built(cls, sp.Sum, term, limits, options)


class Product(sp.Product):
    # SymPy forgets that an empty product is 1.
    _eval_is_zero = _eval_is_extended_nonpositive = None

    def __new__(cls, term: Any, *limits: Any, **options: Any) -> sp.Expr:
        return _built(cls, sp.Product, term, limits, options)


class Integral(sp.Integral):
    _eval_is_zero = None  # SymPy says no wherever the integrand has no zero

    def __new__(cls, term: Any, *limits: Any, **options: Any) -> sp.Expr:
        return _built(cls, sp.Integral, term, limits, options)
