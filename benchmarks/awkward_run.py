"""Try awkward cases whose answers are known by other means. It fails on a wrong answer, or on 2% of refusals."""

import argparse
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from awkward.running import outcome

VERDICTS = ("right", "refused", "wrong", "crashed")


def timed(seed: int, index: int) -> tuple[str, str, str, float]:
    started = time.process_time()
    try:
        kind, verdict, text = outcome(seed, index)
    except Exception as failure:
        kind, verdict, text = "any", "crashed", repr(failure)
    return kind, verdict, text, time.process_time() - started


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cases", type=int, default=3_000)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--slow", type=float, default=30, help="also list the cases that take this many seconds")
    options, counts = parser.parse_args(), Counter[tuple[str, str]]()
    with ProcessPoolExecutor(options.jobs) as pool:
        results = pool.map(partial(timed, options.seed), range(options.cases))
        for index, (kind, verdict, text, seconds) in enumerate(results):
            counts.update([(kind, verdict), ("all", verdict)])
            if verdict != "right" or seconds > options.slow:
                print(f"case {index}, {verdict} in {seconds:.0f} s: {text}", flush=True)
    print(f"\n| Kind | {' | '.join(VERDICTS)} |")
    for kind in sorted({kind for kind, _ in counts}, key=lambda kind: (kind == "all", kind)):
        print(f"| {kind} | {' | '.join(str(counts[kind, verdict]) for verdict in VERDICTS)} |")
    return int(
        counts["all", "wrong"] + counts["all", "crashed"] > 0 or counts["all", "refused"] >= 0.02 * options.cases
    )


if __name__ == "__main__":
    sys.exit(main())
