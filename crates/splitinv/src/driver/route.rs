//! The choice of the method and the fast path for a square matrix, by its structure and size.
//!
//! The structure gives the method ([`for_inverse`], [`for_factors`]). The size then says whether a kernel
//! for small matrices takes its place ([`uses_adjugate`], [`small_inverse`], [`small_lu`], [`uses_lanes`]). If a result
//! fails its check, [`fallback`] gives the next method. With the default options, in `f64`:
//!
//! | call | first attempt | if its result fails the check |
//! |---|---|---|
//! | `inv`, general, order 4 | the adjugate | Gauss-Jordan elimination with partial pivoting; then BRSI, which is getrf and getri; then Householder QR |
//! | `inv`, positive definite, order 500 | Cholesky (potrf, potri) | LDLᴴ (hetrf_rook) if it was not definite, else BRSI; then QR |
//! | `inv`, Hermitian indefinite band, order 2000 | LU within the band (gbtrf), and the mean of its inverse and the adjoint | dense LDLᴴ; then BRSI; then QR |
//! | `solve`, general, order 3000 | LU in single precision, and iterative refinement (dsgesv) | LU (getrf) with Strassen's scheme in its products, gecon and getrs; then LU without Strassen's scheme; then QR |

use factor::engine::lu_inverse::Workspace;
use factor::engine::tuning::ONE_PANEL_ORDER;
use matcore::{Error, Field, Float, Result, Ring, Triangle};
use ndarray::ArrayView2;
use strassen::Strassen;
use strassen::engine::tuning::{MAX_GEMV_VECTORS, l2_bytes};
use strassen::engine::{Pivots, has_unit_stride};

use crate::check::Origin;
use crate::methods::{adjugate, lanes};
use crate::structure::{self, Analysis, Search, require_diagonal, triangle_of};
use crate::tuning::KEPT_MATRIX_ORDER;
use crate::{Cause, Method, Options, Precision, Recognized, Report, Structure};

/// The largest triangle for the small kernel, which does six times the work of trtri on it.
const SMALL_TRIANGLE_ORDER: usize = 48;

/// The largest order at which n³ operations on a result cost less than the general check's probes: those of an inverse for a
/// report, or of an elimination in twice the precision for a determinant.
const SMALL_CHECK_ORDER: usize = 64;

/// The largest Hermitian indefinite inverse for the small kernel, which does twice the work of LDLᴴ on it.
const SMALL_INDEFINITE_ORDER: usize = 64;

/// From this order a real system is factored in single precision. A smaller one gains little, and loses more if it
/// must be factored again.
const MIXED_ORDER: usize = 512;

/// The same for a complex system, whose factors take four times the operations for twice the memory.
const COMPLEX_MIXED_ORDER: usize = 320;

/// The most right-hand sides for the lane kernel. More are better served by trsm.
const LANES_MAX_RHS: usize = 64;

/// A method, and the structure of the matrix that it is for.
#[derive(Clone, Debug)]
pub(crate) struct Route {
    pub method: Method,
    pub analysis: Analysis,
}

impl Route {
    /// The route of a matrix in which no structure is looked for.
    #[inline(always)]
    pub(super) fn general(method: Method) -> Self {
        Self { method, analysis: Analysis::of_kind(Recognized::General) }
    }

    /// This route with another method. Householder QR has no form for a band.
    pub(super) fn by(&self, method: Method) -> Self {
        let route = Self { method, analysis: self.analysis.clone() };
        if matches!(method, Method::Sqr | Method::Qr) { route.without_bands() } else { route }
    }

    pub(super) fn without_bands(&self) -> Self {
        Self { method: self.method, analysis: self.analysis.without_bands() }
    }

    /// Whether LU stands in for LDLᴴ, whose symmetric interchanges would fill in a band. Its inverse is made
    /// Hermitian afterwards, which may fail the check.
    pub(super) fn is_indefinite_band(&self) -> bool {
        self.method == Method::Ldl && self.analysis.bandwidth().is_some()
    }

