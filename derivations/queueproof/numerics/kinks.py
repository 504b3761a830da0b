"""Where an integrand jumps or bends, and the smooth form it takes between those places."""

from dataclasses import dataclass, field
from functools import lru_cache

import sympy as sp

from queueproof.algebra.polynomials import linear_in
from queueproof.algebra.ranges import BINDERS, with_children


@dataclass(frozen=True)
class Kink:
    """slope * x + intercept crosses zero, or any integer if `periodic`."""

    slope: sp.Expr
    intercept: sp.Expr
    periodic: bool = False


@dataclass
class Smoothed:
    """`expr` picks its branches by `middle`, any point inside the panel. Inner kinks come first."""

    x: sp.Symbol
    middle: sp.Symbol = field(default_factory=lambda: sp.Dummy("middle", real=True))
    kinks: list[Kink] = field(default_factory=list)

    def _frozen(self, switch: sp.Expr, periodic: bool = False) -> sp.Expr | None:
        line = linear_in(switch, self.x)
        if line is None:
            return None
        if Kink(*line, periodic) not in self.kinks:
            self.kinks.append(Kink(*line, periodic))
        return switch.xreplace({self.x: self.middle})

    def rewrite(self, expr: sp.Basic) -> sp.Basic:
        if not expr.has(self.x) or isinstance(expr, BINDERS):
            return expr
        if isinstance(expr, sp.Mod | sp.frac):
            value, period = (*expr.args, sp.S.One)[:2]
            return self.rewrite(value) - period * self.rewrite(sp.floor(value / period))
        expr = with_children(expr, self.rewrite)
        if expr.is_Relational:
            frozen = self._frozen(expr.lhs - expr.rhs)
            return expr if frozen is None else expr.xreplace({self.x: self.middle})
        if isinstance(expr, sp.Min | sp.Max):
            first, rest = expr.args[0], self.rewrite(expr.func(*expr.args[1:]))
            frozen = self._frozen(first - rest if isinstance(expr, sp.Max) else rest - first)
            return expr if frozen is None else sp.Heaviside(frozen) * first + sp.Heaviside(-frozen) * rest
        if isinstance(expr, sp.Abs | sp.sign | sp.Heaviside | sp.floor | sp.ceiling):
            frozen = self._frozen(expr.args[0], isinstance(expr, sp.floor | sp.ceiling))
            if frozen is not None and not frozen.has(sp.I):
                return expr.args[0] * sp.sign(frozen) if isinstance(expr, sp.Abs) else expr.func(frozen)
        return expr


@lru_cache(maxsize=1024)
def landmarks(expr: sp.Expr, x: sp.Symbol, switches: bool = True) -> list[sp.Expr]:
    """Real places near which a term may peak, switch or have a pole: the roots of its low-degree parts."""
    found: list[sp.Expr] = []
    free = expr.free_symbols
    for node in dict.fromkeys(sp.preorder_traversal(expr)):
        parts = [node] if node.is_Add else []
        if switches and isinstance(node, sp.Rel | sp.binomial | sp.Min | sp.Max | sp.KroneckerDelta):
            parts = [node.args[0] - node.args[1]]
        for part in parts:
            if part.has(x) and part.free_symbols <= free and part.is_polynomial(x):
                slope = part.diff(x)
                line = linear_in(part, x) or linear_in(slope, x)
                if line and line[0] != 0:
                    found.append(-line[1] / line[0])
    return list(dict.fromkeys(found))


def inner_kinks(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Values of `x` at which a kink of an inner integrand meets one of that integral's ends."""
    found: list[sp.Expr] = []
    for node in sorted(expr.atoms(sp.Integral), key=sp.default_sort_key):
        inner = Smoothed(node.limits[0][0])
        inner.rewrite(node.function)
        for kink in inner.kinks:
            for end in node.limits[0][1:]:
                line = linear_in(kink.slope * end + kink.intercept, x) if end.is_finite is not False else None
                if line and line[0] != 0 and (line[1] / line[0]).free_symbols <= expr.free_symbols - {x}:
                    found.append(-line[1] / line[0])
    return found


@lru_cache(maxsize=1024)
def horizons(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Places that samples must pass before they can show how a term behaves in the end."""
    found, logarithm = list(landmarks(expr, x)), sp.Dummy(real=True)
    for node in dict.fromkeys(sp.preorder_traversal(expr)):
        if not node.has(x):
            continue
        if node.is_Pow and not node.base.has(x):  # c**x / x! peaks at c
            found.append(sp.Abs(node.base))
        elif isinstance(node, sp.floor | sp.ceiling | sp.frac | sp.Mod):
            line = linear_in(node.args[0] / (*node.args, 1)[1], x)
            found += [1 / sp.Abs(line[0])] if line and line[0] != 0 else []
        elif node.is_Add and node.has(sp.log(x)):
            line = linear_in(node.xreplace({sp.log(x): logarithm}), logarithm)
            found += [sp.exp(-line[1] / line[0])] if line and line[0] != 0 else []
    return [place for place in dict.fromkeys(found) if place.free_symbols <= expr.free_symbols - {x}]
