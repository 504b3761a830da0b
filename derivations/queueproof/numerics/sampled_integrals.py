"""Estimates of integrals that cannot be enclosed, mostly because another integral or series stands inside.

What can be made certain still is. Kinks and jumps are located, and every part of the integrand that can be enclosed
by itself must come out right from the same samples, so that a spike in it is not missed.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise

import sympy as sp
from flint import acb, ctx, fmpq

from queueproof.algebra.polynomials import linear_in
from queueproof.algebra.ranges import BINDERS
from queueproof.notation.binding import Integral
from queueproof.numerics import sampled_quadrature
from queueproof.numerics.branches import has_branches
from queueproof.numerics.compiler import Computed
from queueproof.numerics.isolation import middle
from queueproof.numerics.kinks import inner_kinks, landmarks
from queueproof.numerics.piecewise import Entered, Panel
from queueproof.numerics.quadrature import Components
from queueproof.numerics.scales import LEAST_START
from queueproof.numerics.tails import Tail
from queueproof.numerics.values import (
    MayDiverge,
    NoBound,
    Unreliable,
    Value,
    ball,
    is_finite,
    is_real,
    rational,
    sign,
    size,
    widened,
)

_OPAQUE = (*BINDERS, sp.Derivative, sp.Subs, Computed)
_LOW, _HIGH = sp.Dummy("low", real=True), sp.Dummy("high", real=True)
_MOST_HALVINGS = 60
_MOST_QUADRUPLINGS = 24


def is_nested(terms: Sequence[sp.Expr], x: sp.Symbol) -> bool:
    """Whether an integral, an infinite series or an algorithm inside depends on x."""
    inner = (node for node in sp.Tuple(*terms).atoms(*_OPAQUE) if node.has(x))
    return any(
        not isinstance(node, sp.Sum | sp.Product) or node.has(sp.oo, -sp.oo) or node.limits[-1].has(x) for node in inner
    )


@lru_cache(maxsize=256)
def _guides(expr: sp.Basic, x: sp.Symbol) -> tuple[sp.Expr, ...]:
    """The largest parts that can be enclosed, and might hide something."""
    if not expr.has(x) or isinstance(expr, _OPAQUE):
        return ()
    if expr.is_Mul or not isinstance(expr, sp.Expr) or expr.has(*_OPAQUE):
        return tuple(dict.fromkeys(guide for part in expr.args for guide in _guides(part, x)))
    plain = expr.is_polynomial(x) or (isinstance(expr, sp.exp) and linear_in(expr.args[0], x))
    return () if plain else (expr,)


class SampledIntegral:
    def __init__(self, function: Entered, components: Components | None = None) -> None:
        self.function, self.frame, self.meter, self.components = function, function.frame, function.meter, components
        self.bundle, self.x = sp.Tuple(*function.compiled.terms), function.compiled.x
        self.guides = _guides(self.bundle, self.x) if is_nested(self.bundle, self.x) or components else ()

    def between(self, low: Value, high: Value | None) -> list[acb]:
        self.meter.estimate()
        if high is not None and sign(high - low) == -1:
            return [-value for value in self.between(high, low)]
        inner = [node for node in self.bundle.atoms(*_OPAQUE) if node.has(self.x)]
        self.meter.doubtful |= any(_has_unknown_kinks(node, self.x) for node in inner)
        places = self._places(low, high)
        last = self._last_switch(abs(rational(ball(places[-1]).real)) + LEAST_START) if high is None else high
        parts = [self._panel(panel) for a, b in pairwise([*places, last]) for panel in self._smooth_panels(a, b)]
        if high is None:
            self.function.panel = Panel(last + 1, last + 1)
            masses = [sum(map(size, column)) for column in zip(*parts, strict=True)]
            parts.append(sampled_quadrature.estimated_to_infinity(self._at, last, masses, self.meter))
        return [sum(column) for column in zip(*parts, strict=True)]

    def _at(self, place: Value) -> Sequence[Value]:
        terms = self.function.at(place)
        return self.components.combine(terms) if self.components else terms

    def _places(self, low: Value, high: Value | None) -> list[Value]:
        formulas = (sp.S.Zero, *landmarks(self.bundle, self.x, switches=False), *inner_kinks(self.bundle, self.x))
        found = self.frame.defined(lambda frame, formula=formula: frame.evaluate(formula) for formula in formulas)
        places = [low]
        for place in sorted(filter(is_real, found), key=lambda place: ball(place).real.mid()):
            if sign(place - places[-1]) == 1 and (high is None or sign(high - place) == 1):
                places.append(place)
        return places

    def _last_switch(self, start: Value) -> Value:
        """A place beyond which no branch changes."""
        compiled = self.function.compiled
        if not compiled.switches:
            return start
        values = [switch.value for switch in compiled.switches]
        if not any(switch.levels for switch in compiled.switches) and not sp.Tuple(*values).has(
            *(s.side for s in compiled.switches)
        ):
            tail, place = Tail(self.frame, values, self.x, False), start
            for _ in range(_MOST_QUADRUPLINGS):
                try:
                    if all(form.sign() is not None for form in tail.forms(place)):
                        return place
                except NoBound:
                    pass
                place *= 4
        raise MayDiverge("an integrand keeps switching as far out as it was followed")

    def _smooth_panels(self, low: Value, high: Value) -> list[Panel]:
        if sign(high - low) != 1:
            return [Panel(low, high, sliver=True)]
        return list(self.function.smooth_panels(low, high, all_switches=True))

    def _panel(self, panel: Panel) -> list[acb]:
        self.function.panel = panel
        if panel.sliver:
            heights = self._at(panel.low if ball(panel.high - panel.low).is_zero() else middle(panel.low, panel.high))
            if not all(map(is_finite, heights)):
                raise Unreliable("an integrand may be infinite at a kink")
            return [widened(fmpq(0), 4 * size(height) * size(panel.high - panel.low)) for height in heights]
        parts = []
        for low, high in self._resolved(panel.low, panel.high, 0):

            def with_guides(place: Value) -> list[Value]:
                return [*self._at(place), *self._guides_at(place)]

            found = sampled_quadrature.estimated(with_guides, low, high, self.meter)
            parts.append(found[: len(found) - len(self.guides)])
        return [sum(column) for column in zip(*parts, strict=True)]

    def _guides_at(self, place: Value) -> list[Value]:
        return [self.frame.evaluate(guide, {self.x: place}) for guide in self.guides]

    def _resolved(self, low: Value, high: Value, depth: int) -> Iterator[tuple[Value, Value]]:
        """Stretches on which sampling finds the guides' true integrals."""
        if not self.guides or self._guides_come_out_right(low, high):
            yield low, high
        elif depth > _MOST_HALVINGS:
            raise Unreliable("an integrand has a peak too narrow to sample")
        else:
            yield from self._resolved(low, middle(low, high), depth + 1)
            yield from self._resolved(middle(low, high), high, depth + 1)

    def _guides_come_out_right(self, low: Value, high: Value) -> bool:
        sampled = sampled_quadrature.estimated(self._guides_at, low, high, self.meter)
        ends = {_LOW: low, _HIGH: high}
        enclosed = (self.frame.evaluate(Integral(guide, (self.x, _LOW, _HIGH)), ends) for guide in self.guides)
        close = 2.0 ** (-ctx.prec * 2 // 3)
        return all(ball(a - b).abs_lower() <= size(b) * close for a, b in zip(sampled, enclosed, strict=True))


def _has_unknown_kinks(node: sp.Expr, x: sp.Symbol) -> bool:
    """Those of an inner integral are known where each switch is a straight line in both variables."""
    if not isinstance(node, sp.Integral):
        return has_branches(node, x) or (isinstance(node, sp.Sum | sp.Product) and node.limits[-1].has(x))
    variables = (x, *node.variables)
    switches = [own.lhs - own.rhs for own in node.atoms(sp.Rel)]
    switches += [own.args[0] - own.args[-1] for own in node.atoms(sp.Min, sp.Max)]
    switches += [own.args[0] for own in node.atoms(sp.Abs, sp.sign, sp.Heaviside)]
    straight = all(linear_in(switch, variable) for switch in switches for variable in variables)
    return not straight or node.has(sp.floor, sp.ceiling, sp.Mod, sp.frac)
