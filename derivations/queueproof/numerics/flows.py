"""Solutions of differential equations as parts of a formula."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import sympy as sp
from flint import acb, arb, arb_mat, ctx

from queueproof.numerics import odes
from queueproof.numerics.compiler import Compiler, Computed, Evaluator, Frame
from queueproof.numerics.integrals import Integration
from queueproof.numerics.values import Diverges, Undefined, Value, ball, size

TIME = sp.Dummy("s", nonnegative=True)
Terms = list[Callable[[Value], Value]]
_MAX_DOUBLINGS = 14


def real(value: Value) -> arb:
    number = ball(value)
    if not number.imag.contains(0):
        raise Undefined
    return number.real


def column(values: Sequence[Value]) -> arb_mat:
    return arb_mat([[real(value)] for value in values])


def sparse(matrix: sp.Matrix) -> sp.Tuple:
    return sp.Tuple(*(sp.Tuple(i, j, entry) for (i, j), entry in sorted(matrix.todok().items())))


class LinearFlow(Computed):
    """LinearFlow(t, Lambda(s, entries of A), start, weights) is weights . x(t), where x' = A(s) x.

    A constant forcing term is one more unknown that stays at 1.
    """

    @classmethod
    def of(cls, t: sp.Expr, matrix: sp.Matrix, start: Sequence[sp.Expr], weights: Sequence[sp.Expr]) -> sp.Expr:
        return cls(t, sp.Lambda(TIME, sparse(matrix)), sp.Tuple(*start), sp.Tuple(*weights))

    @property
    def method(self) -> str:  # type: ignore[override]
        return "differential equations" if self.args[1].expr.has(TIME) else "matrix exponential"

    @property
    def matrix(self) -> sp.Matrix:
        count = len(self.args[2])
        return sp.SparseMatrix(count, count, {(int(i), int(j)): entry for i, j, entry in self.args[1].expr})

    def evaluator(self, compiler: Compiler) -> Evaluator:
        t, entries, start, weights = self.args
        # A(s) is a sum of a few functions of s, each times a constant matrix.
        groups: dict[sp.Expr, list[tuple[int, int, Evaluator]]] = {sp.S.One: []}
        for i, j, entry in entries.expr:
            for term in sp.Add.make_args(sp.expand_mul(entry)) if entry.has(TIME) else [entry]:
                constant, varying = term.as_independent(TIME, as_Add=False) if term.has(TIME) else (term, sp.S.One)
                groups.setdefault(varying, []).append((int(i), int(j), compiler.compile(constant)))
        horizon, count = compiler.compile(t), len(start)
        first, last = ([compiler.compile(entry) for entry in vector] for vector in (start, weights))
        clock = Integration(list(groups)[1:], TIME, sp.S.Zero, t, compiler) if len(groups) > 1 else None

        def matrices(frame: Frame) -> Iterator[arb_mat]:
            for group in groups.values():
                matrix = arb_mat(count, count)
                for i, j, entry in group:
                    matrix[i, j] += real(entry(frame))
                yield matrix

        def evaluate(frame: Frame) -> Value:
            state, error = column([entry(frame) for entry in first]), arb(0)
            if clock is None:
                frame.meter.spend(count**2)
                with ctx.workprec(ctx.prec + 30):
                    state = (next(matrices(frame)) * real(horizon(frame))).exp() * state
            else:
                with ctx.workprec(ctx.prec + 60):
                    constant, *varying = matrices(frame)
                state, error = follow(clock, partial(_linear_slope, constant, varying), state, frame)
            row = [entry(frame) for entry in last]
            return acb((column(row).transpose() * state)[0, 0] + arb(0, (error * sum(map(size, row))).upper()))

        return evaluate


def _linear_slope(constant: arb_mat, varying: list[arb_mat], factors: Terms, time: arb, state: arb_mat) -> arb_mat:
    total = constant * state
    for matrix, factor in zip(varying, factors, strict=True):
        total += matrix * state * real(factor(acb(time)))
    return total


class Trajectory(Computed):
    """Trajectory(t, Lambda((s, *x), slopes), start, Lambda(x, value)): the value at x(t), where x' = slopes."""

    method = "differential equations"

    @classmethod
    def of(cls, t: sp.Expr, slopes: dict[sp.Symbol, sp.Expr], start: Sequence[sp.Expr], value: sp.Expr) -> sp.Expr:
        field = sp.Lambda((TIME, *slopes), sp.Tuple(*slopes.values()))
        return cls(t, field, sp.Tuple(*start), sp.Lambda(tuple(slopes), value))

    def evaluator(self, compiler: Compiler) -> Evaluator:
        t, field, start, value = self.args
        # Tied to the clock, the unknowns are never mistaken for constants of its loop.
        moving = {x: _Unknown(TIME, i) for i, x in enumerate(field.variables[1:])}
        clock = Integration([slope.xreplace(moving) for slope in field.expr], TIME, sp.S.Zero, t, compiler)
        slots, current = [compiler.volatile(x) for x in value.variables], compiler.slot(_STATE)
        first, last = [compiler.compile(entry) for entry in start], compiler.compile(value.expr)

        def evaluate(frame: Frame) -> Value:
            def slope(terms: Terms, time: arb, x: arb_mat) -> arb_mat:
                frame.slots[current], now = [acb(entry) for entry in x.entries()], acb(time)
                return column([term(now) for term in terms])

            state, error = follow(clock, slope, column([entry(frame) for entry in first]), frame)
            for slot, entry in zip(slots, state.entries(), strict=True):
                frame.slots[slot] = acb(entry + arb(0, error))
            return last(frame)

        return evaluate


def follow(
    clock: Integration, slope: Callable[[Terms, arb, arb_mat], arb_mat], state: arb_mat, frame: Frame
) -> tuple[arb_mat, arb]:
    """Across the clock's panels; an endless one is followed until the state has stopped moving."""
    error = arb(0)
    for low, high in clock.panels(frame):
        if high is not None and ball(high - low).is_zero():
            continue
        bound, now = partial(slope, clock.enter(frame, (low, high))), real(low)
        for end in [real(high)] if high is not None else [now + 2**j for j in range(_MAX_DOUBLINGS)]:
            (state, more), before = odes.integrate(bound, state, now, end, frame.meter), state
            error, now, moved = error + more, end, odes.norm(state - before)
            if high is None and moved <= 64 * error:
                error += moved
                break
        else:
            if high is None:
                raise Diverges
    return state, error.upper()


_STATE = sp.Dummy("state")


class _Unknown(Computed):
    """_Unknown(s, i) is component i of the state that is being integrated."""

    def evaluator(self, compiler: Compiler) -> Evaluator:
        slot, index = compiler.slot(_STATE), int(self.args[1])
        return lambda frame: frame.slots[slot][index]  # type: ignore[index]
