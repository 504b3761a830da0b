"""Sections 1 to 3.1: shot noise, and one queue fed by it."""

from dataclasses import replace

import sympy as sp
from sympy import exp

from queueproof.methods.cumulants import autocovariance
from queueproof.methods.generator import generator
from queueproof.methods.shot_clusters import ShotClusters
from queueproof.models.base import T
from queueproof.models.laws import Erlang, Exponential
from queueproof.notation.binding import Integral
from queueproof.oracles.affine import log_mgf
from queueproof.papers.evidence import Cov, E, Var, integrated, named, seen
from queueproof.papers.kbm17 import PAPER
from queueproof.papers.kbm17.setting import (
    BACKWARD,
    GENERAL,
    INSTANCES,
    ONE,
    POINT,
    SINGLE,
    ZERO,
    Lambda,
    N,
    b1,
    b2,
    beta,
    by_moments,
    cumulant_of,
    delta,
    half_square,
    lemma,
    mean_rate,
    moment,
    mu,
    network,
    nu,
    numeric,
    r,
    rate_variance,
    s,
    start,
    statement,
    t,
    tail,
    transform,
    u,
    v,
    z,
)
from queueproof.verify.claims import Identity

ARRIVALS = network([Exponential(ZERO)])
EQUAL_RATES = network([Exponential(r)])
MEAN = nu * b1 / (r * mu) * (mu * (1 - exp(-r * t)) - r * (1 - exp(-mu * t))) / (mu - r)
EQUAL_MEAN = nu * b1 / r**2 * (1 - exp(-r * t) - r * t * exp(-r * t))
RATE_INTEGRAL_VARIANCE = 2 * half_square(exp(-r * (u - v)) * rate_variance(v))


@PAPER.claim(
    "sec-1/overdispersion",
    "A Cox process has the variance of its mean measure on top of the Poisson one",
    covers="for shot noise",
)
def overdispersion() -> Identity:
    return moment(
        Var(named("A", t)), ARRIVALS, [1, 1], Integral(mean_rate(u), (u, 0, t)) + integrated(RATE_INTEGRAL_VARIANCE)
    )


@PAPER.claim("sec-2/definition", "Between shots, (1) decays at rate r; each shot adds B")
def definition() -> Identity:
    process = SINGLE.process()
    derived = generator(process, process.states[0]).xreplace({process.states[0]: start})
    return Identity(derived, (start * exp(-r * t)).diff(t).xreplace({t: 0}) + nu * b1, subject=named("drift", start))


@PAPER.claim("sec-2/mean", "The mean of the intensity, (2)")
def rate_mean() -> list[Identity]:
    printed, observed = start * exp(-r * t) + mean_rate(t), by_moments(numeric(SINGLE, start), [0])
    transient = statement(E(Lambda), cumulant_of(SINGLE.process(start), 0), printed, observed)
    return [transient, moment(E(named("Lambda")), SINGLE, [0], nu * b1 / r, sp.oo)]


@PAPER.claim("sec-2/variance", "The variance of the intensity, (2)")
def rate_spread() -> list[Identity]:
    return [
        moment(Var(Lambda), SINGLE, [0, 0], rate_variance(t)),
        moment(Var(named("Lambda")), SINGLE, [0, 0], nu * b2 / (2 * r), sp.oo),
    ]


@PAPER.claim("sec-2/autocovariance", "The autocovariance of the intensity, (2)")
def rate_autocovariance() -> Identity:
    found, observed = (
        autocovariance(SINGLE.process(), {0: ONE}, t, delta),
        by_moments(numeric(SINGLE), [0], [0], lag=delta),
    )
    return statement(Cov(Lambda, named("Lambda", t + delta)), found, exp(-r * delta) * rate_variance(t), observed)


@PAPER.claim(
    "lemma-2.1/prefactor",
    "The shot rate in Lemma 2.1, (5) and Theorem 4.6",
    misprint="Our copy shows v, the variable of integration, where nu is meant.",
)
def prefactor() -> Identity:
    right = transform(SINGLE, [ONE], [s], nu * Integral(beta(s * exp(-r * (t - v))) - 1, (v, 0, t)))
    return replace(right, printed=right.printed.xreplace({nu: sp.Symbol("v", positive=True)}), corrected=right.printed)


