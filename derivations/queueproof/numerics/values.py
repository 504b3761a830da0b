"""The numbers that evaluation passes around: exact rationals while possible, complex balls after."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, auto
from fractions import Fraction
from typing import TypeAlias, TypeVar

import sympy as sp
from flint import acb, arb, ctx, fmpq

Value: TypeAlias = fmpq | acb
NOT_A_NUMBER = acb(arb.nan(), arb.nan())
Result = TypeVar("Result")
_GUARD_BITS = 14


class Undefined(ArithmeticError):
    """An exact division by zero, or a function exactly at a pole."""


class Diverges(ArithmeticError):
    """A series, an integral or a limit is shown not to have a finite value."""

    def __init__(self, direction: int | None = None) -> None:
        self.direction = direction  # 1 or -1 if it is known to tend to plus or minus infinity


class Unreliable(ArithmeticError):
    """No value can be vouched for."""


class NoBound(Unreliable):
    """This cannot be enclosed, though it may have a value."""


class MayDiverge(Unreliable):
    """Neither a value nor a divergence could be shown."""


class TooCostly(Unreliable):
    """The allowance of work is spent."""


class Mode(Enum):
    POINT = auto()  # the variables are known to the working precision
    RANGE = auto()  # some are wide intervals, and a rough enclosure will do
    ANALYTIC = auto()  # some are complex boxes: enclose the continuation from the real line, or give no number


@dataclass
class Meter:
    """What one evaluation has spent, and whether any of its error is estimated rather than bounded.

    Work is counted, not timed, so that the same input always ends the same way. A `doubtful` estimate may also
    have missed a kink, so it can agree with a claim but never refute one.
    """

    limit: int
    spent: int = 0
    estimated: bool = False
    doubtful: bool = False
    mode: Mode = Mode.POINT

    def spend(self, amount: int) -> None:
        self.spent += amount
        if self.spent > self.limit:
            raise TooCostly("the evaluation needs more work than is allowed")

    def estimate(self) -> None:
        """To be called before any estimate is made. Samples say nothing about a whole range."""
        if self.mode is not Mode.POINT:
            raise NoBound("this part can only be estimated")
        self.estimated = True

    def under(self, mode: Mode, function: Callable[..., Result], *arguments: object) -> Result:
        before, self.mode = self.mode, mode
        try:
            return function(*arguments)
        finally:
            self.mode = before


def ball(value: Value | arb | int) -> acb:
    """Also the way to ask for zero: python-flint 0.9 denies that the rational 0 is_zero()."""
    if value is None:  # which acb would take for 0
        raise TypeError("a variable has no value")
    return value if type(value) is acb else acb(value)


def size(value: Value) -> arb:
    """An exact upper bound on the absolute value."""
    return ball(value).abs_upper()


def widened(value: Value, error: arb) -> acb:
    slack = arb(0, error.abs_upper())
    return ball(value) + (slack if ball(value).imag.is_zero() else acb(slack, slack))


def is_finite(value: Value) -> bool:
    return type(value) is fmpq or value.is_finite()


def is_real(value: Value) -> bool:
    return type(value) is fmpq or value.imag.is_zero()


def is_zero(value: Value) -> bool:
    return ball(value).is_zero()


def real(value: Value) -> arb:
    number = ball(value)
    if not number.imag.contains(0):
        raise Undefined
    return number.real


def hull(first: Value, second: Value) -> acb:
    """A ball's radius is rounded up, which must not take an interval of positive numbers below zero."""
    a, b = ball(first), ball(second)
    if not (a.imag.is_zero() and b.imag.is_zero()):
        return a.union(b)
    both = a.real.union(b.real)
    if a.real >= 0 and b.real >= 0:
        return acb(both.nonnegative_part())
    return acb(-(-both).nonnegative_part() if a.real <= 0 and b.real <= 0 else both)


def disc(radius: arb) -> acb:
    return acb(arb(0, radius.upper()), arb(0, radius.upper()))


def rational(number: arb) -> fmpq:
    """The midpoint, exactly."""
    mantissa, exponent = number.mid().man_exp()
    if abs(exponent) > 1_000_000:
        raise Unreliable("a number is too large or too small to work with")
    return fmpq(mantissa) * fmpq(2) ** int(exponent)


def simple_fraction(number: arb, bits: int) -> fmpq:
    """The nearest to the midpoint with a denominator of so many bits: a guess, to be confirmed."""
    exact = rational(number)
    guess = Fraction(int(exact.p), int(exact.q)).limit_denominator(2**bits)
    return fmpq(guess.numerator, guess.denominator)


def log2(number: arb) -> float:
    """Of an upper bound on the size, roughly. It steers effort and bounds nothing."""
    if not number.is_finite():
        return math.inf
    mantissa, exponent = number.abs_upper().man_exp()
    return math.log2(int(mantissa)) + max(-(2**70), min(2**70, int(exponent))) if mantissa else -math.inf


def tolerance() -> arb:
    """The relative error that a process aims at."""
    return arb(2) ** (_GUARD_BITS - ctx.prec)


def whole(value: Value) -> int | None:
    if type(value) is fmpq:
        return int(value.p) if value.q == 1 else None
    return int(value.unique_fmpz()) if value.is_exact() and value.contains_integer() else None


def sign(value: Value) -> int | None:
    """The sign of the real part, or None if the ball does not tell."""
    real = value if type(value) is fmpq else value.real
    return 1 if real > 0 else -1 if real < 0 else 0 if real == 0 else None


def to_sympy(value: fmpq) -> sp.Rational:
    return sp.Rational(int(value.p), int(value.q))


def bits_for(digits: int) -> int:
    return digits * 10 // 3 + 24


def decimal_text(value: Value | arb, digits: int) -> str:
    """The midpoint to `digits` significant digits, at any exponent."""
    number = ball(value)
    if not number.is_finite():
        return "undefined"
    text = _real_text(number.real, digits)
    if number.imag.contains(0):
        return text
    return f"{text} {'-' if number.imag < 0 else '+'} {_real_text(abs(number.imag), digits)}*I"


def _real_text(number: arb, digits: int) -> str:
    if number.contains(0):
        return "0"
    mantissa, _, exponent = number.mid().str(digits, radius=False).partition("e")
    mantissa = mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa
    if exponent and -7 < int(exponent) < 0:
        return f"{Decimal(f'{mantissa}e{exponent}'):f}"
    return mantissa + (f"e{exponent}" if exponent else "")
