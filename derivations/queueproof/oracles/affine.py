"""An affine process with continuous states, by numerical integration of its forward and backward equations."""

from collections.abc import Sequence

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

from queueproof.models.base import T
from queueproof.models.processes import JumpProcess
from queueproof.oracles.floats import Array

_TOLERANCES = {"rtol": 1e-12, "atol": 1e-14}


def _line(expr: sp.Expr, states: Sequence[sp.Symbol]) -> list[sp.Expr]:
    return [expr.xreplace(dict.fromkeys(states, 0)), *(expr.diff(x) for x in states)]


def _start(process: JumpProcess) -> Array:
    ((_, start),) = process.starts
    return np.array([1, *start], dtype=float)


def product_moments(process: JumpProcess, t: float, lag: float = 0.0) -> Array:
    """E[Y(t) Y(t + lag)'] for Y = (1, states)."""
    size = len(process.states) + 1
    drift, squares = np.zeros((size, size)), np.zeros((size, size, size))
    for x, speed in process.drift:
        drift[1 + process.states.index(x)] += np.array(_line(speed, process.states), dtype=float)
    for transition in process.transitions:
        rate = np.array(_line(transition.rate, process.states), dtype=float)
        jump = [sp.S.Zero, *(sp.S(dict(transition.jump).get(x, 0)) for x in process.states)]
        drift += np.outer([float(transition.expect(a)) for a in jump], rate)
        squares += np.array([[float(transition.expect(a * b)) for a in jump] for b in jump])[..., None] * rate

    def slope(_: float, flat: Array, both: bool) -> Array:
        moments = flat.reshape(size, size)
        return (moments @ drift.T + both * (drift @ moments + squares @ moments[0])).ravel()

    flat = np.outer(_start(process), _start(process)).ravel()
    for span, both in ((t, True), (lag, False)):
        flat = solve_ivp(slope, (0, span), flat, "DOP853", args=(both,), **_TOLERANCES).y[:, -1]
    return flat.reshape(size, size)


def lagged_covariances(process: JumpProcess, t: float, lag: float = 0.0) -> Array:
    moments = product_moments(process, t, lag)
    return moments[1:, 1:] - np.outer(moments[1:, 0], moments[0, 1:])


def log_mgf(process: JumpProcess, thetas: Sequence[float], t: float, reward: sp.Expr = sp.S.Zero) -> float:
    """log E exp(thetas . X(t) + the integral of `reward`), where that is affine in the states."""
    symbols = sp.symbols(f"theta:{len(thetas)}", cls=sp.Dummy)
    theta = dict(zip(process.states, symbols, strict=True))
    growth = reward + sp.Add(*(theta[x] * speed for x, speed in process.drift))
    for transition in process.transitions:
        exponent = sp.Add(*(theta[x] * change for x, change in transition.jump))
        fixed = exponent.xreplace({size: 0 for size, _ in transition.draws})
        drawn = sp.Mul(*(law.mgf(exponent.diff(size)) for size, law in transition.draws))
        growth += transition.rate * (drawn * sp.exp(fixed) - 1)
    field = sp.lambdify([T, *symbols], _line(growth, process.states), "math", dummify=True)
    path = solve_ivp(lambda age, y: field(t - age, *y[1:]), (0, t), [0, *thetas], "DOP853", **_TOLERANCES)
    return float(path.y[:, -1] @ _start(process))
