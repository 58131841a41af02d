//! Householder SQR with no verdict of its own, for the last retry and for least squares.

use factor::engine::copy_adjoint;
use factor::engine::householder::Reflectors;
use matcore::{Diagonal, Error, Float, Side, Triangle};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use strassen::engine::{Blocks, Engine, Padded, Sign, Triangular};
use triinv::engine::Plan;

/// A = Q·R for a square or tall matrix.
#[derive(Clone, Debug)]
pub(crate) struct Householder<T> {
    pub q: Reflectors<T>,
    /// Its lower triangle is Rᵀ.
    columns: Padded<T>,
}

impl<T: Float> Householder<T> {
    /// Fails if R has a zero on its diagonal.
    pub(crate) fn new(engine: &Engine<T>, a: ArrayView2<T>) -> Result<Self, Error> {
        let mut qr = Self { q: Reflectors::identity(), columns: engine.to_padded(a.t())? };
        qr.q.advance(engine, qr.columns.view_mut().reversed_axes(), 0..a.ncols())?;
        qr.r().require_invertible().map(|()| qr)
    }

    pub(crate) fn r(&self) -> Triangular<'_, T> {
        let columns = self.columns.view();
        Triangular::lower(columns.cut_cols(columns.nrows()).0).transposed()
    }

    /// S = R⁻¹.
    pub(crate) fn s(&self, engine: &Engine<T>, plan: &Plan) -> Result<Array2<T>, Error> {
        let mut s = engine.to_full(self.r())?;
        plan.invert(engine, s.view_mut(), Triangle::Upper, Diagonal::NonUnit).map(|()| s)
    }

    /// x ← S·Qᴴ.
    pub(crate) fn pseudo_inverse(
        &self,
        engine: &Engine<T>,
        s: ArrayView2<T>,
        mut x: ArrayViewMut2<T>,
    ) -> Result<(), Error> {
        let mut q = Padded::zeros(x.nrows(), x.ncols())?;
        self.q.form(engine, q.view_mut().reversed_axes());
        copy_adjoint(engine, x.view_mut(), q.view().t());
        engine.multiply(Side::Left, Sign::Plus, Triangular::upper(s), x);
        Ok(())
    }

    /// Leaves R⁻¹·Qᴴ·B in the first n rows of `b`.
    pub(crate) fn solve(&self, engine: &Engine<T>, mut b: ArrayViewMut2<T>) -> Result<(), Error> {
        self.q.apply_adjoint(engine, b.view_mut())?;
        engine.solve(Side::Left, self.r(), b.cut_rows(self.r().order()).0);
        Ok(())
    }

    /// Replaces `b`, which holds B above rows of zeros, by Q·R⁻ᴴ·B.
    pub(crate) fn solve_adjoint(
        &self,
        engine: &Engine<T>,
        mut b: ArrayViewMut2<T>,
    ) -> Result<(), Error> {
        let mut top = b.view_mut().cut_rows(self.r().order()).0;
        top.mapv_inplace(T::conjugate);
        engine.solve(Side::Left, self.r().transposed(), top.view_mut());
        top.mapv_inplace(T::conjugate);
        self.q.apply(engine, b)
    }
}
