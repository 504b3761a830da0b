"""Conditions as problems for Z3. A part that is no polynomial is an unknown number, with the table's bounds."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from itertools import combinations
from typing import TYPE_CHECKING

import sympy as sp
import z3
from sympy.logic.boolalg import Boolean

from queueproof.kernel.enclosures import enclosure
from queueproof.kernel.functions import floor, sign
from queueproof.kernel.lemmas import conditions, rows_for
from queueproof.kernel.terms import IntegralOf, ProductOf, SumOf, variable
from queueproof.notation.unknown import Unknown

if TYPE_CHECKING:
    from queueproof.kernel.context import Context

WORK = 200_000  # Z3's own count, the same on any machine
_VALUE, _HIGHEST_POWER, _MOST_PAIRED = variable("v", "real"), 24, 6
_MOST_NAMES, _MOST_PRODUCTS = 10, 60
_RELATIONS = {"==": "=", "!=": "distinct", "<": "<", "<=": "<=", ">": ">", ">=": ">="}


class Problem:
    """In SMT-LIB. What Z3 makes of x/0 says nothing true, so a term must have a value wherever the answer counts."""

    def __init__(self, is_linear: bool) -> None:
        self.is_linear = is_linear  # then only the sign of a product is known
        self.depth = 0  # of the context of the condition at hand; any further fact is that of a branch
        self.names: dict[sp.Basic | tuple[str, ...], str] = {}
        self.lines: list[str] = []
        self.inner: dict[sp.Expr, str] = {}  # the argument of each exp and log

    def _declared(self, key: sp.Basic | tuple[str, ...], sort: str) -> str:
        self.names[key] = name = f"v{len(self.names)}"
        self.lines.append(f"(declare-const {name} {sort})")
        return name

    def assume(self, text: str) -> None:
        self.lines.append(f"(assert {text})")

    def state(self, condition: Boolean, context: "Context", negated: bool = False) -> None:
        self.depth = len(context.chain())
        text = self.formula(condition, context)
        self.assume(f"(not {text})" if negated else text)

    def formula(self, condition: Boolean, context: "Context", letters: Mapping[sp.Symbol, str] | None = None) -> str:
        """A comparison of values that are not shown to be real is an unknown truth value."""
        if condition in (sp.true, sp.false):
            return "true" if condition else "false"
        if isinstance(condition, sp.And | sp.Or | sp.Not):
            parts = [self.formula(own, context, letters) for own in condition.args]
            return f"({type(condition).__name__.lower()} {' '.join(parts)})"
        if condition.is_Relational and (letters is not None or all(map(context.is_real, condition.args))):
            left, right = (self.term(own, context, letters) for own in condition.args)
            return f"({_RELATIONS[condition.rel_op]} {left} {right})"
        if isinstance(condition, sp.Ne):
            return f"(not {self.formula(sp.Eq(*condition.args, evaluate=False), context)})"
        return self.names.get(condition) or self._declared(condition, "Bool")

    def term(self, expr: sp.Expr, context: "Context", letters: Mapping[sp.Symbol, str] | None = None) -> str:
        """Of a real value. `letters` are those of a row of the table."""
        if letters and expr in letters:
            return letters[expr]
        if expr.is_Rational:
            return f"(/ {abs(expr.p)}.0 {expr.q}.0)" if expr >= 0 else f"(- {self.term(-expr, context)})"
        if expr.is_Symbol:
            name = self.names.get(expr) or self._declared(expr, "Int" if expr.is_integer else "Real")
            return f"(to_real {name})" if expr.is_integer else name
        if isinstance(expr, sp.Piecewise):
            text = self.names.get(expr) or self._declared(expr, "Real")
            for value, when, inside in reversed(list(context.branches(expr))):
                text = f"(ite {self.formula(when, context)} {self.term(value, inside)} {text})"
            return text
        if letters is not None or context.has_real_parts(expr):
            found = self._operation(expr, lambda part: self.term(part, context, letters))
            if found is not None:
                return found
        return self.names.get(expr) or self._unknown_number(expr, context)

    def times(self, a: str, b: str) -> str:
        if not self.is_linear:
            return f"(* {a} {b})"
        if (a, b) not in self.names:
            product = self._declared((a, b), "Real")
            self.assume(f"(= (= {product} 0.0) (or (= {a} 0.0) (= {b} 0.0)))")
            self.assume(f"(or (= {product} 0.0) (= (> {product} 0.0) (= (> {a} 0.0) (> {b} 0.0))))")
        return self.names[a, b]

    def _reciprocal(self, a: str) -> str:
        if not self.is_linear:
            return f"(/ 1.0 {a})"
        if (a,) not in self.names:
            name = self._declared((a,), "Real")
            self.assume(f"(and (=> (> {a} 0.0) (> {name} 0.0)) (=> (< {a} 0.0) (< {name} 0.0)))")
        return self.names[(a,)]

    def _operation(self, expr: sp.Expr, term: Callable[[sp.Expr], str]) -> str | None:
        if expr.is_Add:
            return f"(+ {' '.join(map(term, expr.args))})"
        if expr.is_Mul:
            constant, factors = expr.as_coeff_mul()
            product = reduce(self.times, map(term, factors))
            return product if constant == 1 else f"(* {term(constant)} {product})"
        if expr.is_Pow and expr.exp.is_Integer and 0 < abs(expr.exp) <= _HIGHEST_POWER:
            power = reduce(self.times, [term(expr.base)] * abs(expr.exp))
            return power if expr.exp > 0 else self._reciprocal(power)
        if isinstance(expr, sp.Max | sp.Min):
            first, rest = term(expr.args[0]), term(expr.func(*expr.args[1:]))
            return f"(let ((a {first}) (b {rest})) (ite ({'>' if isinstance(expr, sp.Max) else '<'} a b) a b))"
        shapes = {
            sp.Abs: "(ite (< a 0.0) (- a) a)",
            floor: "(to_real (to_int a))",
            sign: "(ite (< a 0.0) (- 1.0) (ite (> a 0.0) 1.0 0.0))",
        }
        return f"(let ((a {term(expr.args[0])})) {shapes[expr.func]})" if expr.func in shapes else None

    def _unknown_number(self, expr: sp.Expr, context: "Context") -> str:
        """What is said of it here must hold outside this context too, since its name is shared."""
        name = self._declared(expr, "Real")
        guard = self.guard(context)
        if bounds := enclosure(expr, 50):
            self.assume(f"(<= {self.term(bounds[0], context)} {name} {self.term(bounds[1], context)})")
        if isinstance(expr, sp.Abs):
            self.assume(f"(>= {name} 0.0)")
        if isinstance(expr, Unknown) and expr.key in context.signs and not any(expr.orders):
            self.assume(f"({context.signs[expr.key]} {name} 0.0)")
        if isinstance(expr, SumOf | IntegralOf | ProductOf):
            self.assume(f"(=> {guard} {self._sign_of_a_range(expr.apart_from(context.variables), name, context)})")
        elif (same := context.unfolded(expr)) is not None and context.is_real(same):
            self.assume(f"(=> {guard} (= {name} {self.term(same, context)}))")
        elif context.has_real_parts(expr):
            self._bounds(expr, name, guard, context)
        return name

    def guard(self, context: "Context") -> str:
        """The conditions of the branches that lead to this context."""
        return f"(and true {' '.join(self.formula(own, parent) for own, parent in context.chain()[self.depth :])})"

    def _bounds(self, expr: sp.Expr, name: str, guard: str, context: "Context") -> None:
        for (_, then, when), values in rows_for("bounds", expr):
            letters = {x: self.term(value, context) for x, value in values.items()} | {_VALUE: name}
            premise, facts = (
                " ".join(self.formula(own, context, letters) for own in conditions(text)) for text in (when, then)
            )
            self.assume(f"(=> (and {guard} {premise}) (and true {facts}))")
        if expr.is_Pow and expr.exp.is_Rational and 1 < expr.exp.q <= 4 and abs(expr.exp.p) <= 4:
            root = f"(= {reduce(self.times, [name] * expr.exp.q)} {self.term(expr.base**expr.exp.p, context)})"
            self.assume(f"(=> (and {guard} (> {self.term(expr.base, context)} 0.0)) {root})")
        if isinstance(expr, sp.exp | sp.log) and guard == "(and true )":
            self.inner[expr] = self.term(expr.args[0], context)

    def _sign_of_a_range(self, node: sp.Expr, name: str, context: "Context") -> str:
        inside = context.within(node)
        is_ordered = context.is_ordered(node.low, node.high)
        if (isinstance(node, IntegralOf) and not is_ordered) or not inside.is_nonnegative(node.term):
            return "true"
        if isinstance(node, ProductOf):
            is_strict = not node.endless
        else:
            is_strict = context.is_ordered(node.low, node.high, strictly=isinstance(node, IntegralOf))
        return f"({'>' if is_strict and inside.is_positive(node.term) else '>='} {name} 0.0)"

    def relate_pairs(self) -> None:
        """exp and log increase and undo each other, and log is concave."""
        for (f, x), (g, y) in combinations(
            sorted(self.inner.items(), key=lambda item: isinstance(item[0], sp.log))[:_MOST_PAIRED], 2
        ):
            u, v = self.names[f], self.names[g]
            if isinstance(g, sp.exp):
                pairs = [(f"(- {x} {y})", f"(- {u} {v})"), (f"(+ {x} {y})", f"(- {self.times(u, v)} 1.0)")]
            elif isinstance(f, sp.exp):
                pairs = [(f"(- {x} {v})", f"(- {u} {y})"), (f"(+ {x} {v})", f"(- {self.times(u, y)} 1.0)")]
            else:
                pairs = [(f"(- {x} {y})", f"(- {u} {v})"), (f"(+ {u} {v})", f"(- {self.times(x, y)} 1.0)")]
                low, high = (self.times(own, f"(- {u} {v})") for own in (y, x))
                self.assume(f"(<= {low} (- {x} {y}) {high})")
            for a, b in pairs:
                self.assume(f"(and (= (< {a} 0.0) (< {b} 0.0)) (= (> {a} 0.0) (> {b} 0.0)))")


@dataclass
class Solver:
    """One for each claim, so that no earlier one changes Z3's count of work. It remembers Z3's answers."""

    work: int = WORK
    _answers: dict[str, dict[str, str] | None] = field(default_factory=dict)

    @cached_property
    def _own(self) -> z3.Context:
        return z3.Context()

    def against(
        self, condition: Boolean, facts: Sequence[tuple[Boolean, "Context"]], context: "Context"
    ) -> dict[str, sp.Expr] | None:
        """None if the facts imply the condition; otherwise Z3's point against it, which may be empty."""
        problem = _posed(condition, facts, context, is_linear=False)
        if len(problem.names) > _MOST_NAMES or sum(line.count("(* ") for line in problem.lines) > _MOST_PRODUCTS:
            # On a large problem in polynomials Z3 can run for minutes, with its count standing still.
            problem = _posed(condition, facts, context, is_linear=True)
        values = self._solved("\n".join(problem.lines))
        if values is None:
            return None
        symbols = {x.name: own for x, own in problem.names.items() if isinstance(x, sp.Symbol)}
        return {name: sp.Rational(values[own]) for name, own in symbols.items() if own in values}

    def _solved(self, text: str) -> dict[str, str] | None:
        if text not in self._answers:
            solver = z3.SimpleSolver(self._own)
            solver.set("rlimit", self.work)
            solver.from_string(text)
            answer = solver.check()
            model = solver.model() if answer == z3.sat else {}
            values = {own.name(): value.as_string() for own in model if _is_exact(value := model[own])}
            self._answers[text] = None if answer == z3.unsat else values
        return self._answers[text]


def _posed(
    condition: Boolean, facts: Sequence[tuple[Boolean, "Context"]], context: "Context", is_linear: bool
) -> Problem:
    problem = Problem(is_linear)
    problem.state(condition, context, negated=True)
    for fact, parent in facts:
        problem.state(fact, parent)
    problem.relate_pairs()
    return problem


def _is_exact(value: object) -> bool:
    return isinstance(value, z3.RatNumRef | z3.IntNumRef)
