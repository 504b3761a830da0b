import json
import re
import subprocess
import sys

import pytest

from queueproof import example_path


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["check", "x + x = 2*x"], 0),
        (["check", "exp(-60) = exp(-61)"], 1),
        (["check", "x + = 1"], 2),
        (["verify", "dp19/thm-3.7", "--no-cache", "--timeout", "0.001"], 3),
        (["verify", "dp20"], 2),
        (["example", "-o", "unnamed.toml"], 2),
        (["eval", example_path("batch"), "mean", "t=1", "lambda=3", "λ=30", "mu=1", "n=1", "q0=0"], 2),
        (["eval", "absent.toml", "mean"], 2),
        (["plot", example_path("call-centre"), "mean", "t=1", "-o", "plot.png"], 2),
        (["generate", example_path("hawkes"), "pmf", "-o", "made.py"], 2),
    ],
)
def test_exit_status(run, arguments, status):
    done = run(*arguments)
    assert done.returncode == status and "Traceback" not in done.stderr


def test_a_known_erratum_leaves_verify_at_zero_and_is_cached(run, tmp_path):
    def claim(*flags, cache=tmp_path / "cache"):
        done = run("verify", "dp19/thm-3.7", "--json", *flags, QUEUEPROOF_CACHE=str(cache))
        assert done.returncode == 0
        return json.loads(done.stdout)["claims"][0]

    first = claim()
    assert (first["verdict"], first["correction"]["verdict"]) == ("refuted", "proved") and "t" in first["witness"]["at"]
    assert "cached" not in first and claim()["cached"] and "cached" not in claim("--no-cache")
    for entry in (tmp_path / "cache").rglob("*.entry"):
        entry.write_bytes(entry.read_bytes()[:-9])
    assert "cached" not in claim()
    assert claim(cache=entry / "beneath a file")["witness"] == first["witness"]


def test_a_range_as_csv(run):
    lines = run("eval", example_path("call-centre"), "quantile", "level=0.999", "t=0:12:6", "--csv").stdout.split()
    assert lines == ["t,quantile", "0,0", "6,68", "12,106"]


def test_help_does_not_load_the_mathematics():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "queueproof_cli", "--help"], capture_output=True, text=True
    )
    assert "queueproof verify" in done.stdout and "sympy" not in done.stderr


@pytest.mark.parametrize("columns", ["40", "80"])
def test_the_summaries_in_the_help_are_whole_sentences(run, columns):
    listing = run("--help", COLUMNS=columns).stdout.partition("Commands:\n")[2].partition("\n\n")[0]
    summaries = re.split(r"^  \w+ +", listing, flags=re.M)[1:]
    assert len(summaries) == 11 and all(re.search(r"\w\.$", summary.strip()) for summary in summaries)


def test_verify_ends_on_a_summary(run):
    selection = ["dp19/sec-3.3", "dp19/thm-3.7", "kp18/sec-2.1"]
    done, listing = run("verify", *selection), run("verify", *selection, "--all").stdout
    assert re.search(r"^dp19: \d+ claims: .*refuted$", done.stderr, re.M) and "kp18: 6 claims" in done.stderr
    assert re.search(r"^dp19/thm-3.7 +Diffusion limit of the MGF, \(3.9\)$", done.stdout, re.M)
    assert re.search(r"^kp18 +6 ", done.stdout, re.M) and "--all" in done.stdout
    assert "kp18/sec-2.1/erlang" in listing and "kp18/sec-2.1/erlang" not in done.stdout


def test_eval_replaces_its_own_table_and_no_other(run, tmp_path):
    def write(times):
        return run("eval", example_path("call-centre"), "mean", f"t={times}", "-o", "out.csv").returncode

    assert write("0:1") == write("0:2") == 0
    assert len((tmp_path / "out.csv").read_text().split()) == 4
    (tmp_path / "out.csv").write_text("t,mean\n0,0\n1,7.5\n")
    assert write("0:1") == 2 and "7.5" in (tmp_path / "out.csv").read_text()


def write_model(folder, rate, size=1):
    batch, service = f'{{ type = "fixed", size = {size} }}', '{ type = "exponential", rate = 1 }'
    text = f'family = "batch"\narrival_rate = "{rate}"\nbatch = {batch}\nservice = {service}\n'
    (folder / "queue.toml").write_text(text)


def test_a_parameter_may_have_the_name_of_an_option(run, tmp_path):
    write_model(tmp_path, "digits*runs*timeout")
    done = run("simulate", "queue.toml", "mean", "t=inf", "digits=1", "runs=2", "timeout=3", "--runs", "200", "--json")
    assert json.loads(done.stdout)["results"][0]["derived"] == "6"


def test_a_number_with_thousands_of_digits_is_typeset(run, tmp_path):
    write_model(tmp_path, "2000!")
    assert "3316275092450633241" in run("derive", "queue.toml", "mean", "--latex").stdout
    assert run("report", "queue.toml", "-o", "out", "--format", "html").returncode == 0


def test_a_guessed_code_page_is_a_warning(run, tmp_path):
    (tmp_path / "claims.toml").write_text('[[claim]]\ntitle = "Erdős"\nequation = "1 = 1"', "cp1250")
    done = run("check", "claims.toml")
    assert done.returncode == 0 and done.stderr.startswith("warning: claims.toml: this file is not UTF-8")


BATCH = [example_path("batch"), "t=1", "lambda=1", "n=2", "q0=0"]


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        (["simulate", *BATCH, "mu=1e-400"], "floating point"),
        (["simulate", example_path("tandem"), "a=1", "m=1", "n=10^30", "d_1=2", "d_2=2"], "batches of up to"),
        (["plot", BATCH[0], "mean", "t=0:1", "lambda=10^400", "mu=1", "n=1", "q0=0", "-o", "p.png"], "in size"),
    ],
)
def test_numbers_beyond_doubles_are_refused(run, arguments, problem):
    done = run(*arguments)
    assert done.returncode == 2 and problem in done.stderr


def test_a_table_does_not_replace_the_model(run, tmp_path):
    run("example", "call-centre", "-o", "own.toml")
    assert run("eval", "own.toml", "mean", "t=1", "-o", "own.toml").returncode == 2
    assert "family" in (tmp_path / "own.toml").read_text("utf-8")
