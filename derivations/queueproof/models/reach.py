"""The states that a jump process with no free parameters can reach: for its rates' signs, and for exact zeros."""

import heapq
import math
from collections import deque
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice, product

import sympy as sp
from flint import ctx, fmpq

from queueproof.models import laws
from queueproof.models.base import T
from queueproof.models.batches import BatchLaw
from queueproof.models.processes import JumpProcess, Transition
from queueproof.models.survival import Survival
from queueproof.numerics.evaluate import compiled
from queueproof.numerics.flows import Trajectory
from queueproof.numerics.odes.system import TIME
from queueproof.numerics.values import (
    NOT_A_NUMBER,
    Mode,
    Value,
    decimal_text,
    hull,
    is_zero,
    sign,
    to_sympy,
    whole,
)
from queueproof.numerics.violations import breaks, first_found

State = tuple[Value, ...]
_BITS = 128
_NEAREST_STATES, _NEAREST_OVER_TIME = 2_000, 40
_RAY_STARTS, _DRIFT_STARTS = 4, 3
_LONGEST_RAY = 2**100
_BOXES = 300
_MOST_STATES_LISTED = 5_000
_WORK = 200_000


def _value(expr: sp.Basic, given: dict[sp.Symbol, Value], mode: Mode = Mode.POINT) -> Value:
    function = compiled(expr)
    frame = function.frame(given, _WORK)
    try:
        return frame.meter.under(mode, function.program.root, frame)
    except ArithmeticError:
        return NOT_A_NUMBER


def _possible_draws(law: laws.Law | BatchLaw) -> list[sp.Expr]:
    """Some values that the law takes, or comes as near to as one likes."""
    if isinstance(law, BatchLaw):
        sizes = law.atoms or [(sp.Integer(n), law.probability(sp.Integer(n))) for n in (1, 2, 3, 1_000)]
        return [size for size, chance in sizes if chance != 0]
    if isinstance(law, laws.Deterministic):
        return [law.value]
    if isinstance(law, laws.Uniform):
        return [law.low + (law.high - law.low) * share for share in (sp.Rational(1, 997), sp.Rational(996, 997))]
    return [] if isinstance(law, Survival) else [sp.Rational(1, 997), sp.Rational(10**12, 997)]


def _jumps(process: JumpProcess, transition: Transition) -> list[sp.Tuple]:
    changes = sp.Tuple(*(dict(transition.jump).get(x, sp.S.Zero) for x in process.states))
    draws = product(*(_possible_draws(law) for _, law in transition.draws))
    return [changes.xreplace(dict(zip(dict(transition.draws), values, strict=True))) for values in draws]


def _starts(process: JumpProcess) -> list[State]:
    return [tuple(_value(process.copies * sp.S(x), {}) for x in start) for _, start in process.starts]


def _key(state: State) -> tuple[object, ...]:
    return tuple((int(x.p), int(x.q)) if type(x) is fmpq else x.str(25) for x in state)


@lru_cache(maxsize=64)
def negative_rate(process: JumpProcess, horizon: fmpq) -> str | None:
    """Says where a rate is negative, at a state that is reached by then with positive probability.

    It is a search: of the states nearest the start, of each jump repeated as long as it can be, and of the drift.
    """
    with ctx.workprec(_BITS):
        search = _Search(process, horizon)
        for state, time in search.reached():
            problem = search.problem_at(state, time)
            if problem:
                return problem
    return None


