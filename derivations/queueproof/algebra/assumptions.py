"""What is known about the variables, and the signs that follow from it."""

import threading
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from queueproof.algebra.convolution import Convolution
from queueproof.algebra.inequalities import Inequality, contradictory, inequality
from queueproof.algebra.polynomials import TooLarge, factors, linear_in
from queueproof.algebra.ranges import RANGED, Range, by_name, outer_range
from queueproof.notation.binding import Integral, Product, Sum
from queueproof.notation.domains import Domain, domain_of

Signs = frozenset[int]
NOT_REAL = 2
ZERO, ABOVE, BELOW = frozenset({0}), frozenset({1}), frozenset({-1})
ANY_REAL = ZERO | ABOVE | BELOW
ANYTHING = ANY_REAL | {NOT_REAL}
_ODD_INCREASING = (sp.sinh, sp.tanh, sp.atan, sp.asinh, sp.erf, sp.erfi, sp.sign)
_POSITIVE_ON_REALS = (sp.exp, sp.cosh, sp.erfc)
_POSITIVE_ON_POSITIVES = (sp.gamma, sp.harmonic, sp.beta, sp.expint, sp.uppergamma, sp.lowergamma, sp.rf)
_LARGEST_END = 10_000
_MAX_DEPTH, _MAX_TERMS, _MAX_SEARCHES = 24, 24, 90


class _Effort(threading.local):
    """What one question has used so far, counted across all the case splits that it leads to."""

    depth = searches = 0


_effort = _Effort()


class Fact(NamedTuple):
    """`expr` > 0 if strict, else `expr` >= 0."""

    expr: sp.Expr
    strict: bool = False


