"""Section 2.2, continued: the queue scaled by its batch size."""

from dataclasses import replace

import numpy as np
import sympy as sp
from sympy import E1, Ei, EulerGamma, Piecewise, binomial, exp, factorial, harmonic, log, oo

from queueproof.methods import characteristics
from queueproof.methods.derivation import Derivation
from queueproof.methods.generator import TransformPde, transform_pde
from queueproof.methods.scaled_poissons import queue_length_law
from queueproof.methods.scaling import limit_pde, scaled_pde
from queueproof.models.batch_queue import BatchQueue
from queueproof.notation.binding import Sum
from queueproof.notation.domains import NAMED_DOMAINS, integers
from queueproof.notation.steps import Step
from queueproof.numerics.evaluate import Point
from queueproof.oracles.tandem_chain import cumulant
from queueproof.papers.dp19 import PAPER
from queueproof.papers.dp19.setting import (
    FIXED,
    POINT,
    Q0,
    Q_STEADY,
    Q_T,
    by_chain,
    cgf,
    j,
    k,
    lam,
    mgf_at,
    mu,
    n,
    numbers,
    statement,
    t,
    theta,
)
from queueproof.papers.dp19.steady_state import poisson_mgf, steady_mgf
from queueproof.papers.evidence import CHAIN, E, chain_of, index, named, seen_in_the_limit
from queueproof.verify.claims import Identity, Observation

SCALED_MGF, LIMIT_MGF = E(exp(theta * Q_STEADY / n)), named("Mcal", theta, t)
order, x = sp.Symbol("k", integer=True, positive=True), sp.Symbol("x", positive=True)
SCALED_CUMULANT = named("Ccal", order, Q_STEADY / n)
STEPS = [1 / size for size in (4, 5, 6, 8, 10, 12, 16)]


@PAPER.claim("sec-2.2/scaled-mgf", "Steady-state MGF of Q/n, (2.10)")
def scaled_steady_mgf() -> Identity:
    return steady_mgf(exp(lam / mu * Sum((exp(k / n * theta) - 1) / k, (k, 1, n))), theta / n, SCALED_MGF)


@PAPER.claim(
    "sec-2.2/scaled-transient-mgf",
    "Transient MGF of Q/n, after (2.10)",
    error="The first factor's exponent is Q_0, not Q_0/n: replacing theta by theta/n already scales the start.",
)
def scaled_transient_mgf() -> Identity:
    start = exp(-mu * t) * (exp(theta / n) - 1) + 1
    arrivals = exp(lam * Sum(binomial(n, k) * (exp(theta / n) - 1) ** k / (k * mu) * (1 - exp(-k * mu * t)), (k, 1, n)))
    found, observed = cgf(FIXED, theta / n).then(exp), by_chain(FIXED, mgf_at(theta / n))
    return statement(
        E(exp(theta * Q_T / n)), found, start ** (Q0 / n) * arrivals, observed, corrected=start**Q0 * arrivals
    )


@PAPER.claim("sec-2.2/scaled-poissons", "Q/n is the sum of (j/n) Poisson(lambda/(j mu)), (2.11)")
def scaled_poissons() -> Identity:
    return steady_mgf(exp(Sum(poisson_mgf(lam / (j * mu), j / n * theta), (j, 1, n))), theta / n, SCALED_MGF)


def scaled_cumulant(printed: sp.Expr, at: int, **more: object) -> Identity:
    found = Sum((j / n) ** order * queue_length_law(FIXED, oo).rate(j), (j, 1, n))
    step = Step("Every cumulant of a Poisson count is its mean, and those of independent terms add.")
    observed = by_chain(FIXED, lambda law, q: cumulant(law[np.argsort(q)], at) / 3**at, oo, {**POINT, order: sp.S(at)})
    return statement(SCALED_CUMULANT, Derivation(found, (step,)), printed, observed, **more)


