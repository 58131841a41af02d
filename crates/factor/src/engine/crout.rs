//! Recursive elimination with column pivoting: A·P = L·U in Crout's form, with U unit triangular.
//!
//! This is the paper's lower split with the inverse of each diagonal block kept in factored form.
//! Rows must be contiguous. Step j exchanges column j with column j + `swaps[j]`.

use std::ops::Range;

use matcore::internal::subtract_multiple;
use matcore::{Field, Ring, Side, precompiled};
use ndarray::ArrayViewMut2;
use strassen::engine::tuning::{ELIMINATION_LEAF, WORK_PER_ENTRY};
use strassen::engine::{
    Blocks, Engine, Triangular, Update, even_ranges, middle, rows_mut, vectorized,
};

use crate::Pivoting;

/// The step at which no pivot was left.
#[derive(Clone, Copy, Debug)]
pub struct ZeroPivot(pub usize);

/// The shape of the recursion.
#[derive(Clone, Copy, Debug)]
pub struct Crout {
    pub pivoting: Pivoting,
    /// γ, the number of block rows at each level.
    pub gamma: usize,
}

impl Default for Crout {
    fn default() -> Self {
        Self { pivoting: Pivoting::Columns, gamma: 2 }
    }
}

impl Crout {
    /// Factors a matrix with no more rows than columns.
    pub fn factor<T: Field>(
        self,
        engine: &Engine<T>,
        a: ArrayViewMut2<T>,
        swaps: &mut [usize],
    ) -> Result<(), ZeroPivot> {
        let all = 0..a.nrows();
        self.advance(engine, a, swaps, all)
    }

    /// Eliminates `rows`, where those above are done, and leaves the Schur complement below them.
    pub fn advance<T: Field>(
        self,
        engine: &Engine<T>,
        a: ArrayViewMut2<T>,
        swaps: &mut [usize],
        rows: Range<usize>,
    ) -> Result<(), ZeroPivot> {
        precompiled!(
            advance
                as fn(
                    Crout,
                    &Engine<T>,
                    ArrayViewMut2<T>,
                    &mut [usize],
                    Range<usize>,
                ) -> Result<(), ZeroPivot>
        )(self, engine, a, swaps, rows)
    }
}

fn advance<T: Field>(
    crout: Crout,
    engine: &Engine<T>,
    a: ArrayViewMut2<T>,
    swaps: &mut [usize],
    rows: Range<usize>,
) -> Result<(), ZeroPivot> {
    let (k, swaps) = (rows.len(), &mut swaps[rows.clone()]);
    let [_, finished, _, active] = a.quarters(rows.start, rows.start);
    let (mut top, mut bottom) = active.cut_rows(k);
    // [A11 A12]·P = L11·[U11 U12]
    factor(crout, engine, top.view_mut(), swaps)
        .map_err(|ZeroPivot(step)| ZeroPivot(rows.start + step))?;
    swap_columns(engine, finished, swaps);
    if bottom.nrows() > 0 {
        swap_columns(engine, bottom.view_mut(), swaps);
        let ((u11, u12), (mut a21, a22)) = (top.view().cut_cols(k), bottom.cut_cols(k));
        // L21 = A21·U11⁻¹
        engine.solve(Side::Right, Triangular::unit_upper(u11), a21.view_mut());
        // A22 ← A22 − L21·U12
        engine.product(a22, Update::Subtract, a21.view(), u12);
    }
    Ok(())
}

fn factor<T: Field>(
    crout: Crout,
    engine: &Engine<T>,
    mut a: ArrayViewMut2<T>,
    swaps: &mut [usize],
) -> Result<(), ZeroPivot> {
    let m = a.nrows();
    if m <= ELIMINATION_LEAF {
        return vectorized(
            #[inline(always)]
            || row_by_row(crout.pivoting, a, swaps),
        );
    }
    let mut advance = |rows| advance(crout, engine, a.view_mut(), swaps, rows);
    if crout.gamma == 2 {
        advance(0..middle::<T>(m)).and_then(|()| advance(middle::<T>(m)..m))
    } else {
        even_ranges(m, crout.gamma).try_for_each(advance)
    }
}

