"""The appendix. Its pathwise bounds cannot be computed, so their consequences are checked."""

from dataclasses import replace

import numpy as np
import sympy as sp

from queueproof.methods.cumulants import joint_cumulant
from queueproof.methods.linear_odes import LinearOde
from queueproof.models.processes import JumpProcess, move, starting_at, state
from queueproof.papers.evidence import Var, named, seen
from queueproof.papers.kp18 import PAPER
from queueproof.papers.kp18.limits import ONE_MODEL, Z, exact_cumulant, from_zero, limiting, noise_entries, scaled
from queueproof.papers.kp18.setting import DIFFUSION, TWO_PHASES, WHERE, F, eta, in_means, over_sources, q, t
from queueproof.verify.claims import Identity

K, horizon, delta = sp.symbols("K T delta", positive=True)
_count = state("Pi")
UNIT_POISSON = JumpProcess((_count,), (move(sp.S.One, (_count, 1)),), starting_at(0))
MISSING_START = "D(0) is missing from the right-hand side."


def poisson_variance(time: sp.Expr) -> sp.Expr:
    return joint_cumulant(UNIT_POISSON, [{0: sp.S.One}] * 2, t).expr.xreplace({t: time})


@PAPER.claim(
    "lemma-a.1",
    "A Poisson process can be coupled to a Brownian motion",
    covers="in the variance that the two must share; the coupling is cited",
)
def coupling() -> Identity:
    return Identity(poisson_variance(eta * t) / eta, t, subject=Var(named("Pi", eta * t) / sp.sqrt(eta)))


@PAPER.claim(
    "lemma-a.2",
    "The modulus of continuity of Brownian motion",
    covers="in one seeded path, whose ratio to the modulus stays below 3 on finer grids",
)
def modulus() -> Identity:
    path = np.cumsum(np.random.default_rng(18).normal(0, 2.0**-9, 2**18))
    ratios = [
        np.abs(path[2**j :] - path[: -(2**j)]).max() / np.sqrt(2.0 ** (j - 18) * (1 + (18 - j) * np.log(2)))
        for j in range(16)
    ]
    return Identity(
        None, 1, subject=sp.sign(3 - named("M")), observed=seen("simulation alone", {}, np.sign(3 - max(ratios)))
    )


@PAPER.claim("app-a.1/bounds", "The bounds that prove the fluid limit", covers=f"in their conclusion, {ONE_MODEL}")
def fluid_bounds() -> Identity:
    note = "Lemma A.1 bounds the error by a multiple of log(eta); it does not give the printed Theta."
    return replace(scaled(Var(Z), 2), notes=[note])


@PAPER.claim("app-a.1/brownian-terms", "The Brownian terms over eta vanish", covers="in their variance")
def brownian_terms() -> Identity:
    return Identity(poisson_variance(eta * K * t) / eta**2, K * t / eta, subject=Var(named("W", eta * K * t) / eta))


@PAPER.claim(
    "app-a.2/centred-equation", "The centred process as drift plus noise", covers=ONE_MODEL, misprint=MISSING_START
)
def centred_equation() -> Identity:
    return from_zero()


@PAPER.claim(
    "prop-a.3/noise",
    "The scaled Poisson noise approaches the Brownian motions coupled to it",
    covers="in its variance",
    misprint="It approaches W(eta t)/sqrt(eta), which has the law of W but is another path.",
)
def coupled_noise() -> Identity:
    """The variance of a sum of Brownian values, from their covariance min(s, t)."""

    def variance(*terms: tuple[sp.Expr, sp.Expr]) -> sp.Expr:
        return sp.Add(*(a * b * sp.Min(s, u) for a, s in terms for b, u in terms))

    coupled, same = (1 / sp.sqrt(eta), eta), (sp.S.NegativeOne, sp.S.One)
    rescaled = Identity(variance(coupled), poisson_variance(sp.S.One), subject=Var(named("W", eta) / sp.sqrt(eta)))
    gap = sp.Limit(Var(named("W", eta) / sp.sqrt(eta) - named("W", 1)), eta, sp.oo)
    return Identity(sp.Limit(variance(coupled, same), eta, sp.oo), 0, rescaled, gap)


@PAPER.claim("prop-a.3/bound", "The coupling bound (A.2) vanishes after scaling")
def coupling_rate() -> Identity:
    size = sp.Symbol("eta", positive=True)
    note = "The maximum with 2 is its second argument for all large eta. The pathwise bound itself is cited."
    return Identity(sp.Limit(sp.log(size * K * horizon) / sp.sqrt(size), size, sp.oo), 0, notes=[note])


@PAPER.claim(
    "prop-a.4/clocks",
    "Brownian motions on random clocks tend to those on fluid clocks, (A.6)",
    covers=f"in their covariance rate, {TWO_PHASES}",
)
def clocks() -> list[Identity]:
    return noise_entries()[-3:]


@PAPER.claim("prop-a.4/modulus", "The modulus tends to zero")
def vanishing_modulus() -> Identity:
    return Identity(sp.Limit(delta * (1 + sp.log(K * horizon / delta)), delta, 0), 0, notes=["This is its square."])


@PAPER.claim(
    "lemma-a.5/bounded",
    "The centred processes are bounded in probability, (A.7)",
    covers=f"in their variance, {ONE_MODEL}",
)
def bounded() -> Identity:
    return Identity(exact_cumulant(2) / eta, limiting(2), subject=Var(named("D", t)), observed=over_sources(2, 1))


@PAPER.claim(
    "lemma-a.5/gronwall",
    "The bound from Gronwall's lemma",
    covers="for the witness",
    misprint="Both suprema are of absolute values. Our copy may have lost the bars.",
)
def gronwall() -> Identity:
    """D' = -D + V', where V falls to -1 and comes back to 0, so its supremum is 0."""
    end = sp.S.Zero
    for slope in (-1, 1):
        end = (
            LinearOde(sp.Matrix([[-1]]), [sp.S(slope)], [end], [named("D")])
            .solution([sp.S.One], t)
            .expr.xreplace({t: 1})
        )
    printed, corrected = (
        sp.sign(sp.exp(2) * named("sup", v) - named("D", 2)) for v in (named("V"), sp.Abs(named("V")))
    )
    return Identity(sp.sign(-end), 1, Identity(sp.sign(sp.exp(2) - end), 1, subject=corrected), printed)


def linearisation() -> list[Identity]:
    shift = sp.Matrix(sp.symbols("D_1:5", real=True))
    moved = {mean: mean + change / sp.sqrt(eta) for mean, change in zip(q, shift, strict=True)}
    drift, printed = in_means(DIFFUSION.drift), F.jacobian(q) * shift
    return [
        Identity(
            sp.sqrt(eta) * (drift[i].xreplace(moved) - drift[i]), printed[i], subject=named("gap_", i + 1), where=WHERE
        )
        for i in (0, 2)
    ]


PAPER.claim(
    "lemma-a.6",
    "A vanishing integrand gives a vanishing integral, (A.8) to (A.12)",
    covers=f"where it is used, {TWO_PHASES}: the integrand is 0",
)(linearisation)


@PAPER.claim(
    "thm-a.7/limit",
    "The centred process approaches its linearisation from 0, (A.13)",
    covers=ONE_MODEL,
    misprint=MISSING_START,
)
def linearised_limit() -> Identity:
    return from_zero()


PAPER.claim(
    "thm-a.7/mean-value",
    "The difference of drifts is the gradient times the difference of states, (A.16)",
    covers=TWO_PHASES,
)(linearisation)
