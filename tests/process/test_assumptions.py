"""What SymPy, once corrected, says of a term and makes of it must hold at each point."""

from itertools import product

import pytest
import sympy as sp

from queueproof.notation.functions import FUNCTIONS

HALF = sp.S.Half
POINTS = {
    (x := sp.Symbol("x", real=True)): [0, -1, -HALF, 2],
    (p := sp.Symbol("p", positive=True)): [1, HALF, sp.log(2) / sp.log(sp.Rational(3, 2))],
    (q := sp.Symbol("q", negative=True)): [-1, -4],
    (u := sp.Symbol("u", nonnegative=True)): [0, 3],
    (n := sp.Symbol("n", integer=True)): [0, -1, 1, 2],
    (m := sp.Symbol("m", integer=True, nonnegative=True)): [0, 1, 2],
}
BASES = [x, q, u, n, sp.S(-1), sp.Rational(3, 2), sp.sqrt(2) * (m + 1), sp.I, 2 * sp.I, 1 + sp.I]
EXPONENTS = [p, n, n / 2, m + 1, sp.I, sp.pi, HALF, -x]
ARGUMENTS = [x, -x - 1, -u, m, sp.I * x, u**-x, sp.sqrt(x), sp.acot(x)]


def values_of(symbolic, build):
    """At each point where the term has a value: that value, and what became of the symbolic term there."""
    names = sorted(sp.Tuple(*symbolic).free_symbols, key=str)
    for values in product(*map(POINTS.get, names)):
        point = dict(zip(names, map(sp.S, values), strict=True))
        parts = [sp.S(own).xreplace(point) for own in symbolic]
        if not sp.Tuple(*parts).has(sp.zoo, sp.nan) and (value := build(*parts).evalf(30, chop=1e-25)).is_finite:
            yield complex(value), build(*symbolic).xreplace(point)


def facts_of(value):
    is_real = value.imag == 0
    is_whole = is_real and abs(value.real - round(value.real)) < 1e-12
    return {
        "zero": value == 0,
        "positive": is_real and value.real > 0,
        "negative": is_real and value.real < 0,
        "extended_real": is_real,
        "imaginary": value.real == 0 and not is_real,
        "integer": is_whole,
        "even": is_whole and round(value.real) % 2 == 0,
        "odd": is_whole and round(value.real) % 2 == 1,
    }


@pytest.mark.parametrize("base", BASES, ids=str)
def test_what_is_said_of_a_power_holds(base):
    for exponent, factor in product(EXPONENTS, (1, sp.I, u)):
        term = factor * base**exponent
        for value, _ in values_of([factor, base, exponent], lambda c, b, e: c * b**e):
            wrong = [name for name, fact in facts_of(value).items() if getattr(term, f"is_{name}") is (not fact)]
            assert not wrong, (term, value)


@pytest.mark.parametrize("name", ["Abs", "re", "im", "sin", "cos", "sec", "csc", "tan", "exp", "sinh", "atan", "erf"])
def test_a_function_keeps_its_values(name):
    for argument in ARGUMENTS:
        for value, evaluated in values_of([argument], FUNCTIONS[name][0]):
            assert complex(evaluated) == pytest.approx(value), argument


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("besselj", (1, -x - 1)), ("besseli", (2, -u)), ("polygamma", (m, 2)), ("binomial", (x, HALF))],
)
def test_a_function_of_two_arguments_gains_no_pole(name, arguments):
    pairs = list(values_of(arguments, FUNCTIONS[name][0]))
    assert pairs
    assert [complex(evaluated) for _, evaluated in pairs] == pytest.approx([value for value, _ in pairs])
