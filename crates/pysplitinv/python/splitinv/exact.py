"""Exact inverses, solutions and determinants of integers and fractions of any size.

Every result is proved, and so is a `SingularError`. Results are `fractions.Fraction`s, in arrays of objects.
An entry may be any `numbers.Rational`, or a float that is a whole number. Each function takes one matrix, and:

max_bytes : int, optional
    An answer that could take more memory raises `MemoryError` at once. The default is 256 MiB.
threads : int, optional
    The most threads to use.
"""

import numbers
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from . import _native
from ._arrays import as_columns, require_square
from ._errors import Error, refusal
from ._inputs import unwrapped
from ._labels import labels_of, matched
from ._native import Job
from ._types import Array

__all__ = ["det", "inv", "solve"]


@numbers.Rational.register
class _Reduced(NamedTuple):
    """`Fraction` takes a `Rational` as it is, but would search a pair of integers for a common divisor again."""

    numerator: int
    denominator: int


def _pair(x: Any) -> tuple[int, int]:
    if isinstance(x, numbers.Rational):
        return int(x.numerator), int(x.denominator)
    if isinstance(x, np.bool_) or (isinstance(x, float | np.floating) and x.is_integer()):
        return int(x), 1
    raise TypeError(f"{x!r} is not an integer or a fraction; Fraction(str(x)) takes a decimal number as it is printed")


def _square(a: Any) -> Array:
    # Without this dtype, NumPy rounds a mixture of long and negative integers to floats.
    matrix = np.asarray(unwrapped(a, "a"), dtype=object)
    require_square(matrix.shape)
    if matrix.ndim > 2:
        raise Error(f"the array is {matrix.ndim}-dimensional, but exact arithmetic takes one matrix")
    return matrix


def _run(job: Job, a: Array, b: Array, max_bytes: int | None, threads: int | None) -> Array:
    left, right = ((matrix.shape, [_pair(x) for x in matrix.flat]) for matrix in (a, b))
    pairs, failures = _native.exact(job, left, right, max_bytes, threads)
    if failures:
        raise refusal(failures)
    reduced: list[Any] = [_Reduced(*pair) for pair in pairs]
    return np.fromiter(map(Fraction, reduced), object, len(reduced))


def inv(a: object, *, max_bytes: int | None = None, threads: int | None = None) -> Array:
    """The inverse.

    >>> print(splitinv.exact.inv([[7, 5], [6, 1]]).astype(str))
    [['-1/23' '5/23']
     ['6/23' '-7/23']]
    """
    matrix = _square(a)
    return _run(Job.INV, matrix, matrix[:, :0], max_bytes, threads).reshape(matrix.shape)


def solve(a: object, b: object, *, max_bytes: int | None = None, threads: int | None = None) -> Array:
    """The solution x of `a @ x == b`, for a vector or a matrix `b`.

    >>> splitinv.exact.solve([[7, 5], [6, 1]], [1, 0]).tolist()
    [Fraction(-1, 23), Fraction(6, 23)]
    """
    matrix, rhs = _square(a), np.asarray(unwrapped(matched(b, labels_of(a).rows), "b"), dtype=object)
    if rhs.ndim > 2:
        raise ValueError("b must be a vector or a matrix")
    return _run(Job.SOLVE, matrix, as_columns(matrix.shape, rhs), max_bytes, threads).reshape(rhs.shape)


def det(a: object, *, max_bytes: int | None = None, threads: int | None = None) -> Fraction:
    """The determinant.

    >>> print(splitinv.exact.det([[10**20, 1], [1, 10**20]]))
    9999999999999999999999999999999999999999
    """
    matrix = _square(a)
    value: Fraction = _run(Job.DET, matrix, matrix[:, :0], max_bytes, threads)[0]
    return value
