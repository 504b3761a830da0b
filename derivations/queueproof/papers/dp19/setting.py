"""The paper's symbols and models, and the chain that its results are met with."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from queueproof.methods import characteristics
from queueproof.methods.derivation import Derivation
from queueproof.methods.generator import transform_pde
from queueproof.models.base import T
from queueproof.models.batch_queue import BatchQueue
from queueproof.models.batches import AnyBatch, Fixed, Tabulated
from queueproof.models.laws import Exponential
from queueproof.notation.binding import Sum
from queueproof.numerics.evaluate import Point
from queueproof.oracles.floats import Array
from queueproof.papers.evidence import CHAIN, R, chain_of, concrete, index, named, seen
from queueproof.verify.claims import Identity, Observation, listed

t = T
lam, mu, EN, EN2 = (sp.Symbol(name, positive=True) for name in ("lambda", "mu", "E[N]", "E[N^2]"))
n = sp.Symbol("n", integer=True, positive=True)
Q0 = sp.Symbol("Q_0", integer=True, nonnegative=True)
theta = sp.Symbol("theta", real=True)
j, k = index("j"), index("k")
a, b, rate = (sp.Function(name, real=True) for name in ("a_", "b_", "lambda"))
Q_T, Q_STEADY, MGF = named("Q_t"), named("Q", sp.oo), named("Mcal", theta, t)

FOURIER_RATE = lam + Sum(a(k) * sp.cos(k * t) + b(k) * sp.sin(k * t), (k, 1, sp.oo))
FIXED = BatchQueue(lam, Fixed(n), Exponential(mu), Q0)
PERIODIC, ANY_RATE = replace(FIXED, arrival_rate=FOURIER_RATE), replace(FIXED, arrival_rate=rate(t))
ANY_BATCH = AnyBatch((EN, EN2))
RANDOM = replace(FIXED, batch=ANY_BATCH)

INSTANCES = {
    a: listed(R(2, 5), 0, R(-1, 7)),
    b: listed(R(-1, 5), R(3, 10)),
    rate: sp.Lambda(t, 2 + t * sp.exp(-t / 3)),
}
SOME_BATCH = Tabulated(((1, R(2, 5)), (2, R(1, 4)), (4, R(7, 20))))
POINT: Point = {
    **{lam: R(13, 10), mu: R(7, 10), n: sp.S(3), Q0: sp.S(4), t: R(17, 10), theta: R(-2, 5)},
    **{EN: SOME_BATCH.moment(1), EN2: SOME_BATCH.moment(2)},
}
Measure = Callable[[Array, Array], float]  # of the probabilities and the queue lengths


def cgf(queue: BatchQueue, at: sp.Expr = theta, time: sp.Expr = t) -> Derivation:
    return characteristics.solve(transform_pde(queue.process(), [theta]), [at], time)


def numbers(queue: BatchQueue, point: Point = POINT) -> BatchQueue:
    queue = replace(queue, batch=SOME_BATCH) if queue.batch == ANY_BATCH else queue
    return concrete(queue.mapped(Identity(None, 0, instances=INSTANCES).concrete), point)


def by_chain(queue: BatchQueue, measure: Measure, time: sp.Expr = t, point: Point = POINT) -> list[Observation]:
    chain = chain_of(numbers(queue, point).process(), 110)
    return seen(CHAIN, point, measure(chain.at(float(time.xreplace(point))), chain.states[:, 0]))


def mgf_at(argument: sp.Expr, point: Point = POINT) -> Measure:
    return lambda law, lengths: law @ np.exp(float(argument.xreplace(point)) * lengths)


def mean(law: Array, lengths: Array) -> float:
    return float(law @ lengths)


def variance(law: Array, lengths: Array) -> float:
    return float(law @ (lengths - law @ lengths) ** 2)


def statement(
    subject: sp.Expr, found: Derivation, printed: sp.Expr, observed: list[Observation], **more: Any
) -> Identity:
    return Identity(
        found.expr, printed, subject=subject, steps=found.steps, observed=observed, instances=INSTANCES, **more
    )
