"""One point of a goal's context, to drop a false guess early."""

import random

import sympy as sp

from queueproof.kernel.context import Context
from queueproof.notation.unknown import Unknown
from queueproof.numerics.evaluate import compiled
from queueproof.numerics.values import ball
from queueproof.proof.display import in_sympy
from queueproof.proof.state import domain_in, facts_of

_BITS, _WORK, _TRIES = 200, 20_000, 30


def _point(context: Context, needed: set[sp.Symbol]) -> dict[sp.Symbol, sp.Expr] | None:
    equations = [own for own in facts_of(context) if isinstance(own, sp.Eq)]
    gone = {x for own in equations for x in sorted(own.free_symbols - needed, key=str)[:1]}  # by substitution
    facts = [in_sympy(own) for own in facts_of(context) if not own.free_symbols & gone]
    names = sorted(needed.union(*(own.free_symbols for own in facts)), key=str)
    domains, generator = [domain_in(context, x) for x in names], random.Random(0)
    tests = [compiled(own) for own in facts]
    for _ in range(_TRIES):
        point = {}
        for x, domain in zip(names, domains, strict=True):
            low = domain.low if domain.low.is_finite else min(domain.high, 3) - 4
            value = low + (min(domain.high, low + 5) - low) * sp.Rational(generator.randint(1, 100), 101)
            point[x] = sp.ceiling(value) if x.is_integer else value
        if all(test.holds(point) for test in tests):
            return point
    return None


def is_clearly_not_zero(expr: sp.Expr, context: Context) -> bool:
    """An unknown function is taken to be some plain one."""
    if any(own.has(Unknown) for own in facts_of(context)):
        return False
    try:
        plain = in_sympy(expr).replace(lambda own: isinstance(own, Unknown), _some_function)
        point = _point(context, plain.free_symbols)
        value = None if point is None else ball(compiled(plain).at(point, _BITS, _WORK).value)
    except (ArithmeticError, TypeError, ValueError):
        return False
    return value is not None and bool(
        value.is_finite() and value.abs_lower() > 2**20 * value.rad() and value.abs_lower() > 0
    )


def _some_function(node: Unknown) -> sp.Expr:
    x = sp.Dummy(real=True)
    rate = sp.Rational(1 + sum(map(ord, node.key)) % 7, 5)
    parts = [
        (sp.exp(-(rate + i) * x) + 2).diff(x, order).xreplace({x: own})
        for i, (own, order) in enumerate(zip(node.args, node.orders, strict=True))
    ]
    return sp.Mul(*parts)
