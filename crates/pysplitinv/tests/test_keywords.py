"""Errors, reports and the other things that NumPy lacks, against exact arithmetic and residuals."""

import contextlib
import copy
import ctypes
import itertools
import math
import pickle
import platform
import sys
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import splitinv
from splitinv import AccuracyWarning, Error, IllConditionedError, NotFiniteError, OutOfRangeError, SingularError, exact

FLOATS = [np.float32, np.float64, np.complex64, np.complex128]
fractions = np.vectorize(lambda x: Fraction(float(x)), otypes=[object])


def hilbert(n):
    return 1 / (np.add.outer(np.arange(n), np.arange(n)) + 1)


def error_of_inverse(x, a):
    expected = exact.inv(fractions(a))
    return float(abs(fractions(x) - expected).max() / abs(expected).max())


def test_a_singular_matrix_that_numpy_inverts_is_refused():
    a = [[0.1, 0.2, 0.3], [0.4, 0.5, 0.6], [0.7, 0.8, 0.9]]
    for call in [splitinv.inv, splitinv.factorize, lambda a: splitinv.solve(a, [1, 1, 1])]:
        with pytest.raises(np.linalg.LinAlgError, match="singular") as caught:
            call(a)
        assert caught.value.condition > 1e15
        assert caught.value.indices == ((),)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("dtype", FLOATS)
def test_failed_members_are_named_or_get_nan(order, dtype):
    a = np.asarray(np.tile(np.eye(2, dtype=dtype), (2, 3, 1, 1)), order=order)
    a[0, 2], a[1, 0, 1, 1] = [[1, 2], [2, 4]], np.nan
    with pytest.raises(SingularError, match=r"member \[0, 2\]: .*singular.*see also \[1, 0\]") as caught:
        splitinv.inv(a)
    loaded = pickle.loads(pickle.dumps(caught.value))
    assert (type(loaded), loaded.indices, loaded.condition) == (SingularError, ((0, 2), (1, 0)), math.inf)

    expected = a.copy()
    expected[0, 2] = expected[1, 0] = np.nan
    x, report = splitinv.inv(a, errors="nan", report=True)
    assert_array_equal(x, expected, strict=True)
    assert_array_equal(report.correct_digits == 0, np.isnan(expected[..., 0, 0]))
    assert_array_equal(splitinv.solve(a, np.eye(2), errors="nan"), expected)
    assert_array_equal(splitinv.det(a, errors="nan"), [[1, 1, 0], [np.nan, 1, 1]])
    assert_array_equal(splitinv.slogdet(a, errors="nan").logabsdet, [[0, 0, -np.inf], [np.nan, 0, 0]])
    assert_array_equal(splitinv.lstsq(a, [1, 1], errors="nan").rank, [[2, 2, 1], [-1, 2, 2]])
    assert_array_equal(splitinv.inv(a[0, 2], errors="nan"), expected[0, 2])


@pytest.mark.parametrize("dtype", ["f4", "f8", "c16"])
def test_a_stack_has_the_same_bits_with_and_without_reports(dtype):
    rng = np.random.default_rng(0)
    for n in range(1, 14):
        a, b = (rng.standard_normal((50, n, k)).astype(dtype) for k in (n, 2))
        a[7] = 0
        for function, *arguments in (splitinv.inv, a), (splitinv.solve, a, b), (splitinv.det, a), (splitinv.slogdet, a):
            x, report = function(*arguments, report=True, errors="nan")
            assert_array_equal(x, function(*arguments, errors="nan"))
            assert report.method.shape == (50,)
            assert report.correct_digits[0] > 0


def test_the_determinant_of_a_small_nearly_singular_matrix_is_that_of_its_entries():
    rng = np.random.default_rng(0)
    stack = rng.standard_normal((40, 3, 2)) @ rng.standard_normal((40, 2, 3))
    expected = [float(exact.det([[Fraction(x) for x in row] for row in a.tolist()])) for a in stack]
    assert_allclose(splitinv.det(stack), expected, rtol=1e-8)


