"""Section 2.1: fixed batches, exponential service, transient results."""

from dataclasses import replace

import numpy as np
import sympy as sp
from sympy import binomial, cos, exp, log, oo, sin

from queueproof.methods import characteristics
from queueproof.methods.cumulants import joint_cumulant
from queueproof.methods.derivation import Derivation
from queueproof.methods.generator import generator, transform_pde
from queueproof.models.batch_queue import QUEUE, BatchQueue
from queueproof.models.laws import AGE
from queueproof.notation.binding import Sum
from queueproof.papers.dp19 import PAPER
from queueproof.papers.dp19.setting import (
    ANY_RATE,
    FIXED,
    FOURIER_RATE,
    INSTANCES,
    MGF,
    PERIODIC,
    POINT,
    Q0,
    Q_T,
    a,
    b,
    by_chain,
    cgf,
    j,
    k,
    lam,
    mean,
    mgf_at,
    mu,
    n,
    numbers,
    rate,
    statement,
    t,
    theta,
    variance,
)
from queueproof.papers.evidence import CHAIN, E, R, Var, chain_of, named, seen
from queueproof.verify.claims import Identity, Observation

PERIOD = "The Fourier form covers rates of period 2 pi."


def rate_of_change(queue: BatchQueue, value: np.ufunc | object) -> list[Observation]:
    """d/dt E value(Q), for a chain that stands at Q_0 at time t."""
    chain = chain_of(numbers(queue).process(), 110)
    return seen(CHAIN, POINT, chain.slope(float(POINT[t]), chain.start) @ value(chain.states[:, 0]))  # type: ignore[operator]


def cumulant(queue: BatchQueue, order: int, time: sp.Expr = t) -> Derivation:
    return joint_cumulant(queue.process(), [{0: sp.S.One}] * order, time)


@PAPER.claim("sec-2.1/dynkin", "Dynkin's formula for the queue, (2.1)")
def dynkin() -> Identity:
    f = sp.Function("f", real=True)
    return Identity(
        derived=generator(ANY_RATE.process(), f(QUEUE)).xreplace({QUEUE: Q0}),
        printed=rate(t) * (f(Q0 + n) - f(Q0)) + mu * Q0 * (f(Q0 - 1) - f(Q0)),
        subject=sp.Derivative(E(f(Q_T)), t),
        instances={**INSTANCES, f: sp.Lambda(t, sp.sqrt(t + 2))},
        observed=rate_of_change(ANY_RATE, lambda q: np.sqrt(q + 2)),
        notes=["Stated given that the queue stands at Q_0 at time t."],
    )


def waves(m: sp.Expr, time: sp.Expr = t) -> tuple[sp.Expr, sp.Expr]:
    """The two Fourier sums that recur in the paper, for the rate m mu."""
    scale = k**2 + m**2 * mu**2
    return (
        Sum((a(k) * m * mu - b(k) * k) / scale * (cos(k * time) - exp(-m * mu * time)), (k, 1, oo)),
        Sum((a(k) * k + b(k) * m * mu) / scale * sin(k * time), (k, 1, oo)),
    )


SURVIVORS = exp(-mu * t) * (exp(theta) - 1) + 1


@PAPER.claim("prop-2.1", "Transient MGF with a periodic rate, (2.2)")
def periodic_mgf() -> Identity:
    weight, (cosines, sines) = binomial(n, j) * (exp(theta) - 1) ** j, waves(j)
    printed = (
        SURVIVORS**Q0
        * exp(Sum(weight * (lam / (j * mu) * (1 - exp(-j * mu * t)) + cosines), (j, 1, n)))
        * exp(Sum(weight * sines, (j, 1, n)))
    )
    return statement(MGF, cgf(PERIODIC).then(exp), printed, by_chain(PERIODIC, mgf_at(theta)), notes=[PERIOD])


@PAPER.claim("prop-2.1-proof/pde", "The PDEs of the MGF and of its logarithm")
def pdes() -> list[Identity]:
    pde, (mgf, logarithm) = transform_pde(PERIODIC.process(), [theta]), map(sp.Function, ("Mcal", "G"))
    m, g, source = mgf(theta, t), logarithm(theta, t), FOURIER_RATE * (exp(n * theta) - 1)
    at_q0 = {**INSTANCES, mgf: sp.Lambda((theta, t), exp(theta * Q0)), logarithm: sp.Lambda((theta, t), theta * Q0)}
    start, angle = float(POINT[Q0]), float(POINT[theta])
    return [
        Identity(
            pde.mgf_time_derivative(m),
            source * m + mu * (exp(-theta) - 1) * m.diff(theta),
            subject=m.diff(t),
            instances=at_q0,
            observed=rate_of_change(PERIODIC, lambda q: np.exp(angle * q)),
        ),
        Identity(
            pde.time_derivative(g),
            source - mu * (1 - exp(-theta)) * g.diff(theta),
            subject=g.diff(t),
            instances=at_q0,
            observed=rate_of_change(PERIODIC, lambda q: np.exp(angle * (q - start))),
        ),
    ]


