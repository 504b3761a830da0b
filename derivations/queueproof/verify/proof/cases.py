"""Tactics that split the domain."""

import math
from collections.abc import Iterator

import sympy as sp

from queueproof.algebra.assumptions import Fact
from queueproof.algebra.polynomials import linear_in
from queueproof.algebra.ranges import by_name, outer_range, outermost
from queueproof.notation.printing import as_text
from queueproof.verify.proof.goal import Case, Goal, Proof, by
from queueproof.verify.proof.integrals import kink_positions
from queueproof.verify.proof.regularity import KINKS

_MAX_ENUMERATED = 40
_MAX_MODULUS = 6
_SMALLEST_VALUES = 3


def _switches(expr: sp.Expr) -> Iterator[tuple[sp.Expr, bool]]:
    """What each branch depends on, and whether the branches meet."""
    for node in sp.postorder_traversal(expr):
        if isinstance(node, sp.Abs | sp.sign | sp.Heaviside):
            yield node.args[0], isinstance(node, KINKS)
        elif isinstance(node, sp.Min | sp.Max | sp.KroneckerDelta | sp.Rel):
            yield node.args[0] - node.args[1], isinstance(node, KINKS)
    for span in map(outer_range, outermost(expr, (sp.Integral,))):
        ends = [end for end in (span.low, span.high) if not end.is_infinite]
        yield from ((place - end, True) for place in kink_positions(span) for end in ends)


def by_branches(goal: Goal) -> Proof | None:
    for switch, continuous in _switches(goal.expr):
        signs = goal.known.signs(switch) if switch.free_symbols <= goal.expr.free_symbols else {2}
        if 2 in signs or len(signs - {0} if continuous else signs) < 2:
            continue
        cases: list[Case] = [
            (
                f"Where {as_text(side * switch)} {'>=' if continuous else '>'} 0:",
                goal.expr,
                goal.known.plus(Fact(side * switch, strict=not continuous)),
            )
            for side in (1, -1)
            if side in signs
        ]
        boundary = [] if continuous or 0 not in signs else _where_zero(goal, switch)
        return None if boundary is None else goal.follows_from(by("cases"), *cases, *boundary)
    return None


def _where_zero(goal: Goal, switch: sp.Expr) -> list[Case] | None:
    for symbol in sorted(by_name(switch.free_symbols), key=lambda s: bool(s.is_integer)):
        line = linear_in(switch, symbol)
        if not line or not goal.known.nonzero(line[0]):
            continue
        root = -line[1] / line[0]
        if not symbol.is_integer:
            case = goal.at(symbol, root)
            return [] if case[1].has(sp.nan, sp.zoo) else [case]  # an isolated point without a value
        if root.is_integer is not None:
            return [goal.at(symbol, root)] if root.is_integer else []
    return None


def by_residues(goal: Goal) -> Proof | None:
    """floor(n/2) and the like go away in each residue class."""
    for n in by_name(goal.expr.free_symbols):
        steps = [node for node in goal.expr.atoms(sp.floor, sp.ceiling, sp.Mod, sp.frac) if node.has(n)]
        lines = [linear_in(node.args[0] / (*node.args, 1)[1], n) for node in steps]
        modulus = math.lcm(*(line[0].q for line in lines if line and line[0].is_Rational))
        if n.is_integer and 1 < modulus <= _MAX_MODULUS:
            m = sp.Dummy("m", integer=True)
            return goal.follows_from(by("cases"), *(goal.at(n, modulus * m + r) for r in range(modulus)))
    return None


def by_enumeration(goal: Goal) -> Proof | None:
    for n in by_name(goal.expr.free_symbols):
        domain = goal.known.domain(n)
        if n.is_integer and domain.high - domain.low < _MAX_ENUMERATED:
            values = map(sp.Integer, range(domain.low, domain.high + 1))
            return goal.follows_from(by("cases"), *(goal.at(n, value) for value in values))
    return None


def by_smallest_values(goal: Goal) -> Proof | None:
    """General arguments often need n to be large enough; the values before that are taken one by one."""
    for n in by_name(goal.expr.free_symbols):
        low = goal.known.domain(n).low
        if n.is_integer and low.is_finite and low < _SMALLEST_VALUES:
            cases = [goal.at(n, sp.Integer(value)) for value in range(low, _SMALLEST_VALUES)]
            rest = (f"For {n.name} >= {_SMALLEST_VALUES}:", goal.expr, goal.known.plus(Fact(n - _SMALLEST_VALUES)))
            proof = goal.follows_from(Proof(), rest, *cases) if len(cases) < _MAX_ENUMERATED else None
            if proof:
                return proof
    return None


def by_closed_ends(goal: Goal) -> Proof | None:
    """A series may need another argument at the end of an interval than inside it."""
    for x in by_name(goal.expr.free_symbols):
        domain = goal.known.domain(x)
        ends = [(domain.low, 1)] * (not domain.low_open) + [(domain.high, -1)] * (not domain.high_open)
        if ends and not x.is_integer:
            inside = goal.known.plus(*(Fact(side * (x - end), strict=True) for end, side in ends))
            at_ends = [goal.at(x, end) for end, _ in ends]
            return goal.follows_from(by("cases"), ("Inside the interval:", goal.expr, inside), *at_ends)
    return None


def by_sign(goal: Goal) -> Proof | None:
    """A variable that is known not to be zero is positive or negative."""
    for x in by_name(goal.expr.free_symbols):
        if goal.known.signs(x) == {1, -1}:
            sides = [(f"Where {as_text(s * x)} > 0:", goal.expr, goal.known.plus(Fact(s * x, True))) for s in (1, -1)]
            return goal.follows_from(by("cases"), *sides)
    return None
