"""Adaptive Gauss quadrature for many sets of arguments at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from queueproof_codegen.python.runtime.panels import _FAR, _NODES, _WEIGHTS, _panels


def _adaptive(function: Callable[..., Any], count: int, owner: Any, left: Any, right: Any) -> Any:
    """`function(x, owner)` may add an axis at the end; each of its entries meets the tolerance."""

    def rule(owner: Any, left: Any, right: Any) -> Any:
        half = (right - left)[:, None] / 2
        values = np.atleast_3d(function(left[:, None] + half * (1 + _NODES), owner[:, None]))
        return np.einsum("pnk,n->pk", values, _WEIGHTS) * half

    coarse = rule(owner, left, right)
    total, size = np.zeros((2, count, coarse.shape[1]), coarse.dtype)
    for _ in range(400):
        middle = (left + right) / 2
        halves = rule(owner, left, middle), rule(owner, middle, right)
        fine, scale = halves[0] + halves[1], size.copy()
        if np.any(np.isinf(fine) & np.isfinite(coarse)):  # halving has run into a singular place
            break
        np.add.at(scale, owner, np.abs(fine))
        unsettled = (np.abs(fine - coarse) > 3e-14 * scale[owner] + 1e-305).any(axis=1)
        np.add.at(total, owner[~unsettled], fine[~unsettled])
        np.add.at(size, owner[~unsettled], np.abs(fine[~unsettled]))
        if not unsettled.any():
            return total
        if unsettled.sum() * fine.shape[1] > 4e6:
            break
        owner, coarse = np.tile(owner[unsettled], 2), np.concatenate([half[unsettled] for half in halves])
        left, right = np.append(left[unsettled], middle[unsettled]), np.append(middle[unsettled], right[unsettled])
    raise ArithmeticError("an integral does not settle at these arguments; it may be infinite")


def _integral(integrand: Callable[..., Any], low: Any, high: Any, watched: Any, arguments: tuple[Any, ...]) -> Any:
    columns = np.broadcast_arrays(low, high, *arguments)
    total = np.zeros(columns[0].shape)
    for start in range(0, total.size, 64):
        first, last, *own = (column.flat[start : start + 64] for column in columns)

        def values(x: Any, owner: Any, own: list[Any] = own) -> Any:
            return integrand(x, *(a[owner] for a in own)) + np.zeros_like(x)

        found = _adaptive(values, len(first), *_panels(first, last, watched, own))[:, 0]
        endless = np.flatnonzero(np.isinf(last))
        rest = _FAR * values(np.full((len(endless), 1), _FAR), endless[:, None])[:, 0] if len(endless) else 0
        if np.any(np.abs(rest) > 1e-13 * np.abs(found[endless])):
            raise ArithmeticError("an integral to infinity converges too slowly, or not at all")
        total.flat[start : start + 64] = found
    return total