/// Crout's method on a few long rows. Each row is brought up to date only when its turn comes.
#[inline(always)]
fn row_by_row<T: Field>(
    pivoting: Pivoting,
    mut a: ArrayViewMut2<T>,
    swaps: &mut [usize],
) -> Result<(), ZeroPivot> {
    let mut slots: [&mut [T]; ELIMINATION_LEAF] = Default::default();
    slots.iter_mut().zip(rows_mut(&mut a)).for_each(|(slot, row)| *slot = row);
    let rows = &mut slots[..swaps.len()];
    for i in 0..rows.len() {
        let (u, rest) = rows.split_at_mut(i);
        let (l, tail) = rest[0].split_at_mut(i);
        // L[i, j] = A[i, j] − L[i, ..j]·U[..j, j], for j < i
        for j in 1..i {
            l[j] = (0..j).fold(l[j], |x, p| x - l[p] * u[p][j]);
        }
        // A[i, i..] ← A[i, i..] − L[i, ..i]·U[..i, i..]
        let (fours, ones) = l.as_chunks::<4>();
        for (l, u) in fours.iter().zip(u.as_chunks::<4>().0) {
            let n = tail.len();
            let (u0, u1, u2, u3) =
                (&u[0][i..][..n], &u[1][i..][..n], &u[2][i..][..n], &u[3][i..][..n]);
            let [l0, l1, l2, l3] = *l;
            for j in 0..n {
                tail[j] = tail[j] - l0 * u0[j] - l1 * u1[j] - l2 * u2[j] - l3 * u3[j];
            }
        }
        for (&l, u) in ones.iter().zip(&u[i - ones.len()..]) {
            subtract_multiple(tail, l, &u[i..]);
        }
        swaps[i] = if pivoting == Pivoting::Off { 0 } else { T::pivot(tail) };
        rows.iter_mut().for_each(|row| row.swap(i, i + swaps[i]));
        // U[i, i + 1..] = A[i, i + 1..] / L[i, i]
        let reciprocal = rows[i][i].reciprocal().ok_or(ZeroPivot(i))?;
        rows[i][i + 1..].iter_mut().for_each(|x| *x = *x * reciprocal);
    }
    Ok(())
}

/// Applies `swaps` to the columns of `a`, one row at a time.
fn swap_columns<T: Ring>(engine: &Engine<T>, mut a: ArrayViewMut2<T>, swaps: &[usize]) {
    /// Rows swapped together, so that their cache misses overlap.
    const GROUP: usize = 4;
    if a.is_empty() {
        return;
    }
    let work = 2 * a.nrows() * swaps.len() * WORK_PER_ENTRY;
    engine.for_each(work, a.axis_chunks_iter_mut(ndarray::Axis(0), 4 * GROUP), |mut band| {
        let mut rows = rows_mut(&mut band);
        loop {
            match [(); GROUP].map(|()| rows.next()) {
                [Some(a), Some(b), Some(c), Some(d)] => swap_each([a, b, c, d], swaps),
                rest => return rest.into_iter().flatten().for_each(|row| swap_each([row], swaps)),
            }
        }
    });
}

#[inline(always)]
fn swap_each<T, const N: usize>(rows: [&mut [T]; N], swaps: &[usize]) {
    let n = rows[0].len();
    let mut rows = rows.map(|row| &mut row[..n]);
    for (j, &distance) in swaps.iter().enumerate() {
        rows.iter_mut().for_each(|row| row.swap(j, j + distance));
    }
}

/// A ← P·A: undoes the column exchanges of a factorization on the rows of a solution.
pub fn unswap_rows<T: Ring>(engine: &Engine<T>, mut a: ArrayViewMut2<T>, swaps: &[usize]) {
    if a.is_empty() {
        return;
    }
    let work = a.len() * WORK_PER_ENTRY;
    let width = a.ncols().div_ceil(engine.threads_for(work)).next_multiple_of(16);
    engine.for_each(work, a.axis_chunks_iter_mut(ndarray::Axis(1), width), |mut strip| {
        let mut rows: Vec<&mut [T]> = rows_mut(&mut strip).collect();
        for (i, &distance) in swaps.iter().enumerate().rev() {
            if let Ok([first, second]) = rows.get_disjoint_mut([i, i + distance]) {
                vectorized(
                    #[inline(always)]
                    || first.swap_with_slice(second),
                );
            }
        }
    });
}
