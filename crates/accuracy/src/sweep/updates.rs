//! Runs each step of an updated inverse, from a matrix that the step turns into that of the case.

use matcore::internal::from_f64;
use matcore::{Error, Float};
use ndarray::{Array2, ArrayViewMut1, Axis, stack};
use splitinv::UpdatableInverse;
use splitinv::benchmarks::solve_by_inverse;
use strassen::engine::Blocks;

use super::functions::{Reach, Trial, by_columns, error_of_logarithm};

type Step<'a, T> = &'a dyn Fn(&mut UpdatableInverse<T>) -> Result<(), Error>;

/// Changes a row or a column, which keeps its zeros and the sizes of its entries.
fn disturb<T: Float>(mut line: ArrayViewMut1<T>) {
    line.iter_mut()
        .zip([0.75, -0.5, 0.3, 1.0].iter().cycle())
        .for_each(|(x, &factor)| *x = *x * from_f64(factor));
}

impl<T: Float> Trial<'_, T> {
    pub(super) fn updates(&mut self) {
        let (a, b) = (&self.case.a, &self.case.b);
        let (n, i) = (a.nrows(), a.nrows() / 2);
        let [mut by_row, mut by_column] = [a.clone(), a.clone()];
        disturb(by_row.row_mut(i));
        disturb(by_column.column_mut(i));
        self.step("replace_row", &by_row, &|f| f.replace_row(i, &a.row(i)));
        self.step("replace_column", &by_column, &|f| f.replace_column(i, &a.column(i)));

        let [leading, column, row, corner] = a.view().quarters(n - 1, n - 1);
        self.step("push", &leading.to_owned(), &|f| {
            f.push(&column.column(0), &row.row(0), corner[[0, 0]])
        });
        let doubled = Vec::from_iter((0..=i).chain(i..n));
        let mut bordered = a.select(Axis(0), &doubled).select(Axis(1), &doubled);
        disturb(bordered.row_mut(i));
        disturb(bordered.column_mut(i));
        self.step("delete", &bordered, &|f| f.delete(i));

        // The first term clears the row and the second fills it, so the sum has no rounding error.
        let u = Array2::from_shape_fn((n, 2), |(k, _)| from_f64::<T>(f64::from(k == i)));
        let v = stack![Axis(1), by_row.row(i).mapv(|x| -x), a.row(i)].mapv(T::conjugate);
        self.step("update", &by_row, &|f| f.update(&u, &v));
        let Ok(f) = UpdatableInverse::new(&by_row) else { return };
        let mut stepped = f.clone();
        let solution = stepped.update(&u, &v).and_then(|()| solve_by_inverse(&stepped, b.view()));
        self.twin("solve_updated", f.solve_updated(&u, &v, b), &solution);
        self.note(("solve_updated", Reach::All), &solution, |x, exact| {
            by_columns(x, &exact.solution)
        });
        let det = f.sln_det().and_then(|(sign, ln)| match f.det_ratio(&u, &v)? {
            ratio if ratio.is_zero() => Err(Error::Singular { index: i }),
            ratio => Ok(((sign * matcore::internal::sign(ratio), ln + ratio.modulus().ln()), 0.05)),
        });
        self.note(("det_ratio", Reach::Some), &det, |&det, exact| {
            error_of_logarithm(det, exact.det)
        });
    }

    /// The error that a fresh determinant may have, which is the order times that of a solution.
    fn det_estimate(&self) -> f64 {
        let condition = splitinv::inv_with_report(&self.case.a)
            .map_or(f64::INFINITY, |found| found.1.scaled_condition);
        (self.case.a.nrows() as f64 * 4.0 * condition * T::ROUNDOFF).min(0.1)
    }

    /// Judges the inverse and the running determinant after the step with this `name`, unless `start` is refused.
    fn step(&mut self, name: &'static str, start: &Array2<T>, step: Step<T>) {
        let Ok(mut f) = UpdatableInverse::new(start) else { return };
        let _ = f.sln_det();
        let outcome = step(&mut f);
        assert_eq!(f.matrix(), if outcome.is_ok() { &self.case.a } else { start });
        self.inverse(
            (name, Reach::All),
            &outcome.clone().map(|()| (f.inverse().to_owned(), f.relative_error())),
        );
        if outcome.is_ok() {
            self.paths.add_step(name, &f);
            let det = f.sln_det().map(|det| (det, self.det_estimate()));
            self.note(("the determinant after a step", Reach::Some), &det, |&det, exact| {
                error_of_logarithm(det, exact.det)
            });
        }
    }
}
