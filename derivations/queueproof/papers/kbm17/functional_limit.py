"""Section 3.2: the functional central limit theorem, through the variances that its equations imply."""

from dataclasses import replace

import sympy as sp
from sympy import exp

from queueproof.methods.generator import generator
from queueproof.methods.scaling import Diffusion
from queueproof.methods.shot_clusters import ShotClusters
from queueproof.models.laws import AnyLaw
from queueproof.models.processes import starting_at
from queueproof.models.shot_noise import ShotNoiseNetwork
from queueproof.notation.binding import Integral
from queueproof.papers.evidence import E, R, Var, integrated, named
from queueproof.papers.kbm17 import PAPER
from queueproof.papers.kbm17.setting import (
    GENERAL,
    POINT,
    SINGLE,
    ZERO,
    Lambda,
    N,
    b1,
    b2,
    by_moments,
    by_transform,
    cumulant_of,
    half_square,
    mean_rate,
    moment,
    mu,
    n,
    nu,
    numeric,
    r,
    rate_variance,
    start,
    statement,
    stays,
    t,
    u,
    v,
    z,
)
from queueproof.papers.kbm17.single_queue import ARRIVALS, MEAN, RATE_INTEGRAL_VARIANCE
from queueproof.verify.claims import Identity

rho, x = MEAN.xreplace({t: u}), sp.Symbol("x", positive=True)
PROCESS = SINGLE.process()
AT_STATE = dict(zip(PROCESS.states, (start, x), strict=True))
b3 = sp.Symbol("E[B^3]", positive=True)
IN_VARIANCE = "in the variance at each time"


def scaled(
    subject: sp.Expr, model: ShotNoiseNetwork, state: int, printed: sp.Expr, order: int = 2, **more: object
) -> Identity:
    """A cumulant over n, with shots n times as frequent."""
    found = cumulant_of(replace(model, shot_rate=n * nu).process(), *[state] * order)
    observed = by_moments(numeric(model), *[[state]] * order)
    return statement(subject, replace(found, expr=found.expr / n), printed, observed, **more)


@PAPER.claim("sec-3.2/representation", "Arrivals minus departures, as time-changed Poisson processes, (8)")
def representation() -> Identity:
    derived = generator(PROCESS, z ** PROCESS.states[1]).xreplace(AT_STATE)
    return Identity(
        derived, start * (z ** (x + 1) - z**x) + mu * x * (z ** (x - 1) - z**x), subject=named("drift", z**x)
    )


@PAPER.claim("sec-3.2/fluid-equation", "The fluid equation, (9)")
def fluid_equation() -> Identity:
    path = cumulant_of(PROCESS, 1).expr.xreplace({t: u})
    return moment(named("rho", t), SINGLE, [1], Integral(mean_rate(u), (u, 0, t)) - Integral(mu * path, (u, 0, t)))


@PAPER.claim(
    "sec-3.2/fluid-limit",
    "The scaled queue tends to the fluid path",
    covers="in its mean, with a variance of order 1/n",
)
def fluid_limit() -> list[Identity]:
    return [scaled(E(N) / n, SINGLE, 1, MEAN, 1), scaled(Var(N) / n, SINGLE, 1, cumulant_of(PROCESS, 1, 1).expr)]


@PAPER.claim(
    "sec-3.2/fluid-solution",
    "The mean of Example 3.2 solves (9)",
    misprint="That needs rho(0) = 0; otherwise rho(0) exp(-mu t) is added.",
)
def fluid_solution() -> Identity:
    found = cumulant_of(replace(PROCESS, starts=starting_at(0, start)), 1)
    observed = by_moments(replace(numeric(SINGLE), starts=starting_at(0, POINT[start])), [1])
    return statement(named("rho", t), found, MEAN, observed, corrected=start * exp(-mu * t) + MEAN)


@PAPER.claim(
    "sec-3.2/k-hat",
    "The definition of the integrated centred intensity",
    covers="in the integrand's third cumulant",
    misprint="The integrand lacks the index n: the limit is Gaussian, and the process at n is not.",
)
def integrated_intensity() -> Identity:
    skewed = replace(SINGLE, shot_rate=n * nu, shot_sizes=(AnyLaw((b1, b2, b3)),)).process()
    third = cumulant_of(skewed, 0, 0, 0).expr / n ** R(3, 2)
    subject = named("kappa_3", named("Lambdahat_n", t))
    return Identity(third, 0, nu * b3 * (1 - exp(-3 * r * t)) / (3 * r * sp.sqrt(n)), subject)


