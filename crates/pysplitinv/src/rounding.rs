//! Results in single precision, from those in double.

use matcore::internal::{converted, largest, worst};
use splitinv::ndarray::{ArrayD, Axis};
use splitinv::{Error, Float, Ring};
use strassen::engine::{DefaultFloatMode, require_allocatable};

use crate::outcome::Result;

/// The spacing of the subnormal numbers of single precision.
const SUBNORMAL_SPACING: f64 = f32::MIN_POSITIVE as f64 * f32::EPSILON as f64;

/// Rounds a stack of results. `note` gets the index of each member that overflows, or that loses digits to underflow, with
/// the error or the relative error that it has gained. A member that is one number is a determinant, and must not underflow.
pub(crate) fn rounded<T: Float>(
    wide: ArrayD<T>,
    mut note: impl FnMut(usize, Result<f64>),
) -> Result<ArrayD<T::SinglePrecision>> {
    require_allocatable::<T::SinglePrecision>(wide.len(), 1)?;
    let (_mode, mut is_normal) = (DefaultFloatMode::enter(), true);
    let narrow = wide.mapv(|x| {
        let size = f64::max(x.real().modulus(), x.imag().modulus());
        is_normal &=
            (size <= f32::MAX.into()) & ((size >= f32::MIN_POSITIVE.into()) | (size == 0.0));
        converted::<T, T::SinglePrecision>(x)
    });
    if is_normal {
        return Ok(narrow);
    }
    for (index, (wide, narrow)) in wide.outer_iter().zip(narrow.outer_iter()).enumerate() {
        let loss = |size: f64| if size > 0.0 { SUBNORMAL_SPACING / size } else { 0.0 };
        let added = match wide.ndim() {
            _ if !narrow.iter().all(|x| x.finite()) => Err(Error::Overflow),
            0 if loss(largest(&wide)) > f32::EPSILON.into() => Err(Error::Underflow),
            0 => Ok(0.0),
            _ => Ok(worst(wide.lanes(Axis(0)).into_iter().map(|column| loss(largest(column))))),
        };
        note(index, added);
    }
    Ok(narrow)
}
