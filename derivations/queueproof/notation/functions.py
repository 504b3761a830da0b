"""The functions and constants that a formula may use, under SymPy's names."""

from collections.abc import Callable
from functools import partial
from typing import Any

import sympy as sp
from sympy.core.function import ArgumentIndexError

from queueproof.notation.binding import Sum

CONSTANTS = {
    "pi": sp.pi,
    "E": sp.E,
    "e": sp.E,
    "I": sp.I,
    "oo": sp.oo,
    "inf": sp.oo,
    "infinity": sp.oo,
    "EulerGamma": sp.EulerGamma,
    "Catalan": sp.Catalan,
    "GoldenRatio": (1 + sp.sqrt(5)) / 2,
}


class Hypergeometric(sp.Function):
    """pFq, as (p, the p upper parameters, the lower ones, the argument)."""

    @classmethod
    def eval(cls, *arguments: sp.Expr) -> sp.Expr | None:
        count, *parameters, z = arguments
        if z == 1 and count > 2 and len(parameters) == 2 * count - 1:  # FLINT has no bound at the radius of convergence
            k = sp.Dummy("k", integer=True)
            rising = [sp.rf(own, k) for own in parameters]
            return Sum(sp.Mul(*rising[:count]) / sp.Mul(*rising[count:], sp.factorial(k)), (k, 0, sp.oo))
        return sp.S.One if z == 0 else None

    @property
    def upper(self) -> tuple[sp.Expr, ...]:
        return self.args[1 : 1 + self.args[0]]

    @property
    def lower(self) -> tuple[sp.Expr, ...]:
        return self.args[1 + self.args[0] : -1]

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        if argindex != len(self.args):
            raise ArgumentIndexError(self, argindex)
        raised = Hypergeometric(self.args[0], *(own + 1 for own in self.args[1:-1]), self.args[-1])
        return sp.Mul(*self.upper) / sp.Mul(*self.lower) * raised

    def _sympystr(self, printer: Any) -> str:
        return f"hyp{len(self.upper)}f{len(self.lower)}({printer.stringify(self.args[1:], ', ')})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        rows = "; ".join(", ".join(map(printer._print, row)) for row in (self.upper, self.lower, self.args[-1:]))
        text = rf"{{}}_{{{len(self.upper)}}}F_{{{len(self.lower)}}}\left({rows}\right)"
        return text if exp is None else f"{{{text}}}^{{{exp}}}"


_BY_ARITY = {
    (1,): """exp sqrt cbrt Abs sign floor ceiling frac re im arg conjugate sin cos tan cot sec csc sinh cosh
        tanh coth sech csch asin acos atan acot asinh acosh atanh sinc gamma loggamma digamma trigamma
        factorial factorial2 subfactorial erf erfc erfi Ei Si Ci Shi Chi li LambertW fibonacci lucas bell
        catalan Heaviside airyai airybi elliptic_k elliptic_e""",
    (1, 2): "log harmonic zeta bernoulli",
    (2,): """root binomial beta uppergamma lowergamma polygamma expint polylog besselj bessely besseli besselk
        rf ff Mod KroneckerDelta atan2 legendre hermite laguerre chebyshevt chebyshevu""",
    tuple(range(2, 21)): "Min Max",
}
Definition = tuple[Callable[..., sp.Expr], tuple[int, ...]]
FUNCTIONS: dict[str, Definition] = {
    name: (getattr(sp, name), arities) for arities, names in _BY_ARITY.items() for name in names.split()
}
FUNCTIONS |= {
    "E1": (sp.E1, (1,)),
    "log10": (lambda x: sp.log(x, 10), (1,)),
    "log2": (lambda x: sp.log(x, 2), (1,)),
    "log1p": (lambda x: sp.log(1 + x), (1,)),
    "expm1": (lambda x: sp.exp(x) - 1, (1,)),
    "Rational": (lambda p, q: p / q, (2,)),
    "acoth": (lambda x: sp.atanh(1 / x), (1,)),
    "asec": (lambda x: sp.acos(1 / x), (1,)),
    "acsc": (lambda x: sp.asin(1 / x), (1,)),
    "normal_cdf": (lambda x: (1 + sp.erf(x / sp.sqrt(2))) / 2, (1,)),
    "normal_pdf": (lambda x: sp.exp(-(x**2) / 2) / sp.sqrt(2 * sp.pi), (1,)),
}
FUNCTIONS |= {f"hyp{p}f{q}": (partial(Hypergeometric, p), (p + q + 1,)) for p in range(6) for q in range(6)}
_ALIASES = """ln=log abs=Abs min=Min max=Max ceil=ceiling Gamma=gamma arcsin=asin arccos=acos arctan=atan
    RisingFactorial=rf FallingFactorial=ff arccot=acot arcsec=asec arccsc=acsc cosec=csc sgn=sign
    arcsinh=asinh arccosh=acosh arctanh=atanh arccoth=acoth arsinh=asinh arcosh=acosh artanh=atanh arcoth=acoth
    binom=binomial"""
FUNCTIONS |= {alias: FUNCTIONS[name] for alias, name in (pair.split("=") for pair in _ALIASES.split())}

# SymPy works these out exactly for a numeric argument, at a cost that grows with it.
COUNTING_LIMITS = {
    **dict.fromkeys(("bell", "bernoulli", "zeta", "subfactorial"), 2_000),
    **dict.fromkeys(("uppergamma", "lowergamma", "expint", "polygamma", "polylog"), 500),
    **dict.fromkeys(("legendre", "hermite", "laguerre", "chebyshevt", "chebyshevu"), 200),
}
COUNTING_FUNCTIONS = {
    *COUNTING_LIMITS,
    *("gamma", "Gamma", "loggamma", "digamma", "trigamma", "factorial", "factorial2", "binomial", "beta"),
    *("rf", "ff", "RisingFactorial", "FallingFactorial", "harmonic", "fibonacci", "lucas", "catalan"),
}
