"""A claim under its usual reading, and under each other that is sensible."""

from collections.abc import Callable

from queueproof.notation.doubts import Doubt, Stance
from queueproof.notation.errors import InputError
from queueproof.notation.scope import Scope
from queueproof.verify.claims import Identity, Readings, Rival

_MOST_DOUBTS = 8


def readings(read: Callable[[Scope], list[Identity]], place: str) -> Readings:
    """A reading that cannot be carried out is not a sensible one."""
    scope = Scope(of_a_claim=True)
    try:
        usual = read(scope)
    except InputError as error:
        # A letter's customary meaning may have no value here, as psi(0) has none.
        customs = frozenset(doubt for doubt in scope.doubts if doubt.stance is Stance.CONVENTION)
        scope = Scope(of_a_claim=True, overruled=customs)
        other = _attempt(read, scope) if customs else None
        if other is None:
            raise error
        usual = other
    doubts = [doubt for doubt in scope.doubts if doubt not in scope.overruled]
    if len(doubts) > _MOST_DOUBTS:
        raise InputError(f"this can be read in too many ways. To begin with: {doubts[0].usual}, or {doubts[0].other}?")
    choices: list[tuple[Doubt, ...]] = [(doubt,) for doubt in doubts] + ([tuple(doubts)] if len(doubts) > 1 else [])
    rivals = []
    for chosen in choices:
        parts = _attempt(read, Scope(of_a_claim=True, overruled=scope.overruled | frozenset(chosen)))
        rivals += [] if parts is None else [Rival(chosen, parts)]
    return Readings(usual, tuple(rivals), tuple(dict.fromkeys(scope.caveats)), place)


def _attempt(read: Callable[[Scope], list[Identity]], scope: Scope) -> list[Identity] | None:
    try:
        return read(scope)
    except InputError:
        return None
