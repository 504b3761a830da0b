"""Each line of false/*.txt has no proof, and gets the verdict that opens it."""

from pathlib import Path

import pytest

from claim_lines import lines_in, parts_of, table_of
from queueproof.verify import judge as judging
from queueproof.verify.claims import Claim
from queueproof.verify.proving import attempted

LINES = lines_in(Path(__file__).with_name("false"))


@pytest.mark.parametrize("line", LINES.values(), ids=LINES)
def test_a_false_claim_has_no_proof(line, monkeypatch):
    expected, *claim = line.split(" :: ")
    [identity] = parts_of(table_of(*claim))
    attempt = attempted(identity)
    assert attempt.proof is None
    monkeypatch.setattr(judging, "attempted", lambda *_: attempt)  # so that the search for a proof runs once
    assert judging.judge(Claim("claim", "", lambda: identity), [identity]).verdict == expected
