"""NumPy's own tests, from the installed NumPy, with our functions in the place of its own."""

from unittest import mock

import numpy as np
import pytest
from numpy.linalg.tests.test_linalg import (  # noqa: F401
    TestCholesky,
    TestDet,
    TestInv,
    TestPinv,
    TestPinvHermitian,
    TestSolve,
    test_pinv_rtol_arg,
)

import splitinv

NAMES = ["inv", "solve", "det", "slogdet", "pinv", "cholesky"]


@pytest.fixture(autouse=True)
def ours_in_place():
    with mock.patch.multiple(np.linalg, **{name: getattr(splitinv, name) for name in NAMES}):
        yield


def test_numpys_tests_reach_our_functions():
    from numpy.linalg.tests import test_linalg

    assert all(getattr(test_linalg.linalg, name) is getattr(splitinv, name) for name in NAMES)
