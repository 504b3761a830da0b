"""Sections 1 to 2.2: thinning by labels, at one time."""

from collections.abc import Callable

import sympy as sp
from sympy import binomial, exp, factorial, log, oo

from queueproof.methods.campbell import Campbell, label_probability
from queueproof.methods.scaled_poissons import queue_length_law
from queueproof.models.batch_queue import BatchQueue
from queueproof.models.laws import AGE
from queueproof.notation.binding import Integral, Sum
from queueproof.oracles.enumeration import batch_mean
from queueproof.oracles.quadrature import integral
from queueproof.papers.dfp import PAPER
from queueproof.papers.dfp.setting import (
    DEPENDENCE,
    ENUMERATION,
    INDEPENDENT,
    MEMORYLESS,
    MIXED,
    MIXED_SIZES,
    POINT,
    SINGLES,
    D,
    Q,
    beta,
    by_chain,
    c,
    chance,
    delta,
    gamma,
    j,
    joint_weights,
    label_chance,
    lagged_covariance,
    mu,
    n,
    order_event,
    rate,
    s,
    statement,
    t,
    tail,
    value,
)
from queueproof.papers.evidence import CHAIN, Cov, E, Pr, covariance, integrated, named, seen
from queueproof.verify.claims import Identity

STILL_THERE = Integral(tail(s, t - s) * rate(s), (s, 0, t))
label, theta = sp.Symbol("j", integer=True, positive=True), sp.Symbol("theta", positive=True)
AT_LABEL = {**POINT, n: sp.S(3), label: sp.S(2), theta: sp.Rational(9, 10)}


@PAPER.claim("sec-1/mean-measure", "The mean number of arrivals, (1)")
def mean_measure() -> Identity:
    campbell = Campbell(SINGLES, t)
    found = campbell.cumulant(1).expr + campbell.cumulant(1, departed=True).expr
    observed = by_chain(SINGLES, lambda law, own: law @ (own.queue_length + own.departed))
    return statement(E(Q + D), found, Integral(rate(s), (s, 0, t)), observed)


@PAPER.claim("sec-1/poisson", "With single arrivals the queue length is Poisson, (2)")
def poisson() -> Identity:
    law, k = queue_length_law(SINGLES, t), sp.Symbol("k", integer=True, nonnegative=True)
    singles = Campbell(SINGLES, t).over_batches(label_probability(SINGLES, sp.S.One, [0], [AGE]))
    observed = by_chain(SINGLES, lambda p, own: p @ (own.queue_length == 3), {**POINT, k: sp.S(3)})
    found = singles**k * exp(-law.args[0]) / factorial(k)
    return statement(Pr(sp.Eq(Q, k)), found, STILL_THERE**k * exp(-STILL_THERE) / factorial(k), observed)


@PAPER.claim("sec-1/thinned-mean", "Its mean, by thinning and by the mean measure of the points")
def thinned_mean() -> Identity:
    return statement(
        E(Q), Campbell(SINGLES, t).cumulant(1), STILL_THERE, by_chain(SINGLES, lambda law, own: law @ own.queue_length)
    )


def label_mean(size: sp.Expr, own: sp.Expr, weight: sp.Expr = sp.S.One, identical: sp.Expr = sp.S.Zero) -> sp.Expr:
    """The integrand of (3)."""
    return weight * order_event(size, [own], [t - s], identical) * rate(s)


@PAPER.claim("sec-2.1/label-mean", "The mean number of batches with label (j; n), (3)", covers=DEPENDENCE)
def label_means() -> list[Identity]:
    def part(queue: BatchQueue, size: sp.Expr, own: sp.Expr, weight: sp.Expr, **more: object) -> Identity:
        found = Campbell(queue, t).over_batches(label_probability(queue, size, [own - 1], [AGE]))
        members, left, shared = (round(value(v, AT_LABEL), 9) for v in (size, own - 1, queue.identical))

        def density(u: float) -> float:
            return value(rate(s) * weight, {s: u}) * label_chance(u, [value(t) - u], [int(left)], int(members), shared)

        observed = seen(ENUMERATION, AT_LABEL, integral(density, 0, value(t)))
        printed = Integral(label_mean(size, own, weight, queue.identical), (s, 0, t))
        return statement(E(named("Y_", own, size)), found, printed, observed, **more)

    return [part(INDEPENDENT, n, label, sp.S.One, given=[label <= n + 1]), part(MIXED, sp.S(2), sp.S(3), chance(s))]


