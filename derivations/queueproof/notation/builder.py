"""A syntax tree to a SymPy expression, within the limits on size."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal, InvalidOperation

import sympy as sp
from sympy.logic.boolalg import Boolean

from queueproof.notation.binding import Integral, Product, Sum, binds_a_branch
from queueproof.notation.errors import InputError, error_at, suggestion
from queueproof.notation.evaluation import Unsafe, applied, power, refuse_a_close_call
from queueproof.notation.functions import CONSTANTS, COUNTING_FUNCTIONS, COUNTING_LIMITS, FUNCTIONS
from queueproof.notation.names import INDEX_LETTERS
from queueproof.notation.scope import Scope
from queueproof.notation.syntax import (
    MAX_COUNTING_ARGUMENT,
    MAX_DIGITS,
    MAX_NESTING,
    TOO_DEEP,
    TRUTHS,
    Node,
    call,
    free_names,
    walk,
)

RELATIONS = {"=": sp.Eq, "!=": sp.Ne, "<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge}
_RANGED = {"Sum": Sum, "Product": Product, "Integral": Integral}
_TOO_LARGE = f"this number would have more than {MAX_DIGITS:,} digits, which is the limit"
_MAX_DERIVATIVE_ORDER = 50


class Builder:
    """Bound variables become fresh dummies, so they never capture a free name."""

    def __init__(self, text: str, scope: Scope) -> None:
        self.text, self.scope = text, scope
        self.bound: dict[str, sp.Expr] = {}
        self.starts: dict[sp.Symbol, sp.Expr] = {}  # where each bound variable begins
        self.depth = 0

    def fail(self, node: Node, problem: str) -> InputError:
        return error_at(self.text, node.position, problem)

    def expression(self, node: Node) -> sp.Expr:
        self.depth += 1
        if self.depth > 2 * MAX_NESTING:
            raise self.fail(node, TOO_DEEP)
        try:
            value = self._value(node)
        except InputError:
            raise
        except (ValueError, TypeError, ArithmeticError, AttributeError, NotImplementedError) as error:
            raise self.fail(node, f"this has no value ({' '.join(str(error).split())[:120]})") from None
        finally:
            self.depth -= 1
        if value.has(sp.nan, sp.zoo, sp.AccumBounds):
            raise self.fail(node, "this has no value: a division by zero, or a function at a pole")
        return value

    def condition(self, node: Node) -> Boolean:
        if node.kind in ("and", "or"):
            return (sp.And if node.kind == "and" else sp.Or)(*map(self.condition, node.children))
        if node.kind == "not":
            return sp.Not(self.condition(node.children[0])).to_nnf(simplify=False)
        if node.kind in ("true", "complex") or (node.kind == "name" and node.label in TRUTHS):
            return sp.true
        if node.kind == "whole":
            value = self.expression(node.children[0])
            return sp.true if value.is_integer else sp.Eq(sp.floor(value), value)
        if node.is_call("And", "Or", "Not"):
            return self.condition(Node(node.label.lower(), node.position, "", node.children))
        if node.kind == "call" and node.label in ("Eq", "Ne") and len(node.children) == 2:
            node = Node("compare", node.position, "=" if node.label == "Eq" else "!=", node.children)
        if node.kind != "compare" or not set(node.label.split()) <= set(RELATIONS):
            raise self.fail(node, "expected a condition such as x < 1")
        sides = [self.expression(child) for child in node.children]
        try:
            tests = [RELATIONS[op](*sides[i : i + 2]) for i, op in enumerate(node.label.split())]
            for i in (i for i, own in enumerate(tests) if own in (sp.true, sp.false)):
                refuse_a_close_call(sides[i] - sides[i + 1])
            return sp.And(*tests)
        except Unsafe as problem:
            raise self.fail(node, str(problem)) from None
        except TypeError:
            raise self.fail(node, "only real values can be compared") from None

    def _value(self, node: Node) -> sp.Expr:
        if node.kind == "number":
            return self._number(node)
        if node.kind == "name":
            return self.bound[node.label] if node.label in self.bound else self.scope.resolve(node.label)
        if node.kind == "constant":
            return sp.I if node.label == "i" else CONSTANTS[node.label]
        if node.kind == "call":
            return self._call(node)
        if node.kind == "ones":
            return sp.S.One
        if node.kind == "list" and len(node.children) == 1:  # square brackets that only group
            return self.expression(node.children[0])
        if node.kind in ("tuple", "list"):
            raise self.fail(node, "a list cannot stand here; for a decimal comma write a point, as in 1.5")
        if node.kind == "dots":
            raise self.fail(node, "dots are read in a claim, among the terms of a sum or the factors of a product")
        if node.kind not in ("add", "mul", "neg", "inverse", "pow"):
            if node.kind == "given":
                raise self.fail(
                    node,
                    "a bar is read as 'given' only inside E, Var, Cov and P, "
                    "of events and random variables; a conditional density is not read",
                )
            is_a_claims = node.kind in ("at", "use", "prime")
            raise self.fail(
                node, "this is read only in a claim" if is_a_claims else "expected a value here, not a condition"
            )
        return self._arithmetic(node, [self.expression(child) for child in node.children])

    def _arithmetic(self, node: Node, parts: list[sp.Expr]) -> sp.Expr:
        if node.kind == "pow":
            self._refuse_huge_power(node, *parts)
            try:
                return power(*parts)
            except Unsafe as problem:
                raise self.fail(node, str(problem)) from None
        if node.kind in ("add", "mul"):
            if sum(_digits(part.as_coeff_Mul()[0]) for part in parts) > 4 * MAX_DIGITS:
                raise self.fail(node, _TOO_LARGE)
            return (sp.Add if node.kind == "add" else sp.Mul)(*parts)
        return -parts[0] if node.kind == "neg" else 1 / parts[0]

    def _number(self, node: Node) -> sp.Rational:
        try:
            number = Decimal(node.label)
        except InvalidOperation:
            raise self.fail(node, _TOO_LARGE) from None
        if abs(number.adjusted()) > MAX_DIGITS:
            raise self.fail(node, _TOO_LARGE)
        return sp.Rational(*number.as_integer_ratio())

    def _refuse_huge_power(self, node: Node, base: sp.Expr, exponent: sp.Expr) -> None:
        """SymPy multiplies out exact powers as soon as it sees them, also inside products and exp(log)."""
        for term in sp.Add.make_args(exponent):
            size, rest = term.as_coeff_Mul(rational=True)
            numbers = set() if rest.free_symbols else base.atoms(sp.Rational) - {sp.S.NegativeOne}
            digits = [_digits(number) for number in numbers]
            digits += [_digits(n) for log in rest.atoms(sp.log) for n in log.args[0].atoms(sp.Rational)]
            inner = max([1, *(abs(p.exp) for p in base.atoms(sp.Pow) if p.exp.is_Rational)])
            if digits and abs(size) * inner * max(digits) > MAX_DIGITS:
                raise self.fail(node, _TOO_LARGE)
        if exponent.is_Rational and not exponent.is_Integer and _digits(base.as_coeff_Mul()[0]) > 1000:
            raise self.fail(node, "roots are taken of numbers of up to 1,000 digits")
        if _is_a_plain_number(exponent) and abs(exponent.evalf(3)) > sp.Float("1e1000"):
            raise self.fail(node, _TOO_LARGE)

    def _call(self, node: Node) -> sp.Expr:
        name = node.label
        if name in _RANGED:
            if len(node.children) < 2:
                raise self.fail(node, f"write {name}(term, (variable, from, to))")
            return self._ranged(name, node.children[0], node.children[1:])
        special = {"Limit": self._limit, "Derivative": self._derivative, "Piecewise": self._piecewise}
        special |= {"Indicator": self._indicator, "hyper": self._hypergeometric}
        if name in special:
            return special[name](node)
        if name not in FUNCTIONS:
            close = suggestion(name, [*FUNCTIONS, *_RANGED, *special])
            raise self.fail(node, f"unknown function '{name}'.{close} For a product write {name}*(...)")
        function, arities = FUNCTIONS[name]
        if len(node.children) not in arities:
            wanted = " or ".join(map(str, arities)) if len(arities) < 3 else f"{arities[0]} to {arities[-1]}"
            raise self.fail(node, f"{name} takes {wanted} argument(s); for a product write {name}*(...)")
        arguments = [self.expression(child) for child in node.children]
        self._refuse_huge_arguments(node, name, arguments)
        if name == "binomial" and all(a.is_Integer and a >= 0 for a in arguments):
            return sp.Integer(math.comb(*map(int, arguments)))
        try:
            return applied(function, arguments)
        except Unsafe as problem:
            raise self.fail(node, str(problem)) from None

    def _refuse_huge_arguments(self, node: Node, name: str, arguments: list[sp.Expr]) -> None:
        if name in ("exp", "expm1"):
            self._refuse_huge_power(node, sp.E, arguments[0])
        elif name in ("sqrt", "cbrt", "root"):
            self._refuse_huge_power(node, arguments[0], 1 / (arguments[1] if name == "root" else sp.S(2)))
        elif name in COUNTING_FUNCTIONS:
            limit = COUNTING_LIMITS.get(name, MAX_COUNTING_ARGUMENT)
            sizes = [abs(a) if a.is_Rational else 0 for a in arguments]
            if name in ("binomial", "rf", "ff") and arguments[1].is_Integer:
                sizes, limit = sizes[1:], limit if arguments[0].is_Integer else 500
            elif name in ("uppergamma", "lowergamma", "expint"):
                sizes = sizes[:1]
            if max(sizes) > limit or (name == "harmonic" and math.prod(sizes) > 5 * limit):
                raise self.fail(node, f"{name} takes numbers up to {limit:,}, which is the limit")
        elif name in ("floor", "ceiling", "frac", "Mod") and _is_a_plain_number(arguments[0]):
            size = abs(arguments[0].evalf(3))
            if size > sp.Float(10) ** MAX_DIGITS:
                raise self.fail(node, _TOO_LARGE)

    def _indicator(self, node: Node) -> sp.Expr:
        return sp.Piecewise((1, sp.And(*map(self.condition, node.children))), (0, True))

    def _hypergeometric(self, node: Node) -> sp.Expr:
        if len(node.children) != 3:
            raise self.fail(node, "write hyper([a, b], [c], z)")
        upper, lower = (row.children if row.kind in ("list", "tuple") else (row,) for row in node.children[:2])
        return self._call(call(f"hyp{len(upper)}f{len(lower)}", node.position, *upper, *lower, node.children[2]))

    @contextmanager
    def within(self, values: Mapping[str, sp.Expr]) -> Iterator[None]:
        outer, self.bound = self.bound, {**self.bound, **values}
        try:
            yield
        finally:
            self.bound = outer

    def _whole_bound(self, end: Node, value: sp.Expr) -> None:
        loose = sorted(s.name for s in value.free_symbols if not s.is_integer)
        if loose and not value.has(sp.floor, sp.ceiling):
            raise self.fail(end, f"this bound must be whole; declare '{loose[0]}' as an integer")

    def _ranged(self, name: str, body: Node, ranges: tuple[Node, ...]) -> sp.Expr:
        if not ranges:
            return self.expression(body)
        if ranges[-1].kind != "tuple" or len(ranges[-1].children) != 3:
            raise self.fail(ranges[-1], f"{name} needs a range written (variable, from, to)")
        variable, *ends = ranges[-1].children
        low, high = map(self.expression, ends)
        if name != "Integral":
            for end, value in zip(ends, (low, high), strict=True):
                self._whole_bound(end, value)
            low, high = sp.ceiling(low), sp.floor(high)
        symbol = sp.Dummy(variable.label, **{"real" if name == "Integral" else "integer": True})
        self.starts[symbol] = low
        with self.within({variable.label: symbol}):
            term = self._ranged(name, body, ranges[:-1])
        return self._bind(_RANGED[name], term, (symbol, low, high))

    def _bind(self, operator: type, term: sp.Expr, *rest: object) -> sp.Expr:
        return operator(term, *rest)

    def _limit(self, node: Node) -> sp.Expr:
        if len(node.children) < 3 or [c.kind for c in node.children[3:]] not in ([], ["direction"]):
            raise self.fail(node, "write Limit(expression, variable, point), then optionally '+', '-' or '+-'")
        body, variable, target, *direction = node.children
        point, side = self.expression(target), direction[0].label if direction else ""
        symbol, side = self.approaching(variable.label, point, side or "+", is_said=side in ("+", "-"), body=body)
        with self.within({variable.label: symbol}):
            return self._bind(sp.Limit, self.expression(body), symbol, point, side)

    def approaching(self, name: str, point: sp.Expr, side: str, is_said: bool, body: Node) -> tuple[sp.Dummy, str]:
        """The variable of a limit, and its side: from within, at an end of a declared domain."""
        declared = self.scope.declared.get(name)
        self.scope.met.add(name)
        whole = point.is_infinite and (declared.integer if declared else self._counts(name, body))
        facts = {"integer" if whole else "real": True} | ({"positive": True} if point == sp.oo else {})
        if declared and point in (declared.low, declared.high) and not is_said:
            side = "+" if point == declared.low else "-"
        if whole and not declared and name not in INDEX_LETTERS:
            self.scope.note(f"The limit in {name} is taken along the whole numbers.")
        if declared and declared.complex:
            self.scope.note(f"The limit in {name} is taken along the real axis.")
        symbol = sp.Dummy(name, **facts)
        self.starts |= {symbol: sp.S.One} if point == sp.oo else {}
        return symbol, side

    def _counts(self, name: str, body: Node) -> bool:
        spans = [span for node in walk(body) if node.is_call("Sum", "Product") for span in node.children[1:]]
        return any(name in free_names(_without_roundings(span)) for span in spans)

    def _derivative(self, node: Node) -> sp.Expr:
        wrt = [part for child in node.children[1:] for part in (child.children or (child,))]
        values = [self.expression(part) for part in wrt]
        for part, value in zip(wrt, values, strict=True):
            is_order = value.is_Integer and 0 <= value <= _MAX_DERIVATIVE_ORDER and part is not wrt[0]
            if not is_order and (not value.is_Symbol or value.is_integer):
                raise self.fail(part, f"expected a real variable, or an order up to {_MAX_DERIVATIVE_ORDER}")
        for order in (own.children[1] for own in node.children[1:] if len(own.children) == 2):
            if not self.expression(order).is_Integer:
                raise self.fail(order, f"the order of a derivative must be a number, up to {_MAX_DERIVATIVE_ORDER}")
        if not values:
            raise self.fail(node, "write Derivative(expression, variable)")
        return self._bind(sp.Derivative, self.expression(node.children[0]), *values)

    def _piecewise(self, node: Node) -> sp.Expr:
        if any(child.kind != "tuple" or len(child.children) != 2 for child in node.children):
            raise self.fail(node, "write Piecewise((value, condition), ..., (value, True))")
        pieces = [(self.expression(c.children[0]), self.condition(c.children[1])) for c in node.children]
        for child, (_, condition) in zip(node.children, pieces, strict=True):
            if any(map(binds_a_branch, sp.preorder_traversal(condition))):  # SymPy would free its variable
                raise self.fail(
                    child, "this condition holds a Piecewise under a sum, integral, limit or derivative; use Heaviside"
                )
        return sp.Piecewise(*pieces)


def _without_roundings(node: Node) -> Node:
    """Whoever writes floor(x) has an x that need not be whole; floor(n/2) is another matter."""
    if node.is_call("floor", "ceiling") and not set(free_names(node)) & set(INDEX_LETTERS):
        return Node("number", node.position, "0")
    return node.mapped(_without_roundings)


def _digits(number: sp.Expr) -> float:
    return math.log10(max(abs(number.p), number.q)) if number.is_Rational else 0.0


def _is_a_plain_number(value: sp.Expr) -> bool:
    return bool(value.is_number and value.is_finite and not value.has(sp.Sum, sp.Product, sp.Integral, sp.Limit))
