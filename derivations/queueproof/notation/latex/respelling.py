r"""Tokens whose meaning depends on the others: \over, \Delta t, the two shapes of a letter, 2e-3."""

import re
from dataclasses import replace

from queueproof.notation.doubts import Doubt, Stance
from queueproof.notation.errors import error_at
from queueproof.notation.latex.cursor import CLOSERS, OPENERS, ROW, closing_index, top_level
from queueproof.notation.latex.tokens import Gap, Token
from queueproof.notation.names import one_shape
from queueproof.notation.scope import Scope

_POWER = r"(?:\^(?:1|\{1\}))?"
_SLASHED = re.compile(rf"(?<![x^_/])d{_POWER}(?:x(?:_(?:[x1]|\{{[^{{}}]*\}}))?(?:\([^()]*\))?)?(/)(?:dx{_POWER})+")
_INFIX = {r"\over": r"\frac", r"\choose": r"\binom"}


def respelt(tokens: list[Token], text: str, scope: Scope) -> list[Token]:
    names = {token.text for token in tokens}
    tokens = [
        replace(own, text=one_shape(own.text, names, scope.knows)) if own.kind == "letter" else own for own in tokens
    ]
    tokens = _with_prefix_fractions(_with_flat_parameters(_with_slashes_as_derivatives(tokens, scope)))
    return _with_exponents_read(_with_increments(tokens, scope), text, scope)


def _with_slashes_as_derivatives(tokens: list[Token], scope: Scope) -> list[Token]:
    r"""dy/dx, dP(t)/dt and d/dx, as \frac would have them."""
    shapes = "".join(_shape(token, scope) for token in tokens)
    for match in reversed(list(_SLASHED.finditer(shapes))):
        start, slash, end = match.start(), match.start(1), match.end()
        command, opening, closing = (
            replace(tokens[start], text=own, kind="symbol", font="") for own in (r"\frac", "{", "}")
        )
        parts = [opening, *tokens[start:slash], closing, opening, *tokens[slash + 1 : end], closing]
        tokens = [*tokens[:start], command, *parts, *tokens[end:]]
    return tokens


def _shape(token: Token, scope: Scope) -> str:
    if token.text == r"\partial" or (token.text == "d" and (token.font or not scope.knows("d"))):
        return "d"
    return {"letter": "x", "number": "1"}.get(token.kind, token.text if len(token.text) == 1 else "?")


def _with_flat_parameters(tokens: list[Token]) -> list[Token]:
    r"""Rows, \atop and bars among a hypergeometric function's parameters become commas."""
    for index in reversed(range(len(tokens) - 1)):
        if not (tokens[index].text.startswith("hyp") and tokens[index + 1].text in ("(", "[")):
            continue
        start, end = index + 2, closing_index(tokens, index + 1)
        inside = [own for own in tokens[start:end] if not own.text.startswith((r"\begin", r"\end", r"\left."))]
        if inside and inside[0].text == "{" and any(own.text == r"\atop" for own in inside):
            inside = [own for i, own in enumerate(inside) if i not in (0, closing_index(inside, 0))]
        cuts = {i for i, own in top_level(inside) if own.text in (",", ";", "&", ROW, r"\atop", "|", r"\mid")}
        kept: list[Token] = []
        for i, own in enumerate(inside):
            is_a_placeholder = own.text == "-" and i + 1 in cuts
            if i in cuts and kept and kept[-1].text != ",":
                kept.append(Token(",", own.position))
            elif i not in cuts and not is_a_placeholder:
                kept.append(own)
        tokens = [*tokens[:start], *kept, *tokens[end:]]
    return tokens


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
