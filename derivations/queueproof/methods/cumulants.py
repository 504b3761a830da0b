"""Exact cumulants of an affine jump process.

The equation of the cumulant generating function is linear, so its Taylor coefficients obey a linear
system, order by order. For counts that start at zero the factorial cumulants are used: their
equations have no negative terms, so nothing cancels at small times.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, combinations_with_replacement, product

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling
from sympy.utilities.iterables import multiset_partitions

from queueproof.algebra.linear_systems import feeding
from queueproof.methods.derivation import Derivation
from queueproof.methods.generator import affine_parts, require_fixed_jumps
from queueproof.methods.linear_odes import LinearOde
from queueproof.models.processes import JumpProcess, Transition
from queueproof.notation.errors import InputError
from queueproof.notation.steps import Step

Index = tuple[int, ...]  # the states in a joint cumulant, sorted, with repeats
Combination = Mapping[int, sp.Expr]  # a weighted sum of states
MAX_EQUATIONS = 700
_MAX_SHOWN = 12


class CumulantEquations:
    def __init__(self, process: JumpProcess, factorial: bool) -> None:
        require_fixed_jumps(process)
        self.process, self.states = process, process.states
        empty = [all(start[i] == 0 for _, start in process.starts) for i in range(len(self.states))]
        self.factorial = [factorial and e and process.counts(x) for x, e in zip(self.states, empty, strict=True)]
        self.position = {x: i for i, x in enumerate(self.states)}
        self._by_order: dict[int, dict[Index, dict[int | None, sp.Expr]]] = {}

    def _coefficients(self, index: Index) -> dict[int | None, sp.Expr]:
        """A derivative at zero of the source, under None, and of each state's velocity."""
        if len(index) not in self._by_order:
            terms: dict[Index, dict[int | None, list[sp.Expr]]] = defaultdict(lambda: defaultdict(list))
            for own, key, term in self._contributions(len(index)):
                terms[own][key].append(term)
            summed = {own: {key: sp.Add(*parts) for key, parts in row.items()} for own, row in terms.items()}
            self._by_order[len(index)] = summed
        return self._by_order[len(index)].get(index, {})

    def _contributions(self, order: int) -> Iterator[tuple[Index, int | None, sp.Expr]]:
        for transition in self.process.transitions:
            for x, weight in affine_parts(transition.rate, self.states).items():
                key = None if x is None else self.position[x]
                jump = {self.position[y]: change for y, change in transition.jump}
                # With u = exp(theta) - 1, d/dtheta is (1 + u) d/du: one more step up in that state.
                lift = {key: sp.S.One} if key is not None and self.factorial[key] else {}
                lifted = {i: jump.get(i, 0) + lift.get(i, 0) for i in sorted({*jump, *lift})}
                for index in combinations_with_replacement(lifted, order):
                    value = self._mean_power(transition, lifted, index) - self._mean_power(transition, lift, index)
                    if value != 0:
                        yield index, key, weight * value
        for y, speed in self.process.drift:
            for x, weight in affine_parts(speed, self.states).items():
                key = None if x is None else self.position[x]
                if order == 1:
                    yield (self.position[y],), key, weight
                if order == 2 and key is not None and self.factorial[key]:
                    yield tuple(sorted((self.position[y], key))), key, weight

    def _mean_power(self, transition: Transition, jump: Mapping[int, sp.Expr], index: Index) -> sp.Expr:
        steps = (jump.get(i, 0) - j * self.factorial[i] for i, count in Counter(index).items() for j in range(count))
        return transition.expect(sp.Mul(*steps))

    def equation(self, index: Index) -> dict[Index, sp.Expr]:
        """The derivative of one cumulant, by Leibniz's rule; the empty index is the constant 1."""
        terms: dict[Index, list[sp.Expr]] = defaultdict(list)
        for size in range(1, len(index) + 1):
            for places in combinations(range(len(index)), size):
                rest = [i for place, i in enumerate(index) if place not in places]
                for key, weight in self._coefficients(tuple(index[place] for place in places)).items():
                    if key is not None or not rest:
                        terms[() if key is None else tuple(sorted([*rest, key]))].append(weight)
        return {other: total for other, parts in terms.items() if (total := sp.Add(*parts)) != 0}

    def initial(self, index: Index) -> sp.Expr:
        starts = self.process.starts
        if len(starts) == 1:
            return self.process.copies * starts[0][1][index[0]] if len(index) == 1 else sp.S.Zero
        total = sp.S.Zero
        for blocks in multiset_partitions(list(range(len(index)))):
            moments = (sp.Add(*(p * sp.Mul(*(x[index[j]] for j in block)) for p, x in starts)) for block in blocks)
            total += (-1) ** (len(blocks) - 1) * math.factorial(len(blocks) - 1) * sp.Mul(*moments)
        return self.process.copies * total

    def ordinary(self, index: Index) -> Iterator[tuple[Index, int]]:
        """An ordinary cumulant in terms of the unknowns, by Stirling's numbers."""
        options = [
            [((i,) * j, int(stirling(count, j))) for j in (range(1, count + 1) if self.factorial[i] else [count])]
            for i, count in sorted(Counter(index).items())
        ]
        for picked in product(*options):
            yield sum((part for part, _ in picked), ()), math.prod(weight for _, weight in picked)

    def system(self, combinations: Sequence[Combination]) -> tuple[LinearOde, list[sp.Expr]]:
        """The equations that the joint cumulant of these sums rests on, and its weights over their unknowns."""
        wanted: dict[Index, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for picked in product(*(combination.items() for combination in combinations)):
            for index, count in self.ordinary(tuple(sorted(i for i, _ in picked))):
                wanted[index] += count * sp.Mul(*(weight for _, weight in picked))
        rows: dict[Index, dict[Index, sp.Expr]] = {}
        pending = list(wanted)
        while pending:
            index = pending.pop()
            if index and index not in rows:
                rows[index] = self.equation(index)
                pending += rows[index]
            if len(rows) > MAX_EQUATIONS:
                raise InputError(f"this cumulant needs more than {MAX_EQUATIONS} equations, which is the limit")
        order = sorted(rows, key=lambda index: (len(index), index))
        place = {index: i for i, index in enumerate(order)}
        entries = {(place[a], place[b]): weight for a in order for b, weight in rows[a].items() if b}
        ode = LinearOde(
            sp.SparseMatrix(len(order), len(order), entries),
            [rows[index].get((), sp.S.Zero) for index in order],
            [self.initial(index) for index in order],
            [self._name(index) for index in order],
        )
        return ode, [wanted[index] for index in order]

    def _name(self, index: Index) -> sp.Expr:
        states = [self.states[i] for i in index]
        plain = all(count == 1 or not self.factorial[i] for i, count in Counter(index).items())
        name = {1: "E", 2: "Var" if len(set(index)) == 1 else "Cov"}.get(len(index), "kappa") if plain else "kappa_f"
        return sp.Function(name)(*(states[:1] if name == "Var" else states))


def joint_cumulant(process: JumpProcess, combinations: Sequence[Combination], t: sp.Expr) -> Derivation:
    """One combination gives its mean, two their covariance, and so on."""
    equations = CumulantEquations(process, factorial=t != sp.oo)
    ode, weights = equations.system(combinations)
    heading = "The generator gives closed equations for the cumulants"
    heading += " (kappa_f is a factorial cumulant):" if any(n.func.__name__ == "kappa_f" for n in ode.names) else ":"
    shown = ode.steps(heading) if len(weights) <= _MAX_SHOWN else [Step(f"{heading[:-1]}, {len(weights)} in all.")]
    if t != sp.oo:
        return ode.solution(weights, t).after(*shown)
    names = sp.Tuple(*(ode.names[j] for j in ode.unknowns_that_matter(weights)))
    involved = [i for i, x in enumerate(process.states) if names.has(x)]
    rows = [equations.equation((i,)) for i in involved]
    means = sp.SparseMatrix(len(involved), len(involved), lambda a, b: rows[a].get((involved[b],), 0))
    return ode.steady_state(weights, means).after(*shown)


def _conserved_sums(process: JumpProcess) -> list[tuple[int, sp.Matrix]]:
    """Sums of states that are never random, each with a state that it fixes.

    Their covariances are zero. Left in the equations, their rounding would outlast all that decays.
    """
    changes = [dict(own.jump) for own in process.transitions] + [{x: sp.S.One} for x, _ in process.drift]
    rows = [[sp.S(change.get(x, 0)) for x in process.states] for change in changes]
    rows += [[a - b for a, b in zip(start, process.starts[0][1], strict=True)] for _, start in process.starts]
    numeric = [row for row in rows if all(entry.is_Rational for entry in row)]
    touched = {i for row in rows if row not in numeric for i, entry in enumerate(row) if entry != 0}
    kept = sp.Matrix([*numeric, *(list(sp.eye(len(rows[0])).row(i)) for i in touched)]).nullspace()
    reduced, pivots = sp.Matrix.hstack(*kept).T.rref()
    return [(pivot, reduced.row(i)) for i, pivot in enumerate(pivots)]


def autocovariance(process: JumpProcess, combination: Combination, t: sp.Expr, lag: sp.Expr) -> Derivation:
    """The mean equations carry the covariances at t forward by the lag."""
    equations = CumulantEquations(process, factorial=False)
    count = len(process.states)
    entries = {(i, j[0]): weight for i in range(count) for j, weight in equations.equation((i,)).items() if j}
    matrix = sp.SparseMatrix(count, count, entries)
    weights = sp.Matrix([[combination.get(i, sp.S.Zero) for i in range(count)]])
    for pivot, conserved in _conserved_sums(process):
        matrix, weights = matrix - matrix[:, pivot] * conserved, weights - weights[pivot] * conserved
    needed = feeding(matrix, [i for i in range(count) if weights[i] != 0] or combination)
    parts = [joint_cumulant(process, [combination, {i: sp.S.One}], t) for i in needed]
    marks = [sp.Dummy(real=True) for _ in needed]
    ahead = LinearOde(matrix.extract(needed, needed), [sp.S.Zero] * len(needed), marks, marks)
    moved = ahead.solution([weights[i] for i in needed], lag, since=sp.S.Zero if t == sp.oo else t)
    closed = moved.expr.xreplace({mark: part.expr for mark, part in zip(marks, parts, strict=True)})
    stable = (moved.stable or moved.expr).xreplace({m: p.stable or p.expr for m, p in zip(marks, parts, strict=True)})
    step = Step("Given the state at t, the mean at a later time is affine in it, by the equations of the means.")
    return Derivation(closed, (step,), tuple(r for part in parts for r in part.requirements), stable)


def raw_moment(cumulants: Sequence[sp.Expr]) -> sp.Expr:
    """The moment of order len(cumulants), from the cumulants up to that order."""
    moments = [sp.S.One]
    for n in range(len(cumulants)):
        moments.append(sp.Add(*(math.comb(n, j) * cumulants[j] * moments[n - j] for j in range(n + 1))))
    return moments[-1]
