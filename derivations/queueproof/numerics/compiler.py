"""An expression to a tree of closures over exact rationals and balls."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy as sp
from flint import acb, arb, fmpq

from queueproof.numerics import special
from queueproof.numerics.continuation import continued, continued_power
from queueproof.numerics.values import (
    NOT_A_NUMBER,
    Meter,
    Mode,
    NoBound,
    Undefined,
    Unreliable,
    Value,
    hull,
    is_finite,
    is_real,
    sign,
    to_sympy,
)


@dataclass
class Frame:
    """The values of the variables during one evaluation."""

    slots: list[Any]
    meter: Meter
    compiler: "Compiler"

    def value_of(self, symbol: sp.Symbol) -> Value:
        return self.slots[self.compiler.index[symbol]]

    def exact(self, expr: sp.Expr, keeping: sp.Symbol) -> sp.Expr | None:
        """`expr` with the other variables' values put in, if they are all rational."""
        values = {symbol: self.value_of(symbol) for symbol in expr.free_symbols - {keeping}}
        if any(type(value) is not fmpq or value.height_bits() > 200 for value in values.values()):
            return None
        return expr.xreplace({symbol: to_sympy(value) for symbol, value in values.items()})

    def evaluate(self, expr: sp.Basic, given: Mapping[sp.Symbol, Value] | None = None) -> Any:
        """For an expression that is seldom needed, and so is compiled only now."""
        program = self.compiler.program(expr)
        return program.root(self.within(program, given or {}))

    def within(self, program: "Program", given: Mapping[sp.Symbol, Value]) -> "Frame":
        """A frame for another program, with this one's values for the variables that are not given."""
        values = {symbol: given[symbol] if symbol in given else self.value_of(symbol) for symbol in program.symbols}
        return program.frame(values, self.meter)

    def defined(self, evaluators: Iterable["Evaluator"]) -> list[Value]:
        values = []
        for evaluator in evaluators:
            try:
                values.append(evaluator(self))
            except Undefined:
                continue
        return [value for value in values if is_finite(value)]


Evaluator = Callable[[Frame], Value]
Test = Callable[[Frame], bool | None]
Processes = Mapping[type, Callable[[Any, "Compiler"], Evaluator]]  # how sums, integrals and the like are compiled


class Computed(sp.Function):
    """A quantity that an algorithm computes, standing in a formula like any function."""

    is_commutative = True  # or SymPy asks the arguments, and its Lambda(x, x) fails on that question
    method = ""
    limited = False  # by its size, so that more precision may give no more digits
    takes_ranges = False  # whether it can be enclosed for wide or complex arguments

    def _eval_is_extended_real(self) -> bool:
        return True

    def evaluator(self, compiler: "Compiler") -> Evaluator:
        raise NotImplementedError

    def by_another_method(self, point: Mapping[sp.Symbol, sp.Expr]) -> float | None:
        """A second opinion, for an algorithm that only estimates."""
        return None

    def as_convolutions(self, frame: Frame) -> list[tuple[Value, list[Value]]]:
        """Weights and rates, if it is a sum of convolutions of exponentials in its first argument."""
        raise NoBound(f"{self.method} cannot be bounded far out")


class Program:
    """An expression, a tuple of them or a condition, compiled."""

    def __init__(self, expr: sp.Basic, processes: Processes) -> None:
        self.compiler, self.symbols = Compiler(processes), expr.free_symbols
        self.root: Any
        if isinstance(expr, sp.Tuple):
            parts = [self.compiler.compile(part) for part in expr]
            self.root = lambda frame: [part(frame) for part in parts]
        else:
            self.root = self.compiler.compile(expr) if isinstance(expr, sp.Expr) else self.compiler.test(expr)
        for symbol in self.symbols:
            self.compiler.slot(symbol)

    def frame(self, values: Mapping[sp.Symbol, Value], meter: Meter) -> Frame:
        frame = Frame([None] * self.compiler.slot_count, meter, self.compiler)
        for symbol, value in values.items():
            if symbol in self.compiler.index:
                frame.slots[self.compiler.index[symbol]] = value
        return frame


@dataclass
class Loop:
    """An expression evaluated at many values of one variable; what does not vary is evaluated once."""

    slot: int
    varying: tuple[sp.Symbol, ...]  # the variable, and whatever else changes between its values
    mode_slot: int
    cost: int = 1
    fixed: dict[sp.Basic, tuple[int, Evaluator]] = field(default_factory=dict)
    shared: dict[sp.Basic, tuple[int, Evaluator]] = field(default_factory=dict)  # evaluated once per value
    repeated: set[sp.Basic] = field(default_factory=set)
    volatile: set[sp.Symbol] = field(default_factory=set)  # set anew by something inside the body
    body: Callable[[Frame], Any] = field(init=False)

    def enter(self, frame: Frame) -> Callable[[Value], Any]:
        slots, slot, body, meter, cost = frame.slots, self.slot, self.body, frame.meter, self.cost
        slots[self.mode_slot] = meter.mode
        for index, _ in self.fixed.values():
            slots[index] = None
        shared = [index for index, _ in self.shared.values()]

        def at(value: Value) -> Any:
            meter.spend(cost)
            for index in shared:
                slots[index] = None
            slots[slot] = value
            return body(frame)

        return at