@PAPER.claim("prop-2.1-proof/characteristics", "The characteristic curve, and the solution along it")
def characteristic_curve() -> list[Identity]:
    r, s = sp.Symbol("r", positive=True), sp.Symbol("s", nonnegative=True)
    coordinates = characteristics.Coordinates.of(transform_pde(FIXED.process(), [theta]))
    found = characteristics.curves(coordinates, coordinates.start([r]))
    assert found
    curve, point = log(1 + found[0][0].xreplace({AGE: -s})), {**POINT, r: R(1, 10), s: R(9, 10)}
    scale = k**2 + j**2 * mu**2
    along = (
        lam / (j * mu) * (exp(j * mu * s) - 1)
        + Sum((a(k) * j * mu - b(k) * k) / scale * (cos(k * s) * exp(j * mu * s) - 1), (k, 1, oo))
        + Sum((a(k) * k + b(k) * j * mu) * sin(k * s) / scale * exp(j * mu * s), (k, 1, oo))
    )
    observed = by_chain(PERIODIC, lambda law, q: np.log(mgf_at(curve, point)(law, q)), s, point)
    return [
        Identity(curve, log((exp(r) - 1) * exp(mu * s) + 1), subject=named("theta", r, s)),
        statement(
            named("g", r, s),
            cgf(PERIODIC, curve, s),
            r * Q0 + Sum(binomial(n, j) * (exp(r) - 1) ** j * along, (j, 1, n)),
            observed,
        ),
    ]


@PAPER.claim("prop-2.1-proof/solution", "The printed G solves the PDE and starts right, for each harmonic")
def solves_the_pde() -> list[Identity]:
    """The PDE is linear in the rate, so one general harmonic stands for the series."""
    m, (first, second) = sp.Symbol("k", integer=True, positive=True), sp.symbols("a_k b_k", real=True)
    pde = transform_pde(replace(FIXED, arrival_rate=lam + first * cos(m * t) + second * sin(m * t)).process(), [theta])
    harmonic = sp.Add(*(wave.function for wave in waves(j))).xreplace({a(k): first, b(k): second}).xreplace({k: m})
    inner = lam / (j * mu) * (1 - exp(-j * mu * t)) + harmonic
    solution = log(SURVIVORS) * Q0 + Sum(binomial(n, j) * (exp(theta) - 1) ** j * inner, (j, 1, n))
    return [
        Identity(pde.time_derivative(solution), sp.Derivative(solution, t), subject=named("G", theta, t).diff(t)),
        Identity(pde.initial, solution.xreplace({t: 0}), subject=named("G", theta, 0)),
    ]


@PAPER.claim("cor-2.2", "Transient MGF with a constant rate, (2.3)")
def constant_mgf() -> Identity:
    arrivals = lam * Sum(binomial(n, j) * (exp(theta) - 1) ** j / (j * mu) * (1 - exp(-j * mu * t)), (j, 1, n))
    return statement(MGF, cgf(FIXED).then(exp), SURVIVORS**Q0 * exp(arrivals), by_chain(FIXED, mgf_at(theta)))


def periodic_part(m: int) -> sp.Expr:
    return lam / (m * mu) * (1 - exp(-m * mu * t)) + sp.Add(*waves(sp.S(m)))


@PAPER.claim("cor-2.3/mean", "Transient mean with a periodic rate, (2.4)")
def periodic_mean() -> Identity:
    printed = Q0 * exp(-mu * t) + n * periodic_part(1)
    return statement(E(Q_T), cumulant(PERIODIC, 1), printed, by_chain(PERIODIC, mean))


@PAPER.claim("cor-2.3/variance", "Transient variance with a periodic rate, (2.5)")
def periodic_variance() -> Identity:
    printed = Q0 * (exp(-mu * t) - exp(-2 * mu * t)) + n * periodic_part(1) + n * (n - 1) * periodic_part(2)
    return statement(Var(Q_T), cumulant(PERIODIC, 2), printed, by_chain(PERIODIC, variance))
