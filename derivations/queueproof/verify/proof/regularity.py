"""Whether an expression is defined and continuous throughout a domain.

An identity between rational functions of atoms holds wherever every part is continuous. So a proof may
pass over isolated values of a continuous variable, but over no value of an integer one.
"""

from dataclasses import dataclass, replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from queueproof.algebra.assumptions import Assumptions
from queueproof.algebra.convolution import Convolution
from queueproof.algebra.growth import Growth, towards_end
from queueproof.algebra.polynomials import factors, linear_in
from queueproof.algebra.ranges import BINDERS, Range, by_name, outer_range

KINKS = (sp.Abs, sp.Min, sp.Max)
JUMPS = (sp.sign, sp.Heaviside, sp.Piecewise, sp.KroneckerDelta, sp.floor, sp.ceiling, sp.frac, sp.Mod)
_ENTIRE = (sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.erf, sp.erfc, sp.erfi, sp.Si, sp.Shi, sp.sinc, Convolution)
_CONTINUOUS_ON_REALS = (sp.atan, sp.asinh, sp.tanh, sp.sech, sp.asin, sp.acos, sp.acosh)
_SINGULAR_AT_ZERO = (sp.log, sp.Ei, sp.Ci, sp.Chi, sp.expint, sp.bessely, sp.besselk, sp.acot)
_FINE_AT_ZERO_FOR_POSITIVE_ORDER = (sp.uppergamma, sp.lowergamma, sp.besselj, sp.besseli)
_DENOMINATORS = {
    sp.tan: sp.cos,
    sp.sec: sp.cos,
    sp.cot: sp.sin,
    sp.csc: sp.sin,
    sp.coth: sp.sinh,
    sp.csch: sp.sinh,
    sp.atanh: lambda x: 1 - x**2,
}
_GAMMA_ARGUMENTS: dict[type, Any] = {
    sp.gamma: lambda x: [x],
    sp.loggamma: lambda x: [x],
    sp.factorial: lambda x: [x + 1],
    sp.harmonic: lambda x, order=1: [x + 1],
    sp.polygamma: lambda order, x: [x],
    sp.binomial: lambda top, bottom: [] if bottom.is_Integer else [top + 1],
    sp.rf: lambda x, count: [x + count],
    sp.ff: lambda x, count: [x + 1],
    sp.beta: lambda a, b: [a, b],
    sp.catalan: lambda n: [2 * n + 1],
    sp.lowergamma: lambda a, x: [a],
    sp.zeta: lambda s, a=1: [sp.S(a)],
}


def regular(expr: sp.Expr, known: Assumptions, smooth_in: sp.Symbol | None = None) -> bool:
    """With `smooth_in`, no value of that variable is passed over, and no kink in it is allowed."""
    variables = frozenset([smooth_in] if smooth_in else [])
    return _Check(known, variables, variables).regular(expr)


def nonvanishing(expr: sp.Expr, known: Assumptions) -> bool:
    return _Check(known, frozenset(), frozenset()).nonvanishing(expr)


