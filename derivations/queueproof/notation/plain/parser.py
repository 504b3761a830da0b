"""One formula, or the statements and conditions of a paste."""

import re

from lark.exceptions import VisitError

from queueproof.notation.doubts import Doubt, Stance
from queueproof.notation.errors import InputError, error_at
from queueproof.notation.names import unpasted
from queueproof.notation.plain.grammar import parse_tree
from queueproof.notation.plain.nodes import ToNodes
from queueproof.notation.scope import Scope
from queueproof.notation.syntax import (
    DECIMAL_COMMA,
    Clause,
    Node,
    refuse_deep,
    refuse_oversized,
)

_LEADS = {",": ",", ";": ",", "\n": "", "for": "for", "for all": "for", "if": "for", "when": "for", "as": "for"}
_LEADS |= {"where": "where", "with": "where", "=>": "=>", "<=>": "<=>"}
_TAG = r"\([A-Z]?\d+(?:\.\d+)*[a-z]?\)"
_NUMBERED = re.compile(rf"(?m)(?<=[\w)\]!|²³])(?:[.,] *|  +|\t+){_TAG}\.? *$|(?<=[\d)\]]) {_TAG}$|^ *{_TAG}(?:  +|\t+)")
_REPEATED = re.compile(r"([=+*-])(?= *\n\s*\1)")
_CUT = re.compile(r"[()\[\]{}]|[,;]|<?=>|(?<=[\s,])(?:for all|for|if|when|as|where|with)(?=\s)|\n")


def parse_text(text: str, scope: Scope, part: slice = slice(0, None)) -> Node:
    refuse_oversized(text)
    try:
        return refuse_deep(ToNodes(unpasted(text) + " ", scope).transform(parse_tree(text, part)), text)
    except VisitError as error:
        raise error.orig_exc from None


def text_clauses(text: str, scope: Scope) -> list[Clause]:
    """A line is a clause of its own, unless it ends with a sign or the next begins with one."""
    refuse_oversized(text)
    text = _without_layout(text, scope)
    last = len(re.sub(r"(?<!\.)\.$", "", text.rstrip()))
    cuts = [(cut[0], *cut.span()) for cut in _CUT.finditer(text)]
    clauses, lead, start, depth, row = [], "", 0, 0, 0
    for word, end, after in [*cuts, ("end", last, last)]:
        depth += (word in tuple("([{")) - (word in tuple(")]}"))
        own = text[start:end].strip()
        if word != "end" and (depth or word not in _LEADS):
            continue
        if word == "\n" and not _ends_a_statement(own, text[end:].lstrip(), scope):
            continue
        if word == "," and re.fullmatch(r"\d,\d", text[end - 1 : end + 2]) and lead == "":
            raise error_at(text, end, DECIMAL_COMMA)
        if own:
            clauses.append(Clause(lead, row, parse_text(text, scope, slice(start, end))))
        if own or _LEADS.get(word, "") not in ("", ","):
            lead = _LEADS.get(word, "")
        start, row = after, row + (word in ("\n", ";"))
    if not clauses:
        raise InputError("the formula is empty")
    return clauses


def _without_layout(text: str, scope: Scope) -> str:
    """Blanks for equation numbers, and for a sign repeated at a line break."""

    def blanked(match: re.Match[str]) -> str:
        tag = match[0].strip(" .,")
        doubt = Doubt(f"{tag} as the equation's number (take it out)", f"{tag} as a factor (write the *)")
        is_sure = match[0] != f" {tag}"
        return " " * len(match[0]) if is_sure or scope.as_usual(doubt) else match[0]

    return _REPEATED.sub(lambda match: " " + match[0][1:], _NUMBERED.sub(blanked, text))


def _ends_a_statement(before: str, after: str, scope: Scope) -> bool:
    signs, relation = tuple("+-*/^=<>≈≤≥"), "[=<>≈≤≥≠~]"
    if not (re.search(relation, before) and re.search(relation, after.partition("\n")[0])) or before.endswith(signs):
        return False
    doubt = Doubt(
        "a line that opens with a minus as a statement (write ; before it)",
        "as more terms (join the lines)",
        Stance.FAVOURED,
    )
    return scope.as_usual(doubt) if after.startswith("-") else not after.startswith(signs)