    /// The method that runs along this route. A band that is not positive definite is factored by LU.
    pub(super) fn reported_method(&self) -> Method {
        match self.method {
            Method::Brsi | Method::Ldl if self.analysis.bandwidth().is_some() => Method::Lu,
            method => method,
        }
    }

    /// A report that names this route, and has no measurements yet.
    #[inline(always)]
    pub(super) fn report(&self) -> Report {
        self.analysis.describe(Report::unmeasured(self.reported_method()))
    }
}

/// The method over any field: the one that was named, that of a stated or triangular structure, or else the `general` one.
pub(super) fn method<T: Field>(
    options: &Options,
    general: Method,
    a: ArrayView2<T>,
) -> Result<Method> {
    Ok(match (options.method, options.structure) {
        (Method::Triangular, _) => triangle_of(a).map(|_| Method::Triangular)?,
        (Method::Diagonal, _) => require_diagonal(a).map(|()| Method::Diagonal)?,
        (Method::Auto, Structure::General) => general,
        (Method::Auto, Structure::PositiveDefinite(_)) => Method::Cholesky,
        (Method::Auto, Structure::Hermitian(_)) => Method::Ldl,
        (Method::Auto, _) if require_diagonal(a).is_ok() => Method::Diagonal,
        (Method::Auto, _) if triangle_of(a).is_ok() => Method::Triangular,
        (Method::Auto, _) => general,
        (named, _) => named,
    })
}

/// The route of a matrix of floats to its inverse. A structurally singular matrix is refused here.
#[inline(always)]
pub(super) fn for_inverse<T: Float>(options: &Options, a: ArrayView2<T>) -> Result<Route> {
    of(options, Method::Brsi, search(options), a)
}

/// The route of a matrix of floats to its factors, for solves and determinants.
pub(super) fn for_factors<T: Float>(options: &Options, a: ArrayView2<T>) -> Result<Route> {
    of(options, Method::Lu, search(options), a)
}

/// [`for_factors`] without a search that would allocate. The test of the small entries of a solution then stands in for it,
/// since it declines one with a rounding error where the pattern forces a zero.
#[inline(always)]
pub(super) fn for_small_lu<T: Float>(options: &Options, a: ArrayView2<T>) -> Result<Route> {
    of(options, Method::Lu, Search::SmallBlocks, a)
}

/// The route, where a matrix without structure takes the `general` method.
#[inline(always)]
fn of<T: Float>(
    options: &Options,
    general: Method,
    search: Search,
    a: ArrayView2<T>,
) -> Result<Route> {
    if is_free(options) && structure::is_plainly_general(a) && search.is_needless(a) {
        return Ok(Route::general(general));
    }
    by_structure(options, general, search, a)
}

/// Runs `job` on the route of [`for_inverse`]. Not moving the route saves much of the time of the smallest calls.
#[inline(always)]
pub(super) fn along<T: Float, R>(
    options: &Options,
    a: ArrayView2<T>,
    job: impl FnOnce(&Route) -> Result<R>,
) -> Result<R> {
    match for_inverse(options, a) {
        Ok(ref route) => job(route),
        Err(error) => Err(error),
    }
}

/// Whether neither a method nor a structure has been named.
#[inline(always)]
fn is_free(options: &Options) -> bool {
    (options.method, options.structure) == (Method::Auto, Structure::Auto)
}

/// A band is factored by panels, to which the settings of the recursion would not apply.
#[inline(always)]
fn search(options: &Options) -> Search {
    if allows_kernels(options) { Search::Bands } else { Search::Blocks }
}

