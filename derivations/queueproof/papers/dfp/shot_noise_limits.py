"""Section 4: large batches tend to shot noise."""

from dataclasses import replace

import numpy as np
import sympy as sp
from sympy import exp, oo

from queueproof.methods.campbell import Campbell, log_transform_of_shot_noise
from queueproof.models.batch_queue import BatchQueue
from queueproof.models.batches import Fixed
from queueproof.models.laws import AGE, Deterministic, Erlang, Exponential, Law
from queueproof.notation.binding import Integral
from queueproof.oracles.batch_chain import BatchChain
from queueproof.oracles.coupled_paths import EXPONENT_ERROR, convergence_exponent
from queueproof.oracles.quadrature import integral
from queueproof.papers.dfp import PAPER
from queueproof.papers.dfp.setting import (
    INDEPENDENT,
    MEMORYLESS,
    POINT,
    Q,
    W,
    beta,
    by_chain,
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
from queueproof.papers.evidence import CHAIN, E, R, concrete, integrated, named, seen, seen_in_the_limit
from queueproof.verify.claims import Identity

CONSEQUENCES = "in two consequences: the transforms converge, and so do coupled sample paths, as m^(-1/2)"
STAGES, y = Erlang(2, mu), sp.Dummy("y", positive=True)


def excess_tail(law: Law, at: sp.Expr) -> sp.Expr:
    """E[S] times the tail of the stationary-excess law, by its definition."""
    return integrated(Integral(law.survival(y), (y, at, oo)))


@PAPER.claim(
    "sec-4/definitions",
    "The scaled queue and workload have the shot noises' means, (18) to (20)",
    covers="in their means",
)
def means() -> list[Identity]:
    queue = replace(MEMORYLESS, service=STAGES)
    return [
        statement(
            E(name / n),
            Campbell(queue, t).mean(kernel).then(lambda total: total / n),
            Integral(lam * response.xreplace({AGE: t - s}), (s, 0, t)),
            by_chain(queue, lambda law, own, measure=measure: law @ getattr(own, measure) / 2),  # type: ignore[misc]
        )
        for name, kernel, response, measure in (
            (Q, STAGES.survival(AGE), (1 + mu * AGE) * exp(-mu * AGE), "queue_length"),
            (W, STAGES.excess(AGE), excess_tail(STAGES, AGE), "workload"),
        )
    ]


@PAPER.claim(
    "sec-4.1/indicator",
    "The scaled queue rewritten, (21)",
    misprint="The indicator is of T_n + S > t; as printed it counts those who have left. Theorem 6 is not affected.",
)
def indicator() -> Identity:
    gone, there = (Integral(n * rate(s) * chance_, (s, 0, t)) for chance_ in (1 - tail(s, t - s), tail(s, t - s)))
    observed = by_chain(INDEPENDENT, lambda law, own: law @ own.queue_length)
    return statement(
        E(Q), Campbell(INDEPENDENT, t).cumulant(1), gone, observed, corrected=there, notes=["Compared in the mean."]
    )


def transform_limit(response: sp.Expr, workload: bool) -> Identity:
    """With batches of m and exponential service; the limit is taken for each age, under Campbell's integral."""
    m, law = sp.Dummy("m", integer=True, positive=True), Exponential(mu)
    one = law.cdf(AGE) + (law.residual_transform(beta / m, AGE) if workload else exp(-beta / m) * law.survival(AGE))
    kernel = integrated(sp.Limit(Fixed(m).pgf(one) - 1, m, oo))
    found = Integral(lam * kernel.xreplace({AGE: t - s}), (s, 0, t))

    def at(step: float) -> float:
        own = BatchChain(concrete(BatchQueue(lam, Fixed(round(1 / step)), law), POINT), round(14 / step))
        weights = (
            own.workload_transform(value(beta) * step) if workload else np.exp(-value(beta) * step * own.queue_length)
        )
        return np.log(own.at(value(t)) @ weights)

    printed = log_transform_of_shot_noise(lam, Deterministic(1), response, -beta, t)
    subject = sp.Limit(sp.log(E(exp(-beta * (W if workload else Q) / named("m")))), named("m"), oo)
    return statement(
        subject, found, printed, seen_in_the_limit(CHAIN, POINT, [1 / size for size in (3, 4, 6, 8, 12, 16)], at)
    )


def paths(law: Law, response: sp.Expr, workload: bool) -> Identity:
    exponent = convergence_exponent(law.given({mu: POINT[mu]}), response.xreplace({mu: POINT[mu]}), workload)
    observed = seen("coupled sample paths", {}, exponent, 0, EXPONENT_ERROR)
    return Identity(None, R(-1, 2), subject=named("exponent"), observed=observed)


@PAPER.claim("thm-6", "The scaled queue tends to shot noise almost surely", covers=CONSEQUENCES)
def queue_limit() -> list[Identity]:
    return [transform_limit(exp(-mu * AGE), False), paths(STAGES, STAGES.survival(AGE), False)]


@PAPER.claim("thm-7", "The scaled workload tends to shot noise almost surely", covers=CONSEQUENCES)
def workload_limit() -> list[Identity]:
    return [transform_limit(excess_tail(Exponential(mu), AGE), True), paths(STAGES, excess_tail(STAGES, AGE), True)]


@PAPER.claim("thm-7-proof", "E(S - x)^+ is E[S] times the stationary-excess tail", covers="for Erlang service")
def excess() -> Identity:
    speed, at = value(mu), value(x)
    measured = integral(lambda u: (u - at) * speed**2 * u * np.exp(-speed * u), at, np.inf)
    return statement(
        E(sp.Max(named("S") - x, 0)), STAGES.excess(x), excess_tail(STAGES, x), seen("quadrature", POINT, measured)
    )


@PAPER.claim("sec-4.2/exponential", "With exponential service mu Z^w = Z")
def coinciding_limits() -> Identity:
    speed, at = value(mu), value(x)
    measured = speed * integral(lambda u: (u - at) * speed * np.exp(-speed * u), at, np.inf)
    return statement(
        mu * E(sp.Max(named("S") - x, 0)),
        mu * Exponential(mu).excess(x),
        exp(-mu * x),
        seen("quadrature", POINT, measured),
    )


@PAPER.claim(
    "cor-3",
    "Both limits when the service law changes in steps",
    covers="in that coupled sample paths converge as m^(-1/2)",
)
def stepwise_service() -> list[Identity]:
    speed = sp.Piecewise((mu, t < 1), (3 * mu, True))
    law, note = Exponential(speed), "Z and Z^w are read with the law in force at each arrival."
    return [
        replace(paths(law, exp(-speed * AGE) / (speed if work else 1), work), notes=[note]) for work in (False, True)
    ]
