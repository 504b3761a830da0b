"""Section 2: Markovian arrival processes and their special cases."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from queueproof.models.base import T
from queueproof.models.laws import Erlang, Exponential, Hyperexponential, Law
from queueproof.models.map_queue import Arrivals, interrupted_arrivals, modulated_arrivals, renewal_arrivals
from queueproof.models.processes import JumpProcess
from queueproof.notation.domains import UNIT_INTERVAL
from queueproof.papers.evidence import E, R, named, seen
from queueproof.papers.kp18 import PAPER
from queueproof.papers.kp18.setting import GENERAL, PAIRS, arriving, gap_moments, hidden, lam
from queueproof.verify.claims import Identity

lam1, lam2, lam12, lam21, star11, star12, star22, p1, p = sp.symbols(
    "lambda_1 lambda_2 lambda_12 lambda_21 b_11 b_12 b_22 p_1 p", positive=True
)
AT = {lam: R(7, 5), lam1: R(3, 5), lam2: R(11, 5), p1: R(3, 10)}


def entries(derived: Arrivals, printed: Sequence[list[list[sp.Expr]]]) -> list[Identity]:
    places = [(n, j, k) for n in (0, 1) for j, k in PAIRS if max(j, k) < len(printed[0])]
    return [
        Identity(derived[n][j][k], printed[n][j][k], subject=named(f"D{n}_", j + 1, k + 1), where={p1: UNIT_INTERVAL})
        for n, j, k in places
    ]


def renewal(law: Law, *printed: list[list[sp.Expr]]) -> list[Identity]:
    """The matrices that the law gives, and that the printed ones give uncorrelated gaps with its moments."""
    assert law.phases
    found = gap_moments(*(np.array(sp.Matrix(matrix).xreplace(AT), dtype=float) for matrix in printed))
    first, second = named("T_1"), named("T_2")
    wanted = {first: law.moment(1), first**2: law.moment(2), first * second: law.moment(1) ** 2}
    gaps = [
        Identity(None, moment, subject=E(name), observed=seen("the stationary gaps of the printed matrices", AT, value))
        for (name, moment), value in zip(wanted.items(), found, strict=True)
    ]
    return [*entries(renewal_arrivals(*law.phases), printed), *gaps]


@PAPER.claim("sec-2/generator", "D0 + D1 is a generator", covers="for two phases")
def generator_rows() -> Identity:
    """p is the whole chance of a move with an arrival, and the rest goes without one."""
    row_sum = sp.Add(*GENERAL.D0[0][1:], *GENERAL.D1[0])
    by_holding = {arriving[0][0]: lam * p * p1, arriving[0][1]: lam * p * (1 - p1), hidden[0][1]: lam * (1 - p)}
    return Identity(-row_sum.xreplace(by_holding), -lam, subject=named("D0_", 1, 1), where={p: UNIT_INTERVAL})


@PAPER.claim("sec-2.1/poisson", "The Poisson process", checked=True)
def poisson() -> list[Identity]:
    return renewal(Exponential(lam), [[-lam]], [[lam]])


@PAPER.claim("sec-2.1/erlang", "The Erlang renewal process", checked=True)
def erlang() -> list[Identity]:
    return renewal(Erlang(sp.S(2), lam), [[-lam, lam], [0, -lam]], [[0, 0], [lam, 0]])


@PAPER.claim("sec-2.1/hyperexponential", "The hyperexponential renewal process", checked=True)
def hyperexponential() -> list[Identity]:
    arrivals = [[p1 * rate, (1 - p1) * rate] for rate in (lam1, lam2)]
    return renewal(Hyperexponential((p1, 1 - p1), (lam1, lam2)), [[-lam1, 0], [0, -lam2]], arrivals)


@PAPER.claim("sec-2.1/modulated", "The Markov-modulated Poisson process, with rows that sum to zero")
def modulated() -> list[Identity]:
    derived = modulated_arrivals([[-lam12, lam12], [lam21, -lam21]], [star11, star22])
    return entries(derived, ([[-lam12 - star11, lam12], [lam21, -lam21 - star22]], [[star11, 0], [0, star22]]))


@PAPER.claim(
    "sec-2.1/interrupted",
    "The interrupted Poisson process",
    misprint="Its arrivals do not change the phase. The printed matrices are a wider family of renewal processes.",
)
def interrupted() -> Identity:
    return Identity(interrupted_arrivals(star11, lam12, lam21)[1][0][1], star12, 0, named("D1_", 1, 2))


@PAPER.claim("sec-2.1/two-phases", "The general and the acyclic MAP(2) are generators once the diagonal is set")
def two_phases() -> list[Identity]:
    acyclic = GENERAL.given({hidden[1][0]: sp.S.Zero, arriving[0][1]: sp.S.Zero})

    def holding_rate(process: JumpProcess, j: int) -> sp.Expr:
        return sp.Add(*(transition.rate.diff(process.states[j]) for transition in process.transitions))

    return [
        Identity(holding_rate(queue.process(), j), -queue.D0[j][j], subject=named("lambda_", j + 1))
        for queue in (GENERAL, acyclic)
        for j in (0, 1)
    ]


@PAPER.claim(
    "sec-2.2/bounded",
    "Finite integrals of the rates are called local boundedness",
    covers="for the witness",
    misprint="The display is local integrability. The proofs use a finite supremum on each bounded interval.",
)
def locally_bounded() -> Identity:
    """The rate t**(-1/2) has a finite integral; a bound would keep its reciprocal away from 0."""
    rate = 1 / sp.sqrt(T)
    bounded = sp.sign((1 / rate).xreplace({T: 0}))
    return Identity(bounded, 1, 0, named("bounded", rate), notes=["1 stands for true and 0 for false."])
