//! A kept factorization.

use factor::engine::{Orientation, conjugate};
use matcore::internal::{as_matrix, order, require_fit};
use matcore::{Error, Field, Float, VectorOrMatrix, precompiled};
use ndarray::{Array, Array2, ArrayRef, ArrayRef2, ArrayView2, Axis};
use strassen::Strassen;
use strassen::engine::{Engine, Padded, require_room, zeros};
use triinv::engine::Plan;

use super::factored::{Factored, Purpose};
use super::inversion::{self, conclude};
use super::solve::finish;
use crate::check::condition::Norm;
use crate::check::{Attempt, Columns, Detail, Origin, RetryScope, Task};
use crate::methods::Keep;
use crate::scale::spread;
use crate::{Acceptance, Method, Options, Report};

/// The factors of a square matrix, for solves, its determinant, its condition number, and its inverse
/// or parts of it.
///
/// For floats they are the factors of the equilibrated matrix, and each result is checked by the same
/// limits as that of the function of that name. So that it can be measured and refined, a copy of the matrix is kept too where its rows
/// or columns differ in size by more than about 2¹⁰, or where it is nearly singular.
#[derive(Clone, Debug)]
pub struct Factorization<T> {
    pub(super) factored: Factored<T>,
    options: Options,
    /// A, if a result may have to be measured.
    pub(super) matrix: Option<Array2<T>>,
    norm: Norm,
}

/// A result, and the estimate of its relative error.
pub(super) type Estimated<R> = Result<(R, f64), Error>;

/// Factors a square matrix: by LU in 2n³/3 operations, by Cholesky or LDLᴴ in half of that, or not at all
/// if it is triangular. Of a block triangular form, only the diagonal blocks are factored. Floats fall back
/// as [`inv`](crate::inv) does.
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
        let options = self.for_solves();
        let a = options.completed(a.view())?;
        precompiled!(
            of_floats else of_others as fn(Options, ArrayView2<T>) -> Result<Factorization<T>, Error>
        )(options, a.view())
    }

    /// [`rcond`] with this structure and Strassen setting.
    pub fn rcond<T: Float>(&self, a: &ArrayRef2<T>) -> Result<f64, Error> {
        match self.clone().acceptance(Acceptance::IllConditioned).factorize(a) {
            Err(Error::Singular { .. } | Error::IllConditioned { .. }) => Ok(0.0),
            factorization => factorization?.rcond(),
        }
    }
}

fn of_others<T: Field>(options: Options, a: ArrayView2<T>) -> Result<Factorization<T>, Error> {
    let factored = Factored::unchecked(&options, a)?;
    Ok(Factorization { factored, options, matrix: None, norm: Norm::default() })
}

fn of_floats<T: Float>(options: Options, a: ArrayView2<T>) -> Result<Factorization<T>, Error> {
    let factored = Factored::checked(&options, Detail::Check, Purpose::Solves, a)?.0;
    let (scaling, passes) = (&factored.equilibrated.scaling, Engine::for_passes(a.nrows()));
    let magnification = f64::from(spread(&scaling.rows).max(spread(&scaling.cols))).exp2();
    let is_needed = options.acceptance == Acceptance::Trusted
        && (factored.quality.may_need_matrix(magnification)
            || Origin::of(&options, &factored.found) == Origin::Unsymmetrized);
    let matrix = is_needed.then(|| passes.to_owned(a)).transpose()?;
    let norm = if a.is_empty() { Norm::default() } else { Norm::of(&passes, a)? };
    Ok(Factorization { factored, options, matrix, norm })
}

impl<T: Field> Factorization<T> {
    /// The order of the matrix.
    pub fn order(&self) -> usize {
        self.factored.equilibrated.scaling.rows.len()
    }

    /// X such that A·X = B. `b` is a matrix or a vector, and each right-hand side costs 2n² operations.
    /// A badly scaled matrix may have to be factored again for it.
    ///
    /// # Errors
    /// [`Error::ShapeMismatch`], [`Error::NotFinite`], [`Error::IllConditioned`] if this solution would
    /// have no correct digit, [`Error::Overflow`], [`Error::Underflow`], [`Error::OutOfMemory`].
    pub fn solve<D: VectorOrMatrix>(&self, b: &ArrayRef<T, D>) -> Result<Array<T, D>, Error> {
        as_matrix(b, Axis(1), |b| self.estimated_solve(Orientation::Plain, b).map(|(x, _)| x))
    }

