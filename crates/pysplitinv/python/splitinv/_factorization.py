"""Factors that are kept, for many solves."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import as_columns, like, one_square
from ._driver import explained, plan
from ._errors import refusal, warn
from ._inputs import floats
from ._labels import Labels, labelled, labels_of, matched
from ._native import Factors, Request
from ._results import SlogdetResult
from ._types import Accept, Array, Structure

_SOLVES = {"N": Request.SOLVE, "T": Request.SOLVE_TRANSPOSED, "H": Request.SOLVE_ADJOINT}


class Factorization:
    """The factors of one square matrix, from `factorize`. Every result is checked.

    It can be copied and pickled. A pickle holds the matrix and the keywords, and loading it factors the matrix again.
    """

    def __init__(self, a: Array, keywords: tuple[Any, ...], labels: Labels, is_labelled: bool) -> None:
        self._arguments = (a, keywords, labels, is_labelled)
        self._a, self._labels, self._is_labelled = a, labels, is_labelled
        chosen = plan(False, "raise", *keywords)
        # These failures are kept for a warning, if the keyword `accept` overcomes them.
        factors, self._doubts = Factors.of(chosen.trusted, a)
        failures = self._doubts
        if factors is None and chosen.lenient is not None:
            factors, failures = Factors.of(chosen.lenient, a)
        if factors is None:
            raise explained(chosen, a, labels.columns, failures)
        self._factors = factors

    def __repr__(self) -> str:
        return f"<splitinv.Factorization of a {len(self._a)}×{len(self._a)} matrix of {self._a.dtype}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Factorization, self._arguments

    # Nothing changes the factors, so copies share them.
    def __copy__(self) -> "Factorization":
        return self

    def __deepcopy__(self, memo: object) -> "Factorization":
        return self

    def _answer(self, request: Request, b: Array | None = None) -> tuple[Array, ...]:
        outputs, failures, _ = self._factors.answer(request, self._a[:, :0] if b is None else b)
        if failures:
            raise refusal(failures)
        return outputs

    def _wants(self, labels: bool | None) -> bool:
        return self._is_labelled if labels is None else labels

    def solve(self, b: ArrayLike, trans: Literal["N", "T", "H"] = "N", *, labels: bool | None = None) -> Any:
        """The solution for a vector or a matrix `b`, as from `splitinv.solve`.

        `trans` solves with the transpose or the conjugate transpose.
        """
        if trans not in _SOLVES:
            raise ValueError(f"trans must be one of 'N', 'T', 'H', not {trans!r}")
        own = self._labels if trans == "N" else self._labels.transposed
        rhs = floats(b if own.rows is None else matched(b, own.rows), "b")
        if rhs.ndim > 2:
            raise ValueError("b must be a vector or a matrix")
        columns = as_columns(self._a.shape, rhs).astype(np.promote_types(self._a.dtype, rhs.dtype), copy=False)
        if columns.dtype.kind == self._a.dtype.kind:
            (x,) = self._answer(_SOLVES[trans], columns)
        else:
            # The real and imaginary parts are right-hand sides of their own.
            (parts,) = self._answer(_SOLVES[trans], np.ascontiguousarray(columns).view(columns.real.dtype))
            x = np.ascontiguousarray(parts).view(columns.dtype)
        x = x[:, 0] if rhs.ndim == 1 else x
        return labelled(x, own.transposed, b) if self._wants(labels) else like(b, x)

    def inv(self, *, labels: bool | None = None) -> Any:
        """The inverse."""
        (x,) = self._answer(Request.INV)
        return labelled(x, self._labels.transposed) if self._wants(labels) else x

    def inv_diagonal(self, *, labels: bool | None = None) -> Any:
        """The diagonal of the inverse, as a rule in half the time of `inv`. Its labels are those of the columns."""
        (x,) = self._answer(Request.INV_DIAGONAL)
        return labelled(x, self._labels.transposed) if self._wants(labels) else x

    def det(self) -> Any:
        """The determinant."""
        return self._answer(Request.DET)[0][()]

    def slogdet(self) -> SlogdetResult:
        """The sign of the determinant, and the logarithm of its size."""
        return SlogdetResult._make(part[()] for part in self._answer(Request.SLOGDET))

    def rcond(self) -> float:
        """An estimate of the reciprocal of the condition number, in the 1-norm."""
        return self._factors.rcond()


def factorize(
    a: ArrayLike,
    *,
    labels: bool = False,
    accept: Accept = "trusted",
    structure: Structure = "auto",
    threads: int | None = None,
) -> Factorization:
    """Factors one square matrix, by LU, Cholesky or LDL as its structure allows.

    The keywords and errors are those of `inv`. `labels` is the default of the methods that have that keyword.
    The factors keep a copy of `a`, so later changes to it do not affect them.

    Examples
    --------
    >>> f = splitinv.factorize([[4, 2], [1, 1]])
    >>> print(f.solve([8, 3]), f.solve([6, 4], trans="T"), f.det())
    [1. 2.] [1. 2.] 2.0
    """
    matrix = one_square(a, "factorize")
    factors = Factorization(matrix.copy("K"), (accept, threads, structure), labels_of(a), labels)
    if factors._doubts:
        warn(factors._doubts, [()], stacklevel=2)
    return factors
