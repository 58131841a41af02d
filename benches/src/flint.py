"""Times FLINT's modular inverse for flint.rs. Matrices travel as native u64, row by row."""

import array
import pathlib
import sys
import time

import flint

requests, replies = sys.stdin.buffer, sys.stdout.buffer


def reply(line, payload=b""):
    replies.write(line.encode() + b"\n" + payload)
    replies.flush()


def blas():
    """Whether the wheel's FLINT calls a BLAS, which speeds up its products modulo small primes."""
    files = list(pathlib.Path(flint.__file__).parent.parent.rglob("libflint*"))
    if not files:
        return "use of BLAS unknown"
    linked = any(b"cblas_dgemm" in file.read_bytes() for file in files)
    return "built with BLAS" if linked else "built without BLAS"


version = getattr(flint, "__FLINT_VERSION__", "")
reply(f"FLINT {version}, from the wheel of python-flint {flint.__version__}, {blas()}")
for request in requests:
    modulus, n, untimed, timed = map(int, request.split())
    matrix = flint.nmod_mat(n, n, list(array.array("Q", requests.read(8 * n * n))), modulus)
    for _ in range(untimed):
        matrix.inv()
    start = time.perf_counter_ns()
    for _ in range(timed):
        inverse = matrix.inv()
    elapsed = time.perf_counter_ns() - start
    reply(str(elapsed), array.array("Q", map(int, inverse.entries())).tobytes())
