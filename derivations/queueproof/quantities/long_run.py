"""The steady state of a model whose rates vary: that of their limits, where the way there is forgotten."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import sympy as sp

from queueproof.algebra.assumptions import Assumptions
from queueproof.algebra.convolution import exponential_terms
from queueproof.algebra.linear_systems import stability_conditions
from queueproof.methods.convolving import NONE_DERIVED
from queueproof.methods.scaling import Diffusion
from queueproof.models.base import Model, Requirement, T
from queueproof.models.batch_queue import BatchQueue
from queueproof.models.batches import ByFormula, Fixed
from queueproof.models.map_queue import MapQueue
from queueproof.models.processes import JumpProcess
from queueproof.models.shot_noise import ShotNoiseNetwork
from queueproof.models.survival import Survival
from queueproof.models.validation import validate
from queueproof.notation.binding import Integral
from queueproof.notation.errors import InputError, located
from queueproof.notation.printing import as_text
from queueproof.numerics.branches import has_branches
from queueproof.numerics.cross_checks import cross_checked
from queueproof.numerics.kinks import landmarks
from queueproof.quantities.requests import Quantity, Request


def in_the_long_run(model: Model) -> Model:
    """The model with each rate at its limit: an infinite-server system forgets how it got there."""
    if T not in model.symbols:
        return model
    settled = model.mapped(lambda expr: _settled(expr) if expr.has(T) else expr)
    with located(f"{NONE_DERIVED} from the limits as t grows"):
        validate(settled.requirements())
    # A law that is given by a formula can lose mass to infinity while each of its values settles.
    shifting = any(isinstance(part, Survival | ByFormula) and T in part.symbols for part in model.parts())
    if shifting or _remembers(settled) or _starves_a_node(model, settled):
        raise InputError("the long run of this model may depend on how its rates vary with t; give a finite t")
    return settled


def long_run_requirements(
    model: Model, settled: Model, table: Mapping[str, Quantity], request: Request
) -> list[Requirement]:
    """What the limits alone do not show: that nothing of the way there lasts."""
    found = [*_without_poles(model), *_fading(settled, table, request)]
    if isinstance(settled, JumpProcess):
        problem = f"{NONE_DERIVED}: rates that vary may stir up any state, and not all of the means are stable"
        conditions = stability_conditions(Diffusion.of(settled).jacobian)
        found += [Requirement(own, "positive", problem) for own in conditions if not own.is_positive]
    return found


def _without_poles(model: Model) -> Iterator[Requirement]:
    """A pole may let in infinitely many at once."""
    for expr in (own for own in model.expressions() if own.has(T)):
        if any(own.has(T) and own.exp.is_negative and not own.base.is_positive for own in expr.atoms(sp.Pow)):
            time = sp.Dummy("s", positive=True)
            rate = expr.xreplace(dict.fromkeys(expr.free_symbols - {*model.parameters}, sp.S.One) | {T: time})
            total = Integral(rate, (time, 0, 1 + 2 * sum(map(sp.Abs, landmarks(rate, time)))))
            yield Requirement(1 + total**2, "positive", f"{NONE_DERIVED}: {as_text(expr)} has a pole with no integral")


def _fading(settled: Model, table: Mapping[str, Quantity], request: Request) -> list[Requirement]:
    """Arrivals that die out leave nothing behind only if a steady stream of them would leave a finite amount."""
    like = Request("mean", True, request.of) if {"k", "level"} & set(table[request.quantity].arguments) else request
    stream: Model
    if isinstance(settled, BatchQueue) and settled.arrival_rate * settled.batch.moment(1) == 0:
        batch = Fixed(sp.S.One) if settled.batch.moment(1) == 0 else settled.batch
        stream = replace(settled, arrival_rate=sp.S.One, batch=batch)
    elif isinstance(settled, ShotNoiseNetwork) and settled.shot_rate == 0:
        stream = replace(settled, shot_rate=sp.S.One)
    else:
        return []
    steady = table[like.quantity].derive(stream, like)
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


def _starves_a_node(model: Model, settled: Model) -> bool:
    """Other than through the rate of the shots, where jobs may stay for ever on average."""
    if not isinstance(model, ShotNoiseNetwork) or not any(isinstance(law, Survival) for law in model.nodes):
        return False
    before, after = (replace(own, shot_rate=sp.S.One).expressions() for own in (model, settled))  # type: ignore[call-arg]
    return any(new == 0 != old for old, new in zip(before, after, strict=True))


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
