"""The points at which a claim is tried: always the same ones, in the same order."""

import random
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice, permutations, product, zip_longest

import sympy as sp
from sympy.logic.boolalg import Boolean

from queueproof.algebra.polynomials import linear_in
from queueproof.notation.domains import Domain
from queueproof.numerics.evaluate import Point, compiled

R = sp.Rational
# All different, and none 1 or 1/2: equal or special values hide errors.
_GENERIC = [R(p, 20) for p in (14, 26, 9, 34, 22, 7, 46, 18, 38, 11, 29, 13, 51, 17, 23)]
_GENERIC_INTEGERS = (3, 4, 2, 5, 6)
_SIMPLE = [R(x) for x in (1, 0, 2, -1, "1/2", 3, -2, "-1/2", 4, "1/3", "3/2", 5, "3/4", -3, "1/4", 10)]
_MAGNITUDES = [R(x) for x in ("73/10", "1/37", 41, "1/1009", "37/10", 613, "1/1000003", 30011, "1e-12", 10**9 + 7)]
_LARGE_INTEGERS = (20, 37, 64, 101, 256, 1001, 10**4 + 1, 10**6 + 3)
_SWEPT_INTEGERS = 130
_MAX_CONSTANTS = 12
_RANDOM_POINTS = 4_000


