"""One call of the extension module, and what is done about the members that it refuses."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from . import _native
from ._arrays import Stack, doubled
from ._errors import refusal, warn
from ._native import Job, Settings
from ._results import Report
from ._types import Array, Failure, Fields, Shape


@dataclass(frozen=True, slots=True)
class Plan:
    """The checked keywords of a call."""

    trusted: Settings
    # The settings for what `trusted` has refused, if the caller accepts more.
    lenient: Settings | None
    report: bool
    raises: bool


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
    return Plan(trusted, None if accept == "trusted" else lenient, bool(report), errors == "raise")


def is_single(a: Array) -> bool:
    return a.dtype.char in "fF"


def retries(plan: Plan, a: Array) -> Iterator[Settings]:
    """The settings of the further attempts at a refused matrix. All of them are in double precision."""
    if is_single(a):
        yield plan.trusted
    if plan.lenient is not None:
        yield plan.lenient


def narrowed(outputs: Sequence[Array], a: Array) -> tuple[list[Array], list[Failure]]:
    """Stacks of results in the precision of `a`, and the members that are out of its range."""
    results = list(outputs)
    lost = np.zeros(len(outputs[0]), bool)
    for k, wide in enumerate(outputs):
        if is_single(a) and wide.dtype.char in "dD":
            with np.errstate(over="ignore", under="ignore"):
                results[k] = wide.astype(wide.dtype.char.translate(str.maketrans("dD", "fF")))
            size = np.abs(wide).max(axis=tuple(range(1, wide.ndim)), initial=0)
            # A logarithm is infinite for a singular matrix.
            limits = np.finfo(np.float32)
            lost |= ((size > limits.max) & (size < math.inf)) | ((size > 0) & (size < limits.smallest_normal))
    message = f"the result is out of the range of {a.dtype.name}"
    return results, [(member, "out-of-range", message, None) for member in np.flatnonzero(lost).tolist()]


def run(
    job: Job, plan: Plan, a: Array, b: Array | None = None, tolerances: Array | None = None
) -> tuple[Sequence[Array], Report | None]:
    """The outputs of `job`, and the report if one is wanted. `b` and `tolerances` have the stack of `a`."""
    if a.ndim == 2:
        outputs, failures, reports = _native.run(
            job, plan.trusted, a, b, None if tolerances is None else [float(tolerances)]
        )
        if not failures and not plan.report:
            return outputs, None
        members = _Members(job, a, b, tolerances)
        members.outputs = [output[np.newaxis] for output in outputs]
    else:
        members = _Members(job, a, b, tolerances)
        outputs, failures, reports = members.attempt(plan.trusted)
        members.outputs = list(outputs)
    members.failures = {failure[0]: failure for failure in failures}
    members.reports = dict(reports)
    members.retry(plan)
    return [members.stack.restored(output) for output in members.outputs], members.report() if plan.report else None


class _Members:
    """The arguments and results of a call, with its stack as one axis."""

    def __init__(self, job: Job, a: Array, b: Array | None, tolerances: Array | None) -> None:
        self.job = job
        self.stack = Stack(a)
        self.a = self.stack.merged(a)
        self.b, self.tolerances = (None if array is None else self.stack.merged(array) for array in (b, tolerances))
        self.outputs: list[Array] = []
        self.failures: dict[int, Failure] = {}
        self.reports: dict[int, Fields] = {}

    def attempt(
        self, settings: Settings, chosen: list[int] | None = None
    ) -> tuple[tuple[Array, ...], list[Failure], list[tuple[int, Fields]]]:
        """Runs the job on all members, or in double precision on the chosen ones."""

        def of(array: Array) -> Array:
            return array if chosen is None else doubled(array[chosen])

        b = None if self.b is None else of(self.b)
        tolerances = None if self.tolerances is None else of(self.tolerances).tolist()
        return _native.run(self.job, settings, of(self.a), b, tolerances)

    def retry(self, plan: Plan) -> None:
        """Makes the further attempts. Then it raises the failures that are left, or fills their results with NaN."""
        doubtful: list[Failure] = []
        for settings in retries(plan, self.a):
            chosen = [member for member, failure in self.failures.items() if failure[1] != "not-finite"]
            if not chosen:
                break
            before = [self.failures.pop(member) for member in chosen]
            wide, failures, reports = self.attempt(settings, chosen)
            outputs, lost = narrowed(wide, self.a)
            for whole, part in zip(self.outputs, outputs, strict=True):
                whole[chosen] = part
            self.reports.update((chosen[k], fields) for k, fields in reports)
            self.failures.update(
                (chosen[failure[0]], (chosen[failure[0]], *failure[1:])) for failure in lost + failures
            )
            if settings is plan.lenient:
                doubtful = [failure for failure in before if failure[0] not in self.failures]
        if self.failures and plan.raises:
            raise refusal(*self._located(list(self.failures.values())))
        if self.failures:
            for output in self.outputs:
                output[list(self.failures)] = math.nan if output.dtype.kind in "fc" else -1
        if doubtful:
            warn(*self._located(doubtful), stacklevel=4)

    def _located(self, failures: list[Failure]) -> tuple[list[Failure], list[Shape]]:
        """The failures and their indices, in the order of the caller's array."""
        pairs = sorted(zip(self.stack.indices([failure[0] for failure in failures]), failures, strict=True))
        return [failure for _, failure in pairs], [index for index, _ in pairs]

    def report(self) -> Report:
        roundoff = float(np.finfo(self.a.dtype).eps) / 2

        def row(member: int) -> tuple[object, ...]:
            if member in self.failures:
                condition = self.failures[member][3] or math.nan
                return 0, math.inf, condition, condition, math.nan, "", "", False
            rest = self.reports[member][1:]
            # A result from double precision has been rounded to the caller's.
            error = max(self.reports[member][0], roundoff)
            return int(-math.log10(min(error, 1))), error, *rest

        rows = [row(member) for member in range(self.stack.count)]
        if not self.stack.shape:
            return Report(*rows[0])
        kinds = (int, float, float, float, float, str, str, bool)
        return Report(*(self.stack.restored(np.array([row[k] for row in rows], kind)) for k, kind in enumerate(kinds)))
