"""Expressions and text as LaTeX. Nothing that a user wrote is passed through."""

import re
import unicodedata
import warnings

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from queueproof.notation.errors import InputWarning
from queueproof.notation.names import GREEK
from queueproof.notation.printing import as_text, distinct_names, ordered_terms

_GREEK_NAMES = {*GREEK.values(), "ell"}
_ACCENTS = {"bar": r"\bar", "hat": r"\hat", "dot": r"\dot", "ddot": r"\ddot", "tilde": r"\tilde", "cal": r"\mathcal"}
_SPECIAL = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
_SPECIAL |= {"<": r"\textless{}", ">": r"\textgreater{}", "`": r"\textasciigrave{}"}
_SPECIAL |= {character: "\\" + character for character in "#$%&_{}"} | {"[": "{[}", "]": "{]}"}
_SYMBOLS = {"∞": r"\infty", "≤": r"\le", "≥": r"\ge", "·": r"\cdot", "×": r"\times", "−": "-", "≠": r"\ne", "→": r"\to"}
_SYMBOLS |= {letter: "\\" + name for letter, name in GREEK.items()}
_MARKS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327\u0328\u0331",
        "`'^~=u.\"rHvdckb",
        strict=True,
    )
) | {"\u0326": "textcommabelow"}


def _commands(pairs: str) -> dict[str, str]:
    return {pair[0]: rf"\{pair[1:]}{{}}" for pair in pairs.split()}


