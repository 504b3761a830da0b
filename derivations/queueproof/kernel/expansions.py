"""Expansions as y tends to infinity, each with an explicit remainder.

A scale is exp(sum of w * y^r * log(y)^s) over keys (r, s), where (0, 0) stands for log(log(y)). The weights may be
complex and depend on parameters. An expansion is a sum of constants times scales, plus O of each error scale, for
every fixed value of the parameters. Whatever is divided by must be shown to lead, and not to be zero.
"""

import math
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from queueproof.algebra.convolution import Convolution
from queueproof.algebra.polynomials import cancelled, is_identically_zero
from queueproof.kernel.context import Context, instance, related
from queueproof.kernel.functions import adopted, log
from queueproof.kernel.lemmas import conditions, formula, rows_for
from queueproof.kernel.normal import normal_form
from queueproof.kernel.terms import Binder, Refused, fresh, insist, put
from queueproof.notation.unknown import Unknown

Key = tuple[sp.Rational | int, sp.Rational | int]
Scale = tuple[tuple[Key, sp.Expr], ...]
POWER, LOGARITHM = (0, 1), (0, 0)
_MOST_TERMS = 120


def times(first: Scale, second: Scale, power: sp.Expr | int = 1) -> Scale:
    weights = dict(first)
    for key, weight in second:
        weights[key] = sp.expand(weights.get(key, 0) + power * weight)
    return tuple(
        sorted(((key, own) for key, own in weights.items() if own != 0), key=lambda pair: pair[0], reverse=True)
    )


@dataclass(frozen=True)
class Expansion:
    terms: dict[Scale, sp.Expr]
    errors: frozenset[Scale] = frozenset()

    @property
    def scales(self) -> list[Scale]:
        return [*self.terms, *sorted(self.errors, key=str)]


def constant(value: sp.Expr) -> Expansion:
    return Expansion({(): value} if value != 0 else {})