    /// X such that Aᵀ·X = B.
    ///
    /// # Errors
    /// As [`solve`](Self::solve).
    pub fn solve_t<D: VectorOrMatrix>(&self, b: &ArrayRef<T, D>) -> Result<Array<T, D>, Error> {
        as_matrix(b, Axis(1), |b| self.estimated_solve(Orientation::Transposed, b).map(|(x, _)| x))
    }

    /// X such that Aᴴ·X = B. Unless the scalars are complex floats, Aᴴ is Aᵀ.
    ///
    /// # Errors
    /// As [`solve`](Self::solve).
    pub fn solve_h<D: VectorOrMatrix>(&self, b: &ArrayRef<T, D>) -> Result<Array<T, D>, Error> {
        as_matrix(b, Axis(1), |b| conjugated(b, |b| self.solve_t(&b)))
    }

    /// The inverse. Costs 4n³/3 operations after LU, and 2n³/3 after Cholesky or LDLᴴ.
    ///
    /// ```
    /// use splitinv::ndarray::array;
    ///
    /// let f = splitinv::factorize(&array![[4.0, 2.0], [1.0, 1.0]])?;
    /// assert_eq!(f.inv()?, array![[0.5, -1.0], [-0.5, 2.0]]);
    /// assert_eq!(f.solve_t(&array![6.0, 4.0])?, array![1.0, 2.0]);
    /// # Ok::<(), splitinv::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::IllConditioned`], [`Error::Inaccurate`], [`Error::Overflow`] and [`Error::OutOfMemory`],
    /// as from [`inv`](crate::inv).
    pub fn inv(&self) -> Result<Array2<T>, Error> {
        self.estimated_inv().map(|(x, _)| x)
    }

    pub(super) fn estimated_solve(
        &self,
        orientation: Orientation,
        b: ArrayView2<T>,
    ) -> Estimated<Array2<T>> {
        let n = self.order();
        require_fit(n == b.nrows(), (n, n), b.dim())?;
        if b.is_empty() {
            return Ok((zeros(n, b.ncols())?, 0.0));
        }
        require_room::<T>(n, b.ncols())?;
        Engine::for_passes(n).require_finite("b", b)?;
        precompiled!(
            solve_floats else solve_others
                as fn(&Factorization<T>, Orientation, ArrayView2<T>) -> Estimated<Array2<T>>
        )(self, orientation, b)
    }

    pub(super) fn estimated_inv(&self) -> Estimated<Array2<T>> {
        let (n, mut x) = (self.order(), Padded::zeros(self.order(), self.order())?);
        let invert = precompiled!(
            invert_floats else invert_others as fn(&Factorization<T>, &mut Padded<T>) -> Result<f64, Error>
        );
        let error = if n == 0 { 0.0 } else { invert(self, &mut x)? };
        Ok((x.into_array(), error))
    }

    pub(super) fn strassen(&self) -> Strassen {
        self.options.strassen
    }
}

/// The conjugate of what `solve` gives for the conjugate of `b`.
pub(super) fn conjugated<T: Field>(
    b: ArrayView2<T>,
    solve: impl FnOnce(ArrayView2<T>) -> Result<Array2<T>, Error>,
) -> Result<Array2<T>, Error> {
    let passes = Engine::for_passes(b.nrows());
    let mut b = passes.to_owned(b)?;
    conjugate(&passes, b.view_mut());
    let mut x = solve(b.view())?;
    conjugate(&passes, x.view_mut());
    Ok(x)
}

impl<T: Float> Factorization<T> {
    /// See [`rcond`]. Costs O(n²).
    ///
    /// # Errors
    /// [`Error::OutOfMemory`].
    pub fn rcond(&self) -> Result<f64, Error> {
        let condition = precompiled!(condition as fn(&Factored<T>, Norm) -> Result<f64, Error>);
        Ok(if self.order() == 0 { 1.0 } else { 1.0 / condition(&self.factored, self.norm)? })
    }

