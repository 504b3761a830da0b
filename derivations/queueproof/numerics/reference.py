"""A second evaluator, on mpmath, that shares no arithmetic with the first.

It has no error control, so it only ever confirms a value or casts doubt on one. An estimate refutes a claim only
if it is confirmed here.
"""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import mpmath
import sympy as sp
from mpmath.libmp import to_rational

from queueproof.algebra.convolution import Convolution
from queueproof.algebra.distribution_functions import Defined, LowerGamma, UpperGamma
from queueproof.algebra.ranges import outer_range
from queueproof.notation.functions import Hypergeometric
from queueproof.numerics.compiler import Computed
from queueproof.numerics.evaluate import Point, compiled
from queueproof.numerics.kinks import landmarks
from queueproof.numerics.roots import InverseLaplace, Root
from queueproof.numerics.values import TooCostly, Unreliable, ball

Number = Any
Values = dict[sp.Symbol, Number]
_NAMES = """Abs=fabs ceiling=ceil conjugate=conj Ei=ei Si=si Ci=ci Shi=shi Chi=chi LambertW=lambertw polygamma=psi
    uppergamma=gammainc fibonacci=fib factorial2=fac2 Pi=pi Exp1=e EulerGamma=euler Catalan=catalan
    ImaginaryUnit=j Infinity=inf NegativeInfinity=ninf RisingFactorial=rf FallingFactorial=ff
    elliptic_k=ellipk elliptic_e=ellipe"""
_RENAMED = dict(pair.split("=") for pair in _NAMES.split())
_MAX_TERMS = 5_000
_MOST_STEPS = 1_000_000


@cache
def _context(digits: int) -> mpmath.MPContext:
    context = mpmath.mp.clone()
    context.dps = digits
    return context


def reference_value(expr: sp.Expr, point: Point, digits: int) -> Number:
    evaluator = _Reference(_context(digits))
    try:
        return evaluator.value(expr, {symbol: evaluator.value(value, {}) for symbol, value in point.items()})
    except (ValueError, TypeError, ZeroDivisionError, mpmath.libmp.NoConvergence) as error:
        raise Unreliable(f"mpmath could not evaluate this: {error}") from None


@lru_cache(maxsize=4096)
def _constant_parts(expr: sp.Expr, x: sp.Symbol) -> frozenset[sp.Expr]:
    if x not in expr.free_symbols:
        return frozenset([expr])
    plain = expr.is_Add or expr.is_Mul or expr.is_Pow or isinstance(expr, sp.exp)
    return frozenset().union(*(_constant_parts(part, x) for part in expr.args if plain))


def _variables(values: Values) -> Values:
    return {key: value for key, value in values.items() if key.is_Symbol}


