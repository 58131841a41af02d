//! BRSI in its stable form, and the choice of form and split. RSI is the same code with one block for each row.

use factor::engine::lu_inverse;
use matcore::{Field, Permutation, Result, Ring, Triangle};
use ndarray::{Array2, ArrayViewMut2};
use strassen::engine::{Engine, Triangular, reversed, rows_mut};

use super::{Algorithm, Keep, SplitFactors, brsi_printed};
use crate::Form;

/// Each form is written for one split. The other split is that one with the rows and columns reversed.
pub(super) fn invert<T: Field>(
    engine: &Engine<T>,
    algorithm: &Algorithm,
    mut a: ArrayViewMut2<T>,
) -> Result<Option<SplitFactors<T>>> {
    let run = if algorithm.form == Form::Printed { brsi_printed::invert } else { stable };
    let native = if algorithm.form == Form::Printed { Triangle::Upper } else { Triangle::Lower };
    if algorithm.options.split == native {
        return run(engine, algorithm, algorithm.keep, a);
    }
    reverse(a.view_mut());
    let factors = run(engine, algorithm, algorithm.keep, a.view_mut())?;
    reverse(a);
    let Some(SplitFactors { left, right, permutation }) = factors else { return Ok(None) };
    let back = |m: Array2<T>| engine.to_owned(reversed(m.view()));
    let permutation = permutation.reversed();
    Ok(Some(SplitFactors { left: back(left)?, right: back(right)?, permutation }))
}

/// The stable form with the lower split: a recursive pivoted LU, a triangular inverse and a solve.
fn stable<T: Field>(
    engine: &Engine<T>,
    algorithm: &Algorithm,
    keep: Keep,
    mut a: ArrayViewMut2<T>,
) -> Result<Option<SplitFactors<T>>> {
    let n = a.nrows();
    let mut swaps = vec![0; n];
    // A·P = L·U (getrf).
    algorithm
        .crout(n)
        .factor(engine, a.view_mut(), &mut swaps)
        .map_err(|pivot| pivot.error(algorithm.pivoting))?;
    let factors = match keep {
        Keep::Inverse => None,
        Keep::Factors => Some(SplitFactors {
            left: engine.to_full(Triangular::lower(a.view()))?,
            right: engine.to_full(Triangular::unit_upper(a.view()))?,
            permutation: Permutation::from_swaps(n, &swaps),
        }),
    };
    // S = U⁻¹ (trtri), X·L = S (trsm), and A⁻¹ = P·X, as in getri.
    lu_inverse::invert(engine, &algorithm.plan, algorithm.workspace, a, &swaps)?;
    Ok(factors)
}

/// Reverses the order of the rows and of the columns.
fn reverse<T: Ring>(mut a: ArrayViewMut2<T>) {
    let mut rows: Vec<&mut [T]> = rows_mut(&mut a).collect();
    rows.iter_mut().for_each(|row| row.reverse());
    let half = rows.len() / 2;
    let (top, bottom) = rows.split_at_mut(half);
    top.iter_mut()
        .zip(bottom.iter_mut().rev())
        .for_each(|(upper, lower)| upper.swap_with_slice(lower));
}
