//! `cargo xtask check-install`: uses the crates from outside the checkout, as other people will.
//!
//! Everything is installed in a temporary folder. Only build products and a snapshot of the sources
//! stay, in `target/check-install`, so that a second run is quick.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use serde_json::Value;

use crate::{Result, workspace};

/// Install matinv from git and from the packages, and build programs on triinv, splitinv, exactinv and distinv
#[derive(clap::Args)]
pub(crate) struct Args {}

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// crates.io has unrelated crates of these names.
const CONTESTED: [&str; 2] = ["hopscotch", "factor"];

/// An upper triangular matrix and a full one, each followed by its inverse.
const TRIANGLE: [Matrix; 2] = [[[2.0, 1.0], [0.0, 4.0]], [[0.5, -0.125], [0.0, 0.25]]];
const FULL: [Matrix; 2] = [[[1.0, 2.0], [3.0, 4.0]], [[-2.0, 1.0], [1.5, -0.5]]];

/// Expressions for the inverse of `a`, in floats.
const EXACT: &str = "{
    let (x, float) = (exactinv::inv(&a).unwrap(), |x: &exactinv::BigInt| f64::from(i32::try_from(x).unwrap()));
    x.numerators.map(float) / float(&x.denominator)
}";

/// This one first runs the fast paths for stacks and single matrices, in every float, on a thread with 256 KiB of stack.
/// The build is not optimized, so its frames are the largest, and an overflow ends the program.
const ON_A_SMALL_STACK: &str = "{
    fn calls<T: splitinv::Float>() {
        for n in (1..=9).chain([13, 17, 25]) {
            let entry = |(_, i, j)| if i == j { T::one() + T::one() } else { T::one() };
            let stack = splitinv::ndarray::Array3::from_shape_fn((20, n, n), entry);
            let a = stack.outer_iter().next().unwrap();
            assert!(splitinv::inv_batch(&stack).unwrap().iter().all(|x| x.is_ok()));
            let b = splitinv::ndarray::Array2::from_elem((20, n), T::one());
            assert!(splitinv::solve_batch_with_reports(&stack, &b).unwrap().report(0).is_some());
            assert!(splitinv::det_batch_with_reports(&stack).unwrap().report(0).is_some());
            assert!(splitinv::inv_with_report(&a).is_ok() && splitinv::solve(&a, &a.row(0)).is_ok());
        }
    }
    for calls in [calls::<f32>, calls::<f64>, calls::<splitinv::Complex<f32>>, calls::<splitinv::Complex<f64>>] {
        std::thread::Builder::new().stack_size(256 << 10).spawn(calls).unwrap().join().unwrap();
    }
    splitinv::inv(&a).unwrap()
}";
const ON_ONE_RANK: &str = "{
    let (universe, layout) = (distinv::mpi::initialize().unwrap(), distinv::Layout::new(2, (1, 1), 1).unwrap());
    distinv::inv(&universe.world(), &layout, &a).unwrap()
}";

/// Keeps Open MPI to the one process, with no network.
const ALONE: [(&str, &str); 3] =
    [("OMPI_MCA_ess_singleton_isolated", "1"), ("OMPI_MCA_btl", "self"), ("OMPI_MCA_pml", "ob1")];

type Matrix = [[f64; 2]; 2];

