//! Pᵀ·A·P = L·D·Lᴴ with rook pivoting (Ashcraft, Grimes and Lewis, 1998), and the inverse from it.
//!
//! D has blocks of order 1 and 2, and no entry of L exceeds 2.8 in modulus, or a little more if complex.
//! As in Cholesky's method, the upper triangle is worked on, and the factor ends up in both. Rows must be
//! contiguous. Step j interchanges row and column j with row and column j + `swaps[j]`.

use matcore::internal::{larger_part, square};
use matcore::{Diagonal, Error, Float, One, Permutation, Real, Result, Triangle, precompiled};
use ndarray::{ArrayViewMut2, Axis};
use strassen::engine::{Blocks, Engine, Padded, Update, rows_mut, vectorized};
use triinv::engine::Plan;

use super::cholesky::{mirror, upper_of_product};
use super::swaps::{pairs, swap_columns, swap_rows};
use super::tuning::SYMMETRIC_PANEL;
use super::{add_product, conjugate, row_slice};

/// Bunch and Kaufman's α = (1 + √17)/8. A diagonal entry is a 1×1 pivot if it is at least α times the
/// largest in its row. This α gives two 1×1 steps the same growth bound as one 2×2 step.
const ALPHA: f64 = 0.6404;

/// A Hermitian block of D. Its diagonal is real.
#[derive(Clone, Copy, Debug)]
pub enum Pivot<T> {
    Single(T),
    /// `[[a, b], [b̄, c]]`, where b is the largest. So it has an eigenvalue of either sign.
    Pair([T; 3]),
}

impl<T: Float> Pivot<T> {
    pub fn order(self) -> usize {
        if matches!(self, Self::Single(_)) { 1 } else { 2 }
    }

    /// For a 2×2 pivot, returns its entries divided by the size of b, that size, and their determinant.
    fn normalized([a, b, c]: [T; 3]) -> ([T; 3], T::Real, T::Real) {
        let size = larger_part(b);
        let [a, b, c] = [a, b, c].map(|x| T::from_parts(x.real() / size, x.imag() / size));
        ([a, b, c], size, a.real() * c.real() - square(b))
    }

    /// The inverse of the block. A zero pivot stays zero.
    pub fn inverse(self) -> Self {
        match self {
            Self::Single(d) => Self::Single(d.reciprocal().unwrap_or(d)),
            Self::Pair(entries) => {
                let ([a, b, c], size, det) = Self::normalized(entries);
                Self::Pair([c, -b, a].map(|x| x.times(T::Real::one() / det / size)))
            }
        }
    }

    /// Numbers whose product is the determinant of the block.
    pub fn det_terms(self) -> Vec<T> {
        match self {
            Self::Single(d) => vec![d],
            Self::Pair(entries) => {
                let (_, size, det) = Self::normalized(entries);
                [size, size, det].map(|x| T::one().times(x)).to_vec()
            }
        }
    }

    /// The product of the block with the column (x, y). A 1×1 pivot leaves y unchanged.
    #[inline(always)]
    pub fn times(self, x: T, y: T) -> (T, T) {
        match self {
            Self::Single(d) => (x.times(d.real()), y),
            Self::Pair([a, b, c]) => {
                (x.times(a.real()) + b * y, b.conjugate() * x + y.times(c.real()))
            }
        }
    }
}

/// Pairs each pivot with the index of its first row.
pub fn with_offsets<T: Float>(pivots: &[Pivot<T>]) -> impl Iterator<Item = (usize, Pivot<T>)> + '_ {
    pivots.iter().scan(0, |next, &pivot| {
        *next += pivot.order();
        Some((*next - pivot.order(), pivot))
    })
}

/// Refuses a zero pivot.
pub fn require_invertible<T: Float>(pivots: &[Pivot<T>]) -> Result {
    let zero =
        with_offsets(pivots).find(|(_, pivot)| matches!(pivot, Pivot::Single(d) if d.is_zero()));
    zero.map_or(Ok(()), |(index, _)| Err(Error::Singular { index }))
}

/// Replaces the upper triangle of a Hermitian matrix by Lᴴ, and the lower one by L. Returns the blocks of
/// D, which `hetrf_rook` would store in place. A singular matrix is factored too.
pub fn factor<T: Float>(
    engine: &Engine<T>,
    a: ArrayViewMut2<T>,
    swaps: &mut [usize],
) -> Result<Vec<Pivot<T>>> {
    precompiled!(
        factor_blocked as fn(&Engine<T>, ArrayViewMut2<T>, &mut [usize]) -> Result<Vec<Pivot<T>>>
    )(engine, a, swaps)
}

