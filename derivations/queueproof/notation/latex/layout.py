"""Rows, columns and remarks: the tokens of one paste, cut into its statements and conditions."""

import re
from dataclasses import dataclass, field, replace

from queueproof.notation.doubts import Doubt
from queueproof.notation.errors import error_at
from queueproof.notation.latex.cursor import BINARY, LINKS, RELATIONS, ROW, closing_index, top_level
from queueproof.notation.latex.tidying import tidied, with_lines_as_rows, without_layout
from queueproof.notation.latex.tokens import Gap, Token
from queueproof.notation.scope import Scope
from queueproof.notation.syntax import DECIMAL_COMMA

_SOFT = ("&", r"\quad", "$")
_LEADS = {
    **{",": ",", ";": ",", ".": ",", r"\and": "and", ":": "then", r"\then": "then", r"\hence": "hence"},
    **{r"\for": "for", r"\where": "where", r"\as": "for", "=>": "=>", "<=>": "<=>"},
}
_TAG = re.compile(r"[(\[](?:[A-Z]{1,2}[.-]?)?\d+(?:[.-]\d+)*[a-z']?[)\]]|\((?:[ivx]+|[IVX]+|[a-h]|\*+|\\d?dagger)\)")
_REASON = re.compile(
    r"\W*(?:by|since|using|from|see|because|via|cf|eq|lemma|theorem|def|linear|subst|a\.s\.|almost surely|q\.?e\.?d)",
    re.I,
)
_ASSUMES = re.compile(r"\b(?:on|if|when|for|unless|provided)\b|indep|[<>=]|\\(?:[lgn]eq?|in)\b", re.I)


@dataclass
class Segment:
    """`lead` is what stood before it: nothing, a comma, for, where, then, hence, => or <=>."""

    lead: str
    row: int
    tokens: list[Token] = field(default_factory=list)

    @property
    def is_complete(self) -> bool:
        linked = any(token.text in LINKS for _, token in top_level(self.tokens))
        return linked and self.tokens[-1].text not in (*LINKS, *BINARY)


def segments(tokens: list[Token], text: str, scope: Scope) -> list[Segment]:
    return _Cutter(text, scope).cut(with_lines_as_rows(tidied(tokens), scope))


class _Cutter:
    def __init__(self, text: str, scope: Scope) -> None:
        self.text, self.scope = text, scope
        self.found: list[Segment] = []
        self.row = 0
        self.main: Segment | None = None  # the statement that a row beginning with a relation continues

    def cut(self, tokens: list[Token]) -> list[Segment]:
        tokens, limits = _limits_taken_out(tokens)
        lead, breaks = "", list[Token]()
        for chunk in _chunks(tokens):
            first = chunk[0].text
            if first in (ROW, *_SOFT, r"\begin{rows}", r"\end{rows}"):
                breaks += chunk
            elif first in _LEADS:
                lead = _LEADS[first] if _LEADS[first] != "," or not lead else lead
                breaks += chunk
            elif chunk[0].kind == "prose":
                self._drop_remark(chunk[0])
                lead = "for" if chunk[0].text.strip().lower() in ("since", "because") else lead
            elif self._add(self._without_a_tag(chunk, bool(lead or breaks) or not self.found), lead, breaks):
                lead, breaks = "", []
        found = self.found + [Segment("for", self.row, limit) for limit in limits]
        return [replace(own, tokens=without_layout(own.tokens, self.scope)) for own in found]

    def _drop_remark(self, remark: Token) -> None:
        if _TAG.fullmatch(remark.text):
            return
        if not _REASON.match(remark.text):
            problem = (
                f"the words {remark.text[:40]!r} may change the meaning; take them out, and use --where or --given"
            )
            raise error_at(self.text, remark.position, problem)
        self.scope.note(f"The remark {remark.text[:60]!r} is not read.")
        if _ASSUMES.search(remark.text):
            self.scope.caveats.append(
                f"the remark {remark.text[:40]!r} may hold a condition; take it out, and use --given or --independent"
            )

    def _without_a_tag(self, chunk: list[Token], stands_apart: bool) -> list[Token]:
        start = next((i for i in reversed(range(len(chunk))) if chunk[i].text in ("(", "[")), None)
        if start is None or not _TAG.fullmatch(tag := "".join(token.text for token in chunk[start:])):
            return chunk
        open_ended = bool(self.found) and not self.found[-1].is_complete
        if start == 0:
            return [] if stands_apart and not open_ended else chunk
        before, gap = chunk[start - 1], chunk[start].gap
        takes_it = before.kind == "word" or before.font or before.text in (*LINKS, *BINARY, "'", r"\surd")
        is_numbered = any(character.isdigit() for character in tag) or "*" in tag
        if takes_it or not is_numbered or gap is Gap.NONE or chunk[start].side:
            return chunk
        if (
            before.kind == "letter"
            and gap is Gap.BLANK
            and "." not in tag
            and not self.text[: chunk[start].position].endswith("  ")
        ):
            return chunk
        wide = re.search(r"(?:(?:\\[,;: ]|~)\s*){2}$|\s{3}$", self.text[: chunk[start].position])
        doubt = Doubt(f"{tag} as the equation's number (take it out)", rf"{tag} as a factor (write \cdot before it)")
        return chunk[:start] if wide or "*" in tag or self.scope.as_usual(doubt) else chunk

    def _add(self, chunk: list[Token], lead: str, breaks: list[Token]) -> bool:
        if not chunk:
            return False
        texts, last = [token.text for token in breaks], self.found[-1] if self.found else None
        on_a_new_row = ROW in texts or r"\begin{rows}" in texts or texts.count("$") > 1
        linked = any(token.text in LINKS for _, token in top_level(chunk))
        after_a_tight_comma = texts == [","] and linked and chunk[0].gap is Gap.NONE
        if last and after_a_tight_comma and chunk[0].kind == last.tokens[-1].kind == "number" and last.is_complete:
            raise error_at(self.text, breaks[0].position, DECIMAL_COMMA)
        carries_on = chunk[0].text in RELATIONS or (
            chunk[0].text in BINARY and not (linked and self._starts_afresh(chunk, texts))
        )
        carries_on = carries_on or (last is not None and not on_a_new_row and _ends_an_integral(last, chunk))
        if self.main and on_a_new_row and carries_on and lead in ("", ","):
            self.main.tokens += [Token(ROW, chunk[0].position), *chunk]
            self.found.append(self.found.pop(self.found.index(self.main)))
        elif (
            last
            and not lead
            and (self._is_open(last, on_a_new_row) or carries_on or not (linked or self._is_aside(chunk, on_a_new_row)))
        ):
            last.tokens += [*breaks, *chunk]
        else:
            self._begin(_unbracketed(chunk), lead or "," * bool(last), on_a_new_row, texts)
        return True

    def _is_open(self, last: Segment, on_a_new_row: bool) -> bool:
        ends_a_list = on_a_new_row and [own.text for own in last.tokens] == [r"\dots"]
        return not last.is_complete and not ends_a_list

    def _begin(self, chunk: list[Token], lead: str, on_a_new_row: bool, breaks: list[str]) -> None:
        is_a_new_statement = on_a_new_row and lead not in ("for", "where")
        self.row += is_a_new_statement
        follows_a_block = r"\end{rows}" in breaks and r"\begin{rows}" not in breaks
        has_parts = any(token.text in _LEADS for _, token in top_level(chunk))
        for own in _Cutter(self.text, self.scope).cut(chunk) if has_parts else [Segment("", 0, chunk)]:
            self.found.append(Segment(own.lead or lead, -1 if follows_a_block else self.row, own.tokens))
        if self.main is None or is_a_new_statement or lead in ("then", "=>", "<=>"):
            self.main = self.found[-1] if self.found else None

    def _starts_afresh(self, chunk: list[Token], breaks: list[str]) -> bool:
        """A row such as `-x &= y` is a statement; `&- x = y` goes on with the row before."""
        if chunk[0].text != "-" or not (self.main and self.main.is_complete):
            return False
        if breaks[-1:] in (["&"], [r"\quad"]):  # on the same row, -1 < x is a condition
            return ROW not in breaks and not any(token.text == "=" for _, token in top_level(chunk))
        doubt = Doubt(
            "a row that opens with a minus as a new statement (end the row before with a comma)",
            "that row as more terms of the one before (join the two)",
        )
        return "," in breaks or "." in breaks or self.scope.as_usual(doubt)

    def _is_aside(self, chunk: list[Token], may_go_on: bool) -> bool:
        """A bracket that stands apart holds a condition. Whatever else does may be a factor or a remark."""
        if _unbracketed(chunk) is not chunk:
            return True
        if may_go_on or chunk[0].text == "d":
            return False
        raise error_at(self.text, chunk[0].position, r"is this a factor or a remark? Write \cdot, or take it out")


