//! SKUL and SQR, checked.
//!
//! LU with column pivoting does not depend on the scale of the rows, nor QR on that of the columns.
//! Those are brought near 1, which leaves the factors as they are and lets the verdict see every entry.

use factor::engine::{Orientation, copy_adjoint};
use matcore::internal::{Scaling, negated, order};
use matcore::{Error, Float, Permutation, norm1, precompiled};
use ndarray::{Array2, ArrayRef2, ArrayView2};
use strassen::engine::{Engine, Triangular, require_room, zeros};

use super::least_squares::about_rank;
use crate::check::condition::{self, Norm};
use crate::check::identities::{Product, ratio};
use crate::check::limits::rank_margin;
use crate::check::{
    Accepted, Attempt, Detail, Equilibrated, Failure, ImplicitInverse, RetryScope, Task, check,
    worst,
};
use crate::methods::{Keep, Recipe, permute_rows};
use crate::scale::{Scaled, Scaler, equilibrate};
use crate::structure::Found;
use crate::{Method, Options, Report};

/// A·P = L·U with a unit U, S = U⁻¹ and K = L⁻¹, so that A⁻¹ = P·S·K.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SkulFactors<T> {
    /// S.
    pub s: Array2<T>,
    /// K.
    pub k: Array2<T>,
    /// U.
    pub u: Array2<T>,
    /// L.
    pub l: Array2<T>,
    /// P.
    pub permutation: Permutation,
}

/// A = Q·R with a positive diagonal in R, and S = R⁻¹, so that S·Qᴴ is the inverse or pseudo-inverse.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SqrFactors<T> {
    /// S.
    pub s: Array2<T>,
    /// Q.
    pub q: Array2<T>,
    /// R.
    pub r: Array2<T>,
}

/// SKUL of a square matrix, checked. Costs 4n³/3 operations before Strassen.
///
/// In the report, the error is that of P·S·K as the inverse, and the residual is the worst test ratio
/// of the three identities. Only the rows are scaled, so a matrix whose columns differ widely in size
/// may be refused although [`inv`](crate::inv) inverts it. The crate `factor` has SKUL without a check,
/// for any field, and can stop it and grow it.
///
/// ```
/// use splitinv::ndarray::array;
///
/// let (f, report) = splitinv::skul(&array![[4.0, 2.0], [1.0, 1.0]])?;
/// assert_eq!(f.s.dot(&f.k), array![[0.5, -1.0], [-0.5, 2.0]]);
/// assert!(report.relative_error < 1e-14);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// As [`inv`](crate::inv).
pub fn skul<T: Float>(a: &ArrayRef2<T>) -> Result<(SkulFactors<T>, Report), Error> {
    Options::new().skul(a)
}

/// SQR of a square or tall matrix, checked as [`skul`] is. The identities include Qᴴ·Q = I, and only
/// the columns are scaled. For a square matrix it costs 3n³ operations.
///
/// # Errors
/// [`Error::Unsupported`] for a wide matrix, [`Error::RankDeficient`], and as [`inv`](crate::inv).
pub fn sqr<T: Float>(a: &ArrayRef2<T>) -> Result<(SqrFactors<T>, Report), Error> {
    Options::new().sqr(a)
}

type Checked<F> = Result<(F, Report), Error>;

impl Options {
    /// [`skul`] with this form, pivoting, inversion, acceptance and Strassen setting.
    pub fn skul<T: Float>(&self, a: &ArrayRef2<T>) -> Result<(SkulFactors<T>, Report), Error> {
        order(a)?;
        let run =
            precompiled!(checked_skul as fn(&Options, ArrayView2<T>) -> Checked<SkulFactors<T>>);
        run(&self.clone().method(Method::Skul), a.view())
    }

    /// [`sqr`] with this form, inversion, acceptance and Strassen setting.
    pub fn sqr<T: Float>(&self, a: &ArrayRef2<T>) -> Result<(SqrFactors<T>, Report), Error> {
        let run =
            precompiled!(checked_sqr as fn(&Options, ArrayView2<T>) -> Checked<SqrFactors<T>>);
        let outcome = run(&self.clone().method(Method::Sqr), a.view());
        if a.is_square() { outcome } else { outcome.map_err(about_rank) }
    }
}

/// What the factors of Â give to the verdict.
struct Proof<T> {
    /// Two matrices whose product is the inverse.
    inverse: [Array2<T>; 2],
    /// The worst test ratio of the identities.
    ratio: f64,
    /// The condition number to go by, unless it is that of Â.
    condition: Option<f64>,
}

/// Makes the factors of A from the settings, Â and its scaling.
type Make<T, F> =
    fn(&Engine<T>, &factor::Options, ArrayView2<T>, &Scaling) -> Result<(F, Proof<T>), Error>;

