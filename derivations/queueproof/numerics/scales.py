"""Exponents of growth, and bounds on them that hold for all x beyond a point.

An exponent is a sum of weights times scales. The scale (p, q) is x**p * log(x)**q, so a weight on (0, 1) is a power
of x; (0, 0) stands for log(log(x)). Each weight is an exact multiple of a numbered constant, so that equal growth
cancels exactly even where the constant, such as log(2) or a rate, is only known as a ball.
"""

from fractions import Fraction

from flint import acb, arb, fmpq

from queueproof.numerics.values import Meter, NoBound, Value, ball

Ratio = int | Fraction
Scale = tuple[Ratio, Ratio]
Exponent = frozenset[tuple[tuple[Scale, int], Ratio]]  # ((scale, number of the constant), multiple)
LINEAR, LOG, LOG_LOG = (1, 0), (0, 1), (0, 0)
FLAT: Exponent = frozenset()
LEAST_START = 4  # from here on every scale is positive
_SECTOR = 0.5236  # above pi/6
_LARGEST_FACTORED = 2**62


def ratio(value: fmpq) -> Ratio:
    return int(value.p) if value.q == 1 else Fraction(int(value.p), int(value.q))


def exact(number: Ratio) -> fmpq:
    return fmpq(number.numerator, number.denominator)


def power_of_x(power: Ratio, logs: Ratio = 0) -> Exponent:
    return frozenset(((scale, 0), weight) for scale, weight in ((LOG, power), (LOG_LOG, logs)) if weight)


def combined(first: Exponent, second: Exponent, times: Ratio = 1) -> Exponent:
    """first + times * second."""
    if not second:
        return first
    weights = dict(first)
    for key, weight in second:
        weights[key] = weights.get(key, 0) + times * weight
    return frozenset(item for item in weights.items() if item[1])


