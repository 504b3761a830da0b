"""One batch, job by job: every way in which its members can fall into the cells between some ages."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise, product


def batch_mean(
    survival: Callable[[float], float],
    ages: Sequence[float],
    size: int,
    value: Callable[[list[int]], float],
    identical: float = 0,
) -> float:
    """The mean of `value`, which gets how many members have left by each age."""
    chances = [a - b for a, b in pairwise([1, *map(survival, ages), 0])]
    total = 0.0
    for cells in product(range(len(chances)), repeat=size):
        chance = (1 - identical) * math.prod(chances[cell] for cell in cells)
        chance += identical * chances[cells[0]] * (len(set(cells)) == 1)
        total += chance * value([sum(cell <= i for cell in cells) for i in range(len(ages))])
    return total
