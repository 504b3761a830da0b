"""x' = A x in closed form, block by block."""

from collections.abc import Iterable, Sequence

import sympy as sp
from sympy.polys.matrices import DomainMatrix
from sympy.utilities.iterables import strongly_connected_components

from queueproof.algebra.polynomials import TooLarge, factored, factors
from queueproof.algebra.signals import IMPULSE, NOTHING, Signal

_MAX_BLOCK = 5


def blocks(matrix: sp.Matrix) -> list[list[int]]:
    """Groups of unknowns that feed each other, each after those that feed it."""
    return strongly_connected_components((range(matrix.rows), [pair for pair in matrix.todok() if pair[0] != pair[1]]))


def has_loops(matrix: sp.Matrix) -> bool:
    return any(len(block) > 1 for block in blocks(matrix))


def response(matrix: sp.Matrix, start: Sequence[sp.Expr]) -> list[Signal] | None:
    """exp(A t) * start, or None if the eigenvalues have no plain real form.

    Putzer's formula writes it in convolutions, so equal eigenvalues need no case of their own.
    """
    solution = [NOTHING] * matrix.rows
    try:
        for block in blocks(matrix):
            inputs = [IMPULSE.scaled(start[i]) for i in block]
            for row, i in enumerate(block):
                for j in range(matrix.cols):
                    if j not in block and matrix[i, j] != 0:
                        inputs[row] += solution[j].scaled(matrix[i, j])
            if not any(signal.terms for signal in inputs):
                continue
            own = matrix.extract(block, block)
            rates = decay_rates(own)
            if rates is None:
                return None
            weights = sp.eye(len(block))
            for count, rate in enumerate(rates, 1):
                for (row, column), weight in weights.todok().items():
                    solution[block[row]] += Signal.gathered([(rates[:count], weight)]).convolved(inputs[column])
                weights = (weights * (own + rate * sp.eye(len(block)))).expand()
    except TooLarge:
        return None
    return solution


def settled(matrix: sp.Matrix, start: Sequence[sp.Expr]) -> list[sp.Expr] | None:
    """The limit of exp(A t) * start if no eigenvalue is unstable; None if it grows like a power of t.

    A block that conserves something keeps that from the start.
    """
    for groups in (blocks(matrix), [list(range(matrix.rows))]):
        limit = sp.zeros(matrix.rows, 1)
        for block in groups:
            own, others = matrix.extract(block, block), [j for j in range(matrix.cols) if j not in block]
            coupling = matrix.extract(block, others)
            kept = DomainMatrix.from_Matrix(own.T).to_field().nullspace().to_Matrix()
            if (kept * coupling).expand().todok():
                break
            inflow = (coupling * limit.extract(others, [0])).col_join(-kept * sp.Matrix([start[i] for i in block]))
            values = _solved(own.col_join(kept), -inflow)
            if values is None:
                return None
            for i, value in zip(block, values, strict=True):
                limit[i] = value
        else:
            return list(limit)
    return None


def _solved(matrix: sp.Matrix, right: sp.Matrix) -> list[sp.Expr] | None:
    """The inverse is found apart from the right side, whose parameters would only slow it down."""
    columns = matrix.cols
    entries = DomainMatrix.from_Matrix(matrix.row_join(sp.eye(matrix.rows)))
    reduced, denominator, pivots = entries.rref_den()
    if tuple(pivots[:columns]) != tuple(range(columns)):
        return None
    values = [
        factored(value / entries.domain.to_sympy(denominator)) for value in reduced.to_Matrix()[:, columns:] * right
    ]
    return values[:columns] if all(value == 0 for value in values[columns:]) else None


def stability_conditions(matrix: sp.Matrix) -> list[sp.Expr]:
    """All positive exactly if each eigenvalue is zero or has a negative real part (Routh and Hurwitz)."""
    conditions = []
    for block in blocks(matrix):
        own = matrix.extract(block, block)
        polynomial = DomainMatrix.from_Matrix(own)
        weights = [polynomial.domain.to_sympy(weight) for weight in polynomial.charpoly()]
        while weights[-1] == 0:
            weights.pop()
        conditions += weights[1:]
        # With no negative entry off the diagonal the dominant eigenvalue is real, and that was enough.
        if not all(entry.is_nonnegative for (i, j), entry in own.todok().items() if i != j):
            degree, padded = len(weights) - 1, dict(enumerate(weights))
            hurwitz = sp.Matrix(degree, degree, lambda i, j, padded=padded: padded.get(2 * j - i + 1, 0))
            conditions += [hurwitz[:size, :size].det() for size in range(2, degree)]
    return [factored(condition) for condition in conditions]


def feeding(matrix: sp.Matrix, targets: Iterable[int]) -> list[int]:
    """The targets, and every unknown that has an effect on them."""
    sources: dict[int, list[int]] = {}
    for i, j in matrix.todok():
        sources.setdefault(i, []).append(j)
    found, pending = set(), list(targets)
    while pending:
        index = pending.pop()
        if index not in found:
            found.add(index)
            pending += sources.get(index, [])
    return sorted(found)


def decay_rates(block: sp.Matrix) -> list[sp.Expr] | None:
    """Minus the eigenvalues, if they are rational in the entries or real roots of quadratics."""
    if block.rows == 1:
        return [sp.expand_mul(-block[0, 0])]
    if block.rows > _MAX_BLOCK:
        return None
    z, rates = sp.Dummy("z"), []
    for factor, count in factors((block + z * sp.eye(block.rows)).det(method="berkowitz")):
        *leading, last = sp.Poly(factor, z).all_coeffs()
        if len(leading) == 1:
            rates += [sp.expand(-last / leading[0])] * count
        elif len(leading) == 2:
            middle = -leading[1] / (2 * leading[0])
            spread = factored(middle**2 - last / leading[0])
            cooperative = all(entry.is_negative is not True for (i, j), entry in block.todok().items() if i != j)
            if not (spread.is_positive or (spread.free_symbols and cooperative and block.rows <= 3)):
                return None
            rates += [sp.expand(middle) - sp.sqrt(spread), sp.expand(middle) + sp.sqrt(spread)] * count
        elif leading:
            return None
    return rates
