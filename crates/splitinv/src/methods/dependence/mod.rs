//! A matrix of deficient rank as B·G, where B is a basis of its columns and G gives every column in terms of those.
//!
//! Its pseudo-inverse is G⁺·B⁺ in any units, and both factors have full rank. Two things keep the units from magnifying
//! rounding errors. The basis prefers large columns, so that G has no large entry. And a column that lies in the span
//! of the largest columns of the basis gets exact zeros for the smaller ones.

mod solve;

use factor::engine::cod::Cod;
use factor::engine::{norm2, tall};
use matcore::internal::{from_f64, probe_entry, square, subtract_multiple, times_power_of_two};
use matcore::{Error, Float, Real, Result, Side};
use ndarray::{Array2, ArrayView1, ArrayView2};
use strassen::engine::{Blocks, Engine, Triangular, rows, rows_mut, vectorized, zeros};

use crate::check::limits::least_squares::{GAP, NOISE_MARGIN, SAMPLES, basis_threshold, rounding};
use crate::check::{length, residual, select};
use crate::scale::{Scaled, rescale};
pub(crate) use solve::NormalEquations;

/// A tall matrix whose rank has been found.
#[derive(Clone, Copy)]
pub(crate) struct Revealed<'a, T> {
    /// The triangular factor of the matrix with each column multiplied by 2^`shifts`.
    pub r: ArrayView2<'a, T>,
    pub shifts: &'a [i32],
    /// The decomposition of `r` with each column multiplied by its entry of `factors`.
    pub cod: &'a Cod<T>,
    pub factors: &'a [f64],
    pub rows: usize,
    /// The relative size that the rounding errors of the data may have.
    pub tolerance: f64,
}

impl<T> Revealed<'_, T> {
    /// For each column, the binary logarithm of the factor from the matrix of `cod` to the caller's.
    fn units(&self) -> Vec<f64> {
        let unit = |(&factor, &shift): (&f64, &i32)| match factor {
            0.0 => f64::NEG_INFINITY,
            _ => -factor.log2() - f64::from(shift),
        };
        self.factors.iter().zip(self.shifts).map(unit).collect()
    }

    /// The relative error of the row space.
    fn blur(&self) -> f64 {
        self.cod.spectrum.blur(rounding(self.rows))
    }
}

/// Chooses as many columns as `guide` has rows, by Gram-Schmidt with threshold pivoting. Of the columns whose distance from
/// those so far is at least `threshold` times the largest, it takes the one whose distance is largest once it is multiplied by 2^`sizes`.
fn choose<T: Float>(mut guide: Array2<T>, sizes: &[f64], threshold: f64) -> Vec<usize> {
    let (count, n) = guide.dim();
    let (mut chosen, mut squares, mut along) = (Vec::new(), vec![0.0; n], vec![T::zero(); n]);
    let mut unit = vec![T::zero(); count];
    while chosen.len() < count {
        squares.fill(0.0);
        for (row, &unit) in rows_mut(&mut guide).zip(&unit) {
            vectorized(
                #[inline(always)]
                || {
                    subtract_multiple(row, unit, &along);
                    let (row, squares) = (&row[..n], &mut squares[..n]);
                    (0..n).for_each(|j| squares[j] += square(row[j]).into());
                },
            );
        }
        chosen.iter().for_each(|&j: &usize| squares[j] = -1.0);
        let least = threshold * threshold * squares.iter().fold(0.0, |a, &b| f64::max(a, b));
        let candidates = (0..n).filter(|&j| squares[j] >= least);
        let keyed = candidates.map(|j| (squares[j].log2() / 2.0 + sizes[j], j));
        let best = keyed.rev().max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |best| best.1);
        let scale = T::Real::from_f64(squares[best].max(f64::MIN_POSITIVE).sqrt().recip());
        along.fill(T::zero());
        for (row, unit) in rows(&guide).zip(&mut unit) {
            *unit = row[best].times(scale);
            vectorized(
                #[inline(always)]
                || subtract_multiple(&mut along, -unit.conjugate(), row),
            );
        }
        chosen.push(best);
    }
    chosen
}

/// The errors in the entries of a column of R₁₂, which is zero from `end` on.
struct Errors {
    end: usize,
    leading: f64,
    trailing: f64,
}