FAULHABER = (
    n**order / order
    + n ** (order - 1) / 2
    + Sum(sp.bernoulli(j) / factorial(j) * sp.ff(order - 1, j - 1) * n ** (order - j), (j, 2, order - 1))
) / n**order


@PAPER.claim(
    "prop-2.6/cumulant",
    "The k-th cumulant of Q/n by Faulhaber's formula, (2.12)",
    misprint="The factor lambda/mu is missing; the proof and the stated limit both carry it.",
)
def faulhaber() -> Identity:
    return scaled_cumulant(FAULHABER, 4, corrected=lam / mu * FAULHABER, where={order: integers(2)})


@PAPER.claim(
    "prop-2.6/first-cumulant",
    "The same at k = 1, with lambda/mu restored",
    error="Faulhaber's term n^(k-1)/2 belongs only to k >= 2; the first cumulant is lambda/mu.",
)
def first_cumulant() -> Identity:
    return scaled_cumulant(lam / mu * FAULHABER, 1, corrected=lam / mu, where={order: integers(1, 1)})


@PAPER.claim("prop-2.6/bernoulli", "The Bernoulli numbers as a double sum", checked=True)
def bernoulli_numbers() -> Identity:
    i = sp.Symbol("i", integer=True, nonnegative=True)
    printed = Sum((-1) ** j * binomial(k, j) * (j + 1) ** i / (k + 1), (j, 0, k), (k, 0, i))
    return Identity(sp.bernoulli(i), printed, notes=["The convention is B_1 = +1/2."])


@PAPER.claim("prop-2.6/limit", "The k-th cumulant tends to lambda/(k mu)")
def cumulant_limit() -> Identity:
    finite, size = scaled_cumulant(sp.S.Zero, 3), sp.Dummy("n", integer=True, positive=True)
    point = {**POINT, order: sp.S(3)}

    def at(step: float) -> float:
        chain = chain_of(numbers(FIXED, {**POINT, n: sp.S(round(1 / step))}).process(), round(30 / step))
        return cumulant(chain.at(np.inf)[np.argsort(chain.states[:, 0])], 3) * step**3

    observed = seen_in_the_limit(CHAIN, point, STEPS[:4], at)
    limit = Derivation(sp.Limit(sp.S(finite.derived).xreplace({n: size}), size, oo))
    return statement(sp.Limit(SCALED_CUMULANT, n, oo), limit, lam / (order * mu), observed)


@PAPER.claim("prop-2.6-proof", "The cumulant as a sum of powers")
def power_sum() -> Identity:
    return scaled_cumulant(lam / (mu * n**order) * Sum(j ** (order - 1), (j, 1, n)), 3)


def batch_scaling(queue: BatchQueue = FIXED) -> TransformPde:
    general = getattr(queue.batch, "part", None)
    return limit_pde(scaled_pde(transform_pde(queue.process(), [theta]), n), n, general)


def limit_mgf(time: sp.Expr, queue: BatchQueue = FIXED) -> Derivation:
    opening = Step("Scale theta by 1/n in the PDE, and keep the constant term of its expansion in 1/n.")
    return characteristics.solve(batch_scaling(queue), [theta], time).then(exp).after(opening)


def scaled_chains(time: sp.Expr, point: Point = POINT, queue_of: object = None) -> list[Observation]:
    def at(step: float) -> float:
        size = round(1 / step)
        queue = queue_of(size) if callable(queue_of) else numbers(FIXED, {**point, n: sp.S(size)})
        chain = chain_of(replace(queue, q0=sp.S.Zero).process(), 18 * size)
        return chain.at(float(time.xreplace(point))) @ np.exp(float(point[theta]) * step * chain.states[:, 0])

    return seen_in_the_limit(CHAIN, point, STEPS, at)


