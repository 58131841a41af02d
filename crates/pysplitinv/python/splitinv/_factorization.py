"""Factors that are kept, for many solves."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import as_columns, doubled, floats, like, squares
from ._driver import narrowed, plan, retries
from ._errors import Error, refusal, warn
from ._native import Factors, Request
from ._results import SlogdetResult
from ._types import Accept, Array, Structure

_SOLVES = {"N": Request.SOLVE, "T": Request.SOLVE_TRANSPOSED, "H": Request.SOLVE_ADJOINT}


class Factorization:
    """The factors of one square matrix, from `factorize`. Every result is checked, and has the matrix's precision."""

    def __init__(self, factors: Factors, factored: Array, given: Array) -> None:
        self._factors = factors
        self._shape = given.shape
        # These are empty arrays of the two types, which differ if single precision has refused the matrix.
        self._factored, self._given = np.empty((0, 0), factored.dtype), np.empty((0, 0), given.dtype)

    def __repr__(self) -> str:
        return f"<splitinv.Factorization of a {self._shape[0]}×{self._shape[1]} matrix of {self._given.dtype}>"

    def _answer(self, request: Request, b: Array | None = None) -> list[Array]:
        outputs, failures, _ = self._factors.answer(request, self._factored if b is None else b)
        if failures:
            raise refusal(failures)
        results, lost = narrowed([output[np.newaxis] for output in outputs], self._given, b is not None)
        if lost:
            raise refusal(lost)
        return [result[0] for result in results]

    def solve(self, b: ArrayLike, trans: Literal["N", "T", "H"] = "N") -> Array:
        """The solution for a vector or a matrix `b`. `trans` solves with the transpose or the conjugate transpose.

        `b` is rounded to the precision of the matrix.
        """
        if trans not in _SOLVES:
            raise ValueError(f"trans must be one of 'N', 'T', 'H', not {trans!r}")
        rhs, dtype = floats(b), self._factored.dtype
        if rhs.ndim > 2:
            raise ValueError("b must be a vector or a matrix")
        columns = as_columns(self._shape, rhs)
        if rhs.dtype.kind == "c" and dtype.kind == "f":
            # The real and imaginary parts are right-hand sides of their own.
            parts = np.ascontiguousarray(columns, np.promote_types(dtype, np.complex64)).view(dtype)
            x = np.ascontiguousarray(self._answer(_SOLVES[trans], parts)[0])
            x = x.view(np.promote_types(x.dtype, np.complex64))
        else:
            (x,) = self._answer(_SOLVES[trans], columns.astype(dtype, copy=False))
        return like(b, x[:, 0] if rhs.ndim == 1 else x)

    def inv(self) -> Array:
        """The inverse."""
        return self._answer(Request.INV)[0]

    def inv_diagonal(self) -> Array:
        """The diagonal of the inverse, as a rule in half the time of `inv`."""
        return self._answer(Request.INV_DIAGONAL)[0]

    def det(self) -> Any:
        """The determinant."""
        return self._answer(Request.DET)[0]

    def slogdet(self) -> SlogdetResult:
        """The sign of the determinant, and the logarithm of its size."""
        return SlogdetResult._make(self._answer(Request.SLOGDET))

    def rcond(self) -> float:
        """An estimate of the reciprocal of the condition number, in the 1-norm."""
        outputs, failures, _ = self._factors.answer(Request.RCOND, self._factored)
        if failures:
            raise refusal(failures)
        return float(outputs[0])


def factorize(
    a: ArrayLike, *, accept: Accept = "trusted", structure: Structure = "auto", threads: int | None = None
) -> Factorization:
    """Factors one square matrix, by LU, Cholesky or LDL as its structure allows.

    The keywords and errors are those of `inv`. Later changes to `a` do not affect the factors.

    Examples
    --------
    >>> f = splitinv.factorize([[4, 2], [1, 1]])
    >>> print(f.solve([8, 3]), f.solve([6, 4], trans="T"), f.det())
    [1. 2.] [1. 2.] 2.0
    """
    given, chosen = squares(a), plan(False, "raise", accept, threads, structure)
    if given.ndim > 2:
        raise Error(f"the array is {given.ndim}-dimensional, but factorize takes one matrix")
    matrix = given
    factors, failures = Factors.of(chosen.trusted, matrix)
    for settings in retries(chosen, given):
        if factors is None:
            matrix, earlier = doubled(given), failures
            factors, failures = Factors.of(settings, matrix)
            if factors is not None and settings is chosen.lenient:
                warn(earlier, [()], stacklevel=2)
    if factors is None:
        raise refusal(failures)
    return Factorization(factors, matrix, given)
