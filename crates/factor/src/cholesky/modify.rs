//! Changes of rank one to Cholesky's factor, by Givens rotations, as in LINPACK's `chud`, `chdd` and `chex`.
//!
//! They write only R. The adjoint below its diagonal is then out of date, and the condition is judged when a solve next needs it.

use std::sync::OnceLock;

use matcore::internal::{from_f64, require_finite, require_fit, square};
use matcore::{Error, Float, Real, Result, Ring};
use ndarray::{ArrayRef1, ArrayViewMut2, Axis};
use strassen::Strassen;
use strassen::engine::{Blocks, DefaultFloatMode, Engine, Padded, rows, rows_mut, vectorized};

use super::Cholesky;

/// (row, x) ← (c·row + s̄·x, c·x − s·row).
#[inline(always)]
fn rotate<T: Float>(row: &mut [T], x: &mut [T], c: T::Real, s: T) {
    for (r, x) in row.iter_mut().zip(x) {
        (*r, *x) = (r.times(c) + s.conjugate() * *x, x.times(c) - s * *r);
    }
}

/// Replaces the upper triangle of `r` by the factor of Rᴴ·R + xᴴ·x, for a row vector `x`.
fn absorb<T: Float>(mut r: ArrayViewMut2<T>, x: &mut [T]) {
    vectorized(
        #[inline(always)]
        || {
            for (k, row) in rows_mut(&mut r).enumerate() {
                let (pivot, entry): (f64, _) = (row[k].real().into(), x[k]);
                let length = pivot.hypot(entry.modulus());
                let sine = matcore::internal::divided(entry, T::Real::from_f64(length));
                row[k] = from_f64(length);
                rotate(&mut row[k + 1..], &mut x[k + 1..], T::Real::from_f64(pivot / length), sine);
            }
        },
    );
}

impl<T: Float> Cholesky<T> {
    /// Changes A to A + v·vᴴ, in 3n² operations.
    ///
    /// ```
    /// use factor::ndarray::array;
    ///
    /// let mut f = factor::cholesky(&array![[9.0, 0.0], [0.0, 1.0]])?;
    /// f.update(&array![4.0, 0.0])?;
    /// assert_eq!(f.r(), array![[5.0, 0.0], [0.0, 1.0]]);
    /// assert!(f.downdate(&array![0.0, 2.0]).is_err());
    /// f.remove(0)?;
    /// assert_eq!(f.r(), array![[1.0]]);
    /// # Ok::<(), factor::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::ShapeMismatch`], [`Error::NotFinite`], and [`Error::Overflow`] if v·vᴴ does not fit. The factor is then as it was.
    pub fn update(&mut self, v: &ArrayRef1<T>) -> Result<(), Error> {
        let _mode = DefaultFloatMode::enter();
        self.require_vector(v)?;
        absorb(self.factors.view_mut(), &mut Vec::from_iter(v.iter().map(|x| x.conjugate())));
        self.forget();
        Ok(())
    }

    /// Changes A to A − v·vᴴ, in O(n²) operations.
    ///
    /// # Errors
    /// [`Error::NotPositiveDefinite`] if the new matrix is not, and [`Error::UnsafePivot`] if rounding errors leave that open.
    /// [`Error::OutOfMemory`], and as [`update`](Self::update). The factor is then as it was.
    pub fn downdate(&mut self, v: &ArrayRef1<T>) -> Result<(), Error> {
        self.require_vector(v)?;
        let n = self.order();
        *self = Engine::run_thin(Strassen::Off, n + 1, 1, |engine| {
            // A − v·vᴴ is a Schur complement of [[A, v], [vᴴ, 1]], whose factor has the last column (p, α) of length 1.
            let mut bordered =
                self.bordered(engine, v, T::one()).map_err(|error| self.at_lost_pivot(error, v))?;
            let (mut length, mut x) = (bordered.view()[[n, n]].real().into(), vec![T::zero(); n]);
            // Rotating p into α turns the row of zeros below R into vᴴ, and R into the new factor.
            for k in (0..n).rev() {
                let row = crate::engine::row_slice(bordered.view_mut(), k);
                let (before, entry): (f64, _) = (length, row[n]);
                length = before.hypot(entry.modulus());
                let (cosine, sine) = (
                    T::Real::from_f64(before / length),
                    matcore::internal::divided(entry, T::Real::from_f64(length)),
                );
                vectorized(
                    #[inline(always)]
                    || rotate(&mut row[k..n], &mut x[k..], cosine, -sine.conjugate()),
                );
            }
            let mut next = self.with_factors(engine.to_padded(bordered.view().block(0..n, 0..n))?);
            next.forget();
            next.invert_if_fallible(engine)
        })?;
        Ok(())
    }

    /// The `error` of a downdate by `v`, with the index of the first leading block that it leaves indefinite.
    fn at_lost_pivot(&self, error: Error, v: &ArrayRef1<T>) -> Error {
        let mut sum = 0.0;
        let mut is_lost = |x: &T| {
            sum += x.modulus().powi(2);
            sum >= 1.0
        };
        let first = self.solve_rh(v).ok().and_then(|p| p.iter().position(&mut is_lost));
        let index = first.unwrap_or(self.order().saturating_sub(1));
        match error {
            Error::NotPositiveDefinite { .. } => Error::NotPositiveDefinite { index },
            Error::UnsafePivot { .. } => Error::UnsafePivot { index },
            error => error,
        }
    }

    /// Removes row `i` and column `i` of A, in O(n²) operations.
    ///
    /// # Errors
    /// [`Error::OutOfBounds`], [`Error::OutOfMemory`]. The factor is then as it was.
    pub fn remove(&mut self, i: usize) -> Result<(), Error> {
        let (_mode, n) = (DefaultFloatMode::enter(), self.order());
        if i >= n {
            return Err(Error::OutOfBounds { row: i, col: i, order: n });
        }
        let (old, mut new) = (self.factors.view(), Padded::zeros(n - 1, n - 1)?);
        let others = rows(&old).enumerate().filter(|&(k, _)| k != i);
        for (to, (k, from)) in rows_mut(&mut new.view_mut()).zip(others) {
            if k < i {
                to[k..i].copy_from_slice(&from[k..i]);
            }
            to[k.max(i + 1) - 1..].copy_from_slice(&from[k.max(i + 1)..]);
        }
        absorb(new.view_mut().block(i..n - 1, i..n - 1), &mut old.row(i).to_vec()[i + 1..]);
        self.factors = new;
        self.forget();
        Ok(())
    }

    fn require_vector(&self, v: &ArrayRef1<T>) -> Result {
        let n = self.order();
        require_fit(v.len() == n, (n, n), (v.len(), 1))?;
        require_finite("v", v.view().insert_axis(Axis(1)))?;
        v.iter().all(|&x| square(x).finite()).then_some(()).ok_or(Error::Overflow)
    }

    /// Drops all that was known beside R.
    pub(super) fn forget(&mut self) {
        (self.s, self.plan) = (OnceLock::new(), triinv::engine::Plan::default());
        (self.blocks, self.later) =
            (vec![crate::engine::blocks::Block::whole(self.order())], Some(OnceLock::new()));
    }
}
