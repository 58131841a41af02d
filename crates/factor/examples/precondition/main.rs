//! GMRES with and without truncated inverse factors, on a convection-diffusion problem or on the
//! Matrix Market files of a folder.
//!
//! `cargo run -p factor --example precondition [-- FOLDER]`

mod gmres;

use std::path::Path;
use std::process::ExitCode;
use std::{env, fs};

use factor::ndarray::{Array1, Array2};
use factor::{Complex, Error, Float, Options, Skul};
use matio::Scalar;

use gmres::{LIMIT, RESTART, TOLERANCE, iterations, real};

/// Heading, quarters of the columns that are factored, and drop tolerance.
const TRUNCATIONS: [(&str, usize, f64); 7] = [
    ("k = 0", 0, 0.0),
    ("k = n/2", 2, 0.0),
    ("k = 3n/4", 3, 0.0),
    ("k = 3n/4, τ = 0.01", 3, 0.01),
    ("τ = 0.1", 4, 0.1),
    ("τ = 0.01", 4, 0.01),
    ("τ = 0.001", 4, 0.001),
];

/// −Δu + `speed`·(uₓ + u_y) on the unit square with u = 0 at its edge, by upwind differences on
/// `side`×`side` inner points.
fn convection_diffusion(side: usize, speed: f64) -> Array2<f64> {
    let flow = speed / (side + 1) as f64;
    Array2::from_shape_fn((side * side, side * side), |(p, q)| {
        match (p / side).abs_diff(q / side) + (p % side).abs_diff(q % side) {
            0 => 4.0 + 2.0 * flow,
            1 if q < p => -1.0 - flow,
            1 => -1.0,
            _ => 0.0,
        }
    })
}

/// Prints the row of one matrix.
fn compare<T: Float>(name: &str, a: &Array2<T>) -> Result<(), Error> {
    let mut skul = Options::new().stop_after(0).skul(a)?;
    let n = skul.order();
    let entries: Vec<_> = a.indexed_iter().filter(|(_, x)| !x.is_zero()).collect();
    let times = |v: &Array1<T>| {
        let mut product = Array1::<T>::zeros(n);
        entries.iter().for_each(|&((i, j), &x)| product[i] = product[i] + x * v[j]);
        product
    };
    let mut rng = fastrand::Rng::with_seed(1);
    let b = times(&Array1::from_shape_simple_fn(n, || real(2.0 * rng.f64() - 1.0)));

    let count = |outcome: Option<usize>| outcome.map_or("–".into(), |count| count.to_string());
    let truncated = |skul: &mut Skul<T>, columns, tolerance| {
        skul.advance(columns)?;
        let m = skul.preconditioner(tolerance)?;
        let fill = m.nonzeros() as f64 / entries.len().max(1) as f64;
        Ok(format!("{} ({fill:.1})", count(iterations(times, |v| m.apply(v), &b)?)))
    };
    let mut cells = vec![count(iterations(times, |v| Ok(v.clone()), &b)?)];
    for (_, quarters, tolerance) in TRUNCATIONS {
        cells.push(match truncated(&mut skul, n * quarters / 4, tolerance) {
            Err(Error::Singular { .. }) => "singular".into(),
            Err(Error::Overflow | Error::NotFinite { .. }) => "overflow".into(),
            outcome => outcome?,
        });
    }
    println!("| {name} | {n} | {} |", cells.join(" | "));
    Ok(())
}

fn compare_file(path: &Path) -> Result<(), Box<dyn std::error::Error>> {
    let (name, data) =
        (path.file_stem().unwrap_or_default().to_string_lossy(), matio::read(path)?.data);
    match data.scalar() {
        Scalar::F32 | Scalar::F64 => compare(&name, &data.into_matrix::<f64>()?)?,
        _ => compare(&name, &data.into_matrix::<Complex<f64>>()?)?,
    }
    Ok(())
}

fn run(folder: Option<&Path>) -> Result<(), Box<dyn std::error::Error>> {
    let mut files = Vec::new();
    if let Some(folder) = folder {
        let listing =
            fs::read_dir(folder).map_err(|error| format!("{}: {error}", folder.display()))?;
        files = listing.map(|entry| entry.map(|entry| entry.path())).collect::<Result<_, _>>()?;
        files.retain(|path| path.extension().is_some_and(|extension| extension == "mtx"));
        files.sort();
        if files.is_empty() {
            return Err(format!("{} has no .mtx file", folder.display()).into());
        }
    }
    println!(
        "Iterations of GMRES({RESTART}) to a true residual of {TOLERANCE:e}; – if {LIMIT} do not suffice."
    );
    println!(
        "k: columns factored. τ: drop tolerance. In brackets: entries of S and K per entry of A.\n"
    );
    println!("| matrix | n | none | {} |", TRUNCATIONS.map(|(heading, ..)| heading).join(" | "));
    println!("|---|{}", "--:|".repeat(2 + TRUNCATIONS.len()));
    if folder.is_none() {
        for speed in [0.0, 30.0, 300.0] {
            compare(&format!("speed {speed}"), &convection_diffusion(32, speed))?;
        }
    }
    let failures = files.iter().filter_map(|path| Some((path, compare_file(path).err()?)));
    match failures.inspect(|(path, error)| eprintln!("{}: {error}", path.display())).count() {
        0 => Ok(()),
        count => Err(format!("{count} of {} files were skipped", files.len()).into()),
    }
}

fn main() -> ExitCode {
    if let Err(error) = run(env::args_os().nth(1).as_deref().map(Path::new)) {
        eprintln!("error: {error}");
        return ExitCode::from(2);
    }
    ExitCode::SUCCESS
}
