"""The skeleton of the LaTeX parser: sums, products, powers and brackets.

It is written by hand because what a token means depends on context that a grammar cannot hold:
`|` opens or closes, `d` ends an integrand, and `\\frac12` splits a number.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import accumulate

from queueproof.notation.doubts import Doubt, Stance
from queueproof.notation.latex.cursor import BRACKETS, CLOSERS, OPENERS, RELATIONS, Cursor
from queueproof.notation.latex.tokens import Gap, Token
from queueproof.notation.names import is_capital
from queueproof.notation.scope import Scope
from queueproof.notation.syntax import MAX_NESTING, TOO_DEEP, Node, call, combine, joined, names_in, numeral

_ENDS_A_PRODUCT = {
    *("", "+", "-", ",", ";", ":", ".", "&", "\\\\", "*", "/", "=>", "<=>", r"\mid", r"\in", r"\notin"),
    *(r"\downarrow", r"\uparrow", r"\and", r"\or", r"\cap", r"\cup", r"\wedge", r"\vee", r"\setminus"),
    *(r"\for", r"\where", r"\otherwise", r"\even", r"\odd", r"\bmod"),
    *RELATIONS,
    *CLOSERS,
}
_WHOLE_SUM = Doubt(
    "the bar as applying to the last term (put that term in square brackets)",
    "the bar as applying to the whole sum before it (put the sum in square brackets)",
    Stance.FAVOURED,
)
_RISING = Doubt("(a)_n as the rising factorial (write rf(a, n))", "as the falling one (ff(a, n))", Stance.FAVOURED)


class Arithmetic(Cursor, ABC):
    def __init__(self, tokens: list[Token], text: str, scope: Scope) -> None:
        super().__init__(tokens, text, scope)
        self.depth, self.inside_bars = 0, False
        self.bound: list[str] = []
        self.expired: set[str] = set()  # variables of an operator whose reach has just ended
        # One slot per open integral, for a differential met inside a fraction.
        self.differentials: list[Node | None] = []

    @abstractmethod
    def atom(self) -> Node: ...

    @abstractmethod
    def condition(self) -> Node:
        """A relation, several joined by `and` or `or`, or a plain value."""

    def is_variable(self, name: str) -> bool:
        return name in self.bound or self.scope.knows(self.scope.spelling(name))

    def at_differential(self) -> bool:
        if not self.differentials or not self.sees("d") or self.peek(1).kind != "letter":
            return False
        return self.peek().font == "rm" or not self.is_variable("d") or self.peek(2).kind != "letter"

    def sum(self) -> Node:
        terms: list[Node] = []
        while not terms or self.peek().text in ("+", "-"):
            if terms and self.peek(1).text in ("", "}", ")"):  # the side of a limit, as in 0+
                return Node("side", self.peek(1).position, self.take().text, (joined("add", terms),))
            term = self.signed_product()
            while self._at_evaluation_bar():
                self.take()
                if terms and not self.scope.as_usual(_WHOLE_SUM):
                    term, terms = combine("add", *terms, term), []
                term = self.product(self.evaluated(term))
            terms.append(term)
        return joined("add", terms)

    def signed_product(self) -> Node:
        negative = False
        while self.peek().text in ("+", "-"):
            negative ^= self.take().text == "-"
        product = self.product()
        while self.peek().text in (r"\bmod", r"\wedge", r"\vee") and not self._joins_conditions():
            name = {r"\bmod": "Mod", r"\wedge": "Min", r"\vee": "Max"}[self.take().text]
            product = call(name, product.position, product, self.product())
        return combine("neg", product) if negative else product

    def _joins_conditions(self) -> bool:
        r"""The \wedge of X > s \wedge X > t, unlike that of X > s \wedge t."""
        found = []
        for tokens, way in ((self.tokens[: self.index][::-1], -1), (self.tokens[self.index :], 1)):
            depths = list(accumulate(way * ((own.text in OPENERS) - (own.text in CLOSERS)) for own in tokens))
            end = depths.index(-1) if -1 in depths else len(depths)
            signs = [
                own.text
                for own, depth in zip(tokens[:end], depths, strict=False)
                if not depth and own.text in RELATIONS
            ]
            found += [(signs[0], -1 in depths)] if signs else []
        between_relations = len(found) == 2 and found != [("=", False), ("=", False)]
        return not self.sees(r"\bmod") and (between_relations or self.peek(1).text == r"\{")

    def at_factor(self) -> bool:
        token = self.peek()
        if token.text == "|":
            return token.side == "left" or not (token.side or self.inside_bars or self._is_a_lone_bar())
        return token.text not in _ENDS_A_PRODUCT and not self.at_differential()

    def _at_evaluation_bar(self, ahead: int = 0) -> bool:
        if self.peek(ahead).text != "|" or self.peek(ahead).side or self.inside_bars:
            return False
        past_power = 2 + self.argument_length(ahead + 2) if self.peek(ahead + 1).text == "^" else 1
        return self.peek(ahead + past_power).text == "_"

    def _is_a_lone_bar(self) -> bool:
        """It pairs with none of those after it, so it conditions or evaluates."""
        depth = bars = 0
        for ahead, token in enumerate(self.tokens[self.index :]):
            depth += (token.text in OPENERS) - (token.text in CLOSERS)
            if depth < 0 or (depth == 0 and token.text in ("&", "\\\\")):
                break
            bars += depth == 0 and token.text == "|" and not token.side and not self._at_evaluation_bar(ahead)
        return bars % 2 == 1 or self._at_evaluation_bar()

    def product(self, first: Node | None = None) -> Node:
        factors = [first or self.factor()]
        while True:
            if self.accept("*"):
                factors.append(combine("neg", self.factor()) if self.accept("-") else self.factor())
            elif self.accept("/"):
                factors.append(combine("inverse", combine("bare", self.factor())))
                if self.at_factor() and not self.sees(r"\dots"):
                    raise self.fail(r"ambiguous: is this under the slash? Use \frac or brackets")
            elif self.at_factor():
                self._refuse_a_trailing_number(factors[-1])
                self._refuse_adjacent_numbers(factors[-1])
                factors.append(self.factor())
            else:
                return joined("mul", factors)

    def _refuse_a_trailing_number(self, before: Node) -> None:
        """Nobody ends a product in the 2 of y2, nor in the 1 of Q 1."""
        number, last = self.peek(), self.tokens[self.index - 1]
        follows_a_letter = before.kind == last.kind == "letter" and len(last.text) == 1
        if number.kind != "number" or number.font or not follows_a_letter or self.is_variable(last.text):
            return
        if self.peek(1).text in _ENDS_A_PRODUCT and (number.gap is Gap.NONE or number.text == "1"):
            raise self.fail(r"is this number a subscript or a factor, or a vector? Write _ or \cdot before it")

    def _refuse_adjacent_numbers(self, before: Node) -> None:
        if before.kind != "number" or self.tokens[self.index - 1].kind != "number":
            return
        if self.peek().kind == "number" and not self.peek().font and self.peek(1).text != "_":
            raise self.fail(r"two numbers in a row; join their digits, or write \cdot between them")
        word = self.peek()
        if (
            word.kind == "word"
            and word.gap is Gap.SPACE
            and self.peek(1).text in ("", *RELATIONS)
            and not self.is_variable(word.text)
        ):
            raise self.fail(r"is this a unit or a factor? Take it out, or write \cdot before it")
        if self.sees(r"\frac"):
            top = self.argument_tokens(1)
            bottom = top if len(self.peek(1).text) > 1 else self.argument_tokens(1 + self.argument_length(1))
            if [token.kind for token in top + bottom] == ["number", "number"]:
                raise self.fail(r"ambiguous: a mixed number or a product? Write + or \cdot")

    def factor(self) -> Node:
        value, raised = self.nested_atom(), False
        while True:
            if value.kind == "group" and value.label != "{" and self._at_a_subscript():
                value = self._subscripted(value)
            elif self.sees("^") and not self.at_prime():
                if raised:
                    raise self.fail("a double superscript is ambiguous; use braces")
                value, raised = self.power(value), True
            elif self.at_prime():
                value = self.primed(value)
            elif self.accept("!"):
                value = call("factorial2" if self.accept("!") else "factorial", value.position, value)
            elif self.accept(r"\%"):
                value = combine("mul", value, combine("inverse", numeral(100, value.position)))
            else:
                return value

    def _at_a_subscript(self) -> bool:
        return self.sees("_") or (self.sees("^") and self.peek(1 + self.argument_length(1)).text == "_")

    def _subscripted(self, group: Node) -> Node:
        """`(x)_+`, `(a)_n` or `[F]_a^b`."""
        if self.sees("_", "+") or self.sees("_", "{", "+", "}"):
            self.take()
            self.accept_mark("+")
            return Node("sign", group.position, "+", (group,))
        below = self.argument_tokens(1)
        has_both = self.sees("^") or self.peek(1 + self.argument_length(1)).text == "^"
        names_a_value = any(token.text == "=" for token in below)
        if names_a_value or (has_both and (group.label != "(" or below[:1] and below[0].kind == "number")):
            return self.evaluated(group)
        if group.label != "(" or self.sees("^"):
            raise self.fail("a subscript on this bracket is not read; to evaluate it write [F]_a^b or [F]_{x=a}")
        if sum(is_capital(name) and not self.is_variable(name) for name in names_in(group)) > 1:
            raise self.fail("is this an entry, or a rising factorial? Write the entry out, or rf(x, n)")
        self.take()
        return call("rf" if self.scope.as_usual(_RISING) else "ff", group.position, group, self.script())

    def evaluated(self, body: Node) -> Node:
        start = self.peek()
        ends = [end for end in self.scripts() if end]
        if len(ends) == 1 and ends[0].kind == "group" and all(own.label == "=" for own in ends[0].children):
            for setting in ends[0].children:  # as in |_{s=1, t=2}
                body = Node("at", body.position, "", (body, *setting.children))
            return body
        variable = Node("blank", start.position)
        for i, end in enumerate(ends):
            if end.kind == "compare" and end.label == "=":
                variable, ends[i] = end.children
        if not ends or (len(ends) == 1 and variable.kind == "blank"):
            raise self.fail("write the values as |_{x=a} or |_a^b", start)
        return Node("at", body.position, "", (body, variable, *ends))

    def at_prime(self) -> bool:
        return self.sees("'") or self.sees("^", r"\prime") or self.sees("^", "{", r"\prime") or self.sees("^", "{", "'")

    def primed(self, value: Node) -> Node:
        order = 0
        while self.at_prime():
            marks = self.argument_tokens(1) if self.sees("^") else [self.peek()]
            if any(mark.text not in ("'", r"\prime") for mark in marks):
                raise self.fail("write a power of a primed name as {f'}^2")
            self.index += 1 + self.argument_length(1) if self.sees("^") else 1
            order += len(marks)
        return combine("prime", value, numeral(order, value.position))

    def nested_atom(self) -> Node:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.fail(TOO_DEEP)
        value = self.atom()
        self.depth -= 1
        return value

    def power(self, base: Node) -> Node:
        self.take()
        for mark in "+-":
            if self.accept_mark(mark):
                return Node("sign", base.position, mark, (base,))
        is_upright = [own.font for own in self.argument_tokens()] == ["rm"] and not self.is_variable("T")
        if self.accept_mark(r"\top") or (is_upright and self.accept_mark("T")):
            return call("transpose", base.position, base)
        if self.accept_mark(r"\complement"):
            return combine("not", base)
        exponent = self.script()
        for mark, name in (("under", "ff"), ("bar", "rf")):
            letter = exponent.label.removesuffix(mark)
            if exponent.kind == "letter" and letter != exponent.label and not self.is_variable(exponent.label):
                usual = f"a power {exponent.label} (declare that name)"
                doubt = Doubt(usual, f"a factorial power (write {name}(x, {letter}))", Stance.FAVOURED)
                if mark == "under" or not self.scope.as_usual(doubt):
                    return call(name, base.position, base, replace(exponent, label=letter))
        return combine("pow", base, exponent)

    def scripts(self) -> tuple[Node | None, Node | None]:
        """The lower and the upper, in either order."""
        found: dict[str, Node] = {}
        while self.peek().text in ("_", "^") and self.peek().text not in found:
            mark = self.take().text
            found[mark] = self.script()
        return found.get("_"), found.get("^")

    def script(self) -> Node:
        if self.peek().kind == "number" and len(self.peek().text) > 1:
            raise self.fail("ambiguous: TeX raises or lowers only the first digit; use braces")
        value = self.argument()
        return value.children[0] if value.label == "{" and len(value.children) == 1 else value

    def argument(self) -> Node:
        """One TeX argument: a group, or a single token."""
        token = self.peek()
        if token.kind == "number" and len(token.text) > 1 and token.text[0] != ".":
            if not token.text[1].isdigit():
                raise self.fail("ambiguous: TeX takes only the first digit here; use braces")
            self.tokens[self.index] = replace(token, text=token.text[1:], position=token.position + 1)
            return Node("number", token.position, token.text[0])
        if token.text in ("(", "["):
            raise self.fail("ambiguous: TeX takes only the bracket itself here; use braces")
        if token.text in ("{", r"\frac", r"\sqrt", ""):
            return self.nested_atom()
        following = self.index + 1  # a single token may not reach for a subscript or a bracket after it
        self.tokens.insert(following, Token("", token.position))
        value = self.nested_atom()
        del self.tokens[following]
        return value

    @contextmanager
    def enclosure(self) -> Iterator[Token]:
        """Reads a bracket, and its partner after the block."""
        opening = self.take()
        outer = self.inside_bars, set(self.expired)
        self.inside_bars = opening.text == "|" and not opening.side
        yield opening
        self.close(opening, BRACKETS.get(opening.text, "|"))
        self.inside_bars, self.expired = outer

    def bracketed(self) -> list[Node]:
        """The items between a bracket and its partner. What follows a bar is a condition of what precedes it."""
        with self.enclosure():
            items = self._items()
            if not self.inside_bars and not self.peek().side and self.accept("|", r"\mid"):
                items = [combine("given", joined("tuple", items), *self._items())]
        return items

    def _items(self) -> list[Node]:
        items = [self.condition()]
        while self.accept(",", ";"):
            items.append(self.condition())
        return items
