"""Arguments, broadcasting and blocks."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

_BLOCK = 8192  # a block's temporaries stay in the processor's cache


def _numbers(named: dict[str, Any]) -> tuple[list[Any], tuple[int, ...]]:
    arrays = []
    for name, value in named.items():
        array = np.asarray(value)
        if array.dtype.kind not in "iufO":
            raise ValueError(f"{name} must be a real number, or an array of them")
        arrays.append(np.asarray(array, dtype=float))
    try:
        return arrays, np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in zip(named, arrays, strict=True))
        raise ValueError(f"the shapes do not broadcast: {shapes}") from None


def _evaluate(kernels: Sequence[Any], named: dict[str, Any], block: int = _BLOCK) -> Any:
    """`kernels` holds the careful form, then any quick one, which gives NaN where it loses digits."""
    arrays, shape = _numbers(named)
    result = np.empty(shape)
    flat = result.reshape(-1)
    columns: list[Any] = [
        a.reshape(-1) if a.shape == shape and a.flags.c_contiguous else np.broadcast_to(a, shape).flat for a in arrays
    ]
    constants = [a.flat[0] if a.size == 1 else None for a in arrays]

    def fill(kernel: Callable[..., Any], places: Any) -> None:
        flat[places] = kernel(*(c[places] if x is None else x for c, x in zip(columns, constants, strict=True)))

    with np.errstate(all="ignore"):
        for first in range(0, flat.size, 64 * block):
            last = min(first + 64 * block, flat.size)
            for start in range(first, last, block):
                fill(kernels[-1], slice(start, start + block))
            doubtful = first + np.flatnonzero(np.isnan(flat[first:last]))
            for start in range(0, doubtful.size * (len(kernels) - 1), block):
                fill(kernels[0], doubtful[start : start + block])
            if np.isnan(flat[doubtful]).any():
                raise ArithmeticError("the value cannot be computed in double precision at these arguments")
    return result[()]


def _by_time(transient: Callable[..., Any], steady: Callable[..., Any], t: Any, *others: Any) -> Any:
    settled = t == np.inf
    if not settled.any() or settled.all():
        return (steady if settled.any() else transient)(t, *others)
    values = np.empty(t.shape)
    for kernel, chosen in ((transient, ~settled), (steady, settled)):
        values[chosen] = kernel(*(x[chosen] if x.ndim else x for x in (t, *others)))
    return values


def _choose(table: dict[str, Any], parts: Sequence[str], of: Any, order: Any) -> Any:
    """`of` names nodes or states, or counts them from 1."""
    words = [] if of is None else str(of).split(",") if np.isscalar(of) else [str(word) for word in of]
    names = {**{str(number): part for number, part in enumerate(parts, 1)}, **{part: part for part in parts}}
    chosen = [names.get(word.strip(), word) for word in words]
    for candidate in (chosen, chosen[::-1]):
        key = " ".join([f"of={','.join(candidate)}"] * bool(words) + [f"order={order}"] * (order is not None))
        if key in table:
            return table[key]
    raise ValueError(f"{'order' if of is None and order else 'of'} is not allowed; the choices are {'; '.join(table)}")
