"""Section 4.3: covariances between nodes, and Proposition 4.8."""

from dataclasses import replace

import sympy as sp
from sympy import exp

from queueproof.methods.derivation import Derivation
from queueproof.methods.shot_clusters import ShotClusters
from queueproof.models.shot_noise import Intensity, ShotNoiseNetwork, into
from queueproof.notation.binding import Integral
from queueproof.papers.evidence import Cov, E, integrated, named
from queueproof.papers.kbm17 import PAPER
from queueproof.papers.kbm17.setting import (
    EXPONENTIAL,
    M1,
    M2,
    N1,
    N2,
    ONE,
    SHOTS,
    TANDEM,
    Lambda1,
    Lambda2,
    b1,
    b2,
    by_moments,
    by_product,
    c,
    cumulant_of,
    delta,
    half_square,
    in_second,
    mean_rate,
    moment,
    mu1,
    mu2,
    nu,
    numeric,
    r,
    r1,
    r2,
    rate_variance,
    start,
    statement,
    stays,
    t,
    u,
    v,
)
from queueproof.verify.claims import Identity

COVARIANCE = Cov(N1, N2)
SAME_SHOTS = M1.given({r1: r, r2: r, c: ONE})
OWN_SHOTS = replace(
    SAME_SHOTS, shot_sizes=(SHOTS, SHOTS), intensities=(Intensity(r, (into(1, 2),)), Intensity(r, (into(2, 2),), ONE))
)
SHARED_ARRIVALS = Integral(mean_rate(u) * stays(mu1, u) * stays(mu2, u), (u, 0, t))
BY_CAMPBELL = "The paper's expectation over the intensity is evaluated by Campbell's formula."
HALF_SQUARE = (
    "The integrand is not symmetric in u and v, so the other half of the square must be added instead of doubling."
)


def joint_rates(time: sp.Expr) -> sp.Expr:
    """As printed in (19), at lag 0."""
    return nu * c * b2 / (r1 + r2) * (1 - exp(-(r1 + r2) * time))


def lagged(early: int, late: int) -> Derivation:
    """Cov(Lambda_early(t), Lambda_late(t + delta)) under (M1): an intensity's later mean is affine in its own start."""
    carried = cumulant_of(M1.process(start), late, at=delta).expr.diff(start)
    return Derivation(carried * cumulant_of(M1.process(), early, late).expr)


def product_moment(model: ShotNoiseNetwork, states: list[int], printed: sp.Expr) -> Identity:
    process, observed = model.process(), by_product(model, states[0], states[1])
    means = [cumulant_of(process, i).expr for i in states]
    return statement(
        E(N1 * N2), cumulant_of(process, *states).expr + means[0] * means[1], printed, observed, notes=[BY_CAMPBELL]
    )


def poisson_parameters(model: ShotNoiseNetwork) -> sp.Expr:
    """The mean product of the two nodes' Poisson parameters, by Campbell's formula."""
    clusters = ShotClusters(model, t)
    return clusters.joint_cumulant([0, 1]).expr + clusters.joint_cumulant([0]).expr * clusters.joint_cumulant([1]).expr


@PAPER.claim("sec-4.3/tandem-mean", "The mean of the tandem's second node", covers=EXPONENTIAL)
def tandem_mean() -> Identity:
    return moment(E(N2), TANDEM, [2], Integral(integrated(in_second(u)) * mean_rate(u), (u, 0, t)))


@PAPER.claim(
    "sec-4.3/tandem-moment", "The tandem's mixed moment is that of the two Poisson parameters", covers=EXPONENTIAL
)
def tandem_moment() -> Identity:
    return product_moment(TANDEM, [1, 2], poisson_parameters(TANDEM))


@PAPER.claim(
    "sec-4.3/tandem-covariance", "The tandem's covariance as a double integral", covers=EXPONENTIAL, error=HALF_SQUARE
)
def tandem_covariance() -> Identity:
    second, kernel = integrated(in_second(u)), exp(-r * (u - v)) * rate_variance(v)
    one_way, other_way = second * stays(mu1, v), stays(mu1, u) * second.xreplace({u: v})
    return moment(
        COVARIANCE,
        TANDEM,
        [1, 2],
        2 * half_square(one_way * kernel),
        corrected=half_square((one_way + other_way) * kernel),
    )


