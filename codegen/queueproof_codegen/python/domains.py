"""The conditions that generated code puts on its arguments."""

from collections.abc import Iterable, Iterator, Mapping
from functools import reduce

import sympy as sp

from queueproof.algebra.convolution import exponential_terms
from queueproof.models.base import Requirement, T
from queueproof.models.laws import AGE
from queueproof.notation.domains import Domain
from queueproof_codegen.python.kernels import Check, Lowest
from queueproof_codegen.python.passes import call, stabilised

_LONG_RUN = 10**5  # how far ahead rates are checked for the steady state
_SLACK = sp.Rational(1, 10**13)  # probabilities that sum to 1 need not do so in floats


def holds(left: sp.Expr, relation: str, right: sp.Expr | int) -> sp.Expr:
    """A condition as a call, or SymPy would decide it from the symbols' own assumptions."""
    return call(relation, left, right)


def all_of(conditions: Iterable[sp.Expr]) -> sp.Expr:
    return reduce(lambda a, b: call("&", a, b), conditions)


def domain_checks(domains: Mapping[sp.Symbol, Domain]) -> Iterator[Check]:
    for x, domain in domains.items():
        parts = [holds(x, ">" if domain.low_open else ">=", domain.low)]
        parts += [holds(x, "<" if domain.high_open else "<=", domain.high)] * (x != T)
        parts += [holds(call("floor", x), "==", x)] * domain.integer
        finite = "" if x == T or not domain.high.is_infinite else ", and finite"
        yield Check(all_of(parts), f"{x} is outside its domain: {domain}{finite}")


def requirement_checks(requirements: Iterable[Requirement], horizon: sp.Expr) -> Iterator[Check]:
    for requirement in dict.fromkeys(requirements):
        value, kind = requirement.value, requirement.kind
        implied = {"positive": value.is_positive, "nonnegative": value.is_nonnegative, "zero": value.is_zero}
        if implied.get(kind, value.is_integer) or not value.free_symbols - {AGE} or value.has(T) and value.has(AGE):
            continue
        names = ", ".join(sorted(x.name for x in value.free_symbols - {T, AGE} or {T}))
        problem, margin, s = f"{names}: {requirement.problem}", _margin(value, kind), sp.Dummy("s", nonnegative=True)
        relation = ">" if kind == "positive" else ">="
        least, enough = margin, None
        if value.has(T, AGE):
            end = call("Min", horizon, _LONG_RUN) if value.has(T) else _LONG_RUN
            signed, at_s = kind in ("positive", "nonnegative"), {T: s, AGE: s}
            waves = _waves(value) if signed and not value.has(AGE) else None
            bend = sp.oo if waves is None else sp.Add(*(size * speed**2 for speed, size in waves[1]))
            guide = value if signed else -sp.Abs(sp.frac(value) if kind == "whole" else value)
            least = Lowest(sp.Lambda(s, margin.xreplace(at_s)), end, sp.Lambda(s, guide.xreplace(at_s)), bend)
            if waves is not None:
                enough = holds(waves[0] - sp.Add(*(size for _, size in waves[1])), relation, 0)
        yield Check(holds(least, relation, 0), problem, enough)


def _margin(value: sp.Expr, kind: str) -> sp.Expr:
    stable = stabilised(value)
    if kind == "whole":
        return -call("abs", stable - call("floor", stable))
    if kind == "positive" or (kind == "nonnegative" and not value.is_Add):
        return stable
    slack = _SLACK * sp.Add(*(call("abs", stabilised(term)) for term in sp.Add.make_args(value)))
    return slack - call("abs", stable) if kind == "zero" else stable + slack


def _waves(value: sp.Expr) -> tuple[sp.Expr, list[tuple[sp.Expr, sp.Expr]]] | None:
    """Of a Fourier series: its constant, and the frequency and the amplitude of each wave."""
    terms = exponential_terms(value, T)
    if terms is None or any(power or sp.re(rate) != 0 for power, rate in terms):
        return None
    waves = [
        (sp.im(rate), sp.sqrt(sp.expand(4 * sp.re(weight) ** 2 + 4 * sp.im(weight) ** 2)))
        for (_, rate), weight in terms.items()
        if rate != 0 and not rate.could_extract_minus_sign()
    ]
    return terms.get((0, sp.S.Zero), sp.S.Zero), waves
