"""Whether a term has a value throughout a context, and is continuous or smooth there in some variables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from queueproof.algebra.convolution import Convolution
from queueproof.kernel.context import Context, instance, related
from queueproof.kernel.functions import RGamma, applied
from queueproof.kernel.lemmas import conditions, rows_for
from queueproof.kernel.limits import require_convergence
from queueproof.kernel.terms import (
    NO_VALUES,
    Binder,
    IntegralOf,
    ProductOf,
    SlopeOf,
    SumOf,
    insist,
    is_infinite,
    kind_of,
    succeeds,
    unguarded,
)
from queueproof.notation.unknown import Unknown

_KINKS = (sp.Abs, sp.Max, sp.Min)
_STEPS = (sp.floor, sp.sign, sp.Heaviside, sp.KroneckerDelta)
_CONSTANTS = (sp.pi, sp.E, sp.I, sp.EulerGamma, sp.Catalan, sp.GoldenRatio)
Names = frozenset[sp.Symbol]


@dataclass(frozen=True)
class _Demand:
    """Jointly continuous in `continuous` near each point of the context, with a continuous slope in those `smooth`.

    In `bounded` it may also jump, between branches that are continuous up to their edges. If the unknown functions are
    `regular`, a range that is assumed to converge is as smooth as its term.
    """

    context: Context
    continuous: Names = frozenset()
    smooth: Names = frozenset()
    bounded: Names = frozenset()
    regular: bool = False

    @property
    def steady(self) -> "_Demand":
        """With no jumps."""
        return replace(self, continuous=self.continuous | self.bounded, bounded=frozenset())

    def of(self, expr: sp.Basic) -> None:
        moving = expr.free_symbols & (self.continuous | self.bounded)
        if expr.is_Atom:
            insist(
                expr.is_Rational or expr in _CONSTANTS or expr in self.context.variables, f"{expr} has no value here"
            )
        elif not moving and expr in self.context.valued:
            return
        elif expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and expr.exp > 0):
            for part in expr.args:
                self.of(part)
        elif isinstance(expr, sp.Piecewise):
            self._branches(expr)
        elif isinstance(expr, Binder):
            self._range(expr)
        else:
            insist(expr.is_Pow or isinstance(expr, sp.Function | sp.Max | sp.Min), f"{expr} is no value")
            may_jump = isinstance(expr, (sp.exp, *_KINKS, *_STEPS))
            for part in expr.args:
                (self if may_jump else self.steady).of(part)
            (self._power if expr.is_Pow else self._function)(expr)

    def _power(self, expr: sp.Pow) -> None:
        base, exponent = expr.args
        moving = self.continuous | self.bounded
        if not exponent.is_integer:
            self._stays_off_the_cut(base)
        at_zero = related(exponent, ">=")
        if exponent.free_symbols & moving or (not exponent.is_integer and base.free_symbols & moving):
            at_zero = sp.false if expr.free_symbols & self.smooth else related(exponent, ">")
        if not self.context.is_nonzero(base):
            self.context.require(sp.Or(related(base, "!="), at_zero))

    def _stays_off_the_cut(self, expr: sp.Expr) -> None:
        """A negative value must stay real near the context too, where its facts need not hold."""
        if expr.free_symbols & (self.continuous | self.bounded) and not self.context.is_nonnegative(expr):
            insist(self.context.without_facts().is_real(expr), "an argument may cross the branch cut")

    def _function(self, expr: sp.Expr) -> None:
        moving = [i for i, part in enumerate(expr.args) if part.free_symbols & (self.continuous | self.bounded)]
        if isinstance(expr, (*_KINKS, *_STEPS, Unknown)):
            insist(
                isinstance(expr, sp.Abs) or self.context.has_real_parts(expr), f"the arguments of {expr} are not real"
            )
            barred = self.continuous if isinstance(expr, _STEPS) else self.smooth if isinstance(expr, _KINKS) else set()
            insist(not expr.free_symbols & barred, f"{expr} may jump or have a kink")
            return
        if isinstance(expr, Convolution | sp.re | sp.im | sp.conjugate):
            return
        if isinstance(expr, sp.log | sp.Ei):
            self._stays_off_the_cut(expr.args[0])
        for (_, region, analytic, _), values in rows_for("regions", expr):
            needed = conditions(region) + (conditions(analytic) if moving else ())
            if set(moving) <= {len(expr.args) - 1} and self.context.fits(values, needed):
                return
        same = self.context.unfolded(expr, self.continuous | self.bounded)
        insist(same is not None, f"{expr} is not shown to have a value here")
        self.of(same)

    def _branches(self, expr: sp.Piecewise) -> None:
        rest = self.context
        for value, when in expr.args:
            insist(not when.free_symbols & self.continuous, f"{expr} may jump")
            require_condition(when, rest, self.bounded)
            # A branch must stay bounded up to its edge, so it gains nothing from a condition that moves.
            jumps = bool(expr.free_symbols & self.bounded) and any(
                own.free_symbols & self.bounded for _, own in expr.args
            )
            inside = self.context if jumps else rest.given(when)
            if not rest.given(when).holds(sp.false):
                replace(self, context=inside).of(value)
            rest = rest.given(sp.Not(when))
        rest.require(sp.false)

    def ends(self, node: Binder) -> None:
        whole = not isinstance(node, IntegralOf)
        insist(kind_of(node.variable) == ("integer" if whole else "real"), "a bound variable is of the wrong kind")
        for end in (own for own in (node.low, node.high) if not is_infinite(own)):
            self.steady.of(end)
            insist(end.is_integer if whole else self.context.is_real(end), "an end of a range is of the wrong kind")
            insist(not whole or not end.free_symbols & self.steady.continuous, "an end of a sum moves")
        insist(not (whole and node.endless) or self.context.is_ordered(node.low, node.high), "a sum runs from infinity")

    def _range(self, node: Binder) -> None:
        insist(isinstance(node, SumOf | ProductOf | IntegralOf), "a limit or a derivative is still to be taken")
        is_assumed = self.context.assumes(node)
        node, whole = node.apart_from(self.context.variables), not isinstance(node, IntegralOf)
        self.ends(node)
        if isinstance(node, ProductOf):
            insist(not node.endless and not node.free_symbols & self.smooth, "this product is not read")
        if not node.endless and (whole or succeeds(self._proper, node)):
            if whole:
                self._proper(node)
            return
        if node.free_symbols & self.steady.continuous:
            insist(is_assumed and self.regular, "an endless or improper range is not shown to be continuous")
            self._proper(node)
        self._improper(node, is_assumed)

    def _proper(self, node: Binder) -> None:
        inside, own = replace(self, context=self.context.within(node, closed=True)), frozenset([node.variable])
        if isinstance(node, IntegralOf) and node.free_symbols & self.steady.continuous:
            # Leibniz's rule needs a continuous integrand; a mere value allows jumps.
            smooth = self.smooth | own if node.term.free_symbols & self.smooth else self.smooth
            inside = replace(inside.steady, continuous=self.steady.continuous | own, smooth=smooth)
        elif isinstance(node, IntegralOf):
            inside = replace(inside, bounded=own)
        inside.of(node.term)

    def _improper(self, node: Binder, is_assumed: bool) -> None:
        if isinstance(node, IntegralOf) and not self.context.is_ordered(node.low, node.high):
            insist(
                self.context.is_ordered(node.high, node.low),
                "the ends of an improper integral are not in a known order",
            )
            node = node.over(node.high, node.low)
        own = frozenset([node.variable] if isinstance(node, IntegralOf) and not is_assumed else [])
        _Demand(self.context.within(node), bounded=own).of(node.term)
        for end, side in () if is_assumed else ((node.low, 1), (node.high, -1)):
            if is_infinite(end) or (own and not self._is_bounded_at(node, end)):
                require_convergence(node, end, side, self.context)

    def _is_bounded_at(self, node: Binder, end: sp.Expr) -> bool:
        there = self.context.with_variable(node.variable).given(related(node.variable - end, "="))
        return succeeds(require_continuous, node.term, there, node.variable)


def require_value(expr: sp.Basic, context: Context) -> None:
    _Demand(context).of(expr)


def require_ends(node: Binder, context: Context) -> None:
    _Demand(context).ends(node)


def require_continuous(expr: sp.Expr, context: Context, *variables: sp.Symbol) -> None:
    _Demand(context, frozenset(variables)).of(expr)


def require_smooth(expr: sp.Expr, context: Context, *variables: sp.Symbol, regular: bool = False) -> None:
    _Demand(context, frozenset(variables), frozenset(variables), regular=regular).of(expr)


def require_condition(condition: Boolean, context: Context, bounded: Names = frozenset()) -> None:
    """It is true or false at each point."""
    if condition.is_Relational:
        for side in condition.args:
            _Demand(context, bounded=bounded).of(side)
            insist(isinstance(condition, sp.Eq | sp.Ne) or context.is_real(side), "only real values are in order")
    elif condition not in (sp.true, sp.false):
        insist(isinstance(condition, sp.And | sp.Or | sp.Not), "this is no condition")
        for part in condition.args:
            require_condition(part, context, bounded)


def with_parts(expr: sp.Basic, parts: Sequence[sp.Basic], context: Context) -> sp.Basic:
    """Rebuilt. A factor 0 or a cancellation must not hide a part that is still to be shown to have a value."""
    new = applied(expr.func, *parts)
    insist(not new.has(*NO_VALUES), "a part has no value")
    if isinstance(expr, sp.Piecewise):
        for _, when in expr.args if len(new.args) != len(parts) or new.func is not sp.Piecewise else ():
            require_condition(when, context)
    elif not isinstance(expr, Binder):
        for lost in {own for part in parts for own in unguarded(part)} - set(unguarded(new)):
            if not (lost.is_Add or lost.is_Mul or lost.is_Atom):
                require_value(lost, context)
    return new


def needs(expr: sp.Expr, context: Context) -> Iterator[Boolean]:
    """Conditions without which the term has no value, inner ones first."""
    for node in reversed(list(unguarded(expr))):
        if isinstance(node, Binder):
            is_filled = not isinstance(node, SumOf | ProductOf) or context.is_ordered(node.low, node.high)
            inner = list(needs(node.term, context)) if is_filled else []
            inner = [instance(own, {node.variable: node.low}) for own in inner] if isinstance(node, SlopeOf) else inner
            yield from (own for own in inner if node.variable not in own.free_symbols)
        elif node.is_Pow and node.exp.is_negative:
            yield related(node.base, "!=")
        elif isinstance(node, sp.log | sp.Ei):
            yield related(node.args[0], "!=")
        elif isinstance(node, sp.gamma | sp.factorial | sp.polygamma) and node.args[-1].is_integer:
            continue  # these poles are no exceptions, but half of the domain
        elif isinstance(node, sp.polygamma):
            yield related(RGamma(node.args[1]), "!=")
        elif isinstance(node, sp.tan | sp.cot | sp.sec | sp.csc | sp.coth | sp.csch | sp.gamma | sp.factorial):
            row, values = rows_for("definitions", node)[0]
            yield instance(conditions(row[2])[0], values)
