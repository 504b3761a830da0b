"""The normal form: functions reduced to few atoms, after which being zero is a matter of polynomials.

Every rewriting keeps the value wherever the term has one. An identity between fractions of polynomials in atoms then
holds at each point where no divisor is zero. Sums and integrals are split by linearity. The pieces need not converge,
because a linear map on the terms that do converge extends to all terms.

Cancelling turns x^(n - 1) into x^n/x, so the solver is asked about a cancelled part only if that divides safely.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from queueproof.algebra.convolution import Convolution
from queueproof.algebra.polynomials import Fractions, cancelled, factors, is_identically_zero
from queueproof.kernel.context import Context, related
from queueproof.kernel.enclosures import enclosure
from queueproof.kernel.functions import RGamma, log
from queueproof.kernel.lemmas import TABLE, Values, conditions, formula, lemma, rows_for
from queueproof.kernel.terms import (
    Binder,
    IntegralOf,
    LimitOf,
    ProductOf,
    SlopeOf,
    SumOf,
    fresh,
    insist,
    is_infinite,
    kind_of,
    put,
    rebuilt,
    variable,
)

_MOST_WRITTEN_OUT, _LONGEST_SHIFT = 200, 80
Change = Callable[[sp.Expr, Context], sp.Expr]


def is_zero(expr: sp.Expr, context: Context) -> bool:
    return expr == 0 or is_identically_zero(normal_form(expr, context))


def normal_form(expr: sp.Expr, context: Context) -> sp.Expr:
    insist(not expr.has(LimitOf, SlopeOf), "a limit or a derivative is still to be taken")
    expr = _everywhere(_unfolded, settled(expr, context), context)
    return _everywhere(_canonical, _everywhere(_Recurrences(expr).applied, expr, context), context)


def _everywhere(
    change: Change, expr: sp.Basic, context: Context, done: dict[sp.Basic, sp.Basic] | None = None
) -> sp.Basic:
    """From the inside out, each part in the context that holds there."""
    done = {} if done is None else done
    if expr.is_Atom or expr in done:
        return done.get(expr, expr)
    if isinstance(expr, Binder):
        x = fresh("#", kind_of(expr.variable), context.variables)
        node = expr.func(expr.at(x), x, *(_everywhere(change, end, context, done) for end in expr.args[2:]))
        node = node.of(_everywhere(change, node.term, context.within(node.over(expr.low, expr.high))))
    elif isinstance(expr, sp.Piecewise):
        node = sp.Piecewise(
            *((_everywhere(change, value, inside), when) for value, when, inside in context.branches(expr))
        )
    elif isinstance(expr, sp.re | sp.im):  # SymPy would bring back sines
        node = expr.func(_everywhere(change, expr.args[0], context, done), evaluate=False)
    else:
        node = rebuilt(expr, lambda child: _everywhere(change, child, context, done))
    done[expr] = change(node, context)
    return done[expr]


def settled(expr: sp.Basic, context: Context) -> sp.Basic:
    """With each branch taken that the context decides, and short ranges written out."""
    if expr.is_Atom or isinstance(expr, LimitOf | SlopeOf):
        return expr
    if isinstance(expr, Binder):
        return _settled_range(expr, context)
    if isinstance(expr, sp.Heaviside | sp.KroneckerDelta) and context.has_real_parts(expr):
        return settled(context.unfolded(expr), context)
    if isinstance(expr, sp.Piecewise):
        pieces: list[tuple[sp.Expr, Boolean]] = []
        for value, when, inside in context.branches(expr):
            if not inside.holds(sp.false):
                is_last = context.holds(sp.Or(when, *(own for _, own in pieces)))
                pieces.append((settled(value, inside), sp.true if is_last else when))
                if is_last:
                    break
        return sp.Piecewise(*pieces) if pieces else expr
    return _branch_taken(rebuilt(expr, lambda child: settled(child, context)), context)


def _branch_taken(node: sp.Expr, context: Context) -> sp.Expr:
    if isinstance(node, sp.Abs):
        return next((way * node.args[0] for way in (1, -1) if context.is_nonnegative(way * node.args[0])), node)
    if isinstance(node, sp.sign):
        return next(
            (sp.S(way) for way, sign in ((1, ">"), (-1, "<"), (0, "=")) if context.holds(related(node.args[0], sign))),
            node,
        )
    if isinstance(node, sp.floor):
        return _step_taken(node, context)
    if isinstance(node, sp.Max | sp.Min):
        way = 1 if isinstance(node, sp.Max) else -1
        for loser in node.args:
            others = [own for own in node.args if own != loser]
            if any(context.is_nonnegative(way * (own - loser)) for own in others):
                return _branch_taken(node.func(*others), context)
    return node


def _step_taken(node: sp.Expr, context: Context) -> sp.Expr:
    """floor(n + x) is n where x lies in [0, 1)."""
    parts = sp.Add.make_args(sp.expand_mul(node.args[0]))
    whole, rest = (sp.Add(*(own for own in parts if bool(own.is_integer) is wanted)) for wanted in (True, False))
    bounds = enclosure(rest, 400)
    for step in (bounds[0] // 1, bounds[1] // 1) if bounds else (0, -1, 1):
        if context.is_nonnegative(rest - step) and context.is_positive(step + 1 - rest):
            return whole + step
    return node


def _settled_range(node: Binder, context: Context) -> sp.Expr:
    node = node.apart_from(context.variables).over(settled(node.low, context), settled(node.high, context))
    length = sp.S.NaN if node.endless else sp.expand(node.high - node.low)
    combine = sp.Mul if isinstance(node, ProductOf) else sp.Add
    if isinstance(node, IntegralOf):
        if not node.endless and context.holds(related(length, "=")):
            return sp.S.Zero
    elif length.is_Integer and length < _MOST_WRITTEN_OUT:
        return combine(*(settled(node.at(node.low + j), context) for j in range(length + 1)))
    elif not node.endless and context.is_positive(-length):
        return combine()
    term = settled(node.term, context.within(node))
    return term if term == combine() else node.of(term)


def _unfolded(node: sp.Expr, context: Context) -> sp.Expr:
    if isinstance(node, Convolution):
        return _convolution(node, context)
    if isinstance(node, RGamma) and node.args[0].is_integer and context.is_nonnegative(-node.args[0]):
        return sp.S.Zero
    if isinstance(node, RGamma) and _is_doubled(node.args[0]):
        duplication = lemma(TABLE["equations"]["the duplication formula"])
        return _everywhere(_unfolded, put(duplication.right, {duplication.letters[0]: node.args[0] / 2}), context)
    if isinstance(node, sp.re | sp.im | sp.conjugate):
        value, mirror = node.args[0], _conjugate(node.args[0], context)
        forms = {
            sp.re: lambda: (value + mirror) / 2,
            sp.im: lambda: (value - mirror) / (2 * sp.I),
            sp.conjugate: lambda: mirror,
        }
        return node if mirror is None else forms[node.func]()
    same = context.unfolded(node) if isinstance(node, sp.Function) else None
    return node if same is None else _everywhere(_unfolded, same, context)


def _is_doubled(argument: sp.Expr) -> bool:
    varying = sp.expand(argument).as_coeff_Add()[1]
    return bool(varying.free_symbols) and varying.as_content_primitive()[0] in (2, 4)


def _convolution(node: sp.Expr, context: Context) -> sp.Expr:
    """The divided difference, between two rates that differ."""
    if not isinstance(node, Convolution):
        return node
    t, *rates = node.args
    for i, j in combinations(range(len(rates)), 2):
        if context.is_nonzero(rates[j] - rates[i]):
            first, second = (_convolution(Convolution(t, *rates[:own], *rates[own + 1 :]), context) for own in (j, i))
            return (first - second) / (rates[j] - rates[i])
    return node


def _conjugate(expr: sp.Expr, context: Context) -> sp.Expr | None:
    if expr == sp.I or context.is_real(expr):
        return -expr if expr == sp.I else expr
    if not (expr.is_Add or expr.is_Mul or isinstance(expr, sp.exp) or (expr.is_Pow and expr.exp.is_integer)):
        return sp.conjugate(expr) if expr.is_Symbol else None
    parts = [_conjugate(part, context) for part in expr.args]
    return None if None in parts else expr.func(*parts)


class _Use(NamedTuple):
    """A function's argument is a whole `shift` from that of its `family`. The row leads to shifts within `reach`."""

    family: tuple[sp.Basic, ...]
    shift: sp.Integer
    reach: tuple[int, int]
    row: list[str]
    values: Values


