"""Solutions of differential equations as parts of a formula."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import sympy as sp
from flint import acb, arb, arb_mat, ctx, fmpq, fmpq_mat, fmpq_poly

from queueproof.algebra.linear_systems import feeding
from queueproof.algebra.periods import period_of
from queueproof.numerics import special
from queueproof.numerics.compiler import Compiler, Computed, Evaluator, Frame
from queueproof.numerics.odes import sampled
from queueproof.numerics.odes.solving import GUARD_BITS, Lost, solved
from queueproof.numerics.odes.system import TIME, System
from queueproof.numerics.values import Mode, NoBound, Undefined, Value, ball, real, whole

_MOST_PHASES_TAKEN_APART = 30
_AIM_BELOW_THE_PRECISION = 10


def column(values: Sequence[Value]) -> arb_mat:
    return arb_mat([[real(value)] for value in values])


def sparse(matrix: sp.Matrix) -> sp.Tuple:
    return sp.Tuple(*(sp.Tuple(i, j, entry) for (i, j), entry in sorted(matrix.todok().items())))


def followed(system: System, start: Sequence[arb], end: Value | None, frame: Frame, bits: int) -> list[arb]:
    try:
        return solved(system, start, end, frame, bits - _AIM_BELOW_THE_PRECISION)
    except Lost:
        return [arb.nan()] * len(start)  # this calls for more precision
    except NoBound:
        with ctx.workprec(bits):
            return sampled.estimated(system, start, end, frame)


class LinearFlow(Computed):
    """LinearFlow(t, Lambda(s, entries of A), start, weights) is weights . x(t), where x' = A(s) x.

    A constant forcing term is one more unknown that stays at 1.
    """

    takes_ranges = True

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
        horizon = compiler.compile(t)
        first, last = ([compiler.compile(entry) for entry in vector] for vector in (start, weights))
        advance = (_VaryingFlow if entries.expr.has(TIME) else _ConstantFlow)(self, compiler)

        def evaluate(frame: Frame) -> Value:
            if frame.meter.mode is not Mode.POINT:
                time = horizon(frame)
                return sum(
                    (weight * special.convolution(time, *rates) for weight, rates in self.as_convolutions(frame)),
                    acb(0),
                )
            bits = ctx.prec
            with ctx.workprec(bits + GUARD_BITS):
                state = advance(frame, column([entry(frame) for entry in first]), horizon(frame), bits)
                return acb((column([entry(frame) for entry in last]).transpose() * state)[0, 0])

        return evaluate

    def as_convolutions(self, frame: Frame) -> list[tuple[Value, list[Value]]]:
        """By Putzer's formula, which needs only the eigenvalues, also where they are equal."""
        _, entries, start, weights = self.args
        if entries.expr.has(TIME) or len(start) > _MOST_PHASES_TAKEN_APART:
            raise NoBound("these differential equations cannot be bounded over a range")
        values = frame.evaluate(sp.Tuple(*(entry for _, _, entry in entries.expr), *start, *weights))
        if not all(type(value) is fmpq for value in values):
            raise NoBound("a matrix exponential is bounded over a range only for rational entries")
        return _putzer(tuple((int(i), int(j)) for i, j, _ in entries.expr), tuple(values), ctx.prec)


@lru_cache(maxsize=64)
def _putzer(
    places: tuple[tuple[int, int], ...], values: tuple[fmpq, ...], bits: int
) -> list[tuple[Value, list[Value]]]:
    count = (len(values) - len(places)) // 2
    matrix = fmpq_mat(count, count)
    for place, value in zip(places, values, strict=False):
        matrix[place] = value
    start, weights = fmpq_mat(count, 1, values[-2 * count : -count]), fmpq_mat(1, count, values[-count:])
    # Only the eigenvalues that show in the result: a zero one among them would spoil the decay.
    moments, state = [], start
    for _ in range(2 * count):
        moments.append((weights * state)[0, 0])
        state = matrix * state
    hankel, rank = fmpq_mat([moments[i : i + count + 1] for i in range(count)]).rref()
    polynomial = fmpq_poly([*(-hankel[i, rank] for i in range(rank)), 1])
    rates = [-root for root, times in polynomial.complex_roots() for _ in range(times)]
    parts, row = [], [ball(moment) for moment in moments[:rank]]
    for number, rate in enumerate(rates, 1):
        parts.append((row[0], rates[:number]))
        row = [later + rate * own for own, later in zip(row, row[1:], strict=False)]
    return parts


