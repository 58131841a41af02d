"""From what callers pass to plain arrays of floats, without losing anything that an argument means."""

from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any

import numpy as np

from ._errors import NotFiniteError
from ._labels import entries, is_missing
from ._types import Array

_FLOATS = frozenset(map(np.dtype, "fdFD"))
_NUMBERS: tuple[type, ...] = (float, complex, np.inexact, np.bool_, Rational, Decimal)

# Every integer up to this size is a `float64`.
_EXACT_INTEGERS = np.float64(2**53)
_LARGEST = float(np.finfo(np.float64).max)


def _has_own_rules(a: object) -> bool:
    """Whether `a` is more than its numbers: it has a unit, or it redefines NumPy's functions, as a quantity must."""
    hooks = ["__array_function__", "__array_ufunc__"][: 1 + isinstance(a, np.ndarray)]
    return any(getattr(a, name, None) is not None for name in ("unit", "units")) or any(
        getattr(type(a), hook, None) not in (None, getattr(np.ndarray, hook)) for hook in hooks
    )


def _require_plain(a: object, name: str) -> None:
    """Refuses what `numpy.asarray` would strip of a unit or a mask, also inside nested lists."""
    if isinstance(a, list | tuple):
        if not all(issubclass(kind, _NUMBERS) for kind in set(map(type, a))):
            for item in a:
                _require_plain(entries(item), name)
    elif type(a) is not np.ndarray and not isinstance(a, np.generic):
        # A wrapper keeps the array that it holds in `data`.
        for part in [a] if isinstance(a, np.ndarray) else [a, getattr(a, "data", None)]:
            if _has_own_rules(part):
                raise TypeError(
                    f"`{name}` holds a {type(part).__name__}, which has a unit or other rules that the result would "
                    "lose; pass its numbers as a plain array"
                )
        if isinstance(a, np.ndarray) and np.any(mask := getattr(a, "mask", False)):
            raise NotFiniteError(
                f"the mask of `{name}` hides {np.count_nonzero(mask)} of its entries; fill them in, or leave them out"
            )


def unwrapped(a: Any, name: str) -> Any:
    """What `numpy.asarray` turns into the entries of `a`."""
    a = entries(a)
    _require_plain(a, name)
    return a.toarray() if hasattr(a, "toarray") else a


def _require_exact(numbers: Array, name: str) -> None:
    """Refuses an integer or a fraction among these objects that a float cannot hold."""
    rational = {kind for kind in set(map(type, numbers.flat)) if issubclass(kind, Rational)}
    for x in (x for x in numbers.flat if type(x) in rational):
        value: int | Fraction = int(x) if x.denominator == 1 else Fraction(x)
        if not -_LARGEST <= value <= _LARGEST or float(value) != value:
            shown = value if -1e40 < value < 1e40 else "a number"
            raise ValueError(
                f"`{name}` has {shown}, which a float cannot hold; "
                "splitinv.exact takes it as it is, and astype(float) rounds it"
            )


def _from_objects(array: Array, name: str) -> Array:
    kinds = set(map(type, array.flat))
    others = {kind for kind in kinds if not issubclass(kind, _NUMBERS) or kind is np.timedelta64}
    for index, x in np.ndenumerate(array) if others else ():
        if type(x) in others:
            if is_missing(x):
                raise NotFiniteError(f"entry {list(index)} of `{name}` is missing")
            raise TypeError(f"entry {list(index)} of `{name}` has the unsupported type {type(x).__name__}")
    _require_exact(array, name)
    is_complex = any(issubclass(kind, complex | np.complexfloating) for kind in kinds)
    return array.astype(np.complex128 if is_complex else np.float64)


def floats(a: Any, name: str = "a") -> Array:
    """The argument with this `name` as an array of one of the four floats. Other numbers count as double precision."""
    if type(a) is np.ndarray and a.dtype in _FLOATS:
        return a
    a = unwrapped(a, name)
    given = np.asarray(a)
    if given.dtype.kind == "O":
        return _from_objects(given, name)
    if given.dtype.char not in "fdFD" and given.dtype.kind not in "biu":
        raise TypeError(f"array type {given.dtype.name} is unsupported")
    array = given.astype(np.float64) if given.dtype.kind in "biu" else given
    # NumPy has rounded the integers of a list that also has floats.
    is_list = isinstance(a, list | tuple)
    if (is_list or array is not given) and (is_large := np.abs(array.real) >= _EXACT_INTEGERS).any():
        _require_exact(np.asarray(a, object)[is_large] if is_list else given[is_large].astype(object), name)
    return array
