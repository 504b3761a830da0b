"""Sections 4 to 4.2 and Theorem 4.6: tandems, parallel systems, routing and loops."""

from dataclasses import replace

import numpy as np
import sympy as sp
from scipy.linalg import expm
from sympy import exp

from queueproof.methods.characteristics import solve
from queueproof.methods.generator import transform_pde
from queueproof.methods.shot_clusters import ShotClusters
from queueproof.models.laws import AGE, Exponential
from queueproof.models.processes import JumpProcess, move, starting_at, state
from queueproof.models.shot_noise import Intensity, ShotNoiseNetwork, into
from queueproof.notation.binding import Integral, Sum
from queueproof.papers.evidence import CHAIN, E, Pr, chain_of, concrete, index, integrated, named, seen
from queueproof.papers.kbm17 import PAPER
from queueproof.papers.kbm17.setting import (
    LOOP,
    M1,
    M2,
    N1,
    N2,
    ONE,
    POINT,
    SINGLE,
    SPLIT,
    TANDEM,
    ZERO,
    beta,
    c,
    cumulant_of,
    eta,
    in_second,
    lemma,
    mean_rate,
    moment,
    mu,
    mu1,
    mu2,
    network,
    nu,
    q1,
    r,
    r1,
    r2,
    s,
    s1,
    s2,
    statement,
    stays,
    t,
    transform,
    u,
    z,
    z1,
    z2,
)
from queueproof.verify.claims import Identity, Observation

m, a = index("m"), sp.Symbol("a", positive=True)
TWO_NODES = "for two exponential nodes with any rates"
FIRST, SECOND = stays(mu1, u), integrated(in_second(u))
TANDEM_F = 1 - FIRST - SECOND + z1 * FIRST + z2 * SECOND
PARALLEL = stays(mu1, u), stays(mu2, u)
FOUR_TERMS = (
    z1 * z2 * PARALLEL[0] * PARALLEL[1]
    + z2 * (1 - PARALLEL[0]) * PARALLEL[1]
    + z1 * PARALLEL[0] * (1 - PARALLEL[1])
    + (1 - PARALLEL[0]) * (1 - PARALLEL[1])
)
M1_EXPONENT = lemma(((z1 - 1) * PARALLEL[0], r1, s1), ((z2 - 1) * PARALLEL[1], r2, s2), scales={1: c})


def inner_integrals_done(exponent: sp.Expr) -> sp.Expr:
    return exponent.replace(beta, lambda argument: beta(integrated(argument)))


def occupancy(model: ShotNoiseNetwork, node: int) -> sp.Expr:
    """For a job that came `a` ago."""
    return ShotClusters(model, t).occupancy(into(1, len(model.nodes)), node).xreplace({AGE: a})


def by_job_chain(model: ShotNoiseNetwork, weights: list[sp.Expr], left: int = 0) -> list[Observation]:
    chances = expm(np.array(concrete(model, POINT).job_chain()[0], dtype=float) * 1.3)[0]
    value = chances @ np.array(sp.Matrix(weights).xreplace(POINT), dtype=float).ravel() + left * (1 - chances.sum())
    return seen("the matrix exponential of one job's chain", {**POINT, a: POINT[t]}, value)


def deterministic_input(together: bool) -> tuple[sp.Expr, list[Observation]]:
    """The log transform at the rate nu (1 + sin t), of a tandem or of simultaneous arrivals."""
    x, y = state("N_1"), state("N_2")
    arrival = move(nu * (1 + sp.sin(t)), (x, 1), (y, int(together)))
    moves = (arrival, move(mu1 * x, (x, -1), (y, int(not together))), move(mu2 * y, (y, -1)))
    process = JumpProcess((x, y), moves, starting_at(0, 0))
    chain = chain_of(concrete(process, POINT), 44)
    value = chain.at(float(POINT[t])) @ np.prod(np.array([POINT[z1], POINT[z2]], dtype=float) ** chain.states, axis=1)
    return solve(transform_pde(process), [sp.log(z1), sp.log(z2)], t).expr, seen(CHAIN, POINT, np.log(value))


LOG_PGF = sp.log(E(z1**N1 * z2**N2))


@PAPER.claim(
    "sec-4/decomposition",
    "A feedforward network splits into one tandem for each path",
    covers="for a node that feeds two others",
)
def decomposition() -> Identity:
    fork = network([Exponential(mu1), Exponential(mu2), Exponential(mu)], routing=[[0, q1, 1 - q1], [0] * 3, [0] * 3])
    paths = q1 * TANDEM_F + (1 - q1) * TANDEM_F.xreplace({mu2: mu, z2: z})
    return transform(fork, [z1, z2, z], [s], inner_integrals_done(lemma((sp.expand(paths - 1), r, s))))


