"""Integrals and series with closed forms: their values must be right, and no search may find a witness."""

import random
from functools import partial

import sympy as sp

from awkward.cases import DIGITS, Case, Refused, Wrong, compare, mp, ratio
from queueproof.algebra.ranges import outer_range
from queueproof.notation.binding import Integral, Sum
from queueproof.notation.reading import read_domain, read_expression
from queueproof.notation.scope import Scope
from queueproof.numerics.evaluate import evaluate
from queueproof.verify.claims import Identity
from queueproof.verify.search import Search

# a is from 0.1 to 5, p from 0.05 to 0.95, s a scale from 1e-9 to 1e9, e from 1e-9 to 0.1, and n from 2 to 60.
_TRUE = """
Integral(x^(a - 1)*exp(-x/s), (x, 0, oo)) = gamma(a)*s^a
Integral(x*(1 + a)*s^(1 + a)/x^(2 + a), (x, s, oo)) = (1 + a)*s/a
Integral((1 + x)^(-1 - e), (x, 0, oo)) = 1/e
Integral(x^(e - 1), (x, 0, a)) = a^e/e
Integral(x^(a - 1)*(1 - x)^(p - 1), (x, 0, 1)) = gamma(a)*gamma(p)/gamma(a + p)
Integral(exp(-((x - a)/e)^2), (x, 0, oo)) = e*sqrt(pi)*(1 + erf(a/e))/2
Integral(1 + exp(-((x - a)/e)^2)/e, (x, 0, 6)) = 6 + sqrt(pi)*(erf((6 - a)/e) + erf(a/e))/2
Integral(e/(e^2 + (x - a)^2), (x, -oo, oo)) = pi
Integral(exp(-Abs(x - a)/e), (x, 0, oo)) = e*(2 - exp(-a/e))
Integral(Piecewise((1, sin(x) > 1 - e), (0, True)), (x, 0, 2*pi*n)) = 2*n*acos(1 - e)
Integral(Piecewise((1, -log(x) <= a), (0, True)), (x, 0, 1)) = 1 - exp(-a)
Integral(Piecewise((1, (x - a)^2 < e^2), (0, True)), (x, -1, 7)) = 2*e
Integral(Piecewise((exp(-x), x^3 > n), (0, True)), (x, 0, oo)) = exp(-n^(1/3))
Integral(Max(0, sin(a*x)), (x, 0, 2*pi*n/a)) = 2*n/a
Integral(Abs(cos(x)), (x, 0, 100*pi*n)) = 200*n
Integral(Min(x, a)*exp(-x/s), (x, 0, oo)) = s^2*(1 - exp(-a/s))
Integral(floor(x)*exp(-a*x), (x, 0, oo)) = 1/(a*(exp(a) - 1))
Integral(Mod(x, a), (x, 0, n*a)) = n*a^2/2
Integral(floor(sqrt(x)), (x, 0, n^2)) = n*(n - 1)*(4*n + 1)/6
Integral(x^a*log(x), (x, 0, 1)) = -1/(a + 1)^2
Integral(1/sqrt(Abs(x - p)), (x, 0, 1)) = 2*sqrt(p) + 2*sqrt(1 - p)
Integral(exp(-x*p)*cos(a*x), (x, 0, oo)) = p/(p^2 + a^2)
Integral(sin(a*x)/x, (x, 0, oo)) = pi/2
Integral(erfc((log(x) - a)/p)/2, (x, 0, oo)) = exp(a + p^2/4)
Integral(exp(-(x/s)^a), (x, 0, oo)) = s*gamma(1 + 1/a)
Integral(x^n*exp(-x*n), (x, 0, oo)) = n!/n^(n + 1)
Sum(ff(k, n)*exp(-a)*a^k/k!, (k, 0, oo)) = a^n
Sum(k*exp(-100*n*a)*(100*n*a)^k/k!, (k, 0, oo)) = 100*n*a
Sum(binomial(k, n)*p^k, (k, 0, oo)) = p^n/(1 - p)^(n + 1)
Sum(k*e*(1 - e)^k, (k, 0, oo)) = (1 - e)/e
Sum(Piecewise((p^k, k >= 50*n), (0, True)), (k, 0, oo)) = p^(50*n)/(1 - p)
Sum(Max(k - 10*n, 0)*p^k, (k, 0, oo)) = p^(10*n + 1)/(1 - p)^2
Sum(floor(k/n)*p^k, (k, 0, oo)) = p^n/((1 - p)*(1 - p^n))
Sum(Piecewise((p^k, Eq(Mod(k, n), n - 1)), (0, True)), (k, 0, oo)) = p^(n - 1)/(1 - p^n)
Sum(k^(-1 - a), (k, 1, oo)) = zeta(1 + a)
Sum(1/((k + a)*(k + a + 1)), (k, 0, oo)) = 1/a
Sum(1/(k^2 + a^2), (k, 1, oo)) = (pi*a/tanh(pi*a) - 1)/(2*a^2)
Sum((-1)^k/(k + a), (k, 0, oo)) = (polygamma(0, (a + 1)/2) - polygamma(0, a/2))/2
Sum(sin(k*a)/k, (k, 1, oo)) = (pi - a)/2
Sum((-n*a)^k/k!, (k, 0, oo)) = exp(-n*a)
Sum(gamma(k + a)/(gamma(a)*k!)*p^k, (k, 0, oo)) = (1 - p)^(-a)
Sum(p^k/k, (k, 1, oo)) = -log(1 - p)
Sum(exp(-(k - 100*n)^2/100), (k, 1, oo)) = 10*sqrt(pi)
Limit(Sum(p^k, (k, 5*n, m)), m, oo) = p^(5*n)/(1 - p)
Derivative(Sum(p^k/k, (k, 1, oo)), p) = 1/(1 - p)
Derivative(Integral(x^2*exp(-a*x), (x, 0, oo)), a) = -6/a^4
Derivative(Integral(Piecewise((x, x < p), (0, True)), (x, 0, 1)), p) = p
"""
_DOMAINS = {"a": "[1/10, 5]", "p": "[1/20, 19/20]", "s": "positive", "e": "(0, 1/10]", "n": "positive integer"}
_POINTS = 6


