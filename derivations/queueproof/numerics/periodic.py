"""The integral of a periodic function times exponentials, at the cost of one period."""

from functools import lru_cache

import sympy as sp
from flint import acb, acb_mat

from queueproof.algebra.convolution import Convolution
from queueproof.algebra.periods import common_period, period_of
from queueproof.algebra.polynomials import TooLarge
from queueproof.algebra.ranges import Range
from queueproof.algebra.signals import Signal
from queueproof.notation.binding import Integral
from queueproof.numerics.compiler import Compiler, Computed, Evaluator, Frame
from queueproof.numerics.values import NoBound, Value, ball, sign, whole

PERIODS = sp.Dummy("periods", integer=True)  # how many whole ones there are; -1 for no end


class _OverPeriods(Computed):
    """_OverPeriods(n, period, *rates) is the sum of Convolution(j * period, *rates) over j from 0 to n - 1."""

    def _eval_is_extended_real(self) -> None:  # type: ignore[override]
        return None

    def evaluator(self, compiler: Compiler) -> Evaluator:
        arguments = [compiler.compile(argument) for argument in self.args]

        def evaluate(frame: Frame) -> Value:
            count, period, *rates = (argument(frame) for argument in arguments)
            size = len(rates)
            identity = acb_mat([[int(i == j) for j in range(size)] for i in range(size)])
            rows = [[-ball(rate) if j == i else acb(j == i + 1) for j in range(size)] for i, rate in enumerate(rates)]
            step = (acb_mat(rows) * ball(period)).exp()  # its corner is the convolution
            if whole(count) == -1:
                if not all(sign(rate) == 1 for rate in rates):
                    raise NoBound("the periods do not fade")
                return (identity - step).inv(nonstop=True)[0, size - 1]
            total, power = identity * 0, identity
            for bit in f"{whole(count):b}":
                total, power = total + power * total, power * power
                if bit == "1":
                    total, power = total + power, power * step
            return total[0, size - 1]

        return evaluate


@lru_cache(maxsize=256)
def folded(span: Range) -> tuple[sp.Expr, sp.Expr] | None:
    """The period, and the integral over the first PERIODS of them; None for an integrand of any other kind.

    A convolution at u + j * period is a sum of products of convolutions at u and at j * period.
    """
    x, u = span.variable, sp.Dummy("u", real=True)
    parts = [_split(term, x) for term in sp.Add.make_args(span.term)]
    own_periods = [period_of(periodic, x) for periodic, _ in parts if periodic != 1]
    period = None if None in own_periods else common_period(*own_periods)
    if period is None:
        return None
    period, integrand = sp.Abs(period), sp.S.Zero
    for periodic, rest in parts:
        try:
            signal = Signal.of(rest.xreplace({x: span.low + u}), u)
        except TooLarge:
            return None
        if signal is None:
            return None
        summed = (
            weight * Convolution(u, *rates[: i + 1]) * _OverPeriods(PERIODS, period, *rates[i:])
            for rates, weight in signal.terms.items()
            for i in range(len(rates))
        )
        integrand += periodic.xreplace({x: span.low + u}) * sp.Add(*summed)
    return period, Integral(integrand, (u, 0, period))


def _split(term: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    periodic = [factor for factor in sp.Mul.make_args(term) if period_of(factor, x) is not None]
    return sp.Mul(*periodic), sp.Mul(*(factor for factor in sp.Mul.make_args(term) if factor not in periodic))
