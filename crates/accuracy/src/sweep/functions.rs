//! Runs every public function that inverts or solves on one case.

use std::array::from_fn;

use matcore::internal::times_power_of_two;
use matcore::{Error, Float};
use ndarray::{Array, Array2, ArrayRef2, Axis, RemoveAxis, arr1, arr2};
use num_complex::Complex64;
use splitinv::benchmarks::{self, Orientation};
use splitinv::{
    Batch, Det, Determinant, Factorization, Form, Inverse, Method, Options, Pivoting, Precision,
    Ranked, Report, Solve, Strassen,
};

use super::Promises;
use super::case::{Answers, Case};
use super::exact::Wide;
use super::families::widen;
use super::paths::Paths;

/// The nonsingular matrices for which a function is meant to give a result.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reach {
    All,
    /// The matrices that are not badly scaled along this axis, which the function cannot equilibrate.
    Unscaled(Axis),
    /// No matrix is guaranteed a result, because the function is unstable by design.
    Some,
}

/// The outcome of one function on one case.
pub(super) enum Outcome {
    Refused,
    /// A result for a matrix that is singular.
    Unfounded,
    Result {
        error: f64,
        estimate: f64,
    },
    /// An error of the wrong kind, or a result that differs from that of its twin.
    Broken(String),
}

type Estimated<T> = Result<(Array2<T>, f64), Error>;

/// Runs functions on a case, and records each outcome.
pub(super) struct Trial<'a, T> {
    pub case: &'a Case<T>,
    pub promises: Promises,
    pub outcomes: Vec<(&'static str, Reach, Outcome)>,
    pub paths: Paths,
}

pub(super) fn estimated<R>(outcome: Result<(R, Report), Error>) -> Result<(R, f64), Error> {
    outcome.map(|(result, report)| (result, report.relative_error))
}

/// The result for a stack of one matrix.
fn only<X: Clone, D: RemoveAxis>(batch: &Batch<X, D>) -> Result<Array<X, D::Smaller>, Error> {
    batch.get(0).expect("there is a member").map(|x| x.to_owned()).map_err(Error::clone)
}

fn only_reported<X: Clone, D: RemoveAxis>(
    batch: Result<Batch<X, D>, Error>,
) -> Result<(Array<X, D::Smaller>, Report), Error> {
    let batch = batch?;
    Ok((only(&batch)?, batch.report(0).expect("a result has a report").clone()))
}

fn largest<'a>(entries: impl IntoIterator<Item = &'a Complex64>) -> f64 {
    entries.into_iter().fold(0.0, |largest, x| largest.max(x.norm()))
}

/// The largest error of an entry, over the largest exact entry or `floor`.
pub(super) fn error_of<T: Float>(
    found: &ArrayRef2<T>,
    exact: &ArrayRef2<Complex64>,
    floor: f64,
) -> f64 {
    match largest(&(found.mapv(widen) - exact)) {
        _ if !found.iter().all(|x| x.finite()) => f64::INFINITY,
        0.0 => 0.0,
        error => error / largest(exact).max(floor),
    }
}

/// The largest relative error of any column, each measured by [`error_of`].
pub(super) fn by_columns<T: Float>(found: &ArrayRef2<T>, exact: &ArrayRef2<Complex64>) -> f64 {
    let column = |k| error_of(&found.select(Axis(1), &[k]), &exact.select(Axis(1), &[k]), 0.0);
    (0..found.ncols()).map(column).fold(0.0, f64::max)
}

/// The error of the sign and the logarithm of a determinant, beyond the rounding of that logarithm.
pub(super) fn error_of_logarithm<T: Float>((sign, found): (T, f64), exact: Wide) -> f64 {
    let ln = exact.mantissa.norm().ln() + f64::from(exact.power) * std::f64::consts::LN_2;
    let of_sign = (widen(sign) - exact.mantissa / exact.mantissa.norm()).norm();
    of_sign.max((found - ln).abs() - 4.0 * f64::EPSILON * ln.abs())
}

fn adjoint<T: Float>(a: &ArrayRef2<T>) -> Array2<T> {
    a.t().mapv(T::conjugate)
}