    /// A task whose first attempt uses these factors, and whose others factor `matrix` anew.
    fn task<'a>(
        &self,
        options: &'a Options,
        matrix: Option<ArrayView2<'a, T>>,
        width: usize,
    ) -> Task<'a, T> {
        Task {
            options,
            detail: Detail::Check,
            found: self.factored.found.clone(),
            scaling: None,
            general: Method::Lu,
            scope: matrix.map_or(RetryScope::None, RetryScope::Full),
            margin: 1.0,
            extent: (self.order().max(width), width),
        }
    }

    /// The solution for a `b` that is finite and not empty. It may have overflowed.
    pub(super) fn solve_columns<'b>(
        &self,
        orientation: Orientation,
        b: ArrayView2<'b, T>,
    ) -> Result<(Columns<'b, T>, Report), Error> {
        let a = self.matrix.as_ref().map(|a| a.view());
        let oriented = a.map(|a| orientation.view(a));
        let mut columns = Columns::new(b);
        let ((), report) =
            self.task(&self.options, oriented, b.ncols()).run(|engine, attempt| {
                let accepted = match oriented.filter(|_| !attempt.is_first) {
                    None => {
                        self.factored.solve(engine, attempt.rules, orientation, a, &mut columns)
                    }
                    Some(m) => {
                        // The transpose has a form of its own.
                        let found = self.options.recognize(m)?.by(attempt.found.method);
                        let attempt = &Attempt { found, ..attempt.clone() };
                        let f = Factored::attempt(engine, attempt, Purpose::Solves, m)?.0;
                        f.solve(engine, attempt.rules, Orientation::Plain, oriented, &mut columns)
                    }
                };
                Ok(((), accepted?))
            })?;
        Ok((columns, report))
    }
}

fn condition<T: Float>(f: &Factored<T>, norm: Norm) -> Result<f64, Error> {
    f.condition(norm, Orientation::Plain)
}

fn solve_floats<T: Float>(
    f: &Factorization<T>,
    orientation: Orientation,
    b: ArrayView2<T>,
) -> Estimated<Array2<T>> {
    let (columns, report) = f.solve_columns(orientation, b)?;
    finish(&f.options, columns, report).map(|(x, report)| (x, report.relative_error))
}

fn solve_others<T: Field>(
    f: &Factorization<T>,
    orientation: Orientation,
    b: ArrayView2<T>,
) -> Estimated<Array2<T>> {
    Engine::run_thin(f.strassen(), b.nrows().max(b.ncols()), b.ncols(), |engine| {
        let mut x = engine.to_owned(b)?;
        f.factored
            .factors
            .with(|factors| factors.solve_in_place(engine, orientation, x.view_mut()))?;
        engine.require_no_overflow(x.view()).map(|()| (x, 0.0))
    })
}

fn invert_floats<T: Float>(f: &Factorization<T>, x: &mut Padded<T>) -> Result<f64, Error> {
    let (a, Factored { factors, equilibrated, .. }) =
        (f.matrix.as_ref().map(|a| a.view()), &f.factored);
    // Without the matrix, what Strassen's scheme spoils cannot be made again.
    let is_blind = a.is_none() && f.strassen() == Strassen::Auto;
    let options = &f.options.clone().strassen(if is_blind { Strassen::Off } else { f.strassen() });
    let (_, report) = f.task(options, a, f.order()).run(|engine, attempt| {
        if !attempt.is_first {
            return inversion::attempt(engine, options, attempt, Keep::Inverse, a, x.view_mut())
                .map(|(_, accepted)| ((), accepted));
        }
        factors.with(|factors| factors.write_inverse(engine, &Plan::default(), x.view_mut()))?;
        let origin = Origin::of(options, &attempt.found);
        Ok((
            (),
            conclude(
                engine,
                attempt.rules.known_nonsingular(),
                equilibrated,
                a,
                x.view_mut(),
                origin,
            )?,
        ))
    })?;
    Ok(report.relative_error)
}

fn invert_others<T: Field>(f: &Factorization<T>, x: &mut Padded<T>) -> Result<f64, Error> {
    Engine::run(f.strassen(), f.order(), |engine| {
        f.factored
            .factors
            .with(|factors| factors.write_inverse(engine, &Plan::default(), x.view_mut()))?;
        engine.require_no_overflow(x.view()).map(|()| 0.0)
    })
}
