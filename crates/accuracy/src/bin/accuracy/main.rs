//! `cargo xtask accuracy`: residuals and forward errors beside LAPACK's, as Markdown tables.

mod digits;
mod exact;
mod mixed;
mod printed;
mod rank;
mod retries;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use benches::openblas::OpenBlas;
use clap::{Parser, ValueEnum};
use matcore::{Complex, Error, Float};
use ndarray::Array2;
use splitinv::{Options, RATIO_LIMIT, Strassen};

use accuracy::Counts;
use accuracy::survey::families::Kit;
use accuracy::survey::judge::{Expect, Outcome, Scalar, convert, judge, named_methods};
use accuracy::sweep::Promises;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The sweep is this many times as large as in the tests.
const MULTIPLIER: u32 = 9;

/// Invert hard matrices, and fail on a ratio of 30, an error 50 times LAPACK's or 10 times its own
/// estimate, a false refusal, or a needless retry
#[derive(Parser)]
#[command(bin_name = "cargo xtask accuracy")]
struct Args {
    /// Also invert each Matrix Market file in this folder
    #[arg(long, value_name = "DIR")]
    matrices: Option<PathBuf>,
    /// The order of the generated matrices
    #[arg(long, default_value_t = 1100, value_parser = clap::value_parser!(u16).range(100..))]
    order: u16,
    /// Force Strassen's scheme above this size
    #[arg(long, value_name = "N")]
    cutoff: Option<usize>,
    /// The scalars of the generated matrices
    #[arg(long, value_delimiter = ',', default_value = "f64,f32,c64,c32")]
    scalars: Vec<Kind>,
    /// Leave out the sweep against exact arithmetic, whose size SWEEP_MULTIPLIER sets
    #[arg(long)]
    no_sweep: bool,
    /// The largest order at which retries on ordinary matrices are counted
    #[arg(long, default_value_t = 4096, value_name = "N")]
    retries: usize,
}

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    F64,
    F32,
    /// Complex f64
    C64,
    /// Complex f32
    C32,
    /// No generated matrices
    None,
}

struct Survey {
    options: Options,
    lapack: Option<OpenBlas>,
    failures: usize,
    /// The largest ratio, and the largest multiple of LAPACK's error, in the current table.
    worst: [f64; 2],
}

fn figure(x: Option<f64>) -> String {
    x.map_or("–".into(), |x| if x.is_finite() { format!("{x:.0e}") } else { "∞".into() })
}