_CONSTANTS: dict[sp.Expr, Callable[[], acb]] = {
    sp.pi: acb.pi,
    sp.E: lambda: acb(1).exp(),
    sp.I: lambda: acb(0, 1),
    sp.EulerGamma: lambda: acb(arb.const_euler()),
    sp.Catalan: lambda: acb(arb.const_catalan()),
    sp.GoldenRatio: lambda: (1 + acb(5).sqrt()) / 2,
}
TRUE_AT = {"==": (0,), "!=": (-1, 1), "<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1)}


class Compiler:
    def __init__(self, processes: Processes) -> None:
        self.processes = processes
        self.index: dict[sp.Symbol, int] = {}
        self.slot_count = 0
        self.on_demand: dict[sp.Symbol, Evaluator] = {}  # symbols whose value is worked out when it is needed
        self._loops: list[Loop] = []
        self._programs: dict[sp.Basic, Program] = {}

    def program(self, expr: sp.Basic) -> Program:
        if expr not in self._programs:
            self._programs[expr] = Program(expr, self.processes)
        return self._programs[expr]

    def slot(self, symbol: sp.Symbol | None = None) -> int:
        if symbol in self.index:
            return self.index[symbol]
        if symbol is not None:
            self.index[symbol] = self.slot_count
        self.slot_count += 1
        return self.slot_count - 1

    def loop(self, expr: sp.Expr | sp.Tuple, variable: sp.Symbol, *varying: sp.Symbol) -> Loop:
        """A tuple of expressions gives a list of values."""
        loop = Loop(self.slot(variable), (variable, *varying), self.slot())
        loop.repeated = {part for part, count in Counter(sp.preorder_traversal(expr)).items() if count > 1}
        self._loops.append(loop)
        if isinstance(expr, sp.Tuple):
            parts = [self.compile(part) for part in expr]
            loop.body = lambda frame: [part(frame) for part in parts]
        else:
            loop.body = self.compile(expr)
        return self._loops.pop()

    def compile(self, expr: sp.Expr) -> Evaluator:
        if expr.is_Rational:
            number = fmpq(expr.p, expr.q)
            return lambda frame: number
        if expr.is_Symbol:
            slot = self.slot(expr)
            return self.on_demand.get(expr) or (lambda frame: frame.slots[slot])
        if not self._loops:
            return self._node(expr)
        loop = self._loops[-1]
        steady = not (loop.volatile and expr.has(*loop.volatile))
        if steady and not expr.has(*loop.varying):
            if expr not in loop.fixed:
                self._loops.pop()
                loop.fixed[expr] = self.slot(), _in_the_mode_of(loop, self.compile(expr))
                self._loops.append(loop)
            return _remembered(*loop.fixed[expr])
        if expr not in loop.shared:
            loop.cost += 1
            evaluator = self._node(expr)
            if not (steady and expr in loop.repeated):
                return evaluator
            loop.shared[expr] = self.slot(), evaluator
        return _remembered(*loop.shared[expr])

    def volatile(self, symbol: sp.Symbol) -> int:
        """The slot of a variable that changes within one pass of the loops now open."""
        for loop in self._loops:
            loop.volatile.add(symbol)
        return self.slot(symbol)

    def _node(self, expr: sp.Expr) -> Evaluator:
        if expr in _CONSTANTS:
            constant = _CONSTANTS[expr]
            return lambda frame: constant()
        if expr.is_Add or expr.is_Mul:
            return _arithmetic([self.compile(argument) for argument in expr.args], expr.is_Add)
        if expr.is_Pow:
            return self._power(expr)
        if isinstance(expr, sp.Piecewise):
            return self._piecewise(expr)
        if isinstance(expr, Computed):
            return expr.evaluator(self) if expr.takes_ranges else _at_points_only(expr.evaluator(self))
        for kind, process in self.processes.items():
            if isinstance(expr, kind):
                return process(expr, self)
        if expr.is_Float:
            return self.compile(sp.Rational(expr))
        if expr in (sp.nan, sp.zoo):
            return _undefined
        if expr.func not in special.FUNCTIONS:
            raise Unreliable(f"{expr.func.__name__ if expr.args else expr} cannot be evaluated")
        return self._function(expr)

    def _power(self, expr: sp.Pow) -> Evaluator:
        if isinstance(expr.base, sp.gamma | sp.factorial) and expr.exp.is_Integer and expr.exp < 0:
            argument, times = self.compile(expr.base.args[0] + int(expr.base.func is sp.factorial)), -int(expr.exp)
            return lambda frame: special.reciprocal_gamma(argument(frame)) ** times
        base, exponent = self.compile(expr.base), self.compile(expr.exp)
        if expr.exp.is_Integer:
            count = int(expr.exp)
            return lambda frame: special.integer_power(base(frame), count)
        base_is_real = bool(expr.base.is_extended_real)

        def power(frame: Frame) -> Value:
            if frame.meter.mode is Mode.ANALYTIC and not expr.exp.is_integer:
                return continued_power(base(frame), exponent(frame), base_is_real)
            return special.power(base(frame), exponent(frame))

        return power

    def _function(self, expr: sp.Function) -> Evaluator:
        function, arguments = special.FUNCTIONS[expr.func], [self.compile(a) for a in expr.args]
        if expr.func in special.MEROMORPHIC and len(arguments) == 1:
            only = arguments[0]
            return lambda frame: function(only(frame))
        if isinstance(expr, sp.floor | sp.ceiling) and (logs := _ratio_of_logarithms(expr.args[0])):
            top, bottom = map(self.compile, logs)
            ratio = arguments[0]
            arguments = [lambda frame: special.exact_exponent(ratio(frame), top(frame), bottom(frame))]
        may_break = expr.func not in special.MEROMORPHIC
        arguments_are_real = may_break and all(argument.is_extended_real for argument in expr.args)

        def evaluate(frame: Frame) -> Value:
            values = [argument(frame) for argument in arguments]
            if may_break and frame.meter.mode is Mode.ANALYTIC:
                return continued(expr.func, values, arguments_are_real)
            return function(*values)

        return evaluate

    def _piecewise(self, expr: sp.Piecewise) -> Evaluator:
        pieces = [(self.compile(value), self.test(condition)) for value, condition in expr.args]

        def evaluate(frame: Frame) -> Value:
            candidates = []
            for value, test in pieces:
                holds = test(frame)
                if holds is not False:
                    candidates.append(value(frame))
                if holds:
                    result = candidates.pop()
                    for other in candidates:
                        result = hull(result, other)
                    return result
            return NOT_A_NUMBER if candidates else _undefined(frame)

        return evaluate

    def test(self, condition: sp.Basic) -> Test:
        """True, False, or None where the balls do not tell."""
        if condition in (sp.true, sp.false):
            return lambda frame: bool(condition)
        if condition.is_Relational:
            difference, true_at = condition.lhs - condition.rhs, TRUE_AT[condition.rel_op]
            gap, ordered = self.compile(difference), not isinstance(condition, sp.Eq | sp.Ne)

            def compare(frame: Frame) -> bool | None:
                value = gap(frame)
                side = sign(value) if ordered or is_real(value) else None if value.contains(0) else 1
                if side is None and frame.meter.mode is Mode.ANALYTIC and not is_real(value):
                    raise Undefined  # the branch changes inside the box
                return None if side is None else side in true_at

            return compare
        if not isinstance(condition, sp.And | sp.Or):
            simpler = condition.to_nnf(simplify=False)
            if simpler == condition:
                raise Unreliable(f"the condition {condition} cannot be evaluated")
            return self.test(simpler)
        parts, decisive = [self.test(part) for part in condition.args], isinstance(condition, sp.Or)

        def joined(frame: Frame) -> bool | None:
            outcomes = [part(frame) for part in parts]
            return decisive if decisive in outcomes else None if None in outcomes else not decisive

        return joined


def _remembered(slot: int, inner: Evaluator) -> Evaluator:
    def evaluate(frame: Frame) -> Value:
        value = frame.slots[slot]
        if value is None:
            value = frame.slots[slot] = inner(frame)
        return value

    return evaluate


def _in_the_mode_of(loop: Loop, inner: Evaluator) -> Evaluator:
    """What does not vary is as precise in a bound over a range as at a point, and is kept for both."""
    return lambda frame: frame.meter.under(frame.slots[loop.mode_slot], inner, frame)


def _at_points_only(inner: Evaluator) -> Evaluator:
    def evaluate(frame: Frame) -> Value:
        if frame.meter.mode is not Mode.POINT:
            raise NoBound("this part cannot be bounded over a range")
        return inner(frame)

    return evaluate


def _ratio_of_logarithms(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """(a, b) if it is log(a)/log(b), which is whole where a is a power of b."""
    top, bottom = sp.fraction(expr)
    (times, above), (over, below) = top.as_coeff_Mul(), bottom.as_coeff_Mul()
    if not (isinstance(above, sp.log) and isinstance(below, sp.log) and times.is_Integer and over.is_Integer):
        return None
    return above.args[0] ** times, below.args[0] ** over


def _undefined(frame: Frame) -> Value:
    raise Undefined


def _arithmetic(parts: list[Evaluator], add: bool) -> Evaluator:
    first, *rest = parts
    if len(rest) == 1:
        second = rest[0]
        return (lambda frame: first(frame) + second(frame)) if add else lambda frame: first(frame) * second(frame)

    def fold(frame: Frame) -> Value:
        total = first(frame)
        for part in rest:
            total = total + part(frame) if add else total * part(frame)
        return total

    return fold
