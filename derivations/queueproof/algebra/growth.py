"""How fast an expression grows as a variable tends to infinity, and so whether it can be summed."""

from dataclasses import dataclass, replace
from functools import reduce
from itertools import product

import sympy as sp
from sympy.core.function import AppliedUndef

from queueproof.algebra.assumptions import Assumptions, Fact
from queueproof.algebra.polynomials import TooLarge, additive_terms, cancelled, linear_in
from queueproof.algebra.ranges import Range, outer_range

# The scales of log|f|, as (a, b) for x**a * log(x)**b. Tuples compare as the scales do.
Scale = tuple[sp.Expr | int, sp.Expr | int]
_X_LOG_X, _X, _LOG, _LOG_LOG = (1, 1), (1, 0), (0, 1), (0, sp.S.Half)
_LIKE_THEIR_ARGUMENT = (sp.sin, sp.tan, sp.atan, sp.sinh, sp.tanh, sp.asin, sp.erf)
_BOUNDED = (sp.sin, sp.cos, sp.atan, sp.tanh, sp.erf, sp.erfc, sp.sign, sp.Heaviside, sp.frac)
_OSCILLATING = (sp.sin, sp.cos, sp.tan, sp.floor, sp.ceiling, sp.frac, sp.Mod, sp.besselj, sp.bessely, sp.I)
_MAX_BOUNDS = 200


class _Unknown(Exception):
    pass


@dataclass(frozen=True)
class Order:
    """log|f| = sum of weight * scale + O(1) if `tight`; otherwise that is only an upper bound."""

    weights: dict[Scale, sp.Expr]
    tight: bool = True

    def __mul__(self, other: "Order") -> "Order":
        scales = {**self.weights, **other.weights}
        weights = {scale: sp.S(self.weights.get(scale, 0) + other.weights.get(scale, 0)) for scale in scales}
        return Order(weights, self.tight and other.tight)

    def __pow__(self, exponent: sp.Expr | int) -> "Order":
        return Order({scale: weight * exponent for scale, weight in self.weights.items()}, self.tight)


_CONSTANT = Order({})
_SUMMABLE_EDGE = Order({_LOG: sp.S.One, _LOG_LOG: sp.S.One})  # the reciprocal of 1/(x log x)


def oscillates(expr: sp.Expr, x: sp.Symbol) -> bool:
    """False only if nothing in `expr` can change sign or jump for ever as `x` grows."""
    for node in sp.preorder_traversal(expr):
        if isinstance(node, sp.Pow | sp.exp):
            base, exponent = node.as_base_exp()
            if exponent.has(x) and (exponent.has(sp.I) or (not base.has(x) and not base.is_nonnegative)):
                return True
        elif isinstance(node, (*_OSCILLATING[:-1], sp.bernoulli, sp.Piecewise)) and node.has(x):
            return True
    return False


