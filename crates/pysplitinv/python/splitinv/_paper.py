"""The inverse factors of M. K. Riahi, *Combinatorial and Recurrent Approaches for Efficient Matrix Inversion*."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, overload

from numpy.typing import ArrayLike

from ._arrays import require_matrices, squares
from ._driver import plan, run
from ._errors import Error
from ._inputs import floats
from ._labels import labels_of
from ._native import Job
from ._results import Report, SkulResult, SqrResult
from ._types import Accept, Errors, Form, FormKeywords

if TYPE_CHECKING:
    from typing_extensions import Unpack


@overload
def skul(a: ArrayLike, *, report: Literal[False] = False, **keywords: Unpack[FormKeywords]) -> SkulResult: ...
@overload
def skul(a: ArrayLike, *, report: Literal[True], **keywords: Unpack[FormKeywords]) -> tuple[SkulResult, Report]: ...
def skul(
    a: ArrayLike,
    *,
    report: bool = False,
    errors: Errors = "raise",
    accept: Accept = "trusted",
    form: Form = "stable",
    threads: int | None = None,
) -> SkulResult | tuple[SkulResult, Report]:
    """The LU factors of a square matrix with column pivoting, together with their inverses.

    The arguments and errors are those of `inv`. The rows of `s @ k` are the rows `permutation` of the inverse.

    Examples
    --------
    >>> f = splitinv.skul([[4, 2], [1, 1]])
    >>> (f.s @ f.k).tolist(), f.permutation.tolist()
    ([[0.5, -1.0], [-0.5, 2.0]], [0, 1])
    """
    chosen = plan(report, errors, accept, threads, "auto", "skul", form)
    outputs, found = run(Job.SKUL, chosen, squares(a), names=labels_of(a).columns)
    result = SkulResult._make([*outputs[:4], outputs[4][..., 0, :]])
    return result if found is None else (result, found)


@overload
def sqr(a: ArrayLike, *, report: Literal[False] = False, **keywords: Unpack[FormKeywords]) -> SqrResult: ...
@overload
def sqr(a: ArrayLike, *, report: Literal[True], **keywords: Unpack[FormKeywords]) -> tuple[SqrResult, Report]: ...
def sqr(
    a: ArrayLike,
    *,
    report: bool = False,
    errors: Errors = "raise",
    accept: Accept = "trusted",
    form: Form = "stable",
    threads: int | None = None,
) -> SqrResult | tuple[SqrResult, Report]:
    """The QR factors of a square or tall matrix of full rank, together with the inverse of R.

    The arguments and errors are those of `inv`. `s @ q.conj().T` is the inverse, or the pseudo-inverse.

    Examples
    --------
    >>> f = splitinv.sqr([[3], [4]])
    >>> (f.s @ f.q.T).round(12).tolist()
    [[0.12, 0.16]]
    """
    matrix = floats(a)
    require_matrices(matrix.shape)
    if matrix.shape[-2] < matrix.shape[-1]:
        raise Error(f"the matrix is {matrix.shape[-2]}×{matrix.shape[-1]}, but must be square or tall")
    chosen = plan(report, errors, accept, threads, "auto", "sqr", form)
    outputs, found = run(Job.SQR, chosen, matrix, names=labels_of(a).columns)
    result = SqrResult._make(outputs)
    return result if found is None else (result, found)
