"""Sums and products written with dots. The pattern must give the written terms, and be the only one that does."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import sympy as sp

from queueproof.algebra.polynomials import linear_in
from queueproof.notation.builder import Builder
from queueproof.notation.errors import InputError
from queueproof.notation.syntax import Node, combine, numeral, walk

_STARTS, _MOST_PLACES = range(-2, 13), 5
_HOLE = "·{}"
Path = tuple[int, ...]


@dataclass(frozen=True)
class Pattern:
    """The terms at `index` from `first` to `last`. They cover `before` written terms ahead of the dots."""

    term: sp.Expr
    index: sp.Symbol
    first: sp.Expr
    last: sp.Expr
    before: int = 0

    def at(self, place: sp.Expr) -> sp.Expr:
        return self.term.xreplace({self.index: sp.S(place)})


def _same(a: sp.Expr, b: sp.Expr) -> bool:
    return not a.has(sp.nan, sp.zoo) and (a == b or sp.expand(sp.expand_func(a - b)) == 0)


def _unsigned(node: Node) -> tuple[int, Node]:
    return (-1, node.children[0]) if node.kind == "neg" else (1, node)


def _leaves(node: Node, path: Path = ()) -> Iterator[tuple[Path, Node]]:
    if node.kind in ("name", "number"):
        yield path, node
    for i, child in enumerate(node.children):
        yield from _leaves(child, (*path, i))


def _with_hole(node: Node, path: Path, number: int) -> Node:
    if not path:
        return Node("name", node.position, _HOLE.format(number))
    children = list(node.children)
    children[path[0]] = _with_hole(children[path[0]], path[1:], number)
    return replace(node, children=tuple(children))


def _part(node: Node, path: Path) -> Node | None:
    for i in path:
        if i >= len(node.children):
            return None
        node = node.children[i]
    return node


def _differences(a: Node, b: Node, path: Path = ()) -> list[Path]:
    """The smallest parts in which two terms differ. A sum or an index differs as a whole."""
    alike = (a.kind, len(a.children)) == (b.kind, len(b.children)) and (a.label == b.label or a.kind == "mul")
    if not alike:
        return [path]
    inner = [
        own
        for i, pair in enumerate(zip(a.children, b.children, strict=True))
        for own in _differences(*pair, (*path, i))
    ]
    return (
        [path]
        if a.kind == "add"
        and any(len(own) <= len(path) + 2 for own in inner)
        and not any(x.kind in ("pow", "use") for x in walk(a))
        else inner
    )


def _shaped_like(node: Node, model: Node) -> Node:
    """With the powers and factors of 1 that it leaves out: x as 1*x^1 beside 2*x^2."""
    one = numeral(1, node.position)
    if model.kind == "pow" and node.kind != "pow":
        return replace(model, children=(node, one))
    factors = node.children if node.kind == "mul" else (node,)
    if model.kind == "mul" and len(factors) == len(model.children) - 1:
        is_divided = model.children[-1].kind == "inverse" and factors[-1].kind != "inverse"
        node = replace(model, children=(*factors, combine("inverse", one)) if is_divided else (one, *factors))
    if (node.kind, len(node.children)) != (model.kind, len(model.children)):
        return node
    return replace(node, children=tuple(map(_shaped_like, node.children, model.children)))


class _Finder:
    def __init__(self, builder: Builder, leading: list[Node], last: Node | None) -> None:
        self.builder, self.leading, self.last = builder, leading, last
        self.values = [builder.expression(own) for own in leading]
        self.end = builder.expression(last) if last else None
        self.k = sp.Dummy("k", integer=True)

    def _filled(self, tree: Node, holes: dict[Path, sp.Expr]) -> sp.Expr | None:
        for number, path in enumerate(holes):
            tree = _with_hole(tree, path, number)
        try:
            with self.builder.within({_HOLE.format(number): value for number, value in enumerate(holes.values())}):
                return self.builder.expression(tree)
        except InputError:
            return None

    def _covering(self, term: sp.Expr, latest: int, last: sp.Expr) -> Pattern:
        """The pattern that has the term just ahead of the dots at `latest`, taken back as far as it fits."""
        pattern, count = Pattern(term, self.k, sp.S(latest), last), 0
        while count < len(self.values) and _same(pattern.at(latest - count), self.values[-1 - count]):
            count += 1
        return replace(pattern, first=sp.S(latest - count + 1), before=count)

    def from_the_last(self) -> Iterator[Pattern]:
        """Some places of one letter in the last term are the index, as in 1 + 4 + ... + n^2."""
        assert self.last and self.end is not None
        sign, tree = _unsigned(self.last)
        leaves = list(_leaves(tree))
        for label in dict.fromkeys(leaf.label for _, leaf in leaves if leaf.kind == "name" or leaf.label.isdigit()):
            places = [(path, leaf) for path, leaf in leaves if leaf.label == label][:_MOST_PLACES]
            last = self.builder.expression(places[0][1])
            for chosen in (own for size in range(1, len(places) + 1) for own in combinations(places, size)):
                term = self._filled(tree, {path: self.k for path, _ in chosen})
                if term is None or not term.has(self.k):
                    continue
                for latest in (own for own in _STARTS if not (last.is_number and last <= own)):
                    turn = (-1) ** (self.k + last) if last.is_number and self._alternates() else 1
                    yield self._covering(sign * turn * term, latest, last)

    def _alternates(self) -> bool:
        return len(self.leading) > 1 and _unsigned(self.leading[-1])[0] != _unsigned(self.leading[-2])[0]

    def from_the_first(self) -> Iterator[Pattern]:
        """The parts in which the last two written terms differ move in equal steps, or the terms have one ratio."""
        (_, earlier), (sign, later) = map(_unsigned, self.leading[-2:])
        turn = sign * ((-1) ** self.k if self._alternates() else 1)
        earlier = _shaped_like(earlier, later)
        for paths in ([()], _differences(earlier, later)):
            try:
                pairs = {
                    path: [self.builder.expression(_part(own, path) or own) for own in (earlier, later)]
                    for path in paths
                }
            except InputError:
                continue
            holes = {path: b + sp.expand(b - a) * self.k for path, (a, b) in pairs.items()}
            term = self._filled(later, holes)
            if term is not None and term.has(self.k):
                yield from self._ended(turn * term, self._ends_by_parts(holes))
        ratio = sp.powsimp(self.values[-1] / self.values[-2])
        if not ratio.has(sp.nan, sp.zoo) and ratio not in (0, 1):
            yield from self._ended(self.values[-1] * ratio**self.k, self._ends_by_ratio(ratio))

    def with_factorials(self) -> Iterator[Pattern]:
        """Each term is the one before times x/n, for n in a row, as in 1 + x + x^2/2 + x^3/6."""
        if len(self.values) < 4 or self.last:
            return
        a, b, c = self.values[-3:]
        count = sp.cancel(1 / (1 - a * c / b**2))
        if count.is_Integer and 1 < count < 100:
            term = c * (count * c / b) ** self.k * sp.factorial(count) / sp.factorial(count + self.k)
            yield from (own for own in [self._covering(term, 0, sp.oo)] if own.before > 3)

    def _ends_by_parts(self, holes: dict[Path, sp.Expr]) -> Iterator[sp.Expr]:
        assert self.last
        for path, hole in holes.items():
            part, line = _part(_unsigned(self.last)[1], path), linear_in(hole, self.k)
            if part and part.kind != "tuple" and line and line[0] != 0:
                yield sp.cancel((self.builder.expression(part) - line[1]) / line[0])

    def _ends_by_ratio(self, ratio: sp.Expr) -> Iterator[sp.Expr]:
        assert self.end is not None
        if ratio.is_Rational and self.end.is_Rational and abs(ratio) != 1 and self.end != 0:
            yield sp.Integer(sp.log(abs(self.end / self.values[-1]), abs(ratio)).round())

    def _ended(self, term: sp.Expr, ends: Iterator[sp.Expr]) -> Iterator[Pattern]:
        if self.end is None:
            yield self._covering(term, 0, sp.oo)
            return
        for end in ends:
            as_whole = end.xreplace({x: sp.Dummy(integer=True) for x in end.free_symbols})
            counts = end.is_polynomial() and as_whole.is_integer and not (end.is_number and end < 1)
            if (counts or end.is_integer and not end.is_number) and _same(term.xreplace({self.k: end}), self.end):
                yield self._covering(term, 0, end)


def pattern_of(
    builder: Builder, leading: list[Node], dots: Node, last: Node | None, may_count: Callable[[sp.Expr], bool]
) -> Pattern:
    finder = _Finder(builder, leading, last)
    found = [
        *(finder.from_the_last() if last and leading else ()),
        *(finder.from_the_first() if len(leading) > 1 else ()),
    ]
    found += finder.with_factorials()
    has_an_index = bool(leading) and any(own.kind == "use" for own in walk(leading[-1]))
    needed = min(len(leading), 2) if last else 2 if has_an_index else 3
    found = [own for own in found if may_count(own.last) and own.before >= (1 if has_an_index and last else needed)]
    best = [own for own in found if own.before == max(other.before for other in found)]
    if not best:
        problem = "no pattern gives these terms; write three before the dots, or the general term after them, or a sum"
        raise builder.fail(dots, problem)
    first = best[0]
    for other in best[1:]:
        same_terms = all(_same(first.at(first.first + j), other.at(other.first + j)) for j in range(first.before + 4))
        if not (same_terms and (last is None or _same(first.last - first.first, other.last - other.first))):
            raise builder.fail(dots, "more than one pattern gives these terms; write more of them, or a sum")
    shift = min(first.first, 0)
    term = sp.powsimp(first.at(first.index + shift), combine="exp")
    return replace(first, term=term, first=first.first - shift, last=first.last - shift)


def carried_on(pattern: Pattern, values: list[sp.Expr]) -> tuple[Pattern, int]:
    """With those of the following terms that continue it, and their number."""
    count = 0
    while count < len(values) and _same(pattern.at(pattern.last + 1), values[count]):
        pattern, count = replace(pattern, last=pattern.last + 1), count + 1
    return pattern, count