@dataclass(frozen=True)
class Assumptions:
    """Facts beyond what the symbols carry themselves. Every answer errs towards "not known"."""

    facts: tuple[Fact, ...] = ()
    nonzeros: tuple[sp.Expr, ...] = ()
    _known: dict[sp.Expr, Signs] = field(default_factory=dict, compare=False, repr=False)
    _open: list[sp.Expr] = field(default_factory=list, compare=False, repr=False)

    @classmethod
    def of(cls, domains: Mapping[sp.Symbol, Domain], given: Iterable[Boolean] = ()) -> "Assumptions":
        facts = []
        for symbol, domain in domains.items():
            if domain.low.is_finite:
                facts.append(Fact(symbol - domain.low, domain.low_open))
            if domain.high.is_finite:
                facts.append(Fact(domain.high - symbol, domain.high_open))
        known = cls(tuple(facts))
        for condition in given:
            known = known.given(condition)
        return known

    def given(self, condition: Boolean) -> "Assumptions":
        """With a conjunction of inequalities added; any other condition adds nothing."""
        parts = sp.And.make_args(condition)
        ordered = [p for p in parts if p.is_Relational and not isinstance(p, sp.Eq | sp.Ne)]
        facts = [Fact(part.gts - part.lts, "=" not in part.rel_op) for part in ordered]
        unequal = [part.lhs - part.rhs for part in parts if isinstance(part, sp.Ne)]
        return Assumptions((*self.facts, *facts), (*self.nonzeros, *unequal))

    def plus(self, *facts: Fact) -> "Assumptions":
        return Assumptions((*self.facts, *facts), self.nonzeros)

    def within(self, span: Range, strict: bool = False) -> "Assumptions":
        gaps = (span.variable - span.low, span.high - span.variable)
        return self.plus(*(Fact(gap, strict) for gap in gaps if not gap.has(sp.oo, -sp.oo)))

    def without(self, symbol: sp.Symbol) -> "Assumptions":
        facts = tuple(fact for fact in self.facts if not fact.expr.has(symbol))
        return Assumptions(facts, tuple(expr for expr in self.nonzeros if not expr.has(symbol)))

    def domain(self, symbol: sp.Symbol) -> Domain:
        """The interval that the facts about this symbol alone give."""
        own = domain_of(symbol)
        lows, highs = [(own.low, own.low_open)], [(own.high, not own.high_open)]
        for fact in self.facts:
            line = linear_in(fact.expr, symbol) if fact.expr.free_symbols == {symbol} else None
            if line and line[0] != 0:
                end, strict = -line[1] / line[0], fact.strict
                if symbol.is_integer:
                    inward, outward = (sp.ceiling, sp.floor) if line[0] > 0 else (sp.floor, sp.ceiling)
                    end, strict = outward(end) + sp.sign(line[0]) if strict else inward(end), False
                (lows if line[0] > 0 else highs).append((end, strict == bool(line[0] > 0)))
        (low, low_open), (high, high_closed) = max(lows), min(highs)
        return Domain(low, high, low_open, not high_closed, own.integer, own.complex)

    def positive(self, expr: sp.Expr) -> bool:
        return self.signs(expr) <= ABOVE

    def negative(self, expr: sp.Expr) -> bool:
        return self.signs(expr) <= BELOW

    def nonnegative(self, expr: sp.Expr) -> bool:
        return self.signs(expr) <= ABOVE | ZERO

    def nonzero(self, expr: sp.Expr) -> bool:
        return 0 not in self.signs(expr)

    def real(self, expr: sp.Expr) -> bool:
        return NOT_REAL not in self.signs(expr)

    def signs(self, expr: sp.Expr) -> Signs:
        """The signs that `expr` can take where it is defined."""
        expr = sp.S(expr)
        if expr in self._known:
            return self._known[expr]
        if expr.is_Rational or expr in self._open or _effort.depth > _MAX_DEPTH:
            return _own_signs(expr) if expr.is_Atom else ANYTHING
        _effort.searches = 1 + (_effort.searches if _effort.depth else 0)
        _effort.depth += 1
        self._open.append(expr)
        try:
            found = self._search(expr)
        except (TooLarge, ZeroDivisionError):
            found = ANYTHING
        finally:
            self._open.pop()
            _effort.depth -= 1
        if not _effort.depth or len(found) == 1:  # a deeper search may have been cut short
            self._known[expr] = found
        return found

    def _search(self, expr: sp.Expr) -> Signs:
        found = self._structural(expr)
        if any((expr / other).is_Rational or expr == -other for other in self.nonzeros if other != 0):
            found -= ZERO
        for method in (self._linear, self._by_factors, self._by_comparison, self._by_substitution):
            if len(expr.args) > _MAX_TERMS or (_effort.searches > _MAX_SEARCHES and not expr.is_Symbol):
                break
            if len(found) > 1 and (NOT_REAL not in found or method == self._by_factors):
                found &= method(expr)
        return found

    def _structural(self, expr: sp.Expr) -> Signs:
        if expr.is_Atom or (expr.is_number and not expr.has(*RANGED, sp.Limit)):
            return _own_signs(expr)
        if expr.is_Add:
            terms = _with_numbers_gathered(expr)
            union = frozenset().union(*map(self.signs, terms))
            if NOT_REAL in union or {1, -1} <= union:
                return ANYTHING if NOT_REAL in union else ANY_REAL
            return union - ZERO if any(self.nonzero(term) for term in terms) else union
        if expr.is_Mul:
            return _multiplied(map(self.signs, expr.args))
        if expr.is_Pow:
            return self._power(*expr.args)
        if isinstance(expr, RANGED):
            span = outer_range(expr)
            if not self.nonnegative(span.high - span.low) and not span.infinite and expr.func is Integral:
                return ANYTHING
            inside = self.within(span).signs(span.term)
            if expr.func is Product or NOT_REAL in inside or {1, -1} <= inside:
                return ABOVE if inside == ABOVE and not span.infinite else ANYTHING
            if span.low == sp.oo or span.high == -sp.oo:
                return ANY_REAL
            filled = span.infinite or self.positive(span.high - span.low + int(expr.func is Sum))
            return inside if filled else inside | ZERO
        return self._function(expr) if isinstance(expr, sp.Function) else ANYTHING

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Signs:
        signs = self.signs(base)
        if exponent.is_Integer:
            return _multiplied([signs], int(exponent))
        vanishes = ZERO if 0 in signs else frozenset()
        if signs <= ABOVE | ZERO and self.real(exponent):
            return ABOVE | vanishes
        return (ANY_REAL if exponent.is_integer and NOT_REAL not in signs else ANYTHING) - (ZERO - vanishes)

    def _function(self, expr: sp.Expr) -> Signs:
        if isinstance(expr, sp.Piecewise):
            return frozenset().union(*(self.signs(value) for value, _ in expr.args))
        first = expr.args[0]
        if isinstance(expr, sp.Abs):
            return ABOVE if self.nonzero(first) else ABOVE | ZERO
        if not all(self.real(argument) for argument in expr.args):
            return ANYTHING - ZERO if isinstance(expr, sp.exp | sp.gamma) else ANYTHING
        if isinstance(expr, _POSITIVE_ON_REALS):
            return ABOVE
        if isinstance(expr, Convolution) and self.nonnegative(first):
            return self.signs(first)
        if isinstance(expr, _ODD_INCREASING):
            return self.signs(first)
        if isinstance(expr, sp.log):
            return self.signs(first - 1) if self.nonnegative(first) else ANYTHING
        if isinstance(expr, _POSITIVE_ON_POSITIVES) and all(map(self.positive, expr.args)):
            return ABOVE
        if isinstance(expr, sp.factorial) and self.positive(first + 1):
            return ABOVE
        if isinstance(expr, sp.binomial):
            top, bottom = expr.args
            return ABOVE if all(self.positive(x + 1) for x in (top, bottom, top - bottom)) else ANY_REAL
        if isinstance(expr, sp.sin) and self.positive(first) and self.positive(sp.pi - first):
            return ABOVE
        if isinstance(expr, sp.cos) and self.positive(sp.pi / 2 + first) and self.positive(sp.pi / 2 - first):
            return ABOVE
        if isinstance(expr, sp.sin | sp.cos | sp.tan | sp.floor | sp.ceiling | sp.Ei | sp.gamma | sp.factorial):
            return ANY_REAL - ZERO if isinstance(expr, sp.gamma | sp.factorial) else ANY_REAL
        return _own_signs(expr)

    def _rows(self, expr: sp.Expr) -> list[Inequality]:
        rows = [inequality(*fact) for fact in self.facts if not fact.expr.has(sp.nan, sp.zoo, sp.oo, -sp.oo)]
        atoms = {atom: None for row in (inequality(expr, False), *rows) for atom in row.coefficients}
        for atom in atoms:
            if atom.is_number and atom.is_real and not atom.has(*RANGED, sp.Limit):
                near, slack = sp.Rational(atom.evalf(30)), abs(sp.Rational(atom.evalf(3))) / 10**20
                rows += [inequality(atom - near + slack, False), inequality(near + slack - atom, False)]
                continue
            signs = self._structural(atom) if atom.is_Symbol or expr.has(atom) else ANYTHING
            rows += [inequality(s * atom, 0 not in signs) for s in (1, -1) if signs <= {0, s}]
            if isinstance(atom, sp.sin | sp.cos | sp.erf) and signs <= ANY_REAL:
                rows += [inequality(1 - atom, False), inequality(1 + atom, False)]
        return rows

    def _linear(self, expr: sp.Expr) -> Signs:
        if expr.has(sp.Float, sp.oo, -sp.oo):
            return ANY_REAL
        rows = self._rows(expr)
        possible = {s for s in (1, -1) if not contradictory([*rows, inequality(s * expr, True)])}
        zero = not contradictory([*rows, inequality(expr, False), inequality(-expr, False)])
        return frozenset(possible) | (ZERO if zero else frozenset())

    def _by_factors(self, expr: sp.Expr) -> Signs:
        if not expr.is_Add:
            return ANYTHING
        parts = factors(expr)
        if len(parts) == 2 and parts[1][1] == 1 and abs(parts[0][0]) == 1 and parts[1][0].is_Add:
            return ANYTHING
        return _multiplied(_multiplied([self.signs(factor)], count) for factor, count in parts)

    def _by_comparison(self, expr: sp.Expr) -> Signs:
        """|g| is g or -g; and a - b has the sign of log a - log b."""
        if not expr.is_Add:
            return ANY_REAL
        for bars in sorted(expr.atoms(sp.Abs), key=sp.default_sort_key):
            if self.real(bars.args[0]) and bars.free_symbols <= expr.free_symbols:
                cases = [(s * bars.args[0], self.plus(Fact(s * bars.args[0]))) for s in (1, -1)]
                return frozenset().union(*(known.signs(expr.xreplace({bars: g})) for g, known in cases))
        if len(expr.args) != 2:
            return ANY_REAL
        ratio = sp.powsimp(-expr.args[0] / expr.args[1], combine="exp")
        base, exponent = ratio.as_base_exp()
        if exponent != 1 and self.positive(base) and self.real(exponent):
            return _multiplied([self.signs(-expr.args[1]), self.signs(base - 1), self.signs(exponent)])
        if exponent.is_Integer and exponent > 1 and self.negative(base - 1) and self.positive(base + 1):
            return self.signs(expr.args[1])
        return ANY_REAL

    def _any_exponential(self, exponent: sp.Expr) -> sp.Expr | None:
        """A stand-in that takes every value that exp(exponent) can."""
        signs = self.signs(exponent)
        if {1, -1} <= signs:
            return None if NOT_REAL in signs else sp.Dummy(positive=True)
        return (1 + (sp.Dummy(nonnegative=True) if 0 in signs else sp.Dummy(positive=True))) ** sum(signs)

    def _by_substitution(self, expr: sp.Expr) -> Signs:
        """Put a positive variable for each constrained one, which shows signs once multiplied out."""
        if not expr.is_Add or expr.has(*RANGED, sp.Limit, sp.Derivative):
            return ANY_REAL
        relaxed = {power: self._any_exponential(power.args[0]) for power in expr.atoms(sp.exp)}
        if relaxed and None not in relaxed.values():
            found = self.signs(expr.xreplace(relaxed))
            if not {1, -1} <= found and NOT_REAL not in found:
                return found
        for fact, symbol in product(self.facts, by_name(expr.free_symbols)):
            line = linear_in(fact.expr, symbol) if len(fact.expr.free_symbols) > 1 else None
            if line and line[0].is_positive and fact.expr.free_symbols <= expr.free_symbols:
                gap = sp.Dummy(positive=True) if fact.strict else sp.Dummy(nonnegative=True)
                found = self.without(symbol).signs(sp.expand(expr.xreplace({symbol: (gap - line[1]) / line[0]})))
                if not {1, -1} <= found:
                    return found
        for symbol in by_name(expr.free_symbols):
            domain, u = self.domain(symbol), sp.Dummy(positive=True)
            if domain == domain_of(symbol) and not (domain.integer and domain.low == 1):
                continue
            low, high = domain.low, domain.high
            inner = low + u if high == sp.oo else high - u if low == -sp.oo else (low + high * u) / (1 + u)
            ends = [end for end, is_open in ((low, domain.low_open), (high, domain.high_open)) if not is_open]
            if any(abs(end) > _LARGEST_END for end in ends) and expr.has(*_POSITIVE_ON_POSITIVES, sp.factorial):
                continue  # SymPy would work these out exactly
            rest = self.without(symbol)
            values = [expr.xreplace({symbol: value}) for value in (inner, *ends)]
            return frozenset().union(*(rest.signs(sp.expand_mul(sp.expand_multinomial(v))) for v in values))
        return ANY_REAL