def test_a_solution_that_underflows_is_rounded_and_its_report_says_so():
    for a in np.float32([[1, 1], [1, 2]]), np.float32([[1, 1], [1, 1 + 2**-23]]):
        x, report = splitinv.solve(a * 3, np.float32([1e-43, 1e-43]), report=True)
        assert abs(x[0] / (float(np.float32(1e-43)) / 3) - 1) <= 2 * report.relative_error < 0.5


def test_a_refused_solve_points_to_least_squares():
    for a in [[1, 2], [2, 4]], [[1], [2]]:
        with pytest.raises(Error, match=r"splitinv\.lstsq"):
            splitinv.solve(a, [1, 1])


def test_a_message_on_many_failures_is_short():
    with pytest.raises(SingularError, match="and 995 more") as caught:
        splitinv.inv(np.zeros((1000, 2, 2)))
    assert caught.value.indices == tuple((k,) for k in range(1000))


def test_each_cause_has_its_class():
    with pytest.raises(NotFiniteError, match=r"\[1, 0\] of `b`"):
        splitinv.solve(np.eye(2), [1, np.inf])
    for a, report in itertools.product([np.eye(2) * 1e200, np.eye(2) / 1e200, np.eye(2, dtype="f") * 1e30], [0, 1]):
        with pytest.raises(OutOfRangeError):
            splitinv.det(a, report=report)
    with pytest.raises(OutOfRangeError):
        splitinv.inv(np.array([[1e-44]], np.float32))
    with pytest.raises(Error, match="not positive definite"):
        splitinv.inv([[1, 2], [2, 1]], structure="positive-definite-lower")
    for shape in [(), (3,), (2, 3), (4, 2, 3)]:
        with pytest.raises(Error, match=r"dimensional|not square"):
            splitinv.inv(np.ones(shape), errors="nan")


@pytest.mark.parametrize(
    "keywords",
    [
        *({name: "nothing"} for name in ["errors", "accept", "structure", "method", "form"]),
        *({"threads": count} for count in [0, -1, 1025]),
        {"form": "printed"},
        {"gamma": 3},
        {"method": "brsi", "gamma": -1},
        {"method": "combrit", "beta": 100},
    ],
)
def test_a_bad_keyword_is_a_value_error_that_names_it(keywords):
    with pytest.raises(ValueError, match=f"{list(keywords)[-1]}|γ|β") as caught:
        splitinv.inv(np.ones((0, 2, 2)), **{"errors": "nan", **keywords})
    assert not isinstance(caught.value, Error)


@pytest.mark.parametrize(("dtype", "orders"), [(np.float64, range(1, 11)), (np.float32, range(1, 12))])
def test_the_report_does_not_overstate(dtype, orders):
    for n in orders:
        a = hilbert(n).astype(dtype)
        x, report = splitinv.inv(a, report=True)
        assert x.dtype == dtype
        assert error_of_inverse(x, a) <= 10 * report.relative_error
        assert 10.0 ** -(report.correct_digits + 1) < report.relative_error <= 10.0**-report.correct_digits


def test_single_precision_has_every_digit():
    pose = np.eye(4)
    pose[:3] = np.array([[2, 3, 6, 840], [3, -6, 2, -245], [6, 2, -3, 2870]]) / 7
    camera = [[1.3, 0, 0, 0], [0, 2.3, 0, 0], [0, 0, -1.0002, -0.20002], [0, 0, -1, 0]] @ pose
    for a in map(np.float32, [[[1000, 999], [999, 998]], camera, hilbert(5)]):
        expected, identity = exact.inv(fractions(a)).astype(float), np.eye(len(a), dtype="f")
        inverses = splitinv.inv(a), splitinv.inv([a] * 9)[8], splitinv.solve(a, identity), splitinv.factorize(a).inv()
        for x in *inverses, splitinv.inv(a * np.complex64(1j)) * np.complex64(1j):
            assert x.real.dtype == a.dtype
            assert_allclose(x, expected, rtol=2**-23, atol=1e-13 * abs(expected).max())
        assert_allclose(splitinv.det(a), float(exact.det(fractions(a))), rtol=2**-23)


def test_factors_of_single_precision_do_not_round_a_double_b():
    f = splitinv.factorize(np.float32([[1, 1], [0, 1]]))
    assert_array_equal(f.solve([1700000001, 1700000000]), [1.0, 1700000000.0], strict=True)
    assert f.solve(np.complex64([1j, 2])).dtype == np.complex64


