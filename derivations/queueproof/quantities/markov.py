"""Quantities of the jump_process and map families, which share one engine."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import sympy as sp

from queueproof.methods import characteristics, cumulants
from queueproof.methods.convolving import NO_STEADY_DEPARTURES
from queueproof.methods.cumulants import Combination
from queueproof.methods.derivation import Derivation
from queueproof.methods.generator import transform_pde
from queueproof.methods.scaling import Diffusion
from queueproof.models.base import T
from queueproof.models.map_queue import MapQueue
from queueproof.models.processes import JumpProcess
from queueproof.models.reach import possible_counts
from queueproof.notation.errors import InputError
from queueproof.notation.steps import Step
from queueproof.numerics.series_flows import Support
from queueproof.quantities import requests
from queueproof.quantities.requests import LAG, THETA, Quantity, Request

# A model as a process, with the sums of its states that the request names.
View = Callable[[Any, Request, int], tuple[JumpProcess, list[Combination]]]
ONE = sp.S.One


def _states(process: JumpProcess, request: Request, count: int) -> tuple[JumpProcess, list[Combination]]:
    return process, [{i: ONE} for i in request.picked([x.name for x in process.states], count, "state")]


def _service_phases(queue: MapQueue, request: Request, count: int) -> tuple[JumpProcess, list[Combination]]:
    first, names = len(queue.D0), [str(i + 1) for i in range(len(queue.S))]
    if not request.of and count == 1:
        return queue.process(), [dict.fromkeys(range(first, first + len(names)), ONE)]
    return queue.process(), [{first + i: ONE} for i in request.picked(names, count, "service phase")]


def _with_steady_state(
    process: JumpProcess, combination: Combination, request: Request, found: Derivation
) -> Derivation:
    """A transform can settle only if the mean and the variance do."""
    if not request.steady:
        return found
    moments = (cumulants.joint_cumulant(process, [combination] * order, sp.oo) for order in (1, 2))
    stable = dict.fromkeys(own for moment in moments for own in moment.requirements)
    return replace(found, requirements=(*stable, *found.requirements))


def _may_go_negative(process: JumpProcess, index: int) -> bool:
    x = process.states[index]
    falls = [(own.rate, step) for own in process.transitions for step in own.steps(x) if not step.is_nonnegative]
    below = any(sp.S(start[index]).is_negative for _, start in process.starts)
    return below or any(step != -1 or sp.expand(rate.xreplace({x: 0})) != 0 for rate, step in falls)


def quantities_of(view: View, what: str) -> dict[str, Quantity]:
    def cumulant(model: object, request: Request, order: int) -> Derivation:
        process, combinations = view(model, request, 1)
        return cumulants.joint_cumulant(process, combinations * order, request.t)

    def autocovariance(model: object, request: Request) -> Derivation:
        process, (combination,) = view(model, request, 1)
        return cumulants.autocovariance(process, combination, request.t, LAG)

    def log_mgf(model: object, request: Request) -> Derivation:
        process, (combination,) = view(model, request, 1)
        thetas = [THETA * combination.get(i, 0) for i in range(len(process.states))]
        found = characteristics.solve(transform_pde(process), thetas, request.t)
        return _with_steady_state(process, combination, request, found)

    def law(model: object, request: Request) -> Derivation:
        process, (combination,) = view(model, request, 1)
        if not all(process.counts(process.states[i]) for i in combination):
            raise InputError("a pmf needs a state that starts at a whole number and moves in whole steps")
        reduced, steps, offsets = process.on_its_lattice()
        pde, offset = transform_pde(reduced), sum(offsets[i] for i in combination)
        if offset < 0 or any(_may_go_negative(reduced, i) for i in combination):
            raise InputError("a distribution needs a state that stays at 0 or above: each fall must stop at a floor")
        weights = [step if i in combination else 0 for i, step in enumerate(steps)]
        counts = possible_counts(process, list(combination), request.steady) if isinstance(model, JumpProcess) else ()
        support = Support(math.gcd(*weights), offset, *counts)
        found = characteristics.distribution(
            pde, weights, [reduced.counts(x) for x in reduced.states], request.t, support
        )
        step = Step(
            "The characteristics are integrated as power series in z, whose coefficients give the probabilities."
        )
        return _with_steady_state(process, combination, request, Derivation(found, (*pde.steps, step)))

    def limit(count: int, second: bool) -> Callable[..., Derivation]:
        def derive(model: object, request: Request) -> Derivation:
            process, combinations = view(model, request, count)
            rows = [[combination.get(i, sp.S.Zero) for i in range(len(process.states))] for combination in combinations]
            return Diffusion.of(process).limit(rows[0], rows[-1] if second else None, request.t)

        return derive

    return {
        **requests.moment_quantities(cumulant, what),
        **requests.transform_quantities(log_mgf, what),
        **requests.distribution_quantities(law, what),
        "covariance": Quantity(
            "The covariance of two", lambda m, r: cumulants.joint_cumulant(*view(m, r, 2), r.t), nodes=2
        ),
        "autocovariance": Quantity(f"The covariance of {what} at t and at t + lag", autocovariance, ("lag",)),
        "fluid": Quantity(f"The fluid limit of {what}", limit(1, False)),
        "diffusion_variance": Quantity(f"The variance of {what} in the diffusion limit", limit(1, True)),
        "diffusion_covariance": Quantity("The covariance of two in the diffusion limit", limit(2, True), nodes=2),
    }


def _departures(with_queue: bool) -> Callable[..., Derivation]:
    def derive(queue: MapQueue, request: Request) -> Derivation:
        if request.steady:
            raise InputError(NO_STEADY_DEPARTURES)
        process, total = queue.process(count_departures=True), _service_phases(queue, request, 1)[1]
        return cumulants.joint_cumulant(process, [{len(process.states) - 1: ONE}, *total * with_queue], request.t)

    return derive


def _workload(queue: MapQueue, request: Request) -> Derivation:
    if sp.Matrix(queue.S).has(T):
        raise InputError("workload_mean needs service rates that do not depend on t")
    if sp.Matrix(queue.S).det() == 0:
        raise InputError("workload_mean needs a service that ends from every phase")
    process, (phases,) = _service_phases(queue, request, 1)
    remaining = (-sp.Matrix(queue.S)).LUsolve(sp.ones(len(queue.S), 1))
    return cumulants.joint_cumulant(process, [{i: remaining[i - len(queue.D0)] for i in phases}], request.t)


PROCESS_QUANTITIES = quantities_of(_states, "a state")
MAP_QUANTITIES = quantities_of(_service_phases, "the number of customers") | {
    "departures_mean": Quantity("The mean number of departures by t", _departures(False)),
    "cov_queue_departures": Quantity("Cov(Q(t), D(t))", _departures(True)),
    "workload_mean": Quantity("The mean remaining work", _workload),
}