/// G in the caller's units, and the columns that make B.
pub(crate) struct Dependence<T> {
    /// The columns of B, from the largest down.
    pub basis: Vec<usize>,
    /// G, and then [`SAMPLES`] copies of it with random errors of the size that it may have.
    pub samples: Vec<Array2<T>>,
    /// The triangular factor of B as it is scaled.
    pub triangle: Array2<T>,
    /// The norm of each column, up to a common factor.
    sizes: Vec<f64>,
    /// Whether each column takes part in a dependence.
    pub is_dependent: Vec<bool>,
}

impl<T: Float> Dependence<T> {
    /// How the columns of a matrix depend on each other. Its rank is neither zero nor full.
    pub(crate) fn of_columns(engine: &Engine<T>, a: Revealed<T>) -> Result<Self> {
        let (n, rank, mut units) = (a.r.ncols(), a.cod.rank, a.units());
        let basis = if 2 * rank <= n {
            choose(a.cod.vectors(engine, 0..rank)?, &units, basis_threshold(a.blur()))
        } else {
            // It is quicker to choose the other columns, from the null space and with the smallest first.
            units.iter_mut().for_each(|unit| *unit = -*unit);
            let others = choose(a.cod.vectors(engine, rank..n)?, &units, basis_threshold(a.blur()));
            (0..n).filter(|j| !others.contains(j)).collect()
        };
        Self::new(engine, a.r, a.shifts, basis, rounding(a.rows), a)
    }

    /// How the rows of a matrix depend on each other, as columns of its adjoint. `basis` is a basis of its columns, with
    /// each row multiplied by 2^`shifts`. No exponents stand for zeros.
    pub(crate) fn of_rows(
        engine: &Engine<T>,
        a: Revealed<T>,
        basis: ArrayView2<T>,
        shifts: &[i32],
    ) -> Result<Self> {
        let (mut adjoint, mut shifts) = (tall::conjugated(engine, basis.t())?, shifts.to_vec());
        let near_one = Vec::from_iter(rows(&adjoint).map(|row| -length(row).log2() as i32));
        rescale(adjoint.view_mut(), &near_one, &[]);
        shifts.resize(a.rows, 0);
        let units = Vec::from_iter(shifts.iter().map(|&shift| -f64::from(shift)));
        let chosen = choose(engine.to_owned(adjoint.view())?, &units, basis_threshold(a.blur()));
        Self::new(engine, adjoint.view(), &shifts, chosen, rounding(basis.ncols()), a)
    }

