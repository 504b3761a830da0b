"""Timing and tables that the benchmarks share."""

import time
import tracemalloc
from collections.abc import Callable, Sequence


def best_time(function: Callable[[], object], seconds: float = 0.6) -> float:
    """The least of repeated runs, after one that may compile."""
    function()
    times, started = [], time.perf_counter()
    while len(times) < 2 or time.perf_counter() - started < seconds:
        before = time.perf_counter()
        function()
        times.append(time.perf_counter() - before)
    return min(times)


def peak_megabytes(function: Callable[[], object]) -> float:
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def print_table(title: str, rows: Sequence[Sequence[object]]) -> None:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (rows[0], ["---"] * len(rows[0]), *rows[1:])]
    print("", title, "", *lines, sep="\n", flush=True)
