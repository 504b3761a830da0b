"""An expression's enclosure for all large values of one variable, built up function by function."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, reduce

import sympy as sp
from flint import acb, arb, ctx, fmpq

from queueproof.algebra.convolution import Convolution
from queueproof.algebra.distribution_functions import Homogeneous, LogMix, NormalTail, UpperGamma
from queueproof.algebra.ranges import outer_range
from queueproof.numerics import far_functions, special
from queueproof.numerics.compiler import TRUE_AT, Computed, Frame
from queueproof.numerics.expansions import UNIT, Expansion, Term
from queueproof.numerics.scales import Beyond, power_of_x
from queueproof.numerics.values import Mode, NoBound, Undefined, Value, ball, disc, hull, is_finite, whole

_MOST_TERMS_WRITTEN_OUT = 60
# In terms of functions that have rules of their own.
_DEFINITIONS: dict[type, Callable[..., sp.Expr]] = {
    sp.sinh: lambda z: (sp.exp(z) - sp.exp(-z)) / 2,
    sp.cosh: lambda z: (sp.exp(z) + sp.exp(-z)) / 2,
    sp.tanh: lambda z: 1 - 2 / (sp.exp(2 * z) + 1),
    sp.coth: lambda z: 1 + 2 / (sp.exp(2 * z) - 1),
    sp.sech: lambda z: 1 / sp.cosh(z),
    sp.csch: lambda z: 1 / sp.sinh(z),
    sp.tan: lambda z: sp.sin(z) / sp.cos(z),
    sp.cot: lambda z: sp.cos(z) / sp.sin(z),
    sp.sec: lambda z: 1 / sp.cos(z),
    sp.csc: lambda z: 1 / sp.sin(z),
    sp.sinc: lambda z: sp.sin(z) / z,
    sp.asinh: lambda z: sp.log(z + sp.sqrt(z**2 + 1)),
    sp.atanh: lambda z: (sp.log(1 + z) - sp.log(1 - z)) / 2,
    sp.acot: lambda z: sp.atan(1 / z),
    NormalTail: lambda z: sp.erfc(z, evaluate=False) / 2,
    sp.frac: lambda z: sp.Mod(z, 1, evaluate=False),
    sp.KroneckerDelta: lambda i, j: sp.Piecewise((1, sp.Eq(i - j, 0)), (0, True)),
    sp.Heaviside: lambda z, at_zero: sp.Piecewise((1, z > 0), (0, z < 0), (at_zero, True)),
    LogMix: lambda theta, p, q: sp.log(1 + p * (sp.exp(theta) - 1)),
}


class Expander:
    """With `whole_numbers` the enclosure need only hold at whole x. `constants` may be shared between starts."""

    def __init__(
        self, frame: Frame, x: sp.Symbol, far: Beyond, whole_numbers: bool, constants: dict[sp.Expr, Value]
    ) -> None:
        self.frame, self.x, self.far, self.whole_numbers, self.constants = frame, x, far, whole_numbers, constants
        self.needs_whole_numbers = False  # whether the enclosure is in fact of another function between them
        self._found: dict[sp.Expr, Expansion] = {x: Expansion(far, [Term(fmpq(1), power_of_x(1), True)])}
        # Branches are chosen on the real line, and continued from there.
        on_the_line = Beyond(acb(far.start), far.meter, far.order) if far.in_sector else None
        self._real: Expander = Expander(frame, x, on_the_line, False, constants) if on_the_line else self

    def of(self, expr: sp.Expr) -> Expansion:
        if expr not in self._found:
            self._found[expr] = (
                self._node(expr) if expr.has(self.x) else Expansion.constant(self.far, self._value(expr))
            )
        return self._found[expr]

    def _value(self, expr: sp.Expr) -> Value:
        if expr.is_Rational:
            return fmpq(expr.p, expr.q)
        if expr not in self.constants:
            self.constants[expr] = self.frame.value_of(expr) if expr.is_Symbol else self.frame.evaluate(expr)
        return self.constants[expr]

    def _node(self, expr: sp.Expr) -> Expansion:
        if expr.is_Add:
            return Expansion(self.far, [term for part in expr.args for term in self.of(part).terms])
        if expr.is_Mul:
            return self._product(expr.args)
        if expr.is_Pow:
            return self._power(expr.base, expr.exp)
        if isinstance(expr, sp.exp | sp.log):
            return self.of(expr.args[0]).exp() if isinstance(expr, sp.exp) else self.of(expr.args[0]).log()
        if isinstance(expr, sp.Piecewise):
            return self._piecewise(expr.args)
        if isinstance(expr, sp.Sum | sp.Product):
            return self._written_out(expr)
        if expr.func in _DEFINITIONS:
            return self.of(_DEFINITIONS[expr.func](*expr.args))
        if isinstance(expr, sp.Abs | sp.sign | sp.Min | sp.Max | sp.floor | sp.ceiling | sp.Mod):
            return self._stepped(expr)
        if isinstance(expr, sp.gamma | sp.factorial | sp.binomial | sp.rf | sp.ff | sp.beta | sp.catalan):
            return self._of_gammas(expr)
        if isinstance(expr, Convolution | Computed) and not sp.Tuple(*expr.args[1:]).has(self.x):
            return self._convolutions(expr)
        if expr.func not in special.FUNCTIONS:
            raise NoBound("a sum or an integral inside another cannot be bounded far out")
        return self._function(expr)

    def _product(self, factors: Sequence[sp.Expr]) -> Expansion:
        """A factor that is zero far out makes the others needless."""
        found, failure = [], None
        for factor in factors:
            try:
                found.append(self.of(factor))
            except NoBound as error:
                failure = error
        if failure is not None and all(part.terms for part in found):
            raise failure
        return reduce(Expansion.__mul__, found)

    def _is_whole(self, expr: sp.Expr) -> bool:
        """For all whole x, when only those matter."""
        if not self.whole_numbers:
            return False
        terms = self.of(expr).terms
        polynomial = all(term.exponent in map(power_of_x, range(4)) and term.steady for term in terms)
        return bool(expr.is_integer) or (polynomial and all(whole(term.factor) is not None for term in terms))

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Expansion:
        if isinstance(base, sp.gamma | sp.factorial) and exponent.is_negative:
            argument = base.args[0] + int(isinstance(base, sp.factorial))
            if self._is_whole(argument) and self._real.of(argument - sp.S.Half).sign() == -1:  # at its poles
                self.needs_whole_numbers = True
                return self.of(sp.S.Zero)
        if not exponent.has(self.x):
            return self.of(base) ** self._value(exponent)
        if base.has(self.x):
            return (self.of(base).log() * self.of(exponent)).exp()
        if ball(self._value(base)).is_zero() and self._real.of(exponent).sign() == 1:
            return self.of(sp.S.Zero)
        return far_functions.exponential(self._value(base), self.of(exponent), self._is_whole(exponent))

    def _holds(self, condition: sp.Basic) -> bool | None:
        if not condition.has(self.x):
            return self.frame.evaluate(condition)
        if condition.is_Relational:
            side = self._real.of(condition.lhs - condition.rhs).sign()
            return None if side is None else side in TRUE_AT[condition.rel_op]
        if not isinstance(condition, sp.And | sp.Or):
            return None
        outcomes, decisive = [self._holds(part) for part in condition.args], isinstance(condition, sp.Or)
        return decisive if decisive in outcomes else None if None in outcomes else not decisive

    def _piecewise(self, pieces: Sequence[tuple[sp.Expr, sp.Basic]]) -> Expansion:
        candidates = []
        for value, condition in pieces:
            holds = self._holds(condition)
            if holds is not False:
                candidates.append(self.of(value))
            if holds:
                return reduce(self._either, candidates)
        raise NoBound("a Piecewise may have no branch far out")

    def _either(self, first: Expansion, second: Expansion) -> Expansion:
        self._require_the_real_line()
        return first + (second - first) * first.varying(UNIT)

    def _require_the_real_line(self) -> None:
        if self.far.in_sector or self.frame.meter.mode is Mode.ANALYTIC:
            raise NoBound("a function keeps switching far out")

    def _stepped(self, expr: sp.Expr) -> Expansion:
        first = self.of(expr.args[0])
        if isinstance(expr, sp.Min | sp.Max):
            a, b = expr.args[0], expr.func(*expr.args[1:])
            side = self._real.of(a - b if isinstance(expr, sp.Max) else b - a).sign()
            return self._either(first, self.of(b)) if side is None else first if side == 1 else self.of(b)
        side = self._real.of(expr.args[0]).sign()
        if isinstance(expr, sp.Abs | sp.sign) and side is not None:
            return first * side if isinstance(expr, sp.Abs) else self.of(sp.Integer(side))
        self._require_the_real_line()
        if isinstance(expr, sp.Abs):
            return far_functions.absolute(first)
        if not first.is_real:
            raise NoBound("a step function of a complex value cannot be bounded")
        if isinstance(expr, sp.sign):
            return first.varying(2 * UNIT - 1)
        if isinstance(expr, sp.Mod):
            return self.of(expr.args[1]) * first.varying(UNIT)
        return far_functions.floor(first) if isinstance(expr, sp.floor) else -far_functions.floor(-first)

    def _written_out(self, node: sp.Expr) -> Expansion:
        span = outer_range(node)
        fixed = not span.infinite and not sp.Tuple(span.low, span.high).has(self.x)
        low, high = (whole(self._value(end)) if fixed else None for end in (span.low, span.high))
        if low is None or high is None or high - low > _MOST_TERMS_WRITTEN_OUT:
            raise NoBound("a sum inside another sum or an integral cannot be bounded far out")
        parts = [self.of(span.at(k)) for k in range(low, high + 1)]
        return sum(parts, self.of(sp.S.Zero)) if isinstance(node, sp.Sum) else math.prod(parts, start=self.of(sp.S.One))

    def _gamma(self, argument: sp.Expr, power: int = 1) -> Expansion:
        if not argument.has(self.x):
            return self.of(sp.Pow(sp.gamma(argument, evaluate=False), power, evaluate=False))
        z = self.of(argument)
        if z.is_bounded:
            return (self._near_a_point(sp.gamma(argument + 1, evaluate=False)) / z) ** power
        return far_functions.gamma(z) ** power

    def _of_gammas(self, expr: sp.Expr) -> Expansion:
        a, b = expr.args[0], expr.args[-1]
        if isinstance(expr, sp.gamma | sp.factorial):
            return self._gamma(a + int(isinstance(expr, sp.factorial)))
        if isinstance(expr, sp.beta):
            return self._gamma(a) * self._gamma(b) * self._gamma(a + b, -1)
        if isinstance(expr, sp.catalan):
            return self._gamma(2 * a + 1) * self._gamma(a + 1, -1) * self._gamma(a + 2, -1)
        if isinstance(expr, sp.rf):
            return self._gamma(a + b) * self._gamma(a, -1)
        return self._falling(a, b) * (self._gamma(b + 1, -1) if isinstance(expr, sp.binomial) else 1)

    def _falling(self, top: sp.Expr, count: sp.Expr) -> Expansion:
        """top * (top - 1) * ..., with `count` factors."""
        if self._real.of(top - count + 1).sign() == 1:
            return self._gamma(top + 1) * self._gamma(top - count + 1, -1)
        if not (self._is_whole(count) and self._real.of(count).sign() == 1):
            raise NoBound("a binomial coefficient cannot be bounded far out")
        self.needs_whole_numbers = True
        return self.of((-1) ** count) * self._gamma(count - top) * self._gamma(-top, -1)

    def _convolutions(self, expr: sp.Expr) -> Expansion:
        if isinstance(expr, Computed):
            parts = expr.as_convolutions(self.frame)
        else:
            parts = [(fmpq(1), [self._value(rate) for rate in expr.args[1:]])]
        t = self.of(expr.args[0])
        return sum((far_functions.convolution(t, rates) * weight for weight, rates in parts), self.of(sp.S.Zero))

    def _function(self, expr: sp.Expr) -> Expansion:
        moving = [argument for argument in expr.args if argument.has(self.x)]
        if isinstance(expr, sp.erf | sp.erfc) and not self.of(moving[0]).is_bounded:
            side = self._real.of(moving[0]).sign()
            if side is not None:  # the square is taken first, so that a factor such as sqrt(2) leaves no rounding
                tail = self.of(UpperGamma(sp.S.Half, moving[0] ** 2))
                return (1 - tail) * side if isinstance(expr, sp.erf) else tail if side == 1 else 2 - tail
        if isinstance(expr, Homogeneous) and moving == [expr.args[0]]:
            self._require_the_real_line()
            return far_functions.homogeneous(self.of(moving[0]), [self._value(point) for point in expr.args[1:]])
        rule, others = far_functions.RULES.get(expr.func), [a for a in expr.args if a not in moving]
        place = 0 if isinstance(expr, sp.harmonic | sp.zeta) else -1
        if rule is not None and moving == [expr.args[place]]:
            found = rule(self.of(moving[0]), *map(self._value, others))
            if found is not None:
                return found
        return self._near_a_point(expr)

    def _near_a_point(self, expr: sp.Expr) -> Expansion:
        """For bounded arguments: by the mean value theorem if only one moves, and otherwise just the range."""
        moving = [i for i, argument in enumerate(expr.args) if argument.has(self.x)]
        marks = {i: _mark(i) for i in moving}
        function = expr.func(*(marks.get(i, argument) for i, argument in enumerate(expr.args)))
        ranges = {marks[i]: self.of(expr.args[i]).range() for i in moving}
        mode = Mode.ANALYTIC if self.far.in_sector or self.frame.meter.mode is Mode.ANALYTIC else Mode.RANGE
        z = self.of(expr.args[moving[0]])
        centre, rest = z.centred()
        slope = function.diff(marks[moving[0]])
        if len(moving) == 1 and centre.steady and not slope.has(sp.Derivative, sp.Subs, sp.re, sp.im):
            between = {marks[moving[0]]: hull(centre.factor, z.range())}
            with suppress(Undefined, NoBound):
                # The function must be analytic all the way, or its slope could miss a jump.
                around = {mark: ball(values) + disc(arb(2) ** -ctx.prec) for mark, values in between.items()}
                if is_finite(self.frame.meter.under(Mode.ANALYTIC, self.frame.evaluate, function, around)):
                    value = self.frame.evaluate(function, {marks[moving[0]]: centre.factor})
                    return rest * z.varying(self.frame.meter.under(mode, self.frame.evaluate, slope, between)) + value
        return z.varying(self.frame.meter.under(mode, self.frame.evaluate, function, ranges))


@cache
def _mark(position: int) -> sp.Dummy:
    return sp.Dummy(f"argument_{position}")
