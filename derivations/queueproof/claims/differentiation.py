"""The derivatives that are taken while a claim is read, because an unknown or a point needs their formula.

The kernel is asked whether each exists, except for its passage under a mean or an endless range, which is judged here.
"""

from collections.abc import Iterator

import sympy as sp

from queueproof.algebra.polynomials import linear_in
from queueproof.algebra.ranges import RANGED, outer_range
from queueproof.notation.unknown import Unknown, unknown
from queueproof.numerics.branches import has_branches

Variables = tuple[sp.Symbol, ...]
_ENTIRE = (sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.erf, sp.erfc, sp.erfi, Unknown)
_WITH_POLES = (sp.tan, sp.cot, sp.sec, sp.csc, sp.tanh, sp.coth, sp.gamma, sp.factorial, sp.polygamma, sp.binomial)


def is_real_where_defined(value: sp.Expr) -> bool:
    if value.is_Add or value.is_Mul or (value.is_Pow and value.exp.is_integer):
        return bool(value.is_extended_real) or all(map(is_real_where_defined, value.args))
    return bool(value.is_extended_real)


def with_a_cut(body: sp.Expr, variables: Variables) -> list[sp.Expr]:
    """The roots, logarithms and the like whose argument moves."""
    roots = [own for own in body.atoms(sp.Pow) if own.base.has(*variables) and not own.exp.is_integer]
    functions = [own for own in body.atoms(sp.Function) if own.has(*variables) and not own.has(sp.Lambda)]
    return [*roots, *(own for own in functions if not isinstance(own, (*_ENTIRE, *_WITH_POLES)))]


def may_jump(body: sp.Expr, variables: Variables) -> bool:
    """A complex argument may cross a branch cut, and a moving end may meet a jump of its integrand."""
    arguments = [part for own in with_a_cut(body, variables) for part in ([own.base] if own.is_Pow else own.args)]
    spans = [outer_range(own) for own in body.atoms(sp.Integral)]
    return (
        has_branches(body, *variables)
        or any(_has_a_complex_constant(own, variables) for own in arguments)
        or any(sp.Tuple(own.low, own.high).has(*variables) and has_branches(own.term, own.variable) for own in spans)
    )


def _has_a_complex_constant(argument: sp.Basic, variables: Variables) -> bool:
    constants = [own for own in argument.atoms(sp.Expr) if not own.has(*variables)]
    return any(own.is_extended_real is False or (own.is_Symbol and not own.is_extended_real) for own in constants)


def goes_under_its_ranges(body: sp.Expr, variables: Variables) -> bool:
    return all(_goes_under(node, variables) for node in body.atoms(*RANGED) if node.has(*variables))


def _goes_under(node: sp.Expr, variables: Variables) -> bool:
    """Unknowns are as regular as this needs."""
    term, k, low, high = outer_range(node)
    is_endless = sp.Tuple(low, high).has(sp.oo, -sp.oo)
    if not term.has(*variables) or not (is_endless or isinstance(node, sp.Integral)):
        return True
    if any(own.has(k) for own in term.atoms(Unknown)):
        return True
    if not is_endless:
        return all(_is_entire_in(own, k) for own in _factors(term) if own.has(*variables))
    is_a_series_of_terms = not isinstance(node, sp.Product) and not sp.Tuple(low, high).has(*variables)
    return is_a_series_of_terms and _is_a_transform(term, variables, k)


def goes_under_a_mean(body: sp.Expr, variables: Variables) -> bool:
    if any(own.has(*variables) for own in body.atoms(Unknown)):
        return True
    factors = [own for own in _factors(body) if own.has(*variables) and own.free_symbols - set(variables)]
    return all(own.is_polynomial(*variables) or _is_a_kernel(own, variables) for own in factors)


def _factors(term: sp.Expr) -> Iterator[sp.Expr]:
    if term.is_Add or term.is_Mul:
        for part in term.args:
            yield from _factors(part)
    else:
        yield term


def _is_entire_in(part: sp.Expr, k: sp.Symbol) -> bool:
    if part == k or not part.has(k):
        return True
    is_a_power = part.is_Pow and (part.base.is_positive or (part.exp.is_integer and part.exp.is_nonnegative))
    is_total = is_a_power or part.is_Add or part.is_Mul or isinstance(part, _ENTIRE)
    return bool(is_total) and all(_is_entire_in(own, k) for own in part.args)


def _is_a_kernel(factor: sp.Expr, variables: Variables) -> bool:
    """z^n or exp(-s t), in z or s."""
    base, exponent = factor.as_base_exp()
    is_a_power = base in variables and not exponent.has(*variables)
    return is_a_power or (base == sp.E and all(linear_in(exponent, x) for x in variables))


def _is_a_transform(term: sp.Expr, variables: Variables, k: sp.Symbol) -> bool:
    """Power series and Laplace transforms are differentiated term by term, by Abel's theorem also at their edge."""
    steady, varying = term.as_independent(*variables, as_Add=False)
    alternates = term.has(sp.sin, sp.cos, sp.I) or any(own.base.is_negative for own in steady.atoms(sp.Pow))
    return not alternates and _is_a_kernel(varying, variables) and linear_in(varying.as_base_exp()[1], k) is not None


def stand_in(body: sp.Expr, variables: Variables) -> sp.Expr:
    """For the term of a mean or an endless range: the factors that move, with a transform's kernel as an unknown."""
    factors = dict.fromkeys(own for own in _factors(body) if own.has(*variables))
    return sp.Add(*(own for own in factors if not _is_a_kernel(own, variables)), unknown("transform", variables))
