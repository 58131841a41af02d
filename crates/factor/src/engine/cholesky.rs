//! Recursive Cholesky factorization A = Rᴴ·R, and the inverse A⁻¹ = S·Sᴴ from S = R⁻¹.
//!
//! The lower triangle holds the adjoint of the upper one wherever a step needs it, so that every
//! product reads plain rows and none needs a conjugated operand.

use matcore::internal::square;
use matcore::{Diagonal, Error, Float, One, Real, Result, Ring, Side, Triangle, Zero};
use ndarray::ArrayViewMut2;
use strassen::engine::tuning::PASS_ROWS;
use strassen::engine::{Blocks, Engine, Sign, Triangular, Update, Work, middle, steps};
use triinv::engine::{INVERSE_LEAF, Plan};

use super::band::Panel;
use super::blocks::Block;
use super::{cholesky_band, copy_adjoint};

/// Replaces the upper triangle of a Hermitian matrix by R (`potrf`), and the lower one by Rᴴ.
pub(crate) fn factor<T: Float>(engine: &Engine<T>, a: ArrayViewMut2<T>) -> Result {
    matcore::precompiled!(factor_from as fn(&Engine<T>, ArrayViewMut2<T>, usize) -> Result)(
        engine, a, 0,
    )
}

fn factor_from<T: Float>(engine: &Engine<T>, mut a: ArrayViewMut2<T>, first: usize) -> Result {
    let n = a.nrows();
    if n <= INVERSE_LEAF {
        for i in 0..n {
            let pivot = (0..i).fold(a[[i, i]].real(), |d, p| d - square(a[[p, i]]));
            if pivot <= T::Real::zero() || !pivot.finite() {
                return Err(Error::NotPositiveDefinite { index: first + i });
            }
            a[[i, i]] = T::from_parts(pivot.root(), T::Real::zero());
            let reciprocal = T::Real::one() / pivot.root();
            for j in i + 1..n {
                a[[i, j]] =
                    (0..i).fold(a[[i, j]], |x, p| x - a[[i, p]] * a[[p, j]]).times(reciprocal);
                a[[j, i]] = a[[i, j]].conjugate();
            }
        }
        return Ok(());
    }
    let k = middle::<T>(n);
    eliminate(engine, a.view_mut(), k, first)?;
    factor_from(engine, a.block(k..n, k..n), first + k)
}

/// Factors the first `k` rows, and leaves the upper triangle of their Schur complement below them.
fn eliminate<T: Float>(engine: &Engine<T>, a: ArrayViewMut2<T>, k: usize, first: usize) -> Result {
    let [mut a11, mut a12, mut a21, a22] = a.quarters(k, k);
    // A11 = R11ᴴ·R11 (potrf)
    factor_from(engine, a11.view_mut(), first)?;
    // R12 = R11⁻ᴴ·A12 (trsm)
    engine.solve(Side::Left, Triangular::lower(a11.view()), a12.view_mut());
    copy_adjoint(engine, a21.view_mut(), a12.view());
    // A22 ← A22 − R12ᴴ·R12 (herk)
    engine.gemmt_upper(a22, Update::Subtract, a21.view(), a12.view());
    Ok(())
}

/// [`factor`] within the envelope of `panels` (`pbtrf`), which are trimmed to the factors.
fn factor_band<T: Float>(
    engine: &Engine<T>,
    mut a: ArrayViewMut2<T>,
    panels: &mut [Panel],
) -> Result {
    for Panel { range, right, bottom } in panels {
        *bottom = *right;
        let window = a.view_mut().block(range.start..*right, range.start..*right);
        eliminate(engine, window, range.len(), range.start)?;
    }
    Ok(())
}

/// Factors each block of a block diagonal matrix. The panels of a band are trimmed to its factors.
pub fn factor_blocks<T: Float>(
    engine: &Engine<T>,
    mut a: ArrayViewMut2<T>,
    blocks: &mut [Block],
) -> Result {
    for block in blocks {
        let mut panels = block.panels.clone();
        block.run(engine, a.view_mut(), |a| match block.is_band() {
            true => factor_band(engine, a, &mut panels),
            false => factor(engine, a),
        })?;
        block.panels = panels;
    }
    Ok(())
}

/// Replaces the factors from [`factor_blocks`] by A⁻¹.
pub fn invert_blocks<T: Float>(
    engine: &Engine<T>,
    plan: &Plan,
    mut a: ArrayViewMut2<T>,
    blocks: &[Block],
) -> Result {
    blocks.iter().try_for_each(|block| {
        block.run(engine, a.view_mut(), |a| match block.is_band() {
            true => cholesky_band::invert(engine, a, &block.panels),
            false => invert(engine, plan, a),
        })
    })
}

