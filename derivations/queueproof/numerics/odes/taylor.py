"""Taylor coefficients of expressions, one order at a time, from those of their variables."""

import math
from collections.abc import Callable, Mapping, Sequence
from operator import mul

import sympy as sp
from flint import acb, arb

from queueproof.algebra.distribution_functions import Defined
from queueproof.numerics.branches import ANGLES, has_branches
from queueproof.numerics.compiler import Frame
from queueproof.numerics.odes.elements import Element
from queueproof.numerics.values import Mode, NoBound, real

Coefficients = list[Element]
_ZERO = arb(0)
_ARGUMENT = sp.Dummy("argument", real=True)


class Jet:
    """The coefficients found so far. Each next one needs only the same and lower orders of the parts."""

    __slots__ = ("known", "rule")

    def __init__(self, rule: Callable[[int], Element]) -> None:
        self.known: Coefficients = []
        self.rule = rule

    def upto(self, order: int) -> Coefficients:
        while len(self.known) <= order:
            self.known.append(self.rule(len(self.known)))
        return self.known


class Tape:
    def __init__(self, frame: Frame, variables: Sequence[sp.Symbol]) -> None:
        self.frame, self.variables = frame, tuple(variables)
        self.jets = {x: Jet(lambda _: _ZERO) for x in variables}

    def start(self, given: Mapping[sp.Symbol, Coefficients]) -> None:
        """Coefficients that a variable is not given are zero. Its list may be extended as the work goes on."""
        for expr, jet in self.jets.items():
            jet.known = given.get(expr, [])

    def __len__(self) -> int:
        return len(self.jets)

    def of(self, expr: sp.Expr) -> Jet:
        if expr not in self.jets:
            self.jets[expr] = Jet(self._rule(expr))
        return self.jets[expr]

    def _constant(self, expr: sp.Expr) -> arb:
        return real(self.frame.evaluate(expr))

    def _rule(self, expr: sp.Expr) -> Callable[[int], Element]:
        if not expr.has(*self.variables):
            value = self._constant(expr)
            return lambda k: _ZERO if k else value
        time, *states = self.variables
        if not expr.has(*states) and has_branches(expr, time):  # across a switch, where only its range is needed
            function = expr.xreplace({time: _ARGUMENT})
            return lambda k: arb.nan() if k else self._at(function, self.jets[time].known[0])
        if expr.is_Add:
            return self._combination(expr.args)
        if expr.is_Mul:
            return self._product(expr)
        if expr.is_Pow:
            return self._power(expr)
        if isinstance(expr, sp.Piecewise):  # on a parameter
            branch = next((value for value, holds in expr.args if self._holds(holds)), sp.nan)
            return _same_as(self.of(branch))
        return self._function(expr)

    def _holds(self, condition: sp.Basic) -> bool:
        holds = None if condition.has(*self.variables) else self.frame.evaluate(condition)
        if holds is None:
            raise NoBound("a branch of the equations cannot be told")
        return holds

    def _combination(self, terms: Sequence[sp.Expr]) -> Callable[[int], Element]:
        pairs = [term.as_independent(*self.variables, as_Add=False) for term in terms]
        weights, jets = [self._constant(weight) for weight, _ in pairs], [self.of(rest) for _, rest in pairs]
        return lambda k: sum(map(mul, [jet.upto(k)[k] for jet in jets], weights), _ZERO)

    def _product(self, expr: sp.Expr) -> Callable[[int], Element]:
        if not all(factor.has(*self.variables) for factor in expr.args):
            return self._combination([expr])
        return _times(self.of(expr.args[0]), self.of(sp.Mul(*expr.args[1:])))

    def _power(self, expr: sp.Pow) -> Callable[[int], Element]:
        base, exponent = expr.args
        if exponent.is_Integer and exponent > 1:
            half = self.of(base ** (exponent // 2)) if exponent > 3 else self.of(base)
            return _times(half, half) if exponent % 2 == 0 else _times(self.of(base ** (exponent - 1)), self.of(base))
        if exponent.has(*self.variables):
            return _same_as(self.of(sp.exp(exponent * sp.log(base), evaluate=False)))
        power, inner = self._constant(exponent), self.of(base)
        if power.is_integer() and power >= 0:
            return _same_as(self.of(base ** int(power.unique_fmpz())))

        def rule(k: int) -> Element:
            """From u y' = p u' y."""
            u, y = inner.upto(k), self.jets[expr].known
            if not k:
                return _series_power(u[0], power) if type(u[0]) is not arb else self._at(_ARGUMENT**exponent, u[0])
            total = sum((u[j] * y[k - j] * (power * j - (k - j)) for j in range(1, k + 1)), _ZERO)
            return _quotient(total, u[0] * k)

        return rule

    def _function(self, expr: sp.Expr) -> Callable[[int], Element]:
        """From y' = f'(u) u', where the derivative is an expression like any other."""
        moving = [i for i, argument in enumerate(expr.args) if argument.has(*self.variables)]
        if len(moving) > 1 and isinstance(expr, Defined):
            return _same_as(self.of(expr.definition()))
        if len(moving) > 1 or not isinstance(expr, sp.Function) or isinstance(expr, ANGLES):
            raise NoBound("the equations hold a part that has no Taylor series here")
        argument, inner = expr.args[moving[0]], self.of(expr.args[moving[0]])
        function = expr.func(*(_ARGUMENT if i in moving else own for i, own in enumerate(expr.args)))
        slope = function.diff(_ARGUMENT)
        if slope.has(sp.Derivative, sp.Subs, sp.DiracDelta):
            raise NoBound("the equations hold a function whose derivative is not known")
        outer: list[Jet] = []

        def rule(k: int) -> Element:
            u = inner.upto(k)
            if not k:
                return self._at(function, u[0])
            if not outer:  # only now, as derivatives may lead on to ever more functions
                outer.append(self.jets[expr] if slope == function else self.of(slope.xreplace({_ARGUMENT: argument})))
            w = outer[0].upto(k - 1)
            return sum((u[j] * w[k - j] * j for j in range(1, k + 1)), _ZERO) / k

        return rule

    def _at(self, function: sp.Expr, argument: Element) -> Element:
        if type(argument) is arb:
            value = self.frame.meter.under(Mode.RANGE, self.frame.evaluate, function, {_ARGUMENT: acb(argument)})
            return acb(value).real if acb(value).imag.contains(0) else arb.nan()
        if not isinstance(function, sp.exp | sp.log):
            raise NoBound("the distribution of this process cannot be expanded; its moments can")
        return argument.exp() if isinstance(function, sp.exp) else _logarithm(argument)


def _same_as(jet: Jet) -> Callable[[int], Element]:
    return lambda k: jet.upto(k)[k]


def _times(first: Jet, second: Jet) -> Callable[[int], Element]:
    return lambda k: sum(map(mul, first.upto(k)[: k + 1], second.upto(k)[k::-1]), _ZERO)


def _quotient(top: Element, bottom: Element) -> Element:
    try:
        return top / bottom
    except (ValueError, ZeroDivisionError):
        return arb.nan()


def _logarithm(series: Element) -> Element:
    return series.log() if series.coeffs() and series.coeffs()[0] > 0 else arb.nan()


def _series_power(series: Element, power: arb) -> Element:
    if power.is_integer():
        return math.prod([_quotient(arb(1), series)] * -int(power.unique_fmpz()))
    return (_logarithm(series) * power).exp()
