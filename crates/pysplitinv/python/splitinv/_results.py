"""Results that have several parts."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from ._types import Array


@dataclass(frozen=True)
class Report:
    """How good a result is, and how it was obtained. For a stack, each field is an array of the stack's shape.

    A member that failed has 0 correct digits, an infinite error and the method "".
    """

    correct_digits: Any
    """The decimal digits that are right in the largest entries of the result. Smaller entries have fewer."""

    relative_error: Any
    """The estimate of the error from which those digits are counted."""

    condition: Any
    """The condition number in the 1-norm, or an estimate of it. `pinv` and `lstsq` mostly give that in the 2-norm."""

    scaled_condition: Any
    """The condition number after equilibration, which decides whether the matrix counts as singular."""

    residual: Any
    """LAPACK's test ratio, which passes below 30."""

    method: Any
    """The method that gave the result, such as "lu" or "cholesky"."""

    structure: Any
    """One of "general", "diagonal", "triangular", "hermitian" and "nearly-hermitian"."""

    refined: Any
    """Whether the result needed iterative refinement."""


class SlogdetResult(NamedTuple):
    """The determinant is `sign * exp(logabsdet)`."""

    sign: Any
    logabsdet: Any


class LstsqResult(NamedTuple):
    """The shortest least-squares solution, and the rank of the matrix."""

    x: Any
    rank: Any


class SkulResult(NamedTuple):
    """`a[:, permutation]` is `l @ u`. `s` is the inverse of `u`, which has a unit diagonal, and `k` that of `l`."""

    s: Array
    k: Array
    u: Array
    l: Array  # noqa: E741
    permutation: Array


class SqrResult(NamedTuple):
    """`a` is `q @ r`, and `s` is the inverse of `r`."""

    s: Array
    q: Array
    r: Array