fn factor_blocked<T: Float>(
    engine: &Engine<T>,
    mut a: ArrayViewMut2<T>,
    swaps: &mut [usize],
) -> Result<Vec<Pivot<T>>> {
    let (n, mut pivots, mut panels, mut first) = (a.nrows(), Vec::new(), Vec::new(), 0);
    let mut workspace = Padded::zeros(SYMMETRIC_PANEL.min(n) + 1, n)?;
    while first < n {
        let [.., active] = a.view_mut().quarters(first, first);
        let mut panel = Panel { a: active, w: workspace.view_mut().cut_cols(first).1, done: 0 };
        vectorized(
            #[inline(always)]
            || {
                while panel.done < SYMMETRIC_PANEL.min(n - first) {
                    let pivot = panel.choose_pivot(&mut swaps[first..]);
                    panel.eliminate(pivot);
                    pivots.push(pivot);
                }
            },
        );
        // A22 ← A22 − L21·(D·L21ᴴ) (gemmt)
        let Panel { a: active, w, done } = panel;
        let [_, l21, _, a22] = active.quarters(done, done);
        let w = w.view().cut_rows(done).0.cut_cols(done).1;
        engine.gemmt_upper(a22, Update::Subtract, l21.t(), w);
        panels.push(first..first + done);
        first += done;
    }
    for rows in panels {
        let later = &swaps[rows.end..];
        swap_columns(engine, a.view_mut().block(rows.clone(), rows.end..n), later);
    }
    conjugate(engine, a.view_mut());
    mirror(engine, a);
    Ok(pivots)
}

/// The trailing matrix, with `done` rows eliminated and their update deferred, as in `lahef_rook`.
struct Panel<'a, T> {
    /// The trailing matrix. Its first `done` rows hold Lᵀ.
    a: ArrayViewMut2<'a, T>,
    /// The first `done` rows of D·Lᴴ, followed by two rows for pivot candidates.
    w: ArrayViewMut2<'a, T>,
    done: usize,
}

impl<T: Float> Panel<'_, T> {
    /// Writes row `index`, with the deferred update applied, to row `slot` of W. Returns the magnitude of
    /// its diagonal entry, and the magnitude and column of its largest off-diagonal entry.
    #[inline(always)]
    fn update_candidate(&mut self, index: usize, slot: usize) -> (f64, f64, usize) {
        let k = self.done;
        let (finished, free) = self.w.view_mut().cut_cols(k).1.cut_rows(k);
        let row = row_slice(free, slot - k);
        let (column, rest) = row.split_at_mut(index - k);
        let above = self.a.column(index).split_at(Axis(0), k).1;
        column.iter_mut().zip(above).for_each(|(to, x)| *to = x.conjugate());
        rest.copy_from_slice(&row_slice(self.a.view_mut(), index)[index..]);
        let mut factors = [T::zero(); SYMMETRIC_PANEL];
        factors[..k].iter_mut().zip(self.a.column(index)).for_each(|(to, &l)| *to = -l);
        add_product(row, finished.t(), &factors[..k]);
        let diagonal = std::mem::replace(&mut row[index - k], T::zero()).real();
        let argmax = T::pivot(row);
        let largest = row[argmax].real().magnitude() + row[argmax].imag().magnitude();
        row[index - k] = T::one().times(diagonal);
        (diagonal.magnitude().into(), largest.into(), k + argmax)
    }

    /// The rook search: finds an entry that is the largest in both its row and its column, or a diagonal
    /// entry that is large enough. Moves that pivot to the front, with its rows in W.
    #[inline(always)]
    fn choose_pivot(&mut self, swaps: &mut [usize]) -> Pivot<T> {
        let k = self.done;
        let (diagonal, mut largest, mut next) = self.update_candidate(k, k);
        let (mut index, mut searching) = (k, diagonal < ALPHA * largest);
        while searching {
            let (diagonal, next_largest, argmax) = self.update_candidate(next, k + 1);
            searching = diagonal < ALPHA * next_largest;
            if searching && (argmax == index || next_largest <= largest) {
                self.exchange(k, index, swaps);
                self.exchange(k + 1, if next == k { index } else { next }, swaps);
                return Pivot::Pair([self.w[[k, k]], self.w[[k, k + 1]], self.w[[k + 1, k + 1]]]);
            }
            let (current, newer) = self.w.view_mut().cut_cols(k).1.cut_rows(k + 1);
            row_slice(current, k).copy_from_slice(row_slice(newer, 0));
            (index, largest, next) = (next, next_largest, argmax);
        }
        self.exchange(k, index, swaps);
        Pivot::Single(self.w[[k, k]])
    }

    /// Interchanges rows and columns `k` and `index`. Row `k` is about to be overwritten, so it is not
    /// filled.
    #[inline(always)]
    fn exchange(&mut self, k: usize, index: usize, swaps: &mut [usize]) {
        swaps[k] = index - k;
        if index == k {
            return;
        }
        let a = &mut self.a;
        (0..self.done).for_each(|p| a.swap([p, k], [p, index]));
        (0..self.w.nrows().min(self.done + 2)).for_each(|p| self.w.swap([p, k], [p, index]));
        a[[index, index]] = a[[k, k]];
        let (top, mut below) = a.view_mut().cut_rows(k + 1);
        let (between, after) = row_slice(top, k)[k + 1..].split_at(index - k);
        let column = below.column_mut(index).split_at(Axis(0), index - k - 1).0;
        column.into_iter().zip(between).for_each(|(to, x)| *to = x.conjugate());
        row_slice(below, index - k - 1)[index + 1..].copy_from_slice(after);
    }

    /// Writes the rows of Lᵀ for the `pivot` at the front.
    #[inline(always)]
    fn eliminate(&mut self, pivot: Pivot<T>) {
        let (k, n, inverse) = (self.done, self.a.nrows(), pivot.inverse());
        self.done += pivot.order();
        let (pivot_rows, rest) = (k..self.done, self.done..n);
        let mut w = self.w.view_mut().block(pivot_rows.clone(), rest.clone());
        let mut l = self.a.view_mut().block(pivot_rows.clone(), rest);
        let mut both = rows_mut(&mut l).zip(rows_mut(&mut w));
        match (both.next(), both.next(), inverse) {
            (Some((l0, w0)), Some((l1, w1)), Pivot::Pair(_)) => {
                for ((l0, l1), (&w0, &w1)) in l0.iter_mut().zip(l1).zip(w0.iter().zip(&*w1)) {
                    let (x, y) = inverse.times(w0, w1);
                    (*l0, *l1) = (x.conjugate(), y.conjugate());
                }
            }
            (Some((l, w)), _, Pivot::Single(d)) => {
                l.iter_mut().zip(w).for_each(|(l, w)| *l = w.conjugate().times(d.real()));
            }
            _ => unreachable!("a pivot has as many rows as its order"),
        }
        drop(both);
        let mut unit = self.a.view_mut().block(pivot_rows.clone(), pivot_rows);
        unit.fill(T::zero());
        unit.diag_mut().fill(T::one());
    }
}

