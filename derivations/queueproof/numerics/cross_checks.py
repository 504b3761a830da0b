"""A few points of a domain, at which to cross-check a formula that SymPy has found."""

import random
from collections.abc import Iterator

import sympy as sp

from queueproof.algebra.assumptions import Assumptions
from queueproof.algebra.ranges import by_name
from queueproof.numerics.evaluate import Point, compiled
from queueproof.numerics.values import ball, sign, size

_WORK = 200_000


def sample_points(expr: sp.Expr, known: Assumptions, count: int) -> Iterator[Point]:
    symbols = by_name(expr.free_symbols.union(*(fact.expr.free_symbols for fact in known.facts)))
    domains, generator = [known.domain(symbol) for symbol in symbols], random.Random(0)
    for _ in range(60):
        point = {}
        for symbol, domain in zip(symbols, domains, strict=True):
            low = domain.low if domain.low.is_finite else min(domain.high, 3) - 6
            share = sp.Rational(generator.randint(1, 100), 101)
            value = low + (min(domain.high, low + 6) - low) * share
            point[symbol] = sp.ceiling(value) if domain.integer else value
        try:
            if all(sign(compiled(f.expr).at(point, 80).value) in (1, 1 if f.strict else 0) for f in known.facts):
                yield point
                count -= 1
        except ArithmeticError:
            continue
        if count == 0:
            return


def _differs(first: sp.Expr, second: sp.Expr, point: Point) -> bool | None:
    try:
        a, b = (ball(compiled(side).at(point, 128, _WORK).value) for side in (first, second))
    except ArithmeticError:
        return None
    if (a - b).abs_lower() > 2**20 * (a - b).rad():
        return True
    return False if size(a - b) < (size(b) + 1) * 2.0**-30 else None


def cross_checked(first: sp.Expr, second: sp.Expr, known: Assumptions) -> bool:
    outcomes = [_differs(first, second, point) for point in sample_points(first, known, 6)]
    return outcomes.count(False) >= 3 and True not in outcomes
