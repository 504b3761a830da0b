"""Section 3.1: mean and variance with random batch sizes."""

from dataclasses import replace

import numpy as np
import sympy as sp
from sympy import exp

from queueproof.methods.derivation import Derivation
from queueproof.methods.generator import generator
from queueproof.models.batch_queue import QUEUE
from queueproof.papers.dp19 import PAPER
from queueproof.papers.dp19.setting import (
    EN,
    EN2,
    FOURIER_RATE,
    POINT,
    Q0,
    Q_T,
    RANDOM,
    by_chain,
    lam,
    mean,
    mu,
    numbers,
    rate,
    statement,
    t,
    variance,
)
from queueproof.papers.dp19.sub_queues import discounted
from queueproof.papers.dp19.transient import cumulant, periodic_part
from queueproof.papers.evidence import CHAIN, E, Var, chain_of, seen
from queueproof.verify.claims import Identity

VARYING, WAVY = replace(RANDOM, arrival_rate=rate(t)), replace(RANDOM, arrival_rate=FOURIER_RATE)
REMAINING, THINNED = Q0 * exp(-mu * t), Q0 * (exp(-mu * t) - exp(-2 * mu * t))


@PAPER.claim("prop-3.1/mean", "Mean with any rate, (3.1)")
def any_rate_mean() -> Identity:
    return statement(
        E(Q_T), cumulant(VARYING, 1), REMAINING + exp(-mu * t) * EN * discounted(1), by_chain(VARYING, mean)
    )


@PAPER.claim("prop-3.1/variance", "Variance with any rate, (3.2)")
def any_rate_variance() -> Identity:
    printed = THINNED + exp(-2 * mu * t) * (EN2 - EN) * discounted(2) + exp(-mu * t) * EN * discounted(1)
    return statement(Var(Q_T), cumulant(VARYING, 2), printed, by_chain(VARYING, variance))


@PAPER.claim("prop-3.1-proof", "The equations of the first two moments and the variance")
def moment_equations() -> list[Identity]:
    first, second = sp.Symbol("E[Q_t]", positive=True), sp.Symbol("E[Q_t^2]", positive=True)
    slopes = [
        sp.expand(generator(VARYING.process(), QUEUE**m)).xreplace({QUEUE**2: second, QUEUE: first}) for m in (1, 2)
    ]
    chain, now = chain_of(numbers(VARYING).process(), 110), float(POINT[t])
    law, powers = chain.at(now), np.array([chain.states[:, 0], chain.states[:, 0] ** 2])
    moments, changes = powers @ law, powers @ chain.slope(now, law)
    point = {**POINT, first: sp.Rational(moments[0]), second: sp.Rational(moments[1])}
    parts = [
        (E(Q_T), slopes[0], rate(t) * EN - mu * first, changes[0]),
        (E(Q_T**2), slopes[1], rate(t) * (2 * first * EN + EN2) - 2 * mu * second + mu * first, changes[1]),
        (
            Var(Q_T),
            slopes[1] - 2 * first * slopes[0],
            rate(t) * EN2 + mu * first - 2 * mu * (second - first**2),
            changes[1] - 2 * moments[0] * changes[0],
        ),
    ]
    return [
        statement(sp.Derivative(of, t), Derivation(d), printed, seen(CHAIN, point, value))
        for of, d, printed, value in parts
    ]


@PAPER.claim("cor-3.2/mean", "Mean with a constant rate, (3.3)")
def constant_mean() -> Identity:
    return statement(
        E(Q_T), cumulant(RANDOM, 1), REMAINING + lam * EN / mu * (1 - exp(-mu * t)), by_chain(RANDOM, mean)
    )


@PAPER.claim("cor-3.2/variance", "Variance with a constant rate, (3.4)")
def constant_variance() -> Identity:
    printed = THINNED + lam * EN / mu * (1 - exp(-mu * t)) + lam / (2 * mu) * (EN2 - EN) * (1 - exp(-2 * mu * t))
    return statement(Var(Q_T), cumulant(RANDOM, 2), printed, by_chain(RANDOM, variance))


@PAPER.claim("cor-3.3/mean", "Mean with a periodic rate, (3.5)")
def periodic_mean() -> Identity:
    return statement(E(Q_T), cumulant(WAVY, 1), REMAINING + EN * periodic_part(1), by_chain(WAVY, mean))


@PAPER.claim("cor-3.3/variance", "Variance with a periodic rate, (3.6)")
def periodic_variance() -> Identity:
    printed = THINNED + EN * periodic_part(1) + (EN2 - EN) * periodic_part(2)
    return statement(Var(Q_T), cumulant(WAVY, 2), printed, by_chain(WAVY, variance))
