"""The numbers that evaluation passes around: exact rationals while possible, complex balls after."""

from dataclasses import dataclass
from decimal import Decimal
from typing import TypeAlias

import sympy as sp
from flint import acb, arb, fmpq

Value: TypeAlias = fmpq | acb
NOT_A_NUMBER = acb(arb.nan(), arb.nan())


class Undefined(ArithmeticError):
    """An exact division by zero, or a function exactly at a pole."""


class Diverges(ArithmeticError):
    """A series, an integral or a limit is shown not to have a finite value."""

    def __init__(self, direction: int | None = None) -> None:
        self.direction = direction  # 1 or -1 if it is known to tend to plus or minus infinity


class Unreliable(ArithmeticError):
    """No value can be vouched for."""


@dataclass
class Meter:
    """What one evaluation has spent, and whether any of its error is estimated rather than bounded.

    Work is counted, not timed, so that the same input always ends the same way.
    """

    limit: int
    spent: int = 0
    estimated: bool = False
    analytic: bool = False  # set while a rigorous integrator asks for a bound off the real line

    def spend(self, amount: int) -> None:
        self.spent += amount
        if self.spent > self.limit:
            raise Unreliable("the evaluation needs more work than is allowed")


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
