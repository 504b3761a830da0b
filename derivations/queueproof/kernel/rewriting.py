"""The rules that replace a sum, a product, an integral or any other part of a goal by an equal one."""

from dataclasses import dataclass

import sympy as sp

from queueproof.kernel import limits
from queueproof.kernel.context import Context, instance, related
from queueproof.kernel.derivatives import derivative
from queueproof.kernel.goals import Goal
from queueproof.kernel.lemmas import TABLE, lemma
from queueproof.kernel.normal import is_zero
from queueproof.kernel.terms import (
    Binder,
    IntegralOf,
    ProductOf,
    Refused,
    SumOf,
    insist,
    is_infinite,
    kind_of,
    put,
)
from queueproof.kernel.values import require_continuous, require_ends, require_smooth, require_value

_RANGES = (SumOf, ProductOf, IntegralOf)


@dataclass(frozen=True)
class Rewritten:
    value: sp.Expr
    premises: tuple[Goal, ...] = ()


def equal(context: Context, node: sp.Expr, value: sp.Expr) -> Rewritten:
    require_value(value, context)
    return Rewritten(value, (Goal(context, node - value),))


def by_lemma(context: Context, node: sp.Expr, name: str, way: sp.Expr, factor: sp.Expr, *values: sp.Expr) -> Rewritten:
    """The node is the factor times the lemma's left side, or with `way` -1 its right, for these letters."""
    insist(name in TABLE["equations"], f"there is no lemma {name!r}")
    insist(way in (1, -1), "a lemma is read forwards or backwards")
    row = lemma(TABLE["equations"][name])
    letters = dict(zip(row.letters, values, strict=True))
    for value in (factor, *values):
        require_value(value, context)
    insist(context.fits(letters, ()), "a value is not of its letter's kind")
    for condition in row.region:
        context.require(instance(condition, letters))
    old, new = (put(side, letters) for side in (row.left, row.right)[:: 1 if way == 1 else -1])
    if node in context.valued or not isinstance(node, SumOf | IntegralOf):
        require_value(node, context)
        return Rewritten(factor * new, (Goal(context, node - factor * old),))
    insist(node.func == old.func and node.args[2:] == old.args[2:], "this is not the lemma's range")
    return Rewritten(factor * new, (Goal(context.within(node), sp.Tuple(node.term, factor * old.at(node.variable))),))


def _inside(node: Binder, context: Context) -> Context:
    """The context of its range, whose ends and term are shown to have values."""
    if node not in context.valued:
        require_ends(node, context)
        require_value(node.term, context.within(node))
    return context.within(node).with_values(node.term)


def reverse(context: Context, node: Binder) -> Rewritten:
    insist(isinstance(node, IntegralOf), "only an integral is reversed")
    return Rewritten(-node.over(node.high, node.low))


def split(context: Context, node: Binder, cut: sp.Expr) -> Rewritten:
    """A sum's second part begins just after the cut."""
    step = int(not isinstance(node, IntegralOf))
    insist(isinstance(node, _RANGES) and (cut.is_integer if step else context.is_real(cut)), "this cannot be cut there")
    require_value(cut, context)
    insist(node.low != sp.oo and node.high != -sp.oo, "the range runs backwards")
    for low, high in ((node.low, cut + step), (cut, node.high)):
        if not (is_infinite(low) or is_infinite(high)):
            context.require(related(high - low, ">="))
    first, second = node.over(node.low, cut), node.over(cut + step, node.high)
    return Rewritten(first * second if isinstance(node, ProductOf) else first + second)


def shift(context: Context, node: Binder, way: sp.Expr, offset: sp.Expr) -> Rewritten:
    """The old variable is way * the new one + offset."""
    insist(isinstance(node, _RANGES) and way in (1, -1), "a range is shifted or reflected")
    insist(
        context.is_real(offset) if isinstance(node, IntegralOf) else offset.is_integer,
        "the offset is of the wrong kind",
    )
    require_value(offset, context)
    _inside(node, context)  # or parts that have no value might come to look alike, and cancel
    ends = [way * end if is_infinite(end) else way * (end - offset) for end in (node.low, node.high)]
    return Rewritten(node.func(node.at(way * node.variable + offset), node.variable, *ends[:: int(way)]))


