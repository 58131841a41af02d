//! Measuring one matrix, and the verdict on it.

use benches::openblas::OpenBlas;
use matcore::{Complex, Error, Float, Real, norm1};
use ndarray::{Array2, ArrayRef2, Axis, LinalgScalar};
use splitinv::{Acceptance, Method, Options, RATIO_LIMIT, Report};

use super::reference::Reference;

/// How many times LAPACK's forward error ours may be, unless it is below `NEGLIGIBLE`.
const ERROR_FACTOR: f64 = 50.0;
const NEGLIGIBLE: f64 = 1e-12;
/// A refusal is true if LAPACK's inverse puts ε times the equilibrated condition number above this.
const SINGULAR: f64 = 0.1;

/// What is known of a matrix from how it was made.
#[derive(Clone, Copy, PartialEq)]
pub enum Expect {
    Inverse,
    Refusal,
    Either,
}

/// A float, and the double-precision float that measures it.
pub trait Scalar: Float {
    type Wide: Float<Real = f64> + LinalgScalar;
    const NAME: &str;
    /// The least normal number.
    const TINY: f64;
}

macro_rules! scalars {
    ($($scalar:ty, $wide:ty, $real:ty, $name:literal;)*) => {$(
        impl Scalar for $scalar {
            type Wide = $wide;
            const NAME: &str = $name;
            const TINY: f64 = <$real>::MIN_POSITIVE as f64;
        }
    )*};
}

scalars! {
    f32, f64, f32, "f32";
    f64, f64, f64, "f64";
    Complex<f32>, Complex<f64>, f32, "Complex<f32>";
    Complex<f64>, Complex<f64>, f64, "Complex<f64>";
}

/// `a` in another precision, and in standard layout.
pub fn convert<T: Float, U: Float>(a: &ArrayRef2<T>) -> Array2<U> {
    let part = |x: T::Real| U::Real::from_f64(x.into());
    a.as_standard_layout().mapv(|x| U::from_parts(part(x.real()), part(x.imag())))
}

/// ‖I − XA‖₁ / (n·‖A‖₁·‖X‖₁·ε), by ndarray's product in double precision.
pub fn ratio<T: Scalar>(a: &ArrayRef2<T>, x: &ArrayRef2<T>) -> f64 {
    let (a, x) = (convert::<T, T::Wide>(a), convert::<T, T::Wide>(x));
    let half = x.view().split_at(Axis(0), x.nrows() / 2);
    let (top, bottom) = rayon::join(|| half.0.dot(&a), || half.1.dot(&a));
    let residual = ndarray::concatenate![Axis(0), top, bottom] - Array2::<T::Wide>::eye(a.nrows());
    (norm1(&residual) / (norm1(&a) * norm1(&x)) / (a.nrows() as f64 * T::ROUNDOFF))
        .min(f64::INFINITY)
}

/// The condition number of `a` with its rows and then its columns scaled to a largest entry of 1.
fn equilibrated_condition<T: Scalar>(a: &ArrayRef2<T>, lapack: &OpenBlas) -> f64 {
    let mut a = convert::<T, T::Wide>(a);
    for axis in [Axis(0), Axis(1)] {
        for mut line in a.axis_iter_mut(axis) {
            let largest = line.fold(f64::MIN_POSITIVE, |largest, x| largest.max(x.modulus()));
            line.mapv_inplace(|x| x.times(1.0 / largest));
        }
    }
    lapack.inv(&a).map_or(f64::INFINITY, |x| (norm1(&a) * norm1(&x)).min(f64::INFINITY))
}

pub enum Outcome {
    Inverted {
        report: Report,
        ratio: f64,
        error: f64,
        lapack_error: Option<f64>,
    },
    Refused {
        error: Error,
        /// The equilibrated condition number, by LAPACK in double precision.
        condition: Option<f64>,
    },
}

/// What became of `a` when it was `inverted`, and what is wrong with that, if anything.
pub fn judge<T: Scalar>(
    a: &Array2<T>,
    expect: Expect,
    inverted: &Result<(Array2<T>, Report), Error>,
    lapack: Option<&OpenBlas>,
) -> (Outcome, Option<&'static str>) {
    let (x, report) = match inverted {
        Ok((x, report)) => (x, report.clone()),
        Err(error) => {
            let error = error.clone();
            let condition = lapack.map(|lapack| equilibrated_condition(a, lapack));
            let is_true = expect != Expect::Inverse
                && matches!(error, Error::Singular { .. } | Error::IllConditioned { .. })
                && condition.is_none_or(|condition| condition * T::ROUNDOFF > SINGULAR);
            return (Outcome::Refused { error, condition }, (!is_true).then_some("false refusal"));
        }
    };
    let (wide, wide_x) = (convert::<T, T::Wide>(a), convert::<T, T::Wide>(x));
    let better = (T::ROUNDOFF > f64::EPSILON)
        .then(|| Options::new().acceptance(Acceptance::IllConditioned).inv(&wide).ok());
    let reference = Reference::new(&wide, better.flatten().as_ref().unwrap_or(&wide_x));
    let (ratio, error) = (ratio(a, x), reference.forward_error(&wide_x));
    let lapack_error = lapack.map(|lapack| {
        lapack.inv(a).map_or(f64::INFINITY, |x| reference.forward_error(&convert::<T, T::Wide>(&x)))
    });
    // Where LAPACK has no correct digit, its error is no yardstick, and the condition number is.
    let allowed = match lapack_error {
        Some(error) if error < 0.1 => ERROR_FACTOR * error,
        _ => ERROR_FACTOR * report.scaled_condition * T::ROUNDOFF,
    };
    let fault = match () {
        () if expect == Expect::Refusal => Some("not refused"),
        () if ratio >= RATIO_LIMIT => Some("ratio"),
        () if reference.uncertainty.min(f64::INFINITY) > f64::max(error / 100.0, 1e-18) => {
            Some("no reference")
        }
        () if error > allowed.max(NEGLIGIBLE) => Some("forward error"),
        () if error > crate::sweep::ERROR_FACTOR * report.relative_error => Some("estimate"),
        () => None,
    };
    (Outcome::Inverted { report, ratio, error, lapack_error }, fault)
}

/// The ratios of the default forms of BRSI, SKUL and SQR, each by name.
pub fn named_methods<T: Scalar>(a: &Array2<T>, options: &Options) -> [f64; 3] {
    [Method::Brsi, Method::Skul, Method::Sqr]
        .map(|method| options.clone().method(method).inv(a).map_or(f64::INFINITY, |x| ratio(a, &x)))
}
