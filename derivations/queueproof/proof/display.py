"""What the kernel checked, as sentences and formulas."""

from collections.abc import Iterator

import sympy as sp

from queueproof.kernel.checker import Line, Theorem
from queueproof.kernel.functions import OWN, RGamma
from queueproof.kernel.lemmas import TABLE
from queueproof.kernel.terms import Binder, IntegralOf, LimitOf, ProductOf, SlopeOf, SumOf
from queueproof.notation.binding import Integral, Product, Sum
from queueproof.notation.printing import as_text
from queueproof.notation.steps import Step

_SYMPYS = {own: own.__base__ for own in OWN.values() if not own.__module__.startswith("sympy.functions")}
_RANGES = {SumOf: Sum, ProductOf: Product, IntegralOf: Integral}
# Each rule's sentence, and the name of its method if it deserves one.
_WORDS = {
    "cases": ("First where {0}, and then elsewhere.", "cases"),
    "residues": ("For each remainder of {0} on division by {2}, with quotient {1}.", "cases"),
    "empty": ("No point of the domain lies here.", ""),
    "values": ("Both sides have a value.", ""),
    "bounded": ("An expansion with its remainder shows that the ratio stays bounded.", "expansion"),
    "diverges": ("The terms keep their sign, and an expansion shows that they fall too slowly.", "divergence"),
    "normal": ("This has the normal form 0:", "normal form"),
    "signs": ("The solver shows that this is {relation} 0:", "signs"),
    "branches": ("Take the branches that hold here, and write out short ranges.", ""),
    "substitute": ("Here {0} = {1}.", ""),
    "generic": ("The goal is continuous, so rates that look different may be taken to differ.", "continuity"),
    "generalise": ("This is the case {0} = {1} of a statement about every {0}.", ""),
    "multiply": ("Multiply by {0}.", ""),
    "induction": ("By induction on {0} from {2}: its first values, and then a recurrence in {1}.", "induction"),
    "slope": (
        "By the mean value theorem in {0}: first at {2}, and then the derivative at {1} between.",
        "derivative and one point",
    ),
    "limit": ("By continuity, or an expansion with its remainder,", "limit"),
    "riemann": ("As a Riemann sum of a continuous function,", "Riemann sum"),
    "differentiate": ("The function is smooth here, so", ""),
    "locally": ("As will be shown within {0} of the point,", ""),
    "equal": ("It will be shown that", ""),
    "by_lemma": ("By {0}{source},", "standard formula"),
    "reverse": ("Reversed,", ""),
    "split": ("Split at {0}:", ""),
    "shift": ("With the variable moved,", ""),
    "regroup": ("In blocks of size {0},", ""),
    "separate": ("By linearity,", ""),
    "gather": ("Under one sign,", "term by term"),
    "telescope": ("The terms telescope with G = {0}, so", "telescoping"),
    "antiderivative": ("With the antiderivative {0},", "antiderivative"),
    "change_variable": ("By a change of variable,", "change of variable"),
    "exchange": ("In the other order,", "exchange"),
    "cauchy_product": ("As a Cauchy product,", "Cauchy product"),
}
_LONGEST_CONDITIONS = 200


def in_sympy(expr: sp.Basic) -> sp.Basic:
    if not expr.args:
        return expr
    if isinstance(expr, RGamma):
        x = in_sympy(expr.args[0])
        return 1 / (sp.factorial(x - 1) if x.is_integer else sp.gamma(x))
    if not isinstance(expr, Binder):
        parts = [in_sympy(own) for own in expr.args]
        if isinstance(expr, sp.Max | sp.Min | sp.Rel):
            return expr.func(*parts, evaluate=False)
        return (_SYMPYS.get(expr.func) or expr.func)(*parts)
    term, x, low, high = map(in_sympy, expr.args)
    if isinstance(expr, LimitOf):
        return sp.Limit(term, x, low, {1: "+", -1: "-", 0: "+-"}[int(high)])
    if isinstance(expr, SlopeOf):
        return (
            sp.Derivative(term.xreplace({x: low}), low, high)
            if low.is_Symbol
            else sp.Subs(sp.Derivative(term, x, high), x, low)
        )
    return _RANGES[type(expr)](term, (x, low, high))


def condition_text(condition: sp.Basic) -> str:
    """mu - nu != 0 as mu ≠ nu."""
    condition = in_sympy(condition)
    if not condition.is_Relational:
        return as_text(condition)
    terms = sp.Add.make_args(condition.lhs - condition.rhs)
    right = -sp.Add(*(own for own in terms if own.could_extract_minus_sign()))
    left = sp.Add(*(own for own in terms if not own.could_extract_minus_sign()))
    sign = {"==": "=", "!=": "≠"}.get(condition.rel_op, condition.rel_op)
    left, right = (right, left) if left.is_number and sign in "=≠" else (left, right)
    return f"{as_text(left)} {sign} {as_text(right)}"


def _sentence(line: Line) -> str:
    words = [own if isinstance(own, str) else condition_text(own) for own in line.arguments]
    source = TABLE["equations"][words[0]][3] if line.rule == "by_lemma" else ""
    text = _WORDS[line.rule][0].format(
        *words, relation=line.goal.relation, source=f" (DLMF {source})" if source else ""
    )
    used = ", ".join(condition_text(own) for own in line.conditions if own.is_Relational and own.free_symbols)
    is_told = used and line.rule not in ("signs", "values", "substitute") and len(used) < _LONGEST_CONDITIONS
    return "· " * line.depth + (f"Since {used}: {text[0].lower()}{text[1:]}" if is_told else text)


def steps_of(theorem: Theorem) -> Iterator[Step]:
    for line in theorem.lines:
        if line.before is not None and line.after is not None:
            yield Step(_sentence(line), in_sympy(line.before), in_sympy(line.after))
        elif line.rule == "normal" and line.goal.expr == 0:
            yield Step("· " * line.depth + "Both sides are the same expression.")
        else:
            yield Step(_sentence(line), in_sympy(line.goal.expr) if line.rule in ("normal", "signs") else None)


def methods_of(theorem: Theorem) -> list[str]:
    return list(dict.fromkeys(filter(None, (_WORDS[line.rule][1] for line in theorem.lines))))
