"""From a model and a request to a formula."""

from dataclasses import replace

import sympy as sp

from queueproof.algebra.assumptions import Assumptions
from queueproof.algebra.convolution import exponential_terms
from queueproof.algebra.polynomials import TooLarge
from queueproof.methods.convolving import NONE_DERIVED
from queueproof.methods.scaling import Diffusion
from queueproof.models.base import Model, Requirement, T
from queueproof.models.batch_queue import BatchQueue
from queueproof.models.map_queue import MapQueue
from queueproof.models.processes import JumpProcess
from queueproof.models.shot_noise import ShotNoiseNetwork
from queueproof.models.survival import Survival
from queueproof.models.tandem import Tandem
from queueproof.models.validation import validate
from queueproof.notation.errors import InputError, located
from queueproof.notation.files import choice
from queueproof.notation.printing import as_text
from queueproof.numerics.branches import has_branches
from queueproof.quantities import batch, markov, shot_noise, tandem
from queueproof.quantities.requests import ARGUMENTS, Formula, Quantity, Request
from queueproof.verify.proof.sampling import cross_checked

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


def formula_for(model: Model, request: Request) -> Formula:
    name, quantity = quantity_named(model, request.quantity)
    request = replace(request, quantity=name, steady=request.steady and has_time(model))
    if request.order is not None and not quantity.ordered:
        raise InputError(f"{name} takes no order")
    if isinstance(model, BatchQueue):
        request.picked(["1"], quantity.nodes, "node")
    for symbol in model.parameters:
        if symbol.name in quantity.arguments:
            raise InputError(f"{name} takes the argument {symbol.name}, which is also a parameter here; rename that")
    timed = ("t",) * (has_time(model) and not request.steady)
    try:
        derivation = quantity.derive(in_the_long_run(model) if request.steady else model, request)
    except TooLarge:
        raise InputError(f"{name} cannot be derived here: it needs polynomials of too high a degree") from None
    if request.steady and (T in model.symbols or getattr(model, "q0", 0) != 0):
        derivation = replace(derivation, requirements=(*derivation.requirements, *_fading(model, quantity, request)))
    return Formula(request, quantity.meaning, derivation, tuple(ARGUMENTS[a] for a in (*timed, *quantity.arguments)))


def in_the_long_run(model: Model) -> Model:
    """The model with each rate at its limit: an infinite-server system forgets how it got there."""
    if T not in model.symbols:
        return model
    settled = model.mapped(lambda expr: _settled(expr) if expr.has(T) else expr)
    with located(f"{NONE_DERIVED} from the limits as t grows"):
        validate(settled.requirements())
    shifting = isinstance(model, BatchQueue) and isinstance(model.service, Survival) and T in model.service.symbols
    if shifting or _remembers(settled):
        raise InputError("the long run of this model may depend on how its rates vary with t; give a finite t")
    return settled


def _fading(model: Model, quantity: Quantity, request: Request) -> list[Requirement]:
    """Arrivals that die out leave nothing behind only if a steady stream of them would leave a finite amount."""
    settled = in_the_long_run(model)
    key = "arrival_rate" if isinstance(model, BatchQueue) else "shot_rate"
    if getattr(settled, key, None) != 0:
        return []
    like = Request("mean", True, request.of) if {"k", "level"} & set(quantity.arguments) else request
    steady = quantity_table(model)[like.quantity].derive(replace(settled, **{key: sp.S.One}), like)
    problem = f"{NONE_DERIVED}: the arrivals die out, but customers stay so long that some may remain"
    return [Requirement(1 + steady.expr**2, "positive", problem), *steady.requirements]


def _remembers(model: Model) -> bool:
    if isinstance(model, ShotNoiseNetwork):
        return (sp.eye(len(model.nodes)) - sp.Matrix(model.routing)).det() == 0
    if isinstance(model, MapQueue):
        return (sp.Matrix(model.D0) + sp.Matrix(model.D1)).rank() < len(model.D0) - 1 or sp.Matrix(model.S).det() == 0
    if isinstance(model, JumpProcess):
        limit = Diffusion.of(model)
        jacobian = limit.jacobian
        return has_branches(limit.drift, *model.states) or jacobian.has(*model.states) or sp.expand(jacobian.det()) == 0
    return False


def _settled(expr: sp.Expr) -> sp.Expr:
    def last_branch(condition: sp.Rel) -> sp.Basic:
        gap = _limit(condition.lhs - condition.rhs)
        return condition if gap is None or not gap.is_extended_nonzero else condition.func(gap, 0)

    kinks = sp.Min | sp.Max | sp.Abs | sp.Heaviside | sp.sign
    simpler = expr.replace(lambda node: isinstance(node, kinks) and node.has(T), _in_the_end)
    simpler = simpler.replace(lambda node: isinstance(node, sp.Rel) and node.has(T), last_branch)
    terms = exponential_terms(simpler, T)
    if terms is not None and all(key == (0, 0) or sp.re(key[1]).is_positive for key in terms):
        return terms.get((0, sp.S.Zero), sp.S.Zero)
    limit = _limit(simpler) if terms is None and not simpler.has(sp.Piecewise) else None
    if limit is None or limit.has(sp.oo, -sp.oo):
        raise InputError(f"{NONE_DERIVED}: {as_text(expr)} is not seen to settle as t grows")
    return limit


def _in_the_end(kink: sp.Expr) -> sp.Expr:
    """The branch that it keeps from some time on, if that can be shown."""
    first, *rest = kink.args
    other = kink.func(*rest) if isinstance(kink, sp.Min | sp.Max) else sp.S.Zero
    other = _in_the_end(other) if isinstance(other, sp.Min | sp.Max) else other
    gap = _limit(first - other)
    if gap is None or not (gap.is_extended_positive or gap.is_extended_negative):
        return kink
    if isinstance(kink, sp.Min | sp.Max):
        return first if bool(gap.is_extended_positive) == isinstance(kink, sp.Max) else other
    return first * sp.sign(gap) if isinstance(kink, sp.Abs) else kink.func(sp.sign(gap))


def _limit(expr: sp.Expr) -> sp.Expr | None:
    if expr.has(sp.Mod, sp.frac, sp.floor, sp.ceiling):
        return None
    try:
        limit = sp.limit(expr, T, sp.oo)
    except (NotImplementedError, ValueError, TypeError):
        return None
    if limit.has(sp.Limit, sp.AccumBounds, sp.nan, sp.zoo, T):
        return None
    return limit if limit.is_infinite or cross_checked(sp.Limit(expr, T, sp.oo), limit, Assumptions()) else None
