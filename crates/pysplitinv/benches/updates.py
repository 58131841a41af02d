"""Prints the time of the unchecked formula of Sherman and Morrison over that of `replace_row`, on one thread.

It also races `cholesky` against NumPy's. It needs SciPy and threadpoolctl.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg.blas
from compare import race
from threadpoolctl import threadpool_limits

import splitinv

# A timed call makes all these steps, so that its time includes the refreshes. Each row is replaced twenty times.
STEPS = 1220
ROWS = 61


def steps(start: np.ndarray[Any, Any], rng: np.random.Generator) -> tuple[list[float], int]:
    """The seconds of a step by the formula and by `replace_row`, and how many of the latter refresh the inverse."""
    a = start + rng.standard_normal(start.shape)
    f, x = splitinv.UpdatableInverse(a, threads=1), np.asfortranarray(np.linalg.inv(a))
    rows = [(k % ROWS, start[k % ROWS] + rng.standard_normal(len(a))) for k in range(STEPS)]

    def formula() -> None:
        for i, row in rows:
            w = row @ x
            ratio = w[i]
            w[i] -= 1
            a[i] = row
            scipy.linalg.blas.dger(-1 / ratio, x[:, i].copy(), w, a=x, overwrite_a=True)

    def checked() -> None:
        for i, row in rows:
            f.replace_row(i, row)

    checked()
    refreshes, times = f.refreshes, race([formula, checked], 0)
    for inverse in x, f.inverse:
        np.testing.assert_allclose(inverse @ a, np.eye(len(a)), atol=1e-4)
    return [time / STEPS for time in times], refreshes


def row(job: str, times: list[float], target: float | None = None) -> None:
    ratio = times[0] / times[1]
    verdict = " | " if target is None else f"{target} | {'met' if ratio >= target else 'short'}"
    print(f"| {job} | {times[0] * 1e6:,.1f} | {times[1] * 1e6:,.1f} | {ratio:.2f} | {verdict} |")


def main() -> None:
    print("| job | peer, µs | ours, µs | ratio | target | verdict |\n|---|--:|--:|--:|--:|---|")
    rng = np.random.default_rng(1)
    with threadpool_limits(1):
        for n in 150, 900:
            for name, shift in ("well conditioned", 3 * n**0.5), ("Gaussian", 0):
                times, refreshes = steps(shift * np.eye(n), rng)
                row(f"replace_row, {n}, {name}, {refreshes} refreshes in {STEPS} steps", times, 0.5)
        for shape in (5000, 3, 3), (5000, 8, 8), (4, 4), (30, 30), (100, 100), (1024, 1024):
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
