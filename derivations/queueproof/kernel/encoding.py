"""Terms as JSON. Reading calls only the constructors listed here, within limits on size and depth."""

import re
from typing import Any

import sympy as sp
from sympy.functions.elementary.piecewise import ExprCondPair

from queueproof.algebra.convolution import Convolution
from queueproof.kernel.functions import OWN, RGamma, applied
from queueproof.kernel.terms import IntegralOf, ProductOf, SumOf, insist, kind_of, variable
from queueproof.notation.functions import Hypergeometric
from queueproof.notation.unknown import Unknown, unknown

MOST_DEPTH, _LARGEST_COUNT, _MOST_BITS = 100, 20_000, 400_000
_OPERATORS = (sp.Add, sp.Mul, sp.Pow, sp.And, sp.Or, sp.Not, sp.Eq, sp.Ne, sp.Lt, sp.Le, sp.Gt, sp.Ge, sp.Piecewise)
_STRUCTURES = (SumOf, ProductOf, IntegralOf, RGamma, Convolution, Hypergeometric, ExprCondPair)
_HEADS = OWN | {own.__name__: own for own in (*_OPERATORS, *_STRUCTURES)}
_ATOMS = {str(own): own for own in (sp.pi, sp.E, sp.I, sp.EulerGamma, sp.Catalan, sp.oo, -sp.oo, sp.true, sp.false)}
_KINDS = ("integer", "real", "complex")


def encoded(term: sp.Basic | str) -> Any:
    if isinstance(term, str):
        return ["text", term]
    if term.is_Symbol:
        return [kind_of(term), term.name]
    if isinstance(term, Unknown):
        return ["unknown", term.key, list(term.orders), *map(encoded, term.args)]
    return [type(term).__name__, *map(encoded, term.args)] if term.args else str(term)


def decoded(data: Any, depth: int = 0) -> Any:
    insist(depth < MOST_DEPTH and isinstance(data, str | list) and data, "a term is malformed, or nested too deeply")
    if isinstance(data, str):
        insist(
            data in _ATOMS or re.fullmatch(r"-?[0-9]{1,4000}(/[1-9][0-9]{0,4000})?", data),
            f"{data[:30]!r} is no number",
        )
        return _ATOMS[data] if data in _ATOMS else sp.Rational(*map(int, data.split("/")))
    head, *rest = data
    if head in (*_KINDS, "text"):
        insist(
            len(rest) == 1 and isinstance(rest[0], str) and rest[0][:1] not in "#@" and (head != "text" or not depth),
            "a name is malformed",
        )
        return rest[0] if head == "text" else variable(rest[0], head)
    if head == "unknown":
        key, orders, *arguments = rest
        insist(
            isinstance(key, str)
            and len(orders) == len(arguments)
            and all(own in range(60) and type(own) is int for own in orders),
            "a function is malformed",
        )
        values = tuple(_value(decoded(own, depth + 1)) for own in arguments)
        insist(values, "a function has arguments")
        return unknown(key, values, tuple(orders))
    insist(isinstance(head, str) and head in _HEADS, f"{str(head)[:30]!r} is no function")
    parts = [decoded(own, depth + 1) for own in rest]
    _refuse_malformed(_HEADS[head], parts)
    return applied(_HEADS[head], *parts)


def _value(part: Any) -> sp.Expr:
    insist(isinstance(part, sp.Expr), "a condition stands where a value should")
    return part


def _refuse_malformed(head: type, parts: list[Any]) -> None:
    """SymPy works out exact powers and factorials as soon as it sees them."""
    if head in (SumOf, ProductOf, IntegralOf):
        insist(
            len(parts) == 4
            and parts[1].is_Symbol
            and kind_of(parts[1]) == ("real" if head is IntegralOf else "integer"),
            "a range is malformed",
        )
    insist(len(parts) == 2 or not issubclass(head, sp.Pow | sp.Rel | ExprCondPair), "this takes two arguments")
    tests = parts[1:] if head is ExprCondPair else parts if head in (sp.And, sp.Or, sp.Not) else []
    insist(not any(isinstance(own, sp.Expr) for own in tests), "a value stands where a condition should")
    insist(head is not sp.Piecewise or all(isinstance(own, ExprCondPair) for own in parts), "a branch is malformed")
    insist(head is not Convolution or len(parts) > 1, "a convolution has rates")
    if head is Hypergeometric:
        insist(parts and parts[0] in range(len(parts) - 1), "a hypergeometric function is malformed")
    if issubclass(head, sp.Expr) and head is not sp.Piecewise:
        sizes = [abs(own) for own in map(_value, parts[head is sp.Pow :]) if own.is_Rational]
        insist(
            head in (sp.Add, sp.Mul)
            or max(sizes, default=0) <= _LARGEST_COUNT
            or head in (OWN["log"], sp.exp, sp.Max, sp.Min),
            "a number is too large",
        )
    if head is sp.Pow and parts[1].is_Rational:
        bits = sum(max(abs(own.p), own.q).bit_length() for own in parts[0].atoms(sp.Rational))
        insist(bits * abs(parts[1]) <= _MOST_BITS, "a number is too large")
