"""Appendices B and C: response times in heavy traffic."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import sympy as sp
from sympy import oo

from queueproof.algebra.polynomials import factored
from queueproof.methods import sojourn
from queueproof.methods.heavy_traffic import ReflectedBrownianMotion
from queueproof.models.batches import Fixed
from queueproof.models.tandem import Stream
from queueproof.notation.domains import interval
from queueproof.oracles.floats import Array
from queueproof.oracles.tagged_task import time_left
from queueproof.oracles.tandem_chain import batch_rates, cumulant, marginal
from queueproof.papers.evidence import E, R, Var, named, seen
from queueproof.papers.hhk import PAPER
from queueproof.papers.hhk.brownian_limits import simulated
from queueproof.papers.hhk.expansions import GENERAL_DRIFT, REAL_BATCHES, STABLE
from queueproof.papers.hhk.setting import (
    DRIFTS,
    LAWS,
    LISTED,
    LOPSIDED,
    NODE,
    ONE,
    ONE_OR_TWO,
    POINT,
    RATIOS,
    SIGMAS,
    SKEW_SYMMETRIC,
    SMALL_BATCHES,
    D,
    brownian,
    chains_in_the_limit,
    d_,
    first_terms,
    h,
    nu,
    regime,
    regime_at,
    regime_point,
    rho,
    scaled_mean,
    stream,
    theta,
    z,
)
from queueproof.papers.hhk.sojourn_times import by_tagged_task, remaining, tagged
from queueproof.verify.claims import Identity, Observation

lam, mu, t = sp.symbols("lambda mu t", positive=True)
LIMIT_RESPONSE = -(RATIOS[0] + RATIOS[1]) / (2 * DRIFTS[0])
SERVICE, LEAVING = stream(*d_), batch_rates(NODE.nodes[0])
POSITIVE_RATES = dict.fromkeys(d_, interval(0, oo))


@PAPER.claim(
    "app-b.1/pasta",
    "W has the law of the first task's response time, here and in Appendix B.3.1",
    error="As defined, W also includes the wait for the next real arrival. The two agree only in the scaled limit.",
)
def pasta() -> Identity:
    head = sojourn.waiting_transform(Stream(mu, Fixed(1)), lam / mu, 0, theta)
    work, response = 1 - lam / mu + lam / mu * head, -head.diff(theta).xreplace({theta: 0})
    # The next task starts service once it has come and the work now present is done.
    derived = factored(-work.diff(theta).xreplace({theta: 0}) + work.xreplace({theta: lam}) / lam + 1 / mu)
    generator, runs = np.random.default_rng(0), 400_000
    waits = np.maximum(generator.gamma(generator.geometric(0.6, runs) - 1, 0.4), generator.exponential(1, runs)) + 0.4
    observed = seen("a simulation", {lam: ONE, mu: R(5, 2)}, waits.mean(), 0, 4.5 * waits.std() / np.sqrt(runs))
    ratio = Identity(
        factored(derived / response).xreplace({lam: mu}),
        ONE,
        subject=sp.Limit(E(named("W")) / E(named("T")), lam, mu, "-"),
    )
    return Identity(
        derived,
        response,
        ratio,
        E(named("W", oo)),
        given=[lam < mu],
        observed=observed,
        notes=["For single arrivals and services."],
    )


@PAPER.claim(
    "app-b.1/input",
    "The joint limits of input and output, here and in Appendix B.3.1",
    covers="in the input's variance",
)
def input_limit() -> Identity:
    closed = replace(regime(LAWS[:2]), nodes=(Stream(sp.S.Zero, LAWS[1]),))
    alone = regime_at(LOPSIDED[:2], 0)
    observed = simulated(
        LOPSIDED[:2], lambda walk: walk[:, 0] ** 2 - float(alone.nodes[0].rate * LOPSIDED[1].moment(2))
    )
    return Identity(
        ReflectedBrownianMotion.of(closed).covariance[0, 0],
        nu * RATIOS[0],
        subject=Var(named("Ibar", 1)),
        observed=observed,
    )


def scaled_response(variant: str, value: Callable[[Callable[[float], float]], float]) -> list[Observation]:
    """`value` gets the transform of the scaled response of a batch's second task."""

    def measure(law: Array, step: float) -> float:
        leaving = batch_rates(regime_at(LOPSIDED[:2], step).nodes[0])
        return value(lambda argument: law @ time_left(leaving, argument * step, len(law) + 1)[1:])

    return chains_in_the_limit(LOPSIDED[:2], measure, variant)


def mean_of(transform: Callable[[float], float]) -> float:
    return (transform(-1e-4) - transform(1e-4)) / 2e-4


