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
        scope, usual = _first_readable(read, scope.doubts, error)
    doubts = [doubt for doubt in scope.doubts if doubt not in scope.overruled]
    if len(doubts) > _MOST_DOUBTS:
        raise InputError(f"this can be read in too many ways. To begin with: {doubts[0].usual}, or {doubts[0].other}?")
    choices: list[tuple[Doubt, ...]] = [(doubt,) for doubt in doubts] + ([tuple(doubts)] if len(doubts) > 1 else [])
    rivals = []
    for chosen in choices:
        parts = _attempt(read, Scope(of_a_claim=True, overruled=scope.overruled | frozenset(chosen)))
        rivals += [] if parts is None else [Rival(chosen, parts)]
    return Readings(usual, tuple(rivals), tuple(dict.fromkeys(scope.caveats)), place)


def _first_readable(
    read: Callable[[Scope], list[Identity]], doubts: list[Doubt], error: InputError
) -> tuple[Scope, list[Identity]]:
    """The usual reading may be none at all, as psi(0) has no value if psi is the digamma function."""
    for doubt in (own for own in doubts[:_MOST_DOUBTS] if own.stance is not Stance.EQUAL):
        scope = Scope(of_a_claim=True, overruled=frozenset([doubt]))
        if (parts := _attempt(read, scope)) is not None:
            return scope, parts
    raise error


def _attempt(read: Callable[[Scope], list[Identity]], scope: Scope) -> list[Identity] | None:
    try:
        return read(scope)
    except InputError:
        return None
