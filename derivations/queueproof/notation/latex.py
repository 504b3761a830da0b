"""LaTeX, as papers write it, to a syntax tree: names, functions and large operators."""

from queueproof.notation.errors import suggestion
from queueproof.notation.functions import FUNCTIONS
from queueproof.notation.latex_arithmetic import BRACKETS, Arithmetic, is_number
from queueproof.notation.latex_tokens import Token
from queueproof.notation.names import GREEK
from queueproof.notation.scope import Scope
from queueproof.notation.syntax import Node, call, combine, refuse_oversized

_LETTERS = {rf"\{name}": name for name in (*GREEK.values(), "ell")}
_ENCLOSING = {"|": "Abs", r"\lfloor": "floor", r"\lceil": "ceiling"}
_OPERATOR_NAMES = {
    **{name: name for name in FUNCTIONS if name not in GREEK.values() and name not in ("frac", "sqrt")},
    **{"sgn": "sign", "Re": "re", "Im": "im", "Li": "polylog", "arsinh": "asinh", "artanh": "atanh"},
}
# Undeclared letters that name a function when a bracket follows, by their number of arguments.
_APPLIED = {
    "Gamma": {1: "gamma", 2: "uppergamma"},
    "gamma": {2: "lowergamma"},
    "zeta": {1: "zeta", 2: "zeta"},
    "psi": {1: "digamma"},
    "B": {2: "beta"},
}
_INDEXED_APPLIED = {"E": "expint", "J": "besselj", "Y": "bessely", "I": "besseli", "K": "besselk"}
_SEQUENCES = {"H": "harmonic", "B": "bernoulli", "F": "fibonacci"}
_CONSTANT_LETTERS = {"e": "", "i": "i is read as the imaginary unit", "gamma": "gamma is read as Euler's constant"}
_LARGE = (r"\sum", r"\prod", r"\int", r"\lim")


def parse_latex(text: str, scope: Scope) -> Node:
    refuse_oversized(text)
    parser = _Parser(text, scope)
    tree = parser.relation()
    if parser.peek().text == "," and is_number(parser.peek(1)):
        raise parser.fail("a decimal comma is ambiguous; write a decimal point, as in 1.5")
    if parser.peek().text:
        raise parser.fail(f"unexpected '{parser.peek().text}': nothing opens it")
    return tree


def _letter(token: Token) -> str | None:
    return token.text if token.text.isascii() and token.text.isalpha() else _LETTERS.get(token.text)


