"""Integrals: enclosed wherever that can be done, and otherwise estimated and marked so."""

from collections.abc import Sequence
from functools import lru_cache

import sympy as sp
from flint import acb, fmpq

from queueproof.algebra.ranges import Range, outer_range, outermost
from queueproof.notation.binding import Integral
from queueproof.numerics import periodic, special
from queueproof.numerics.branches import has_branches
from queueproof.numerics.compiler import Compiler, Evaluator, Frame
from queueproof.numerics.piecewise import Entered, Panel, Piecewise
from queueproof.numerics.quadrature import Components, Quadrature
from queueproof.numerics.sampled_integrals import SampledIntegral, is_nested
from queueproof.numerics.summands import by_summands, mixes_kinds
from queueproof.numerics.tails import Tail
from queueproof.numerics.values import (
    Mode,
    NoBound,
    Undefined,
    Unreliable,
    Value,
    ball,
    disc,
    is_finite,
    is_real,
    sign,
    size,
)

_FEWEST_PERIODS_FOLDED = 4
_ANY_SHARE = fmpq(382, 1001)


def compile_integral(node: sp.Integral, compiler: Compiler) -> Evaluator:
    if any(len(limit) != 3 for limit in node.limits):
        raise Unreliable("an integral has no limits")
    span = outer_range(node)
    term, x, low, high = span
    if low == high:
        return lambda frame: fmpq(0)
    if low == sp.oo or high == -sp.oo:
        return compiler.compile(-Integral(term, (x, high, low)))
    if low == -sp.oo:
        y = sp.Dummy(x.name, real=True)
        mirrored = Integral(span.at(-y), (y, -high if high != sp.oo else 0, sp.oo))
        return compiler.compile(mirrored + (Integral(term, (x, 0, sp.oo)) if high == sp.oo else 0))
    return _Integral(span, compiler)


class Integration:
    """The integrals of several terms, or of components made from them, over one range."""

    def __init__(self, terms: Sequence[sp.Expr], x: sp.Symbol, low: sp.Expr, high: sp.Expr, compiler: Compiler):
        self.function, self.ends = Piecewise(terms, x, compiler), (low, high)
        self.low, self.high = compiler.compile(low), None if high == sp.oo else compiler.compile(high)
        self.nested = is_nested(terms, x)
        inner = [node for node in sp.Tuple(*terms).atoms(sp.Integral) if node.has(x)]
        # A kink that moves with x would have to be found anew by halving, at the cost of an inner integral each time.
        self.moving_kinks = any(has_branches(node, x, *node.variables) for node in inner)

    def values(self, frame: Frame, components: Components | None = None) -> list[acb]:
        low, high = self.low(frame), self.high(frame) if self.high else None
        if not all(is_finite(end) for end in (low, high) if end is not None):
            raise Unreliable("a limit of an integral could not be evaluated")
        function = self.function.enter(frame)
        try:
            if self.nested and frame.meter.mode is Mode.POINT:
                self._require_bounds(function, low, high)
            return self._enclosed(function, low, high, components)
        except NoBound:
            if frame.meter.mode is not Mode.POINT:
                raise
            # For a plain integrand the lack of a bound is itself a warning.
            frame.meter.doubtful |= not self.nested and not (components and components.nested)
        try:
            return SampledIntegral(function, components).between(low, high)
        except (Undefined, ZeroDivisionError):
            raise Unreliable("an integrand has no value somewhere") from None

    def _enclosed(self, function: Entered, low: Value, high: Value | None, components: Components | None) -> list[acb]:
        if components and components.nested:
            raise NoBound("the components are integrals themselves")
        if function.meter.mode is Mode.POINT or all(_is_narrow(end) for end in (low, high) if end is not None):
            return Quadrature(function, components).between(low, high, self.ends)
        # Limits that are ranges or boxes: to their middles, and then on by the integrand's range.
        ends = [end if end is None or _is_narrow(end) else acb(ball(end).real.mid()) for end in (low, high)]
        formulas = [
            own if end is None or _is_narrow(end) else None for own, end in zip(self.ends, (low, high), strict=True)
        ]
        totals = Quadrature(function, components).between(ends[0], ends[1], (formulas[0], formulas[1]))
        for start, end in ((low, ends[0]), (ends[1], high)):
            if start is not None and end is not None and start is not end:
                heights = function.over(Panel(start, end))
                if heights is None:
                    raise Undefined
                totals = [total + height * (end - start) for total, height in zip(totals, heights, strict=True)]
        return totals

    def _require_bounds(self, function: Entered, low: Value, high: Value | None) -> None:
        """Nested work is dear, so it is enclosed only where that needs no long approach to a singular place."""
        if self.moving_kinks:
            raise NoBound("an inner integral has kinks")
        if high is None:
            Tail(function.frame, self.function.terms, self.function.x, False).survey(low)
        reach = size(high - low) if high is not None else size(low) + 1
        for end in (low, high) if high is not None and not self.function.switches else (low,):
            function.panel = Panel(end, end)
            if function.enclosed(end + disc(reach * 2.0**-40), Mode.ANALYTIC) is None:
                raise NoBound("an end is singular")