def test_a_result_beyond_single_precision_is_refused():
    tiny, huge = np.float32([[1e-30, 0], [0, 1e-30]]), np.float32([1e30, 0])
    for call in splitinv.factorize(tiny).det, lambda: splitinv.factorize(tiny).solve(huge), lambda: splitinv.det(tiny):
        with pytest.raises(OutOfRangeError):
            call()
    assert_array_equal(np.isnan(splitinv.solve([np.eye(2, dtype="f"), tiny], huge, errors="nan")[:, 0]), [False, True])


@pytest.mark.skipif((sys.platform, platform.machine()) != ("linux", "x86_64"), reason="sets the register MXCSR")
def test_flush_to_zero_changes_no_result():
    libm, saved = ctypes.CDLL("libm.so.6"), (ctypes.c_uint32 * 8)()
    a, subnormal = np.float32([[3, 1], [1, 2]]) * np.float32(2**125), np.float32([[2**-127]])
    libm.fegetenv(saved)
    libm.fesetenv((ctypes.c_uint32 * 8)(*saved[:7], saved[7] | 0x8040))
    try:
        found = splitinv.inv(a), splitinv.inv(subnormal), subnormal * 1
    finally:
        libm.fesetenv(saved)
    assert_allclose(found[0].astype(float) * 2**125, [[0.4, -0.2], [-0.2, 0.6]], rtol=1e-6)
    assert (found[1].item(), found[2].item()) == (2**127, 0)


def test_single_precision_is_not_refused_for_its_condition_number():
    a = np.stack([np.eye(9), hilbert(9)]).astype(np.float32)
    assert np.linalg.cond(a[1].astype(float)) > 1e8
    x, report = splitinv.inv(a, report=True)
    assert (x.dtype, report.correct_digits[1] >= 6) == (np.float32, True)
    assert error_of_inverse(x[1], a[1]) < 1e-6
    assert error_of_inverse(splitinv.solve(a, a[0])[1], a[1]) < 1e-6
    assert error_of_inverse(splitinv.factorize(a[1]).solve(a[0]), a[1]) < 1e-6
    assert_allclose(splitinv.det(a[1, :7, :7]), float(exact.det(fractions(a[1, :7, :7]))), rtol=0.1)
    assert_allclose(splitinv.slogdet(a).logabsdet[1], math.log(abs(exact.det(fractions(a[1])))), rtol=1e-6)


@pytest.mark.parametrize("n", [6, 20])
def test_the_default_cutoff_drops_the_rounding_errors_of_single_precision(n):
    u = np.random.default_rng(5).uniform(-1, 1, (n, 2))
    assert_allclose(splitinv.pinv((u @ u.T).astype(np.float32)), np.linalg.pinv(u @ u.T, 1e-10), atol=1e-5)


def test_an_ill_conditioned_matrix_is_accepted_on_request_with_a_warning():
    a = np.stack([np.eye(14), hilbert(14)])
    with pytest.raises(IllConditionedError):
        splitinv.inv(a)
    with pytest.warns(AccuracyWarning, match=r"member \[1\].*condition number") as caught:
        x, report = splitinv.inv(a, accept="ill-conditioned", report=True)
    assert [warning.filename for warning in caught] == [__file__]
    assert report.correct_digits.tolist() == [15, 0]
    assert abs(x[1] @ a[1] - a[0]).max() < 30 * 14 * 2**-53 * abs(x[1]).sum(0).max() * a[1].sum(0).max()
    with pytest.warns(AccuracyWarning):
        assert splitinv.factorize(a[1], accept="ill-conditioned").rcond() < 1e-16
    with pytest.warns(AccuracyWarning, match=r"member \[0, 1\].*see also \[1, 1\]$") as caught:
        x = splitinv.solve(a, np.ones((2, 1, 14, 1)), accept="ill-conditioned")
    assert [warning.filename for warning in caught] == [__file__]
    assert abs(a @ x - 1).max() < 1e-6
    # Warnings are errors here, so this shows that a good matrix gets none.
    assert_array_equal(splitinv.inv(a[0], accept="unchecked"), a[0])
    with pytest.raises(SingularError):
        splitinv.inv(np.zeros((2, 2)), accept="unchecked")


