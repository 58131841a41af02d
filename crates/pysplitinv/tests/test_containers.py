"""Arguments that are more than plain arrays of floats: tables, masks, units, sparse arrays and long integers."""

import pickle
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pint
import pytest
import scipy.sparse
from astropy import units
from astropy.table import Column
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_series_equal

import splitinv
from splitinv import Error, NotFiniteError, exact

A, INVERSE, B = np.array([[4.0, 2], [1, 3]]), np.array([[0.3, -0.2], [-0.1, 0.4]]), np.array([8.0, 7])
TABLE = pd.DataFrame(A, ["farms", "mills"], ["corn", "flour"])

UNARY = [splitinv.inv, splitinv.det, splitinv.slogdet, splitinv.pinv, splitinv.factorize, splitinv.skul, splitinv.sqr]
SOLVES = [splitinv.solve, lambda *pair, **keywords: splitinv.lstsq(*pair, **keywords).x]
SOLVES += [lambda a, b, **keywords: splitinv.factorize(a).solve(b, **keywords)]
SOLVES += [lambda a, b, **keywords: splitinv.factorize(a, **keywords).solve(b)]


def assert_refused_everywhere(matrix, error, match, *, also_by_exact=True):
    unary, solves = UNARY + [exact.inv] * also_by_exact, SOLVES + [exact.solve] * also_by_exact
    calls = [(f, [matrix]) for f in unary] + [(f, pair) for f in solves for pair in ([matrix, B], [A, matrix])]
    for function, arguments in calls:
        with pytest.raises(error, match=match):
            function(*arguments)


class Wrapper:
    def __init__(self, data):
        self.data = data

    def __array__(self, dtype=None, copy=None):
        return np.asarray(self.data, dtype)


def test_a_unit_is_never_dropped():
    metres = [A * units.m, pint.Quantity(A, "m"), Column(A, unit="m"), Wrapper(A * units.m)]
    for matrix in *metres, [row * units.m for row in A], [[x * units.m for x in row] for row in A]:
        assert_refused_everywhere(matrix, TypeError, "unit")
    for matrix in Column(A), Wrapper(A), TABLE.set_axis(["unit", "units"], axis=1):
        assert_allclose(splitinv.inv(matrix), INVERSE)


def test_a_masked_entry_is_an_error():
    masked = np.ma.masked_equal([[4.0, -999], [1, 3]], -999)
    for matrix in masked, list(masked), [[4, np.ma.masked], [1, 3]]:
        assert_refused_everywhere(matrix, NotFiniteError, "mask")
    assert_allclose(splitinv.inv(np.ma.masked_equal(A, -999)), INVERSE)


def test_an_integer_that_a_float_cannot_hold_is_refused():
    n = 2**53 + 1
    table = pd.DataFrame({"x": [n, 1], "y": [0.5, 1]})
    lists = [[[x, 0.5], [1, 1]] for x in (n, -n, np.int64(n), 2**64 + 1, 10**400, Fraction(1, 3))]
    for matrix in *lists, [[n, 1], [1, 1]], np.uint64([[2**64 - 1, 1], [1, 1]]), table, table.convert_dtypes():
        assert_refused_everywhere(matrix, ValueError, r"splitinv\.exact", also_by_exact=False)
    for x in 2**53, -(2**63), 2**70, 1e300, Fraction(1, 4), Decimal("0.25"):
        assert splitinv.det([[x, 0], [0, 1]]) == x
    assert exact.det(pd.DataFrame({"x": [n, 1], "y": [2.0**53, 1]})) == 1


@pytest.mark.parametrize("kind", ["csr_array", "csc_matrix", "coo_array", "dia_array", "lil_array", "dok_array"])
def test_a_sparse_array_is_made_dense(kind):
    sparse = getattr(scipy.sparse, kind)
    assert_allclose(splitinv.solve(sparse(A), sparse(np.eye(2, dtype=int))), INVERSE)
    band = np.eye(300, k=-1) + 4 * np.eye(300) - np.eye(300, k=1)
    x, report = splitinv.inv(sparse(band), report=True)
    assert_allclose(x @ band, np.eye(300), atol=1e-14)
    # A dense general matrix would take BRSI.
    assert report.method == "lu"


