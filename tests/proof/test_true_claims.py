"""Each line of true/*.txt is proved by the tactics and the kernel alone."""

from contextlib import nullcontext

import pytest

from claim_lines import TRUE_CLAIMS, lines_in, parts_of, table_of
from queueproof.verify.proving import proof_of

LINES = lines_in(TRUE_CLAIMS)


@pytest.mark.parametrize("line", LINES.values(), ids=LINES)
def test_a_true_claim_is_proved(line):
    assert all(proof_of(part, nullcontext) for part in parts_of(table_of(*line.split(" :: ")[1:])))
