"""Markov jump processes with drift: the common form of every Markovian model here."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import sympy as sp

from queueproof.models.base import Data, Model, Requirement, nonnegative
from queueproof.models.batches import BatchLaw
from queueproof.models.laws import Law


def state(name: str) -> sp.Dummy:
    return sp.Dummy(name, real=True)


@dataclass(frozen=True)
class Transition(Data):
    """At `rate`, the states change by `jump`, which may involve independent random `draws`."""

    rate: sp.Expr
    jump: tuple[tuple[sp.Symbol, sp.Expr], ...]
    draws: tuple[tuple[sp.Symbol, Law | BatchLaw], ...] = ()

    def expect(self, polynomial: sp.Expr) -> sp.Expr:
        """The mean over the draws."""
        for symbol, law in self.draws:
            terms = sp.Poly(polynomial, symbol).terms()
            polynomial = sp.Add(*(weight * law.moment(degree) for (degree,), weight in terms))
        return polynomial


def move(rate: sp.Expr, *changes: tuple[sp.Symbol, sp.Expr | int]) -> Transition:
    """Changes to one state add up, so leaving a phase and entering it again is no change."""
    total: dict[sp.Symbol, sp.Expr] = {}
    for symbol, change in changes:
        total[symbol] = total.get(symbol, sp.S.Zero) + change
    return Transition(rate, tuple((symbol, change) for symbol, change in total.items() if change != 0))


@dataclass(frozen=True)
class JumpProcess(Model):
    """The start is the sum of `copies` independent picks from `starts`, each a probability and a vector."""

    family: ClassVar[str] = "jump_process"
    states: tuple[sp.Symbol, ...]
    transitions: tuple[Transition, ...]
    starts: tuple[tuple[sp.Expr, tuple[sp.Expr, ...]], ...]
    drift: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()
    copies: sp.Expr = sp.S.One

    @property
    def initial_mean(self) -> list[sp.Expr]:
        return [self.copies * sp.Add(*(p * start[i] for p, start in self.starts)) for i in range(len(self.states))]

    def counts(self, symbol: sp.Symbol) -> bool:
        """Whether this state only ever takes whole values."""
        index = self.states.index(symbol)
        changes = [change for transition in self.transitions for own, change in transition.jump if own == symbol]
        values = [*changes, *(start[index] for _, start in self.starts)]
        return dict(self.drift).get(symbol, 0) == 0 and all(value.is_integer for value in values)

    def requirements(self) -> Iterator[Requirement]:
        """A rate must not be negative at the start, nor where a count that it falls with runs out."""
        for number, transition in enumerate(self.transitions, 1):
            for _, start in self.starts:
                at_start = transition.rate.xreplace(
                    {x: self.copies * v for x, v in zip(self.states, start, strict=True)}
                )
                yield nonnegative(at_start, f"transition {number}: the rate, in the initial state,")
            for _, law in transition.draws:
                yield from (requirement.under(f"transition {number}") for requirement in law.requirements())


def starting_at(*values: sp.Expr | int) -> tuple[tuple[sp.Expr, tuple[sp.Expr, ...]], ...]:
    return ((sp.S.One, tuple(map(sp.S, values))),)
