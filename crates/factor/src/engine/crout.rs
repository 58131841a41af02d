//! Recursive elimination with column pivoting: A·P = L·U in Crout's form, with U unit triangular.
//!
//! This is the paper's lower split with the inverse of each diagonal block kept in factored form.
//! Rows must be contiguous. Step j exchanges column j with column j + `swaps[j]`.

use std::ops::Range;

use matcore::internal::subtract_multiple;
use matcore::{Error, Field, Side, precompiled};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::{
    Blocks, Engine, Triangular, Update, Work, even_ranges, middle, rows_mut, vectorized,
};

use super::band::Panel;
use super::is_zero;
use super::swaps::swap_columns;
use super::tuning::{ELIMINATION_LEAF, LOOK_AHEAD_ROWS};
use crate::Pivoting;

/// The step at which no pivot was left.
#[derive(Clone, Copy, Debug)]
pub struct ZeroPivot(pub usize);

impl ZeroPivot {
    /// The error to report. A zero pivot proves the matrix singular only if pivoting was on.
    pub fn error(self, pivoting: Pivoting) -> Error {
        match pivoting {
            Pivoting::Columns => Error::Singular { index: self.0 },
            Pivoting::Off => Error::UnsafePivot { index: self.0 },
        }
    }
}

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
    /// Factors a matrix with no more rows than columns. This is a recursive `getrf` of Aᵀ, transposed.
    pub fn factor<T: Field>(
        self,
        engine: &Engine<T>,
        a: ArrayViewMut2<T>,
        swaps: &mut [usize],
    ) -> Result<(), ZeroPivot> {
        let all = 0..a.nrows();
        self.advance(engine, a, swaps, all)
    }

    /// Factors a square matrix within the envelope of its `panels` (`gbtrf`). Their `bottom` must allow for
    /// any choice of pivots, and is moved up to where L does end.
    pub fn factor_band<T: Field>(
        self,
        engine: &Engine<T>,
        mut a: ArrayViewMut2<T>,
        panels: &mut [Panel],
        swaps: &mut [usize],
    ) -> Result<(), ZeroPivot> {
        for Panel { range, right, bottom } in panels {
            let (k, swaps) = (range.len(), &mut swaps[range.clone()]);
            let window = a.view_mut().block(range.start..*bottom, range.start..*right);
            let (mut top, mut below) = window.cut_rows(k);
            // [A11 A12]·P = L11·[U11 U12] (getrf)
            self.factor(engine, top.view_mut(), swaps)
                .map_err(|ZeroPivot(step)| ZeroPivot(range.start + step))?;
            swap_columns(engine, below.view_mut(), swaps);
            let is_in_l = |&i: &usize| !is_zero(below.view().block(i..i + 1, 0..k));
            let height = (0..below.nrows()).rfind(is_in_l).map_or(0, |i| i + 1);
            update_trailing(engine, top.view(), below.cut_rows(height).0, &[]);
            *bottom = range.end + height;
        }
        Ok(())
    }

    /// Eliminates `rows`, given that the rows above are factored, and leaves the Schur complement below.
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
    let (mut top, bottom) = active.cut_rows(k);
    // [A11 A12]·P = L11·[U11 U12] (getrf)
    factor(crout, engine, top.view_mut(), swaps)
        .map_err(|ZeroPivot(step)| ZeroPivot(rows.start + step))?;
    swap_columns(engine, finished, swaps);
    update_trailing(engine, top.view(), bottom, swaps);
    Ok(())
}

/// Applies the interchanges and elimination steps of the factored rows `top` to the rows `bottom`.
pub(crate) fn update_trailing<T: Field>(
    engine: &Engine<T>,
    top: ArrayView2<T>,
    mut bottom: ArrayViewMut2<T>,
    swaps: &[usize],
) {
    if bottom.nrows() > 0 && top.nrows() > 0 {
        solve_for_l21(engine, top, bottom.view_mut(), swaps);
        // A22 ← A22 − L21·U12 (gemm)
        let (l21, a22) = bottom.cut_cols(top.nrows());
        engine.product(a22, Update::Subtract, l21.view(), top.cut_cols(top.nrows()).1);
    }
}

