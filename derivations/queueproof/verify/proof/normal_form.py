"""The normal form: special functions reduced to few atoms, after which zero is a matter of polynomials."""

import math
from collections.abc import Callable

import sympy as sp

from queueproof.algebra.assumptions import ABOVE, BELOW, ZERO, Assumptions
from queueproof.algebra.convolution import Convolution, closed_form
from queueproof.algebra.polynomials import cancelled, factors, is_identically_zero
from queueproof.algebra.ranges import RANGED, outer_range
from queueproof.notation.binding import Product
from queueproof.verify.proof.regularity import regular

_MAX_SHIFT = 60
_GOLDEN = (1 + sp.sqrt(5)) / 2
_G = sp.gamma
_DEFINITIONS: dict[type, Callable[..., sp.Expr]] = {
    sp.sin: lambda x: (sp.exp(sp.I * x) - sp.exp(-sp.I * x)) / (2 * sp.I),
    sp.cos: lambda x: (sp.exp(sp.I * x) + sp.exp(-sp.I * x)) / 2,
    sp.sinh: lambda x: (sp.exp(x) - sp.exp(-x)) / 2,
    sp.cosh: lambda x: (sp.exp(x) + sp.exp(-x)) / 2,
    sp.tan: lambda x: sp.sin(x) / sp.cos(x),
    sp.cot: lambda x: sp.cos(x) / sp.sin(x),
    sp.tanh: lambda x: sp.sinh(x) / sp.cosh(x),
    sp.coth: lambda x: sp.cosh(x) / sp.sinh(x),
    sp.sec: lambda x: 1 / sp.cos(x),
    sp.csc: lambda x: 1 / sp.sin(x),
    sp.sech: lambda x: 1 / sp.cosh(x),
    sp.csch: lambda x: 1 / sp.sinh(x),
    sp.acos: lambda x: sp.pi / 2 - sp.asin(x),
    sp.asinh: lambda x: sp.log(x + sp.sqrt(x**2 + 1)),
    sp.atanh: lambda x: (sp.log(1 + x) - sp.log(1 - x)) / 2,
    sp.erfc: lambda x: 1 - sp.erf(x),
    sp.factorial: lambda x: _G(x + 1),
    sp.binomial: lambda n, k: sp.ff(n, k) / _G(k + 1) if k.is_Integer else _G(n + 1) / _G(k + 1) / _G(n - k + 1),
    sp.rf: lambda x, k: _G(x + k) / _G(x),
    sp.ff: lambda x, k: _G(x + 1) / _G(x - k + 1),
    sp.beta: lambda a, b: _G(a) * _G(b) / _G(a + b),
    sp.catalan: lambda n: _G(2 * n + 1) / _G(n + 1) / _G(n + 2),
    sp.lowergamma: lambda a, x: _G(a) - sp.uppergamma(a, x),
}


def vanishes(expr: sp.Expr, known: Assumptions) -> bool:
    """The check that every certificate ends in."""
    return expr == 0 or (is_identically_zero(normal_form(expr, known)) and regular(expr, known))


def normal_form(expr: sp.Expr, known: Assumptions) -> sp.Expr:
    """Equal to `expr` as a meromorphic function; `regular` says whether that covers the whole domain."""
    return _Rewriter(known)(closed_form(expr) if expr.has(Convolution) else expr)


def _shifted(argument: sp.Expr) -> tuple[sp.Expr, int]:
    argument = sp.expand_mul(argument)
    shift = int(sp.floor(argument.as_coeff_Add()[0]))
    return (argument - shift, shift) if abs(shift) <= _MAX_SHIFT else (argument, 0)


def _between(core: sp.Expr, shift: int) -> list[tuple[sp.Expr, int]]:
    """The points core + j that a recurrence passes on its way to core + shift, each with its direction."""
    return [(core + j, 1) for j in range(shift)] + [(core + j, -1) for j in range(shift, 0)]


def _height(expr: sp.Basic) -> int:
    own = len(expr.limits) if isinstance(expr, RANGED) else 0
    return own + max(map(_height, expr.args), default=0)


