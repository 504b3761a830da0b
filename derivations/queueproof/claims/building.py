"""A claim's resolved trees to SymPy: definitions, unknowns, derivatives, orders and dots."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial

import sympy as sp
from sympy.logic.boolalg import Boolean

from queueproof.algebra.ranges import BINDERS
from queueproof.claims import dots
from queueproof.claims.definitions import Definition
from queueproof.claims.differentiation import is_real_where_defined
from queueproof.claims.pending import at
from queueproof.notation.binding import Product, Sum
from queueproof.notation.blanks import sole_variable
from queueproof.notation.builder import Builder
from queueproof.notation.domains import NAMED_DOMAINS, REAL, Domain, integers
from queueproof.notation.echo import as_written
from queueproof.notation.names import INDEX_LETTERS
from queueproof.notation.printing import as_text
from queueproof.notation.scope import Scope
from queueproof.notation.syntax import Node, is_dots, variables_of, walk
from queueproof.notation.unknown import Unknown, unknown

_COUNTING_LETTERS = (*INDEX_LETTERS, "N", "M", "K", "c")
_MOST_EXPANSIONS = 20_000


class Inferred(Exception):
    """A name's use has shown what it ranges over, so whatever was built with it must be built again."""


def _divisors(value: sp.Expr) -> list[sp.Expr]:
    if value.is_Add or value.is_Mul:
        return [own for part in value.args for own in _divisors(part)]
    return [value.base] if value.is_Pow and value.exp.is_negative else []