def test_a_stated_structure_leaves_the_rest_unread():
    a = np.array([[4.0, 1, 2], [3, 5, -1], [1, 2, 6]])
    lower, upper = np.tril(a) + np.tril(a, -1).T, np.triu(a) + np.triu(a, 1).T
    meant = {"general": a, "diagonal": np.diag(a.diagonal()), "upper": np.triu(a), "lower": np.tril(a)}
    for kind in "hermitian", "positive-definite":
        meant |= {f"{kind}-lower": lower, f"{kind}-upper": upper}
    for structure, matrix in meant.items():
        assert_allclose(splitinv.inv([a, a], structure=structure) @ matrix, [np.eye(3)] * 2, atol=1e-14)
        assert_allclose(matrix @ splitinv.solve(a, a[0], structure=structure), a[0])
        assert_allclose(splitinv.det(a, structure=structure), np.linalg.det(matrix))


def test_the_papers_methods():
    a = np.random.default_rng(1).uniform(-1, 1, (12, 12)) + 12 * np.eye(12)
    for method, form in itertools.product(["brsi", "rsi", "skul", "sqr"], ["stable", "printed"]):
        x, report = splitinv.inv(a, method=method, form=form, gamma=3 if method == "brsi" else None, report=True)
        assert report.method == method
        assert_allclose(x @ a, np.eye(12), atol=1e-13)
    for keywords in [{"method": "crit"}, {"method": "combrit", "beta": 3}]:
        assert_allclose(splitinv.inv(np.tril(a), **keywords) @ np.tril(a), np.eye(12), atol=1e-13)
        with pytest.raises(Error, match="triangular"):
            splitinv.inv(a, **keywords)


@pytest.mark.parametrize("dtype", FLOATS)
def test_factors(dtype):
    rng, close = np.random.default_rng(2), {"atol": 1000 * np.finfo(dtype).eps, "rtol": 0}
    b = rng.uniform(-1, 1, (6, 6)) + 1j * rng.uniform(-1, 1, (6, 6))
    a = ((b if np.dtype(dtype).kind == "c" else b.real) + 3 * np.eye(6)[::-1]).astype(dtype)
    s, k, u, lower, permutation = splitinv.skul(a)
    assert_allclose([lower @ u, s @ u, k @ lower], [a[:, permutation], np.eye(6), np.eye(6)], **close)
    assert_allclose(s @ k, np.linalg.inv(a)[permutation], **close)
    assert_array_equal(splitinv.skul([a, a]).permutation, [permutation] * 2)
    s, q, r = splitinv.sqr(a[:, :4])
    assert_allclose(q @ r, a[:, :4], **close)
    assert_allclose([s @ r, q.conj().T @ q], [np.eye(4)] * 2, **close)
    with pytest.raises(Error, match="tall"):
        splitinv.sqr(a[:4])

    f, kept = splitinv.factorize(a), a.copy()
    a[:] = 0
    for (trans, matrix), rhs in itertools.product(
        zip("NTH", [kept, kept.T, kept.conj().T], strict=True), [b, b[0].real]
    ):
        assert_allclose(matrix @ f.solve(rhs, trans), rhs, **close)
    assert_allclose(f.inv() @ kept, np.eye(6), **close)
    assert_allclose(f.inv_diagonal(), np.linalg.inv(kept).diagonal(), **close)
    assert_allclose(f.det() / np.linalg.det(kept), 1, **close)
    assert_allclose(f.slogdet(), np.linalg.slogdet(kept), **close)
    assert 0.99 < f.rcond() * abs(np.linalg.cond(kept, 1)) < 3
    assert {x.dtype for x in (f.inv(), f.det(), f.solve(kept), f.slogdet().sign)} == {a.dtype}
    with pytest.raises(ValueError, match="6 rows"):
        f.solve([1, 2])


def test_factors_can_be_copied_and_pickled():
    a = np.float32([[4, 99], [1, 3]])
    f = splitinv.factorize(a, structure="positive-definite-lower")
    a[:] = 0
    for other in copy.copy(f), copy.deepcopy(f), pickle.loads(pickle.dumps(f)):
        assert_array_equal(other.solve(np.float32([6, 7])), np.float32([1, 2]), strict=True)
    with pytest.warns(AccuracyWarning):
        f = splitinv.factorize(hilbert(14), accept="ill-conditioned")
    assert_array_equal(pickle.loads(pickle.dumps(f)).inv(), f.inv())


