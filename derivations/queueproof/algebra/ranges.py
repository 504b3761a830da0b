"""Sums, products and integrals, taken apart one range at a time."""

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from queueproof.notation.binding import Product

RANGED = (sp.Sum, sp.Product, sp.Integral)
BINDERS = (*RANGED, sp.Limit)
_MOST_WRITTEN_OUT = 200


class Range(NamedTuple):
    term: sp.Expr
    variable: sp.Symbol
    low: sp.Expr
    high: sp.Expr

    @property
    def infinite(self) -> bool:
        return bool(self.low.is_infinite or self.high.is_infinite)

    def at(self, value: sp.Expr | int) -> sp.Expr:
        return self.term.xreplace({self.variable: sp.S(value)})


def outer_range(node: sp.Expr) -> Range:
    """SymPy flattens nested ranges into one node; this gives the outermost, with the rest in its term."""
    *inner, (variable, low, high) = node.limits
    return Range(node.func(node.function, *inner) if inner else node.function, variable, low, high)


def ranged(kind: type, term: sp.Expr, variable: sp.Symbol, low: sp.Expr | int, high: sp.Expr | int) -> sp.Expr:
    if term == (1 if kind is Product else 0):
        return sp.S(term)
    return kind(term, (variable, low, high))


def outermost(expr: sp.Basic, kinds: tuple[type, ...] = BINDERS) -> list[sp.Expr]:
    """The nodes of these kinds that lie under no binder, in a repeatable order."""
    if isinstance(expr, kinds):
        return [expr]
    if isinstance(expr, BINDERS):
        return []
    return list(dict.fromkeys(node for argument in expr.args for node in outermost(argument, kinds)))


def with_children(expr: sp.Basic, change: Callable[[sp.Basic], sp.Basic]) -> sp.Basic:
    children = tuple(change(child) for child in expr.args)
    return expr if children == expr.args else expr.func(*children)


def fresh(symbol: sp.Symbol) -> sp.Dummy:
    """A new variable of the same name that assumes no sign."""
    return sp.Dummy(symbol.name, **{"integer" if symbol.is_integer else "real": True})


def by_name(symbols: set[sp.Symbol]) -> list[sp.Symbol]:
    return sorted(symbols, key=lambda symbol: (symbol.name, getattr(symbol, "dummy_index", 0)))


def written_out(expr: sp.Basic) -> sp.Basic:
    """With each short sum or product of a known length term by term, so that its kinks and peaks can be seen."""
    if not expr.has(sp.Sum, sp.Product):
        return expr
    if isinstance(expr, sp.Sum | sp.Product):
        span = outer_range(expr)
        if span.low.is_Integer and span.high.is_Integer and span.high - span.low < _MOST_WRITTEN_OUT:
            terms = (written_out(span.at(k)) for k in range(span.low, span.high + 1))
            return sp.Add(*terms) if isinstance(expr, sp.Sum) else sp.Mul(*terms)
    return with_children(expr, written_out)
