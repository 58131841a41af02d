//! The inverse in the matrix's own memory, as by getrf and getri. It gets one attempt.

use matcore::{Field, Float, Result, precompiled};
use ndarray::{Array2, ArrayViewMut2};
use strassen::engine::{DefaultFloatMode, Engine, Padded, has_contiguous_rows, steps};

use super::retry::RetryPolicy;
use super::{Estimated, inverse, route};
use crate::check::limits::needs_original;
use crate::check::{Detail, Origin};
use crate::methods::Keep;
use crate::scale::{Target, equilibrate};
use crate::structure::completed;
use crate::{Method, Options};

/// The inverse of a square matrix. One that is not to be overwritten is handed to `otherwise`.
pub(crate) fn invert<T: Field>(
    options: &Options,
    mut a: Array2<T>,
    otherwise: impl FnOnce(&Array2<T>) -> Estimated<Array2<T>>,
) -> Estimated<Array2<T>> {
    if !route::is_in_place(a.view()) {
        return otherwise(&a);
    }
    if !has_contiguous_rows(&a) {
        a = a.reversed_axes();
        transpose(a.view_mut());
    }
    if let completed = completed(options.structure, a.view())?
        && completed.is_owned()
    {
        a = completed.into_owned();
    }
    let error = precompiled!(
        OnRequest: of_floats else of_exact as fn(&Options, ArrayViewMut2<T>) -> Result<f64>
    )(options, a.view_mut())?;
    Ok((a, error))
}

fn of_floats<T: Float>(options: &Options, mut a: ArrayViewMut2<T>) -> Result<f64> {
    let (_mode, n, passes) = (DefaultFloatMode::enter(), a.nrows(), Engine::for_passes(a.nrows()));
    let route = route::for_inverse(options, a.view())?;
    let in_place = route::in_place(options, &route, n);
    let method = in_place.method;
    let scaling = match equilibrate::symmetric_for(&passes, method, a.view(), None)? {
        Some(scaling) => scaling,
        None => equilibrate::copy_and_equilibrate(&passes, None, Target::Full(a.view_mut()))?,
    };
    // Cholesky's inverse has a heavy diagonal, which its scaling magnifies as much as any error.
    let needs_matrix = (method != Method::Cholesky && needs_original::<T>(&scaling))
        || route::origin(options, &route) == Origin::Unsymmetrized;
    if needs_matrix && let Ok(mut x) = Padded::zeros(n, n) {
        let (_, report) = inverse::general(
            options,
            Detail::Check,
            &route,
            Keep::Inverse,
            a.view(),
            x.view_mut(),
        )?;
        passes.copy(a, x.view());
        return Ok(report.relative_error);
    }
    let options = &options.clone().strassen(route::without_matrix(options.strassen));
    let mut attempts = RetryPolicy::in_place(n, scaling).start(options, Detail::Check, in_place);
    let (_, evidence) = attempts.on_engine(|engine, this| {
        inverse::attempt(engine, this, Keep::Inverse, None, a.view_mut())
    })?;
    Ok(attempts.report(&evidence).relative_error)
}

fn of_exact<T: Field>(options: &Options, a: ArrayViewMut2<T>) -> Result<f64> {
    inverse::exact(options, Keep::Inverse, None, a).map(|_| 0.0)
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
