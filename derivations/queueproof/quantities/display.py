"""Derived expressions as a reader wants them: ordinary functions, like terms together, algorithms by name."""

from functools import lru_cache

import sympy as sp

from queueproof.algebra.convolution import Convolution, closed_form
from queueproof.algebra.distribution_functions import with_definitions
from queueproof.algebra.polynomials import TooLarge, factored
from queueproof.algebra.ranges import with_children
from queueproof.notation.printing import as_text
from queueproof.notation.steps import Step
from queueproof.notation.typesetting import MathPrinter, as_latex, escaped
from queueproof.numerics.compiler import Computed
from queueproof.numerics.counts import Question
from queueproof.numerics.flows import TIME, LinearFlow
from queueproof.numerics.roots import InverseLaplace, Root

_LARGEST_MATRIX_SHOWN = 12
_WAVES = (sp.exp, sp.sin, sp.cos)


def _by_name(node: sp.Basic) -> sp.Basic:
    if isinstance(node, Question):
        return sp.Function(type(node).__name__.lower())(node.args[0])
    if isinstance(node, Root):
        (x, v), (rising, target, _) = node.args[0].variables, node.args[0].expr
        earlier = sp.Symbol("rho_before") if node.args[1].has(Root) else node.args[1]
        return sp.Function("root")(x, sp.powsimp(_by_name(rising - target).xreplace({v: earlier})))
    if isinstance(node, InverseLaplace):
        return sp.Function("invert")(_by_name(node.args[0].expr), node.args[0].variables[0], node.args[1])
    if isinstance(node, LinearFlow) and not node.args[1].expr.has(TIME) and len(node.args[2]) <= _LARGEST_MATRIX_SHOWN:
        return _MatrixFormula(
            sp.ImmutableMatrix([node.args[3]]),
            sp.ImmutableMatrix(node.matrix),
            node.args[0],
            sp.ImmutableMatrix([*map(_by_name, node.args[2])]),
        )
    if isinstance(node, Computed):
        return sp.Function("solution")(node.args[0]) if type(node).__name__ != "ChainValue" else sp.Symbol("chain")
    return with_children(node, _by_name)


class _MatrixFormula(sp.Expr):
    """weights * exp(matrix * t) * start."""

    is_commutative = True

    def _sympystr(self, printer: sp.StrPrinter) -> str:
        weights, matrix, t, start = map(printer._print, self.args)
        return f"{weights} @ expm({t}*{matrix}) @ {start}"

    def _latex(self, printer: MathPrinter) -> str:
        weights, matrix, t, start = self.args
        return rf"{printer._print(weights)} \exp({printer._print(t)}\,A) {printer._print(start.T)}^{{\top}}"


def _gathered(expr: sp.Expr) -> sp.Expr:
    """The constant term, then each exponential or wave with its coefficient factored."""
    weights: dict[sp.Expr, sp.Expr] = {}
    marks = {wave: sp.Dummy() for wave in expr.atoms(*_WAVES)}
    pending = [expr.xreplace(marks)]
    while pending:
        term = pending.pop()
        weight, shape = term.as_independent(*marks.values(), as_Add=False)
        sums = [factor for factor in sp.Mul.make_args(shape) if factor.is_Add]
        if sums:
            pending += [term / sums[0] * part for part in sums[0].args]
        else:
            shape = sp.powsimp(shape.xreplace({mark: wave for wave, mark in marks.items()}))
            weights[shape] = weights.get(shape, 0) + weight
    return sp.Add(*(factored(weight) * shape for shape, weight in weights.items()))


@lru_cache(maxsize=4096)
def tidy(expr: sp.Basic) -> sp.Basic:
    named = _by_name(expr)
    if isinstance(named, sp.MatrixBase) or not named.has(Convolution):
        return with_definitions(named)
    plain = with_definitions(closed_form(named))
    if plain.is_Add and not plain.has(sp.Sum, sp.Integral, sp.log, sp.Piecewise, sp.Min, sp.Max, _MatrixFormula):
        try:
            return min(plain, _gathered(plain), key=lambda form: form.count_ops())
        except (TooLarge, ZeroDivisionError):
            return plain
    return plain


def tidy_text(expr: sp.Basic) -> str:
    return as_text(tidy(expr))


def tidy_latex(expr: sp.Basic) -> str:
    return as_latex(tidy(expr))


def formula_latex(name: str, expr: sp.Expr) -> str:
    return rf"\text{{{escaped(name)}}} = {tidy_latex(expr)}"


def step_text(step: Step) -> str:
    return " ".join(filter(None, [step.text, " = ".join(tidy_text(side) for side in step.sides)]))


def step_latex(step: Step) -> str:
    equation = rf"\[ {' = '.join(map(tidy_latex, step.sides))} \]" if step.sides else ""
    return " ".join(filter(None, [escaped(step.text), equation]))
