"""Small matrices: their arithmetic, and their exponentials and powers by Putzer's formula."""

from collections.abc import Callable, Sequence

import sympy as sp

from queueproof.algebra.convolution import Convolution
from queueproof.algebra.distribution_functions import Homogeneous

Matrix = sp.ImmutableMatrix
_MOST_MULTIPLICATIONS = 64


class MatrixError(ValueError):
    """Its message is for the user."""


def is_matrix(value: sp.Basic) -> bool:
    return isinstance(value, sp.MatrixBase)


def size_of(value: sp.Expr) -> str:
    return "{}x{} matrix".format(*value.shape) if is_matrix(value) else "number"


def added(parts: Sequence[sp.Expr]) -> sp.Expr:
    total, *rest = [part for part in parts if is_matrix(part) or part != 0]
    for part in rest:
        if size_of(part) != size_of(total):
            raise MatrixError(f"a {size_of(total)} and a {size_of(part)} cannot be added; I is the identity")
        total = total + part
    return total


def multiplied(parts: Sequence[sp.Expr]) -> sp.Expr:
    total, *rest = parts
    for part in rest:
        if is_matrix(total) and is_matrix(part) and total.cols != part.rows:
            raise MatrixError(f"a {size_of(total)} cannot multiply a {size_of(part)}")
        total = total * part
        total = total[0] if is_matrix(total) and total.shape == (1, 1) else total
    return total


def square(value: sp.Expr) -> sp.Expr:
    if not is_matrix(value) or value.rows != value.cols:
        raise MatrixError(f"this needs a square matrix, not a {size_of(value)}")
    return value


def determinant(value: sp.Expr) -> sp.Expr:
    return square(value).det(method="laplace")


def inverse(value: sp.Expr) -> sp.Expr:
    """By cofactors, so that it has no value exactly where the matrix is singular."""
    if sp.expand(determinant(value)) == 0:
        raise MatrixError("this matrix has no inverse")
    return value.adjugate(method="laplace") / determinant(value)


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """The exponent is a whole number, or a formula for one that is not negative."""
    if not exponent.is_Integer:
        return _putzer(base, lambda roots: Homogeneous(exponent - len(roots) + 1, *roots))
    if abs(exponent) > _MOST_MULTIPLICATIONS:
        raise MatrixError(f"a matrix is raised to numbers up to {_MOST_MULTIPLICATIONS}, or to a letter")
    factor, total = inverse(base) if exponent < 0 else square(base), Matrix(sp.eye(base.rows))
    for _ in range(abs(exponent)):
        total = (total * factor).applyfunc(sp.expand_mul if exponent > 2 else sp.S)
    return total


def exponential(value: sp.Expr) -> sp.Expr:
    return _putzer(value, lambda roots: Convolution(1, *(-root for root in roots)))


def _putzer(value: sp.Expr, divided_difference: Callable[[list[sp.Expr]], sp.Expr]) -> sp.Expr:
    """f(A) is the sum of f[r1, ..., rk] (A - r1) ... (A - r(k-1)), also where eigenvalues are equal."""
    roots, identity = _eigenvalues(square(value)), Matrix(sp.eye(value.rows))
    total, factor = 0 * identity, identity
    for count, root in enumerate(roots, 1):
        total, factor = total + divided_difference(roots[:count]) * factor, factor * (value - root * identity)
    return total


def _eigenvalues(value: sp.Expr) -> list[sp.Expr]:
    x, roots = sp.Dummy("x"), []
    top, _ = sp.fraction(sp.together(determinant(value - x * Matrix(sp.eye(value.rows)))))
    for factor, count in sp.factor_list(sp.expand(top))[1]:
        coefficients = sp.Poly(factor, x).all_coeffs()
        if len(coefficients) > 3:
            raise MatrixError("the eigenvalues of this matrix are not roots of linear or quadratic factors")
        if len(coefficients) == 3:
            a, b, c = coefficients
            roots += [(-b + side * sp.sqrt(sp.factor(b**2 - 4 * a * c))) / (2 * a) for side in (1, -1)] * count
        elif len(coefficients) == 2:
            roots += [-coefficients[1] / coefficients[0]] * count
    return roots
