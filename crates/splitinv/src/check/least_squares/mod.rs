//! Least squares of full rank by iterative refinement, and the error of a pseudo-inverse.
//!
//! Â is tall, R is its triangular factor, and S = R⁻¹, so that the columns of Â·S are nearly orthonormal. A step solves the seminormal
//! equations (Björck, 1987): with the gradient g of [`gradient`] and w = Sᴴ·g, it subtracts S·w from t. ‖w‖₂ is the error of
//! Â·t, and each step multiplies it by at most the *contraction* ‖I − Sᴴ·Âᴴ·Â·S‖. So R need not be accurate, and the last
//! step bounds the error that is left, however large the residual is.

mod iteration;
mod verdict;

use factor::engine::gradient::{Sides, Words, gradient, peak};
use factor::engine::{Orientation, cod, norm2, tall};
use matcore::internal::{column_shifts, exponent, from_f64, largest, negated, probe_entry, worst};
use matcore::{Field, Float, Result, Side};
use ndarray::{Array2, ArrayView2, Axis, CowArray};
use strassen::engine::{Engine, Triangular, has_contiguous_rows, rows, zeros};

use super::limits::{
    ERROR_LIMIT, MAGNIFICATION_LIMIT, MEASURED_COLUMNS, SAFETY_FACTOR, least_squares as limits,
};
use super::{Detail, length, select};
use crate::Report;
use crate::scale::{rescale, weights};
pub(crate) use verdict::{Gap, Terms};

/// Where R comes from.
#[derive(Clone, Copy)]
pub(crate) enum Source {
    /// Cholesky's factor of the Gram matrix.
    Gram,
    /// A backward stable QR factorization in a precision with this unit roundoff.
    Qr(f64),
}

/// A result with the estimates of its errors.
pub(crate) struct Estimate<T> {
    pub x: Array2<T>,
    /// The relative error of each column of a solution, or one of a whole pseudo-inverse. It is 0 only for an exact zero.
    pub errors: Vec<f64>,
    /// The length that a better solution could still take off a residual, in units of m·ε·(‖b‖ + ‖Â‖·‖x‖). For a pseudo-inverse it is
    /// the error in units of m·ε·κ.
    pub ratio: f64,
}

impl<T: Float> Estimate<T> {
    /// Undoes a scaling, and refuses a result that has correct digits but is out of range.
    fn rescale(&mut self, engine: &Engine<T>, rows: &[i32], cols: &[i32]) -> Result {
        if rows.iter().chain(cols).all(|&e| e == 0) {
            return Ok(());
        }
        rescale(self.x.view_mut(), rows, cols);
        let has_digits = worst(self.errors.iter().copied()) <= ERROR_LIMIT;
        if has_digits { engine.require_no_overflow(self.x.view()) } else { Ok(()) }
    }
}

/// A tall matrix Â = A·C of full rank, with what solves its seminormal equations. The norms of its columns are moderate.
pub(crate) struct Seminormal<'a, T> {
    pub a: ArrayView2<'a, T>,
    /// The exponents of C.
    shifts: &'a [i32],
    /// C over its largest entry.
    units: Vec<f64>,
    pub r: Array2<T>,
    s: Array2<T>,
    /// The norm of each column of Â.
    pub norms: Vec<f64>,
    /// The norm of each row of S, by which an error in w reaches that entry of t.
    gains: Vec<f64>,
    /// ‖S‖_F, were each column of Â of length 1. It is within √n of their condition number.
    condition: f64,
    contraction: f64,
}

impl<'a, T: Float> Seminormal<'a, T> {
    /// Inverts `r`, which has contiguous rows and no zero on its diagonal.
    pub(crate) fn new(
        engine: &Engine<T>,
        a: ArrayView2<'a, T>,
        shifts: &'a [i32],
        r: Array2<T>,
        source: Source,
    ) -> Result<Self> {
        let (m, norms) = (a.nrows(), tall::column_norms(engine, r.view())?);
        let mut s = tall::identity(a.ncols())?;
        engine.solve(Side::Left, Triangular::upper(r.view()), s.view_mut());
        let gains: Vec<f64> = rows(&s).map(|row| norm2(row).modulus()).collect();
        let squares = norms.iter().zip(&gains).map(|(norm, gain)| (norm * gain).powi(2));
        let condition = worst([squares.sum::<f64>().sqrt()]);
        let contraction = match source {
            Source::Gram => limits::gram_contraction(condition, m),
            Source::Qr(roundoff) => limits::qr_contraction(condition * roundoff, m),
        };
        let units = weights(shifts);
        let mut this = Self { a, shifts, units, r, s, norms, gains, condition, contraction };
        if matches!(source, Source::Qr(_)) && contraction > limits::BOUNDED_CONTRACTION {
            this.contraction = this.measure_contraction(engine)?.max(condition * T::ROUNDOFF / 2.0);
        }
        Ok(this)
    }

