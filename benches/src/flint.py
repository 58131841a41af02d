"""Times FLINT's modular inverse for flint.rs. Matrices travel as native u64, row by row."""

import array
import sys
import time

import flint

requests, replies = sys.stdin.buffer, sys.stdout.buffer


def reply(line, payload=b""):
    replies.write(line.encode() + b"\n" + payload)
    replies.flush()


reply(f"FLINT {getattr(flint, '__FLINT_VERSION__', '')}, python-flint {flint.__version__}")
for request in requests:
    modulus, n, calls = map(int, request.split())
    matrix = flint.nmod_mat(n, n, list(array.array("Q", requests.read(8 * n * n))), modulus)
    start = time.perf_counter_ns()
    for _ in range(calls):
        inverse = matrix.inv()
    elapsed = time.perf_counter_ns() - start
    reply(str(elapsed), array.array("Q", map(int, inverse.entries())).tobytes())
