"""A quick form of a formula: convolutions written out, with a bound on what their cancellation costs.

Where the bound is too large, the careful form takes over. So the usual point costs little more than the
textbook formula, and the unusual one is still right.
"""

from collections.abc import Iterator

import sympy as sp

from queueproof.algebra.convolution import Convolution, closed_form
from queueproof_codegen.python.passes import call, stabilised

_WAVES = (sp.exp, sp.sin, sp.cos)
_MAX_TERMS = 80
_ROUNDINGS_PER_TERM = 6
_ALLOWED_ROUNDINGS = 4_000  # 4.4e-13


def quick_form(expr: sp.Expr, on_arrays: bool) -> tuple[sp.Expr, sp.Expr] | None:
    """The value, and the condition under which it is accurate."""
    marks: dict[sp.Expr, sp.Symbol] = {}
    for kinds in ((sp.re, sp.im), (Convolution,)):
        for node in sorted(expr.atoms(*kinds), key=sp.default_sort_key):
            marks[node] = sp.Dummy(f"c{len(marks)}", real=True)
        expr = expr.xreplace(marks)
    plain = all(isinstance(node, (sp.Atom, sp.Add, sp.Mul, sp.Pow, *_WAVES)) for node in sp.preorder_traversal(expr))
    if (
        not marks
        or not plain
        or not expr.is_polynomial(*marks.values())
        or sum(len(n.args) for n in marks) > _MAX_TERMS
    ):
        return None
    terms = {mark: list(_terms(closed_form(node))) for node, mark in marks.items()}
    # The condition number of an exponential is its exponent, and so is that of a rate that is a difference.
    rates = [(c.args[0], rate) for node in marks for c in node.atoms(Convolution) for rate in c.args[1:]]
    sizes: dict[sp.Expr, sp.Expr] = {}
    for time, rate in rates:
        for multiple, part in (term.as_coeff_Mul() for term in sp.Add.make_args(rate.xreplace({sp.I: 1}))):
            sizes[time * part] = max(abs(multiple), sizes.get(time * part, 0))
    reach = _ROUNDINGS_PER_TERM + sp.Add(*(multiple * _size(part) for part, multiple in sizes.items()))
    values = {mark: sp.Add(*own) for mark, own in terms.items()}
    doubt = sp.Add(
        *(
            _size(stabilised(expr.diff(mark)).xreplace(values)) * sp.Add(*(_size(x) for x in own if x.has(*_WAVES)))
            for mark, own in terms.items()
        )
    )
    value = stabilised(expr).xreplace(values)
    condition = call("<", reach / _ALLOWED_ROUNDINGS * doubt, call("abs", value))
    shared = {node: _from_shared_exponentials(node) for node in sp.Tuple(*values.values()).atoms(sp.exp)}
    shared |= {node: call("_quick_exp", node.args[0]) for node in value.atoms(sp.exp) if node not in shared}
    shared |= {node: call(f"_quick_{node.func}", node.args[0]) for node in value.atoms(sp.sin, sp.cos)}
    for angle in {node.args[0] for node in value.atoms(sp.sin)} & {node.args[0] for node in value.atoms(sp.cos)}:
        if on_arrays:  # NumPy's sine and cosine would take half of the whole time
            half = call("tan", angle / 2)
            shared |= {sp.sin(angle): 2 * half / (1 + half**2), sp.cos(angle): (1 - half**2) / (1 + half**2)}
    return value.xreplace(shared), condition.xreplace(shared)


def _size(expr: sp.Expr) -> sp.Expr:
    if expr.is_nonnegative or expr.is_nonpositive:
        return expr if expr.is_nonnegative else -expr
    return call("abs", expr)


def _terms(expr: sp.Expr) -> Iterator[sp.Expr]:
    for term in sp.Add.make_args(expr):
        weight, shape = term.as_independent(*_WAVES, as_Add=False)
        sums = [factor for factor in sp.Mul.make_args(shape) if factor.is_Add]
        if sums:
            yield from _terms(sp.Add(*(term / sums[0] * part for part in sums[0].args)))
        else:
            yield sp.Mul(*(sp.factor(factor) for factor in sp.Mul.make_args(weight))) * shape


def _from_shared_exponentials(node: sp.exp) -> sp.Expr:
    """exp(-2 a t - b t) is exp(-a t)**2 exp(-b t). Parts that grow stay together, or one could underflow unseen."""
    parts = [term.as_coeff_Mul() for term in sp.Add.make_args(sp.expand(node.args[0]))]
    if all(multiple.is_Integer and -4 <= multiple < 0 and part.is_nonnegative for multiple, part in parts):
        return sp.Mul(*(call("_quick_exp", -part) ** -multiple for multiple, part in parts))
    return call("_quick_exp", node.args[0])
