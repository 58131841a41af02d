//! The public inverses.

use matcore::internal::{negated, order, require_fit};
use matcore::{Error, Field, Float, precompiled};
use ndarray::{Array2, ArrayRef2, ArrayView2, ArrayViewMut2};
use strassen::Strassen;
use strassen::engine::tuning::{ONE_PANEL_ORDER, SMALL_ORDER};
use strassen::engine::{Engine, Padded, has_contiguous_rows, zeros};

use crate::checks::probe::Baseline;
use crate::methods::{Factors, Keep, Recipe, small};
use crate::{Method, Options, Report, Structure, attempts};

/// The inverse of a square matrix. Costs 2n³ operations before Strassen, half of that for a
/// positive definite matrix, and half a matrix of memory beside the result. A retry by SQR takes three
/// matrices, and other [`Options`] may take copies too.
///
/// A floating-point matrix is equilibrated, and its inverse is checked in O(n²). A result that
/// fails is computed again without Strassen, and then by Householder SQR. Other scalars are taken
/// to be exact.
///
/// # Errors
/// - [`Error::NotSquare`] or [`Error::NotFinite`] for bad input.
/// - [`Error::Singular`] for a zero pivot, and [`Error::IllConditioned`] for a matrix that is
///   singular to working precision.
/// - [`Error::Overflow`] if the inverse does not fit the scalar type.
/// - [`Error::Inaccurate`] if no attempt passed the check.
/// - [`Error::OutOfMemory`].
/// - With [`Options`]: [`Error::OutOfRange`], [`Error::Unsupported`], [`Error::WrongStructure`],
///   [`Error::NotPositiveDefinite`] and [`Error::UnsafePivot`].
pub fn inv<T: Field>(a: &ArrayRef2<T>) -> Result<Array2<T>, Error> {
    Options::new().inv(a)
}

/// The same inverse as [`inv`], with the method, retries, condition number and residual.
///
/// ```
/// let a = splitinv::ndarray::array![[2.0, 1.0], [1.0, 2.0]];
/// let (_inverse, report) = splitinv::inv_with_report(&a)?;
/// assert_eq!(report.method, splitinv::Method::Cholesky);
/// assert!(report.retries.is_empty() && report.scaled_condition < 4.0 && report.residual < 30.0);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// As [`inv`].
pub fn inv_with_report<T: Float>(a: &ArrayRef2<T>) -> Result<(Array2<T>, Report), Error> {
    Options::new().inv_with_report(a)
}

/// [`inv`] into the caller's buffer. A buffer whose rows are not contiguous costs a further matrix.
///
/// ```
/// use splitinv::ndarray::{Array2, array};
///
/// let mut x = Array2::zeros((2, 2));
/// splitinv::inv_to(&array![[1.0, 2.0], [0.0, 4.0]], &mut x)?;
/// assert_eq!(x, array![[1.0, -0.5], [0.0, 0.25]]);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::ShapeMismatch`], and as [`inv`]. The buffer is work space: after an error its contents mean nothing.
pub fn inv_to<T: Field>(a: &ArrayRef2<T>, x: &mut ArrayRef2<T>) -> Result<(), Error> {
    Options::new().inv_to(a, x)
}

/// [`inv`] in the matrix's own memory, by default with an eighth of a matrix beside it.
///
/// The result is checked as in [`inv`], but with the matrix gone there is no second attempt. So,
/// for floats above order 64, this form uses Strassen and Cholesky only if the options name them,
/// and refuses condition numbers from 1/(16ε). A matrix that is neither row-major nor column-major
/// is copied.
///
/// ```
/// use splitinv::ndarray::array;
///
/// assert_eq!(splitinv::inv_into(array![[0.0, 2.0], [4.0, 0.0]])?, array![[0.0, 0.25], [0.5, 0.0]]);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// As [`inv`], which may still invert a matrix that this form refuses.
pub fn inv_into<T: Field>(a: Array2<T>) -> Result<Array2<T>, Error> {
    Options::new().inv_into(a)
}

/// The default method with no equilibration and no checks, so that benchmarks can price those.
#[doc(hidden)]
pub fn unchecked_inv<T: Field>(a: &ArrayRef2<T>) -> Result<Array2<T>, Error> {
    let mut x = Padded::zeros(order(a)?, a.ncols())?;
    invert_exactly(
        &Options::new().structure(Structure::General),
        Keep::Inverse,
        Some(a.view()),
        x.view_mut(),
    )?;
    Ok(x.into_array())
}

