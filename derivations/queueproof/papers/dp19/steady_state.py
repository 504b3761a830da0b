"""Section 2.2: the steady state as a sum of scaled Poissons, and the harmonic Hermite law."""

import numpy as np
import sympy as sp
from sympy import binomial, exp, factorial, floor, harmonic, log, oo

from queueproof.methods.cumulants import raw_moment
from queueproof.methods.derivation import Derivation
from queueproof.methods.scaled_poissons import queue_length_law
from queueproof.notation.binding import Sum
from queueproof.notation.domains import integers
from queueproof.papers.dp19 import PAPER
from queueproof.papers.dp19.setting import (
    FIXED,
    POINT,
    Q_STEADY,
    by_chain,
    cgf,
    j,
    k,
    lam,
    mean,
    mgf_at,
    mu,
    n,
    statement,
    theta,
    variance,
)
from queueproof.papers.dp19.transient import cumulant
from queueproof.papers.evidence import E, Pr, R, Var, index, named
from queueproof.verify.claims import Identity

STEADY_MGF = named("Mcal", theta, oo)
PAIRS, AT_TWO = FIXED.given({n: 2}), {**POINT, n: sp.S(2)}


def steady_mgf(printed: sp.Expr, at: sp.Expr = theta, subject: sp.Expr = STEADY_MGF) -> Identity:
    return statement(subject, cgf(FIXED, at, oo).then(exp), printed, by_chain(FIXED, mgf_at(at), oo))


def poisson_mgf(poisson_mean: sp.Expr, argument: sp.Expr) -> sp.Expr:
    """Its logarithm."""
    return poisson_mean * (exp(argument) - 1)


@PAPER.claim("prop-2.4", "The steady state is the sum of j Poisson(lambda/(j mu)), (2.6)")
def sum_of_poissons() -> Identity:
    return steady_mgf(exp(Sum(poisson_mgf(lam / (j * mu), j * theta), (j, 1, n))))


@PAPER.claim("prop-2.4-proof/binomial-form", "Steady-state MGF in binomial form")
def binomial_form() -> Identity:
    return steady_mgf(exp(lam * Sum(binomial(n, k) * (exp(theta) - 1) ** k / (k * mu), (k, 1, n))))


@PAPER.claim("prop-2.4-proof/identity", "The binomial-to-harmonic identity")
def binomial_to_harmonic() -> Identity:
    binomial_sum = Sum(binomial(n, k) * (exp(theta) - 1) ** k / k, (k, 1, n))
    return Identity(binomial_sum, Sum((exp(k * theta) - 1) / k, (k, 1, n)))


@PAPER.claim("prop-2.4-proof/induction", "The steps of its induction")
def induction_steps() -> list[Identity]:
    m, w = sp.Symbol("k", integer=True, positive=True), exp(theta) - 1
    return [
        Identity(binomial(n, m), binomial(n + 1, m) - binomial(n, m - 1)),
        Identity(binomial(n, m - 1), m / (n + 1) * binomial(n + 1, m)),
        Identity(Sum(binomial(n + 1, k) * w**k, (k, 1, n)), exp((n + 1) * theta) - 1 - w ** (n + 1)),
    ]


@PAPER.claim("sec-2.2/polylogarithm", "Steady-state MGF by the truncated polylogarithm, the remark and (2.9)")
def polylogarithm() -> list[Identity]:
    return [
        steady_mgf(exp(lam / mu * Sum((exp(k * theta) - 1) / k, (k, 1, n)))),
        steady_mgf(exp(lam / mu * (Sum(exp(theta) ** k / k, (k, 1, n)) - harmonic(n)))),
    ]


@PAPER.claim("sec-2.2/hermite-mgf", "Batches of two give a Hermite MGF")
def hermite_mgf() -> Identity:
    printed = exp(lam / mu * (exp(theta) - 1) + lam / (2 * mu) * (exp(2 * theta) - 1))
    return statement(STEADY_MGF, cgf(PAIRS, theta, oo).then(exp), printed, by_chain(PAIRS, mgf_at(theta), oo, AT_TWO))


def hermite_probability(count: sp.Expr) -> sp.Expr:
    """The two Poisson counts of the decomposition, convolved."""
    law, pairs = queue_length_law(PAIRS, oo), index("j")
    terms = (law.rate(size) ** m / factorial(m) for size, m in ((1, count - 2 * pairs), (2, pairs)))
    return exp(-law.args[0]) * Sum(sp.Mul(*terms), (pairs, 0, floor(count / 2)))


