"""What is pasted for LaTeX's commands: Unicode, the wrappers of web pages, and numbers in groups."""

import re
import unicodedata

from queueproof.notation.latex.macros import Source
from queueproof.notation.names import GREEK, VARIANTS, unpasted

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ⁿⁱᵃᵇᶜᵈᵉᶠᵍʰʲᵏˡᵐᵒᵖʳˢᵗᵘᵛʷˣʸᶻᵀ"
_LOWERED = "₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎ₐₑₒₓₕₖₗₘₙₚₛₜᵢⱼᵣᵤᵥ"
_ACCENTS = {"\u0304": "bar", "\u0305": "bar", "\u0302": "hat", "\u0303": "tilde", "\u0307": "dot"}
_FOREIGN = re.compile(rf"[{_RAISED}]+|[{_LOWERED}]+|\w[{''.join(_ACCENTS)}]|[^\x00-\x7f]")
_OWN = {
    **{letter: rf"\{name} " for letter, name in GREEK.items()},
    **{letter: rf"\var{name} " for letter, name in VARIANTS.items()},
    **{"√": r"\surd ", "…": r"\dots ", "→": r"\to ", "↓": r"\downarrow ", "↑": r"\uparrow ", "¬": r"\neg "},
    **{"″": "''", "≜": ":=", "ⅆ": r"\mathrm{d}", "ⅇ": r"\mathrm{e}", "ⅈ": r"\mathrm{i}", "ℯ": r"\mathrm{e}"},
}
_FONTS = {"DOUBLE-STRUCK": "mathbb", "SCRIPT": "mathcal", "FRAKTUR": "mathfrak", "BOLD": "mathbf"}
_ENTITIES = {"&lt;": "<", "&gt;": ">", "&amp;": "&", "&nbsp;": " "}
_WRAPPERS = re.compile(rf"(?:^\s*:+\s*)?</?math\b[^<>]*>|{'|'.join(_ENTITIES)}|```(?:latex|tex|math)?", re.M)
_IN_THOUSANDS = re.compile(r"(?<![\d.^_])[1-9]\d{0,2}(?:\\,\d{3})+(?!\d)|(?<![\d.^_])[1-9]\d{0,2}(?:\{,\}\d{3}){2,}")
_RENDERED_COPY = re.compile(r"\A[^\\{}]*[=<>≤≥≈][^\\{}]*(?=\{\\displaystyle.*[=<>])", re.S)  # Wikipedia copies both
_BRACKETED_SCRIPT = re.compile(r"([\^_])\(((?:[^()]|\([^()]*\))*)\)")
_UPRIGHT_E = r"\\(?:mathrm|text|mathtt|texttt)\{[eE]"
_SET_EXPONENT = re.compile(
    rf"(?<=\d)(?:{_UPRIGHT_E}[-+]?\}}(?=\d)|(?:{_UPRIGHT_E}\}}|[eE])\{{[-+]?\d+\}}|(?:{_UPRIGHT_E}\}}|[eE])\{{[-+]\}}(?=\d))"
)
_DECIMAL_COMMA = re.compile(r"(?<![\d.])0\{,\}(?=\d)|(?<=\d)\{,\}(?=\d{1,2}(?!\d)|\d{4})")
_HYPERGEOMETRIC = re.compile(
    r"""(?: (?:\{\s*\}|\\[,;!\ ]|(?<![A-Za-z0-9})\]\s])) \s* _ \s* (?:\{\s*(\d)\s*\}|(\d)) | \{\s*_\{?(\d)\}?\s*\} )
    \s* (?:\\!\s*)? (?:F|\\(?:mathrm|operatorname)\s*\{F\}) \s* _ \s* (?:\{\s*(\d)\s*\}|(\d))""",
    re.VERBOSE,
)


def in_commands(source: Source) -> Source:
    source = Source(unpasted(source.text), source.places, source.typed)
    source = source.replaced(_WRAPPERS, lambda match: _ENTITIES.get(match[0], "$"))
    source = source.replaced(_RENDERED_COPY, lambda match: " ")
    if "\\" not in source.typed:  # typed by hand, where e^(-x) is meant as a group
        source = source.replaced(_BRACKETED_SCRIPT, lambda match: f"{match[1]}{{{match[2]}}}")
    return source.replaced(_FOREIGN, lambda match: _command(match[0]))


def with_plain_numbers(source: Source) -> Source:
    """After the macros, which may bring any of these."""
    source = source.replaced(_IN_THOUSANDS, lambda match: re.sub(r"\D", "", match[0]))
    source = source.replaced(_DECIMAL_COMMA, lambda match: match[0].replace("{,}", "."))
    source = source.replaced(_SET_EXPONENT, lambda match: "e" + re.sub(r"\\[a-z]+|[^-+\d]", "", match[0]))
    orders = r" \operatorname{{hyp{}f{}}}"
    source = source.replaced(re.compile(r"\b(\d)F(\d)(?=\()"), lambda match: orders.format(*match.groups()))
    return source.replaced(_HYPERGEOMETRIC, lambda match: orders.format(*filter(None, match.groups())))


def _command(text: str) -> str:
    plain = unpasted(unicodedata.normalize("NFKC", text))
    if text[0] in _RAISED + _LOWERED:
        return f"{'^' if text[0] in _RAISED else '_'}{{{plain}}}"
    letter, *marks = list(unicodedata.normalize("NFD", text))
    if len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{_OWN.get(letter, letter)}}}"
    if text in _OWN:
        return _OWN[text]
    name = unicodedata.name(text[0], "")
    if name.startswith("VULGAR FRACTION"):
        return r"\frac{{{}}}{{{}}}".format(*plain.split("/"))
    if name.startswith(("MATHEMATICAL", "DOUBLE-STRUCK", "FULLWIDTH", "PLANCK")) and plain != text:
        font = next((command for word, command in _FONTS.items() if word in name), None)
        return rf"\{font}{{{_OWN.get(plain, plain)}}}" if font else _OWN.get(plain, plain)
    from pylatexenc.latexencode import get_builtin_uni2latex_dict  # only here, since most input is ASCII

    command = re.fullmatch(r"\\ensuremath\{(.*)\}", get_builtin_uni2latex_dict().get(ord(text[0]), ""))
    return f"{command[1]} " if command else text
