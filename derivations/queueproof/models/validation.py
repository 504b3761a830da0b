"""Refuse impossible models, and values for which a quantity does not exist."""

from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache

import sympy as sp
from flint import fmpq

from queueproof.algebra.polynomials import cancelled
from queueproof.models.base import Model, Requirement, T
from queueproof.models.laws import AGE
from queueproof.models.processes import JumpProcess
from queueproof.models.reach import negative_rate
from queueproof.notation.errors import InputError
from queueproof.notation.printing import as_text
from queueproof.numerics.evaluate import Estimate, as_float, compiled
from queueproof.numerics.values import Diverges, Undefined, Unreliable, ball, rational, sign, to_sympy
from queueproof.numerics.violations import breaks, first_found

LONG_RUN = sp.Integer(2) ** 100  # how far ahead the rates are checked when the steady state is asked for
_AGES = (fmpq(1, 2**100), fmpq(2**100))
_BOXES, _BOXES_FOR_AGES = 3_000, 300
_TIMES_FOR_AGES = 7
_BITS = (200, 1_000)


def validate_model(model: Model, horizon: sp.Expr = sp.S.Zero) -> None:
    validate(model.requirements(), horizon)
    if isinstance(model, JumpProcess) and not model.parameters:
        problem = negative_rate(model, _rounded_up(horizon)) and negative_rate(model, _exact(horizon))
        if problem:
            raise InputError(problem)


def validate(requirements: Iterable[Requirement], horizon: sp.Expr = sp.S.Zero) -> None:
    """Over times up to `horizon`. What still holds parameters is refused only if it fails for all of them."""
    for requirement in requirements:
        value = requirement.value
        if value in (sp.nan, sp.zoo, sp.oo, -sp.oo):
            raise InputError(f"{requirement.problem}, and finite")
        if value.free_symbols - {T, AGE}:
            if _fails_always(requirement):
                raise InputError(f"{requirement.problem}, but it involves {as_text(value)}")
        elif not value.free_symbols:
            if _fails(requirement):
                raise _refusal(requirement, {})
        # The rows of a table share the search up to a later horizon, unless that finds something.
        elif _failing_point(requirement, _rounded_up(horizon)) and (
            point := _failing_point(requirement, _exact(horizon))
        ):
            raise _refusal(requirement, point)


def confirm(requirements: Iterable[Requirement]) -> None:
    """A value rests on its margins, such as that of stability, so it is not enough that none is seen to fail."""
    for requirement in requirements:
        if requirement.kind == "positive" and not requirement.value.free_symbols and not _holds(requirement.value):
            raise InputError(f"it cannot be ruled out that {requirement.problem}")


def _holds(margin: sp.Expr) -> bool:
    for bits in _BITS:
        try:
            estimate = _constant(margin, bits)
        except ArithmeticError:
            return False
        if sign(estimate.value) == 1:
            return not estimate.doubtful
    return False


@lru_cache(maxsize=2048)
def _constant(value: sp.Expr, bits: int) -> Estimate:
    """A margin is looked at for a fault, and again to confirm it."""
    return compiled(value).at({}, bits)


def _exact(horizon: sp.Expr) -> fmpq:
    return (
        fmpq(horizon.p, horizon.q) if horizon.is_Rational else rational(ball(compiled(horizon).at({}, 128).value).real)
    )


def _rounded_up(horizon: sp.Expr) -> fmpq:
    return fmpq(16 ** -(-int(_exact(horizon).ceil()).bit_length() // 4) if horizon != 0 else 0)


def _refusal(requirement: Requirement, point: dict[sp.Symbol, sp.Expr]) -> InputError:
    when = ", ".join(f"{x.name} = {float(value):.6g}" for x, value in point.items() if requirement.value.has(x))
    off = ""
    if requirement.kind == "zero":
        with suppress(ArithmeticError):
            off = f"; it is off by {as_float(requirement.value, point):.6g}"
    return InputError(requirement.problem + (f" (it fails at {when})" if when else "") + off)


@lru_cache(maxsize=256)
def _failing_point(requirement: Requirement, horizon: fmpq) -> dict[sp.Symbol, sp.Expr] | None:
    value, kind = requirement.value, requirement.kind
    if not value.has(AGE):
        time = first_found(value, kind, T, (fmpq(0), horizon), {}, _BOXES)
        return None if time is None else {T: to_sympy(time)}
    for time in dict.fromkeys(horizon * j / _TIMES_FOR_AGES for j in range(_TIMES_FOR_AGES + 1 if value.has(T) else 1)):
        age = first_found(value, kind, AGE, _AGES, {T: time}, _BOXES_FOR_AGES)
        if age is not None:
            return {T: to_sympy(time), AGE: to_sympy(age)}
    return None


def _fails_always(requirement: Requirement) -> bool:
    value = requirement.value
    if requirement.kind == "whole":
        return value.is_integer is False
    if requirement.kind == "zero":
        return cancelled(value).is_zero is False
    return bool(value.is_negative if requirement.kind == "nonnegative" else value.is_nonpositive)


@lru_cache(maxsize=1024)
def _fails(requirement: Requirement) -> bool:
    """A long chain of roots loses bits at each link, so more are tried while the value is unclear."""
    for bits in _BITS:
        try:
            estimate = _constant(requirement.value, bits)
        except Unreliable:
            return False
        except (Undefined, Diverges):
            return True
        if estimate.doubtful:
            return False
        value = estimate.value
        if breaks(value, requirement.kind) or requirement.kind == "zero" or ball(value).rel_accuracy_bits() > 0:
            break
    return breaks(value, requirement.kind)
