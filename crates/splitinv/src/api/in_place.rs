//! The inverse in the matrix's own memory.

use matcore::{Error, Field, Float, precompiled};
use ndarray::{Array2, ArrayViewMut2};
use strassen::Strassen;
use strassen::engine::{Engine, Padded, has_contiguous_rows, steps};

use super::inversion::{attempt, checked, unchecked};
use crate::check::limits::{IN_PLACE_MARGIN, needs_original};
use crate::check::{Detail, Origin, RetryScope, Task};
use crate::methods::Keep;
use crate::scale::equilibrate;
use crate::{Method, Options};

/// The inverse of a row-major or column-major matrix, and the estimate of its error.
pub(super) fn invert<T: Field>(
    options: &Options,
    mut a: Array2<T>,
) -> Result<(Array2<T>, f64), Error> {
    if !has_contiguous_rows(&a) {
        a = a.reversed_axes();
        transpose(a.view_mut());
    }
    if let completed = options.completed(a.view())?
        && completed.is_owned()
    {
        a = completed.into_owned();
    }
    let error = precompiled!(
        of_floats else of_others as fn(&Options, ArrayViewMut2<T>) -> Result<f64, Error>
    )(options, a.view_mut())?;
    Ok((a, error))
}

fn of_floats<T: Float>(options: &Options, mut a: ArrayViewMut2<T>) -> Result<f64, Error> {
    let (n, passes) = (a.nrows(), Engine::for_passes(a.nrows()));
    let found = options.recognize(a.view())?;
    // A failed guess at Cholesky would have destroyed the matrix.
    let is_guess =
        found.method == Method::Cholesky && options.first_method(a.view())? != found.method;
    let method = if is_guess { Method::Ldl } else { found.method };
    let scaling = match method {
        Method::Cholesky => equilibrate::symmetric(a.view()),
        Method::Ldl => equilibrate::hermitian(&passes, a.view())?,
        _ => equilibrate::copy_and_equilibrate(&passes, None, a.view_mut())?,
    };
    // Cholesky's inverse has a heavy diagonal, which its scaling magnifies as much as any error.
    let needs_matrix = (method != Method::Cholesky && needs_original::<T>(&scaling))
        || Origin::of(options, &found) == Origin::Unsymmetrized;
    if needs_matrix && let Ok(mut x) = Padded::zeros(n, n) {
        let report =
            checked(options, Detail::Check, found, Keep::Inverse, a.view(), x.view_mut())?.1;
        passes.copy(a, x.view());
        return Ok(report.relative_error);
    }
    let strassen =
        if options.strassen == Strassen::Auto { Strassen::Off } else { options.strassen };
    let options = &options.clone().strassen(strassen);
    let task = Task {
        options,
        detail: Detail::Check,
        found: found.by(method),
        scaling: Some(scaling),
        general: method,
        scope: RetryScope::None,
        margin: IN_PLACE_MARGIN,
        extent: (n, n),
    };
    let invert =
        |engine: &_, this: &_| attempt(engine, options, this, Keep::Inverse, None, a.view_mut());
    task.run(invert).map(|(_, report)| report.relative_error)
}

fn of_others<T: Field>(options: &Options, a: ArrayViewMut2<T>) -> Result<f64, Error> {
    unchecked(options, Keep::Inverse, None, a).map(|_| 0.0)
}

/// Transposes in place, tile by tile.
fn transpose<T>(mut a: ArrayViewMut2<T>) {
    for rows in steps(a.nrows(), 16) {
        for cols in steps(rows.end, 16) {
            rows.clone()
                .for_each(|i| (cols.start..cols.end.min(i)).for_each(|j| a.swap([i, j], [j, i])));
        }
    }
}
