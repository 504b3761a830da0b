"""Enclosures of integrals, of one function or of many at once.

Every part of the range is accepted on a bound that covers all of it: the range of the integrand, the error of a
Gauss rule from a bound on a complex box, or an expansion at a singular end or at infinity. Kinks and jumps are cut
out where they matter, so a stretch that adds nothing costs one evaluation.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import sympy as sp
from flint import acb, arb, ctx, fmpq

from queueproof.numerics import gauss
from queueproof.numerics.adaptive import Part, goal, total_of
from queueproof.numerics.isolation import Stretch, middle
from queueproof.numerics.kinks import landmarks
from queueproof.numerics.piecewise import Entered, Panel
from queueproof.numerics.scales import LEAST_START
from queueproof.numerics.tails import Tail
from queueproof.numerics.values import (
    Mode,
    NoBound,
    Undefined,
    Value,
    ball,
    disc,
    is_finite,
    is_real,
    log2,
    rational,
    sign,
    size,
    widened,
)
from queueproof.numerics.waves import Waves, pure_waves

_FIRST_ELLIPSE, _SMALLER_ELLIPSE, _LARGER_ELLIPSES = 4.0, 2.5, (16.0, 256.0)
_FEW_NODES = 8
_LONGEST_STRIDE = 256  # by which a panel at a singular end or at infinity shrinks in one step
_MOST_BLIND_SPOTS = 8
_DEPTH_OF_A_SINGULAR_SWITCH = 12
_FAR = sp.Dummy("y", positive=True)


@dataclass(frozen=True)
class Components:
    """Many integrands, made from the terms by arithmetic that works on balls and on expansions alike.

    `bound` gives, from the terms on a complex box, bounds on the sizes of their analytic continuations.
    """

    length: int
    combine: Callable[[list[Any]], Sequence[Any]]
    bound: Callable[[list[Value]], Sequence[arb]]
    nested: bool = False  # they are integrals themselves, and have no such bound


class End(NamedTuple):
    """A place where the integrand may be singular, as a formula so that it cancels exactly."""

    place: sp.Expr
    inwards: int
    stride: int = 4


@dataclass(frozen=True)
class _Cell:
    panel: Panel
    left: End | None = None
    right: End | None = None
    depth: int = 0


class Quadrature:
    def __init__(self, function: Entered, components: Components | None = None) -> None:
        self.function, self.frame, self.meter, self.components = function, function.frame, function.meter, components
        self.terms, self.x = function.compiled.terms, function.compiled.x
        self.length = components.length if components else len(self.terms)
        self.bits, self.share = ctx.prec, goal(self.meter)
        self._blind_spots = 0
        self._near_ends: dict[tuple[sp.Expr, int], Tail | None] = {}

    def between(self, low: Value, high: Value | None, ends: tuple[sp.Expr | None, sp.Expr | None]) -> list[acb]:
        """None is infinity. `ends` are the formulas of the two limits."""
        if high is not None and sign(high - low) == -1:
            return [-value for value in self.between(high, low, (ends[1], ends[0]))]
        if high is not None and ball(high - low).is_zero():
            return [acb(0)] * self.length
        left, right = (None if end is None else End(end, way) for end, way in zip(ends, (1, -1), strict=True))
        if high is not None:
            parts = [self._part(_Cell(Panel(low, high), left, right))]
        else:
            start = max(LEAST_START, 2 * int(rational(ball(low).real.upper()).ceil()))
            tail = Tail(self.frame, self.terms, self.x, False, self.components.combine if self.components else None)
            parts = [self._part(_Cell(Panel(low, fmpq(start)), left)), self._to_infinity(tail, start, 4)]
        return total_of(parts, self.length, self.meter)

    def _to_infinity(self, tail: Tail, start: int, stride: int, by_waves: Waves | None = None) -> Part:
        try:
            values = tail.beyond(fmpq(start))
        except NoBound:
            by_waves, values = self._converging_waves(start), None
            if by_waves is None:
                raise

        def improve(allowed: list[arb]) -> Iterator[Part]:
            waves = by_waves or (self._converging_waves(start) if start > LEAST_START else None)
            turned = waves.beyond(start, allowed[0]) if waves else None
            if turned is not None:
                yield Part([acb(turned.real) if self._is_real_at(start) else turned])
                return
            step = 4 if waves else stride
            yield self._part(_Cell(Panel(fmpq(start), fmpq(start * step))))
            yield self._to_infinity(tail, start * step, min(step**2, _LONGEST_STRIDE), waves)

        return Part(values, improve if start.bit_length() < 8 * self.bits + 400 else None)

    def _converging_waves(self, start: int) -> Waves | None:
        return self._waves if self._waves is not None and self._waves.converge(fmpq(start)) else None

    @cached_property
    def _waves(self) -> Waves | None:
        plain = self.length == 1 and not self.components and self.meter.mode is Mode.POINT
        if not plain or self.function.compiled.switches or not self.terms[0].has(sp.sin, sp.cos, sp.I):
            return None
        pieces = pure_waves(self.terms[0], self.x)
        return Waves(self.frame, pieces, self.x, summed=False) if len(pieces) > 1 or self.terms[0].has(sp.I) else None

    def _is_real_at(self, place: int) -> bool:
        return is_real(self.function.at(acb(place, 0) + acb(1) / 3)[0])

    def _precision(self, panel: Panel) -> Any:
        """Terms cancel more near a point, or far out, in step with the number of halvings that it took to get there."""
        width, place = log2(size(panel.high - panel.low)), log2(size(panel.high))
        extra = max(0.0, -width, place, place - width) if abs(width) < 1e6 else 0
        return ctx.workprec(self.bits + 32 * int(extra // 24))

    def _combined(self, terms: list[Value] | None) -> Sequence[Value] | None:
        if terms is None or self.components is None:
            return terms
        try:
            return self.components.combine(terms)
        except (Undefined, ZeroDivisionError):
            return None

    def _part(self, cell: _Cell) -> Part:
        panel = cell.panel
        with self._precision(panel):
            heights = self._combined(self.function.over(panel))
            values = None if heights is None else [ball(height) * (panel.high - panel.low) for height in heights]
            end = self._singular_end(cell, only_if_known=True)
            if end is not None:
                values = _tighter(values, self._near(end, panel))
        ordered = sign(panel.high - panel.low) == 1
        blurred = ball(panel.high - panel.low).rel_accuracy_bits() < min(self.bits // 2, 40) or panel.sliver
        if (blurred and values is not None) or not ordered or cell.depth > 4 * self.bits + 400:
            return Part(values)
        return Part(values, partial(self._improved, cell))

    def _improved(self, cell: _Cell, allowed: list[arb]) -> list[Part]:
        with self._precision(cell.panel):
            if cell.panel.undecided and not cell.panel.sliver:
                if cell.depth >= _DEPTH_OF_A_SINGULAR_SWITCH and self.function.over(cell.panel) is None:
                    self._singular_end(cell, only_if_known=False)  # as in Min(1, 1/x): only an expansion finds the side
                cells = self._cells(cell, self.function.split_at_a_switch(cell.panel))
            else:
                self.function.panel = cell.panel
                known = cell.panel.sliver or self._singular_end(cell, only_if_known=True)
                done = None if known else self._by_gauss(cell, allowed)
                if done is not None:
                    return [done]
                cells = self._divided(cell)
        return [self._part(own) for own in cells]

    def _cells(self, cell: _Cell, panels: list[Panel]) -> list[_Cell]:
        """An exact cut may be a singular place as well."""

        def end(place: Value, inwards: int, outer: Value, inherited: End | None) -> End | None:
            if place is outer:
                return inherited
            exact = type(place) is fmpq and place.height_bits() < 64
            return End(sp.Rational(int(place.p), int(place.q)), inwards) if exact else None

        low, high = cell.panel.low, cell.panel.high
        return [
            _Cell(own, end(own.low, 1, low, cell.left), end(own.high, -1, high, cell.right), cell.depth + 1)
            for own in panels
        ]

    def _divided(self, cell: _Cell) -> list[_Cell]:
        panel, cut, left, right = cell.panel, None, cell.left, cell.right
        inner: tuple[End | None, End | None] = (None, None)
        end = self._singular_end(cell, only_if_known=False)
        if end is not None and not (left and right):
            outer, other = (panel.low, panel.high)[:: end.inwards]
            cut = rational(ball(outer + (other - outer) / end.stride).real)
            if sign(cut - outer) != end.inwards or not size(cut - outer) > ball(outer).rad() * 2**20:
                raise NoBound("a singular end is not known closely enough")
            nearer = end._replace(stride=min(end.stride**2, _LONGEST_STRIDE))
            left, right = (nearer, None) if end is left else (None, nearer)
        elif end is None:
            for formula, place in self._landmarks:
                if sign(place - panel.low) == 1 and sign(panel.high - place) == 1:
                    cut, inner = place, (End(formula, -1), End(formula, 1))
                    break
        if panel.sliver and end is None and cut is None:
            raise NoBound("an integrand may be infinite at a kink")
        cut = middle(panel.low, panel.high) if cut is None else cut
        first, second = (panel.part(stretch) for stretch in (Stretch(panel.low, cut), Stretch(cut, panel.high)))
        return [_Cell(first, left, inner[0], cell.depth + 1), _Cell(second, inner[1], right, cell.depth + 1)]

    @cached_property
    def _landmarks(self) -> list[tuple[sp.Expr, Value]]:
        found = []
        for formula in (sp.S.Zero, *landmarks(sp.Tuple(*self.terms), self.x, switches=False)):
            try:
                place = self.frame.evaluate(formula)
            except (Undefined, ZeroDivisionError):
                continue
            if is_finite(place) and is_real(place) and self.meter.mode is Mode.POINT:
                found.append((formula, place))
        return found

    def _singular_end(self, cell: _Cell, only_if_known: bool) -> End | None:
        for end, place in ((cell.left, cell.panel.low), (cell.right, cell.panel.high)):
            if end is None:
                continue
            if end[:2] not in self._near_ends and not only_if_known:
                regular = not cell.panel.sliver and self._is_analytic_at(place, cell.panel)
                self._near_ends[end.place, end.inwards] = None if regular else self._expansion_at(end)
            if self._near_ends.get((end.place, end.inwards)) is not None:
                return end
        return None

    def _is_analytic_at(self, place: Value, panel: Panel) -> bool:
        reach = size(panel.high - panel.low) * arb(2) ** (-self.bits // 2)
        return self.function.enclosed(place + disc(reach), Mode.ANALYTIC) is not None

    def _expansion_at(self, end: End) -> Tail:
        terms = [*(_seen_from(term, self.x, end.place, end.inwards) for term in self.terms), _FAR**-2]

        def combine(forms: list[Any]) -> list[Any]:
            *values, stretch = forms
            return [value * stretch for value in (self.components.combine(values) if self.components else values)]

        return Tail(self.frame, terms, _FAR, False, combine)

    def _near(self, end: End, panel: Panel) -> list[acb] | None:
        """With x = end + 1/y, or end - 1/y, the panel is a tail in y."""
        tail, width = self._near_ends[end.place, end.inwards], ball(panel.high - panel.low)
        if tail is None or not width.real * LEAST_START < 1:
            return None
        try:
            values = tail.beyond(1 / width)
            if values is None or width.rel_accuracy_bits() > self.bits - 8:
                return values
            # The start is uncertain, so take in the tails from both of its bounds.
            later = tail.attempt(acb((1 / width).real.upper()))
        except NoBound:
            return None
        return later and [first.union(second) for first, second in zip(values, later, strict=True)]

    def _by_gauss(self, cell: _Cell, allowed: list[arb]) -> Part | None:
        panel = cell.panel
        low, width = ball(panel.low), ball(panel.high - panel.low)
        best = self._best_rule(low, width, allowed)
        if best is None:
            self._blind_spots += cell.depth > 1 and not self._is_analytic_at(low + width * 0.382, panel)
            if self._blind_spots > _MOST_BLIND_SPOTS:
                raise NoBound("an integrand is not analytic, or cannot be bounded off the real line")
            return None
        count, rho, heights = best
        totals, masses = [acb(0)] * self.length, [arb(0)] * self.length
        for place, weight in gauss.nodes(count):
            for i, value in enumerate(self._at(low + width * place)):
                term = value * weight
                totals[i] += term
                masses[i] += term.abs_upper()
        if panel.undecided or not all(total.is_finite() for total in totals):
            return None
        errors, span = (gauss.error(height, rho, count) for height in heights), size(width)
        values = [widened(total * width, error) for total, error in zip(totals, errors, strict=True)]
        return Part(values, masses=[mass * span for mass in masses])

    def _at(self, place: acb) -> list[acb]:
        try:
            found = self._combined(self.function.at(place))
        except (Undefined, ZeroDivisionError):
            found = None
        return [ball(value) for value in found] if found is not None else [acb(arb.nan())] * self.length

    def _best_rule(self, low: acb, width: acb, allowed: list[arb]) -> tuple[int, float, list[arb]] | None:
        """The fewest nodes, with the ellipse that allows them and the bounds on it times the half-width."""
        half = width / 2
        targets: list[arb] = []

        def rule(rho: float) -> tuple[int, float, list[arb]] | None:
            terms = self.function.enclosed(gauss.box(low + half, half, rho), Mode.ANALYTIC)
            if terms is None:
                return None
            sizes = self.components.bound(terms) if self.components else map(size, terms)
            heights = [(own * size(half)).upper() for own in sizes]
            if not targets:  # a sample only sets the accuracy to aim at
                local = (size(value) * size(width) * self.share for value in self._at(low + width * 0.382))
                targets.extend(
                    own + most if own.is_finite() else most for own, most in zip(local, allowed, strict=True)
                )
            excesses = (height / most for height, most in zip(heights, targets, strict=True) if not height.is_zero())
            return gauss.nodes_needed(max(excesses, key=log2, default=arb(0)), rho), rho, heights

        best, most_nodes = rule(_FIRST_ELLIPSE), self.bits // 2 + 10
        if best is None or best[0] > most_nodes:
            best = rule(_SMALLER_ELLIPSE)
        else:
            for rho in _LARGER_ELLIPSES:
                wider = rule(rho) if best[0] > _FEW_NODES else None
                if wider is None or wider[0] >= best[0]:
                    break
                best = wider
        return best if best is not None and best[0] <= most_nodes else None


def _tighter(first: list[acb] | None, second: list[acb] | None) -> list[acb] | None:
    if first is None or second is None:
        return first or second
    return [b if b.rad() < a.rad() or not a.is_finite() else a for a, b in zip(first, second, strict=True)]


@lru_cache(maxsize=1024)
def _seen_from(term: sp.Expr, x: sp.Symbol, place: sp.Expr, inwards: int) -> sp.Expr:
    """Polynomials are multiplied out, so that one with its root at an irrational end loses its constant term."""
    near = {x: place + inwards / _FAR}
    sums = [node for node in term.atoms(sp.Add) if node.has(x) and node.is_polynomial(x) and node.count_ops() < 20]
    bound = term.free_symbols
    opened = {node: sp.expand(node.xreplace(near)) for node in sums if node.free_symbols <= bound and place != 0}
    return term.xreplace(opened | near)
