"""The forward equations and the global balance of a truncated Markov chain."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
import sympy as sp
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import splu

from queueproof.models.base import T
from queueproof.models.batches import BatchLaw
from queueproof.models.processes import JumpProcess, Transition
from queueproof.oracles.floats import Array, vectorised

Move = tuple[Any, float, sp.Expr]  # the target, and its rate as a number times a function of T
CONSTANT = sp.S.One
_MAX_STATES = 400_000


def stationary_vector(rates: sparse.spmatrix, pinned: int = 0) -> Array:
    """`rates[i, j]` is from i to j. One probability is pinned, since a row of ones would fill the factors."""
    balance = (rates.T - sparse.diags(np.asarray(rates.sum(axis=1)).ravel())).tocsc()
    others = np.delete(np.arange(balance.shape[0]), pinned)
    reduced = balance[others]
    factors = splu(reduced[:, others], permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    vector = np.insert(factors.solve(-reduced[:, [pinned]].toarray().ravel()), pinned, 1.0)
    return vector / vector.sum()


class Chain:
    """The states that `moves` reaches from the start, as tuples of counts. Moves outside `keep` are dropped."""

    def __init__(
        self, start: Mapping[Hashable, float], moves: Callable[[Any], Iterable[Move]], keep: Callable[[Any], bool]
    ) -> None:
        index, states = {s: i for i, s in enumerate(start)}, list(start)
        entries: dict[sp.Expr, list[tuple[int, int, float]]] = {}
        for i, current in enumerate(states):
            for target, rate, clock in moves(current):
                if rate and target != current and (target in index or keep(target)):
                    if target not in index:
                        index[target] = len(states)
                        states.append(target)
                    entries.setdefault(clock, []).append((i, index[target], rate))
            if len(states) > _MAX_STATES:
                raise MemoryError("the chain has too many states")
        self.states, count = np.array(states, dtype=float), len(states)
        self.start = np.zeros(count)
        self.start[: len(start)] = list(start.values())
        self._rates, self._forward = {}, []
        for clock, found in entries.items():
            rows, columns, values = zip(*found, strict=True)
            rates = self._rates[clock] = sparse.csr_matrix((values, (rows, columns)), shape=(count, count))
            self._forward.append((vectorised(clock, T), (rates.T - sparse.diags(rates @ np.ones(count))).tocsr()))

    def slope(self, t: float, vector: Array) -> Array:
        return sum((float(clock(t)) * (matrix @ vector) for clock, matrix in self._forward), np.zeros(len(vector)))

    def at(self, t: float, vector: Array | None = None, since: float = 0.0) -> Array:
        """The probabilities at time t; `vector` may be any signed weights at an earlier time."""
        if t == np.inf:
            return stationary_vector(sum(float(clock) * rates for clock, rates in self._rates.items()))
        start = self.start if vector is None else vector
        return solve_ivp(self.slope, (since, t), start, "DOP853", rtol=1e-12, atol=1e-17, t_eval=[t]).y[:, -1]


def size_probabilities(law: BatchLaw, most: int, negligible: float = 1e-18) -> list[tuple[int, sp.Expr]]:
    if law.atoms is not None:
        return [(int(size), probability) for size, probability in law.atoms]
    listed = ((size, law.probability(sp.Integer(size))) for size in range(1, most + 1))
    return [(size, probability) for size, probability in listed if probability.has(T) or probability > negligible]


def _outcomes(
    transition: Transition, states: tuple[sp.Symbol, ...], most: int
) -> Iterator[tuple[sp.Expr, tuple[int, ...]]]:
    options = [[(symbol, *pair) for pair in size_probabilities(law, most)] for symbol, law in transition.draws]  # type: ignore[arg-type]
    for picked in product(*options):
        sizes = {symbol: size for symbol, size, _ in picked}
        jump = tuple(int(sp.S(dict(transition.jump).get(x, 0)).xreplace(sizes)) for x in states)
        yield sp.Mul(*(p for *_, p in picked)), jump


def lattice_chain(process: JumpProcess, most: int, start: Mapping[Hashable, float] | None = None) -> Chain:
    """For a process of counts with numbers for its parameters, kept to states that sum to at most `most`."""
    rules = []
    for transition in process.transitions:
        for probability, jump in _outcomes(transition, process.states, most):
            clock, by_state = (probability * transition.rate).as_independent(*process.states, as_Add=False)
            scale, clock = clock.as_independent(T, as_Add=False)
            rules.append((jump, sp.lambdify(process.states, float(scale) * by_state, "math", dummify=True), clock))

    def moves(current: tuple[int, ...]) -> Iterator[Move]:
        for jump, rate, clock in rules:
            yield tuple(map(int.__add__, current, jump)), rate(*current), clock

    if start is None:
        weights: dict[Hashable, float] = {}
        for picked in product(process.starts, repeat=int(process.copies)):
            key = tuple(int(sum(column)) for column in zip(*(vector for _, vector in picked), strict=True))
            weights[key] = weights.get(key, 0.0) + float(sp.Mul(*(p for p, _ in picked)))
        start = weights
    return Chain(start, moves, lambda target: min(target) >= 0 and sum(target) <= most)


def extrapolated(steps: Iterable[float], values: Iterable[float]) -> tuple[float, float]:
    """The value at step 0 of the polynomial through the points, and how much the first point changed it."""
    x, y = np.array(list(steps)), np.array(list(values))
    full, fewer = (np.polynomial.Polynomial.fit(x[i:], y[i:], len(x) - i - 1)(0) for i in (0, 1))
    return float(full), abs(float(full - fewer))
