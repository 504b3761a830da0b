"""One formula, or the statements and conditions of a paste."""

import re

from lark.exceptions import VisitError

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
    last = len(re.sub(r"(?<!\.)\.$", "", text.rstrip()))
    cuts = [(cut[0], *cut.span()) for cut in _CUT.finditer(text)]
    clauses, lead, start, depth, row = [], "", 0, 0, 0
    for word, end, after in [*cuts, ("end", last, last)]:
        depth += (word in tuple("([{")) - (word in tuple(")]}"))
        own = text[start:end].strip()
        if word != "end" and (depth or word not in _LEADS):
            continue
        if word == "\n" and not _ends_a_statement(own, text[end:].lstrip()):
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


def _ends_a_statement(before: str, after: str) -> bool:
    signs, relation = tuple("+-*/^=<>≈≤≥"), "[=<>≈≤≥≠~]"
    both_relate = re.search(relation, before) and re.search(relation, after.partition("\n")[0])
    return bool(both_relate) and not before.endswith(signs) and not after.startswith(signs)
