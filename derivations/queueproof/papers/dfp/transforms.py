"""Sections 3.1 and 3.2: the joint transform of workload, queue and departures."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import sympy as sp
from sympy import exp, factorial, log, oo

from queueproof.algebra.polynomials import factored
from queueproof.methods.campbell import Campbell
from queueproof.models.batch_queue import BatchQueue
from queueproof.models.batches import Fixed
from queueproof.models.laws import AGE, Exponential, Hyperexponential
from queueproof.notation.binding import Integral, Sum
from queueproof.oracles.batch_chain import BatchChain
from queueproof.oracles.enumeration import batch_mean
from queueproof.oracles.floats import Array
from queueproof.oracles.quadrature import integral
from queueproof.papers.dfp import PAPER
from queueproof.papers.dfp.decomposition import STILL_THERE
from queueproof.papers.dfp.setting import (
    ENUMERATION,
    INDEPENDENT,
    MEMORYLESS,
    MIXED,
    POINT,
    SINGLES,
    SOME_SERVICE,
    D,
    Q,
    W,
    alpha,
    beta,
    by_chain,
    c,
    chance,
    gamma,
    joint_weights,
    lam,
    mu,
    n,
    rate,
    s,
    statement,
    t,
    tail,
    value,
    x,
)
from queueproof.papers.evidence import E, Pr, R, index, integrated, named, seen
from queueproof.verify.claims import Identity

LOG_TRANSFORM = log(E(exp(-alpha * W - beta * Q - gamma * D)))
HYPEREXPONENTIAL = "for hyperexponential service whose mixture varies with time"
PHASED = replace(INDEPENDENT, service=SOME_SERVICE)
y, age = sp.Dummy("y", positive=True), sp.Dummy("age", positive=True)
DENSITY = -SOME_SERVICE.survival(y).diff(y).xreplace({t: s})


def joint_transform(queue: BatchQueue, one_batch: sp.Expr) -> Identity:
    """`one_batch` is the printed mean inside (6)."""
    observed = by_chain(queue, lambda law, own: np.log(law @ joint_weights([alpha, beta, gamma])(own)))
    found = Campbell(queue, t).log_joint_transform(alpha, beta, gamma)
    return statement(LOG_TRANSFORM, found, -Integral((1 - one_batch) * rate(s), (s, 0, t)), observed)


def one_job(copies: int = 1) -> sp.Expr:
    """The mean, over one service time, of the exponential in (6) for this many jobs that share it."""
    done = Integral(exp(-copies * gamma) * DENSITY, (y, 0, age))
    return integrated(done + Integral(exp(-copies * (beta + alpha * (y - age))) * DENSITY, (y, age, oo))).xreplace(
        {age: t - s}
    )


@PAPER.claim(
    "thm-3",
    "The joint transform of workload, queue and departures, (6)",
    covers=f"{HYPEREXPONENTIAL}, independent or shared",
)
def general_transform() -> list[Identity]:
    pair = (1 - c) * one_job() ** 2 + c * one_job(2)
    mixed = (1 - chance(s)) * one_job() + chance(s) * pair
    return [joint_transform(PHASED, one_job() ** n), joint_transform(replace(MIXED, service=SOME_SERVICE), mixed)]


def given_batches(count: sp.Expr) -> sp.Expr:
    """(10), for single arrivals at a constant rate with exponential service."""
    job = (1 - exp(-mu * (t - s))) * exp(-gamma) + exp(-beta - mu * (t - s)) * mu / (mu + alpha)
    return factored(integrated(Integral(job * lam, (s, 0, t))) / (lam * t)) ** count


PLAIN, SIMPLEST = replace(MEMORYLESS, batch=Fixed(1)), "for single arrivals at a constant rate with exponential service"


@PAPER.claim("thm-3-proof/conditioning", "Conditioning on the number of batches, (7) and (8)", covers=SIMPLEST)
def conditioning() -> Identity:
    m = index("m")
    printed = exp(-lam * t) + Sum(given_batches(m) * (lam * t) ** m * exp(-lam * t) / factorial(m), (m, 1, oo))
    observed = by_chain(PLAIN, lambda law, own: law @ joint_weights([alpha, beta, gamma])(own))
    found = Campbell(PLAIN, t).log_joint_transform(alpha, beta, gamma).then(exp)
    return statement(exp(LOG_TRANSFORM), found, printed, observed, given=[t > 0])


@PAPER.claim(
    "thm-3-proof/factorisation",
    "The factor of one batch in (9)",
    misprint="The sum over the jobs must cover the beta and gamma terms too, as it does on the left side.",
)
def factorisation() -> Identity:
    queue, there = MEMORYLESS.given({n: 2}), exp(-mu * x)
    campbell = Campbell(queue, t)
    found = queue.batch.pgf(campbell.gone + exp(-beta) * campbell.present).xreplace({AGE: x})
    measured = batch_mean(
        lambda a: value(exp(-mu * a)), [value(x)], 2, lambda left: np.exp(-value(beta) * (2 - left[0]))
    )
    job = 1 - there + exp(-beta) * there
    return statement(
        E(exp(-beta * named("Q_batch"))),
        found,
        job,
        seen(ENUMERATION, POINT, measured),
        corrected=job**2,
        notes=["For a batch of two of age x, with alpha = gamma = 0 and the free index j read as one job."],
    )


@PAPER.claim("thm-3-proof/power", "Given m batches the transform is an m-th power, (10)", covers=SIMPLEST)
def power() -> Identity:
    m, z = sp.Symbol("m", integer=True, positive=True), sp.Dummy("z", positive=True)
    # Marking each arrival with z makes the logarithm linear in z, so the m-th coefficient is a power of the slope.
    marked = Campbell(PLAIN, t).log_joint_transform(alpha, beta - log(z), gamma - log(z)).expr

    def measure(law: Array, own: BatchChain) -> float:
        three = law * (own.queue_length + own.departed == 3)
        return three @ joint_weights([alpha, beta, gamma])(own) / three.sum()

    observed = by_chain(PLAIN, measure, {**POINT, m: sp.S(3)})
    found = (sp.expand(marked).diff(z) / (lam * t)) ** m
    return statement(named("L", m), found, given_batches(m), observed, given=[t > 0])


@PAPER.claim("cor-1", "The joint transform with independent services, (11)", covers=HYPEREXPONENTIAL)
def independent_services() -> Identity:
    staying = SOME_SERVICE.survival(age).xreplace({t: s})
    residual = integrated(Integral(exp(-alpha * (y - age)) * DENSITY, (y, age, oo))) / staying
    job = ((1 - staying) * exp(-gamma) + residual * exp(-beta) * staying).xreplace({age: t - s})
    return replace(
        joint_transform(PHASED, job**n), notes=["The tail probability is read as a factor, as in Corollary 2."]
    )


@PAPER.claim("sec-3.1/residual", "An exponential's residual transform")
def exponential_residual() -> Identity:
    law, (speed, weight) = Exponential(mu), map(value, (mu, alpha))
    observed = seen("quadrature", POINT, integral(lambda u: speed * np.exp(-(speed + weight) * u), 0, np.inf))
    return statement(
        named("phi", alpha), law.residual_transform(alpha, x) / law.survival(x), mu / (mu + alpha), observed
    )


@PAPER.claim("cor-2", "The joint transform with exponential service at a rate that varies")
def varying_exponential() -> Identity:
    speed, switch = sp.Function("mu", positive=True), R(3, 5)
    job = (1 - exp(-speed(s) * (t - s))) * exp(-gamma) + speed(s) / (speed(s) + alpha) * exp(-beta) * exp(
        -speed(s) * (t - s)
    )
    early = sp.Piecewise((1, t < switch), (0, True))
    two_kinds = replace(INDEPENDENT, service=Hyperexponential((early, 1 - early), (R(7, 10), R(9, 5))))
    found = Campbell(replace(INDEPENDENT, service=Exponential(speed(t))), t).log_joint_transform(alpha, beta, gamma)
    instances = {speed: sp.Lambda(t, sp.Piecewise((R(7, 10), t < switch), (R(9, 5), True)))}
    printed = joint_transform(two_kinds, job**n)
    return statement(LOG_TRANSFORM, found, printed.printed, list(printed.observed), instances=instances)


LATER = Integral(tail(s, t + x - s) * rate(s), (s, 0, t))


def chances_of(by_phase: Callable[[float], float]) -> Callable[[BatchChain], Array]:
    return lambda own: own.per_group([by_phase(own.inner[phase, phase] * value(x)) for _, phase in own.groups])


@PAPER.claim("prop-2", "Given Q(t) = n, the remaining times are independent with tail Hbar")
def residual_times() -> Identity:
    campbell = Campbell(SINGLES, t)
    # Those who outlast x and the others are independent Poisson counts, so given their total they are binomial.
    lasting, everyone = (campbell.mean(kernel).expr for kernel in (tail(t, AGE + x), campbell.present))

    def measure(law: Array, own: BatchChain) -> float:
        return (law * (own.queue_length == 2)) @ chances_of(np.exp)(own) / (law @ (own.queue_length == 2))

    found = (lasting / everyone) ** n
    return statement(
        Pr(named("R_min") > x),
        found,
        (LATER / STILL_THERE) ** n,
        by_chain(SINGLES, measure),
        given=[t > 0],
        notes=["Stated for the chance that all n remaining times exceed x."],
    )


@PAPER.claim("prop-3", "The transform of the workload with single arrivals", covers=HYPEREXPONENTIAL)
def workload_transform() -> Identity:
    queue, survival = replace(SINGLES, service=SOME_SERVICE), SOME_SERVICE.survival(age + y).xreplace({t: s})
    # 1 - phi_t(alpha) is alpha times the Laplace transform of Hbar_t, and nu_t cancels.
    transformed = integrated(Integral(alpha * exp(-alpha * y) * survival, (y, 0, oo))).xreplace({age: t - s})
    observed = by_chain(queue, lambda law, own: law @ own.workload_transform(value(alpha)))
    found = Campbell(queue, t).log_joint_transform(alpha, sp.S.Zero, sp.S.Zero).then(exp)
    return statement(E(exp(-alpha * W)), found, exp(-Integral(transformed * rate(s), (s, 0, t))), observed)


@PAPER.claim("prop-4", "The time to the last departure with single arrivals")
def last_departure() -> Identity:
    observed = by_chain(SINGLES, lambda law, own: law @ chances_of(lambda exponent: -np.expm1(exponent))(own))
    return statement(Pr(named("T_t") <= x), Campbell(SINGLES, t).log_all_gone(x).then(exp), exp(-LATER), observed)
