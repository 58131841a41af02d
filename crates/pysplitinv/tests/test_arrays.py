"""Shapes, types and memory layouts, against NumPy's results."""

import itertools
import tracemalloc
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import splitinv

FLOATS = [np.float32, np.float64, np.complex64, np.complex128]
UNARY = ["inv", "det", "slogdet", "pinv"]


def matrices(shape, dtype=np.float64, seed=1):
    """Well-conditioned matrices without structure."""
    rng = np.random.default_rng(seed)
    a = rng.uniform(-1, 1, shape) + (1j * rng.uniform(-1, 1, shape) if np.dtype(dtype).kind == "c" else 0)
    return (a / max(shape[-1], 1) + 2 * np.eye(*shape[-2:])).astype(dtype)


def assert_like(found, expected):
    assert type(found) is type(expected) or isinstance(found, tuple)
    if isinstance(expected, tuple):
        for pair in zip(found, expected, strict=True):
            assert_like(*pair)
        return
    assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
    size = np.abs(np.asarray(expected)).max(initial=1)
    assert_allclose(found, expected, rtol=0, atol=100 * np.finfo(expected.dtype).eps * size)


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("stack", [(), (1,), (5,), (2, 3), (2, 1, 3), (0,), (2, 0)])
@pytest.mark.parametrize("order", ["C", "F"])
def test_stacks_of_any_depth(dtype, stack, order):
    for n, report in itertools.product([0, 1, 3, 9, 30], [False, True]):
        a = np.asarray(matrices((*stack, n, n), dtype), order=order)
        calls = [(name, [a]) for name in UNARY]
        calls += [("solve", [a, b]) for b in (np.ones(n, dtype), matrices((*stack, n, 2), dtype, 2))]
        for name, arguments in calls:
            found = getattr(splitinv, name)(*arguments, report=report)
            assert_like(found[0] if report else found, getattr(np.linalg, name)(*arguments))
            assert not report or np.shape(found[1].correct_digits) == stack


def test_a_stack_deeper_than_the_numpy_crate_takes():
    a = matrices((2, 3, 3)).reshape((1,) * 40 + (2, 3, 3))
    assert_allclose(splitinv.inv(a).reshape(2, 3, 3), np.linalg.inv(a.reshape(2, 3, 3)))


STACKS = [((), (4,)), ((4,), ()), ((2, 1), (3,)), ((1, 3), (2, 1)), ((1,), (0,)), ((0, 1), (3,)), ((2, 1, 3), (4, 1))]


@pytest.mark.parametrize(("left", "right"), STACKS)
@pytest.mark.parametrize("order", ["C", "F"])
def test_stacks_broadcast(left, right, order):
    for n, nrhs, dtype in itertools.product([0, 3, 20], [0, 1, 2], ["f4", "c16"]):
        a, b = np.asarray(matrices((*left, n, n), dtype), order=order), matrices((*right, n, nrhs), "f4", seed=2)
        expected = np.linalg.solve(a, b)
        assert_like(splitinv.solve(a, b), expected)
        (x, rank), report = splitinv.lstsq(a, b, report=True)
        assert_like(x, expected)
        assert_array_equal(rank, np.full(expected.shape[:-2], n), strict=True)
        assert report.correct_digits.shape == rank.shape


def test_a_shared_matrix_is_factored_once_and_not_copied():
    a, b = matrices((10, 1, 100, 100)), matrices((10, 500, 100, 1))
    b[3, ::2, 5] = np.nan
    with mock.patch.object(splitinv._native, "run", wraps=splitinv._native.run) as run:
        tracemalloc.start()
        x = splitinv.solve(a, b, errors="nan")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 2 * b.nbytes
    # The further calls test the matrix that has failed, solve its finite members, and refuse the others.
    assert [len(call.args[2]) for call in run.call_args_list] == [10, 1, 1, 1]
    assert_allclose(x, np.linalg.inv(a) @ b, atol=1e-14)


def test_members_that_share_a_matrix_fail_one_by_one():
    a = np.array([[[1e-200, 0], [0, 1]], [[1, 2], [2, 4]], [[2, 0], [0, 2]]])
    b = np.array([[1, 1], [1e200, 1], [np.nan, 1], [2, 2]])[:, None, :, None]
    with pytest.raises(splitinv.SingularError, match=r"member \[0, 1\]") as caught:
        splitinv.solve(a, b)
    failed = [(0, 1), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2), (3, 1)]
    assert list(caught.value.indices) == failed
    x, report = splitinv.solve(a, b, errors="nan", report=True)
    for i, j in np.ndindex(4, 3):
        assert_array_equal(x[i, j], splitinv.solve(a[j], b[i, 0], errors="nan"))
        assert (report.correct_digits[i, j] == 0) == ((i, j) in failed)


