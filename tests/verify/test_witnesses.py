"""A witness is a true counterexample, and what cannot be evaluated is not called checked."""

import json
from pathlib import Path

import pytest

from queueproof import check, check_file
from queueproof.verify import comparison

CASES = json.loads((Path(__file__).parents[1] / "data" / "awkward_identities.json").read_text("utf-8"))
NESTED = "Integral(Integral(exp(-x - y), (y, x, oo)), (x, 0, oo))"


def test_awkward_series_and_integrals_get_their_verdicts():
    claims = [{key: value for key, value in case.items() if key != "expect"} for case in CASES]
    found = {own.id: "holds" if own.holds else own.verdict for own in check_file({"claim": claims}, timeout=1e6)}
    assert found == {case["id"]: case["expect"] for case in CASES}


def test_a_point_where_a_side_is_zero_over_zero_is_no_witness():
    assert check("(n^2 - 4)/(n - 2) = n + 2", {"n": "integer"}).holds
    assert check("(n^2 - 3)/(n - 2) = n + 2", {"n": "integer"}).verdict == "refuted"


def test_a_limit_of_a_piecewise_gets_a_verdict():
    assert check("Limit(Piecewise((1, x < 1), (0, True)), x, 0) = 1").holds


def test_points_left_open_that_fill_a_region_make_a_claim_undecided():
    wild = "Piecewise((0, a < 7), (Sum(sin(k^2)/k, (k, 1, oo)), True))"
    result = check(f"{wild} = 0", {"a": "(0, 10)"}, timeout=1e6)
    assert result.verdict == "undecided" and "all around a = " in result.method


def test_points_left_open_for_their_size_alone_are_only_noted():
    result = check("Sum(besseli(k, x), (k, 1, oo)) = (exp(x) - besseli(0, x))/2", {"x": "positive"}, timeout=1e6)
    assert result.verdict == "checked" and "Left open" in " ".join(result.notes)


@pytest.mark.slow
def test_an_estimate_refutes_only_with_a_second_method(monkeypatch):
    assert check(f"{NESTED} = 1/3", timeout=1e6).witness.confirmed == "estimates that two methods agree on"
    monkeypatch.setattr(comparison, "reference_value", lambda *_: comparison.mpmath.mpf(7))
    assert check(f"{NESTED} = 1/3", timeout=1e6).verdict == "undecided"