/// Runs a function of full rank. Where the default tolerance takes a part of `a` for rounding noise, as it may, a tolerance of 0 must keep it.
fn keeping_the_rank<T: Float, R>(
    a: &ArrayRef2<T>,
    run: impl Fn(Options) -> Result<R, Error>,
) -> Result<R, Error> {
    let found = splitinv::lstsq_any_rank(a, &Array2::zeros((a.nrows(), 0)));
    let is_cut = found.is_ok_and(|found| found.rank < a.nrows().min(a.ncols()));
    run(if is_cut { Options::new().rank_tolerance(0.0) } else { Options::new() })
}

/// A result of any rank with its estimate. One that claims no digit counts as a refusal.
fn of_digits<T>(found: Ranked<T>) -> Estimated<T> {
    match found.report.relative_error {
        1.0.. => Err(Error::RankDeficient { condition: found.report.scaled_condition }),
        estimate => Ok((found.x, estimate)),
    }
}

impl<'a, T: Float> Trial<'a, T> {
    pub(super) fn new(case: &'a Case<T>) -> Self {
        Self {
            case,
            promises: Promises::of(&case.a),
            outcomes: Vec::new(),
            paths: Paths::default(),
        }
    }

    /// [`estimated`], which also counts the path that `function` took.
    fn counted<R>(
        &mut self,
        function: &'static str,
        outcome: Result<(R, Report), Error>,
    ) -> Result<(R, f64), Error> {
        if let Ok((_, report)) = &outcome {
            self.paths.add::<T>(function, self.case.a.nrows(), report);
        }
        estimated(outcome)
    }

