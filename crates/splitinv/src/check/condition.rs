//! Condition numbers in the 1-norm (gecon, trcon).

use factor::engine::{Orientation, Solver, solve_adjoint};
use matcore::internal::{Scaling, exponent, from_f64, is_moderate, sign, times_power_of_two};
use matcore::{Error, Float, Result};
use ndarray::{ArrayView2, Axis, aview_mut1};
use strassen::engine::{Engine, Triangular, rows_mut, zeros};

use super::{absolute, worst};
use crate::scale::Scaled;

/// ‖A‖₁ as a number and a power of two, since it may be out of range.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Norm(f64, i32);

impl Norm {
    pub(crate) fn of<T: Float>(engine: &Engine<T>, a: ArrayView2<T>) -> Result<Self> {
        let below = |power: i32| {
            let (rows, cols) = (vec![-power; a.ncols()], vec![0; a.nrows()]);
            let columns = Scaled::by(a.t(), &rows, &cols);
            Ok::<_, Error>(worst(absolute::of_scaled(engine, columns, &vec![1.0; a.nrows()])?))
        };
        let plain = below(0)?;
        if let Some(power) = exponent(plain).filter(|&e| is_moderate::<T>(e)) {
            return Ok(Self(times_power_of_two(plain, -power), power));
        }
        let power = a.iter().filter_map(|&x| exponent(x)).max().unwrap_or(0);
        Ok(Self(below(power)?, power))
    }
}

/// An estimate of the condition number of an upper triangular matrix, as by trcon.
pub(crate) fn of_triangle<T: Float>(engine: &Engine<T>, r: Triangular<T>) -> Result<f64> {
    let column = |j: usize| r.matrix.column(j).iter().take(j + 1).map(|x| x.modulus()).sum();
    Ok(worst([worst((0..r.order()).map(column)) * norm_of_inverse(engine, &r, None, 0.0)?]))
}

/// ‖A‖₁·‖X‖₁, for matrices that are not empty.
pub(crate) fn of_pair<T: Float>(a: ArrayView2<T>, x: ArrayView2<T>) -> Result<f64> {
    let engine = Engine::for_passes(a.nrows());
    let (Norm(a, a_power), Norm(x, x_power)) = (Norm::of(&engine, a)?, Norm::of(&engine, x)?);
    Ok(times_power_of_two(a * x, a_power + x_power))
}

/// An estimate of the condition number of A, which has this `norm`, or of Aᵀ, from a solver for Â, as by gecon.
pub(crate) fn estimate<T: Float>(
    engine: &Engine<T>,
    solver: &dyn Solver<T>,
    trans: Orientation,
    scaling: &Scaling,
    Norm(norm, power): Norm,
) -> Result<f64> {
    // 2^power·A⁻¹ = 2^power·C·Â⁻¹·R is in range when the condition number is. Each side takes its share.
    let (rows, cols) = trans.of((&scaling.rows, &scaling.cols));
    let share = -rows.iter().copied().min().unwrap_or(0);
    let shifted = |exponents: &[i32], shift: i32| exponents.iter().map(|e| e + shift).collect();
    let scaling = Scaling { rows: shifted(rows, share), cols: shifted(cols, power - share) };
    Ok(worst([norm * norm_of_inverse(engine, solver, Some((trans, &scaling)), 0.0)?]))
}

/// A lower bound on ‖Â⁻¹‖₁ that is nearly always within a factor of 3, by Hager's method with Higham's
/// safeguard (lacn2). With a `view`, it is that of C·Â⁻¹·R or C·Â⁻ᵀ·R. The first iteration does
/// nearly all of it, and is the last if the norm is still below `early_exit`.
pub(super) fn norm_of_inverse<T: Float>(
    engine: &Engine<T>,
    solver: &dyn Solver<T>,
    view: Option<(Orientation, &Scaling)>,
    early_exit: f64,
) -> Result<f64> {
    let trans = view.map_or(Orientation::Plain, |(trans, _)| trans);
    let (m, n) = trans.of(solver.dim());
    let (rows, cols) = view.map_or((&[][..], &[][..]), |(_, s)| (&s.rows[..], &s.cols[..]));
    let scale = |v: &mut [T], exponents: &[i32]| {
        v.iter_mut().zip(exponents).for_each(|(x, &e)| *x = times_power_of_two(*x, e));
    };
    // Solves for several vectors at once, which reads the factors only once.
    let apply = |vectors: &mut [&mut Vec<T>]| {
        let mut all = zeros(vectors.len(), m.max(n))?;
        for (row, v) in rows_mut(&mut all).zip(vectors.iter()) {
            row[..m].copy_from_slice(v);
            scale(row, rows);
        }
        solver.solve_in_place(engine, trans, all.view_mut().reversed_axes())?;
        for (row, v) in rows_mut(&mut all).zip(vectors) {
            scale(row, cols);
            row[..n].clone_into(v);
        }
        Ok::<_, Error>(())
    };
    let apply_adjoint = |mut v: Vec<T>| {
        scale(&mut v, cols);
        v.resize(m.max(n), T::zero());
        solve_adjoint(engine, solver, trans, aview_mut1(&mut v).insert_axis(Axis(1)))?;
        v.truncate(m);
        scale(&mut v, rows);
        Ok::<_, Error>(v)
    };
    let norm = |v: &[T]| worst([v.iter().map(|x| x.modulus()).sum()]);
    let mut y = vec![from_f64(1.0 / m as f64); m];
    let mut alternating: Vec<T> =
        (0..m).map(|i| from_f64([1.0, -1.0][i % 2] * (1.0 + i as f64 / m as f64))).collect();
    let size = norm(&alternating);
    apply(&mut [&mut y, &mut alternating])?;
    let (mut estimate, mut tried) = (norm(&y), None);
    // Climb from column to column along the gradient of ‖X·v‖₁.
    for _ in 0..4 {
        let steepest = T::pivot(&apply_adjoint(y.iter().map(|&y| sign(y)).collect())?);
        if tried.replace(steepest) == Some(steepest) {
            break;
        }
        y = (0..m).map(|i| if i == steepest { T::one() } else { T::zero() }).collect();
        apply(&mut [&mut y])?;
        if norm(&y) <= estimate {
            break;
        }
        estimate = norm(&y);
        if estimate < early_exit {
            break;
        }
    }
    Ok(estimate.max(norm(&alternating) / size))
}
