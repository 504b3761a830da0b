"""Limits: by orders of growth, by continuity, and by Taylor series."""

import sympy as sp

from queueproof.algebra.assumptions import Assumptions, Fact
from queueproof.algebra.convolution import closed_form
from queueproof.algebra.growth import Growth
from queueproof.algebra.polynomials import Fractions, additive_terms, factors, linear_in
from queueproof.algebra.ranges import BINDERS, with_children
from queueproof.verify.proof.normal_form import vanishes
from queueproof.verify.proof.regularity import JUMPS, KINKS, nonvanishing, regular
from queueproof.verify.proof.sampling import cross_checked

_MAX_ORDER = 8
_GAMMA_LIKE = (sp.gamma, sp.factorial, sp.binomial, sp.rf, sp.beta)
_SATURATING = (sp.erf, sp.erfc, sp.atan, sp.tanh, sp.Si)


def limit_from(expr: sp.Expr, x: sp.Symbol, point: sp.Expr, side: int, known: Assumptions) -> sp.Expr | None:
    """The finite limit as `x` tends to `point`, from above if `side` is 1."""
    y = sp.Dummy("y", positive=True, integer=x.is_integer or None)
    approach = sp.sign(point) * y if point.is_infinite else point + side / y
    return limit_at_infinity(expr.xreplace({x: approach}), y, known.without(x))


def limit_at_infinity(expr: sp.Expr, y: sp.Symbol, known: Assumptions) -> sp.Expr | None:
    if any(node.has(y) for node in expr.atoms(*BINDERS)):
        return None
    expr = closed_form(expr)
    value = _Limit(y, known.without(y)).of(expr)
    return value if value is not None else _asked_of_sympy(expr, y, known.without(y))


def _asked_of_sympy(expr: sp.Expr, y: sp.Symbol, known: Assumptions) -> sp.Expr | None:
    """SymPy's series expansion stands only if numbers confirm it across the domain."""
    if (
        any(node.has(y) for node in expr.atoms(*JUMPS))
        or expr.count_ops() > 150
        or not known.plus(Fact(y - 10**9)).real(expr)
    ):
        return None
    try:
        value = sp.limit(expr, y, sp.oo)
    except (NotImplementedError, ValueError, TypeError, sp.PoleError, RecursionError):
        return None
    if value.has(sp.Limit, sp.AccumBounds, sp.oo, -sp.oo, sp.zoo, sp.nan, y) or not regular(value, known):
        return None
    return value if cross_checked(sp.Limit(expr, y, sp.oo), value, known) else None


