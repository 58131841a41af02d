//! A kept factorization, and the functions that make one for a single use.

mod build;
mod determinant;
mod entries;
mod estimate;
mod factors;

use matcore::internal::{Scaling, as_matrix, column_shifts, negated, order, require_fit};
use matcore::{Error, Field, Float, VectorOrMatrix, for_floats, precompiled};
use ndarray::{Array, Array2, ArrayRef, ArrayRef2, ArrayView2, ArrayViewMut2, Axis};
use strassen::Strassen;
use strassen::engine::{Engine, require_room, zeros};

pub use determinant::{det, sln_det};

use crate::checks::equilibrate::Scaler;
use crate::{Acceptance, Options};
use factors::Factors;

/// The factors of a square matrix, for solves, its determinant, its condition number and parts of its inverse.
///
/// For floats they are the factors of the equilibrated matrix, and have passed a check of their
/// backward error.
#[derive(Clone, Debug)]
pub struct Factorization<T> {
    factors: Factors<T>,
    /// All zeros for exact scalars.
    scaling: Scaling,
    /// ‖A‖₁, as a number and a power of two.
    norm: (f64, i32),
}

/// Factors a square matrix: by LU in 2n³/3 operations, or by Cholesky in half of that, or not at all
/// if it is triangular. Floats fall back as [`inv`](crate::inv) does.
///
/// ```
/// use splitinv::ndarray::array;
///
/// let f = splitinv::factorize(&array![[4.0, 2.0], [1.0, 1.0]])?;
/// assert_eq!(f.solve(&array![8.0, 3.0])?, array![1.0, 2.0]);
/// assert_eq!(f.det()?, 2.0);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// As [`inv`](crate::inv).
pub fn factorize<T: Field>(a: &ArrayRef2<T>) -> Result<Factorization<T>, Error> {
    Options::new().factorize(a)
}

/// X such that A·X = B, from the factors of A. `b` is a matrix or a vector. Costs [`factorize`],
/// and 2n² operations for each right-hand side.
///
/// ```
/// use splitinv::ndarray::array;
///
/// assert_eq!(splitinv::solve(&array![[0.0, 2.0], [4.0, 0.0]], &array![2.0, 8.0])?, array![2.0, 1.0]);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::ShapeMismatch`], and as [`inv`](crate::inv).
pub fn solve<T: Field, D: VectorOrMatrix>(
    a: &ArrayRef2<T>,
    b: &ArrayRef<T, D>,
) -> Result<Array<T, D>, Error> {
    Options::new().solve(a, b)
}

/// An estimate of 1/(‖A‖₁·‖A⁻¹‖₁) for the matrix as given, and 0 after a zero pivot. Like LAPACK's,
/// it may be too large, seldom by more than a factor of 3. Costs [`factorize`].
///
/// ```
/// assert_eq!(splitinv::rcond(&splitinv::ndarray::array![[1.0, 0.0], [0.0, 8.0]])?, 0.125);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// As [`inv`](crate::inv), except that a singular matrix is none.
pub fn rcond<T: Float>(a: &ArrayRef2<T>) -> Result<f64, Error> {
    Options::new().rcond(a)
}

impl Options {
    /// [`factorize`] with this structure, acceptance and Strassen setting.
    pub fn factorize<T: Field>(&self, a: &ArrayRef2<T>) -> Result<Factorization<T>, Error> {
        require_room::<T>(order(a)?, a.ncols())?;
        let options = Options::new()
            .structure(self.structure)
            .acceptance(self.acceptance)
            .strassen(self.strassen);
        let a = options.completed(a.view())?;
        use build::{checked, exact};
        precompiled!(
            checked else exact as fn(&Options, ArrayView2<T>) -> Result<Factorization<T>, Error>
        )(&options, a.view())
    }

