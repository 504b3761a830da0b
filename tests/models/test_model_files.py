import pytest

from queueproof import InputError, evaluate, load_model

CLEAN = """# café
family = "batch"
arrival_rate = "lambda*2 - 1"
batch = { type = "fixed", size = 3 }
service = { type = "exponential", rate = "mu" }
"""
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "code page": CLEAN.replace("*", "×").encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "letter case": CLEAN.replace("family", "Family").replace("exponential", "EXPONENTIAL").encode(),
    "pasted": CLEAN.replace("lambda*2 - 1", "λ·2\u00a0− 1").replace('"mu"', '"μ"').encode(),
}


@pytest.mark.filterwarnings("ignore::queueproof.InputWarning")
@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_files_as_people_save_them(tmp_path, content):
    (tmp_path / "queue.toml").write_bytes(content)
    assert float(evaluate(tmp_path / "queue.toml", "mean", t="inf", lambda_=3, mu=2)) == 7.5


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("arrival_rate", "arival_rate", "arrival_rate"),
        ('"mu"', '"1,5"', "comma"),
        ('"mu"', '"\\mu"', "backslash"),
        ('"mu"', "-1", "positive"),
        ('type = "fixed", size = 3', 'type = "pmf", pmf = { 1 = 0.5, 2 = 0.4 }', "sum to 1"),
        ('"mu"', "\"open('made', 'w')\"", "position"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, old, new, words):
    (tmp_path / "queue.toml").write_text(CLEAN.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=rf"(?s)queue\.toml.*{words}"):
        load_model(tmp_path / "queue.toml")


def test_a_matrix_that_is_no_generator_is_named_by_row():
    service = {"type": "exponential", "rate": 1}
    with pytest.raises(InputError, match="row 2"):
        load_model({"family": "map", "D0": [[-2, 1], [1, -3]], "D1": [[1, 0], [0, 1]], "service": service})