    /// The columns of `a` are the caller's times 2^`shifts`, after a change of their rows that keeps each dependence. The change has
    /// left relative errors of `rounding` in each. They are the columns or the rows of the `whole` matrix.
    fn new(
        engine: &Engine<T>,
        a: ArrayView2<T>,
        shifts: &[i32],
        mut basis: Vec<usize>,
        rounding: f64,
        whole: Revealed<T>,
    ) -> Result<Self> {
        let (n, rank, norm) = (a.ncols(), basis.len(), |line: &[T]| norm2(line).modulus());
        let norms = tall::column_norms(engine, a)?;
        let size = |&j: &usize| norms[j].log2() - f64::from(shifts[j]);
        basis.sort_by(|i, j| size(j).total_cmp(&size(i)));
        let sizes = (0..n).map(|j| (size(&j) - size(&basis[0])).exp2()).collect();
        let mut is_dependent = vec![true; n];
        basis.iter().for_each(|&j| is_dependent[j] = false);
        let order =
            Vec::from_iter(basis.iter().copied().chain((0..n).filter(|&j| is_dependent[j])));

        // With [B N] = Q·[R₁₁ R₁₂; 0 R₂₂], the other columns are N = B·W for W = R₁₁⁻¹·R₁₂.
        let mut columns = engine.to_owned(select(a, &order)?.t())?;
        tall::triangularize(engine, columns.view_mut(), rank)?;
        let (leading, mut others) = columns.view_mut().cut_rows(rank);
        let triangle = engine.to_owned(leading.view().cut_cols(rank).0.t())?;
        let singular = |_| Error::ill_conditioned::<T>(f64::INFINITY);
        Triangular::upper(triangle.view()).require_invertible().map_err(singular)?;
        let divided = |mut rows: Array2<T>| {
            engine.solve(Side::Right, Triangular::lower(triangle.t()), rows.view_mut());
            rows
        };
        let w = divided(engine.to_owned(others.view().cut_cols(rank).0)?);
        let gains = tall::column_norms(engine, divided(tall::identity(rank)?).view())?;

        // Each other column ends where the rest of it is within its own errors. Without a gap, that would spoil the fit.
        let margin = if whole.blur() > GAP { 0.0 } else { NOISE_MARGIN };
        let mut errors = Vec::with_capacity(n - rank);
        for ((column, w), &j) in rows_mut(&mut others).zip(rows(&w)).zip(&order[rank..]) {
            let terms = w.iter().zip(&basis).map(|(w, &i)| (w.modulus() * norms[i]).powi(2));
            let terms = (terms.sum::<f64>() + norms[j].powi(2)).sqrt();
            let distance = norm(&column[rank..]);
            let (error, mut end, mut rest) = (distance + rounding * terms, rank, 0.0);
            while end > 0 && f64::hypot(rest, column[end - 1].modulus()) <= margin * error {
                (rest, end) = (f64::hypot(rest, column[end - 1].modulus()), end - 1);
            }
            column[end..].fill(T::zero());
            errors.push(Errors { end, leading: error / (end as f64).sqrt(), trailing: 0.0 });
            for (i, w) in w[..end].iter().enumerate() {
                let noise = gains[i] * (NOISE_MARGIN * distance + whole.tolerance * terms);
                is_dependent[basis[i]] |= w.modulus() > noise;
            }
        }

        // At full row rank nothing is dropped, so the zeros must be exact. A residual in twice the precision shows how far they are,
        // unless the column is a copy of one before them.
        let is_copy = |j: usize| {
            basis[..errors[j].end].iter().any(|&i| a.column(i) == a.column(order[rank + j]))
        };
        let is_cut = |&j: &usize| a.nrows() == rank && errors[j].end < rank && !is_copy(j);
        let cut = Vec::from_iter((0..n - rank).filter(is_cut));
        if !cut.is_empty() {
            let w = divided(engine.to_owned(select(others.t(), &cut)?.t())?);
            let columns = basis.iter().copied().chain(cut.iter().map(|j| order[rank + j]));
            let mut both = select(a, &Vec::from_iter(columns))?;
            let ((b, mut rest), none) = (both.view_mut().cut_cols(rank), vec![0; rank]);
            let found =
                residual::accurate(engine, Scaled::by(b.view(), &none, &none), rest.view(), w.t())?;
            rest.assign(&found.high);
            let mut both = engine.to_owned(both.t())?;
            tall::triangularize(engine, both.view_mut(), rank)?;
            for ((&j, r), lost) in cut.iter().zip(rows(&both).skip(rank)).zip(found.rounding) {
                errors[j].trailing = norm(&r[errors[j].end..]) + rounding * (norm(r) + lost);
            }
        }

        let sample = |index: usize| {
            let mut w = engine.to_owned(others.view().cut_cols(rank).0)?;
            for (j, (row, errors)) in rows_mut(&mut w).zip(&errors).enumerate() {
                for (i, x) in row.iter_mut().enumerate().filter(|_| index > 0) {
                    let error = if i < errors.end { errors.leading } else { errors.trailing };
                    *x = *x + from_f64(error * probe_entry((index * n + j) * rank + i));
                }
            }
            let (w, mut g) = (divided(w), zeros(rank, n)?);
            for (i, (g, &own)) in rows_mut(&mut g).zip(&basis).enumerate() {
                g[own] = T::one();
                for (&w, &j) in w.column(i).iter().zip(&order[rank..]) {
                    g[j] = times_power_of_two(w, shifts[own] - shifts[j]);
                }
            }
            Ok(g)
        };
        let samples = (0..=SAMPLES).map(sample).collect::<Result<_>>()?;
        Ok(Self { basis, samples, triangle, sizes, is_dependent })
    }

    /// Whether A·x has much larger terms than B·y, so that their rounding errors would spoil the fit.
    fn spoils_fit(&self, y: ArrayView1<T>, x: ArrayView1<T>) -> bool {
        let of_x: f64 = x.iter().zip(&self.sizes).map(|(x, size)| x.modulus() * size).sum();
        let of_y: f64 = y.iter().zip(&self.basis).map(|(y, &j)| y.modulus() * self.sizes[j]).sum();
        of_x.is_nan() || of_x > NOISE_MARGIN * of_y
    }
}