class Region:
    """The domains of a claim's names, cut down by its conditions."""

    def __init__(self, domains: Mapping[sp.Symbol, Domain], given: Sequence[Boolean], formula: sp.Basic) -> None:
        self.domains, self.formula = dict(domains), sp.Tuple(formula, *given)
        self.condition = sp.And(*given)
        self._tested = compiled(self.condition) if given else None
        self.solved = solved_equalities(domains, given)
        self.symbols = [symbol for symbol in domains if symbol not in self.solved]

    def completed(self, point: Point) -> Point | None:
        """With the names that equalities fix; None if it lies outside."""
        try:
            full = {**point, **{symbol: value.xreplace(point) for symbol, value in self.solved.items()}}
        except TypeError:
            return None
        inside = all(self.domains[symbol].contains(full[symbol]) for symbol in self.solved)
        if not inside or self._tested is None:
            return full if inside else None
        irrational = self.solved and not all(value.is_Rational for value in full.values())
        try:
            holds = self.condition.xreplace(full) == sp.true if irrational else self._tested.holds(full)
        except TypeError:  # a side of a condition has no value here
            return None
        return full if holds else None

    def neighbours(self, point: Point) -> Iterator[Point]:
        """With every continuous name moved a little, or where there is none, every whole one by a step."""
        moving = [symbol for symbol in self.symbols if not self.domains[symbol].integer]
        for way in (1, -1, 2, -2):
            near = {symbol: point[symbol] for symbol in self.symbols}
            for i, symbol in enumerate(moving or self.symbols):
                step = way * (abs(near[symbol]) or 1) * R(1, 53 + 6 * i) if moving else way
                near[symbol] = next(
                    iter(self._inside(symbol, [near[symbol] + step, near[symbol] - step])), near[symbol]
                )
            if any(near[symbol] != point[symbol] for symbol in near) and (full := self.completed(near)) is not None:
                yield full

    def is_within(self, point: Point, factor: int) -> bool:
        """No value exceeds the factor, or misses zero or an end of its domain by less than its inverse."""
        for symbol, value in point.items():
            places = (0, self.domains[symbol].low, self.domains[symbol].high)
            if abs(value) > factor or any(0 < abs(value - place) * factor < 1 for place in places):
                return False
        return True

    def simple_values(self, symbol: sp.Symbol) -> list[sp.Expr]:
        domain = self.domains[symbol]
        values = [*_SIMPLE, domain.low, domain.high, *([sp.I, -sp.I] if domain.complex else [])]
        if domain.integer:
            values += [sp.Integer(j) for j in range(6, 13)]
        return self._inside(symbol, values)

    def points(self, patience: int | None = None) -> Iterator[Point]:
        """With `patience`, the search ends once so many points in a row have missed the conditions."""
        if not self.symbols:
            yield from filter(lambda point: point is not None, [self.completed({})])
            return
        pools = [self._pool(symbol) for symbol in self.symbols]
        generic = {symbol: self._generic(symbol, i) for i, symbol in enumerate(self.symbols)}
        base = next(
            (p for p in islice(chain([generic], self._random(pools)), patience) if self.completed(p) is not None),
            generic,
        )
        streams = [self._one_at_a_time(base, pools), self._corners(), self._beside_kinks(base), self._orderings(base)]
        mixed = (point for group in zip_longest(*streams, islice(self._random(pools), 150)) for point in group)
        seen, missed = set(), 0
        for point in chain([base], mixed, self._sweep(base), self._random(pools)):
            key = point and tuple(point[symbol] for symbol in self.symbols)
            if point and key not in seen:
                seen.add(key)
                full = self.completed(point)
                missed = 0 if full is not None else missed + 1
                if full is not None:
                    yield full
                elif missed == patience:
                    return

    def _inside(self, symbol: sp.Symbol, values: Sequence[sp.Expr]) -> list[sp.Expr]:
        domain = self.domains[symbol]
        return [value for value in dict.fromkeys(values) if value.is_finite and domain.contains(value)]

    def _generic(self, symbol: sp.Symbol, index: int) -> sp.Expr:
        domain, x = self.domains[symbol], _GENERIC[index % len(_GENERIC)] + R(index // len(_GENERIC), 7)
        if domain.complex:
            return x + sp.I * R(3, 5 + index)
        if domain.integer:
            n = sp.Integer(_GENERIC_INTEGERS[sum(self.domains[s].integer for s in self.symbols[:index]) % 5])
            return self._inside(symbol, [n, domain.low + n, domain.high - n, domain.high, domain.low])[0]
        return self._inside(symbol, [x, self._mapped(domain, x)])[0]

    def _mapped(self, domain: Domain, x: sp.Expr) -> sp.Expr:
        """A positive number carried into the interval, as a rational."""
        low, high = (
            end if end.is_Rational or end.is_infinite else R(str(end.evalf(30))) for end in (domain.low, domain.high)
        )
        if high == sp.oo:
            return x + (low if low.is_finite else 0)
        return high - x if low == -sp.oo else (low + high * x) / (1 + x)

    def _pool(self, symbol: sp.Symbol) -> list[sp.Expr]:
        """Closed ends first, then several orders of magnitude, then both sides of the formula's constants."""
        domain = self.domains[symbol]
        numbers = sorted({abs(n) for n in self.formula.atoms(sp.Rational) if n}, key=lambda n: -max(n.p, n.q))
        constants = [c for n in numbers[:_MAX_CONSTANTS] if max(n.p, n.q) > 3 for c in (n, 1 / n)]
        if domain.integer:
            small = [
                end + step * j for j in range(8) for end, step in ((domain.low, 1), (domain.high, -1), (0, 1), (0, -1))
            ]
            beside = [sp.floor(c) + j for c in constants for j in (1, 0, -1, 2)] + [
                2 * sp.floor(c) + 1 for c in constants
            ]
            values = _interleaved([sp.S(n) for n in small], [*map(sp.Integer, _LARGE_INTEGERS)], beside)
        else:
            beside = [c * factor for c in constants for factor in (R(1001, 1000), R(999, 1000), 1, R(7, 3))]
            spread = [self._mapped(domain, x) for x in _MAGNITUDES]
            values = [domain.low, domain.high, *_interleaved(spread, _SIMPLE, beside)]
        turns = [1, -1] if domain.low < 0 else [1]
        turns += [sp.I, -1 + sp.I, -1 - sp.I / 100, R(3, 5) - sp.I * R(4, 5)] if domain.complex else []
        return self._inside(symbol, [sp.expand(turn * v) for v in values if v.is_finite for turn in turns])

    def _one_at_a_time(self, base: Point, pools: list[list[sp.Expr]]) -> Iterator[Point]:
        for values in zip_longest(*pools):
            yield from ({**base, s: v} for s, v in zip(self.symbols, values, strict=True) if v is not None)

    def _corners(self) -> Iterator[Point]:
        """Every combination of the smallest and simplest values, the simplest first."""
        reach = max(2, int(60 ** (1 / len(self.symbols))))
        choices = [sorted(self.simple_values(s)[:reach], key=abs) or self._pool(s)[:reach] for s in self.symbols]
        indices = islice(product(*(range(len(values)) for values in choices)), 256)
        for picked in sorted(indices, key=sum):
            yield {s: values[i] for s, values, i in zip(self.symbols, choices, picked, strict=True)}

    def _orderings(self, base: Point) -> Iterator[Point]:
        for integer in (False, True):
            group = [symbol for symbol in self.symbols if self.domains[symbol].integer == integer]
            for order in islice(permutations(range(len(group))), 24):
                values = [self._mapped(self.domains[s], R(3 * 3**i, 10)) for s, i in zip(group, order, strict=True)]
                values = [sp.Integer(2 + 3 * i) for i in order] if integer else values
                yield {**base, **{s: v for s, v in zip(group, values, strict=True) if self._inside(s, [v])}}

    def _beside_kinks(self, base: Point) -> Iterator[Point]:
        """At and on both sides of each place where a branch, a denominator or a root changes."""
        for switch, symbol in product(self._switches(), self.symbols):
            curve = switch.xreplace({s: v for s, v in base.items() if s != symbol})
            for root in _real_roots(curve, symbol) if curve.free_symbols == {symbol} else ():
                near = root if root.is_Rational else R(str(root.evalf(20)))
                steps = (0, R(1, 10**9), -R(1, 10**9), R(1, 7), -R(1, 7))
                values = [sp.floor(near) + j for j in (0, 1, -1, 2)] if self.domains[symbol].integer else []
                yield from ({**base, symbol: v} for v in self._inside(symbol, values or [near + s for s in steps]))

    def _switches(self) -> list[sp.Expr]:
        found = []
        for node in sp.preorder_traversal(self.formula):
            if isinstance(node, sp.Rel | sp.Min | sp.Max | sp.KroneckerDelta | sp.binomial):
                found += [a - b for a, b in zip(node.args, node.args[1:], strict=False)]
            elif node.is_Pow and not (node.exp.is_Integer and node.exp > 0):
                found.append(node.base)
            elif isinstance(node, sp.Function) and not isinstance(node, sp.Piecewise):
                found += [argument for argument in node.args if argument.is_Add]
        return [switch for switch in dict.fromkeys(found) if switch.is_Add and switch.count_ops() < 30][:20]

    def _sweep(self, base: Point) -> Iterator[Point]:
        for step, symbol in product(range(_SWEPT_INTEGERS), self.symbols):
            domain = self.domains[symbol]
            if domain.integer:
                values = self._inside(symbol, [max(domain.low, sp.S.Zero) + step, min(domain.high, sp.S.Zero) - step])
                yield from ({**base, symbol: value} for value in values)

    def _random(self, pools: list[list[sp.Expr]]) -> Iterator[Point]:
        generator = random.Random(0)
        for _ in range(_RANDOM_POINTS):
            point = {}
            for symbol, pool in zip(self.symbols, pools, strict=True):
                domain = self.domains[symbol]
                x = self._mapped(domain, R(generator.randint(1, 400), generator.choice((13, 53, 101, 397))))
                x = (sp.floor(x) if domain.integer else x) * (generator.choice((1, -1)) if domain.low < 0 else 1)
                x += sp.I * R(generator.randint(-60, 60), 13) if domain.complex else 0
                point[symbol] = x if generator.random() < 0.7 and domain.contains(x) else generator.choice(pool)
            yield point


def _interleaved(*sequences: Sequence[sp.Expr]) -> list[sp.Expr]:
    return [value for group in zip_longest(*sequences) for value in group if value is not None]


def _real_roots(curve: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    line = linear_in(curve, x)
    if line:
        roots = [-line[1] / line[0]] if line[0] != 0 else []
        return [root for root in roots if root.is_real and not root.has(sp.Sum, sp.Integral, sp.Product)]
    if not curve.is_polynomial(x) or any(power.exp.is_Integer and power.exp > 8 for power in curve.atoms(sp.Pow)):
        return []
    polynomial = sp.Poly(curve, x)
    return list(dict.fromkeys(polynomial.real_roots())) if polynomial.domain in (sp.ZZ, sp.QQ) else []


def solved_equalities(domains: Mapping[sp.Symbol, Domain], given: Sequence[Boolean]) -> dict[sp.Symbol, sp.Expr]:
    """Each condition `a = b` that is linear in some name, with a slope that cannot vanish, solved for it."""
    solved: dict[sp.Symbol, sp.Expr] = {}
    for condition in (part for whole in given for part in sp.And.make_args(whole) if isinstance(part, sp.Eq)):
        gap = (condition.lhs - condition.rhs).xreplace(solved)
        for symbol in sorted(domains, key=lambda s: (domains[s].integer, s != condition.lhs)):
            line = linear_in(gap, symbol)
            if line and line[0].is_nonzero:
                value = -line[1] / line[0]
                solved = {s: v.xreplace({symbol: value}) for s, v in solved.items()} | {symbol: value}
                break
    return solved