@PAPER.claim(
    "lemma-3.3/limit", "The integrated centred intensity tends to an integrated OU process, (10)", covers=IN_VARIANCE
)
def integrated_limit() -> Identity:
    total = scaled(Var(named("Khat", t)) + E(named("A", t)), ARRIVALS, 1, ZERO)
    return replace(total, printed=integrated(RATE_INTEGRAL_VARIANCE) + Integral(mean_rate(u), (u, 0, t)))


@PAPER.claim(
    "lemma-3.3/coefficient",
    "The equation of the OU process, (11)",
    covers=IN_VARIANCE,
    error=(
        "sigma_Lambda is the stationary standard deviation. The coefficient of W_1 is sqrt(2 r) times that. "
        "They agree at r = 1/2."
    ),
)
def noise_coefficient() -> Identity:
    printed, right = (square * Integral(exp(-2 * r * (t - u)), (u, 0, t)) for square in (nu * b2 / (2 * r), nu * b2))
    return scaled(Var(named("Lambdahat", t)), SINGLE, 0, printed, corrected=right)


@PAPER.claim("sec-3.2/decomposition", "The drift of the centred queue")
def decomposition() -> Identity:
    centred = sp.symbols("Lambdahat Nhat", real=True)
    means = [cumulant_of(PROCESS, i).expr for i in (0, 1)]
    at = {own: n * mean + sp.sqrt(n) * hat for own, mean, hat in zip(PROCESS.states, means, centred, strict=True)}
    drift = (generator(PROCESS, PROCESS.states[1]).xreplace(at) - n * MEAN.diff(t)) / sp.sqrt(n)
    return Identity(drift, centred[0] - mu * centred[1], subject=named("drift", centred[1]))


@PAPER.claim(
    "sec-3.2/quadratic-variation", "The limit of the martingale's quadratic variation", covers="in its mean rate"
)
def quadratic_variation() -> Identity:
    means = {own: cumulant_of(PROCESS, i).expr for i, own in enumerate(PROCESS.states)}
    return Identity(
        Diffusion.of(PROCESS).noise[1, 1].xreplace(means),
        mean_rate(t) + mu * MEAN,
        subject=sp.Derivative(named("variation", t), t),
    )


@PAPER.claim("thm-3.4", "The limit equation of the centred queue, with (11) corrected", covers=IN_VARIANCE)
def queue_limit() -> Identity:
    own_noise = Integral(exp(-2 * mu * (t - u)) * (mean_rate(u) + mu * rho), (u, 0, t))
    from_rate = 2 * half_square(exp(-r * (u - v)) * rate_variance(v) * stays(mu, u) * stays(mu, v))
    return scaled(Var(named("Nhat", t)), SINGLE, 1, own_noise + integrated(from_rate))


@PAPER.claim(
    "remark-3.5/limit",
    "The limit of the centred arrivals",
    covers=IN_VARIANCE,
    error=(
        "The noise of the departures, mu rho(u), is no part of the arrivals. Only E Lambda(u) belongs under the root."
    ),
)
def arrival_limit() -> Identity:
    printed, right = (
        Integral(rate, (u, 0, t)) + integrated(RATE_INTEGRAL_VARIANCE)
        for rate in (mean_rate(u) + mu * rho, mean_rate(u))
    )
    return scaled(Var(named("Ahat", t)), ARRIVALS, 1, printed, corrected=right)


@PAPER.claim("remark-3.5/second-equality", "E Lambda + mu rho = 2 mu rho + rho'")
def second_equality() -> Identity:
    rate, path = (cumulant_of(PROCESS, i).expr for i in (0, 1))
    return Identity(rate + mu * path, 2 * mu * MEAN + MEAN.diff(t), subject=E(Lambda) + mu * named("rho", t))


@PAPER.claim(
    "remark-3.6",
    "The limit extends to general service",
    covers="in the scaling of the transform: its logarithm is linear in n, so higher cumulants vanish",
)
def general_limit() -> Identity:
    faster = ShotClusters(replace(GENERAL, shot_rate=n * nu), t).log_transform({0: z})
    printed = n * ShotClusters(GENERAL, t).log_transform({0: z}).expr
    return statement(sp.log(E(z ** named("N_n", t))), faster, printed, by_transform(GENERAL, [ZERO], [z, z]))
