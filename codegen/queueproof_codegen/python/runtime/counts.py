"""Compound Poisson laws. Rates and probabilities are kept as logarithms, in the widest float."""

from collections.abc import Callable
from typing import Any

import numpy as np

from queueproof_codegen.python.runtime.panels import _panels
from queueproof_codegen.python.runtime.quadrature import _adaptive

_WIDE = np.longdouble
_MAX_COUNT = 3_000_000


def _log_binomial(count: int, n: Any, p: Any, q: Any) -> Any:
    """log P(0), ..., log P(count), on a last axis. The smaller of p and q = 1 - p is the accurate one."""
    j = np.arange(count + 1, dtype=_WIDE)
    p, q = (np.asarray(x, _WIDE)[..., None] for x in (p, q))
    log_p, log_q = np.where(p < q, np.log(p), np.log1p(-q)), np.where(p < q, np.log1p(-p), np.log(q))
    ways = np.append(0, np.cumsum(np.log(np.maximum(np.ravel(n)[0] - j[:-1], 0) / j[1:])))
    return ways + np.where(j > 0, j * log_p, 0) + np.where(j < np.ravel(n)[0], (np.ravel(n)[0] - j) * log_q, 0)


def _survivors(count: int, weight: Any, n: Any, p: Any, q: Any) -> Any:
    return np.log(np.maximum(np.asarray(weight, _WIDE), 0))[..., None] + _log_binomial(count, n, p, q)[..., 1:]


def _harmonic_survivors(count: int, weight: Any, n: Any, p: Any, q: Any) -> Any:
    j = np.arange(1, count + 1, dtype=_WIDE)
    return np.where(j <= n, np.log(weight / j) + np.logaddexp.accumulate(_log_binomial(count - 1, n, p, q)), -np.inf)


def _ratio_clusters(count: int, first: Any, a: Any, b: Any) -> Any:
    first, a, b = (np.asarray(x, _WIDE)[..., None] for x in np.broadcast_arrays(first, a, b))
    return np.cumsum(np.log(np.maximum(np.concatenate([first, a + b / np.arange(2, count + 1)], -1), 0)), -1)


def _aged(rates: Callable[..., Any], count: int, horizon: Any, watched: Any, arguments: tuple[Any, ...]) -> Any:
    """Clusters integrated over their age, scaled so that the rarest keep their digits."""
    columns = [np.atleast_1d(x) for x in arguments]
    owner, left, right = _panels(np.zeros(1), np.atleast_1d(horizon), watched, columns)
    if not owner.size:
        return np.full(count, -np.inf, _WIDE)

    def logs(x: Any) -> Any:
        return np.broadcast_to(rates(x, count, *arguments), (*x.shape, count))

    peak = logs((left + (right - left) * np.array([[0.01], [0.5], [0.99]])).ravel()).max(axis=0)
    peak = np.where(np.isfinite(peak), peak, 0)
    total = _adaptive(lambda x, _: np.exp(logs(x) - peak), 1, owner, left, right)[0]
    return peak + np.log(total)


def _recursion(weights: Any, scales: Any, values: Any, powers: Any) -> None:
    """k p(k) = sum of j c(j) p(k - j). Each number has its own power of 2, so none underflows."""
    for k in range(1, len(values)):
        first = max(0, k - len(weights))
        exponents = scales[first - k :] + powers[first:k]
        top = exponents.max()
        total = np.ldexp(weights[first - k :] * values[first:k], np.maximum(exponents - top, -2000)).sum()
        values[k], shift = np.frexp(total / k)
        powers[k] = top + shift if total else -(2**60)


