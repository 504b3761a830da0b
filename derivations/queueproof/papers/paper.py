"""A paper and its claims."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from queueproof.verify.claims import Claim, Erratum, Statement
from queueproof.verify.results import Verdict

State = TypeVar("State", bound=Callable[[], Statement])


@dataclass
class Paper:
    """`sections` names its modules in the paper's order."""

    key: str
    authors: str
    title: str
    source: str
    sections: tuple[str, ...]
    claims: list[Claim] = field(default_factory=list)

    def claim(
        self, place: str, title: str, *, checked: bool = False, covers: str = "", error: str = "", misprint: str = ""
    ) -> Callable[[State], State]:
        """Records the verdict that the claim is known to get. That is compared afterwards and decides nothing."""
        erratum = Erratum("error", error) if error else Erratum("misprint", misprint) if misprint else None
        expected = Verdict.REFUTED if erratum else Verdict.CHECKED if checked or covers else Verdict.PROVED

        def register(state: State) -> State:
            self.claims.append(Claim(f"{self.key}/{place}", title, state, expected, erratum, covers))
            return state

        return register