    /// Takes one step from t = S·v towards the solution 0, for a vector v of signs and for the unit vector of the least
    /// pivot of R. Where Â may be singular, those two can miss its null vector, so every unit vector is taken. The Frobenius
    /// norm of what they leave is then at least 1.
    fn measure_contraction(&self, engine: &Engine<T>) -> Result<f64> {
        let n = self.norms.len();
        let is_whole = self.condition * T::ROUNDOFF > limits::DOUBTFUL_RANK;
        let mut v = if is_whole { tall::identity(n)? } else { zeros(2, n)? };
        if !is_whole {
            let weakness = Vec::from_iter((0..n).map(|j| self.s[[j, j]].modulus() * self.norms[j]));
            v[[0, f64::pivot(&weakness)]] = T::one();
            (0..n).for_each(|j| v[[1, j]] = from_f64(probe_entry(j).signum()));
        }
        let (mut t, none) = ([zeros(v.nrows(), n)?, zeros(v.nrows(), n)?], zeros(v.nrows(), n)?);
        tall::add_product(engine, t[0].view_mut(), v.view(), self.s.t());
        let sides = Sides::Shortest(none.view());
        let g = gradient(engine, self.a, sides, Some((&t, Words::Double)), None)?.conjugate;
        let mut change = v.mapv(|v: T| -v);
        tall::add_product(engine, change.view_mut(), g.view(), self.s.view());
        if is_whole {
            return Ok(worst([length(&change)]));
        }
        Ok(worst([length(change.row(0)), largest(change.row(1))]))
    }

    /// Whether refinement from a Gram matrix converges quickly, and the rank is clearly full at this `tolerance` once each
    /// column has the norm of its weight.
    pub(crate) fn accepts_gram(&self, weights: &[f64], tolerance: f64) -> bool {
        let columns = self.norms.iter().zip(&self.gains).zip(weights);
        let inverse: f64 = columns.map(|((norm, gain), w)| (norm * gain / w).powi(2)).sum();
        let condition = (inverse * weights.iter().map(|w| w * w).sum::<f64>()).sqrt();
        self.contraction <= limits::BOUNDED_CONTRACTION && 2.0 * condition * tolerance < 1.0
    }

    /// The least-squares solution of A·X = B or, for [`Orientation::Transposed`], the shortest solution of Aᴴ·X = B.
    /// `b` is finite and not empty.
    ///
    /// Many right-hand sides are first solved in the working precision, and only those are repeated whose bound is too large.
    pub(crate) fn solve(
        &self,
        engine: &Engine<T>,
        trans: Orientation,
        b: ArrayView2<T>,
    ) -> Result<Estimate<T>> {
        let (of_b, of_x) = trans.of((&[][..], self.shifts));
        let mut sides = CowArray::from(b.t());
        if !has_contiguous_rows(&sides) {
            sides = engine.to_owned(b.t())?.into();
        }
        // D brings each right-hand side that is not of moderate size near 1.
        let mut d = match trans {
            Orientation::Plain => rows(&sides).map(|b| -exponent(peak(b)).unwrap_or(0)).collect(),
            Orientation::Transposed => column_shifts(b, of_b),
        };
        d.iter_mut().filter(|d| d.abs() <= limits::MODERATE_EXPONENT).for_each(|d| *d = 0);
        if d.iter().chain(of_b).any(|&e| e != 0) {
            sides = engine.to_owned(sides.view())?.into();
            rescale(sides.view_mut(), &d, of_b);
        }

        let words = if b.ncols() <= MEASURED_COLUMNS { Words::Double } else { Words::Single };
        let mut found = iteration::solve(engine, self, trans, sides.view(), words)?;
        let usual = limits::USUAL_ERROR.min(MAGNIFICATION_LIMIT * self.condition * T::ROUNDOFF);
        let is_due = |&k: &usize| words == Words::Single && found.errors[k] > usual;
        let due: Vec<usize> = (0..b.ncols()).filter(is_due).collect();
        if !due.is_empty() {
            let sides = engine.to_owned(select(sides.t(), &due)?.t())?;
            let again = iteration::solve(engine, self, trans, sides.view(), Words::Double)?;
            for ((&k, x), &error) in due.iter().zip(again.x.rows()).zip(&again.errors) {
                found.x.row_mut(k).assign(&x);
                found.errors[k] = error;
            }
        }
        found.rescale(engine, &negated(&d), of_x)?;
        let is_column = b.ncols() == 1;
        let x = if is_column {
            found.x.remove_axis(Axis(0)).insert_axis(Axis(1))
        } else {
            engine.to_owned(found.x.t())?
        };
        Ok(Estimate { x, ..found })
    }

