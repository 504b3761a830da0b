"""Sums and products, finite or not. A series stops only on a bound for all that is left."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property, lru_cache

import sympy as sp
from flint import acb, arb, ctx, fmpq

from queueproof.algebra.periods import period_of
from queueproof.algebra.ranges import Range, outer_range
from queueproof.notation.binding import Product, Sum
from queueproof.numerics.adaptive import Part, goal, total_of
from queueproof.numerics.compiler import Compiler, Evaluator, Frame
from queueproof.numerics.sampled_series import SampledSeries
from queueproof.numerics.scales import LEAST_START
from queueproof.numerics.summands import by_summands
from queueproof.numerics.tails import Tail
from queueproof.numerics.values import (
    Diverges,
    Mode,
    NoBound,
    TooCostly,
    Undefined,
    Unreliable,
    Value,
    ball,
    hull,
    is_real,
    size,
    whole,
)
from queueproof.numerics.waves import Waves, pure_waves

_BLOCK = 32  # terms that are added one by one
_LONG_BLOCK = 2_000  # worth trying as the difference of two tails
_FIRST_BLOCKS = 4  # after which the tail is bounded even though the terms still matter
_MOST_RESIDUES = 64
_FURTHEST, _LATEST_ROUGH_TAIL = 2**70, 2**14
Term = Callable[[Value], Value]


def compile_sum(node: sp.Expr, compiler: Compiler) -> Evaluator:
    span = outer_range(node)
    term, k, low, high = span
    if not span.infinite:
        return _finite(span, compiler, isinstance(node, sp.Product))
    if isinstance(node, sp.Product):
        return _infinite_product(span, compiler)
    if low == sp.oo or high == -sp.oo:
        return lambda frame: fmpq(0)
    if low == -sp.oo:
        j = sp.Dummy(k.name, integer=True)
        mirrored = Sum(span.at(-j), (j, -high if high != sp.oo else 1, sp.oo))
        return compiler.compile(mirrored + (Sum(term, (k, 0, sp.oo)) if high == sp.oo else 0))
    first, loop = compiler.compile(low), compiler.loop(term, k)
    return lambda frame: _series(span, frame, loop.enter(frame), _bound(first(frame)))


def _bound(value: Value) -> int:
    number = whole(value)
    if number is None:
        raise NoBound("the bound of a sum is not a whole number")
    return number


def _finite(span: Range, compiler: Compiler, multiply: bool) -> Evaluator:
    """A range that runs backwards is empty."""
    low, high, loop = compiler.compile(span.low), compiler.compile(span.high), compiler.loop(span.term, span.variable)

    def evaluate(frame: Frame) -> Value:
        indices = range(_bound(low(frame)), _bound(high(frame)) + 1)
        frame.meter.spend(max(0, indices.stop - indices.start - 1))
        term, total = loop.enter(frame), fmpq(int(multiply))
        for k in indices:
            total = total * term(fmpq(k)) if multiply else total + term(fmpq(k))
            if type(total) is fmpq and total.height_bits() > 32 * ctx.prec:
                total = ball(total)
        return total

    return evaluate


def _infinite_product(span: Range, compiler: Compiler) -> Evaluator:
    """The first factors are multiplied, since one may be zero; the rest go through their logarithms."""
    term, k, low, high = span
    if high != sp.oo or low.is_infinite:
        raise Unreliable("an infinite product must run upwards from a finite index")
    head = compiler.compile(Product(term, (k, low, low + 19)))
    logs = compiler.compile(Sum(sp.log(term), (k, low + 20, sp.oo)))

    def evaluate(frame: Frame) -> Value:
        first = head(frame)
        try:
            return first if ball(first).is_zero() else first * ball(logs(frame)).exp()
        except (Diverges, Undefined):
            raise Unreliable("an infinite product tends to zero or diverges") from None

    return evaluate


def _series(span: Range, frame: Frame, term: Term, start: int) -> Value:
    """A tight enclosure, of the whole or of each summand; else an estimate, which a rough enclosure must bear out."""
    if span.term.is_Add and (total := by_summands(Sum, span, frame)) is not None:
        return total
    series, rough = _Series(span, frame, term), None
    try:
        rough = series.from_index(start)
        if not series.is_rough:
            return rough
    except NoBound:
        if frame.meter.mode is not Mode.POINT:
            raise
    if not span.term.is_Add and (total := by_summands(Sum, span, frame)) is not None:
        return total
    if rough is None:
        return SampledSeries(span, frame, term).from_index(start)
    meter, marks = frame.meter, (frame.meter.estimated, frame.meter.doubtful)
    with suppress(Unreliable):
        estimate = SampledSeries(span, frame, term).from_index(start)
        if estimate.overlaps(rough) and not meter.doubtful:
            return estimate
    meter.estimated, meter.doubtful = marks
    return rough


class _Series:
    """Blocks of terms are bounded as a whole, so a long run of zeros or a distant peak costs little."""

    def __init__(self, span: Range, frame: Frame, term: Term) -> None:
        self.span, self.frame, self.meter, self.term = span, frame, frame.meter, term
        self.tail = Tail(frame, [span.term], span.variable, summed=True)
        self._ranges_work, self.is_rough = True, False

    def from_index(self, start: int) -> acb:
        parts, mass = [], arb(0)
        for _ in range(_FIRST_BLOCKS):
            parts.append(self._one_by_one(start, start + _BLOCK))
            latest, start = (parts[-1].masses or [arb(0)])[0], start + _BLOCK
            mass += latest
            if latest < mass * goal(self.meter):
                break
        if start < LEAST_START:
            parts.append(self._block(start, _BLOCK))
            start = _BLOCK
        return total_of([*parts, self._rest(start)], 1, self.meter)[0]

    def _one_by_one(self, first: int, stop: int) -> Part:
        values = [ball(self.term(fmpq(k))) for k in range(first, stop)]
        total = sum(values, acb(0))
        if not total.is_finite():
            raise Unreliable("a term of a series could not be evaluated")
        return Part([total], masses=[sum(map(size, values), arb(0))])

    def _block(self, first: int, stop: int) -> Part:
        if stop - first <= _BLOCK:
            return self._one_by_one(first, stop)

        def improve(allowed: list[arb]) -> list[Part]:
            ends = [self.tail.attempt(fmpq(k)) for k in (first, stop) if stop - first > _LONG_BLOCK and first >= _BLOCK]
            if len(ends) == 2 and ends[0] and ends[1]:
                between = ends[0][0] - ends[1][0]
                if between.rad() <= allowed[0] + between.abs_lower() * goal(self.meter):
                    return [Part([between])]
            return [self._block(first, (first + stop) // 2), self._block((first + stop) // 2, stop)]

        return Part(self._range(first, stop), improve)

    def _range(self, first: int, stop: int) -> list[acb] | None:
        wide = Mode.ANALYTIC if self.meter.mode is Mode.ANALYTIC else Mode.RANGE
        try:
            if self._ranges_work:
                return [ball(self.meter.under(wide, self.term, hull(fmpq(first), fmpq(stop - 1)))) * (stop - first)]
        except TooCostly:
            raise
        except ArithmeticError as failure:
            self._ranges_work = not isinstance(failure, Unreliable)
        return None

    def _rest(self, start: int) -> Part:
        try:
            values = self.tail.beyond(fmpq(start))
        except NoBound:
            if self._waves is None:
                raise
            values = None

        def improve(allowed: list[arb]) -> Iterator[Part]:
            summed = self._by_waves(start, allowed[0])
            if summed is not None:
                yield summed
            elif self._is_too_slow(start, values, allowed[0]):
                self.is_rough = True
                yield Part(values)
            else:
                yield from (self._block(start, 2 * start), self._rest(2 * start))

        if start > _FURTHEST and values is None:
            raise TooCostly("a series changes its behaviour too far out")
        return Part(values, improve if start <= _FURTHEST else None)

    def _by_waves(self, start: int, allowed: arb) -> Part | None:
        period = _period(self.span)
        if self.meter.mode is not Mode.POINT or start < 2 * ctx.prec * period:
            return None
        first = -(-start // period)
        rest = self._waves.beyond(first, allowed) if self._waves else None
        if rest is None:
            return None
        head = sum((ball(self.term(fmpq(k))) for k in range(start, first * period)), acb(0))
        is_a_real_series = is_real(self.term(fmpq(start))) and not self.span.term.has(sp.I) and rest.imag.contains(0)
        return Part([head + (acb(rest.real) if is_a_real_series else rest)])

    def _is_too_slow(self, start: int, values: list[acb] | None, allowed: arb) -> bool:
        """A power's tail that no formula takes over would be summed for ever, so a rough bound must do."""
        if self.meter.mode is not Mode.POINT or start <= 8 * ctx.prec or not self._is_slow:
            return False
        known_roughly = values is not None and values[0].rad() * goal(self.meter) * 16 < allowed
        return known_roughly or start > _LATEST_ROUGH_TAIL

    @cached_property
    def _is_slow(self) -> bool:
        return not (self._waves and self._waves.have_envelopes()) and not self.tail.falls_like(power=-8)

    @cached_property
    def _waves(self) -> Waves | None:
        if self.meter.mode is not Mode.POINT:
            return None
        k, period = self.span.variable, _period(self.span)
        if period > 1 and not self.tail.falls_like(power=0):  # only then may the terms be taken in groups
            return None
        grouped = sp.Add(*(self.span.at(period * k + residue) for residue in range(period)))
        waves = Waves(self.frame, pure_waves(grouped, k), k, summed=True)
        return waves if waves.converge(fmpq(0)) else None


@lru_cache(maxsize=256)
def _period(span: Range) -> int:
    """After which floors and remainders in the terms repeat themselves."""
    k, steps = span.variable, span.term.atoms(sp.floor, sp.ceiling, sp.Mod, sp.frac)
    repeating = [node if isinstance(node, sp.Mod | sp.frac) else sp.frac(node.args[0]) for node in steps]
    periods = [period_of(node, k) for node in repeating]
    period = math.lcm(*(abs(own.p) for own in periods if own is not None and own.is_Rational))
    return period if period <= _MOST_RESIDUES else 1