@PAPER.claim(
    "sec-4.1/slots",
    "The transform factorises over time slots, (12)",
    covers="for exponential service",
    misprint="That holds for a deterministic rate, or given the intensity. Under shot noise the slots are dependent.",
)
def slots() -> Identity:
    independent = Integral(mean_rate(u) * (z - 1) * stays(mu, u), (u, 0, t))
    return transform(
        SINGLE, [z], [ZERO], independent, corrected=inner_integrals_done(lemma(((z - 1) * stays(mu, u), r, ZERO)))
    )


@PAPER.claim(
    "sec-4.1/deterministic-rate",
    "The transform of a tandem with a deterministic rate",
    covers=f"{TWO_NODES}, and a periodic arrival rate",
)
def deterministic_tandem() -> Identity:
    derived, observed = deterministic_input(together=False)
    return statement(LOG_PGF, derived, Integral(nu * (1 + sp.sin(u)) * (TANDEM_F - 1), (u, 0, t)), observed)


@PAPER.claim("sec-4.1/position", "Where one job is, (13) and (14)", covers=TWO_NODES)
def position() -> list[Identity]:
    second, whole = occupancy(TANDEM, 1), 1 + (z1 - 1) * occupancy(TANDEM, 0) + (z2 - 1) * occupancy(TANDEM, 1)
    return [
        statement(named("p_2", t - a), second, in_second(t - a), by_job_chain(TANDEM, [ZERO, ONE])),
        statement(named("f", t - a, z1, z2), whole, TANDEM_F.xreplace({u: t - a}), by_job_chain(TANDEM, [z1, z2], 1)),
    ]


@PAPER.claim("sec-4.1/transform", "The joint transform of a tandem and its intensity, (15)", covers=TWO_NODES)
def tandem_transform() -> Identity:
    return transform(TANDEM, [z1, z2], [s], inner_integrals_done(lemma((TANDEM_F - 1, r, s))))


@PAPER.claim(
    "remark-4.2", "One shared intensity is a special case of (M1)", covers="in the covariance of two exponential nodes"
)
def shared_intensity() -> Identity:
    shared = replace(SPLIT, intensities=(Intensity(r, ((ONE / 2, ONE / 2),), scale=sp.S(2)),))
    as_m1 = cumulant_of(M1.given({r1: r, r2: r, c: ONE}).process(), 2, 3).expr
    return moment(named("Cov", N1, N2), shared, [1, 2], as_m1)


def parallel_shots() -> Identity:
    return transform(M1, [z1, z2], [s1, s2], inner_integrals_done(M1_EXPONENT))


def parallel_arrivals() -> Identity:
    return transform(M2, [z1, z2], [s], inner_integrals_done(lemma((sp.expand(FOUR_TERMS - 1), r, s))))


PAPER.claim("sec-4.2/m1", "The transform under (M1), (16)", covers=TWO_NODES)(parallel_shots)


@PAPER.claim(
    "sec-4.2/m2-slots",
    "With a deterministic rate, (M2) factorises over slots",
    covers=f"{TWO_NODES}, and a periodic arrival rate",
)
def deterministic_parallel() -> Identity:
    derived, observed = deterministic_input(together=True)
    return statement(LOG_PGF, derived, Integral(nu * (1 + sp.sin(u)) * (FOUR_TERMS - 1), (u, 0, t)), observed)


@PAPER.claim(
    "sec-4.2/poisson-weight",
    "The Poisson weights of one slot",
    misprint="The power m covers lambda Delta, not Delta alone.",
)
def poisson_weight() -> Identity:
    (rate, width), count = sp.symbols("lambda Delta", positive=True), state("M")
    slot = JumpProcess((count,), (move(rate, (count, 1)),), starting_at(0))
    derived = exp(solve(transform_pde(slot), [sp.log(z)], width).expr)
    printed, right = (
        Sum(exp(-rate * width) * weight * z**m / sp.factorial(m), (m, 0, sp.oo))
        for weight in (rate * width**m, (rate * width) ** m)
    )
    return statement(E(z ** named("M")), derived, printed, [], corrected=right)


def one_arrival(printed: sp.Expr, corrected: sp.Expr | None = None) -> Identity:
    clusters = ShotClusters(M2, t)
    jobs = (1 + (own - 1) * clusters.occupancy(into(j + 1, 2), j) for j, own in enumerate((z1, z2)))
    at_age = {u: t - a}
    return statement(
        named("f", t - a, z1, z2),
        sp.Mul(*jobs).xreplace({AGE: a}),
        printed.xreplace(at_age),
        [],
        corrected=corrected and corrected.xreplace(at_age),
    )


