//! Condition numbers in the 1-norm (gecon, trcon).

use matcore::internal::{
    Scaling, exponent, from_f64, is_moderate, reduce, scale_exactly, sign, size,
    times_power_of_two, worst,
};
use matcore::{Error, Float, Result, Zero};
use ndarray::{ArrayView2, ArrayViewMut2, Axis, aview_mut1};
use strassen::engine::{
    Blocks, Engine, Triangular, has_contiguous_rows, rows, rows_mut, vectorized, zeros,
};

use super::singular::well_conditioned_limit;
use super::{Orientation, Solver, solve_adjoint};

/// An estimate of κ is taken to be at most this many times too low.
pub const UNDERESTIMATE: f64 = 30.0;

/// The column sums of |A|, whose largest is ‖A‖₁. They are kept over a power of two, since they may be out of range.
#[derive(Clone, Debug, Default)]
pub struct ColumnSums {
    pub(crate) sums: Vec<f64>,
    power: i32,
}

impl ColumnSums {
    pub fn of<T: Float>(a: ArrayView2<T>) -> Self {
        let is_in_range =
            |sums: &Vec<f64>| exponent(worst(sums.iter().copied())).is_some_and(is_moderate::<T>);
        if let Some(sums) = plain_sums(a).filter(is_in_range) {
            return Self { sums, power: 0 };
        }
        let power = a.iter().filter_map(|&x| exponent(x)).max().unwrap_or(0);
        let mut this = Self { sums: vec![0.0; a.ncols()], power };
        a.indexed_iter().for_each(|((_, j), &x)| this.add(j, x));
        this
    }

    /// Counts one more entry of a column, which may be the next new one.
    pub(crate) fn add<T: Float>(&mut self, column: usize, x: T) {
        self.sums.resize(self.sums.len().max(column + 1), 0.0);
        let parts = [x.real(), x.imag()].map(|part| times_power_of_two(part.into(), -self.power));
        self.sums[column] += f64::hypot(parts[0], parts[1]);
    }

    /// The sums of the Hermitian matrix with the upper triangle of `upper`, which has zeros below that.
    pub(crate) fn of_hermitian<T: Float>(upper: ArrayView2<T>) -> Self {
        let (mut by_col, by_row) = (Self::of(upper), Self::of(upper.t()));
        for ((sum, across), &d) in by_col.sums.iter_mut().zip(by_row.sums).zip(upper.diag()) {
            let diagonal = times_power_of_two(d.modulus(), -by_col.power);
            *sum += times_power_of_two(across, by_row.power - by_col.power) - diagonal;
        }
        by_col
    }

    /// ‖A‖₁ as a number near 1 and a power of two.
    fn split_norm(&self) -> (f64, i32) {
        let norm = worst(self.sums.iter().copied());
        let shift = exponent(norm).unwrap_or(0);
        (times_power_of_two(norm, -shift), self.power + shift)
    }

    /// ‖A‖₁, which may overflow.
    pub(crate) fn norm(&self) -> f64 {
        times_power_of_two(worst(self.sums.iter().copied()), self.power)
    }
}

/// The column sums in the scalar's own range, if the rows or the columns of `a` are contiguous.
fn plain_sums<T: Float>(a: ArrayView2<T>) -> Option<Vec<f64>> {
    let mut sums = vec![T::Real::zero(); a.ncols()];
    if has_contiguous_rows(&a) {
        for row in rows(&a) {
            vectorized(
                #[inline(always)]
                || (0..row.len().min(sums.len())).for_each(|j| sums[j] = sums[j] + size(row[j])),
            );
        }
    } else if has_contiguous_rows(&a.t()) {
        for (sum, column) in sums.iter_mut().zip(rows(&a.t())) {
            *sum = vectorized(
                #[inline(always)]
                || reduce(column, column, |x, _| size(x), |a, b| a + b),
            );
        }
    } else {
        return None;
    }
    Some(sums.into_iter().map(Into::into).collect())
}

/// A solver whose inverse is 2^cols·X·2^rows, where X is that of another.
pub struct Rescaled<'a, T> {
    pub solver: &'a dyn Solver<T>,
    pub scaling: Scaling,
}

impl<'a, T> Rescaled<'a, T> {
    /// The solver for R·A·C, from one for A. Â⁻¹ = C⁻¹·A⁻¹·R⁻¹, and a power of two that cancels keeps the vectors between the
    /// three in range.
    pub fn equilibrated(solver: &'a dyn Solver<T>, Scaling { rows, cols }: &Scaling) -> Self {
        let sizes = || rows.iter().map(|e| -e).chain(cols.iter().copied());
        let middle = (sizes().min().unwrap_or(0) + sizes().max().unwrap_or(0)) / 2;
        let shifted = |all: &[i32], shift: i32| all.iter().map(|e| shift - e).collect();
        Self {
            solver,
            scaling: Scaling { rows: shifted(rows, -middle), cols: shifted(cols, middle) },
        }
    }
}

impl<T: Float> Solver<T> for Rescaled<'_, T> {
    fn dim(&self) -> (usize, usize) {
        self.solver.dim()
    }

    fn solve_in_place(
        &self,
        engine: &Engine<T>,
        trans: Orientation,
        mut b: ArrayViewMut2<T>,
    ) -> Result {
        let (before, after) = trans.of((&self.scaling.rows, &self.scaling.cols));
        let none = vec![0; b.ncols()];
        scale_exactly(b.view_mut(), before, &none);
        self.solver.solve_in_place(engine, trans, b.view_mut())?;
        scale_exactly(b, after, &none);
        Ok(())
    }
}

