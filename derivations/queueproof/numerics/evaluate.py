"""Evaluate an expression at a point, raising the precision until the digits asked for are known."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp
from flint import arb, ctx, fmpq

from queueproof.numerics.compiler import Frame, Processes, Program
from queueproof.numerics.derivatives import compile_at_a_point, compile_derivative
from queueproof.numerics.integrals import compile_integral
from queueproof.numerics.limits import compile_limit
from queueproof.numerics.series import compile_sum
from queueproof.numerics.values import (
    NOT_A_NUMBER,
    Meter,
    Mode,
    Undefined,
    Unreliable,
    Value,
    ball,
    bits_for,
    decimal_text,
)

Point = Mapping[sp.Symbol, sp.Expr]
DEFAULT_WORK = 60_000_000
_MAX_EXTRA_BITS = 40_000
_MAX_EXTRA_BITS_WITH_WORK = 1_000
_ZERO_DIGITS = 200
_PROCESSES: Processes = {
    sp.Sum: compile_sum,
    sp.Product: compile_sum,
    sp.Integral: compile_integral,
    sp.Limit: compile_limit,
    sp.Derivative: compile_derivative,
    sp.Subs: compile_at_a_point,
}


@dataclass(frozen=True)
class Estimate:
    """`rigorous` says that the ball is a proven enclosure; otherwise its radius is an error estimate."""

    value: Value
    rigorous: bool
    work: int = 0
    vanishes: bool = False  # it could not be told from zero, however high the precision
    doubtful: bool = False  # an estimate that may have missed a kink, or has no bound where one should be had

    @property
    def exact(self) -> bool:
        return type(self.value) is fmpq

    def has_digits(self, digits: int) -> bool:
        number = ball(self.value)
        return self.exact or bool(number.is_finite() and number.rad() <= number.abs_lower() * arb(10) ** -digits)

    def text(self, digits: int) -> str:
        with ctx.workprec(bits_for(digits)):
            return decimal_text(self.value, digits)


class Compiled:
    def __init__(self, expr: sp.Basic) -> None:
        self.program = Program(expr, _PROCESSES)

    def frame(self, point: Point, work: int = DEFAULT_WORK) -> Frame:
        known = self.program.compiler.index
        return self.program.frame({x: _value(value) for x, value in point.items() if x in known}, Meter(work))

    def at(self, point: Point, bits: int, work: int = DEFAULT_WORK) -> Estimate:
        with ctx.workprec(bits):
            frame = self.frame(point, work)
            try:
                value = self.program.root(frame)
            except ZeroDivisionError:
                raise Undefined from None
        return Estimate(value, not frame.meter.estimated, frame.meter.spent, doubtful=frame.meter.doubtful)

    def over(self, ranges: Point, work: int = DEFAULT_WORK) -> Value:
        """An enclosure of all its values while the names run through these balls; not a number if there is none."""
        frame = self.frame(ranges, work)
        try:
            return frame.meter.under(Mode.RANGE, self.program.root, frame)
        except ArithmeticError:
            return NOT_A_NUMBER

    def holds(self, point: Point) -> bool:
        """For a condition: whether it is certainly true."""
        try:
            return self.at(point, 200).value is True
        except ArithmeticError:
            return False


def _value(given: sp.Expr | Value) -> Value:
    if not isinstance(given, sp.Expr):
        return given
    # Ends of ranges and limits lose accuracy, so an irrational input gets some to spare.
    return fmpq(given.p, given.q) if given.is_Rational else compiled(given).at({}, 40 * ctx.prec).value


@lru_cache(maxsize=512)
def compiled(expr: sp.Basic) -> Compiled:
    return Compiled(expr)


def evaluate(expr: sp.Expr, point: Point, digits: int, work: int = DEFAULT_WORK) -> Estimate:
    """Raises Undefined, Diverges or Unreliable rather than return fewer digits."""
    function, start = compiled(expr), bits_for(digits + 3)
    bits = start
    while True:
        estimate = function.at(point, bits, work)
        if estimate.has_digits(digits + 1):
            return estimate
        number = ball(estimate.value)
        lost = bits - number.rel_accuracy_bits() if number.is_finite() and not number.contains(0) else 2 * bits
        most = start + (_MAX_EXTRA_BITS if estimate.rigorous and not estimate.work else _MAX_EXTRA_BITS_WITH_WORK)
        if bits >= most:
            if not number.is_finite():
                raise Unreliable("no bound was found; it may be too large, or have no value here")
            if number.contains(0) and number.abs_upper() < arb(10) ** -_ZERO_DIGITS:
                return replace(estimate, vanishes=True)
            raise Unreliable("the digits asked for cannot be reached")
        bits = min(most, max(bits * 3 // 2, start + min(lost, 2 * bits)))


def as_float(expr: sp.Expr, point: Point | None = None) -> float:
    return float(ball(compiled(sp.S(expr)).at(point or {}, 128).value).real)
