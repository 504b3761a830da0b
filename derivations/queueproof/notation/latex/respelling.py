r"""Tokens whose meaning depends on the others: \over, \Delta t, the two shapes of a letter, 2e-3."""

import re
from dataclasses import replace

from queueproof.notation.doubts import Doubt, Stance
from queueproof.notation.errors import error_at
from queueproof.notation.latex.cursor import CLOSERS, OPENERS
from queueproof.notation.latex.tokens import Gap, Token
from queueproof.notation.names import one_shape
from queueproof.notation.scope import Scope

_INFIX = {r"\over": r"\frac", r"\choose": r"\binom"}


def respelt(tokens: list[Token], text: str, scope: Scope) -> list[Token]:
    names = {token.text for token in tokens}
    tokens = [
        replace(own, text=one_shape(own.text, names, scope.knows)) if own.kind == "letter" else own for own in tokens
    ]
    return _with_exponents_read(_with_increments(_with_prefix_fractions(tokens), scope), text, scope)


def _with_prefix_fractions(tokens: list[Token]) -> list[Token]:
    while (middle := next((i for i, own in enumerate(tokens) if own.text in _INFIX), None)) is not None:
        start, end = _edge(tokens, middle, -1) + 1, _edge(tokens, middle, 1)
        command, opening, closing = (
            replace(tokens[middle], text=own) for own in (_INFIX[tokens[middle].text], "{", "}")
        )
        parts = [opening, *tokens[start:middle], closing, opening, *tokens[middle + 1 : end], closing]
        tokens = [*tokens[:start], command, *parts, *tokens[end:]]
    return tokens


def _edge(tokens: list[Token], index: int, step: int) -> int:
    """Of the group around this token: braces, a cell, or brackets that TeX sizes."""
    depth = 0
    while 0 <= (index := index + step) < len(tokens):
        token = tokens[index]
        if token.side or token.text in ("{", "}") or token.text.startswith((r"\begin", r"\end")):
            depth += step * ((token.text in OPENERS) - (token.text in CLOSERS))
        if depth < 0 or (depth == 0 and token.text in ("&", "\\\\", "$")):
            break
    return index


def _with_increments(tokens: list[Token], scope: Scope) -> list[Token]:
    r"""\Delta t is one name, unless \Delta also stands alone."""
    places = [i for i, own in enumerate(tokens) if own.text == "Delta"]
    following = [tokens[i + 1] for i in places if i + 1 < len(tokens)]
    joins = [own for own in following if own.kind == "letter" and own.gap < Gap.SPACE]
    if scope.knows("Delta") or len(joins) < len(places):
        return tokens
    named = [replace(own, text=f"Delta_{tokens[i + 1].text}") if i in places else own for i, own in enumerate(tokens)]
    return [own for i, own in enumerate(named) if i - 1 not in places]


def _with_exponents_read(tokens: list[Token], text: str, scope: Scope) -> list[Token]:
    """2e3 is 2000. With a sign it may also be 2e - 3, which is the likelier where e stands elsewhere too."""
    has_e, read = any(own.text == "e" for own in tokens) or scope.knows("e"), []
    for token in tokens:
        parts = re.fullmatch(r"([\d.]+)([eE])([+-])(\d+)", token.text) if token.kind == "number" else None
        if parts is None:
            read.append(token)
            continue
        power, terms = (
            rf"{token.text} as a power of ten (write \cdot 10^{{...}})",
            f"{token.text} as two terms (space them)",
        )
        if has_e and not scope.of_a_claim:
            raise error_at(text, token.position, f"ambiguous: {power}, or {terms}?")
        doubt = Doubt(terms, power, Stance.FAVOURED) if has_e else Doubt(power, terms, Stance.FAVOURED)
        kinds = zip(parts.groups(), ("number", "letter", "symbol", "number"), strict=True)
        read += (
            [replace(token, text=own, kind=kind) for own, kind in kinds] if scope.as_usual(doubt) == has_e else [token]
        )
    return read
