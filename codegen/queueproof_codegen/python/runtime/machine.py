"""The same helpers for single numbers, compiled by Numba, and the loop over all cores."""

import math
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numba
import numpy as np

from queueproof_codegen.python.runtime.arrays import _numbers

_CHUNK = 1024
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which then stands in the lowest bits


def _jit(function: Any, **options: Any) -> Any:
    options |= {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder is writable, so each process compiles for itself
        return numba.njit(**options)(function)


def _inlined(function: Any) -> Any:
    return _jit(function, inline="always")


@cache
def _workers(process: int) -> ThreadPoolExecutor:
    """One pool for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS)


def _run(kernels: Sequence[Any], named: dict[str, Any]) -> Any:
    """`kernels` holds the function of single numbers and its loop."""
    if all(isinstance(value, (float, int)) for value in named.values()):
        result: Any = np.float64(kernels[0](*map(float, named.values())))
        failures = int(result != result)
    else:
        arrays, shape = _numbers(named)
        result = np.empty(shape)
        flat, size = result.reshape(-1), result.size
        columns = [
            np.full(_CHUNK, a.flat[0])
            if a.size == 1
            else np.require(a if a.shape == shape else np.broadcast_to(a, shape), requirements=["C", "W"]).reshape(-1)
            for a in arrays
        ]
        share = _CHUNK * max(4, -(-size // (_CHUNK * numba.config.NUMBA_NUM_THREADS)))
        others = [
            _workers(os.getpid()).submit(kernels[1], flat, first, min(first + share, size), *columns)
            for first in range(share, size, share)
        ]
        failures = kernels[1](flat, 0, min(share, size), *columns) + sum(job.result() for job in others)
        result = result[()]
    if failures:
        raise ArithmeticError("the value cannot be computed in double precision at these arguments")
    return result


@_inlined
def _chunk(column: Any, start: int) -> Any:
    """A constant is stored as one chunk of copies, so that every loop reads plain arrays."""
    return column[start if column.size > _CHUNK else 0 :]


@_inlined
def _quick_exp(x: float) -> float:
    """A polynomial, since a call to the C library would keep the loop from being vectorised."""
    clipped = -708.0 if x < -708.0 else 709.0 if x > 709.0 else x
    shifted = clipped * 1.4426950408889634 + _ROUNDER
    whole = shifted - _ROUNDER
    r = (clipped - whole * 0.6931471803691238) - whole * 1.9082149292705877e-10
    square = r * r
    even = (
        ((((square * (1 / 479001600) + 1 / 3628800) * square + 1 / 40320) * square + 1 / 720) * square) + 1 / 24
    ) * square
    odd = ((((square * (1 / 39916800) + 1 / 362880) * square + 1 / 5040) * square + 1 / 120) * square + 1 / 6) * square
    power = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    value = ((even + 0.5) * square + (odd * r + r) + 1.0) * power
    return float(0.0 if x < -708.0 else math.nan if x > 709.0 else value)


@_inlined
def _quick_wave(x: float, quarter_turns: int) -> float:
    """sin(x + quarter_turns pi/2)."""
    shifted = (x * 0.3183098861837907 + 0.5 * quarter_turns) + _ROUNDER
    turns = (shifted - _ROUNDER) - 0.5 * quarter_turns
    r = ((x - turns * 3.1415926534682512) - turns * 1.2154201012607932e-10) - turns * 4.044532497591901e-21
    square, series = r * r, 1 / 51090942171709440000.0
    series = (((series * square - 1 / 121645100408832000) * square + 1 / 355687428096000) * square) - 1 / 1307674368000
    series = (((series * square + 1 / 6227020800) * square - 1 / 39916800) * square + 1 / 362880) * square - 1 / 5040
    value = r + r * square * ((series * square + 1 / 120) * square - 1 / 6)
    return (-value if np.float64(shifted).view(np.int64) & 1 else value) if abs(x) < 1e6 else math.nan


@_jit
def _jit_convolution(t: float, rates: Any) -> Any:
    """exp(-r1 t) * ... * exp(-rm t), convolved. The series is about the largest node, so its terms are positive."""
    count, lowest, top, turning = len(rates), math.inf, -math.inf, 0.0
    for rate in rates:
        lowest, top, turning = min(lowest, rate.real * t), max(top, rate.real * t), max(turning, abs(rate.imag * t))
    spread = top - lowest + turning
    if count == 2 and turning == 0:
        return t * math.exp(-lowest) * (-math.expm1(-spread) / spread if spread > 0 else 1.0) + 0 * rates[0]
    if not (spread < 40 and turning < 1.5):
        return _jit_by_squaring(t, rates, lowest, spread) * t ** (count - 1) * math.exp(-lowest)
    monomials, weight = np.full(count, 1 + 0 * rates[0]), 1.0
    for degree in range(1, count):
        weight *= t / degree
    total = weight * monomials[0]
    for degree in range(1, int(13 + 9 * math.sqrt(spread) + spread)):
        below = 0 * rates[0]
        for i in range(count):
            below = monomials[i] = monomials[i] * (top - rates[i] * t) + below
        weight *= 1 / (degree + count - 1)
        total += weight * below
    return total * math.exp(-top)


@_jit
def _jit_by_squaring(t: float, rates: Any, lowest: float, spread: float) -> Any:
    """The corner of the exponential of a bidiagonal matrix. Resetting the diagonal stops errors from doubling."""
    count, squarings = len(rates), math.frexp(spread)[1]
    table, scale = np.full((count + 1, count), 0 * rates[0]), 0.5**squarings
    for degree in range(count + 18, 0, -1):
        for i in range(count):
            for j in range(i, count):
                table[i, j] = (i == j) + ((lowest - rates[i] * t) * scale * table[i, j] + table[i + 1, j]) * (
                    1 / degree
                )
    for _ in range(squarings):
        scale *= 2
        for i in range(count):
            for j in range(count - 1, i, -1):
                total = 0 * rates[0]
                for k in range(i, j + 1):
                    total += table[i, k] * table[k, j]
                table[i, j] = total * 0.5 ** (j - i)
            table[i, i] = np.exp((lowest - rates[i] * t) * scale)
    return table[0, count - 1]


@_jit
def _jit_power(excess: float, n: float) -> float:
    return math.exp(n * math.log1p(excess)) if excess > -1 else (1 + excess) ** n


@_jit
def _jit_power_excess(excess: float, n: float) -> float:
    return math.expm1(n * math.log1p(excess)) if excess > -1 else (1 + excess) ** n - 1


@_jit
def _jit_log_mix(theta: float, p: float, q: float) -> float:
    """log(q + p exp(theta)), where q = 1 - p."""
    excess = p * math.expm1(theta)
    return math.log1p(excess) if abs(excess) < 0.5 else np.logaddexp(math.log(q), math.log(p) + theta)


@_jit
def _jit_harmonic_gap(n: float, u: float, v: float, gap: float) -> float:
    """The sum of ((1 + u)**j - (1 + v)**j) / j up to n, where gap = u - v, by Horner's rule twice."""
    value = slope = 0.0
    for j in range(int(n), 0, -1):
        value = (value + 1 / j) + value * u
        slope = (slope + value) + slope * v
    return 0.0 if gap == 0 else gap * (slope if slope == slope else math.inf)


@_jit
def _jit_homogeneous(degree: float, logs: Any) -> float:
    """The sum of all monomials of a degree in points with these logarithms: a corner of a bidiagonal matrix's power."""
    if degree > 2.0**62:  # beyond the range of machine integers
        return math.nan
    count, top = len(logs), max(logs)
    wanted, table = int(degree) + count - 1, np.eye(count)
    for bit in range(math.frexp(wanted)[1] - 1, -1, -1):
        for i in range(count):
            for j in range(count - 1, i, -1):
                total = 0.0
                for k in range(i, j + 1):
                    total += table[i, k] * table[k, j]
                table[i, j] = total
            table[i, i] *= table[i, i]
            for j in range(count - 1, i if wanted >> bit & 1 else count, -1):
                table[i, j] = table[i, j] * math.exp(logs[j] - top) + table[i, j - 1]
            table[i, i] = math.exp((wanted >> bit) * (logs[i] - top))
    return table[0, count - 1] * math.exp(degree * top) if degree >= 0 else 0.0


@_inlined
def _jit_sum(term: Any, first: float, last: float, arguments: Any) -> float:
    total = 0.0
    for j in range(int(first), int(last) + 1):
        total += term(float(j), *arguments)
    return total


@_inlined
def _jit_lowest(function: Any, bend: float, horizon: float, arguments: Any) -> float:
    """The least value found, in steps too short for a dip below zero. `bend` bounds the second derivative."""
    time, lowest = 0.0, function(0.0, *arguments)
    value = lowest
    while time < horizon and lowest >= 0 and bend > 0:
        step = min(horizon - time, math.sqrt(8 * value / bend))
        ahead = function(time + step, *arguments)
        while ahead >= 0 and 8 * ahead < bend * step * step and step > 1e-9 / math.sqrt(bend):
            step /= 2
            ahead = function(time + step, *arguments)
        time, value, lowest = time + max(step, 1e-9 / math.sqrt(bend)), ahead, min(lowest, ahead)
    return lowest


@_inlined
def _jit_root(rising: Any, target: float, bound: float, arguments: Any) -> float:
    """Secants within a bracket. With x = u / (1 + u / bound), the logarithm is nearly straight in log u."""
    u, low, high, step, value, found = 1e-6, 0.0, math.inf, 1.0, 0.0, math.nan
    for count in range(300):
        before, value = value, math.log(rising(u / (1 + u / bound), *arguments) / target)
        value = value if value == value else math.inf
        low, high = (u, high) if value < 0 else (low, u)
        if abs(value) <= 4e-16 or (abs(step) <= 1e-14 and (abs(value) <= 1e-9 or high <= low * (1 + 1e-15))):
            found = u / (1 + u / bound)
            break
        slope = (value - before) / step if count else 1.0
        step = max(-40.0, min(40.0, -value / slope))
        if not (0 < slope < math.inf and low <= u * math.exp(step) <= high):
            step = -2.8 if low == 0 else 2.8 if high == math.inf else math.log(math.sqrt(low * high) / u)
        u *= math.exp(step)
    return found


@_jit
def _jit_recursion(weights: Any, scales: Any, values: Any, powers: Any) -> None:
    """k p(k) = sum of j c(j) p(k - j). Each number has its own power of 2, so none underflows."""
    for k in range(1, len(values)):
        first, offset, top, total = max(0, k - len(weights)), len(weights) - k, -(2**62), 0.0
        for i in range(first, k):
            top = max(top, scales[i + offset] + powers[i])
        for i in range(first, k):
            shift = max(scales[i + offset] + powers[i] - top + 1023, 0)
            total += weights[i + offset] * values[i] * np.int64(shift << 52).view(np.float64)
        values[k], shift = math.frexp(total / k)
        powers[k] = top + shift if total else -(2**60)
