"""The paper's symbols and models, and the chains that its results are met with."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from queueproof.methods.heavy_traffic import ReflectedBrownianMotion, expansions
from queueproof.methods.rate_equations import GeometricQueue
from queueproof.models.batches import AnyBatch, BatchLaw, Fixed, Tabulated
from queueproof.models.tandem import Stream, Tandem
from queueproof.notation.domains import UNIT_INTERVAL
from queueproof.numerics.evaluate import Point
from queueproof.oracles.floats import Array
from queueproof.oracles.tandem_chain import TandemChain, cumulant, marginal
from queueproof.papers.evidence import R, seen, seen_in_the_limit
from queueproof.verify.claims import Identity, Observation

BALANCE = "the global balance of a truncated chain"
rho, rho1, rho2, z, x, nu, theta = (
    sp.Symbol(name, positive=True) for name in ["rho", "rho_1", "rho_2", "z", "x", "nu", "theta"]
)
A, D, D2 = (sp.Function(name, real=True) for name in ("A", "D", "D_2"))
UNIT = dict.fromkeys((rho, rho1, rho2, z, x), UNIT_INTERVAL)
ONE = sp.S.One
GENERAL = GeometricQueue(A, D, rho)


def stream(*rates: sp.Expr | int) -> Stream:
    """From the rates of batches of 1, 2, ..."""
    total = sp.Add(*rates)
    return Stream(total, Tabulated(tuple((size, own / total) for size, own in enumerate(rates, 1) if own != 0)))


def polynomial(rates: Sequence[sp.Expr]) -> sp.Lambda:
    return sp.Lambda(z, sp.Add(*(own * z**size for size, own in enumerate(rates, 1))))


# These rates make rho = 3/5 exactly.
A_RATES, D_RATES, D2_RATES = (R(1, 2), sp.S.Zero, R(1, 4)), (R(811, 540), ONE, sp.S.Zero), (R(7, 5), R(3, 5), R(9, 10))
a_, d_ = sp.symbols("a_1:4", nonnegative=True), sp.symbols("d_1:4", nonnegative=True)
LISTED, SMALL_BATCHES = GeometricQueue(polynomial(a_), polynomial(d_), rho), "for any rates of batches of up to 3"
INSTANCES = {A: polynomial(A_RATES), D: polynomial(D_RATES), D2: polynomial(D2_RATES)}
POINT: Point = {
    rho: R(3, 5),
    z: R(7, 10),
    x: R(9, 20),
    theta: R(13, 10),
    **dict(zip((*a_, *d_), A_RATES + D_RATES, strict=True)),
}
PAIR = Tandem(stream(*A_RATES), (stream(*D_RATES), stream(*D2_RATES)))
NODE = replace(PAIR, nodes=PAIR.nodes[:1])


def ratio_of(lengths: Array) -> float:
    """The parameter of a law that the chain shows to be geometric."""
    ratios = lengths[1:12] / lengths[:11]
    if np.ptp(ratios) > 1e-9:
        raise ArithmeticError("the chain's law is not geometric")
    return float(ratios[0])


@cache
def solved(tandem: Tandem, levels: int = 90) -> tuple[TandemChain, Array, list[float]]:
    """The product-form chain, its law, and each node's ratio."""
    chain = TandemChain.of(tandem)
    law = chain.stationary([levels] * len(tandem.nodes))
    return chain, law, [ratio_of(marginal(law, j)) for j in range(law.ndim)]


def at_root(expr: sp.Expr) -> sp.Expr:
    """With D(rho) taken from the derived rate equation."""
    return expr.xreplace({D(rho): sp.solve(GENERAL.rate_equation, D(rho))[0]})


def statement(subject: sp.Expr, derived: sp.Expr, printed: sp.Expr, measured: float, **more: Any) -> Identity:
    point, source = more.pop("at", POINT), more.pop("source", BALANCE)
    return Identity(
        derived,
        printed,
        subject=subject,
        instances=INSTANCES,
        where={**UNIT, **more.pop("where", {})},
        observed=seen(source, point, measured, 1e-8, 1e-9),
        **more,
    )


