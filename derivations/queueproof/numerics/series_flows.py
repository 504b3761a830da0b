"""Probabilities as the Taylor coefficients of a generating function that differential equations define."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp
from flint import arb, arb_series, ctx

from queueproof.numerics.compiler import Compiler, Frame
from queueproof.numerics.counts import Distribution
from queueproof.numerics.odes.elements import Element
from queueproof.numerics.odes.solving import GUARD_BITS, Lost, solved
from queueproof.numerics.odes.taylor import Tape
from queueproof.numerics.tables import MAX_COUNT, Table
from queueproof.numerics.values import Unreliable

Z = sp.Dummy("z", real=True)
_MAX_COUNT = 1_000
_HALVINGS = (0, 4, 12, 36)
_AIM_BELOW_THE_PRECISION = 10


@dataclass(frozen=True)
class Support:
    """A count is possible only on the lattice `offset + j * step` and, below `known_below`, only among `counts`."""

    step: int = 1
    offset: int = 0
    counts: tuple[int, ...] = ()
    known_below: float = 0

    def may_hold(self, k: int) -> bool:
        on_the_lattice = k >= self.offset and (k - self.offset) % self.step == 0
        return on_the_lattice and (k >= self.known_below or k in self.counts)

    @property
    def largest(self) -> float:
        return max(self.counts) if self.known_below == math.inf else math.inf


class GeneratingFlow(Distribution):
    """GeneratingFlow(trajectory, support): the trajectory starts from Z in some places, and its value is E Z**count."""

    method = "differential equations"

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self.args[0].free_symbols - {Z}

    def table(self, compiler: Compiler) -> Callable[[Frame], Table]:
        t, _, start, value, _ = self.args[0].args
        system, horizon = self.args[0].system(compiler), None if t == sp.oo else compiler.compile(t)

        def on_a_disc(frame: Frame, length: int, halvings: int) -> list[arb]:
            bits, previous, ctx.cap = ctx.prec + halvings * length, ctx.cap, length
            try:
                with ctx.workprec(bits + GUARD_BITS):
                    z = {Z: arb_series([0, arb(2) ** -halvings], prec=length)}
                    first, end = _on_series(frame, start, z), horizon and horizon(frame)
                    state = solved(system, first, end, frame, bits - _AIM_BELOW_THE_PRECISION, length)
                    (total,) = _on_series(frame, [value.expr], z | dict(zip(value.variables, state, strict=True)))
            finally:
                ctx.cap = previous
            scaled = (total.coeffs() if isinstance(total, arb_series) else [total]) + [arb(0)] * length
            return [scaled[j] * arb(2) ** (halvings * j) for j in range(length)]

        def coefficients(frame: Frame, length: int) -> list[arb]:
            """A characteristic may have a pole inside the unit disc, as with a finite source. Then z is scaled down."""
            for halvings in _HALVINGS[:-1]:
                with suppress(Lost):
                    return on_a_disc(frame, length, halvings)
            return on_a_disc(frame, length, _HALVINGS[-1])

        return lambda frame: _FlowTable(lambda length: coefficients(frame, length), self.args[1].held, t == sp.oo)


def _on_series(frame: Frame, formulas: Sequence[sp.Expr], given: dict[sp.Symbol, Element]) -> list[Element]:
    tape = Tape(frame, list(given))
    jets = [tape.of(formula) for formula in formulas]
    tape.start({x: [value] for x, value in given.items()})
    return [jet.upto(0)[0] for jet in jets]


class _FlowTable(Table):
    def __init__(self, coefficients: Callable[[int], list[arb]], support: Support, settled: bool) -> None:
        self.coefficients, self.support, self.may_tie = coefficients, support, settled
        self.known: list[arb] = []

    def upto(self, k: int) -> list[arb]:
        last = min(k, self.support.largest)
        if last > _MAX_COUNT or k > MAX_COUNT:
            raise Unreliable(f"for this family, distributions are computed for counts up to {_MAX_COUNT:,}")
        if last >= len(self.known):
            length = int(min(_MAX_COUNT, self.support.largest, max(last, 2 * len(self.known)))) + 1
            self.known = [
                value if self.support.may_hold(j) else arb(0) for j, value in enumerate(self.coefficients(length))
            ]
            if self.support.known_below == math.inf and len(self.support.counts) == 1:
                self.known = [arb(int(self.support.may_hold(j))) for j in range(length)]
        return (self.known + [arb(0)] * (k + 1 - len(self.known)))[: k + 1]

    def beyond(self, k: int) -> arb | None:
        largest = self.support.largest
        return sum(self.upto(max(k, int(largest)))[k + 1 :], arb(0)) if largest <= max(k, _MAX_COUNT) else None
