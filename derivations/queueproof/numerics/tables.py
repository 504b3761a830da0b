"""The probabilities of a count at one point of the parameters."""

import math
from collections.abc import Callable
from itertools import accumulate, islice
from operator import add

from flint import arb, arb_poly, ctx, fmpq

from queueproof.numerics.clusters import binomial_probabilities
from queueproof.numerics.panjer import probabilities
from queueproof.numerics.values import Meter, TooCostly, Value, hull, real, whole

MAX_COUNT = 3_000_000
_FIRST_SIZES = 64
_WORK_PER_COUNT = 12


class Table:
    typical = 16  # a count near which a search may start
    may_tie = False  # whether probabilities are apt to be rational, and so to meet a level exactly

    def upto(self, k: int) -> list[arb]:
        """Enclosures of P(0), ..., P(k)."""
        raise NotImplementedError

    def beyond(self, k: int) -> arb | None:
        """An enclosure of P(count > k) that does not cancel, if there is one."""
        return None

    def exact_cdf(self, k: int) -> fmpq | None:
        return None


class CompoundTable(Table):
    """Of a sum of scaled Poisson counts, with `rates(n)` the means of the first n, plus a binomial count."""

    def __init__(
        self, total: arb, rates: Callable[[int], list[arb]], largest: int | None, initial: list[Value], meter: Meter
    ) -> None:
        self.total, self.find_rates, self.largest, self.meter = total, rates, largest, meter
        self.present, self.chances = whole(initial[0]) or 0, initial[1:]
        self.rates: list[arb] = []
        self.values: list[arb] = []
        self.typical = int(float(total.mid().min(arb(10 * MAX_COUNT)))) + self.present // 2 + 16

    def upto(self, k: int) -> list[arb]:
        values = self._compound(k)
        if not self.present:
            return values
        stays, leaves = map(real, self.chances)
        binomial = binomial_probabilities(self.present, stays, leaves, min(self.present, k))
        product = (arb_poly(values) * arb_poly(binomial)).coeffs()
        return (product + [arb(0)] * (k + 1))[: k + 1]

    def _compound(self, k: int) -> list[arb]:
        if k > MAX_COUNT:
            raise TooCostly(f"distributions are computed for counts up to {MAX_COUNT:,}")
        needed = max(1, min(k, self.largest or k))
        while len(self.rates) < needed:
            values = self._without_large_clusters(k) if self.rates and not self.largest else None
            if values is not None:
                return values
            wanted = needed if self.largest else max(_FIRST_SIZES, 3 * len(self.rates))
            self.rates = self.find_rates(min(max(wanted, 2 * len(self.rates)), self.largest or 2 * needed))
            self.values, self.stream = [], probabilities(self.total, self.rates)
        return self._recursion(k)

    def _recursion(self, k: int) -> list[arb]:
        self.meter.spend(_WORK_PER_COUNT * max(0, k - len(self.values)))
        self.values += islice(self.stream, max(0, k + 1 - len(self.values)))
        return self.values[: k + 1]

    def _without_large_clusters(self, k: int) -> list[arb] | None:
        """With m the mean number of those left out, they add to P(j) at most exp(m) - 1 times the largest earlier
        value. None if that would cost P(k) its digits."""
        missing, close = (self.total - sum(self.rates)).abs_upper().expm1(), arb(2) ** (30 - ctx.prec)
        if not missing <= close * self.total:
            return None
        values, kept = self._recursion(k), len(self.rates)
        peaks = accumulate((value.abs_upper() for value in values), max)
        extras = (hull(fmpq(0), missing * peak).real for peak in peaks)
        enclosed = [*values[: kept + 1], *map(add, values[kept + 1 :], extras)]
        return enclosed if enclosed[k].rad() <= enclosed[k].abs_upper() * arb(2) ** (-ctx.prec // 3) else None

    def beyond(self, k: int) -> arb | None:
        """Summed upwards. Past n times the mean, each probability is at most 1/n of the largest in the recursion."""
        if self.largest is None or self.largest > MAX_COUNT // 4:
            return None
        self._compound(self.largest)
        mean = sum((j * rate for j, rate in enumerate(self.rates, 1)), arb(0))
        reach = max(_FIRST_SIZES, 2 * self.largest)
        while k + self.present + reach <= min(MAX_COUNT, 64 * (k + self.present + _FIRST_SIZES + self.largest)):
            last, reach = k + reach, 2 * reach
            near, ratio = sum(self.upto(last + self.present)[k + 1 :], arb(0)), mean / last
            if ratio < 1:
                peak = max(value.abs_upper() for value in self._compound(last)[-self.largest :])
                rest = (self.largest * peak * ratio / (1 - ratio)).abs_upper()
                if rest <= near.abs_upper() * arb(2) ** (20 - ctx.prec):
                    return near + hull(fmpq(0), rest).real
        return None

    def exact_cdf(self, k: int) -> fmpq | None:
        p, q = self.chances
        if not self.total.is_zero() or type(p) is not fmpq or type(q) is not fmpq or k > 10_000:
            return None
        return sum(math.comb(self.present, j) * p**j * q ** (self.present - j) for j in range(min(k, self.present) + 1))
