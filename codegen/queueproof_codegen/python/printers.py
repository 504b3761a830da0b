"""One printer for each back end. They know arithmetic, library functions and calls of helpers."""

import sys
from collections.abc import Mapping
from typing import Any, ClassVar

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.precedence import PRECEDENCE

from queueproof_codegen.python.helpers import is_helper


class Unsupported(Exception):
    """This back end has no code for some part of the formula."""


def _table(prefix: str, entries: str) -> dict[str, str]:
    pairs = (entry.partition("=") for entry in entries.split())
    return {name: f"{prefix}{other or name}({{}})" for name, _, other in pairs}


_EVERYWHERE = "exp log expm1 log1p sqrt sin cos tan sinh cosh tanh floor ceiling=ceil"
_MOST_DECIMAL_BITS = 2_000  # Python may be set to read no longer decimal literal
_ARCS = "asin=arcsin acos=arccos atan=arctan asinh=arcsinh acosh=arccosh atanh=arctanh"


class Printer(sp.StrPrinter):
    """Symbols are printed by name, so they must be valid identifiers already."""

    helper_prefix: ClassVar[str]
    functions: ClassVar[Mapping[str, str]]
    constants: ClassVar[str] = "math"
    on_arrays: ClassVar[bool] = False
    number_type: ClassVar[str] = "Any"
    decorator: ClassVar[str] = ""

    def _print(self, expr: Any, **settings: Any) -> str:
        if isinstance(expr, sp.Function) and not isinstance(expr, sp.Piecewise) or isinstance(expr, sp.Min | sp.Max):
            return self._function(expr)
        known = (sp.Atom, sp.Add, sp.Mul, sp.Pow, sp.Tuple, sp.Piecewise, sp.Rel, sp.And, sp.Or, sp.Not)
        if not isinstance(expr, known) or expr in (sp.I, sp.zoo):
            raise Unsupported(type(expr).__name__)
        return super()._print(expr, **settings)

    def _function(self, expr: sp.Expr) -> str:
        name, arguments = expr.func.__name__, expr.args
        if isinstance(expr, sp.Min | sp.Max) and len(arguments) > 2:
            arguments = (arguments[0], expr.func(*arguments[1:], evaluate=False))
        texts = [self._print(argument) for argument in arguments]
        if name in self.functions:
            form = self.functions[name]
            return form.format(", ".join(texts)) if "{}" in form else form.format(*texts)
        if name in ("<", "<=", ">", ">=", "==", "!="):
            return f" {name} ".join(texts)
        if name == "&":
            return " & ".join(
                text if part.func == expr.func else f"({text})" for part, text in zip(arguments, texts, strict=True)
            )
        if name == "where":
            return self.either(*texts)
        if name in _COMMON:
            return _COMMON[name].format(*texts)
        if isinstance(expr, AppliedUndef) and is_helper(self.helper_prefix + name):
            return f"{self.helper_prefix}{name}({', '.join(texts)})"
        raise Unsupported(name.strip("_"))

    def _print_Integer(self, expr: sp.Integer) -> str:
        return self._print_Rational(expr)

    _print_Zero = _print_Integer

    def _print_Rational(self, expr: sp.Rational) -> str:
        if expr != 0 and not sys.float_info.min < abs(float(expr)) < sys.float_info.max:
            raise Unsupported("a constant beyond the range of doubles")
        return repr(float(expr))

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        return expr.name

    def _print_Pi(self, _: object) -> str:
        return f"{self.constants}.pi"

    def _print_Exp1(self, _: object) -> str:
        return f"{self.constants}.e"

    def _print_Infinity(self, _: object) -> str:
        return f"{self.constants}.inf"

    def _print_NegativeInfinity(self, _: object) -> str:
        return f"-{self.constants}.inf"

    def _print_NaN(self, _: object) -> str:
        return f"{self.constants}.nan"

    def _print_EulerGamma(self, expr: sp.Expr) -> str:
        raise Unsupported(str(expr))

    _print_Catalan = _print_EulerGamma

    def _print_Tuple(self, expr: sp.Tuple) -> str:
        return f"({', '.join(map(self._print, expr))}{',' * (len(expr) == 1)})"

    def _factor(self, expr: sp.Expr) -> str:
        text = self._print(expr)
        compound = expr.is_Add or expr.is_Mul or expr.func.__name__ == "NormalTail"
        loose = text.startswith("-") or (" / " in text and not expr.is_Function)
        return f"({text})" if compound or loose else text

    def _print_Add(self, expr: sp.Expr, order: object = None) -> str:
        terms = sorted(expr.args, key=lambda term: (bool(term.as_coeff_Mul()[0] < 0), sp.default_sort_key(term)))
        texts = [f"({self._print(term)})" if term.is_Add else self._print(term) for term in terms]
        return texts[0] + "".join(f" - {text[1:]}" if text[0] == "-" else f" + {text}" for text in texts[1:])

    def _print_Mul(self, expr: sp.Expr) -> str:
        number, rest = expr.as_coeff_Mul(rational=True)
        above, below = [self._factor(abs(number))] * (abs(number) != 1), []
        for factor in sorted(sp.Mul.make_args(rest), key=sp.default_sort_key):
            if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
                below.append(
                    self._factor(factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp, evaluate=False))
                )
            else:
                above.append(self._factor(factor))
        divisor = "" if not below else f" / {below[0]}" if len(below) == 1 else f" / ({' * '.join(below)})"
        return "-" * bool(number < 0) + (" * ".join(above) or self._print(sp.S.One)) + divisor

    def _print_Pow(self, expr: sp.Expr, rational: bool = False) -> str:
        base, exponent = expr.args
        if exponent.is_Rational and exponent < 0:
            return self._print_Mul(expr)
        if exponent == sp.S.Half:
            return self.functions["sqrt"].format(self._print(base))
        if base.is_Symbol and exponent in (3, 4):  # NumPy's general power is many times slower
            return f"({' * '.join([base.name] * exponent)})"
        power = str(exponent) if exponent.is_Integer else self.parenthesize(exponent, PRECEDENCE["Pow"])
        return f"{f'({self._print(base)})' if base.is_Pow else self._factor(base)} ** {power}"

    def _print_Relational(self, expr: sp.Rel) -> str:
        return f"{self._print(expr.lhs)} {expr.rel_op} {self._print(expr.rhs)}"

    def _joined(self, expr: sp.Basic, operator: str) -> str:
        return f" {operator} ".join(sorted(f"({self._print(part)})" for part in expr.args))

    def _print_And(self, expr: sp.And) -> str:
        return self._joined(expr, "&")

    def _print_Or(self, expr: sp.Or) -> str:
        return self._joined(expr, "|")

    def _print_Not(self, expr: sp.Not) -> str:
        return f"np.logical_not({self._print(expr.args[0])})"

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        text = self._print(sp.nan)
        for value, condition in reversed(expr.args):
            own = self._print(value)
            text = own if condition is sp.true else self.either(self._print(condition), own, text)
        return text

    def either(self, condition: str, value: str, otherwise: str) -> str:
        return f"({value} if {condition} else {otherwise})"


