//! Judging from its factors whether a matrix is singular to working precision, whatever the units of its rows and columns.
//!
//! The factors are those of the matrix as it is given. Each method is blind to one scaling by powers of two, which would
//! change none of its roundings: LU to that of the rows, QR to that of the columns, and Cholesky's to a symmetric one. So the
//! factors are also tested under that scaling. Where other units have spoiled them, the matrix is scaled and factored again.

use matcore::internal::{
    Dot2, Scaling, larger_part, largest, largest_by, negated, probe, scale_exactly,
    times_power_of_two, worst,
};
use matcore::{Error, Float, Result};
use ndarray::{Array2, ArrayView2, Axis, aview_mut1, aview1};
use strassen::engine::{Blocks, Engine, Padded, Triangular, rows, vectorized, zeros};
use triinv::engine::Plan;

use crate::engine::condition::{self, ColumnSums, Rescaled, UNDERESTIMATE};
use crate::engine::singular::{
    NEAR_SINGULAR, NullVector, RANK_MARGIN, RATIO_LIMIT, Search, absolute_product, bauer_scaling,
    is_within_rounding,
};
use crate::engine::{Factors, Orientation, Solver, matching};
use crate::{Lu, Pivoting};

/// One probe v shows a matrix to be nonsingular if ‖A‖₁·‖X·v‖₁·ε is below this. It underestimates κ by a factor f with a
/// chance of about 1/f, and X·A·v must be near v too.
pub(crate) const PLAINLY_NONSINGULAR: f64 = NEAR_SINGULAR / 1024.0;

/// What is measured of a matrix before its factors overwrite it.
pub(crate) struct Sketch<T> {
    pub sums: ColumnSums,
    /// A·v for a probe v.
    image: Vec<T>,
}

struct Solutions<T> {
    /// X·A·v.
    x: Vec<T>,
    /// The 2-norm of X·A·v − v.
    error: f64,
    /// The 1-norm of the solution for another probe.
    other_norm: f64,
}

impl<T: Float> Sketch<T> {
    /// The sketch of a matrix whose rows or columns are contiguous.
    pub(crate) fn of(engine: &Engine<T>, a: ArrayView2<T>) -> Self {
        Self { sums: ColumnSums::of(a), image: times_probe(engine, a) }
    }

    /// The sketch of the Hermitian matrix with the upper triangle of `upper`, which has zeros below that.
    pub(crate) fn of_hermitian(engine: &Engine<T>, upper: ArrayView2<T>) -> Self {
        let (mut image, mirrored) = (times_probe(engine, upper), times_probe(engine, upper.t()));
        let v = probe::<T>(0, image.len());
        for (i, x) in image.iter_mut().enumerate() {
            *x = *x + (mirrored[i].conjugate() - upper[[i, i]] * v[i]);
        }
        Self { sums: ColumnSums::of_hermitian(upper), image }
    }

    /// Solves for A·v and for another probe.
    fn solve(&self, engine: &Engine<T>, solver: &dyn Solver<T>) -> Result<Solutions<T>> {
        let ((m, n), mut both) = (solver.dim(), zeros(2, self.image.len())?);
        both.row_mut(0).assign(&aview1(&self.image));
        both.row_mut(1).assign(&aview1(&probe::<T>(1, m)));
        solver.solve_in_place(engine, Orientation::Plain, both.view_mut().reversed_axes())?;
        let x = both.row(0).split_at(Axis(0), n).0.to_vec();
        let errors = x.iter().zip(probe::<T>(0, n)).map(|(&x, v)| (x - v).modulus().powi(2));
        let other_norm = worst([both.row(1).iter().take(n).map(|x| x.modulus()).sum()]);
        Ok(Solutions { error: worst([errors.sum::<f64>().sqrt()]), x, other_norm })
    }

    /// The cheap test that most matrices pass. It may only accept.
    pub(crate) fn accepts(&self, engine: &Engine<T>, solver: &dyn Solver<T>) -> Result<bool> {
        if self.sums.sums.is_empty() {
            return Ok(true);
        }
        let Solutions { error, other_norm, .. } = self.solve(engine, solver)?;
        Ok(error < NEAR_SINGULAR
            && self.sums.norm() * other_norm * T::ROUNDOFF < PLAINLY_NONSINGULAR)
    }
}