def printed_hermite(count: sp.Expr) -> sp.Expr:
    return Sum((lam / mu) ** (count - j) * 2**-j / (factorial(count - 2 * j) * factorial(j)), (j, 0, floor(count / 2)))


@PAPER.claim("sec-2.2/hermite-pmf", "The Hermite PMF")
def hermite_pmf() -> Identity:
    i = sp.Symbol("i", integer=True, nonnegative=True)
    observed = by_chain(PAIRS, lambda law, q: law @ (q == 5), oo, {**AT_TWO, i: sp.S(5)})
    printed = exp(-3 * lam / (2 * mu)) * printed_hermite(i)
    return statement(Pr(sp.Eq(Q_STEADY, i)), Derivation(hermite_probability(i)), printed, observed)


@PAPER.claim("sec-2.2/hermite-cdf", "The Hermite CDF")
def hermite_cdf() -> Identity:
    top, i = sp.Symbol("k", integer=True, nonnegative=True), index("i")
    observed = by_chain(PAIRS, lambda law, q: law @ (q <= 5), oo, {**AT_TWO, top: sp.S(5)})
    printed = exp(-3 * lam / (2 * mu)) * Sum(printed_hermite(i), (i, 0, top))
    return statement(Pr(top >= Q_STEADY), Derivation(Sum(hermite_probability(i), (i, 0, top))), printed, observed)


z = sp.Symbol("z", positive=True)
AT_Z = {**POINT, z: R(3, 5)}


@PAPER.claim("prop-2.5", "The recursion for the steady-state PMF, (2.7)")
def recursion() -> Identity:
    found, i = cgf(FIXED, log(z), oo), index("i")
    observed = by_chain(FIXED, lambda law, q: (law @ (q * 0.6 ** (q - 1))) / (law @ 0.6**q), oo, AT_Z)
    return statement(
        sp.Derivative(log(E(z**Q_STEADY)), z),
        found.then(lambda g: sp.Derivative(g, z)),
        Sum(lam / mu * z ** (i - 1), (i, 1, n)),
        observed,
        notes=["Multiplied by j z^(j-1) and summed over j >= 1, the recursion is this equation."],
    )


@PAPER.claim("prop-2.5-proof", "The steady-state generating function")
def generating_function() -> Identity:
    printed = exp(Sum(lam / (j * mu) * (z**j - 1), (j, 1, n)))
    observed = by_chain(FIXED, lambda law, q: law @ 0.6**q, oo, AT_Z)
    return statement(E(z**Q_STEADY), cgf(FIXED, log(z), oo).then(exp), printed, observed)


@PAPER.claim("sec-2.2/first-probabilities", "p_0, p_1 and p_2")
def first_probabilities() -> list[Identity]:
    law, empty = queue_length_law(FIXED, oo), exp(-lam / mu * harmonic(n))
    generating = exp(law.rate(sp.S(1)) * z + law.rate(sp.S(2)) * z**2 - law.args[0])
    printed = [empty, lam / mu * empty, lam / (2 * mu) * empty + lam**2 / (2 * mu**2) * empty]
    return [
        statement(
            named(f"p_{m}"),
            Derivation(generating.diff(z, m).xreplace({z: 0}) / factorial(m)),
            printed[m],
            by_chain(FIXED, lambda p, q, m=m: p @ (q == m), oo),  # type: ignore[misc]
            where={n: integers(max(m, 1))},
            notes=["p_2 needs n >= 2, which the paper leaves unsaid."] * (m == 2),
        )
        for m in range(3)
    ]


@PAPER.claim("sec-2.2/moments", "Steady-state mean (2.8), second moment and variance")
def steady_moments() -> list[Identity]:
    first, second = cumulant(FIXED, 1, oo), cumulant(FIXED, 2, oo)
    spread, raw = n * (n + 1) * lam / (2 * mu), Derivation(raw_moment([first.expr, second.expr]))
    return [
        statement(E(Q_STEADY), first, n * lam / mu, by_chain(FIXED, mean, oo)),
        statement(
            E(Q_STEADY**2), raw, spread + n**2 * lam**2 / mu**2, by_chain(FIXED, lambda p, q: p @ np.square(q), oo)
        ),
        statement(Var(Q_STEADY), second, spread, by_chain(FIXED, variance, oo)),
    ]
