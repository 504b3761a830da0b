"""Where a claim has several sensible readings, a verdict stands only if none of them contradicts it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from queueproof.notation.doubts import Stance
from queueproof.notation.errors import InputError, located
from queueproof.verify.claims import Identity, Readings, Rival
from queueproof.verify.results import Result, Verdict


def arbitrated(readings: Readings, judged: Callable[[Sequence[Identity]], Result]) -> Result:
    usual = judged(readings.usual)
    open_question = ""
    for rival in readings.rivals:
        stances = {doubt.stance for doubt in rival.doubts}
        if usual.holds and Stance.EQUAL not in stances:
            continue
        other = judged(rival.parts)
        if rival.stands_if_it_holds and other.holds:
            return other
        if stances == {Stance.CONVENTION}:
            continue
        if Verdict.UNDECIDED in (usual.verdict, other.verdict):
            if usual.verdict is not other.verdict:
                open_question = (
                    open_question or f"it can be read in two ways, and one is undecided: {_both(rival, usual, other)}"
                )
        elif usual.holds != other.holds:
            with located(readings.place):
                raise InputError(
                    f"this can be read in two ways, with different verdicts:\n{_both(rival, usual, other)}"
                )
        elif other.verdict is Verdict.CHECKED and usual.verdict is Verdict.PROVED:
            usual = replace(
                usual,
                verdict=Verdict.CHECKED,
                method=f"proved as read; with {rival.doubts[0].other} it only {other.method}",
                proof=(),
                proofs=(),
            )
    if usual.verdict is Verdict.REFUTED and readings.caveats:
        with located(readings.place):
            raise InputError(readings.caveats[0])
    if open_question and usual.verdict is not Verdict.UNDECIDED:
        return replace(
            usual,
            verdict=Verdict.UNDECIDED,
            method=" ".join(open_question.split()),
            witness=None,
            proof=(),
            proofs=(),
            parts=(),
        )
    return usual


def _both(rival: Rival, usual: Result, other: Result) -> str:
    lines = []
    for result, choices in (
        (usual, [doubt.usual for doubt in rival.doubts]),
        (other, [doubt.other for doubt in rival.doubts]),
    ):
        lines += [f"  {result.verdict} with {' and '.join(choices)}", *(f"      {own}" for own in result.readings[:1])]
    return "\n".join(lines)
