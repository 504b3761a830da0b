"""Gauss-Legendre rules and their error.

If f is analytic and at most M in the ellipse with foci -1 and 1 whose half-axes add up to rho, the rule with n nodes
is off by at most 64/15 M rho**(2 - 2n) / (rho**2 - 1) (Trefethen, Approximation Theory and Approximation Practice,
Theorem 19.3).
"""

import math
from functools import lru_cache

from flint import acb, arb, ctx

from queueproof.numerics.values import log2

_NO_RULE = 10**6


def nodes(count: int) -> list[tuple[arb, arb]]:
    """Places and weights on the interval from 0 to 1."""
    return _nodes(count, _rounded_up(ctx.prec, 64))


@lru_cache(maxsize=512)
def _nodes(count: int, bits: int) -> list[tuple[arb, arb]]:
    with ctx.workprec(bits):
        roots = [arb.legendre_p_root(count, j, weight=True) for j in range((count + 1) // 2)]
        roots += [(-x, weight) for x, weight in reversed(roots[: count // 2])]
        return [((x + 1) / 2, weight / 2) for x, weight in roots]


def box(centre: acb, half_width: acb, rho: float) -> acb:
    """A box around the ellipse of a panel."""
    return centre + half_width * acb(arb(0, (rho + 1 / rho) / 2 + 1e-9), arb(0, (rho - 1 / rho) / 2 + 1e-9))


def error(height: arb, rho: float, count: int) -> arb:
    """`height` is M times half the panel's width."""
    return (height * 64 / 15 * arb(rho) ** (2 - 2 * count) / (arb(rho) ** 2 - 1)).upper()


def nodes_needed(excess: arb, rho: float) -> int:
    """To take an error this many times down."""
    bits = log2(excess)
    return _NO_RULE if bits > _NO_RULE else _rounded_up(2 + math.ceil(max(0.0, bits) / (2 * math.log2(rho))), 2)


def _rounded_up(number: int, least_step: int) -> int:
    """By at most a quarter, so that few rules are ever made."""
    step = max(least_step, 2 ** (number.bit_length() - 3))
    return -(-number // step) * step
