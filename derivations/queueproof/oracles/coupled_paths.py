"""Sample paths of ever larger batches, coupled through the same arrivals and service times."""

import numpy as np
import sympy as sp

from queueproof.models.base import T
from queueproof.models.laws import AGE, Law
from queueproof.oracles.floats import vectorised
from queueproof.oracles.simulation.draws import sampler

_SCALES = np.array([40, 160, 640, 2_560])
_PATHS, _BATCHES, _HORIZON = 150, 3, 2.0
EXPONENT_ERROR = 0.06  # about four standard errors


def convergence_exponent(service: Law, response: sp.Expr, workload: bool) -> float:
    """The power of m at which the scaled queue or workload nears the shot noise with this response."""
    generator, draw, decay = np.random.default_rng(0), sampler(service), vectorised(response, AGE, T)
    squares = np.zeros(len(_SCALES))
    for _ in range(_PATHS):
        gaps = np.zeros(len(_SCALES))
        for time, size in zip(
            generator.uniform(0, _HORIZON, _BATCHES), generator.uniform(0.5, 2, _BATCHES), strict=True
        ):
            counts = np.ceil(_SCALES * size).astype(int)
            left = draw(generator, np.full(counts[-1], time)) - (_HORIZON - time)
            totals = np.cumsum(np.maximum(left, 0) if workload else left > 0)
            gaps += totals[counts - 1] / _SCALES - size * decay(_HORIZON - time, time)
        squares += gaps**2
    return float(np.polyfit(np.log(_SCALES), np.log(squares) / 2, 1)[0])
