"""Markov jump processes with drift: the common form of every Markovian model here."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import sympy as sp

from queueproof.algebra.polynomials import linear_in
from queueproof.models.base import Data, Model, Requirement, T, nonnegative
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

    def steps(self, x: sp.Symbol) -> list[sp.Expr]:
        """The changes that it can make to a state. A size with no list of values stands as a positive symbol."""
        found = [sp.S(dict(self.jump).get(x, 0))]
        for draw, law in self.draws:
            if isinstance(law, BatchLaw):
                sizes = [size for size, _ in law.atoms or [(sp.Dummy(integer=True, positive=True), 1)]]
                found = list(dict.fromkeys(step.xreplace({draw: size}) for step in found for size in sizes))
        return found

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
        whole = {symbol: sp.Dummy(integer=True)}
        return dict(self.drift).get(symbol, 0) == 0 and all(value.xreplace(whole).is_integer for value in values)

    def requirements(self) -> Iterator[Requirement]:
        """Those that can be stated of the parameters. Given numbers, `reach` searches the states as well."""
        for number, transition in enumerate(self.transitions, 1):
            for _, start in self.starts:
                at_start = transition.rate.xreplace(
                    {x: self.copies * v for x, v in zip(self.states, start, strict=True)}
                )
                yield nonnegative(at_start, f"transition {number}: the rate, in the initial state,")
            for _, law in transition.draws:
                yield from (requirement.under(f"transition {number}") for requirement in law.requirements())
            yield from self._over_the_states(transition, f"transition {number}: the rate")

    def _over_the_states(self, transition: Transition, name: str) -> Iterator[Requirement]:
        """For a rate that is a straight line in one state, which a jump raises."""
        involved = [x for x in self.states if transition.rate.has(x)]
        line = linear_in(transition.rate, involved[0]) if len(involved) == 1 and len(self.starts) == 1 else None
        if line is None or self.drift:
            return
        (x,), (slope, intercept) = involved, line
        raising = [own for own in self.transitions if sp.S(dict(own.jump).get(x, 0)).is_positive]
        if any(own.rate.is_positive and not own.rate.has(T) for own in raising):  # so x has no bound
            yield nonnegative(slope, f"{name}, as {x.name} grows,")
        elif raising == [transition] and slope.is_negative and not transition.rate.has(T) and not transition.draws:
            room = -intercept / slope - self.initial_mean[self.states.index(x)]
            problem = f"{name} must not be negative, so it must fall to 0 after a whole number of its own jumps"
            yield Requirement(room / dict(transition.jump)[x], "whole", problem)

    def on_its_lattice(self) -> tuple["JumpProcess", list[int], list[int]]:
        """The process of the y with x = offset + step * y, and the steps and the offsets.

        Where a state falls by 2 at a rate that vanishes at 0, y is what falls by 1.
        """
        steps, offsets = zip(*map(self._lattice, self.states), strict=True)
        old = {x: offset + step * x for x, step, offset in zip(self.states, steps, offsets, strict=True)}
        scale = dict(zip(self.states, steps, strict=True))
        transitions = tuple(
            replace(own, rate=own.rate.xreplace(old), jump=tuple((x, change / scale[x]) for x, change in own.jump))
            for own in self.transitions
        )
        starts = tuple(
            (p, tuple((value - offset) / step for value, step, offset in zip(start, steps, offsets, strict=True)))
            for p, start in self.starts
        )
        drift = tuple((x, speed.xreplace(old)) for x, speed in self.drift)
        return replace(self, transitions=transitions, starts=starts, drift=drift), list(steps), list(offsets)

    def _lattice(self, x: sp.Symbol) -> tuple[int, int]:
        moves = [(own.rate, dict(own.jump)[x]) for own in self.transitions if dict(own.jump).get(x, 0) != 0]
        start = self.initial_mean[self.states.index(x)]
        if not (moves and self.counts(x) and len(self.starts) == 1 and self.copies == 1):
            return 1, 0
        lines = [linear_in(own.rate, x) for own in self.transitions if not all(s.is_nonnegative for s in own.steps(x))]
        floors = {sp.cancel(-line[1] / line[0]) for line in lines if line and line[0] != 0}
        offset = floors.pop() if len(floors) == 1 else start if not lines else sp.S.Zero
        if not offset.is_Integer:
            return 1, 0
        step = math.gcd(*(int(change) if change.is_Integer else 1 for _, change in moves))
        return (step if ((start - offset) / step).is_integer else 1), int(offset)


def starting_at(*values: sp.Expr | int) -> tuple[tuple[sp.Expr, tuple[sp.Expr, ...]], ...]:
    return ((sp.S.One, tuple(map(sp.S, values))),)
