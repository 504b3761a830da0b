"""What is assumed at a place in a proof, and the conditions that follow from it. In doubt, the answer is no."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from queueproof.algebra.convolution import Convolution
from queueproof.kernel.enclosures import enclosure
from queueproof.kernel.lemmas import Values, conditions, formula, rows_for
from queueproof.kernel.solver import Solver
from queueproof.kernel.terms import (
    Binder,
    IntegralOf,
    ProductOf,
    Refused,
    SumOf,
    insist,
    is_infinite,
    put,
    unguarded,
)
from queueproof.notation.unknown import Unknown

_ALWAYS_REAL = (sp.Abs, sp.re, sp.im, Unknown, sp.KroneckerDelta)
_REAL_OF_REALS = (sp.Add, sp.Mul, sp.Max, sp.Min, sp.floor, sp.sign, sp.Heaviside, Convolution)


def related(left: sp.Expr, relation: str, right: sp.Expr | int = 0) -> Boolean:
    return sp.Rel(left, right, "==" if relation == "=" else relation, evaluate=False)


@dataclass(frozen=True, eq=False)
class Context:
    """`valued` are terms that have a value here. `assumed` are the claim's own endless ranges over unknown functions,
    each with the facts of its place, where it converges absolutely by hypothesis."""

    variables: frozenset[sp.Symbol]
    solver: Solver = field(default_factory=Solver)
    assumed: frozenset[tuple[Binder, tuple[Boolean, ...]]] = frozenset()
    signs: Mapping[str, str] = field(default_factory=dict)  # > or >=, for an unknown function with a sign
    fact: Boolean = sp.true
    parent: "Context | None" = None
    valued: frozenset[sp.Basic] = frozenset()
    log: list[Boolean] = field(default_factory=list)  # the conditions that were required
    _answers: dict[object, object] = field(default_factory=dict)

    def assumes(self, node: Binder) -> bool:
        return any(own == node and all(map(self.holds, facts)) for own, facts in self.assumed)

    def without_facts(self) -> "Context":
        return Context(self.variables, self.solver)

    def chain(self) -> list[tuple[Boolean, "Context"]]:
        """Each fact, with the context in which it was added."""
        return [*self.parent.chain(), (self.fact, self.parent)] if self.parent else []

    def given(self, *facts: Boolean) -> "Context":
        context = self
        for fact in (own for whole in facts for own in (whole.args if isinstance(whole, sp.And) else [whole])):
            key = "given", fact, self.variables
            if fact != sp.true and key not in context._answers:
                context._answers[key] = replace(context, fact=fact, parent=context, _answers={})
            context = context._answers.get(key, context)  # type: ignore[assignment]
        return replace(context, valued=self.valued)

    def with_variable(self, x: sp.Symbol) -> "Context":
        insist(x.is_Symbol and x.name not in {own.name for own in self.variables}, f"the variable {x} is not new")
        return replace(self, variables=self.variables | {x})

    def with_values(self, expr: sp.Basic) -> "Context":
        return replace(self, valued=self.valued | frozenset(unguarded(expr)))

    def within(self, node: Binder, closed: bool = False) -> "Context":
        """An integral's range is open unless `closed`, and may run backwards."""
        x, sign = node.variable, "<" if isinstance(node, IntegralOf) and not closed else "<="
        ranges = [(node.low, node.high)]
        if isinstance(node, IntegralOf) and not self.is_ordered(node.low, node.high):
            ranges.append((node.high, node.low))
        ranges = [(low, high) for low, high in ranges if low != sp.oo and high != -sp.oo]
        options = [
            [related(a, sign, b) for a, b in ((low, x), (x, high)) if not (is_infinite(a) or is_infinite(b))]
            for low, high in ranges
        ]
        return self.with_variable(x).given(sp.Or(*(sp.And(*own) for own in options)))

    def branches(self, node: sp.Piecewise) -> Iterator[tuple[sp.Expr, Boolean, "Context"]]:
        rest = self
        for value, when in node.args:
            yield value, when, rest.given(when)
            rest = rest.given(sp.Not(when))

    def holds(self, condition: Boolean) -> bool:
        return self._against(condition) is None

    def require(self, condition: Boolean) -> None:
        point = self._against(condition)
        if point is not None:
            raise Refused("a condition is not shown", condition, point)
        self.log.append(condition)

    def _against(self, condition: Boolean) -> Mapping[str, sp.Expr] | None:
        if condition == sp.true or any(
            own._answers.get(condition, {}) is None or fact == condition for fact, own in self.chain()
        ):
            return None
        if condition not in self._answers:
            self._answers[condition] = {}  # so that a question cannot rest on itself
            found = (
                None if self._is_plain(condition) else self.solver.against(condition, self._relevant(condition), self)
            )
            self._answers[condition] = found
        return self._answers[condition]  # type: ignore[return-value]

    def _relevant(self, condition: Boolean) -> list[tuple[Boolean, "Context"]]:
        facts, names, count = self.chain(), set(condition.free_symbols), -1
        while count < len(names):
            count = len(names)
            names = names.union(*(fact.free_symbols for fact, _ in facts if fact.free_symbols & names))
        return [
            (fact, own)
            for fact, own in facts
            if fact.free_symbols & names or not fact.free_symbols or condition == sp.false
        ]

    def _is_plain(self, condition: Boolean) -> bool:
        """What needs no solver, or is beyond it: numbers, and complex values that are not zero."""
        if not condition.is_Relational:
            return False
        gap = condition.lhs - condition.rhs
        bounds = (gap, gap) if gap.is_Rational else enclosure(gap, 400)
        if bounds and (bounds[0] > 0 or bounds[1] < 0 or bounds[0] == bounds[1]):
            return bool(condition.func(bounds[0], 0))
        if not isinstance(condition, sp.Ne):
            return False
        if isinstance(gap, sp.exp) or gap == sp.I:
            return True
        if gap.is_Mul or gap.is_Pow:
            return all(map(self.is_nonzero, gap.args if gap.is_Mul else [gap.base]))
        sizes = [self._without_turns(own) for own in gap.args] if gap.is_Add else []
        if len(sizes) == 2 and sizes != list(gap.args) and all(map(self.is_real, sizes)):
            return self.is_nonzero(sizes[0] ** 2 - sizes[1] ** 2)
        real, imaginary = sp.expand_mul(gap).as_independent(sp.I, as_Add=True)
        imaginary = sp.expand_mul(imaginary / sp.I)
        has_parts = imaginary != 0 and self.is_real(real) and self.is_real(imaginary)
        return has_parts and self.holds(sp.Or(related(real, "!="), related(imaginary, "!=")))

    def _without_turns(self, term: sp.Expr) -> sp.Expr:
        """Without its factors exp(i x), whose modulus is 1."""
        parts = sp.Mul.make_args(term)
        return sp.Mul(*(own for own in parts if not (own.func is sp.exp and self.is_real(own.args[0] / sp.I))))

    def is_nonzero(self, expr: sp.Expr) -> bool:
        return self.holds(related(expr, "!="))

    def is_positive(self, expr: sp.Expr) -> bool:
        return self.holds(related(expr, ">"))

    def is_nonnegative(self, expr: sp.Expr) -> bool:
        return self.holds(related(expr, ">="))

    def is_ordered(self, low: sp.Expr, high: sp.Expr, strictly: bool = False) -> bool:
        if is_infinite(low) or is_infinite(high):
            return low != sp.oo and high != -sp.oo
        return self.holds(related(high - low, ">" if strictly else ">="))

    def divides_safely(self, expr: sp.Basic) -> bool:
        """Whether no power in it may be a division by zero, as x^n/x is where x^(n - 1) has a value."""
        if isinstance(expr, sp.Piecewise):
            return all(inside.divides_safely(value) for value, _, inside in self.branches(expr))
        if isinstance(expr, Binder):
            node = expr.apart_from(self.variables)
            return all(map(self.divides_safely, node.args[2:])) and self.within(node).divides_safely(node.term)
        if not all(map(self.divides_safely, expr.args)):
            return False
        return (
            not expr.is_Pow or bool(expr.exp.is_positive) or self.is_nonzero(expr.base) or self.is_nonnegative(expr.exp)
        )

    def has_real_parts(self, expr: sp.Expr) -> bool:
        return not isinstance(expr, Binder) and all(
            isinstance(part, sp.Expr) and self.is_real(part) for part in expr.args
        )

    def is_real(self, expr: sp.Expr) -> bool:
        """Wherever it has a value."""
        if ("real", expr) not in self._answers:
            self._answers["real", expr] = False
            self._answers["real", expr] = self._is_real(expr)
        return bool(self._answers["real", expr])

    def _is_real(self, expr: sp.Expr) -> bool:
        if expr.is_Atom:
            return bool(expr.is_real)
        if isinstance(expr, SumOf | ProductOf | IntegralOf):
            ends_are_real = all(is_infinite(end) or self.is_real(end) for end in expr.args[2:])
            node = expr.apart_from(self.variables)
            return ends_are_real and self.within(node).is_real(node.term)
        if isinstance(expr, sp.Piecewise):
            return all(inside.is_real(value) for value, _, inside in self.branches(expr))
        if isinstance(expr, _ALWAYS_REAL) or not self.has_real_parts(expr):
            return isinstance(expr, _ALWAYS_REAL)
        if expr.is_Pow:
            return bool(expr.exp.is_integer) or self.is_nonnegative(expr.base)
        if isinstance(expr, (*_REAL_OF_REALS, sp.gamma, sp.factorial)):
            return True
        if any(row[3] and self.fits(values, conditions(row[1])) for row, values in rows_for("regions", expr)):
            return True
        return (same := self.unfolded(expr)) is not None and self.is_real(same)

    def fits(self, values: Values, region: Iterable[Boolean]) -> bool:
        """Whether these values are of their letters' kinds, and lie in a lemma's region."""
        if not all(
            value.is_integer if x.is_integer else not x.is_real or self.is_real(value) for x, value in values.items()
        ):
            return False
        return all(self.holds(instance(own, values)) for own in region)

    def unfolded(self, node: sp.Expr, moving: frozenset[sp.Symbol] = frozenset()) -> sp.Expr | None:
        """A function by its definition, if the region of one holds, and not only at one value of what is moving."""
        if isinstance(node, sp.Heaviside):
            return sp.Piecewise((0, node.args[0] < 0), (node.args[1], node.args[0] <= 0), (1, True))
        if isinstance(node, sp.KroneckerDelta):
            return sp.Piecewise((1, sp.Eq(*node.args[:2])), (0, True))
        for row, values in rows_for("definitions", node):
            pinned = [values[x] for own in conditions(row[2]) if isinstance(own, sp.Eq) for x in own.free_symbols]
            if not sp.Tuple(*pinned).free_symbols & moving and self.fits(values, conditions(row[2])):
                return put(formula(row[1]), values)
        return None


def instance(condition: Boolean, values: Values) -> Boolean:
    """Left for the kernel to decide, not SymPy."""
    if not condition.is_Relational:
        return condition
    return related(put(condition.lhs - condition.rhs, values), condition.rel_op)
