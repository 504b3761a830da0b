"""All papers, and the claims that a key or an id selects."""

from collections.abc import Sequence
from importlib import import_module

from queueproof.notation.errors import InputError, suggestion
from queueproof.papers import dfp, dp19, hhk, kbm17, kp18
from queueproof.verify.claims import Claim

PAPERS = {module.PAPER.key: module.PAPER for module in (dp19, dfp, hhk, kp18, kbm17)}


def claims_of(key: str) -> list[Claim]:
    modules = [import_module(f"queueproof.papers.{key}.{section}").__name__ for section in PAPERS[key].sections]
    return sorted(
        PAPERS[key].claims, key=lambda claim: modules.index(getattr(claim.state, "func", claim.state).__module__)
    )


def selected_claims(selection: Sequence[str]) -> list[Claim]:
    """An id selects its parts too: `dp19/prop-2.6` gives `dp19/prop-2.6/limit`."""
    found: dict[str, Claim] = {}
    for word in [word.strip().lower().rstrip("/") for word in selection] or PAPERS:
        key = word.partition("/")[0]
        claims = claims_of(key) if key in PAPERS else []
        chosen = [claim for claim in claims if f"{claim.id}/".startswith(f"{word}/")]
        if not chosen:
            close = suggestion(word, [claim.id for claim in claims] or PAPERS)
            raise InputError(
                f"there is no paper or claim {word!r}.{close} Papers: {', '.join(PAPERS)}; verify lists their ids"
            )
        found |= {claim.id: claim for claim in chosen}
    return list(found.values())