    /// C·X for a pseudo-inverse `x` of Â from a stable method. Its error is bounded, unless that does not suffice.
    pub(crate) fn judge_inverse(
        &self,
        engine: &Engine<T>,
        detail: Detail,
        x: Array2<T>,
    ) -> Result<Estimate<T>> {
        let bound = limits::qr_contraction(self.condition * T::ROUNDOFF, x.ncols());
        let is_due = detail == Detail::Report || bound > limits::USUAL_ERROR;
        let error = if is_due { self.error_of_inverse(engine, x.view())? } else { bound };
        let mut found = Estimate { x, errors: vec![error], ratio: worst([error / bound]) };
        found.rescale(engine, self.shifts, &[]).map(|()| found)
    }

    /// The relative error of C·X, for a pseudo-inverse `x` of Â with contiguous rows.
    ///
    /// Xᴴ·v is a shortest solution, and its error shows which column of X errs most. That column is itself a
    /// least-squares solution. Both are solved for, and compared. One v is a probe, and one picks the largest row of C·X.
    fn error_of_inverse(&self, engine: &Engine<T>, x: ArrayView2<T>) -> Result<f64> {
        let ((n, m), units) = (x.dim(), &self.units);
        let solved =
            |trans, side: ArrayView2<T>| iteration::solve(engine, self, trans, side, Words::Double);
        let sizes: Vec<f64> = rows(&x).zip(units).map(|(row, unit)| peak(row) * unit).collect();
        let (top, mut v) = (f64::pivot(&sizes), zeros(2, n)?);
        v[[0, top]] = from_f64(units[top]);
        (0..n).for_each(|j| v[[1, j]] = from_f64(probe_entry(j) * units[j] / (n as f64).sqrt()));
        let Estimate { x: mut z, errors, .. } = solved(Orientation::Transposed, v.view())?;
        z.mapv_inplace(|z| -z.conjugate());
        tall::add_product(engine, z.view_mut(), v.view(), x);
        let i = z.as_slice().map_or(0, T::pivot) % m;
        let mut side = zeros(1, m)?;
        side[[0, i]] = T::one();
        let column = solved(Orientation::Plain, side.view())?.x;
        let of_column = (0..n).map(|j| (x[[j, i]] - column[[0, j]]).modulus() * units[j]);
        let error = worst(of_column.chain([largest(z.column(i))]));
        Ok(worst([SAFETY_FACTOR * error / sizes[top] + errors[0]]))
    }

    /// Enters the condition numbers of A, and of A with columns of length 1. For a report they are estimated in the 2-norm.
    pub(crate) fn describe(&self, detail: Detail, report: Report) -> Report {
        let [condition, scaled_condition] = [&self.units, &self.norms].map(|divisors| {
            if detail == Detail::Check {
                return self.condition;
            }
            let factors: Vec<f64> = divisors.iter().map(|divisor| divisor.recip()).collect();
            worst([
                cod::scaled_norm(self.r.view(), &factors) * cod::scaled_norm(self.s.t(), divisors)
            ])
        });
        Report { condition, scaled_condition, ..report }
    }
}
