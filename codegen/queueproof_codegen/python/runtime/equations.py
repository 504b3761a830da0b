"""Roots and differential equations, on arrays."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import DOP853

from queueproof_codegen.python.runtime.panels import _panels, _passes_over

_COARSEST_FLOOR, _FINEST_FLOOR = 1e-150, 1e-300  # of the absolute tolerance


def _root(rising: Callable[..., Any], target: Any, bound: Any, arguments: tuple[Any, ...]) -> Any:
    """Where a function that rises from 0 meets the target, below the bound.

    With x = u / (1 + u / bound), its logarithm is nearly straight in log u, so secants converge in a few steps.
    """

    def gap(u: Any) -> Any:
        found = np.log(rising(u / (1 + u / bound), *arguments) / target)
        return np.where(np.isnan(found), np.inf, found)

    u = 1e-6 * np.exp(-np.clip(gap(np.float64(1e-6)), -60, 60)) + np.zeros(np.broadcast(target, *arguments).shape)
    low, high, slope, value = np.array(0.0), np.array(np.inf), np.array(1.0), gap(u)
    active = np.abs(value) > 4e-16
    for _ in range(300):
        if not active.any():
            return u / (1 + u / bound)
        low, high = np.where(value < 0, u, low), np.where(value > 0, u, high)
        step = np.clip(-value / slope, -20, 20)
        trial = u * np.exp(step)
        lost = active & ~((trial >= low) & (trial <= high))
        if lost.any():
            halfway = np.where(low == 0, high / 16, np.where(np.isinf(high), low * 16, np.sqrt(low * high)))
            trial = np.where(lost, halfway, trial)
            step = np.where(lost, np.log(trial / u), step)
        u, before = np.where(active, trial, u), value
        value = gap(u)
        slope = (value - before) / step
        slope = np.where((slope > 0) & (slope < np.inf), slope, np.nan)
        active &= (np.abs(value) > 4e-16) & (
            (np.abs(step) > 1e-14) | ((np.abs(value) > 1e-9) & (high > low * (1 + 1e-15)))
        )
    raise ArithmeticError("a rate equation has no root that can be found at these arguments")


def _each(function: Callable[..., Any], *columns: Any) -> Any:
    return np.vectorize(lambda *values: function(*map(np.float64, values)), otypes=[float])(*columns)


def _flow(system: Callable[..., Any], t: Any, arguments: tuple[Any, ...]) -> Any:
    """weights . exp(A t) start, by squaring in the widest float, whose spare digits absorb the doubling of errors."""

    def one(t: Any, *own: Any) -> Any:
        entries, start, weights = system(*map(np.longdouble, own))
        matrix = np.zeros((len(start), len(start)), np.longdouble)
        for i, j, entry in entries:
            matrix[int(i), int(j)] = np.ravel(entry)[0] * np.longdouble(t)
        squarings = max(0, math.frexp(np.abs(matrix).sum(axis=1).max())[1] + 2)
        matrix, identity = matrix / np.longdouble(2) ** squarings, np.eye(len(start), dtype=np.longdouble)
        power = identity
        for degree in range(16 + min(len(start), 14), 1, -1):
            power = identity + matrix @ power / degree
        change = matrix @ power  # kept apart from the identity while it is small beside it
        while squarings and np.abs(np.diagonal(change)).max() < 0.5:
            change, squarings = 2 * change + change @ change, squarings - 1
        power = identity + change
        for _ in range(squarings):
            power = power @ power
        return np.hstack(weights) @ power @ np.hstack(start)

    return _each(one, t, *arguments)


def _trajectory(parts: tuple[Any, ...], smooth: Any, t: Any, watched: Any, arguments: tuple[Any, ...]) -> Any:
    """A value of the solution at t, by Runge-Kutta steps of order 8 between the switches in time and in the state.

    The first `smooth` slopes are a drift with a Gaussian limit, which needs them to have a derivative on the path.
    """
    slopes, start, value, corners, humps = parts

    def one(t: Any, *own: Any) -> Any:
        """A value far below the states on the way is lost in their tolerance, and needs a run with none."""
        found, largest = run(t, own, _COARSEST_FLOOR)
        return found if abs(found) >= 1e-6 * largest else run(t, own, _FINEST_FLOOR)[0]

    def run(t: Any, own: Any, floor: float) -> tuple[Any, Any]:
        state, steps, largest = np.hstack(start(*own)).astype(float), iter(range(50_000)), 0.0
        # A small state may grow to matter.
        smallest = np.abs(state[state != 0]).min(initial=np.inf) if floor > _FINEST_FLOOR else 0
        _, lefts, rights = _panels(np.zeros(1), np.array([t]), watched, [np.array([x]) for x in own])
        for left, right in zip(lefts, rights, strict=True):
            inside, before = (np.nextafter(left, right), np.nextafter(right, left)), state

            def field(s: Any, x: Any, inside: Any = inside) -> Any:
                return np.hstack(slopes(np.clip(s, *inside), *x, *own))

            def sides(s: Any, x: Any, inside: Any = inside) -> Any:
                return _sides(corners(np.clip(s, *inside), *x, *own) if corners else ())

            longest = (right - left) / 4 if watched[2] else np.inf
            watches = sides, lambda first, last: _passes_over(humps, first, last, own)
            state = _followed(field, watches, int(smooth), (left, state, right), (longest, smallest, floor), steps)
            state = np.where(np.abs(state) < 1e3 * floor, 0, state)
            largest = max(largest, min(smallest, np.abs(state).max()))
            scale = max(np.abs(state).max(), 1e-6 * largest) if floor > _FINEST_FLOOR else np.abs(state)
            if np.isinf(t) and left > 1 and np.all(np.abs(state - before) <= 1e-14 * scale):
                break
        else:
            if np.isinf(t):
                raise ArithmeticError("the differential equations are not seen to settle at these arguments")
        if smooth and t > 0 and np.any(sides(right, state) % 2 == 0):
            raise ArithmeticError("the fluid path is on a kink of its drift, where the limit need not be Gaussian")
        return np.ravel(value(*state, *own))[0], largest

    return _each(one, t, *arguments)


def _sides(corners: Any) -> Any:
    """An odd number for each stretch between switches, and an even one within rounding of a switch."""
    found = []
    for value, size, periodic in corners:
        nearest = np.round(value) if periodic else 0
        found.append(2 * nearest + (np.sign(value - nearest) if abs(value - nearest) > 1e-12 * size else 0))
    return np.ravel(found)


def _followed(field: Any, watches: Any, smooth: int, task: tuple[Any, Any, Any], scales: Any, steps: Any) -> Any:
    """A step that passes a switch in the state is taken again, to the place where it does; over a hump, shorter."""
    (sides, passes_over), shorter = watches, None
    (time, state, end), stop, (longest, smallest, floor) = task, task[2], scales
    while time < end:
        tolerance = 1e-18 * min(smallest, np.abs(state).max()) + np.where(state == 0, _COARSEST_FLOOR, floor)
        solver = DOP853(field, time, state, stop, first_step=shorter, max_step=longest, rtol=2.3e-14, atol=tolerance)
        aimed, stop, first, shorter = stop < end, end, sides(time, state), None
        while solver.status == "running":
            solver.step()
            if solver.status == "failed" or next(steps, None) is None:
                raise ArithmeticError("the differential equations blow up or are too stiff at these arguments")
            if passes_over(state, solver.y):
                stop, shorter = solver.t_bound, solver.step_size / 4
                break
            now = sides(solver.t, solver.y)
            resting = np.any((now % 2 == 0) & (now == sides(solver.t_old, state)))
            if smooth and resting and solver.step_size > 1e-6 * solver.t:
                raise ArithmeticError("the fluid path rests on a kink of its drift, where the limit is not Gaussian")
            if not aimed and np.any((now != first) & (now % 2 == 1) & (first % 2 == 1)):
                stop = _first_switch(field, sides, smooth, solver, first)
                break
            time, state, first = solver.t, solver.y, np.where(now % 2 == 1, now, first)
    return state


def _first_switch(field: Any, sides: Any, smooth: int, solver: Any, first: Any) -> Any:
    path, low, high = solver.dense_output(), solver.t_old, solver.t
    while low < (middle := (low + high) / 2) < high:
        now = sides(middle, path(middle))
        low, high = (low, middle) if np.any((now != first) & (now % 2 == 1) & (first % 2 == 1)) else (middle, high)
    state, instant = path(high), 1e-8 * max(high, solver.step_size)
    before, after = (field(high + s, state + s * field(high, state))[:smooth] for s in (-instant, instant))
    if smooth and np.abs(after - before).max() > 1e-5 * np.abs([before, after]).max():
        raise ArithmeticError("the drift jumps on the fluid path, so the Gaussian limit does not hold")
    return high
