"""The types of the arguments, and of what the extension module returns."""

from typing import Any, Literal, TypeAlias, TypedDict

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Shape: TypeAlias = tuple[int, ...]

# A member's index in its flattened stack, the cause of its failure, the message, and the condition number.
Failure: TypeAlias = tuple[int, str, str, float | None]

# The reports on a stack: four arrays of figures, the methods and the structures as indices into the list of names at
# the end, and whether each result was refined.
Fields: TypeAlias = tuple[list[Array], list[Array], Array, list[str]]

Errors: TypeAlias = Literal["raise", "nan"]
Accept: TypeAlias = Literal["trusted", "ill-conditioned", "unchecked"]
Method: TypeAlias = Literal["auto", "brsi", "rsi", "skul", "sqr", "crit", "combrit"]
Form: TypeAlias = Literal["stable", "printed"]
Structure: TypeAlias = Literal[
    "auto",
    "general",
    "diagonal",
    "upper",
    "lower",
    "hermitian-upper",
    "hermitian-lower",
    "positive-definite-upper",
    "positive-definite-lower",
]


class Keywords(TypedDict, total=False):
    """The keywords of every function on floats, beside `report`."""

    errors: Errors
    accept: Accept
    threads: int | None


class SquareKeywords(Keywords, total=False):
    structure: Structure


class FormKeywords(Keywords, total=False):
    form: Form


class InvKeywords(SquareKeywords, FormKeywords, total=False):
    method: Method
    gamma: int | None
    beta: int | None