class Asymptotics:
    """`order` is the number of terms taken of each Taylor series. `zeros` are parts that are 0 in the end."""

    def __init__(self, context: Context, y: sp.Symbol, order: int, zeros: tuple[sp.Expr, ...]) -> None:
        self.context, self.y, self.order = context.given(related(y - 10**9, ">")), y, order
        self._done = dict.fromkeys(zeros, constant(sp.S.Zero))

    def _has_a_real_part(self, weight: sp.Expr, relation: str) -> bool:
        """Whether the real part is in this relation to 0. Logarithms are compared through their product."""
        plain, product = sp.S.Zero, sp.S.One
        for term in sp.Add.make_args(weight):
            count, rest = term.as_coeff_Mul()
            if isinstance(rest, sp.log) and count.is_Integer:
                product *= sp.Abs(rest.args[0]) ** count
            elif not self.context.is_real(term / sp.I):
                plain += term if self.context.is_real(term) else sp.re(term)
        return self.context.holds(
            related(plain, relation) if product == 1 else related(product * sp.exp(plain) - 1, relation)
        )

    def vanishes(self, scale: Scale, or_stays_bounded: bool = False) -> bool:
        for _, weight in scale:
            if self._has_a_real_part(weight, "<"):
                return True
            if not self._has_a_real_part(weight, "<="):
                return False
        return or_stays_bounded

    def is_real(self, scale: Scale) -> bool:
        return all(self.context.is_real(weight) for _, weight in scale)

    def _tidy(self, terms: list[tuple[Scale, sp.Expr]], errors: set[Scale]) -> Expansion:
        kept: list[Scale] = []
        for error in sorted(errors, key=str):
            if not any(self.vanishes(times(error, own, -1), True) for own in kept):
                kept = [own for own in kept if not self.vanishes(times(own, error, -1), True)] + [error]
        totals: dict[Scale, sp.Expr] = {}
        for scale, weight in terms:
            totals[scale] = totals.get(scale, 0) + weight
        totals = {s: w for s, w in totals.items() if not any(self.vanishes(times(s, own, -1), True) for own in kept)}
        insist(len(totals) <= _MOST_TERMS, "the expansion is too long")
        weights = {s: self._lowest_terms(w) for s, w in totals.items() if not is_identically_zero(w)}
        return Expansion(weights, frozenset(kept))

    def _lowest_terms(self, weight: sp.Expr) -> sp.Expr:
        is_safe = all(own.exp.is_Rational or self.context.is_nonzero(own.base) for own in weight.atoms(sp.Pow))
        return cancelled(weight) if is_safe else weight

    def add(self, *parts: Expansion) -> Expansion:
        return self._tidy(
            [term for own in parts for term in own.terms.items()], {e for own in parts for e in own.errors}
        )

    def multiply(self, a: Expansion, b: Expansion) -> Expansion:
        terms = [(times(s, t), v * w) for s, v in a.terms.items() for t, w in b.terms.items()]
        return self._tidy(terms, {times(e, s) for x, y in ((a, b), (b, a)) for e in x.errors for s in y.scales})

    def leading(self, value: Expansion) -> tuple[Scale, sp.Expr, Expansion]:
        """The value is this constant times this scale times 1 + u, for an expansion u that tends to 0."""
        for scale, weight in value.terms.items():
            rest = {times(own, scale, -1): w / weight for own, w in value.terms.items() if own != scale}
            small = Expansion(rest, frozenset(times(own, scale, -1) for own in value.errors))
            if all(map(self.vanishes, small.scales)):
                self.context.require(related(weight, "!="))
                return scale, weight, small
        raise Refused("no term is shown to lead")

    def _series(self, coefficients: list[sp.Expr], small: Expansion) -> Expansion:
        """Of a function that is smooth at 0, with Taylor's remainder."""
        total = Expansion({}, frozenset(times((), own, len(coefficients)) for own in small.scales))
        power = constant(sp.S.One)
        for coefficient in coefficients:
            total = self.add(total, self.multiply(constant(coefficient), power))
            power = (
                self.add(self.multiply(power, small), Expansion({}, total.errors))
                if small.scales
                else constant(sp.S.Zero)
            )
        return total

    def sign(self, expr: sp.Expr) -> int:
        """From some y on."""
        value = self.of(expr)
        if not value.scales:
            return 0
        scale, weight, _ = self.leading(value)
        insist(self.is_real(scale) and self.context.is_real(expr), "a value whose sign is needed is not real")
        if not self.context.is_positive(weight):
            self.context.require(related(weight, "<"))
        return 1 if self.context.is_positive(weight) else -1

    def is_eventually(self, condition: Boolean) -> bool:
        """True or false from some y on; refused if it is neither."""
        if self.y not in condition.free_symbols:
            insist(
                self.context.holds(condition) or self.context.holds(sp.Not(condition)), f"{condition} is not decided"
            )
            return self.context.holds(condition)
        if not condition.is_Relational:
            return bool(condition.func(*map(self.is_eventually, condition.args)))
        return self.context.holds(condition) or bool(condition.func(self.sign(condition.lhs - condition.rhs), 0))

    def of(self, expr: sp.Expr) -> Expansion:
        if expr not in self._done:
            self._done[expr] = self._expanded(expr)
        return self._done[expr]

    def _expanded(self, expr: sp.Expr) -> Expansion:
        if self.y not in expr.free_symbols:
            same = normal_form(expr, self.context) if expr.has(Convolution) else expr
            return constant(same if same == expr or self.context.divides_safely(same) else expr)
        if expr == self.y:
            return Expansion({((POWER, sp.S.One),): sp.S.One})
        if expr.is_Add:
            return self.add(*map(self.of, expr.args))
        if expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp < 20):
            total = constant(sp.S.One)
            for factor in expr.args if expr.is_Mul else [expr.base] * int(expr.exp):
                total = self.multiply(total, self.of(factor))
            return total
        if isinstance(expr, sp.Heaviside | sp.KroneckerDelta):
            return self.of(self.context.unfolded(expr))
        if expr.is_Pow:
            return self._power(*expr.args)
        if isinstance(expr, sp.exp | sp.log):
            return (self._exponential if isinstance(expr, sp.exp) else self._logarithm)(self.of(expr.args[0]))
        insist(not isinstance(expr, Binder), "a sum or an integral varies with the limit's variable")
        return self._branch(expr) or self._function(expr)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Expansion:
        if self.y not in base.free_symbols:
            self.context.require(related(base, "!="))
            return self._exponential(self.multiply(constant(log(base)), self.of(exponent)))
        if self.y in exponent.free_symbols:
            way = self.sign(base) if exponent.is_integer and self.context.is_real(base) else 1
            logarithm = self.add(self._logarithm(self.of(way * base)), constant(log(way)))
            return self._exponential(self.multiply(logarithm, self.of(exponent)))
        scale, weight, small = self.leading(self.of(base))
        if not exponent.is_integer:
            insist(self.is_real(scale), "the base of a power turns")
            self.context.require(related(weight, ">"))
        binomials = [sp.Mul(*(exponent - i for i in range(j))) / math.factorial(j) for j in range(self.order)]
        return self.multiply(Expansion({times((), scale, exponent): weight**exponent}), self._series(binomials, small))

    def _exponential(self, value: Expansion) -> Expansion:
        scale: Scale = ()
        small = {own: weight for own, weight in value.terms.items() if self.vanishes(own)}
        for own, weight in value.terms.items():
            if own and own not in small:
                key = dict(own).get(POWER, sp.S.Zero), dict(own).get(LOGARITHM, sp.S.Zero)
                is_a_key = all(part.is_Rational for part in key) and set(dict(own)) <= {POWER, LOGARITHM}
                insist(is_a_key and key > (0, 0), "this grows in a way that has no scale")
                scale = times(scale, ((key, weight),))
        insist(all(map(self.vanishes, value.errors)), "an exponent is not known closely enough")
        series = self._series(
            [sp.Rational(1, math.factorial(j)) for j in range(self.order)], Expansion(small, value.errors)
        )
        return self.multiply(Expansion({scale: sp.exp(value.terms.get((), sp.S.Zero))}), series)

    def _logarithm(self, value: Expansion) -> Expansion:
        scale, weight, small = self.leading(value)
        self.context.require(related(weight, ">"))
        insist(self.is_real(scale) and LOGARITHM not in dict(scale), "this logarithm has no scale")
        large = {times((), ((POWER, sp.S(r)), (LOGARITHM, sp.S(s)))): own for (r, s), own in scale}
        series = self._series([sp.S.Zero, *(-sp.Rational((-1) ** j, j) for j in range(1, self.order))], small)
        return self.add(constant(log(weight)), Expansion(large), series)

    def _branch(self, expr: sp.Expr) -> Expansion | None:
        if isinstance(expr, sp.Piecewise):
            value = next((own for own, when in expr.args if self.is_eventually(when)), None)
            insist(value is not None, "no branch holds in the end")
            return self.of(value)
        if isinstance(expr, sp.Abs | sp.sign):
            return self.of(self.sign(expr.args[0]) * (expr.args[0] if isinstance(expr, sp.Abs) else sp.S.One))
        if isinstance(expr, sp.Max | sp.Min) and self.context.has_real_parts(expr):
            first, rest = expr.args[0], expr.func(*expr.args[1:])
            return self.of(first if (self.sign(first - rest) > 0) == isinstance(expr, sp.Max) else rest)
        if isinstance(expr, sp.floor) and self.context.is_real(expr.args[0]):
            return self.add(self.of(expr.args[0]), Expansion({}, frozenset([()])))
        return None

    def _function(self, expr: sp.Expr) -> Expansion:
        if isinstance(expr, Convolution | sp.re | sp.im):
            same = normal_form(expr, self.context)
            insist(not same.has(Convolution, sp.re, sp.im), "two rates may be equal")
            insist(self.context.divides_safely(same), "a divisor may be zero")
            return self.of(same)
        for row, values in rows_for("definitions", expr):
            if self.context.fits(values, ()) and all(
                self.is_eventually(instance(own, values)) for own in conditions(row[2])
            ):
                return self.of(put(formula(row[1]), values))
        *fixed, argument = expr.args
        insist(
            self.y not in sp.Tuple(*fixed).free_symbols and self.context.is_real(argument),
            "this function has no expansion",
        )
        value = self.of(argument)
        point = value.terms.get((), sp.S.Zero)
        small = Expansion({own: w for own, w in value.terms.items() if own}, value.errors)
        if all(map(self.vanishes, small.scales)):
            place = "0" if point == 0 else ""
        else:
            insist(self.vanishes(times((), self.leading(value)[0], -1)), "an argument has no limit")
            place = "oo" if self.sign(argument) > 0 else "-oo"
        for row, values in rows_for("expansions", expr):
            if row[3] == place and self.context.fits(values, ()) and self._has_a_value(expr):
                main, remainder = (self.of(put(formula(text), values)) for text in row[1:3])
                return self.add(main, Expansion({}, frozenset(remainder.scales)))
        insist("oo" not in place, "this function has no expansion at infinity")
        return self._taylor(expr.func, fixed, point, small)

    def _has_a_value(self, expr: sp.Expr) -> bool:
        rows = [(row, values) for row, values in rows_for("regions", expr) if self.context.fits(values, ())]
        return any(all(self.is_eventually(instance(own, values)) for own in conditions(row[1])) for row, values in rows)

    def _taylor(self, function: type, fixed: list[sp.Expr], point: sp.Expr, small: Expansion) -> Expansion:
        x = fresh("x", "real", self.context.variables, sp.Tuple(point, *fixed))
        rows = rows_for("regions", function(*fixed, x))
        at_the_point = [(row, {letter: put(own, {x: point}) for letter, own in values.items()}) for row, values in rows]
        is_smooth = any(
            self.context.fits(values, conditions(row[1]) + conditions(row[2])) for row, values in at_the_point
        )
        insist(
            issubclass(function, Unknown) or is_smooth,
            "a function is not shown to be smooth at the limit of its argument",
        )
        slopes = [function(*fixed, x)]
        while len(slopes) < self.order:
            slopes.append(adopted(slopes[-1].diff(x)))
        derivatives = [put(own, {x: point}) / math.factorial(j) for j, own in enumerate(slopes)]
        insist(not sp.Tuple(*derivatives).has(sp.Derivative, sp.Subs, sp.nan, sp.zoo), "a derivative has no formula")
        functions = [own for own in sp.Tuple(*derivatives).atoms(sp.Function) if not sp.Tuple(point, *fixed).has(own)]
        have_values = all(isinstance(own, Unknown) or self._has_a_value(own) for own in functions)
        insist(have_values and self.context.divides_safely(sp.Tuple(*derivatives)), "a derivative's formula may fail")
        return self._series(derivatives, small)
