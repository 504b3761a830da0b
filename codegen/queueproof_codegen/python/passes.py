"""Rewrite a formula so that floats keep its digits."""

import sympy as sp

from queueproof.algebra.convolution import Convolution
from queueproof.algebra.distribution_functions import Homogeneous
from queueproof.algebra.ranges import outer_range, with_children
from queueproof.numerics.roots import Root

_LARGEST_PLAIN_POWER = 8
_LARGEST_HORNER_DEGREE = 12


def call(name: str, *arguments: sp.Basic | int) -> sp.Expr:
    """A library function, or with a leading underscore a helper, that SymPy leaves alone."""
    return sp.Function(name, real=True)(*arguments)


def stabilised(expr: sp.Basic) -> sp.Basic:
    for rewrite in (_cancelling_constant, _near_one, _gap_of_powers, _single_decay, _monomials, _odds_passed_on):
        changed = rewrite(expr)
        if changed is not None:
            return changed
    return with_children(expr, stabilised)


def _above_one(expr: sp.Expr) -> sp.Expr | None:
    """u, if the expression is written as 1 + u."""
    return stabilised(expr - 1) if expr.is_Add and sp.S.One in expr.args else None


def _excess(factor: sp.Expr) -> sp.Expr | None:
    """factor - 1, for a factor that can come close to 1."""
    if isinstance(factor, sp.exp) and factor.free_symbols:
        return call("expm1", stabilised(factor.args[0]))
    if isinstance(factor, sp.cos) and factor.free_symbols:
        return -2 * sp.sin(stabilised(factor.args[0]) / 2) ** 2
    if factor.is_Pow and (excess := _above_one(factor.base)) is not None:
        return call("_power_excess", excess, stabilised(factor.exp))
    return None


def _split_at_zero(term: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """The weight w and the excess u of a term w (1 + u), if it has factors that can come close to 1."""
    factors = sp.Mul.make_args(term)
    excesses = {factor: excess for factor in factors if (excess := _excess(factor)) is not None}
    gathered = sp.S.Zero
    for excess in excesses.values():
        gathered += excess * (1 + gathered)
    return (sp.Mul(*(factor for factor in factors if factor not in excesses)), gathered) if excesses else None


def _cancelling_constant(expr: sp.Basic) -> sp.Expr | None:
    """In a sum such as p exp(x) + q (1 + u)**n - 1, take the values at 0 out by hand.

    Only of the terms that this cancels: in any other, w + w u would itself cancel as u nears -1.
    """
    if not expr.is_Add:
        return None
    split = {term: parts for term in expr.args if (parts := _split_at_zero(term))}
    plain = sp.Add(*(term for term in expr.args if term not in split))
    shapes = plain.as_coefficients_dict().keys()
    candidates = {term: parts for term, parts in split.items() if stabilised(parts[0]) == parts[0]}
    matching = {term: parts for term, parts in candidates.items() if shapes & parts[0].as_coefficients_dict().keys()}
    for chosen in (own for own in (matching, candidates) if own and plain != 0):
        rest = plain + sp.Add(*(weight for weight, _ in chosen.values()))
        rest = sp.S.Zero if sp.expand_mul(rest, deep=False) == 0 else rest
        if rest == 0 or (plain.as_coeff_Add()[0] != 0 and rest.as_coeff_Add()[0] == 0):
            others = (stabilised(term) for term in split if term not in chosen)
            return sp.Add(stabilised(rest), *others, *(weight * excess for weight, excess in chosen.values()))
    return None


def _near_one(expr: sp.Basic) -> sp.Expr | None:
    if isinstance(expr, sp.log):
        argument = expr.args[0]
        excess = _above_one(argument)
        return None if excess is None else call("log1p", excess)
    if expr.is_Pow and expr.base.is_Pow and expr.base.exp == -1 and not expr.exp.is_Rational:
        return _near_one(sp.Pow(expr.base.base, -expr.exp, evaluate=False))
    if expr.is_Pow and not (expr.exp.is_Rational and abs(expr.exp) <= _LARGEST_PLAIN_POWER):
        excess = _above_one(expr.base)
        return None if excess is None else call("_power", excess, stabilised(expr.exp))
    return None


def _gap_of_powers(expr: sp.Basic) -> sp.Expr | None:
    """The sum of (a**j - b**j)/j has the factor a - b, and what is left has terms of one sign."""
    if not isinstance(expr, sp.Sum) or outer_range(expr).low != 1 or outer_range(expr).infinite:
        return None
    term, j, _, last = outer_range(expr)
    a, b = (sp.Add.make_args(term * j) + (sp.S.Zero,))[:2]
    a, b = (b, a) if a.could_extract_minus_sign() else (a, b)
    first, second = a.xreplace({j: 1}), -b.xreplace({j: 1})
    if b == 0 or sp.powsimp(first**j - second**j - term * j) != 0:
        return None
    parts = (_as_product(difference) for difference in (first - 1, second - 1, first - second))
    return call("_harmonic_gap", last, *parts)


def _as_product(difference: sp.Expr) -> sp.Expr:
    marks = {node: sp.Dummy() for node in sp.expand(difference).atoms(sp.exp)}
    product = sp.factor(sp.expand(difference).xreplace(marks))
    return stabilised(product.xreplace({mark: node for node, mark in marks.items()}))


def _single_decay(expr: sp.Basic) -> sp.Expr | None:
    if isinstance(expr, Convolution) and len(expr.args) == 3 and expr.args[1] == 0 and expr.args[2].is_positive:
        return -call("expm1", stabilised(-expr.args[2] * expr.args[0])) / stabilised(expr.args[2])
    return None


def _odds_passed_on(expr: sp.Basic) -> sp.Expr | None:
    """A root that depends on an earlier 1/(1 + w) takes w itself, as high powers would magnify that rounding."""
    if not (isinstance(expr, Root) and expr.args[1].is_Pow and expr.args[1].exp == -1):
        return None
    (x, v), odds = expr.args[0].variables, _above_one(expr.args[1].base)
    if odds is None:
        return None
    return Root(sp.Lambda((x, v), stabilised(expr.args[0].expr.xreplace({v: 1 / (1 + v)}))), odds)


def _monomials(expr: sp.Basic) -> sp.Expr | None:
    """By Horner's rule for a low degree, and otherwise from the logarithms of the points."""
    if not isinstance(expr, Homogeneous):
        return None
    if not (expr.args[0].is_Integer and expr.args[0] <= _LARGEST_HORNER_DEGREE):
        powers = ([factor.as_base_exp() for factor in sp.Mul.make_args(point)] for point in expr.args[1:])
        logs = (sp.Add(*(n * stabilised(sp.log(base)) for base, n in own)) for own in powers)
        return call("_homogeneous", expr.args[0], sp.Tuple(*logs))
    points = [stabilised(point) for point in expr.args[1:]]
    sums = [sp.S.One] * len(points)
    for _ in range(expr.args[0]):
        for i, point in enumerate(points):
            sums[i] = sums[i] * point + (sums[i - 1] if i else 0)
    return sums[-1]
