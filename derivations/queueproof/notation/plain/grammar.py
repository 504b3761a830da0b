"""The grammar of plain text, and what to say where a text breaks it."""

import re
from functools import cache
from itertools import accumulate

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedInput

from queueproof.notation.errors import InputError, error_at
from queueproof.notation.names import NAME_PATTERN, unpasted
from queueproof.notation.syntax import (
    DECIMAL_COMMA,
)

_GRAMMAR = rf"""
?given: either (_BAR either)*
?either: both (_OR both)*
?both: negated (_AND negated)*
?negated: _NOT negated -> denied | compare
?compare: sum (RELATION sum)*
?sum: product (SIGN product)*
?product: signed (TIMES signed)*
?signed: SIGN signed | beside
?beside: power+
?power: postfix (_POWER exponent)? | postfix SIDE -> sign
?exponent: SIGN exponent -> signed | power
?postfix: atom | postfix BANG -> factorial | postfix SUPERSCRIPT -> superscript | postfix PRIMES -> primed
        | postfix _TRANSPOSED -> transposed
        | postfix _ROUND items ")" -> apply
        | postfix _SQUARE items "]" -> index
?atom: NUMBER -> number
     | NAME -> name
     | SUBSCRIPTED items ")" -> subscripted
     | INFINITY -> infinity
     | DIRECTION -> direction
     | DOTS -> dots
     | "(" items ")" -> group
     | "(" ")" -> nothing
     | "[" items "]" -> listed
     | "[" "]" -> nothing
     | "⟦" sum "⟧" -> absolute
items: given ("," given)* ","?
_ROUND: "⟮"
_SQUARE: "⟨"
_BAR: "|"
_OR.2: /or\b/
_AND.2: "&" | /and\b/
_NOT.2: /not\b/
_POWER.2: "**" | "^"
_TRANSPOSED.2: /\.T\b/
RELATION.2: "==" | "!=" | "<=" | ">=" | "->" | ":=" | "~=" | "=" | "<" | ">" | "≤" | "≥" | "≠" | "≈" | "~" | "→"
SIDE.3: /\^[+-](?=\s*($|[)\],=<>]))|\^\+(?=\s)|[+-](?=\s*$)/
SIGN: "+" | "-"
TIMES: "*" | "/"
BANG: "!!" | "!"
PRIMES: /'+/
INFINITY: "∞"
DOTS.3: "..." | "…" | "⋯"
DIRECTION.2: /(dir\s*=\s*)?('(\+-|\+|-)'|"(\+-|\+|-)")(?=\s*\))/
SUPERSCRIPT: /⁻?[⁰¹²³⁴-⁹]+/
NUMBER: /([0-9]+(\.(?!\.)[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?/
SUBSCRIPTED.2: /({NAME_PATTERN}|1)?_\(/
NAME: /{NAME_PATTERN}/
%ignore /\s+/
"""


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start="given", parser="lalr", lexer="basic")


def parse_tree(text: str, part: slice) -> Tree[Token]:
    clean = " " * part.start + _with_brackets_told_apart(unpasted(text)[part])
    try:
        return _parser().parse(clean)
    except UnexpectedInput as error:
        raise _explained(text, clean, error) from None


def _with_brackets_told_apart(text: str) -> str:
    """One character for one: the bracket after a name, and the bars of an absolute value, get their own."""
    text = re.sub("[⟮⟨⟦⟧]", "?", text).replace("{", "(").replace("}", ")")
    characters, open_bars = list(text), [0]
    for index, character in enumerate(text):
        before = "".join(characters[max(0, index - 40) : index]).rstrip()
        word = re.search(rf"(?:{NAME_PATTERN})'*$", before)
        after_a_name = word is not None and word[0] not in ("and", "or", "not") and not before.endswith("_")
        after_a_name = after_a_name and not re.search(r"(?<![A-Za-z_])\d\.?[eE]\d+$", before)
        if character in "([":
            if after_a_name or re.search(r"_\([^()]*\)$", before):
                characters[index] = "⟮" if character == "(" else "⟨"
            open_bars.append(0)
        elif character in ")]" and len(open_bars) > 1:
            open_bars.pop()
        elif character == ";":  # only among arguments is one left
            characters[index] = ","
        elif character == "|":
            after_a_value = (
                bool(before)
                and (before[-1].isalnum() or before[-1] in ")]⟧!'²³")
                and not before.endswith((" and", " or"))
            )
            if after_a_value and open_bars[-1]:
                characters[index], open_bars[-1] = "⟧", open_bars[-1] - 1
            elif not after_a_value or _opens_bars(text[index:]):
                characters[index], open_bars[-1] = "⟦", open_bars[-1] + 1
    return "".join(characters)


def _opens_bars(text: str) -> bool:
    """The first bar of 2|x|, unlike that of P(A|B)."""
    match = re.match(r"\|([^\s|<>=][^|<>=]*)(?<=\S)\|", text)
    depths = list(accumulate((own in "([") - (own in ")]") for own in match[1])) if match else [-1]
    return min(depths) >= 0 and depths[-1] == 0


def _explained(text: str, clean: str, error: UnexpectedInput) -> InputError:
    position = error.pos_in_stream or 0
    if isinstance(error, UnexpectedCharacters):
        hint = "; give it as LaTeX" if text[position] in "\\_" else ""
        return error_at(text, position, f"{text[position]!r} cannot stand in a formula{hint}")
    token = getattr(error, "token", Token("$END", ""))
    if token.type == "$END":
        opened: list[int] = []
        for index, character in enumerate(clean):
            opened = [*opened, index] if character in "([⟮⟨⟦" else opened[:-1] if character in ")]⟧" else opened
        if opened:
            return error_at(text, opened[-1], "this bracket is never closed")
        return error_at(text, len(clean.rstrip()), "the formula ends where a value should follow")
    if token == "," and re.fullmatch(r"\d,\d", text[position - 1 : position + 2]):
        return error_at(text, position, DECIMAL_COMMA)
    return error_at(text, position, f"unexpected '{text[position : position + len(token)]}'")
