"""NumPy's rules for the shapes of arguments, and for the subclass of a result."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import Error
from ._inputs import floats
from ._types import Array, Shape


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


def one_square(a: ArrayLike, function: str) -> Array:
    """`a` as a square matrix of floats, for a `function` that takes no stack."""
    matrix = squares(a)
    if matrix.ndim > 2:
        raise Error(f"the array is {matrix.ndim}-dimensional, but {function} takes one matrix")
    return matrix


def as_columns(shape: Shape, b: Array) -> Array:
    """The right-hand sides for matrices of this `shape`, with a vector as one column."""
    if b.ndim == 0:
        raise ValueError("b must have at least one dimension")
    columns = b[:, np.newaxis] if b.ndim == 1 else b
    if columns.shape[-2] != shape[-2]:
        raise ValueError(f"shapes {shape} and {b.shape} do not match: b must have {shape[-2]} rows")
    return columns


def like(original: object, result: Array) -> Array:
    """`result` in the array subclass of the argument that it comes from."""
    if type(original) is np.ndarray:
        return result
    wrap: Any = getattr(original, "__array_wrap__", None)
    return result if wrap is None else wrap(result)


class Stack:
    """The leading axes of the matrices `a`, broadcast with those of `b`, which the extension module takes as one axis.

    Members that share a matrix are neighbours on that axis. The axes of a column-major array are merged from the last
    to the first, since only that needs no copy.
    """

    def __init__(self, a: Array, b: Array | None) -> None:
        own = a.shape[:-2]
        self.shape = own if b is None or b.shape[:-2] == own else np.broadcast_shapes(own, b.shape[:-2])
        own = (1,) * (len(self.shape) - len(own)) + own
        shared = [axis for axis, length in enumerate(self.shape) if length > own[axis]]
        others = [axis for axis in range(len(own)) if axis not in shared]
        is_reversed = a.ndim > 3 and a.strides[0] < a.strides[a.ndim - 3]
        self._order = (others[::-1] if is_reversed else others) + shared
        self._reordered = tuple(self.shape[axis] for axis in self._order)
        self._matrices = tuple(1 if axis in shared else length for axis, length in enumerate(self.shape))
        self.sharing = math.prod(self.shape[axis] for axis in shared)
        """The number of members that have the same matrix."""

    def _merged(self, a: Array, stack: Shape) -> Array:
        whole = a if a.shape[:-2] == stack else np.broadcast_to(a, stack + a.shape[-2:])
        return whole.transpose(*self._order, -2, -1).reshape((math.prod(stack), *a.shape[-2:]))

    def of_matrices(self, a: Array) -> Array:
        """A stack with one entry for each matrix."""
        return self._merged(a, self._matrices)

    def of_members(self, b: Array) -> Array:
        """A stack with one entry for each member."""
        return self._merged(b, self.shape)

    def restored(self, a: Array) -> Array:
        """A stack with one entry for each member, on the caller's axes."""
        a, depth = a.reshape(self._reordered + a.shape[1:]), len(self.shape)
        return a.transpose(*map(self._order.index, range(depth)), *range(depth, a.ndim))

    def indices(self, members: list[int]) -> list[Shape]:
        """The index in the caller's array of each of these members of the merged axis."""
        if not self.shape:
            return [()] * len(members)
        axes = np.unravel_index(members, self._reordered)
        return list(zip(*(axes[self._order.index(axis)].tolist() for axis in range(len(axes))), strict=True))
