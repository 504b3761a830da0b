"""Section 2.3: the queue as sub-queues that share their arrivals."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import sympy as sp
from sympy import binomial, cos, exp, harmonic, oo, sin, sqrt

from queueproof.methods.campbell import Campbell, label_probability
from queueproof.methods.convolving import as_integral
from queueproof.methods.cumulants import joint_cumulant
from queueproof.methods.derivation import Derivation
from queueproof.models.batch_queue import BatchQueue
from queueproof.models.laws import AGE, Erlang
from queueproof.models.survival import Survival
from queueproof.notation.binding import Integral, Sum
from queueproof.oracles.batch_chain import BatchChain
from queueproof.oracles.floats import Array
from queueproof.papers.dp19 import PAPER
from queueproof.papers.dp19.setting import (
    ANY_RATE,
    FIXED,
    PERIODIC,
    POINT,
    Q_STEADY,
    a,
    b,
    j,
    k,
    lam,
    mgf_at,
    mu,
    n,
    numbers,
    rate,
    statement,
    t,
    theta,
)
from queueproof.papers.evidence import CHAIN, Corr, Cov, E, R, chain_of, covariance, named, seen, variable
from queueproof.verify.claims import Identity, Observation

STARTS = [sp.Symbol(f"Q_0_{name}", integer=True, nonnegative=True) for name in "ij"]
FIRST, SECOND = named("Q_t_i"), named("Q_t_j")
AT_STARTS = {**POINT, STARTS[0]: sp.S(2), STARTS[1]: sp.S(5)}
s = variable("s")


def joint(queue: BatchQueue, *which: int, time: sp.Expr = t) -> Derivation:
    return joint_cumulant(queue.sub_queues(STARTS), [{i: sp.S.One} for i in which], time)


def by_pair(queue: BatchQueue, measure: Callable[[Array, Array, Array], float], time: sp.Expr = t) -> list[Observation]:
    chain = chain_of(numbers(queue).sub_queues([AT_STARTS[start] for start in STARTS]), 50)
    return seen(CHAIN, AT_STARTS, measure(chain.at(float(time.xreplace(POINT))), *chain.states.T))


def discounted(m: int) -> sp.Expr:
    return Integral(rate(s) * exp(m * mu * s), (s, 0, t))


@PAPER.claim("prop-2.9", "Covariance of two sub-queues, (2.16)")
def any_rate() -> Identity:
    return statement(
        Cov(FIRST, SECOND), joint(ANY_RATE, 0, 1), exp(-2 * mu * t) * discounted(2), by_pair(ANY_RATE, covariance)
    )


@PAPER.claim("prop-2.9-proof", "Their product moment, and the product of their means")
def product_moment() -> list[Identity]:
    means, shared = joint(ANY_RATE, 0).expr * joint(ANY_RATE, 1).expr, joint(ANY_RATE, 0, 1)
    printed = exp(-2 * mu * t) * (STARTS[0] * STARTS[1] + (STARTS[0] + STARTS[1]) * discounted(1) + discounted(1) ** 2)
    return [
        statement(
            E(FIRST * SECOND),
            shared.then(lambda c: c + means),
            printed + exp(-2 * mu * t) * discounted(2),
            by_pair(ANY_RATE, lambda law, x, y: law @ (x * y)),
        ),
        statement(
            E(FIRST) * E(SECOND), Derivation(means), printed, by_pair(ANY_RATE, lambda law, x, y: law @ x * (law @ y))
        ),
    ]


CONSTANT_COVARIANCE = lam / (2 * mu) * (1 - exp(-2 * mu * t))


@PAPER.claim("cor-2.10/periodic", "Sub-queue covariance with a periodic rate, (2.17)")
def periodic() -> Identity:
    scale, fading = k**2 + 4 * mu**2, exp(-2 * mu * t)
    printed = (
        CONSTANT_COVARIANCE
        + Sum(a(k) / scale * (2 * mu * cos(k * t) + k * sin(k * t) - 2 * mu * fading), (k, 1, oo))
        + Sum(b(k) / scale * (2 * mu * sin(k * t) - k * cos(k * t) + k * fading), (k, 1, oo))
    )
    return statement(Cov(FIRST, SECOND), joint(PERIODIC, 0, 1), printed, by_pair(PERIODIC, covariance))


@PAPER.claim("cor-2.10/constant", "Sub-queue covariance with a constant rate, (2.18)")
def constant() -> Identity:
    return statement(Cov(FIRST, SECOND), joint(FIXED, 0, 1), CONSTANT_COVARIANCE, by_pair(FIXED, covariance))


@PAPER.claim("cor-2.10/correlation", "Sub-queue correlation, and its limit 1/2")
def correlation() -> list[Identity]:
    def measure(law: Array, x: Array, y: Array) -> float:
        return covariance(law, x, y) / np.sqrt(covariance(law, x, x) * covariance(law, y, y))

    def part(time: sp.Expr, printed: sp.Expr) -> Identity:
        spread = sqrt(joint(FIXED, 0, 0, time=time).expr * joint(FIXED, 1, 1, time=time).expr)
        found = joint(FIXED, 0, 1, time=time).then(lambda c: c / spread)
        return statement(
            Corr(FIRST, SECOND), found, printed, by_pair(FIXED, measure, time), given=[t > 0] * (time == t)
        )

    variances = (q * (exp(-mu * t) - exp(-2 * mu * t)) + lam / mu * (1 - exp(-mu * t)) for q in STARTS)
    return [part(t, CONSTANT_COVARIANCE / sqrt(sp.Mul(*variances))), part(oo, sp.S.Half)]


def sorted_exponentials(value: Callable[[Array], Array], point: dict[sp.Symbol, sp.Expr]) -> list[Observation]:
    times = value(np.sort(np.random.default_rng(0).exponential(1 / float(POINT[mu]), (200_000, int(POINT[n]))), axis=1))
    return seen("a simulation", point, times.mean(), 0, 4 * times.std() / np.sqrt(len(times)))


@PAPER.claim("sec-2.3/spacings", "The mean gaps between exponential order statistics")
def spacings() -> Identity:
    i = sp.Symbol("i", integer=True, positive=True)
    gap = Derivation(as_integral(sp.S.One, label_probability(FIXED, n, [i - 1], [AGE]), oo))
    observed = sorted_exponentials(lambda times: times[:, 1] - times[:, 0], {**POINT, i: sp.S(2)})
    return statement(E(named("S_", i) - named("S_", i - 1)), gap, 1 / ((n - i + 1) * mu), observed, given=[i <= n])


tail = sp.Function("Gbar", real=True)
ERLANG = Erlang(2, R(9, 5))
GENERAL = replace(FIXED, service=Survival(tail(AGE)), q0=sp.S.Zero)


def general_service(queue: BatchQueue, example: BatchQueue, exponent: sp.Expr, **instances: sp.Lambda) -> Identity:
    """`exponent` is the printed logarithm of the MGF, under one integral over the ages."""
    chain, found = BatchChain(replace(numbers(example), service=ERLANG, q0=0), 64), Campbell(queue, oo).log_mgf(theta)
    return Identity(
        found.expr,
        exponent,
        subject=sp.log(E(exp(theta * Q_STEADY))),
        instances={tail: sp.Lambda(s, ERLANG.survival(s))}
        | {sp.Function(f, real=True): v for f, v in instances.items()},
        steps=found.steps,
        observed=seen(
            "the balance of a chain of phases", POINT, np.log(mgf_at(theta)(chain.at(np.inf), chain.queue_length))
        ),
        notes=["The mean gap E[S_(j) - S_(j-1)] is the integral of P(S_(j-1) <= s < S_(j))."],
    )


def poissons_by_gaps(size: sp.Expr) -> sp.Expr:
    between = binomial(size, j - 1) * (1 - tail(s)) ** (j - 1) * tail(s) ** (size - j + 1)
    return Sum(lam * between * (exp((size - j + 1) * theta) - 1), (j, 1, size))


@PAPER.claim("thm-2.11", "General service: scaled Poissons over the gaps of the order statistics, (2.19)")
def general_steady_state() -> Identity:
    return general_service(GENERAL, FIXED, Integral(poissons_by_gaps(n), (s, 0, oo)))


@PAPER.claim("sec-2.3/maximum", "The mean of the largest of n exponentials is H_n/mu")
def largest() -> Identity:
    someone_left = Derivation(as_integral(sp.S.One, 1 - label_probability(FIXED, n, [n], [AGE]), oo))
    return statement(
        E(named("S_", n)), someone_left, harmonic(n) / mu, sorted_exponentials(lambda times: times[:, -1], dict(POINT))
    )