class Growth:
    def __init__(self, x: sp.Symbol, known: Assumptions) -> None:
        self.x, self.known = x, known.without(x).plus(Fact(x - 10**9))

    def vanishes(self, expr: sp.Expr) -> bool:
        return expr == 0 or self._all_below(expr, _CONSTANT)

    def summable(self, expr: sp.Expr) -> bool:
        """Absolutely, as a series or as an integral to infinity."""
        return expr == 0 or self._all_below(expr, _SUMMABLE_EDGE)

    def series_converges(self, term: sp.Expr) -> bool:
        if self.summable(term):
            return True
        # Leibniz: what is built from non-oscillating functions is monotone in the end.
        unsigned = term.replace(
            lambda node: (
                node.is_Pow
                and node.base.is_negative
                and (node.exp - self.x).is_integer
                and not (node.exp - self.x).has(self.x)
                and node in sp.Mul.make_args(term)
            ),
            lambda node: (-node.base) ** node.exp,
        )
        flips = len(set(sp.Mul.make_args(term)) - set(sp.Mul.make_args(unsigned)))
        return flips == 1 and not oscillates(unsigned, self.x) and self.vanishes(unsigned)

    def diverges(self, term: sp.Expr, series: bool) -> bool:
        order = self.order(term)
        if order is None:
            return False
        if series and self.trend(order) in (0, 1):
            return True
        return not oscillates(term, self.x) and self.trend(order * _SUMMABLE_EDGE) in (0, 1)

    def order(self, expr: sp.Expr) -> Order | None:
        """The exact order, if it can be told."""
        try:
            return self._tight(expr)
        except (_Unknown, TooLarge, ZeroDivisionError):
            return None

    def trend(self, order: Order) -> int | None:
        """-1 if it tends to zero, 1 if to infinity, 0 if it stays of constant size."""
        for scale in sorted(order.weights, reverse=True):
            weight = sp.expand(order.weights[scale])
            signs = self.known.signs(sp.exp(weight) - 1 if weight.has(sp.log) else weight)
            if signs != {0}:
                return next(iter(signs)) if signs in ({1}, {-1}) else None
        return 0

    def _all_below(self, expr: sp.Expr, weight: Order) -> bool:
        for form in (lambda: expr, lambda: cancelled(expr)):
            try:
                if all(self.trend(bound * weight) == -1 for bound in self._bounds(form())):
                    return True
            except (_Unknown, TooLarge, ZeroDivisionError):
                continue
        return False

    def _tight(self, expr: sp.Expr) -> Order:
        bounds = self._bounds(expr)
        if len(bounds) > 1 and expr.is_Mul:
            return reduce(Order.__mul__, map(self._tight, expr.args))
        if len(bounds) > 1 and expr.is_Pow:
            return self._tight(expr.base) ** expr.exp
        for first in bounds:
            others = (other * first**-1 for other in bounds if other is not first)
            if first.tight and all(self.trend(ratio) == -1 for ratio in others):
                return first
        if expr.is_Add:
            collected = cancelled(expr)
            collected = sp.collect(collected, self.x) if collected.is_Add else collected
            if collected != expr and (not collected.is_Add or len(collected.args) < len(expr.args)):
                return self._tight(collected)
        raise _Unknown

    def _bounds(self, expr: sp.Expr) -> list[Order]:
        """|expr| is at most a constant times the sum of these."""
        if not expr.has(self.x):
            return [Order({}, self.known.nonzero(expr))]
        if expr == self.x:
            return [Order({_LOG: sp.S.One})]
        if expr.is_Add:
            constant, varying = expr.as_independent(self.x, as_Add=True)
            terms = [*sp.Add.make_args(varying), *([constant] if constant != 0 else [])]
            return [bound for term in terms for bound in self._bounds(term)]
        if expr.is_Mul:
            choices = list(zip(product(*map(self._bounds, expr.args)), range(_MAX_BOUNDS + 1), strict=False))
            if len(choices) > _MAX_BOUNDS:
                raise _Unknown
            return [reduce(Order.__mul__, orders) for orders, _ in choices]
        if expr.is_Pow or isinstance(expr, sp.exp):
            return self._power(*expr.as_base_exp())
        if isinstance(expr, sp.Sum):
            return self._partial_sum(outer_range(expr))
        return self._function(expr)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> list[Order]:
        if not exponent.has(self.x):
            if not self.known.real(exponent):
                raise _Unknown
            if not self.known.positive(exponent):
                return [self._tight(base) ** exponent]
            bounds = self._bounds(base)
            return [bound**exponent for bound in bounds]
        if not base.has(self.x):
            real, imaginary = (exponent, 0) if self.known.real(exponent) else exponent.as_real_imag()
            if imaginary != 0 and not self.known.positive(base):
                raise _Unknown
            size = base if self.known.nonnegative(base) else sp.Abs(base)
            order = self._exponential(real) ** sp.log(size)
            return [replace(order, tight=self.known.nonzero(base))]
        line, rate = linear_in(base, self.x), linear_in(exponent, self.x)
        if not (line and rate and self.known.nonzero(line[0]) and self.known.real(exponent)):
            raise _Unknown
        return [Order({_X_LOG_X: rate[0], _X: rate[0] * sp.log(sp.Abs(line[0])), _LOG: rate[1]})]

    def _exponential(self, exponent: sp.Expr) -> Order:
        order = _CONSTANT
        for term in additive_terms(exponent):
            weight, varying = term.as_independent(self.x, as_Add=False)
            degree = varying.as_coeff_exponent(self.x)[1]
            logs = (varying / self.x**degree).as_coeff_exponent(sp.log(self.x))
            if degree.is_Rational and logs[0] == 1 and logs[1].is_Integer and (degree, logs[1]) > (0, 0):
                order *= Order({(degree, logs[1]): weight})
            elif any(self.trend(bound) not in (0, -1) for bound in self._bounds(varying)):
                raise _Unknown
        return order

    def _partial_sum(self, span: Range) -> list[Order]:
        """A sum up to x of terms that are bounded by a power has at most the next power."""
        if span.term.has(self.x) or span.low.has(self.x) or not linear_in(span.high, self.x):
            raise _Unknown
        bounds = self._bounds(span.at(self.x))
        if any(scale > _LOG for bound in bounds for scale in bound.weights):
            raise _Unknown
        return [Order({_LOG: sp.S.One}, False) * bound for bound in (*bounds, Order({_LOG: -sp.S.One}))]

    def _function(self, expr: sp.Expr) -> list[Order]:
        if not isinstance(expr, sp.Function) or isinstance(expr, AppliedUndef | sp.Piecewise):
            raise _Unknown
        if isinstance(expr, sp.binomial) and not expr.args[0].has(self.x):
            top = expr.args[0]
            return [Order({_LOG: -top - 1}, False)] if self.known.real(top) else self._function(top)
        if isinstance(expr, sp.factorial | sp.binomial | sp.rf | sp.beta | sp.catalan):
            return self._bounds(expr.rewrite(sp.gamma, piecewise=False))
        if isinstance(expr, sp.sinh | sp.cosh) and not self.vanishes(expr.args[0]):
            return self._bounds(expr.rewrite(sp.exp))
        argument = expr.args[-1] if isinstance(expr, sp.expint | sp.uppergamma) else expr.args[0]
        if not self.known.real(argument) or any(a.has(self.x) for a in expr.args if a is not argument):
            raise _Unknown
        if isinstance(expr, sp.Abs):
            return self._bounds(argument)
        if isinstance(expr, _LIKE_THEIR_ARGUMENT) and self.vanishes(argument):
            return self._bounds(argument)
        if isinstance(expr, sp.log):
            return self._logarithm(argument)
        line = linear_in(argument, self.x)
        if line and self.known.positive(line[0]):
            a, b = line
            if isinstance(expr, sp.gamma):
                return [Order({_X_LOG_X: a, _X: a * sp.log(a) - a, _LOG: b - sp.S.Half})]
            if isinstance(expr, sp.fibonacci | sp.lucas):
                return [Order({_X: a * sp.log((1 + sp.sqrt(5)) / 2)})]
            if isinstance(expr, sp.harmonic) and len(expr.args) == 1:
                return [Order({_LOG_LOG: sp.S.One})]
            if isinstance(expr, sp.harmonic) and self.known.positive(expr.args[1] - 1):
                return [_CONSTANT]
            if isinstance(expr, sp.expint | sp.uppergamma | sp.erfc):
                power = expr.args[0] - 1 if isinstance(expr, sp.uppergamma) else -1
                return self._bounds(self.x**power * sp.exp(-(argument**2 if expr.func is sp.erfc else argument)))
        if isinstance(expr, _BOUNDED):
            return [Order({}, False)]
        raise _Unknown

    def _logarithm(self, argument: sp.Expr) -> list[Order]:
        if self.vanishes(argument - 1):
            return self._bounds(cancelled(argument - 1))
        order = self._tight(argument)
        scales = [scale for scale, weight in order.weights.items() if weight != 0]
        if not scales:
            return [Order({}, False)]
        power, logs = max(scales)
        weights = {_LOG: sp.S(power), _LOG_LOG: sp.S(logs)}
        return [Order(weights, max(scales) != _LOG_LOG and self.known.nonzero(order.weights[max(scales)]))]
