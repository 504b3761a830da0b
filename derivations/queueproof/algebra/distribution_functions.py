"""Functions that SymPy would rewrite into forms that cancel or overflow."""

import sympy as sp

from queueproof.notation.binding import Sum

_MAX_WRITTEN_OUT = 4


class Defined(sp.Function):
    """Kept as it is for numbers and generated code; proofs and displays use `definition`."""

    def definition(self) -> sp.Expr:
        raise NotImplementedError

    def _eval_is_extended_real(self) -> bool | None:
        return True

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        return self.definition().diff(x)


class UpperGamma(Defined):
    def definition(self) -> sp.Expr:
        return sp.uppergamma(*self.args) / sp.gamma(self.args[0])


class LowerGamma(Defined):
    def definition(self) -> sp.Expr:
        return sp.lowergamma(*self.args) / sp.gamma(self.args[0])


class NormalTail(Defined):
    """P(Z > sqrt(2) x) for a standard normal Z."""

    def definition(self) -> sp.Expr:
        return sp.erfc(self.args[0]) / 2


class LogMix(Defined):
    """LogMix(theta, p, q) is log(q + p exp(theta)) where q = 1 - p; both are given, as either may be tiny."""

    def definition(self) -> sp.Expr:
        return sp.log(1 + self.args[1] * (sp.exp(self.args[0]) - 1))


class Homogeneous(Defined):
    """Homogeneous(m, x, y, ...) is the sum of all monomials of degree m: a divided difference of a power."""

    @classmethod
    def eval(cls, degree: sp.Expr, *points: sp.Expr) -> sp.Expr | None:
        if degree.is_negative:
            return sp.S.Zero
        if len(set(points)) == 1:
            return sp.expand_func(sp.binomial(degree + len(points) - 1, len(points) - 1)) * points[0] ** degree
        if degree.is_Integer and degree <= _MAX_WRITTEN_OUT:
            return sp.Add(*(points[0] ** j * cls(degree - j, *points[1:]) for j in range(degree + 1)))
        return None

    def _eval_is_extended_real(self) -> bool | None:
        return all(own.is_extended_real for own in self.args) or None

    def definition(self) -> sp.Expr:
        (degree, first, *rest), j = self.args, sp.Dummy("j", integer=True)
        return Sum(first**j * with_definitions(Homogeneous(degree - j, *rest)), (j, 0, degree))


def with_definitions(expr: sp.Expr) -> sp.Expr:
    return expr.replace(lambda node: isinstance(node, Defined), lambda node: node.definition())
