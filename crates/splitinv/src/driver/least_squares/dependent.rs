//! The columns that take part in a linear dependence, by the rule for the rank that least squares has.

use factor::engine::{Orientation, tall};
use matcore::internal::worst;
use matcore::{Float, Result, precompiled};
use ndarray::ArrayView2;
use strassen::engine::{DefaultFloatMode, require_allocatable};

use super::rank::{Decomposition, Equilibrated, Rule};
use super::{convert, on_engine};
use crate::Options;
use crate::check::select;
use crate::methods::dependence::Dependence;

pub(crate) fn columns<T: Float>(options: &Options, a: ArrayView2<T>) -> Result<Vec<usize>> {
    precompiled!(OnRequest: of_any_float as fn(&Options, ArrayView2<T>) -> Result<Vec<usize>>)(
        options, a,
    )
}

fn of_any_float<T: Float>(options: &Options, a: ArrayView2<T>) -> Result<Vec<usize>> {
    let (_mode, rule) =
        (DefaultFloatMode::enter(), Rule::new::<T>(options.rank_tolerance, 0.0, a.dim())?);
    require_allocatable::<f64>(a.nrows().max(1), a.ncols())?;
    let marks = if a.is_empty() { vec![true; a.ncols()] } else { in_double!(mark(rule; a), Ok)? };
    Ok((0..a.ncols()).filter(|&j| marks[j]).collect())
}

fn mark<T: Float>(rule: Rule, a: ArrayView2<T>) -> Result<Vec<bool>> {
    let (m, n) = a.dim();
    let trans = if m < n { Orientation::Transposed } else { Orientation::Plain };
    on_engine(a, 0, |engine| {
        let scaled = Equilibrated::with_gram(engine, a, trans)?.0;
        let d = Decomposition::best(engine, rule, trans.view(a), scaled, true)?.0;
        let (rank, revealed) = (d.cod.rank, d.revealed(rule));
        if rank == 0 || rank == n {
            return Ok(vec![rank == 0; n]);
        }
        let basis = match (rank < m.min(n))
            .then(|| Dependence::of_columns(engine, revealed))
            .transpose()?
        {
            Some(g) if m >= n => return Ok(g.is_dependent),
            Some(g) => g.basis,
            None => Vec::from_iter(0..m),
        };
        // The columns of a wide matrix are the rows of the tall one. One of noise depends on no other.
        let (mut rows, peaks) =
            (select(d.scaled.a.view(), &basis)?, tall::row_peaks(engine, a.t())?);
        let largest = worst(peaks.iter().copied());
        let noise =
            rows.outer_iter_mut().zip(peaks).filter(|row| rule.is_noise(row.1, largest, 1.0));
        noise.for_each(|(mut row, _)| row.fill(T::zero()));
        Ok(Dependence::of_rows(engine, revealed, rows.view(), &d.scaled.rows)?.is_dependent)
    })
}
