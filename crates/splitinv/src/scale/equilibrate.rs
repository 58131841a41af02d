//! Equilibration: the first scaling of a matrix, from its largest entries.

use matcore::internal::{
    Scaling, exponent, is_moderate, larger, larger_part, largest_by, parts, power_of_two,
    require_finite,
};
use matcore::{Float, One, Real, Result, Zero};
use ndarray::ArrayView2;
use strassen::engine::{Engine, rows, vectorized};

use super::{Row, Scaled, Target, sweep};
use crate::Method;
use crate::pattern::{Pattern, Sparsity};

/// Copies `a` to `work`, unless it is there already, and finds the scaling of [`Scaling::equilibrated`].
pub(crate) fn copy_and_equilibrate<T: Float>(
    engine: &Engine<T>,
    a: Option<ArrayView2<T>>,
    mut work: Target<T>,
) -> Result<Scaling> {
    let (rows, largest) =
        sweep(engine, a, work.reborrow(), larger, |_, work, shifts: &mut [i32], largest| {
            vectorized(
                #[inline(always)]
                || {
                    for (row, shift) in rows(&work).zip(shifts) {
                        *shift = -exponent(largest_by(parts(row), Real::magnitude)).unwrap_or(0);
                        let factor = if is_moderate::<T>(*shift) {
                            T::Real::from_f64(power_of_two(*shift))
                        } else {
                            T::Real::one()
                        };
                        // The sum keeps the compiler from a masked store, which is slow.
                        largest.iter_mut().zip(row).for_each(|(largest, &x)| {
                            *largest = larger(*largest, larger_part(x) * factor) + T::Real::zero();
                        });
                    }
                },
            );
        })?;
    let columns: Vec<_> = largest.into_iter().map(exponent).collect();
    let scaling = Scaling::equilibrated(rows, &columns);
    if scaling.is_moderate::<T>() && !columns.contains(&None) {
        return Ok(scaling);
    }
    let a = match (&a, &work) {
        (Some(a), _) => a.view(),
        (None, Target::Full(work)) => work.view(),
        (None, Target::Single(_)) => unreachable!("a rounded matrix is not an input"),
    };
    require_finite("a", a).map(|()| Scaling::equilibrating(a))
}

/// The scaling of [`copy_and_equilibrate`] for a sparse matrix, from the entries in its `pattern`.
pub(crate) fn of_sparse<T: Float>(a: ArrayView2<T>, pattern: &Pattern) -> Scaling {
    let (mut rows, mut largest, mut exponents) = (Vec::new(), vec![None; a.ncols()], Vec::new());
    for (i, row) in a.outer_iter().enumerate() {
        exponents.clear();
        exponents.extend(pattern.columns(i).filter_map(|j| Some((j, exponent(row[j])?))));
        let shift = -exponents.iter().map(|&(_, e)| e).max().unwrap_or(0);
        exponents.iter().for_each(|&(j, e)| largest[j] = largest[j].max(Some(e + shift)));
        rows.push(shift);
    }
    Scaling::equilibrated(rows, &largest)
}

/// Brings the largest entry of `row` into [1, 2), and gives the exponent, if that is moderate.
#[inline(always)]
pub(crate) fn equilibrate_row<T: Float>(row: &mut [T]) -> Option<i32> {
    let shift =
        -exponent(largest_by(parts(row), Real::magnitude)).filter(|&e| is_moderate::<T>(e))?;
    let factor = T::Real::from_f64(power_of_two(shift));
    row.iter_mut().for_each(|x| *x = x.times(factor));
    Some(shift)
}

/// The symmetric scaling that a Hermitian method needs, or `None` for any other method.
pub(crate) fn symmetric_for<T: Float>(
    engine: &Engine<T>,
    method: Method,
    a: ArrayView2<T>,
    sparsity: Option<&Sparsity>,
) -> Result<Option<Scaling>> {
    match method {
        Method::Cholesky => Ok(Some(Scaling::of_diagonal(a))),
        Method::Ldl => ruiz(engine, a, sparsity).map(Some),
        _ => Ok(None),
    }
}

/// The symmetric scaling that brings the largest entry in each row of a Hermitian matrix near 1 (Ruiz, 2001),
/// in the role of heequb. Each pass halves the exponents that are left, and most matrices take one or two.
fn ruiz<T: Float>(
    engine: &Engine<T>,
    a: ArrayView2<T>,
    sparsity: Option<&Sparsity>,
) -> Result<Scaling> {
    let mut rows = vec![0; a.nrows()];
    for _ in 0..16 {
        let exponents =
            row_exponents(engine, Scaled::by(a.view(), &rows, &rows).with_sparsity(sparsity))?;
        rows.iter_mut().zip(&exponents).for_each(|(row, e)| *row -= e.unwrap_or(0).div_euclid(2));
        let known = || exponents.iter().flatten();
        if known().max().zip(known().min()).is_none_or(|(top, least)| top - least <= 2) {
            break;
        }
    }
    Ok(Scaling { cols: rows.clone(), rows })
}

/// The exponent of the largest entry in each row.
pub(crate) fn row_exponents<T: Float>(
    engine: &Engine<T>,
    a: Scaled<T>,
) -> Result<Vec<Option<i32>>> {
    let largest = |_, _, row: Row<T>| {
        vectorized(
            #[inline(always)]
            || exponent(largest_by(parts(row.entries), Real::magnitude)),
        )
    };
    Ok(a.map_rows(engine, 1, largest)?.into_iter().collect())
}