class _Rewriter:
    def __init__(self, known: Assumptions) -> None:
        self.known = known
        self.done: dict[sp.Basic, sp.Basic] = {}
        self.rules: dict[type, Callable[..., sp.Expr | None]] = {
            sp.Pow: self._power,
            sp.exp: lambda x: sp.exp(self(x)),
            sp.log: self._log,
            sp.Abs: self._abs,
            sp.gamma: lambda x: self._gamma(self(x)),
            sp.loggamma: lambda x: self(sp.log(_G(x))) if known.positive(x) else None,
            sp.harmonic: self._harmonic,
            sp.polygamma: self._polygamma,
            sp.zeta: lambda s, a=1: None if a == 1 else sp.zeta(s) - self._harmonic(a - 1, s),
            sp.expint: self._expint,
            sp.uppergamma: self._uppergamma,
            sp.fibonacci: lambda n: self._binet(n, -1, sp.sqrt(5)),
            sp.lucas: lambda n: self._binet(n, 1, sp.S.One),
        }

    def __call__(self, expr: sp.Expr) -> sp.Expr:
        if expr.is_Atom:
            return expr
        if expr not in self.done:
            self.done[expr] = self._rewritten(expr)
        return self.done[expr]

    def _rewritten(self, expr: sp.Expr) -> sp.Expr:
        if expr.is_Add or expr.is_Mul:
            return expr.func(*map(self, expr.args))
        if expr.func in _DEFINITIONS:
            return self(_DEFINITIONS[expr.func](*expr.args))
        if isinstance(expr, RANGED):
            return self._ranged(expr)
        if isinstance(expr, sp.besselj | sp.bessely | sp.besseli | sp.besselk):
            return self._bessel(expr.func, expr.args[0], cancelled(self(expr.args[1])))
        special = self.rules[expr.func](*expr.args) if expr.func in self.rules else None
        if special is not None:
            return special
        if isinstance(expr, sp.Function) and all(isinstance(a, sp.Expr) for a in expr.args):
            return expr.func(*(cancelled(self(argument)) for argument in expr.args))
        return expr

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if exponent.is_Integer:
            return self(base) ** exponent
        if base == 0:
            return base**exponent
        if base.is_Add and base.is_number and base.is_algebraic and base.is_real and abs(base) < 1:
            inverse = sp.expand(sp.radsimp(1 / base))
            if is_identically_zero(inverse * base - 1) and (exponent.is_integer or base > 0):
                return self._power(inverse, -exponent)
        if not exponent.is_integer:
            return sp.exp(self(exponent) * self._log(base))
        result = sp.S.One
        for factor, count in factors(self(base)):
            sign = -1 if self.known.signs(factor) <= BELOW | ZERO else 1
            result *= sign ** (count * exponent) * (sign * factor) ** (count * self(exponent))
        return result

    def _log(self, argument: sp.Expr) -> sp.Expr:
        """log(a*b) = log(a) + log(b) for positive a, whatever b is."""
        if isinstance(argument, sp.exp) and self.known.real(argument.args[0]):
            return self(argument.args[0])
        if argument.is_Pow and self.known.nonnegative(argument.base) and self.known.real(argument.exp):
            return self(argument.exp) * self._log(argument.base)
        if argument.is_Rational and argument > 0:
            return sp.Add(*(n * sp.log(p) for p, n in sp.factorrat(argument, limit=10_000).items()))
        if isinstance(argument, _G | sp.factorial) and self(argument) != argument and self.known.positive(argument):
            return self._log(self(argument))
        total, rest = sp.S.Zero, sp.S.One
        for factor, count in factors(argument):
            signs = self.known.signs(factor)
            sign = 1 if signs <= ABOVE | ZERO else -1 if signs <= BELOW | ZERO else 0
            if sign == 0 and count % 2 == 0 and self.known.real(factor):
                total += count * sp.log(sp.Abs(cancelled(self(factor))))
            elif sign == 0:
                rest *= factor**count
            else:
                size, rest = sign * factor, rest * sp.S(sign) ** count
                further = not size.is_Add and size != argument
                total += count * (self._log(size) if further else sp.log(cancelled(self(size))))
        return total + sp.log(cancelled(self(rest)))

    def _abs(self, argument: sp.Expr) -> sp.Expr:
        parts = [
            (f if self.known.nonnegative(f) else -f if self.known.nonnegative(-f) else None, f, count)
            for f, count in factors(argument)
        ]
        return sp.Mul(*((sp.Abs(f) if plain is None else self(plain)) ** count for plain, f, count in parts))

    def _gamma(self, argument: sp.Expr) -> sp.Expr:
        if argument.is_Integer:
            return _G(argument)
        core, shift = _shifted(argument)
        steps = sp.Mul(*(x**direction for x, direction in _between(core, shift)))
        varying = core.as_coeff_Add()[1]
        weights = list(varying.as_coefficients_dict().values())
        m = math.gcd(*map(int, weights)) if varying != 0 and all(w.is_Integer for w in weights) else 1
        if 1 < m <= 6:  # Gauss's multiplication formula
            parts = sp.Mul(*(self._gamma((core + j) / m) for j in range(m)))
            return steps * (2 * sp.pi) ** sp.Rational(1 - m, 2) * sp.S(m) ** (core - sp.S.Half) * parts
        # Reflection would divide by sin(pi*n) = 0 for an integer n.
        continuous = not any(symbol.is_integer for symbol in core.free_symbols) and not core.is_integer
        if continuous and (core > sp.S.Half if core.is_Rational else varying.could_extract_minus_sign()):
            return steps * sp.pi / self(sp.sin(sp.pi * core)) / self._gamma(1 - core)
        return steps * _G(core)

    def _harmonic(self, argument: sp.Expr, order: sp.Expr = sp.S.One) -> sp.Expr:
        core, shift = _shifted(self(argument))
        steps = sp.Add(*(direction * self((x + 1) ** -order) for x, direction in _between(core, shift)))
        return steps + (sp.expand_func if core.is_Rational and order == 1 else sp.S)(sp.harmonic(core, order))

    def _polygamma(self, order: sp.Expr, x: sp.Expr) -> sp.Expr | None:
        if order == 0:
            return self._harmonic(x - 1) - sp.EulerGamma
        if order.is_Integer and order > 0:
            tail = sp.zeta(order + 1) - self._harmonic(x - 1, order + 1)
            return (-1) ** (order + 1) * sp.factorial(order) * tail
        return None

    def _expint(self, order: sp.Expr, z: sp.Expr) -> sp.Expr | None:
        if not self.known.positive(z):
            return None
        if order == 1:
            return -sp.Ei(cancelled(self(-z)))
        if order.is_Integer and 1 < order < _MAX_SHIFT:
            return self((sp.exp(-z) - z * sp.expint(order - 1, z)) / (order - 1))
        return None if order.is_Integer else self(z ** (order - 1) * sp.uppergamma(1 - order, z))

    def _uppergamma(self, a: sp.Expr, x: sp.Expr) -> sp.Expr:
        core, shift = _shifted(self(a))
        value = sp.uppergamma(core, cancelled(self(x)))
        for order, direction in sorted(_between(core, shift), key=lambda step: abs(step[0] - core)):
            boundary = self(x**order * sp.exp(-x))
            value = order * value + boundary if direction == 1 else (value - boundary) / order
        return value

    def _bessel(self, kind: type, order: sp.Expr, z: sp.Expr) -> sp.Expr:
        core, shift = _shifted(order)
        if shift in (0, 1):
            return kind(core + shift, z)
        # The recurrence C(v+1) = outer * C(v-1) + inner * 2v/z * C(v), run towards the orders core and core + 1.
        outer, inner = {sp.besseli: (1, -1), sp.besselk: (1, 1)}.get(kind, (-1, 1))
        step = -1 if shift > 1 else 1
        near, far = (self(kind(order + j * step, z)) for j in (1, 2))
        middle = inner * 2 * (order + step) / z * near
        return outer * far + middle if shift > 1 else (far - middle) * outer

    def _binet(self, n: sp.Expr, sign: int, divisor: sp.Expr) -> sp.Expr | None:
        return self((_GOLDEN**n + sign * (-1) ** n * _GOLDEN**-n) / divisor) if n.is_integer else None

    def _ranged(self, node: sp.Expr) -> sp.Expr:
        """The variable is named by how deep the node is, and constant factors go outside."""
        span = outer_range(node)
        x = sp.Symbol(f"#{_height(node)}", **{"integer" if span.variable.is_integer else "real": True})
        span = span._replace(term=span.at(x), variable=x)
        term = _Rewriter(self.known.within(span, strict=isinstance(node, sp.Integral)))(span.term)
        ends = [end if end.is_infinite else cancelled(self(end)) for end in (span.low, span.high)]
        if isinstance(node, sp.Product):
            return Product(cancelled(term), (x, *ends))
        parts = [(factor**count, factor.has(x)) for factor, count in factors(term)]
        inside = sp.Mul(*(part for part, varies in parts if varies))
        return sp.Mul(*(part for part, varies in parts if not varies)) * node.func(inside, (x, *ends))
