"""Where an autonomous path ends up, from a bound on all the movement that it has left.

Some vector y drives the path, x' = W y, and obeys y' = A y: the velocity itself, less what is conserved, or the
distance from a subspace of rest points. If, over a box, A's comparison matrix M is stable, in some basis, then the
integral of |y| is at most (-M)^-1 |y|. If the movement that this allows stays in the box, the path converges there.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp
from flint import acb, acb_mat, arb, arb_mat, fmpq
from sympy.polys.matrices import DomainMatrix
from sympy.utilities.iterables import strongly_connected_components

from queueproof.algebra.polynomials import TooLarge, is_identically_zero
from queueproof.numerics.odes.elements import Element, norm
from queueproof.numerics.odes.steps import Evaluator, Position
from queueproof.numerics.odes.system import Field
from queueproof.numerics.values import Undefined, real

_WIDENINGS = 4
_NEWTON_STEPS = 60
_NOW = fmpq(0)  # the equations do not depend on the time


@dataclass(frozen=True)
class _Reduction:
    """`rows` is in reduced echelon form, with these pivots."""

    rows: sp.ImmutableMatrix
    pivots: tuple[int, ...]


def _reduced(matrix: sp.Matrix) -> _Reduction:
    rows, pivots = DomainMatrix.from_Matrix(matrix).to_field().rref()
    return _Reduction(sp.ImmutableMatrix(rows.to_Matrix()[: len(pivots), :]), tuple(pivots))


@lru_cache(maxsize=64)
def _rest_points(slopes: sp.Tuple, states: tuple[sp.Symbol, ...]) -> _Reduction | None:
    """Rows R such that the slopes vanish wherever R x = 0."""
    origin = dict.fromkeys(states, sp.S.Zero)
    try:
        jacobian = sp.Matrix(slopes).jacobian(states).xreplace(origin)
        if jacobian.has(sp.nan, sp.zoo) or not all(is_identically_zero(f.xreplace(origin)) for f in slopes):
            return None
        found = _reduced(jacobian)
        fixed = {states[pivot]: states[pivot] - found.rows.row(i).dot(states) for i, pivot in enumerate(found.pivots)}
        return found if all(is_identically_zero(f.xreplace(fixed)) for f in slopes) else None
    except (TooLarge, ZeroDivisionError):
        return None


@lru_cache(maxsize=64)
def _independent_slopes(slopes: sp.Tuple, states: tuple[sp.Symbol, ...]) -> _Reduction:
    """Rows whose transpose gives all the slopes from those at the pivots."""
    weights: dict[sp.Expr, list[sp.Expr]] = {}
    for i, slope in enumerate(slopes):
        for term in sp.Add.make_args(sp.expand_mul(slope)):
            constant, shape = term.as_independent(*states, as_Add=False)
            weights.setdefault(shape, [sp.S.Zero] * len(slopes))[i] += constant
    return _reduced(sp.Matrix(list(weights.values())))


class Equilibrium:
    def __init__(self, evaluator: Evaluator, field: Field, watched: Sequence[sp.Expr]) -> None:
        """The `watched` formulas must stay positive for the field to hold; kinks are taken with both branches."""
        self.evaluator, self.field, self.watched = evaluator, field, sp.Tuple(*watched)
        self.count = len(field.states)

    def _numbers(self, matrix: sp.Matrix) -> arb_mat:
        entries = self.evaluator.frame.evaluate(sp.Tuple(*matrix))
        return arb_mat(matrix.rows, matrix.cols, [real(entry) for entry in entries])

    def _unit_rows(self, pivots: Sequence[int]) -> arb_mat:
        return arb_mat(len(pivots), self.count, [int(j == pivot) for pivot in pivots for j in range(self.count)])

    def _jacobian(self, box: Sequence[Element]) -> arb_mat | None:
        entries = self.evaluator.derivatives(self.field, _NOW, box)
        if entries is None or not all(own > 0 for own in self.evaluator.over(self.watched, _NOW, box)):
            return None
        return arb_mat([[entries.get((i, j), 0) for j in range(self.count)] for i in range(self.count)])

    def limit(self, position: Position, allowed: Sequence[arb], at_the_limit: bool) -> list[Element] | None:
        """An enclosure of the limit, or without `at_the_limit` of the whole path from now on, if it is tight."""
        for method in (self._towards_rest_points, self._towards_a_fixed_point):
            try:
                found = method(position, allowed, at_the_limit)
            except (Undefined, ZeroDivisionError):
                continue
            if found is not None:
                return found
        return None

    def _movement(
        self, position: Position, drive: list[arb], left: arb_mat, right: arb_mat, by_distance: bool
    ) -> tuple[list[arb], list[arb]] | None:
        """A bound on each state's movement, and the radii of the box that shows it. A is left * J * right."""
        room = list(position.errors)
        for _ in range(_WIDENINGS):
            jacobian = self._jacobian(self.evaluator.box(position.values, room))
            total = None if jacobian is None else _integral_bound(left * jacobian * right, drive)
            if jacobian is None or total is None:
                return None
            moves = _sizes(jacobian * right if by_distance else right) * total
            needed = moves + arb_mat([[error] for error in position.errors])
            if by_distance:  # the Jacobian is averaged on the way to the nearest rest point
                needed += _sizes(right) * (arb_mat([[own] for own in drive]) + _sizes(left) * moves)
            if all(own < radius or own.is_zero() for own, radius in zip(needed.entries(), room, strict=True)):
                return [own.upper() for own in moves.entries()], room
            room = [(own * 1.5).upper() for own in needed.entries()]
        return None

    def _towards_rest_points(
        self, position: Position, allowed: Sequence[arb], at_the_limit: bool
    ) -> list[Element] | None:
        found = _rest_points(self.field.slopes, self.field.states)
        kinked = not all(self.field.stage.jumps)
        if found is None or not found.pivots or (kinked and not self._rests_on_its_branch(found)):
            return None
        rows, state = self._numbers(found.rows), self.evaluator.box(position.values, position.errors)
        distances = [norm(own) for own in _applied(rows, state)]
        bound = self._movement(position, distances, rows, self._unit_rows(found.pivots).transpose(), by_distance=True)
        matter = [i for i in range(self.count) if i not in found.pivots or not at_the_limit]
        centres = _applied(rows, position.values)
        lost_in_errors = all(2 * norm(centre) <= own for centre, own in zip(centres, distances, strict=True))
        if bound is None or not (lost_in_errors or all(bound[0][i] <= allowed[i] for i in matter)):
            return None
        ends = self.evaluator.box(state, bound[0])
        if at_the_limit:
            free = [arb(0) if i in found.pivots else end for i, end in enumerate(ends)]
            for pivot, value in zip(found.pivots, _applied(rows, free), strict=True):
                ends[pivot] = -value
        return ends

    def _rests_on_its_branch(self, found: _Reduction) -> bool:
        """With kinks, the true slopes must vanish there too, and not only those of the branch in use."""
        states = self.field.states
        fixed = {states[pivot]: states[pivot] - found.rows.row(i).dot(states) for i, pivot in enumerate(found.pivots)}
        return all(slope.xreplace(fixed) == 0 for slope in self.field.stage.slopes)

    def _towards_a_fixed_point(
        self, position: Position, allowed: Sequence[arb], at_the_limit: bool
    ) -> list[Element] | None:
        if self.evaluator.length is not None:
            return None
        slopes = self.field.with_kinks.xreplace(dict.fromkeys(self.field.stage.slacks, 0))
        found = _independent_slopes(slopes, (*self.field.states, *self.field.sides))
        if not found.pivots:
            return self.evaluator.box(position.values, position.errors)
        picked, spread = self._unit_rows(found.pivots), self._numbers(found.rows).transpose()

        def velocity(values: Sequence[Element]) -> list[arb]:
            return _applied(picked, self.evaluator.over(slopes, _NOW, values, self.field.stage))

        def movement(start: Position) -> tuple[list[arb], list[arb]] | None:
            drive = map(norm, velocity(self.evaluator.box(start.values, start.errors)))
            return self._movement(start, list(drive), picked, spread, by_distance=False)

        first = movement(position)
        if first is None:
            return None
        if not at_the_limit:
            tight = all(
                move <= most + 2**20 * e for move, most, e in zip(first[0], allowed, position.errors, strict=True)
            )
            return self.evaluator.box(self.evaluator.box(position.values, position.errors), first[0]) if tight else None
        # The box holds one fixed point for each value of what is conserved, and Newton's steps conserve that.
        shift = arb_mat(len(found.pivots), 1)
        for _ in range(_NEWTON_STEPS):
            values = [(x + move).mid() for x, move in zip(position.values, (spread * shift).entries(), strict=True)]
            jacobian = self._jacobian(values)
            if jacobian is None:
                return None
            change = (
                (picked * jacobian * spread).mid().solve(arb_mat([[v] for v in velocity(values)]), algorithm="approx")
            )
            shift = (shift - change).mid()
            if all(norm(own) * 2**20 <= most for own, most in zip((spread * change).entries(), allowed, strict=True)):
                break
        moved = [x + move for x, move in zip(position.values, (spread * shift).entries(), strict=True)]
        near = Position(
            _NOW, [x.mid() for x in moved], [(e + x.rad()).upper() for e, x in zip(position.errors, moved, strict=True)]
        )
        second = movement(near)
        if second is None:
            return None
        boxes = zip(
            self.evaluator.box(position.values, first[1]), self.evaluator.box(near.values, second[1]), strict=True
        )
        both = self._jacobian([old.union(new) for old, new in boxes])
        if both is None or _integral_bound(picked * both * spread, [arb(1)] * len(found.pivots)) is None:
            return None
        return self.evaluator.box(self.evaluator.box(near.values, near.errors), second[0])


