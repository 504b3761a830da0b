import pytest
import sympy as sp
from flint import ctx

from queueproof.notation.reading import read_expression
from queueproof.notation.scope import Scope
from queueproof.numerics.evaluate import compiled
from queueproof.numerics.values import ball

BITS, WORK = 140, 3_000_000


@pytest.fixture(scope="session")
def value_of():
    """Of a formula, with every free name at 0.7."""

    def estimate(text, bits=BITS):
        expr = read_expression(text, Scope({}))
        return compiled(expr).at(dict.fromkeys(expr.free_symbols, sp.Rational(7, 10)), bits, WORK)

    return estimate


@pytest.fixture(scope="session")
def agreeing(value_of):
    """The left side of an equation, once it is seen to hold the right side tightly."""

    def left_side(equation):
        left, right = equation.rsplit(" = ", 1)
        found, true = value_of(left), value_of(right, 3 * BITS)
        with ctx.workprec(3 * BITS):
            assert ball(found.value).overlaps(ball(true.value)) and found.has_digits(12) and not found.doubtful
        return found

    return left_side
