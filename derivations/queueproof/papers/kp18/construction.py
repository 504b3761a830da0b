"""Sections 3.1 and 3.2: the Poisson construction, through the drift that it implies."""

from dataclasses import replace

import sympy as sp

from queueproof.methods.cumulants import joint_cumulant
from queueproof.models.laws import Erlang
from queueproof.models.map_queue import MapQueue
from queueproof.notation.binding import Integral
from queueproof.numerics.evaluate import as_float
from queueproof.papers.evidence import CHAIN, E, chain_of, concrete, named, seen, variable
from queueproof.papers.kp18 import PAPER
from queueproof.papers.kp18.setting import (
    HORIZON,
    MODULATED,
    PAIRS,
    PHASES,
    TWO_PHASES,
    F,
    added_jump,
    arriving,
    beta,
    ending,
    hidden,
    mean_slope,
    moving,
    mu,
    printed_jumps,
    q,
    t,
    unit,
)
from queueproof.verify.claims import Identity


@PAPER.claim(
    "sec-3.1",
    "The Poisson representation of the phase, (3.1)",
    covers=TWO_PHASES,
    misprint="The inflow with an arrival runs on U_k, as in (3.2), not on U_j.",
)
def phase_representation() -> Identity:
    def slope(source: list[int]) -> sp.Expr:
        inflow = hidden[1][0] * q[1] + sp.Add(*(arriving[k][0] * q[source[k]] for k in PHASES))
        return inflow - (hidden[0][1] + sp.Add(*arriving[0])) * q[0]

    return mean_slope(0, slope([0, 0]), slope([0, 1]))


@PAPER.claim("sec-3.2/phase", "The phase with marked arrivals, (3.2)", covers=TWO_PHASES)
def marked_phase() -> list[Identity]:
    def slope(j: int) -> sp.Expr:
        marked = (arriving[k][j] * beta[j][i] * q[k] - arriving[j][k] * beta[k][i] * q[j] for k, i in PAIRS)
        return hidden[1 - j][j] * q[1 - j] - hidden[j][1 - j] * q[j] + sp.Add(*marked)

    return [mean_slope(j, slope(j)) for j in PHASES]


@PAPER.claim("sec-3.2/service", "The number in each service phase, (3.3)", covers=TWO_PHASES)
def service_phases() -> list[Identity]:
    def slope(i: int) -> sp.Expr:
        entering = sp.Add(*(arriving[j][k] * beta[k][i] * q[j] for j, k in PAIRS))
        return entering + moving[1 - i][i] * q[3 - i] - (moving[i][1 - i] + ending[i]) * q[2 + i]

    return [mean_slope(2 + i, slope(i)) for i in PHASES]


@PAPER.claim(
    "sec-3.2/vector-length",
    "The length of the jump vector of a change of phase",
    covers="for the witness",
    misprint="The length is m_A + m_S.",
)
def vector_length() -> Identity:
    phases, stages = len(MODULATED.D0), len(MODULATED.S)
    return Identity(len(MODULATED.process().states), phases + phases, phases + stages, named("length", phases, stages))


@PAPER.claim(
    "sec-3.2/same-phase",
    "The jump vector of an arrival that keeps the phase",
    covers=TWO_PHASES,
    misprint="For j = k the entries -1 and 1 must be added, to 0. Setting one after the other gives wrong numbers.",
)
def same_phase() -> Identity:
    def assigned(j: int, k: int, i: int) -> sp.Matrix:
        return added_jump(j, k, i) + unit(k) * int(j == k)

    return mean_slope(0, sp.Add(*(jump[0] * rate for jump, rate in printed_jumps(assigned))), F[0])


@PAPER.claim("sec-3.2/vector-form", "(3.2) and (3.3) as one vector equation", covers=TWO_PHASES)
def vector_form() -> list[Identity]:
    return [mean_slope(place, F[place]) for place in range(4)]


@PAPER.claim(
    "sec-3.2/remark",
    "Equal rows of beta give phase-type service",
    covers="in the mean, for modulated arrivals and Erlang service",
)
def phase_type_service() -> Identity:
    law, s = Erlang(sp.S(2), mu), variable("s")
    assert law.phases
    start, inner = (tuple(map(tuple, matrix.tolist())) for matrix in law.phases)
    queue: MapQueue = replace(MODULATED, beta=start * 2, S=inner)
    rate = joint_cumulant(MODULATED.process(), [{j: sp.Add(*MODULATED.D1[j]) for j in PHASES}], t).expr
    found = joint_cumulant(queue.process(), [{2: sp.S.One, 3: sp.S.One}], t)
    point = {t: HORIZON, mu: HORIZON + 1}
    chain = chain_of(concrete(queue, point).process(), 20)
    observed = seen(CHAIN, point, chain.at(as_float(HORIZON)) @ chain.states[:, 2:].sum(axis=1))
    printed = Integral(rate.xreplace({t: s}) * law.survival(t - s), (s, 0, t))
    return Identity(found.expr, printed, subject=E(named("Z", t)), observed=observed, steps=found.steps)
