"""The integral of rate(t - x) * kernel(x) over the ages x from 0 to t, in closed form where there is one."""

from functools import cmp_to_key
from itertools import pairwise

import sympy as sp
from sympy.core.function import AppliedUndef

from queueproof.algebra.assumptions import Assumptions, Fact
from queueproof.algebra.polynomials import TooLarge, cancelled, linear_in
from queueproof.algebra.ranges import outer_range
from queueproof.algebra.signals import Signal
from queueproof.algebra.simplification import simplified
from queueproof.models.base import T
from queueproof.models.laws import AGE
from queueproof.notation.binding import Integral, Sum
from queueproof.notation.errors import InputError
from queueproof.numerics.kinks import Smoothed

NO_STEADY_STATE = "there is no steady state"
NONE_DERIVED = "no steady state can be derived"  # though the quantity may have a limit
NO_STEADY_DEPARTURES = f"{NONE_DERIVED} for departures, which are counted from time 0; give a finite t"


def as_integral(rate: sp.Expr, kernel: sp.Expr, t: sp.Expr) -> sp.Expr:
    """T, in the rate or the kernel, is the time of arrival."""
    # Ages keep their accuracy in floats; a general rate reads better by arrival time, as papers write it.
    by_arrival = t != sp.oo and any(node.has(T) for node in sp.S(rate * kernel).atoms(AppliedUndef))
    x = sp.Dummy("s" if by_arrival else "x", positive=True)
    change = {T: x, AGE: t - x} if by_arrival else {T: t - x, AGE: x}
    constant, varying = (rate * kernel).xreplace(change).as_independent(x, as_Add=False)
    return constant * Integral(varying, (x, 0, t)) if constant != 0 else sp.S.Zero


def convolved(rate: sp.Expr, kernel: sp.Expr | Signal, t: sp.Expr, known: Assumptions | None = None) -> sp.Expr:
    """`known` helps to order the kinks of a piecewise kernel."""
    if isinstance(kernel, Signal):
        return _with_signal(rate, kernel, t, known or Assumptions())
    total, left_over = sp.S.Zero, sp.S.Zero
    for term in [kernel] if not kernel.has(T) else sp.Add.make_args(kernel):
        by_time, by_age = term.as_independent(AGE, as_Add=False)
        closed = None if by_age.has(T) else _closed(rate * by_time, by_age, t, known or Assumptions())
        total, left_over = (total, left_over + term) if closed is None else (total + closed, left_over)
    return total + as_integral(rate, left_over, t)


def _signal(expr: sp.Expr, x: sp.Symbol) -> Signal | None:
    try:
        return Signal.of(expr, x)
    except TooLarge:
        return None


def _closed(rate: sp.Expr, kernel: sp.Expr, t: sp.Expr, known: Assumptions) -> sp.Expr | None:
    signal = _signal(kernel, AGE)
    if signal is not None:
        return _with_signal(rate, signal, t, known)
    for method in (_piece_by_piece, _by_binomial_theorem, _through_the_exponential, _by_exchange):
        closed = method(rate, kernel, t, known)
        if closed is not None:
            return closed
    return None


def _with_signal(rate: sp.Expr, kernel: Signal, t: sp.Expr, known: Assumptions) -> sp.Expr:
    if t == sp.oo:
        if any(r == 0 or sp.re(r).is_negative for rates in kernel.terms for r in rates):
            raise InputError(f"{NONE_DERIVED}: what an arrival adds to this quantity does not fade with its age")
        return rate * kernel.total()
    plain, rest = [], []
    for term in sp.Add.make_args(rate):
        constant, varying = term.as_independent(T, as_Add=False)
        if isinstance(varying, sp.Sum):
            span = outer_range(varying)
            plain.append(constant * Sum(_with_signal(span.term, kernel, t, known), span[1:]))
        elif varying.is_Add:
            plain.append(constant * _with_signal(varying, kernel, t, known))
        elif (signal := _signal(term, T)) is not None:
            plain.append(signal.convolved(kernel).at(t))
        else:
            rest.append(term)
    if not rest or not kernel.terms:
        return sp.Add(*plain)
    # Convolution is symmetric, so a rate with steps can be taken piece by piece like a kernel.
    stepwise = _piece_by_piece(kernel.at(T), sp.Add(*rest).xreplace({T: AGE}), t, known)
    return sp.Add(*plain) + (as_integral(sp.Add(*rest), kernel.at(AGE), t) if stepwise is None else stepwise)


