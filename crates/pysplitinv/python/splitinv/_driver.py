"""One call of a function on floats, and what is done about the members that are refused."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _native
from ._arrays import Stack
from ._errors import Error, refusal, warn
from ._labels import listed
from ._members import Attempt, Results
from ._native import Job, Settings
from ._results import Report
from ._types import Array, Failure, Shape


@dataclass(frozen=True, slots=True)
class Plan:
    """The checked keywords of a call."""

    trusted: Settings
    # The settings for what `trusted` has refused, if the caller accepts more.
    lenient: Settings | None
    report: bool
    raises: bool
    # Whether the matrix is the whole array, as it is unless a structure is stated.
    reads_all: bool


@functools.lru_cache(maxsize=64, typed=True)
def plan(
    report: bool,
    errors: str,
    accept: str,
    threads: int | None,
    structure: str = "auto",
    method: str = "auto",
    form: str = "stable",
    gamma: int | None = None,
    beta: int | None = None,
) -> Plan:
    if errors not in ("raise", "nan"):
        raise ValueError(f"errors must be one of 'raise', 'nan', not {errors!r}")
    lenient, trusted = (
        Settings(bool(report), level, structure, threads, (method, form, gamma, beta)) for level in (accept, "trusted")
    )
    reads_all = structure in ("auto", "general")
    return Plan(trusted, None if accept == "trusted" else lenient, bool(report), errors == "raise", reads_all)


def explained(
    plan: Plan, a: Array, names: Any, failures: Sequence[Failure], indices: Sequence[Shape] = ((),), advice: str = ""
) -> Error:
    """The exception for these failures. That for a singular matrix has the `names` of its dependent columns."""
    if names is not None and plan.reads_all and failures[0][1] in ("singular", "ill-conditioned"):
        dependent = names[_native.dependent_columns(plan.trusted, a)]
        if len(dependent) == 1:
            advice = f"; the column {listed(dependent)} is zero or negligible{advice}"
        elif len(dependent) > 1:
            advice = f"; the columns {listed(dependent)} depend on each other{advice}"
    if failures[0][1] == "ill-conditioned" and a.dtype.kind == "f" and a.shape[-1] == a.shape[-2]:
        advice += "; splitinv.verified proves every digit of an inverse or a solution"
    return refusal(failures, indices, advice)


def run(
    job: Job,
    plan: Plan,
    a: Array,
    b: Array | None = None,
    *,
    tolerances: Array | None = None,
    names: Any = None,
    advice: str = "",
    stacklevel: int = 3,
) -> tuple[Sequence[Array], Report | None]:
    """The outputs of `job`, and the report if one is wanted.

    The stacks of `a` and `b` broadcast. `tolerances` is one number, or has the stack of `a`. The `names` of the columns
    and the `advice` go into the message on a singular matrix. A warning is for the frame `stacklevel`.
    """
    found = None
    if a.ndim == 2 and (b is None or b.ndim == 2):
        answer = _native.run(job, plan.trusted, a, b, None if tolerances is None else [float(tolerances)])
        if not answer[1] and not plan.report:
            return answer[0], None
        found = Results([output[np.newaxis] for output in answer[0]], *answer[1:])
    call = _Call(job, a, b, tolerances)
    found = found or call.attempt(plan.trusted)
    doubtful = [] if plan.lenient is None else call.retry(plan.lenient, found)
    if found.failures and plan.raises:
        raise explained(plan, a, names, *call.located(list(found.failures.values())), advice)
    if found.failures:
        for output in found.outputs:
            output[list(found.failures)] = math.nan if output.dtype.kind in "fc" else -1
    if doubtful:
        warn(*call.located(doubtful), stacklevel)
    return [call.stack.restored(output) for output in found.outputs], call.report(found) if plan.report else None


class _Call:
    """The arguments of a call, with its stack as one axis."""

    def __init__(self, job: Job, a: Array, b: Array | None, tolerances: Array | None) -> None:
        self.job = job
        self.stack = Stack(a, b)
        self.a = self.stack.of_matrices(a)
        self.b = b
        if b is not None:
            self.b = self.stack.of_members(b).reshape(len(self.a), self.stack.sharing, *b.shape[-2:])
        self.tolerances = tolerances
        if tolerances is not None and tolerances.ndim > 0:
            self.tolerances = self.stack.of_matrices(tolerances[..., np.newaxis, np.newaxis])

    def attempt(self, settings: Settings, matrices: Array | slice = slice(None)) -> Results:
        """Runs the job on the members that have these `matrices`."""
        given = self.tolerances
        tolerances = None if given is None else (given[matrices] if given.ndim > 0 else given).ravel().tolist()
        attempt = Attempt(self.job, settings, tolerances)
        if self.b is not None and self.stack.sharing > 1:
            return attempt.shared(self.a[matrices], self.b[matrices])
        return attempt.each(self.a[matrices], None if self.b is None else self.b[matrices, 0])

    def retry(self, lenient: Settings, found: Results) -> list[Failure]:
        """Tries the refused members again, and returns the failures that this has overcome."""
        before = {member: failure for member, failure in found.failures.items() if failure[1] != "not-finite"}
        if before:
            sharing = self.stack.sharing
            matrices = np.unique(np.array(list(before)) // sharing)
            members = (matrices[:, np.newaxis] * sharing + np.arange(sharing)).ravel()
            found.put(members, self.attempt(lenient, matrices), np.isin(members, list(before)))
        return [failure for member, failure in before.items() if member not in found.failures]

    def located(self, failures: list[Failure]) -> tuple[list[Failure], list[Shape]]:
        """The failures and their indices, in the order of the caller's array."""
        pairs = sorted(zip(self.stack.indices([failure[0] for failure in failures]), failures, strict=True))
        return [failure for _, failure in pairs], [index for index, _ in pairs]

    def report(self, found: Results) -> Report:
        failed = list(found.failures)
        conditions = [failure[3] or math.nan for failure in found.failures.values()]
        blanks = (math.inf, conditions, conditions, math.nan, "", "", False)
        for field, blank in zip(found.reports, blanks, strict=True):
            field[failed] = blank
        # A result from double precision has been rounded to the caller's.
        error = np.maximum(found.reports[0], float(np.finfo(found.outputs[0].dtype).eps) / 2)
        fields = [(-np.log10(np.minimum(error, 1))).astype(int), error, *found.reports[1:]]
        return Report(*(self.stack.restored(field) if self.stack.shape else field.item() for field in fields))