/// [`inv`] as a method of arrays and views.
pub trait Inverse<T>: sealed::Sealed {
    /// See [`inv`].
    fn inv(&self) -> Result<Array2<T>, Error>;
}

mod sealed {
    pub trait Sealed {}
    impl<T> Sealed for ndarray::ArrayRef2<T> {}
}

impl<T: Field> Inverse<T> for ArrayRef2<T> {
    fn inv(&self) -> Result<Array2<T>, Error> {
        inv(self)
    }
}

impl Options {
    /// [`inv`] with these settings.
    pub fn inv<T: Field>(&self, a: &ArrayRef2<T>) -> Result<Array2<T>, Error> {
        with_result(order(a)?, |x| self.write_inverse(a.view(), x)).map(|(x, ())| x)
    }

    /// [`inv_with_report`] with these settings.
    pub fn inv_with_report<T: Float>(
        &self,
        a: &ArrayRef2<T>,
    ) -> Result<(Array2<T>, Report), Error> {
        let report = precompiled!(
            invert_and_report
                as fn(&Options, ArrayView2<T>, ArrayViewMut2<T>) -> Result<Report, Error>
        );
        with_result(order(a)?, |x| report(self, a.view(), x))
    }

    /// [`inv_to`] with these settings.
    pub fn inv_to<T: Field>(&self, a: &ArrayRef2<T>, x: &mut ArrayRef2<T>) -> Result<(), Error> {
        let n = order(a)?;
        require_fit(x.dim() == a.dim(), a.dim(), x.dim())?;
        if has_contiguous_rows(x) {
            return self.write_inverse(a.view(), x.view_mut());
        }
        Engine::new(Strassen::Off, n).copy(x.view_mut(), self.inv(a)?.view());
        Ok(())
    }

    /// [`inv_into`] with these settings.
    pub fn inv_into<T: Field>(&self, mut a: Array2<T>) -> Result<Array2<T>, Error> {
        let n = order(&a)?;
        if n <= ONE_PANEL_ORDER || !(has_contiguous_rows(&a) || has_contiguous_rows(&a.t())) {
            return self.inv(&a);
        }
        if !has_contiguous_rows(&a) {
            a = a.reversed_axes();
            transpose(a.view_mut());
        }
        if let completed = self.completed(a.view())?
            && completed.is_owned()
        {
            a = completed.into_owned();
        }
        precompiled!(
            floats_in_place else exactly_in_place as fn(&Options, ArrayViewMut2<T>) -> Result<(), Error>
        )(self, a.view_mut())?;
        Ok(a)
    }

    /// Writes the inverse to `x`, which has contiguous rows.
    #[inline(always)]
    pub(crate) fn write_inverse<T: Field>(
        &self,
        a: ArrayView2<T>,
        x: ArrayViewMut2<T>,
    ) -> Result<(), Error> {
        precompiled!(
            invert_floats else invert_others as fn(&Options, ArrayView2<T>, ArrayViewMut2<T>) -> Result<(), Error>
        )(self, a, x)
    }

    /// Whether the small kernel computes what these settings ask for.
    #[inline(always)]
    fn allow_small(&self) -> bool {
        self.method == Method::Auto
            && self.inversion.is_none()
            && self.gamma == 2
            && !matches!(self.strassen, Strassen::Cutoff(_))
    }
}

/// A new matrix of order `n`, filled by `fill`.
#[inline(always)]
pub(crate) fn with_result<T: Field, R>(
    n: usize,
    fill: impl FnOnce(ArrayViewMut2<T>) -> Result<R, Error>,
) -> Result<(Array2<T>, R), Error> {
    if n <= SMALL_ORDER {
        let mut x = zeros(n, n)?;
        return fill(x.view_mut()).map(|result| (x, result));
    }
    let mut x = Padded::zeros(n, n)?;
    fill(x.view_mut()).map(|result| (x.into_array(), result))
}

/// The outcome of the general path, or the method by which the small kernel did the job.
enum Route {
    Small(Method),
    General(Report),
}