pub(crate) fn run(_: &Args) -> Result {
    let cache = std::path::absolute(workspace::target())?.join("check-install");
    let repository = cache.join("snapshot.git");
    let commit = snapshot(&repository)?;
    // Cargo knows an unpacked crate by its path, and its files all have one fixed date. So the
    // path must stay while the sources do, for the cache to work, and change when they change.
    let mut hasher = DefaultHasher::new();
    (&cache, &commit).hash(&mut hasher);
    let prefix = format!("check-install-{:016x}", hasher.finish());
    let folder = tempfile::Builder::new().prefix(&prefix).rand_bytes(0).tempdir();
    let folder = folder.or_else(|_| tempfile::tempdir())?;
    let path = repository.to_string_lossy().replace('\\', "/");
    let url = format!("file:///{}", path.trim_start_matches('/'));
    let check = Check { outside: folder.path(), cache, url, commit };

    check.install_from_git()?;
    println!("ok: matinv installed from git inverts a matrix");
    let count = check.install_from_packages()?;
    println!("ok: matinv installed from {count} packages inverts a matrix");
    let triangular = "triinv::inv(&a, triinv::Triangle::Upper).unwrap()";
    check.program(("triinv", ""), triangular, TRIANGLE, &["hopscotch"])?;
    check.program(("splitinv", ""), ON_A_SMALL_STACK, FULL, &CONTESTED)?;
    check.program(("exactinv", ""), EXACT, FULL, &CONTESTED)?;
    if Command::new("mpirun").arg("--version").output().is_ok() {
        check.program(
            ("distinv", r#", default-features = false, features = ["mpi"]"#),
            ON_ONE_RANK,
            FULL,
            &CONTESTED,
        )?;
    } else {
        println!("left out: distinv, since there is no MPI");
    }
    println!("ok: hopscotch and factor were ours each time");
    Ok(())
}

/// Commits the working tree to a repository of its own, so that uncommitted work is checked too.
/// The same sources always give the same commit.
fn snapshot(repository: &Path) -> Result<String> {
    let git = |arguments: &[&str]| {
        let mut git = Command::new("git");
        git.env("GIT_DIR", repository).env("GIT_INDEX_FILE", repository.join("index"));
        for role in ["AUTHOR", "COMMITTER"] {
            git.env(format!("GIT_{role}_NAME"), "check-install");
            git.env(format!("GIT_{role}_EMAIL"), "");
            git.env(format!("GIT_{role}_DATE"), "2000-01-01T00:00:00Z");
        }
        output(git.args(arguments).current_dir(workspace::root()))
    };
    fs::create_dir_all(repository)?;
    git(&["init", "--quiet", "--bare"])?;
    git(&["--work-tree=.", "add", "Cargo.*", "LICENSE-*", "crates", "benches", "xtask"])?;
    let tree = git(&["write-tree"])?;
    let commit = git(&["commit-tree", "--no-gpg-sign", "-m", "Snapshot", tree.trim()])?;
    git(&["update-ref", "HEAD", commit.trim()])?;
    Ok(commit.trim().to_owned())
}

struct Check<'a> {
    /// A folder outside the checkout.
    outside: &'a Path,
    cache: PathBuf,
    url: String,
    commit: String,
}

