"""pmf, cdf, tail and quantile of a sum of scaled Poisson counts plus a binomial one."""

from collections.abc import Callable, Sequence
from itertools import accumulate, islice, pairwise
from typing import Any

import sympy as sp
from flint import acb, arb, ctx, fmpq

from queueproof.notation.binding import Integral
from queueproof.numerics.clusters import Clusters, MixedClusters, RatioClusters, SurvivalClusters
from queueproof.numerics.compiler import Compiler, Computed, Evaluator, Frame
from queueproof.numerics.integrals import Integration
from queueproof.numerics.quadrature import Components
from queueproof.numerics.tables import CompoundTable, Table
from queueproof.numerics.values import NOT_A_NUMBER, Meter, Mode, Unreliable, Value, hull, real, size, whole

_BITS_THAT_MAKE_A_TIE = 150
_MOST_BITS_FOR_A_QUANTILE = 1_000
Rates = Callable[[Frame, int, list[Any]], list[Any]]


class Distribution(Computed):
    """A law on 0, 1, 2, ... It has no value of its own; Pmf, Cdf, Tail and Quantile ask it."""

    def table(self, compiler: Compiler) -> Callable[[Frame], Table]:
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
        plain = [(cluster, [compiler.compile(x) for x in _numbers(cluster)]) for cluster in direct]
        mixed, terms = [_rates_of(c, compiler) for c in aged.expr], [x for c in aged.expr for x in _numbers(c)]
        integration = Integration(terms, aged.variables[0], sp.S.Zero, horizon, compiler) if terms else None
        total_rate, binomial = compiler.compile(total), [compiler.compile(entry) for entry in initial]
        nested = any(isinstance(cluster, MixedClusters) for cluster in aged.expr)

        def rates(frame: Frame, count: int) -> list[arb]:
            def combine(values: list[Any]) -> list[Any]:
                frame.meter.spend(2 * count)
                left = iter(values)
                parts = zip(mixed, aged.expr, strict=True)
                return _added([own(frame, count, list(islice(left, len(_numbers(c))))) for own, c in parts])

            found = [own.rates(count, *(real(number(frame)) for number in numbers)) for own, numbers in plain]
            if integration:
                components = Components(count, combine, lambda values: _by_sizes(combine, values), nested)
                found.append([rate.real for rate in integration.values(frame, components)])
            return _added([[arb(0)] * count, *found])

        return lambda frame: CompoundTable(
            real(total_rate(frame)),
            lambda count: rates(frame, count),
            self._largest(frame),
            [entry(frame) for entry in binomial],
            frame.meter,
        )

    def _largest(self, frame: Frame) -> int | None:
        """A bound on the clusters' sizes, which may depend on the time of arrival."""
        _, direct, aged, horizon, _ = self.args
        sizes = sp.Tuple(1, *(cluster.largest for cluster in (*direct, *aged.expr)))
        if sp.oo in sizes:
            return None
        ages = {aged.variables[0]: hull(fmpq(0), frame.evaluate(horizon))} if sizes.has(aged.variables[0]) else {}
        most = max(map(size, frame.meter.under(Mode.RANGE, frame.evaluate, sizes, ages)))
        return int(most.ceil().upper().unique_fmpz()) if most.is_finite() else None


def _by_sizes(combine: Callable[[list[Any]], Sequence[Any]], values: list[Value]) -> list[arb]:
    return [size(bound) for bound in combine([abs(own) if type(own) is fmpq else acb(size(own)) for own in values])]


def _numbers(cluster: Clusters) -> list[sp.Expr]:
    return [argument for argument in cluster.args if not isinstance(argument, sp.Lambda)]


def _added(rows: Sequence[list[Any]]) -> list[Any]:
    return rows[0] if len(rows) == 1 else [sum(column) for column in zip(*rows, strict=True)]


