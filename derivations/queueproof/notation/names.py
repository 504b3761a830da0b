"""Names of symbols, and the characters that people paste for them."""

import re
import unicodedata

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

# One character for one, so that error positions stay true.
_PASTED = str.maketrans(
    {
        **dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-"),
        **dict.fromkeys("\u00d7\u00b7\u22c5\u2217\u2219", "*"),
        **dict.fromkeys("\u00f7\u2215\u2044", "/"),
        **dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u200b\u202f\u3000\ufeff", " "),
        **dict(zip("\u00b5\u03d5\u03f5\u03d1\u03f1\u2206\u2126", "μφεθρΔΩ", strict=True)),
    }
)
GREEK_LETTERS = "".join(GREEK)
NAME_PATTERN = rf"\\?[A-Za-z{GREEK_LETTERS}][A-Za-z0-9_₀-₉]*"


def unpasted(text: str) -> str:
    return text.translate(_PASTED)


def is_name(text: str) -> bool:
    return re.fullmatch(NAME_PATTERN, unpasted(text).strip()) is not None


def canonical_name(text: str) -> str:
    r"""`λ`, `\lambda` and `lambda` are one name, and so are `μ₁` and `mu_1`."""
    name = unpasted(text).strip().removeprefix("\\")
    name = re.sub("_?([₀-₉]+)", lambda digits: "_" + unicodedata.normalize("NFKC", digits[1]), name)
    return "".join(GREEK.get(letter, letter) for letter in name)