def _applied(matrix: arb_mat, column: Sequence[Element]) -> list[Element]:
    return [
        sum((x * weight for weight, x in zip(row, column, strict=True) if not weight.is_zero()), arb(0))
        for row in matrix.tolist()
    ]


def _sizes(matrix: arb_mat | acb_mat) -> arb_mat:
    return arb_mat(matrix.nrows(), matrix.ncols(), [entry.abs_upper() for entry in matrix.entries()])


def _integral_bound(matrix: arb_mat, start: Sequence[arb]) -> arb_mat | None:
    """On the integral of |y| over all time, where y' = A y for matrices A within this one."""
    column = arb_mat([[own] for own in start])
    found = _compared(acb_mat(matrix), column)
    basis = _triangular_basis(matrix) if found is None else None
    if basis is None:
        return found
    inverse = basis.inv(nonstop=True)
    found = _compared(inverse * acb_mat(matrix) * basis, _sizes(inverse) * column)
    return None if found is None else _sizes(basis) * found


def _compared(matrix: acb_mat, start: arb_mat) -> arb_mat | None:
    count, negated = matrix.nrows(), -_sizes(matrix)
    for i in range(count):
        negated[i, i] = -matrix[i, i].real.upper()
    # With no positive entry off the diagonal, a positive solution for a positive right side shows stability.
    if not all(own > 0 for own in negated.solve(arb_mat([[1]] * count), nonstop=True).entries()):
        return None
    return _sizes(negated.solve(start, nonstop=True))


def _triangular_basis(matrix: arb_mat) -> acb_mat | None:
    """Schur's, within each group of unknowns that feed each other. It is a guess, which only has to be invertible."""
    from scipy.linalg import matrix_balance, schur  # slow to import

    count = matrix.nrows()
    floats = np.array([[float(entry.mid()) for entry in row] for row in matrix.tolist()])
    links = [(i, j) for i in range(count) for j in range(count) if i != j and not matrix[i, j].is_zero()]
    groups = [group for group in strongly_connected_components((range(count), links)) if len(group) > 1]
    if not groups or not np.isfinite(floats).all():
        return None
    basis = np.eye(count, dtype=complex)
    for group in groups:
        balanced, scaling = matrix_balance(floats[np.ix_(group, group)], permute=False)
        basis[np.ix_(group, group)] = scaling @ schur(balanced, output="complex")[1]
    return acb_mat([[acb(entry.real, entry.imag) for entry in row] for row in basis.tolist()])
