//! `matinv factor`.
//!
//! The crate `factor` neither scales nor checks, so both happen here. LU with column pivoting does
//! not depend on the scale of the rows, nor QR on that of the columns. Those are brought near 1 by
//! powers of two, which leaves the factors as they are and lets normwise checks see every entry.

use std::fs;
use std::path::PathBuf;

use clap::ValueEnum;
use factor::{Options, Orthogonalization};
use matio::Format;
use ndarray::{Array1, Array2, ArrayRef2, Axis};
use splitinv::{Error, norm1};

use crate::input::{Input, Reader, named};
use crate::method::{self, Method, Variant};
use crate::output::{require_writable, write_file};
use crate::probe::{RATIO_LIMIT, adjoint_times, norm_product, ratio, times, worst};
use crate::report::{Report, timed};
use crate::scalar::{Scalar, dispatch};
use crate::settings::{Accept, Settings};
use crate::{Failure, Result};

/// Write the factors of a matrix and their inverses to a folder
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The matrix file, or - for standard input
    input: PathBuf,
    /// The folder for the factors, which is made if need be
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// The format of the factors [default: that of the input]
    #[arg(long, value_name = "FORMAT", value_parser = named::<Format>(Format::NAMES))]
    output_format: Option<Format>,
    /// The factorization
    #[arg(long, value_enum, help_heading = "Method")]
    method: Factorization,
    #[command(flatten)]
    variant: Variant,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    reader: Reader,
}

#[derive(Clone, Copy, ValueEnum)]
enum Factorization {
    /// A·P = L·U, S = U⁻¹ and K = L⁻¹, for a square matrix
    Skul,
    /// A = Q·R and S = R⁻¹, for a square or tall matrix
    Sqr,
}

pub(crate) fn run(args: &Args) -> Result<Report> {
    let inversion = args.variant.resolve(match args.method {
        Factorization::Skul => Method::Skul,
        Factorization::Sqr => Method::Sqr,
    })?;
    let mut options = Options::new()
        .inversion(inversion.unwrap_or_default())
        .pivoting(args.variant.pivoting())
        .strassen(args.settings.strassen.unwrap_or_default());
    if args.variant.form() == splitinv::Form::Printed {
        options = options.orthogonalization(Orthogonalization::GramSchmidt);
    }
    require_writable(args.output.ancestors().find(|path| path.exists()).unwrap_or(".".as_ref()))?;
    let input = args.reader.read(&args.input)?;
    dispatch!(input.scalar(), write_factors(args, &options, input))
}

fn write_factors<T: Scalar>(args: &Args, options: &Options, input: Input) -> Result<Report> {
    let format = args.output_format.unwrap_or(input.contents.format);
    let (name, a) = input.into_matrix::<T>()?;
    let (rows, columns) = a.dim();
    let (outcome, time) = timed("factoring", || match args.method {
        Factorization::Skul => skul(options, &args.settings, a),
        Factorization::Sqr => sqr(options, &args.settings, a),
    });
    let Factors { matrices, condition, residual } = outcome.map_err(|failure| failure.at(name))?;

    fs::create_dir_all(&args.output)
        .map_err(|error| Failure::usage(error.to_string()).at(args.output.display()))?;
    let mut files = Vec::new();
    for (letter, mut matrix) in matrices {
        let path = args.output.join(format!("{letter}.{format}"));
        write_file(&path, format, matrix.view_mut().into_dyn())?;
        files.push(path.display().to_string());
    }
    args.settings.warn::<T>(condition, Some(residual));
    Ok(Report::default()
        .count("rows", rows)
        .count("columns", columns)
        .word("scalar", T::SCALAR)
        .word("method", method::name(args.method))
        .time(time)
        .figure("scaled_condition", condition, "1-norm, after scaling, estimated")
        .residual(residual)
        .field("files", files.join(" "), files))
}

struct Factors<T> {
    matrices: Vec<(char, Array2<T>)>,
    condition: f64,
    /// The worst test ratio of the identities that define the factors.
    residual: f64,
}

const ROWS: Axis = Axis(0);
const COLUMNS: Axis = Axis(1);

fn skul<T: Scalar>(options: &Options, settings: &Settings, mut a: Array2<T>) -> Result<Factors<T>> {
    let powers = normalize(&mut a, ROWS)?;
    let condition = square_condition(settings, &a)?;
    let f = options.skul(&a)?;
    let (mut l, u, s, mut k, p) = (f.l(), f.u(), f.s(), f.k(), f.permutation().to_matrix::<T>());
    // A·P = L·U, S·U = I, K·L = I
    let product = ratio::<T>(a.ncols(), norm1(&a), |v| {
        [times(a.view(), &times(p.view(), v)), times(l.view(), &times(u.view(), v))]
    });
    let residual = worst([product, inverse_ratio(&s, &u), inverse_ratio(&k, &l)]);
    require_accurate(settings, residual)?;
    shift(&mut l, ROWS, powers.iter().copied())?;
    shift(&mut k, COLUMNS, powers.iter().map(|power| -power))?;
    let matrices = vec![('L', l), ('U', u), ('S', s), ('K', k), ('P', p)];
    Ok(Factors { matrices, condition, residual })
}

