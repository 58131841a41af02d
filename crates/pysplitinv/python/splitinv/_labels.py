"""The labels of pandas's tables. pandas is never imported here: a caller who has a table has done that."""

import sys
from typing import Any, NamedTuple

import numpy as np

from ._types import Array

# The most labels that a message lists.
_LISTED = 20


def _is_a(a: object, kind: str) -> bool:
    return isinstance(a, getattr(sys.modules.get("pandas"), kind, ()))


class Labels(NamedTuple):
    """The labels of the rows and of the columns, each a `pandas.Index` or `None`."""

    rows: Any = None
    columns: Any = None

    @property
    def transposed(self) -> "Labels":
        return Labels(self.columns, self.rows)


def labels_of(a: Any) -> Labels:
    if _is_a(a, "DataFrame"):
        return Labels(a.index, a.columns)
    return Labels(a.index if _is_a(a, "Series") else None)


def is_missing(x: object) -> bool:
    return x is None or x is getattr(sys.modules.get("pandas"), "NA", None)


def entries(a: Any) -> Any:
    """The entries of a table, or else `a`. They are objects where a common type could round one or drop its meaning."""
    if labels_of(a).rows is None:
        return a
    types = set(a.dtypes) if a.ndim == 2 else {a.dtype}
    if not all(isinstance(kind, np.dtype) for kind in types):
        return a.to_numpy(object)
    array = a.to_numpy()
    is_mixed = array.dtype.kind in "fc" and any(kind.kind in "iu" for kind in types)
    return a.to_numpy(object) if is_mixed and (np.abs(array) >= np.float64(2**53)).any() else array


def listed(labels: Any) -> str:
    rest = f" and {len(labels) - _LISTED} more" if len(labels) > _LISTED else ""
    return ", ".join(map(repr, labels[:_LISTED].tolist())) + rest


def matched(b: Any, rows: Any) -> Any:
    """`b` with its rows in the order of the labels `rows`. If they share no label, they are paired by position."""
    own = labels_of(b).rows
    if own is None or rows is None or own.equals(rows):
        return b
    own, rows = own.to_flat_index(), rows.to_flat_index()
    extra, missing = own[~own.isin(rows)], rows[~rows.isin(own)]
    if len(extra) == len(own):
        return b
    advice = "pass b.to_numpy() to pair the rows by position"
    for holder, labels in ("a", missing), ("b", extra):
        if len(labels):
            raise ValueError(f"a and b share some labels, but only {holder} has {listed(labels)}; {advice}")
    for labels in own, rows:
        if not labels.is_unique:
            repeated = listed(labels[labels.duplicated()].unique())
            raise ValueError(f"a and b have their labels in different orders, and {repeated} is repeated; {advice}")
    return b.take(own.get_indexer(rows))


def labelled(x: Array, labels: Labels, b: Any = None) -> Any:
    """`x` as a table with these `labels`, and with the columns or the name of `b`. Without any it stays an array."""
    if labels.rows is None and labels_of(b).rows is None:
        return x
    pandas = sys.modules["pandas"]
    if x.ndim > 2:
        raise ValueError("labels=True does not apply to a stack")
    if x.ndim == 1:
        return pandas.Series(x, labels.rows, name=b.name if _is_a(b, "Series") else None, copy=False)
    return pandas.DataFrame(x, labels.rows, labels.columns if b is None else labels_of(b).columns, copy=False)