def _drawn(draw: random.Random) -> tuple[str, Scope, sp.Expr, sp.Expr, dict[sp.Symbol, sp.Expr]]:
    line, ten = draw.choice(_TRUE.strip().splitlines()), sp.Integer(10)
    scope = Scope({name: read_domain(text) for name, text in _DOMAINS.items()})
    left, right = (read_expression(side, scope) for side in line.rsplit(" = ", 1))
    values = {
        "a": ratio(draw, 0.1, 5),
        "p": ratio(draw, 0.05, 0.95),
        "s": ten ** draw.randint(-9, 9),
        "e": ten ** draw.randint(-9, -1),
        "n": sp.Integer(draw.randint(2, 60)),
    }
    return line, scope, left, right, {x: values[x.name] for x in sorted((left - right).free_symbols, key=str)}


def closed_form(draw: random.Random) -> Case:
    line, _, left, right, point = _drawn(draw)
    return Case(f"{line} at {point}", partial(_meet, left, right, point))


def superposition(draw: random.Random) -> Case:
    """Two terms under one sign, so that the feature of one lies in the tail of the other."""
    kind, terms, total = draw.choice([Sum, Integral]), [], sp.S.Zero
    x = sp.Dummy("x", nonnegative=True, integer=kind is Sum or None)
    while len(terms) < 2:
        _, _, left, right, point = _drawn(draw)
        if isinstance(left, kind) and (span := outer_range(left)).high == sp.oo and span.low in (0, 1):
            terms.append(span.at(x + span.low).xreplace(point))
            total += sp.N(right, 60, subs=point, maxn=1000)
    left = kind(sp.Add(*terms), (x, 0, sp.oo))
    return Case(str(left), partial(_meet, left, total, {}))


def _meet(left: sp.Expr, true: sp.Expr, point: dict[sp.Symbol, sp.Expr]) -> None:
    try:
        found = evaluate(left, point, DIGITS)
    except ArithmeticError as refusal:
        raise Refused(repr(refusal)) from None
    if found.doubtful or found.vanishes:
        raise Refused("it has no bound")
    compare(mp.mpf(found.text(DIGITS)), mp.mpf(str(sp.N(true, 60, subs=point, maxn=1000))), DIGITS)


def no_witness(draw: random.Random) -> Case:
    """The search picks its own points, on the edges of the domains too, for the names that are left free."""
    line, scope, left, right, point = _drawn(draw)
    fixed = {x: value for x, value in point.items() if x.name in "sen" and not left.has(sp.Derivative)}

    def run() -> None:
        search = Search(Identity(left.xreplace(fixed), right.xreplace(fixed), where=scope.domains))
        witness = search.until(_POINTS, 2_000_000)
        if witness is not None:
            raise Wrong(f"a witness: {witness}")
        if not search.agreeing:
            raise Refused("no point was decided")

    return Case(f"{line} with {fixed}", run)