fn by_structure<T: Float>(
    options: &Options,
    general: Method,
    search: Search,
    a: ArrayView2<T>,
) -> Result<Route> {
    if is_free(options) && structure::is_plainly_general(a) {
        let analysis = Analysis::with_blocks(Recognized::General, search, a)?;
        return Ok(Route { method: general, analysis });
    }
    let mut method = method(options, general, a)?;
    let keeps_zeros = options.method == Method::Auto && options.structure != Structure::General;
    let kind = match method {
        Method::Diagonal => Recognized::Diagonal,
        Method::Triangular => Recognized::Triangular,
        Method::Cholesky | Method::Ldl => structure::require_hermitian(a)?,
        _ if keeps_zeros && options.structure == Structure::Auto => structure::symmetry(a),
        _ => Recognized::General,
    };
    let analysis = match method {
        _ if !keeps_zeros => Analysis::of_kind(kind),
        Method::Diagonal => Analysis::of_kind(kind),
        Method::Triangular => Analysis::of_triangle(a),
        // Without a positive diagonal, Cholesky's own error says more than that of the pattern.
        Method::Cholesky if !structure::has_positive_diagonal(a) => Analysis::of_kind(kind),
        _ => Analysis::with_blocks(kind, search, a)?,
    };
    if keeps_zeros && (method == general || method == Method::Ldl) {
        method = match analysis.has_hermitian_blocks() {
            true if structure::has_positive_diagonal(a) => Method::Cholesky,
            true => Method::Ldl,
            false => general,
        };
    }
    Ok(Route { method, analysis })
}

/// Whether the determinant is that of the diagonal alone, whatever the condition number of `a`.
#[inline(always)]
pub(super) fn det_by_diagonal<T: Float>(options: &Options, a: ArrayView2<T>) -> bool {
    !matches!(options.structure, Structure::PositiveDefinite(_) | Structure::Hermitian(_))
        && triangle_of(a).is_ok()
}

/// Whether `inv_into` overwrites `a`. A small matrix is not worth giving up the retries for.
pub(super) fn is_in_place<T>(a: ArrayView2<T>) -> bool {
    a.nrows() > ONE_PANEL_ORDER && has_unit_stride(a)
}

/// The route in place, for a matrix of order `n`. Cholesky must have been asked for, since a failed guess would
/// destroy the matrix. A band must need no retry, and the copy of its factors must fit in the small workspace.
pub(super) fn in_place(options: &Options, route: &Route, n: usize) -> Route {
    let is_asked = options.method != Method::Auto
        || matches!(options.structure, Structure::PositiveDefinite(_));
    let route = route.by(if route.method == Method::Cholesky && !is_asked {
        Method::Ldl
    } else {
        route.method
    });
    let fits = route.analysis.band_entries() <= n * n / Workspace::Eighth as usize;
    if fits && !route.is_indefinite_band() { route } else { route.without_bands() }
}

/// The Strassen setting where no matrix is kept for a retry. The scheme runs only if it was asked for.
pub(super) fn without_matrix(strassen: Strassen) -> Strassen {
    if strassen == Strassen::Auto { Strassen::Off } else { strassen }
}

/// The first Strassen setting. The scheme would fill in the zeros that a triangle forces on its inverse.
pub(super) fn strassen(options: &Options, route: &Route) -> Strassen {
    if route.analysis.has_zeros_in_triangle() { Strassen::Off } else { options.strassen }
}

/// Whether to turn off Strassen's scheme and the three-product form of complex products. The first would spread rounding
/// errors over a sparse matrix, and the second those of the real parts over far smaller imaginary parts, or the reverse.
pub(super) fn needs_conventional_products<T: Float>(strassen: Strassen, a: ArrayView2<T>) -> bool {
    strassen == Strassen::Auto && (structure::is_mostly_zero(a) || structure::has_unlike_parts(a))
}

/// Whether the small kernel beats the recursion at this order: up to 384, or 256 in `Complex<f64>`. It
/// reads the whole matrix for every eight columns, so the matrix must about fit in L2.
#[inline(always)]
fn is_small_order<T: Ring>(n: usize) -> bool {
    let largest = if size_of::<T>() <= 8 && T::IS_FLOAT { 384 } else { 256 };
    let fits = || n * n * size_of::<T>() <= l2_bytes() * 5 / 4;
    n <= ONE_PANEL_ORDER || (n <= largest && fits())
}