class _ConstantFlow:
    def __init__(self, node: LinearFlow, compiler: Compiler) -> None:
        self.entries = [(int(i), int(j), compiler.compile(entry)) for i, j, entry in node.args[1].expr]

    def __call__(self, frame: Frame, state: arb_mat, end: Value, bits: int) -> arb_mat:
        frame.meter.spend(state.nrows() ** 2)
        matrix = arb_mat(state.nrows(), state.nrows())
        for i, j, entry in self.entries:
            matrix[i, j] = real(entry(frame))
        return (matrix * real(end)).exp() * state


class _VaryingFlow:
    """Over many periods, the flow of one period is raised to a power."""

    def __init__(self, node: LinearFlow, compiler: Compiler) -> None:
        unknowns = [sp.Dummy(f"y{i}", real=True) for i in range(len(node.args[2]))]
        self.system = System(dict(zip(unknowns, node.matrix * sp.Matrix(unknowns), strict=True)), compiler)
        self.period = period_of(node.args[1].expr, TIME)
        for symbol in node.free_symbols:
            compiler.slot(symbol)

    def __call__(self, frame: Frame, state: arb_mat, end: Value, bits: int) -> arb_mat:
        def flow(start: Sequence[arb], until: Value) -> list[arb]:
            return followed(self.system, start, until, frame, bits)

        size, (period, count) = state.nrows(), self._periods(frame, end)
        if count > 2 * size:
            columns = [flow([arb(int(i == j)) for i in range(size)], period) for j in range(size)]
            state, end = arb_mat(columns).transpose() ** count * state, end - count * period
        return arb_mat([[value] for value in flow(state.entries(), end)])

    def _periods(self, frame: Frame, end: Value) -> tuple[Value, int]:
        try:
            period = fmpq(0) if self.period is None else frame.evaluate(sp.Abs(self.period))
            return period, whole(special.floor(acb(ball(end / period).real.lower()))) or 0
        except (Undefined, ZeroDivisionError):
            return fmpq(0), 0


class Trajectory(Computed):
    """Trajectory(t, Lambda((s, *x), slopes), start, Lambda(x, value), n): the value at x(t), where x' = slopes.

    The first n slopes must not jump where the path meets a switch in the state, and the path may not rest on one.
    """

    method = "differential equations"

    @classmethod
    def of(
        cls,
        t: sp.Expr,
        slopes: Mapping[sp.Symbol, sp.Expr],
        start: Sequence[sp.Expr],
        value: sp.Expr,
        continuous: int = 0,
        watched: Sequence[sp.Symbol] = (),
    ) -> sp.Expr:
        """Unknowns that have no effect on the value, nor on a watched one, are left out."""
        names = list(slopes)
        links = {(i, j): 1 for i, f in enumerate(slopes.values()) for j, x in enumerate(names) if x in f.free_symbols}
        wanted = [i for i, x in enumerate(names) if value.has(x) or x in watched]
        kept = feeding(sp.SparseMatrix(len(names), len(names), links), wanted or [0])
        field = sp.Lambda((TIME, *(names[i] for i in kept)), sp.Tuple(*(slopes[names[i]] for i in kept)))
        result = sp.Lambda(field.variables[1:], value)
        return cls(t, field, sp.Tuple(*(start[i] for i in kept)), result, sum(i < continuous for i in kept))

    def system(self, compiler: Compiler) -> System:
        field = self.args[1]
        for symbol in self.free_symbols:
            compiler.slot(symbol)
        states = field.variables[1:]
        return System(dict(zip(states, field.expr, strict=True)), compiler, states[: self.args[4]])

    def evaluator(self, compiler: Compiler) -> Evaluator:
        t, _, start, value, _ = self.args
        system, horizon = self.system(compiler), None if t == sp.oo else compiler.compile(t)
        first = [compiler.compile(entry) for entry in start]

        def evaluate(frame: Frame) -> Value:
            bits = ctx.prec
            with ctx.workprec(bits + GUARD_BITS):
                state = followed(
                    system, [real(entry(frame)) for entry in first], horizon and horizon(frame), frame, bits
                )
                return frame.evaluate(value.expr, dict(zip(value.variables, map(acb, state), strict=True)))

        return evaluate
