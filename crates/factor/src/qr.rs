//! The QR factorization, without the inverse factor.

use matcore::internal::Scaling;
use matcore::{Diagonal, Error, Float, Result, Side, Triangle};
use ndarray::{Array2, ArrayRef2, ArrayView1, ArrayView2, ArrayViewMut2};
use strassen::Strassen;
use strassen::engine::{Blocks, Engine, Padded, Sign, Triangular, Update};
use triinv::engine::Plan;

use crate::engine::householder::Reflectors;
use crate::engine::{Factors, Orientation, Solver, conjugate, full, gram_schmidt, grown, or_abort};
use crate::judge::{Refusal, Sketch};
use crate::verdict::{Appeal, Case, Verdict};
use crate::{Form, Lu, Options, Pivoting};

/// A = Q·R for an m×n matrix with m ≥ n: Q has orthonormal columns, and R is upper triangular with
/// a diagonal that is real and not negative.
#[derive(Clone, Debug)]
pub struct Qr<T> {
    /// Stored transposed: the first `done` columns of R or Q, then the remaining original columns of A.
    pub(crate) columns: Padded<T>,
    basis: Basis<T>,
    pub(crate) done: usize,
    pub(crate) strassen: Strassen,
    pub(crate) verdict: Verdict<T>,
}

#[derive(Clone, Debug)]
enum Basis<T> {
    /// `columns` holds R.
    Householder(Reflectors<T>),
    /// `columns` holds Q, and this holds Rᵀ.
    GramSchmidt(Padded<T>),
}

/// Factors a square or tall matrix as A = Q·R. Costs 2mn² − 2n³/3 operations, and [`Qr::q`] as much
/// again. It corresponds to LAPACK's `geqrfp`, which is `geqrf` with a nonnegative diagonal in R.
///
/// ```
/// let f = factor::qr(&factor::ndarray::array![[3.0], [4.0]])?;
/// assert_eq!(f.r(), factor::ndarray::array![[5.0]]);
/// # Ok::<(), factor::Error>(())
/// ```
///
/// # Errors
/// [`Error::Unsupported`] for a wide matrix, [`Error::NotFinite`], [`Error::Overflow`], [`Error::OutOfMemory`].
#[doc(alias("geqrf", "geqrfp"))]
pub fn qr<T: Float>(a: &ArrayRef2<T>) -> Result<Qr<T>, Error> {
    Options::new().qr(a)
}

impl Options {
    /// [`qr`] with these settings.
    pub fn qr<T: Float>(&self, a: &ArrayRef2<T>) -> Result<Qr<T>, Error> {
        Engine::run(self.strassen, a.nrows(), |engine| {
            let mut qr = Qr::start(engine, self.form, a.view())?;
            let sketch = qr.sketch(engine);
            qr.advance(engine, a.ncols())?;
            let mut case = qr.case(self.is_checked(), sketch);
            if let (Appeal::Own(blind), true) = (case.appeal, a.is_square()) {
                case.appeal = Appeal::OwnOrSubstitute(Some(blind));
            }
            let mut verdict = case.verdict(engine, &|job| job(a.view()))?;
            if !a.is_square() {
                verdict.refusal = verdict.refusal.map(about_rank);
            }
            Ok(Qr { verdict, ..qr })
        })
    }
}

/// The error for dependent columns, in place of that for a nearly singular matrix.
pub(crate) fn about_rank(error: Error) -> Error {
    match error {
        Error::IllConditioned { condition, .. } => Error::RankDeficient { condition },
        error => error,
    }
}

pub(crate) const TOO_WIDE: Error =
    Error::Unsupported { reason: "QR needs at least as many rows as columns" };

impl<T: Float> Qr<T> {
    /// The m×n factor Q, formed anew on each call, as by LAPACK's `orgqr` and `ungqr`.
    #[doc(alias("orgqr", "ungqr"))]
    pub fn q(&self) -> Array2<T> {
        or_abort(Engine::run(self.strassen, self.dim().0, |engine| self.form_q(engine)))
    }

    /// A copy of R.
    pub fn r(&self) -> Array2<T> {
        or_abort(full(self.triangle()))
    }

