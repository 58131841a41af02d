//! BRSI in its stable form, with the lower split: a recursive pivoted LU, a triangular inverse and a solve.

use factor::engine::lu_inverse;
use matcore::{Error, Field, Permutation};
use ndarray::ArrayViewMut2;
use strassen::engine::{Engine, Triangular};

use super::{Keep, Recipe, SplitFactors};

pub(super) fn invert<T: Field>(
    engine: &Engine<T>,
    recipe: &Recipe,
    keep: Keep,
    mut a: ArrayViewMut2<T>,
) -> Result<Option<SplitFactors<T>>, Error> {
    let n = a.nrows();
    let mut swaps = vec![0; n];
    // A·P = L·U
    recipe
        .crout(n)
        .factor(engine, a.view_mut(), &mut swaps)
        .map_err(|pivot| recipe.zero_pivot(pivot))?;
    let factors = match keep {
        Keep::Inverse => None,
        Keep::Factors => Some(SplitFactors {
            left: engine.to_full(Triangular::lower(a.view()))?,
            right: engine.to_full(Triangular::unit_upper(a.view()))?,
            permutation: Permutation::from_swaps(n, &swaps),
        }),
    };
    // S = U⁻¹, X·L = S, A⁻¹ = P·X
    lu_inverse::invert(engine, &recipe.plan, recipe.workspace, a, &swaps)?;
    Ok(factors)
}
