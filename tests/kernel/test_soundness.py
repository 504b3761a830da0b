"""Certificates of false claims, or with steps that do not follow, each aimed at one condition of the kernel."""

import json
from pathlib import Path

import pytest

from claim_lines import parts_of
from queueproof import InputError
from queueproof.kernel.terms import Refused
from queueproof.verify.proving import replayed

LINES = (Path(__file__).parents[1] / "data" / "unsound_certificates.jsonl").read_text().splitlines()


@pytest.mark.parametrize("line", LINES, ids=range(1, len(LINES) + 1))
def test_it_is_refused_by_the_reader_or_the_kernel(line):
    document = json.loads(line)
    with pytest.raises((InputError, Refused)):
        for part, proof in zip(parts_of(document["claim"]), document["proofs"], strict=True):
            replayed(part, proof)
