"""One attempt on a stack with one leading axis, in which members that share a matrix are solved together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from . import _native
from ._native import Job, Settings
from ._types import Array, Failure, Fields


class Results:
    """The outputs and the fields of the reports, each with one entry for each member, and the failures by member."""

    def __init__(self, outputs: Sequence[Array], failures: list[Failure], reports: Fields | None) -> None:
        self.outputs = list(outputs)
        self.failures = {failure[0]: failure for failure in failures}
        # These are the fields of a `Report` after `correct_digits`.
        self.reports: list[Array] = []
        if reports is not None:
            figures, codes, refined, names = reports
            # The type has room for the longest name, which a further attempt may bring.
            self.reports = [*figures, *(np.array(names, "U16").take(code) for code in codes), refined]

    def put(self, members: Array, other: "Results", chosen: Array | slice = slice(None)) -> None:
        """Takes the `chosen` results of `other`, whose members have these indices here."""
        for whole, part in zip(self.outputs + self.reports, other.outputs + other.reports, strict=True):
            whole[members[chosen]] = part[chosen]
        for place in np.arange(len(members))[chosen].tolist():
            member = int(members[place])
            self.failures.pop(member, None)
            if place in other.failures:
                self.failures[member] = (member, *other.failures[place][1:])


@dataclass(frozen=True, slots=True)
class Attempt:
    job: Job
    settings: Settings
    # The rank tolerance of each matrix, or one for all.
    tolerances: list[float] | None

    def each(self, a: Array, b: Array | None) -> Results:
        """Works on each member by itself. `a` has a matrix for each, or one for all."""
        return Results(*_native.run(self.job, self.settings, a, b, self.tolerances))

    def shared(self, a: Array, b: Array) -> Results:
        """Factors each matrix `a[i]` once, for all the right-hand sides `b[i, j]`. Those share its report."""
        count, sharing, rows, nrhs = b.shape
        found = self.each(a, b.swapaxes(1, 2).reshape(count, rows, sharing * nrhs))
        x = found.outputs[0].reshape(count, a.shape[2], sharing, nrhs).swapaxes(1, 2)
        found.outputs[0] = np.ascontiguousarray(x).reshape(count * sharing, a.shape[2], nrhs)
        found.outputs[1:] = [np.repeat(output, sharing) for output in found.outputs[1:]]
        found.reports = [np.repeat(field, sharing) for field in found.reports]
        failed, found.failures = list(found.failures), {}
        for index in failed:
            self._find_failures(a[index : index + 1], b[index], index * sharing + np.arange(sharing), found)
        return found

    def _find_failures(self, a: Array, b: Array, members: Array, found: Results) -> None:
        """One matrix has failed with all of `b` together. This gives each of its `members` a result or a failure."""
        if failure := self.each(a, b[:1, :, :0]).failures.get(0):
            found.failures.update((member, (member, *failure[1:])) for member in members.tolist())
            return
        is_finite = np.isfinite(b).all(axis=(1, 2))
        if is_finite.any() and not is_finite.all():
            found.put(members[is_finite], self.shared(a, b[np.newaxis, is_finite]))
            members, b = members[~is_finite], b[~is_finite]
        found.put(members, self.each(a, b))