def _rates_of(cluster: Clusters, compiler: Compiler) -> Rates:
    if not isinstance(cluster, MixedClusters):
        return lambda frame, count, values: cluster.rates(
            count, *(acb(v) if type(v) is fmpq and v.q != 1 else v for v in values)
        )
    b, g = cluster.args[2].variables[0], sp.Dummy("g", positive=True)
    slot = compiler.volatile(g)
    sizes = Integration([cluster.args[2].expr * sp.exp(-b * g), b * g], b, sp.S.Zero, sp.oo, compiler)
    by_parts = isinstance(cluster, SurvivalClusters)

    def mixed(frame: Frame, count: int, values: list[Any]) -> list[Any]:
        weight, frame.slots[slot] = values

        def poisson(at: list[Any], way: int = -1) -> list[Any]:
            frame.meter.spend(2 * count)
            chances = [at[0], *RatioClusters.rates(count, at[0] * at[1], at[1] * 0, at[1])]
            return [(a + b * way) * values[1] for a, b in pairwise(chances)] if by_parts else chances[1:]

        components = Components(count, poisson, lambda at: _by_sizes(lambda own: poisson(own, 1), at))
        return [rate * weight for rate in sizes.values(frame, components)]

    return mixed


class Question(Computed):
    """Question(argument, distribution)."""

    def answer(self, argument: Value, table: Table, meter: Meter) -> Value:
        raise NotImplementedError

    def evaluator(self, compiler: Compiler) -> Evaluator:
        argument, table = compiler.compile(self.args[0]), self.args[1].table(compiler)

        slots = [compiler.slot(symbol) for symbol in self.args[1].free_symbols]
        kept: dict[object, tuple[Table, Frame]] = {}

        def evaluate(frame: Frame) -> Value:
            """A range of counts or levels shares one table."""
            frame.meter.spend(1_000)
            values = [frame.slots[slot] for slot in slots]
            key = (ctx.prec, *values) if all(type(value) is fmpq for value in values) else object()
            found, origin = kept.pop(key, None) or (table(frame), frame)
            origin.meter.spent, origin.meter.limit = frame.meter.spent, frame.meter.limit
            answer = self.answer(argument(frame), found, frame.meter)
            frame.meter.spent = origin.meter.spent
            frame.meter.estimated |= origin.meter.estimated
            frame.meter.doubtful |= origin.meter.doubtful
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
    def answer(self, argument: Value, table: Table, meter: Meter) -> Value:
        return acb(table.upto(_count(argument))[-1])


class Cdf(Question):
    def answer(self, argument: Value, table: Table, meter: Meter) -> Value:
        k, reach = _count(argument), 2 * table.typical
        while reach < k:  # far beyond the mass, the rest adds nothing
            mass = sum(table.upto(reach), arb(0))
            if (1 - mass).abs_upper() < arb(2) ** (40 - ctx.prec):
                return hull(acb(mass), fmpq(1))
            reach *= 2
        return acb(sum(table.upto(k)))


class Tail(Question):
    """P(count > k)."""

    def answer(self, argument: Value, table: Table, meter: Meter) -> Value:
        k = _count(argument)
        rest = 1 - sum(table.upto(k))
        small = None if rest > 2.0**-20 else table.beyond(k)
        return acb(rest if small is None else small)


class Quantile(Question):
    """The smallest k with P(count <= k) >= level."""

    def answer(self, argument: Value, table: Table, meter: Meter) -> Value:
        level, reach = real(argument), table.typical
        while True:
            for k, mass in enumerate(accumulate(table.upto(reach))):
                if mass < level:
                    continue
                if mass >= level or _ties(argument, k, mass, table, meter):
                    return fmpq(k)
                if table.exact_cdf(k) is None:
                    if ctx.prec > _MOST_BITS_FOR_A_QUANTILE:
                        raise Unreliable(f"the cdf at {k} cannot be told from the level")
                    return NOT_A_NUMBER  # this calls for more precision
            reach += reach // 3


def _ties(level: Value, k: int, mass: arb, table: Table, meter: Meter) -> bool:
    """No precision can show that two balls are equal, so a tie that is not exact is marked as an estimate."""
    if type(level) is not fmpq:
        return False
    if (exact := table.exact_cdf(k)) is not None:
        return exact >= level
    if table.may_tie and abs(mass - level) < arb(2) ** -(_BITS_THAT_MAKE_A_TIE + 2 * level.height_bits()):
        meter.estimate()
        return True
    return False