@PAPER.claim(
    "lemma-4.7",
    "The lagged covariance of two intensities that jump together, (19)",
    covers="for proportional shot sizes, which give any E B_11 B_12",
)
def lagged_intensities() -> Identity:
    observed = by_moments(numeric(M1), [0], [1], lag=delta)
    return statement(
        Cov(Lambda1, named("Lambda_2", t + delta)), lagged(0, 1), exp(-r2 * delta) * joint_rates(t), observed
    )


@PAPER.claim(
    "sec-4.3/m1-moment", "The mixed moment under (M1) is that of the two Poisson parameters", covers=EXPONENTIAL
)
def m1_moment() -> Identity:
    return product_moment(M1, [2, 3], poisson_parameters(M1))


@PAPER.claim(
    "sec-4.3/m1-covariance",
    "The covariance under (M1) as a double integral",
    covers=EXPONENTIAL,
    error=f"{HALF_SQUARE} Each half decays at the rate of the later intensity. Equal rates and services hide both.",
)
def m1_covariance() -> Identity:
    one_way, other_way = stays(mu1, u) * stays(mu2, v), stays(mu2, u) * stays(mu1, v)
    printed = 2 * half_square(joint_rates(v) * exp(-r2 * (u - v)) * one_way)
    right = half_square(joint_rates(v) * (exp(-r1 * (u - v)) * one_way + exp(-r2 * (u - v)) * other_way))
    return moment(COVARIANCE, M1, [2, 3], printed, corrected=right)


@PAPER.claim(
    "sec-4.3/m1-kernel",
    "Lemma 4.7 applied to Lambda_1 at the later time",
    covers="for proportional shot sizes",
    error="The covariance decays at the rate of the later intensity, r_1.",
)
def m1_kernel() -> Identity:
    observed = by_moments(numeric(M1), [1], [0], lag=delta)
    printed, right = (joint_rates(t) * exp(-decay * delta) for decay in (r2, r1))
    return statement(Cov(named("Lambda_1", t + delta), Lambda2), lagged(1, 0), printed, observed, corrected=right)


@PAPER.claim("sec-4.3/m2-covariance", "The covariance under (M2)", covers=EXPONENTIAL)
def m2_covariance() -> Identity:
    return moment(COVARIANCE, M2, [1, 2], ShotClusters(SAME_SHOTS, t).joint_cumulant([0, 1]).expr + SHARED_ARRIVALS)


def difference(m1: ShotNoiseNetwork, printed: sp.Expr, corrected: sp.Expr | None = None) -> Identity:
    derived = cumulant_of(M2.process(), 1, 2).expr - cumulant_of(m1.process(), 2, 3).expr
    (high,), (low,) = by_moments(numeric(M2), [1], [2]), by_moments(numeric(m1), [2], [3])
    subject = named("Cov_M2", N1, N2) - named("Cov_M1", N1, N2)
    return statement(subject, derived, printed, [replace(high, value=high.value - low.value)], corrected=corrected)


def unequal_shots() -> sp.Expr:
    """nu (E B^2 - E B_1 B_2) times the integral of the two responses, for independent sizes."""
    responses = (integrated(Integral(exp(-r * (v - u)) * exp(-rate * u), (u, 0, v))) for rate in (mu1, mu2))
    return nu * (b2 - b1**2) * Integral(sp.Mul(*responses), (v, 0, t))


@PAPER.claim(
    "prop-4.8/inequality",
    "(M2) gives at least the correlation of (M1)",
    covers=f"{EXPONENTIAL} and equal or independent shots, where the gap is an integral of nonnegative terms",
)
def inequality() -> list[Identity]:
    return [difference(SAME_SHOTS, SHARED_ARRIVALS), difference(OWN_SHOTS, SHARED_ARRIVALS + unequal_shots())]


@PAPER.claim(
    "prop-4.8/equal-laws",
    "All four queue lengths have one law",
    covers=f"in the mean, {EXPONENTIAL}",
    misprint="Each queue has the same law in both models, which is all that the proof needs.",
)
def equal_laws() -> Identity:
    other_queue, other_model = cumulant_of(M2.process(), 2).expr, cumulant_of(SAME_SHOTS.process(), 2).expr
    return moment(E(N1), M2, [1], other_queue, corrected=other_model)


@PAPER.claim(
    "prop-4.8/difference",
    "The covariances differ by the shared arrivals alone",
    covers=EXPONENTIAL,
    error="Unless the two shots are equal, a nonnegative term in E B^2 - E B_1 B_2 is added. The proposition stands.",
)
def covariance_difference() -> Identity:
    return difference(OWN_SHOTS, SHARED_ARRIVALS, SHARED_ARRIVALS + unequal_shots())