class _Search:
    def __init__(self, process: JumpProcess, horizon: fmpq) -> None:
        self.process, self.horizon = process, horizon
        self.moves = [(own.rate, jump) for own in process.transitions for jump in _jumps(process, own)]
        self.timed = any(own.rate.has(T) for own in process.transitions)

    def _given(self, state: State, time: Value) -> dict[sp.Symbol, Value]:
        return dict(zip(self.process.states, state, strict=True)) | {T: time}

    def problem_at(self, state: State, time: fmpq) -> str | None:
        """From that time on, if the state stays put between jumps."""
        given = self._given(state, time)
        for number, transition in enumerate(self.process.transitions, 1):
            if transition.rate.has(T) and not self.process.drift:
                when = first_found(transition.rate, "nonnegative", T, (time, self.horizon), given, _BOXES)
            else:
                when = time if breaks(_value(transition.rate, given), "nonnegative") else None
            if when is not None:
                place = [f"{x.name} = {decimal_text(given[x], 12)}" for x in self.process.states]
                place += [f"t = {float(when):.6g}"] if transition.rate.has(T) else []
                problem = f"transition {number}: the rate must not be negative"
                return f"{problem}, but it is at {', '.join(place)}, which can be reached"
        return None

    def reached(self) -> Iterator[tuple[State, fmpq]]:
        nearest = []
        for state, time in islice(self._outwards(), _NEAREST_OVER_TIME if self.timed else _NEAREST_STATES):
            nearest.append((state, time))
            yield state, time
        for state, time in (*nearest[:_RAY_STARTS], *nearest[_RAY_STARTS:][-_RAY_STARTS:]):
            for rate, jump in self.moves:
                if not jump.has(*self.process.states):
                    yield from self._along_a_ray(state, time, rate, jump)
        for state, time in nearest[:_DRIFT_STARTS] if self.process.drift else ():
            yield from self._drifting(state) if time == 0 else ()

    def _first_chance(self, rate: sp.Expr, state: State, time: fmpq) -> fmpq | None:
        """A time, from this one on, at which the rate is positive."""
        if sign(_value(rate, self._given(state, time))) == 1:
            return time
        if not rate.has(T) or self.process.drift:
            return None
        shares = [fmpq(1, 2**j) for j in range(120, 5, -3)] + [fmpq(j, 37) for j in range(1, 37)]
        times = (time + (self.horizon - time) * share for share in shares)
        return next((later for later in times if sign(_value(rate, self._given(state, later))) == 1), None)

    def _outwards(self) -> Iterator[tuple[State, fmpq]]:
        waiting = deque((start, fmpq(0)) for start in _starts(self.process))
        seen = {_key(state) for state, _ in waiting}
        while waiting:
            state, time = waiting.popleft()
            yield state, time
            for rate, jump in self.moves:
                when = self._first_chance(rate, state, time)
                steps = None if when is None else _value(jump, self._given(state, when))
                if when is not None and isinstance(steps, list):
                    after = tuple(x + step for x, step in zip(state, steps, strict=True))
                    if _key(after) not in seen:
                        seen.add(_key(after))
                        waiting.append((after, when))

    def _along_a_ray(self, state: State, since: fmpq, rate: sp.Expr, jump: sp.Tuple) -> Iterator[tuple[State, fmpq]]:
        """Strides grow while the rate is positive all along them, and shrink towards where it stops being so."""
        time = self._first_chance(rate, state, since)
        steps = None if time is None else _value(jump, self._given(state, time))
        if time is None or not isinstance(steps, list):
            return

        def after(count: Value) -> State:
            return tuple(x + step * count if not is_zero(step) else x for x, step in zip(state, steps, strict=True))

        done, stride = 0, 1
        for _ in range(400):
            counts = fmpq(done) if stride == 1 else hull(fmpq(done), fmpq(done + stride - 1))
            if sign(_value(rate, self._given(after(counts), time), Mode.RANGE)) == 1:
                done, stride = done + stride, min(16 * stride, 2**20 * (done + 1))
                yield after(fmpq(done)), time
            elif stride == 1:
                return
            else:
                stride = max(1, stride // 64)
            if done > _LONGEST_RAY:
                return

    def _drifting(self, state: State) -> Iterator[tuple[State, fmpq]]:
        """With no jump for a while."""
        process = self.process
        if not all(type(x) is fmpq for x in state):
            return
        slopes = {x: sp.S(dict(process.drift).get(x, 0)).xreplace({T: TIME}) for x in process.states}
        path = sp.Tuple(*(Trajectory.of(T, slopes, list(map(to_sympy, state)), x) for x in process.states))
        for share in (fmpq(1, 4096), fmpq(1, 64), fmpq(1, 8), fmpq(3, 8), fmpq(5, 8), fmpq(1)):
            with ctx.workprec(40):
                moved = _value(path, {T: self.horizon * share})
            if not isinstance(moved, list):
                return
            yield tuple(moved), self.horizon * share


def possible_counts(process: JumpProcess, counted: Sequence[int], steady: bool) -> tuple[tuple[int, ...], float]:
    """The values that the sum of these states can take, and the bound below which the list is complete."""
    matter = [
        i for i, x in enumerate(process.states) if i in counted or any(t.rate.has(x) for t in process.transitions)
    ]
    finite = all(isinstance(law, BatchLaw) and law.atoms for own in process.transitions for _, law in own.draws)
    moves = [(own.rate, [jump[i] for i in matter]) for own in process.transitions for jump in _jumps(process, own)]
    plain = all(step.is_Integer for _, steps in moves for step in steps) and not process.parameters
    if not (finite and plain and all(process.counts(process.states[i]) for i in matter)) or (
        len(process.starts) > 1 and process.copies != 1
    ):
        return (), 0
    places = [matter.index(i) for i in counted]
    rising = all(sum(steps[i] for i in places) >= 0 for _, steps in moves)
    starts = {tuple(whole(start[i]) or 0 for i in matter) for start in _starts(process)}
    waiting, links, seen = sorted((sum(state[i] for i in places), state) for state in starts), [], set(starts)
    with ctx.workprec(_BITS):
        any_time = hull(fmpq(0), fmpq(_LONGEST_RAY))
        while waiting and len(seen) < _MOST_STATES_LISTED:
            _, state = heapq.heappop(waiting)
            given = {process.states[i]: fmpq(x) for i, x in zip(matter, state, strict=True)} | {T: any_time}
            for rate, steps in moves:
                if not is_zero(_value(rate, given, Mode.RANGE)):
                    after = tuple(x + int(step) for x, step in zip(state, steps, strict=True))
                    links += [(state, after)] if steady else []
                    if after not in seen:
                        seen.add(after)
                        heapq.heappush(waiting, (sum(after[i] for i in places), after))
    if waiting and (steady or not rising):
        return (), 0
    lasting = _closed_classes(seen, links) if steady else seen
    counts = sorted({sum(state[i] for i in places) for state in lasting})
    return tuple(counts), waiting[0][0] if waiting else math.inf


def _closed_classes(
    states: set[tuple[int, ...]], links: list[tuple[tuple[int, ...], tuple[int, ...]]]
) -> list[tuple[int, ...]]:
    """A finite chain ends up in a class that it cannot leave."""
    from scipy.sparse import coo_matrix  # slow to import
    from scipy.sparse.csgraph import connected_components

    number = {state: i for i, state in enumerate(states)}
    sources, targets = ([number[link[end]] for link in links] for end in (0, 1))
    _, classes = connected_components(
        coo_matrix(([1] * len(links), (sources, targets)), (len(states),) * 2), connection="strong"
    )
    left = {classes[a] for a, b in zip(sources, targets, strict=True) if classes[a] != classes[b]}
    return [state for state, i in number.items() if classes[i] not in left]