/// Whether LU in cache beats the recursion at this order: up to 480, or 256 in `Complex<f64>`. It reads at most half of the matrix
/// for every panel, and stores each entry once.
#[inline(always)]
fn is_small_lu_order<T: Ring>(n: usize) -> bool {
    let largest = if size_of::<T>() <= 8 { 480 } else { 256 };
    n <= KEPT_MATRIX_ORDER || (n <= largest && n * n * size_of::<T>() <= 2 * l2_bytes())
}

/// Whether the inverse gets a padded leading dimension. The small kernel has its own work matrix.
#[inline(always)]
pub(super) fn pads_inverse<T: Ring>(n: usize) -> bool {
    n > ONE_PANEL_ORDER && !(T::IS_FLOAT && is_small_order::<T>(n))
}

/// Whether the kernels for small matrices compute what these settings ask for.
#[inline(always)]
fn allows_kernels(options: &Options) -> bool {
    options.method == Method::Auto
        && (options.gamma, options.split) == (2, Triangle::Lower)
        && options.inversion.is_none()
        && !matches!(options.strassen, Strassen::Cutoff(_))
}

/// Whether a matrix of floats is first inverted by the adjugate, whatever its structure.
#[inline(always)]
pub(super) fn uses_adjugate(options: &Options, n: usize) -> bool {
    n <= adjugate::MAX_ORDER && allows_kernels(options)
}

/// Whether LU in cache is tried on a square matrix of floats. One that may be a band is left to the general path.
#[inline(always)]
pub(super) fn tries_small_lu<T: Ring>(options: &Options, a: ArrayView2<T>) -> bool {
    !a.is_empty()
        && allows_kernels(options)
        && is_small_lu_order::<T>(a.nrows())
        && !structure::may_be_sparse(a)
}

/// Whether a system is first given to the kernels for small matrices.
#[inline(always)]
pub(super) fn is_small_system<T: Ring>(options: &Options, b: ArrayView2<T>) -> bool {
    !b.is_empty() && is_small_lu_order::<T>(b.nrows()) && options.precision != Precision::Mixed
}

/// Whether the report on a result of LU in cache is measured with the inverse.
pub(super) fn reports_by_inverse(n: usize) -> bool {
    n <= SMALL_CHECK_ORDER
}

/// Whether a system in double precision is first solved from LU factors in single
/// precision. The right-hand sides and a probe must share one gemv. Structure saves more than single precision would,
/// and single precision would lose imaginary parts that are far smaller than the real ones.
pub(super) fn tries_mixed_precision<T: Float>(
    options: &Options,
    route: &Route,
    a: ArrayView2<T>,
    nrhs: usize,
) -> bool {
    let pays = a.nrows() >= if T::IS_COMPLEX { COMPLEX_MIXED_ORDER } else { MIXED_ORDER };
    let is_wanted = match options.precision {
        Precision::Auto => pays && !matches!(options.strassen, Strassen::Cutoff(_)),
        Precision::Mixed => true,
        Precision::Full => false,
    };
    is_wanted
        && nrhs < MAX_GEMV_VECTORS
        && route.method == Method::Lu
        && route.analysis.form().is_none()
        && !structure::has_unlike_parts(a)
}

/// Whether a determinant that the kernels have declined is next taken by an elimination in twice the precision.
pub(super) fn is_small_det(n: usize) -> bool {
    (1..=SMALL_CHECK_ORDER).contains(&n)
}

/// The pivoting of a kernel, and that of its second run if a Hermitian matrix turns out not to be positive definite.
type Pivoting = (Pivots, Option<Pivots>);