_LETTERS = _commands("ßss øo ØO æae ÆAE œoe ŒOE łl ŁL ıi ĳij ĲIJ")
_PUNCTUATION = {"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "‐": "-", "‑": "-", "\u00ad": r"\-"}
_PUNCTUATION |= _commands("…dots §S ¶P £pounds €texteuro °textdegree ©textcopyright ®textregistered ™texttrademark")
_PUNCTUATION |= _commands(
    "¡textexclamdown ¿textquestiondown •textbullet †dag ‡ddag ±textpm ÷textdiv µtextmu ½textonehalf"
)
_PUNCTUATION |= _commands("¹textonesuperior ²texttwosuperior ³textthreesuperior ªtextordfeminine ºtextordmasculine")
# A document that takes our fragments may use LaTeX's default font encoding, which lacks these.
_IN_T1 = _commands("đdj ĐDJ ðdh ÐDH þth ÞTH ŋng ŊNG «guillemotleft »guillemotright „quotedblbase ‚quotesinglbase")
_ABOVE = 230  # Unicode's combining class of the accents above a letter
_OPERATORS = {"E": r"\mathrm{E}", "P": r"\mathrm{P}"}


def escaped(text: str) -> str:
    """Any text, safe for pdflatex. A character that it cannot set is shown by its code."""
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def _character(character: str) -> str:
    if character.isspace():
        return " "
    if character in _IN_T1 or character == '"':
        return _in_t1(_IN_T1.get(character, r"\textquotedbl{}"))
    if character.isascii() and character.isprintable():
        return _SPECIAL.get(character, character)
    if character in _SYMBOLS:
        return rf"\ensuremath{{{_SYMBOLS[character]}}}"
    known = _PUNCTUATION.get(character) or _accented(character)
    if known is None:
        remark = "pdflatex cannot set some characters, so LaTeX shows their codes, as in [U+0425]; HTML keeps them"
        warnings.warn(remark, InputWarning, stacklevel=1)
    return known or f"{{[}}U+{ord(character):04X}{{]}}"


def _accented(character: str) -> str | None:
    base, *marks = list(unicodedata.normalize("NFD", character))
    letter = base if base.isascii() and base.isalpha() else _LETTERS.get(base)
    if letter is None or not all(mark in _MARKS for mark in marks):
        return None
    # An accent below goes on last, since TeX cannot put one above a letter that has one below.
    for mark in sorted(marks, key=lambda mark: unicodedata.combining(mark) < _ABOVE):
        letter = rf"\{_MARKS[mark]}{{{letter}}}"
    return _in_t1(letter) if "\u0328" in marks else letter


def _in_t1(latex: str) -> str:
    return rf"{{\fontencoding{{T1}}\selectfont{latex}}}"


def name_latex(name: str) -> str:
    """`mu_1`, `Fbar`, `E[N^2]` and `D_1''(1)` as a paper would set them."""

    def word(match: re.Match[str]) -> str:
        head, subscript = match[1], match[2]
        accent = next(
            (
                a
                for a in sorted(_ACCENTS, key=len, reverse=True)
                if _is_letter(head.removesuffix(a)) and head.endswith(a)
            ),
            "",
        )
        text = rf"{_ACCENTS[accent]}{{{_letters(head.removesuffix(accent))}}}" if accent else _letters(head)
        text = _OPERATORS[head] if head in _OPERATORS and name[match.end() : match.end() + 1] == "[" else text
        parts = [_letters(part) for part in subscript.split("_") if part]
        text += f"_{{{','.join(parts)}}}" if parts else ""
        return text + r"\_" * subscript.endswith("_") + " " * (match.end() < len(name))

    safe = re.sub(r"[^A-Za-z0-9_\[\]()^',+\-=<>/ *|]", "", name)
    return re.sub(r"([A-Za-z]+)((?:_*[A-Za-z0-9]*)*)", word, safe).replace("<=", r"\le ").replace(">=", r"\ge ")


def _is_letter(word: str) -> bool:
    return len(word) == 1 or word in _GREEK_NAMES


def _letters(word: str) -> str:
    return "\\" + word if word in _GREEK_NAMES else word if len(word) == 1 or word.isdigit() else rf"\mathrm{{{word}}}"


class MathPrinter(LatexPrinter):
    def __init__(self) -> None:
        super().__init__({"ln_notation": False, "diff_operator": "rd"})

    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        return ordered_terms(expr)

    def _print_Rational(self, expr: sp.Rational) -> str:
        if expr.is_Integer:
            return as_text(expr)  # Python itself refuses to print more than 4,300 digits
        top, bottom = as_text(abs(expr)).split("/")
        return rf"{'- ' if expr < 0 else ''}\frac{{{top}}}{{{bottom}}}"

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        return name_latex(expr.name)

    def doprint(self, expr: sp.Basic) -> str:
        self._names = distinct_names(expr)
        return super().doprint(expr)

    def _print_Dummy(self, expr: sp.Dummy, style: str = "plain") -> str:
        return self._print_Symbol(sp.Symbol(getattr(self, "_names", {}).get(expr, expr.name)), style)

    def _print_Pow(self, expr: sp.Pow) -> str:
        if (
            expr.base.is_Symbol
            and not expr.exp.is_negative
            and set("^'[(") & set(expr.base.name)
            and expr.exp != sp.S.Half
        ):
            return f"{{{self._print(expr.base)}}}^{{{self._print(expr.exp)}}}"
        return super()._print_Pow(expr)

    def _print_Function(self, expr: sp.Function, exp: str | None = None) -> str:
        if not isinstance(expr, AppliedUndef):
            return super()._print_Function(expr, exp)
        name, arguments = expr.func.__name__, ", ".join(map(self._print, expr.args))
        if name.endswith("_"):  # a sequence
            head = name_latex(name[:-1])
            text = f"({head})_{{{arguments}}}" if "_" in head else f"{head}_{{{arguments}}}"
        elif name in ("E", "Var", "Cov", "Corr", "Pr"):
            text = rf"\mathrm{{{name}}}\left[{arguments}\right]"
        else:
            text = rf"{name_latex(name)}\!\left({arguments}\right)"
        return text if exp is None else f"{{{text}}}^{{{exp}}}"

    def _print_ExpBase(self, expr: sp.exp, exp: str | None = None) -> str:
        exponent = expr.args[0]
        if exponent.has(sp.Sum, sp.Integral, sp.exp, sp.Ei, sp.expint) or exponent.count_ops() > 8:
            return self._do_exponent(rf"\exp\left({self._print(exponent)}\right)", exp)
        return super()._print_ExpBase(expr, exp)

    def _print_harmonic(self, expr: sp.harmonic, exp: str | None = None) -> str:
        order = f"^{{({self._print(expr.args[1])})}}" if len(expr.args) > 1 else ""
        text = f"H_{{{self._print(expr.args[0])}}}{order}"
        return text if exp is None else f"{{{text}}}^{{{exp}}}"


def as_latex(expr: sp.Basic) -> str:
    return MathPrinter().doprint(expr)


def as_markdown(text: str) -> str:
    """Any text, as plain text in a notebook."""
    return re.sub(r"[\\`*_\[\]<>&$#|!~]", lambda match: f"&#{ord(match[0])};", text)