@PAPER.claim("lemma-2.1/functional", "The joint functional of the integrated and the current intensity", checked=True)
def functional() -> Identity:
    process, f = numeric(SINGLE), -(1 + sp.sin(3 * T) ** 2) / 5
    value = log_mgf(process, [-float(POINT[s]), 0], float(POINT[t]), f * process.states[0])
    printed = lemma((f.xreplace({T: u}), r, s))
    return Identity(
        None, printed, subject=sp.log(named("xi", t, s)), instances=INSTANCES, observed=seen(BACKWARD, POINT, value)
    )


@PAPER.claim("sec-3.1/mixed-poisson", "Given the intensity the queue is Poisson, (3) and (4)", checked=True)
def mixed_poisson() -> Identity:
    process = numeric(SINGLE)
    reward = ((z - 1) * exp(-mu * (POINT[t] - T))).xreplace({z: POINT[z], mu: POINT[mu]}) * process.states[0]
    value = log_mgf(process, [-float(POINT[s]), 0], float(POINT[t]), reward)
    found = ShotClusters(SINGLE, t).log_transform({0: z}, [s])
    observed = seen("the expectation in (4), by its backward equation", POINT, value)
    return Identity(None, found.expr, subject=sp.log(named("xi", t, z, s)), instances=INSTANCES, observed=observed)


@PAPER.claim("thm-3.1", "The joint transform of the queue and the intensity, (5)")
def joint_transform() -> Identity:
    return transform(GENERAL, [z], [s], lemma(((z - 1) * tail(t - u), r, s)))


GENERAL_MEAN = Integral(mean_rate(u) * tail(t - u), (u, 0, t))


@PAPER.claim("sec-3.1/mean", "The mean for general service, (6)", covers="for Erlang service of two stages")
def general_mean() -> list[Identity]:
    erlang = network([Erlang(sp.S(2), mu)])
    printed = GENERAL_MEAN.replace(tail, erlang.nodes[0].survival)
    return [
        statement(E(N), ShotClusters(erlang, t).joint_cumulant([0]), printed, by_moments(numeric(erlang), [1, 2])),
        Identity(None, GENERAL_MEAN, subject=E(N), instances=INSTANCES, observed=by_moments(numeric(GENERAL), [1, 2])),
    ]


@PAPER.claim(
    "sec-3.1/variance",
    "The variance, (7), as a double integral",
    covers="for Erlang service of two stages, and for exponential service",
)
def general_variance() -> list[Identity]:
    spread = 2 * half_square(exp(-r * (u - v)) * rate_variance(v) * tail(t - u) * tail(t - v))
    observed = by_moments(numeric(GENERAL), [1, 2], [1, 2])
    memoryless = (spread + GENERAL_MEAN).replace(tail, lambda age: exp(-mu * age))
    return [
        Identity(None, spread + GENERAL_MEAN, subject=Var(N), instances=INSTANCES, observed=observed),
        moment(Var(N), SINGLE, [1, 1], integrated(memoryless)),
    ]


@PAPER.claim("example-3.2/mean", "The mean for exponential service, in both cases")
def exponential_mean() -> list[Identity]:
    return [moment(E(N), SINGLE, [1], MEAN), moment(E(N), EQUAL_RATES, [1], EQUAL_MEAN)]


@PAPER.claim(
    "example-3.2/variance",
    "The variance for mu unequal to r",
    misprint="Our copy merges two fractions: nu E[B^2] multiplies the whole numerator.",
)
def exponential_variance() -> Identity:
    first, below = r**2 * (1 - exp(-2 * mu * t)), 2 * r * mu * (mu - r) ** 2 * (mu + r)
    rest = mu**2 * (1 - exp(-2 * r * t)) + mu * r * (4 * exp(-t * (mu + r)) - exp(-2 * mu * t) - exp(-2 * r * t) - 2)
    return moment(
        Var(N),
        SINGLE,
        [1, 1],
        (nu * b2 * first + rest) / below + MEAN,
        corrected=nu * b2 * (first + rest) / below + MEAN,
    )


@PAPER.claim("example-3.2/equal-rates", "The variance for mu = r")
def equal_rates_variance() -> Identity:
    shape = 1 - exp(-2 * r * t) - 2 * r * t * (1 + r * t) * exp(-2 * r * t)
    return moment(Var(N), EQUAL_RATES, [1, 1], nu * b2 / (4 * r**3) * shape + EQUAL_MEAN)
