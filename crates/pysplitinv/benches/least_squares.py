"""Prints NumPy's time for least squares over ours, on one thread. It needs SciPy and threadpoolctl."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.linalg
from compare import race
from threadpoolctl import threadpool_limits

import splitinv

MEMBERS = 5000

Array = np.ndarray[Any, Any]


def jobs(rng: np.random.Generator) -> Iterator[tuple[str, str, Array, float]]:
    """The function, a name for the input, the input, and the ratio that it is to reach."""

    def normal(*shape: int) -> Array:
        return rng.standard_normal(shape)

    for (m, n), target in ((700, 9), 1.5), ((8000, 14), 2), ((700_000, 2), 1.5):
        yield "lstsq", "", normal(m, n), target
    dummies = np.eye(60)[rng.integers(0, 60, 4000)]
    yield "lstsq", "dummy variables", np.column_stack([np.ones(4000), dummies, rng.uniform(1e6, 1e7, 4000)]), 0.8
    yield "lstsq", "rank 150", normal(1200, 150) @ normal(150, 300) * np.where(np.arange(300) == 7, 1e-6, 1), 0.35
    yield "lstsq", "powers", np.vander(rng.random(8000), 12), 0
    for function in "lstsq", "pinv":
        for m, n in (30, 3), (100, 10):
            yield function, "or gelsy", normal(m, n), 1
    yield "pinv", "", normal(8000, 14), 2
    for m, n in (3, 3), (4, 2), (6, 7):
        yield "pinv", "", normal(MEMBERS, m, n), 2
        rank = min(m, n) - 1
        yield "pinv", f"rank {rank}", normal(MEMBERS, m, rank) @ normal(MEMBERS, rank, n), 1


def main() -> None:
    print(f"NumPy {np.__version__}, SciPy {scipy.__version__}; splitinv {splitinv.__version__}\n")
    print("| function | input | NumPy, µs | ours, µs | ratio | target | verdict |\n|---|---|--:|--:|--:|--:|---|")
    rng = np.random.default_rng(1)
    for function, name, a, target in jobs(rng):
        sides = [rng.standard_normal(len(a))] if function == "lstsq" else []
        calls: list[Callable[[], Any]] = [
            functools.partial(getattr(splitinv, function), a, *sides, threads=1),
            functools.partial(getattr(np.linalg, function), a, *sides),
        ]
        if name == "or gelsy":
            b = sides[0] if sides else np.eye(len(a))
            calls.append(functools.partial(scipy.linalg.lstsq, a, b, lapack_driver="gelsy", check_finite=False))
        with threadpool_limits(1):
            # The fits are compared, since NumPy's coefficients lose digits to the units.
            found, expected = (a @ (call()[0] if sides else call() @ a) for call in calls[:2])
            np.testing.assert_allclose(found, expected, rtol=0, atol=1e-5 * abs(expected).max())
            ours, *peers = race(calls, 0)
        ratio, shape = min(peers) / ours, "×".join(map(str, a.shape))
        verdict = f"{target} | {'met' if ratio >= target else 'short'}" if target else " | "
        figures = f"{min(peers) * 1e6:,.1f} | {ours * 1e6:,.1f} | {ratio:.2f}"
        print(f"| {function} | {shape} {name} | {figures} | {verdict} |")


if __name__ == "__main__":
    main()
