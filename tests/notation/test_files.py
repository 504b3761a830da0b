import os
import stat
import warnings

import pytest

from queueproof import InputError, InputWarning, check_file, load_model
from queueproof.notation.files import read_toml
from queueproof.notation.writing import write_files

MODEL = """family = "batch"
arrival_rate = 2
batch = { type = "fixed", size = 3 }
service = { type = "exponential", rate = 1 }
"""


@pytest.mark.parametrize("line", ["a = \x1b[2J\x07", '"\\u001b[2J" = 1', "a = \x9b31m \u202e"])
def test_an_error_shows_no_control_character(tmp_path, line):
    (tmp_path / "queue.toml").write_text(f"{MODEL}{line}\n", "utf-8")
    with pytest.raises(InputError) as error:
        load_model(tmp_path / "queue.toml")
    assert str(error.value).replace("\n", "").isprintable()


@pytest.mark.parametrize(("title", "encoding"), [("Erdős", "cp1250"), ("Очередь", "cp1251"), ("café", "cp1252")])
def test_a_guessed_code_page_is_warned_of(tmp_path, title, encoding):
    (tmp_path / "queue.toml").write_text(f'{MODEL}title = "{title}"\n', encoding)
    with pytest.warns(InputWarning, match=r"queue\.toml.*not UTF-8.*Line 5"):
        load_model(tmp_path / "queue.toml")


def test_a_guess_that_a_worker_makes_reaches_the_caller(tmp_path):
    (tmp_path / "queue.toml").write_text(f'{MODEL}title = "Erdős"\n', "cp1250")
    claim = {"model": str(tmp_path / "queue.toml"), "quantity": "mean", "formula": 6, "at": {"t": "inf"}}
    with pytest.warns(InputWarning, match="not UTF-8"):
        assert check_file({"claim": [claim]})[0].holds


def test_a_guess_about_a_comment_needs_no_warning(tmp_path):
    (tmp_path / "queue.toml").write_text(f"# Erdős\n{MODEL}", "cp1250")
    with warnings.catch_warnings(action="error"):
        assert read_toml(tmp_path / "queue.toml")["arrival_rate"] == 2


@pytest.mark.parametrize("mode", [0o600, 0o755, 0o444])
def test_a_rewritten_file_keeps_its_mode(tmp_path, mode):
    path = tmp_path / "made.py"
    path.write_text("old")
    path.chmod(mode)
    write_files({path: "new"}, force=True)
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", mode)


@pytest.mark.parametrize("attributes", [True, False])
def test_a_file_with_no_mark_is_ours_until_it_is_edited(tmp_path, monkeypatch, attributes):
    if not attributes:
        monkeypatch.delattr(os, "setxattr", raising=False)
    path = tmp_path / "out.csv"
    for text in ("t,mean\n1,2\n", "t,mean\n1,3\n"):
        write_files({path: text})
    with path.open("a") as file:
        file.write("2,5\n")
    with pytest.raises(InputError, match="--force"):
        write_files({path: "t,mean\n"})
    assert path.read_text() == "t,mean\n1,3\n2,5\n"
