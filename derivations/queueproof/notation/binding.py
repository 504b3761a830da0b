"""Keep a Piecewise inside the sum or integral that binds its variable.

SymPy 1.14 folds the Piecewise parts of a term whenever it builds a Sum or an Integral, and reaches into
inner ones as it does: their variable then stands free in a condition, and the value is wrong. Every
rebuilt expression passes there, so the repair has to be made in SymPy's constructor.
"""

import sympy as sp
from sympy.concrete import expr_with_limits


def folded_outside_binders(expr: sp.Expr) -> sp.Expr:
    binders = expr.atoms(expr_with_limits.ExprWithLimits, sp.Limit) if expr.has(sp.Piecewise) else ()
    marks = {node: sp.Dummy() for node in binders if node.has(sp.Piecewise)}
    return sp.piecewise_fold(expr.xreplace(marks)).xreplace({mark: node for node, mark in marks.items()})


def keep_variables_bound() -> None:
    expr_with_limits.piecewise_fold = folded_outside_binders