impl Survey {
    fn start(&mut self, title: &str, extra: &[&str]) {
        let columns = ["matrix", "n", "method", "κ", "ratio", "error", "estimate", "LAPACK's"];
        let columns = [&columns, extra].concat();
        println!("\n{title}\n\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
        self.worst = [0.0; 2];
    }

    fn finish(&self) {
        let [ratio, multiple] = self.worst;
        print!("\nLargest ratio: {ratio:.1e}.");
        if self.lapack.is_some() {
            print!(" Largest multiple of LAPACK's error: {multiple:.1}.");
        }
        println!();
    }

    /// Prints a row without ending the line, and says whether the matrix was inverted.
    fn row<T: Scalar>(&mut self, name: &str, a: &Array2<T>, expect: Expect) -> bool {
        let inverted = self.options.inv_with_report(a);
        let (outcome, fault) = judge(a, expect, &inverted, self.lapack.as_ref());
        let fault = fault.or_else(|| Promises::of(a).broken_by(&inverted.ok()?.0));
        let (how, figures) = match &outcome {
            Outcome::Inverted { report, ratio, error, lapack_error } => {
                let retries =
                    report.retries.iter().map(|retry| (retry.method, retry.used_strassen));
                let steps: Vec<String> = retries
                    .chain([(report.method, report.used_strassen)])
                    .map(|(method, fast)| format!("{method:?}{}", if fast { "*" } else { "" }))
                    .collect();
                let multiple = lapack_error.map_or(0.0, |lapack| error / lapack);
                self.worst = [self.worst[0].max(*ratio), self.worst[1].max(multiple)];
                let band = report.bandwidth.map(|it| format!(", band {}+{}", it.lower, it.upper));
                (
                    steps.join(" → ")
                        + &band.unwrap_or_default()
                        + if report.refined { ", refined" } else { "" },
                    [
                        Some(report.scaled_condition),
                        Some(*ratio),
                        Some(*error),
                        Some(report.relative_error),
                        *lapack_error,
                    ],
                )
            }
            Outcome::Refused { error, condition } => {
                let how = match error {
                    Error::Singular { .. } | Error::IllConditioned { .. } => "refused".into(),
                    error => error.to_string(),
                };
                (how, [*condition, None, None, None, None])
            }
        };
        let verdict = fault.map_or(String::new(), |fault| format!(" **FAILED: {fault}**"));
        self.failures += usize::from(fault.is_some());
        print!("| {name} | {} | {how}{verdict} | {} |", a.nrows(), figures.map(figure).join(" | "));
        matches!(outcome, Outcome::Inverted { .. })
    }

    fn families<T: Scalar>(&mut self, order: usize) -> Result {
        self.start(&format!("Generated matrices, {}", T::NAME), &[]);
        let kit = Kit::<T::Wide>::new(order, T::ROUNDOFF, T::TINY)?;
        for family in kit.families() {
            self.row::<T>(&family.name, &convert(&(family.make)()), family.expect);
            println!();
        }
        self.finish();
        self.failures += rank::table::<T>()?;
        if T::ROUNDOFF == T::Wide::ROUNDOFF {
            self.failures += mixed::table(&kit, T::NAME)?;
        }
        Ok(())
    }

    fn file<T: Scalar>(&mut self, path: &Path, a: &Array2<T>) {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        if self.row(&name, a, Expect::Either) {
            let cells = named_methods(a, &self.options).map(|ratio| {
                let passed = ratio < RATIO_LIMIT;
                self.failures += usize::from(!passed);
                figure(Some(ratio)) + if passed { "" } else { " **FAILED**" }
            });
            println!(" {} |", cells.join(" | "));
        } else {
            println!(" – | – | – |");
        }
    }

    fn files(&mut self, folder: &Path) -> Result {
        let entries =
            folder.read_dir().map_err(|error| format!("{}: {error}", folder.display()))?;
        let mut paths: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
        paths.retain(|path| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("mtx")));
        if paths.is_empty() {
            return Err(format!("{} holds no .mtx file", folder.display()).into());
        }
        paths.sort();
        self.start("Files. The last columns are ratios.", &["BRSI", "SKUL", "SQR"]);
        for path in paths {
            let data = matio::read(&path)?.data;
            if matches!(data.scalar(), matio::Scalar::Complex32 | matio::Scalar::Complex64) {
                self.file(&path, &data.into_matrix::<Complex<f64>>()?);
            } else {
                self.file(&path, &data.into_matrix::<f64>()?);
            }
        }
        self.finish();
        Ok(())
    }
}

fn run(args: &Args) -> Result {
    let lapack = OpenBlas::load()
        .inspect(|library| println!("- LAPACK is getrf + getri of {}.", library.description()))
        .inspect_err(|error| {
            println!("- LAPACK is left out, and errors are held to 50·κ·ε: {error}")
        })
        .ok();
    println!(
        "- κ is the 1-norm condition number after equilibration. A star marks Strassen's scheme."
    );
    let options = Options::new().strassen(args.cutoff.map_or(Strassen::Auto, Strassen::Cutoff));
    let mut survey = Survey { options, lapack, failures: 0, worst: [0.0; 2] };
    if let Some(folder) = &args.matrices {
        survey.files(folder)?;
    }
    let order = args.order.into();
    for kind in &args.scalars {
        match kind {
            Kind::F64 => survey.families::<f64>(order)?,
            Kind::F32 => survey.families::<f32>(order)?,
            Kind::C64 => survey.families::<Complex<f64>>(order)?,
            Kind::C32 => survey.families::<Complex<f32>>(order)?,
            Kind::None => {}
        }
    }
    printed::table()?;
    if !args.no_sweep {
        let counts = Counts::from_env(MULTIPLIER);
        survey.failures += exact::table(counts.matrices);
        survey.failures += digits::table(counts.regressions, order.min(1000));
    }
    if args.retries > 0 {
        survey.failures += retries::table(args.retries)?;
    }
    match survey.failures {
        0 => Ok(()),
        failures => Err(format!("{failures} checks failed").into()),
    }
}

fn main() -> ExitCode {
    if let Err(error) = run(&Args::parse()) {
        eprintln!("error: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
