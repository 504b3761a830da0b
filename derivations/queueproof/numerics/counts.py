"""pmf, cdf, tail and quantile of a sum of scaled Poisson counts plus a binomial one."""

from collections.abc import Callable, Sequence
from itertools import accumulate, islice

import sympy as sp
from flint import acb, arb, arb_poly, ctx, fmpq

from queueproof.notation.binding import Integral
from queueproof.numerics.clusters import Clusters, MixedClusters, RatioClusters, binomial_probabilities
from queueproof.numerics.compiler import Compiler, Computed, Evaluator, Frame
from queueproof.numerics.flows import real
from queueproof.numerics.integrals import Integration
from queueproof.numerics.panjer import probabilities
from queueproof.numerics.values import NOT_A_NUMBER, Meter, Unreliable, Value, whole

MAX_COUNT = 3_000_000
_FIRST_SIZES = 64
_WORK_PER_COUNT = 12


class Distribution(Computed):
    """A law on 0, 1, 2, ... It has no value of its own; Pmf, Cdf, Tail and Quantile ask it."""

    def table(self, compiler: Compiler) -> Callable[[Frame], "Table"]:
        raise NotImplementedError


class Table:
    """The probabilities at one point of the parameters."""

    typical = 16  # a count near which a search may start
    largest: int | None = None  # the widest gap between counts of positive probability
    relative = True  # whether tiny probabilities keep their relative accuracy

    def upto(self, k: int) -> list[arb]:
        raise NotImplementedError


class CompoundPoisson(Distribution):
    """CompoundPoisson(total rate, clusters, Lambda(x, clusters), horizon, (n, p, q)).

    The second kind of clusters is integrated over x from 0 to the horizon. A binomial(n, p) count is added.
    """

    method = "Panjer's recursion"

    def rate(self, j: sp.Expr) -> sp.Expr:
        _, direct, aged, horizon, _ = self.args
        integrand = sp.Add(*(cluster.term(j) for cluster in aged.expr))
        integral = Integral(integrand, (aged.variables[0], 0, horizon)) if aged.expr else 0
        return sp.Add(*(cluster.term(j) for cluster in direct)) + integral

    def table(self, compiler: Compiler) -> Callable[[Frame], Table]:
        total, direct, aged, horizon, initial = self.args
        clusters = [*direct, *aged.expr]
        bounded = all(cluster.largest != sp.oo for cluster in clusters)
        largest = compiler.compile(sp.Max(1, *(cluster.largest for cluster in clusters))) if bounded else None
        plain = [(_rates_of(c, compiler), [compiler.compile(x) for x in _numbers(c)]) for c in direct]
        mixed, terms = [_rates_of(c, compiler) for c in aged.expr], [x for c in aged.expr for x in _numbers(c)]
        integration = Integration(terms, aged.variables[0], sp.S.Zero, horizon, compiler) if terms else None
        total_rate, binomial = compiler.compile(total), [compiler.compile(entry) for entry in initial]

        def rates(frame: Frame, count: int) -> list[arb]:
            def integrand(values: list[Value]) -> list[arb]:
                frame.meter.spend(count)
                left = iter(values)
                parts = zip(mixed, aged.expr, strict=True)
                return _added([own(frame, count, list(islice(left, len(_numbers(c))))) for own, c in parts])

            found = [own(frame, count, [number(frame) for number in numbers]) for own, numbers in plain]
            integrated = [[rate.real for rate in integration.vector(frame, integrand)]] if integration else []
            return _added([[arb(0)] * count, *found, *integrated])

        return lambda frame: _CompoundTable(
            real(total_rate(frame)),
            lambda count: rates(frame, count),
            whole(largest(frame)) if largest else None,
            [entry(frame) for entry in binomial],
            frame.meter,
        )


def _numbers(cluster: Clusters) -> list[sp.Expr]:
    return [argument for argument in cluster.args if not isinstance(argument, sp.Lambda)]


def _added(rows: Sequence[list[arb]]) -> list[arb]:
    return rows[0] if len(rows) == 1 else [sum(column) for column in zip(*rows, strict=True)]


def _rates_of(cluster: Clusters, compiler: Compiler) -> Callable[[Frame, int, list[Value]], list[arb]]:
    if not isinstance(cluster, MixedClusters):
        return lambda frame, count, values: cluster.rates(count, *map(real, values))
    b, density = cluster.args[2].variables[0], cluster.args[2].expr
    sizes = Integration([density, b], b, sp.S.Zero, sp.oo, compiler)

    def mixed(frame: Frame, count: int, values: list[Value]) -> list[arb]:
        def poisson(at: list[Value]) -> list[arb]:
            frame.meter.spend(count)
            mean = real(at[1] * values[1])
            return RatioClusters.rates(count, real(at[0] * values[0]) * mean * (-mean).exp(), arb(0), mean)

        return [rate.real for rate in sizes.vector(frame, poisson)]

    return mixed


