"""Places where a formula has two sensible readings."""

from dataclasses import dataclass
from enum import Enum, auto


class Stance(Enum):
    EQUAL = auto()  # a verdict stands only if both readings give it
    FAVOURED = auto()  # the usual reading stands if the claim holds under it, which is no accident
    CONVENTION = auto()  # a letter's customary meaning; a claim that holds for any meaning needs no guess
    SPARE = auto()  # the other reading is unlikely here, and is taken only if the claim holds under it


@dataclass(frozen=True)
class Doubt:
    """Each text names a reading, and says in brackets how to ask for it."""

    usual: str
    other: str
    stance: Stance = Stance.EQUAL
