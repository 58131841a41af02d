//! The substitutions. Right-hand sides lie side by side in the lanes of a vector, so that a few probes cost nothing more.
//!
//! Two probes are the products Â·v. Their solutions should be v, and their residuals show the backward error. The others have
//! random entries, and the size of their solutions estimates ‖Â⁻¹‖.

use matcore::internal::{PROBES, from_f64, larger, larger_part, probe_entry};
use matcore::{Float, Zero};

use super::super::equilibrated::{ROW_UNIT, clear};
use super::super::lanes::{Isa, Vectors};
use super::super::raw::Raw;
use super::super::workspace::MAX_NR_BYTES;
use super::update::{Diagonal, Update};
use super::{COLS, Factors, PANEL, RECIPROCALS, ROWS, SCALES, Task};
use crate::engine::CACHE_LINE;
use crate::engine::scratch::with_lines;

/// What the probes have shown, in the ∞-norm. All of it is infinite if a solution is not finite.
#[derive(Default)]
pub(in crate::engine) struct Measured {
    /// An estimate of ‖Â⁻¹‖.
    pub inverse_norm: f64,
    /// The largest residual of a solution that should be v, and its largest error.
    pub residual: f64,
    pub error: f64,
}

/// [`crate::engine::SmallLu::solve`] on one instruction set. It gives `None` if there is no memory.
///
/// # Safety
/// The factors must be complete, and exclusive if the task has a matrix. The task must be valid for their order.
pub(super) unsafe fn solve<S: Isa, T: Float + Vectors<S>>(
    f: Factors<T>,
    is_transposed: bool,
    task: Task<T>,
) -> Option<Measured> {
    // SAFETY: guaranteed by the caller.
    unsafe { f.solve(S::detected(), is_transposed, task) }
}

impl<T: Float, const IS_TINY: bool> Factors<T, IS_TINY> {
    /// Single precision has less room between the condition numbers that are accepted and those that are singular, and more lanes.
    pub(super) const ALL_PROBES: usize = PROBES + if size_of::<T::Real>() == 4 { 5 } else { 1 };

    #[inline(always)]
    pub(super) unsafe fn solve<S: Isa>(
        self,
        simd: S,
        is_transposed: bool,
        task: Task<T>,
    ) -> Option<Measured>
    where
        T: Vectors<S>,
    {
        let (f, height) = (self, self.n().next_multiple_of(ROW_UNIT));
        let mut probes = if task.a.is_some() { Factors::<T>::ALL_PROBES } else { 0 };
        let stride = if IS_TINY {
            CACHE_LINE / size_of::<T>()
        } else {
            (probes + task.count).min(MAX_NR_BYTES / size_of::<T>()).next_multiple_of(T::WIDTH)
        };
        with_lines(
            (height * stride * size_of::<T>()).div_ceil(CACHE_LINE),
            #[inline(always)]
            |lines| {
                let (y, mut measured, mut done) = (
                    Raw::row_major(lines.as_mut_ptr().cast::<T>(), stride),
                    Measured::default(),
                    0,
                );
                // The factors of Â = Pᵀ·L·U·Qᵀ = R·A serve Aᵀ = Q·Uᵀ·Lᵀ·P·R⁻¹ too.
                let (rows, cols) = (
                    (f.row(ROWS).cast::<u32>(), f.row(SCALES)),
                    (f.row(COLS).cast(), std::ptr::null_mut()),
                );
                let (equations, unknowns) = if is_transposed { (cols, rows) } else { (rows, cols) };
                // SAFETY: `y` has `height` rows, and the caller vouches for the rest.
                simd.stage::<IS_TINY, _>(
                    #[inline(always)]
                    || unsafe {
                        while probes + task.count > done {
                            let count = (task.count - done).min(stride - probes);
                            let (width, own) = (probes + count, y.from(0, probes));
                            for i in 0..height {
                                clear(
                                    simd,
                                    y.at(i, 0),
                                    if i < f.n() { width } else { 0 },
                                    width.next_multiple_of(T::WIDTH),
                                );
                            }
                            if probes > 0 {
                                f.write_probes(y);
                            }
                            f.exchange::<S, true>(
                                simd,
                                own,
                                task.b.from(0, done),
                                count,
                                equations,
                            );
                            f.substitute(simd, is_transposed, y, width.div_ceil(T::WIDTH));
                            f.exchange::<S, false>(
                                simd,
                                own,
                                task.x.from(0, done),
                                count,
                                unknowns,
                            );
                            if let Some(a) = task.a.filter(|_| probes > 0) {
                                measured = step!(simd, f.measure(simd, a, y));
                            }
                            if IS_TINY {
                                break;
                            }
                            (probes, done) = (0, done + count);
                        }
                    },
                );
                measured
            },
        )
    }

    #[inline(always)]
    unsafe fn write_probes(self, y: Raw<T>) {
        let (n, images) = (self.n(), self.equilibrated().images);
        for i in 0..n {
            // SAFETY: each index of a row is below n.
            unsafe {
                let row = *self.row(ROWS).cast::<u32>().add(i) as usize;
                for k in 0..Self::ALL_PROBES {
                    *y.at(i, k) = if k < PROBES {
                        *images.at(k, row)
                    } else {
                        from_f64(probe_entry(k * n + i))
                    };
                }
            }
        }
    }