/// An estimate of the condition number of a matrix with this `norm`, whose entries are of moderate size. It is
/// rough if that already shows the matrix to be clearly nonsingular.
pub fn of_scaled<T: Float>(engine: &Engine<T>, solver: &dyn Solver<T>, norm: f64) -> Result<f64> {
    let early_exit = well_conditioned_limit::<T>() / UNDERESTIMATE / norm;
    Ok(worst([norm * norm_of_inverse(engine, solver, Orientation::Plain, early_exit)?]))
}

/// An estimate of the condition number of an upper triangular matrix, as by trcon.
pub fn of_triangle<T: Float>(engine: &Engine<T>, r: Triangular<T>) -> Result<f64> {
    let column = |j: usize| r.matrix.column(j).iter().take(j + 1).map(|x| x.modulus()).sum();
    let norm = worst((0..r.order()).map(column));
    Ok(worst([norm * norm_of_inverse(engine, &r, Orientation::Plain, 0.0)?]))
}

/// ‖A‖₁·‖X‖₁, for matrices that are not empty.
pub fn of_pair<T: Float>(a: ArrayView2<T>, x: ArrayView2<T>) -> f64 {
    let [(a, a_power), (x, x_power)] =
        [ColumnSums::of(a), ColumnSums::of(x)].map(|sums| sums.split_norm());
    times_power_of_two(a * x, a_power + x_power)
}

/// An estimate of the condition number of A or of Aᵀ, whichever has these column `sums`, as by gecon. The `solver` is
/// one for A under this `scaling`.
pub fn estimate<T: Float>(
    engine: &Engine<T>,
    solver: &dyn Solver<T>,
    trans: Orientation,
    scaling: &Scaling,
    sums: &ColumnSums,
) -> Result<f64> {
    // 2^power·A⁻¹ = 2^power·C·Â⁻¹·R is in range when the condition number is. Each side takes its share.
    let ((norm, power), (before, after)) =
        (sums.split_norm(), trans.of((&scaling.rows, &scaling.cols)));
    let is_unscaled = before.iter().chain(after).all(|&e| e == 0);
    let share = if is_unscaled { power / 2 } else { -before.iter().copied().min().unwrap_or(0) };
    let shifted = |exponents: &[i32], shift: i32| exponents.iter().map(|e| e + shift).collect();
    let (rows, cols) = trans.of((shifted(before, share), shifted(after, power - share)));
    let solver = Rescaled { solver, scaling: Scaling { rows, cols } };
    Ok(worst([norm * norm_of_inverse(engine, &solver, trans, 0.0)?]))
}

/// A lower bound on the 1-norm of the solver's inverse, or of its transpose, that is nearly always within a factor of 3,
/// by Hager's method with Higham's safeguard (lacn2). The first iteration does nearly all of it, and is the last if the
/// norm is still below `early_exit`.
pub(crate) fn norm_of_inverse<T: Float>(
    engine: &Engine<T>,
    solver: &dyn Solver<T>,
    trans: Orientation,
    early_exit: f64,
) -> Result<f64> {
    let (m, n) = trans.of(solver.dim());
    // Solves for several vectors at once, which reads the factors only once.
    let apply = |vectors: &mut [&mut Vec<T>]| {
        let mut all = zeros(vectors.len(), m.max(n))?;
        rows_mut(&mut all).zip(vectors.iter()).for_each(|(row, v)| row[..m].copy_from_slice(v));
        solver.solve_in_place(engine, trans, all.view_mut().reversed_axes())?;
        rows(&all.view().cut_cols(n).0).zip(vectors).for_each(|(row, v)| row.clone_into(v));
        Ok::<_, Error>(())
    };
    let apply_adjoint = |mut v: Vec<T>| {
        v.resize(m.max(n), T::zero());
        solve_adjoint(engine, solver, trans, aview_mut1(&mut v).insert_axis(Axis(1)))?;
        v.truncate(m);
        Ok::<_, Error>(v)
    };
    let norm = |v: &[T]| worst([v.iter().map(|x| x.modulus()).sum()]);
    let mut y = vec![from_f64(1.0 / m as f64); m];
    let mut alternating: Vec<T> =
        (0..m).map(|i| from_f64([1.0, -1.0][i % 2] * (1.0 + i as f64 / m as f64))).collect();
    let size = norm(&alternating);
    apply(&mut [&mut y, &mut alternating])?;
    let (mut estimate, mut tried) = (norm(&y), None);
    // Climb from column to column along the gradient of ‖X·v‖₁.
    for _ in 0..4 {
        let steepest = T::pivot(&apply_adjoint(y.iter().map(|&y| sign(y)).collect())?);
        if tried.replace(steepest) == Some(steepest) {
            break;
        }
        y = (0..m).map(|i| if i == steepest { T::one() } else { T::zero() }).collect();
        apply(&mut [&mut y])?;
        if norm(&y) <= estimate {
            break;
        }
        estimate = norm(&y);
        if estimate < early_exit {
            break;
        }
    }
    Ok(estimate.max(norm(&alternating) / size))
}
