import multiprocessing
import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import flint
import pytest

import queueproof
from queueproof.process.cores import usable_cores
from queueproof.process.effort import give_up_after
from queueproof.process.workers import Job, run_jobs

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the jobs here reach a worker by forking")


def outcome(job):
    return dict(run_jobs([job]))[0]


def inside_flint():
    with flint.ctx.workprec(300_000_000):
        return flint.arb(3).zeta()


def test_the_time_limit_ends_a_long_call_into_flint():
    assert outcome(Job(inside_flint, seconds=0.2)).out_of_time


def test_waiting_takes_none_of_the_time_limit():
    assert outcome(Job(lambda: time.sleep(1) or "awake", seconds=0.5)) == "awake"


def aborted():
    os.write(1, b"Unable to go on.\n")
    signal.raise_signal(signal.SIGKILL)


@pytest.mark.parametrize(
    ("job", "cause"),
    [
        (Job(aborted), "SIGKILL (from outside, as when the system runs out of memory): Unable to go on."),
        (Job(partial(signal.raise_signal, signal.SIGTERM)), "ended by SIGTERM"),
        (Job(partial(os._exit, 7)), "exited with status 7"),
        (Job(lambda: bytearray(2**32), memory=2**29), "more memory than the limit of 0.5 GB"),
    ],
)
def test_the_real_cause_of_death_is_named_and_the_other_jobs_finish(job, cause):
    found = dict(run_jobs([job, job, Job(lambda: 1), Job(lambda: 2)]))
    assert cause in found[0].reason and (found[2], found[3]) == (1, 2)


def test_an_exception_is_raised_in_the_parent_and_leaves_no_worker():
    with pytest.raises(ZeroDivisionError):
        list(run_jobs([Job(lambda: 1 / 0), Job(partial(time.sleep, 1e6))]))
    assert multiprocessing.active_children() == []


def test_work_is_counted_and_not_timed():
    def steps_taken(pause):
        taken = []
        with give_up_after(5):
            while True:
                (lambda: taken.append(time.sleep(pause)))()
        return len(taken)

    assert steps_taken(0) == steps_taken(0.02) <= 5


@pytest.mark.parametrize(
    ("files", "quota"),
    [
        ({"proc/self/cgroup": "0::/", "sys/fs/cgroup/cpu.max": "250000 100000"}, 3),
        ({"proc/self/cgroup": "0::/", "sys/fs/cgroup/cpu.max": "max 100000"}, 64),
        ({"proc/self/cgroup": "0::/a/b", "sys/fs/cgroup/a/cpu.max": "50000 100000"}, 1),
        ({"proc/self/cgroup": "0::/a", "sys/fs/cgroup/a/cpu.max": "9900000 100000"}, 64),
        (
            {
                "proc/self/cgroup": "4:memory:/x\n2:cpu,cpuacct:/docker/1",
                "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "200000",
                "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000",
            },
            2,
        ),
        ({}, 64),
    ],
)
def test_cores_are_counted_within_the_quota(tmp_path, monkeypatch, files, quota):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert usable_cores(tmp_path) == quota


def answer(number):
    if number % 8 == 7:
        return str(queueproof.check(f"sqrt(x^2) = x + {number}").witness)
    given = {"t": 2, "theta": f"-{number + 1}/40", "lambda": 2, "p": 0.6, "m": 0, "sigma": 0.5}
    return queueproof.evaluate(queueproof.example_path("lognormal"), "mgf", digits=8 + 7 * (number % 3), **given).value


def test_threads_get_the_serial_answers():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as threads:
            together = list(threads.map(answer, range(16)))
    finally:
        sys.setswitchinterval(interval)
    assert together == list(map(answer, range(16))) and flint.ctx.prec == 53


def test_the_callers_precision_changes_nothing():
    with flint.ctx.workprec(4):
        coarse = answer(1)
        assert flint.ctx.prec == 4
    assert coarse == answer(1)


def test_check_works_inside_a_pool():
    with multiprocessing.get_context("fork").Pool(2) as pool:
        results = pool.map(queueproof.check, ["x + x = 2*x", "x + x = 3*x"])
    assert [result.verdict for result in results] == ["proved", "refuted"]