def test_exact_answers():
    rng = np.random.default_rng(3)
    a = np.array([[Fraction(int(p) * 10**30 + 1, int(q)) for p, q in row] for row in rng.integers(1, 9, (7, 7, 2))])
    x = exact.inv(a)
    assert_array_equal(x @ a, np.eye(7, dtype=int))
    assert all(type(entry) is Fraction and math.gcd(*entry.as_integer_ratio()) == 1 for entry in x.flat)
    assert_array_equal(a @ exact.solve(a, range(7)), range(7))
    assert exact.det(a) * exact.det(x) == 1
    assert exact.det([[2**63 + 1, 0], [0, -1]]) == -(2**63) - 1
    assert exact.det(np.eye(2, dtype=bool)) == exact.det(np.eye(2)) == exact.det(np.eye(0)) == 1
    assert exact.det([[1, 2], [2, 4]]) == 0
    with pytest.raises(SingularError):
        exact.inv([[1, 2], [2, 4]])
    with pytest.raises(MemoryError, match="limit of 100"):
        exact.inv(a, max_bytes=100)
    for entry in [0.1, math.nan, 1j, "1", None]:
        with pytest.raises(TypeError, match="not an integer"):
            exact.det([[entry]])


def test_no_input_gives_a_panic_or_a_result_that_is_not_finite():
    rng = np.random.default_rng(4)
    entries = [0, 0, 0, 1, -1, 0.1, 3, 1e-45, 1e-30, 1e38, 5e-324, 1e-300, 1e308, np.inf, np.nan]
    for _ in range(400):
        n, stack = rng.integers(0, 7), tuple(rng.integers(0, 3, rng.integers(0, 3)))
        with np.errstate(over="ignore"):
            a = rng.choice(entries[: rng.integers(4, len(entries) + 1)], (*stack, n, n)).astype(FLOATS[rng.integers(4)])
        for name, arity in [("inv", 1), ("det", 1), ("pinv", 1), ("skul", 1), ("sqr", 1), ("solve", 2), ("lstsq", 2)]:
            with contextlib.suppress(Error):
                result = getattr(splitinv, name)(*[a] * arity)
                assert all(np.isfinite(part).all() for part in (result if isinstance(result, tuple) else [result]))


def test_a_regression_in_single_precision_and_raw_units():
    k = np.arange(400)
    a = np.column_stack([k * 0 + 1, 30000 + 431 * (k * 37 % 400), 1 + k % 5]).astype("f4")
    y = (a @ [50, 1e-3, 20] + np.sin(k * 1.7)).astype("f4")
    expected = np.linalg.lstsq(a.astype(float), y.astype(float))[0]
    assert_allclose(splitinv.lstsq(a, y).x, expected, rtol=1e-6)
    assert_allclose(splitinv.pinv(a) @ y, expected, rtol=1e-4)


def test_a_fit_by_redundant_features_claims_no_digit():
    t, k = np.linspace(-1, 1, 200), np.arange(1, 51)
    a, y = np.tanh(np.outer(t, 2 * np.sin(k * 1.3)) + 2 * np.cos(k * 2.9)), np.sin(4 * t)
    (x, rank), report = splitinv.lstsq(a, y, report=True)
    assert abs(a @ x - y).max() < 1e-9
    assert rank < 50
    assert report.correct_digits == 0


def test_single_precision_is_not_refused_where_its_rounding_blurs_the_rank():
    rng = np.random.default_rng(0)
    for _ in range(100):
        m, n = rng.integers(1, 30, 2)
        u, v = (np.linalg.qr(rng.standard_normal((side, min(m, n))))[0] for side in (m, n))
        a = np.float32(u * 10 ** -rng.uniform(0, rng.uniform(0, 10), min(m, n)) @ v.T * 10 ** rng.uniform(-3, 3, n))
        x, wide = splitinv.pinv(a).astype(float), a.astype(float)
        assert abs(wide @ x @ wide - wide).max() <= 1e-4 * (abs(wide) @ abs(x) @ abs(wide)).max()
