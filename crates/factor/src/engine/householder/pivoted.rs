//! Blocked Householder QR with column pivoting, as in `geqp3` (Quintana-Ortí, Sun and Bischof, 1998).
//!
//! Within a panel (`laqps`) updates are deferred: the true column c is A[.., c] − V·F[.., c]. Each step
//! updates only one row, since the choice of the next pivot needs no more.

use matcore::internal::square;
use matcore::{Float, Result};
use ndarray::{Array2, ArrayViewMut2, Axis};
use strassen::engine::tuning::PASS_ROWS;
use strassen::engine::{Blocks, Engine, Update, Work, rows, steps, zeros};

use super::{Block, Reflectors, accumulate_t, make_reflector};
use crate::engine::swaps::swap_rows;
use crate::engine::tuning::PIVOTED_PANEL;
use crate::engine::{add_product, copy_adjoint, norm2, row_slice};

/// The squared 2-norm of the unreduced part of a column.
#[derive(Clone, Copy)]
struct ColumnNorm {
    square: f64,
    /// Below this value, downdating has cancelled half of the digits, and the norm must be recomputed.
    recompute_at: f64,
}

impl ColumnNorm {
    fn of<T: Float>(column: &[T]) -> Self {
        let square = norm2(column).modulus().powi(2);
        Self { square, recompute_at: square * T::ROUNDOFF.sqrt() }
    }
}

impl<T: Float> Reflectors<T> {
    /// Factors the matrix whose columns are the rows of `columns`. Unlike `geqp3`, it stops once the
    /// trailing block has a Frobenius norm of at most `tolerance`. Entries must be of moderate size.
    /// Returns Q and one interchange per row of R: step j swaps columns j and j + `swaps[j]`.
    ///
    /// The first `fixed` columns are not pivoted, and so are factored at the speed of `gemm`.
    pub(crate) fn pivoted(
        engine: &Engine<T>,
        mut columns: ArrayViewMut2<T>,
        fixed: usize,
        tolerance: f64,
    ) -> Result<(Self, Vec<usize>)> {
        let (mut q, mut swaps) = (Self::identity(), vec![0; fixed]);
        q.advance(engine, columns.view_mut().reversed_axes(), 0..fixed)?;
        let mut norms: Vec<ColumnNorm> =
            rows(&columns).map(|c| ColumnNorm::of(&c[fixed..])).collect();
        let is_done = |norms: &[ColumnNorm]| {
            norms.iter().map(|norm| norm.square).sum::<f64>() <= tolerance * tolerance
        };
        while !is_done(&norms[swaps.len()..]) {
            let start = swaps.len();
            let (mut above, active) = columns.view_mut().cut_rows(start).1.cut_cols(start);
            let mut panel = Panel::new(active, &mut norms[start..])?;
            while panel.done < PIVOTED_PANEL && !is_done(&panel.norms[panel.done..]) {
                let (j, distance) = (panel.done, panel.step(engine));
                swap_rows(engine, above.view_mut(), std::iter::once([j, j + distance]));
                swaps.push(distance);
            }
            q.blocks.push(panel.finish(engine, start)?.into());
        }
        Ok((q, swaps))
    }
}

/// The state of one panel. Each matrix but F is stored transposed.
struct Panel<'a, T> {
    a: ArrayViewMut2<'a, T>,
    norms: &'a mut [ColumnNorm],
    v: Array2<T>,
    f: Array2<T>,
    t: Array2<T>,
    done: usize,
}

impl<'a, T: Float> Panel<'a, T> {
    fn new(a: ArrayViewMut2<'a, T>, norms: &'a mut [ColumnNorm]) -> Result<Self> {
        let ((n, m), width) = (a.dim(), PIVOTED_PANEL);
        let (v, f, t) = (zeros(width, m)?, zeros(width, n)?, zeros(width, width)?);
        Ok(Self { a, norms, v, f, t, done: 0 })
    }

