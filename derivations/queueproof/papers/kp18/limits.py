"""Sections 3.2.1 to 3.2.3: the fluid and diffusion limits, and the performance measures."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations_with_replacement

import sympy as sp

from queueproof.algebra.convolution import closed_form
from queueproof.methods.cumulants import joint_cumulant
from queueproof.methods.generator import generator
from queueproof.methods.scaling import Diffusion
from queueproof.models.processes import JumpProcess, move, starting_at, state
from queueproof.papers.evidence import CHAIN, Cov, E, R, Var, chain_of, concrete, named, seen
from queueproof.papers.kp18 import PAPER
from queueproof.papers.kp18.setting import (
    DIFFUSION,
    GENERAL,
    HORIZON,
    MODULATED,
    POINT,
    PROCESS,
    TWO_PHASES,
    WHERE,
    F,
    G,
    Sigma,
    eta,
    in_means,
    mean_slope,
    over_sources,
    q,
    queue_cumulant,
    snapshot,
    t,
)
from queueproof.verify.claims import Identity

ONE_MODEL = "for a modulated Poisson process with any number of sources"
QUEUE = {2: sp.S.One}
Z = named("Z", t)
ENTRIES = list(combinations_with_replacement(range(4), 2))


@cache
def exact_cumulant(order: int) -> sp.Expr:
    found = joint_cumulant(replace(MODULATED, sources=eta).process(), [QUEUE] * order, t)
    return sp.factor_terms(sp.expand(closed_form(found.expr)))


def limiting(order: int) -> sp.Expr:
    weights = [sp.S.Zero, sp.S.Zero, sp.S.One]
    return Diffusion.of(MODULATED.process()).limit(weights, weights if order == 2 else None, t).expr


def scaled(subject: sp.Expr, order: int) -> Identity:
    return Identity(
        exact_cumulant(order) / eta, limiting(order), subject=subject / eta, observed=over_sources(order, 1)
    )


def exact_covariance_slope(process: JumpProcess, i: int, j: int) -> sp.Expr:
    """The generator of the centred product, averaged: it is quadratic, so two moments are enough."""
    centred = [x - mean for x, mean in zip(process.states, q, strict=False)]
    image = sp.expand(generator(process, centred[i] * centred[j]))
    curvature = sp.hessian(image, process.states)
    return in_means(image, process) + sp.Add(*(Sigma[a, b] * value / 2 for (a, b), value in curvature.todok().items()))


def lyapunov(drift: sp.Matrix, noise: sp.Matrix, means: Sequence[sp.Symbol]) -> sp.Matrix:
    gradient, covariance = drift.jacobian(means), Sigma[: len(means), : len(means)]
    return gradient * covariance + covariance * gradient.T + noise


@PAPER.claim(
    "sec-3.2.1/linearity", "The rates of eta sources are eta times those of the averaged state", covers=TWO_PHASES
)
def linearity() -> list[Identity]:
    averaged = {mean: mean / eta for mean in q}
    return [
        Identity(in_means(DIFFUSION.drift[i]), eta * F[i].xreplace(averaged), subject=named("F_", i + 1), where=WHERE)
        for i in (0, 2)
    ]


@PAPER.claim(
    "sec-3.2.1/equivalent-scaling", "Many sources act as multiplied rates on the averaged state", covers=ONE_MODEL
)
def equivalent_scaling() -> Identity:
    process = MODULATED.process()
    faster = (move(eta * own.rate, *((x, change / eta) for x, change in own.jump)) for own in process.transitions)
    averaged = joint_cumulant(replace(process, transitions=tuple(faster)), [QUEUE] * 2, t).expr
    note = "The jumps shrink to 1/eta as well. One source that runs eta times as fast is another process."
    return Identity(
        exact_cumulant(2) / eta**2, averaged, subject=Var(Z / eta), observed=over_sources(2, 2), notes=[note]
    )


@PAPER.claim(
    "thm-3.1/hypothesis",
    "The initial condition of the fluid limit",
    misprint="Q(0) is to be divided by eta. Our copy may have lost the slash.",
)
def hypothesis() -> Identity:
    start = replace(MODULATED, sources=eta).process().initial_mean[0]
    return Identity(MODULATED.process().initial_mean[0], start * eta, start / eta, named("u_1", 0))


@PAPER.claim("thm-3.1/limit", "The averaged process tends to the fluid path", covers=f"in mean square, {ONE_MODEL}")
def fluid_limit() -> list[Identity]:
    return [scaled(E(Z), 1), scaled(Var(Z), 2)]


@PAPER.claim("thm-3.1/ode", "The fluid equation, (3.4)", covers=TWO_PHASES)
def fluid_equation() -> list[Identity]:
    return [mean_slope(place, F[place]) for place in range(4)]


@PAPER.claim(
    "thm-3.2/limit",
    "The centred process tends to a linear diffusion, (3.5)",
    covers=f"in its variance and vanishing skewness, {ONE_MODEL}",
)
def diffusion_limit() -> list[Identity]:
    third = exact_cumulant(3)
    skewness = Identity(
        third / eta ** R(3, 2),
        third.xreplace({eta: 1}) / sp.sqrt(eta),
        subject=named("kappa_3", named("D", t)),
        observed=over_sources(3, 1.5),
    )
    return [scaled(Var(Z), 2), skewness]


def noise_entries() -> list[Identity]:
    return [
        Identity(in_means(DIFFUSION.noise[i, j]), G[i, j], subject=named("G_", i + 1, j + 1), where=WHERE)
        for i, j in ENTRIES
    ]


@PAPER.claim("thm-3.2/coefficients", "The drift F and the noise dH", covers=TWO_PHASES)
def coefficients() -> list[Identity]:
    return [mean_slope(0, F[0]), mean_slope(3, F[3]), *noise_entries()[:4]]


def shifted_mean() -> Identity:
    """Nine sources start as (3 + 3, 6 - 3), so D(0) = (1, -1, 0) around q(0) = (1/3, 2/3, 0)."""
    process = MODULATED.process()
    starts = (starting_at(eta / 3 + sp.sqrt(eta), 2 * eta / 3 - sp.sqrt(eta), 0), starting_at(eta / 3, 2 * eta / 3, 0))
    shifted, centre = (joint_cumulant(replace(process, starts=start), [QUEUE], t).expr for start in starts)
    observed = (queue_cumulant(9, 1, (6, 3, 0)) - queue_cumulant(9, 1, (3, 6, 0))) / 3
    solution = (Diffusion.of(process).jacobian * t).exp() * sp.Matrix([1, -1, 0])
    return Identity(
        (shifted - centre) / sp.sqrt(eta),
        solution[2],
        subject=named("M_3", t),
        observed=seen(CHAIN, {t: HORIZON, eta: sp.S(9)}, observed),
    )


def from_zero() -> Identity:
    """The mean of the centred process if its start is left out."""
    right = shifted_mean()
    return replace(right, printed=sp.S.Zero, corrected=right.printed)


PAPER.claim("prop-3.3/mean", "The equation of the mean, (3.6)", covers=ONE_MODEL)(shifted_mean)


@PAPER.claim("prop-3.3/covariance", "The equation of the covariance, (3.7)", covers=TWO_PHASES)
def covariance_equation() -> list[Identity]:
    (point, _, slopes), printed = snapshot(), lyapunov(F, G, q)
    return [
        Identity(
            exact_covariance_slope(PROCESS, i, j),
            printed[i, j],
            where=WHERE,
            subject=sp.Derivative(sp.Function(Sigma[i, j].name)(t), t),
            observed=seen(CHAIN, point, slopes[i, j]),
        )
        for i, j in ENTRIES
    ]


PAPER.claim("prop-3.3/noise", "The matrix G, (3.8) and (3.9)", covers=TWO_PHASES)(noise_entries)


@PAPER.claim(
    "sec-3.2.3/empty-start",
    "An empty queue makes the mean of the diffusion zero",
    covers=ONE_MODEL,
    error="The phase coordinates of M(0) must be zero too, as when all sources start in one phase or independently.",
)
def empty_start() -> Identity:
    return from_zero()


@PAPER.claim("sec-3.2.3/exact", "The approximate mean and covariance are exact, for any number of phases")
def exactness() -> list[Identity]:
    states, jump = [state(f"Q_{i}") for i in (1, 2, 3)], sp.Matrix(sp.symbols("I_1:4", real=True))
    weights = sp.Matrix([sp.symbols("d_1:4", real=True)])
    one_move = move((weights * sp.Matrix(states))[0], *zip(states, jump, strict=True))
    process, rate = JumpProcess(tuple(states), (one_move,), starting_at(0, 0, 0)), (weights * sp.Matrix(q[:3]))[0]
    note = (
        "Both sides are sums over the transitions, so one transition with any jump and any linear rate is enough. "
        "An entry involves two states; the third stands for the combination of all others. "
        "A random initial phase of law a needs diag(a) - a a' as the phase block of Sigma(0)."
    )
    mean = Identity(
        in_means(generator(process, states[0]), process),
        jump[0] * rate,
        subject=sp.Derivative(E(named("Q_1", t)), t),
        notes=[note],
    )
    printed = lyapunov(jump * rate, jump * jump.T * rate, q[:3])
    subjects = {j: sp.Derivative(Cov(named("Q_1", t), named(f"Q_{j + 1}", t)), t) for j in (0, 1)}
    return [
        mean,
        *(Identity(exact_covariance_slope(process, 0, j), printed[0, j], subject=own) for j, own in subjects.items()),
    ]


@PAPER.claim(
    "sec-3.2.3/gaussian",
    "The number of customers is a Gaussian process",
    covers=ONE_MODEL,
    error="Only its diffusion approximation is: the third cumulant is not zero.",
)
def gaussian() -> Identity:
    third = exact_cumulant(3).xreplace({eta: 1})
    limit = Identity(
        sp.Limit(exact_cumulant(3) / eta ** R(3, 2), eta, sp.oo), 0, subject=named("kappa_3", named("D", t))
    )
    return Identity(third, 0, limit, named("kappa_3", Z), observed=over_sources(3, 1, [1]))


@PAPER.claim("sec-3.2.3/total", "The mean and standard deviation of the total", checked=True)
def total() -> list[Identity]:
    chain = chain_of(concrete(GENERAL, POINT).process(), 22)
    law, lengths = chain.at(float(HORIZON)), chain.states[:, 2:].sum(axis=1)
    mean, point = law @ lengths, snapshot()[0]
    deviation = sp.sqrt(Sigma[2, 2] + Sigma[3, 3] + Sigma[2, 3] + Sigma[3, 2])
    return [
        Identity(None, q[2] + q[3], subject=named("m", t), observed=seen(CHAIN, point, mean)),
        Identity(
            None,
            deviation,
            subject=named("sigma", t),
            observed=seen(CHAIN, point, (law @ (lengths - mean) ** 2) ** 0.5),
        ),
    ]
