"""What a state is made of: real balls, or power series in z with such coefficients.

A series is measured by the sum of its coefficients' sizes. That norm is at most multiplied in a product, so every
error bound for numbers holds for series too.
"""

from typing import TypeAlias

from flint import arb, arb_series

Element: TypeAlias = arb | arb_series


def norm(element: Element) -> arb:
    if type(element) is arb:
        return element.abs_upper()
    return sum(map(arb.abs_upper, element.coeffs()), arb(0)).upper()


def radius(element: Element) -> arb:
    return element.rad() if type(element) is arb else sum(map(arb.rad, element.coeffs()), arb(0)).upper()


def midpoint(element: Element) -> Element:
    if type(element) is arb:
        return element.mid()
    return arb_series([coefficient.mid() for coefficient in element.coeffs()], prec=element.prec)


def inflated(element: Element, error: arb, length: int | None) -> Element:
    """`length` is that of the series; None for numbers."""
    slack = arb(0, error.upper())
    return element + (slack if length is None else arb_series([slack] * length, prec=length))


def as_ball(element: Element) -> arb:
    """The constant term, with all the others in its radius."""
    if type(element) is arb:
        return element
    first, *rest = element.coeffs() or [arb(0)]
    return first + arb(0, sum(map(arb.abs_upper, rest), arb(0)).upper())