@PAPER.claim("prop-9", "The waiting time tends to R[Y]/nu, with this stationary mean", covers="in the stationary mean")
def waiting_limit() -> Identity:
    derived = brownian(1).product_form_means[0] / nu
    return Identity(
        derived,
        LIMIT_RESPONSE,
        subject=E(named("Wbar")),
        observed=scaled_response("standard", mean_of),
        given=STABLE[:1],
    )


@PAPER.claim("app-b.2/first-task", "The first task's response time is exponential")
def first_task() -> Identity:
    derived = (1 - rho) * sojourn.position_generating_function(D, rho, theta)
    printed = (D(1) - D(rho)) / (theta + D(1) - D(rho))
    return tagged(named("T", theta), derived, printed, 0.4 * by_tagged_task(LEAVING, at=rho))


def scaled_transform(ahead: int) -> sp.Expr:
    """The limit for a task with this many of its batch ahead, where node 1 serves batches of 1 or 2."""
    node, step = regime([LAWS[0], ONE_OR_TWO]).nodes[0], sp.Dummy("h", positive=True)
    return factored(
        sojourn.waiting_transform(node.given({h: step}), 1 + step * one_or_two(first_terms(1)[0]), ahead, theta * step)
    ).xreplace({step: 0})


def one_or_two(expr: sp.Expr) -> sp.Expr:
    return expr.xreplace({LAWS[1].moment(m): ONE_OR_TWO.moment(m) for m in (1, 2)})


UP_TO_THREE = "for up to 3 tasks ahead, and service in batches of 1 or 2"


@PAPER.claim(
    "prop-10",
    "Every task's scaled response time tends to one exponential law, also in Appendix B.2",
    covers=UP_TO_THREE,
)
def any_task() -> list[Identity]:
    printed, observed = one_or_two(1 / (1 + theta * LIMIT_RESPONSE)), scaled_response("product_form", lambda f: f(1.3))
    return [
        Identity(scaled_transform(k), printed, subject=named("T", k, theta), observed=observed, given=STABLE[:1])
        for k in range(4)
    ]


def earlier_terms(k: int, weight: Callable[[int], sp.Expr]) -> sp.Expr:
    pairs = ((i, m) for i in range(1, min(k, 4)) for m in range(1, k - i + 1))
    return sp.Add(*(d_[i - 1] * remaining(LISTED.departures, k - m - i) * weight(m) for i, m in pairs))


@PAPER.claim(
    "prop-10-proof/identities", "G_R^k and T in closed form", covers=f"{SMALL_BATCHES}, with up to 3 tasks ahead"
)
def shifted_generating_function() -> list[Identity]:
    own, parts = LISTED.departures, []
    head = (own(ONE) - own(rho)) / (theta + own(ONE) - own(rho))
    for k in range(4):
        reached = sp.Add(*(d * (1 - rho ** (i - k)) for i, d in enumerate(d_, 1) if i > k))
        printed = (rho**-k * own(rho) * head - (1 - rho) * earlier_terms(k, lambda m: rho**-m) + reached) / (
            theta + own(ONE)
        )
        derived = sojourn.waiting_transform(SERVICE, rho, k, theta)
        parts.append(
            tagged(named("T", k, theta), derived, printed, 0.4 * by_tagged_task(LEAVING, k, rho), where=POSITIVE_RATES)
        )
    return parts


@PAPER.claim("prop-10-proof/expansion", "T to first order in epsilon", covers=f"{SMALL_BATCHES}, with 2 tasks ahead")
def first_order() -> Identity:
    own, epsilon = LISTED.departures, sp.Dummy("epsilon", real=True)
    slope = own(z).diff(z).xreplace({z: 1})
    bracket = own(ONE) * slope / (theta - slope * epsilon) + d_[2] - earlier_terms(2, lambda m: 1 - m * epsilon)
    sides = sojourn.waiting_transform(SERVICE, 1 + epsilon, 2, theta), -epsilon * bracket / (theta + own(ONE))
    derived, printed = (factored(side.diff(epsilon)).xreplace({epsilon: 0}) for side in sides)
    value = -time_left(LEAVING, float(POINT[theta]), 400)[2:].sum()
    return tagged(sp.Derivative(named("T", epsilon), epsilon), derived, printed, value, where=POSITIVE_RATES)


@PAPER.claim("prop-10-proof/bounds", "The two bounds on the remainder", covers=f"{SMALL_BATCHES}, with 2 tasks ahead")
def remainder_bounds() -> list[Identity]:
    gap, whole = sp.Symbol("kappa", positive=True), sp.Add(*d_)  # epsilon is -kappa
    margins = [
        whole * (SERVICE.batch.moment(1) + 2) - d_[2],
        2 * whole * (1 + gap) - earlier_terms(2, lambda m: 1 + m * gap),
    ]
    return [
        Identity(sp.sign(factored(margin)), ONE, subject=sp.sign(named("margin", i)), where=POSITIVE_RATES)
        for i, margin in enumerate(margins, 1)
    ]


