"""Fast, checked inverses, solves and determinants for NumPy.

`inv`, `solve`, `det`, `slogdet`, `pinv` and `cholesky` take the arguments of `numpy.linalg`. A result has at least one
correct digit, by an estimate that a report gives. Otherwise you get an error that says why.

>>> import splitinv
>>> splitinv.inv([[4, 2], [1, 1]]).tolist()
[[0.5, -1.0], [-0.5, 2.0]]

The functions share these keywords, where they apply:

labels : bool
    Return a pandas table with the labels of the arguments, if they have any.
report : bool
    Return a pair of the result and its `Report`.
errors : {"raise", "nan"}
    With "nan", a matrix that is refused gets NaN as its result, and the rest of its stack is unharmed.
accept : {"trusted", "ill-conditioned", "unchecked"}
    "ill-conditioned" also returns a result that has a small residual but may have no correct digit, and "unchecked"
    one with any residual. Such a result comes with an `AccuracyWarning`. A zero pivot is an error all the same.
structure : str
    "auto" recognizes the structure, and "general" looks for none. The others state it, and the entries that it fixes
    are not read: "diagonal", "upper", "lower", "hermitian-upper", "hermitian-lower", "positive-definite-upper" and
    "positive-definite-lower".
threads : int, optional
    The most threads to use. The default is `RAYON_NUM_THREADS`, or else `OMP_NUM_THREADS`, or else the number of cores.
"""

from . import exact, verified
from ._errors import AccuracyWarning, Error, IllConditionedError, NotFiniteError, OutOfRangeError, SingularError
from ._factorization import Factorization, factorize
from ._linalg import cholesky, det, inv, lstsq, pinv, slogdet, solve
from ._native import VERSION
from ._paper import skul, sqr
from ._results import LstsqResult, Report, SkulResult, SlogdetResult, SqrResult
from ._updatable import UpdatableInverse

__version__ = VERSION

__all__ = [
    "AccuracyWarning",
    "Error",
    "Factorization",
    "IllConditionedError",
    "LstsqResult",
    "NotFiniteError",
    "OutOfRangeError",
    "Report",
    "SingularError",
    "SkulResult",
    "SlogdetResult",
    "SqrResult",
    "UpdatableInverse",
    "cholesky",
    "det",
    "exact",
    "factorize",
    "inv",
    "lstsq",
    "pinv",
    "skul",
    "slogdet",
    "solve",
    "sqr",
    "verified",
]

# Tracebacks and pickles name a class by its module, and the private modules may change.
for _item in map(globals().get, __all__):
    if isinstance(_item, type):
        _item.__module__ = __name__
