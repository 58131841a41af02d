"""The functions that `numpy.linalg` has too."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import as_columns, like, require_matrices, squares
from ._driver import Plan, plan, run
from ._inputs import floats
from ._labels import labelled, labels_of, matched
from ._native import Job, run_plain
from ._results import LstsqResult, Report, SlogdetResult
from ._types import Accept, Array, Errors, Form, InvKeywords, Keywords, Method, SquareKeywords, Structure

if TYPE_CHECKING:
    from typing_extensions import Unpack


@overload
def inv(a: ArrayLike, *, labels: bool, report: bool = False, **keywords: Unpack[InvKeywords]) -> Any: ...
@overload
def inv(a: ArrayLike, *, report: Literal[False] = False, **keywords: Unpack[InvKeywords]) -> Array: ...
@overload
def inv(a: ArrayLike, *, report: Literal[True], **keywords: Unpack[InvKeywords]) -> tuple[Array, Report]: ...
def inv(
    a: ArrayLike,
    *,
    labels: bool = False,
    report: bool = False,
    errors: Errors = "raise",
    accept: Accept = "trusted",
    structure: Structure = "auto",
    method: Method = "auto",
    form: Form = "stable",
    gamma: int | None = None,
    beta: int | None = None,
    threads: int | None = None,
) -> Any:
    """The inverse of a matrix, or of each matrix of a stack, as `numpy.linalg.inv` gives it.

    Parameters
    ----------
    a : (..., M, M) array_like
    method : {"auto", "brsi", "rsi", "skul", "sqr", "crit", "combrit"}
        A method of M. K. Riahi's paper, in place of the automatic choice. The last two are for triangular matrices.
    form : {"stable", "printed"}
        "printed" runs BRSI, RSI, SKUL or SQR as the paper prints it. Its result is checked all the same.
    gamma, beta : int, optional
        The number of blocks a side in BRSI, and in COMBRIT. Both default to 2.
    labels, report, errors, accept, structure, threads
        See `help(splitinv)`.

    Raises
    ------
    Error
        A `numpy.linalg.LinAlgError`, if a matrix is not square, is singular, or would get no correct digit.

    Examples
    --------
    >>> x, report = splitinv.inv([[2, 1], [1, 1]], report=True)
    >>> x.tolist(), report.structure
    ([[1.0, -1.0], [-1.0, 2.0]], 'hermitian')
    >>> splitinv.inv([[[2]], [[0]], [[4]]], errors="nan").ravel().tolist()
    [0.5, nan, 0.25]
    """
    chosen = plan(report, errors, accept, threads, structure, method, form, gamma, beta)
    if outputs := run_plain(Job.INV, chosen.trusted, a):
        return outputs[0]
    own = labels_of(a)
    (x,), found = run(Job.INV, chosen, squares(a), names=own.columns)
    x = labelled(x, own.transposed) if labels else like(a, x)
    return x if found is None else (x, found)


def _solutions(
    job: Job, chosen: Plan, a: ArrayLike, matrix: Array, b: ArrayLike, labels: bool, **keywords: Any
) -> tuple[list[Any], Report | None]:
    """Runs a `job` with right-hand sides on the entries `matrix` of `a`. The first output is the solution."""
    own = labels_of(a)
    rhs = floats(matched(b, own.rows), "b")
    (x, *others), found = run(
        job, chosen, matrix, as_columns(matrix.shape, rhs), names=own.columns, stacklevel=4, **keywords
    )
    x = x[..., 0] if rhs.ndim == 1 else x
    return [labelled(x, own.transposed, b) if labels else like(b, x), *others], found


@overload
def solve(
    a: ArrayLike, b: ArrayLike, *, labels: bool, report: bool = False, **keywords: Unpack[SquareKeywords]
) -> Any: ...
@overload
def solve(
    a: ArrayLike, b: ArrayLike, *, report: Literal[False] = False, **keywords: Unpack[SquareKeywords]
) -> Array: ...
@overload
def solve(
    a: ArrayLike, b: ArrayLike, *, report: Literal[True], **keywords: Unpack[SquareKeywords]
) -> tuple[Array, Report]: ...
def solve(
    a: ArrayLike,
    b: ArrayLike,
    *,
    labels: bool = False,
    report: bool = False,
    errors: Errors = "raise",
    accept: Accept = "trusted",
    structure: Structure = "auto",
    threads: int | None = None,
) -> Any:
    """The solution x of `a @ x == b`, as `numpy.linalg.solve` gives it.

    Parameters
    ----------
    a : (..., M, M) array_like
    b : (M,) or (..., M, K) array_like
        It is a vector only if it has exactly one dimension. The stacks of `a` and `b` broadcast.
    labels, report, errors, accept, structure, threads
        See `help(splitinv)`.

    Raises
    ------
    Error
        As for `inv`.

    Examples
    --------
    >>> splitinv.solve([[4, 2], [1, 1]], [8, 3]).tolist()
    [1.0, 2.0]
    """
    chosen = plan(report, errors, accept, threads, structure)
    if outputs := run_plain(Job.SOLVE, chosen.trusted, a, b):
        return outputs[0]
    advice = "; splitinv.lstsq gives a least-squares solution"
    (x,), found = _solutions(Job.SOLVE, chosen, a, squares(a, advice), b, labels, advice=advice)
    return x if found is None else (x, found)


@overload
def det(a: ArrayLike, *, report: Literal[False] = False, **keywords: Unpack[SquareKeywords]) -> Any: ...
@overload
def det(a: ArrayLike, *, report: Literal[True], **keywords: Unpack[SquareKeywords]) -> tuple[Any, Report]: ...
def det(
    a: ArrayLike,
    *,
    report: bool = False,
    errors: Errors = "raise",
    accept: Accept = "trusted",
    structure: Structure = "auto",
    threads: int | None = None,
) -> Any:
    """The determinant, as `numpy.linalg.det` gives it. That of an exactly singular matrix is exactly 0.

    Parameters
    ----------
    a : (..., M, M) array_like
    report, errors, accept, structure, threads
        See `help(splitinv)`.

    Raises
    ------
    IllConditionedError
        If the matrix is not exactly singular, but its determinant would have no correct digit. That is rare up to
        order 64, where a nearly singular matrix is eliminated in twice the precision.
    OutOfRangeError
        If the determinant overflows or underflows. `slogdet` gives it then.

    Examples
    --------
    >>> print(splitinv.det([[1, 2, 3], [4, 5, 6], [7, 8, 9]]))
    0.0
    """
    chosen = plan(report, errors, accept, threads, structure)
    if outputs := run_plain(Job.DET, chosen.trusted, a):
        return outputs[0][()]
    (value,), found = run(Job.DET, chosen, squares(a), names=labels_of(a).columns)
    return value[()] if found is None else (value[()], found)


@overload
def slogdet(a: ArrayLike, *, report: Literal[False] = False, **keywords: Unpack[SquareKeywords]) -> SlogdetResult: ...
@overload
def slogdet(
    a: ArrayLike, *, report: Literal[True], **keywords: Unpack[SquareKeywords]
) -> tuple[SlogdetResult, Report]: ...
def slogdet(
    a: ArrayLike,
    *,
    report: bool = False,
    errors: Errors = "raise",
    accept: Accept = "trusted",
    structure: Structure = "auto",
    threads: int | None = None,
) -> SlogdetResult | tuple[SlogdetResult, Report]:
    """The sign of the determinant and the logarithm of its size, as `numpy.linalg.slogdet` gives them.

    The arguments and errors are those of `det`, but the result is never out of range. A report is on the determinant.

    Examples
    --------
    >>> sign, logabsdet = splitinv.slogdet([[0, 1e300], [1e300, 0]])
    >>> print(sign, round(logabsdet))
    -1.0 1382
    """
    chosen = plan(report, errors, accept, threads, structure)
    if outputs := run_plain(Job.SLOGDET, chosen.trusted, a):
        return SlogdetResult(outputs[0][()], outputs[1][()])
    (sign, ln), found = run(Job.SLOGDET, chosen, squares(a), names=labels_of(a).columns)
    result = SlogdetResult(sign[()], ln[()])
    return result if found is None else (result, found)


def cholesky(
    a: ArrayLike, /, *, upper: bool = False, labels: bool = False, errors: Errors = "raise", threads: int | None = None
) -> Any:
    """The Cholesky factor of a Hermitian positive definite matrix, as `numpy.linalg.cholesky` gives it.

    Parameters
    ----------
    a : (..., M, M) array_like
        Only the lower triangle is read.
    upper : bool
        Read the upper triangle, and return the upper factor.
    labels, errors, threads
        See `help(splitinv)`.

    Raises
    ------
    Error
        If a matrix is not positive definite. One that is nearly singular is not refused, since its factor still
        reproduces it to rounding error.

    Examples
    --------
    >>> splitinv.cholesky([[4, 2], [2, 10]]).tolist()
    [[2.0, 0.0], [1.0, 3.0]]
    """
    matrix = squares(a)
    (r,), _ = run(Job.CHOLESKY, plan(False, errors, "trusted", threads), matrix if upper else matrix.mT)
    x = r if upper else r.mT
    return labelled(x, labels_of(a)) if labels else like(a, x)


class _Unset:
    def __repr__(self) -> str:
        return "<no value>"


_UNSET: Any = _Unset()


def _with_tolerances(a: Array, rcond: ArrayLike | None) -> tuple[Array, Array | None]:
    """`a`, and for each of its members a tolerance from 0 to below 1. Their stacks are broadcast."""
    if rcond is None:
        return a, None
    tolerances = np.maximum(np.asarray(rcond, np.float64), 0)
    if (tolerances >= 1).any():
        # Every singular value counts as zero.
        a = np.where((tolerances >= 1)[..., np.newaxis, np.newaxis] & np.isfinite(a), 0, a)
        tolerances = np.where(tolerances >= 1, 0, tolerances)
    stack = np.broadcast_shapes(a.shape[:-2], tolerances.shape)
    return np.broadcast_to(a, stack + a.shape[-2:]), np.broadcast_to(tolerances, stack)


def _from_lower_triangle(a: Array) -> Array:
    """The Hermitian matrices that have the lower triangles of `a`."""
    cols = np.arange(a.shape[-1])
    rows = cols[:, np.newaxis]
    return np.where(rows > cols, a, np.where(rows == cols, a.real, a.mT.conj()))


@overload
def pinv(
    a: ArrayLike,
    rcond: ArrayLike | None = None,
    hermitian: bool = False,
    *,
    rtol: ArrayLike | None = ...,
    labels: bool,
    report: bool = False,
    **keywords: Unpack[Keywords],
) -> Any: ...
@overload
def pinv(
    a: ArrayLike,
    rcond: ArrayLike | None = None,
    hermitian: bool = False,
    *,
    rtol: ArrayLike | None = ...,
    report: Literal[False] = False,
    **keywords: Unpack[Keywords],
) -> Array: ...
@overload
def pinv(
    a: ArrayLike,
    rcond: ArrayLike | None = None,
    hermitian: bool = False,
    *,
    rtol: ArrayLike | None = ...,
    report: Literal[True],
    **keywords: Unpack[Keywords],
) -> tuple[Array, Report]: ...
def pinv(
    a: ArrayLike,
    rcond: ArrayLike | None = None,
    hermitian: bool = False,
    *,
    rtol: ArrayLike | None = _UNSET,
    labels: bool = False,
    report: bool = False,
    errors: Errors = "raise",
    accept: Accept = "trusted",
    threads: int | None = None,
) -> Any:
    """The pseudo-inverse of a matrix of any shape and rank, as `numpy.linalg.pinv` gives it.

    Parameters
    ----------
    a : (..., M, N) array_like
    rcond, rtol : (...) array_like, optional
        Two names for the share of the largest singular value up to which another counts as zero. The default drops
        only rounding errors, whatever the units of the columns are. `rtol=None` is max(M, N) times the machine epsilon.
    hermitian : bool
        Read only the lower triangle, and take the matrix to be Hermitian.
    labels, report, errors, accept, threads
        See `help(splitinv)`.

    Raises
    ------
    IllConditionedError
        If the result would have no correct digit. Where that is because the singular values decay to rounding errors
        with no gap, as for redundant features, you get a result that fits, and its report has 0 correct digits.

    Examples
    --------
    >>> splitinv.pinv([[1, 2], [2, 4]]).round(12).tolist()
    [[0.04, 0.08], [0.08, 0.16]]
    """
    matrix = _from_lower_triangle(squares(a)) if hermitian else floats(a)
    require_matrices(matrix.shape)
    if rtol is not _UNSET:
        if rcond is not None:
            raise ValueError("`rtol` and `rcond` can't be both set.")
        rcond = max(matrix.shape[-2:]) * np.finfo(matrix.dtype).eps if rtol is None else rtol
    matrix, tolerances = _with_tolerances(matrix, rcond)
    (x, _), found = run(Job.PINV, plan(report, errors, accept, threads), matrix, tolerances=tolerances)
    x = labelled(x, labels_of(a).transposed) if labels else like(a, x)
    return x if found is None else (x, found)


@overload
def lstsq(
    a: ArrayLike,
    b: ArrayLike,
    rcond: float | None = None,
    *,
    labels: bool,
    report: bool = False,
    **keywords: Unpack[Keywords],
) -> Any: ...
@overload
def lstsq(
    a: ArrayLike,
    b: ArrayLike,
    rcond: float | None = None,
    *,
    report: Literal[False] = False,
    **keywords: Unpack[Keywords],
) -> LstsqResult: ...
@overload
def lstsq(
    a: ArrayLike, b: ArrayLike, rcond: float | None = None, *, report: Literal[True], **keywords: Unpack[Keywords]
) -> tuple[LstsqResult, Report]: ...
def lstsq(
    a: ArrayLike,
    b: ArrayLike,
    rcond: float | None = None,
    *,
    labels: bool = False,
    report: bool = False,
    errors: Errors = "raise",
    accept: Accept = "trusted",
    threads: int | None = None,
) -> LstsqResult | tuple[LstsqResult, Report]:
    """The shortest x that minimizes the 2-norm of `a @ x - b`, and the rank of `a`.

    Unlike `numpy.linalg.lstsq`, it takes stacks, and returns neither residuals nor singular values.

    Parameters
    ----------
    a : (..., M, N) array_like
    b : (M,) or (..., M, K) array_like
    rcond : float, optional
        As for `pinv`, except that up to 0 and from 1 it stands for 2⁻⁵³, as in `numpy.linalg.lstsq`.
    labels, report, errors, accept, threads
        See `help(splitinv)`.

    Raises
    ------
    IllConditionedError
        As for `pinv`.

    Examples
    --------
    >>> x, rank = splitinv.lstsq([[1, 0], [1, 1], [1, 2]], [1, 3, 5])
    >>> print(x.round(12), rank)
    [1. 2.] 2
    """
    matrix, chosen = floats(a), plan(report, errors, accept, threads)
    require_matrices(matrix.shape)
    tolerance = None if rcond is None else np.asarray(2.0**-53 if rcond <= 0 or rcond >= 1 else float(rcond))
    (x, rank), found = _solutions(Job.LSTSQ, chosen, a, matrix, b, labels, tolerances=tolerance)
    result = LstsqResult(x, rank[()])
    return result if found is None else (result, found)