class _Parser(Arithmetic):
    def __init__(self, text: str, scope: Scope) -> None:
        super().__init__(text)
        self.scope = scope
        self.bound: list[str] = []
        self.expired: set[str] = set()
        # One slot per open integral, for a differential met inside a fraction.
        self.differentials: list[Node | None] = []

    def is_variable(self, name: str) -> bool:
        return name in self.bound or self.scope.knows(name) or self.scope.knows(name.replace("_", ""))

    def at_differential(self) -> bool:
        if not self.differentials or self.peek().text != "d" or not _letter(self.peek(1)):
            return False
        return self.peek().upright or not self.is_variable("d") or _letter(self.peek(2)) is None

    def atom(self) -> Node:
        token = self.peek()
        if is_number(token):
            return Node("number", token.position, self.take().text)
        if token.text in BRACKETS or token.text == "|":
            items = self.bracketed()
            inner = items[0] if len(items) == 1 else combine("tuple", *items)
            return call(_ENCLOSING[token.text], token.position, inner) if token.text in _ENCLOSING else inner
        if _letter(token):
            return self._name()
        handlers = {
            r"\frac": self._fraction,
            r"\binom": lambda: call("binomial", token.position, self.argument(), self.argument()),
            r"\sqrt": self._root,
            r"\infty": lambda: Node("name", token.position, "oo"),
            r"\sum": lambda: self._series("Sum"),
            r"\prod": lambda: self._series("Product"),
            r"\int": self._integral,
            r"\lim": self._limit,
            r"\begin{cases}": self._cases,
        }
        if token.text in handlers:
            self.take()
            return handlers[token.text]()
        if token.text[1:] in _OPERATOR_NAMES:
            return self._function()
        if token.upright and token.text[1:].isidentifier() and self.is_variable(token.text[1:]):
            return Node("name", token.position, self.take().text[1:])
        if token.text[1:].isalpha():
            known = [*handlers, *_LETTERS, *(rf"\{name}" for name in _OPERATOR_NAMES)]
            raise self.fail(f"unknown command {token.text}.{suggestion(token.text, known)}")
        raise self.fail(f"expected a value, not '{token.text}'" if token.text else "a value should follow")

    def _subscript_text(self) -> str:
        """Consume a subscript as part of a name: `mu_{1,2}` is `mu_1_2`."""
        start = self.take()
        parts = [self.take()]
        if parts[0].text == "{":
            parts = []
            while self.peek().text not in ("}", ""):
                parts.append(self.take())
            self.close(start, "}")
        elif is_number(parts[0]) and len(parts[0].text) > 1:
            raise self.fail("ambiguous: TeX lowers only the first digit; use braces", parts[0])
        words = ["_" if part.text == "," else part.text.removeprefix("\\") for part in parts]
        return "_" + "".join(words) if words else "_?"

    def _variable(self) -> Node:
        token = self.take()
        letter = _letter(token)
        if letter is None:
            raise self.fail("expected the name of a variable", token)
        return Node("name", token.position, letter + (self._subscript_text() if self.peek().text == "_" else ""))

    def _name(self) -> Node:
        token, start = self.peek(), self.index
        node = self._variable()
        name, (letter, _, subscript) = node.label, node.label.partition("_")
        if self.is_variable(name) and not (token.upright and name in _CONSTANT_LETTERS):
            return node
        varies = any(part in self.bound for part in map(_letter, self.tokens[start + 1 : self.index]))
        if subscript and letter in _INDEXED_APPLIED and self.peek().text == "(":
            self.index = start + 2
            return call(_INDEXED_APPLIED[letter], token.position, self.script(), *self.bracketed())
        if subscript and letter in _SEQUENCES and (letter == "H" or not subscript.isdigit()):
            self.index = start + 2
            return self._sequence(token)
        if varies or not name.replace("_", "").isalnum():
            raise self.fail("a subscript that varies names a sequence with no definition; write its formula", token)
        if name in _APPLIED and self.peek().text == "(":
            after_name, arguments = self.index, self.bracketed()
            if len(arguments) in _APPLIED[name]:
                return call(_APPLIED[name][len(arguments)], token.position, *arguments)
            self.index = after_name
        if name in self.expired:
            raise self.fail(f"ambiguous: is this {name} still under the operator before it? Use brackets", token)
        if name in _CONSTANT_LETTERS:
            if _CONSTANT_LETTERS[name]:
                self.scope.note(f"{_CONSTANT_LETTERS[name]}; declare it to use it as a variable")
            return Node("constant", token.position, name)
        return node

    def _sequence(self, letter: Token) -> Node:
        arguments = [self.script()]
        self.scope.note(f"{letter.text} with a subscript is read as {_SEQUENCES[letter.text]}(...)")
        if letter.text == "H" and [self.peek(ahead).text for ahead in range(3)] == ["^", "{", "("]:
            self.take()
            arguments.append(self.script())
        return call(_SEQUENCES[letter.text], letter.position, *arguments)

    def _scripts(self) -> tuple[Node | None, Node | None]:
        found: dict[str, Node] = {}
        while self.peek().text in ("_", "^") and self.peek().text not in found:
            mark = self.take().text
            found[mark] = self.script()
        return found.get("_"), found.get("^")

    def _function(self) -> Node:
        token = self.take()
        name = _OPERATOR_NAMES[token.text[1:]]
        index, power = self._scripts()
        if power and power.kind == "neg" and power.children[0].label == "1":
            if f"a{name}" not in FUNCTIONS:
                raise self.fail("ambiguous: an inverse function or a reciprocal?", power)
            name, power = f"a{name}", None
        arguments = self.bracketed() if self.peek().text in ("(", "[", r"\{") else [self._bare_argument()]
        if index:
            arguments = [*arguments, index] if name == "log" else [index, *arguments]
        value = call(name, token.position, *arguments)
        return combine("pow", value, power) if power else value

    def _bare_argument(self) -> Node:
        r"""The `2x` of `\sin 2x \cos x`: juxtaposed factors up to the next function."""
        braced = self.peek().text == "{"
        factors = [self.factor()]
        while self.at_factor() and self.peek().text not in _LARGE and self.peek().text[1:] not in _OPERATOR_NAMES:
            if braced or not _letter(self.peek()) or self.peek().text == "e":
                raise self.fail("ambiguous: is this inside the function before it? Bracket the argument")
            factors.append(self.factor())
        if self.peek().text == "/" and self.peek(1).text[1:] not in _OPERATOR_NAMES:
            raise self.fail("ambiguous: is the division inside the function before it? Bracket the argument")
        return combine("mul", *factors)

    def _root(self) -> Node:
        position = self.peek().position
        if self.peek().text == "[":
            degree = self.bracketed()
            return call("root", position, self.argument(), *degree)
        return call("sqrt", position, self.argument())

    def _fraction(self) -> Node:
        ahead = [self.peek(i).text for i in range(9)]
        if ahead[0] == "{" and ahead[1] in ("d", r"\partial") and ahead[2] in ("}", "^"):
            after = ahead[ahead.index("}") + 1 :] if "}" in ahead else []
            after = after[1:] if after[:1] == ["}"] else after
            if after[:2] == ["{", ahead[1]] and (self.peek(1).upright or not self.is_variable(ahead[1])):
                return self._derivative()
        numerator = self._numerator() if ahead[0] == "{" and self.differentials else self.argument()
        return combine("mul", numerator, combine("inverse", self.argument()))

    def _numerator(self) -> Node:
        opening = self.take()
        value = Node("number", opening.position, "1") if self.at_differential() else self.sum()
        if self.at_differential():
            self.take()
            self.differentials[-1] = self._variable()
        self.close(opening, "}")
        return value

    def _derivative(self) -> Node:
        opening, _ = self.take(), self.take()
        _, order = self._scripts()
        self.close(opening, "}")
        opening, _ = self.take(), self.take()
        variable = self._variable()
        _, repeated = self._scripts()
        self.close(opening, "}")
        if (order and order.label) != (repeated and repeated.label):
            raise self.fail("the orders above and below this derivative differ", opening)
        return call("Derivative", opening.position, self.product(), variable, *([order] if order else []))

    def _bound_product(self, variable: Node) -> Node:
        self.bound.append(variable.label)
        body = self.signed_product()
        self.expired.add(self.bound.pop())
        return body

    def _series(self, name: str) -> Node:
        start = self.peek()
        high = self.script() if self.accept("^") else None
        if not (self.accept("_") and self.accept("{")):
            raise self.fail("write the range as _{k=0}^{n}", start)
        self.bound.append(_letter(self.peek()) or "")
        below = self.relation()
        self.bound.pop()
        self.close(start, "}")
        high = self.script() if self.accept("^") else high
        if below.label == "=" and high:
            variable, low = below.children
        elif below.label == ">=" and not high:
            (variable, low), high = below.children, Node("name", start.position, "oo")
        elif below.label == "<= <=" and not high:
            low, variable, high = below.children
            variable = Node("name", variable.position, variable.label)
        else:
            raise self.fail(r"write the range as _{k=0}^{n}, _{k \ge 0} or _{0 \le k \le n}", start)
        return call(name, start.position, self._bound_product(variable), combine("tuple", variable, low, high))

    def _integral(self) -> Node:
        start = self.peek()
        low, high = self._scripts()
        if not (low and high):
            raise self.fail(r"an integral needs both limits, as in \int_0^t", start)
        self.differentials.append(None)
        self.bound.append(self._integration_letter())
        body = Node("number", start.position, "1") if self.at_differential() else self.sum()
        variable = self.differentials[-1]
        if variable is None and self.at_differential():
            self.take()
            variable = self._variable()
        elif variable and body.kind == "add":
            raise self.fail("ambiguous: where does this integral end? Put its differential last", start)
        if variable is None:
            raise self.fail(r"this integral has no differential such as \mathrm{d}s after it", start)
        self.differentials.pop()
        self.bound.pop()
        return call("Integral", start.position, body, combine("tuple", variable, low, high))

    def _integration_letter(self) -> str:
        """Look ahead for this integral's variable, which may be a letter such as `i` or `gamma`."""
        open_integrals = 1
        for token, following in zip(self.tokens[self.index :], self.tokens[self.index + 1 :], strict=False):
            open_integrals += (token.text == r"\int") - (token.text == "d" and _letter(following) is not None)
            if open_integrals == 0:
                return _letter(following) or ""
        return ""

    def _limit(self) -> Node:
        start = self.peek()
        if not (self.accept("_") and self.accept("{")):
            raise self.fail(r"write \lim_{x \to a}", start)
        variable = self._variable()
        side = {r"\to": "+-", r"\downarrow": "+", r"\uparrow": "-"}.get(self.take().text)
        if side is None:
            raise self.fail(r"write \lim_{x \to a}", start)
        for mark in "+-":
            side = mark if self._drop_side_mark(mark) else side
        point = self.sum()
        self.close(start, "}")
        direction = Node("direction", start.position, side)
        return call("Limit", start.position, self._bound_product(variable), variable, point, direction)

    def _drop_side_mark(self, mark: str) -> bool:
        """Remove the `^+` of `0^+` at the end of the group that is being read."""
        depth, end = 0, self.index
        while end < len(self.tokens) - 1 and (depth or self.tokens[end].text != "}"):
            depth += (self.tokens[end].text == "{") - (self.tokens[end].text == "}")
            end += 1
        for form in (["^", "{", mark, "}"], ["^", mark], [mark]):
            if end - len(form) > self.index and [t.text for t in self.tokens[end - len(form) : end]] == form:
                del self.tokens[end - len(form) : end]
                return True
        return False

    def _cases(self) -> Node:
        start, pieces = self.peek(), []
        while not self.accept(r"\end{cases}"):
            value = self.sum()
            self.accept(",")
            if not self.accept("&"):
                raise self.fail("expected & and then the condition of this case")
            otherwise = self.peek().text.rstrip(".,") in (r"\otherwise", r"\else")
            condition = Node("name", self.take().position, "True") if otherwise else self.relation()
            pieces.append(combine("tuple", value, condition))
            self.accept(",")
            self.accept("\\\\")
        return call("Piecewise", start.position, *pieces)
