"""The skeleton of the LaTeX parser: relations, sums, products, powers and brackets.

It is written by hand because what a token means depends on context that a grammar cannot hold:
`|` opens or closes, `d` ends an integrand, and `\\frac12` splits a number.
"""

from abc import ABC, abstractmethod
from dataclasses import replace

from queueproof.notation.builder import RELATIONS
from queueproof.notation.errors import InputError, error_at
from queueproof.notation.latex_tokens import Token, tokenize
from queueproof.notation.syntax import MAX_NESTING, TOO_DEEP, Node, call, combine

BRACKETS = {"(": ")", "[": "]", "{": "}", r"\{": r"\}", r"\lfloor": r"\rfloor", r"\lceil": r"\rceil"}
_ENDS_A_PRODUCT = {
    *("", "+", "-", ",", "&", "\\\\", "*", "/", r"\end{cases}", r"\choose", r"\over", r"\to"),
    *RELATIONS,
    *BRACKETS.values(),
}


def is_number(token: Token) -> bool:
    return token.text[-1:].isascii() and token.text[-1:].isdigit() and token.text[0] != "\\"


class Arithmetic(ABC):
    def __init__(self, text: str) -> None:
        self.text, self.tokens, self.index = text, tokenize(text), 0
        self.depth, self.inside_bars = 0, False

    @abstractmethod
    def atom(self) -> Node: ...

    @abstractmethod
    def at_differential(self) -> bool: ...

    def peek(self, ahead: int = 0) -> Token:
        return self.tokens[min(self.index + ahead, len(self.tokens) - 1)]

    def take(self) -> Token:
        token = self.peek()
        self.index += 1
        return token

    def accept(self, *texts: str) -> bool:
        found = self.peek().text in texts
        self.index += found
        return found

    def fail(self, problem: str, at: Token | Node | None = None) -> InputError:
        return error_at(self.text, (at or self.peek()).position, problem)

    def close(self, opening: Token, closing: str) -> None:
        found = self.peek().text
        if found == "," and is_number(self.peek(1)):
            raise self.fail("a decimal comma is ambiguous; write a decimal point, as in 1.5")
        if not self.accept(closing):
            instead = f" before '{found}'" if found else ""
            raise self.fail(f"this '{opening.text}' is not closed by '{closing}'{instead}", opening)

    def relation(self) -> Node:
        sides, operators = [self.sum()], []
        while self.peek().text in RELATIONS:
            operators.append(self.take().text)
            sides.append(self.sum())
        return Node("compare", sides[0].position, " ".join(operators), tuple(sides)) if operators else sides[0]

    def sum(self) -> Node:
        terms = [self.signed_product()]
        while self.peek().text in ("+", "-"):
            terms.append(self.signed_product())
        return combine("add", *terms) if len(terms) > 1 else terms[0]

    def signed_product(self) -> Node:
        negative = False
        while self.peek().text in ("+", "-"):
            negative ^= self.take().text == "-"
        product = self.product()
        return combine("neg", product) if negative else product

    def at_factor(self) -> bool:
        token = self.peek()
        if token.text == "|":
            return token.side == "left" or not (token.side or self.inside_bars)
        return token.text not in _ENDS_A_PRODUCT and not self.at_differential()

    def product(self) -> Node:
        factors = [self.factor()]
        while True:
            if self.accept("*"):
                factors.append(combine("neg", self.factor()) if self.accept("-") else self.factor())
            elif self.accept("/"):
                factors.append(combine("inverse", self.factor()))
                if self.at_factor():
                    raise self.fail(r"ambiguous: is this under the slash? Use \frac or brackets")
            elif self.at_factor():
                self._refuse_adjacent_numbers(factors[-1])
                factors.append(self.factor())
            else:
                return combine("mul", *factors) if len(factors) > 1 else factors[0]

    def _refuse_adjacent_numbers(self, before: Node) -> None:
        if before.kind != "number" or not is_number(self.tokens[self.index - 1]):
            return
        if is_number(self.peek()):
            raise self.fail(r"two numbers in a row; join their digits, or write \cdot between them")
        inside = [self.peek(ahead) for ahead in range(1, 7) if self.peek(ahead).text not in ("{", "}")]
        braced = self.peek(1).text == "{"
        numeric = inside and is_number(inside[0]) and (not braced or (len(inside) == 2 and is_number(inside[1])))
        if self.peek().text == r"\frac" and numeric:
            raise self.fail(r"ambiguous: a mixed number or a product? Write + or \cdot")

    def factor(self) -> Node:
        value, raised = self.nested_atom(), False
        while True:
            if self.peek().text == "^":
                if raised:
                    raise self.fail("a double superscript is ambiguous; use braces")
                value, raised = self._power(value), True
            elif self.accept("!"):
                value = call("factorial2" if self.accept("!") else "factorial", value.position, value)
            else:
                return value

    def nested_atom(self) -> Node:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.fail(TOO_DEEP)
        value = self.atom()
        self.depth -= 1
        return value

    def _power(self, base: Node) -> Node:
        self.take()
        if self.accept_mark("+"):
            return call("Max", base.position, base, Node("number", base.position, "0"))
        return combine("pow", base, self.script())

    def accept_mark(self, mark: str) -> bool:
        """A lone sign as a superscript, with or without braces."""
        if [self.peek(ahead).text for ahead in range(3)] == ["{", mark, "}"]:
            self.index += 3
            return True
        return self.accept(mark)

    def script(self) -> Node:
        if is_number(self.peek()) and len(self.peek().text) > 1:
            raise self.fail("ambiguous: TeX raises or lowers only the first digit; use braces")
        return self.argument()

    def argument(self) -> Node:
        """One TeX argument: a group, or a single token."""
        token = self.peek()
        if is_number(token) and len(token.text) > 1 and token.text[0] != ".":
            self.tokens[self.index] = replace(token, text=token.text[1:], position=token.position + 1)
            return Node("number", token.position, token.text[0])
        if token.text in ("(", "["):
            raise self.fail("ambiguous: TeX takes only the bracket itself here; use braces")
        return self.single_token() if token.text != "{" else self.nested_atom()

    def single_token(self) -> Node:
        """An atom that may not reach for a subscript or a bracket after it."""
        if self.peek().text in (r"\frac", r"\sqrt", ""):
            return self.nested_atom()
        following = self.index + 1
        self.tokens.insert(following, Token("", self.peek().position))
        value = self.nested_atom()
        del self.tokens[following]
        return value

    def bracketed(self) -> list[Node]:
        """The comma-separated items between a bracket and its partner."""
        opening = self.take()
        outer, self.inside_bars = self.inside_bars, opening.text == "|" and not opening.side
        items = [self.sum()]
        if self.accept(r"\choose"):
            items = [call("binomial", opening.position, items[0], self.sum())]
        elif self.accept(r"\over"):
            items = [combine("mul", items[0], combine("inverse", self.sum()))]
        while self.accept(","):
            items.append(self.sum())
        self.close(opening, BRACKETS.get(opening.text, "|"))
        self.inside_bars = outer
        return items
