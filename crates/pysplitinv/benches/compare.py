"""Prints the time of `numpy.linalg.inv` over ours, with the same threads. It needs the package threadpoolctl.

The two take turns, and each gets the median of its turns. A turn repeats the call for about 20 ms.
"""

import functools
import statistics
import time
import timeit
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

import splitinv

ROUNDS = 15
TURN_SECONDS = 0.02

# OpenBLAS's threads spin for a while after a call, and would take a core from the next turn.
PAUSE_SECONDS = 0.2

# The shape of each input, and the ratio that it is to reach.
JOBS = [
    ((20_000, 3, 3), 10),
    ((20_000, 4, 4), 10),
    ((20_000, 8, 8), 3),
    ((4, 4), 3),
    ((100, 100), 1.5),
    ((1000, 1000), 1.3),
]


def race(calls: list[Callable[[], object]], pause: float) -> list[float]:
    """The median seconds of each call."""
    counts = [max(1, int(TURN_SECONDS / min(timeit.repeat(call, number=1, repeat=3)))) for call in calls]
    turns: list[list[float]] = [[] for _ in calls]
    for _ in range(ROUNDS):
        for call, count, times in zip(calls, counts, turns, strict=True):
            time.sleep(pause)
            timeit.timeit(call, number=count // 4 + 1)
            times.append(timeit.timeit(call, number=count) / count)
    return [statistics.median(times) for times in turns]


def main() -> None:
    blas = ", ".join(
        f"{pool['internal_api']} {pool['version']}, {pool.get('architecture')}" for pool in threadpool_info()
    )
    print(f"NumPy {np.__version__} on {blas}; splitinv {splitinv.__version__}\n")
    print("| shape | threads | NumPy, µs | ours, µs | ratio | target | verdict |\n|---|--:|--:|--:|--:|--:|---|")
    for shape, target in JOBS:
        a = np.random.default_rng(1).uniform(-1, 1, shape)
        for threads in 1, 2:
            calls: list[Callable[[], object]] = [
                functools.partial(np.linalg.inv, a),
                functools.partial(splitinv.inv, a, threads=threads),
            ]
            with threadpool_limits(threads):
                expected, found = np.linalg.inv(a), splitinv.inv(a, threads=threads)
                np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6 * abs(expected).max())
                theirs, ours = race(calls, PAUSE_SECONDS if threads > 1 and shape[-1] >= 100 else 0)
            name, verdict = "×".join(map(str, shape)), "met" if theirs / ours >= target else "short"
            figures = f"{theirs * 1e6:,.2f} | {ours * 1e6:,.2f} | {theirs / ours:.2f}"
            print(f"| {name} | {threads} | {figures} | {target} | {verdict} |")


if __name__ == "__main__":
    main()
