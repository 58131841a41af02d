"""Verified results, against fractions."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import splitinv
from splitinv import exact, verified

fractions = np.vectorize(Fraction, otypes=[object])


@pytest.mark.parametrize("dtype", ["d", "f"])
def test_the_exact_answer_is_within_a_unit_in_the_last_place(dtype):
    a = (1 / (np.arange(20) + np.arange(1, 21)[:, np.newaxis])).astype(dtype)
    b = np.random.default_rng(1).standard_normal((20, 2))
    inverse = exact.inv(fractions(a.astype(float)))
    for (x, radius), expected in [
        (verified.inv(a.T), inverse.T),
        (verified.solve(a, b), inverse @ fractions(b)),
        (verified.solve(a, b[:, 0], threads=1), inverse @ fractions(b[:, 0])),
    ]:
        assert x.shape == radius.shape == expected.shape
        assert (abs(fractions(x) - expected) <= fractions(radius)).all()
        assert (radius <= np.spacing(abs(x))).all()


def test_a_refusal_points_here():
    with pytest.raises(splitinv.IllConditionedError, match=r"splitinv\.verified"):
        splitinv.inv(1 / (np.arange(14) + np.arange(1, 15)[:, np.newaxis]))


def test_labels_are_matched():
    a = pd.DataFrame([[4, 2], [1, 3]], index=["p", "q"])
    assert verified.solve(a, pd.Series({"q": 7, "p": 8})).x.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("error", "a", "b"),
    [
        (splitinv.SingularError, [[1, 2], [2, 4]], [1, 1]),
        (splitinv.OutOfRangeError, [[1e-300]], [1e300]),
        (splitinv.NotFiniteError, [[1]], [np.nan]),
        (splitinv.Error, [[[1]]], [1]),
        (TypeError, [[1j]], [1]),
        (TypeError, [[1]], [1j]),
        (ValueError, [[1]], [1, 2]),
        (ValueError, [[1]], 1),
        (ValueError, [[2**60 + 1]], [1]),
    ],
)
def test_refusals(error, a, b):
    with pytest.raises(error):
        verified.solve(a, b)