def _ends_an_integral(last: Segment, chunk: list[Token]) -> bool:
    texts = [token.text for token in last.tokens]
    return chunk[0].text == "d" and texts.count(r"\int") > texts.count("d")


def _unbracketed(chunk: list[Token]) -> list[Token]:
    whole = chunk[0].text in ("(", "[") and closing_index(chunk, 0) == len(chunk) - 1
    holds_more = any(token.text in LINKS or token.kind == "prose" for _, token in top_level(chunk[1:-1]))
    return chunk[1:-1] if whole and holds_more else chunk


def _chunks(tokens: list[Token]) -> list[list[Token]]:
    """Each separator alone, and the stretches between them. The `&` before a relation cuts nothing."""
    cuts = {*_LEADS, *_SOFT, ROW, r"\begin{rows}", r"\end{rows}"}
    places = []
    for index, token in top_level(tokens):
        following = tokens[index + 1].text if index + 1 < len(tokens) else ""
        before = tokens[index - 1].text if index else ROW
        aligns = token.text == "&" and (following in LINKS or before in LINKS) and before not in cuts
        if (token.text in cuts and not aligns) or token.kind == "prose":
            places += [index, index + 1]
        elif token.text == "(" and token.gap and _is_a_last_condition(tokens, index):
            places.append(index)
    ends = sorted({0, *places, len(tokens)})
    return [tokens[start:end] for start, end in zip(ends, ends[1:], strict=False)]


def _is_a_last_condition(tokens: list[Token], index: int) -> bool:
    """As in `= 1/(1-q) \\; (|q| < 1)`, but not the bracket of a probability."""
    end, before = closing_index(tokens, index), tokens[index - 1]
    if (
        before.kind == "word"
        or before.font
        or before.text in ("P", "E", "I", "}", *LINKS, *BINARY)
        and tokens[index].gap < Gap.SPACE
    ):
        return False
    chunk = tokens[index : end + 1]
    return _unbracketed(chunk) is not chunk and all(
        own.text in (*_LEADS, *_SOFT, ROW) for own in tokens[end + 1 : end + 2]
    )


def _limits_taken_out(tokens: list[Token]) -> tuple[list[Token], list[list[Token]]]:
    """The `n \\to \\infty` that stood over or under a relation."""
    kept: list[Token] = []
    limits: list[list[Token]] = []
    target = kept
    for token in tokens:
        if token.text == r"\meanwhile":
            limits.append(target := [])
        elif token.text == r"\endmeanwhile":
            target = kept
        else:
            target.append(token)
    return kept, limits
