//! Runs the binary on files, and checks what it writes with ndarray's own arithmetic.

mod any_rank;
mod batches;
mod det;
mod exact;
mod factors;
mod files;
mod inv;
mod limits;
mod manual;
mod meant;
mod notes;
mod outputs;
mod pasted;
mod reported;
mod shared;
mod solve;
mod structure;
mod verified;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use matio::{Complex, Element};
use ndarray::{Array2, ArrayRef, Dimension};
use serde_json::Value;
use tempfile::TempDir;

type C = Complex<f64>;

const EPSILON: f64 = f64::EPSILON / 2.0;

/// A scratch folder that starts with the samples, and in which the binary runs.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        for sample in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("samples")).unwrap() {
            let sample = sample.unwrap();
            fs::copy(sample.path(), folder.0.path().join(sample.file_name())).unwrap();
        }
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn text(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    fn save<T: Element, D: Dimension>(&self, name: &str, array: &ArrayRef<T, D>) {
        matio::write(self.path(name), array).unwrap();
    }

    fn data(&self, name: &str) -> matio::Data {
        matio::read(self.path(name)).unwrap().data
    }

    fn load(&self, name: &str) -> Array2<C> {
        self.data(name).into_matrix().unwrap()
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_matinv"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command
    }

    /// Standard output and standard error of a run that must end with `status`.
    #[track_caller]
    fn run(&self, line: &str, status: i32) -> (String, String) {
        let Output { status: found, stdout, stderr } = self.command(line).output().unwrap();
        let (stdout, stderr) =
            (String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap());
        assert_eq!(found.code(), Some(status), "matinv {line}\n{stderr}");
        (stdout, stderr)
    }

    #[track_caller]
    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json"), 0).0).unwrap()
    }

    #[track_caller]
    fn refuses(&self, line: &str, status: i32, cause: &str) {
        let (stdout, stderr) = self.run(line, status);
        assert!(stdout.is_empty() && stderr.contains(cause), "matinv {line}\n{stdout}{stderr}");
    }
}

fn norm(a: &Array2<C>) -> f64 {
    assert!(a.iter().all(|x| x.is_finite()));
    a.columns().into_iter().map(|column| column.iter().map(|x| x.norm()).sum()).fold(0.0, f64::max)
}

fn complex(a: &Array2<f64>) -> Array2<C> {
    a.mapv(C::from)
}

fn product(a: &Array2<C>, b: &Array2<C>) -> Array2<C> {
    if a.iter().chain(b).all(|x| x.im == 0.0) {
        return complex(&a.mapv(|x| x.re).dot(&b.mapv(|x| x.re)));
    }
    a.dot(b)
}

/// LAPACK's test ratio for `x` as the inverse of `a`.
fn ratio(a: &Array2<C>, x: &Array2<C>, epsilon: f64) -> f64 {
    let n = a.nrows();
    norm(&(product(x, a) - Array2::<C>::eye(n))) / (n as f64 * norm(a) * norm(x) * epsilon)
}

fn random(rows: usize, columns: usize, seed: u64) -> Array2<f64> {
    let mut random = fastrand::Rng::with_seed(seed);
    Array2::from_shape_simple_fn((rows, columns), || 2.0 * random.f64() - 1.0)
}

fn random_complex(rows: usize, columns: usize, seed: u64) -> Array2<C> {
    complex(&random(rows, columns, seed)) + random(rows, columns, !seed).mapv(|x| C::new(0.0, x))
}

fn hilbert(n: usize) -> Array2<f64> {
    Array2::from_shape_fn((n, n), |(i, j)| 1.0 / (i + j + 1) as f64)
}

/// A real or complex number of a JSON report.
fn number(value: &Value) -> C {
    match value.as_f64() {
        Some(real) => real.into(),
        None => C::new(value["re"].as_f64().unwrap(), value["im"].as_f64().unwrap()),
    }
}
