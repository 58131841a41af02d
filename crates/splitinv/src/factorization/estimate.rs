//! The 1-norm of an inverse from a few solves, by Hager's method with Higham's safeguard.

use matcore::internal::{from_f64, times_power_of_two};
use matcore::{Error, Float, Real};

use super::Factorization;
use crate::checks::doubt::Operator;
use crate::checks::probe::worst;

/// A lower bound on ‖X‖₁ that is nearly always within a factor of 3, for n ≥ 1.
pub(super) fn norm_of_inverse<T: Float>(
    n: usize,
    apply: Operator<T>,
    apply_adjoint: Operator<T>,
) -> Result<f64, Error> {
    let norm = |v: &[T]| worst([v.iter().map(|x| x.modulus()).sum()]);
    let mut y = apply(&vec![from_f64(1.0 / n as f64); n])?;
    let (mut estimate, mut tried) = (norm(&y), None);
    // Climb from column to column along the gradient of ‖X·v‖₁.
    for _ in 0..4 {
        let signs: Vec<T> = y.iter().map(|&y| sign(y)).collect();
        let steepest = T::pivot(&apply_adjoint(&signs)?);
        if tried.replace(steepest) == Some(steepest) {
            break;
        }
        y = apply(
            &(0..n).map(|i| if i == steepest { T::one() } else { T::zero() }).collect::<Vec<T>>(),
        )?;
        if norm(&y) <= estimate {
            break;
        }
        estimate = norm(&y);
    }
    let alternating: Vec<T> =
        (0..n).map(|i| from_f64([1.0, -1.0][i % 2] * (1.0 + i as f64 / n as f64))).collect();
    Ok(estimate.max(norm(&apply(&alternating)?) / norm(&alternating)))
}

/// x/|x|, or 1 where that is not defined.
pub(super) fn sign<T: Float>(x: T) -> T {
    let Some(e) = matcore::internal::exponent(x).filter(|_| x.finite()) else { return T::one() };
    let x = times_power_of_two(x, -e);
    let modulus = T::Real::from_f64(x.modulus());
    T::from_parts(x.real() / modulus, x.imag() / modulus)
}

pub(super) fn reciprocal_condition<T: Float>(f: &Factorization<T>) -> Result<f64, Error> {
    if f.order() == 0 {
        return Ok(1.0);
    }
    // 2^power·A⁻¹ = 2^power·C·Â⁻¹·R is in range when the condition number is. Each side takes its share.
    let (engine, (norm, power)) = (f.engine(1), f.norm);
    let share = -f.scaling.rows.iter().copied().min().unwrap_or(0);
    let scaled = |v: &[T], exponents: &[i32], shift: i32| -> Vec<T> {
        v.iter().zip(exponents).map(|(&x, e)| times_power_of_two(x, e + shift)).collect()
    };
    let (rows, cols) = (
        |v: &[T]| scaled(v, &f.scaling.rows, share),
        |v: &[T]| scaled(v, &f.scaling.cols, power - share),
    );
    let apply = |v: &[T]| Ok(cols(&f.factors.solve_vector(&engine, &rows(v))?));
    let apply_adjoint = |v: &[T]| Ok(rows(&f.factors.solve_adjoint(&engine, &cols(v))?));
    Ok(1.0 / (norm * norm_of_inverse(f.order(), &apply, &apply_adjoint)?))
}