def test_result_types():
    a = np.array([[1, 1], [0, 1]])
    for left, right in itertools.product([*FLOATS, bool, np.int8, np.uint64], repeat=2):
        assert_like(splitinv.solve(a.astype(left), a.astype(right)), np.linalg.solve(a.astype(left), a.astype(right)))
    for dtype in [np.float16, str, "m8[s]"]:
        with pytest.raises(TypeError, match="unsupported"):
            splitinv.inv(a.astype(dtype))


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_subclasses():
    a = matrices((3, 3))
    for subclass in [np.asmatrix(a), np.ma.masked_array(a), a.view(np.recarray)]:
        for name in UNARY:
            assert_like(getattr(splitinv, name)(subclass), getattr(np.linalg, name)(subclass))
        assert_like(splitinv.solve(a, subclass), np.linalg.solve(a, subclass))
        assert_like(splitinv.solve(subclass, a), np.linalg.solve(subclass, a))


def layouts(a):
    """Arrays that equal `a`, most of which the `numpy` crate would read wrongly or unsoundly."""
    yield a.astype(a.dtype.newbyteorder())
    yield np.frombuffer(b"\0" + a.tobytes(), a.dtype, offset=1).reshape(a.shape)
    for padding in ["u1", "f4", "f8"]:
        records = np.zeros(a.shape, [("padding", padding), ("x", a.dtype)])
        records["x"] = a
        yield records["x"]
    yield a[..., ::-1, ::-1].copy()[..., ::-1, ::-1]
    yield np.repeat(a, 3, axis=-1)[..., ::3]


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("shape", [(5, 5), (40, 40), (3, 4, 4), (2, 2, 3, 3)])
def test_odd_layouts_are_read_rightly(dtype, shape):
    a = matrices(shape, dtype)
    for odd in layouts(a):
        assert_like(splitinv.inv(odd), np.linalg.inv(a))
        assert_like(splitinv.solve(a, odd), np.linalg.solve(a, a))
        assert_array_equal(odd, a)


def test_broadcast_views():
    one = np.broadcast_to(2.0, (4, 1, 1))
    assert_array_equal(splitinv.solve(one, one), np.ones((4, 1, 1)))
    with pytest.raises(MemoryError):
        splitinv.inv(np.broadcast_to(np.ones(1 << 20), (1 << 16, 1 << 20, 1 << 20)))
    with pytest.raises(MemoryError):
        splitinv.slogdet(np.empty((1 << 50, 0, 0)))


@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("shape", [(100, 100), (200, 7, 7), (10, 20, 7, 7)])
def test_aligned_arrays_are_not_copied(dtype, order, shape):
    # tracemalloc sees what NumPy allocates, and not the results, which Rust does.
    a = np.asarray(matrices(shape, dtype), order=order)
    tracemalloc.start()
    results = splitinv.inv(a), splitinv.solve(a, a), splitinv.det(a)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < a.nbytes / 4
    assert all(x.flags.writeable and not np.shares_memory(x, a) for x in results[:2])


def test_the_arguments_of_pinv():
    a = np.stack([np.diag([1, 1e-2, 1e-4])] * 2) @ np.linalg.qr(matrices((3, 3)))[0]
    for keywords in [{"rcond": [1e-1, 1e-3]}, {"rtol": 1e-3}, {"rcond": [1e-1, 1.0]}, {"rcond": 2}]:
        assert_like(splitinv.pinv(a, **keywords), np.linalg.pinv(a, **keywords))
    a = matrices((2, 4, 4), np.complex128)
    for keywords in [{"rtol": None}, {"rcond": -1}, {"hermitian": True}]:
        assert_like(splitinv.pinv(a, **keywords), np.linalg.pinv(a, **keywords))
    with pytest.raises(ValueError, match="tolerance"):
        splitinv.pinv(a, rcond=np.nan)


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize(("shape", "rank"), [((9, 4), 4), ((4, 9), 4), ((9, 6), 2), ((0, 3), 0), ((3, 0), 0)])
def test_least_squares(dtype, shape, rank):
    a = matrices((shape[0], rank), np.float64).round(0) @ np.tile(np.eye(rank), (1, 9))[:, : shape[1]] if rank else 0
    a, b = (a + np.zeros(shape)).astype(dtype), matrices((shape[0], 2), dtype)
    for rhs in b, b[:, 0]:
        found, expected = splitinv.lstsq(a, rhs), np.linalg.lstsq(a, rhs)
        assert_like(found.x, expected[0])
        assert found.rank == expected[2] == rank


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("rcond", [-1, 0, 1e-12, 0.5, 1, 2])
def test_the_cutoff_of_least_squares(dtype, rcond):
    a, b = np.diag([1, 1e-3, 1e-15, 1e-17]).astype(dtype), np.ones(4, dtype)
    found, expected = splitinv.lstsq(a, b, rcond), np.linalg.lstsq(a, b, rcond)
    assert_allclose(found.x, expected[0], rtol=1e-6)
    assert found.rank == expected[2]
