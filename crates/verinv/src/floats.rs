//! From floats to digits and back. Both directions work on the bits, so they are the same in every floating-point mode.

use matcore::Result;
use matcore::internal::{Scaling, exponent};
use ndarray::ArrayView2;

use crate::bound::Bound;
use crate::fixed::{Fixed, width_for};

/// The exponent of the least subnormal number.
pub(crate) const LEAST: i32 = -1074;

/// The integer m and the exponent e with |x| = m·2ᵉ, for a finite `x`.
pub(crate) fn parts(x: f64) -> (u64, i32) {
    let bits = x.to_bits() & (u64::MAX >> 1);
    let steps = (bits >> 52).saturating_sub(1);
    (bits - (steps << 52), steps as i32 + LEAST)
}

/// The finite `a` under this `scaling`. (4): the bits that are cut off are worth less than 2^`precision`.
pub(crate) fn to_digits(
    a: ArrayView2<f64>,
    Scaling { rows, cols }: &Scaling,
    precision: i32,
) -> Result<Fixed> {
    let tops = a.outer_iter().zip(rows).flat_map(|(row, r)| {
        row.iter().zip(cols).filter_map(|(&x, c)| Some(exponent(x)? + r + c)).max()
    });
    // The places are those at which the leading digit is full.
    let (width, top) = (width_for(a.nrows()), tops.max().unwrap_or(0) + 2);
    let mut fixed = Fixed::zeros(a.dim(), width, top + (precision - top).div_euclid(width) * width);
    for (i, row) in a.outer_iter().enumerate() {
        for (j, &x) in row.iter().enumerate() {
            let (whole, e) = parts(x);
            let offset = e + rows[i] + cols[j] - fixed.unit;
            let (cut, offset) = ((-offset).clamp(0, 63), offset.max(0));
            if whole >> cut << cut != whole {
                fixed.error = Bound::power(fixed.unit);
            }
            let (mut k, mut rest) =
                ((offset / width) as usize, u128::from(whole >> cut) << (offset % width));
            while rest != 0 {
                let digit = rest as i64 & ((1 << width) - 1);
                if digit != 0 {
                    fixed.digit(k)?[[i, j]] = (digit as f64).copysign(x);
                }
                (k, rest) = (k + 1, rest >> width);
            }
        }
    }
    fixed.balanced()
}

/// An entry as a float.
pub(crate) struct Rounded {
    /// It is infinite if it overflows.
    pub x: f64,
    pub radius: f64,
    /// Whether the error before rounding was below an eighth of the entry's 53rd bit.
    pub has_all_digits: bool,
}

fn bit_length(integer: u128) -> i32 {
    (u128::BITS - integer.leading_zeros()) as i32
}

/// `integer`·2ᵉ, rounded up or else to nearest. With the latter comes its error, in units of 2ᵉ. The integer is below 2¹⁰⁰.
fn round(integer: u128, e: i32, is_upward: bool) -> (f64, u128) {
    let shift = (bit_length(integer) - 53).max(LEAST - e);
    let (kept, error) = match shift.min(120) {
        _ if integer == 0 => return (0.0, 0),
        ..=0 => (integer << -shift, 0),
        shift => {
            let kept =
                (integer + if is_upward { (1 << shift) - 1 } else { 1 << (shift - 1) }) >> shift;
            (kept, integer.abs_diff(kept << shift))
        }
    };
    // The leading bit of a normal number, and any carry out of it, add to the field of the exponent.
    let bits = (u128::from((e + shift - LEAST) as u32) << 52) + kept;
    (f64::from_bits(bits.min(f64::INFINITY.to_bits().into()) as u64), error)
}

/// The entry of `fixed` at this `place`, times 2^`power`. (7): the radius is the sum of its `error`, the digits that are left out,
/// and the error of rounding, and is rounded up.
pub(crate) fn to_float(fixed: &Fixed, place: [usize; 2], error: Bound, power: i32) -> Rounded {
    let (mut leading, mut e, mut tail) = (0i128, 0, 0);
    for (k, digit) in fixed.digits.iter().enumerate().rev() {
        let digit = digit.as_ref().map_or(0, |digit| digit[place] as i64);
        if leading.unsigned_abs() < 1 << 64 {
            (leading, e) = ((leading << fixed.width) + i128::from(digit), fixed.place(k) + power);
        } else {
            // Balanced digits below a place add up to less than one unit of it.
            tail |= u128::from(digit != 0);
        }
    }
    // A short entry is padded with zeros, so that a unit of it is negligible.
    let (error, padding) =
        (error * Bound::power(power), (65 - bit_length(leading.unsigned_abs())).max(0));
    let (size, e) = (
        leading.unsigned_abs() << padding,
        if leading == 0 { error.exponent() } else { e - padding },
    );
    let above = Bound((size > 0).then(|| bit_length(size) + e));
    // An entry that its error may account for becomes zero.
    let (x, lost) =
        if above <= error * Bound::power(1) { (0.0, size) } else { round(size, e, false) };
    let unit = error.0.map_or(e, |d| e.max(d - 16));
    let units = (lost + tail).div_ceil(1 << (unit - e).min(120))
        + error.0.map_or(0, |d| 1 << (d - unit).max(0));
    Rounded {
        x: if leading < 0 && x.to_bits() != 0 { -x } else { x },
        radius: round(units, unit, true).0,
        has_all_digits: error * Bound::power(56) <= above,
    }
}
