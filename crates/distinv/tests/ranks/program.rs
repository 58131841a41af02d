//! The program, started as people start it.

use std::fs;
use std::path::Path;
use std::process::Output;

use distinv::{Complex, Float};
use ndarray::{Array2, ShapeBuilder, array};
use serde_json::{Value, json};
use tempfile::tempdir;

use testkit::launch::{RANK_COUNTS, launch};
use testkit::{Random, Sample, assert_inverse};

const PROGRAM: &str = env!("CARGO_BIN_EXE_distinv");

struct Ran {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
        Self { status: output.status.code(), stdout, stderr }
    }
}

impl Ran {
    /// Requires the status, and one message with these words.
    #[track_caller]
    fn assert_refusal(&self, status: i32, words: &str) {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        assert_eq!(self.stderr.matches(words).count(), 1, "{}", self.stderr);
    }
}

fn distinv(folder: &Path, ranks: usize, arguments: &str) -> Ran {
    launch(ranks, |mpirun| mpirun.current_dir(folder).arg(PROGRAM).args(arguments.split(' ')))
        .into()
}

/// `distinv inv A.npy -o X.npy` on four ranks, one of which first runs a line of the shell.
fn with_odd_rank(folder: &Path, rank: usize, line: &str) -> Ran {
    let script =
        format!("if [ $OMPI_COMM_WORLD_RANK = {rank} ]; then {line}; fi; exec \"$0\" \"$@\"");
    let command = ["sh", "-c", &script, PROGRAM, "inv", "A.npy", "-o", "X.npy"];
    launch(4, |mpirun| mpirun.current_dir(folder).args(command)).into()
}

fn read<T: matio::Element>(path: &Path) -> Array2<T> {
    let data = matio::read(path).unwrap().data;
    assert_eq!(data.scalar(), T::SCALAR);
    data.into_matrix().unwrap()
}

fn names(folder: &Path) -> Vec<String> {
    let name = |entry: fs::DirEntry| entry.file_name().into_string().unwrap();
    let mut names: Vec<_> = fs::read_dir(folder).unwrap().flatten().map(name).collect();
    names.sort();
    names
}

#[test]
fn every_scalar_and_memory_order_is_read_and_written() {
    fn case<T: Float + Sample + matio::Element>(ranks: usize, is_fortran: bool, flags: &str) {
        let (folder, n) = (tempdir().unwrap(), 37);
        let mut a = Array2::zeros((n, n).set_f(is_fortran));
        a.assign(&Random::new(1).dominant::<T>(n, n));
        matio::write(folder.path().join("A.npy"), &a).unwrap();
        let ran = distinv(folder.path(), ranks, &format!("inv A.npy -o X.npy {flags}"));
        assert_eq!((ran.status, ran.stdout.as_str()), (Some(0), ""), "{}", ran.stderr);
        for once in
            ["progress: reading", "progress: inverting", "progress: writing", "correct_digits"]
        {
            assert_eq!(ran.stderr.matches(once).count(), 1, "{}", ran.stderr);
        }
        let x = read::<T>(&folder.path().join("X.npy"));
        assert_inverse(&x, &a);
        assert_eq!(x.strides(), a.strides());
        assert_eq!(names(folder.path()), ["A.npy", "X.npy"]);
    }
    for (ranks, is_fortran) in RANK_COUNTS.into_iter().zip([false, true].into_iter().cycle()) {
        case::<f64>(ranks, is_fortran, "--block 5");
    }
    case::<f32>(6, true, "--grid 3x2 --block 1");
    case::<Complex<f32>>(4, false, "--grid 4x1 --block 20");
    case::<Complex<f64>>(4, true, "--threads 2");
}

#[test]
fn the_report_is_that_of_matinv_with_the_layout() {
    let folder = tempdir().unwrap();
    matio::write(folder.path().join("A.npy"), &array![[0.0, 2.0], [4.0, 0.0]]).unwrap();
    let ran = distinv(folder.path(), 6, "inv A.npy -o X.npy --json --block 1 --threads 2");
    let report: Value = serde_json::from_str(&ran.stdout).unwrap();
    let keys =
        ["order", "scalar", "method", "retries", "condition", "ranks", "grid", "block", "threads"];
    let expected = json!([2, "f64", "gauss-jordan", [], 2.0, 6, [2, 3], 1, 2]);
    assert_eq!(json!(keys.map(|key| &report[key])), expected);
    assert_eq!(read::<f64>(&folder.path().join("X.npy")), array![[0.0, 0.25], [0.5, 0.0]]);
}

