"""The paper's symbols, its jump vectors and rates as printed, and the chains that they are met with."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import sympy as sp

from queueproof.methods.scaling import Diffusion
from queueproof.models.base import T
from queueproof.models.map_queue import MapQueue, modulated_arrivals
from queueproof.models.processes import JumpProcess
from queueproof.notation.domains import UNIT_INTERVAL
from queueproof.numerics.evaluate import Point
from queueproof.oracles.chains import Chain, lattice_chain
from queueproof.oracles.floats import Array
from queueproof.papers.evidence import CHAIN, R, chain_of, concrete, seen
from queueproof.verify.claims import Identity, Observation

t, PHASES = T, (0, 1)
PAIRS = list(product(PHASES, repeat=2))
eta = sp.Symbol("eta", integer=True, positive=True)
lam, mu = (sp.Symbol(name, positive=True) for name in ("lambda", "mu"))


def _matrix(name: str) -> list[list[sp.Symbol]]:
    return [[sp.Symbol(f"{name}_{j + 1}{k + 1}", positive=True) for k in PHASES] for j in PHASES]


# The rates' values at any one time.
hidden, arriving, moving = map(_matrix, ("d_A0", "d_A1", "d_S0"))
ending = sp.symbols("d_S1_1:3", positive=True)
shares = sp.symbols("beta_11 beta_21", positive=True)
beta = tuple((share, 1 - share) for share in shares)
q = sp.symbols("u_1 u_2 x_1 x_2", positive=True)
Sigma = sp.Matrix(4, 4, lambda i, j: sp.Symbol(f"Sigma_{min(i, j) + 1}{max(i, j) + 1}", real=True))
WHERE = dict.fromkeys(shares, UNIT_INTERVAL)
TWO_PHASES = "for two arrival and two service phases, with any rates"

GENERAL = MapQueue(
    tuple(tuple(hidden[j][k] if j != k else -hidden[j][1 - j] - sum(arriving[j]) for k in PHASES) for j in PHASES),
    tuple(map(tuple, arriving)),
    beta,
    tuple(tuple(moving[i][k] if i != k else -moving[i][1 - i] - ending[i] for k in PHASES) for i in PHASES),
    (sp.S.One, sp.S.Zero),
)
_NAMES = [hidden[0][1], hidden[1][0], *arriving[0], *arriving[1], moving[0][1], moving[1][0], *ending, *shares]
POINT: Point = dict(zip(_NAMES, (R(n, 20) for n in (7, 19, 23, 9, 3, 13, 11, 17, 27, 31, 6, 16)), strict=True))
HORIZON = R(13, 10)
MODULATED = MapQueue(
    *modulated_arrivals([[-R(7, 10), R(7, 10)], [R(19, 10), -R(19, 10)]], [R(13, 10), R(3, 10)]),
    ((sp.S.One,), (sp.S.One,)),
    ((-R(9, 10),),),
    (sp.S.One, sp.S.Zero),
)


def unit(place: int) -> sp.Matrix:
    return sp.eye(4)[:, place]


def added_jump(j: int, k: int, i: int) -> sp.Matrix:
    return unit(k) - unit(j) + unit(2 + i)


def printed_jumps(arrival: Callable[[int, int, int], sp.Matrix] = added_jump) -> Iterator[tuple[sp.Matrix, sp.Expr]]:
    """Each vector I with its rate function f."""
    for j, k in PAIRS:
        if j != k:
            yield unit(k) - unit(j), hidden[j][k] * q[j]
            yield unit(2 + k) - unit(2 + j), moving[j][k] * q[2 + j]
        yield from ((arrival(j, k, i), arriving[j][k] * beta[k][i] * q[j]) for i in PHASES)
    yield from ((-unit(2 + i), ending[i] * q[2 + i]) for i in PHASES)


F = sum((jump * rate for jump, rate in printed_jumps()), sp.zeros(4, 1))
G = sum((jump * jump.T * rate for jump, rate in printed_jumps()), sp.zeros(4))
PROCESS = GENERAL.process()


def in_means(expr: sp.Expr, process: JumpProcess = PROCESS) -> sp.Expr:
    return expr.xreplace(dict(zip(process.states, q, strict=False)))


DIFFUSION = Diffusion.of(PROCESS)


@cache
def snapshot() -> tuple[Point, Array, Array]:
    """A point with the chain's means and covariances at one time, and their derivatives there."""
    chain = chain_of(concrete(GENERAL, POINT).process(), 22)
    law = chain.at(float(HORIZON))
    means, change = law @ chain.states, chain.slope(float(HORIZON), law)
    centred = chain.states - means
    spread, spread_change = (centred.T * weights @ centred for weights in (law, change))
    values = zip([*q, *Sigma], [*means, *spread.ravel()], strict=True)
    return {**POINT, **{symbol: R(value) for symbol, value in values}}, change @ chain.states, spread_change


def mean_slope(place: int, printed: sp.Expr, corrected: sp.Expr | None = None) -> Identity:
    point, slopes, _ = snapshot()
    subject = sp.Derivative(sp.Function(q[place].name)(t), t)
    derived = in_means(DIFFUSION.drift[place])
    return Identity(derived, printed, corrected, subject, WHERE, observed=seen(CHAIN, point, slopes[place]))


@cache
def sources_chain(count: int, start: tuple[int, ...] | None = None) -> Chain:
    process = replace(MODULATED, sources=sp.S(count)).process()
    return lattice_chain(process, 22 + 5 * count, {start: 1.0} if start else None)


def queue_cumulant(count: int, order: int, start: tuple[int, ...] | None = None) -> float:
    """Up to the third, of the number of customers with `count` sources."""
    chain = sources_chain(count, start)
    law, lengths = chain.at(float(HORIZON)), chain.states[:, 2]
    return float(law @ lengths if order == 1 else law @ (lengths - law @ lengths) ** order)


def over_sources(order: int, power: float, counts: Sequence[int] = (1, 4, 9)) -> list[Observation]:
    """A cumulant over eta**power, for growing eta."""
    values = [(n, queue_cumulant(n, order) / n**power) for n in counts]
    return [own for n, value in values for own in seen(CHAIN, {t: HORIZON, eta: sp.S(n)}, value)]


def gap_moments(hidden_rates: Array, arrival_rates: Array) -> tuple[float, float, float]:
    """Of the stationary gaps between arrivals: the mean, the second moment, and the mean product of neighbours."""
    stay = np.linalg.inv(-hidden_rates)
    step = stay @ arrival_rates
    start = np.linalg.matrix_power(step, 500)[0]
    return (
        float((start @ stay).sum()),
        float((2 * start @ stay @ stay).sum()),
        float((start @ stay @ step @ stay).sum()),
    )