class FormulaBuilder(Builder):
    """A definition's free names mean what they do where it is used: with y = x^2, the integral of y dx is over x."""

    def __init__(
        self, scope: Scope, definitions: Mapping[str, Sequence[Definition]], ranges: Mapping[str, Domain]
    ) -> None:
        super().__init__("", scope)
        self.definitions, self.ranges = definitions, ranges
        self.natural: list[Boolean] = []  # what the use of an undeclared name presupposes
        self.cancelled: list[sp.Expr] = []  # divisors that are written, and gone from the value
        self.presupposed: list[sp.Expr] = []
        self.may_diverge: list[sp.Expr] = []
        self.orders: dict[sp.Symbol, tuple[str, sp.Expr]] = {}
        self.antiderivatives: dict[sp.Symbol, tuple[sp.Expr, sp.Symbol]] = {}
        self._open: list[str] = []
        self._expansions = self._guards = 0

    @contextmanager
    def reading(self, text: str) -> Iterator[None]:
        outer, self.text = self.text, text
        try:
            yield
        finally:
            self.text = outer

    def infer(self, symbols: set[sp.Symbol], domain: Domain) -> None:
        names = [x.name for x in symbols if not x.is_Dummy and x.name in self.scope.undeclared]
        new = [name for name in names if self.scope.inferred.get(name, REAL) == REAL != domain]
        self.scope.inferred |= {name: NAMED_DOMAINS["integer"] if name in self.scope.signed else domain for name in new}
        if new:
            raise Inferred

    def presuppose(self, condition: Boolean) -> None:
        names = {x.name for x in condition.free_symbols}
        if not condition.has(sp.Dummy) and names & set(self.scope.inferred) and condition not in self.natural:
            self.natural.append(condition)

    def _whole_bound(self, end: Node, value: sp.Expr) -> None:
        if value.has(sp.floor, sp.ceiling):
            return
        counted = value.replace(lambda own: isinstance(own, Unknown), lambda _: sp.S.One)  # N(t) counts, not t
        if counted != value:
            self.scope.caveats.append(
                f"the bound {as_written(end)} may not be whole; write its floor, or a letter for it"
            )
        self.infer(counted.free_symbols, integers(0))
        super()._whole_bound(end, counted)

    def _bind(self, operator: type, term: sp.Expr, *rest: object) -> sp.Expr:
        if operator in (Sum, Product) and isinstance(rest[0], tuple):
            _, low, high = rest[0]
            self.presuppose(high >= low - 1)
        value = super()._bind(operator, term, *rest)
        if isinstance(value, sp.Limit | sp.Integral) or (isinstance(value, BINDERS) and value.has(sp.oo, -sp.oo)):
            self.may_diverge.append(value)
        return value

    def _counts(self, name: str, body: Node) -> bool:
        is_an_index = name in _COUNTING_LETTERS and any(
            own.kind in ("use", "dots") or own.marks == (0,) for own in walk(body)
        )
        return is_an_index or self.scope.inferred.get(name, REAL).integer or super()._counts(name, body)

    def _value(self, node: Node) -> sp.Expr:
        if node.kind == "name" and node.label in self.definitions and node.label not in self.bound:
            return self._defined(node, ())
        if node.kind in ("add", "mul") and any(map(is_dots, node.children)):
            return self._with_dots(node)
        handlers: dict[str, Callable[[Node], sp.Expr]] = {"use": self._use, "prime": self._prime, "at": self._at}
        return handlers[node.kind](node) if node.kind in handlers else super()._value(node)

    def _call(self, node: Node) -> sp.Expr:
        if node.marks == (0,):  # a sequence with a customary letter
            self._indices(node.children[:1] if node.label == "harmonic" else node.children)
        if node.is_call("O", "o") and len(node.children) == 1:
            marker = sp.Dummy(node.label, real=True)
            self.orders[marker] = node.label, self.expression(node.children[0])
            return marker
        if node.is_call("Integral") and len(node.children) == 2 and node.children[1].kind == "name":
            x, marker = self.expression(node.children[1]), sp.Dummy("F", real=True)
            if not x.is_Symbol or x.is_integer or x.is_Dummy:
                raise self.fail(node, "an integral without limits needs a real variable that nothing else binds")
            self.antiderivatives[marker] = self.expression(node.children[0]), x
            return marker
        is_a_guard = node.is_call("Piecewise", "Indicator")
        self._guards += is_a_guard
        try:
            return super()._call(node)
        finally:
            self._guards -= is_a_guard

    def _arithmetic(self, node: Node, parts: list[sp.Expr]) -> sp.Expr:
        """SymPy cancels n/n at once, but the formula as written still has no value at 0."""
        value = super()._arithmetic(node, parts)
        kept = _divisors(value)
        lost = [own for part in parts for own in _divisors(part) if own not in kept and own.free_symbols]
        for divisor in () if self._guards else lost:
            if not (self.bound or divisor.has(sp.Dummy, sp.Function)):
                self.cancelled += [divisor] if divisor.is_zero is None else []
            elif self._may_vanish(divisor):
                self.scope.note(f"The divisor {as_text(divisor)} cancels, and is taken not to be 0.")
        return value

    def _may_vanish(self, divisor: sp.Expr) -> bool:
        """Past the start of each range that binds it."""
        starts = {x: low for x, low in self.starts.items() if divisor.has(x) and low.is_finite}
        steps = {x: sp.Dummy(**{"nonnegative" if x.is_integer else "positive": True}) for x in starts}
        return divisor.xreplace({x: low + steps[x] for x, low in starts.items()}).is_zero is not False

    def _indices(self, nodes: Sequence[Node]) -> list[sp.Expr]:
        values = [self.expression(node) for node in nodes]
        for value in values:
            self.infer({x for x in value.free_symbols if x.name in _COUNTING_LETTERS}, integers(0))
            is_signed = any(x.name in self.scope.signed for x in value.free_symbols)
            self.presuppose(value >= 0 if value.is_integer and not is_signed else sp.true)
        return values

    def _use(self, node: Node, last: sp.Expr | None = None) -> sp.Expr:
        """`last` stands in for the last argument."""
        indices, rest = node.children[0].children, node.children[1:]
        indices, rest = (
            ((*indices, *rest), ()) if node.label.endswith("_") and not indices and last is None else (indices, rest)
        )
        arguments = (*self._indices(indices), *map(self.expression, rest))
        arguments = arguments if last is None else (*arguments[:-1], last)
        self.scope.met.add(node.label.removesuffix("_"))
        if node.label not in self.definitions and any(isinstance(own, sp.MatrixBase) for own in arguments):
            raise self.fail(node, "an unknown function of a matrix is not read")
        return (
            self._defined(node, arguments) if node.label in self.definitions else self._unknown(node.label, arguments)
        )

    def _unknown(self, key: str, arguments: tuple[sp.Expr, ...]) -> sp.Expr:
        is_a_size = self.ranges.get(key.removesuffix("_"), REAL).low >= 0
        return unknown(key, arguments, is_a_size=bool(is_a_size))

    def _defined(self, node: Node, arguments: tuple[sp.Expr, ...]) -> sp.Expr:
        key, clauses = node.label, self.definitions[node.label]
        self.scope.met.add(key)
        if arguments and not clauses[0].places:
            return self._formula_at(node, arguments)
        if len(arguments) != len(clauses[0].places):
            raise self.fail(node, f"{key.removesuffix('_')} is defined with {len(clauses[0].places)} argument(s)")
        pieces = []
        for clause in clauses:
            if clause.parameters and self._is_a_base_value(clause, arguments):
                break
            values = {place.label: x for place, x in zip(clause.places, arguments, strict=True) if place.kind == "name"}
            with self.reading(clause.text), self.within(values):
                fits = [sp.Eq(self.expression(place), x) for place, x in zip(clause.places, arguments, strict=True)]
                when = sp.And(*fits, *map(self.condition, clause.conditions))
                pieces += [(self._body(clause), when)] if when != sp.false else []
            if when == sp.true:
                return pieces[0][0] if len(pieces) == 1 else sp.Piecewise(*pieces)
        return sp.Piecewise(*pieces, (self._unknown(key, arguments), True))

    def _is_a_base_value(self, clause: Definition, arguments: tuple[sp.Expr, ...]) -> bool:
        """As p_0 is in p_n = p_0 rho^n."""
        inner = [
            (*own.children[0].children, *own.children[1:])
            for own in walk(clause.body)
            if own.kind == "use" and own.label == clause.key
        ]
        return [str(x) for x in arguments] in [
            [own.label for own in places] for places in inner if all(own.kind == "number" for own in places)
        ]

    def _body(self, clause: Definition) -> sp.Expr:
        mark = f"{clause.key} {clause.body.position} {clause.text}"
        self._expansions += 1
        if mark in self._open:
            raise self.fail(
                clause.body, f"{clause.key.removesuffix('_')} is defined by itself; state a recursion as the claim"
            )
        if self._expansions > _MOST_EXPANSIONS:
            raise self.fail(
                clause.body, f"the definitions are used more than {_MOST_EXPANSIONS:,} times, which is the limit"
            )
        self._open.append(mark)
        try:
            return self.expression(clause.body)
        finally:
            self._open.pop()

    def _sole_variable(self, node: Node) -> str:
        """Of a formula that was defined without parameters, such as y = exp(2*x)."""
        value = self._defined(node, ())
        name = sole_variable(sorted({x.name for x in value.free_symbols}), self.scope)
        if name is None:
            raise self.fail(node, f"say what {node.label} is a function of, as in {node.label}(x) = ...")
        return name

    def _formula_at(self, node: Node, arguments: tuple[sp.Expr, ...]) -> sp.Expr:
        places = node.children[1:]
        if all(
            place.kind == "name" and self.expression(place) == x for place, x in zip(places, arguments, strict=True)
        ):
            value = self._defined(node, ())
            if all(value.has(x) for x in arguments):
                return value
        if len(arguments) > 1:
            raise self.fail(node, f"say what {node.label} is a function of, as in {node.label}(x, t) = ...")
        with self.within({self._sole_variable(node): arguments[0]}):
            return self._defined(node, ())

    def _prime(self, node: Node) -> sp.Expr:
        base, order = node.children[0], self.expression(node.children[1])
        if not (order.is_Integer and 0 <= order <= 50):
            raise self.fail(node, "the order of a derivative is a whole number up to 50")
        if base.kind == "name":
            variable = Node("name", node.position, self._sole_variable(base))
            return self._derivative(Node("call", node.position, "Derivative", (base, variable, node.children[1])))
        if base.kind not in ("use", "call") or len(base.children) - (base.kind == "use") > (
            1 if base.kind == "use" else 2
        ):
            raise self.fail(node, "a prime is read on a function of one variable; say which with Derivative")
        point = self.expression(base.children[-1])
        x = self._placeholder("argument", point)
        if base.kind == "use":
            value = self._use(base, last=x)
        else:
            with self.within({"·": x}):
                value = self._call(
                    Node("call", base.position, base.label, (*base.children[:-1], Node("name", base.position, "·")))
                )
        return self._each(self._bind(sp.Derivative, value, x, order), lambda entry: self._value_at(entry, x, point))

    def _value_at(self, body: sp.Expr, x: sp.Symbol, value: sp.Expr, side: int = 0) -> sp.Expr:
        result, presupposed = at(body, x, value, side)
        self.presupposed += presupposed
        return result

    def _placeholder(self, name: str, *points: sp.Expr) -> sp.Dummy:
        """SymPy would take |x|^2 to be x^2 for a real x, whatever is put for it later."""
        is_real = all(map(is_real_where_defined, points)) and not self.scope.declared.get(name, REAL).complex
        return sp.Dummy(name, **{"real" if is_real else "complex": True})

    def _each(self, value: sp.Expr, change: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        return change(value)

    def _derivative(self, node: Node) -> sp.Expr:
        """In a definition, the variable may stand for a number or a formula."""
        for name in (variable.label for variable in variables_of(node)):
            value = self.bound.get(name)
            if (
                value is not None
                and self._open
                and not (value.is_Dummy and value.name == name and not value.is_integer)
            ):
                x = self._placeholder(name, value)
                with self.within({name: x}):
                    return self._each(self._derivative(node), partial(self._value_at, x=x, value=value))
        slope = super()._derivative(node)
        if slope.has(*self.antiderivatives, *self.orders):
            raise self.fail(node, "an order, or an integral without limits, is not differentiated")
        return slope

    def _at(self, node: Node) -> sp.Expr:
        body, variable, *ends = node.children
        points = [self.expression(end) for end in ends]
        x = self._placeholder(variable.label, *points)
        self.scope.met.add(variable.label)
        with self.within({variable.label: x}):
            value = self.expression(body)
        if len(points) == 1:
            return self._each(value, lambda entry: self._value_at(entry, x, points[0]))
        way = -1 if (points[1] - points[0]).is_extended_negative else 1
        return self._each(
            value, lambda entry: self._value_at(entry, x, points[1], -way) - self._value_at(entry, x, points[0], way)
        )

    def _with_dots(self, node: Node) -> sp.Expr:
        parts = list(node.children)
        place = next(i for i, own in enumerate(parts) if is_dots(own))
        leading, following = parts[:place], parts[place + 1 :]
        if any(map(is_dots, following[:-1])) or (
            node.kind == "mul" and following[:1] and following[0].kind == "inverse"
        ):
            raise self.fail(parts[place], "dots are read once in a sum or a product, and once more at its end")
        goes_on = bool(following) and is_dots(following[-1])  # as in 1 + x + ... + x^n + ...
        following = following[:-1] if goes_on else following
        pattern = dots.pattern_of(self, leading, parts[place], following[0] if following else None, self._may_count)
        pattern, count = dots.carried_on(pattern, [self.expression(own) for own in following[1:]])
        if not goes_on:
            self.infer(pattern.last.free_symbols, integers(0))
            self.presuppose(pattern.last >= pattern.first)
        series = (Sum if node.kind == "add" else Product)(
            pattern.term, (pattern.index, pattern.first, sp.oo if goes_on else pattern.last)
        )
        self.scope.note(f"{as_written(node)} is read with {as_text(series)}.")
        others = [self.expression(own) for own in (*leading[: len(leading) - pattern.before], *following[1 + count :])]
        return (sp.Add if node.kind == "add" else sp.Mul)(series, *others)

    def _may_count(self, last: sp.Expr) -> bool:
        return all(x.is_integer or x.name in self.scope.undeclared for x in last.free_symbols)