fn sqr<T: Scalar>(options: &Options, settings: &Settings, mut a: Array2<T>) -> Result<Factors<T>> {
    let powers = normalize(&mut a, COLUMNS)?;
    let f = options.sqr(&a)?;
    let (q, mut r, mut s) = (f.q(), f.r(), f.s());
    let condition = if a.is_square() {
        square_condition(settings, &a)?
    } else {
        tall_condition(settings, &a, norm_product(&r, &s))?
    };
    // A = Q·R, Qᴴ·Q = I, S·R = I
    let product = ratio::<T>(a.ncols(), norm1(&a), |v| {
        [times(a.view(), v), times(q.view(), &times(r.view(), v))]
    });
    // As in LAPACK, this ratio is relative to the length of the columns.
    let aspect = a.nrows() as f64 / a.ncols() as f64;
    let orthogonality = ratio::<T>(a.ncols(), aspect, |v| {
        [adjoint_times(q.view(), &times(q.view(), v)), v.to_vec()]
    });
    let residual = worst([product, orthogonality, inverse_ratio(&s, &r)]);
    require_accurate(settings, residual)?;
    shift(&mut r, COLUMNS, powers.iter().copied())?;
    shift(&mut s, ROWS, powers.iter().map(|power| -power))?;
    Ok(Factors { matrices: vec![('Q', q), ('R', r), ('S', s)], condition, residual })
}

/// The test ratio of X·T = I.
fn inverse_ratio<T: Scalar>(x: &ArrayRef2<T>, t: &ArrayRef2<T>) -> f64 {
    ratio::<T>(t.ncols(), norm_product(x, t), |v| {
        [times(x.view(), &times(t.view(), v)), v.to_vec()]
    })
}

fn require_accurate(settings: &Settings, residual: f64) -> Result {
    if residual < RATIO_LIMIT || settings.accept == Accept::Unchecked {
        return Ok(());
    }
    Err(Failure::from(Error::Inaccurate { residual })
        .advise("plain --method sqr is the most robust, and --accept unchecked gives this result"))
}

/// The condition number, from a checked factorization that also refuses singular matrices.
fn square_condition<T: Scalar>(settings: &Settings, a: &ArrayRef2<T>) -> Result<f64> {
    require_regular::<T>(settings, settings.options().factorize(a)?.rcond()?.recip())
}

/// Judges the `condition` number of R.
fn tall_condition<T: Scalar>(settings: &Settings, a: &ArrayRef2<T>, condition: f64) -> Result<f64> {
    /// From this product of ε and the condition number, rounding may hide dependent columns.
    const DOUBT: f64 = 1.0 / 1024.0;
    if condition * T::ROUNDOFF > DOUBT {
        settings.options().lstsq(a, &Array1::zeros(a.nrows()))?;
    }
    require_regular::<T>(settings, condition)
}

/// This also refuses a matrix that only a scaling on the other side would make regular.
fn require_regular<T: Scalar>(settings: &Settings, condition: f64) -> Result<f64> {
    if condition * T::ROUNDOFF < 1.0 || settings.accept != Accept::Trusted {
        return Ok(condition);
    }
    let cause = "the inverse factors may have no correct digit";
    Err(Failure::no_answer(format!("{cause}: condition number {condition:.1e}"))
        .advise("--accept ill-conditioned gives them anyway"))
}

/// Brings the largest entry of each row, or column, near 1. Returns the powers of two taken out.
fn normalize<T: Scalar>(a: &mut Array2<T>, axis: Axis) -> Result<Vec<i32>> {
    let mut largest = vec![0.0f64; if a.is_empty() { 0 } else { a.len_of(axis) }];
    for ((row, col), x) in a.indexed_iter() {
        if !x.finite() {
            return Err(Error::NotFinite { argument: "a", row, col }.into());
        }
        let largest = &mut largest[if axis == ROWS { row } else { col }];
        *largest = largest.max(x.wide().re.abs()).max(x.wide().im.abs());
    }
    let power = |x: f64| if x > 0.0 { x.log2().floor() as i32 } else { 0 };
    let powers: Vec<i32> = largest.into_iter().map(power).collect();
    shift(a, axis, powers.iter().map(|power| -power))?;
    Ok(powers)
}

/// Multiplies each row, or column, by a power of two.
fn shift<T: Scalar>(a: &mut Array2<T>, axis: Axis, powers: impl Iterator<Item = i32>) -> Result {
    for (mut line, power) in a.axis_iter_mut(axis).zip(powers) {
        line.mapv_inplace(|x| x.shifted(power));
    }
    a.iter().all(|x| x.finite()).then_some(()).ok_or(Error::Overflow.into())
}
