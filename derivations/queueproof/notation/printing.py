"""Expressions back to plain text, in the notation that the reader accepts."""

from itertools import chain, count

import sympy as sp
from flint import fmpz
from sympy.printing.str import StrPrinter

_SPARE_INDICES, _SPARE_VARIABLES = "jkilm", "yuvw"


def ordered_terms(expr: sp.Expr) -> list[sp.Expr]:
    """As people write them: 1 - exp(-t) rather than -exp(-t) + 1, and sums and integrals last."""
    terms = sorted(expr.as_ordered_terms(), key=lambda term: term.has(sp.Sum, sp.Integral))
    first = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
    return [first, *(term for term in terms if term is not first)]


def distinct_names(expr: sp.Basic) -> dict[sp.Dummy, str]:
    """New names for the bound variables that would be taken for another variable within their reach."""
    names: dict[sp.Dummy, str] = {}
    if not isinstance(expr, sp.Basic) or not expr.has(sp.Dummy):
        return names
    taken = {x.name for x in expr.atoms(sp.Symbol)}
    for node in sp.preorder_traversal(expr):
        bound = [node.args[1]] if isinstance(node, sp.Limit) else getattr(node, "bound_symbols", [])
        for i, x in enumerate(bound):
            rivals = {names.get(own, own.name) for own in (*node.free_symbols, *bound[i + 1 :]) if own != x}
            if isinstance(x, sp.Dummy) and x not in names and x.name in rivals:
                letters = _SPARE_INDICES if x.is_integer else _SPARE_VARIABLES
                names[x] = next(own for own in chain(letters, (f"{x.name}{j}" for j in count(1))) if own not in taken)
                taken.add(names[x])
    return names


class _TextPrinter(StrPrinter):
    names: dict[sp.Dummy, str]

    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        return ordered_terms(expr)

    def _print_Dummy(self, expr: sp.Dummy) -> str:
        return self.names.get(expr, expr.name)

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
    printer = _TextPrinter()
    printer.names = distinct_names(expr)
    return printer.doprint(expr).replace("**", "^")
