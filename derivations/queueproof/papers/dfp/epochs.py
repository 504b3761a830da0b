"""Sections 2.3 and 3.3: several epochs at once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement, pairwise

import numpy as np
import sympy as sp
from sympy import Piecewise, exp, factorial, log, oo

from queueproof.methods.campbell import Campbell, label_probability, log_transform_at_epochs
from queueproof.models.batch_queue import BatchQueue
from queueproof.models.batches import Tabulated
from queueproof.models.laws import AGE
from queueproof.notation.binding import Integral, Sum
from queueproof.notation.domains import UNIT_INTERVAL
from queueproof.oracles.batch_chain import BatchChain
from queueproof.oracles.enumeration import batch_mean
from queueproof.oracles.floats import Array
from queueproof.oracles.quadrature import integral
from queueproof.papers.dfp import PAPER
from queueproof.papers.dfp.setting import (
    ENUMERATION,
    INDEPENDENT,
    MEMORYLESS,
    MIXED,
    MIXED_SIZES,
    POINT,
    SOME_SERVICE,
    D,
    Q,
    across_epochs,
    c,
    chance,
    delta,
    joint_weights,
    label_chance,
    lagged_covariance,
    lam,
    mu,
    n,
    order_event,
    rate,
    s,
    statement,
    t,
    tail,
    value,
    x,
)
from queueproof.papers.evidence import CHAIN, Cov, E, R, Var, index, integrated, named, seen
from queueproof.verify.claims import Identity, Observation

TIMES, THETAS = sp.symbols("t_1:4", positive=True), sp.symbols("theta_1:4", positive=True)
ALPHAS, BETAS = sp.symbols("alpha_1:4", nonnegative=True), sp.symbols("beta_1:4", nonnegative=True)
LABELS, p = sp.symbols("j_1:4", integer=True, positive=True), sp.Symbol("p", positive=True)
AT = {
    **POINT,
    **dict(zip((*TIMES, *THETAS), (R(2, 5), R(9, 10), R(13, 10)) * 2, strict=True)),
    **dict(zip((*ALPHAS, *BETAS), (R(i, 20) for i in (7, 3, 11, 2, 9, 5)), strict=True)),
    **dict(zip(LABELS, map(sp.S, (1, 2, 4)), strict=True)),
    p: R(3, 5),
}
PAIRS_OR_SINGLES = "for singles and pairs, the pairs sharing a service with any probability"


def increasing(symbols: Sequence[sp.Expr], strictly: bool = True) -> list[sp.Basic]:
    return [a < b if strictly else a <= b for a, b in pairwise(symbols)]


def labels_for(size: int, epochs: int) -> Iterator[tuple[int, ...]]:
    return combinations_with_replacement(range(1, size + 2), epochs)


def count_mean(weight: sp.Expr) -> Identity:
    """Of Y_(1,2;2)(0, t_1]: pairs that are whole at t_1 and have lost one member by t_2."""
    ages, ends = [time - s for time in TIMES[:2]], [value(time, AT) for time in TIMES[:2]]
    found = Campbell(MIXED, TIMES[0]).over_batches(
        label_probability(MIXED, sp.S(2), [0, 1], [AGE, AGE + TIMES[1] - TIMES[0]])
    )

    def density(u: float) -> float:
        return value(rate(s) * chance(s), {s: u}) * label_chance(u, [end - u for end in ends], [0, 1], 2, value(c))

    printed = Integral(weight * order_event(2, [1, 2], ages, c) * rate(s), (s, 0, TIMES[0]))
    observed = seen(ENUMERATION, AT, integral(density, 0, ends[0]))
    return statement(E(named("Y_", 1, 2, 2)), found, printed, observed, given=increasing(TIMES[:2]))


@PAPER.claim(
    "sec-2.3/counts",
    "The definition of the counts at several epochs, (4)",
    misprint="The indicator must also ask that B_s = n, as in Section 2.1 and in (5).",
)
def counts_as_defined() -> Identity:
    return replace(count_mean(sp.S.One), corrected=count_mean(chance(s)).printed)


@PAPER.claim("sec-2.3/count-means", "Their means, (5)", covers=PAIRS_OR_SINGLES)
def count_means() -> Identity:
    return count_mean(chance(s))


def transform(queue: BatchQueue, m: int, integrand: Callable[[int], sp.Expr]) -> Identity:
    """`integrand(k)` is the printed one on the k-th interval, counted from 0."""
    weights = [joint_weights([0, AT[a], AT[b]]) for a, b in zip(ALPHAS[:m], BETAS[:m], strict=True)]
    measured = np.log(across_epochs(queue, [value(time, AT) for time in TIMES[:m]], weights))
    printed = sp.Add(
        *(Integral(integrand(k) * rate(s), (s, *ends)) for k, ends in enumerate(pairwise([0, *TIMES[:m]])))
    )
    exponent = sp.Add(
        *(a * Q.func(time) + b * D.func(time) for a, b, time in zip(ALPHAS, BETAS, TIMES[:m], strict=False))
    )
    found = log_transform_at_epochs(queue, TIMES[:m], ALPHAS[:m], BETAS[:m])
    return statement(
        log(E(exp(-exponent))), found, printed, seen(CHAIN, AT, measured, 1e-7), given=increasing(TIMES[:m])
    )


def label_terms(k: int, m: int, size: int, identical: sp.Expr, ages: Sequence[sp.Expr]) -> sp.Expr:
    """Each label's chance times the transform's exponent for one Poisson count, less one."""

    def cost(own: Sequence[int]) -> sp.Expr:
        return sp.Add(*(a * (size - i + 1) + b * (i - 1) for a, b, i in zip(ALPHAS[k:], BETAS[k:], own, strict=False)))

    return sp.Add(*((exp(-cost(own)) - 1) * order_event(size, own, ages, identical) for own in labels_for(size, m - k)))


def by_labels(m: int) -> Identity:
    def integrand(k: int) -> sp.Expr:
        return sp.Add(
            *(weight * label_terms(k, m, size, c, [u - s for u in TIMES[k:m]]) for size, weight in MIXED_SIZES)
        )

    return transform(MIXED, m, integrand)


@PAPER.claim("thm-2", "The joint Poisson decomposition at several epochs", covers=f"at two epochs, {PAIRS_OR_SINGLES}")
def decomposition() -> Identity:
    return by_labels(2)


@PAPER.claim(
    "sec-2.3/density",
    "A label's probability from the density of the order statistics",
    covers="for n = 3, exponential service",
)
def by_density() -> Identity:
    x1, x2, x3 = (sp.Dummy(f"x_{i}", positive=True) for i in (1, 2, 3))
    region = ((x3, THETAS[1], oo), (x2, THETAS[0], THETAS[1]), (x1, 0, THETAS[0]))
    printed = integrated(Integral(6 * mu**3 * exp(-mu * (x1 + x2 + x3)), *region))
    measured = batch_mean(
        lambda age: value(exp(-mu * age)), [value(u, AT) for u in THETAS[:2]], 3, lambda left: left == [1, 2]
    )
    found = label_probability(MEMORYLESS.given({n: 3}), sp.S(3), [1, 2], THETAS[:2])
    return statement(named("P_s", 2, 3), found, printed, seen(ENUMERATION, AT, measured), given=increasing(THETAS[:2]))


def multinomial(last_exponent: sp.Expr, factor: sp.Expr, queue: BatchQueue = INDEPENDENT, **more: object) -> Identity:
    (j1, j2, j3), (f1, f2, f3) = LABELS, (1 - tail(t, theta) for theta in THETAS)
    ways = factorial(n) / sp.Mul(*map(factorial, (j1 - 1, j2 - j1, j3 - j2, n - j3 + 1)))
    printed = (
        factor * ways * f1 ** (j1 - 1) * (f2 - f1) ** (j2 - j1) * (f3 - f2) ** last_exponent * (1 - f3) ** (n - j3 + 1)
    )
    point = {**AT, n: sp.S(4)}
    measured = value(queue.batch.probability(n), point) * label_chance(
        value(t), [value(u, AT) for u in THETAS], [0, 1, 3], 4
    )
    found = label_probability(queue, n, [own - 1 for own in LABELS], THETAS)
    given = [*increasing(THETAS), *increasing([*LABELS, n + 1], strictly=False)]
    return statement(
        named("P_s", *LABELS),
        found,
        printed,
        seen(ENUMERATION, point, measured),
        given=given,
        where={p: UNIT_INTERVAL},
        **more,
    )


RIGHT_EXPONENT = LABELS[2] - LABELS[1]


@PAPER.claim(
    "sec-2.3/multinomial-exponent",
    "The multinomial probability of a label: its last increment",
    misprint="The last increment has the exponent j_m - j_(m-1), as in (17). It shows with three epochs or more.",
)
def multinomial_exponent() -> Identity:
    return multinomial(LABELS[1] - LABELS[0], sp.S.One, corrected=multinomial(RIGHT_EXPONENT, sp.S.One).printed)


@PAPER.claim(
    "sec-2.3/multinomial-factor",
    "The multinomial probability of a label: the chance of its size",
    misprint="The factor P_s(B_s = n), here p, is missing.",
)
def multinomial_factor() -> Identity:
    sometimes = replace(INDEPENDENT, batch=Tabulated(((n, p), (n + 1, 1 - p))))
    return multinomial(RIGHT_EXPONENT, sp.S.One, sometimes, corrected=multinomial(RIGHT_EXPONENT, p).printed)


@PAPER.claim(
    "thm-4/transform",
    "The transform at several epochs as a product, (12)",
    covers=f"at three epochs, {PAIRS_OR_SINGLES}",
)
def product_over_labels() -> Identity:
    return by_labels(3)


@PAPER.claim("thm-4/one-count", "The transform of one scaled Poisson count, (13)")
def one_count() -> Identity:
    m, size = index("m"), sp.Symbol("nu", positive=True)
    series = Sum(exp(-x * m) * exp(-size) * size**m / factorial(m), (m, 0, oo))
    return Identity(
        series,
        exp(-(1 - exp(-x)) * size),
        subject=E(exp(-x * named("Y"))),
        notes=["The open parenthesis is read as closing before the integral, here nu."],
    )


def autocovariance(departed: bool) -> Identity:
    first, second = TIMES[:2]

    def weight(size: int, own: int) -> int:
        return own - 1 if departed else size - own + 1

    def count(own: BatchChain) -> Array:
        return own.departed if departed else own.queue_length

    terms = (
        weight(size, a) * weight(size, b) * share * order_event(size, [a, b], [first - s, second - s], c)
        for size, share in MIXED_SIZES
        for a, b in labels_for(size, 2)
    )
    printed = Integral(Piecewise((sp.Add(*terms) * rate(s), s <= first), (0, True)), (s, 0, second))
    measured = lagged_covariance(MIXED, [value(first, AT), value(second, AT)], [count, count])
    note = (
        "The upper limit t_2 is harmless only since the event is impossible for s > t_1. With (17) put in, "
        "integrate to t_1."
    )
    process, found = D.func if departed else Q.func, Campbell(MIXED, first).autocovariance(second - first, departed)
    return statement(
        Cov(process(first), process(second)),
        found,
        printed,
        seen(CHAIN, AT, measured, 1e-7),
        given=[first < second],
        notes=[note],
    )


@PAPER.claim("thm-4/queue-autocovariance", "The autocovariance of Q, (14)", covers=PAIRS_OR_SINGLES)
def queue_autocovariance() -> Identity:
    return autocovariance(departed=False)


@PAPER.claim("thm-4/departure-autocovariance", "The autocovariance of D, (15)", covers=PAIRS_OR_SINGLES)
def departure_autocovariance() -> Identity:
    return autocovariance(departed=True)


VARYING = replace(MEMORYLESS, arrival_rate=rate(t))
NOW_AND_LATER = [value(t), value(t + delta)]


def lagged_queue() -> list[Observation]:
    return seen(CHAIN, POINT, lagged_covariance(VARYING, NOW_AND_LATER, [lambda own: own.queue_length] * 2), 1e-5)


@PAPER.claim("prop-5", "Exponential service: the autocovariance decays as exp(-mu delta), (16)")
def exponential_decay() -> Identity:
    campbell, note = Campbell(VARYING, t), "Services within a batch must be independent, which only the proof says."
    printed = campbell.cumulant(2).expr * exp(-mu * delta)
    return statement(Cov(Q, Q.func(t + delta)), campbell.autocovariance(delta), printed, lagged_queue(), notes=[note])


@PAPER.claim(
    "prop-5-proof/departures",
    "The departures after t as a sum over those present at t",
    error="Later arrivals depart too. They are independent of Q(t), so (16) stands.",
)
def later_departures() -> Identity:
    found = sp.Add(
        *(sign * Campbell(MEMORYLESS, time).cumulant(1, True).expr for sign, time in ((1, t + delta), (-1, t)))
    )
    printed = Campbell(MEMORYLESS, t).cumulant(1).expr * (1 - exp(-mu * delta))
    early, late = (across_epochs(MEMORYLESS, [time], [lambda own: own.departed]) for time in NOW_AND_LATER)
    newcomers = n * lam * (delta - (1 - exp(-mu * delta)) / mu)
    return statement(
        E(D.func(t + delta) - D), found, printed, seen(CHAIN, POINT, late - early, 1e-5), corrected=printed + newcomers
    )


@PAPER.claim("prop-5-proof/covariance", "The autocovariance is Var Q(t) less the covariance with later departures")
def through_departures() -> Identity:
    campbell = Campbell(VARYING, t)
    leaving = campbell.present - VARYING.service.survival(AGE + delta)
    printed = campbell.cumulant(2).expr - campbell.covariance(campbell.present, leaving, leaving, sp.S.Zero).expr
    return statement(Var(Q) - Cov(Q, D.func(t + delta) - D), campbell.autocovariance(delta), printed, lagged_queue())


def printed_gamma(k: int, size: sp.Expr, ages: Sequence[sp.Expr]) -> sp.Expr:
    def gap(end: int) -> sp.Expr:
        return 1 - exp(-sp.Add(*(a - b for a, b in zip(ALPHAS[k:end], BETAS[k:end], strict=True))))

    between = sp.Add(*(gap(i) * (tail(s, a) - tail(s, b)) for i, (a, b) in enumerate(pairwise(ages), k + 1)))
    return 1 - exp(-size * sp.Add(*BETAS[k:])) * (1 - between - gap(3) * tail(s, ages[-1])) ** size


@PAPER.claim(
    "thm-5", "The transform at several epochs with independent services", covers="at three epochs, for any batch size"
)
def independent_services() -> Identity:
    return transform(INDEPENDENT, 3, lambda k: -printed_gamma(k, n, [time - s for time in TIMES[k:]]))


@PAPER.claim(
    "thm-5-proof/multinomial",
    "The multinomial probability of a label, (17)",
    covers="at three epochs, for any batch size",
)
def label_event() -> Identity:
    return multinomial(RIGHT_EXPONENT, sp.S.One)


@PAPER.claim(
    "thm-5-proof/collapse", "The sum over labels collapses to gamma", covers="at three epochs, for batches of 2 and 3"
)
def collapse() -> list[Identity]:
    def part(size: int) -> Identity:
        def cost(left: Sequence[int]) -> sp.Expr:
            return sp.Add(*(a * (size - gone) + b * gone for a, b, gone in zip(ALPHAS, BETAS, left, strict=True)))

        queue, survival = INDEPENDENT.given({n: size}), SOME_SERVICE.survival(AGE).xreplace({t: AT[t]})
        counts = combinations_with_replacement(range(size + 1), 3)
        found = sp.Add(
            *((1 - exp(-cost(left))) * label_probability(queue, sp.S(size), left, THETAS) for left in counts)
        )
        measured = batch_mean(
            lambda age: float(survival.xreplace({AGE: age})),
            [value(u, AT) for u in THETAS],
            size,
            lambda left: 1 - np.exp(-value(cost(left), AT)),
        )
        printed = printed_gamma(0, sp.S(size), THETAS).xreplace({s: t})
        return statement(
            named("gamma_", 1, size), found, printed, seen(ENUMERATION, AT, measured), given=increasing(THETAS)
        )

    return [part(2), part(3)]
