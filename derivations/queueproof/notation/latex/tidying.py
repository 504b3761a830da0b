"""Braces, tables and line breaks, as what they mean."""

from dataclasses import replace
from itertools import pairwise

from queueproof.notation.doubts import Doubt, Stance
from queueproof.notation.latex.cursor import BINARY, CLOSERS, LINKS, OPENERS, RELATIONS, ROW, closing_index, top_level
from queueproof.notation.latex.tokens import Gap, Token
from queueproof.notation.scope import Scope

_TAKES_A_GROUP = ("_", "^", r"\substack", r"\overline")
_AS_ROWS = "each line as a statement (end the first with a comma)", "the lines as one product (join them)"


def tidied(tokens: list[Token]) -> list[Token]:
    """Arrays named by their brackets, and no braces that only hold a relation or a lone sign."""
    tokens = _with_arrays_named(tokens)
    dropped: set[int] = set()
    for index, token in enumerate(tokens):
        before = tokens[index - 1] if index else Token("", 0)
        if token.text != "{" or before.text in _TAKES_A_GROUP:
            continue
        end = closing_index(tokens, index)
        inside = [own.text for _, own in top_level(tokens[index + 1 : end])]
        is_argument = before.kind == "word" or before.font != "" or before.text in (r"\frac", "}")
        is_whole = all(own.text in ("$", ".", ",", r"\grouped") for own in (*tokens[:index], *tokens[end + 1 :]))
        linked = set(inside) & {*LINKS, r"\begin{rows}"}
        if (
            is_whole
            or (linked and not is_argument)
            or (len(inside) < 2 and set(inside) <= {*BINARY, "$"} and before.text != r"\frac")
        ):
            dropped |= {index, end} | ({index - 1} if before.text == r"\grouped" else set())
    return [token for index, token in enumerate(tokens) if index not in dropped]


def _with_arrays_named(tokens: list[Token]) -> list[Token]:
    tokens = list(tokens)
    for index in reversed(range(len(tokens))):
        if index >= len(tokens) or tokens[index].text not in (r"\begin{array}", r"\begin{rows}", r"\begin{cases}"):
            continue
        end = closing_index(tokens, index)
        kind, first, last = _kind_and_extent(tokens, index, end)
        opens_the_paste = all(own.text in ("$", "{", r"\begin{rows}") for own in tokens[:first])
        if kind == "cases" and opens_the_paste and not any(own.text in LINKS for own in tokens[last + 1 :]):
            kind = "rows"  # a brace before several equations
        opening, closing = (replace(tokens[index], text=rf"\{word}{{{kind}}}") for word in ("begin", "end"))
        tokens[first : last + 1] = [opening, *tokens[index + 1 : end], closing]
    return [token for token in tokens if token.text != r"\right."]


def _kind_and_extent(tokens: list[Token], start: int, end: int) -> tuple[str, int, int]:
    """Of a table, with the brackets that make it cases or a matrix."""
    first, last = start, end
    while first and tokens[first - 1].text == "{" and last + 1 < len(tokens) and tokens[last + 1].text == "}":
        first, last = first - 1, last + 1
    before = tokens[first - 1] if first else Token("", 0)
    around = before.text, tokens[last + 1].text if last + 1 < len(tokens) else ""
    if tokens[start].text == r"\begin{cases}":
        return "cases", start, end
    if around == (r"\{", r"\right.") or (before.text == r"\{" and before.side and around[1] != r"\}"):
        return "cases", first - 1, last + (around[1] == r"\right.")
    if around in (("(", ")"), ("[", "]"), ("|", "|")) and tokens[start].text == r"\begin{array}":
        return "determinant" if before.text == "|" else "matrix", first - 1, last + 1
    return "rows", start, end


def without_layout(tokens: list[Token], scope: Scope) -> list[Token]:
    """Breaks and columns are kept only in cases, matrices and stacked conditions."""
    kept: list[Token] = []
    tabular, broken = [False], False
    for index, token in enumerate(tokens):
        if token.text in (r"\begin{rows}", r"\end{rows}", r"\quad", "$") or (
            token.text in ("&", ROW) and not tabular[-1]
        ):
            broken = broken or token.text == ROW
            continue
        if token.text in OPENERS:
            tabular.append(token.text.startswith(r"\begin") or tokens[index - 1].text == r"\substack")
        elif token.text in CLOSERS and len(tabular) > 1:
            tabular.pop()
        if broken and kept and token.text == kept[-1].text and token.text in (*BINARY, *RELATIONS):
            if token.text == "-":
                scope.note("A minus sign repeated at a line break is read once.")
        else:
            spaced = index and tokens[index - 1].text in (r"\quad", "&", ROW)
            kept.append(replace(token, gap=Gap.SPACE) if spaced else token)
        broken = False
    return kept


def with_lines_as_rows(tokens: list[Token], scope: Scope) -> list[Token]:
    """To TeX a line break is a space, but outside a display it more likely parts two statements."""
    outer = dict(top_level(tokens))
    starts = [0, *(i for i, token in outer.items() if token.opens_a_line and i), len(tokens)]
    relates = [any(outer[i].text in LINKS for i in range(a, b) if i in outer) for a, b in pairwise(starts)]
    in_a_display = any(token.text in ("$", r"\begin{rows}") for token in tokens)
    doubt = Doubt(*(_AS_ROWS[::-1] if in_a_display else _AS_ROWS), Stance.FAVOURED)
    kept = list(tokens)
    for number in reversed(range(1, len(relates))):
        before, first = tokens[starts[number] - 1], tokens[starts[number]]
        ends_a_value = before.kind in ("letter", "number") or before.text in (*CLOSERS, "!", "|")
        begins_one = first.kind != "symbol" or first.text in (
            "(",
            "|",
            r"\frac",
            r"\sum",
            r"\int",
            r"\prod",
            r"\lim",
            r"\binom",
        )
        begins_one = begins_one or (first.text == "-" and not in_a_display)
        if (
            relates[number - 1]
            and relates[number]
            and ends_a_value
            and begins_one
            and scope.as_usual(doubt) != in_a_display
        ):
            kept[starts[number] : starts[number]] = [Token(",", first.position), Token(ROW, first.position)]
    return kept