def test_columns_of_objects_and_nullable_types_are_converted():
    for dtype in object, "Float64", "Int64", "category", {"corn": "Int8", "flour": "f4"}:
        assert_allclose(splitinv.inv(TABLE.astype(dtype)), INVERSE)
    assert_allclose(splitinv.inv(TABLE.astype(object) * 1j), INVERSE / 1j)
    assert_allclose(splitinv.det(pd.DataFrame({"x": [True, False], "y": [1.5, 2]})), 2)
    for missing, dtype in (None, object), (pd.NA, "Float64"), (pd.NA, "Int64"):
        table = pd.DataFrame([[4, missing], [1, 3]], dtype=dtype)
        assert_refused_everywhere(table, NotFiniteError, r"\[0, 1\] of `.` is missing", also_by_exact=False)
    with pytest.raises(TypeError, match="unsupported type str"):
        splitinv.inv(TABLE.astype(str))


@pytest.mark.parametrize("solve", SOLVES)
def test_right_hand_sides_are_matched_by_label(solve):
    b = pd.Series({"mills": 7.0, "farms": 8.0}, name="demand")
    expected = pd.Series({"corn": 1.0, "flour": 2.0}, name="demand")
    assert type(solve(TABLE, b)) is np.ndarray
    assert_allclose(solve(TABLE, b), [1, 2])
    assert_series_equal(solve(TABLE, b, labels=True), expected)
    assert_frame_equal(solve(TABLE, b.to_frame(), labels=True), expected.to_frame())
    assert_series_equal(solve(TABLE, B, labels=True), expected.rename(None))
    for a, unrelated in (TABLE, pd.Series(B)), (A, b.iloc[::-1]), (TABLE.set_axis([0, 0]), pd.Series(B, [0, 0])):
        assert_allclose(solve(a, unrelated), [1, 2])
    for labels, message in (["mills", "ports"], "only a has 'farms'"), (["mills", "farms", "x"], "only b has 'x'"):
        with pytest.raises(ValueError, match=message):
            solve(TABLE, pd.Series(1.0, labels))
    with pytest.raises(ValueError, match="'mills' is repeated"):
        solve(TABLE, pd.Series(1.0, ["mills", "farms", "mills"]))
    nested = pd.MultiIndex.from_tuples([("north", 1), ("north", 2)])
    assert_allclose(solve(TABLE.set_axis(nested), pd.Series(B, nested).iloc[::-1]), [1, 2])


def test_labelled_results():
    expected, f = pd.DataFrame(INVERSE, TABLE.columns, TABLE.index), splitinv.factorize(TABLE, labels=True)
    for x in splitinv.inv(TABLE, labels=True), splitinv.pinv(TABLE, labels=True), pickle.loads(pickle.dumps(f)).inv():
        assert_frame_equal(x, expected)
    assert_series_equal(f.inv_diagonal(), pd.Series({"corn": 0.3, "flour": 0.4}))
    assert_series_equal(f.solve(pd.Series({"flour": 8, "corn": 6}), "T"), pd.Series({"farms": 1.0, "mills": 2.0}))
    assert_array_equal(exact.solve(TABLE, pd.Series({"mills": 7, "farms": 8})), [1, 2])
    assert type(splitinv.inv(A, labels=True)) is type(f.inv(labels=False)) is np.ndarray
    with pytest.raises(ValueError, match="stack"):
        splitinv.solve(TABLE, [A, A], labels=True)


def test_the_error_for_a_singular_table_names_the_dependent_variables():
    names = ["rent", "age", "food", "spending", "height"]
    entries = [[4, 1, 1, 5, 0], [1, 6, 0, 1, 2], [1, 0, 3, 4, 1], [5, 1, 4, 9, 1], [0, 2, 1, 1, 7]]
    for table in pd.DataFrame(entries, names, names), pd.DataFrame(entries, names, names, dtype="f4"):
        for call in splitinv.inv, splitinv.factorize, splitinv.skul, lambda a: splitinv.solve(a, a):
            with pytest.raises(Error, match="the columns 'rent', 'food', 'spending' depend on each other"):
                call(table)
    with pytest.raises(Error, match="the column 'flour' is zero"):
        splitinv.inv(TABLE * [1, 0])


def test_other_libraries_are_not_imported():
    script = "import sys, splitinv; splitinv.solve([[2]], [1], labels=True); print(*sys.modules)"
    assert {"pandas", "scipy"}.isdisjoint(subprocess.check_output([sys.executable, "-c", script], text=True).split())
