"""The paper's symbols and networks, and the numerical equations that they are met with."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from queueproof.methods.cumulants import joint_cumulant
from queueproof.methods.derivation import Derivation
from queueproof.methods.shot_clusters import ShotClusters
from queueproof.models.base import T
from queueproof.models.laws import AGE, AnyLaw, Erlang, Exponential, Law
from queueproof.models.processes import JumpProcess
from queueproof.models.shot_noise import Intensity, ShotNoiseNetwork, into
from queueproof.models.survival import Survival
from queueproof.notation.binding import Integral
from queueproof.notation.domains import UNIT_INTERVAL
from queueproof.numerics.evaluate import Point
from queueproof.oracles.affine import lagged_covariances, log_mgf, product_moments
from queueproof.papers.evidence import R, concrete, named, seen, variable
from queueproof.verify.claims import Identity, Observation

t, u, v = T, variable("u"), variable("v")
nu, r, r1, r2, mu, mu1, mu2, delta, c, s, s1, s2, z, z1, z2, eta, q1, start = sp.symbols(
    "nu r r_1 r_2 mu mu_1 mu_2 delta c s s_1 s_2 z z_1 z_2 eta q_1 x_0", positive=True
)
b1, b2 = (sp.Symbol(name, positive=True) for name in ("E[B]", "E[B^2]"))
n = sp.Symbol("n", integer=True, positive=True)
ONE, ZERO = sp.S.One, sp.S.Zero
beta, tail = (sp.Function(name, real=True) for name in ("beta", "Fbar"))
N, N1, N2, Lambda, Lambda1, Lambda2 = (named(name, t) for name in ("N", "N_1", "N_2", "Lambda", "Lambda_1", "Lambda_2"))

# In (M1) the second intensity jumps by c B, so E B_11 B_12 = c E[B^2].
SHOTS, SOME_SHOTS, SOME_SERVICE = AnyLaw((b1, b2), beta), Erlang(sp.S(2), R(5, 3)), Erlang(sp.S(2), R(11, 5))
INSTANCES = {beta: sp.Lambda(s, SOME_SHOTS.mgf(-s)), tail: sp.Lambda(AGE, SOME_SERVICE.survival(AGE))}
_NAMES = (t, nu, r, r1, r2, mu, mu1, mu2, delta, c, s, s1, s2, z, z1, z2, eta, q1, start)
_TWENTIETHS = (26, 34, 14, 13, 46, 38, 37, 9, 12, 7, 6, 5, 16, 8, 11, 15, 3, 17, 22)
POINT: Point = {
    **{name: R(top, 20) for name, top in zip(_NAMES, _TWENTIETHS, strict=True)},
    **{b1: SOME_SHOTS.moment(1), b2: SOME_SHOTS.moment(2), n: ONE},
}
FORWARD, BACKWARD = (f"numerical integration of the {kind} equations" for kind in ("moment", "backward"))
EXPONENTIAL = "for exponential services with any rates"


def network(nodes: Sequence[Law], *intensities: Intensity, routing: Sequence[Sequence[Any]] = ()) -> ShotNoiseNetwork:
    rows = tuple(tuple(map(sp.S, row)) for row in routing or [[0] * len(nodes)] * len(nodes))
    return ShotNoiseNetwork(nu, (SHOTS,), intensities or (Intensity(r, (into(1, len(nodes)),)),), tuple(nodes), rows)


PAIR = (Exponential(mu1), Exponential(mu2))
SINGLE, GENERAL = network([Exponential(mu)]), network([Survival(tail(AGE))])
TANDEM, SPLIT = network(PAIR, routing=[[0, 1], [0, 0]]), network(PAIR, Intensity(r, ((q1, 1 - q1),)))
M1 = network(PAIR, Intensity(r1, (into(1, 2),)), Intensity(r2, (into(2, 2),), scale=c))
M2 = network(PAIR, Intensity(r, (into(1, 2), into(2, 2))))
LOOP = network([Exponential(mu)] * 2, routing=[[0, 1], [eta, 0]])


def numeric(model: ShotNoiseNetwork, initial: sp.Expr = ZERO, point: Point = POINT) -> JumpProcess:
    nodes = tuple(SOME_SERVICE if isinstance(law, Survival) else law for law in model.nodes)
    known = replace(model, nodes=nodes, shot_sizes=(SOME_SHOTS,) * len(model.shot_sizes))
    return concrete(known, point).process(initial.xreplace(point))


def by_moments(process: JumpProcess, *sums: Sequence[int], lag: sp.Expr = ZERO, at: sp.Expr = t) -> list[Observation]:
    """The mean of one sum of states, or the covariance of two."""
    times = (60.0 if at == sp.oo else float(at.xreplace(POINT))), float(lag.xreplace(POINT))
    if len(sums) == 1:
        return seen(FORWARD, POINT, product_moments(process, times[0])[0, 1:][list(sums[0])].sum())
    return seen(FORWARD, POINT, lagged_covariances(process, *times)[np.ix_(*sums)].sum())


def by_product(model: ShotNoiseNetwork, early: int, late: int, lag: sp.Expr = ZERO) -> list[Observation]:
    """The mean product of one state at t and another after the lag."""
    moments = product_moments(numeric(model), float(POINT[t]), float(lag.xreplace(POINT)))
    return seen(FORWARD, POINT, moments[early + 1, late + 1], 0, 1e-8)


def by_transform(model: ShotNoiseNetwork, ss: Sequence[sp.Expr], zs: Sequence[sp.Expr]) -> list[Observation]:
    """`zs` has an entry for each phase of each node."""
    thetas = [float(theta.xreplace(POINT)) for theta in (*(-own for own in ss), *map(sp.log, zs))]
    return seen(BACKWARD, POINT, log_mgf(numeric(model), thetas, float(POINT[t])))


def statement(
    subject: sp.Expr, found: Derivation | sp.Expr, printed: sp.Expr, observed: Sequence[Observation], **more: Any
) -> Identity:
    found = found if isinstance(found, Derivation) else Derivation(found)
    where = dict.fromkeys((z, z1, z2, eta, q1), UNIT_INTERVAL)
    instances = {**INSTANCES, **more.pop("instances", {})}
    return Identity(
        found.expr,
        printed,
        subject=subject,
        steps=found.steps,
        observed=observed,
        where=where,
        instances=instances,
        **more,
    )


def cumulant_of(process: JumpProcess, *states: int, at: sp.Expr = t) -> Derivation:
    return joint_cumulant(process, [{i: ONE} for i in states], at)


def moment(
    subject: sp.Expr, model: ShotNoiseNetwork, states: Sequence[int], printed: sp.Expr, at: sp.Expr = t, **more: Any
) -> Identity:
    """The states are numbered from 0: first the intensities, then the nodes."""
    observed = by_moments(numeric(model), *([i] for i in states), at=at)
    return statement(subject, cumulant_of(model.process(), *states, at=at), printed, observed, **more)


def transform(
    model: ShotNoiseNetwork, zs: Sequence[sp.Expr], ss: Sequence[sp.Expr], printed: sp.Expr, **more: Any
) -> Identity:
    found = ShotClusters(model, t).log_transform(dict(enumerate(zs)), ss)
    phases = [
        own for own, law in zip(zs, model.nodes, strict=True) for _ in range(2 if isinstance(law, Survival) else 1)
    ]
    return statement(sp.log(named("xi", t, *zs, *ss)), found, printed, by_transform(model, ss, phases), **more)


def lemma(*parts: tuple[sp.Expr, sp.Expr, sp.Expr], scales: Mapping[int, sp.Expr] | None = None) -> sp.Expr:
    """The exponent in Lemma 2.1 and Theorem 4.6, from each intensity's f(u), decay and s."""
    g = [
        weight * sp.exp(-decay * (t - v)) - sp.exp(decay * v) * Integral(f * sp.exp(-decay * u), (u, v, t))
        for f, decay, weight in parts
    ]
    return nu * Integral(beta(sp.Add(*((scales or {}).get(i, 1) * own for i, own in enumerate(g)))) - 1, (v, 0, t))


def mean_rate(time: sp.Expr, decay: sp.Expr = r) -> sp.Expr:
    """As printed in (2)."""
    return nu * b1 / decay * (1 - sp.exp(-decay * time))


def rate_variance(time: sp.Expr) -> sp.Expr:
    return nu * b2 / (2 * r) * (1 - sp.exp(-2 * r * time))


def half_square(integrand: sp.Expr) -> sp.Expr:
    return Integral(Integral(integrand, (u, v, t)), (v, 0, t))


def stays(rate: sp.Expr, since: sp.Expr) -> sp.Expr:
    return sp.exp(-rate * (t - since))


def in_second(since: sp.Expr) -> sp.Expr:
    """P(J_1 < t - since < J_1 + J_2), by the convolution in (14)."""
    w = variable("w")
    return Integral(mu1 * sp.exp(-mu1 * w) * sp.exp(-mu2 * (t - since - w)), (w, 0, t - since))