@PAPER.claim(
    "sec-4.2/one-arrival",
    "One arrival's generating function, (17)",
    covers=TWO_NODES,
    misprint="The sums over the l_j are nested, not added. Here the index that a sum leaves unbound is read as 1.",
)
def arrival_generating_function() -> Identity:
    there, gone = (z1 * PARALLEL[0], z2 * PARALLEL[1]), (1 - PARALLEL[0], 1 - PARALLEL[1])
    return one_arrival(sp.Add(*((there[j] + gone[j]) * there[1 - j] for j in (0, 1))), FOUR_TERMS)


PAPER.claim("sec-4.2/m2", "The transform under (M2), (18)", covers=TWO_NODES)(parallel_arrivals)


@PAPER.claim("example-4.3", "One arrival's generating function for two parallel queues", covers=TWO_NODES)
def two_parallel_queues() -> Identity:
    return one_arrival(FOUR_TERMS)


@PAPER.claim(
    "remark-4.4",
    "Routing multiplies each probability in (14) by q_i",
    covers=TWO_NODES,
    error=(
        "The chance of being absent from tandem i must include the jobs sent elsewhere, 1 - q_i. As printed, "
        "the transform is not 1 at z = 1."
    ),
)
def routing() -> Identity:
    own = [
        chance * (1 + (mark - 1) * there) for chance, mark, there in zip((q1, 1 - q1), (z1, z2), PARALLEL, strict=True)
    ]
    printed, right = (inner_integrals_done(lemma((sp.expand(sp.Add(*own) - lost), r, ZERO))) for lost in (2, 1))
    return transform(SPLIT, [z1, z2], [ZERO], printed, corrected=right)


def loop_series(offset: int, age: sp.Expr = a) -> sp.Expr:
    return Sum(eta**m * exp(-mu * age) * (mu * age) ** (2 * m + offset) / sp.factorial(2 * m + offset), (m, 0, sp.oo))


def hyperbolic(age: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    return exp(-mu * age) * sp.cosh(mu * sp.sqrt(eta) * age), exp(-mu * age) * sp.sinh(
        mu * sp.sqrt(eta) * age
    ) / sp.sqrt(eta)


LEFT = (1 - eta) * Sum(eta**m * (1 - sp.uppergamma(2 * m + 2, mu * a) / sp.factorial(2 * m + 1)), (m, 0, sp.oo))


@PAPER.claim(
    "remark-4.5/transform",
    "The transform of the network with a loop",
    covers="for exponential service",
    misprint="An expectation is missing before the exponential. The witness takes a path with no shots.",
)
def loop_transform() -> Identity:
    first, second = (sp.expand(chance.rewrite(exp)) for chance in hyperbolic(t - u))
    return transform(
        LOOP,
        [z1, z2],
        [ZERO],
        ZERO,
        corrected=inner_integrals_done(lemma(((z1 - 1) * first + (z2 - 1) * second, r, ZERO))),
    )


@PAPER.claim("remark-4.5/left", "The chance that the job has left", checked=True)
def has_left() -> Identity:
    return Identity(None, LEFT, subject=Pr(named("left")), observed=by_job_chain(LOOP, [ZERO, ZERO], 1))


@PAPER.claim("remark-4.5/node-1", "The chance that the job is in node 1")
def in_node_1() -> Identity:
    return statement(Pr(named("node", 1)), occupancy(LOOP, 0), loop_series(0), by_job_chain(LOOP, [ONE, ZERO]))


@PAPER.claim("remark-4.5/node-2", "The chance that the job is in node 2")
def in_node_2() -> Identity:
    return statement(Pr(named("node", 2)), occupancy(LOOP, 1), loop_series(1), by_job_chain(LOOP, [ZERO, ONE]))


@PAPER.claim("remark-4.5/closed-form", "The terms of f in cosh and sinh")
def loop_closed_form() -> Identity:
    first, second = hyperbolic(a)
    derived = z1 * occupancy(LOOP, 0) + z2 * occupancy(LOOP, 1)
    return statement(
        named("f", t - a, z1, z2) - Pr(named("left")), derived, z1 * first + z2 * second, by_job_chain(LOOP, [z1, z2])
    )


PAPER.claim("thm-4.6/m1", "The network's transform under (M1)", covers=TWO_NODES)(parallel_shots)


@PAPER.claim(
    "thm-4.6/m1-left-side",
    "The left-hand side under (M1)",
    covers=TWO_NODES,
    misprint="Each intensity has its own s_i there, as in (16).",
)
def left_side() -> Identity:
    right = parallel_shots()
    return replace(transform(M1, [z1, z2], [s, s], right.printed), corrected=right)


PAPER.claim("thm-4.6/m2", "The network's transform under (M2)", covers=TWO_NODES)(parallel_arrivals)
