"""Inverses and solutions with a proof, at any condition number.

Each function takes one real matrix, and returns a pair `(x, radius)` of `float64` arrays. The exact answer for the
given floats lies within `x ± radius`. A radius is at most one unit in the last place of its entry, or 2⁻⁶⁰ of the
largest entry where that is more. In a solution, each column counts on its own. `threads` is the most threads to use.
"""

from typing import NamedTuple

from numpy.typing import ArrayLike

from . import _native
from ._arrays import as_columns, one_square
from ._errors import refusal
from ._inputs import floats
from ._labels import labels_of, matched
from ._types import Array

__all__ = ["Verified", "inv", "solve"]


class Verified(NamedTuple):
    """A result, and a radius for each of its entries."""

    x: Array
    radius: Array


def _run(a: Array, b: Array | None, threads: int | None) -> Verified:
    if any(array is not None and array.dtype.kind == "c" for array in (a, b)):
        raise TypeError("a verified result needs real arguments")
    outputs, failures, _ = _native.verified(a, b, threads)
    if failures:
        raise refusal(failures)
    return Verified(*outputs)


def inv(a: ArrayLike, *, threads: int | None = None) -> Verified:
    """The inverse. A singular matrix raises `SingularError`.

    >>> x, radius = splitinv.verified.inv([[1e8 + 1, 1e8], [1e8 + 2, 1e8 + 1]])
    >>> print(x.tolist(), radius.max() < 1e-8)
    [[100000001.0, -100000000.0], [-100000002.0, 100000001.0]] True
    """
    return _run(one_square(a, "a verified inverse"), None, threads)


def solve(a: ArrayLike, b: ArrayLike, *, threads: int | None = None) -> Verified:
    """The solution x of `a @ x == b`, for a vector or a matrix `b`.

    >>> x, radius = splitinv.verified.solve([[3]], [1])
    >>> print(x[0] == 1 / 3, 0 < radius[0] < 2e-17)
    True True
    """
    matrix, rhs = one_square(a, "a verified solution"), floats(matched(b, labels_of(a).rows), "b")
    if rhs.ndim > 2:
        raise ValueError("b must be a vector or a matrix")
    as_columns(matrix.shape, rhs)
    return _run(matrix, rhs, threads)
