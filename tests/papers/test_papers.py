import pytest
import sympy as sp

from queueproof.numerics.evaluate import as_float
from queueproof.papers.dfp import epochs
from queueproof.papers.dp19 import setting
from queueproof.verify.claims import Claim, Identity, Observation
from queueproof.verify.judge import judge


def test_every_claim_gets_its_catalogued_verdict(verdicts):
    assert [(result.id, result.verdict, result.method) for result in verdicts if not result.as_catalogued] == []
    assert {result.id.partition("/")[0] for result in verdicts} == {"dp19", "dfp", "hhk", "kp18", "kbm17"}


def test_ids_are_permanent(verdicts, root):
    assert set((root / "tests/data/claim_ids.txt").read_text().split()) == {result.id for result in verdicts}


def test_every_erratum_has_a_witness_and_a_correction_that_holds(verdicts):
    errata = [result for result in verdicts if result.verdict == "refuted"]
    assert len(errata) > 50
    assert [
        own.id for own in errata if not (own.witness and own.erratum and own.correction and own.correction.holds)
    ] == []


def test_no_mutant_survives(verdicts):
    assert [(own.id, m.formula) for own in verdicts for m in own.mutants if m.outcome == "survived"] == []
    assert sum(m.outcome == "killed" for own in verdicts if own.id.startswith("dp19") for m in own.mutants) >= 100


@pytest.mark.parametrize(
    "claim", ["dp19/prop-2.4-proof/identity", "dp19/prop-2.1-proof/solution", "kp18/sec-3.2.3/exact"]
)
def test_general_statements_are_proved(verdicts, claim):
    assert next(result.verdict for result in verdicts if result.id == claim) == "proved"


def test_a_derivation_that_misses_its_oracle_is_not_proved():
    mean = setting.lam / setting.mu
    wrong = Observation("an oracle", {setting.lam: sp.S(3), setting.mu: sp.S(2)}, 1.6, 1e-9)
    identity = Identity(mean, mean, observed=[wrong])
    assert judge(Claim("claim", "", lambda: identity), [identity]).verdict == "undecided"


def test_the_upper_limit_in_14_is_wrong_once_17_is_put_in():
    identity = epochs.queue_autocovariance()
    (oracle,) = identity.observed
    unguarded = identity.printed.replace(sp.Piecewise, lambda first, *_: first[0])
    assert as_float(identity.concrete(identity.printed), oracle.at) == pytest.approx(oracle.value, rel=1e-6)
    assert as_float(identity.concrete(unguarded), oracle.at) != pytest.approx(oracle.value, rel=1e-2)
