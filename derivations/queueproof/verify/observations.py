"""A formula against values that were found without it."""

from collections.abc import Sequence

import sympy as sp

from queueproof.numerics.evaluate import compiled
from queueproof.numerics.values import Diverges, Undefined, ball
from queueproof.verify.claims import Observation
from queueproof.verify.comparison import point_text
from queueproof.verify.results import Witness

_CLEAR_MARGIN = 3  # beyond this many errors a gap refutes; between one and this it decides nothing


def first_mismatch(expr: sp.Expr, observed: Sequence[Observation], rounding: float) -> tuple[Witness, bool] | None:
    """The worst disagreement, and whether it is clear."""
    worst: tuple[Witness, bool] | None = None
    for observation in observed:
        try:
            estimate = compiled(expr).at(observation.at, 160)
            value, text = complex(ball(estimate.value)), estimate.text(10)
        except (Undefined, Diverges):
            value, text = complex("inf"), "undefined"
        excess = abs(value - observation.value) - rounding
        if not excess <= observation.error:
            confirmed = f"{observation.source}, to within {observation.error:.1g}"
            witness = Witness(point_text(observation.at), f"{observation.value:.10g}", text, confirmed)
            if excess > _CLEAR_MARGIN * observation.error:
                return witness, True
            worst = witness, False
    return worst


def summary(observed: Sequence[Observation]) -> list[str]:
    lines = []
    for source in dict.fromkeys(observation.source for observation in observed):
        own = [observation for observation in observed if observation.source == source]
        error = max(o.error / abs(o.value) if abs(o.value) > 100 * o.error else o.error for o in own)
        lines.append(f"Met {source} in {len(own)} case{'s' * (len(own) > 1)}, to within {error:.0e}.")
    return lines
