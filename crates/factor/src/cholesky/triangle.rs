//! Solves and products with R alone, and the judgement of a matrix of which only R is known.

use matcore::internal::{Scaling, as_matrix, exponent, larger, probe, require_fit, square};
use matcore::{Error, Float, Result, Side, VectorOrMatrix, Zero};
use ndarray::{Array, ArrayRef, ArrayViewMut2, Axis, aview_mut1};
use strassen::Strassen;
use strassen::engine::{Engine, Sign, rows, vectorized};

use super::Cholesky;
use crate::engine::condition::{self, Rescaled};
use crate::engine::singular::is_within_rounding;
use crate::engine::{Orientation, Solver, conjugate};
use crate::judge::{PLAINLY_NONSINGULAR, Refusal};

/// What is done with a triangle.
#[derive(Clone, Copy)]
pub(super) enum Op {
    Solve,
    Multiply,
}

/// A as a solver, whose inverse is A itself, so that the estimator of the norm of an inverse serves it.
struct Product<'a, T>(&'a Cholesky<T>);

impl<T: Float> Solver<T> for Product<'_, T> {
    fn dim(&self) -> (usize, usize) {
        self.0.dim()
    }

    fn solve_in_place(
        &self,
        engine: &Engine<T>,
        trans: Orientation,
        b: ArrayViewMut2<T>,
    ) -> Result {
        self.0.by_both(engine, Op::Multiply, trans, b);
        Ok(())
    }
}

impl<T: Float> Cholesky<T> {
    /// X such that R·X = B. `b` is a matrix or a vector, and each column costs n² operations. The factor is not copied.
    ///
    /// ```
    /// use factor::ndarray::array;
    ///
    /// let (f, x) = (factor::cholesky(&array![[4.0, 2.0], [2.0, 10.0]])?, array![1.0, 2.0]);
    /// assert_eq!((f.r_dot(&x)?, f.rh_dot(&x)?), (array![4.0, 6.0], array![2.0, 7.0]));
    /// assert_eq!((f.solve_r(&array![4.0, 6.0])?, f.solve_rh(&array![2.0, 7.0])?), (x.clone(), x));
    /// # Ok::<(), factor::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::ShapeMismatch`], [`Error::NotFinite`], [`Error::Overflow`], [`Error::OutOfMemory`]. The condition of A is not judged.
    pub fn solve_r<D: VectorOrMatrix>(&self, b: &ArrayRef<T, D>) -> Result<Array<T, D>, Error> {
        self.checked(Op::Solve, false, b)
    }

    /// X such that Rᴴ·X = B, which whitens B. See [`solve_r`](Self::solve_r).
    pub fn solve_rh<D: VectorOrMatrix>(&self, b: &ArrayRef<T, D>) -> Result<Array<T, D>, Error> {
        self.checked(Op::Solve, true, b)
    }

    /// R·B. See [`solve_r`](Self::solve_r).
    pub fn r_dot<D: VectorOrMatrix>(&self, b: &ArrayRef<T, D>) -> Result<Array<T, D>, Error> {
        self.checked(Op::Multiply, false, b)
    }

    /// Rᴴ·B, which gives white noise the covariance A. See [`solve_r`](Self::solve_r).
    pub fn rh_dot<D: VectorOrMatrix>(&self, b: &ArrayRef<T, D>) -> Result<Array<T, D>, Error> {
        self.checked(Op::Multiply, true, b)
    }

    fn checked<D: VectorOrMatrix>(
        &self,
        op: Op,
        is_adjoint: bool,
        b: &ArrayRef<T, D>,
    ) -> Result<Array<T, D>> {
        as_matrix(b, Axis(1), |b| {
            let (n, width) = (self.order(), b.ncols());
            require_fit(b.nrows() == n, (n, n), b.dim())?;
            Engine::run_thin(Strassen::Off, n.max(width), width, |engine| {
                let mut x = engine.to_owned(b)?;
                engine.require_finite("b", x.view())?;
                self.by_triangle(engine, op, is_adjoint, x.view_mut());
                engine.require_no_overflow(x.view()).map(|()| x)
            })
        })
    }

