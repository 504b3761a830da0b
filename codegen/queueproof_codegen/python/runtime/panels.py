"""Cut ranges into panels that hide no kink, jump or spike. Each panel has an owner: its set of arguments."""

from collections.abc import Callable
from typing import Any

import numpy as np

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_FAR = 8.0**16  # an infinite range is followed this far
_MOST_PANELS = 2_000_000


def _panels(low: Any, high: Any, watched: Any, arguments: list[Any]) -> tuple[Any, Any, Any]:
    """Owners and ends of panels: of every scale from both ends, and cut as the three `watched` functions ask."""
    span = np.where(np.isinf(high), _FAR, high - low)
    rungs = 8.0 ** -np.arange(30 if np.isinf(high).any() else 14)
    edges = low[:, None] + span[:, None] * np.concatenate([[0], rungs[:0:-1], 1 - rungs[1:6], [1]])
    edges[:, -1] = np.where(np.isinf(high), edges[:, -1], high)
    panels = np.repeat(np.arange(len(low)), edges.shape[1] - 1), edges[:, :-1].ravel(), edges[:, 1:].ravel()
    lines, curves, peaks = watched[:3]
    for number in range(len(lines(low, *arguments)) if lines else 0):
        panels = _cut(*panels, *_on_a_line(lines, number, *panels, arguments))
    if curves:
        panels = _cut(*panels, *_crossings(curves, *panels, arguments))
    if peaks:
        panels = _cut(*panels, *_around_peaks(peaks, *panels, arguments))
    owner, left, right = panels
    return owner[left != right], left[left != right], right[left != right]


def _cut(owner: Any, left: Any, right: Any, owners: Any, places: Any) -> tuple[Any, Any, Any]:
    owner, left, right = np.append(owner, owners), np.append(left, places), np.append(right, places)
    order = np.lexsort((left, owner))
    return owner[order], left[order], right[np.lexsort((right, owner))]


def _on_a_line(lines: Any, number: int, owner: Any, left: Any, right: Any, arguments: list[Any]) -> tuple[Any, Any]:
    """`lines` gives, for a point, the lines whose zeros, or whole values if periodic, are kinks near it."""
    slope, intercept, periodic = lines((left + right) / 2, *(a[owner] for a in arguments))[number]
    least, most = np.sort([slope * left + intercept, slope * right + intercept], axis=0)
    first = np.floor(least) + 1 if periodic else np.zeros_like(least)
    cuts = np.nan_to_num(np.maximum(np.ceil(most) - first, 0) if periodic else (least < 0) & (most > 0))
    if cuts.sum() > _MOST_PANELS:
        raise ArithmeticError("an integrand has too many jumps")
    parent = np.repeat(np.arange(len(left)), cuts.astype(int))
    rank = np.arange(len(parent)) - np.searchsorted(parent, parent)
    slope, intercept = (np.broadcast_to(x, left.shape)[parent] for x in (slope, intercept))
    ends = np.sort([left[parent], right[parent]], axis=0)
    return owner[parent], np.clip((first[parent] + rank - intercept) / slope, *ends)


def _split(owner: Any, span: Any, parts: int) -> tuple[Any, Any]:
    if owner.size * parts > _MOST_PANELS:
        raise ArithmeticError("an integrand has too many jumps or spikes")
    edges = span[0][:, None] + (span[1] - span[0])[:, None] * np.linspace(0, 1, parts + 1)
    edges[:, -1] = span[1]
    return np.repeat(owner, parts), np.array([edges[:, :-1].ravel(), edges[:, 1:].ravel()])


