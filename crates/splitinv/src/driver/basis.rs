//! Least squares of any rank, where the columns differ widely in size.
//!
//! The rank is that of the matrix with equilibrated columns, but the solution must be shortest in the
//! caller's units, and no one orthogonal decomposition serves both. So r linearly independent columns are chosen
//! as a basis B, and the others are N = B·W. With y for the least-squares solution of B·y = b, the solution is
//! the minimum-norm x with x_B + W·x_N = y. Both problems have full rank, and are solved with their own checks.

use matcore::internal::{
    column_exponents, dot, largest, subtract_multiple, times_power_of_two, worst,
};
use matcore::{Error, Float, Real, Result};
use ndarray::{Array2, ArrayView1, ArrayView2};
use strassen::engine::{Blocks, rows_mut, zeros};

use super::dependence::Dependence;
use super::{Reported, least_squares};
use crate::check::limits::{BASIS_THRESHOLD, ERROR_LIMIT};
use crate::check::{Detail, Refinement, length, select};
use crate::{Acceptance, Options, Report};

/// The columns of a matrix that are not negligible.
pub(super) struct KeptColumns {
    indices: Vec<usize>,
    /// The binary logarithm of the 2-norm of each.
    log_norms: Vec<f64>,
}

impl KeptColumns {
    /// Keeps the columns of a finite `a` whose norm is above `tolerance` times the largest.
    pub(super) fn of<T: Float>(a: ArrayView2<T>, tolerance: f64) -> Self {
        let log_norm = |column: ArrayView1<T>, e: i32| {
            length(&column.mapv(|x| times_power_of_two(x, -e))).log2() + f64::from(e)
        };
        let exponents = column_exponents(a, &vec![0; a.nrows()]).into_iter().enumerate();
        let all: Vec<_> =
            exponents.filter_map(|(j, e)| Some((j, log_norm(a.column(j), e?)))).collect();
        let least = all.iter().map(|column| column.1).fold(f64::MIN, f64::max) + tolerance.log2();
        let (indices, log_norms) = all.into_iter().filter(|column| column.1 > least).unzip();
        Self { indices, log_norms }
    }

    /// The binary logarithm of the largest norm over the least.
    pub(super) fn spread(&self) -> f64 {
        let norms = || self.log_norms.iter().copied();
        (norms().fold(f64::MIN, f64::max) - norms().fold(f64::MAX, f64::min)).max(0.0)
    }

    /// These columns of `a` as rows, each scaled by a power of two to a norm near 1.
    pub(super) fn equilibrated<T: Float>(&self, a: ArrayView2<T>) -> Result<Array2<T>> {
        let mut lines = zeros(self.indices.len(), a.nrows())?;
        for ((mut to, &j), log_norm) in
            lines.outer_iter_mut().zip(&self.indices).zip(&self.log_norms)
        {
            let shift = -log_norm.round() as i32;
            to.zip_mut_with(&a.column(j), |to, &x| *to = times_power_of_two(x, shift));
        }
        Ok(lines)
    }

    /// The indices of the basis, followed by those of the other columns. This is Gram-Schmidt with threshold
    /// pivoting: of the columns that stand well clear of the basis so far, it takes the one that is longest in
    /// the caller's units. That keeps both the condition number of B and the entries of W small.
    fn basis_first<T: Float>(&self, a: ArrayView2<T>, rank: usize) -> Result<Vec<usize>> {
        if rank == self.indices.len() {
            return Ok(self.indices.clone());
        }
        let mut lines = self.equilibrated(a)?;
        let mut rest: Vec<_> =
            rows_mut(&mut lines).zip(&self.indices).zip(&self.log_norms).collect();
        let mut order = Vec::new();
        for _ in 0..rank {
            let lengths: Vec<f64> = rest.iter().map(|((v, _), _)| length(&**v)).collect();
            let least = BASIS_THRESHOLD * worst(lengths.iter().copied());
            let key = |k: usize| (lengths[k] >= least, lengths[k].log2() + rest[k].1.round());
            let best = (0..rest.len()).fold(0, |best, k| if key(k) > key(best) { k } else { best });
            let ((q, &j), _) = rest.remove(best);
            let scale = T::Real::from_f64(1.0 / lengths[best]);
            q.iter_mut().for_each(|q| *q = q.times(scale));
            let adjoint: Vec<T> = q.iter().map(|q| q.conjugate()).collect();
            for ((v, _), _) in &mut rest {
                subtract_multiple(v, dot(&adjoint, v), q);
            }
            order.push(j);
        }
        order.extend(rest.iter().map(|&((_, &j), _)| j));
        Ok(order)
    }
}

/// The minimum-norm solution in the `kept` columns of `a`, which have this `rank`. The others get zeros.
pub(super) fn solve<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
    kept: &KeptColumns,
    rank: usize,
) -> Reported<Array2<T>> {
    let (order, nrhs) = (kept.basis_first(a, rank)?, b.ncols());
    let columns = select(a, &order)?;
    let (basis, others) = columns.view().cut_cols(rank);
    let (found, report) = if others.is_empty() || nrhs == 0 {
        least_squares::solve(options, Detail::Report, Refinement::AsNeeded, basis, b)?
    } else {
        minimum_norm(options, basis, others, b)?
    };
    let mut x = zeros(a.ncols(), nrhs)?;
    found.outer_iter().zip(order).for_each(|(from, j)| x.row_mut(j).assign(&from));
    Ok((x, report))
}

/// x_B above x_N, for the `basis` B and the `others` N.
fn minimum_norm<T: Float>(
    options: &Options,
    basis: ArrayView2<T>,
    others: ArrayView2<T>,
    b: ArrayView2<T>,
) -> Reported<Array2<T>> {
    let (dependence, rank) = (Dependence::of(options, basis, others)?, basis.ncols());
    let (y, first) = least_squares::solve(options, Detail::Report, Refinement::Full, basis, b)?;
    // [I W]·x = y
    let (w, mut constraints) = (&dependence.w, zeros(rank, rank + others.ncols())?);
    constraints.diag_mut().fill(T::one());
    constraints.view_mut().cut_cols(rank).1.assign(w);
    let (mut x, second) = least_squares::solve(
        options,
        Detail::Report,
        Refinement::Full,
        constraints.view(),
        y.view(),
    )?;
    // x_B = y − W·x_N once more, so that the fit is right in the small entries of x too.
    let (mut x_basis, x_others) = x.view_mut().cut_rows(rank);
    for ((i, k), x) in x_basis.indexed_iter_mut() {
        *x = w.row(i).iter().zip(x_others.column(k)).fold(y[[i, k]], |sum, (&w, &x)| sum - w * x);
    }
    let of_column = |k: usize| {
        let (x, misses) = (x.column(k), dependence.residuals.iter());
        let of_data = first.relative_error * largest(y.column(k)) + dependence.error * length(x);
        // N − B·W is not quite zero, and x_N multiplies it.
        let miss: f64 = misses.zip(x.iter().skip(rank)).map(|(miss, x)| miss * x.modulus()).sum();
        if largest(x) == 0.0 { 0.0 } else { of_data / largest(x) + miss / length(b.column(k)) }
    };
    let w_norm = worst(w.outer_iter().map(length));
    let relative_error =
        worst((0..b.ncols()).map(of_column)) + second.relative_error * (1.0 + w_norm);
    if options.acceptance == Acceptance::Trusted && relative_error > ERROR_LIMIT {
        return Err(Error::ill_conditioned::<T>(first.scaled_condition));
    }
    Ok((x, Report { relative_error, refined: first.refined || second.refined, ..first }))
}