def regroup(context: Context, node: Binder, size: sp.Expr, block: sp.Symbol) -> Rewritten:
    """A range from 0, as a sum over blocks of this size. If it has an end, it is an integral over whole blocks."""
    insist(isinstance(node, SumOf | IntegralOf) and node.low == 0, "a range from 0 is regrouped")
    require_value(size, context)
    context.require(related(size, ">"))
    context.with_variable(node.variable).with_variable(block)
    is_a_sum, count = isinstance(node, SumOf), node.high / size if node.high != sp.oo else sp.oo
    insist(block.is_integer and (size.is_integer or not is_a_sum), "blocks are counted")
    insist(count == sp.oo or (not is_a_sum and count.is_integer and context.is_nonnegative(count)), "a block is cut")
    inner = node.func(node.at(size * block + node.variable), node.variable, 0, size - int(is_a_sum))
    return Rewritten(SumOf(inner, block, 0, count - 1))


def separate(context: Context, node: Binder, part: sp.Expr) -> Rewritten:
    insist(isinstance(node, SumOf | IntegralOf), "only sums and integrals are linear")
    require_value(node.of(part), context)
    return Rewritten(node.of(part) + node.of(node.term - part))


def gather(context: Context, node: sp.Expr, rest: sp.Expr, *weighted: sp.Expr) -> Rewritten:
    """The node is the rest plus weights times sums or integrals over one range, given in turn."""
    weights, ranges = weighted[::2], weighted[1::2]
    insist(
        ranges and len(weights) == len(ranges) and isinstance(ranges[0], SumOf | IntegralOf),
        "there is nothing to gather",
    )
    insist(
        all(own.func == ranges[0].func and own.args[2:] == ranges[0].args[2:] for own in ranges), "the ranges differ"
    )
    for part in (rest, *weighted):
        require_value(part, context)
    x = ranges[0].variable
    context.with_variable(x)
    whole = ranges[0].of(sp.Add(*(weight * own.at(x) for weight, own in zip(weights, ranges, strict=True))))
    return Rewritten(rest + whole, (Goal(context, node - rest - sp.Add(*map(sp.Mul, weights, ranges))),))


def end_value(function: sp.Expr, x: sp.Symbol, end: sp.Expr, side: int, context: Context) -> sp.Expr:
    if not is_infinite(end):
        try:
            require_continuous(function, context.with_variable(x).given(related(x - end, "=")), x)
            return put(function, {x: end})
        except Refused:
            insist(side, "a function is not continuous at an end of the range")
    return limits.limit(function, x, end, side, context)


def telescope(context: Context, node: Binder, g: sp.Expr) -> Rewritten:
    """Each term is g(k + 1) - g(k), or in a product g(k + 1)/g(k)."""
    insist(
        isinstance(node, SumOf | ProductOf) and not is_infinite(node.low) and node.high != -sp.oo,
        "this does not telescope",
    )
    k, inside = node.variable, _inside(node, context)
    if not node.endless:
        context.require(related(node.high - node.low + 1, ">="))
    require_value(g, context.within(node.over(node.low, node.high + 1)))
    first, following = put(g, {k: node.low}), put(g, {k: k + 1})
    last = limits.limit(g, k, sp.oo, -1, context) if node.endless else put(g, {k: node.high + 1})
    require_value(last, context)

    if isinstance(node, SumOf):
        return Rewritten(last - first, (Goal(inside, following - g - node.term),))
    context.require(related(first, "!="))
    return Rewritten(last / first, (Goal(inside, following - g * node.term),))


def antiderivative(context: Context, node: Binder, function: sp.Expr) -> Rewritten:
    insist(isinstance(node, IntegralOf), "only an integral has an antiderivative")
    x, inside = node.variable, _inside(node, context)
    require_smooth(function, inside, x)
    side = int(context.is_ordered(node.low, node.high, strictly=True))
    value = end_value(function, x, node.high, -side, context) - end_value(function, x, node.low, side, context)
    require_value(value, context)
    return Rewritten(value, (Goal(inside, derivative(function, x, inside) - node.term),))