def _with_numbers_gathered(expr: sp.Add) -> list[sp.Expr]:
    """sqrt(5)*x - 3*x as one term, whose sign is plain."""
    weights: dict[sp.Expr, sp.Expr] = {}
    for term in expr.args:
        number, rest = term.as_independent(*expr.free_symbols, as_Add=False)
        weights[rest] = weights.get(rest, 0) + number
    return [weight * rest for rest, weight in weights.items()] if len(weights) > 1 else list(expr.args)


def _own_signs(expr: sp.Expr) -> Signs:
    zero = frozenset() if expr.is_zero is False else ZERO
    if not expr.is_extended_real:
        return ANYTHING - ZERO | zero
    possible = {1: expr.is_extended_positive, -1: expr.is_extended_negative}
    return frozenset(sign for sign, holds in possible.items() if holds is not False) | zero


def _multiplied(signs: Iterable[Signs], power: int = 1) -> Signs:
    result = ABOVE
    for factor in signs:
        if NOT_REAL in result | factor:
            result = ANYTHING if 0 in result | factor else ANYTHING - ZERO
        else:
            result = frozenset(a * b for a in result for b in factor)
    if power % 2 == 0 and NOT_REAL not in result:
        result = frozenset(map(abs, result))
    return (result - ZERO or result) if power < 0 else result
