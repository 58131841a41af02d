"""Times FLINT's routines for flint.rs. Matrices travel as native i64, row by row."""

import array
import functools
import pathlib
import sys
import time

import flint

requests, replies = sys.stdin.buffer, sys.stdout.buffer


def reply(line: str) -> None:
    replies.write(line.encode() + b"\n")
    replies.flush()


def blas() -> str:
    """Whether the wheel's FLINT calls a BLAS, which speeds up its products modulo small primes."""
    files = list(pathlib.Path(flint.__file__).parent.parent.rglob("libflint*"))
    if not files:
        return "use of BLAS unknown"
    linked = any(b"cblas_dgemm" in file.read_bytes() for file in files)
    return "built with BLAS" if linked else "built without BLAS"


version = getattr(flint, "__FLINT_VERSION__", "")
reply(f"FLINT {version}, from the wheel of python-flint {flint.__version__}, {blas()}")
for request in requests:
    task, *numbers = request.decode().split()
    n, untimed, timed, *modulus = map(int, numbers)
    entries = list(array.array("d" if task == "arb" else "q", requests.read(8 * n * n)))
    if task == "arb":
        flint.ctx.prec = 53
        call = flint.arb_mat(n, n, entries).inv
    elif task == "det":
        call = flint.fmpz_mat(n, n, entries).det
    elif task == "solve":
        a, b = flint.fmpz_mat(n, n, entries), flint.fmpz_mat(n, 1, entries[:n])
        call = functools.partial(a.solve, b)
    elif modulus:
        call = flint.nmod_mat(n, n, entries, *modulus).inv
    else:
        call = flint.fmpq_mat(n, n, entries).inv
    for _ in range(untimed):
        call()
    start = time.perf_counter_ns()
    for _ in range(timed):
        result = call()
    reply(str(time.perf_counter_ns() - start))
    if task == "det":
        reply(str(result))
    elif task == "arb":
        reply(f"{float(result[0, 0]):.6f}")
    elif task == "solve":
        reply(f"{result[0, 0]} {result[n - 1, 0]}")
    else:
        reply(" ".join(str(result[i, j]) for i in range(n) for j in (i, n - 1)))
