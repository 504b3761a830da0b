"""A batch queue's length as a sum of independent scaled Poisson counts.

Thinning the batches by how many of their members remain gives one Poisson count for each number.
"""

from dataclasses import replace

import sympy as sp

from queueproof.methods.campbell import Campbell
from queueproof.methods.convolving import as_integral
from queueproof.models.base import T
from queueproof.models.batch_queue import BatchQueue
from queueproof.models.batches import Geometric
from queueproof.models.laws import AGE, Deterministic, Exponential, at_age
from queueproof.notation.binding import Sum
from queueproof.notation.errors import InputError
from queueproof.numerics.clusters import Clusters, HarmonicSurvivors, RatioClusters, Survivors
from queueproof.numerics.counts import CompoundPoisson


def _memoryless_rate(queue: BatchQueue) -> sp.Expr | None:
    steady = queue.is_markov and T not in queue.symbols and isinstance(queue.service, Exponential)
    return queue.service.rate if steady and isinstance(queue.service, Exponential) else None


def harmonic_log_mgf(queue: BatchQueue, theta: sp.Expr, t: sp.Expr) -> sp.Expr | None:
    """The arrivals' part of the logarithm as a sum of terms of one sign, for constant rates.

    With z = 1 + (exp(theta) - 1) exp(-mu x) as the variable, the integrand is the sum of P(B >= j) z**(j-1).
    """
    mu = _memoryless_rate(queue)
    if mu is None or queue.batch.atoms is None:
        return None
    z, j = sp.exp(theta), sp.Dummy("j", integer=True, positive=True)
    oldest = sp.S.One if t == sp.oo else z * sp.exp(-mu * t) + (1 - sp.exp(-mu * t))
    return queue.arrival_rate / mu * queue.batch.expect(lambda n: Sum((z**j - oldest**j) / j, (j, 1, n)))


def queue_length_law(queue: BatchQueue, t: sp.Expr) -> CompoundPoisson:
    if isinstance(queue.service, Deterministic):
        queue = replace(queue, identical=sp.S.One)
    campbell, batch, rate, shared = Campbell(queue, t), queue.batch, queue.arrival_rate, queue.identical
    p, q, mu = campbell.present, campbell.gone, _memoryless_rate(queue)
    if batch.atoms is None and not isinstance(batch, Geometric):
        raise InputError("a distribution needs batch sizes that are fixed, geometric, or listed in a pmf table")
    ends = (0, 1) if t == sp.oo else tuple(at_age(x.xreplace({T: 0}), t) for x in (p, q))
    initial = sp.Tuple(0 if t == sp.oo else queue.q0, *ends)
    direct: list[Clusters] = []
    aged: list[Clusters] = []
    if mu is not None and batch.atoms is not None:
        # Batches leave size j at rate j mu, so the time spent there is the chance of having left it over j mu.
        direct = [HarmonicSurvivors(rate * weight / mu, n, *ends) for n, weight in batch.atoms if n != 0]
        j = sp.Dummy("j", integer=True, positive=True)
        total = rate / mu * batch.expect(lambda n: Sum(ends[1] ** j / j, (j, 1, n)))
    elif mu is not None and t == sp.oo and isinstance(batch, Geometric):
        direct = [RatioClusters(rate / mu, 1 - batch.p, batch.p - 1)]
        total = rate / mu * sp.Piecewise((1, sp.Eq(batch.p, 1)), (-sp.log(batch.p) / (1 - batch.p), True))
    else:
        apart, as_one = rate * (1 - shared), rate * shared * p
        if isinstance(batch, Geometric):
            thinned = batch.p + (1 - batch.p) * p
            aged = [
                RatioClusters(apart * batch.p * p / thinned**2, (1 - batch.p) * p / thinned, 0),
                RatioClusters(as_one * batch.p, 1 - batch.p, 0),
            ]
        for n, weight in batch.atoms or ():
            aged += [Survivors(apart * weight, n, p, q), Survivors(as_one * weight, n, 1, 0)] * int(n != 0)
        total = as_integral(-rate, (1 - shared) * batch.pgf_excess(-p) + shared * p * batch.pgf_excess(-sp.S.One), t)
    return compound_poisson(total, direct, aged, t, initial)


def compound_poisson(
    total: sp.Expr, direct: list[Clusters], aged: list[Clusters], t: sp.Expr, initial: sp.Tuple
) -> CompoundPoisson:
    """In the aged clusters, AGE is the age at time t and T the time of arrival."""
    x = sp.Dummy("x", positive=True)
    integrand = sp.Tuple(*(cluster for cluster in aged if cluster.args[0] != 0)).xreplace({T: t - x, AGE: x})
    return CompoundPoisson(total, sp.Tuple(*direct), sp.Lambda(x, integrand), t, initial)
