"""LaTeX to tokens, with everything that only affects layout taken out."""

import re
from dataclasses import dataclass

from queueproof.notation.errors import error_at
from queueproof.notation.names import GREEK, unpasted

_LAYOUT = re.compile(
    r"""\s+ | [$&~] | %.* | \\\\(\[[^\]]*\])? | \\[,;:!>\ \[\]()]
    | \\(label|tag|hspace|phantom)\*?\{[^{}]*\}
    | \\(begin|end)\{(equation|align|aligned|split|gather|multline|eqnarray|displaymath)\*?\}
    | \\(q?quad|(display|text|script)style|(no)?limits|nonumber|notag|[bB]igg?[lrm]?|rm)(?![A-Za-z])""",
    re.VERBOSE,
)
_WORD = re.compile(r"\\(?:operatorname\*?|mathrm|text|textrm|mathit|mbox)\s*\{([^{}]*)\}|\{\\rm\s+(\w+)\s*\}")
_TOKEN = re.compile(r"\\(?:begin|end)\{cases\}|\\[A-Za-z]+|\\[{}|]|[0-9]+(?:\.[0-9]+)?|\.[0-9]+|[<>]=|.", re.S)
_SYNONYMS = {
    **dict.fromkeys((r"\cdot", r"\times", r"\ast"), "*"),
    **dict.fromkeys((r"\tfrac", r"\dfrac", r"\cfrac"), r"\frac"),
    **dict.fromkeys((r"\tbinom", r"\dbinom"), r"\binom"),
    **dict.fromkeys((r"\le", r"\leq", r"\leqslant", "≤"), "<="),
    **dict.fromkeys((r"\ge", r"\geq", r"\geqslant", "≥"), ">="),
    **dict.fromkeys((r"\ne", r"\neq", "≠"), "!="),
    **dict.fromkeys((r"\vert", r"\lvert", r"\rvert"), "|"),
    **dict.fromkeys((r"\rightarrow", r"\longrightarrow", "→"), r"\to"),
    **{rf"\var{name}": rf"\{name}" for name in ("epsilon", "theta", "phi", "rho")},
    **{letter: rf"\{name}" for letter, name in GREEK.items()},
    **{r"\div": "/", r"\lbrace": r"\{", r"\rbrace": r"\}", r"\lbrack": "[", r"\rbrack": "]"},
    **{"∞": r"\infty", r"\lt": "<", r"\gt": ">", r"\equiv": "="},
}


@dataclass(frozen=True)
class Token:
    r"""`side` is "left" or "right" after \left, \right, \lvert and the like; `upright` marks \mathrm{...}."""

    text: str
    position: int
    side: str = ""
    upright: bool = False


def tokenize(source: str) -> list[Token]:
    """The tokens, closed by one with empty text."""
    text, tokens, position, side, in_cases = unpasted(source), [], 0, "", False
    unmatched: list[int] = []
    while position < len(text):
        layout, word = _LAYOUT.match(text, position), _WORD.match(text, position)
        if word:
            name = (word[1] or word[2] or "").replace(r"\,", "").strip()
            if name and name not in ("if", "for", "when"):
                tokens.append(Token(name if len(name) == 1 else "\\" + name, position, upright=True))
            position = word.end()
        elif layout:
            if in_cases and (layout[0] == "&" or layout[0].startswith("\\\\")):
                tokens.append(Token(layout[0][:2], position))
            position = layout.end()
        else:
            match = _TOKEN.match(text, position)
            assert match
            raw = match[0]
            if raw == r"\right" and not unmatched:
                raise error_at(text, position, r"this \right has no \left")
            if raw in (r"\left", r"\right"):
                side, unmatched = raw[1:], [*unmatched, position] if raw == r"\left" else unmatched[:-1]
            else:
                if not (side and raw == "."):
                    side = {r"\lvert": "left", r"\rvert": "right"}.get(raw, side)
                    tokens.append(Token(_SYNONYMS.get(raw, raw), position, side))
                side, in_cases = "", raw == r"\begin{cases}" or (in_cases and raw != r"\end{cases}")
            position = match.end()
    if unmatched:
        raise error_at(text, unmatched[-1], r"this \left has no \right")
    while tokens and tokens[-1].text in (".", ",", ";"):
        tokens.pop()
    return [*tokens, Token("", len(text.rstrip()))]