    /// Column `c` with the deferred updates applied, from the first unreduced row on.
    fn current(&self, c: usize) -> Vec<T> {
        let mut column = self.a.row(c).split_at(Axis(0), self.done).1.to_vec();
        let factors: Vec<T> = self.f.column(c).iter().take(self.done).map(|&f| -f).collect();
        let v = self.v.view().cut_rows(self.done).0.cut_cols(self.done).1;
        add_product(&mut column, v.t(), &factors);
        column
    }

    /// Pivots on the column of largest norm and reduces it. Returns the offset of the interchange.
    fn step(&mut self, engine: &Engine<T>) -> usize {
        let (j, (n, m)) = (self.done, self.a.dim());
        let larger = |best: usize, c: usize| {
            if self.norms[c].square > self.norms[best].square { c } else { best }
        };
        let pivot = (j..n).fold(j, larger);
        swap_rows(engine, self.a.view_mut(), std::iter::once([j, pivot]));
        (0..j).for_each(|p| self.f.swap([p, j], [p, pivot]));
        self.norms.swap(j, pivot);

        let mut column = self.current(j);
        let v = &mut row_slice(self.v.view_mut(), j)[j..];
        let tau = make_reflector(&mut column, v);
        (self.a[[j, j]], self.t[[j, j]]) = (column[0], tau);
        let adjoint: Vec<T> = v.iter().map(|v| v.conjugate()).collect();
        let mut dots = vec![T::zero(); j];
        add_product(&mut dots, self.v.view().block(0..j, j..m), &adjoint);
        for (p, dot) in dots.iter_mut().enumerate() {
            accumulate_t(&mut self.t.view_mut().reversed_axes(), (p, j), dot.conjugate());
            *dot = -*dot;
        }

        // F[j, ..] = τ̄·vᴴ·(A − V·F) (gemv)
        let (earlier, own) = self.f.view_mut().cut_cols(j + 1).1.cut_rows(j);
        let (f, rest) = (row_slice(own, 0), self.a.view().block(j + 1..n, j..m));
        let mut bands: Vec<_> = steps(f.len(), PASS_ROWS).zip(f.chunks_mut(PASS_ROWS)).collect();
        // Alternating the direction starts each step on the columns that the last one left in cache.
        if j % 2 == 1 {
            bands.reverse();
        }
        engine.for_each(Work::of([2, rest.len()]), bands.into_iter(), |(band, f)| {
            add_product(f, rest.block(band, 0..m - j), &adjoint);
        });
        add_product(f, earlier.t(), &dots);
        f.iter_mut().for_each(|f| *f = *f * tau.conjugate());

        // R[j, ..] = A[j, ..] − V[j, ..]·F (gemv)
        self.done += 1;
        let (mut change, v) = (vec![T::zero(); n - j - 1], self.v.column(j).to_vec());
        add_product(&mut change, self.f.view().block(0..j + 1, j + 1..n).t(), &v[..=j]);
        for (c, change) in (j + 1..n).zip(change) {
            self.a[[c, j]] = self.a[[c, j]] - change;
            self.norms[c].square -= square(self.a[[c, j]]).into();
            if self.norms[c].square < self.norms[c].recompute_at {
                self.norms[c] = ColumnNorm::of(&self.current(c));
            }
        }
        pivot - j
    }

    /// Applies the deferred update to the trailing matrix (`gemm`), and returns the block reflector.
    fn finish(self, engine: &Engine<T>, start: usize) -> Result<Block<T>> {
        let (width, height) = (self.done, self.a.ncols());
        let (v, f) = (self.v.view().cut_rows(width).0, self.f.view().cut_rows(width).0);
        let [.., rest] = self.a.quarters(width, width);
        engine.product(rest, Update::Subtract, f.cut_cols(width).1.t(), v.cut_cols(width).1);
        let (mut v_adjoint, mut t_adjoint) = (zeros(height, width)?, zeros(width, width)?);
        let t = engine.to_owned(self.t.view().block(0..width, 0..width))?;
        copy_adjoint(engine, v_adjoint.view_mut(), v);
        copy_adjoint(engine, t_adjoint.view_mut(), t.view());
        let (v, signs) = (engine.to_padded(v)?, vec![T::one(); width]);
        Ok(Block { start, v, v_adjoint, t, t_adjoint, signs })
    }
}