@dataclass(frozen=True)
class _Check:
    known: Assumptions
    no_poles_in: frozenset[sp.Symbol]
    no_kinks_in: frozenset[sp.Symbol]

    def regular(self, expr: sp.Basic) -> bool:
        if expr.is_Atom:
            return expr not in (sp.nan, sp.zoo, sp.oo, -sp.oo)
        if isinstance(expr, sp.Limit | sp.Derivative | sp.Subs):
            return isinstance(expr, sp.Derivative) and isinstance(expr.expr, AppliedUndef)
        if isinstance(expr, BINDERS):
            span = outer_range(expr)
            ends = all(end.is_infinite or self.regular(end) for end in (span.low, span.high))
            return ends and (self._integral(span) if isinstance(expr, sp.Integral) else self._sum(expr, span))
        if isinstance(expr, KINKS + JUMPS) and expr.free_symbols & self.no_kinks_in:
            return False
        if isinstance(expr, sp.Piecewise):
            return all(replace(self, known=self.known.given(c)).regular(value) for value, c in expr.args)
        if expr.is_Pow and isinstance(expr.base, sp.gamma | sp.factorial) and expr.exp.is_Integer and expr.exp < 0:
            return self.regular(expr.base.args[0])
        if not all(self.regular(argument) for argument in expr.args):
            return False
        return self._power(*expr.args) if expr.is_Pow else expr.is_Add or expr.is_Mul or self._function(expr)

    def _stays_off_the_cut(self, argument: sp.Expr) -> bool:
        return not argument.free_symbols & self.no_poles_in or self.known.real(argument)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> bool:
        if exponent.is_integer:
            return self.known.nonnegative(exponent) or self.nonvanishing(base)
        return self._stays_off_the_cut(base) and (self.known.positive(exponent) or self.nonvanishing(base))

    def _function(self, expr: sp.Expr) -> bool:
        if isinstance(expr, (*_ENTIRE, *KINKS, *JUMPS, AppliedUndef, sp.re, sp.im)):
            return True
        if not isinstance(expr, sp.Function):
            return False
        last = expr.args[-1]
        if expr.func in _GAMMA_ARGUMENTS and not all(map(self._no_pole, _GAMMA_ARGUMENTS[expr.func](*expr.args))):
            return False
        if isinstance(expr, _FINE_AT_ZERO_FOR_POSITIVE_ORDER):
            order = expr.args[0]
            entire = isinstance(expr, sp.besselj | sp.besseli) and order.is_integer
            return entire or (self._stays_off_the_cut(last) and (self.known.positive(order) or self.nonvanishing(last)))
        if isinstance(expr, sp.zeta):
            return self.nonvanishing(expr.args[0] - 1)
        if expr.func in _DENOMINATORS:
            return self._stays_off_the_cut(last) and self.nonvanishing(_DENOMINATORS[expr.func](last))
        if isinstance(expr, _SINGULAR_AT_ZERO):
            return self._stays_off_the_cut(last) and self.nonvanishing(last)
        if isinstance(expr, _CONTINUOUS_ON_REALS) or expr.func in _GAMMA_ARGUMENTS:
            return self._stays_off_the_cut(last)
        if isinstance(expr, sp.polylog) and self.known.positive(expr.args[0] - 1):
            return self._stays_off_the_cut(last)
        return not expr.free_symbols & self.no_poles_in

    def _no_pole(self, x: sp.Expr) -> bool:
        offset, rest = x.as_coeff_Add()
        if self.known.positive(x) or (rest.is_integer and not offset.is_integer) or x.is_integer is False:
            return True
        lines = [linear_in(x, symbol) for symbol in self._continuous(x)]
        return any(line and self.known.nonzero(line[0]) for line in lines)

    def _continuous(self, expr: sp.Expr) -> list[sp.Symbol]:
        if expr.free_symbols & self.no_poles_in:
            return []
        return [symbol for symbol in by_name(expr.free_symbols) if not symbol.is_integer]

    def nonvanishing(self, expr: sp.Expr) -> bool:
        if expr == 0 or expr.has(sp.nan, sp.zoo):
            return False
        if expr.is_Mul or expr.is_Pow:
            return all(map(self.nonvanishing, expr.args if expr.is_Mul else expr.args[:1])) or self.known.nonzero(expr)
        # An integral of unnamed functions is divided by only where, by hypothesis, it is not zero.
        if (isinstance(expr, sp.Integral) and expr.atoms(AppliedUndef)) or self.known.nonzero(expr):
            return True
        parts = [factor for factor, count in factors(expr) if count > 0]
        return all(self.known.nonzero(factor) or self._has_isolated_zeros(factor) for factor in parts)

    def _has_isolated_zeros(self, expr: sp.Expr) -> bool:
        """An analytic function that is not zero at one point has only isolated zeros."""
        if expr.atoms(AppliedUndef) or expr.has(*KINKS, *JUMPS, sp.re, sp.im, sp.arg, sp.conjugate, *BINDERS):
            return False
        for x in self._continuous(expr):
            if expr.is_polynomial(x):
                if any(map(self.nonvanishing, (c for c in sp.Poly(expr, x).coeffs()))):
                    return True
                continue
            branching = [p.base for p in expr.atoms(sp.Pow) if not p.exp.is_integer]
            branching += [f.args[-1] for f in expr.atoms(*_SINGULAR_AT_ZERO, *_FINE_AT_ZERO_FOR_POSITIVE_ORDER)]
            if expr.has(sp.asin, sp.acos, sp.atan, sp.acosh) or not all(map(self.known.positive, branching)):
                continue
            domain = self.known.domain(x)
            trials = [p for p in map(sp.Rational, (1, "1/2", 2, -1, "-1/2", 0)) if domain.contains(p)]
            if any(self.nonvanishing(expr.xreplace({x: point})) for point in trials[:3]):
                return True
        return False

    def _sum(self, node: sp.Expr, span: Range) -> bool:
        if not replace(self, known=self.known.within(span)).regular(span.term):
            return False
        if not span.infinite or span.term.atoms(AppliedUndef):  # a series of given terms converges by hypothesis
            return True
        if node.free_symbols & self.no_poles_in or isinstance(node, sp.Product):
            return False
        k = sp.Dummy("k", integer=True, positive=True)
        ends = [sign for sign, end in ((-1, span.low), (1, span.high)) if end.is_infinite]
        return all(Growth(k, self.known).series_converges(span.at(sign * k)) for sign in ends)

    def _integral(self, span: Range) -> bool:
        inside = replace(self, no_poles_in=self.no_poles_in | {span.variable})
        if not span.infinite and not self.known.nonnegative(span.high - span.low):
            if not self.known.nonnegative(span.low - span.high):
                return inside.regular(span.term)
            span = span._replace(low=span.high, high=span.low)
        if not span.infinite and replace(inside, known=self.known.within(span)).regular(span.term):
            return True
        if span.term.free_symbols & self.no_kinks_in:  # differentiating under an improper integral needs more
            return False
        if not replace(inside, known=self.known.within(span, strict=True)).regular(span.term):
            return False
        tails = (towards_end(span, upper) for upper in (False, True))
        return bool(span.term.atoms(AppliedUndef)) or all(Growth(y, self.known).summable(tail) for tail, y in tails)