@PAPER.claim(
    "sec-2.1/density",
    "A label's probability from the density of the order statistics",
    covers="for n = 3, exponential service",
)
def by_density() -> Identity:
    x1, x2, x3 = (sp.Dummy(f"x_{i}", positive=True) for i in (1, 2, 3))
    density = 6 * mu**3 * exp(-mu * (x1 + x2 + x3))
    printed = integrated(Integral(density, (x3, x2, oo), (x2, theta, oo), (x1, 0, theta)))
    chance_seen = batch_mean(lambda age: value(exp(-mu * age)), [value(theta, AT_LABEL)], 3, lambda left: left == [1])
    found = label_probability(MEMORYLESS.given({n: 3}), sp.S(3), [1], [theta])
    return statement(named("P_s", 2, 3), found, printed, seen(ENUMERATION, AT_LABEL, chance_seen))


@PAPER.claim("sec-2.1/binomial", "A label's probability in binomial form")
def binomial_form() -> Identity:
    printed = binomial(n, label - 1) * (1 - tail(t, theta)) ** (label - 1) * tail(t, theta) ** (n - label + 1)
    observed = seen(ENUMERATION, AT_LABEL, label_chance(value(t), [value(theta, AT_LABEL)], [1], 3))
    found = label_probability(INDEPENDENT, n, [label - 1], [theta])
    return statement(
        named("P_s", label, n),
        found,
        printed,
        observed,
        given=[label <= n + 1],
        notes=["F is read as the distribution function of one job's service."],
    )


def over_labels(queue: BatchQueue, weight: Callable[[sp.Expr, sp.Expr], sp.Expr]) -> sp.Expr:
    """The sum over the labels (j; n) of a weight times the mean of Y_(j;n), under one integral."""
    if queue == INDEPENDENT:
        return Integral(Sum(weight(n, j) * label_mean(n, j), (j, 1, n + 1)), (s, 0, t))
    terms = (weight(size, own) * label_mean(size, own, p, c) for size, p in MIXED_SIZES for own in range(1, size + 2))
    return Integral(sp.Add(*terms), (s, 0, t))


@PAPER.claim("thm-1", "Q(t) and D(t) are weighted sums of independent Poisson counts", covers=DEPENDENCE)
def scaled_poissons() -> list[Identity]:
    return [
        statement(
            log(E(exp(-beta * Q - gamma * D))),
            Campbell(queue, t).log_joint_transform(sp.S.Zero, beta, gamma),
            over_labels(queue, lambda size, own: exp(-beta * (size - own + 1) - gamma * (own - 1)) - 1),
            by_chain(queue, lambda law, own: sp.log(law @ joint_weights([0, beta, gamma])(own))),
        )
        for queue in (INDEPENDENT, MIXED)
    ]


def queue_with_departures(queue: BatchQueue, printed: sp.Expr) -> Identity:
    campbell = Campbell(queue, t)
    found = campbell.covariance(campbell.present, campbell.gone, sp.S.Zero, sp.S.Zero)
    return statement(
        Cov(Q, D), found, printed, by_chain(queue, lambda law, own: covariance(law, own.queue_length, own.departed))
    )


@PAPER.claim("prop-1", "The covariance of Q(t) and D(t)", covers=DEPENDENCE)
def covariance_by_labels() -> list[Identity]:
    return [
        queue_with_departures(q, over_labels(q, lambda size, own: (size - own + 1) * (own - 1)))
        for q in (INDEPENDENT, MIXED)
    ]


@PAPER.claim("sec-2.2/single-arrivals", "With single arrivals Q(t) and D(t) are uncorrelated")
def uncorrelated() -> Identity:
    return queue_with_departures(SINGLES, sp.S.Zero)


@PAPER.claim("sec-2.2/autocovariance", "The autocovariance is Cov(A, C) + Var(C)", covers=DEPENDENCE)
def by_regions() -> list[Identity]:
    def part(queue: BatchQueue) -> Identity:
        campbell, staying, zero = Campbell(queue, t), tail(t, AGE + delta), sp.S.Zero
        regions = campbell.covariance(campbell.present - staying, staying, zero, zero).expr
        regions += campbell.covariance(staying, staying, staying, zero).expr
        measured = lagged_covariance(queue, [value(t), value(t + delta)], [lambda own: own.queue_length] * 2)
        found = campbell.autocovariance(delta)
        return statement(Cov(Q, Q.func(t + delta)), found, regions, seen(CHAIN, POINT, measured, 1e-5))

    return [part(INDEPENDENT), part(MIXED)]