    /// [`solve`] with the settings of [`Options::factorize`].
    pub fn solve<T: Field, D: VectorOrMatrix>(
        &self,
        a: &ArrayRef2<T>,
        b: &ArrayRef<T, D>,
    ) -> Result<Array<T, D>, Error> {
        as_matrix(b, Axis(1), |b| {
            require_fit(order(a)? == b.nrows(), a.dim(), b.dim())?;
            require_room::<T>(b.nrows(), b.ncols())?;
            matcore::internal::require_finite("b", b)?;
            self.factorize(a)?.solve(&b)
        })
    }

    /// [`rcond`] with this structure and Strassen setting.
    pub fn rcond<T: Float>(&self, a: &ArrayRef2<T>) -> Result<f64, Error> {
        match self.clone().acceptance(Acceptance::IllConditioned).factorize(a) {
            Err(Error::Singular { .. } | Error::IllConditioned { .. }) => Ok(0.0),
            factorization => factorization?.rcond(),
        }
    }
}

impl<T: Field> Factorization<T> {
    /// The order of the matrix.
    pub fn order(&self) -> usize {
        self.scaling.rows.len()
    }

    /// X such that A·X = B. `b` is a matrix or a vector, and each right-hand side costs 2n² operations.
    ///
    /// # Errors
    /// [`Error::ShapeMismatch`], [`Error::NotFinite`], [`Error::Overflow`], [`Error::OutOfMemory`].
    pub fn solve<D: VectorOrMatrix>(&self, b: &ArrayRef<T, D>) -> Result<Array<T, D>, Error> {
        as_matrix(b, Axis(1), |b| {
            require_fit(self.order() == b.nrows(), (self.order(), self.order()), b.dim())?;
            precompiled!(
                solve_columns as fn(&Factorization<T>, ArrayView2<T>) -> Result<Array2<T>, Error>
            )(self, b)
        })
    }

    /// An engine for `width` right-hand sides. Solves are not checked, so floats do without Strassen.
    fn engine(&self, width: usize) -> Engine<T> {
        Engine::new(
            if T::IS_FLOAT { Strassen::Off } else { Strassen::Auto },
            self.order().max(width),
        )
    }
}

impl<T: Float> Factorization<T> {
    /// See [`rcond`]. Costs O(n²).
    ///
    /// # Errors
    /// [`Error::OutOfMemory`].
    pub fn rcond(&self) -> Result<f64, Error> {
        use estimate::reciprocal_condition;
        precompiled!(reciprocal_condition as fn(&Factorization<T>) -> Result<f64, Error>)(self)
    }
}

fn solve_columns<T: Field>(f: &Factorization<T>, b: ArrayView2<T>) -> Result<Array2<T>, Error> {
    if b.is_empty() {
        return zeros(b.nrows(), b.ncols());
    }
    let engine = f.engine(b.ncols());
    let mut x = engine.to_owned(b)?;
    engine.enter(|| {
        engine.require_finite("b", x.view())?;
        match for_floats!(
            solve_scaled
                as fn(&Engine<T>, &Factorization<T>, ArrayViewMut2<T>) -> Result<(), Error>
        ) {
            Some(solve) => solve(&engine, f, x.view_mut()),
            None => f
                .factors
                .solve(&engine, x.view_mut())
                .and_then(|()| engine.require_no_overflow(x.view())),
        }
    })?;
    Ok(x)
}

/// B ← C·Â⁻¹·R·B, with each column brought near 1 meanwhile.
fn solve_scaled<T: Float>(
    engine: &Engine<T>,
    f: &Factorization<T>,
    mut b: ArrayViewMut2<T>,
) -> Result<(), Error> {
    let shifts = column_shifts(b.view(), &f.scaling.rows);
    Scaler::new(&f.scaling.rows, &shifts).scale(engine, b.view_mut())?;
    f.factors.solve(engine, b.view_mut())?;
    Scaler::new(&f.scaling.cols, &negated(&shifts)).scale(engine, b)
}