fn times_probe<T: Float>(engine: &Engine<T>, a: ArrayView2<T>) -> Vec<T> {
    times(engine, a, &probe(0, a.ncols()))
}

fn times<T: Float>(engine: &Engine<T>, a: ArrayView2<T>, v: &[T]) -> Vec<T> {
    let mut image = vec![T::zero(); a.nrows()];
    if !a.is_empty() {
        engine.gemv(aview_mut1(&mut image).insert_axis(Axis(0)), a, aview1(v).insert_axis(Axis(0)));
    }
    image
}

/// The scaling that a method is blind to.
pub(crate) type Blindness<T> = fn(ArrayView2<T>) -> Scaling;

/// A matrix that is not empty, with its factors.
#[derive(Clone, Copy)]
pub(crate) struct Judge<'a, T: Float> {
    pub engine: &'a Engine<T>,
    pub a: ArrayView2<'a, T>,
    pub factors: &'a dyn Factors<T>,
    /// The factor R of a tall matrix, whose condition number decides the rank.
    pub triangle: Option<&'a Triangular<'a, T>>,
}

/// The reason to refuse, if there is one.
pub(crate) type Refusal = Option<Error>;

impl<T: Float> Judge<'_, T> {
    /// Tests the matrix as it is given, and then under the scaling that the method is `blind` to.
    pub(crate) fn refusal(self, blind: Option<Blindness<T>>) -> Result<Refusal> {
        match (self.test(&Scaling::none(self.a.dim()))?, blind) {
            (Some(_), Some(scaling)) => self.test(&scaling(self.a)),
            (refusal, _) => Ok(refusal),
        }
    }

    /// A copy of Â.
    fn scaled(&self, scaling: &Scaling) -> Result<Padded<T>> {
        let mut copy = self.engine.to_padded(self.a)?;
        if *scaling != Scaling::none(self.a.dim()) {
            scale_exactly(copy.view_mut(), &scaling.rows, &scaling.cols);
        }
        Ok(copy)
    }

    /// The tests of `engine::singular`, on the matrix under this `scaling`.
    fn test(&self, scaling: &Scaling) -> Result<Refusal> {
        let (engine, (m, n), scaled) = (self.engine, self.a.dim(), self.scaled(scaling)?);
        let a = scaled.view();
        let solver = Rescaled::equilibrated(self.factors, scaling);

        let sketch = Sketch::of(engine, a);
        let (norm, Solutions { x, error: probe_residual, .. }) =
            (sketch.sums.norm(), sketch.solve(engine, &solver)?);
        let inverse = |v: ArrayView2<T>| {
            let mut x = engine.to_owned(v)?;
            solver.solve_in_place(engine, Orientation::Plain, x.view_mut())?;
            engine.to_owned(x.view().cut_rows(n).0)
        };
        let (condition, is_singular) = match self.triangle {
            Some(&r) => {
                let mut r = engine.to_full(r)?;
                scale_exactly(r.view_mut(), &vec![0; n], &scaling.cols);
                let condition = condition::of_triangle(engine, Triangular::upper(r.view()))?;
                (condition, condition * T::ROUNDOFF * RANK_MARGIN >= 1.0)
            }
            None => {
                let peak = worst(rows(&a).map(|row| largest_by(row, larger_part).into()));
                let condition = condition::of_scaled(engine, &solver, norm)?;
                (condition, is_within_rounding(condition, norm / peak, n, &inverse)?)
            }
        };
        if is_singular {
            return Ok(Some(Error::ill_conditioned::<T>(condition)));
        }
        if probe_residual.max(UNDERESTIMATE * condition * T::ROUNDOFF) <= NEAR_SINGULAR {
            return Ok(None);
        }
        // The search for a null vector needs factors that are backward stable, and so does any solve.
        let row_norm = ColumnSums::of(a.t()).norm();
        let residuals =
            times(engine, a, &x).into_iter().zip(&sketch.image).map(|(y, &b)| (y - b).modulus());
        let residual = worst(residuals) / (m as f64 * row_norm * largest(&x) * T::ROUNDOFF);
        if worst([residual]) >= RATIO_LIMIT && probe_residual > NEAR_SINGULAR {
            return Ok(Some(Error::Inaccurate { residual }));
        }
        let negated = |z: ArrayView2<T>| {
            let [real, imag] = Dot2::negated_parts(z.column(0));
            let entry = |row: &[T]| {
                vectorized(
                    #[inline(always)]
                    || Dot2::residual(T::zero(), row, [&real, &imag]).high,
                )
            };
            Ok(Array2::from_shape_vec((m, 1), rows(&a).map(entry).collect())
                .expect("it has m rows"))
        };
        let search =
            Search { equations: m, row_norm, probe_residual, negated: &negated, inverse: &inverse };
        Ok(match search.run()? {
            NullVector::None => None,
            NullVector::Found => {
                Some(Error::ill_conditioned::<T>(condition.max(1.0 / T::ROUNDOFF)))
            }
            NullVector::Undecided => Some(Error::ill_conditioned::<T>(condition)),
        })
    }

    /// Bauer's scaling needs the explicit inverse, which is formed for it.
    fn bauer(&self, present: &Scaling) -> Result<Option<Scaling>> {
        let (engine, n, a) = (self.engine, self.a.nrows(), self.scaled(present)?);
        let mut x = Padded::zeros(n, n)?;
        self.factors.write_inverse(engine, &Plan::default(), x.view_mut())?;
        scale_exactly(x.view_mut(), &negated(&present.cols), &negated(&present.rows));
        let times = |m: &Padded<T>, w: &[f64]| Ok(absolute_product(engine, m.view(), w));
        bauer_scaling::<T>(present, &|w| times(&a, w), &|w| times(&x, w))
    }
}