# Heavy traffic: h is 1/sqrt(n).
h, DRIFTS = sp.Symbol("h", positive=True), sp.symbols("theta_1:5", real=True)
LAWS = [
    AnyBatch((sp.Symbol(f"E[{size}]", positive=True), sp.Symbol(f"E[{size}^2]", positive=True)))
    for size in ("alpha", "beta_1", "beta_2", "beta_3", "beta_4")
]
RATIOS = [law.moment(2) / law.moment(1) for law in LAWS]
SIGMAS = [RATIOS[j] + RATIOS[j + 1] for j in range(4)]  # the squares
ONE_OR_TWO, ONE_OR_THREE = Tabulated(((1, R(1, 2)), (2, R(1, 2)))), Tabulated(((1, R(6, 7)), (3, R(1, 7))))
SKEW_SYMMETRIC: tuple[BatchLaw, ...] = (ONE_OR_THREE, ONE_OR_TWO, Fixed(1))
LOPSIDED: tuple[BatchLaw, ...] = (Tabulated(((1, R(3, 5)), (3, R(2, 5)))), ONE_OR_TWO, Fixed(1))
STEPS = (1 / 2, 1 / 2.5, 1 / 3, 1 / 4, 1 / 5)


def regime(laws: Sequence[BatchLaw]) -> Tandem:
    streams = [Stream((nu - h * sp.Add(*DRIFTS[:j])) / law.moment(1), law) for j, law in enumerate(laws)]
    return Tandem(streams[0], tuple(streams[1:]))


def regime_point(laws: Sequence[BatchLaw]) -> Point:
    moments = {own.moment(m): law.moment(m) for own, law in zip(LAWS, laws, strict=False) for m in (1, 2)}
    return {nu: R(9, 5), DRIFTS[0]: R(-11, 10), DRIFTS[1]: R(-7, 10), DRIFTS[2]: R(-2, 5), theta: R(13, 10), **moments}


@cache
def brownian(nodes: int) -> ReflectedBrownianMotion:
    motion = ReflectedBrownianMotion.of(regime(LAWS[: nodes + 1]))
    return replace(motion, drift=(motion.drift / h).expand(), covariance=motion.covariance.xreplace({h: 0}))


@cache
def first_terms(nodes: int) -> list[sp.Expr]:
    """The limit of sqrt(n) (rho_j - 1) for each node."""
    return [terms[0] for terms in expansions(regime(LAWS[: nodes + 1]), h, 1)]


def under_skew_symmetry(expr: sp.Expr, nodes: int) -> sp.Expr:
    return expr.xreplace({law.moment(2): RATIOS[0] * law.moment(1) for law in LAWS[1:nodes]})


def regime_at(laws: Sequence[BatchLaw], step: float, variant: str = "product_form") -> Tandem:
    return replace(regime(laws), variant=variant).given({**regime_point(laws), h: sp.Rational(step)})


@cache
def _scaled_law(laws: tuple[BatchLaw, ...], step: float, variant: str, special_at: tuple[int, ...] | None) -> Array:
    chain = TandemChain.of(regime_at(laws, step, variant), special_at)
    return chain.stationary([int(size / step) + 20 for size in ((48, 24) if len(laws) > 2 else (90,))])


def chains_in_the_limit(
    laws: tuple[BatchLaw, ...],
    measure: Callable[[Array, float], float],
    variant: str = "standard",
    special_at: tuple[int, ...] | None = None,
) -> list[Observation]:
    found = seen_in_the_limit(
        BALANCE, regime_point(laws), STEPS, lambda step: measure(_scaled_law(laws, step, variant, special_at), step)
    )
    return [replace(own, error=own.error + 1e-4) for own in found]  # the truncation, magnified by extrapolating


def scaled_mean(node: int) -> Callable[[Array, float], float]:
    return lambda law, step: step * cumulant(marginal(law, node), 1)


def measured(
    subject: sp.Expr, printed: sp.Expr | int, source: str, value: float, error: float = 1e-9, **more: Any
) -> Identity:
    return Identity(None, sp.S(printed), subject=subject, observed=seen(source, {}, value, 0, error), **more)