class _Reference:
    def __init__(self, mp: mpmath.MPContext) -> None:
        self.mp, self.steps = mp, 0
        self.special: dict[type, Callable[..., Number]] = {
            sp.Add: lambda *terms: mp.fsum(terms),
            sp.Mul: lambda *factors: mp.fprod(factors),
            sp.Pow: mp.power,
            sp.Min: min,
            sp.Max: max,
            sp.Mod: lambda x, m: x % m,
            sp.Heaviside: lambda x, at_zero: at_zero if x == 0 else mp.mpf(x > 0),
            sp.KroneckerDelta: lambda i, j: mp.mpf(i == j),
            sp.lowergamma: lambda a, x: mp.gammainc(a, 0, x),
            sp.binomial: lambda n, k: mp.zero if mp.isnpint(k + 1) else mp.binomial(n, k),
            sp.harmonic: lambda n, m=1: mp.harmonic(n) if m == 1 else mp.zeta(m) - mp.zeta(m, n + 1),
            sp.bernoulli: lambda n, x=1: mp.bernpoly(int(n), x),
            sp.catalan: lambda n: mp.binomial(2 * n, n) / (n + 1),
            UpperGamma: lambda a, x: mp.gammainc(a, x, mp.inf, regularized=True),
            LowerGamma: lambda a, x: mp.gammainc(a, 0, x, regularized=True),
            Hypergeometric: lambda p, *rest: mp.hyper(rest[: int(p)], rest[int(p) : -1], rest[-1]),
            Convolution: self._convolution,
        }

    def value(self, expr: sp.Expr, values: Values) -> Number:
        """`values` holds the variables, and remembers every part that has been evaluated at them."""
        if expr not in values:
            values[expr] = self._computed(expr, values)
        return values[expr]

    def _computed(self, expr: sp.Expr, values: Values) -> Number:
        self.steps += 1
        if self.steps > _MOST_STEPS:
            raise TooCostly("too much work for mpmath")
        if expr.is_Rational:
            return self.mp.mpf(expr.p) / expr.q
        if isinstance(expr, Computed):
            return self._algorithm(expr, values)
        if isinstance(expr, sp.Sum | sp.Product | sp.Integral):
            return self._ranged(expr, values)
        if isinstance(expr, sp.Limit):
            return self._limit(expr, values)
        if isinstance(expr, sp.Subs):
            return self.value(expr.expr, _variables(values) | {expr.variables[0]: self.value(expr.point[0], values)})
        if isinstance(expr, sp.Derivative) and not set(expr.variables) <= expr.free_symbols:
            return self.mp.zero
        if isinstance(expr, sp.Derivative):
            variables, orders = zip(*expr.variable_count, strict=True)
            return self.mp.diff(
                lambda *at: self.value(expr.expr, _variables(values) | dict(zip(variables, at, strict=True))),
                [values[variable] for variable in variables],
                tuple(map(int, orders)),
            )
        if isinstance(expr, sp.Piecewise):
            return next((self.value(v, values) for v, when in expr.args if self._holds(when, values)), self.mp.nan)
        if isinstance(expr, Defined) and type(expr) not in self.special:
            return self.value(expr.definition(), values)
        name = type(expr).__name__
        function: Any = self.special.get(type(expr)) or getattr(self.mp, _RENAMED.get(name, name), None)
        if function is None:
            raise Unreliable(f"mpmath has no {name}")
        return function(*(self.value(argument, values) for argument in expr.args)) if expr.args else +function

    def _algorithm(self, node: Computed, values: Values) -> Number:
        """What is enclosed needs no second opinion. What is estimated has a second method, or no value here."""
        mp = self.mp
        if isinstance(node, InverseLaplace):
            transform = self._function(node.args[0].expr, node.args[0].variables[0], values)
            return mp.invertlaplace(transform, self.value(node.args[1], values), method="dehoog")
        point = {x: sp.Rational(*to_rational(mp.mpf(values[x])._mpf_)) for x in node.free_symbols}
        other = node.by_another_method(point)
        if other is not None:
            return mp.mpf(other)
        estimate = compiled(node).at(point, mp.prec + 30)
        value = mp.mpf(ball(estimate.value).real.mid().str(mp.dps + 5, radius=False))
        if estimate.rigorous and estimate.has_digits(mp.dps):
            return value
        if not isinstance(node, Root):
            raise Unreliable(f"there is no second method for {node.method}")
        (x, v), (rising, target, _) = node.args[0].variables, node.args[0].expr
        gap = self._function(rising - target, x, values | {v: self.value(node.args[1], values)})
        return mp.findroot(gap, (value, value * (1 + mp.sqrt(mp.eps))), verify=False, maxsteps=2)

    def _holds(self, condition: sp.Basic, values: Values) -> bool:
        if condition.is_Relational:
            gap = self.value(condition.lhs - condition.rhs, values)
            return bool(condition.func(int(self.mp.sign(gap)), 0))
        return bool(condition.func(*(self._holds(part, values) for part in condition.args)))

    def _function(self, term: sp.Expr, x: sp.Symbol, values: Values) -> Callable[[Number], Number]:
        """Parts that do not involve `x` are evaluated once."""
        fixed = _variables(values) | {part: self.value(part, values) for part in _constant_parts(term, x)}
        return lambda at: self.value(term, fixed | {x: self.mp.mpmathify(at)})

    def _ranged(self, node: sp.Expr, values: Values) -> Number:
        mp, span = self.mp, outer_range(node)
        f = self._function(span.term, span.variable, values)
        low, high = self.value(span.low, values), self.value(span.high, values)
        if isinstance(node, sp.Integral):
            places = sorted(self.value(place, values).real for place in landmarks(span.term, span.variable))
            ends = [low, *(place for place in places if low < place < high), high]
            if span.infinite:
                return mp.quad(f, ends)
            value, error = mp.quad(f, ends, method="gauss-legendre", maxdegree=5, error=True)
            return value if error < mp.eps * 1e6 * abs(value) else mp.quad(f, ends)
        if not span.infinite:
            if high - low > _MAX_TERMS:
                raise Unreliable("too many terms for mpmath")
            return (mp.fsum if isinstance(node, sp.Sum) else mp.fprod)(map(f, range(int(low), int(high) + 1)))
        if isinstance(node, sp.Sum) and mp.isfinite(low):
            total, quiet = mp.zero, 0
            for k in range(int(low), int(low) + _MAX_TERMS):
                term = f(k)
                total, quiet = total + term, quiet + 1 if abs(term) < mp.eps * abs(total) else 0
                if quiet > 5:
                    return total
        return (mp.nsum if isinstance(node, sp.Sum) else mp.nprod)(f, [low, high])

    def _limit(self, node: sp.Limit, values: Values) -> Number:
        mp, (term, x, point, direction) = self.mp, node.args
        if any(limit.has(x) for inner in term.atoms(sp.Sum, sp.Product) for limit in inner.limits):
            return mp.limit(self._function(term, x, values), mp.inf)
        far = mp.mpf(10) ** (2 * mp.dps + 10)
        with mp.workdps(12 * mp.dps):
            side = -1 if str(direction) == "-" else 1
            at = far * int(sp.sign(point)) if point.is_infinite else self.value(point, values) + side / far
            return self.value(term, _variables(values) | {x: at})

    def _convolution(self, t: Number, *rates: Number) -> Number:
        """Divided differences, with equal rates pulled slightly apart at a precision that hides it."""
        mp, digits = self.mp, self.mp.dps
        with mp.workdps((digits + 30) * (len(rates) + 1)):
            nodes = [rate + i * mp.mpf(10) ** (-digits - 15) for i, rate in enumerate(rates)]
            gaps = [mp.fprod(other - node for other in nodes if other is not node) for node in nodes]
            return mp.fsum(mp.exp(-node * t) / gap for node, gap in zip(nodes, gaps, strict=True)) if t else mp.zero
