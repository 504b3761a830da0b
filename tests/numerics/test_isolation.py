import pytest
from flint import ctx, fmpq

from queueproof.numerics.isolation import Isolator, Stretch
from queueproof.numerics.values import ball


def places_of_change(isolator, low, high):
    pending, decided = [Stretch(fmpq(low), fmpq(high))], []
    with ctx.workprec(100):
        while pending:
            stretch = pending.pop()
            if stretch.side is not None:
                decided.append(stretch)
            elif not stretch.sliver:
                pending += reversed(isolator.split(stretch.low, stretch.high))
    return [float(after.low) for before, after in zip(decided, decided[1:], strict=False) if before.side != after.side]


def test_two_crossings_a_hair_apart_are_both_found():
    gap = fmpq(1, 10**9)
    isolator = Isolator(lambda x: ball(x - 1) * ball(x - 1) - gap**2, lambda x: 2 * ball(x - 1), levels=False)
    assert places_of_change(isolator, -50, 70) == pytest.approx([1 - 1e-9, 1 + 1e-9], rel=1e-15)


def test_each_whole_level_is_found():
    isolator = Isolator(lambda x: ball(x).exp(), lambda x: ball(x).exp(), levels=True)
    found = places_of_change(isolator, -3, 2)
    assert [float(ball(fmpq(*place.as_integer_ratio())).exp().real) for place in found] == pytest.approx(range(1, 8))
