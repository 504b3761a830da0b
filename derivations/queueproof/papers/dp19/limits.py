"""Section 3.2: batch-scaling, fluid and diffusion limits with random batch sizes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import sympy as sp
from sympy import exp, oo, sqrt

from queueproof.methods import characteristics
from queueproof.methods.derivation import Derivation
from queueproof.methods.generator import TransformPde, transform_pde
from queueproof.methods.scaling import limit_pde, scaled_pde
from queueproof.models.batch_queue import BatchQueue
from queueproof.models.batches import SIZE, AnyBatch, BatchLaw, ByFormula, Geometric, SumOf, Tabulated
from queueproof.notation.domains import POSITIVE, UNIT_INTERVAL
from queueproof.notation.steps import Step
from queueproof.papers.dp19 import PAPER
from queueproof.papers.dp19.batch_scaling import (
    batch_scaling,
    exponential_integrals,
    limit_equation,
    limit_mgf,
    scaled_chains,
)
from queueproof.papers.dp19.setting import (
    ANY_BATCH,
    EN,
    EN2,
    FIXED,
    POINT,
    Q_STEADY,
    Q_T,
    RANDOM,
    by_chain,
    lam,
    mean,
    mu,
    n,
    numbers,
    statement,
    t,
    theta,
    variance,
)
from queueproof.papers.dp19.transient import cumulant
from queueproof.papers.evidence import CHAIN, E, R, Var, chain_of, named, seen_in_the_limit
from queueproof.verify.claims import Identity, Observation

LIGHT_TAIL = "For theta > 0 the batch sizes need a finite MGF near 0; see Lemma 3.4."


@PAPER.claim(
    "lemma-3.4",
    "The MGF of a sample mean tends to exp(theta E[Y])",
    error="For theta > 0 the law needs a finite MGF near 0: with P(Y = k) proportional to k^-4 every term is infinite.",
)
def sample_mean() -> Identity:
    size, p = sp.Dummy("n", integer=True, positive=True), sp.Symbol("p", positive=True)

    def law_of_large_numbers(law: BatchLaw, **more: object) -> Identity:
        limit, subject = sp.Limit(SumOf(size, law).mgf(theta / size), size, oo), E(exp(theta * named("X", n) / n))
        return Identity(limit, exp(law.moment(1) * theta), subject=sp.Limit(subject, n, oo), **more)  # type: ignore[arg-type]

    light = law_of_large_numbers(Geometric(p), where={p: UNIT_INTERVAL}, notes=["Shown for geometric laws."])
    return law_of_large_numbers(ByFormula(SIZE**-4 / sp.zeta(4)), where={theta: POSITIVE}, corrected=light)


EB = sp.Symbol("E[B_1]", positive=True)
DIVISIBLE = replace(FIXED, batch=SumOf(n, AnyBatch((EB, sp.Symbol("E[B_1^2]", positive=True)))))
AT_COINS = {**POINT, EB: R(3, 5)}


def binomial_batches(size: int) -> BatchQueue:
    pmf = tuple((m, sp.binomial(size, m) * R(3, 5) ** m * R(2, 5) ** (size - m)) for m in range(size + 1))
    return replace(numbers(FIXED), batch=Tabulated(pmf))


@PAPER.claim("thm-3.5", "Batch-scaling limit with divisible random batches, (3.7)")
def divisible_limit() -> Identity:
    subject, observed = sp.Limit(E(exp(theta * Q_T / n)), n, oo), scaled_chains(t, AT_COINS, binomial_batches)
    return statement(subject, limit_mgf(t, DIVISIBLE), exponential_integrals(theta * EB), observed, notes=[LIGHT_TAIL])


@PAPER.claim("thm-3.5-proof", "Its limit PDE, and that it is the fixed-batch limit at theta E[B_1]")
def divisible_pde() -> list[Identity]:
    solved = divisible_limit()
    rescaled = replace(solved, printed=limit_mgf(t).expr.xreplace({theta: theta * EB}))
    return [limit_equation(batch_scaling(DIVISIBLE), lam * (exp(theta * EB) - 1), solved), rescaled]


start = sp.Symbol("Q_0", real=True)
SPEEDY = replace(RANDOM, arrival_rate=n * lam)
LEVEL = n * lam * EN / mu
# These make n lambda E[N] / mu a whole number for every n.
AT_WHOLE = {**POINT, lam: R(7, 23), start: sp.S(2)}


def rate_scaling(q0: sp.Expr, spread: sp.Expr, centre: sp.Expr) -> TransformPde:
    return limit_pde(scaled_pde(transform_pde(replace(SPEEDY, q0=q0).process(), [theta]), spread, centre), n, ANY_BATCH)


def rate_limit(q0: sp.Expr, spread: sp.Expr, centre: sp.Expr) -> tuple[Derivation, list[Observation]]:
    def at(step: float) -> float:
        point = {**AT_WHOLE, n: sp.S(round(step ** (-1 if spread == n else -2)))}
        value: Callable[[sp.Expr], float] = lambda expr: float(expr.xreplace(point))  # noqa: E731
        chain = chain_of(numbers(replace(SPEEDY, q0=q0), point).process(), int(value(q0 + 20 * sqrt(n)) + 40))
        return chain.at(value(t)) @ np.exp(value(theta / spread) * (chain.states[:, 0] - value(centre)))

    opening = Step("Scale and centre the PDE, and keep the constant term of its expansion in 1/sqrt(n).")
    found = characteristics.solve(rate_scaling(q0, spread, centre), [theta], t).then(exp).after(opening)
    return found, seen_in_the_limit(CHAIN, AT_WHOLE, [1 / size for size in (3, 4, 5, 6, 7, 8, 10)], at)


@PAPER.claim("thm-3.6", "Fluid limit of the MGF, (3.8)")
def fluid_mgf() -> Identity:
    found, observed = rate_limit(n * start, n, sp.S.Zero)
    printed = exp(lam * EN * theta / mu * (1 - exp(-mu * t)) + start * theta * exp(-mu * t))
    notes = ["Q_0 stands for the limit of Q_0(n)/n.", LIGHT_TAIL]
    return statement(sp.Limit(E(exp(theta * Q_T / n)), n, oo), found, printed, observed, notes=notes)


DIFFUSION = (LEVEL + sqrt(n) * start, sqrt(n), LEVEL)


@PAPER.claim(
    "thm-3.7",
    "Diffusion limit of the MGF, (3.9)",
    error=(
        "The variance term relaxes as exp(-2 mu t), not exp(-mu t); the printed form does not solve the "
        "proof's own PDE."
    ),
)
def diffusion_mgf() -> Identity:
    found, observed = rate_limit(*DIFFUSION)
    spread, initial = lam * theta**2 / (4 * mu) * (EN + EN2), theta * start * exp(-mu * t)
    return statement(
        sp.Limit(E(exp(theta * (Q_T - LEVEL) / sqrt(n))), n, oo),
        found,
        exp(spread * (1 - exp(-mu * t)) + initial),
        observed,
        corrected=exp(spread * (1 - exp(-2 * mu * t)) + initial),
        notes=["Q_0 stands for the limit of the centred and scaled start.", LIGHT_TAIL],
    )


@PAPER.claim("thm-3.7-proof/pde", "The limit PDE of the diffusion scaling")
def diffusion_pde() -> list[Identity]:
    solved = diffusion_mgf()
    equation = limit_equation(rate_scaling(*DIFFUSION), lam * theta**2 / 2 * EN + lam * theta**2 / 2 * EN2, solved)
    return [equation, solved.as_corrected()]


@PAPER.claim("sec-3.2/normal-approximation", "The normal approximation has the steady-state mean and variance")
def normal_approximation() -> list[Identity]:
    return [
        statement(E(Q_STEADY), cumulant(RANDOM, 1, oo), lam * EN / mu, by_chain(RANDOM, mean, oo)),
        statement(Var(Q_STEADY), cumulant(RANDOM, 2, oo), lam / (2 * mu) * (EN + EN2), by_chain(RANDOM, variance, oo)),
    ]
