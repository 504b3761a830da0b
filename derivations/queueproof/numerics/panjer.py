"""The probabilities of a compound Poisson count, by Panjer's recursion in quasi-linear time."""

from collections.abc import Iterator, Sequence
from itertools import count
from operator import mul

from flint import arb, arb_poly

_BLOCK = 16


def probabilities(total_rate: arb, rates: Sequence[arb]) -> Iterator[arb]:
    """k p_k = sum of j * rates[j - 1] * p_(k - j). All terms are positive, so relative accuracy is kept.

    Whenever a block of 2**m values is complete, one product of polynomials passes it on to the next 2**m.
    """
    weights = [j * rate for j, rate in enumerate(rates, 1)]
    values, pending = [(-total_rate).exp()], [arb(0)] * (2 * _BLOCK)
    long = len(weights) > _BLOCK
    yield values[0]
    for k in count(1):
        if long and k % _BLOCK == 0:
            width = min(k & -k, len(weights))
            product = (arb_poly(values[k - width :]) * arb_poly(weights[: 2 * width])).coeffs()
            pending += [arb(0)] * (k + max(width, _BLOCK) - len(pending))
            for offset, term in enumerate(product[width - 1 : 2 * width - 1]):
                pending[k + offset] += term
        recent = values[k - (k % _BLOCK if long else min(k, len(weights))) :]
        values.append(sum(map(mul, weights, reversed(recent)), pending[k] if long else arb(0)) / k)
        yield values[-1]
