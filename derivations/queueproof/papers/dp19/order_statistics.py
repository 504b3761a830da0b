"""Section 3.3: order-statistic sub-queues with random batch sizes."""

from dataclasses import replace
from functools import cache

import numpy as np
import sympy as sp
from sympy import exp, oo

from queueproof.methods.campbell import Campbell
from queueproof.methods.derivation import Derivation
from queueproof.models.batch_queue import BatchQueue
from queueproof.models.batches import SIZE, ByFormula, Fixed, Geometric, Tabulated
from queueproof.models.laws import AGE, AnyLaw, Exponential, Law, PhaseType
from queueproof.models.processes import JumpProcess, move, starting_at, state
from queueproof.notation.binding import Integral, Sum
from queueproof.notation.domains import NAMED_DOMAINS, UNIT_INTERVAL
from queueproof.oracles.floats import Array
from queueproof.papers.dp19 import PAPER
from queueproof.papers.dp19.setting import (
    EN,
    FIXED,
    POINT,
    Q_STEADY,
    RANDOM,
    SOME_BATCH,
    by_chain,
    j,
    lam,
    mean,
    mgf_at,
    mu,
    statement,
    theta,
)
from queueproof.papers.dp19.sub_queues import GENERAL, general_service, poissons_by_gaps, s
from queueproof.papers.dp19.transient import cumulant
from queueproof.papers.evidence import CHAIN, E, R, chain_of, index, named, seen
from queueproof.verify.claims import Identity, listed

ONE = sp.S.One
p = sp.Symbol("p", positive=True)


@PAPER.claim("thm-3.8", "Random batches and general service: a double sum of scaled Poissons, (3.10)")
def double_sum() -> Identity:
    chance, size = sp.Function("p_", real=True), index("n")
    printed = Integral(Sum(chance(size) * poissons_by_gaps(size), (size, 1, oo)), (s, 0, oo))
    sizes = listed(*(SOME_BATCH.probability(sp.S(m)) for m in range(1, 5)))
    return general_service(replace(GENERAL, batch=ByFormula(chance(SIZE))), RANDOM, printed, p_=sizes)


@PAPER.claim(
    "cor-3.9",
    "Exponential service: Poisson means lambda P(N >= j)/(j mu), (3.11), and the MGF after it",
    covers="for any law on 1 to 4, and for geometric laws",
)
def exponential_service() -> list[Identity]:
    chances = sp.symbols("p_1:5", positive=True)
    bounded, geometric = (
        replace(FIXED, batch=Tabulated(tuple(enumerate(chances, 1)))),
        replace(FIXED, batch=Geometric(p)),
    )
    finite = sp.Add(*(lam / (m * mu) * sp.Add(*chances[m - 1 :]) * (exp(m * theta) - 1) for m in range(1, 5)))
    endless = Sum(lam / (j * mu) * (1 - p) ** (j - 1) * (exp(j * theta) - 1), (j, 1, oo))
    point = {**POINT, p: R(3, 5), **dict(zip(chances, (R(1, 5), R(1, 10), R(3, 10), R(2, 5)), strict=True))}
    return [
        statement(
            E(exp(theta * Q_STEADY)),
            Campbell(queue, oo).log_mgf(theta).then(exp),
            exp(printed),
            by_chain(queue, mgf_at(theta), oo, point),
            where=where,
        )
        for queue, printed, where in (
            (bounded, finite, {}),
            (geometric, endless, {p: UNIT_INTERVAL, theta: NAMED_DOMAINS["negative"]}),
        )
    ]


@PAPER.claim(
    "sec-3.3/mean",
    "lambda/mu is the mean of the steady state, after Corollary 3.9",
    error="lambda/mu is the mean for single arrivals; with batches it is lambda E[N]/mu.",
)
def stated_mean() -> Identity:
    return statement(
        E(Q_STEADY), cumulant(RANDOM, 1, oo), lam / mu, by_chain(RANDOM, mean, oo), corrected=lam * EN / mu
    )


def stream(share: sp.Expr, service: Law) -> Campbell:
    """The customers of one rank in batches of one size: single arrivals to their sub-queue."""
    return Campbell(BatchQueue(lam * share, Fixed(ONE), service), oo)


def rank_mean(i: int, size: int) -> sp.Symbol:
    return sp.Symbol(f"E[S_{i}_{size}]", positive=True)


@cache
def remaining_by_chain(size: int) -> Array:
    """The mean numbers of batches of this size with 1, 2, ... members left, under exponential service."""
    groups = [state(f"G_{left}") for left in range(1, size + 1)]
    moves = [move(POINT[lam] / 4, (groups[-1], 1))]
    moves += [move((i + 1) * POINT[mu] * g, (g, -1), *[(groups[i - 1], 1)] * (i > 0)) for i, g in enumerate(groups)]
    chain = chain_of(JumpProcess(tuple(groups), tuple(moves), starting_at(*[0] * size)), 13)
    return 4 * chain.at(np.inf) @ chain.states