/// Replaces R and Rᴴ by A⁻¹ (`potri`), which is exactly Hermitian and fills both triangles.
pub(super) fn invert<T: Float>(engine: &Engine<T>, plan: &Plan, mut a: ArrayViewMut2<T>) -> Result {
    // Sᴴ = R⁻ᴴ (trtri). Inverting Rᴴ makes Sᴴ·Rᴴ − I small, and S·Sᴴ·A − I = S·(Sᴴ·Rᴴ − I)·R.
    plan.invert(engine, a.view_mut(), Triangle::Lower, Diagonal::NonUnit)?;
    multiply_out(engine, a);
    Ok(())
}

/// Replaces Sᴴ, in the lower triangle, by all of S·Sᴴ (`lauum`).
pub(super) fn multiply_out<T: Float>(engine: &Engine<T>, mut a: ArrayViewMut2<T>) {
    mirror(engine, a.view_mut().reversed_axes());
    upper_of_product(engine, a.view_mut(), Diagonal::NonUnit);
    mirror(engine, a);
}

/// The upper triangle of S·Sᴴ (`lauum`), or of any product of an upper and a lower triangular matrix that
/// share `a`. `diagonal` describes the lower one.
pub(super) fn upper_of_product<T: Float>(
    engine: &Engine<T>,
    mut a: ArrayViewMut2<T>,
    diagonal: Diagonal,
) {
    let n = a.nrows();
    if n <= INVERSE_LEAF {
        for i in 0..n {
            for j in i..n {
                let first =
                    a[[i, j]] * if diagonal == Diagonal::Unit { T::one() } else { a[[j, j]] };
                a[[i, j]] = (j + 1..n).fold(first, |sum, p| sum + a[[i, p]] * a[[p, j]]);
            }
        }
        return;
    }
    let k = middle::<T>(n);
    let [mut a11, mut a12, a21, a22] = a.quarters(k, k);
    // X11 = S11·S11ᴴ + S12·S12ᴴ (lauum, herk)
    upper_of_product(engine, a11.view_mut(), diagonal);
    engine.gemmt_upper(a11, Update::Add, a12.view(), a21.view());
    // X12 = S12·S22ᴴ (trmm)
    let s22_adjoint = Triangular::new(a22.view(), Triangle::Lower, diagonal);
    engine.multiply(Side::Right, Sign::Plus, s22_adjoint, a12.view_mut());
    // X22 = S22·S22ᴴ (lauum)
    upper_of_product(engine, a22, diagonal);
}

/// Makes `a` Hermitian from its upper triangle.
pub fn mirror<T: Float>(engine: &Engine<T>, mut a: ArrayViewMut2<T>) {
    let n = a.nrows();
    if n <= INVERSE_LEAF {
        for i in 0..n {
            a[[i, i]] = T::from_parts(a[[i, i]].real(), T::Real::zero());
            (0..i).for_each(|j| a[[i, j]] = a[[j, i]].conjugate());
        }
        return;
    }
    let k = middle::<T>(n);
    let [a11, a12, a21, a22] = a.quarters(k, k);
    copy_adjoint(engine, a21, a12.view());
    engine.join(Work::of_pass((k, k)), || mirror(engine, a11), || mirror(engine, a22));
}

/// A ← (A + Aᴴ)/2, which is exactly Hermitian.
pub fn average_with_adjoint<T: Float>(engine: &Engine<T>, mut a: ArrayViewMut2<T>) {
    average_upper(engine, a.view_mut());
    mirror(engine, a);
}

fn average_upper<T: Float>(engine: &Engine<T>, a: ArrayViewMut2<T>) {
    let (n, half) = (a.nrows(), T::Real::from_f64(0.5));
    if n <= 1 {
        return;
    }
    let k = middle::<T>(n);
    let [a11, a12, a21, a22] = a.quarters(k, k);
    engine.for_bands_mut(a12, |rows, mut band| {
        for cols in steps(n - k, PASS_ROWS) {
            let (mut tile, image) = (
                band.view_mut().block(0..rows.len(), cols.clone()),
                a21.view().block(cols, rows.clone()),
            );
            tile.zip_mut_with(&image.t(), |x, y| *x = (*x + y.conjugate()).times(half));
        }
    });
    engine.join(
        Work::of_pass((k, k)),
        || average_upper(engine, a11),
        || average_upper(engine, a22),
    );
}