class _Limit:
    def __init__(self, y: sp.Symbol, known: Assumptions) -> None:
        self.y, self.known, self.growth = y, known, Growth(y, known)
        self.far = known.plus(Fact(y - 10**9))

    def of(self, expr: sp.Expr) -> sp.Expr | None:
        for number in sorted(expr.atoms(sp.harmonic), key=sp.default_sort_key):
            weight, growing = linear_in(expr, number), linear_in(number.args[0], self.y)
            if len(number.args) == 1 and weight and growing and growing[0].is_positive and not weight[0].has(self.y):
                expr = weight[0] * (sp.log(number.args[0]) + sp.EulerGamma) + weight[1]  # the rest tends to zero
        if not expr.has(self.y):
            return expr
        if self.growth.vanishes(expr):
            return sp.S.Zero
        for method in (self._by_parts, self._by_logarithm, self._by_taylor, self._by_terms):
            value = method(expr)
            if value is not None:
                return value
        return None

    def _by_parts(self, expr: sp.Expr) -> sp.Expr | None:
        """A function that is continuous at the limits of its arguments."""
        if expr.is_Pow and expr.exp.has(self.y) and (expr.base.has(self.y) or self.known.positive(expr.base)):
            base = self.of(expr.base)
            if base is None or not self.known.positive(base) or not self.far.real(expr.base):
                return None
            exponent = self.of(expr.exp * sp.log(expr.base))
            return None if exponent is None else sp.exp(exponent)
        if expr.is_Symbol or isinstance(expr, JUMPS):
            return None
        if isinstance(expr, (*_SATURATING, sp.Ei, sp.lowergamma)) and not sp.Tuple(*expr.args[:-1]).has(self.y):
            argument, order = expr.args[-1], self.growth.order(expr.args[-1])
            sides = [side for side in (1, -1) if self.far.positive(side * argument)]
            if order is not None and self.growth.trend(order) == 1 and sides:
                if isinstance(expr, sp.lowergamma):
                    return sp.gamma(expr.args[0]) if sides == [1] else None
                value = expr.func(sides[0] * sp.oo)
                return value if value.is_finite else None
        limits = []
        for argument in expr.args:
            limits.append(self.of(argument))
            if limits[-1] is None:
                return None
        if not (expr.is_Add or expr.is_Mul or isinstance(expr, sp.exp) or self._continuous(expr, limits)):
            return None
        value = expr.func(*limits)
        return value if regular(value, self.known) else None

    def _continuous(self, expr: sp.Expr, limits: list[sp.Expr]) -> bool:
        if expr.is_Pow:
            if expr.exp.is_Integer:
                return bool(expr.exp > 0 or self.known.nonzero(limits[0]))
            return self.far.real(expr.base) and (self.known.nonzero(limits[0]) or self.known.positive(limits[1]))
        x = sp.Dummy(real=True)
        near = self.known.plus(Fact(x - limits[-1]), Fact(limits[-1] - x))
        if isinstance(expr, KINKS):
            return True
        only_last = not sp.Tuple(*expr.args[:-1]).has(self.y) and self.far.real(expr.args[-1])
        return only_last and regular(expr.func(*expr.args[:-1], x), near, x)

    def _by_logarithm(self, expr: sp.Expr) -> sp.Expr | None:
        """For a product of powers; a gamma function in it is replaced by Stirling's equivalent."""
        if not expr.is_Mul or not (expr.has(*_GAMMA_LIKE) or any(p.exp.has(self.y) for p in expr.atoms(sp.Pow))):
            return None
        gammas = {
            node: node.rewrite(sp.gamma, piecewise=False) for node in expr.atoms(*_GAMMA_LIKE) if node.has(self.y)
        }
        constant, varying = sp.expand_power_base(expr.xreplace(gammas)).as_independent(self.y, as_Add=False)
        logarithm = sp.S.Zero
        for base, exponent in (factor.as_base_exp() for factor in sp.Mul.make_args(varying)):
            line = linear_in(base.args[0], self.y) if isinstance(base, sp.gamma) else None
            if line and self.known.positive(line[0]) and not exponent.has(self.y):
                x = base.args[0]
                logarithm += exponent * ((x - sp.S.Half) * sp.log(x) - x + sp.log(2 * sp.pi) / 2)
            elif self._ends_positive(base):
                logarithm += exponent * sp.log(base)
            else:
                return None
        value = self._by_taylor(logarithm)
        return None if value is None else constant * sp.exp(value)

    def _ends_positive(self, expr: sp.Expr) -> bool:
        line = linear_in(expr, self.y)
        if self.far.positive(expr) or (line and self.known.positive(line[0])):
            return True
        limit = self.of(expr) if self.far.real(expr) else None
        return limit is not None and self.known.positive(limit)

    def _by_terms(self, expr: sp.Expr) -> sp.Expr | None:
        terms = additive_terms(expr)
        lasting = [term for term in terms if not self.growth.vanishes(term)]
        if len(lasting) == len(terms) and any(term.has(self.y) for term in terms):
            return None
        rest = sp.Add(*lasting)
        return self._by_taylor(rest) if rest.has(self.y) else rest

    def _by_taylor(self, expr: sp.Expr) -> sp.Expr | None:
        """With h = 1/y, or its root: the quotient of the first Taylor coefficients that are not zero."""
        if any(node.has(self.y) for node in expr.atoms(*_GAMMA_LIKE)) and self.y.is_integer:
            return None
        roots = [p.exp.q for p in expr.atoms(sp.Pow) if p.exp.is_Rational and p.base.has(self.y)]
        h = sp.Dummy("h", positive=True)
        near_zero = _tidied(expr.xreplace({self.y: h ** -sp.ilcm(1, 1, *roots)}), h)
        ring, x = Fractions(near_zero), sp.Dummy("h", real=True)
        top, bottom = (ring.expression(side).xreplace({h: x}) for side in ring.of(near_zero))
        at_zero = self.known.plus(Fact(x), Fact(-x))
        for _ in range(_MAX_ORDER):
            if not (regular(top, at_zero, x) and regular(bottom, at_zero, x)):
                return None
            above, below = (side.xreplace({x: sp.S.Zero}) for side in (top, bottom))
            if not vanishes(below, self.known):
                # A parameter value at which `below` vanishes makes the limit undefined, which is noted.
                return above / below if nonvanishing(below, self.known) and self._safe(above, below) else None
            if not vanishes(above, self.known):
                return None
            top, bottom = top.diff(x), bottom.diff(x)
        return None

    def _safe(self, above: sp.Expr, below: sp.Expr) -> bool:
        """Limits need not be continuous in a parameter, so a zero of `below` must not cancel out of sight."""
        remaining = {factor for factor, count in factors(above / below) if count < 0}
        return all(self.known.nonzero(factor) or factor in remaining for factor, _ in factors(below))


def _tidied(expr: sp.Basic, h: sp.Symbol) -> sp.Basic:
    """Powers of h are taken out of roots and logarithms, which leaves those analytic at 0."""
    expr = with_children(expr, lambda child: _tidied(child, h))
    if not expr.has(h) or not (isinstance(expr, sp.Function) or (expr.is_Pow and not expr.exp.is_Integer)):
        return expr
    if isinstance(expr, sp.Piecewise):
        return expr
    if not (expr.is_Pow or isinstance(expr, sp.log)):
        return with_children(expr, lambda child: sp.Mul(*(f**n for f, n in factors(child))))
    order = dict(factors(expr.args[0])).get(h, 0)
    rest = sp.Mul(*(factor**count for factor, count in factors(expr.args[0]) if factor != h))
    return h ** (order * expr.exp) * sp.Pow(rest, expr.exp) if expr.is_Pow else order * sp.log(h) + sp.log(rest)