_COMMON = {
    "re": "({0}).real",
    "im": "({0}).imag",
    "complex": "({0} + 1j * ({1}))",
    "Mod": "(({0}) % ({1}))",
    "frac": "(({0}) % 1)",
}
_ABSOLUTE = _table("", "abs Abs=abs")
_NO_QUICK_FORM = {"_quick_exp": "np.exp({})", "_quick_sin": "np.sin({})", "_quick_cos": "np.cos({})"}


class NumpyPrinter(Printer):
    helper_prefix, constants, on_arrays = "", "np", True
    functions = {
        **_ABSOLUTE,
        **_NO_QUICK_FORM,
        **_table("np.", f"{_EVERYWHERE} {_ARCS} sign Min=minimum Max=maximum Heaviside=heaviside logaddexp"),
        **_table("special.", "gamma loggamma=gammaln erf erfc Ei=expi factorial binomial=binom RisingFactorial=poch"),
        **_table("special.", "UpperGamma=gammaincc LowerGamma=gammainc beta besseli=iv besselk=kv besselj=jv"),
        "NormalTail": "0.5 * special.erfc({})",
        "factorial": "special.gamma({0} + 1.0)",
        "KroneckerDelta": "np.where({0} == {1}, 1.0, 0.0)",
    }

    def either(self, condition: str, value: str, otherwise: str) -> str:
        return f"np.where({condition}, {value}, {otherwise})"


class NumbaPrinter(Printer):
    helper_prefix, number_type, decorator = "_jit", "float", "_jit"
    functions = {
        **_table("math.", f"{_EVERYWHERE} asin acos atan asinh acosh atanh gamma loggamma=lgamma erf erfc"),
        **_table("np.", "sign floor ceiling=ceil"),
        **_table("", "abs Abs=abs Min=min Max=max _quick_exp"),
        "_quick_sin": "_quick_wave({0}, 0)",
        "_quick_cos": "_quick_wave({0}, 1)",
        "NormalTail": "0.5 * math.erfc({})",
        "factorial": "math.gamma({0} + 1.0)",
        "Heaviside": "({1} if {0} == 0 else 1.0 * ({0} > 0))",
    }


class MpmathPrinter(Printer):
    helper_prefix, constants = "_mp", "mp"
    functions = {
        **_table("mp.", f"{_EVERYWHERE} asin acos atan asinh acosh atanh sign gamma loggamma erf erfc Ei=ei factorial"),
        **_table("mp.", "binomial RisingFactorial=rf beta besseli besselk besselj"),
        **_table("", "abs Abs=abs Min=min Max=max"),
        "logaddexp": "({0} + {1})",  # its rates are kept as they are, since nothing underflows
        "NormalTail": "mp.erfc({}) / 2",
        "UpperGamma": "mp.gammainc({}, mp.inf, regularized=True)",
        "LowerGamma": "mp.gammainc({0}, 0, {1}, regularized=True)",
        "Heaviside": "({1} if {0} == 0 else mp.mpf({0} > 0))",
        "KroneckerDelta": "mp.mpf({0} == {1})",
    }

    def _print_Rational(self, expr: sp.Rational) -> str:
        above, below = (str(x) if x.bit_length() < _MOST_DECIMAL_BITS else hex(x) for x in (abs(expr.p), expr.q))
        return "-" * bool(expr < 0) + (above if expr.is_Integer else f"(mp.mpf({above}) / {below})")