impl Check<'_> {
    /// Cargo outside the checkout. It does not optimize, which would only cost time here.
    fn cargo(&self, arguments: &[&str]) -> Command {
        let mut cargo = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
        cargo.args(arguments).current_dir(self.outside).env("CARGO_TARGET_DIR", &self.cache);
        cargo.envs([("CARGO_PROFILE_DEV_OPT_LEVEL", "0"), ("CARGO_PROFILE_DEV_DEBUG", "false")]);
        cargo.envs([("CARGO_PROFILE_DEV_DEBUG_ASSERTIONS", "true"), ("CARGO_INCREMENTAL", "0")]);
        // The install from git has the workspace's profile. With its setting here, all builds share other people's crates.
        cargo.env("CARGO_PROFILE_DEV_LTO", "off");
        cargo
    }

    fn install_from_git(&self) -> Result {
        self.install("from-git", &["--git", &self.url, "--rev", &self.commit, "matinv"])
    }

    /// Building matinv from the packages verifies each of them, so `cargo package` need not.
    fn install_from_packages(&self) -> Result<usize> {
        let mut names = Vec::new();
        for entry in fs::read_dir(workspace::root().join("crates"))? {
            let path = entry?.path();
            let manifest = fs::read_to_string(path.join("Cargo.toml"));
            if manifest.is_ok_and(|manifest| !manifest.contains("publish = false")) {
                names.extend(path.file_name().map(|name| name.to_string_lossy().into_owned()));
            }
        }
        let mut package = workspace::cargo("package");
        package.args(["--allow-dirty", "--no-verify", "--target-dir"]).arg(&self.cache);
        output(package.args(names.iter().flat_map(|name| ["--package", name])))?;

        // The packages name each other as if they were on crates.io.
        let mut patches = String::from("[patch.crates-io]\n");
        for name in &names {
            let archive = self.cache.join(format!("package/{name}-{VERSION}.crate"));
            output(Command::new("tar").arg("-xzf").arg(archive).current_dir(self.outside))?;
            for file in ["README.md", "LICENSE-MIT", "LICENSE-APACHE"] {
                if !self.outside.join(format!("{name}-{VERSION}/{file}")).is_file() {
                    return Err(format!("the package {name} lacks {file}").into());
                }
            }
            if name != "matinv" {
                patches += &format!("{name} = {{ path = \"../{name}-{VERSION}\" }}\n");
            }
        }
        let matinv = format!("matinv-{VERSION}");
        let manifest = self.outside.join(&matinv).join("Cargo.toml");
        fs::write(&manifest, format!("{}\n{patches}", fs::read_to_string(&manifest)?))?;
        output(self.cargo(&["update", "--workspace", "--manifest-path"]).arg(manifest))?;
        self.install("from-packages", &["--path", &matinv])?;
        Ok(names.len())
    }

    fn install(&self, root: &str, source: &[&str]) -> Result {
        let root = self.outside.join(root);
        let mut install = self.cargo(&["install", "--debug", "--locked"]);
        require_ours(install.args(source).arg("--root").arg(&root), &CONTESTED)?;
        let [a, inverse] = FULL;
        let input = root.join("a.txt");
        fs::write(&input, a.map(|[x, y]| format!("{x} {y}\n")).concat())?;
        let printed = output(Command::new(root.join("bin/matinv")).arg("inv").arg(input))?;
        require_matrix(&printed, inverse)
    }

    /// Builds and runs a program whose only dependency is `library` with these `settings`, which must bring in `expected`.
    fn program(
        &self,
        (library, settings): (&str, &str),
        call: &str,
        pair: [Matrix; 2],
        expected: &[&str],
    ) -> Result {
        let (Self { url, commit, .. }, [a, inverse]) = (self, pair);
        let folder = self.outside.join(format!("uses-{library}"));
        let manifest = format!(
            "[package]\nname = \"uses-{library}\"\nedition = \"2024\"\n\n[workspace]\n\n\
             [dependencies]\n{library} = {{ git = {url:?}, rev = {commit:?}{settings} }}\n"
        );
        let source = format!(
            "fn main() {{
                let a = {library}::ndarray::arr2(&{a:?});
                let x = {call};
                x.iter().for_each(|x| println!(\"{{x}}\"));
            }}"
        );
        fs::create_dir_all(folder.join("src"))?;
        fs::write(folder.join("Cargo.toml"), manifest)?;
        fs::write(folder.join("src/main.rs"), source)?;
        // The same versions of other people's crates, so that their builds are shared.
        fs::copy(workspace::root().join("Cargo.lock"), folder.join("Cargo.lock"))?;
        require_ours(self.cargo(&["build"]).current_dir(&folder), expected)?;
        require_matrix(
            &output(self.cargo(&["run", "--quiet"]).envs(ALONE).current_dir(&folder))?,
            inverse,
        )?;
        println!("ok: a program that depends on {library} alone inverts a matrix");
        Ok(())
    }
}

/// Runs a build, which must use just the `expected` of the contested crates, each in our
/// version and from a local source.
fn require_ours(build: &mut Command, expected: &[&str]) -> Result {
    let messages = output(build.arg("--message-format=json-render-diagnostics"))?;
    let messages: Vec<Value> = messages.lines().flat_map(serde_json::from_str).collect();
    let local = ["git+file://", "path+file://"];
    for name in CONTESTED {
        let artifacts = messages.iter().filter(|message| message["target"]["name"] == name);
        let ids: Vec<_> = artifacts.filter_map(|message| message["package_id"].as_str()).collect();
        let ours =
            |id: &&str| local.iter().any(|kind| id.starts_with(kind)) && id.ends_with(VERSION);
        if ids.is_empty() == expected.contains(&name) || !ids.iter().all(ours) {
            return Err(format!("{name} resolved to {ids:?}").into());
        }
    }
    Ok(())
}

fn require_matrix(printed: &str, expected: Matrix) -> Result {
    let found: Vec<f64> =
        printed.split_whitespace().map(|x| x.parse().unwrap_or(f64::NAN)).collect();
    let entries = expected.as_flattened();
    let close = found.iter().zip(entries).all(|(x, y)| (x - y).abs() < 1e-14);
    if found.len() != entries.len() || !close {
        return Err(format!("expected the inverse {expected:?}, found {printed:?}").into());
    }
    Ok(())
}

/// The standard output of a command that must succeed.
fn output(command: &mut Command) -> Result<String> {
    let ran = command.stderr(Stdio::inherit()).output();
    let ran = ran.map_err(|error| format!("cannot run {:?}: {error}", command.get_program()))?;
    if !ran.status.success() {
        return Err(format!("{command:?} ended with {}", ran.status).into());
    }
    Ok(String::from_utf8(ran.stdout)?)
}
