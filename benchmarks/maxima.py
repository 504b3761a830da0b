"""An identity put to Maxima: its sums by `simplify_sum`, and the difference by each of its simplifiers."""

import re
import subprocess

import sympy as sp
from sympy.printing.str import StrPrinter

from queueproof.algebra.ranges import outer_range
from queueproof.verify.claims import Identity

_NAMES = """Abs=abs Max=max Min=min Mod=mod sign=signum fibonacci=fib bernoulli=bern bell=belln besselj=bessel_j
    besseli=bessel_i besselk=bessel_k uppergamma=gamma_incomplete lowergamma=gamma_incomplete_lower Ei=expintegral_ei
    RisingFactorial=pochhammer re=realpart im=imagpart conjugate=conjugate"""
_FUNCTIONS = dict(pair.split("=") for pair in _NAMES.split())
_CONSTANTS = {sp.pi: "%pi", sp.E: "%e", sp.I: "%i", sp.EulerGamma: "%gamma", sp.oo: "inf", -sp.oo: "minf"}
# A question to the user counts as no answer.
_PROGRAM = """:lisp (defun retrieve (message flag) (merror "a question"))
display2d: false$ simpproduct: true$ load(simplify_sum)$ {facts}
started: elapsed_real_time()$
gap: errcatch(simplify_sum({left} - ({right})))$
ways: [radcan, lambda([e], trigsimp(trigexpand(e))), lambda([e], radcan(exponentialize(e))),
    lambda([e], ratsimp(minfactorial(makefact(e)))), lambda([e], radcan(fibtophi(e)))]$
closed: gap # [] and some(lambda([way], is(errcatch(way(first(gap))) = [0])), ways)$
print("ANSWER", closed, elapsed_real_time() - started)$
"""


class _Printer(StrPrinter):
    def _print(self, expr: sp.Basic, **options: object) -> str:
        if isinstance(expr, sp.Sum | sp.Product | sp.Integral):
            name = "sum" if isinstance(expr, sp.Sum) else "product" if isinstance(expr, sp.Product) else "integrate"
            return f"{name}({self.stringify(outer_range(expr), ', ')})"
        if isinstance(expr, sp.Limit):
            side = "" if expr.args[2].is_infinite else {"+": ", plus", "-": ", minus", "+-": ""}[str(expr.args[3])]
            return f"limit({self.stringify(expr.args[:3], ', ')}{side})"
        if isinstance(expr, sp.Derivative):
            return f"diff({self.stringify([expr.expr, *expr.variable_count[0]], ', ')})"
        if isinstance(expr, sp.harmonic):
            return f"gen_harmonic_number({self.stringify([(*expr.args, 1)[1], expr.args[0]], ', ')})"
        if isinstance(expr, sp.Symbol):
            return f"v_{expr.name}"
        if type(expr).__name__ in _FUNCTIONS:
            return f"{_FUNCTIONS[type(expr).__name__]}({self.stringify(expr.args, ', ')})"
        return _CONSTANTS.get(expr) or super()._print(expr, **options)


def _written(expr: sp.Basic) -> str:
    return _Printer().doprint(expr).replace("**", "^")


def _facts(identity: Identity) -> str:
    facts = [f"assume({_written(own)})" for own in identity.given]
    for x, domain in identity.domains.items():
        facts += [f"declare({_written(x)}, integer)"] if domain.integer else []
        ends = ((domain.low, ">" if domain.low_open else ">="), (domain.high, "<" if domain.high_open else "<="))
        facts += [f"assume({_written(x)} {sign} {_written(end)})" for end, sign in ends if end.is_finite]
    return "".join(f"errcatch({own})$ " for own in facts)


def by_maxima(identity: Identity, seconds: float) -> tuple[str, float]:
    """Its time leaves out starting Maxima and loading the package."""
    program = _PROGRAM.format(facts=_facts(identity), left=_written(identity.derived), right=_written(identity.printed))
    try:
        done = subprocess.run(
            ["maxima", "--very-quiet"], input=program, capture_output=True, text=True, timeout=seconds
        )
    except subprocess.TimeoutExpired:
        return "undecided", seconds
    answer = re.search(r"ANSWER (true|false) +(\S+)", done.stdout)
    if answer is None:
        raise RuntimeError(f"Maxima did not run this:\n{program}\n{done.stdout}")
    return "proved" if answer[1] == "true" else "undecided", float(answer[2])