def _compound_table(rates: Any, total: Any, last: int, recursion: Callable[..., None]) -> Any:
    """Without a total the rates themselves are summed, which keeps their rounding from growing with the mean."""
    sizes, log_two = np.arange(1, len(rates) + 1, dtype=_WIDE), np.log(_WIDE(2))
    logs = np.log(sizes) + rates
    scales = np.where(np.isfinite(logs), np.floor(logs / log_two), -(2**60))
    weights = np.exp(logs - scales * log_two).astype(float)
    total = np.sum(weights * np.exp2(scales) / sizes) if total is None else np.ravel(total)[0]
    values, powers = np.ones(last + 1), np.zeros(last + 1, np.int64)
    recursion(weights[::-1].copy(), scales[::-1].astype(np.int64), values, powers)
    return np.log(values.astype(_WIDE)) + powers * log_two - total


def _log_probabilities(law: Callable[..., Any], last: int, arguments: Any, recursion: Callable[..., None]) -> Any:
    if last > _MAX_COUNT:
        raise ValueError(f"k is too large: distributions are computed for counts up to {_MAX_COUNT:,}")
    count = 32
    while True:
        rates, largest, total, (n, p, q) = law(count, *arguments)
        if _MAX_COUNT < largest < np.inf:
            raise ValueError(f"batches are too large: distributions are computed for sizes up to {_MAX_COUNT:,}")
        if count < largest < np.inf:
            count = int(largest)
            continue
        table = _compound_table(
            rates, None if count >= largest or rates[-1] < rates.max() - 60 else total, last, recursion
        )
        # Larger clusters are left out once the largest kept adds nothing to the last probability.
        if count >= min(largest, last) or rates[-1] + table[last - count] <= table[last] - 50:
            break
        count *= 4
    mixed = np.full(last + 1, -np.inf, _WIDE)
    for j, log_chance in enumerate(_log_binomial(min(int(n), last), n, p, q).ravel()):
        mixed[j:] = np.logaddexp(mixed[j:], log_chance + table[: last + 1 - j])
    return mixed, int(largest) if np.isfinite(largest) else 64


def _answers(question: str, asked: Any, table_to: Callable[[int], Any]) -> Any:
    last = 64 if question == "quantile" else int(asked.max())
    while True:
        table, stride = table_to(last)
        if question in ("pmf", "log_pmf"):
            return np.exp(table[asked.astype(int)]) if question == "pmf" else table[asked.astype(int)]
        below = np.cumsum(np.exp(table))
        if question == "cdf":
            return np.minimum(below[asked.astype(int)], 1)
        if question == "tail" and below[int(asked.max())] < 0.9:
            return 1 - below[asked.astype(int)]
        if question == "quantile" and below[-1] >= asked.max() and asked.max() < 0.999:
            return np.searchsorted(below, asked)
        # Small tails are summed from the far end, once the table reaches far enough.
        above = np.append(np.logaddexp.accumulate(table[:0:-1])[::-1], -np.inf)
        wanted = above[asked.astype(int)] if question == "tail" else np.log1p(-asked)
        room = last - (int(asked.max()) if question == "tail" else 0) > 2 * stride
        if room and below[-1] > 0.5 and above[-stride - 1] <= wanted.min() - 40:
            return np.exp(wanted) if question == "tail" else np.searchsorted(-above, -wanted)
        last += last // 2 + 2 * stride + 64


def _distribution(question: str, asked: Any, law: Any, arguments: tuple[Any, ...], recursion: Any) -> Any:
    """One table serves all the counts or levels that share their other arguments."""
    asked, *columns = np.broadcast_arrays(np.atleast_1d(asked), *arguments)
    varying = [column for column, x in zip(columns, arguments, strict=True) if np.ndim(x)]
    groups = np.unique(varying, axis=1, return_inverse=True)[1].ravel() if varying else np.zeros(len(asked), int)
    order, values = np.argsort(groups, kind="stable"), np.empty(len(asked))
    for places in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        own = [column[places[0]] for column in columns]
        values[places] = _answers(
            question,
            asked[places],
            lambda last, own=own: _log_probabilities(law, last, own, recursion),  # type: ignore[misc]
        )
    return values
