"""Keep your own claims in your test suite.

from queueproof.testing import claims_test

test_claims = claims_test("claims.toml")
"""

from collections.abc import Callable
from os import PathLike

import pytest

from queueproof.api.checking import claims_in
from queueproof.verify.claims import Claim
from queueproof.verify.results import Verdict
from queueproof.verify.runner import DEFAULT_TIMEOUT, run_claims

__all__ = ["claims_test"]


def claims_test(
    path: str | PathLike[str], proved: bool = False, timeout: float = DEFAULT_TIMEOUT
) -> Callable[..., None]:
    """A pytest test for each claim of a file. It passes if the claim holds, or with `proved` only if it is proved."""

    @pytest.mark.parametrize("claim", claims_in(path), ids=lambda claim: claim.id)
    def test(claim: Claim) -> None:
        (result,) = run_claims([claim], timeout)
        if not (result.verdict is Verdict.PROVED if proved else result.holds):
            pytest.fail(str(result), pytrace=False)

    return test
