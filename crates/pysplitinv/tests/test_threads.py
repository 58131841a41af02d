"""The interpreter lock, the pools, and forks."""

import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import splitinv

RNG = np.random.default_rng(1)
LARGE, STACK = RNG.standard_normal((400, 400)), RNG.standard_normal((12_500, 3, 3))
INTEGERS = RNG.integers(-99, 100, (30, 30))


def calls(threads):
    return [splitinv.inv(STACK, threads=threads), splitinv.exact.inv(INTEGERS, threads=threads)]


def test_results_do_not_depend_on_the_threads():
    expected = splitinv.inv(LARGE, threads=1)
    assert_allclose(expected @ LARGE, np.eye(400), atol=1e-9)
    assert_array_equal(splitinv.inv(LARGE, threads=3), expected)
    expected = calls(1)
    with ThreadPoolExecutor(4) as executor:
        for found in executor.map(calls, [None, 2, 3]):
            for pair in zip(found, expected, strict=True):
                assert_array_equal(*pair)


def test_other_threads_run_during_a_long_call():
    interval, has_run, stops = sys.getswitchinterval(), [], []

    def work():
        for _ in range(1000):
            splitinv.inv(STACK[:500])
            if has_run:
                return stops.append("early")

    # With this interval a thread keeps the lock until it gives it up, so this one runs only while the other is in Rust.
    sys.setswitchinterval(1000)
    try:
        worker = threading.Thread(target=work)
        worker.start()
        has_run.append(True)
    finally:
        sys.setswitchinterval(interval)
    worker.join()
    assert stops == ["early"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("threads", [None, 2])
def test_a_forked_child_makes_its_own_pool(threads):
    expected = calls(threads)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        # The time limit only turns a hang into a failure.
        for found in pool.map_async(calls, [threads] * 2).get(timeout=600):
            assert_array_equal(found[0], expected[0])
            assert_array_equal(found[1], expected[1])


@pytest.mark.skipif(not os.path.exists("/proc/self/task"), reason="needs Linux")
def test_only_the_threads_that_were_asked_for_are_started():
    script = """
import os, numpy as np, splitinv
a, before = np.random.default_rng(1).standard_normal((12_500, 3, 3)), len(os.listdir("/proc/self/task"))
for threads in 1, 3:
    splitinv.inv(a, threads=threads), splitinv.inv(a[0]), splitinv.exact.det(np.eye(20), threads=threads)
    print(len(os.listdir("/proc/self/task")) - before)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["0", "3"]


@pytest.mark.skipif(not os.path.exists("/proc/self/task"), reason="needs Linux")
@pytest.mark.parametrize(("rayon", "openmp", "started"), [("", "1", 0), ("", "5,2", 5), ("3", "1", 3), ("x", " 7", 7)])
def test_the_environment_limits_the_threads(rayon, openmp, started):
    script = """
import os, numpy as np, splitinv
before = len(os.listdir("/proc/self/task"))
splitinv.inv(np.eye(200))
print(len(os.listdir("/proc/self/task")) - before)
"""
    environment = os.environ | {"RAYON_NUM_THREADS": rayon, "OMP_NUM_THREADS": openmp}
    assert int(subprocess.check_output([sys.executable, "-c", script], env=environment)) == started
