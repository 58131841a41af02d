//! BRSI and RSI with their factors: the inverse, and the factors of Â turned into those of A.

use matcore::internal::{negated, scale_exactly};
use matcore::{Error, Field, Float, Result, precompiled};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::DefaultFloatMode;

use super::inverse::{self, with_result};
use super::route::Route;
use crate::check::Detail;
use crate::methods::{Keep, SplitFactors};
use crate::structure::completed;
use crate::{Options, Split};

pub(crate) fn split<T: Field>(options: &Options, a: ArrayView2<T>) -> Result<Split<T>> {
    let a = completed(options.structure, a)?;
    let run = precompiled!(
        OnRequest: of_floats else of_exact
            as fn(&Options, ArrayView2<T>, ArrayViewMut2<T>) -> Result<Option<SplitFactors<T>>>
    );
    let (inverse, factors) = with_result(a.nrows(), |x| run(options, a.view(), x))?;
    let SplitFactors { left, right, permutation } =
        factors.expect("BRSI and RSI keep their factors when asked");
    Ok(Split { left, right, permutation, inverse })
}

fn of_exact<T: Field>(
    options: &Options,
    a: ArrayView2<T>,
    x: ArrayViewMut2<T>,
) -> Result<Option<SplitFactors<T>>> {
    inverse::exact(options, Keep::Factors, Some(a), x)
}

fn of_floats<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    x: ArrayViewMut2<T>,
) -> Result<Option<SplitFactors<T>>> {
    if a.is_empty() {
        return of_exact(options, a, x);
    }
    let (_mode, route) = (DefaultFloatMode::enter(), Route::general(options.method));
    let (scaling, mut kept) =
        inverse::general(options, Detail::Check, &route, Keep::Factors, a, x)?.0;
    if let Some(factors) = &mut kept {
        // R·A·C·P = L·U. With D = Pᵀ·C·P, A·P = (R⁻¹·L·D⁻¹)·(D·U·D⁻¹), which keeps the unit diagonal.
        let d: Vec<i32> = factors.permutation.as_slice().iter().map(|&j| scaling.cols[j]).collect();
        scale_exactly(factors.left.view_mut(), &negated(&scaling.rows), &negated(&d));
        scale_exactly(factors.right.view_mut(), &d, &negated(&d));
        if !factors.left.iter().chain(&factors.right).all(|x| x.finite()) {
            return Err(Error::Overflow);
        }
    }
    Ok(kept)
}
