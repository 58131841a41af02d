//! The way of a matrix to its inverse: scale, invert, judge, and undo the scaling.

use factor::engine::lu_inverse::Workspace;
use matcore::internal::Scaling;
use matcore::{Error, Field, Float};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::Engine;

use crate::check::{
    Accepted, Attempt, Detail, Equilibrated, ExplicitInverse, Failure, Origin, Rules, Task, explain,
};
use crate::methods::{Keep, Recipe, SplitFactors};
use crate::scale::{Scaled, Scaler};
use crate::structure::Found;
use crate::{Method, Options, Report};

/// What an inversion yields beside the inverse.
pub(super) struct Byproducts<T> {
    pub scaling: Scaling,
    /// Of the scaled matrix.
    pub factors: Option<SplitFactors<T>>,
}

/// Writes the inverse of `a`, which is not empty, to `x`, which has contiguous rows.
pub(super) fn checked<T: Float>(
    options: &Options,
    detail: Detail,
    found: Found,
    keep: Keep,
    a: ArrayView2<T>,
    mut x: ArrayViewMut2<T>,
) -> Result<(Byproducts<T>, Report), Error> {
    Task::new(options, detail, found, a)
        .run(|engine, this| attempt(engine, options, this, keep, Some(a), x.view_mut()))
}

/// One attempt. Without `a`, the matrix is in `x` and will be lost.
pub(super) fn attempt<T: Float>(
    engine: &Engine<T>,
    options: &Options,
    Attempt { found, scaling, rules, .. }: &Attempt,
    keep: Keep,
    a: Option<ArrayView2<T>>,
    mut x: ArrayViewMut2<T>,
) -> Result<(Byproducts<T>, Accepted), Failure> {
    let recipe = recipe(options, found.method, keep, a)?;
    // Â = R·A·C
    let equilibrated =
        Equilibrated::scale_into(engine, a, x.view_mut(), found.method, scaling.clone())?;
    // X = Â⁻¹
    let factors = match found.form() {
        Some(form) => recipe.run_on_blocks(engine, form, x.view_mut()).map(|()| None),
        None => recipe.run_on_floats(engine, x.view_mut()),
    };
    let factors = factors.map_err(|error| explain(error, x.view()))?;
    let accepted = conclude(engine, *rules, &equilibrated, a, x, Origin::of(options, found))?;
    Ok((Byproducts { scaling: equilibrated.scaling, factors }, accepted))
}

/// Judges `x`, the inverse of Â, and turns it into that of A.
pub(super) fn conclude<T: Float>(
    engine: &Engine<T>,
    rules: Rules,
    equilibrated: &Equilibrated<T>,
    a: Option<ArrayView2<T>>,
    mut x: ArrayViewMut2<T>,
    origin: Origin,
) -> Result<Accepted, Failure> {
    let (scaling, mut inverse) =
        (&equilibrated.scaling, ExplicitInverse::new(engine, equilibrated, x.view_mut(), origin)?);
    let accepted = inverse.check(engine, rules, a.map(|a| Scaled::new(a, scaling)))?;
    let error = accepted.error + inverse.underflow();
    // A⁻¹ = C·X·R
    Scaler::new(&scaling.cols, &scaling.rows).scale(engine, x)?;
    Ok(Accepted { error, ..accepted })
}

/// Inverts `a`, or `x` in place, with no scaling and no verdict.
pub(super) fn unchecked<T: Field>(
    options: &Options,
    keep: Keep,
    a: Option<ArrayView2<T>>,
    mut x: ArrayViewMut2<T>,
) -> Result<Option<SplitFactors<T>>, Error> {
    Engine::run(options.strassen, x.nrows(), |engine| {
        if let Some(a) = a {
            engine.copy(x.view_mut(), a);
        }
        let recipe = recipe(options, options.first_method(x.view())?, keep, a)?;
        if T::IS_FLOAT {
            return recipe.run(engine, x);
        }
        engine.require_finite("a", x.view())?;
        let factors = recipe.run(engine, x.view_mut())?;
        engine.require_no_overflow(x.view()).map(|()| factors)
    })
}

/// A caller who gives up the matrix wants to save memory.
fn recipe<'a, T>(
    options: &'a Options,
    method: Method,
    keep: Keep,
    a: Option<ArrayView2<T>>,
) -> Result<Recipe<'a>, Error> {
    let mut recipe = Recipe::new(options, method, keep)?;
    if a.is_none() {
        recipe.workspace = Workspace::Eighth;
    }
    Ok(recipe)
}
