"""Convolutions, powers and sums without cancellation, on arrays."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np


def _convolution(t: Any, rates: tuple[Any, ...]) -> Any:
    """exp(-r1 t) * ... * exp(-rm t), convolved: t**(m - 1) times a divided difference of exp."""
    nodes = np.array(np.broadcast_arrays(*(np.atleast_1d(rate * t) for rate in rates)))
    lowest = nodes.real.min(axis=0)
    nodes, real = nodes - lowest, np.isrealobj(nodes)
    spread = np.abs(nodes).max(axis=0)
    if real and len(rates) == 2:
        return t * np.exp(-lowest) * np.where(spread > 0, -np.expm1(-spread) / spread, 1.0)
    difference, near = np.empty_like(nodes[0]), spread < (12 if real else 1.5)
    for method, chosen in ((_by_series, near), (_by_squaring, ~near)):
        if chosen.any():
            difference[chosen] = method(nodes[:, chosen], float(spread[chosen].max()))
    return t ** (len(rates) - 1) * difference * np.exp(-lowest)


def _by_series(nodes: Any, spread: float) -> Any:
    """Taken about the largest node, so that real nodes give positive terms only."""
    top = nodes.real.max(axis=0)
    gaps, monomials = list(top - nodes), list(np.ones_like(nodes))
    weight = 1 / math.factorial(len(nodes) - 1)
    total = monomials[-1] * weight
    for degree in range(1, int(18 + 7 * math.sqrt(spread) + spread)):
        monomials[0] *= gaps[0]
        for i in range(1, len(gaps)):
            monomials[i] *= gaps[i]
            monomials[i] += monomials[i - 1]
        weight /= degree + len(gaps) - 1
        total += weight * monomials[-1]
    return total * np.exp(-top)


def _by_squaring(nodes: Any, spread: float) -> Any:
    """The corner of the exponential of a bidiagonal matrix. Resetting the diagonal stops errors from doubling."""
    count, squarings = len(nodes), math.frexp(spread)[1]
    diagonal, places = -nodes / 2.0**squarings, np.arange(count)
    table = np.zeros((count, *nodes.shape), nodes.dtype)
    for degree in range(count + 18, 0, -1):
        following, table = table[1:], diagonal[:, None] * table
        table[:-1] += following
        table /= degree
        table[places, places] += 1
    halving = 2.0 ** (places[:, None] - places)[..., None]
    for _ in range(squarings):
        table, diagonal = np.einsum("ikn,kjn->ijn", table, table) * halving, 2 * diagonal
        table[places, places] = np.exp(diagonal)
    return table[0, -1]


def _power(excess: Any, n: Any) -> Any:
    """(1 + excess)**n."""
    return np.where(excess > -1, np.exp(n * np.log1p(excess)), (1 + excess) ** n)


def _power_excess(excess: Any, n: Any) -> Any:
    """(1 + excess)**n - 1."""
    return np.where(excess > -1, np.expm1(n * np.log1p(excess)), (1 + excess) ** n - 1)


def _log_mix(theta: Any, p: Any, q: Any) -> Any:
    """log(q + p exp(theta)), where q = 1 - p."""
    excess = p * np.expm1(theta)
    return np.where(np.abs(excess) < 0.5, np.log1p(excess), np.logaddexp(np.log(q), np.log(p) + theta))


def _harmonic_gap(n: Any, u: Any, v: Any, gap: Any) -> Any:
    """The sum of ((1 + u)**j - (1 + v)**j) / j up to n, where gap = u - v, by Horner's rule twice."""
    value, slope, scratch = np.zeros((3, *np.broadcast(np.atleast_1d(n), u, v).shape))
    for j in range(int(np.max(n)), 0, -1):
        value += np.multiply(value, u, out=scratch)
        value += (j <= n) / j
        slope += np.multiply(slope, v, out=scratch)
        slope += value
    return np.where(gap == 0, 0.0, gap * np.where(np.isnan(slope), np.inf, slope))


def _homogeneous(degree: Any, logs: tuple[Any, ...]) -> Any:
    """The sum of all monomials of a degree in points with these logarithms: a corner of a bidiagonal matrix's power."""
    if np.any(degree > 2.0**62):
        raise ArithmeticError("a batch size is beyond the range of machine integers")
    wanted, *columns = np.broadcast_arrays(np.atleast_1d(degree + len(logs) - 1).astype(int), *logs)
    top, places = np.max(columns, axis=0), np.arange(len(logs))
    scaled = np.array(columns) - top
    table, points = np.eye(len(logs))[..., None] + np.zeros(len(top)), np.exp(scaled)
    for bit in range(int(wanted.max()).bit_length() - 1, -1, -1):
        table = np.einsum("ikn,kjn->ijn", table, table)
        further = table * points
        further[:, 1:] += table[:, :-1]
        table = np.where(wanted >> bit & 1, further, table)
        table[places, places] = np.exp((wanted >> bit) * scaled)
    return np.where(degree < 0, 0.0, table[0, -1] * np.exp(degree * top))


def _sum(term: Callable[..., Any], first: Any, last: Any, arguments: tuple[Any, ...]) -> Any:
    shape = np.broadcast(first, last, *arguments).shape
    total, count, step = np.zeros(shape), int(np.max(last - first)) + 1, max(1, 16384 // math.prod(shape))
    for start in range(0, count, step):
        j = first + np.arange(start, min(start + step, count), dtype=float).reshape(-1, *[1] * len(shape))
        total = total + np.where(j <= last, term(j, *arguments), 0.0).sum(axis=0)
    return total
