import json
import signal
import subprocess
import sys
import time

import psutil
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


def test_an_interrupt_leaves_no_process_behind():
    line = [sys.executable, "-m", "queueproof_cli", "verify", "hhk/table-1", "--no-cache"]
    with psutil.Popen(
        line,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stderr.readline()
        time.sleep(0.3)
        workers = process.children(recursive=True)
        process.send_signal(signal.SIGINT)
        assert b"Traceback" not in process.communicate(timeout=30)[1]
    assert workers and [w for w in psutil.wait_procs(workers, timeout=5)[1] if w.status() != psutil.STATUS_ZOMBIE] == []