def _piece_by_piece(rate: sp.Expr, kernel: sp.Expr, t: sp.Expr, known: Assumptions) -> sp.Expr | None:
    smoothed = Smoothed(AGE)
    smoothed.rewrite(kernel)
    places = list(dict.fromkeys(-kink.intercept / kink.slope for kink in smoothed.kinks if kink.slope != 0))
    if not places or any(kink.periodic for kink in smoothed.kinks) or sp.Tuple(*places).has(smoothed.middle):
        return None
    places = [place for place in places if not known.nonnegative(-place)]
    places.sort(key=cmp_to_key(lambda a, b: 1 if known.nonnegative(sp.S(a) - b) else -1))
    total, length, offset = sp.S.Zero, sp.Dummy(positive=True), sp.Dummy(nonnegative=True)
    delayed = _signal(rate.xreplace({T: T + offset}), T)
    for low, high in pairwise([sp.S.Zero, *places, sp.oo]):
        if delayed is None or (high != sp.oo and not known.nonnegative(high - low)):
            return None
        inside = known.plus(Fact(AGE - low, True), *([Fact(high - AGE, True)] if high != sp.oo else []))
        piece = _signal(simplified(kernel, inside).xreplace({AGE: AGE + low}), AGE)
        if piece is None:
            return None
        if t == sp.oo and high == sp.oo:
            total += _with_signal(rate, piece, t, known)
        elif t == sp.oo:
            total += delayed.convolved(piece).at(high - low)
        else:
            covered = sp.Max(0, t - low) if high == sp.oo else sp.Min(high - low, sp.Max(0, t - low))
            beyond = sp.S.Zero if high == sp.oo else sp.Max(0, t - high)
            total += delayed.convolved(piece).at(length).xreplace({length: covered, offset: beyond})
    return total


def _one_exponential(kernel: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Symbol] | None:
    """(h, r, y) if the kernel is h(y) with y = exp(-r x), and h(0) = 0."""
    inner = [e for e in kernel.atoms(sp.exp) if e.has(AGE) and not e.args[0].has(sp.exp)]
    line = linear_in(inner[0].args[0], AGE) if len(inner) == 1 else None
    y = sp.Dummy(positive=True)
    if not line or not line[0].is_negative:
        return None
    h = kernel.xreplace({inner[0]: sp.exp(line[1]) * y})
    return None if h.has(AGE) or h.xreplace({y: 0}) != 0 else (h, -line[0], y)


def _by_binomial_theorem(rate: sp.Expr, kernel: sp.Expr, t: sp.Expr, known: Assumptions) -> sp.Expr | None:
    """For sums of multiples of (1 + c y)**n - 1."""
    form = _one_exponential(kernel)
    if form is None:
        return None
    (h, decay, y), total = form, sp.S.Zero
    for term in sp.Add.make_args(sp.expand_mul(h, deep=False)):
        weight, power = term.as_independent(y, as_Add=False)
        base, n = power.as_base_exp()
        line = linear_in(base, y)
        if power == y:
            total += weight * _with_signal(rate, Signal({(decay,): sp.S.One}), t, known)
        elif power != 1:
            if not (line and line[1] == 1 and n.is_integer and n.is_nonnegative):
                return None
            j = sp.Dummy("j", integer=True, positive=True)
            inner = _with_signal(rate, Signal({(j * decay,): sp.S.One}), t, known)
            if inner.has(sp.Integral):
                return None
            total += weight * Sum(sp.binomial(n, j) * line[0] ** j * inner, (j, 1, n))
    return total


