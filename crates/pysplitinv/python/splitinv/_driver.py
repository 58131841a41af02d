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


def narrowed(outputs: Sequence[Array], a: Array, may_underflow: bool = False) -> tuple[list[Array], list[Failure]]:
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
            lost |= (size > limits.max) & (size < math.inf)
            lost |= (size > 0) & (size < limits.smallest_normal) & (not may_underflow)
    message = f"the result is out of the range of {a.dtype.name}"
    return results, [(member, "out-of-range", message, None) for member in np.flatnonzero(lost).tolist()]


def run(
    job: Job, plan: Plan, a: Array, b: Array | None = None, tolerances: Array | None = None, advice: str = ""
) -> tuple[Sequence[Array], Report | None]:
    """The outputs of `job`, and the report if one is wanted. `b` and `tolerances` have the stack of `a`.

    The `advice` ends the message on a singular matrix.
    """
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
    members.reports = _columns(reports)
    members.retry(plan, advice)
    return [members.stack.restored(output) for output in members.outputs], members.report() if plan.report else None


def _columns(reports: Fields | None) -> list[Array]:
    """An array for each field of a `Report` after `correct_digits`, if there are reports."""
    if reports is None:
        return []
    figures, codes, refined, names = reports
    # The type has room for the longest name, which a further attempt may bring.
    return [*figures, *(np.array(names, "U16").take(code) for code in codes), refined]


def _rounding(wide: Array, rounded: Array) -> Array:
    """For each member of a stack of solutions, the largest relative error that rounding has added to a column."""
    with np.errstate(invalid="ignore"):
        errors = np.abs(rounded - wide).max(axis=1, initial=0) / np.abs(wide).max(axis=1, initial=0)
    return np.asarray(np.nan_to_num(errors).max(axis=1, initial=0))


class _Members:
    """The arguments and results of a call, with its stack as one axis."""

    def __init__(self, job: Job, a: Array, b: Array | None, tolerances: Array | None) -> None:
        self.job = job
        self.stack = Stack(a)
        self.a = self.stack.merged(a)
        self.b, self.tolerances = (None if array is None else self.stack.merged(array) for array in (b, tolerances))
        self.outputs: list[Array] = []
        self.failures: dict[int, Failure] = {}
        self.reports: list[Array] = []

    def attempt(
        self, settings: Settings, chosen: list[int] | None = None
    ) -> tuple[tuple[Array, ...], list[Failure], Fields | None]:
        """Runs the job on all members, or in double precision on the chosen ones."""

        def of(array: Array) -> Array:
            return array if chosen is None else doubled(array[chosen])

        b = None if self.b is None else of(self.b)
        tolerances = None if self.tolerances is None else of(self.tolerances).tolist()
        return _native.run(self.job, settings, of(self.a), b, tolerances)

    def retry(self, plan: Plan, advice: str) -> None:
        """Makes the further attempts. Then it raises the failures that are left, or fills their results with NaN."""
        doubtful: list[Failure] = []
        for settings in retries(plan, self.a):
            chosen = [member for member, failure in self.failures.items() if failure[1] != "not-finite"]
            if not chosen:
                break
            before = [self.failures.pop(member) for member in chosen]
            wide, failures, reports = self.attempt(settings, chosen)
            outputs, lost = narrowed(wide, self.a, may_underflow=self.b is not None)
            for whole, part in zip(self.outputs + self.reports, outputs + _columns(reports), strict=True):
                whole[chosen] = part
            if self.reports and self.b is not None:
                self.reports[0][chosen] += _rounding(wide[0], outputs[0])
            self.failures.update(
                (chosen[failure[0]], (chosen[failure[0]], *failure[1:])) for failure in lost + failures
            )
            if settings is plan.lenient:
                doubtful = [failure for failure in before if failure[0] not in self.failures]
        if self.failures and plan.raises:
            raise refusal(*self._located(list(self.failures.values())), advice)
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
        failed = list(self.failures)
        conditions = [failure[3] or math.nan for failure in self.failures.values()]
        blanks = (math.inf, conditions, conditions, math.nan, "", "", False)
        for column, blank in zip(self.reports, blanks, strict=True):
            column[failed] = blank
        # A result from double precision has been rounded to the caller's.
        error = np.maximum(self.reports[0], float(np.finfo(self.a.dtype).eps) / 2)
        columns = [(-np.log10(np.minimum(error, 1))).astype(int), error, *self.reports[1:]]
        return Report(*(self.stack.restored(column) if self.stack.shape else column.item() for column in columns))