    pub(super) fn note<R>(
        &mut self,
        (name, reach): (&'static str, Reach),
        result: &Result<(R, f64), Error>,
        error: impl FnOnce(&R, &Answers) -> f64,
    ) {
        let outcome = match (result, &self.case.exact) {
            (Ok((found, estimate)), Some(exact)) => {
                Outcome::Result { error: error(found, exact), estimate: *estimate }
            }
            (Ok(_), None) => Outcome::Unfounded,
            (
                Err(
                    Error::Singular { .. }
                    | Error::IllConditioned { .. }
                    | Error::RankDeficient { .. }
                    | Error::Inaccurate { .. }
                    | Error::UnsafePivot { .. }
                    | Error::Overflow
                    | Error::Underflow,
                ),
                _,
            ) => Outcome::Refused,
            (Err(error), _) => Outcome::Broken(error.to_string()),
        };
        self.outcomes.push((name, reach, outcome));
    }

    pub(super) fn inverse(&mut self, function: (&'static str, Reach), result: &Estimated<T>) {
        self.note(function, result, |x, exact| error_of(x, &exact.inverse, 0.0));
    }

    /// Records the inverse from a function that chooses its method, and so must keep the structure of the matrix.
    fn structured(&mut self, name: &'static str, result: &Estimated<T>) {
        self.inverse((name, Reach::All), result);
        if let Some(fault) = result.as_ref().ok().and_then(|(x, _)| self.promises.broken_by(x)) {
            self.outcomes.push((name, Reach::All, Outcome::Broken(fault.into())));
        }
    }

    /// Requires a function without an error estimate to give exactly the result of its twin, which has one.
    pub(super) fn twin<R: PartialEq>(
        &mut self,
        name: &'static str,
        found: Result<R, Error>,
        of: &Result<(R, f64), Error>,
    ) {
        if found.as_ref().ok() != of.as_ref().ok().map(|(result, _)| result) {
            self.outcomes.push((
                name,
                Reach::All,
                Outcome::Broken("it differs from its twin".into()),
            ));
        }
    }

    /// Runs the functions on one matrix that choose their method by its structure.
    pub(super) fn by_structure(&mut self) {
        self.default_inverses();
        self.solves();
        self.kept_factors();
        self.determinants();
    }

    pub(super) fn square(&mut self) {
        self.by_structure();
        self.named_methods();
        self.batches();
        match self.case.a.nrows() {
            2 => self.fixed::<2>(),
            3 => self.fixed::<3>(),
            4 => self.fixed::<4>(),
            5 => self.fixed::<5>(),
            8 => self.fixed::<8>(),
            _ => {}
        }
        self.least_squares(["pinv", "lstsq"], Reach::All);
        self.any_rank(None);
        self.skul();
        self.sqr("sqr");
        self.factorizations();
        self.updates();
    }

    pub(super) fn tall(&mut self) {
        let (a, reach) = (&self.case.a, Reach::Unscaled(Axis(0)));
        self.least_squares(["pinv, tall", "lstsq, tall"], reach);
        let (wide, b) = (adjoint(a), self.case.b.view().split_at(Axis(0), a.ncols()).0);
        let inverse = estimated(keeping_the_rank(&wide, |it| it.pinv_with_report(&wide)));
        self.inverse(("pinv, wide", reach), &inverse.map(|(x, estimate)| (adjoint(&x), estimate)));
        let solution = estimated(keeping_the_rank(&wide, |it| it.lstsq_with_report(&wide, &b)));
        self.note(("lstsq, wide", reach), &solution, |x, exact| {
            by_columns(x, &exact.adjoint_solution)
        });
        self.any_rank(None);
        self.sqr("sqr, tall");
        self.factorizations();
    }

    /// Runs each function that reports an error, once, on a matrix of any shape with this `rank`.
    pub(super) fn with_reports(&mut self, rank: usize) {
        let Case { a, b, .. } = self.case;
        let is_full = rank == a.nrows().min(a.ncols());
        if is_full {
            self.inverse(
                ("pinv", Reach::All),
                &estimated(keeping_the_rank(a, |it| it.pinv_with_report(a))),
            );
            self.fit(
                ("lstsq", Reach::All),
                &estimated(keeping_the_rank(a, |it| it.lstsq_with_report(a, b))),
            );
        }
        if rank == a.ncols() {
            self.sqr("sqr");
        }
        if is_full && a.is_square() {
            self.inverse(("inv", Reach::All), &estimated(splitinv::inv_with_report(a)));
            self.fit(("solve", Reach::All), &estimated(splitinv::solve_with_report(a, b)));
            let kept = splitinv::factorize(a)
                .and_then(|f| benchmarks::solve(&f, Orientation::Plain, b.view()));
            self.fit(("Factorization::solve", Reach::All), &kept);
            self.determinants();
            self.skul();
            if a.nrows() <= 12 {
                self.batches();
            }
        }
        // Where the default tolerance cuts a full rank, as it may, a tolerance of 0 must keep it.
        let of_rank = |run: &dyn Fn(Options) -> Result<Ranked<T>, Error>| {
            let mut found = run(Options::new())?;
            if is_full && found.rank < rank {
                found = run(Options::new().rank_tolerance(0.0))?;
            }
            let is_right = found.rank == rank;
            let refusal = Error::RankDeficient { condition: f64::INFINITY };
            if is_right { of_digits(found) } else { Err(refusal) }
        };
        self.inverse(("pinv_any_rank", Reach::All), &of_rank(&|options| options.pinv_any_rank(a)));
        self.fit(("lstsq_any_rank", Reach::All), &of_rank(&|options| options.lstsq_any_rank(a, b)));
    }

    fn default_inverses(&mut self) {
        let a = &self.case.a;
        let inverse = self.counted("inv", splitinv::inv_with_report(a));
        self.structured("inv", &inverse);
        self.twin("a.inv()", a.inv(), &inverse);
        let mut buffer = Array2::zeros(a.dim());
        self.twin("inv_to", splitinv::inv_to(a, &mut buffer).map(|()| buffer), &inverse);
        let in_place = benchmarks::inv_into(a.clone());
        self.structured("inv_into", &in_place);
        self.twin("inv_into", splitinv::inv_into(a.clone()), &in_place);
        let fast = Options::new().strassen(Strassen::Cutoff(a.nrows() / 4));
        self.structured("inv with Strassen", &estimated(fast.inv_with_report(a)));
    }

    fn named_methods(&mut self) {
        let a = &self.case.a;
        let by = |method| Options::new().method(method);
        let printed = |method| by(method).form(Form::Printed);
        let mut methods = vec![
            ("inv by BRSI", Reach::All, by(Method::Brsi)),
            ("inv by RSI", Reach::All, by(Method::Rsi)),
            ("inv by Gauss-Jordan", Reach::All, by(Method::GaussJordan)),
            ("inv by SKUL", Reach::All, by(Method::Skul)),
            ("inv by SQR", Reach::All, by(Method::Sqr)),
            ("inv without pivoting", Reach::Some, by(Method::Brsi).pivoting(Pivoting::Off)),
        ];
        // These are slow, and have no path of their own at larger orders.
        if a.nrows() < 20 {
            methods.push(("inv by printed BRSI", Reach::Some, printed(Method::Brsi)));
            methods.push(("inv by printed RSI", Reach::Some, printed(Method::Rsi)));
            methods.push(("inv by printed SKUL", Reach::Some, printed(Method::Skul)));
            methods.push(("inv by printed SQR", Reach::Some, printed(Method::Sqr)));
        }
        for (name, reach, options) in methods {
            let inverse = estimated(options.inv_with_report(a));
            self.inverse((name, reach), &inverse);
            // The splits also fail if a factor is out of range.
            let split = match name {
                "inv by BRSI" => splitinv::brsi(a),
                "inv by RSI" => splitinv::rsi(a),
                _ => continue,
            };
            if split != Err(Error::Overflow) {
                self.twin("brsi and rsi", split.map(|split| split.inverse), &inverse);
            }
        }
    }

    fn solves(&mut self) {
        let Case { a, b, .. } = self.case;
        let solution = self.counted("solve", splitinv::solve_with_report(a, b));
        self.note(("solve", Reach::All), &solution, |x, exact| by_columns(x, &exact.solution));
        self.twin("a.solve()", a.solve(b), &solution);
        let adjoint = estimated(splitinv::solve_with_report(&a.t(), &b.mapv(T::conjugate)));
        self.adjoint_solution("solve_h", adjoint, a.solve_h(b));
        let mixed = Options::new().precision(Precision::Mixed);
        let solution = mixed.solve_with_report(a, b);
        if let Some((_, report)) = solution.as_ref().ok().filter(|(_, it)| it.mixed_precision) {
            self.paths.add::<T>("solve", a.nrows(), report);
        }
        let solution = estimated(solution);
        self.note(("solve in mixed precision", Reach::All), &solution, |x, exact| {
            by_columns(x, &exact.solution)
        });
        self.twin("solve in mixed precision", mixed.solve(a, b), &solution);
        let all = estimated(splitinv::solve_with_report(a, &Array2::eye(a.nrows())));
        self.note(("solve for I", Reach::All), &all, |x, exact| by_columns(x, &exact.inverse));
    }

    /// Records the solution of Aᴴ·X = B, given as `conjugate`: the solution of the transposed system for the conjugate
    /// of B.
    fn adjoint_solution(
        &mut self,
        name: &'static str,
        conjugate: Estimated<T>,
        twin: Result<Array2<T>, Error>,
    ) {
        let solution = conjugate.map(|(x, estimate)| (x.mapv(T::conjugate), estimate));
        self.note((name, Reach::All), &solution, |x, exact| by_columns(x, &exact.adjoint_solution));
        self.twin(name, twin, &solution);
    }

    /// Runs `job` on `factors` that nothing has been asked of yet, and counts the path that `function` took.
    fn first_of<R>(
        &mut self,
        function: &'static str,
        factors: &Result<Factorization<T>, Error>,
        job: impl FnOnce(&Factorization<T>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let factors = factors.as_ref().map_err(Error::clone)?;
        job(factors).inspect(|_| self.paths.add_kept(function, factors))
    }

    fn kept_factors(&mut self) {
        let Case { a, b, .. } = self.case;
        let factors = splitinv::factorize(a);
        let f = || factors.as_ref().map_err(Error::clone);
        let solution = self.first_of("Factorization::solve", &factors, |f| {
            benchmarks::solve(f, Orientation::Plain, b.view())
        });
        self.note(("Factorization::solve", Reach::All), &solution, |x, exact| {
            by_columns(x, &exact.solution)
        });
        self.twin("Factorization::solve", f().and_then(|f| f.solve(b)), &solution);
        let in_place = splitinv::factorize(&Array2::eye(a.nrows())).and_then(|mut f| {
            let mut x = b.clone();
            f.refactor(a).and_then(|()| f.solve_in_place(&mut x)).map(|()| x)
        });
        self.twin("refactor and solve_in_place", in_place, &solution);
        // The error of a determinant is at most the order times that of a solution.
        let det = self.first_of("Factorization::det", &splitinv::factorize(a), |f| {
            let estimate = solution.as_ref().map_or(1.0, |found| found.1);
            let (sign, ln) =
                Some(f.sln_det()).filter(|det| !det.1.is_nan()).ok_or(Error::Overflow)?;
            let is_bounded = !benchmarks::has_general_factors(f);
            Ok(((sign, ln), if is_bounded { (estimate * a.nrows() as f64).min(0.1) } else { 0.1 }))
        });
        self.note(("Factorization::det", Reach::Some), &det, |&det, exact| {
            error_of_logarithm(det, exact.det)
        });
        let transposed = self.first_of("Factorization::solve_h", &splitinv::factorize(a), |f| {
            benchmarks::solve(f, Orientation::Transposed, b.mapv(T::conjugate).view())
        });
        self.adjoint_solution("Factorization::solve_h", transposed, f().and_then(|f| f.solve_h(b)));
        self.structured("Factorization::inv", &f().and_then(benchmarks::inv));

        let n = a.nrows();
        let places = [(0, 0), (n - 1, 0), (0, n - 1), (n / 2, 1)];
        let entries = f().and_then(|f| benchmarks::inv_entries(f, &places));
        self.note(("inv_entries", Reach::All), &entries, |entries, Answers { inverse, .. }| {
            let error = |(&x, place): (&T, (usize, usize))| {
                (widen(x) - inverse[place]).norm() / largest(inverse.column(place.1))
            };
            entries.iter().zip(places).map(error).fold(0.0, f64::max)
        });
        self.note(
            ("inv_diagonal", Reach::All),
            &f().and_then(benchmarks::inv_diagonal),
            |found, Answers { inverse, .. }| {
                error_of(
                    &found.view().insert_axis(Axis(0)),
                    &inverse.diag().insert_axis(Axis(0)),
                    largest(inverse),
                )
            },
        );
    }

    fn determinants(&mut self) {
        let a = &self.case.a;
        let det = self.counted("det", splitinv::det_with_report(a));
        self.twin(
            "a.sln_det()",
            a.sln_det(),
            &det.clone().map(|(det, estimate)| ((det.sign, det.ln), estimate)),
        );
        self.determinant(["det", "a.det()"], &det, a.det());
    }

    /// Judges a determinant with an estimate, and its `twin` without one.
    fn determinant(
        &mut self,
        [name, twin_name]: [&'static str; 2],
        det: &Result<(Det<T>, f64), Error>,
        twin: Result<T, Error>,
    ) {
        let value = det
            .clone()
            .and_then(|(det, estimate)| Ok((det.value.ok_or(Error::Overflow)?, estimate)));
        self.twin(twin_name, twin, &value);
        if self.case.exact.is_none() {
            if value != Ok((T::zero(), 0.0)) {
                self.outcomes.push((
                    name,
                    Reach::All,
                    Outcome::Broken(format!("{value:?} is not 0")),
                ));
            }
            return;
        }
        self.note((name, Reach::All), det, |det, exact| {
            let Wide { mantissa, power } = exact.det;
            let of_value = det
                .value
                .map_or(0.0, |x| (times_power_of_two(widen(x), -power) / mantissa - 1.0).norm());
            of_value.max(error_of_logarithm((det.sign, det.ln), exact.det))
        });
    }

    /// The functions on plain arrays, as twins of those on an ndarray.
    fn fixed<const N: usize>(&mut self) {
        let (a, b) = (&self.case.a, self.case.b.column(0));
        let rows: [[T; N]; N] = from_fn(|i| from_fn(|j| a[[i, j]]));
        let inverse = splitinv::fixed::inv(&rows).map(|x| arr2(&x));
        self.twin("fixed::inv", inverse, &estimated(splitinv::inv_with_report(a)));
        let solution = estimated(splitinv::solve_with_report(a, &b));
        self.note(("solve for a vector", Reach::All), &solution, |x, exact| {
            by_columns(&x.view().insert_axis(Axis(1)), &exact.solution)
        });
        let found = splitinv::fixed::solve(&rows, &from_fn(|i| b[i]));
        self.twin("fixed::solve", found.map(|x| arr1(&x)), &solution);
        let all = splitinv::solve(a, a).map(|x| (x, 0.0));
        self.twin(
            "fixed::solve_matrix",
            splitinv::fixed::solve_matrix(&rows, &rows).map(|x| arr2(&x)),
            &all,
        );
        let det = splitinv::det(a).map(|det| (det, 0.0));
        self.twin("fixed::det", splitinv::fixed::det(&rows), &det);
    }

    fn batches(&mut self) {
        let Case { a, b, .. } = self.case;
        let (a, b) = (a.view().insert_axis(Axis(0)), b.view().insert_axis(Axis(0)));
        let inverse =
            self.counted("inv_batch", only_reported(splitinv::inv_batch_with_reports(&a)));
        self.structured("inv_batch", &inverse);
        self.twin("inv_batch", splitinv::inv_batch(&a).and_then(|batch| only(&batch)), &inverse);
        let solution =
            self.counted("solve_batch", only_reported(splitinv::solve_batch_with_reports(&a, &b)));
        self.note(("solve_batch", Reach::All), &solution, |x, exact| {
            by_columns(x, &exact.solution)
        });
        self.twin(
            "solve_batch",
            splitinv::solve_batch(&a, &b).and_then(|batch| only(&batch)),
            &solution,
        );
        let det = self.counted("det_batch", only_reported(splitinv::det_batch_with_reports(&a)));
        self.twin(
            "sln_det_batch",
            splitinv::sln_det_batch(&a).and_then(|batch| only(&batch)),
            &det,
        );
        self.determinant(
            ["det_batch"; 2],
            &det.map(|(det, estimate)| (det[()], estimate)),
            splitinv::det_batch(&a).and_then(|batch| only(&batch)).map(|det| det[()]),
        );
    }

    fn least_squares(&mut self, names: [&'static str; 2], reach: Reach) {
        let Case { a, b, .. } = self.case;
        let inverse = estimated(keeping_the_rank(a, |it| it.pinv_with_report(a)));
        self.inverse((names[0], reach), &inverse);
        self.twin(names[0], keeping_the_rank(a, |it| it.pinv(a)), &inverse);
        let solution = estimated(keeping_the_rank(a, |it| it.lstsq_with_report(a, b)));
        self.fit((names[1], reach), &solution);
        self.twin(names[1], keeping_the_rank(a, |it| it.lstsq(a, b)), &solution);
    }

    fn fit(&mut self, function: (&'static str, Reach), solution: &Estimated<T>) {
        self.note(function, solution, |x, exact| by_columns(x, &exact.solution));
    }

    /// Unless the `rank` is given, the exact answers are those of full rank, and a lesser one counts as a
    /// refusal: bad scaling hides small singular values.
    pub(super) fn any_rank(&mut self, rank: Option<usize>) {
        let Case { a, b, .. } = self.case;
        let reach = if rank.is_some() { Reach::All } else { Reach::Some };
        let ((m, n), expected) = (a.dim(), rank.unwrap_or(a.ncols()));
        let [pinv, lstsq] = match (m < n, expected < m.min(n)) {
            (false, false) => ["pinv, tall", "lstsq, tall"],
            (true, false) => ["pinv, wide", "lstsq, wide"],
            (false, true) => ["pinv, tall and deficient", "lstsq, tall and deficient"],
            (true, true) => ["pinv, wide and deficient", "lstsq, wide and deficient"],
        };
        let mut of_rank = |name, found: Result<Ranked<T>, Error>| match (found?, rank) {
            (found, _) if found.rank == expected => {
                self.paths.add::<T>(name, m, &found.report);
                of_digits(found)
            }
            (_, None) => Err(Error::RankDeficient { condition: f64::INFINITY }),
            _ => Err(Error::Unsupported { reason: "the rank is wrong" }),
        };
        let inverse = of_rank(pinv, splitinv::pinv_any_rank(a));
        let solution = of_rank(lstsq, splitinv::lstsq_any_rank(a, b));
        self.inverse(("pinv_any_rank", reach), &inverse);
        self.fit(("lstsq_any_rank", reach), &solution);
    }

    /// Requires exactly these columns to be named as dependent.
    pub(super) fn dependent_columns(&mut self, expected: &[usize]) {
        let found = splitinv::dependent_columns(&self.case.a);
        if found.as_deref() != Ok(expected) {
            let fault = Outcome::Broken(format!("{found:?} is not {expected:?}"));
            self.outcomes.push(("dependent_columns", Reach::All, fault));
        }
    }

    fn skul(&mut self) {
        let skul = estimated(splitinv::skul(&self.case.a));
        self.note(("skul", Reach::Unscaled(Axis(1))), &skul, |f, exact| {
            let permuted = exact.inverse.select(Axis(0), f.permutation.as_slice());
            error_of(&f.s.mapv(widen).dot(&f.k.mapv(widen)), &permuted, 0.0)
        });
    }

    fn sqr(&mut self, name: &'static str) {
        let sqr = self.counted(name, splitinv::sqr(&self.case.a));
        self.note((name, Reach::Unscaled(Axis(0))), &sqr, |f, exact| {
            error_of(&f.s.mapv(widen).dot(&adjoint(&f.q).mapv(widen)), &exact.inverse, 0.0)
        });
    }
}