fn checked<T: Float, F: Send>(
    options: &Options,
    a: ArrayView2<T>,
    scale: fn(ArrayView2<T>) -> Scaling,
    make: Make<T, F>,
) -> Checked<F> {
    let ((m, n), method) = (a.dim(), options.method);
    require_room::<T>(m, n)?;
    let settings = Recipe::new(options, method, Keep::Inverse)?.factor_options();
    if a.is_empty() || m < n {
        // There is nothing to judge, or `factor` refuses the shape.
        let blank = Scaling { rows: vec![0; n], cols: vec![0; n] };
        let made = Engine::run(options.strassen, n, |engine| make(engine, &settings, a, &blank))?;
        return Ok((made.0, Report::exact(method)));
    }
    let passes = Engine::for_passes(m);
    passes.require_finite("a", a)?;
    let norm = Norm::of(&passes, a)?;
    let task = Task {
        scaling: Some(scale(a)),
        scope: RetryScope::Arithmetic,
        margin: if m == n { 1.0 } else { rank_margin(m) },
        ..Task::new(options, Detail::Report, Found::general(method), a.view())
    };
    let attempt = |engine: &Engine<T>,
                   attempt: &Attempt|
     -> Result<((F, f64), Accepted), Failure> {
        let mut work = zeros(m, n)?;
        let equilibrated = Equilibrated::scale_into(
            engine,
            Some(a),
            work.view_mut(),
            method,
            attempt.scaling.clone(),
        )?;
        let scaling = &equilibrated.scaling;
        let (factors, proof) = make(engine, &settings, work.view(), scaling)?;
        let product = Product(proof.inverse.each_ref().map(|matrix| matrix.view()));
        let mut inverse = ImplicitInverse::of_product(
            engine,
            &equilibrated,
            &product,
            proof.ratio,
            proof.condition,
        )?;
        let accepted = check(engine, attempt.rules, Some(Scaled::new(a, scaling)), &mut inverse)?;
        Ok((
            (factors, condition::estimate(engine, &product, Orientation::Plain, scaling, norm)?),
            accepted,
        ))
    };
    task.run(attempt)
        .map(|((factors, condition), report)| (factors, Report { condition, ..report }))
}

fn checked_skul<T: Float>(options: &Options, a: ArrayView2<T>) -> Checked<SkulFactors<T>> {
    checked(options, a, equilibrate::of_rows, |engine, settings, a, scaling| {
        let f = settings.skul_on(engine, a)?;
        engine.turn_off_strassen();
        let parts = |both| {
            let [upper, lower] =
                [Triangular::unit_upper(both), Triangular::lower(both)].map(|t| engine.to_full(t));
            Ok::<_, Error>((upper?, lower?))
        };
        let ((u, mut l), (s, mut k)) = (parts(f.lu().work())?, parts(f.leading_inverses())?);
        let (n, permutation) = (a.nrows(), f.permutation());
        drop(f);
        // A = L·(P·Uᵀ)ᵀ, S·U = I, K·L = I
        let mut permuted = zeros(n, n)?;
        permute_rows(permuted.view_mut(), u.t(), &permutation);
        let product = ratio(engine, &[l.view(), permuted.t()], &[a], norm1(&a))?;
        let ratio =
            worst([product, inverse_ratio(engine, &s, &u)?, inverse_ratio(engine, &k, &l)?]);
        permute_rows(permuted.view_mut(), s.view(), &permutation);
        let proof =
            Proof { inverse: [permuted, engine.to_owned(k.view())?], ratio, condition: None };
        Scaler::new(&negated(&scaling.rows), &scaling.cols).scale(engine, l.view_mut())?;
        Scaler::new(&scaling.cols, &scaling.rows).scale(engine, k.view_mut())?;
        Ok((SkulFactors { s, k, u, l, permutation }, proof))
    })
}

fn checked_sqr<T: Float>(options: &Options, a: ArrayView2<T>) -> Checked<SqrFactors<T>> {
    checked(options, a, equilibrate::of_columns, |engine, settings, a, scaling| {
        let (f, (m, n)) = (settings.sqr_on(engine, a)?, a.dim());
        let q = f.form_q(engine)?;
        engine.turn_off_strassen();
        let (mut r, mut s) =
            (engine.to_full(f.qr().triangle())?, engine.to_full(f.inverse_factor())?);
        drop(f);
        let mut adjoint = zeros(n, m)?;
        copy_adjoint(engine, adjoint.view_mut(), q.view());
        // A = Q·R, Qᴴ·Q = I, S·R = I. As in LAPACK, the second is relative to the length of the columns.
        let ratio = worst([
            ratio(engine, &[q.view(), r.view()], &[a], norm1(&a))?,
            ratio(engine, &[adjoint.view(), q.view()], &[], m as f64 / n as f64)?,
            inverse_ratio(engine, &s, &r)?,
        ]);
        let condition = (m > n).then(|| worst([norm1(&r) * norm1(&s)]));
        let proof = Proof { inverse: [engine.to_owned(s.view())?, adjoint], ratio, condition };
        Scaler::new(&scaling.rows[..n], &negated(&scaling.cols)).scale(engine, r.view_mut())?;
        Scaler::new(&scaling.cols, &scaling.rows[..n]).scale(engine, s.view_mut())?;
        Ok((SqrFactors { s, q, r }, proof))
    })
}

/// The test ratio of X·T = I.
fn inverse_ratio<T: Float>(engine: &Engine<T>, x: &Array2<T>, t: &Array2<T>) -> Result<f64, Error> {
    ratio(engine, &[x.view(), t.view()], &[], norm1(x) * norm1(t))
}
