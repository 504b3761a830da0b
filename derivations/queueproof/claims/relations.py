"""One link of a chain, as comparisons of two numbers: ≈, orders of growth, antiderivatives and matrices."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

import sympy as sp

from queueproof.algebra.polynomials import linear_in
from queueproof.algebra.ranges import outer_range
from queueproof.claims.matrices import is_matrix, size_of
from queueproof.claims.matrix_building import ClaimBuilder
from queueproof.notation.doubts import Doubt, Stance
from queueproof.notation.printing import as_text
from queueproof.notation.syntax import Node, joined, names_in, walk

_CUT = Doubt("the decimal as rounded (round it)", r"as cut off (end it with \dots)", Stance.FAVOURED)
_ZEROS = Doubt(
    "the last zeros as digits (end the number with .0)", r"as padding (write 1.2 \cdot 10^3)", Stance.FAVOURED
)
_BOTH_SIDES = Doubt("the limit from both sides", "from above (--as 'h -> 0+')", Stance.FAVOURED)


@dataclass(frozen=True)
class Link:
    """With ≈, the left side may lie `margins` below and above the right."""

    left: sp.Expr
    right: sp.Expr
    relation: str = "="
    margins: tuple[sp.Expr, ...] = ()
    note: str = ""


@dataclass(frozen=True)
class Approach:
    name: str
    point: Node
    side: str


def links(
    builder: ClaimBuilder, pair: Node, chain: Node, approach: Approach | None, given: Sequence[sp.Basic]
) -> list[Link]:
    (left, right), sign = pair.children, pair.label
    if sign == "≈" or (sign == "=" and any(map(_is_unfinished, pair.children))):
        return [_rounded(builder, pair)]
    if sign in ("~", "->") or any(own.is_call("O", "o") for own in walk(pair)):
        if approach is None:
            problem = "say which limit this refers to, as in --as 'h -> 0' or --as 'n -> oo'"
            raise builder.fail(pair, problem + ("; a law is read only of a single name" if sign == "~" else ""))
        return list(_asymptotic(builder, pair, approach, given))
    builder.orders.clear()
    sides = [builder.expression(own) for own in (left, right)]
    if builder.orders:
        raise builder.fail(pair, "O and o are read in the claim itself, not in a definition")
    found = _entries(builder, pair, *sides)
    open_integrals = [
        own.children[1] for own in walk(chain) if own.is_call("Integral") and own.children[-1].kind == "name"
    ]
    if open_integrals or builder.antiderivatives:
        variables = {*map(builder.expression, open_integrals), *(x for _, x in builder.antiderivatives.values())}
        return [_differentiated(builder, pair, link, variables) for link in found]
    return found


def _entries(builder: ClaimBuilder, pair: Node, left: sp.Expr, right: sp.Expr) -> list[Link]:
    sign = "=" if pair.label in (":=", "=:") else pair.label
    if not is_matrix(left) and not is_matrix(right):
        return [Link(left, right, sign)]
    left, right = (
        other * 0 if not is_matrix(own) and own == 0 else own for own, other in ((left, right), (right, left))
    )
    if size_of(left) != size_of(right) or sign == "!=":
        raise builder.fail(pair, f"a {size_of(left)} and a {size_of(right)} cannot be compared with {sign}")
    places = [(i, j) for i in range(left.rows) for j in range(left.cols)]
    return [
        Link(left[i, j], right[i, j], sign, note=f"The witness is for row {i + 1}, column {j + 1}.") for i, j in places
    ]


def _is_unfinished(node: Node) -> bool:
    """0.333..."""
    node = node.children[0] if node.kind == "neg" else node
    return node.kind == "mul" and [own.kind for own in node.children] == ["number", "dots"]


def _numeral(builder: ClaimBuilder, node: Node) -> tuple[sp.Expr, sp.Expr] | None:
    """Its value, and the worth of its last digit."""
    if node.kind == "neg":
        found = _numeral(builder, node.children[0])
        return (-found[0], found[1]) if found else None
    first, *rest = node.children if node.kind == "mul" else [node]
    sign, first = (-1, first.children[0]) if first.kind == "neg" else (1, first)
    rest = [own for own in rest if own.kind != "dots"]
    is_scaled = all(
        own.children[0].label == {"pow": "10", "inverse": "100"}.get(own.kind) for own in rest if own.children
    )
    if first.kind != "number" or not is_scaled or not all(own.children for own in rest):
        return None
    scale = builder.expression(joined("mul", rest)) if rest else sp.S.One
    value, digits = builder.expression(first), Decimal(first.label)
    is_padded = first.label.isdigit() and value != 0 and value % 10 == 0 and not builder.scope.as_usual(_ZEROS)
    place = (digits.normalize() if is_padded else digits).as_tuple().exponent
    return (sign * value * scale, sp.Integer(10) ** place * scale) if scale.is_Rational else None


def _rounded(builder: ClaimBuilder, pair: Node) -> Link:
    numerals = [_numeral(builder, side) for side in pair.children]
    known = [(found[1], i) for i, found in enumerate(numerals) if found]
    if not known:
        problem = "≈ is read as 'to the digits written', so one side must be a decimal; for an expansion use O, o or ~"
        raise builder.fail(pair, problem)
    unit, place = max(known)
    sides = [
        found[0] if found else builder.expression(side) for found, side in zip(numerals, pair.children, strict=True)
    ]
    if any(map(is_matrix, sides)):
        raise builder.fail(pair, "≈ is read between numbers")
    inward, outward = unit / 2, unit / 2
    if _is_unfinished(pair.children[place]):
        outward = unit
    elif not builder.scope.as_usual(_CUT):
        inward, outward = sp.S.Zero, unit
    # Where the decimal is on the left, the other side must lie around it.
    is_upward = (sides[place] >= 0) == (place == 1)
    return Link(sides[0], sides[1], "≈", (inward, outward) if is_upward else (outward, inward))


def _differentiated(builder: ClaimBuilder, pair: Node, link: Link, variables: set[sp.Symbol]) -> Link:
    """Two sides differ by a constant if they have one derivative."""
    if len(variables) > 1 or link.relation != "=":
        raise builder.fail(pair, "integrals without limits are read in an equation, all in one variable")
    (x,), sides = variables, []
    markers = builder.antiderivatives
    if any(x.name in names for names in builder.parameters.values()):
        raise builder.fail(pair, f"{x} is a parameter of a law, so an integral in it is not read")
    for side in (link.left, link.right):
        weights = {marker: side.diff(marker) for marker in markers if side.has(marker)}
        if any(own.has(x, *markers) or markers[marker][0].has(*markers) for marker, own in weights.items()):
            raise builder.fail(pair, "an integral without limits is read as a term, with a constant factor at most")
        rest = side.xreplace(dict.fromkeys(weights, sp.S.Zero))
        if any(
            own.has(x) for own in rest.atoms(sp.floor, sp.ceiling, sp.frac, sp.Mod, sp.Heaviside, sp.sign, sp.Piecewise)
        ):
            raise builder.fail(pair, "an antiderivative that may jump is not read; give the integral its limits")
        slope = sp.Derivative(rest, x) if rest.has(x) else 0
        sides.append(sp.Add(slope, *(weight * markers[marker][0] for marker, weight in weights.items())))
    if any(not side.has(x, *markers) for side in (link.left, link.right)) and sides != [0, 0]:
        raise builder.fail(pair, f"this integral has no limits, yet a side does not depend on {x}; write its limits")
    builder.scope.note(f"An integral without limits is read up to a constant: the sides are differentiated in {x}.")
    return replace(link, left=sides[0], right=sides[1], note="The witness gives the derivatives of the two sides.")


def _sides(builder: ClaimBuilder, approach: Approach, point: sp.Expr, side: str, given: Sequence[sp.Basic]) -> str:
    if len(side) == 1 or point.is_infinite:
        return side[0]
    for condition in (own for whole in given for own in sp.And.make_args(whole) if own.is_Relational):
        if not isinstance(condition, sp.Eq | sp.Ne) and {str(condition.lts), str(condition.gts)} == {
            approach.name,
            str(point),
        }:
            return "+" if condition.lts == point else "-"
    return side if approach.name in builder.scope.declared or builder.scope.as_usual(_BOTH_SIDES) else "+"


def _asymptotic(builder: ClaimBuilder, pair: Node, approach: Approach, given: Sequence[sp.Basic]) -> Iterator[Link]:
    point = builder.expression(approach.point)
    x, side = builder.approaching(approach.name, point, approach.side or "+-", bool(approach.side), pair)
    builder.orders.clear()
    with builder.within({approach.name: x}):
        left, right = (builder.expression(own) for own in pair.children)
    if pair.label not in ("=", "~", "->") or is_matrix(left) or is_matrix(right):
        raise builder.fail(pair, "O and o are read in an equation between numbers")
    left, right = (side.replace(lambda own: isinstance(own, sp.Sum), _as_a_harmonic_number) for side in (left, right))
    if approach.name not in names_in(pair) and not sp.Tuple(left, right).has(x):
        raise builder.fail(pair, f"this does not depend on {approach.name}, which is the variable of the limit")
    if pair.label == "->" and right.has(x):
        raise builder.fail(
            pair.children[1], f"a limit cannot depend on {approach.name}; write ~ for a ratio that tends to 1"
        )
    for way in _sides(builder, approach, point, side, given):
        for whole, relation, value in _ratios(builder, pair, left, right):
            for ratio in _without_a_wave(whole, x, point) if relation == "finite" else [whole]:
                limit = sp.Limit(ratio, x, point, way) if ratio.has(x) else ratio
                yield Link(limit, value, relation, note=f"The witness gives {as_text(limit)} on the left.")


def _as_a_harmonic_number(node: sp.Sum) -> sp.Expr:
    """Whose growth is known, while the partial sums settle too slowly to show it."""
    term, k, low, high = outer_range(node)
    return sp.harmonic(high) if (term, low) == (1 / k, 1) and high.is_nonnegative and high.is_finite else node


def _without_a_wave(ratio: sp.Expr, x: sp.Symbol, point: sp.Expr) -> tuple[sp.Expr, ...]:
    """a + b sin(x) has no limit, but is bounded exactly when a and b are."""
    waves = [own for own in ratio.atoms(sp.sin, sp.cos, sp.Pow) if own.has(x) and (not own.is_Pow or own.base == -1)]
    if len(waves) != 1:
        return (ratio,)
    speed, power = waves[0].args[-1].as_coeff_exponent(x)
    is_endless = speed.is_Rational and power == (1 if point.is_infinite else -1 if point == 0 else None)
    return (linear_in(ratio, waves[0]) if is_endless else None) or (ratio,)


def _ratios(builder: ClaimBuilder, pair: Node, left: sp.Expr, right: sp.Expr) -> Iterator[tuple[sp.Expr, str, sp.Expr]]:
    """What must stay bounded, or tend to a value. An order on the left stands for every function of that order."""
    if any(size.has(*builder.orders) for _, size in builder.orders.values()):
        raise builder.fail(pair, "an order inside an order is not read")
    if not builder.orders:
        yield (left / right, "=", sp.S.One) if pair.label == "~" else (left, "=", right)
        return
    if pair.label == "=" and not right.has(*builder.orders):
        raise builder.fail(pair, "an order on the left needs one on the right")
    if pair.label == "=":
        kind, size = _remainder(builder, pair, right)
    else:
        kind, size = "o", right if pair.label == "~" else sp.S.One
    markers = [marker for marker in builder.orders if left.has(marker)]
    if (pair.label != "=" and right.has(*builder.orders)) or not left.is_polynomial(*markers or [sp.Dummy()]):
        raise builder.fail(
            pair, "an order is read as a term or a factor, not inside a function or under a fraction bar"
        )
    zeros = dict.fromkeys(builder.orders, sp.S.Zero)
    terms = [((left - right).xreplace(zeros), False)]
    for powers, weight in sp.Poly(left, *markers).terms() if markers else ():
        orders = [(builder.orders[marker], power) for marker, power in zip(markers, powers, strict=True) if power]
        if orders:
            terms.append(
                (
                    weight * sp.Mul(*(own**power for (_, own), power in orders)),
                    any(own == "o" for (own, _), _ in orders),
                )
            )
    for term, is_small in terms:
        yield (term / size, "=", sp.S.Zero) if kind == "o" and not is_small else (term / size, "finite", sp.oo)


def _remainder(builder: ClaimBuilder, pair: Node, right: sp.Expr) -> tuple[str, sp.Expr]:
    weights = {marker: right.diff(marker) for marker in builder.orders if right.has(marker)}
    kinds = {builder.orders[marker][0] for marker in weights}
    sizes = [weight * builder.orders[marker][1] for marker, weight in weights.items()]
    if len(kinds) > 1 or any(size.has(*builder.orders, sp.Derivative) for size in sizes):
        raise builder.fail(
            pair, "the right side is read with terms in O, or in o, but not both, and none inside a function"
        )
    return kinds.pop(), sizes[0] if len(sizes) == 1 else sp.Add(*map(sp.Abs, sizes))
