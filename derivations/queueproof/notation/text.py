"""Plain text to a syntax tree."""

import re
import unicodedata
from functools import cache

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedInput, v_args

from queueproof.notation.errors import InputError, error_at
from queueproof.notation.names import NAME_PATTERN, canonical_name, unpasted
from queueproof.notation.syntax import Node, call, combine, refuse_oversized

_GRAMMAR = rf"""
?either: both (_OR both)*
?both: compare (_AND compare)*
?compare: sum (RELATION sum)*
?sum: product (SIGN product)*
?product: signed (TIMES signed)*
?signed: SIGN signed | power
?power: postfix (_POWER signed)?
?postfix: atom | atom BANG -> factorial | atom SUPERSCRIPT -> superscript
?atom: NUMBER -> number
     | NAME -> name
     | INFINITY -> infinity
     | DIRECTION -> direction
     | NAME "(" either ("," either)* ")" -> apply
     | "(" either ")"
     | "(" either ("," either)+ ")" -> group
_OR.2: "|" | /or\b/
_AND.2: "&" | /and\b/
_POWER.2: "**" | "^"
RELATION.2: "==" | "!=" | "<=" | ">=" | "=" | "<" | ">" | "≤" | "≥" | "≠"
SIGN: "+" | "-"
TIMES: "*" | "/"
BANG: "!!" | "!"
INFINITY: "∞"
DIRECTION.2: /(dir\s*=\s*)?('(\+-|\+|-)'|"(\+-|\+|-)")/
SUPERSCRIPT: /⁻?[⁰¹²³⁴-⁹]+/
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
NAME: /{NAME_PATTERN}/
%ignore /\s+/
"""
_RELATIONS = {"==": "=", "≤": "<=", "≥": ">=", "≠": "!="}


def _start(token: Token) -> int:
    return token.start_pos or 0


@v_args(inline=True)
class _ToNodes(Transformer[Token, Node]):
    def number(self, token: Token) -> Node:
        return Node("number", _start(token), str(token))

    def name(self, token: Token) -> Node:
        return Node("name", _start(token), canonical_name(token))

    def infinity(self, token: Token) -> Node:
        return Node("name", _start(token), "oo")

    def direction(self, token: Token) -> Node:
        return Node("direction", _start(token), re.sub("[^+-]", "", token))

    def apply(self, function: Token, *arguments: Node) -> Node:
        return call(canonical_name(function), _start(function), *arguments)

    def group(self, *items: Node) -> Node:
        return combine("tuple", *items)

    def factorial(self, operand: Node, mark: Token) -> Node:
        return call("factorial" if mark == "!" else "factorial2", operand.position, operand)

    def superscript(self, base: Node, digits: Token) -> Node:
        exponent = unpasted(unicodedata.normalize("NFKC", digits))
        return combine("pow", base, Node("number", _start(digits), exponent))

    def power(self, base: Node, exponent: Node) -> Node:
        return combine("pow", base, exponent)

    def signed(self, sign: Token, operand: Node) -> Node:
        return combine("neg", operand) if sign == "-" else operand

    def product(self, first: Node, *rest: Node) -> Node:
        pairs = zip(rest[::2], rest[1::2], strict=True)
        return combine("mul", first, *(combine("inverse", x) if op == "/" else x for op, x in pairs))

    def sum(self, first: Node, *rest: Node) -> Node:
        pairs = zip(rest[::2], rest[1::2], strict=True)
        return combine("add", first, *(combine("neg", x) if op == "-" else x for op, x in pairs))

    def compare(self, first: Node, *rest: Node) -> Node:
        operators = " ".join(_RELATIONS.get(str(op), str(op)) for op in rest[::2])
        return Node("compare", first.position, operators, (first, *rest[1::2]))

    def both(self, *parts: Node) -> Node:
        return combine("and", *parts)

    def either(self, *parts: Node) -> Node:
        return combine("or", *parts)


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start="either", parser="lalr", lexer="basic", transformer=_ToNodes())


def parse_text(text: str) -> Node:
    refuse_oversized(text)
    clean = unpasted(text)
    try:
        tree = _parser().parse(clean)
    except UnexpectedInput as error:
        raise _explained(clean, error) from None
    assert isinstance(tree, Node)
    return tree


def _explained(text: str, error: UnexpectedInput) -> InputError:
    position = error.pos_in_stream or 0
    if isinstance(error, UnexpectedCharacters):
        hint = "; group with round brackets, or give it as LaTeX" if text[position] in "[]{}\\_" else ""
        return error_at(text, position, f"{text[position]!r} cannot stand in a formula{hint}")
    token = getattr(error, "token", Token("$END", ""))
    if token.type == "$END":
        opened: list[int] = []
        for index, character in enumerate(text):
            opened = [*opened, index] if character == "(" else opened[:-1] if character == ")" else opened
        if opened:
            return error_at(text, opened[-1], "this bracket is never closed")
        return error_at(text, len(text.rstrip()), "the formula ends where a value should follow")
    if token == "," and re.fullmatch(r"\d,\d", text[position - 1 : position + 2]):
        return error_at(text, position, "a decimal comma is ambiguous; write a decimal point, as in 1.5")
    if token.type in ("NAME", "NUMBER", "LPAR"):
        return error_at(text, position, f"an operator is missing before '{token}'; write * for a product")
    return error_at(text, position, f"unexpected '{token}'")
