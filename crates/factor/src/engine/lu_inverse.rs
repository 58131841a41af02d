//! The inverse from LU factors, in place.

use matcore::{Diagonal, Field, Result, Side, Triangle, precompiled};
use ndarray::{ArrayViewMut2, Axis};
use strassen::engine::tuning::PASS_ROWS;
use strassen::engine::{Blocks, Engine, Triangular, Update, Work, rows_mut, steps, with_scratch};
use triinv::engine::Plan;

use super::band::{Band, Kind, Panel, solve_identity};
use super::swaps::{pairs, swap_rows};
use super::tuning::ONE_PANEL_ORDER;

/// The size of the workspace that holds a panel of L.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Workspace {
    /// Half a matrix, which is fastest.
    Half = 2,
    /// An eighth of a matrix.
    Eighth = 8,
}

/// Replaces L and U, with A·P = L·U, by A⁻¹. This is `getri` for Crout's form with column pivoting.
pub fn invert<T: Field>(
    engine: &Engine<T>,
    plan: &Plan,
    workspace: Workspace,
    mut a: ArrayViewMut2<T>,
    swaps: &[usize],
) -> Result {
    let n = a.nrows();
    let width =
        if n <= ONE_PANEL_ORDER { n } else { n.div_ceil(workspace as usize).next_multiple_of(16) };
    // S = U⁻¹ (trtri)
    plan.invert(engine, a.view_mut(), Triangle::Upper, Diagonal::Unit)?;
    // X·L = S
    precompiled!(divide_by_lower as fn(&Engine<T>, ArrayViewMut2<T>, usize) -> Result)(
        engine,
        a.view_mut(),
        width,
    )?;
    // A⁻¹ = P·X (laswp)
    swap_rows(engine, a, pairs(swaps).rev());
    Ok(())
}

/// Replaces the factors of a band matrix by A⁻¹. Each row is the solution of x·A = eᵀ for its row e of the
/// identity, so that X·A − I is small, as after `getri`.
pub fn invert_band<T: Field>(
    engine: &Engine<T>,
    a: ArrayViewMut2<T>,
    panels: &[Panel],
    swaps: &[usize],
) -> Result {
    let band = Band::copy(engine, a.view(), panels)?;
    let steps = band.transposed_steps(Kind::Lu(swaps));
    solve_identity(engine, a, &|mut b| {
        steps.iter().for_each(|step| step.forward(engine, b.view_mut()));
        steps.iter().rev().for_each(|step| step.backward(engine, b.view_mut()));
    });
    Ok(())
}

/// Replaces L and S, which share `a`, by S·L⁻¹. Solving, rather than multiplying by L⁻¹, makes each
/// row of the result a backward stable solution.
///
/// It goes by panels of `width` columns from the right. Each panel of L first moves to a workspace.
fn divide_by_lower<T: Field>(engine: &Engine<T>, mut a: ArrayViewMut2<T>, width: usize) -> Result {
    with_scratch((a.nrows(), width.max(1)), &mut |l_panel| {
        divide_by_panels(engine, a.view_mut(), l_panel)
    })
}

fn divide_by_panels<T: Field>(
    engine: &Engine<T>,
    mut a: ArrayViewMut2<T>,
    mut l_panel: ArrayViewMut2<T>,
) {
    let (n, width) = l_panel.dim();
    for j in steps(n, width).rev() {
        let (left, done) = a.view_mut().cut_cols(j.end);
        let (mut x_j, mut l) =
            (left.cut_cols(j.start).1, l_panel.view_mut().block(0..n - j.start, 0..j.len()));
        let bands =
            x_j.view_mut().cut_rows(j.start).1.into_axis_chunks_iter_mut(Axis(0), PASS_ROWS);
        let bands = bands.zip(l.axis_chunks_iter_mut(Axis(0), PASS_ROWS)).enumerate();
        engine.for_each(Work::of_pass((n - j.start, j.len())), bands, |(band, (mut s, mut l))| {
            for (i, (s, l)) in (band * PASS_ROWS..).zip(rows_mut(&mut s).zip(rows_mut(&mut l))) {
                let lower = s.len().min(i + 1);
                l[..lower].copy_from_slice(&s[..lower]);
                s[..lower].fill(T::zero());
                if let Some(diagonal) = s.get_mut(i) {
                    *diagonal = T::one();
                }
            }
        });
        // X_j = (S_j − X[.., after j]·L[after j, j])·L_jj⁻¹ (gemm, trsm)
        let (l_jj, l_below) = l.view().cut_rows(j.len());
        engine.product(x_j.view_mut(), Update::Subtract, done.view(), l_below);
        engine.solve(Side::Right, Triangular::lower(l_jj), x_j);
    }
}