    /// Applies R or Rᴴ, or its inverse. Rᴴ·B is the conjugate of Rᵀ times the conjugate of B.
    pub(super) fn by_triangle(
        &self,
        engine: &Engine<T>,
        op: Op,
        is_adjoint: bool,
        mut b: ArrayViewMut2<T>,
    ) {
        let r = if is_adjoint { self.upper().transposed() } else { self.upper() };
        is_adjoint.then(|| conjugate(engine, b.view_mut()));
        match op {
            Op::Solve => engine.solve(Side::Left, r, b.view_mut()),
            Op::Multiply => engine.multiply(Side::Left, Sign::Plus, r, b.view_mut()),
        }
        is_adjoint.then(|| conjugate(engine, b));
    }

    /// Applies A or Aᵀ, which is its conjugate, or the inverse.
    pub(super) fn by_both(
        &self,
        engine: &Engine<T>,
        op: Op,
        trans: Orientation,
        mut b: ArrayViewMut2<T>,
    ) {
        let (is_solve, is_transposed) = (matches!(op, Op::Solve), trans == Orientation::Transposed);
        is_transposed.then(|| conjugate(engine, b.view_mut()));
        for is_adjoint in [is_solve, !is_solve] {
            self.by_triangle(engine, op, is_adjoint, b.view_mut());
        }
        is_transposed.then(|| conjugate(engine, b));
    }

    /// An estimate of ‖Â‖₁·‖Â⁻¹‖₁ under this `scaling`, and that of ‖Â‖₁.
    pub(super) fn condition(&self, engine: &Engine<T>, scaling: &Scaling) -> Result<[f64; 2]> {
        let product = Rescaled { solver: &Product(self), scaling: scaling.clone() };
        let norm = condition::norm_of_inverse(engine, &product, Orientation::Plain, 0.0)?;
        let inverse = condition::norm_of_inverse(
            engine,
            &Rescaled::equilibrated(self, scaling),
            Orientation::Plain,
            0.0,
        )?;
        Ok([matcore::internal::worst([norm * inverse]), norm])
    }

    /// Tests whether A, with its diagonal scaled to near 1, is singular to working precision. One solve accepts most matrices.
    pub(super) fn refusal(&self, engine: &Engine<T>) -> Result<Refusal> {
        let (n, mut diagonal) = (self.order(), vec![T::Real::zero(); self.order()]);
        vectorized(
            #[inline(always)]
            || {
                for (k, row) in rows(&self.factors.view()).enumerate() {
                    (k..n).for_each(|j| diagonal[j] = diagonal[j] + square(row[j]));
                }
            },
        );
        let rows = Vec::from_iter(
            diagonal
                .iter()
                .map(|&d| -exponent(larger(d, T::Real::zero())).unwrap_or(0).div_euclid(2)),
        );
        let scaling = &Scaling { cols: rows.clone(), rows };
        let (solver, mut x) = (Rescaled::equilibrated(self, scaling), probe::<T>(1, n));
        solver.solve_in_place(
            engine,
            Orientation::Plain,
            aview_mut1(&mut x).insert_axis(Axis(1)),
        )?;
        // No entry of the scaled matrix is above 4.
        if 4.0 * n as f64 * x.iter().map(|x| x.modulus()).sum::<f64>() * T::ROUNDOFF
            < PLAINLY_NONSINGULAR
        {
            return Ok(None);
        }
        let [condition, norm] = self.condition(engine, scaling)?;
        let inverse = |v: ndarray::ArrayView2<T>| {
            let mut x = engine.to_owned(v)?;
            solver.solve_in_place(engine, Orientation::Plain, x.view_mut()).map(|()| x)
        };
        Ok(is_within_rounding(condition, norm / 2.0, n, &inverse)?
            .then(|| Error::ill_conditioned::<T>(condition)))
    }
}
