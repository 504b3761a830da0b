"""Evaluate an expression at a point, raising the precision until the digits asked for are known."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp
from flint import arb, ctx, fmpq

from queueproof.numerics.compiler import Compiler, Frame
from queueproof.numerics.values import Meter, Undefined, Unreliable, Value, ball, bits_for, decimal_text

Point = Mapping[sp.Symbol, sp.Expr]
DEFAULT_WORK = 60_000_000
_MAX_EXTRA_BITS = 40_000
_ZERO_DIGITS = 200


@dataclass(frozen=True)
class Estimate:
    """`rigorous` says that the ball is a proven enclosure; otherwise its radius is an error estimate."""

    value: Value
    rigorous: bool
    work: int = 0
    vanishes: bool = False  # it could not be told from zero, however high the precision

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
        self._compiler = Compiler()
        is_condition = not isinstance(expr, sp.Expr)
        self._root = self._compiler.test(expr) if is_condition else self._compiler.compile(expr)

    def _frame(self, point: Point, work: int) -> Frame:
        frame = Frame([None] * self._compiler.slot_count, Meter(work), self._compiler.index)
        for symbol, value in point.items():
            if symbol in frame.index:
                frame.slots[frame.index[symbol]] = _value(value)
        return frame

    def at(self, point: Point, bits: int, work: int = DEFAULT_WORK) -> Estimate:
        with ctx.workprec(bits):
            frame = self._frame(point, work)
            try:
                value = self._root(frame)
            except ZeroDivisionError:
                raise Undefined from None
        return Estimate(value, not frame.meter.estimated, frame.meter.spent)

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
        bits = max(bits * 3 // 2, start + min(lost, 2 * bits))
        if bits > start + (_MAX_EXTRA_BITS if estimate.rigorous and not estimate.work else start + 900):
            if not number.is_finite():
                raise Undefined
            if number.abs_upper() < arb(10) ** -_ZERO_DIGITS:
                return Estimate(number, estimate.rigorous, estimate.work, vanishes=True)
            raise Unreliable("the digits asked for cannot be reached")


def as_float(expr: sp.Expr, point: Point | None = None) -> float:
    return float(ball(compiled(sp.S(expr)).at(point or {}, 128).value).real)
