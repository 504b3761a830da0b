import time

import pytest
import sympy as sp

import queueproof
from queueproof.process import workers
from queueproof.verify import proving, runner
from queueproof.verify.claims import Claim, Identity

x = sp.Symbol("x", real=True)


def spin(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end:
        pass
    return Identity(x + x, 2 * x)


def test_a_claim_that_never_ends_is_undecided():
    (result,) = runner.run_claims([Claim("endless", "", lambda: spin(1e9))], timeout=0.2)
    assert result.verdict == "undecided" and "0.2 s of processor time" in result.method


def test_reading_and_judging_share_one_allowance(monkeypatch):
    allowances = []

    def recording(jobs):
        allowances.extend(job.seconds for job in jobs)
        return workers.run_jobs(jobs)

    monkeypatch.setattr(runner, "run_jobs", recording)
    assert runner.run_claims([Claim("claim", "", lambda: spin(0.3))], timeout=1_000)[0].verdict == "proved"
    assert allowances[0] == 1_000 and allowances[1] <= 999.7


def test_built_in_claims_get_no_limit(monkeypatch):
    seen = []
    monkeypatch.setattr(runner, "run_jobs", lambda jobs: seen.extend(jobs) or workers.run_jobs(jobs))
    assert queueproof.verify_papers("dp19/thm-3.7", cache=False)[0].as_catalogued
    assert [(job.seconds, job.memory) for job in seen] == [(None, None)]


def test_a_proof_that_runs_away_leaves_the_verdict_to_the_numbers(monkeypatch):
    def endless(search, _):
        while True:
            search.stepped()
            sp.Symbol("y").has(x)

    monkeypatch.setattr(proving.Search, "proof_of", endless)
    monkeypatch.setattr(proving, "PROOF_CALLS", 10_000)
    assert queueproof.check("sin(x)^2 + cos(x)^2 = 1").verdict == "checked"


def test_a_claim_that_breaks_the_checker_does_not_stop_the_others():
    claims = [Claim("broken", "", lambda: [][0]), Claim("sound", "", lambda: spin(0))]
    broken, sound = runner.run_claims(claims)
    assert (broken.verdict, sound.verdict) == ("undecided", "proved") and "IndexError" in broken.method


def test_the_first_bad_claim_is_the_one_reported():
    with pytest.raises(queueproof.InputError, match="'first'"):
        queueproof.check_file({"claim": [{"id": name, "equation": "x + = 1"} for name in ("first", "second")]})


def test_a_tactic_that_lies_proves_nothing(monkeypatch):
    monkeypatch.setattr(proving.Search, "proof_of", lambda *_: [{"rule": "values"}, {"rule": "normal"}])
    assert queueproof.prove("(x + 1)^2 = x^2 + 2*x + 1")
    assert queueproof.prove("(x + 1)^2 = x^2 + 1") is None
