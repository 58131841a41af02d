from typing import ClassVar, TypeAlias, final

from ._types import Array, Failure, Fields

_Answer: TypeAlias = tuple[tuple[Array, ...], list[Failure], Fields | None]
_Fractions: TypeAlias = list[tuple[int, int]]
_Matrix: TypeAlias = tuple[tuple[int, ...], _Fractions]

__all__ = [
    "VERSION",
    "Factors",
    "Job",
    "Question",
    "Request",
    "Settings",
    "Step",
    "Updatable",
    "dependent_columns",
    "exact",
    "run",
    "run_plain",
    "verified",
]

VERSION: str

@final
class Job:
    INV: ClassVar[Job]
    SOLVE: ClassVar[Job]
    DET: ClassVar[Job]
    SLOGDET: ClassVar[Job]
    PINV: ClassVar[Job]
    LSTSQ: ClassVar[Job]
    CHOLESKY: ClassVar[Job]
    SKUL: ClassVar[Job]
    SQR: ClassVar[Job]

@final
class Request:
    SOLVE: ClassVar[Request]
    SOLVE_TRANSPOSED: ClassVar[Request]
    SOLVE_ADJOINT: ClassVar[Request]
    INV: ClassVar[Request]
    INV_DIAGONAL: ClassVar[Request]
    DET: ClassVar[Request]
    SLOGDET: ClassVar[Request]

@final
class Settings:
    def __new__(
        cls,
        report: bool,
        accept: str,
        structure: str,
        threads: int | None,
        method: tuple[str, str, int | None, int | None],
    ) -> Settings: ...

@final
class Factors:
    @staticmethod
    def of(settings: Settings, a: Array) -> tuple[Factors | None, list[Failure]]: ...
    def answer(self, request: Request, b: Array) -> _Answer: ...
    def rcond(self) -> float: ...

@final
class Step:
    UPDATE: ClassVar[Step]
    REPLACE_ROW: ClassVar[Step]
    REPLACE_COLUMN: ClassVar[Step]
    PUSH: ClassVar[Step]
    DELETE: ClassVar[Step]

@final
class Question:
    MATRIX: ClassVar[Question]
    INVERSE: ClassVar[Question]
    SOLVE: ClassVar[Question]
    SOLVE_UPDATED: ClassVar[Question]
    DET_RATIO: ClassVar[Question]
    DET: ClassVar[Question]
    SLOGDET: ClassVar[Question]

@final
class Updatable:
    @staticmethod
    def of(a: Array, threads: int | None) -> tuple[Updatable | None, list[Failure]]: ...
    def step(self, step: Step, i: int, u: Array, v: Array | None = None) -> Failure | None: ...
    def ask(self, question: Question, u: Array, v: Array, b: Array) -> _Answer: ...
    def figures(self) -> tuple[int, float]: ...

def run(
    job: Job, settings: Settings, a: Array, b: Array | None = None, tolerances: list[float] | None = None
) -> _Answer: ...
def run_plain(job: Job, settings: Settings, a: object, b: object = None) -> tuple[Array, ...] | None: ...
def dependent_columns(settings: Settings, a: Array) -> list[int]: ...
def exact(
    job: Job, a: _Matrix, b: _Matrix, max_bytes: int | None, threads: int | None
) -> tuple[_Fractions, list[Failure]]: ...
def verified(a: Array, b: Array | None, threads: int | None) -> _Answer: ...
