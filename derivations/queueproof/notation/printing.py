"""Expressions back to plain text, in the notation that the reader accepts."""

import sympy as sp
from flint import fmpz
from sympy.printing.str import StrPrinter


def ordered_terms(expr: sp.Expr) -> list[sp.Expr]:
    """As people write them: 1 - exp(-t) rather than -exp(-t) + 1, and sums and integrals last."""
    terms = sorted(expr.as_ordered_terms(), key=lambda term: term.has(sp.Sum, sp.Integral))
    first = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
    return [first, *(term for term in terms if term is not first)]


class _TextPrinter(StrPrinter):
    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        return ordered_terms(expr)

    def _print_Dummy(self, expr: sp.Dummy) -> str:
        return expr.name

    def _print_Integer(self, expr: sp.Integer) -> str:
        return str(fmpz(expr.p))  # Python itself refuses to print more than 4,300 digits

    def _print_Rational(self, expr: sp.Rational) -> str:
        return f"{fmpz(expr.p)}/{fmpz(expr.q)}"

    def _print_expint(self, expr: sp.expint) -> str:
        return f"E1({self._print(expr.args[1])})" if expr.args[0] == 1 else self._print_Function(expr)

    def _print_Relational(self, expr: sp.Rel) -> str:
        return f"{self._print(expr.lhs)} {'=' if expr.rel_op == '==' else expr.rel_op} {self._print(expr.rhs)}"

    def _print_MatrixBase(self, expr: sp.MatrixBase) -> str:
        return "[" + ", ".join(f"[{self.stringify(row, ', ')}]" for row in expr.tolist()) + "]"

    def _print_Limit(self, expr: sp.Limit) -> str:
        side = "" if expr.args[2].is_infinite else f", '{expr.args[3]}'"
        return f"Limit({self.stringify(expr.args[:3], ', ')}{side})"


def as_text(expr: sp.Basic) -> str:
    return _TextPrinter().doprint(expr).replace("**", "^")