    /// Copies `count` columns from the caller's matrix into `y`, or back. Row i of `y` is the caller's row `order[i]`, and
    /// is multiplied by the scale of that row unless `scales` is null. No zero is left negative.
    #[inline(always)]
    unsafe fn exchange<S: Isa, const IS_READ: bool>(
        self,
        simd: S,
        y: Raw<T>,
        given: Raw<T>,
        count: usize,
        (order, scales): (*mut u32, *mut T),
    ) where
        T: Vectors<S>,
    {
        let whole = if given.col_stride == 1 { count / T::WIDTH } else { 0 };
        // SAFETY: each index of a row is below n, and both matrices have `count` columns.
        unsafe {
            let row = {
                #[inline(always)]
                move |i: usize| {
                    let index = *order.add(i) as usize;
                    let scale = if scales.is_null() { T::one() } else { *scales.add(index) };
                    let (own, theirs) = (y.from(i, 0), given.from(index, 0));
                    if IS_READ { (own, theirs, scale) } else { (theirs, own, scale) }
                }
            };
            for i in 0..if whole > 0 { self.n() } else { 0 } {
                let (to, from, scale) = row(i);
                for v in 0..whole {
                    let entries = T::load(from.start.add(v * T::WIDTH));
                    T::store(
                        to.start.add(v * T::WIDTH),
                        T::mul_add(simd, T::splat(simd, scale, 0), entries, T::zeros(simd)),
                    );
                }
            }
            for j in whole * T::WIDTH..count {
                for i in 0..self.n() {
                    let (to, from, scale) = row(i);
                    *to.at(0, j) = (*from.at(0, j)).times(scale.real()) + T::zero();
                }
            }
        }
    }

    /// Y ← U⁻¹·L⁻¹·Y, or L⁻ᵀ·U⁻ᵀ·Y. An upper triangle is a lower one in reverse order.
    #[inline(always)]
    unsafe fn substitute<S: Isa>(self, simd: S, is_transposed: bool, y: Raw<T>, vectors: usize)
    where
        T: Vectors<S>,
    {
        let (rows, reciprocals) =
            (self.n().next_multiple_of(ROW_UNIT), self.rows(RECIPROCALS).transposed());
        let (left, first, second) = match is_transposed {
            false => (
                self.matrix(),
                Diagonal::Unit,
                Diagonal::Reciprocals(reciprocals.reverse_rows(rows)),
            ),
            true => {
                (self.matrix().transposed(), Diagonal::Reciprocals(reciprocals), Diagonal::Unit)
            }
        };
        let forward = Update {
            c: y,
            rows,
            vectors,
            left,
            last_row: rows - 1,
            right: y,
            depth: 0,
            diagonal: first,
        };
        let (y, left) = (y.reverse_rows(rows), left.reverse_rows(rows).reverse_cols(rows));
        // SAFETY: the factors, their reciprocals and Y are padded with zeros to that many rows.
        unsafe {
            forward.run::<S, IS_TINY>(simd);
            Update { c: y, left, right: y, diagonal: second, ..forward }.run::<S, IS_TINY>(simd);
        }
    }

    /// Measures the solutions of the probes, which are the first columns of `y`, and overwrites them.
    #[inline(always)]
    unsafe fn measure<S: Isa>(self, simd: S, a: Raw<T>, y: Raw<T>) -> Measured
    where
        T: Vectors<S>,
    {
        let (n, given, vectors) = (self.n(), self.equilibrated(), PROBES.div_ceil(T::WIDTH));
        let x = Raw::row_major(self.row(PANEL), vectors * T::WIDTH);
        let [mut size, mut reciprocal, mut error, mut residual] = [T::Real::zero(); 4];
        let note = |largest: &mut T::Real, x: T| *largest = larger(*largest, larger_part(x));
        // A maximum ignores a NaN. But the first unknown takes a multiple of each other, so it is finite only if they all are.
        // SAFETY: the first row has a place for each probe.
        let is_finite =
            (0..Self::ALL_PROBES).fold(true, |all, k| all & unsafe { *y.at(0, k) }.finite());
        // SAFETY: the panel has room for n such rows, and each index of a column is below n.
        unsafe {
            for i in 0..n {
                for k in 0..Self::ALL_PROBES {
                    match k < PROBES {
                        true => note(&mut error, *y.at(i, k) - *given.probes.at(k, i)),
                        false => note(&mut size, *y.at(i, k)),
                    }
                }
                note(&mut reciprocal, *self.row(RECIPROCALS).add(i));
                let col = *self.row(COLS).cast::<u32>().add(i) as usize;
                for v in 0..vectors {
                    T::store(x.at(col, v * T::WIDTH), T::load(y.at(i, v * T::WIDTH)));
                    T::store(y.at(i, v * T::WIDTH), T::zeros(simd));
                }
            }
            let rows = n.next_multiple_of(ROW_UNIT);
            Update {
                c: y,
                rows,
                vectors,
                left: a,
                last_row: n - 1,
                right: x,
                depth: n,
                diagonal: Diagonal::None,
            }
            .run::<S, IS_TINY>(simd);
            for i in 0..n {
                for k in 0..PROBES {
                    note(
                        &mut residual,
                        *given.images.at(k, i) + (*y.at(i, k)).times((*given.scales.add(i)).real()),
                    );
                }
            }
        }
        let wide = |x: T::Real| if is_finite { x.into() } else { f64::INFINITY };
        // A random vector finds about the 2-norm of a row. The least pivot gives a bound that no probe can miss.
        let inverse_norm = (wide(size) * (n as f64).sqrt()).max(wide(reciprocal));
        Measured { inverse_norm, residual: wide(residual), error: wide(error) }
    }
}
