"""Quantities of the shot_noise family."""

from collections.abc import Callable
from dataclasses import replace

import sympy as sp

from queueproof.algebra.linear_systems import has_loops
from queueproof.methods.convolving import NO_STEADY_DEPARTURES
from queueproof.methods.cumulants import Combination
from queueproof.methods.derivation import Derivation
from queueproof.methods.shot_clusters import ShotClusters
from queueproof.models.laws import AGE, Law
from queueproof.models.processes import JumpProcess
from queueproof.models.shot_noise import ShotNoiseNetwork
from queueproof.notation.errors import InputError
from queueproof.notation.steps import Step
from queueproof.quantities import markov, requests
from queueproof.quantities.requests import LAG, THETA, Quantity, Request

_WHAT = "the number of jobs at a node"


def _nodes(network: ShotNoiseNetwork, request: Request, count: int) -> list[int]:
    return request.picked([str(j + 1) for j in range(len(network.nodes))], count, "node")


def _phases(network: ShotNoiseNetwork, request: Request, count: int) -> tuple[JumpProcess, list[Combination]]:
    if not network.is_markov:
        raise InputError(f"{request.quantity} needs phase-type service at every node")
    spans, first = network.job_chain()[2], len(network.intensities)
    return network.process(), [{first + i: sp.S.One for i in spans[node]} for node in _nodes(network, request, count)]


_MARKOV = markov.quantities_of(_phases, _WHAT)


def _circulates(network: ShotNoiseNetwork) -> bool:
    """Loops make the responses awkward, while the moment equations take them in their stride."""
    return network.is_markov and (has_loops(network.job_chain()[0]) or ShotClusters(network, sp.oo).has_loops)


def _cumulant(network: ShotNoiseNetwork, request: Request, order: int) -> Derivation:
    if _circulates(network):
        return _MARKOV["cumulant"].derive(network, replace(request, order=order))
    return ShotClusters(network, request.t).joint_cumulant(_nodes(network, request, 1) * order)


def _covariance(network: ShotNoiseNetwork, request: Request) -> Derivation:
    if _circulates(network):
        return _MARKOV["covariance"].derive(network, request)
    return ShotClusters(network, request.t).joint_cumulant(_nodes(network, request, 2))


def _autocovariance(network: ShotNoiseNetwork, request: Request) -> Derivation:
    if network.is_markov:
        return _MARKOV["autocovariance"].derive(network, request)
    return ShotClusters(network, request.t).autocovariance(_nodes(network, request, 1)[0], LAG)


def _settling(network: ShotNoiseNetwork, request: Request, found: Derivation) -> Derivation:
    extra = _cumulant(network, request, 1).requirements if request.steady and _circulates(network) else ()
    return replace(found, requirements=(*extra, *found.requirements))


def _log_mgf(network: ShotNoiseNetwork, request: Request) -> Derivation:
    found = ShotClusters(network, request.t).log_transform({_nodes(network, request, 1)[0]: sp.exp(THETA)})
    return _settling(network, request, found)


def _law(network: ShotNoiseNetwork, request: Request) -> Derivation:
    law, j = (
        ShotClusters(network, request.t).law(_nodes(network, request, 1)[0]),
        sp.Symbol("j", integer=True, positive=True),
    )
    thinning = Step("Shots with j jobs at the node are Poisson in number, with mean", sp.Function("c")(j), law.rate(j))
    return _settling(
        network, request, Derivation(law, (thinning, Step("Panjer's recursion then gives the probabilities.")))
    )


def _per_job(measure: Callable[[Law], sp.Expr], accumulates: bool) -> Callable[..., Derivation]:
    def derive(network: ShotNoiseNetwork, request: Request) -> Derivation:
        if accumulates and request.steady:
            raise InputError(NO_STEADY_DEPARTURES)
        clusters, (node,) = ShotClusters(network, request.t), _nodes(network, request, 1)
        if clusters.has_loops:
            raise InputError(f"{request.quantity} needs routing without loops")
        return clusters.mean_of(node, measure(network.nodes[node]))

    return derive


QUANTITIES = {
    **requests.moment_quantities(_cumulant, _WHAT),
    **requests.transform_quantities(_log_mgf, _WHAT),
    **requests.distribution_quantities(_law, _WHAT),
    "covariance": Quantity("The covariance of the numbers of jobs at two nodes", _covariance, nodes=2),
    "autocovariance": Quantity(f"The covariance of {_WHAT} at t and at t + lag", _autocovariance, ("lag",)),
    "departures_mean": Quantity("The mean number of departures from a node by t", _per_job(lambda s: s.cdf(AGE), True)),
    "workload_mean": Quantity("The mean remaining work at a node", _per_job(lambda s: s.excess(AGE), False)),
    **{name: _MARKOV[name] for name in ("fluid", "diffusion_variance", "diffusion_covariance")},
}