def change_variable(context: Context, node: Binder, new: Binder) -> Rewritten:
    """`new` is an integral whose term is the old variable, as a monotonic function of the new one."""
    insist(
        isinstance(node, IntegralOf) and isinstance(new, IntegralOf) and kind_of(new.variable) == "real",
        "a variable is changed in an integral",
    )
    require_ends(new, context)
    insist(context.is_ordered(new.low, new.high, strictly=True), "the new range is not shown to be in order")
    _inside(node, context)
    u, inside = new.variable, context.within(new)
    require_smooth(new.term, inside, u)
    insist(inside.is_real(new.term), "the old variable must stay real")
    rate = derivative(new.term, u, inside)
    way = -1 if inside.is_positive(-rate) else 1
    inside.require(related(way * rate, ">"))
    ends = [end_value(new.term, u, end, side, context) for end, side in ((new.low, 1), (new.high, -1))][::way]
    for end, old in zip(ends, node.args[2:], strict=True):
        insist(
            end == old or not (is_infinite(end) or is_infinite(old)) and is_zero(end - old, context),
            "the ends do not match",
        )
    return Rewritten(new.of(way * rate * node.at(new.term)))


def exchange(
    context: Context, node: Binder, low: sp.Expr, high: sp.Expr, inner_low: sp.Expr, inner_high: sp.Expr
) -> Rewritten:
    """Fubini's theorem, for a term that is a factor times an inner range. The new ends must give the same region."""
    inner = [own for own in sp.Mul.make_args(node.term) if isinstance(own, SumOf | IntegralOf)][:1]
    insist(isinstance(node, SumOf | IntegralOf) and inner, "there are no two ranges to exchange")
    others = list(sp.Mul.make_args(node.term))
    others.remove(inner[0])
    term = sp.Mul(*others) * inner[0].term
    new = inner[0].func(node.func(term, node.variable, inner_low, inner_high), inner[0].variable, low, high)
    regions = []
    for outer, within in ((node, inner[0]), (new, new.term)):
        around = context.within(outer)
        for own, place in ((outer, context), (within, around)):
            require_ends(own, place)
            insist(
                isinstance(own, SumOf) or place.is_ordered(own.low, own.high),
                "an integral's ends are not shown to be in order",
            )
        regions.append(around.within(within))
    for one, other in (regions, regions[::-1]):
        for fact, _ in other.chain()[len(context.chain()) :]:
            one.require(fact)
    is_finite = [isinstance(own, SumOf) and not own.endless for own in (node, inner[0], new, new.term)]
    if context.assumes(node) or (is_finite[0] and is_finite[1]) or regions[0].is_nonnegative(term):
        return Rewritten(new)
    if is_finite[0] and is_finite[3] or is_finite[1] and is_finite[2]:  # a finite sum goes in or out
        require_value(new, context)
        return Rewritten(new)
    insist(not any(own.endless for own in (node, inner[0])), "absolute convergence is not shown")
    require_continuous(
        term,
        context.within(node, closed=True).within(inner[0], closed=True),
        *(own.variable for own in (node, inner[0]) if isinstance(own, IntegralOf)),
    )
    for end in inner[0].args[2:]:
        require_continuous(end, context.within(node, closed=True), node.variable)
    return Rewritten(new)


def cauchy_product(
    context: Context, node: sp.Expr, rest: sp.Expr, first: Binder, second: Binder, n: sp.Symbol
) -> Rewritten:
    """The node is the rest times two series from 0 that converge absolutely."""
    require_value(rest, context)
    for series in (first, second):
        insist(isinstance(series, SumOf) and series.args[2:] == (0, sp.oo), "a Cauchy product is of two series from 0")
        require_value(series, context)
        if not context.assumes(series):
            limits.require_convergence(series, sp.oo, -1, context, absolutely=True)
    k = first.variable
    insist(n.is_integer, "the index is whole")
    context.with_variable(k).with_variable(n)
    product = SumOf(SumOf(first.term * second.at(n - k), k, 0, n), n, 0, sp.oo)
    return Rewritten(rest * product, (Goal(context, node - rest * first * second),))