#[test]
fn a_refusal_has_its_status_and_leaves_the_output_alone() {
    let folder = tempdir().unwrap();
    let path = |name| folder.path().join(name);
    let write = |name, a: Array2<f64>| matio::write(path(name), &a).unwrap();
    write("singular.npy", array![[1.0, 2.0], [2.0, 4.0]]);
    write("nan.npy", array![[1.0, 2.0], [3.0, f64::NAN]]);
    write("wide.npy", Array2::zeros((2, 3)));
    write("A.csv", Array2::eye(2));
    write("A.npy", Array2::eye(4));
    fs::write(path("short.npy"), &fs::read(path("A.npy")).unwrap()[..200]).unwrap();
    fs::write(path("X.npy"), "old").unwrap();
    let before = names(folder.path());
    for (arguments, status, words) in [
        ("singular.npy -o X.npy --block 1", 1, "the matrix is singular"),
        ("nan.npy -o X.npy --block 1", 2, "row 2, column 2 is NaN"),
        ("A.npy -o ./A.npy", 2, "this is an input"),
        ("wide.npy -o X.npy", 2, "2×3, not square"),
        ("short.npy -o X.npy", 2, "short.npy: "),
        ("A.csv -o X.npy", 2, "only a .npy file"),
        ("missing.npy -o X.npy", 2, "missing.npy: "),
        ("A.npy -o X.csv", 2, "must be a .npy file"),
        ("A.npy -o nowhere/X.npy", 2, "nowhere/X.npy: "),
        ("A.npy -o X.npy --grid 3x2", 2, "does not fit the number of ranks"),
        ("A.npy -o X.npy --block 0", 2, "invalid value"),
        ("A.npy -o X.npy --max-bytes 8", 2, "rank 0: A.npy: "),
    ] {
        distinv(folder.path(), 4, &format!("inv {arguments}")).assert_refusal(status, words);
    }
    let ran = distinv(folder.path(), 2, "inv singular.npy -o X.npy --json");
    assert_eq!(serde_json::from_str::<Value>(&ran.stdout).unwrap()["status"], 1);
    assert_eq!((names(folder.path()), fs::read(path("X.npy")).unwrap()), (before, b"old".into()));
}

#[test]
fn ranks_that_see_other_files_are_refused() {
    let folder = tempdir().unwrap();
    let apart = folder.path().join("apart");
    fs::create_dir(&apart).unwrap();
    matio::write(folder.path().join("A.npy"), &Array2::<f64>::eye(4)).unwrap();
    matio::write(folder.path().join("B.npy"), &Array2::<f64>::eye(5)).unwrap();
    with_odd_rank(folder.path(), 2, "cd apart").assert_refusal(2, "rank 2: A.npy: ");
    fs::copy(folder.path().join("A.npy"), apart.join("A.npy")).unwrap();
    with_odd_rank(folder.path(), 2, "cd apart").assert_refusal(2, "does not see the folder");
    with_odd_rank(folder.path(), 3, "set -- inv B.npy -o X.npy")
        .assert_refusal(2, "ranks 0 and 3 disagree about the order");
    with_odd_rank(folder.path(), 1, "set -- --no-such-flag").assert_refusal(2, "rank 1: error");
    assert_eq!(names(folder.path()), ["A.npy", "B.npy", "apart"]);
}

/// The files have more stripes than there are ranks, and the stripes end within lines and blocks.
#[test]
fn a_file_of_many_stripes_is_written_on_any_grid() {
    let (folder, n) = (tempdir().unwrap(), 1301);
    // For the cyclic shift S, the inverse of I − q·S is qᵏ / (1 − qⁿ) on its k-th diagonal.
    let diagonal = |(i, j): (usize, usize)| (j + n - i) % n;
    let column = |j: usize| 1.0 + j as f64;
    let entry = |at: (usize, usize)| column(at.1) * [1.0, -0.99, 0.0][diagonal(at).min(2)];
    let expected = |at: (usize, usize)| {
        0.99f64.powi(diagonal(at) as i32) / (1.0 - 0.99f64.powi(n as i32)) / column(at.0)
    };
    for (ranks, is_fortran, flags) in [
        (4, false, "--block 7"),
        (6, true, "--grid 3x2 --block 100"),
        (3, false, "--grid 3x1 --block 700"),
    ] {
        matio::write(
            folder.path().join("A.npy"),
            &Array2::from_shape_fn((n, n).set_f(is_fortran), entry),
        )
        .unwrap();
        let ran = distinv(folder.path(), ranks, &format!("inv A.npy -o X.npy {flags}"));
        assert_eq!(ran.status, Some(0), "{}", ran.stderr);
        let x = read::<f64>(&folder.path().join("X.npy"));
        assert!(x.indexed_iter().all(|(at, x)| (x / expected(at) - 1.0).abs() < 1e-6), "{flags}");
    }
}

/// The system kills a process that writes beyond its limit on the size of a file, which is in units of 512 bytes. The
/// trial file of four ranks has 16 MiB, and the result has 24.7.
#[test]
fn a_rank_that_is_killed_while_it_writes_leaves_the_old_output() {
    for (rank, limit, has_inverted) in [(0, 40_000, true), (3, 40_000, true), (3, 16_000, false)] {
        let folder = tempdir().unwrap();
        matio::write(folder.path().join("A.npy"), &Array2::<f64>::eye(1800)).unwrap();
        fs::write(folder.path().join("X.npy"), "old").unwrap();
        let ran = with_odd_rank(folder.path(), rank, &format!("ulimit -c 0; ulimit -f {limit}"));
        assert!(ran.status != Some(0) && ran.stderr.contains("signal 25"), "{}", ran.stderr);
        assert_eq!(ran.stderr.contains("progress: inverting"), has_inverted, "{}", ran.stderr);
        assert_eq!(fs::read(folder.path().join("X.npy")).unwrap(), b"old");
        let left = &names(folder.path())[2];
        assert!(left.starts_with("unfinished-"));
        assert!(fs::metadata(folder.path().join(left)).unwrap().len() > 1 << 20);
    }
}
