"""Read an expression, an equation, a condition or a domain."""

import re
from collections.abc import Mapping

import sympy as sp
from sympy.logic.boolalg import Boolean

from queueproof.notation.builder import Builder
from queueproof.notation.domains import NAMED_DOMAINS, Domain, integers, interval
from queueproof.notation.errors import InputError, located, unknown
from queueproof.notation.latex import parse_latex
from queueproof.notation.names import GREEK, canonical_name, is_name, unpasted
from queueproof.notation.scope import Scope
from queueproof.notation.syntax import Node
from queueproof.notation.text import parse_text

_INTERVAL = re.compile(r"(integers? (?:in )?)?([(\[])([^,]+),([^,]+)([)\]])", re.IGNORECASE)


def looks_like_latex(text: str) -> bool:
    commands = set(re.findall(r"\\([A-Za-z]+|.)", text))
    if commands - set(GREEK.values()) or re.search("[{}$]", text):
        return True
    return bool(commands) and "*" not in text


def _tree(text: str, scope: Scope, latex: bool | None) -> Node:
    return parse_latex(text, scope) if (looks_like_latex(text) if latex is None else latex) else parse_text(text)


def read_expression(text: str, scope: Scope, latex: bool | None = None) -> sp.Expr:
    return Builder(text, scope).expression(_tree(text, scope, latex))


def read_condition(text: str, scope: Scope) -> Boolean:
    return Builder(text, scope).condition(_tree(text, scope, None))


def read_equation(text: str, scope: Scope, latex: bool | None = None) -> list[sp.Expr]:
    """The sides of `a = b`, or of a chain `a = b = c`."""
    tree = _tree(text, scope, latex)
    is_chain = tree.kind == "compare" and set(tree.label.split()) == {"="}
    if not is_chain and not (tree.kind == "call" and tree.label == "Eq" and len(tree.children) == 2):
        raise InputError("expected an equation, LEFT = RIGHT; put inequalities under 'given'")
    builder = Builder(text, scope)
    return [builder.expression(side) for side in tree.children]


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
