//! The inverse of a positive definite band matrix, from its Cholesky factor R.
//!
//! The inverse is dense, so the product S·Sᴴ of `potri` takes n³/3 operations however narrow the band is. The
//! recurrence of Takahashi, Fagan and Chen (1973) takes n² times the bandwidth. But it makes each block row of the
//! inverse from the later ones, whose rounding errors it can magnify in the residual. So it is used only where a probe
//! shows that it will not.

use matcore::internal::{larger, larger_part, probe};
use matcore::{Float, One, Result, Side};
use ndarray::{ArrayView2, ArrayViewMut2, Axis, aview_mut1, aview1};
use strassen::engine::{Blocks, Engine, Padded, Triangular, Update};
use triinv::engine::Plan;

use super::band::{Band, Kind, Panel, flush_subnormals, solve_identity};
use super::blocks::Block;
use super::cholesky::{self, mirror, multiply_out};
use super::tuning::RECURRENCE_GROWTH;
use super::{Orientation, copy_adjoint};

/// Replaces R and Rᴴ by A⁻¹, which is exactly Hermitian and fills both triangles.
pub(super) fn invert<T: Float>(
    engine: &Engine<T>,
    mut a: ArrayViewMut2<T>,
    panels: &[Panel],
) -> Result {
    if is_recurrence_stable(engine, a.view(), panels) {
        return by_recurrence(engine, a, panels);
    }
    // Sᴴ·Rᴴ = I (trsm), and A⁻¹ = S·Sᴴ (lauum)
    let band = Band::copy(engine, a.view(), panels)?;
    let steps = band.transposed_steps(Kind::Cholesky);
    solve_identity(engine, a.view_mut(), &|mut b| {
        steps.iter().rev().for_each(|step| step.backward(engine, b.view_mut()));
    });
    multiply_out(engine, a);
    Ok(())
}

/// Whether the recurrence keeps the residual about as small as `potri` does.
///
/// With W = R11⁻¹·R12, the residual of a panel's rows is their own rounding error less W times the residual of the rows
/// below. That rounding error is itself proportional to W. This runs the recurrence on errors of random sign.
fn is_recurrence_stable<T: Float>(engine: &Engine<T>, a: ArrayView2<T>, panels: &[Panel]) -> bool {
    let signs = probe::<T>(0, a.nrows());
    let mut residuals = vec![T::zero(); a.nrows()];
    for Panel { range, right, .. } in panels.iter().rev() {
        let (r11, r12) = a.block(range.clone(), range.start..*right).cut_cols(range.len());
        let minus_w_times = |vector: &[T]| {
            let mut image = vec![T::zero(); range.len()];
            let mut column = aview_mut1(&mut image).insert_axis(Axis(1));
            let window = aview1(&vector[range.end..*right]).insert_axis(Axis(1));
            engine.product(column.view_mut(), Update::Subtract, r12, window);
            engine.solve(Side::Left, Triangular::upper(r11), column);
            image
        };
        let (inherited, sizes) = (minus_w_times(&residuals), minus_w_times(&signs));
        for ((i, inherited), size) in range.clone().zip(inherited).zip(sizes) {
            residuals[i] = inherited + signs[i].times(larger(larger_part(size), T::Real::one()));
        }
    }
    let limit = RECURRENCE_GROWTH * (panels.len() as f64).sqrt();
    residuals.iter().all(|&z| larger_part(z).into() <= limit)
}

/// Solves R·X = R⁻ᴴ for the upper triangle of X, from the last panel up.
fn by_recurrence<T: Float>(
    engine: &Engine<T>,
    mut a: ArrayViewMut2<T>,
    panels: &[Panel],
) -> Result {
    for Panel { range, right, .. } in panels.iter().rev() {
        let (k, width) = (range.len(), right - range.end);
        let [.., trailing] = a.view_mut().quarters(range.start, range.start);
        let [mut x11, mut x12, x21, x22] = trailing.quarters(k, k);
        // W = R11⁻¹·R12 (trsm)
        let mut w = engine.to_owned(x12.view().cut_cols(width).0)?;
        engine.solve(Side::Left, Triangular::upper(x11.view()), w.view_mut());
        // X12 = −W·X22 (gemm). Only the rows of X22 inside the band count, and those are known in both triangles.
        x12.view_mut().cut_cols(width).0.fill(T::zero());
        engine.product(x12.view_mut(), Update::Subtract, w.view(), x22.view().cut_rows(width).0);
        flush_subnormals(x12.view_mut());
        let mut x21 = x21.cut_rows(width).0;
        copy_adjoint(engine, x21.view_mut(), x12.view().cut_cols(width).0);
        // X11 = (R11ᴴ·R11)⁻¹ − W·X21 (potri, gemmt)
        cholesky::invert(engine, &Plan::default(), x11.view_mut())?;
        engine.gemmt_upper(x11.view_mut(), Update::Subtract, w.view(), x21.view());
        mirror(engine, x11);
    }
    mirror(engine, a);
    Ok(())
}

/// S = R⁻¹ for the factors of these `blocks` in `a`. Each row is a forward substitution.
pub(crate) fn inverse_factor<T: Float>(
    engine: &Engine<T>,
    a: ArrayView2<T>,
    blocks: &[Block],
) -> Result<Padded<T>> {
    let mut s = Padded::zeros(a.nrows(), a.ncols())?;
    for block in blocks {
        let steps = || block.steps(a, Kind::Cholesky, Orientation::Transposed);
        block.run(engine, s.view_mut(), |s| {
            solve_identity(engine, s, &|mut b| {
                steps().for_each(|step| step.forward(engine, b.view_mut()))
            });
            Ok(())
        })?;
    }
    Ok(s)
}
