"""An expression to a tree of closures over exact rationals and balls."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import sympy as sp
from flint import acb, arb, fmpq

from queueproof.numerics import special
from queueproof.numerics.integrals import compile_integral
from queueproof.numerics.limits import compile_derivative, compile_limit
from queueproof.numerics.series import compile_sum
from queueproof.numerics.values import NOT_A_NUMBER, Meter, Undefined, Unreliable, Value, ball, sign, to_sympy


@dataclass
class Frame:
    """The values of the variables during one evaluation."""

    slots: list[Value | None]
    meter: Meter
    index: Mapping[sp.Symbol, int]

    def exact(self, expr: sp.Expr, keeping: sp.Symbol) -> sp.Expr | None:
        """`expr` with the other variables' values put in, if they are all rational."""
        values = {symbol: self.slots[self.index[symbol]] for symbol in expr.free_symbols - {keeping}}
        if any(value is None or type(value) is not fmpq or value.height_bits() > 200 for value in values.values()):
            return None
        return expr.xreplace({symbol: to_sympy(value) for symbol, value in values.items()})

    def defined(self, evaluators: Iterable["Evaluator"]) -> list[Value]:
        values = []
        for evaluator in evaluators:
            try:
                values.append(evaluator(self))
            except Undefined:
                continue
        return [value for value in values if ball(value).is_finite()]


Evaluator = Callable[[Frame], Value]
Test = Callable[[Frame], bool | None]


class Computed(sp.Function):
    """A quantity that an algorithm computes, standing in a formula like any function."""

    method = ""
    in_doubles = False  # more precision would not give more digits

    def _eval_is_extended_real(self) -> bool:
        return True

    def evaluator(self, compiler: "Compiler") -> Evaluator:
        raise NotImplementedError


@dataclass
class Loop:
    """An expression evaluated at many values of one variable; what does not vary is evaluated once."""

    variable: sp.Symbol
    slot: int
    integrating: bool
    analytic: bool = True  # whether FLINT's integrator can be told where it is analytic
    cost: int = 1
    fixed: dict[sp.Basic, tuple[int, Evaluator]] = field(default_factory=dict)
    shared: dict[sp.Basic, tuple[int, Evaluator]] = field(default_factory=dict)  # evaluated once per value
    repeated: set[sp.Basic] = field(default_factory=set)
    volatile: set[sp.Symbol] = field(default_factory=set)  # set anew by something inside the body
    body: Evaluator = field(init=False)

    def enter(self, frame: Frame) -> Callable[[Value], Value]:
        slots, slot, body, meter, cost = frame.slots, self.slot, self.body, frame.meter, self.cost
        for index, _ in self.fixed.values():
            slots[index] = None
        shared = [index for index, _ in self.shared.values()]

        def at(value: Value) -> Value:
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
_TRUE_AT = {"==": (0,), "!=": (-1, 1), "<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1)}
_INFINITE_PROCESSES = {
    sp.Sum: compile_sum,
    sp.Product: compile_sum,
    sp.Integral: compile_integral,
    sp.Limit: compile_limit,
    sp.Derivative: compile_derivative,
}


class Compiler:
    def __init__(self) -> None:
        self.index: dict[sp.Symbol, int] = {}
        self.slot_count = 0
        self._loops: list[Loop] = []

    def slot(self, symbol: sp.Symbol | None = None) -> int:
        if symbol in self.index:
            return self.index[symbol]
        if symbol is not None:
            self.index[symbol] = self.slot_count
        self.slot_count += 1
        return self.slot_count - 1

    def loop(self, expr: sp.Expr, variable: sp.Symbol, integrating: bool = False) -> Loop:
        loop = Loop(variable, self.slot(variable), integrating)
        loop.repeated = {part for part, count in Counter(sp.preorder_traversal(expr)).items() if count > 1}
        self._loops.append(loop)
        loop.body = self.compile(expr)
        return self._loops.pop()

    def compile(self, expr: sp.Expr) -> Evaluator:
        if expr.is_Rational:
            number = fmpq(expr.p, expr.q)
            return lambda frame: number
        if expr.is_Symbol:
            slot = self.slot(expr)
            return lambda frame: frame.slots[slot]
        if not self._loops:
            return self._node(expr)
        loop = self._loops[-1]
        steady = not (loop.volatile and expr.has(*loop.volatile))
        if steady and not expr.has(loop.variable):
            if expr not in loop.fixed:
                self._loops.pop()
                loop.fixed[expr] = self.slot(), self.compile(expr)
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

    def _integrated_over(self, expr: sp.Basic) -> list[Loop]:
        return [loop for loop in self._loops if loop.integrating and expr.has(loop.variable)]

    def _not_analytic(self, expr: sp.Basic) -> None:
        for loop in self._integrated_over(expr):
            loop.analytic = False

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
        process = next((own for kind, own in _INFINITE_PROCESSES.items() if isinstance(expr, kind)), None)
        if isinstance(expr, Computed) or process:
            if not isinstance(expr, sp.Sum | sp.Product) or expr.has(sp.oo, -sp.oo):
                self._not_analytic(expr)
            return process(expr, self) if process else expr.evaluator(self)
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
        if expr.exp.is_integer or not self._integrated_over(expr.base):
            return lambda frame: special.power(base(frame), exponent(frame))

        def cut_power(frame: Frame) -> Value:
            value, power = base(frame), exponent(frame)
            if frame.meter.analytic and sign(value) != 1 and not (type(power) is fmpq and power.q == 1):
                return NOT_A_NUMBER
            return special.power(value, power)

        return cut_power

    def _function(self, expr: sp.Function) -> Evaluator:
        function, arguments = special.FUNCTIONS[expr.func], [self.compile(a) for a in expr.args]
        if expr.func in special.OTHERS:
            self._not_analytic(expr)
        elif expr.func in special.CUT_ON_THE_LEFT and self._integrated_over(expr):
            self._not_analytic(sp.Tuple(*expr.args[:-1]))

            def cut(frame: Frame) -> Value:
                values = [argument(frame) for argument in arguments]
                return NOT_A_NUMBER if frame.meter.analytic and sign(values[-1]) != 1 else function(*values)

            return cut
        if len(arguments) == 1:
            only = arguments[0]
            return lambda frame: function(only(frame))
        return lambda frame: function(*[argument(frame) for argument in arguments])

    def _piecewise(self, expr: sp.Piecewise) -> Evaluator:
        pieces = [(self.compile(value), self.test(condition)) for value, condition in expr.args]
        self._not_analytic(sp.Tuple(*(condition for _, condition in expr.args)))

        def evaluate(frame: Frame) -> Value:
            candidates = []
            for value, test in pieces:
                holds = test(frame)
                if holds is not False:
                    candidates.append(value(frame))
                if holds:
                    result = candidates.pop()
                    for other in candidates:
                        result = ball(result).union(ball(other))
                    return result
            return NOT_A_NUMBER if candidates else _undefined(frame)

        return evaluate

    def test(self, condition: sp.Basic) -> Test:
        """True, False, or None where the balls do not tell."""
        if condition in (sp.true, sp.false):
            return lambda frame: bool(condition)
        if condition.is_Relational:
            difference, true_at = condition.lhs - condition.rhs, _TRUE_AT[condition.rel_op]
            ordered = not isinstance(condition, sp.Eq | sp.Ne)
            gap = self.compile(difference if ordered else sp.Abs(difference, evaluate=False))

            def compare(frame: Frame) -> bool | None:
                side = sign(gap(frame))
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
