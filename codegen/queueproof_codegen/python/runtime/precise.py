"""The same helpers in mpmath, at its current precision plus guard digits."""

import threading
from collections.abc import Callable, Sequence
from itertools import accumulate, count, pairwise
from typing import Any

import mpmath
import numpy as np

from queueproof_codegen.python.runtime.panels import _FAR, _around_peaks, _crossings, _lowest, _passes_over

mp = mpmath.mp.clone()
_ONE_THREAD = threading.RLock()


def _precisely(kernels: Sequence[Any], named: dict[str, Any]) -> Any:
    """The module has its own precision, which its callers take turns to set; mpmath's global one is only read."""

    def number(name: str, value: Any) -> Any:
        try:
            value = value.item() if isinstance(value, np.generic | np.ndarray) else value
            if hasattr(value, "as_integer_ratio") and not isinstance(value, int | float) and abs(value) != np.inf:
                top, bottom = value.as_integer_ratio()
                return mp.mpf(top) / bottom
            return mp.mpf(float(value) if isinstance(value, np.floating) else value)
        except (TypeError, ValueError, OverflowError):
            raise ValueError(f"{name} must be a real number, or an array of them") from None

    def one(*values: Any) -> Any:
        with _ONE_THREAD, mp.workdps(mpmath.mp.dps + 25):
            result = mp.mpf(kernels[0](*map(number, named, values)))
        return mpmath.mpf(result)

    if not named:
        return one()
    return np.frompyfunc(one, len(named), 1)(*(np.array(value, dtype=object) for value in named.values()))


def _mp_convolution(t: Any, rates: tuple[Any, ...]) -> Any:
    """The sum of residues. Equal rates are moved apart by less than the precision, which is raised to match."""
    nudge = mp.ldexp(mp.pi, -mp.prec - 20)
    with mp.workprec((len(rates) + 1) * (mp.prec + 30)):
        nodes = [rate * t + i * nudge for i, rate in enumerate(rates)]
        terms = (mp.exp(-x) / mp.fprod(y - x for y in nodes if y is not x) for x in nodes)
        return t ** (len(rates) - 1) * mp.fsum(terms)


def _mp_power(excess: Any, n: Any) -> Any:
    return (1 + excess) ** n


def _mp_power_excess(excess: Any, n: Any) -> Any:
    return mp.expm1(n * mp.log1p(excess)) if excess > -1 else (1 + excess) ** n - 1


def _mp_log_mix(theta: Any, p: Any, q: Any) -> Any:
    return mp.log1p(p * mp.expm1(theta)) if p * mp.expm1(theta) > -0.5 else mp.log(q + p * mp.exp(theta))


def _mp_harmonic_gap(n: Any, u: Any, v: Any, gap: Any) -> Any:
    value = slope = mp.zero
    for j in range(int(n), 0, -1):
        value = value * (1 + u) + mp.one / j
        slope = slope * (1 + v) + value
    return gap * slope


def _mp_homogeneous(degree: Any, logs: tuple[Any, ...]) -> Any:
    sums, points = [mp.one] * len(logs), [mp.exp(own) for own in logs]
    for _ in range(int(degree)):
        sums = list(accumulate(total * point for total, point in zip(sums, points, strict=True)))
    return sums[-1] * (degree >= 0)


def _mp_sum(term: Callable[..., Any], first: Any, last: Any, arguments: tuple[Any, ...]) -> Any:
    return mp.fsum(term(mp.mpf(j), *arguments) for j in range(int(first), int(last) + 1))


def _mp_lowest(function: Callable[..., Any], spans: Any, horizon: Any, arguments: tuple[Any, ...]) -> Any:
    def values(times: Any, *_: Any) -> Any:
        return np.array([float(function(mp.mpf(time), *arguments)) for time in times.ravel()])

    with np.errstate(all="ignore"):
        return _lowest(values, spans, float(horizon), tuple(map(float, arguments)), 8)


def _mp_places(find: Any, spans: Any, edges: list[Any], arguments: tuple[Any, ...]) -> list[Any]:
    """Found in floats."""
    ends, own = np.minimum(np.array(edges, float), _FAR), [np.array([float(x)]) for x in arguments]
    with np.errstate(all="ignore"):
        return list(map(mp.mpf, find(spans, np.zeros(len(ends) - 1, int), ends[:-1], ends[1:], own)[1]))


def _mp_crossing(values: Any, near: Any, arguments: tuple[Any, ...]) -> Any:
    def sides(x: Any) -> list[Any]:
        return [mp.floor(value) if periodic else mp.sign(value) for value, periodic in values(x, *arguments)]

    for reach in (1e-15, 1e-13, 1e-11):
        low, high = near - reach * (abs(near) + 1), near + reach * (abs(near) + 1)
        if (first := sides(low)) != sides(high):
            for _ in range(mp.prec - 30):
                low, high = ((low + high) / 2, high) if sides((low + high) / 2) == first else (low, (low + high) / 2)
            return low
    return near


def _mp_edges(low: Any, high: Any, watched: Any, arguments: tuple[Any, ...]) -> list[Any]:
    lines, curves, peaks, values = watched
    edges = [low, *(low + mp.mpf(16) ** j for j in range(-4, 5) if low + 16**j < high), high]
    for number in range(len(lines(mp.mpf(low), *arguments)) if lines else 0):
        for left, right in pairwise(list(edges)):
            slope, intercept, periodic = lines(min(mp.mpf(left + right) / 2, 2 * left + 1), *arguments)[number]
            least, most = sorted(slope * end + intercept for end in (left, right))
            levels = range(int(mp.floor(least)) + 1, int(mp.ceil(most))) if periodic else [0] * (least < 0 < most)
            edges += [(mp.mpf(level) - intercept) / slope for level in levels]
        edges.sort()
    if curves:
        places = {_mp_crossing(values, near, arguments) for near in _mp_places(_crossings, curves, edges, arguments)}
        edges = sorted([*edges, *(place for place in places if low < place < high)])
    places = set(_mp_places(_around_peaks, peaks, edges, arguments) if peaks else ())
    return sorted([*edges, *(place for place in places if low < place < high)])