def exponential_integrals(argument: sp.Expr) -> sp.Expr:
    return Piecewise(
        (exp(lam / mu * (Ei(argument) - Ei(argument * exp(-mu * t)) - mu * t)), theta > 0),
        (exp(lam / mu * (E1(-argument * exp(-mu * t)) - E1(-argument) - mu * t)), theta < 0),
        (1, True),
    )


@PAPER.claim("prop-2.7", "Batch-scaling limit of the transient MGF, (2.13)")
def transient_limit() -> Identity:
    return statement(
        LIMIT_MGF, limit_mgf(t), exponential_integrals(theta), scaled_chains(t), notes=["Q_0 is held fixed."]
    )


def limit_equation(pde: TransformPde, source: sp.Expr, solved: Identity) -> Identity:
    """The limit's PDE; its oracle is that of the solution, which the chains confirm."""
    mgf = sp.Function("Mcal")
    m = mgf(theta, t)
    instance = {mgf: sp.Lambda((theta, t), exp(theta / 3) * (2 + t))}
    printed = source * m - mu * theta * m.diff(theta)
    return Identity(pde.mgf_time_derivative(m), printed, subject=m.diff(t), instances=instance, steps=solved.steps[:1])


@PAPER.claim("prop-2.7-proof/pde", "The limit PDE")
def batch_scaling_pde() -> list[Identity]:
    solved = transient_limit()
    return [limit_equation(batch_scaling(), lam * (exp(theta) - 1), solved), solved]


@PAPER.claim("prop-2.7-proof/branch", "Ei(x) = -E1(-x) - i pi", checked=True)
def branches() -> Identity:
    return Identity(Ei(x), -E1(-x) - sp.I * sp.pi, notes=["With the principal branch of E1."])


def steady_limit(printed: sp.Expr, **more: object) -> Identity:
    return statement(named("Mcal", theta), limit_mgf(oo), printed, scaled_chains(oo), **more)


@PAPER.claim("cor-2.8", "Batch-scaling limit of the steady-state MGF, (2.14)")
def steady_state_limit() -> Identity:
    return steady_limit(
        Piecewise(
            (theta ** (-lam / mu) * exp(lam / mu * (Ei(theta) - EulerGamma)), theta > 0),
            ((-theta) ** (-lam / mu) * exp(-lam / mu * (E1(-theta) + EulerGamma)), theta < 0),
            (1, True),
        )
    )


def entire_series(argument: sp.Expr) -> sp.Expr:
    return Sum(argument**k / (k * factorial(k)), (k, 1, oo))


@PAPER.claim("cor-2.8-proof", "The power series of Ei and E1, (2.15)")
def power_series() -> list[Identity]:
    return [
        Identity(Ei(x), EulerGamma + log(x) + entire_series(x), subject=Ei(x)),
        Identity(E1(x), -EulerGamma - log(x) - entire_series(-x), subject=E1(x)),
    ]


NEGATIVE = {theta: NAMED_DOMAINS["negative"]}


@PAPER.claim("sec-2.2/limit-series", "The limit MGF as a power series")
def limit_as_series() -> Identity:
    return steady_limit(exp(lam / mu * entire_series(theta)), where=NEGATIVE)


def harmonic_series(argument: sp.Expr) -> sp.Expr:
    m = index("n")
    return Sum(argument**m / factorial(m) * harmonic(m), (m, 1, oo))


@PAPER.claim("sec-2.2/harmonic-egf", "The exponential generating function of the harmonic numbers")
def harmonic_generating_function() -> Identity:
    real = sp.Symbol("x", real=True)
    return Identity(harmonic_series(real), -exp(real) * entire_series(-real), subject=harmonic_series(real))


@PAPER.claim("sec-2.2/limit-harmonic", "The limit MGF by the mean harmonic number of a Poisson count")
def limit_by_harmonic_numbers() -> Identity:
    return steady_limit(exp(-lam / mu * exp(theta) * harmonic_series(-theta)), where=NEGATIVE)
