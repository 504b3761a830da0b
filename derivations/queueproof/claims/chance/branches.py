"""A formula in random variables, split into cases on each of which it has no branch."""

from collections.abc import Callable, Iterator

import sympy as sp
from sympy.logic.boolalg import Boolean

from queueproof.algebra.ranges import BINDERS
from queueproof.notation.errors import InputError

IsRandom = Callable[[sp.Basic], bool]
Case = tuple[sp.Expr, tuple[sp.Rel, ...]]  # a value, where all these relations hold
_BRANCHING = (sp.Piecewise, sp.Max, sp.Min, sp.Abs, sp.Heaviside, sp.sign, sp.KroneckerDelta)
_MOST_CASES = 300


def indicator(condition: Boolean) -> sp.Expr:
    return sp.Piecewise((1, condition), (0, True))


def cases(expr: sp.Expr, is_random: IsRandom) -> list[Case]:
    """No two overlap, and the formula is 0 outside them."""
    done: list[Case] = []
    pending: list[Case] = [(expr, ())]
    while pending:
        if len(done) + len(pending) > _MOST_CASES:
            raise InputError(f"this mean splits into more than {_MOST_CASES} cases, which is the limit")
        value, relations = pending.pop()
        whole = sp.Tuple(value, *relations)
        node = _first_branch(whole, is_random)
        if node is None:
            done.append((value, relations))
            continue
        kept = {own: own for own in whole.atoms(sp.Derivative)}  # these look beyond the case
        for piece, condition in _pieces(node):
            if condition != sp.false and (own := whole.xreplace(kept | {node: piece}))[0] != 0:
                pending += [(own[0], tuple(dict.fromkeys(found))) for found in _disjoint([*own[1:], condition])]
    return done


def _first_branch(expr: sp.Basic, is_random: IsRandom) -> sp.Basic | None:
    if isinstance(expr, (*BINDERS, sp.Derivative)) or not is_random(expr):
        return None
    if isinstance(expr, _BRANCHING) and (not isinstance(expr, sp.Abs | sp.sign) or expr.args[0].is_extended_real):
        return expr
    return next((node for part in expr.args if (node := _first_branch(part, is_random)) is not None), None)


def _pieces(node: sp.Basic) -> list[tuple[sp.Expr, Boolean]]:
    first = node.args[0]
    if isinstance(node, sp.Piecewise):
        earlier = [condition for _, condition in node.args]
        pieces = [(value, sp.And(when, *map(sp.Not, earlier[:i]))) for i, (value, when) in enumerate(node.args)]
        return [*pieces, (sp.nan, sp.Not(sp.Or(*earlier)))]
    if isinstance(node, sp.Max | sp.Min):
        rest = node.func(*node.args[1:])
        wins = first > rest if isinstance(node, sp.Max) else first < rest
        return [(first, wins), (rest, sp.Not(wins))]
    if isinstance(node, sp.KroneckerDelta):
        return [(sp.S.One, sp.Eq(*node.args[:2])), (sp.S.Zero, sp.Ne(*node.args[:2]))]
    if isinstance(node, sp.Abs):
        return [(first, first >= 0), (-first, first < 0)]
    return [
        (node.func(side, *node.args[1:]), when)
        for side, when in ((1, first > 0), (0, sp.Eq(first, 0)), (-1, first < 0))
    ]


def _disjoint(conditions: list[Boolean]) -> Iterator[list[sp.Rel]]:
    """Conjunctions that do not overlap, and together say the same as these conditions."""
    if not conditions:
        yield []
        return
    first, rest = _without_extremes(conditions[0].to_nnf(simplify=False)), conditions[1:]
    if isinstance(first, sp.Or):
        for i, option in enumerate(first.args):
            yield from _disjoint([option, *map(sp.Not, first.args[:i]), *rest])
    elif isinstance(first, sp.And) or first == sp.true:
        yield from _disjoint([*first.args, *rest])
    elif first != sp.false:
        yield from ([first, *others] for others in _disjoint(rest))


def _without_extremes(condition: Boolean) -> Boolean:
    """min(X, Y) > t says that both are, which independence can use."""
    if not condition.is_Relational or isinstance(condition, sp.Eq | sp.Ne):
        return condition
    below, above, order = condition.lts, condition.gts, sp.Le if "=" in condition.rel_op else sp.Lt
    if isinstance(above, sp.Min | sp.Max):
        return (sp.And if isinstance(above, sp.Min) else sp.Or)(*(order(below, own) for own in above.args))
    if isinstance(below, sp.Min | sp.Max):
        return (sp.And if isinstance(below, sp.Max) else sp.Or)(*(order(own, above) for own in below.args))
    return condition