def _mp_integral(integrand: Callable[..., Any], low: Any, high: Any, watched: Any, arguments: tuple[Any, ...]) -> Any:
    """Panels are halved until mpmath's own estimate of the error is small beside the whole."""
    panels = list(pairwise(_mp_edges(low, high, watched, arguments)))
    with mp.workdps(8):
        scale = mp.fsum(abs(mp.quad(lambda x: integrand(x, *arguments), panel)) for panel in panels) or mp.one
    total = mp.zero
    for _ in range(20_000):
        if not panels:
            return total * scale
        left, right = panels.pop()
        value, error = mp.quad(lambda x: integrand(x, *arguments) / scale, [left, right], error=True, maxdegree=6)
        if error < mp.eps * 10**18:
            total += value
        else:
            middle = mp.mpf(left + right) / 2 if mp.isfinite(right) else 16 * left
            panels += [(left, middle), (middle, right)]
    raise ArithmeticError("an integral does not settle at these arguments; it may be infinite")


def _mp_root(rising: Callable[..., Any], target: Any, bound: Any, arguments: tuple[Any, ...]) -> Any:
    def place(y: Any) -> Any:
        return mp.exp(y) / (1 + mp.exp(y) / bound)

    low, high = mp.mpf(-2 * mp.prec), mp.mpf(mp.prec) / 2
    for _ in range(mp.prec + 8):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(place(middle), *arguments) < target else (low, middle)
    return place(low)


def _mp_flow(system: Callable[..., Any], t: Any, arguments: tuple[Any, ...]) -> Any:
    entries, start, weights = system(*arguments)
    matrix = mp.zeros(len(start))
    for i, j, entry in entries:
        matrix[i, j] = entry * t
    return (mp.matrix(list(weights)).T * mp.expm(matrix) * mp.matrix(list(start)))[0]


def _mp_trajectory(parts: tuple[Any, ...], _: Any, t: Any, watched: Any, arguments: tuple[Any, ...]) -> Any:
    (slopes, start, value, corners, humps), (lines, curves, peaks) = parts, watched[:3]
    if lines or curves or corners or mp.isinf(t) or (peaks and _mp_places(_around_peaks, peaks, [0, t], arguments)):
        raise ValueError("t: mpmath integrates these equations only to a finite time, and without kinks or spikes")
    path = mp.odefun(
        lambda s, x: list(slopes(s, *x, *arguments)), 0, list(map(mp.mpf, start(*arguments))), mp.eps * 10**20
    )
    states, own = [path(t * j / 64) for j in range(65 if humps else 0)], [float(x) for x in arguments]
    with np.errstate(all="ignore"):
        if any(_passes_over(humps, first, last, own) for first, last in zip(states, states[1:], strict=False)):
            raise ValueError("t: mpmath cannot follow these equations over a spike in the state")
    return value(*path(t), *arguments)


def _mp_inverse(transform: Callable[..., Any], x: Any, arguments: tuple[Any, ...]) -> Any:
    return mp.invertlaplace(lambda s: transform(s, *arguments), x, method="talbot")


def _mp_survivors(j: int, weight: Any, n: Any, p: Any, q: Any) -> Any:
    return weight * mp.binomial(n, j) * mp.power(p, j) * mp.power(q, n - j) if j <= n else mp.zero


def _mp_harmonic_survivors(j: int, weight: Any, n: Any, p: Any, q: Any) -> Any:
    return weight / j * mp.fsum(_mp_survivors(i, 1, n, p, q) for i in range(int(j))) if j <= n else mp.zero


def _mp_ratio_clusters(j: int, first: Any, a: Any, b: Any) -> Any:
    return first * mp.fprod(a + mp.mpf(b) / i for i in range(2, int(j) + 1))


def _mp_aged(rate: Callable[..., Any], j: int, horizon: Any, watched: Any, arguments: tuple[Any, ...]) -> Any:
    return _mp_integral(lambda x, *own: rate(x, j, *own), 0, horizon, watched, arguments)


def _mp_distribution(question: str, asked: Any, law: Any, arguments: tuple[Any, ...]) -> Any:
    """Panjer's recursion, with a binomial count added. A small tail is taken again at a higher precision."""
    _, largest, total, (n, p, q) = law(1, *arguments)
    values, weights, below = [mp.exp(-total)], [], mp.zero
    for k in count():
        chance = mp.fsum(_mp_survivors(j, 1, n, p, q) * values[k - j] for j in range(int(min(n, k)) + 1))
        below += chance
        if below >= asked if question == "quantile" else k == asked:
            break
        weights += [(k + 1) * law(k + 1, *arguments)[0]] if k < largest else []
        values.append(mp.fdot(weights, values[: -len(weights) - 1 : -1]) / (k + 1))
    if question == "tail" and 1 - below < 1e-5 and total and 1 - below < mp.sqrt(mp.eps) * 1e15 and mp.prec < 8_000:
        with mp.workprec(2 * mp.prec):
            return _mp_distribution(question, asked, law, arguments)
    return {"pmf": chance, "log_pmf": mp.log(chance), "cdf": below, "tail": 1 - below, "quantile": k}[question]
