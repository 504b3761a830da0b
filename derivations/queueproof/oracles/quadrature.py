"""Plain adaptive quadrature in doubles."""

from collections.abc import Callable

from scipy.integrate import quad


def integral(f: Callable[[float], float], low: float, high: float) -> float:
    return float(quad(f, low, high, epsabs=1e-13, epsrel=1e-12, limit=200)[0])
