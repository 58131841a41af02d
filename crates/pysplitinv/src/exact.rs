//! Exact answers. A fraction travels as a pair of integers.

use exactinv::ndarray::Array2;
use exactinv::{BigInt, BigRational, Options};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::jobs::Job;
use crate::outcome::{Failure, failure};
use crate::settings::thread_count;
use crate::threads::{self, Size};

/// Numerators and denominators, in row-major order.
type Fractions = Vec<(BigInt, BigInt)>;

fn matrix((shape, entries): ((usize, usize), Fractions)) -> PyResult<Array2<BigRational>> {
    let entries = entries.into_iter().map(|(p, q)| BigRational::new_raw(p, q)).collect();
    Array2::from_shape_vec(shape, entries).map_err(|error| PyValueError::new_err(error.to_string()))
}

/// Gives the entries of an inverse, a solution or a determinant in lowest terms, or else one failure. Each matrix comes
/// with its shape, and only a solve reads `b`.
#[pyfunction]
pub(crate) fn exact(
    py: Python,
    job: Job,
    a: ((usize, usize), Fractions),
    b: ((usize, usize), Fractions),
    max_bytes: Option<u64>,
    threads: Option<i64>,
) -> PyResult<(Fractions, Vec<Failure>)> {
    let (a, b, options) =
        (matrix(a)?, matrix(b)?, max_bytes.into_iter().fold(Options::new(), Options::max_bytes));
    let answer = threads::run(py, thread_count(threads)?, Size::UNKNOWN, || {
        let x = match job {
            Job::Det => return Ok(vec![options.det(&a)?.into_raw()]),
            Job::Solve => options.solve(&a, &b)?,
            _ => options.inv(&a)?,
        };
        Ok(x.into_fractions().into_iter().map(BigRational::into_raw).collect())
    })?;
    answer
        .map_or_else(|error| Ok((Vec::new(), vec![failure((0, error))?])), |x| Ok((x, Vec::new())))
}