@PAPER.claim("prop-10-proof/position", "In the limit the place in the batch does not matter", covers=UP_TO_THREE)
def position_is_irrelevant() -> Identity:
    return Identity(
        scaled_transform(3) / scaled_transform(0),
        ONE,
        subject=named("G_R", 3) / named("G_R", 0),
        given=STABLE[:1],
        notes=["As a ratio: both sides diverge, and their difference does not vanish."],
    )


def total_length(order: int) -> Callable[[Array, float], float]:
    def measure(law: Array, step: float) -> float:
        totals = np.bincount(np.indices(law.shape).sum(axis=0).ravel(), law.ravel())
        return cumulant(totals, order) * (step / float(regime_point(LOPSIDED)[nu])) ** order

    return measure


RESPONSE_MEANS = [SIGMAS[j] / (-2 * sp.Add(*DRIFTS[: j + 1])) for j in range(2)]


@PAPER.claim("prop-11", "The tandem's waiting time tends to Z/nu", covers="in the stationary mean, by Little's law")
def tandem_waiting_limit() -> Identity:
    derived = sp.Add(*brownian(2).product_form_means) / nu
    return Identity(
        derived,
        sp.Add(*RESPONSE_MEANS),
        subject=E(named("Wbar")),
        observed=chains_in_the_limit(SKEW_SYMMETRIC, total_length(1)),
        given=STABLE,
    )


@PAPER.claim(
    "app-b.3.1/exponentials", "Under skew-symmetry it is a sum of independent exponentials", covers="in its variance"
)
def sum_of_exponentials() -> Identity:
    printed = sp.Add(*(mean**2 for mean in RESPONSE_MEANS))
    return Identity(
        None, printed, subject=Var(named("Z") / nu), observed=chains_in_the_limit(SKEW_SYMMETRIC, total_length(2))
    )


def second_response(variant: str) -> list[Observation]:
    return chains_in_the_limit(
        LOPSIDED, lambda law, step: step * cumulant(marginal(law, 1), 1) / float(regime_point(LOPSIDED)[nu]), variant
    )


@PAPER.claim(
    "cor-1",
    "The two sojourn times' limit means",
    error="It needs the skew-symmetry condition (10); the corrected mean holds in general.",
)
def limit_sojourns() -> list[Identity]:
    first, second = (-1 / (nu * term) for term in first_terms(2))
    given = [*STABLE, GENERAL_DRIFT < 0, *REAL_BATCHES]
    return [
        Identity(
            first,
            RESPONSE_MEANS[0],
            subject=E(named("T_1")),
            observed=scaled_response("product_form", mean_of),
            given=STABLE[:1],
        ),
        Identity(
            second,
            RESPONSE_MEANS[1],
            -SIGMAS[1] / (2 * GENERAL_DRIFT),
            E(named("T_2")),
            given=given,
            observed=second_response("product_form"),
        ),
    ]


@PAPER.claim(
    "app-b.3.2/agreement",
    "The product form then agrees with the standard tandem",
    error="They agree only under the skew-symmetry condition (10).",
)
def agreement() -> Identity:
    geometric, subject = -1 / (nu * first_terms(2)[1]), E(named("T_2"))
    observed = [
        replace(own, value=own.value / float(own.at[nu]), error=own.error)
        for own in chains_in_the_limit(SKEW_SYMMETRIC, scaled_mean(1))
    ]
    return Identity(
        None,
        geometric,
        Identity(None, geometric, subject=subject, observed=observed),
        subject,
        observed=second_response("standard"),
        notes=["The true side is the standard tandem's mean; the printed one is the product form's."],
    )


@PAPER.claim("lemma-1", "The compensated compound Poisson process and its variation", covers="in its variance")
def compensated() -> Identity:
    limit = input_limit()
    return replace(limit, printed=LAWS[0].moment(2) * regime(LAWS[:2]).arrivals.rate, subject=Var(named("M_A", 1)))


@PAPER.claim(
    "lemma-2",
    "The limit of the inverse process",
    error="The centring must be (y^n/x^n) t. The paper uses it only with x^n = y^n, where it is right.",
)
def inverse_process() -> Identity:
    c, s = sp.Dummy("c", positive=True), sp.Dummy("s", positive=True)
    (passage,), subject = (
        sp.solve(s - (1 + 1 / c) * t, s),
        named("W", t),
    )  # X(s) = s and Y(t) = (1 + 1/c) t, so U = V = 0
    centred = Identity(sp.Limit(c * (passage - (1 + 1 / c) * t), c, oo), sp.S.Zero, subject=subject)
    return Identity(
        sp.Limit(c * (passage - t), c, oo),
        sp.S.Zero,
        centred,
        subject,
        notes=["For X^n(t) = t and Y^n(t) = (1 + 1/c^n) t."],
    )
