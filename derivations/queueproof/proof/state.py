"""A proof in the making. Each step is put to the kernel at once, so a wrong guess goes no further."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import sympy as sp
from sympy.logic.boolalg import Boolean

from queueproof.algebra.assumptions import Assumptions
from queueproof.kernel.checker import applied
from queueproof.kernel.context import Context
from queueproof.kernel.encoding import encoded
from queueproof.kernel.functions import adopted
from queueproof.kernel.goals import Goal
from queueproof.kernel.terms import Binder, LimitOf, Refused, SlopeOf, is_infinite
from queueproof.notation.domains import Domain

Proof = tuple[dict[str, Any], ...]
Script = Callable[..., "State"]  # of one state; a lambda binds its loop variables as defaults


class Prover(Protocol):
    wanted: list[Boolean]  # conditions that were not shown, and may be worth a split into cases
    # How many of these are under way, so that none goes on for ever.
    inductions: int
    transformations: int
    has_exchanged: bool

    def prove(self, goal: Goal) -> Proof: ...

    def noted(self, refusal: Refused) -> None: ...

    def stepped(self) -> None: ...

    def goes_far(self) -> None: ...


class Disproved(Refused):
    """A sample shows that the goal is false."""


class Site(NamedTuple):
    node: Any
    context: Context
    path: tuple[int, ...]


def facts_of(context: Context) -> tuple[Boolean, ...]:
    return tuple(fact for fact, _ in context.chain())


def domain_in(context: Context, x: sp.Symbol) -> Domain:
    return Assumptions.of({}, [fact for fact in facts_of(context) if fact.free_symbols == {x}]).domain(x)


def sites(expr: sp.Basic, context: Context, path: tuple[int, ...] = ()) -> Iterator[Site]:
    """Every part that a rule can reach, inner ones first."""
    if isinstance(expr, sp.Piecewise):
        for i, (value, _, inside) in enumerate(context.branches(expr)):
            yield from sites(value, inside, (*path, i, 0))
    elif isinstance(expr, Binder) and not isinstance(expr, LimitOf | SlopeOf):
        if expr.variable.name not in {x.name for x in context.variables}:
            yield from sites(expr.term, context.within(expr), (*path, 0))
    elif not isinstance(expr, Binder):
        for i, part in enumerate(expr.args):
            yield from sites(part, context, (*path, i))
    if isinstance(expr, sp.Expr) and not expr.is_Atom and not is_infinite(expr):
        yield Site(expr, context, path)


@dataclass(frozen=True)
class State:
    prover: Prover
    open_goal: Goal | None
    steps: Proof = ()
    last: Any = None  # what the last rewriting put in

    @property
    def goal(self) -> Goal:
        if self.open_goal is None:
            raise Refused("the goal is closed")
        return self.open_goal

    expr = property(lambda self: self.goal.expr)
    context = property(lambda self: self.goal.context)

    def sites(self, kind: Any = sp.Expr) -> list[Site]:
        return [site for site in sites(self.expr, self.context) if isinstance(site.node, kind)]

    def step(self, rule: str, *arguments: Any, at: tuple[int, ...] = (), by: Script | None = None) -> "State":
        """Its premises are proved by this script, or else by the search."""
        self.prover.stepped()
        written = [encoded(own if isinstance(own, str) else adopted(sp.sympify(own, strict=True))) for own in arguments]
        remaining, line = applied(self.goal, rule, at, written)
        premises = [
            list(by(State(self.prover, own)).finished() if by else self.prover.prove(own)) for own in remaining[:-1]
        ]
        step = {"rule": rule, "at": list(at), "with": written, "premises": premises}
        steps = (*self.steps, {key: value for key, value in step.items() if value})
        return replace(self, open_goal=remaining[-1] if remaining else None, steps=steps, last=line.after)

    def find(self, node: sp.Expr, near: Site | None = None) -> Site:
        """Where this part stands now, in the same context as `near`."""
        facts = facts_of(near.context if near else self.context)
        found = [site for site in self.sites(type(node)) if site.node == node]
        for site in sorted(found, key=lambda own: facts_of(own.context) != facts):
            return site
        raise Refused("that part is gone")

    def on(self, site: Site, rule: str, *arguments: Any, by: Script | None = None) -> "State":
        return self.step(rule, *arguments, at=site.path, by=by)

    def finished(self) -> Proof:
        return self.steps if self.open_goal is None else (*self.steps, *self.prover.prove(self.goal))

    def closed(self) -> "State":
        return replace(self, open_goal=None, steps=self.finished())

    def attempt(self, script: Script, is_decisive: bool = False) -> "State | None":
        try:
            return script(self)
        except Refused as refusal:
            if is_decisive and isinstance(refusal, Disproved):
                raise
            self.prover.noted(refusal)
        except GIVING_UP:
            pass
        return None


# How SymPy says that it cannot carry out a guess.
GIVING_UP = (
    ArithmeticError,
    AttributeError,
    NotImplementedError,
    RecursionError,
    TypeError,
    ValueError,
    sp.polys.polyerrors.BasePolynomialError,
)


def by_algebra(state: State) -> State:
    return (state.step("values") if state.goal.is_a_pair else state).step("normal")


def varies(expr: sp.Basic, x: sp.Symbol) -> bool:
    return x in expr.free_symbols
