"""Each line of cases/*.txt is `what is expected :: the claim :: its options, if any`."""

from pathlib import Path

import pytest

from claim_lines import lines_in
from queueproof import InputError

MEANS = {"holds": ("proved", "checked")}
LINES = lines_in(Path(__file__).with_name("cases"))


@pytest.mark.parametrize("line", LINES.values(), ids=LINES)
def test_a_claim_gets_its_verdict(line, judged):
    expected, text, *options = line.split(" :: ")
    result = judged(text.replace("⏎", "\n"), *options)
    if expected.startswith("error"):
        assert isinstance(result, InputError)
        assert expected.partition(" ")[2] in str(result)
    else:
        assert not isinstance(result, InputError)
        assert result.verdict in MEANS.get(expected, (expected,))
        assert (result.witness is not None) == (expected == "refuted")
