//! Runs the public calls of the crate `factor` on one case. They give no estimates, so what is judged is whether they accept.

use factor::Cholesky;
use factor::engine::singular::NEAR_SINGULAR;
use matcore::internal::{exponent, largest, times_power_of_two};
use matcore::{Error, Float};
use ndarray::{Array1, Array2, ArrayView2, Axis};
use num_complex::Complex64;
use strassen::engine::Blocks;

use super::functions::{Outcome, Reach, Trial, error_of};

impl<T: Float> Trial<'_, T> {
    pub(super) fn factorizations(&mut self) {
        let (a, b) = (&self.case.a, &self.case.b);
        let (n, is_square) = (a.ncols(), a.is_square());
        let is_clear =
            |report: splitinv::Report| report.scaled_condition * T::ROUNDOFF < NEAR_SINGULAR;
        let by_columns = splitinv::sqr(a).is_ok_and(|(_, report)| is_clear(report));
        let is_regular = match is_square {
            true => splitinv::inv_with_report(a).is_ok_and(|(_, report)| is_clear(report)),
            false => by_columns,
        };
        macro_rules! solves {
            ($name:literal, $factors:expr) => {
                let inverse = $factors.and_then(|f| {
                    let verdicts = [f.solve(b).err(), f.solve_t(&b.view().cut_rows(n).0).err()];
                    f.inv().and_then(|x| verdicts.into_iter().flatten().next().map_or(Ok(x), Err))
                });
                self.accepted($name, is_regular, inverse.map(Some));
            };
        }
        solves!("factor::qr", factor::qr(a));
        self.accepted("factor::sqr", by_columns, factor::sqr(a).map(|_| None));
        let (first, last) = a.view().split_at(Axis(1), n - 1);
        let grown = factor::sqr(&first).and_then(|mut f| f.push(&last.column(0)));
        self.accepted("Sqr::push", false, grown.map(|()| None));
        let mut stopped = factor::Options::new().stop_after(1).sqr(a);
        let advanced = stopped.as_mut().map_err(|error| error.clone()).and_then(|f| f.advance(n));
        self.accepted("Sqr::advance", false, advanced.map(|()| None));
        if !is_square {
            return;
        }

        solves!("factor::lu", factor::lu(a));
        self.accepted("factor::skul", is_regular, factor::skul(a).map(|_| None));
        let advanced = factor::Options::new().stop_after(1).skul(a).and_then(|mut f| f.advance(n));
        self.accepted("Skul::advance", false, advanced.map(|()| None));
        let [leading, column, row, corner]: [ArrayView2<T>; 4] = a.view().quarters(n - 1, n - 1);
        let (column, row, corner) = (column.column(0), row.row(0), corner[[0, 0]]);
        let grown = factor::skul(&leading).and_then(|mut f| f.push(&column, &row, corner));
        self.accepted("Skul::push", false, grown.map(|()| None));
        if a.t().mapv(T::conjugate) != a {
            return;
        }

        solves!("factor::ldl", factor::ldl(a));
        let cholesky = factor::cholesky(a);
        if !matches!(cholesky, Err(Error::NotPositiveDefinite { .. })) {
            solves!("factor::cholesky", cholesky);
        }
        let grown = factor::cholesky(&leading).and_then(|mut f| f.push(&column, corner));
        self.accepted("Cholesky::push", false, grown.map(|()| None));

        // Each start differs from A in one diagonal entry, or in a repeated row and column, and becomes A with no rounding error.
        let (i, doubled) = (n / 2, Vec::from_iter((0..=n / 2).chain(n / 2..n)));
        let root = times_power_of_two(T::one(), exponent(a[[i, i]]).unwrap_or(0).div_euclid(2) - 1);
        let v = Array1::from_shape_fn(n, |k| if k == i { root } else { T::zero() });
        let (mut lower, mut higher) = (a.clone(), a.clone());
        let mut bordered = a.select(Axis(0), &doubled).select(Axis(1), &doubled);
        (lower[[i, i]], higher[[i, i]]) = (a[[i, i]] - root * root, a[[i, i]] + root * root);
        bordered[[i, i]] = a[[i, i]] + a[[i, i]];
        let mut changed =
            |name, start: &Array2<T>, step: &dyn Fn(&mut Cholesky<T>) -> Result<(), Error>| {
                let inverse =
                    factor::cholesky(start).and_then(|mut f| step(&mut f).and_then(|()| f.inv()));
                self.accepted(name, false, inverse.map(Some));
            };
        changed("Cholesky::update", &lower, &|f| f.update(&v));
        changed("Cholesky::remove", &bordered, &|f| f.remove(i));
        if higher[[i, i]] - root * root == a[[i, i]] {
            changed("Cholesky::downdate", &higher, &|f| f.downdate(&v));
        }
    }

    /// The error that a hundred roundings of each entry of A could cause in its `inverse` X, which is bounded by |X|·|A|·|X|.
    fn inherent_error(&self, inverse: &Array2<Complex64>) -> f64 {
        let (x, a) = (inverse.mapv(Complex64::norm), self.case.a.mapv(T::modulus));
        100.0 * T::ROUNDOFF * largest(&x.dot(&a).dot(&x)) / largest(&x)
    }

    /// Records a call, and the inverse if it gives one. It `must_accept` what `splitinv` finds clearly nonsingular.
    fn accepted(
        &mut self,
        name: &'static str,
        must_accept: bool,
        found: Result<Option<Array2<T>>, Error>,
    ) {
        let outcome = match (found, &self.case.exact) {
            (Ok(_), None) => Outcome::Unfounded,
            (Ok(Some(x)), Some(exact))
                if error_of(&x, &exact.inverse, 0.0)
                    > self.inherent_error(&exact.inverse).max(1.0) =>
            {
                Outcome::Broken(format!(
                    "no digit is right: {:e}",
                    error_of(&x, &exact.inverse, 0.0)
                ))
            }
            (Err(error), _) if must_accept => Outcome::Broken(format!("only it refuses: {error}")),
            _ => return,
        };
        self.outcomes.push((name, Reach::Some, outcome));
    }
}