class _CompoundTable(Table):
    def __init__(
        self, total: arb, rates: Callable[[int], list[arb]], largest: int | None, initial: list[Value], meter: Meter
    ):
        self.meter = meter
        self.total, self.find_rates, self.largest, self.initial = total, rates, largest, initial
        self.rates: list[arb] = []
        self.values: list[arb] = []
        self.typical = int(float(total.mid().min(arb(10 * MAX_COUNT)))) + (whole(initial[0]) or 0) // 2 + 16

    def upto(self, k: int) -> list[arb]:
        if k > MAX_COUNT:
            raise Unreliable(f"distributions are computed for counts up to {MAX_COUNT:,}")
        self.meter.spend(_WORK_PER_COUNT * max(0, k - len(self.values)))
        needed = max(1, min(k, self.largest or k))
        while len(self.rates) < needed and not self._enough_sizes(k):
            wanted = needed if self.largest else max(_FIRST_SIZES, 3 * len(self.rates))
            self.rates = self.find_rates(min(max(wanted, 2 * len(self.rates)), self.largest or 2 * needed))
            self.values, self.stream = [], probabilities(self.total, self.rates)
        self.values += islice(self.stream, max(0, k + 1 - len(self.values)))
        n = whole(self.initial[0])
        if not n:
            return self.values[: k + 1]
        binomial = binomial_probabilities(n, real(self.initial[1]), real(self.initial[2]), min(n, k))
        product = (arb_poly(self.values[: k + 1]) * arb_poly(binomial)).coeffs()
        return (product + [arb(0)] * (k + 1))[: k + 1]

    def _enough_sizes(self, k: int) -> bool:
        """Larger clusters are left out once the largest kept adds nothing to p_k, even when all steps add up."""
        negligible = arb(2) ** -ctx.prec
        if self.largest or not self.rates or not self.rates[-1].mid() <= self.total.mid() * negligible:
            return False
        self.values += islice(self.stream, max(0, k + 1 - len(self.values)))
        sizes = range(len(self.rates) * 7 // 8, len(self.rates) + 1)
        share = sum((j * self.rates[j - 1] * self.values[k - j] for j in sizes), arb(0))
        return bool(share.mid() <= self.values[k].mid() * negligible)


class Question(Computed):
    """Question(argument, distribution)."""

    def answer(self, argument: Value, table: Table) -> Value:
        raise NotImplementedError

    def evaluator(self, compiler: Compiler) -> Evaluator:
        argument, table = compiler.compile(self.args[0]), self.args[1].table(compiler)

        symbols = list(self.args[1].free_symbols)
        kept: dict[object, tuple[Table, Frame]] = {}

        def evaluate(frame: Frame) -> Value:
            """A range of counts or levels shares one table."""
            frame.meter.spend(1_000)
            values = [frame.slots[frame.index[symbol]] for symbol in symbols]
            key = (ctx.prec, *values) if all(type(value) is fmpq for value in values) else object()
            found, origin = kept.pop(key, None) or (table(frame), frame)
            origin.meter.spent, origin.meter.limit = frame.meter.spent, frame.meter.limit
            answer = self.answer(argument(frame), found)
            frame.meter.spent = origin.meter.spent
            frame.meter.estimated |= origin.meter.estimated
            kept.clear()
            kept[key] = found, origin
            return answer

        return evaluate


def _count(value: Value) -> int:
    k = whole(value)
    if k is None or k < 0:
        raise Unreliable("k must be a whole number, 0 or more")
    return k


class Pmf(Question):
    def answer(self, argument: Value, table: Table) -> Value:
        return acb(table.upto(_count(argument))[-1])


class Cdf(Question):
    def answer(self, argument: Value, table: Table) -> Value:
        k, reach = _count(argument), 2 * table.typical
        while reach < k:  # far beyond the mass, the rest adds nothing
            mass = sum(table.upto(reach), arb(0))
            if (1 - mass).abs_upper() < arb(2) ** (40 - ctx.prec):
                return acb(mass.union(arb(1)))
            reach *= 2
        return acb(sum(table.upto(k)))


class Tail(Question):
    """P(count > k), summed upwards where 1 - cdf would cancel."""

    def answer(self, argument: Value, table: Table) -> Value:
        k = _count(argument)
        rest = 1 - sum(table.upto(k))
        reach = max(_FIRST_SIZES, table.largest or 0)
        while table.relative and not rest > 2.0**-20 and reach <= 64 * (k + _FIRST_SIZES) + 4 * (table.largest or 0):
            beyond = table.upto(k + 2 * reach)[k + 1 :]
            near, far = sum(beyond[:reach], arb(0)), sum(beyond[reach:], arb(0))
            if far.mid() <= near.mid() * arb(2) ** (20 - ctx.prec):
                return acb(near + far * arb(1, 1) * 2)
            reach *= 2
        return acb(rest)


class Quantile(Question):
    """The smallest k with P(count <= k) >= level."""

    def answer(self, argument: Value, table: Table) -> Value:
        level, reach = real(argument), table.typical
        while True:
            for k, mass in enumerate(accumulate(table.upto(reach))):
                if not mass < level:
                    return fmpq(k) if mass >= level else NOT_A_NUMBER  # a tie calls for more precision
            reach += reach // 3
