"""A syntax tree to a SymPy expression, within the limits on size."""

import math
from decimal import Decimal, InvalidOperation

import sympy as sp
from sympy.logic.boolalg import Boolean

from queueproof.notation.binding import Integral, Product, Sum, binds_a_branch
from queueproof.notation.errors import InputError, error_at, suggestion
from queueproof.notation.functions import COUNTING_FUNCTIONS, COUNTING_LIMITS, FUNCTIONS
from queueproof.notation.scope import Scope
from queueproof.notation.syntax import MAX_COUNTING_ARGUMENT, MAX_DIGITS, MAX_NESTING, TOO_DEEP, Node

RELATIONS = {"=": sp.Eq, "!=": sp.Ne, "<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge}
_RANGED = {"Sum": Sum, "Product": Product, "Integral": Integral}
_SPELLINGS = {
    "summation": "Sum",
    "sum": "Sum",
    "product": "Product",
    "integrate": "Integral",
    "limit": "Limit",
    "diff": "Derivative",
}
_TOO_LARGE = f"this number would have more than {MAX_DIGITS:,} digits, which is the limit"
_MAX_DERIVATIVE_ORDER = 50


class Builder:
    """Bound variables become fresh dummies, so they never capture a free name."""

    def __init__(self, text: str, scope: Scope) -> None:
        self.text, self.scope = text, scope
        self.bound: dict[str, sp.Symbol] = {}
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
        self.depth -= 1
        if value.has(sp.nan, sp.zoo, sp.AccumBounds):
            raise self.fail(node, "this has no value: a division by zero, or a function at a pole")
        return value

    def condition(self, node: Node) -> Boolean:
        if node.kind in ("and", "or"):
            return (sp.And if node.kind == "and" else sp.Or)(*map(self.condition, node.children))
        if node.kind == "name" and node.label in ("True", "true", "otherwise"):
            return sp.true
        if node.kind == "call" and node.label in ("And", "Or"):
            return self.condition(Node(node.label.lower(), node.position, "", node.children))
        if node.kind == "call" and node.label in ("Eq", "Ne") and len(node.children) == 2:
            node = Node("compare", node.position, "=" if node.label == "Eq" else "!=", node.children)
        if node.kind != "compare":
            raise self.fail(node, "expected a condition such as x < 1")
        sides = [self.expression(child) for child in node.children]
        try:
            return sp.And(*(RELATIONS[op](*sides[i : i + 2]) for i, op in enumerate(node.label.split())))
        except TypeError:
            raise self.fail(node, "only real values can be compared") from None

    def _value(self, node: Node) -> sp.Expr:
        if node.kind == "number":
            return self._number(node)
        if node.kind == "name":
            return self.bound[node.label] if node.label in self.bound else self.scope.resolve(node.label)
        if node.kind == "constant":
            return {"e": sp.E, "i": sp.I, "gamma": sp.EulerGamma}[node.label]
        if node.kind == "call":
            return self._call(node)
        if node.kind == "tuple":
            raise self.fail(node, "a list cannot stand here; for a decimal comma write a point, as in 1.5")
        if node.kind not in ("add", "mul", "neg", "inverse", "pow"):
            raise self.fail(node, "expected a value here, not a condition")
        parts = [self.expression(child) for child in node.children]
        if node.kind == "pow":
            self._refuse_huge_power(node, *parts)
            return parts[0] ** parts[1]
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
        if exponent.is_number and exponent.is_finite and abs(exponent.evalf(3)) > sp.Float("1e1000"):
            raise self.fail(node, _TOO_LARGE)

    def _call(self, node: Node) -> sp.Expr:
        name = _SPELLINGS.get(node.label, node.label)
        if name in _RANGED:
            if len(node.children) < 2:
                raise self.fail(node, f"write {name}(term, (variable, from, to))")
            return self._ranged(name, node.children[0], node.children[1:])
        special = {"Limit": self._limit, "Derivative": self._derivative, "Piecewise": self._piecewise}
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
        return function(*arguments)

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
        elif name in ("floor", "ceiling", "frac", "Mod") and arguments[0].is_number and arguments[0].is_finite:
            size = abs(arguments[0].evalf(3))
            if size > sp.Float(10) ** MAX_DIGITS:
                raise self.fail(node, _TOO_LARGE)

    def _within(self, variable: Node, symbol: sp.Symbol) -> dict[str, sp.Symbol]:
        outer = self.bound
        if variable.kind != "name":
            raise self.fail(variable, "expected the name of a variable")
        self.bound = {**outer, variable.label: symbol}
        return outer

    def _ranged(self, name: str, body: Node, ranges: tuple[Node, ...]) -> sp.Expr:
        if not ranges:
            return self.expression(body)
        if ranges[-1].kind != "tuple" or len(ranges[-1].children) != 3:
            raise self.fail(ranges[-1], f"{name} needs a range written (variable, from, to)")
        variable, *ends = ranges[-1].children
        low, high = map(self.expression, ends)
        for end, value in zip(ends, (low, high), strict=True):
            loose = sorted(s.name for s in value.free_symbols if not s.is_integer)
            if name != "Integral" and loose and not value.has(sp.floor, sp.ceiling):
                raise self.fail(end, f"this bound must be whole; declare '{loose[0]}' as an integer")
        if name != "Integral":
            low, high = sp.ceiling(low), sp.floor(high)
        symbol = sp.Dummy(variable.label, **{"real" if name == "Integral" else "integer": True})
        outer = self._within(variable, symbol)
        term = self._ranged(name, body, ranges[:-1])
        self.bound = outer
        return _RANGED[name](term, (symbol, low, high))

    def _limit(self, node: Node) -> sp.Expr:
        if len(node.children) < 3 or [c.kind for c in node.children[3:]] not in ([], ["direction"]):
            raise self.fail(node, "write Limit(expression, variable, point), then optionally '+', '-' or '+-'")
        body, variable, target, *direction = node.children
        point = self.expression(target)
        declared = self.scope.declared.get(variable.label)
        self.scope.met.add(variable.label)
        whole = point.is_infinite and (declared.integer if declared else _bounds_a_sum(body, variable.label))
        facts = {"integer" if whole else "real": True} | ({"positive": True} if point == sp.oo else {})
        symbol = sp.Dummy(variable.label, **facts)
        outer = self._within(variable, symbol)
        term = self.expression(body)
        self.bound = outer
        side = direction[0].label if direction else "+"
        if declared and point in (declared.low, declared.high) and (not direction or side == "+-"):
            side = "+" if point == declared.low else "-"
        return sp.Limit(term, symbol, point, side)

    def _derivative(self, node: Node) -> sp.Expr:
        wrt = [part for child in node.children[1:] for part in (child.children or (child,))]
        values = [self.expression(part) for part in wrt]
        for part, value in zip(wrt, values, strict=True):
            is_order = value.is_Integer and 0 <= value <= _MAX_DERIVATIVE_ORDER and part is not wrt[0]
            if not is_order and (not value.is_Symbol or value.is_integer):
                raise self.fail(part, f"expected a real variable, or an order up to {_MAX_DERIVATIVE_ORDER}")
        if not values:
            raise self.fail(node, "write Derivative(expression, variable)")
        return sp.Derivative(self.expression(node.children[0]), *values)

    def _piecewise(self, node: Node) -> sp.Expr:
        if any(child.kind != "tuple" or len(child.children) != 2 for child in node.children):
            raise self.fail(node, "write Piecewise((value, condition), ..., (value, True))")
        pieces = [(self.expression(c.children[0]), self.condition(c.children[1])) for c in node.children]
        for child, (_, condition) in zip(node.children, pieces, strict=True):
            if any(map(binds_a_branch, sp.preorder_traversal(condition))):  # SymPy would free its variable
                raise self.fail(child, "this condition holds a Piecewise under a sum, integral or limit; use Heaviside")
        return sp.Piecewise(*pieces)


def _digits(number: sp.Expr) -> float:
    return math.log10(max(abs(number.p), number.q)) if number.is_Rational else 0.0


def _bounds_a_sum(root: Node, name: str) -> bool:
    pending = [(root, False)]
    while pending:
        node, in_bound = pending.pop()
        if in_bound and node.kind == "name" and node.label == name:
            return True
        sums = node.kind == "call" and _SPELLINGS.get(node.label, node.label) in ("Sum", "Product")
        pending += [(child, in_bound or (sums and i > 0)) for i, child in enumerate(node.children)]
    return False