def sub_queue_by_chain(i: int, size: int) -> float:
    return float(remaining_by_chain(size)[size - i :].sum()) if i <= size else 0.0


def equalising_law(top: int) -> list[Identity]:
    shares, ranks = sp.symbols(f"phi_1:{top}"), range(1, top + 1)
    weights = [*shares, 1 - sum(shares)]
    means = [sum(lam * weights[m - 1] * AnyLaw((rank_mean(i, m),)).moment(1) for m in ranks[i - 1 :]) for i in ranks]
    system, right = sp.linear_eq_to_matrix([sp.expand((own - means[-1]) / lam) for own in means[:-1]], shares)
    matrix = sp.Matrix(
        top - 1,
        top - 1,
        lambda i, m: rank_mean(i + 1, m + 1) / (rank_mean(top, top) - rank_mean(i + 1, top)) * int(bool(i <= m)),
    )
    printed = (matrix + sp.ones(top - 1)).LUsolve(sp.ones(top - 1, 1))
    table = np.array([[sub_queue_by_chain(i, m) for m in ranks] for i in ranks])
    measured = np.linalg.solve(np.vstack([table[:-1] - table[-1], np.ones(top)]), np.eye(top)[-1])
    point = {rank_mean(i, m): (sp.harmonic(m) - sp.harmonic(m - i)) / POINT[mu] for m in ranks for i in ranks[:m]}
    ordered = [rank_mean(top, top) > rank_mean(i, top) for i in ranks[:-1]]
    return [
        Identity(found, own, subject=share, given=ordered, observed=seen(CHAIN, point, value, 1e-7))
        for found, own, share, value in zip(system.LUsolve(right), printed, shares, measured, strict=False)
    ]


@PAPER.claim("prop-3.10", "The batch law that equalises the sub-queues", covers="for k = 2 and 3, with any service law")
def equal_sub_queues() -> list[Identity]:
    return [part for top in (2, 3) for part in equalising_law(top)]


@PAPER.claim("sec-3.3/two-sizes", "The remark's phi for k = 2")
def two_sizes() -> Identity:
    gap = rank_mean(2, 2) - rank_mean(1, 2)
    return replace(equalising_law(2)[0], printed=gap / (rank_mean(1, 1) + gap))


def harder_less_easier(singles: sp.Expr, workload: bool) -> tuple[Derivation, float]:
    """With exponential service; also the same from the chain, at the point."""
    larger = PhaseType((1, 0), ((-2 * mu, 2 * mu), (0, -mu)))
    parts = [(1, 1 - singles, larger), (-1, singles, Exponential(mu)), (-1, 1 - singles, Exponential(2 * mu))]
    found = sum(
        sign * stream(share, law).mean(law.excess(AGE) if workload else law.survival(AGE)).expr
        for sign, share, law in parts
    )
    (single,), (lone, pairs) = remaining_by_chain(1), remaining_by_chain(2)
    share, slow = float(singles.xreplace({p: R(3, 4)})), 1 / float(POINT[mu])
    each = (
        (slow, slow, slow) if workload else (1, 1, 0)
    )  # a single, a lone harder job, and harder less easier in a pair
    return Derivation(sp.factor(found)), (1 - share) * (lone * each[1] + pairs * each[2]) - share * single * each[0]


@PAPER.claim(
    "sec-3.3/workload",
    "At P(B = 1) = phi the easier and the harder jobs have the same workload",
    misprint="It is the numbers of jobs that have the same law; the harder jobs hold more remaining work.",
)
def equal_workloads() -> Identity:
    def gap(name: str, workload: bool, **more: object) -> Identity:
        found, measured = harder_less_easier(sp.S.Half, workload)  # phi for exponential service
        return statement(
            E(named(f"{name}_2")) - E(named(f"{name}_1")),
            found,
            sp.S.Zero,
            seen(CHAIN, POINT, measured, 1e-7, 1e-8),
            **more,
        )

    return gap("W", True, corrected=gap("Q", False))


@PAPER.claim(
    "sec-3.3/dominance",
    "Which sub-queue dominates when P(B = 1) differs from phi",
    error="The direction is reversed: with P(B = 1) > phi there are more easier jobs, since singles count as easier.",
)
def dominance() -> Identity:
    found, measured = harder_less_easier(p, False)
    return statement(
        sp.sign(E(named("Q_2")) - E(named("Q_1"))),
        found.then(sp.sign),
        sp.sign(p - sp.S.Half),
        seen(CHAIN, {**POINT, p: R(3, 4)}, np.sign(measured)),
        corrected=sp.sign(sp.S.Half - p),
        where={p: UNIT_INTERVAL},
        notes=["p is P(B = 1), and phi is 1/2 for exponential service. Poisson laws are ordered as their means are."],
    )
