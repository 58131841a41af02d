//! BRSI and RSI with their factors.

use matcore::internal::{negated, order, scale_exactly};
use matcore::{Error, Field, Float, Permutation, precompiled};
use ndarray::{Array2, ArrayRef2, ArrayView2, ArrayViewMut2};

use super::inverse::with_result;
use super::inversion::{checked, unchecked};
use crate::check::Detail;
use crate::methods::{Keep, SplitFactors};
use crate::structure::Found;
use crate::{Method, Options};

/// A·P = `left`·`right`, and A⁻¹.
///
/// With the lower split, `left` is lower and `right` unit upper triangular. With the upper split it
/// is the other way round. In the printed form, `left` is only block triangular, on γ blocks.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Split<T> {
    /// The product of the triangles that were split off.
    pub left: Array2<T>,
    /// What remains after the last split.
    pub right: Array2<T>,
    /// P.
    pub permutation: Permutation,
    /// A⁻¹, checked as by [`inv`](crate::inv).
    pub inverse: Array2<T>,
}

/// BRSI: the inverse and the factors, by the recursive split on blocks. Costs 2n³ operations
/// before Strassen. [`Options`] set γ, β, the split and the [`Form`](crate::Form).
///
/// ```
/// use splitinv::ndarray::{Axis, array};
/// use splitinv::{Form, Fp, Options, Triangle};
///
/// let a = array![[0, 1, 2], [3, 0, 4], [5, 6, 0]].mapv(Fp::<101>::new);
/// let split = Options::new().form(Form::Printed).split(Triangle::Upper).gamma(3).brsi(&a)?;
/// assert_eq!(strassen::pff(&split.left, &split.right)?, a.select(Axis(1), split.permutation.as_slice()));
/// assert_eq!(split.inverse, splitinv::brsi(&a)?.inverse);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// As [`inv`](crate::inv).
pub fn brsi<T: Field>(a: &ArrayRef2<T>) -> Result<Split<T>, Error> {
    Options::new().brsi(a)
}

/// RSI: [`brsi`] with blocks of one entry. Costs 2n³ operations, at the speed of memory; as printed, O(n⁴).
///
/// # Errors
/// As [`inv`](crate::inv).
pub fn rsi<T: Field>(a: &ArrayRef2<T>) -> Result<Split<T>, Error> {
    Options::new().rsi(a)
}

impl Options {
    /// [`brsi`] with these settings.
    pub fn brsi<T: Field>(&self, a: &ArrayRef2<T>) -> Result<Split<T>, Error> {
        split(&self.clone().method(Method::Brsi), a)
    }

    /// [`rsi`] with these settings.
    pub fn rsi<T: Field>(&self, a: &ArrayRef2<T>) -> Result<Split<T>, Error> {
        split(&self.clone().method(Method::Rsi), a)
    }
}

fn split<T: Field>(options: &Options, a: &ArrayRef2<T>) -> Result<Split<T>, Error> {
    let n = order(a)?;
    let a = options.completed(a.view())?;
    let run = precompiled!(
        split_floats else split_exactly
            as fn(&Options, ArrayView2<T>, ArrayViewMut2<T>) -> Result<Option<SplitFactors<T>>, Error>
    );
    let (inverse, factors) = with_result(n, |x| run(options, a.view(), x))?;
    let SplitFactors { left, right, permutation } =
        factors.expect("BRSI and RSI keep their factors when asked");
    Ok(Split { left, right, permutation, inverse })
}

fn split_exactly<T: Field>(
    options: &Options,
    a: ArrayView2<T>,
    x: ArrayViewMut2<T>,
) -> Result<Option<SplitFactors<T>>, Error> {
    unchecked(options, Keep::Factors, Some(a), x)
}

fn split_floats<T: Float>(
    options: &Options,
    a: ArrayView2<T>,
    x: ArrayViewMut2<T>,
) -> Result<Option<SplitFactors<T>>, Error> {
    if a.is_empty() {
        return split_exactly(options, a, x);
    }
    let mut outcome =
        checked(options, Detail::Check, Found::general(options.method), Keep::Factors, a, x)?.0;
    if let Some(factors) = &mut outcome.factors {
        // R·A·C·P = L·U. With D = Pᵀ·C·P, A·P = (R⁻¹·L·D⁻¹)·(D·U·D⁻¹), which keeps the unit diagonal.
        let d: Vec<i32> =
            factors.permutation.as_slice().iter().map(|&j| outcome.scaling.cols[j]).collect();
        scale_exactly(factors.left.view_mut(), &negated(&outcome.scaling.rows), &negated(&d));
        scale_exactly(factors.right.view_mut(), &d, &negated(&d));
        if !factors.left.iter().chain(&factors.right).all(|x| x.finite()) {
            return Err(Error::Overflow);
        }
    }
    Ok(outcome.factors)
}
