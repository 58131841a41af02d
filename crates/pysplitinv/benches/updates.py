"""Prints the time of the unchecked formula of Sherman and Morrison over that of `replace_row`, on one thread.

It also races `cholesky` against NumPy's. It needs SciPy and threadpoolctl.
"""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg.blas
from compare import race
from threadpoolctl import threadpool_limits

import splitinv

# The steps that are repeated. Each row is replaced by two others in turn.
STEPS = 122
ROWS = 61

Array = np.ndarray[Any, Any]


def steps(n: int, rng: np.random.Generator) -> tuple[Callable[[], None], Callable[[], None], Callable[[], int]]:
    """One step by the formula, one by `replace_row`, and a check of both that gives the steps for each refresh."""
    a = rng.standard_normal((n, n))
    f, x = splitinv.UpdatableInverse(a, threads=1), np.asfortranarray(np.linalg.inv(a))
    rows = [(k % ROWS, rng.standard_normal(n)) for k in range(STEPS)]
    theirs, ours, count = itertools.cycle(rows), itertools.cycle(rows), itertools.count()

    def formula() -> None:
        i, row = next(theirs)
        w = row @ x
        ratio = w[i]
        w[i] -= 1
        a[i] = row
        scipy.linalg.blas.dger(-1 / ratio, x[:, i].copy(), w, a=x, overwrite_a=True)

    def checked() -> None:
        next(count)
        f.replace_row(*next(ours))

    def check() -> int:
        for product in x @ a, f.inverse @ f.matrix:
            np.testing.assert_allclose(product, np.eye(n), atol=1e-4)
        return next(count) // max(f.refreshes, 1)

    return formula, checked, check


def row(job: str, times: list[float], target: float | None = None) -> None:
    ratio = times[0] / times[1]
    verdict = " | " if target is None else f"{target} | {'met' if ratio >= target else 'short'}"
    print(f"| {job} | {times[0] * 1e6:,.1f} | {times[1] * 1e6:,.1f} | {ratio:.2f} | {verdict} |")


def main() -> None:
    print("| job | peer, µs | ours, µs | ratio | target | verdict |\n|---|--:|--:|--:|--:|---|")
    rng = np.random.default_rng(1)
    with threadpool_limits(1):
        for n in 150, 900:
            formula, checked, check = steps(n, rng)
            times = race([formula, checked], 0)
            row(f"replace_row, {n}, one refresh in {check()} steps", times, 0.5)
        for shape in (5000, 3, 3), (5000, 8, 8), (4, 4), (30, 30), (100, 100), (1000, 1000):
            root = rng.standard_normal(shape)
            a = root @ root.mT + np.eye(shape[-1])
            calls: list[Callable[[], Any]] = [
                functools.partial(np.linalg.cholesky, a),
                functools.partial(splitinv.cholesky, a, threads=1),
            ]
            np.testing.assert_allclose(calls[1](), calls[0](), atol=1e-9)
            row("cholesky, " + "×".join(map(str, shape)), race(calls, 0))


if __name__ == "__main__":
    main()
