"""An inverse that follows its matrix through changes of low rank."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import as_columns, one_square
from ._errors import refusal
from ._inputs import floats
from ._labels import Labels, labels_of, matched
from ._native import Question, Step, Updatable
from ._results import SlogdetResult
from ._types import Array

_NONE = np.zeros((0, 0))


class UpdatableInverse:
    """A matrix with its inverse and its determinant, in double precision. A step takes O(n²) operations for each rank.

    Every step is checked as a fresh inverse is, and the matrix is inverted afresh when it must be. A step that would
    make it singular raises an `Error`, and changes nothing. Indices are positions. If `a` is a DataFrame, an argument
    with labels is matched to its rows or columns, as by `solve`. A copy or a pickle inverts the matrix again.

    Examples
    --------
    >>> f = splitinv.UpdatableInverse([[4, 2], [1, 1]])
    >>> f.replace_row(1, [0, 2])
    >>> print(f.inverse.tolist(), f.det(), f.det_ratio([1, 0], [4, 0]))
    [[0.25, -0.25], [0.0, 0.5]] 8.0 2.0
    """

    def __init__(self, a: ArrayLike, *, threads: int | None = None) -> None:
        matrix = one_square(a, "UpdatableInverse")
        native, failures = Updatable.of(matrix, threads)
        if native is None:
            raise refusal(failures)
        self._native, self._threads, self._labels = native, threads, labels_of(a)
        self._is_real, self._order = matrix.dtype.kind == "f", len(matrix)

    def __len__(self) -> int:
        return self._order

    def __repr__(self) -> str:
        return f"<splitinv.UpdatableInverse of a {len(self)}×{len(self)} matrix>"

    def __getstate__(self) -> tuple[Array, int | None, Labels]:
        return self.matrix, self._threads, self._labels

    def __setstate__(self, state: tuple[Array, int | None, Labels]) -> None:
        UpdatableInverse.__init__(self, state[0], threads=state[1])
        self._labels = state[2]

    def _given(self, x: ArrayLike, name: str, labels: Any, axes: int = 2) -> Array:
        array = floats(x if labels is None else matched(x, labels), name)
        if not 1 <= array.ndim <= axes:
            raise ValueError(f"`{name}` must be a vector" + " or a matrix" * (axes > 1))
        if self._is_real and array.dtype.kind == "c":
            raise TypeError(f"`{name}` is complex, but the matrix is real; start from a.astype(complex)")
        return array

    def _terms(self, u: ArrayLike, v: ArrayLike) -> tuple[Array, Array]:
        return self._given(u, "u", self._labels.rows), self._given(v, "v", self._labels.columns)

    def _position(self, index: int) -> int:
        try:
            return range(self._order)[index]
        except IndexError:
            raise IndexError(f"index {index} is out of bounds for a matrix of order {len(self)}") from None

    def _step(self, step: Step, index: int, u: Array, v: Array | None = None) -> None:
        if failure := self._native.step(step, index, u, v):
            raise refusal([failure])

    def _ask(self, question: Question, u: Array = _NONE, v: Array = _NONE, b: Array = _NONE) -> tuple[Array, ...]:
        outputs, failures, _ = self._native.ask(question, u, v, b)
        if failures:
            raise refusal(failures)
        return outputs

    @property
    def matrix(self) -> Array:
        """A copy of the matrix after all steps so far."""
        return self._ask(Question.MATRIX)[0]

    @property
    def inverse(self) -> Array:
        """A copy of its inverse."""
        return self._ask(Question.INVERSE)[0]

    @property
    def refreshes(self) -> int:
        """How many steps have had to invert the matrix afresh."""
        return self._native.figures()[0]

    @property
    def relative_error(self) -> float:
        """An estimate of the error of the inverse, as in a `Report`."""
        return self._native.figures()[1]

    def update(self, u: ArrayLike, v: ArrayLike) -> None:
        """Adds `u @ v.conj().T`, for two matrices with as many columns, or two vectors that count as columns."""
        self._step(Step.UPDATE, 0, *self._terms(u, v))

    def replace_row(self, i: int, row: ArrayLike) -> None:
        """Replaces row `i`."""
        self._step(Step.REPLACE_ROW, self._position(i), self._given(row, "row", self._labels.columns, 1))

    def replace_column(self, j: int, column: ArrayLike) -> None:
        """Replaces column `j`."""
        self._step(Step.REPLACE_COLUMN, self._position(j), self._given(column, "column", self._labels.rows, 1))

    def push(self, column: ArrayLike, row: ArrayLike, corner: complex) -> None:
        """Grows the matrix to `[[a, column], [row, corner]]`. The names of two Series become the new labels."""
        (rows, columns), n = self._labels, len(self)
        last = as_columns((n, n), self._given(row, "row", columns, 1))[:, 0]
        last = np.append(last, self._given([corner], "corner", None, 1))
        self._step(Step.PUSH, 0, self._given(column, "column", rows, 1), last)
        self._order += 1
        if rows is not None:
            names = [getattr(line, "name", None) for line in (row, column)]
            self._labels = Labels(rows.to_flat_index().insert(n, names[0]), columns.to_flat_index().insert(n, names[1]))

    def delete(self, i: int) -> None:
        """Removes row `i` and column `i`."""
        position = self._position(i)
        self._step(Step.DELETE, position, _NONE)
        self._order -= 1
        if self._labels.rows is not None:
            self._labels = Labels._make(labels.delete(position) for labels in self._labels)

    def solve(self, b: ArrayLike) -> Array:
        """The solution for a vector or a matrix `b`, with the checks of `splitinv.solve`."""
        return self._ask(Question.SOLVE, b=self._given(b, "b", self._labels.rows))[0]

    def solve_updated(self, u: ArrayLike, v: ArrayLike, b: ArrayLike) -> Array:
        """What `solve(b)` would give after `update(u, v)`. It changes nothing."""
        return self._ask(Question.SOLVE_UPDATED, *self._terms(u, v), self._given(b, "b", self._labels.rows))[0]

    def det_ratio(self, u: ArrayLike, v: ArrayLike) -> Any:
        """The factor by which `update(u, v)` would change the determinant. It changes nothing."""
        return self._ask(Question.DET_RATIO, *self._terms(u, v))[0][()]

    def det(self) -> Any:
        """The determinant."""
        return self._ask(Question.DET)[0][()]

    def slogdet(self) -> SlogdetResult:
        """The sign of the determinant, and the logarithm of its size."""
        return SlogdetResult._make(part[()] for part in self._ask(Question.SLOGDET))