    /// Factors a matrix by reflectors, and refuses a zero on the diagonal of R.
    #[doc(hidden)]
    pub fn of_full_rank(engine: &Engine<T>, a: ArrayView2<T>) -> Result<Self> {
        let mut qr = Self::start(engine, Form::Stable, a)?;
        qr.advance(engine, a.ncols())?;
        qr.triangle().require_invertible().map(|()| qr)
    }

    /// The sketch of the matrix, before any column is factored.
    pub(crate) fn sketch(&self, engine: &Engine<T>) -> Sketch<T> {
        Sketch::of(engine, self.columns.view().t())
    }

    /// These factors, which are finished, as they are judged.
    pub(crate) fn case(&self, is_checked: bool, sketch: Sketch<T>) -> Case<'_, T> {
        let r = self.triangle();
        let appeal = match self.basis {
            Basis::Householder(_) => Appeal::Own(Scaling::of_columns),
            Basis::GramSchmidt(_) => Appeal::Stable(Self::refusal_by_reflectors),
        };
        let (triangle, breakdown) =
            ((self.dim().0 > r.order()).then_some(r), r.require_invertible().err());
        Case { is_checked, sketch, factors: self, triangle, breakdown, appeal }
    }

    fn refusal_by_reflectors(engine: &Engine<T>, a: ArrayView2<T>) -> Result<Refusal> {
        let mut qr = Self::start(engine, Form::Stable, a)?;
        let sketch = qr.sketch(engine);
        qr.advance(engine, a.ncols())?;
        Ok(qr.case(true, sketch).verdict(engine, &|job| job(a))?.refusal)
    }

    pub(crate) fn form_q(&self, engine: &Engine<T>) -> Result<Array2<T>> {
        let mut transposed = Padded::zeros(self.done, self.dim().0)?;
        self.write_q_transposed(engine, transposed.view_mut())?;
        engine.to_owned(transposed.view().t())
    }

    /// Writes Qᵀ to `to`, which has contiguous rows.
    fn write_q_transposed(&self, engine: &Engine<T>, mut to: ArrayViewMut2<T>) -> Result {
        match &self.basis {
            Basis::GramSchmidt(_) => engine.copy(to, self.columns.view().cut_rows(self.done).0),
            Basis::Householder(reflectors) => {
                engine.for_bands_mut(to.view_mut(), |_, mut band| band.fill(T::zero()));
                reflectors.form(engine, to.reversed_axes())?;
            }
        }
        Ok(())
    }

    /// x ← S·Qᴴ.
    pub(crate) fn write_times_adjoint(
        &self,
        engine: &Engine<T>,
        s: ArrayView2<T>,
        mut x: ArrayViewMut2<T>,
    ) -> Result {
        self.write_q_transposed(engine, x.view_mut())?;
        conjugate(engine, x.view_mut());
        engine.multiply(Side::Left, Sign::Plus, Triangular::upper(s), x);
        Ok(())
    }

    /// The leading block of R that has been computed.
    #[doc(hidden)]
    pub fn triangle(&self) -> Triangular<'_, T> {
        let store = match &self.basis {
            Basis::Householder(_) => &self.columns,
            Basis::GramSchmidt(r) => r,
        };
        Triangular::lower(store.view().block(0..self.done, 0..self.done)).transposed()
    }

    pub(crate) fn start(engine: &Engine<T>, form: Form, a: ArrayView2<T>) -> Result<Self> {
        if a.nrows() < a.ncols() {
            return Err(TOO_WIDE);
        }
        let columns = engine.to_padded(a.t())?;
        engine.require_finite("a", columns.view().t())?;
        let basis = match form {
            Form::Stable => Basis::Householder(Reflectors::identity()),
            Form::Printed => Basis::GramSchmidt(Padded::zeros(a.ncols(), a.ncols())?),
        };
        Ok(Self {
            columns,
            basis,
            done: 0,
            strassen: engine.strassen(),
            verdict: Verdict::default(),
        })
    }

    /// Factors the columns up to `stop`. Those after it are not touched.
    pub(crate) fn advance(&mut self, engine: &Engine<T>, stop: usize) -> Result {
        let (mut columns, new) = (self.columns.view_mut().cut_rows(stop).0, self.done..stop);
        match &mut self.basis {
            Basis::Householder(reflectors) => {
                let pending = columns.view_mut().cut_rows(self.done).1;
                reflectors.apply_adjoint(engine, pending.reversed_axes())?;
                reflectors.advance(engine, columns.view_mut().reversed_axes(), new)?
            }
            Basis::GramSchmidt(r) => {
                for j in new.clone() {
                    gram_schmidt::next_column(columns.view_mut(), r.view_mut(), j);
                }
                engine.require_no_overflow(r.view().block(new, 0..stop))?;
            }
        }
        let known = std::mem::replace(&mut self.done, stop);
        engine.require_no_overflow(columns.view().cut_rows(known).1)
    }

    /// Restores the state with `done` columns factored. The rows of `original` are the columns of A
    /// modified since then.
    pub(crate) fn roll_back(&mut self, engine: &Engine<T>, done: usize, original: ArrayView2<T>) {
        engine
            .copy(self.columns.view_mut().cut_rows(done).1.cut_rows(original.nrows()).0, original);
        if let Basis::Householder(reflectors) = &mut self.basis {
            reflectors.truncate(done);
        }
        self.done = done;
    }

    /// A copy of the factorization, with `column` appended but not yet factored.
    pub(crate) fn grown(&self, engine: &Engine<T>, column: ArrayView1<T>) -> Result<Self> {
        let mut columns = grown(engine, &self.columns, 1, 0)?;
        columns.view_mut().row_mut(self.dim().1).assign(&column);
        let basis = match &self.basis {
            Basis::GramSchmidt(r) => Basis::GramSchmidt(grown(engine, r, 1, 1)?),
            householder => householder.clone(),
        };
        Ok(Self { columns, basis, verdict: self.verdict.grown([], column), ..*self })
    }
}

