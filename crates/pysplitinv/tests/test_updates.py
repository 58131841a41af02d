"""An inverse that follows its matrix, and Cholesky's factor, against NumPy on the whole matrix."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import splitinv


def assert_follows(f, a):
    assert_allclose(f.matrix, a, atol=1e-14)
    assert_allclose(f.inverse, np.linalg.inv(a), atol=1e-14)
    assert_allclose(f.slogdet(), np.linalg.slogdet(a), atol=1e-12)
    assert_allclose(f.solve(a[:, 0]), np.eye(len(a))[0], atol=1e-14)


@pytest.mark.parametrize("unit", [0, 1j])
def test_every_step(unit):
    rng = np.random.default_rng(1)

    def random(*shape):
        return rng.uniform(-1, 1, shape) + unit * rng.uniform(-1, 1, shape)

    whole = random(7, 7) + 9 * np.eye(7)
    a = whole[:6, :6].copy()
    f = splitinv.UpdatableInverse(a)
    f.push(whole[:6, 6], whole[6, :6], whole[6, 6])
    assert_follows(f, whole)
    f.delete(-1)
    assert_follows(f, a)
    a[2] += random(6)
    f.replace_row(2, a[2].tolist())
    a[:, 5] += random(6)
    f.replace_column(-1, a[:, 5])
    assert_follows(f, a)
    for shape in (6,), (6, 3):
        u, v, b = random(*shape), random(*shape), random(6, 2)
        new = a + u.reshape(6, -1) @ v.reshape(6, -1).conj().T
        assert_allclose(f.det_ratio(u, v), np.linalg.det(new) / np.linalg.det(a))
        assert_allclose(f.solve_updated(u, v, b), np.linalg.solve(new, b))
        f.update(u, v)
        assert_follows(f, a := new)
    assert (len(f), f.refreshes) == (6, 0)
    assert 0 < f.relative_error < 1e-13


def test_a_refused_step_changes_nothing():
    f = splitinv.UpdatableInverse(np.float32([[4, 2], [1, 1]]))
    for error, step in [
        (splitinv.SingularError, lambda: f.replace_row(0, [2, 2])),
        (splitinv.NotFiniteError, lambda: f.replace_column(0, [1, np.nan])),
        (splitinv.NotFiniteError, lambda: f.replace_row(0, np.ma.array([1, 0], mask=[0, 1]))),
        (IndexError, lambda: f.delete(2)),
        (TypeError, lambda: f.delete(0.5)),
        (TypeError, lambda: f.update([1j, 0], [1, 0])),
        (ValueError, lambda: f.replace_row(0, [[1, 0], [0, 1]])),
        (ValueError, lambda: f.replace_row(0, [1, 0, 0])),
        (ValueError, lambda: f.push([1, 0], [1], 5)),
        (ValueError, lambda: f.push([1, 0], [1, 0, 0], 5)),
        (ValueError, lambda: f.update([1, 0], np.eye(2))),
    ]:
        with pytest.raises(error):
            step()
    f.inverse[:] = 0
    assert_array_equal(f.inverse, np.array([[0.5, -1], [-0.5, 2]]), strict=True)
    assert f.det_ratio([1, 0], [-2, 0]) == 0


def test_copies_are_independent():
    f = splitinv.UpdatableInverse([[4, 2], [1, 1]])
    f.replace_row(1, [0, 2])
    for other in copy.copy(f), copy.deepcopy(f), pickle.loads(pickle.dumps(f)):
        other.delete(0)
        assert (other.det(), f.det()) == (2, 8)


def test_labels_are_matched_after_every_step():
    f = splitinv.UpdatableInverse(pd.DataFrame([[4, 2], [1, 1]], index=["p", "q"], columns=["x", "y"]))
    f.push(pd.Series({"q": 3, "p": 0}, name="z"), pd.Series({"y": 0, "x": 5}, name="r"), 7)
    assert f.matrix.tolist() == [[4, 2, 0], [1, 1, 3], [5, 0, 7]]
    f.delete(0)
    f = pickle.loads(pickle.dumps(f))
    f.replace_row(0, pd.Series({"z": 1, "y": 2}))
    assert_allclose(f.solve(pd.Series({"r": 7, "q": 5})), [2, 1])


@pytest.mark.parametrize("dtype", ["f", "d", "F", "D"])
@pytest.mark.parametrize("upper", [False, True])
def test_cholesky_reads_the_triangle_that_numpy_reads(dtype, upper):
    rng = np.random.default_rng(2)
    for shape in (3, 2, 5, 5), (70, 70):
        a = rng.uniform(-1, 1, shape) + (1j * rng.uniform(-1, 1, shape) if dtype.isupper() else 0)
        a = np.where(np.eye(shape[-1]), 30, a).astype(dtype)
        expected = np.linalg.cholesky(a, upper=upper)
        assert_allclose(splitinv.cholesky(a, upper=upper), expected, atol=30 * np.finfo(dtype).eps, strict=True)


def test_cholesky_names_the_member_that_is_not_positive_definite():
    stack = [[[4, 0], [0, 9]], [[1, 2], [2, 1]]]
    with pytest.raises(np.linalg.LinAlgError, match=r"member \[1\].*not positive definite"):
        splitinv.cholesky(stack)
    assert_array_equal(splitinv.cholesky(stack, errors="nan"), [[[2, 0], [0, 3]], np.full((2, 2), np.nan)])