/// Replaces L and Lᴴ by A⁻¹ (`hetri_rook`), which is exactly Hermitian. No pivot may be zero.
pub fn invert<T: Float>(
    engine: &Engine<T>,
    plan: &Plan,
    mut a: ArrayViewMut2<T>,
    pivots: &[Pivot<T>],
    swaps: &[usize],
) -> Result {
    // S = L⁻ᴴ (trtri). Inverting Lᴴ makes S·Lᴴ − I small, which bounds the relative error that S causes
    // in A⁻¹. Unlike Cholesky's factor, L is well conditioned even where A is not.
    plan.invert(engine, a.view_mut(), Triangle::Upper, Diagonal::Unit)?;
    mirror(engine, a.view_mut());
    // Form S·D⁻¹. Its subdiagonal does not affect the upper triangle of the next product.
    divide_columns(engine, a.view_mut(), pivots);
    // A⁻¹ = P·(S·D⁻¹)·Sᴴ·Pᵀ (lauum, laswp)
    upper_of_product(engine, a.view_mut(), Diagonal::Unit);
    mirror(engine, a.view_mut());
    let columns = Permutation::from_swaps(a.nrows(), swaps);
    engine.for_bands_mut(a.view_mut(), |_, mut band| {
        let mut old = vec![T::zero(); swaps.len()];
        for row in rows_mut(&mut band) {
            old.copy_from_slice(row);
            columns.as_slice().iter().zip(&old).for_each(|(&j, &x)| row[j] = x);
        }
    });
    swap_rows(engine, a, pairs(swaps).rev());
    Ok(())
}

/// S ← the upper triangle of S·D⁻¹, for a unit upper triangle S.
fn divide_columns<T: Float>(engine: &Engine<T>, a: ArrayViewMut2<T>, pivots: &[Pivot<T>]) {
    // Column j of D⁻¹ has three entries, in the rows j − 1, j and j + 1.
    let n = a.nrows();
    let [mut above, mut on, mut below] = [(); 3].map(|()| vec![T::zero(); n]);
    for (j, pivot) in with_offsets(pivots) {
        match pivot.inverse() {
            Pivot::Single(d) => on[j] = d,
            Pivot::Pair([a, b, c]) => {
                (on[j], below[j], above[j + 1], on[j + 1]) = (a, b.conjugate(), b, c);
            }
        }
    }
    engine.for_bands_mut(a, |band, mut a| {
        let mut old = vec![T::zero(); n + 2];
        vectorized(
            #[inline(always)]
            || {
                for (i, row) in band.zip(rows_mut(&mut a)) {
                    let (row, old, len) = (&mut row[i..], &mut old[i..], n - i);
                    old[1..=len].copy_from_slice(row);
                    (old[0], old[1]) = (T::zero(), T::one());
                    let (left, same, right) = (&old[..len], &old[1..][..len], &old[2..][..len]);
                    let (above, on, below) = (&above[i..n], &on[i..n], &below[i..n]);
                    for j in 0..len {
                        row[j] = left[j] * above[j] + same[j] * on[j] + right[j] * below[j];
                    }
                }
            },
        );
    });
}