def _through_the_exponential(rate: sp.Expr, kernel: sp.Expr, t: sp.Expr, known: Assumptions) -> sp.Expr | None:
    """With y = exp(-r x) the integral is that of h(y)/y: a logarithm, or the exponential integral."""
    form = None if rate.has(T) else _one_exponential(kernel)
    if form is None:
        return None
    h, decay, y = form
    end = sp.exp(-decay * t) if t != sp.oo else sp.S.Zero
    reciprocal = linear_in(cancelled(y / h), y) if h.is_rational_function(y) else None
    if reciprocal and reciprocal[0] != 0:
        b, a = map(sp.factor, reciprocal)
        return rate * sp.log(1 + b * (1 - end) / (a + b * end)) / (b * decay)
    exponent = linear_in((h + 1).args[0], y) if isinstance(h + 1, sp.exp) else None
    if exponent is None:
        return None
    c = exponent[0]
    lower = sp.Ei(c * end) + decay * t if t != sp.oo else sp.log(sp.Abs(c)) + sp.EulerGamma
    return sp.Piecewise((0, sp.Eq(c, 0)), (rate * (sp.Ei(c) - lower) / decay, True))


def _by_exchange(rate: sp.Expr, kernel: sp.Expr, t: sp.Expr, known: Assumptions) -> sp.Expr | None:
    """A kernel that is an integral itself: in the other order, one of the two is often elementary."""
    constant, inner = kernel.as_independent(AGE, as_Add=False)
    if not isinstance(inner, sp.Integral) or inner.has(AppliedUndef) or rate.has(AppliedUndef):
        return None
    term, y, low, high = outer_range(inner)
    if low != 0 or high not in (AGE, sp.oo):
        return None
    rest = sp.Dummy("x", positive=True)
    change = {AGE: rest + y} if high == AGE else {AGE: rest - y}
    of_rest, of_y = term.xreplace(change).as_independent(y, as_Add=False)
    if of_y.has(rest):
        return None
    outer, own = of_rest.xreplace({rest: AGE}), of_y.xreplace({y: AGE})
    found = _regrouped(rate, [outer, own], t, known) if high == AGE else _over_residuals(rate, outer, own, t)
    return None if found is None else constant * found


def _regrouped(rate: sp.Expr, factors: list[sp.Expr], t: sp.Expr, known: Assumptions) -> sp.Expr | None:
    """The kernel is the convolution of the two factors, and convolution is associative."""
    for plain, other in (factors, factors[::-1]):
        signal, later = _signal(plain, AGE), sp.Dummy(positive=True)
        if signal is not None:
            smoothed = _with_signal(rate, signal, sp.oo if t == sp.oo else later, known)
            if smoothed.has(sp.Integral, sp.I):  # the real part of a wave has no bound off the real line
                return None
            return convolved(smoothed.xreplace({later: T}), other, t, known)
    return None


def _over_residuals(rate: sp.Expr, tail: sp.Expr, weight: sp.Expr, t: sp.Expr) -> sp.Expr | None:
    """The kernel is the integral of weight(y) tail(x + y). With u = x + y, the weight is integrated first."""
    if rate.has(T) or not weight.is_polynomial(AGE):
        return None
    primitive, u = sp.Poly(weight, AGE).integrate().as_expr(), sp.Dummy("u", positive=True)
    young = Integral((tail * primitive).xreplace({AGE: u}), (u, 0, t))
    if t == sp.oo:
        return rate * young
    window = sp.expand(primitive.xreplace({AGE: t + u}) - primitive.xreplace({AGE: u}))
    return rate * (young + Integral(tail.xreplace({AGE: t + u}) * window, (u, 0, sp.oo)))
