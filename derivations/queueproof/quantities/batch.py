"""Quantities of the batch family."""

from dataclasses import replace

import sympy as sp

from queueproof.algebra.distribution_functions import LogMix
from queueproof.methods import characteristics
from queueproof.methods.campbell import Campbell
from queueproof.methods.convolving import NO_STEADY_DEPARTURES
from queueproof.methods.cumulants import joint_cumulant
from queueproof.methods.derivation import Derivation
from queueproof.methods.generator import transform_pde
from queueproof.methods.scaled_poissons import harmonic_log_mgf, queue_length_law
from queueproof.models.base import Requirement
from queueproof.models.batch_queue import BatchQueue
from queueproof.models.laws import AGE
from queueproof.notation.binding import Integral
from queueproof.notation.errors import InputError
from queueproof.notation.steps import Step
from queueproof.quantities import requests
from queueproof.quantities.requests import ARGUMENTS, LAG, THETA, K, Quantity, Request, X

_WHAT = "the number in the system"


def _cumulant(queue: BatchQueue, request: Request, order: int) -> Derivation:
    found = Campbell(queue, request.t).cumulant(order)
    if queue.is_markov and order <= 2 and queue.batch.atoms is not None:
        equations = joint_cumulant(queue.process(), [{0: sp.S.One}] * order, request.t).steps[:-1]
        return found.after(*equations)
    return found


def _log_mgf(queue: BatchQueue, request: Request) -> Derivation:
    campbell = Campbell(queue, request.t)
    found, harmonic = campbell.log_mgf(THETA), harmonic_log_mgf(queue, THETA, request.t)
    if queue.is_markov:
        found = replace(
            found, steps=characteristics.solve(transform_pde(queue.process(), [THETA]), [THETA], request.t).steps
        )
    if harmonic is not None:
        found = replace(found, stable=campbell.initially(LogMix(THETA, campbell.present, campbell.gone)) + harmonic)
    radius = queue.batch.radius
    finite = Requirement(
        radius - sp.exp(THETA), "positive" if radius != 1 else "nonnegative", characteristics.INFINITE_MGF
    )
    return replace(found, requirements=(finite,) if radius != sp.oo else ())


def _law(queue: BatchQueue, request: Request) -> Derivation:
    law, j = queue_length_law(queue, request.t), sp.Symbol("j", integer=True, positive=True)
    thinning = "Batches with j members left are Poisson in number, independently for each j, with mean"
    recursion = "Panjer's recursion k p(k) = sum of j c(j) p(k - j) then gives the probabilities, from"
    steps = (
        Step(thinning, sp.Function("c")(j), law.rate(j)),
        Step(recursion, sp.Function("p")(0), sp.exp(-law.args[0])),
    )
    return Derivation(law, steps + (Step("The customers from time 0 add a binomial count."),) * (law.args[4][0] != 0))


def _departures(queue: BatchQueue, request: Request) -> Campbell:
    if request.steady:
        raise InputError(NO_STEADY_DEPARTURES)
    return Campbell(queue, request.t)


def _queue_with_departures(queue: BatchQueue, request: Request) -> Derivation:
    campbell = Campbell(queue, request.t)
    return campbell.covariance(campbell.present, campbell.gone, sp.S.Zero, -campbell.present * campbell.gone)


def _workload_variance(queue: BatchQueue, request: Request) -> Derivation:
    excess, y = queue.service.excess(AGE), sp.Dummy("y", positive=True)
    square = Integral(2 * y * queue.service.survival(AGE + y), (y, 0, sp.oo))
    return Campbell(queue, request.t).covariance(excess, excess, square, square - excess**2)


def _residual_tail(queue: BatchQueue, request: Request) -> Derivation:
    campbell = Campbell(queue, request.t)
    staying = campbell.mean(queue.service.survival(AGE + X))
    return replace(staying, expr=staying.expr / campbell.mean(campbell.present).expr)


def _joint_transform(queue: BatchQueue, request: Request) -> Derivation:
    weights = (ARGUMENTS[name] for name in ("s_w", "s_q", "s_d"))
    return _departures(queue, request).log_joint_transform(*weights).then(sp.exp)


QUANTITIES = {
    **requests.moment_quantities(_cumulant, _WHAT),
    **requests.transform_quantities(_log_mgf, _WHAT),
    **requests.distribution_quantities(_law, _WHAT),
    "covariance": Quantity(f"The variance of {_WHAT}", lambda q, r: _cumulant(q, r, 2), nodes=2),
    "autocovariance": Quantity("Cov(Q(t), Q(t + lag))", lambda q, r: Campbell(q, r.t).autocovariance(LAG), ("lag",)),
    "poisson_rate": Quantity(
        "The mean number of batches from the arrivals with exactly k members left, for k >= 1",
        lambda q, r: Derivation(
            queue_length_law(q, r.t).rate(K), (), (Requirement(K, "positive", "k must be 1 or more"),)
        ),
        ("k",),
    ),
    "departures_mean": Quantity("The mean number of departures by t", lambda q, r: _departures(q, r).cumulant(1, True)),
    "departures_variance": Quantity(
        "The variance of the departures by t", lambda q, r: _departures(q, r).cumulant(2, True)
    ),
    "departures_autocovariance": Quantity(
        "Cov(D(t), D(t + lag))", lambda q, r: _departures(q, r).autocovariance(LAG, True), ("lag",)
    ),
    "cov_queue_departures": Quantity("Cov(Q(t), D(t))", _queue_with_departures),
    "workload_mean": Quantity("The mean remaining work", lambda q, r: Campbell(q, r.t).mean(q.service.excess(AGE))),
    "workload_variance": Quantity("The variance of the remaining work", _workload_variance),
    "residual_tail": Quantity("The share of those present, on average, with more than x to go", _residual_tail, ("x",)),
    "last_departure_cdf": Quantity(
        "P(all who are present at t have left by t + x)",
        lambda q, r: Campbell(q, r.t).log_all_gone(X).then(sp.exp),
        ("x",),
    ),
    "joint_transform": Quantity("E exp(-s_w W - s_q Q - s_d D)", _joint_transform, ("s_w", "s_q", "s_d")),
}