def _uses(node: sp.Basic) -> list[_Use]:
    found = []
    for row, values in rows_for("recurrences", node) if isinstance(node, sp.Function) else ():
        left = formula(row[0])
        moves = [(i, own.args[i] - x) for own in formula(row[1]).atoms(left.func) for i, x in enumerate(left.args)]
        place = min(i for i, step in moves if step)
        steps = [int(step) for i, step in moves if i == place]
        arguments = [sp.expand(own) for own in node.args]
        shift = sp.floor(arguments[place].as_coeff_Add()[0])
        arguments[place] -= shift
        found.append(_Use((node.func, place, *arguments), shift, (min(steps), max(steps)), row, values))
    return found


class _Recurrences:
    """Each use of a function moves towards the one whose argument is lowest, or for 1/gamma highest."""

    def __init__(self, expr: sp.Expr) -> None:
        self.shifts: dict[object, list[sp.Integer]] = {}
        for use in (own for node in expr.atoms(sp.Function) for own in _uses(node)):
            self.shifts.setdefault(use.family, []).append(use.shift)

    def applied(self, node: sp.Expr, context: Context) -> sp.Expr:
        for use in _uses(node):
            shifts = self.shifts.get(use.family, [use.shift])
            is_useful = min(shifts) <= use.shift + use.reach[0] and use.shift + use.reach[1] <= max(shifts)
            is_near = max(shifts) - min(shifts) < _LONGEST_SHIFT
            if is_useful and is_near and context.fits(use.values, conditions(use.row[2])):
                moved = formula(use.row[1])
                uses = {own: put(own, use.values) for own in moved.atoms(node.func)}
                return moved.xreplace(use.values | {old: self.applied(new, context) for old, new in uses.items()})
        return node


