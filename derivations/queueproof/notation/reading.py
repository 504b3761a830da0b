"""Read an expression, an equation, a condition or a domain."""

import re
from collections.abc import Mapping
from dataclasses import replace

import sympy as sp

from queueproof.notation.blanks import filled
from queueproof.notation.builder import Builder
from queueproof.notation.domains import NAMED_DOMAINS, Domain, integers, interval
from queueproof.notation.errors import InputError, located, unknown
from queueproof.notation.functions import FUNCTIONS
from queueproof.notation.latex.macros import Source, expanded
from queueproof.notation.latex.parser import latex_clauses, parse_latex
from queueproof.notation.latex.vocabulary import CHANCE_WORDS
from queueproof.notation.names import GREEK, LETTER_NAMES, canonical_name, is_name, unpasted
from queueproof.notation.plain.parser import parse_text, text_clauses
from queueproof.notation.resolving import Resolver
from queueproof.notation.roles import Roles
from queueproof.notation.scope import Scope
from queueproof.notation.syntax import Clause, Node, refuse_oversized

_ONLY_IN_LATEX = r"[$∑∏∫√∂∈⌊⌈½⅓⅔¼¾ⁿ⁺ₖₙᵢⱼ\U0001d400-\U0001d7ffℕℤℝℙ]|<math|\^\*"
_HANDWRITTEN = re.compile(
    r"""\b\dF\d\( | \bE\ ?[A-Z] | \bE\| | \bd(?:\^?[2²])?\w*(?:\([^()]*\))?/d[a-z]\b
    | \s\([^()]*[<>≤≥][^()]*\)\s*$ | [\u0300-\u036f] | [α-ω]{2}""",
    re.VERBOSE,
)
_INTERVAL = re.compile(r"(integers? (?:in )?)?([(\[])([^,]+),([^,]+)([)\]])", re.IGNORECASE)


def looks_like_latex(text: str) -> bool:
    """A star is a product in plain text, which LaTeX hardly ever has."""
    commands = set(re.findall(r"\\([A-Za-z]+|.)", text))
    if commands - set(GREEK.values()) or re.search(_ONLY_IN_LATEX, text):
        return True
    has_calls = any(word in FUNCTIONS and len(word) > 4 for word in re.findall(r"(?<![\\\w])(\w+)\(", text))
    is_plain = (
        re.search(r"(?<![\^{])\*|\b(?:Sum|Product|Integral|Limit|Derivative|Piecewise|Matrix)\(", text) or has_calls
    )
    return bool(commands or re.search("[{}]", text)) and not is_plain


def parsed(text: str, scope: Scope, latex: bool | None = None) -> Node:
    """One value or condition."""
    is_latex = looks_like_latex(text) if latex is None else latex
    return filled(parse_latex(text, scope) if is_latex else parse_text(text, scope), text, scope)


def clauses_of(text: str, scope: Scope, latex: bool | None = None) -> list[Clause]:
    is_latex = (looks_like_latex(text) or _is_handwriting(text)) if latex is None else latex
    try:
        clauses = latex_clauses(text, scope) if is_latex else text_clauses(text, scope)
    except InputError as error:
        if is_latex or not _has_only_letters(text):
            raise
        try:
            clauses = latex_clauses(text, scope)
        except InputError:
            raise error from None
    return [replace(clause, tree=filled(clause.tree, text, scope)) for clause in clauses]


def learn_macros(text: str, scope: Scope) -> None:
    """So that a formula's macros serve the definitions and conditions that are read before it."""
    if re.search(r"\\(?:\w*command|g?def|let|Declare\w+)\b", text):
        refuse_oversized(text)
        expanded(Source.of(text), scope.macros)


def _has_only_letters(text: str) -> bool:
    """Whether LaTeX, which splits a word into its letters, can read the words of this text."""
    words = re.findall("[A-Za-z]{3,}", text)
    return all(word in (*FUNCTIONS, *LETTER_NAMES, *CHANCE_WORDS) for word in words) and not re.search(
        r"!=|\*\*|\boo\b", text
    )


def _is_handwriting(text: str) -> bool:
    """EX, dy/dx, λρ and a condition in brackets are read as LaTeX reads them."""
    return bool(re.search(_HANDWRITTEN, text)) and _has_only_letters(text)


def read_expression(text: str, scope: Scope, latex: bool | None = None) -> sp.Expr:
    """A formula on its own, as in a model file."""
    tree = parsed(text, scope, latex)
    return Builder(text, scope).expression(Resolver(Roles([tree], [], scope), text).resolved(tree))


def read_number(text: str) -> sp.Expr:
    value = read_expression(re.sub(r"(?i)\binf(inity)?\b", "oo", text), Scope())
    if value.free_symbols or not value.is_extended_real:
        raise InputError(f"{text!r} is not a real number")
    return value


def read_domain(text: str) -> Domain:
    words = " ".join(unpasted(text).split())
    name = re.sub("non[- ]", "non", words.lower().replace("_", " ")).removesuffix("s")
    name = re.sub("(?<=ive) real$", "", name)
    if name in NAMED_DOMAINS:
        return NAMED_DOMAINS[name]
    match = _INTERVAL.fullmatch(words)
    if not match:
        raise unknown("domain", text, [*NAMED_DOMAINS, "an interval such as (0, 1]", "integer in [2, oo)"])
    whole, opening, low_text, high_text, closing = match.groups()
    with located("the ends of an interval are numbers (relate two names under 'given')"):
        low, high = read_number(low_text), read_number(high_text)
    if whole:
        low = sp.floor(low) + 1 if opening == "(" else sp.ceiling(low)
        high = sp.ceiling(high) - 1 if closing == ")" else sp.floor(high)
    if low > high or (low == high and (low.is_infinite or not whole)):
        raise InputError(f"the interval {text!r} is empty or a single point")
    if whole:
        return integers(low, high)
    return interval(low, high, ("(" if low.is_infinite else opening) + (")" if high.is_infinite else closing))


def read_domains(declarations: Mapping[str, object]) -> dict[str, Domain]:
    domains = {}
    for name, text in declarations.items():
        with located(name):
            if not is_name(name) or not isinstance(text, str):
                raise InputError('expected a name and its domain, such as n = "positive integer"')
            if canonical_name(name) in domains:
                raise InputError("this name is declared twice")
            domains[canonical_name(name)] = read_domain(text)
    return domains
