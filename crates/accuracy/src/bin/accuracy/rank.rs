//! Pseudo-inverses of any rank, against Penrose's conditions and against known singular vectors.

use accuracy::sweep::ERROR_FACTOR;
use matcore::{Float, norm1};
use ndarray::{Array1, Array2, s};
use splitinv::{Options, RATIO_LIMIT, Ranked};

use crate::Result;
use accuracy::survey::families::Kit;
use accuracy::survey::judge::{Scalar, convert};

const SHAPE: (usize, usize) = (300, 200);

struct Case<W> {
    name: &'static str,
    a: Array2<W>,
    tolerance: Option<f64>,
    rank: usize,
    /// The pseudo-inverse, if the singular vectors are known.
    exact: Option<Array2<W>>,
}

fn adjoint<W: Float>(a: &Array2<W>) -> Array2<W> {
    a.t().mapv(W::conjugate)
}

fn cases<T: Scalar>() -> Result<Vec<Case<T::Wide>>> {
    let ((m, n), eps) = (SHAPE, T::ROUNDOFF);
    let (u, v) = (Kit::<T::Wide>::new(m, eps, T::TINY)?.u, Kit::<T::Wide>::new(n, eps, T::TINY)?.v);
    let u = u.slice(s![.., ..n]).to_owned();
    let with_values = |name, tolerance, rank, value: &dyn Fn(f64) -> f64| {
        let line = |of: &dyn Fn(usize) -> f64| {
            Array1::from_shape_fn(n, |i| T::Wide::from_parts(of(i), 0.0))
        };
        let values = line(&|i| value(i as f64 / n as f64));
        let reciprocals = line(&|i| if i < rank { 1.0 / values[i].real() } else { 0.0 });
        let exact = Some((adjoint(&v) * reciprocals).dot(&adjoint(&u)));
        Case { name, a: (&u * &values).dot(&v), tolerance, rank, exact }
    };
    let kept = |t: f64, value: f64| if t < 0.8 { value } else { 0.0 };
    // Each column is a little shorter than the one before, so that pivoting exchanges none.
    let shrinking = Array1::from_shape_fn(n, |j| T::Wide::from_parts(1.0 - 1e-4 * j as f64, 0.0));
    let kahan = Kit::<T::Wide>::kahan(n, 0.2) * shrinking;
    let of_kahan = |name, a| Case { name, a, tolerance: None, rank: n - 1, exact: None };
    Ok(vec![
        with_values("zero", None, 0, &|_| 0.0),
        with_values("rank 1", None, 1, &|t| f64::from(t == 0.0)),
        with_values("full rank", None, n, &|t| 100f64.powf(-t)),
        with_values("deficient", None, 160, &|t| kept(t, 1.0)),
        with_values("deficient, graded", None, 160, &|t| kept(t, eps.powf(t / 2.0))),
        with_values("noisy, tolerance 0.01", Some(0.01), 160, &|t| kept(t, 1.0) + 1e-3 * t),
        with_values("no gap, tolerance 0.099", Some(0.099), 101, &|t| 100f64.powf(-t)),
        of_kahan("Kahan, transposed", adjoint(&kahan)),
        of_kahan("Kahan", kahan),
    ])
}

/// The largest of the four residuals, each in units of n·ε and the norms of its factors. What a
/// tolerance has dropped of `a` plays no part.
fn penrose<T: Scalar>(a: &Array2<T::Wide>, x: &Array2<T::Wide>, is_cut: bool) -> f64 {
    let (ax, xa, size) = (a.dot(x), x.dot(a), norm1(a) * norm1(x));
    let first = if is_cut { 0.0 } else { norm1(&(ax.dot(a) - a)) / norm1(a) };
    let others = [
        norm1(&(xa.dot(x) - x)) / norm1(x),
        norm1(&(adjoint(&ax) - ax)),
        norm1(&(adjoint(&xa) - xa)),
    ];
    others.into_iter().fold(first, f64::max) / (size * a.ncols() as f64 * T::ROUNDOFF)
}

/// Prints a row for each matrix, and returns the number of faults.
pub(crate) fn table<T: Scalar>() -> Result<usize> {
    println!("\nAny rank, {}\n\n| matrix | rank | κ | Penrose | error | estimate |", T::NAME);
    println!("|---|--:|---|---|---|---|");
    let mut faults = 0;
    for Case { name, a, tolerance, rank, exact } in cases::<T>()? {
        let (given, options) = (convert::<T::Wide, T>(&a), Options::new());
        let options =
            tolerance.map_or(options.clone(), |tolerance| options.rank_tolerance(tolerance));
        let Ranked { x, rank: found, report, .. } = options.pinv_any_rank(&given)?;
        let x = convert::<T, T::Wide>(&x);
        let ratio = if rank == 0 {
            norm1(&x)
        } else {
            penrose::<T>(&convert(&given), &x, tolerance.is_some())
        };
        let error = exact.filter(|_| rank > 0).map(|exact| norm1(&(&x - &exact)) / norm1(&exact));
        let is_good = found == rank
            && ratio < RATIO_LIMIT
            && error.is_none_or(|error| error <= ERROR_FACTOR * report.relative_error);
        faults += usize::from(!is_good);
        let figures =
            [Some(report.scaled_condition), Some(ratio), error, Some(report.relative_error)];
        let verdict = if is_good { "" } else { " **FAILED**" };
        println!("| {name}{verdict} | {found} | {} |", figures.map(crate::figure).join(" | "));
    }
    Ok(faults)
}
