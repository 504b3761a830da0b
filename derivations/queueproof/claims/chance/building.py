"""Expectations, variances and probabilities, all as means."""

from collections.abc import Mapping

import sympy as sp
from sympy.logic.boolalg import Boolean

from queueproof.claims.building import FormulaBuilder
from queueproof.claims.chance.branches import indicator
from queueproof.claims.pending import mean
from queueproof.notation.domains import integers
from queueproof.notation.names import INDEX_LETTERS
from queueproof.notation.syntax import CHANCE_CALLS, Node, walk

_OPERANDS = {"E": 1, "Var": 1, "Cov": 2, "Corr": 2}
_CONDITIONS = ("compare", "and", "or", "not", "true", "whole")


class ChanceBuilder(FormulaBuilder):
    events: frozenset[str] = frozenset()
    lowest: Mapping[str, sp.Expr] = {}  # of each variable whose law is on the whole numbers from there
    parameters: Mapping[str, set[str]] = {}  # the names in the law of each variable

    def _value(self, node: Node) -> sp.Expr:
        """A law is built once, so it cannot follow a name that is bound here."""
        for name in sorted(self.parameters.get(node.label, set()) & set(self.bound)) if node.kind == "name" else ():
            if self.bound[name] != self.scope.resolve(name):
                problem = f"the law of {node.label} has the parameter {name}, which cannot also run or be set here"
                raise self.fail(node, f"{problem}; write the mean as its sum or integral")
        return super()._value(node)

    def condition(self, node: Node) -> Boolean:
        if node.kind == "compare":
            self._count_against_a_law(node)
        if node.kind != "event":
            return super().condition(node)
        if node.label not in self.events:
            raise self.fail(node, f"expected an event, such as {node.label} > 0; {node.label} itself is none")
        return sp.Eq(self.scope.resolve(node.label), 1)

    def _count_against_a_law(self, node: Node) -> None:
        """The k of P(N = k) is a value that N can take."""
        counts = [self.lowest[own.label] for own in walk(node) if own.kind == "name" and own.label in self.lowest]
        for side in (own for own in node.children if counts and own.kind == "name" and own.label not in self.lowest):
            value = self.expression(side)
            if side.label.islower() and (node.label == "=" or side.label in INDEX_LETTERS):
                self.infer(value.free_symbols, integers(0))
                self.presuppose(value >= sum(counts) if node.label == "=" else sp.true)

    def _call(self, node: Node) -> sp.Expr:
        if not node.is_call(*CHANCE_CALLS):
            return super()._call(node)
        operands, conditions = node.children, list[Node]()
        if len(operands) == 1 and operands[0].kind == "given":
            subject, *conditions = operands[0].children
            operands = subject.children if subject.kind == "tuple" else (subject,)
        is_event = [own.kind in _CONDITIONS or (own.kind == "event" and own.label in self.events) for own in conditions]
        event = indicator(
            sp.And(*(self.condition(own) for own, kept in zip(conditions, is_event, strict=True) if kept))
        )
        variables = [self._variable(own) for own, kept in zip(conditions, is_event, strict=True) if not kept]

        def average(value: sp.Expr) -> sp.Expr:
            return self._each(value, lambda entry: mean(entry * event, *variables) / mean(event, *variables))

        def covariance(x: sp.Expr, y: sp.Expr) -> sp.Expr:
            return average(x * y) - average(x) * average(y)

        if node.label == "P":
            return average(indicator(sp.And(*map(self.condition, operands))))
        if len(operands) != _OPERANDS[node.label]:
            raise self.fail(node, f"{node.label} takes {_OPERANDS[node.label]} argument(s)")
        values = [self.expression(own) for own in operands]
        if node.label == "E":
            return average(values[0])
        if any(isinstance(value, sp.MatrixBase) or value.has(sp.I) for value in values):
            raise self.fail(node, f"{node.label} is read of real numbers only")
        x, y = values[0], values[-1]
        return covariance(x, y) / (sp.sqrt(covariance(x, x) * covariance(y, y)) if node.label == "Corr" else 1)

    def _variable(self, node: Node) -> sp.Expr:
        return self.expression(Node("name", node.position, node.label) if node.kind == "event" else node)