/// LU factors of a square `a` that pass, with the pivots that a scaling of it would get: the one by weighted matching, the
/// equilibration, or Bauer's.
///
/// The largest entry of a row may be so only by its unit, and be no more than a rounding error. Such a pivot spoils the
/// factors of a well-conditioned matrix. Small rows spoil QR and LDLᴴ likewise.
pub(crate) fn with_scaled_pivots<T: Float>(
    engine: &Engine<T>,
    a: ArrayView2<T>,
) -> Result<Option<Lu<T>>> {
    let first = Scaling::equilibrating(a);
    let mut scalings = Vec::from_iter(matching::for_inverse(a, &first).into_iter().chain([first]));
    let (given, mut tried) = (scalings.len(), 0);
    while let Some(scaling) = scalings.get(tried) {
        tried += 1;
        let Some(lu) = factors_under(engine, a, scaling)? else { continue };
        let judge = Judge { engine, a: a.view(), factors: &lu, triangle: None };
        if judge.test(scaling)?.is_none() {
            return Ok(Some(lu));
        }
        if tried <= given {
            scalings.extend(judge.bauer(scaling)?);
        }
    }
    Ok(None)
}

/// The factors of `a` that come from those under a `scaling`, unless a pivot is zero or they are out of range.
fn factors_under<T: Float>(
    engine: &Engine<T>,
    a: ArrayView2<T>,
    scaling: &Scaling,
) -> Result<Option<Lu<T>>> {
    let mut matrix = engine.to_padded(a)?;
    scale_exactly(matrix.view_mut(), &scaling.rows, &scaling.cols);
    let mut lu = Lu::unfactored(engine, matrix);
    if lu.eliminate(engine, Pivoting::Columns, a.nrows()).is_err() {
        return Ok(None);
    }
    // With D = Pᵀ·C·P, A·P = (R⁻¹·L·D⁻¹)·(D·U·D⁻¹), which keeps the unit diagonal.
    let d: Vec<i32> = lu.permutation().as_slice().iter().map(|&j| scaling.cols[j]).collect();
    for ((i, j), x) in lu.factors.view_mut().indexed_iter_mut() {
        *x = times_power_of_two(*x, if j <= i { -scaling.rows[i] } else { d[i] } - d[j]);
    }
    Ok(engine.is_finite(lu.work()).then_some(lu))
}