def _canonical(node: sp.Expr, context: Context) -> sp.Expr:
    if isinstance(node, Binder):
        return _by_factors(node, context) if isinstance(node, ProductOf) else _by_linearity(node, context)
    is_a_power = node.is_Pow and not node.exp.is_Integer
    if is_a_power or isinstance(node, sp.log | sp.Abs):
        # These ask the solver about each factor, which must have a value.
        if not all(context.divides_safely(own**count) for own, count in factors(node.args[0])):
            return node.func(*map(cancelled, node.args))
        if isinstance(node, sp.Abs):
            return sp.Mul(*(_branch_taken(sp.Abs(own), context) ** count for own, count in factors(node.args[0])))
        return _power(node.base, node.exp, context) if is_a_power else _logarithm(node.args[0], context)
    if isinstance(node, RGamma) and (2 * node.args[0]).is_Integer and abs(node.args[0]) < _LONGEST_SHIFT:
        return 1 / sp.gamma(node.args[0])
    if isinstance(node, sp.Function) and not isinstance(node, sp.exp | sp.Piecewise):
        return node.func(*map(cancelled, node.args))
    return node


def _power(base: sp.Expr, exponent: sp.Expr, context: Context) -> sp.Expr:
    """(a b)^e = a^e b^e, and (a^c)^e = a^(c e), if e is whole or a is not negative."""
    if base == 0:
        return sp.S.Zero if context.divides_safely(exponent) and context.is_positive(exponent) else base**exponent
    result, rest = sp.S.One, sp.S.One
    for factor, count in factors(base):
        way = -1 if context.is_positive(-factor) else 1
        if not exponent.is_integer and not context.is_nonnegative(way * factor):
            is_a_square = count % 2 == 0 and context.is_real(factor)
            result, rest = (
                (result * sp.Abs(factor) ** (count * exponent), rest) if is_a_square else (result, rest * factor**count)
            )
            continue
        root, power = (way * factor).as_base_exp()
        if not (exponent.is_integer or (context.is_nonnegative(root) and context.is_real(power))):
            root, power = way * factor, 1
        result, rest = result * root ** (power * count * exponent), rest * sp.S(way) ** count
    return result * cancelled(rest) ** exponent


