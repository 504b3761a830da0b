"""Names of symbols, and the characters that people paste for them."""

import re
import unicodedata
from collections.abc import Callable, Collection

GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ",
        re.findall(
            r"\w+",
            """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau
            upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega""",
        ),
        strict=True,
    )
)
LETTER_NAMES = frozenset({*GREEK.values(), "ell"})
INDEX_LETTERS = ("i", "j", "k", "l", "m", "n", "r", "ell")
# A letter's second shape. A tree spells it with a backslash, until it is known whether the first shape occurs too.
VARIANTS = {"ϑ": "theta", "ϕ": "phi", "ϵ": "epsilon", "ϱ": "rho", "ς": "sigma", "ϖ": "pi", "ϰ": "kappa"}
# What a letter can wear, as the ending of its name: `\bar{u}` is `ubar`.
MARKS = (
    *("bar", "hat", "tilde", "ddot", "dot", "check", "breve", "vec", "under", "ring"),
    *("star", "prime", "plus", "minus", "cal", "frak", "bold", "bb", "sup[A-Z]?"),
)

# One character for one, so that error positions stay true.
_PASTED = str.maketrans(
    {
        **dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-"),
        **dict.fromkeys("\u00d7\u00b7\u22c5\u2217\u2219", "*"),
        **dict.fromkeys("\u00f7\u2215\u2044", "/"),
        **dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u200b\u202f\u3000\ufeff\u2061\u2062", " "),
        **dict(zip("\u00b5\u2206\u2126\u2032\u2019", "μΔΩ''", strict=True)),
    }
)
_FIRST_SHAPES = str.maketrans("ϑϕϵϱςϖϰ", "θφερσπκ")
NAME_PATTERN = rf"\\?[A-Za-z{''.join(GREEK)}{''.join(VARIANTS)}][A-Za-z0-9_₀-₉]*"
_LETTER = re.compile(rf"(?:\\?var)?([A-Za-z]|{'|'.join(sorted(LETTER_NAMES))})(?:{'|'.join(MARKS)})*\d*(?:_\w*)?")


def unpasted(text: str) -> str:
    return text.translate(_PASTED)


def is_name(text: str) -> bool:
    return re.fullmatch(NAME_PATTERN, unpasted(text).strip()) is not None


def spelt_name(text: str) -> str:
    r"""`λ`, `\lambda` and `lambda` are one name, and so are `μ₁` and `mu_1`."""
    name = unpasted(text).strip().removeprefix("\\")
    name = re.sub("_?([₀-₉]+)", lambda digits: "_" + unicodedata.normalize("NFKC", digits[1]), name)
    return "".join(rf"\var{VARIANTS[letter]}" if letter in VARIANTS else GREEK.get(letter, letter) for letter in name)


def canonical_name(text: str) -> str:
    """For a key or an argument, where a letter's two shapes are one."""
    return spelt_name(text.translate(_FIRST_SHAPES))


def one_shape(name: str, beside: Collection[str], is_known: Callable[[str], bool]) -> str:
    r"""\vartheta is theta, unless theta stands beside it or it is known under its own name."""
    first, second = name.replace(r"\var", ""), name.replace("\\", "")
    return second if first in beside or is_known(second) else first


def letter_of(name: str) -> str | None:
    """The `F` of `Fbar_X`; None for a word such as `rate`."""
    match = _LETTER.fullmatch(name)
    return match[1] if match else None


def is_capital(name: str) -> bool:
    letter = letter_of(name) or ""
    return len(letter) == 1 and letter.isupper()


def undotted(name: str) -> tuple[str, int]:
    """The letter under one or two dots, and how many there are."""
    for mark, count in (("ddot", 2), ("dot", 1)):
        if name.endswith(mark) and letter_of(name.removesuffix(mark)):
            return name.removesuffix(mark), count
    return name, 0