/// The pivoting along this route, for a kernel that may take a triangle, and has these pivots for an `indefinite` matrix.
#[inline(always)]
fn pivoting(
    options: &Options,
    route: &Route,
    takes_triangle: bool,
    indefinite: Option<Pivots>,
) -> Option<Pivoting> {
    let indefinite =
        indefinite.filter(|_| !matches!(options.structure, Structure::PositiveDefinite(_)));
    let first = match route.method {
        Method::Cholesky => Pivots::Positive,
        Method::Triangular | Method::Diagonal => takes_triangle.then_some(Pivots::Diagonal)?,
        _ if route.analysis.is_hermitian() => indefinite?,
        _ => Pivots::Partial,
    };
    Some((first, indefinite))
}

/// The pivoting of the small kernel, Gauss-Jordan elimination in cache, if it inverts this matrix.
#[inline(always)]
pub(super) fn small_inverse<T: Ring>(
    options: &Options,
    route: &Route,
    n: usize,
) -> Option<Pivoting> {
    let applies =
        allows_kernels(options) && is_small_order::<T>(n) && route.analysis.bandwidth().is_none();
    let indefinite = (n <= SMALL_INDEFINITE_ORDER).then_some(Pivots::Hermitian);
    pivoting(options, route, n <= SMALL_TRIANGLE_ORDER, indefinite).filter(|_| applies)
}

/// The pivoting of LU in cache. It takes an indefinite matrix as a general one.
#[inline(always)]
pub(super) fn small_lu(options: &Options, route: &Route) -> Option<Pivoting> {
    pivoting(options, route, true, Some(Pivots::Partial))
}

/// Whether a stack of floats, up to order 12, first takes the lane kernel, with a matrix in each SIMD lane.
pub(super) fn uses_lanes(options: &Options, n: usize, nrhs: Option<usize>) -> bool {
    allows_kernels(options)
        && matches!(options.structure, Structure::Auto | Structure::General)
        && n <= lanes::MAX_ORDER
        && nrhs.is_none_or(|nrhs| (1..=LANES_MAX_RHS).contains(&nrhs))
}

/// What follows an attempt along `route` that gave `error`: the same method without Strassen's scheme or without
/// a band, or a more robust one. `general` is the method for a matrix without structure, or `None` if the method must stay.
pub(super) fn fallback(
    route: &Route,
    used_strassen: bool,
    error: &Error,
    general: Option<Method>,
) -> Option<(Cause, Route)> {
    let cause = match error {
        Error::NotPositiveDefinite { .. } => Cause::NotPositiveDefinite,
        Error::Singular { .. } | Error::IllConditioned { .. } => Cause::Condition,
        Error::Inaccurate { .. } => Cause::Residual,
        _ => return None,
    };
    let method = route.method;
    let next = match (cause, method, general) {
        (Cause::Residual, Method::Cholesky | Method::Ldl, _)
            if route.analysis.bandwidth().is_some() =>
        {
            return Some((cause, route.without_bands()));
        }
        (Cause::NotPositiveDefinite, _, Some(_)) => Method::Ldl,
        // The general method has more scalings to choose from.
        (Cause::Condition, Method::Ldl, Some(general)) => general,
        _ if used_strassen => method,
        (Cause::Residual, Method::Cholesky | Method::Ldl, Some(general)) => general,
        // The pivots have grown, and Householder QR has no growth.
        (Cause::Residual, Method::Sqr | Method::Qr, _) => return None,
        (Cause::Residual, _, Some(Method::Lu)) => Method::Qr,
        (Cause::Residual, _, Some(_)) => Method::Sqr,
        _ => return None,
    };
    Some((cause, route.by(next)))
}

/// How the inverse from this route is refined, and whether it must be made Hermitian afterwards.
pub(super) fn origin(options: &Options, route: &Route) -> Origin {
    match (options.method, route.method) {
        (_, Method::Cholesky) => Origin::PositiveDefinite,
        (_, Method::Ldl) => Origin::Hermitian,
        _ if route.analysis.is_hermitian() => Origin::Unsymmetrized,
        (Method::Auto, Method::Brsi | Method::Lu | Method::GaussJordan) => Origin::Default,
        _ => Origin::Other,
    }
}
