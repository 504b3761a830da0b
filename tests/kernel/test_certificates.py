import copy
import json
import random

import pytest

import queueproof
from claim_lines import TRUE_CLAIMS, lines_in, parts_of, table_of
from false_claims import KINDS, mutants, outcome
from queueproof.kernel.terms import Refused
from queueproof.verify.proving import proof_of, replayed

CONVOLUTION = "Integral(exp(-mu*s - nu*(t - s)), (s, 0, t)) = (exp(-mu*t) - exp(-nu*t))/(nu - mu)"
RATES = dict.fromkeys(("mu", "nu", "t"), "positive")
SAMPLE = random.Random(1).sample(list(lines_in(TRUE_CLAIMS).values()), 24)


@pytest.fixture(scope="module")
def document():
    return queueproof.prove(CONVOLUTION, RATES).to_json()


def test_a_certificate_holds_its_claim_and_is_replayed(document):
    assert (document["format"], document["claim"]) == (1, {"equation": CONVOLUTION, "where": RATES, "given": []})
    result = queueproof.replay(json.loads(json.dumps(document)))
    assert (result.verdict, result.provided) == ("proved", ("nu ≠ mu",))
    assert result.method.endswith("for nu ≠ mu")


def test_a_stored_certificate_of_format_1_is_replayed(root):
    paths = sorted((root / "tests" / "data" / "certificates").glob("*.json"))
    assert paths
    assert {queueproof.replay(path).verdict for path in paths} == {"proved"}


@pytest.mark.parametrize(
    "change", [{"equation": CONVOLUTION + " + 1e-40"}, {"equation": CONVOLUTION.replace("0, t", "t, 0")}]
)
def test_a_certificate_moved_to_another_claim_is_rejected(document, change):
    result = queueproof.replay(document | {"claim": document["claim"] | change})
    assert result.verdict == "undecided"
    assert "the kernel rejects it" in result.method


@pytest.mark.parametrize("proofs", [[], [[]], [[[]]], [[[{"rule": "trust"}]]], [[[{"rule": "values"}]]], 7, [[None]]])
def test_a_missing_or_unfinished_proof_is_rejected(document, proofs):
    assert queueproof.replay(document | {"proofs": proofs}).verdict == "undecided"


def _places(data):
    for key, own in data.items() if isinstance(data, dict) else enumerate(data) if isinstance(data, list) else ():
        yield data, key
        yield from _places(own)


def test_no_altered_certificate_proves_a_false_claim_or_fails_otherwise():
    true = "Sum(Min(k, c)*r^k, (k, 0, oo)) = r*(1 - r^c)/(1 - r)^2"
    options = ("where r: (0, 1)", "where c: positive integer")
    proof = proof_of(parts_of(table_of(true, *options))[0]).data
    [false], generator = parts_of(table_of(true.replace("r^c", "r^(c + 1)"), *options)), random.Random(0)
    for _ in range(80):
        altered = copy.deepcopy(proof)
        places = list(_places(altered))
        (holder, key), (donor, donors_key) = generator.choice(places), generator.choice(places)
        holder[key] = generator.choice([copy.deepcopy(donor[donors_key]), "0", "oo", -1, None, [], {}, "empty"])
        with pytest.raises(Refused):
            replayed(false, altered)


@pytest.mark.parametrize(
    "term",
    [
        ["__import__", "1"],
        "__import__('os')",
        ["Pow", "9", ["Pow", "9", "9999"]],
        ["factorial", "999999999"],
        json.loads('["exp", ' * 120 + '"1"' + "]" * 120),
    ],
    ids=["call", "text", "power", "factorial", "depth"],
)
def test_a_term_is_only_data_within_limits(document, term):
    steps = [{"rule": "values"}, {"rule": "multiply", "with": [term]}, *document["proofs"][0][0][1:]]
    result = queueproof.replay(document | {"proofs": [[steps]]})
    assert any(words in result.method for words in ("is no function", "is no number", "too large", "too deeply"))


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        ("{", "not valid JSON"),
        ("[]", '"format": 1'),
        ('{"format": 2}', '"format": 1'),
        ('{"format": 1, "claim": {"equation": "x = x"}}', "'proofs' is missing"),
        ('{"format": 1, "claim": {"model": "elsewhere.toml"}, "proofs": []}', "written out"),
        ("[" * 100_000, "nested too deeply"),
        (" " * 5_000_001, "larger than the limit"),
    ],
    ids=range(7),
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, content, problem):
    (tmp_path / "proof.json").write_text(content)
    with pytest.raises(queueproof.InputError, match=f"proof.json.*{problem}"):
        queueproof.replay(tmp_path / "proof.json")


def test_the_commands_write_and_replay_certificates(run, tmp_path):
    (tmp_path / "queue.toml").write_text(queueproof.example_path("batch").read_text())
    (tmp_path / "claims.toml").write_text(
        """where = { x = "positive" }
        claim = [
            { id = "../root", equation = "sqrt(x^2) = x = Abs(x)" },
            { id = "Root", model = "queue.toml", quantity = "mean", at = { t = "inf" }, formula = "lambda*n/mu" },
            { id = "wrong", equation = "x = 1" },
        ]"""
    )
    assert run("check", "claims.toml", "--certificates", "proofs").returncode == 1
    assert sorted(path.name for path in (tmp_path / "proofs").iterdir()) == ["Root-2.json", "root.json"]
    (tmp_path / "queue.toml").unlink()
    done = run("replay", "proofs/root.json", "proofs/Root-2.json")
    assert done.returncode == 0
    assert "sqrt(x^2) = x" in done.stdout
    path = tmp_path / "proofs" / "root.json"
    path.write_text(path.read_text().replace("positive", "real"))
    assert run("replay", path).returncode == 3
    path.rename(path.with_name("claim.json"))
    assert "use --force" in run("check", "x = x", "--certificates", "proofs").stderr


@pytest.mark.parametrize("kind", KINDS)
def test_no_generated_false_claim_is_proved(kind):
    found = [outcome(own) for own in [own for own in mutants(SAMPLE) if own.kind == kind][:8]]
    assert "not proved" in found
    assert set(found) <= {"not proved", "not shown false"}


def test_prove_leaves_out_no_point_at_which_a_series_diverges():
    geometric = "Sum(x^k, (k, 0, oo)) = 1/(1 - x)"
    assert queueproof.prove(geometric, {"x": "(0, 1]"}) is None
    assert queueproof.prove("Sum(x^k/(k + 1)!, (k, 0, oo)) = (exp(x) - 1)/x")


def test_prove_takes_the_key_as_like_check():
    assert queueproof.prove("exp(h) = 1 + h + O(h^2)", **{"as": "h -> 0"}).claim["as"] == "h -> 0"


def test_a_series_is_not_assumed_to_converge_for_an_unknown_constant_factor():
    assert queueproof.prove("Sum(Integral(f(x)^2, (x, 0, 1))/k, (k, 1, oo)) >= 0") is None


def test_two_groups_of_independent_variables_are_not_merged():
    with pytest.raises(queueproof.InputError, match="one list"):
        queueproof.prove("E[X*Z] = E[X]*E[Z]", independent=["X, Y", "Y, Z"])