def _is_narrow(value: Value) -> bool:
    return is_real(value) and (type(value) is fmpq or value.is_exact() or value.rel_accuracy_bits() > 40)


class _Integral:
    def __init__(self, span: Range, compiler: Compiler) -> None:
        self.span = span
        self.integration = Integration([span.term], span.variable, span.low, span.high, compiler)
        powers = outermost(span.term, (sp.Pow, sp.Piecewise))
        self.divisors = sp.Tuple(
            *(own for own in powers if own.is_Pow and own.exp.is_negative and not own.has(span.variable))
        )
        self.mixes_kinds = mixes_kinds(span)
        self.may_repeat = span.term.has(sp.sin, sp.cos, sp.Mod, sp.frac, sp.floor, sp.ceiling)

    def __call__(self, frame: Frame) -> Value:
        if frame.meter.mode is Mode.POINT:
            low, high = self.integration.low(frame), self.integration.high and self.integration.high(frame)
            if not all(ball(end).imag.contains(0) for end in (low, high) if end is not None):
                return self._along_a_line(frame)
            if high is not None and ball(high - low).is_zero():
                frame.evaluate(self.divisors)  # a mean over no length is 0/0, and not 0
            elif self._cancels(frame, low + (1 if high is None else high - low) * _ANY_SHARE):
                return fmpq(0)
            if self.mixes_kinds and (total := by_summands(Integral, self.span, frame)) is not None:
                return total
            folded = self._by_periods(frame, low, high) if self.may_repeat else None
            if folded is not None:
                return folded
        return self.integration.values(frame)[0]

    def _cancels(self, frame: Frame, inside: Value) -> bool:
        """As exp(a*x) - exp(b*x) does at a = b. No quadrature reaches a relative accuracy on that."""
        if self.integration.nested or self.integration.function.switches:
            return False
        try:
            sample = ball(frame.evaluate(self.span.term, {self.span.variable: inside}))
        except (Undefined, ZeroDivisionError):
            return False
        return sample.contains(0) and frame.exact(self.span.term, self.span.variable) == 0

    def _along_a_line(self, frame: Frame) -> Value:
        if self.span.infinite:
            raise Unreliable("an integral to infinity must start on the real line")
        return frame.evaluate(_straightened(self.span))

    def _by_periods(self, frame: Frame, low: Value, high: Value | None) -> Value | None:
        found = periodic.folded(self.span)
        if found is None:
            return None
        period, whole_periods = found
        try:
            count = fmpq(-1)
            if high is not None:
                count = special.floor(acb(ball((high - low) / frame.evaluate(period)).real.lower()))
                if type(count) is not fmpq or sign(count - _FEWEST_PERIODS_FOLDED) == -1:
                    return None
            total = frame.evaluate(whole_periods, {periodic.PERIODS: count})
        except (NoBound, Undefined, ZeroDivisionError):
            return None
        term, x, start, end = self.span
        if high is not None:
            total += frame.evaluate(
                Integral(term, (x, start + periodic.PERIODS * period, end)), {periodic.PERIODS: count}
            )
        return total if self.span.term.has(sp.I) or not ball(total).imag.contains(0) else acb(ball(total).real)


@lru_cache(maxsize=64)
def _straightened(span: Range) -> sp.Expr:
    u, length = sp.Dummy("u", real=True), span.high - span.low
    return length * Integral(span.at(span.low + length * u), (u, 0, 1))
