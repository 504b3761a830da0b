"""The proofs of Lemma 2.1 and Lemma 4.7."""

import numpy as np
import sympy as sp
from sympy import exp

from queueproof.methods.shot_clusters import ShotClusters
from queueproof.notation.binding import Integral, Sum
from queueproof.oracles.floats import vectorised
from queueproof.papers.evidence import E, index, named, seen_in_the_limit
from queueproof.papers.kbm17 import PAPER
from queueproof.papers.kbm17.covariances import lagged
from queueproof.papers.kbm17.setting import (
    INSTANCES,
    M1,
    POINT,
    SINGLE,
    Lambda1,
    Lambda2,
    b1,
    b2,
    beta,
    by_moments,
    by_product,
    c,
    cumulant_of,
    delta,
    mu,
    n,
    nu,
    numeric,
    r,
    r1,
    r2,
    s,
    statement,
    t,
    u,
    v,
    z,
)
from queueproof.verify.claims import Identity

k = index("k")
PROCESS = M1.process()
LATER = named("Lambda_2", t + delta)
MEANS = [cumulant_of(PROCESS, i).expr for i in (0, 1)]
PRODUCT = cumulant_of(PROCESS, 0, 1).expr + MEANS[0] * MEANS[1]
PROPORTIONAL = "for proportional shot sizes"


@PAPER.claim(
    "app-1",
    "The discretised transform, (20) and (21)",
    covers="in its last sum, which tends to the transform as the slots shrink",
)
def discretisation() -> Identity:
    at = {symbol: float(value) for symbol, value in POINT.items()}

    def last_sum(width: float) -> float:
        ends = np.arange(1, round(at[t] / width) + 1) * width
        rest = (at[z] - 1) * (np.exp(-at[r] * (at[t] - ends)) - np.exp(-at[mu] * (at[t] - ends))) / (at[mu] - at[r])
        argument = (at[s] * np.exp(-at[r] * (at[t] - ends)) - rest) * np.exp(-at[r] * width / 2)
        return float(at[nu] * width * (vectorised(INSTANCES[beta](s), s)(argument) - 1).sum())

    observed = seen_in_the_limit("the printed sum", POINT, [at[t] / slots for slots in (50, 100, 200, 400)], last_sum)
    found = ShotClusters(SINGLE, t).log_transform({0: z}, [s])
    return Identity(None, found.expr, subject=sp.log(named("xi", t, z, s)), instances=INSTANCES, observed=observed)


@PAPER.claim(
    "app-2/later-intensity", "The later intensity is the decayed one plus new shots, (22)", covers="in its mean"
)
def later_intensity() -> Identity:
    printed = MEANS[1] * exp(-r2 * delta) + (1 - exp(-r2 * delta)) * nu * c * b1 / r2
    return statement(E(LATER), MEANS[1].xreplace({t: t + delta}), printed, by_moments(numeric(M1), [1], at=t + delta))


def lagged_product(printed: sp.Expr, corrected: sp.Expr | None = None) -> Identity:
    derived = lagged(0, 1).expr + MEANS[0] * MEANS[1].xreplace({t: t + delta})
    return statement(E(Lambda1 * LATER), derived, printed, by_product(M1, 0, 1, delta), corrected=corrected)


def over_counts(term: sp.Expr, span: sp.Expr) -> sp.Expr:
    return Sum(term * (nu * span) ** k / sp.factorial(k) * exp(-nu * span), (k, 0, sp.oo))


@PAPER.claim(
    "app-2/given-shots",
    "The mixed moment given the new shots, (23)",
    covers=f"once averaged over the shots, {PROPORTIONAL}",
)
def given_shots() -> Identity:
    return lagged_product(
        PRODUCT * exp(-r2 * delta) + MEANS[0] * nu * Integral(c * b1 * exp(-r2 * (t + delta - u)), (u, t, t + delta))
    )


@PAPER.claim("app-2/cube", "One decay factor over the cube of shot times, (24)")
def cube() -> Identity:
    derived = Integral(exp(-r2 * (t + delta - u)), (u, t, t + delta)) * Integral(1, (v, t, t + delta)) ** (n - 1)
    return Identity(derived, (1 - exp(-r2 * delta)) * delta ** (n - 1) / r2)


NEW_SHOTS = MEANS[0] * (1 - exp(-r2 * delta)) * k * c * b1 / (r2 * delta)


@PAPER.claim(
    "app-2/given-count",
    "The display after (24), averaged over the count",
    covers=PROPORTIONAL,
    misprint="Its first term is the mean of the product, as in the next display, not the product of the means.",
)
def given_count() -> Identity:
    printed, right = (
        first * exp(-r2 * delta) + over_counts(NEW_SHOTS, delta) for first in (MEANS[0] * MEANS[1], PRODUCT)
    )
    return lagged_product(printed, right)


@PAPER.claim("app-2/unconditioning", "The lagged mixed moment", covers=PROPORTIONAL)
def unconditioning() -> Identity:
    settled = MEANS[0] * nu * c * b1 / r2
    return lagged_product(settled + exp(-r2 * delta) * (PRODUCT - settled))


@PAPER.claim("app-2/equal-times", "The mixed moment at one time, as a Poisson series", covers=PROPORTIONAL)
def equal_times() -> Identity:
    def decayed(rate: sp.Expr) -> sp.Expr:
        return (1 - exp(-rate * t)) / rate

    same, different = k / t * c * b2 * decayed(r1 + r2), k * (k - 1) / t**2 * c * b1**2 * decayed(r1) * decayed(r2)
    return statement(E(Lambda1 * Lambda2), PRODUCT, over_counts(same + different, t), by_product(M1, 0, 1))
