"""The commands and words of LaTeX that mean something, each under one spelling."""

import re

from queueproof.notation.functions import FUNCTIONS
from queueproof.notation.names import LETTER_NAMES, VARIANTS


def _all(meaning: str, commands: str) -> dict[str, str]:
    return {"\\" + name: meaning for name in commands.split()}


LETTERS = {rf"\{name}": name for name in LETTER_NAMES} | {rf"\var{name}": rf"\var{name}" for name in VARIANTS.values()}
LETTERS |= {rf"\var{name}": name for name in LETTER_NAMES if name[0].isupper()} | {r"\imath": "i", r"\jmath": "j"}
SYNONYMS = {
    **_all("*", "cdot times ast star centerdot"),
    **_all(r"\frac", "tfrac dfrac cfrac"),
    **_all(r"\binom", "tbinom dbinom"),
    **_all("<=", "le leq leqslant leqq"),
    **_all(">=", "ge geq geqslant geqq"),
    **_all("!=", "ne neq"),
    **_all("≈", "approx simeq approxeq thickapprox"),
    **_all("~", "sim thicksim"),
    **_all(":=", "coloneqq coloneq triangleq defeq"),
    **_all("->", "to rightarrow longrightarrow"),
    **_all("=>", "Rightarrow Longrightarrow implies"),
    **_all("<=>", "Leftrightarrow Longleftrightarrow iff"),
    **_all("|", "vert lvert rvert"),
    **_all(r"\dots", "ldots cdots dotsb dotsc dotsm dotso dotsi hdots"),
    **_all(r"\downarrow", "searrow"),
    **_all(r"\uparrow", "nearrow"),
    **_all(r"\setminus", "smallsetminus backslash"),
    **_all(r"\top", "intercal"),
    **_all(r"\neg", "lnot"),
    **_all(r"\and", "land"),
    **_all(r"\or", "lor"),
    **_all(r"\for", "forall"),
    **_all("\\\\", "cr newline"),
    **_all(r"\quad", "qquad hfill"),
    **{r"\div": "/", r"\lbrace": r"\{", r"\rbrace": r"\}", r"\lbrack": "[", r"\rbrack": "]", r"\colon": ":"},
    **{r"\lt": "<", r"\gt": ">", r"\equiv": "=", r"\infin": r"\infty", r"\therefore": r"\hence", "...": r"\dots"},
}
ACCENTS = {
    **_all("bar", "bar overline widebar"),
    **_all("hat", "hat widehat"),
    **_all("tilde", "tilde widetilde"),
    **_all("vec", "vec overrightarrow"),
    **{r"\dot": "dot", r"\ddot": "ddot", r"\check": "check", r"\breve": "breve", r"\mathring": "ring"},
    r"\underline": "under",
}
FONTS = {
    **_all("rm", "mathrm operatorname mathit mathsf mathtt textsc texttt"),
    **_all("bb", "mathbb mathbbm mathds Bbb"),
    **_all("bold", "mathbf boldsymbol bm pmb textbf"),
    **_all("cal", "mathcal mathscr"),
    r"\mathfrak": "frak",
}
FONT_SWITCHES = {r"\rm": "rm", r"\sf": "rm", r"\it": "", r"\bf": "bold", r"\cal": "cal"}
PROSE = tuple(_all("", "text textrm textit textsf textnormal textup mbox hbox emph intertext shortintertext"))
NO_MEANING = re.compile(
    r"""\\(?: (?:display|text|script|scriptscript)style | (?:no)?limits | nonumber | notag | qedhere | qed | relax
    | (?:math)?strut | (?:allow|no|display)break | hline | middle | [bB]igg?[lrm]? | (?:black)?square | Box
    | checkmark | small | footnotesize | normalsize | [lL]arge | negthinspace | protect | xspace
    | operatornamewithlimits )(?![A-Za-z]) | \\m?(?:kern|skip)\s*-?[\d.]+\s*[a-z]{2} | \\[!/]
    | \(\\\#eq:[\w:/-]*\)""",
    re.VERBOSE,
)
THIN_SPACE = re.compile(r"~|\\[,;:>\s]|\\(?:thin|med|thick|en)space(?![A-Za-z])")
WIDE_SPACE = re.compile(r"(?:(?:~|\\[;:> ]|\\enspace(?![A-Za-z]))\s*){3,}")  # as wide as a quad
DISPLAYS = re.compile(
    r"(?:equation|align|aligned|alignat|alignedat|flalign|split|gather|gathered|multline|multlined|eqnarray"
    r"|displaymath|math|subequations|dmath|IEEEeqnarray)\*?"
)
MATRICES = {"pmatrix": "matrix", "bmatrix": "matrix", "Bmatrix": "matrix", "vmatrix": "determinant"}

CHANCE_WORDS = {
    **dict.fromkeys(("E", "Ex", "Expect"), "E"),
    **dict.fromkeys(("Var", "var", "VAR", "V"), "Var"),
    **dict.fromkeys(("Cov", "cov", "COV"), "Cov"),
    **dict.fromkeys(("Corr", "corr", "Cor"), "Corr"),
    **dict.fromkeys(("P", "Pr", "Prob", "prob"), "P"),
}
# Statisticians write these in italics too, where TeX sees a product.
ACRONYMS = re.findall(
    r"\w+", "SE SD CV SS MS CI SNR MSE RMSE MAE MAD IQR SSE SSR SST RSS TSS MLE AIC BIC MTBF MTTF MTTR WIP VaR"
)
FUNCTION_WORDS = {
    **{name: name for name in FUNCTIONS if name not in LETTER_NAMES and name not in ("frac", "sqrt", "binom")},
    **{"sgn": "sign", "Re": "re", "Im": "im", "Li": "polylog", "det": "det", "tr": "trace", "Tr": "trace"},
    **{"trace": "trace", "diag": "diag", "lg": "log10"},
}

# The words of a condition. Each becomes one token.
KEYWORDS = {
    r"\for": r"(?:valid )?for (?:all|every|any|each)|(?:valid )?for|if|when(?:ever)?|provided(?: that)?"
    r"|assuming(?: that)?|given(?: that)?|as long as|such that|s\.t\.|für(?: alle)?|falls|wenn",
    r"\where": "where|with|wobei|mit",
    r"\as": "as",
    r"\and": "and|und",
    r"\or": "or|oder",
    r"\neg": "not(?=\\s*$)",
    r"\then": "then|we have",
    r"\otherwise": r"otherwise|elsewhere|else|o\.w\.|o/w|sonst",
    r"\even": "(?:is )?even",
    r"\odd": "(?:is )?odd",
    "<=>": "if and only if|iff",
    r"\hence": r"hence|thus|therefore|so that|so|i\.e\.",
}