def _crossings(curves: Any, owner: Any, left: Any, right: Any, arguments: list[Any]) -> tuple[Any, Any]:
    """Keep splitting what may hold a switch, down to the last bit. `curves` gives the span of each switch."""

    def sides(span: Any) -> Any:
        found = curves(span, *(a[owner] for a in arguments))
        return np.array([np.floor(values) if periodic else np.sign(values) for values, periodic in found])

    span, owners, places = np.sort([left, right], axis=0), [], []
    for depth in range(30):
        found, (width, size) = sides(span), (span[1] - span[0], np.abs(span).max(axis=0))
        kept = ((found[:, 0] != found[:, 1]) & ~np.isnan(found).all(axis=1)).any(axis=0)
        if kept.sum() > _MOST_PANELS / 64:  # a switch that only touches zero leaves more and more in doubt
            kept &= (width > 1e-7 * size) | (sides(span[[0, 0]]) != sides(span[[1, 1]]))[:, 0].any(axis=0)
        last = kept & ((width <= np.spacing(size)) | (depth == 29))
        owners.append(owner[last])
        places.append(span[1][last])
        if not (kept & ~last).any():
            break
        owner, span = _split(owner[kept & ~last], span[:, kept & ~last], 8)
    return np.concatenate(owners), np.concatenate(places)


def _around_peaks(peaks: Any, owner: Any, left: Any, right: Any, arguments: list[Any]) -> tuple[Any, Any]:
    """Split until, for each exponent in `peaks`, two nodes of the rule come near the most that it can be."""
    span, owners, places = np.sort([left, right], axis=0), [owner[:0]], [left[:0]]
    for _ in range(32):
        own = [a[owner] for a in arguments]
        nodes = span[0] + (span[1] - span[0]) * (1 + _NODES[:, None]) / 2
        top = np.array(peaks(span, *own))[:, 1]
        seen = np.sort(np.array(peaks(np.array([nodes, nodes]), *own))[:, 1], axis=1)[:, -2]
        hidden = ((top > -750) & (top - seen > 8 + 0.4 * np.maximum(-top, 0))).any(axis=0)
        hidden &= span[1] - span[0] > 64 * np.spacing(np.abs(span).max(axis=0))
        if not hidden.any():
            break
        owner, span = _split(owner[hidden], span[:, hidden], 4)
        owners.append(owner)
        places.append(span[0])
    return np.concatenate(owners), np.concatenate(places)


def _passes_over(humps: Any, first: Any, last: Any, arguments: Any) -> bool:
    """Whether, between two states, a peak rises far above its ends, or a switch may be crossed and crossed back."""
    ends = np.array([first, last], float)
    if not humps or np.all(np.abs(ends[1] - ends[0]) <= 1e-11 * np.abs(ends[1])):
        return False
    spans = np.stack([np.sort(ends, axis=0), ends[[0, 0]], ends[[1, 1]]], axis=-1)
    for values, kind in humps(*spans.swapaxes(0, 1), *arguments):
        if kind == 0:
            top, seen = values[1, 0], values[1, 1:].max()
            hidden = top > -750 and top - seen > 2 + 0.4 * max(-top, 0)
        else:
            sides = np.sign(values) if kind == 1 else np.floor(values)
            hidden = sides[0, 1] == sides[0, 2] and sides[0, 0] < sides[1, 0]
        if hidden:
            return True
    return False


def _lowest(function: Callable[..., Any], spans: Any, horizon: Any, arguments: tuple[Any, ...], beam: int = 256) -> Any:
    """The least value found up to the horizon, by splitting wherever its span reaches down to zero."""
    if all(np.size(a) == 1 for a in arguments):
        horizon = np.max(horizon)
    columns = [np.ravel(column) for column in np.broadcast_arrays(horizon, *arguments)]
    lowest = np.inf
    for start in range(0, columns[0].size, 256):
        last, *own = (column[start : start + 256] for column in columns)
        owner, span = np.arange(last.size), np.array([np.zeros(last.size), last])
        for _ in range(24 if spans else 4):
            given = [a[owner] for a in own]
            lowest = min(lowest, np.fmin.reduce(function(span, *given), axis=None, initial=np.inf))
            bound = spans(span, *given)[0] if spans else np.full(owner.size, -np.inf)
            doubtful = np.flatnonzero(~(bound >= 0))
            if lowest < 0 or not doubtful.size:
                break
            deepest = doubtful[np.lexsort((bound[doubtful], owner[doubtful]))]
            rank = np.arange(deepest.size) - np.searchsorted(owner[deepest], owner[deepest])
            owner, span = _split(owner[deepest[rank < beam]], span[:, deepest[rank < beam]], 8)
    return lowest
