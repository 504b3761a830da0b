"""The paper's symbols and models, and the chains that its results are met with."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from queueproof.methods.derivation import Derivation
from queueproof.models.base import T
from queueproof.models.batch_queue import BatchQueue
from queueproof.models.batches import Fixed, Tabulated
from queueproof.models.laws import AGE, Exponential, Hyperexponential
from queueproof.models.survival import Survival
from queueproof.notation.domains import UNIT_INTERVAL
from queueproof.numerics.evaluate import Point
from queueproof.oracles.batch_chain import BatchChain
from queueproof.oracles.enumeration import batch_mean
from queueproof.oracles.floats import Array, vectorised
from queueproof.papers.evidence import CHAIN, R, concrete, index, named, seen, variable
from queueproof.verify.claims import Identity, Observation

t, s, j = T, variable("s"), index("j")
n = sp.Symbol("n", integer=True, positive=True)
lam, mu, c = (sp.Symbol(name, positive=True) for name in ("lambda", "mu", "c"))
alpha, beta, gamma, delta, x = (sp.Symbol(name, nonnegative=True) for name in ("alpha", "beta", "gamma", "delta", "x"))
rate, tail, chance = (sp.Function(name, real=True) for name in ("lambda", "Fbar", "p"))
Q, D, W = (named(name, t) for name in "QDW")

# Fbar(s, x) is the chance that a service begun at time s outlasts x, and p(s) that a batch then has n members.
INDEPENDENT = BatchQueue(rate(t), Fixed(n), Survival(tail(t, AGE)))
SINGLES = replace(INDEPENDENT, batch=Fixed(1))
MIXED = replace(INDEPENDENT, batch=Tabulated(((1, 1 - chance(t)), (2, chance(t)))), identical=c)
MEMORYLESS = BatchQueue(lam, Fixed(n), Exponential(mu))
DEPENDENCE = "for independent services with any batch size, and for pairs that share a service with any probability"

SOME_SERVICE = Hyperexponential((1 / (2 + t), 1 - 1 / (2 + t)), (R(3, 5), R(11, 5)))
INSTANCES = {
    rate: sp.Lambda(t, R(2, 5) + t / 7),
    tail: sp.Lambda((t, AGE), SOME_SERVICE.survival(AGE)),
    chance: sp.Lambda(t, 3 / (5 + t)),
}
POINT: Point = {
    **{t: R(13, 10), n: sp.S(2), lam: R(3, 5), mu: R(7, 10), c: R(3, 10)},
    **{alpha: R(9, 20), beta: R(7, 20), gamma: R(1, 5), delta: R(3, 5), x: R(4, 5)},
}
ENUMERATION = "enumeration over the jobs of a batch"


def value(expr: sp.Expr, point: Point = POINT) -> float:
    return float(Identity(None, 0, instances=INSTANCES).concrete(sp.S(expr)).xreplace(point))


@cache
def chain(queue: BatchQueue) -> BatchChain:
    phased = replace(queue, service=SOME_SERVICE) if isinstance(queue.service, Survival) else queue
    return BatchChain(concrete(phased, POINT, INSTANCES), 14 if queue.batch == Fixed(1) else 22, count_departures=True)


def by_chain(
    queue: BatchQueue, measure: Callable[[Array, BatchChain], float], point: Point = POINT
) -> list[Observation]:
    return seen(CHAIN, point, measure(chain(queue).at(value(t)), chain(queue)), 1e-7, 1e-9)


def across_epochs(
    queue: BatchQueue, epochs: Sequence[float], weights: Sequence[Callable[[BatchChain], Array]]
) -> float:
    """The mean product of one function of the state at each epoch."""
    own = chain(queue)
    vector, now = own.start, 0.0
    for epoch, weight in zip(epochs, weights, strict=True):
        vector, now = own.at(epoch, vector, now) * weight(own), epoch
    return float(vector.sum())


def lagged_covariance(queue: BatchQueue, epochs: Sequence[float], of: Sequence[Callable[[BatchChain], Array]]) -> float:
    means = [across_epochs(queue, [epoch], [own]) for epoch, own in zip(epochs, of, strict=True)]
    return across_epochs(queue, epochs, of) - means[0] * means[1]


def label_chance(
    arrival: float, ages: Sequence[float], departed: Sequence[int], size: int, identical: float = 0
) -> float:
    survival = vectorised(SOME_SERVICE.survival(AGE), AGE, t)
    return batch_mean(
        lambda age: float(survival(age, arrival)), ages, size, lambda left: left == list(departed), identical
    )


def joint_weights(weights: Sequence[sp.Expr]) -> Callable[[BatchChain], Array]:
    """exp(-alpha W - beta Q - gamma D), given each state."""
    a, b, g = map(value, weights)
    return lambda own: own.workload_transform(a) * np.exp(-b * own.queue_length - g * own.departed)


def statement(
    subject: sp.Expr, found: Derivation | sp.Expr, printed: sp.Expr, observed: list[Observation], **more: Any
) -> Identity:
    found = found if isinstance(found, Derivation) else Derivation(found)
    where = {c: UNIT_INTERVAL, **more.pop("where", {})}
    return Identity(
        found.expr,
        printed,
        subject=subject,
        steps=found.steps,
        observed=observed,
        where=where,
        instances={**INSTANCES, **more.pop("instances", {})},
        **more,
    )


def order_event(
    size: sp.Expr, labels: Sequence[sp.Expr], ages: Sequence[sp.Expr], identical: sp.Expr = sp.S.Zero
) -> sp.Expr:
    """The paper's P(S_(j-1:n) <= age < S_(j:n) for each label j), given the size, for a batch that came at s."""
    edges, tails = [1, *labels, size + 1], [1, *(tail(s, age) for age in ages), 0]
    counts = [after - before for before, after in zip(edges, edges[1:], strict=False)]
    cells = [before - after for before, after in zip(tails, tails[1:], strict=False)]
    ways = sp.binomial(size, counts[0]) if len(labels) == 1 else sp.factorial(size) / sp.Mul(*map(sp.factorial, counts))
    apart = ways * sp.Mul(*(cell**count for cell, count in zip(cells, counts, strict=True)))
    return (1 - identical) * apart + identical * sp.Add(
        *(cell for cell, count in zip(cells, counts, strict=True) if count == size)
    )


MIXED_SIZES = ((1, 1 - chance(s)), (2, chance(s)))
