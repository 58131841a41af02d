"""NumPy's rules for the types and shapes of arguments."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import Error
from ._types import Array, Shape

_FLOATS = frozenset(map(np.dtype, "fdFD"))


def floats(a: ArrayLike) -> Array:
    """`a` as one of the four floats, in native byte order. Integers and booleans count as `float64`."""
    array = np.asarray(a)
    if array.dtype in _FLOATS:
        return array
    if array.dtype.kind in "biu":
        return array.astype(np.float64)
    if array.dtype.char in "fdFD":
        return array.astype(array.dtype.char)
    advice = "; splitinv.exact takes fractions and long integers" if array.dtype.kind == "O" else ""
    raise TypeError(f"array type {array.dtype.name} is unsupported{advice}")


def require_matrices(shape: Shape) -> None:
    if len(shape) < 2:
        raise Error(f"the array is {len(shape)}-dimensional, but must be at least two-dimensional")


def require_square(shape: Shape, advice: str = "") -> None:
    require_matrices(shape)
    if shape[-1] != shape[-2]:
        raise Error(f"the matrix is {shape[-2]}×{shape[-1]}, not square{advice}")


def squares(a: ArrayLike, advice: str = "") -> Array:
    """`a` as a square matrix of floats, or a stack of them."""
    array = floats(a)
    shape = array.shape
    if len(shape) < 2 or shape[-1] != shape[-2]:
        require_square(shape, advice)
    return array


def as_columns(shape: Shape, b: Array) -> Array:
    """The right-hand sides for matrices of this `shape`, with a vector as one column."""
    if b.ndim == 0:
        raise ValueError("b must have at least one dimension")
    columns = b[:, np.newaxis] if b.ndim == 1 else b
    if columns.shape[-2] != shape[-2]:
        raise ValueError(f"shapes {shape} and {b.shape} do not match: b must have {shape[-2]} rows")
    return columns


def system(a: Array, b: Array) -> tuple[Array, Array]:
    """A and B in their common type, and broadcast to the same stack."""
    b = as_columns(a.shape, b)
    if a.dtype != b.dtype:
        common = np.promote_types(a.dtype, b.dtype)
        a, b = a.astype(common, copy=False), b.astype(common, copy=False)
    if a.shape[:-2] != b.shape[:-2]:
        stack = np.broadcast_shapes(a.shape[:-2], b.shape[:-2])
        a, b = np.broadcast_to(a, stack + a.shape[-2:]), np.broadcast_to(b, stack + b.shape[-2:])
    return a, b


def doubled(a: Array) -> Array:
    """`a` in double precision."""
    return a.astype(np.promote_types(a.dtype, np.float64), copy=False)


def like(original: object, result: Array) -> Array:
    """`result` in the array subclass of the argument that it comes from."""
    if type(original) is np.ndarray:
        return result
    wrap: Any = getattr(original, "__array_wrap__", None)
    return result if wrap is None else wrap(result)


class Stack:
    """The leading axes of an array of matrices, which the extension module takes as one axis.

    The axes of a column-major array are merged from the last to the first, since only that needs no copy.
    """

    def __init__(self, a: Array) -> None:
        self.shape = a.shape[:-2]
        self.count = math.prod(self.shape)
        self._is_reversed = a.ndim > 3 and a.strides[0] < a.strides[a.ndim - 3]

    def _reordered(self, a: Array) -> Array:
        depth = len(self.shape)
        return a.transpose(*range(depth - 1, -1, -1), *range(depth, a.ndim)) if self._is_reversed else a

    def merged(self, a: Array) -> Array:
        return self._reordered(a).reshape((self.count, *a.shape[len(self.shape) :]))

    def restored(self, a: Array) -> Array:
        return self._reordered(a.reshape((self.shape[::-1] if self._is_reversed else self.shape) + a.shape[1:]))

    def indices(self, members: list[int]) -> list[Shape]:
        """The index in the caller's array of each of these members of the merged axis."""
        if not self.shape:
            return [()] * len(members)
        axes = np.unravel_index(members, self.shape, order="F" if self._is_reversed else "C")
        return list(zip(*(axis.tolist() for axis in axes), strict=True))
