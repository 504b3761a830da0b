"""Roots and differential equations, on arrays."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import DOP853

from queueproof_codegen.python.runtime.quadrature import _panels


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


def _trajectory(slopes: Any, start: Any, value: Any, t: Any, switches: Any, arguments: tuple[Any, ...]) -> Any:
    """`value` of the solution at t, by Runge-Kutta steps of order 8 between the kinks."""

    def one(t: Any, *own: Any) -> Any:
        state, steps = np.hstack(start(*own)).astype(float), 0
        _, lefts, rights = _panels(np.zeros(1), np.array([t]), switches, [np.array([x]) for x in own])
        for left, right in zip(lefts, rights, strict=True):
            inside, before = (np.nextafter(left, right), np.nextafter(right, left)), state
            solver = DOP853(
                lambda s, x, inside=inside: np.hstack(slopes(np.clip(s, *inside), *x, *own)),
                *(left, state, right),
                rtol=2.3e-14,
                atol=1e-18 * np.abs(state).max() + 1e-150,
            )
            while solver.status == "running" and steps < 50_000:
                solver.step()
                steps += 1
            if solver.status != "finished":
                raise ArithmeticError("the differential equations blow up or are too stiff at these arguments")
            state = solver.y
            if np.isinf(t) and left > 1 and np.abs(state - before).max() <= 1e-14 * np.abs(state).max():
                break
        return np.ravel(value(*state, *own))[0]

    return _each(one, t, *arguments)
