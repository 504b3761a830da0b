"""Functions on a complex box around real values: the analytic continuation, or no number where there is none.

A bound on such a box limits all the derivatives inside it, so nothing can hide between samples.
"""

from collections.abc import Callable, Sequence

import sympy as sp
from flint import acb, fmpq

from queueproof.algebra.distribution_functions import LogMix, LowerGamma, UpperGamma
from queueproof.notation.functions import Hypergeometric
from queueproof.numerics import special
from queueproof.numerics.values import NOT_A_NUMBER, Value, ball, is_real, sign, whole


def _off_the_negative_axis(z: acb) -> bool:
    return z.real > 0 or not z.imag.contains(0)


def _off_the_imaginary_cuts(z: acb) -> bool:
    return not z.real.contains(0) or abs(z.imag) < 1


def _off_the_real_cuts(z: acb) -> bool:
    return abs(z.real) < 1 or not z.imag.contains(0)


# Where a function is analytic in its last argument, the others being fixed.
_REGIONS: dict[type, Callable[[acb], bool]] = {
    **dict.fromkeys((sp.log, sp.loggamma, sp.Ci, sp.Chi, sp.expint, sp.bessely, sp.besselk), _off_the_negative_axis),
    **dict.fromkeys((sp.uppergamma, sp.lowergamma, UpperGamma, LowerGamma), _off_the_negative_axis),
    **dict.fromkeys((sp.besselj, sp.besseli, sp.polygamma), _off_the_negative_axis),
    **dict.fromkeys((sp.atan, sp.asinh), _off_the_imaginary_cuts),
    **dict.fromkeys((sp.asin, sp.acos, sp.atanh), _off_the_real_cuts),
    **dict.fromkeys((sp.polylog, sp.elliptic_k, sp.elliptic_e), lambda z: z.real < 1),
    **dict.fromkeys((sp.acosh, sp.li), lambda z: z.real > 1),
    **dict.fromkeys((sp.Ei, sp.acot), lambda z: z.real > 0 or (z.real < 0 and z.imag.is_zero())),
    sp.harmonic: lambda z: z.real > -1,
    sp.LambertW: lambda z: z.real > -1 / 3,
    sp.zeta: lambda z: z.real > 0,
}
_ENTIRE_AT_WHOLE_ORDERS = (sp.legendre, sp.hermite, sp.laguerre, sp.chebyshevt, sp.chebyshevu, sp.besselj, sp.besseli)
_CONSTANT_BETWEEN_STEPS = (sp.sign, sp.Heaviside, sp.floor, sp.ceiling, sp.KroneckerDelta)


def continued_power(base: Value, exponent: Value, base_is_real: bool) -> Value:
    """`base_is_real` says that the box surrounds real values; the negative ones are continued from above."""
    if is_real(base) or whole(exponent) is not None or _off_the_negative_axis(ball(base)):
        return special.power(base, exponent)
    if base_is_real and sign(base) == -1:
        return special.power(-base, exponent) * ball(exponent).exp_pi_i()
    return NOT_A_NUMBER


def continued(function: type, values: Sequence[Value], arguments_are_real: bool) -> Value:
    plain = special.FUNCTIONS[function]
    if all(map(is_real, values)):  # the box does not reach this part
        return plain(*values)
    if function is LogMix:
        return continued(sp.log, [values[2] + values[1] * ball(values[0]).exp()], False)
    if function in _ENTIRE_AT_WHOLE_ORDERS and whole(values[0]) is not None:
        return plain(*values)
    if function in _REGIONS and all(map(is_real, values[:-1])) and _REGIONS[function](ball(values[-1])):
        return plain(*values)
    if function is Hypergeometric and all(map(is_real, values[:-1])):
        is_entire = 2 * values[0] <= len(values) - 2
        return plain(*values) if is_entire or ball(values[-1]).real < 1 else NOT_A_NUMBER
    if function is sp.Ei and sign(values[0]) == -1 and arguments_are_real:
        return -ball(-values[0]).expint(1)
    return _between_steps(function, values) if arguments_are_real else NOT_A_NUMBER


def _between_steps(function: type, values: Sequence[Value]) -> Value:
    """A function with steps or kinks is analytic while the real parts stay on one branch."""
    first, parts = values[0], [value if is_real(value) else acb(value.real) for value in values]
    if function in _CONSTANT_BETWEEN_STEPS:
        level = special.FUNCTIONS[function](*parts)
        return level if type(level) is fmpq and sign(parts[0]) != 0 else NOT_A_NUMBER
    if function is sp.Abs:
        return first * _between_steps(sp.sign, values)
    if function in (sp.frac, sp.Mod):
        period = values[1] if function is sp.Mod else fmpq(1)
        return first - period * _between_steps(sp.floor, [first / period])
    if function in (sp.Min, sp.Max):
        lead = 1 if function is sp.Max else -1
        winners = (own for own in values if all(other is own or sign(own - other) == lead for other in values))
        return next(winners, NOT_A_NUMBER)
    return NOT_A_NUMBER
