"""Sections 3.1 and 4.1, and Appendix C: standard queues and their reflected Brownian motions."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import sympy as sp
from sympy import exp, factorial, oo, sqrt

from queueproof.methods.heavy_traffic import ReflectedBrownianMotion
from queueproof.models.batches import BatchLaw
from queueproof.notation.binding import Sum
from queueproof.numerics.evaluate import as_float
from queueproof.oracles.floats import Array
from queueproof.oracles.reflection import net_input, queue_and_walk
from queueproof.oracles.tandem_chain import TandemChain, cumulant, marginal
from queueproof.papers.evidence import E, Var, index, named, seen
from queueproof.papers.hhk import PAPER
from queueproof.papers.hhk.setting import (
    DRIFTS,
    LAWS,
    LOPSIDED,
    ONE_OR_THREE,
    RATIOS,
    SIGMAS,
    SKEW_SYMMETRIC,
    brownian,
    chains_in_the_limit,
    h,
    measured,
    nu,
    regime,
    regime_at,
    regime_point,
    scaled_mean,
    under_skew_symmetry,
)
from queueproof.verify.claims import Identity, Observation

PATH, RUNS = "a seeded sample path", 200_000
THREE_NODES = (*LOPSIDED, ONE_OR_THREE)


def regulated(nodes: int) -> Identity:
    lengths, walk = queue_and_walk(TandemChain.of(regime_at(LOPSIDED[: nodes + 1], 0.1, "standard")), 4_000)
    idle, gap = np.zeros(len(walk)), 0.0
    for j in range(nodes):
        free = walk[:, j] - idle
        idle = -np.minimum.accumulate(np.minimum(free, 0))
        gap = max(gap, np.abs(free + idle - lengths[:, j]).max())
    return measured(sp.Max(sp.Abs(named("Q") - named("R", named("X"))), 0), 0, PATH, gap)


@PAPER.claim("sec-3.1/reflection", "The queue is the reflection of its net input", checked=True)
def reflection() -> Identity:
    return regulated(1)


def simulated(laws: tuple[BatchLaw, ...], value: Callable[[Array], Array], step: float = 0.0) -> list[Observation]:
    """The mean of a function of the net input over unit time."""
    values = value(net_input(TandemChain.of(regime_at(laws, step, "standard")), 1.0, RUNS))
    return seen(
        "a simulation",
        {**regime_point(laws), h: sp.Rational(step)},
        values.mean(),
        0,
        4.5 * values.std() / np.sqrt(RUNS),
    )


@PAPER.claim("sec-3.1/drift", "The drift of the scaled net input")
def drift() -> Identity:
    tandem = regime(LAWS[:2])
    printed = (tandem.arrivals.task_rate - tandem.nodes[0].task_rate) / h
    return Identity(
        brownian(1).drift[0],
        printed,
        subject=E(named("Xbar", 1)),
        observed=simulated(LOPSIDED[:2], lambda walk: walk[:, 0] * 2, 0.5),
        notes=["h is 1/sqrt(n); the factor is read as sqrt(n) t."],
    )


@PAPER.claim("sec-3.1/variation", "The quadratic variations of the compensated streams", covers="in their means")
def variations() -> Identity:
    tandem = regime(LAWS[:2])
    printed = LAWS[0].moment(2) * tandem.arrivals.rate + LAWS[1].moment(2) * tandem.nodes[0].rate
    observed = simulated(LOPSIDED[:2], lambda walk: (walk[:, 0] - walk[:, 0].mean()) ** 2, 0.5)
    return Identity(
        ReflectedBrownianMotion.of(tandem).covariance[0, 0], printed, subject=Var(named("Xbar", 1)), observed=observed
    )


@PAPER.claim("sec-3.1/jump-bound", "The two bounds on the largest scaled jump", checked=True)
def jump_bounds() -> list[Identity]:
    j, law, parts = index("j"), ONE_OR_THREE, []
    spread = sqrt(law.moment(4) - law.moment(2) ** 2)
    for count in (1, 10, 300):  # the mean number of batches
        series = Sum(count**j * (j - 1) / (factorial(j) * sqrt(2 * j - 1)), (j, 1, oo))
        sharp, loose = (as_float(law.moment(2) + spread * bound) for bound in (exp(-count) * series, sqrt(count)))
        none_large = np.exp(-count / 7)
        exact = 9 * (1 - none_large) + none_large - np.exp(-count)
        parts.append(
            measured(
                sp.sign(named("margin", count)),
                1,
                "the exact mean of the largest jump",
                np.sign(min(sharp - exact, loose - sharp)),
            )
        )
    return parts


@PAPER.claim("sec-3.1/limit", "The scaled net input tends to a Brownian motion", covers="in its variance")
def net_input_limit() -> Identity:
    observed = simulated(LOPSIDED[:2], lambda walk: walk[:, 0] ** 2)
    return Identity(
        brownian(1).covariance[0, 0], nu * (RATIOS[0] + RATIOS[1]), subject=Var(named("Y", 1)), observed=observed
    )


LIMIT_MEAN = -nu / (2 * DRIFTS[0]) * (RATIOS[0] + RATIOS[1])


@PAPER.claim("prop-3/mean", "The stationary mean of the reflected Brownian motion")
def stationary_mean() -> Identity:
    observed = chains_in_the_limit(LOPSIDED[:2], scaled_mean(0))
    return Identity(
        brownian(1).product_form_means[0],
        LIMIT_MEAN,
        subject=E(named("R", named("Y"))),
        observed=observed,
        given=[DRIFTS[0] < 0],
    )


@PAPER.claim(
    "prop-3/limit", "The scaled queue tends to it", covers="in that its stationary variance is an exponential law's"
)
def queue_limit() -> Identity:
    observed = chains_in_the_limit(LOPSIDED[:2], lambda law, step: step**2 * cumulant(law, 2))
    return Identity(None, LIMIT_MEAN**2, subject=Var(named("Qbar")), observed=observed)


@PAPER.claim("sec-4.1/reflection", "The tandem is the regulated net input, (8)", checked=True)
def tandem_reflection() -> list[Identity]:
    printed = sp.Matrix(3, 3, lambda i, j: int(i == j) - int(i == j + 1))
    entries = [
        Identity(brownian(3).reflection[i, j], printed[i, j], subject=named("R_", i + 1, j + 1))
        for i, j in ((0, 0), (1, 0), (0, 1), (2, 1))
    ]
    return [regulated(2), *entries]


def covariance_entry(i: int, j: int) -> Identity:
    printed = nu * (SIGMAS[i] if i == j else -RATIOS[j] if j == i + 1 else 0)
    observed = simulated(THREE_NODES, lambda walk: walk[:, i] * walk[:, j])
    return Identity(brownian(3).covariance[i, j], printed, subject=named("Gamma_", i + 1, j + 1), observed=observed)


@PAPER.claim(
    "sec-4.1/covariance",
    "The net input tends to a Brownian motion with covariance Gamma",
    covers="in the covariance, for three nodes",
)
def covariance_matrix() -> list[Identity]:
    return [covariance_entry(i, j) for i in range(3) for j in range(i, 3)]


def correlation(law: Array, step: float) -> float:
    first, second = (np.indices(law.shape)[j] - cumulant(marginal(law, j), 1) for j in range(2))
    return float((law * first * second).sum() / np.sqrt((law * first**2).sum() * (law * second**2).sum()))


def node_mean(j: int) -> sp.Expr:
    return nu * SIGMAS[j] / (-2 * sp.Add(*DRIFTS[: j + 1]))


@PAPER.claim(
    "prop-4",
    "The standard tandem tends to a reflected Brownian motion",
    covers="in its stationary means, under skew-symmetry",
)
def tandem_limit() -> list[Identity]:
    return [
        Identity(
            None,
            node_mean(j),
            subject=E(named("Qbar_", j + 1)),
            observed=chains_in_the_limit(SKEW_SYMMETRIC, scaled_mean(j)),
        )
        for j in range(2)
    ]


@PAPER.claim(
    "sec-4.1/stability",
    "The stability condition, (9)",
    covers="for four nodes; the theorem on reflected Brownian motion is cited",
)
def stability() -> list[Identity]:
    return [
        Identity(load, sp.Add(*DRIFTS[: j + 1]), subject=named("load_", j + 1))
        for j, load in enumerate(brownian(4).loads)
    ]


@PAPER.claim(
    "sec-4.1/skew-matrix",
    "The skew-symmetry condition written out",
    misprint="The entry (J-1, J) is -sigma_(J-1)^2: the matrix is symmetric.",
)
def skew_matrix() -> list[Identity]:
    target = brownian(4).skew_target
    right = [
        Identity(target[i, j], nu * SIGMAS[min(i, j)] * (2 if i == j else -1), subject=named("M_", i + 1, j + 1))
        for i, j in ((0, 0), (0, 1), (3, 2), (3, 3))
    ]
    return [*right, Identity(target[2, 3], nu * SIGMAS[2], -nu * SIGMAS[2], named("M_", 3, 4))]


@PAPER.claim(
    "sec-4.1/skew-symmetry",
    "Skew-symmetry holds exactly under (10)",
    covers="for four nodes, with the chain's correlation for two",
)
def skew_symmetry() -> list[Identity]:
    gaps = 2 * brownian(4).covariance - brownian(4).skew_target
    parts = [
        Identity(gaps[j, j + 1], nu * (RATIOS[j] - RATIOS[j + 1]), subject=named("gap_", j + 1, j + 2))
        for j in range(3)
    ]
    return [
        *parts,
        Identity(
            None, sp.S.Zero, subject=named("correlation"), observed=chains_in_the_limit(SKEW_SYMMETRIC, correlation)
        ),
    ]


def marginal_mean(printed: sp.Expr, j: int) -> Identity:
    return Identity(
        under_skew_symmetry(brownian(2).product_form_means[j], 2),
        under_skew_symmetry(printed, 2),
        subject=E(named("Qbar_", j + 1)),
        observed=chains_in_the_limit(SKEW_SYMMETRIC, scaled_mean(j)),
        given=[DRIFTS[0] < 0, DRIFTS[0] + DRIFTS[1] < 0],
    )


@PAPER.claim(
    "sec-4.1/mean-matrix",
    "The marginal means in matrix form",
    misprint="Lambda, the diagonal of Gamma, belongs in place of Gamma.",
)
def means_by_matrices() -> Identity:
    motion = brownian(2)
    printed, right = (
        (-2 * matrix.inv() * motion.loads)[0] for matrix in (motion.covariance, sp.diag(*motion.covariance.diagonal()))
    )
    return replace(marginal_mean(1 / sp.factor(printed), 0), corrected=under_skew_symmetry(1 / sp.factor(right), 2))


@PAPER.claim("sec-4.1/mean", "The marginal means under skew-symmetry", covers="for two nodes")
def marginal_means() -> list[Identity]:
    return [marginal_mean(node_mean(j), j) for j in range(2)]
