"""The exceptions, and the warning."""

import warnings
from collections.abc import Sequence

from numpy.linalg import LinAlgError

from ._types import Failure, Shape


class Error(LinAlgError):
    """A matrix was refused. If several members of a stack were, the class and the message are those of the first.

    >>> try:
    ...     splitinv.inv([[[1, 0], [0, 1]], [[1, 2], [2, 4]]])
    ... except np.linalg.LinAlgError as error:
    ...     print(type(error).__name__, error.indices, error.condition)
    SingularError ((1,),) inf
    """

    indices: tuple[Shape, ...] = ()
    """The index of each member that failed, in ascending order. That of a single matrix is `()`."""

    condition: float | None = None
    """An estimate of the condition number of the first of them, if that is why it failed."""


class SingularError(Error):
    """A pivot is exactly zero, or the pattern of zeros forces one."""


class IllConditionedError(Error):
    """The result would have no correct digit. The matrix may be singular."""


class NotFiniteError(Error):
    """An argument holds NaN or an infinity, or an entry that is masked or missing."""


class OutOfRangeError(Error):
    """The result is too large or too small for its type."""


class AccuracyWarning(RuntimeWarning):
    """A result was returned only because of the keyword `accept`, and may have no correct digit."""


_CLASSES = {
    "singular": SingularError,
    "ill-conditioned": IllConditionedError,
    "not-finite": NotFiniteError,
    "out-of-range": OutOfRangeError,
}

# The most members that a message lists.
_LISTED = 5


def _message(failures: Sequence[Failure], indices: Sequence[Shape]) -> str:
    if indices[0] == ():
        return failures[0][2]
    first, *others = (str(list(index)) for index in indices[:_LISTED])
    rest = f" and {len(indices) - _LISTED} more" if len(indices) > _LISTED else ""
    return f"member {first}: {failures[0][2]}" + (f"; see also {', '.join(others)}{rest}" if others else "")


def refusal(failures: Sequence[Failure], indices: Sequence[Shape] = ((),), advice: str = "") -> Error:
    """The exception for the members with these `indices`. The `advice` is for a singular one."""
    _, cause, _, condition = failures[0]
    is_singular = cause in ("singular", "ill-conditioned")
    error = _CLASSES.get(cause, Error)(_message(failures, indices) + (advice if is_singular else ""))
    error.indices, error.condition = tuple(indices), condition
    return error


def warn(failures: Sequence[Failure], indices: Sequence[Shape], stacklevel: int) -> None:
    """Warns of the members that were refused at first, and then accepted."""
    message = f"the result may have no correct digit: {_message(failures, indices)}"
    warnings.warn(message, AccuracyWarning, stacklevel=stacklevel + 1)
