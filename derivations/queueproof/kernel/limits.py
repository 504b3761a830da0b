"""What an expansion shows: a limit, a bound, convergence, or divergence to infinity."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import sympy as sp

from queueproof.algebra.polynomials import is_identically_zero
from queueproof.kernel.context import Context, related
from queueproof.kernel.expansions import LOGARITHM, POWER, Asymptotics, Expansion, Scale, times
from queueproof.kernel.terms import Binder, IntegralOf, Refused, fresh, insist, is_infinite, kind_of, put

ORDERS = (2, 4, 7)
_SUMMED: Scale = ((POWER, sp.S.One), (LOGARITHM, sp.S.One))  # 1/(y log y) is the edge of convergence
Powers = tuple[sp.Pow, ...]
Expanded = tuple[Asymptotics, Expansion]


def _towards(term: sp.Expr, x: sp.Symbol, point: sp.Expr, side: int, context: Context) -> tuple[sp.Expr, sp.Symbol]:
    """The term in a variable y that tends to infinity."""
    insist(all(x not in own.free_symbols for own in term.atoms(Binder)), "a range varies with the limit's variable")
    y = fresh("y", kind_of(x), context.variables, term, point)
    insist(side == -sp.sign(point) if is_infinite(point) else side in (1, -1), "a point is approached from one side")
    insist(is_infinite(point) or (context.is_real(point) and not x.is_integer), "the point of a limit is real")
    return put(term, {x: -side * y if is_infinite(point) else point + side / y}), y


def _expansions(term: sp.Expr, y: sp.Symbol, context: Context, order: int, zeros: Powers = ()) -> Iterator[Expanded]:
    """One for each case: a constant base, such as the x of x^y, is zero or it is not."""
    asymptotics = Asymptotics(context.with_variable(y), y, order, zeros)
    moving = sorted((own for own in term.atoms(sp.Pow) - set(zeros) if y in own.exp.free_symbols), key=str)
    powers = [own for own in moving if own.base.free_symbols <= context.variables]
    base = next((own.base for own in powers if not context.is_nonzero(own.base)), None)
    if base is None:
        yield asymptotics, asymptotics.of(term)
        return
    more = tuple(own for own in powers if own.base == base)
    insist(all(asymptotics.sign(own.exp) > 0 for own in more), "a base may be zero under a power that is not positive")
    if not context.holds(related(base, "=")):
        yield from _expansions(term, y, context.given(related(base, "!=")), order, zeros)
    yield from _expansions(term, y, context.given(related(base, "=")), order, (*zeros, *more))


def _at_some_order(decide: Callable[[int], sp.Expr | bool]) -> sp.Expr | bool:
    for order in ORDERS[:-1]:
        with suppress(Refused):
            return decide(order)
    return decide(ORDERS[-1])


def _infinity(asymptotics: Asymptotics, value: Expansion, against: Scale, or_stays: bool) -> sp.Expr:
    scale, weight, _ = asymptotics.leading(value)
    insist(
        asymptotics.is_real(scale) and asymptotics.vanishes(times(against, scale, -1), or_stays),
        "it is not shown to grow",
    )
    if asymptotics.context.is_positive(-weight):
        return -sp.oo
    asymptotics.context.require(related(weight, ">"))
    return sp.oo


def limit(term: sp.Expr, x: sp.Symbol, point: sp.Expr, side: int, context: Context) -> sp.Expr:
    """From one side. It may be infinite."""

    def decide(order: int) -> sp.Expr:
        values = []
        moved, y = _towards(term, x, point, side, context)
        for asymptotics, value in _expansions(moved, y, context, order):
            if all(asymptotics.vanishes(own) for own in value.scales if own or own in value.errors):
                values.append(value.terms.get((), sp.S.Zero))
            else:
                insist(asymptotics.context.is_real(moved), "a complex value does not tend to infinity")
                values.append(_infinity(asymptotics, value, (), False))
        insist(
            all(
                own == values[0] or (own.is_finite is not False and is_identically_zero(own - values[0]))
                for own in values
            ),
            "the limit depends on a case",
        )
        return values[0]

    return _at_some_order(decide)


def require_bounded(term: sp.Expr, x: sp.Symbol, point: sp.Expr, side: int, context: Context) -> None:
    def decide(order: int) -> bool:
        for asymptotics, value in _expansions(*_towards(term, x, point, side, context), context, order):
            insist(
                all(asymptotics.vanishes(own, or_stays_bounded=True) for own in value.scales),
                "it is not shown to be bounded",
            )
        return True

    _at_some_order(decide)


def _tail(node: Binder, end: sp.Expr, side: int, context: Context) -> tuple[sp.Expr, sp.Symbol]:
    term, y = _towards(node.term, node.variable, end, side, context)
    return term if is_infinite(end) else term / y**2, y


def _alternates(asymptotics: Asymptotics, scale: Scale) -> bool:
    """(-1)^y times a power that falls to 0, which Leibniz's test sums."""
    if not scale or scale[0][0] != (1, 0) or not (scale[0][1] / (sp.I * sp.pi)).is_odd:
        return False
    return (
        all(key in (POWER, LOGARITHM) for key, _ in scale[1:])
        and asymptotics.is_real(scale[1:])
        and asymptotics.vanishes(scale[1:])
    )


def require_convergence(node: Binder, end: sp.Expr, side: int, context: Context, absolutely: bool = False) -> None:
    """At one end of its range, which is approached from this side."""

    def decide(order: int) -> bool:
        for asymptotics, value in _expansions(*_tail(node, end, side, context), context, order):
            may_alternate = not absolutely and not isinstance(node, IntegralOf)
            slow = [own for own in value.scales if not asymptotics.vanishes(times(own, _SUMMED))]
            insist(
                all(may_alternate and own not in value.errors and _alternates(asymptotics, own) for own in slow),
                "convergence is not shown",
            )
        return True

    _at_some_order(decide)


def divergence(node: Binder, end: sp.Expr, side: int, context: Context) -> sp.Expr:
    """oo or -oo, for a real term that keeps its sign and falls too slowly towards this end."""
    insist(context.within(node).is_real(node.term), "a complex value does not tend to infinity")

    def decide(order: int) -> sp.Expr:
        found = {
            _infinity(*own, times((), _SUMMED, -1), True)
            for own in _expansions(*_tail(node, end, side, context), context, order)
        }
        insist(len(found) == 1, "the divergence depends on a case")
        return found.pop()

    return _at_some_order(decide)