class Beyond:
    """All x from `start` on: the real ones, or with `in_sector` also the complex ones within 30 degrees of them.

    `order` is how far functions are expanded, which matters where leading terms cancel.
    """

    def __init__(self, start: Value, meter: Meter, order: int = 1, in_sector: bool = False) -> None:
        self.start, self.meter, self.order, self.in_sector = ball(start).real.lower(), meter, order, in_sector
        if not self.start >= LEAST_START:
            raise NoBound("the bound starts too early")
        self.log = self.start.log()
        self._constants: list[Value] = [fmpq(1)]
        self._logarithms: dict[int, int] = {}
        self._weights: dict[Exponent, list[tuple[Scale, acb]]] = {}

    def exponent(self, scale: Scale, weight: Value) -> Exponent:
        if ball(weight).is_zero():
            return FLAT
        if type(weight) is fmpq:
            return frozenset({((scale, 0), ratio(weight))})
        self._constants.append(weight)
        return frozenset({((scale, len(self._constants) - 1), 1)})

    def logarithmic(self, scale: Scale, base: Value, times: Value) -> Exponent:
        """The weight times * log(base), by primes where that is exact, so that 4**x cancels 2**(2*x)."""
        if type(base) is not fmpq or type(times) is not fmpq or max(abs(base.p), base.q) > _LARGEST_FACTORED:
            return self.exponent(scale, ball(base).log() * times)
        powers = [*abs(base.p).factor(), *((prime, -count) for prime, count in base.q.factor())]
        powers += [(-1, 1)] if base < 0 else []
        for prime, _ in powers:
            if int(prime) not in self._logarithms:
                self._logarithms[int(prime)] = len(self._constants)
                self._constants.append(acb(prime).log())
        pairs = (((scale, self._logarithms[int(prime)]), ratio(times * count)) for prime, count in powers)
        return frozenset(pair for pair in pairs if pair[1])

    def times(self, exponent: Exponent, factor: Value) -> Exponent:
        if type(factor) is fmpq:
            return combined(FLAT, exponent, ratio(factor))
        return FLAT.union(*(self.exponent(scale, weight * factor) for scale, weight in self.weights(exponent)))

    def weights(self, exponent: Exponent) -> list[tuple[Scale, acb]]:
        """The fastest scale first."""
        if exponent not in self._weights:
            total: dict[Scale, Value] = {}
            for (scale, constant), multiple in exponent:
                total[scale] = total.get(scale, fmpq(0)) + exact(multiple) * self._constants[constant]
            self._weights[exponent] = [(scale, ball(total[scale])) for scale in sorted(total, reverse=True)]
        return self._weights[exponent]

    def is_real(self, exponent: Exponent) -> bool:
        return all(weight.imag.is_zero() for _, weight in self.weights(exponent))

    def is_algebraic(self, exponent: Exponent) -> bool:
        return all(scale in (LOG, LOG_LOG) for (scale, _), _ in exponent)

    def trend(self, exponent: Exponent) -> int | None:
        """-1 if exp(exponent) tends to zero, 1 if it grows without bound, 0 if its size is constant."""
        for _, weight in self.weights(exponent):
            if not weight.real.is_zero():
                return 1 if weight.real > 0 else -1 if weight.real < 0 else None
        return 0

    def peak(self, exponent: Exponent) -> arb | None:
        """A bound on |exp(exponent)|.

        A rising part is at most a share of some faster falling part, and is charged to it. What then still falls is
        largest where its scale is least.
        """
        weights, total = self.weights(exponent), arb(0)
        if self.in_sector:
            turned = self._in_the_sector(weights)
            if turned is None:
                return None
            weights, total = turned
        falling: dict[Scale, arb] = {}
        for scale, weight in weights:
            most = weight.real.upper()
            if most <= 0:
                falling[scale] = most
                continue
            for faster in reversed(falling):
                left = (falling[faster] + most * self._share(scale, faster)).upper()
                if left <= 0:
                    falling[faster] = left
                    break
            else:
                if scale != LOG_LOG or not falling.get(LOG, arb(0)) < 0:
                    return None
                total += _summit(self.log, most, -falling.pop(LOG)).log()
        total += sum(weight * self._least(scale) for scale, weight in falling.items())
        return total.upper().max(arb(-(2**60))).exp().upper()

    def _in_the_sector(self, weights: list[tuple[Scale, acb]]) -> tuple[list[tuple[Scale, acb]], arb] | None:
        """Weights in |x| and a constant that bound the real part: arg x is at most pi/6, and |log x| < 1.1 log|x|."""
        turned: list[tuple[Scale, acb]] = []
        constant = arb(0)
        for scale, weight in weights:
            if scale in (LOG, LOG_LOG):
                constant += abs(weight.imag) * _SECTOR + (abs(weight.real) / 10 if scale == LOG_LOG else 0)
                turned.append((scale, weight))
            elif scale[1] == 0 and scale[0] <= 2 and weight.imag.is_zero() and weight.real < 0:
                turned.append((scale, weight / 2))
            else:
                return None
        return turned, constant

    def _least(self, scale: Scale) -> arb:
        """At the start, but x / log(x)**q first falls."""
        if scale == LOG_LOG:
            return self.log.log()
        power, logs = map(exact, scale)
        place = self.log.max(arb(-logs / power)) if power > 0 else self.log
        return (place * power).exp() * place ** arb(logs)

    def _share(self, slow: Scale, fast: Scale) -> arb:
        """The largest that one scale is as a share of a faster one."""
        if slow == LOG_LOG:
            power = fast[1] if fast[0] == 0 else 1
            return _summit(self.log.log(), arb(1), arb(exact(power))) * self._share((0, power), fast)
        return _summit(self.log, arb(exact(slow[1] - fast[1])), arb(exact(fast[0] - slow[0])))


def _summit(start: arb, power: arb, decay: arb) -> arb:
    """The largest value of u**power * exp(-decay * u) from the start on."""
    top = start.max(power / decay) if decay > 0 else start
    return (top**power * (-top * decay).exp()).upper()
