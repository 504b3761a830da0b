"""How a command ends when it is stopped, or when it or its output fails."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from queueproof import example_path

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="signals, terminals and /dev/full")
QUEUEPROOF = [sys.executable, "-m", "queueproof_cli"]
CALLS = str(example_path("call-centre"))
# The product, with one function replaced.
PATCHED = """
import os, signal, sys, flint, queueproof.api.evaluating, queueproof.verify.runner
def fault(*_, **__):
    {}
queueproof.api.evaluating.read_call = queueproof.verify.runner.judge = fault
from queueproof_cli.main import run
run()
"""
STUCK = "open('stuck', 'w').close(); flint.ctx.prec = 300_000_000; flint.arb(3).zeta()"


def started(folder, fault, *arguments):
    return psutil.Popen(
        [sys.executable, "-c", PATCHED.format(fault), *arguments],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("command", [["eval", CALLS, "mean", "t=1"], ["check", "x = x", "--timeout", "1e6"]])
@pytest.mark.parametrize(("ending", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_a_signal_ends_a_long_call_into_flint_and_leaves_no_process(tmp_path, command, ending, status):
    with started(tmp_path, STUCK, *command) as process:
        while not (tmp_path / "stuck").exists():
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.05)
        children = process.children(recursive=True)
        process.send_signal(ending)
        assert process.communicate() == ("", "") and process.returncode == status
    deadline = time.monotonic() + 60  # the call would take hours
    while any(map(is_alive, children)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert children and not any(map(is_alive, children))


@pytest.mark.parametrize(
    ("fault", "status", "message"),
    [
        (STUCK, 3, "time limit"),
        ("raise KeyError('lost')", 4, "queueproof failed (KeyError: 'lost')"),
        ("raise EOFError", 4, ""),
        ("signal.raise_signal(signal.SIGKILL)", 4, "SIGKILL"),
    ],
)
def test_a_failure_has_its_own_status_and_no_traceback(tmp_path, fault, status, message):
    timeout = "0.5" if status == 3 else "1e6"
    with started(tmp_path, fault, "eval", CALLS, "mean", "t=1", "--timeout", timeout) as process:
        said = process.communicate()[1]
    assert process.returncode == status and message in said and "Traceback" not in said


@pytest.mark.parametrize(
    "command",
    [
        ["eval", CALLS, "mean", "t=1", "-o", "out.csv"],
        ["derive", CALLS],
        ["simulate", CALLS, "t=1"],
        ["plot", CALLS, "mean", "t=0:9", "-o", "out.png"],
        ["generate", CALLS, "-o", "out.py"],
    ],
    ids=lambda command: command[0],
)
def test_each_long_command_takes_a_timeout(run, tmp_path, command):
    assert run(*command, "--timeout", "0.001").returncode == 3 and list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("command", [["check", "x=x"], ["check", "x=x", "--json"], ["--help"]])
def test_output_that_fails_is_no_verdict(command):
    reading, writing = os.pipe()
    os.close(reading)
    closed = subprocess.run([*QUEUEPROOF, *command], stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert (closed.returncode, closed.stderr) == (141, "")
    with open("/dev/full", "w") as full:
        done = subprocess.run([*QUEUEPROOF, *command], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (4, "error: cannot write to standard output: No space left on device\n")


@pytest.mark.parametrize(
    "command", [["eval", CALLS, "pmf", "k=9", "--csv"], ["eval", CALLS, "pmf", "k=9"], ["simulate", CALLS, "mean"]]
)
def test_rows_come_as_they_are_computed(command):
    with subprocess.Popen([*QUEUEPROOF, *command, "t=1:99999"], stdout=subprocess.PIPE, text=True) as process:
        heading, row = process.stdout.readline(), process.stdout.readline()
        assert process.poll() is None
        process.terminate()
    assert heading.startswith(("t", "quantity")) and "1" in row


def test_a_terminal_shows_progress(tmp_path):
    terminal, inside = os.openpty()
    line = [*QUEUEPROOF, "plot", CALLS, "pmf", "k=9", "t=1:99999", "-o", "out.png"]
    with subprocess.Popen(line, cwd=tmp_path, stderr=inside) as process:
        os.close(inside)
        shown = b""
        while b"of 99,999" not in shown:
            shown += os.read(terminal, 1_000)
        process.terminate()
    os.close(terminal)
    assert b"\n" not in shown