/// Applies the column interchanges to `bottom` (`laswp`), and solves L21 = A21·U11⁻¹ (`trsm`).
pub(crate) fn solve_for_l21<T: Field>(
    engine: &Engine<T>,
    top: ArrayView2<T>,
    mut bottom: ArrayViewMut2<T>,
    swaps: &[usize],
) {
    swap_columns(engine, bottom.view_mut(), swaps);
    let (u11, a21) = (top.cut_cols(top.nrows()).0, bottom.cut_cols(top.nrows()).0);
    engine.solve(Side::Right, Triangular::unit_upper(u11), a21);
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
            || factor_unblocked(crout.pivoting, a, swaps),
        );
    }
    if crout.gamma > 2 {
        return even_ranges(m, crout.gamma)
            .try_for_each(|rows| advance(crout, engine, a.view_mut(), swaps, rows));
    }
    let k = middle::<T>(m);
    factor(crout, engine, a.view_mut().cut_rows(k).0, &mut swaps[..k])?;
    factor_lower_half(crout, engine, a, swaps)
}

/// Finishes the factors of a matrix whose rows down to its [`middle`] are factored.
///
/// Factoring a few rows has little work to share. So, where that changes no bit of the result, it looks ahead: the first
/// half of the remaining rows is updated first, and is factored while other threads update the second half. A
/// right-looking LU by panels would overlap more, but its shallow products cost one thread a tenth of its speed.
fn factor_lower_half<T: Field>(
    crout: Crout,
    engine: &Engine<T>,
    a: ArrayViewMut2<T>,
    swaps: &mut [usize],
) -> Result<(), ZeroPivot> {
    let ((m, n), k) = (a.dim(), middle::<T>(a.nrows()));
    let ((top, mut bottom), (upper, lower)) = (a.cut_rows(k), swaps.split_at_mut(k));
    let (half, mut outcome) = (middle::<T>(m - k), Ok(()));
    let work = Work::of([m - k - half, k, n]);
    if k >= LOOK_AHEAD_ROWS && engine.threads_for(work) > 1 && engine.may_split_rows(k) {
        let (mut first, second) = bottom.view_mut().cut_rows(half);
        update_trailing(engine, top.view(), first.view_mut(), upper);
        engine.join(
            work,
            || outcome = factor(crout, engine, first.cut_cols(k).1, &mut lower[..half]),
            || update_trailing(engine, top.view(), second, upper),
        );
        outcome =
            outcome.and_then(|()| factor_lower_half(crout, engine, bottom.cut_cols(k).1, lower));
    } else {
        update_trailing(engine, top.view(), bottom.view_mut(), upper);
        outcome = factor(crout, engine, bottom.cut_cols(k).1, lower);
    }
    outcome.map_err(|ZeroPivot(step)| ZeroPivot(k + step))?;
    swap_columns(engine, top.cut_cols(k).1, lower);
    Ok(())
}

/// Unblocked Crout LU of a few long rows. Unlike `getf2`, it updates a row only just before pivoting in
/// it.
#[inline(always)]
fn factor_unblocked<T: Field>(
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
        let (unrolled, remainder) = l.as_chunks::<4>();
        for (group, l) in unrolled.iter().enumerate() {
            let (n, u) = (tail.len(), &u[4 * group..][..4]);
            let (u0, u1, u2, u3) =
                (&u[0][i..][..n], &u[1][i..][..n], &u[2][i..][..n], &u[3][i..][..n]);
            let [l0, l1, l2, l3] = *l;
            for j in 0..n {
                tail[j] = tail[j] - l0 * u0[j] - l1 * u1[j] - l2 * u2[j] - l3 * u3[j];
            }
        }
        for p in i - remainder.len()..i {
            subtract_multiple(tail, l[p], &u[p][i..]);
        }
        swaps[i] = if pivoting == Pivoting::Off { 0 } else { T::pivot(tail) };
        rows.iter_mut().for_each(|row| row.swap(i, i + swaps[i]));
        // U[i, i + 1..] = A[i, i + 1..] / L[i, i]
        let divide = rows[i][i].divider().ok_or(ZeroPivot(i))?;
        rows[i][i + 1..].iter_mut().for_each(|x| *x = divide(*x));
    }
    Ok(())
}