#[inline(always)]
fn route<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Result<Route, Error> {
    let method = options.first_float_method(a)?;
    if a.is_empty() {
        let method = Recipe::new(options, method, Keep::Inverse)?.method;
        return Ok(Route::General(Report {
            method,
            used_strassen: false,
            retries: Vec::new(),
            refined: false,
            scaled_condition: 1.0,
            residual: 0.0,
        }));
    }
    if options.allow_small() && small::invert(method, a, x.view_mut()) {
        return Ok(Route::Small(method));
    }
    attempts::invert(options, method, Keep::Inverse, a, x)
        .map(|outcome| Route::General(outcome.report))
}

fn invert_floats<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    x: ArrayViewMut2<T>,
) -> Result<(), Error> {
    if options.structure == Structure::Auto {
        return route(options, a, x).map(drop);
    }
    route(options, options.completed(a)?.view(), x).map(drop)
}

fn invert_and_report<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Result<Report, Error> {
    let a = options.completed(a)?;
    let method = match route(options, a.view(), x.view_mut())? {
        Route::General(report) => return Ok(report),
        Route::Small(method) => method,
    };
    // The small kernel does not equilibrate, so its result is measured here as the others are.
    let (engine, mut work) = (Engine::new(Strassen::Off, a.nrows()), zeros(a.nrows(), a.ncols())?);
    let baseline = Baseline::load(&engine, Some(a.view()), work.view_mut(), method, None)?;
    work.assign(&x);
    matcore::internal::scale_exactly(
        work.view_mut(),
        &negated(&baseline.scaling.cols),
        &negated(&baseline.scaling.rows),
    );
    let evidence = baseline.examine(&engine, work.view_mut());
    Ok(Report {
        method,
        used_strassen: false,
        retries: Vec::new(),
        refined: false,
        scaled_condition: evidence.condition,
        residual: evidence.ratio,
    })
}

/// Panels for [`inv_into`]: one of them is all the memory it needs beside the matrix.
const FRUGAL_PANELS: usize = 8;

fn floats_in_place<T: Float>(options: &Options, a: ArrayViewMut2<T>) -> Result<(), Error> {
    // A failed guess at Cholesky would have destroyed the matrix.
    let method = match options.first_method(a.view())? {
        Method::Cholesky => options.first_float_method(a.view())?,
        method => method,
    };
    let mut recipe = Recipe::new(options, method, Keep::Inverse)?;
    recipe.panels = FRUGAL_PANELS;
    if recipe.strassen == Strassen::Auto {
        recipe.strassen = Strassen::Off;
    }
    let engine = Engine::new(recipe.strassen, a.nrows());
    engine
        .enter(|| attempts::attempt(&engine, &recipe, None, a, None))
        .map(drop)
        .map_err(|failure| failure.error)
}

fn exactly_in_place<T: Field>(options: &Options, a: ArrayViewMut2<T>) -> Result<(), Error> {
    invert_exactly(options, Keep::Inverse, None, a).map(drop)
}

fn invert_others<T: Field>(
    options: &Options,
    a: ArrayView2<T>,
    x: ArrayViewMut2<T>,
) -> Result<(), Error> {
    invert_exactly(options, Keep::Inverse, Some(options.completed(a)?.view()), x).map(drop)
}

/// Inverts `a`, or `x` in place, with no equilibration and no checks.
pub(crate) fn invert_exactly<T: Field>(
    options: &Options,
    keep: Keep,
    a: Option<ArrayView2<T>>,
    mut x: ArrayViewMut2<T>,
) -> Result<Option<Factors<T>>, Error> {
    let engine = Engine::new(options.strassen, x.nrows());
    engine.enter(|| {
        if let Some(a) = a {
            engine.copy(x.view_mut(), a);
        }
        let mut recipe = Recipe::new(options, options.first_method(x.view())?, keep)?;
        if a.is_none() {
            recipe.panels = FRUGAL_PANELS;
        }
        if T::IS_FLOAT {
            return recipe.run(&engine, x);
        }
        engine.require_finite("a", x.view())?;
        let factors = recipe.run(&engine, x.view_mut())?;
        engine.require_no_overflow(x.view()).map(|()| factors)
    })
}

/// Transposes in place, tile by tile.
fn transpose<T>(mut a: ArrayViewMut2<T>) {
    use strassen::engine::steps;
    for rows in steps(a.nrows(), 16) {
        for cols in steps(rows.end, 16) {
            rows.clone()
                .for_each(|i| (cols.start..cols.end.min(i)).for_each(|j| a.swap([i, j], [j, i])));
        }
    }
}