def _logarithm(argument: sp.Expr, context: Context) -> sp.Expr:
    """log(a b) = log(a) + log(b) for positive a, whatever b is."""
    total, rest = sp.S.Zero, sp.S.One
    for factor, count in factors(argument):
        way = next((own for own in (1, -1) if context.is_positive(own * factor)), 0)
        if not way:
            rest *= factor**count
            continue
        rest *= sp.S(way) ** count
        parts = (
            sp.factorrat(way * factor, limit=10_000).items() if factor.is_Rational else [(way * factor).as_base_exp()]
        )
        for root, power in parts:
            is_plain = context.is_positive(sp.S(root)) and context.is_real(sp.S(power))
            inner = _logarithm(root, context) if is_plain and power != 1 and sp.S(root).is_Add else log(root)
            total += count * (power * inner if is_plain else log(way * factor))
    return total + log(cancelled(rest))


def _named_by_height(node: Binder, term: sp.Expr) -> sp.Expr:
    def height(expr: sp.Basic) -> int:
        return isinstance(expr, Binder) + max(map(height, expr.args), default=0)

    x = variable(f"@{height(term)}", kind_of(node.variable))
    insist(x.name not in {own.name for own in term.free_symbols - {node.variable}}, "a variable would be captured")
    ends = [end if is_infinite(end) else cancelled(end) for end in node.args[2:]]
    return node.func(put(term, {node.variable: x}), x, *ends)


def _may_leave(factor: sp.Expr, node: Binder, context: Context) -> bool:
    """A factor in an empty range need not have a value. Outside it, 0/0 would cancel."""
    if node.variable in factor.free_symbols:
        return False
    if context.divides_safely(factor):
        return True
    ends_are_safe = all(map(context.divides_safely, node.args[2:]))
    return ends_are_safe and context.is_ordered(node.low, node.high, strictly=isinstance(node, IntegralOf))


def _by_factors(node: Binder, context: Context) -> sp.Expr:
    parts = factors(node.term)
    is_safe = context.divides_safely(node.of(sp.Mul(*(own**count for own, count in parts), evaluate=False)))
    if node.endless or not is_safe or not context.is_ordered(node.low - 1, node.high):
        return _named_by_height(node, cancelled(node.term))

    def product(factor: sp.Expr) -> sp.Expr:
        if _may_leave(factor, node, context):
            return _power(factor, node.high - node.low + 1, context)
        if isinstance(factor, sp.exp):
            return sp.exp(_by_linearity(SumOf(factor.args[0], *node.args[1:]), context))
        return _named_by_height(node, factor)

    return sp.Mul(*(product(own) ** count for own, count in parts))


def _by_linearity(node: Binder, context: Context) -> sp.Expr:
    ring = Fractions(node.term)
    top, bottom = ring.of(node.term)
    top, more = ring.reduced(top)
    if len(top) > _MOST_WRITTEN_OUT:
        return _named_by_height(node, node.term)
    divisors = [own**-count for own, count in factors(ring.expression(bottom * more))]
    weights: dict[sp.Expr, sp.Expr] = {}
    for monomial in ring.terms(top):
        parts = [*sp.Mul.make_args(monomial), *divisors]
        leaving, staying = sp.sift(parts, lambda own: _may_leave(own, node, context), binary=True)
        weights[sp.Mul(*staying)] = weights.get(sp.Mul(*staying), 0) + sp.Mul(*leaving)
    return sp.Add(*(weight * _named_by_height(node, varying) for varying, weight in weights.items()))