impl<T: Float> Solver<T> for Qr<T> {
    fn dim(&self) -> (usize, usize) {
        self.columns.view().t().dim()
    }

    fn solve_in_place(
        &self,
        engine: &Engine<T>,
        trans: Orientation,
        mut b: ArrayViewMut2<T>,
    ) -> Result {
        let (r, n) = (self.triangle(), self.done);
        if trans == Orientation::Plain {
            // B ← R⁻¹·Qᴴ·B (ormqr, trsm)
            match &self.basis {
                Basis::Householder(q) => q.apply_adjoint(engine, b.view_mut())?,
                Basis::GramSchmidt(_) => {
                    conjugate_times(engine, self.columns.view(), b.view_mut())?
                }
            }
            return r.solve_in_place(engine, trans, b.cut_rows(n).0);
        }
        // B ← Q̄·R⁻ᵀ·B (trsm, ormqr)
        let (top, mut below) = b.view_mut().cut_rows(n);
        below.fill(T::zero());
        r.solve_in_place(engine, trans, top)?;
        match &self.basis {
            Basis::Householder(q) => {
                conjugate(engine, b.view_mut());
                q.apply(engine, b.view_mut()).map(|()| conjugate(engine, b))
            }
            Basis::GramSchmidt(_) => conjugate_times(engine, self.columns.view().t(), b),
        }
    }
}

/// B ← M̄·B. The input and the result each occupy the leading rows of `b`.
fn conjugate_times<T: Float>(engine: &Engine<T>, m: ArrayView2<T>, b: ArrayViewMut2<T>) -> Result {
    let mut original = engine.to_owned(b.view().cut_rows(m.ncols()).0)?;
    let mut result = b.cut_rows(m.nrows()).0;
    conjugate(engine, original.view_mut());
    engine.product(result.view_mut(), Update::Set, m, original.view());
    conjugate(engine, result);
    Ok(())
}

impl<T: Float> Factors<T> for Qr<T> {
    fn det_terms(&self) -> Result<Vec<T>> {
        let mut terms = self.triangle().det_terms()?;
        match &self.basis {
            Basis::Householder(q) => terms.push(q.determinant()),
            Basis::GramSchmidt(_) => match Engine::run(self.strassen, self.done, |engine| {
                Lu::unjudged(engine, Pivoting::Columns, self.columns.view())
            }) {
                Err(Error::Singular { .. }) => terms.push(T::zero()),
                lu => terms.extend(lu?.det_terms()?),
            },
        }
        Ok(terms)
    }

    fn write_inverse(&self, engine: &Engine<T>, plan: &Plan, x: ArrayViewMut2<T>) -> Result {
        let mut s = engine.to_full(self.triangle())?;
        plan.invert(engine, s.view_mut(), Triangle::Upper, Diagonal::NonUnit)?;
        self.write_times_adjoint(engine, s.view(), x)
    }
}
