"""From a model and a request to a formula."""

from collections.abc import Collection
from dataclasses import replace

from queueproof.algebra.polynomials import TooLarge
from queueproof.models.base import Model, T
from queueproof.models.batch_queue import BatchQueue
from queueproof.models.map_queue import MapQueue
from queueproof.models.processes import JumpProcess
from queueproof.models.shot_noise import ShotNoiseNetwork
from queueproof.models.tandem import Tandem
from queueproof.notation.errors import InputError
from queueproof.notation.files import choice
from queueproof.quantities import batch, markov, shot_noise, tandem
from queueproof.quantities.long_run import in_the_long_run, long_run_requirements
from queueproof.quantities.requests import ARGUMENTS, Formula, Quantity, Request

_BY_FAMILY = {
    "batch": batch.QUANTITIES,
    "tandem": tandem.QUANTITIES,
    "map": markov.MAP_QUANTITIES,
    "shot_noise": shot_noise.QUANTITIES,
    "jump_process": markov.PROCESS_QUANTITIES,
}


def quantity_table(model: Model) -> dict[str, Quantity]:
    if isinstance(model, Tandem) and model.variant != "product_form":
        from queueproof.quantities.tandem_chains import CHAIN_QUANTITIES  # SciPy is slow to import

        return CHAIN_QUANTITIES
    return _BY_FAMILY[model.family]


def quantity_named(model: Model, name: str) -> tuple[str, Quantity]:
    kind = f"quantity of a {getattr(model, 'variant', '')} {model.family} model".replace("  ", " ")
    name = choice(kind, name, quantity_table(model))
    return name, quantity_table(model)[name]


def parts_of(model: Model) -> list[str]:
    """What `of` can name."""
    if isinstance(model, JumpProcess):
        return [state.name for state in model.states]
    count = (
        len(model.nodes)
        if isinstance(model, Tandem | ShotNoiseNetwork)
        else len(model.S)
        if isinstance(model, MapQueue)
        else 1
    )
    return [str(number) for number in range(1, count + 1)]


def has_time(model: Model) -> bool:
    return not isinstance(model, Tandem)


def refuse_shared_names(model: Model, quantity: str, arguments: Collection[str]) -> None:
    for name in (symbol.name for symbol in model.parameters):
        if name in arguments:
            raise InputError(f"{quantity} takes the argument {name}, which is also a parameter here; rename that")


def formula_for(model: Model, request: Request) -> Formula:
    name, quantity = quantity_named(model, request.quantity)
    request = replace(request, quantity=name, steady=request.steady and has_time(model))
    if request.order is not None and not quantity.ordered:
        raise InputError(f"{name} takes no order")
    if isinstance(model, BatchQueue):
        request.picked(["1"], quantity.nodes, "node")
    refuse_shared_names(model, name, quantity.arguments)
    timed = ("t",) * (has_time(model) and not request.steady)
    try:
        subject = in_the_long_run(model) if request.steady else model
        derivation = quantity.derive(subject, request)
    except TooLarge:
        raise InputError(f"{name} cannot be derived here: it needs polynomials of too high a degree") from None
    if request.steady and (T in model.symbols or getattr(model, "q0", 0) != 0):
        further = long_run_requirements(model, subject, quantity_table(model), request)
        derivation = replace(derivation, requirements=(*derivation.requirements, *further))
    return Formula(request, quantity.meaning, derivation, tuple(ARGUMENTS[a] for a in (*timed, *quantity.arguments)))
