//! FLINT, from PyPI's python-flint, in a child process that times itself.

use std::fmt::Display;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdin, ChildStdout, Stdio};
use std::time::Duration;

use ndarray::ArrayRef2;

use crate::race::Turn;
use crate::{Error, Result, wheel};

/// What FLINT is to do with a square matrix of integers.
#[derive(Clone, Copy)]
pub enum Task {
    /// `nmod_mat.inv()`, modulo this prime.
    ModularInverse(u64),
    /// `fmpq_mat.inv()`.
    Inverse,
    /// `fmpz_mat.det()`.
    Determinant,
    /// `fmpz_mat.solve()`, with the first row of the matrix as the right-hand side.
    Solution,
    /// `arb_mat.inv()` at 53 bits, on the floats that have the bits of these integers. The answer is its first entry to six decimals.
    BallInverse,
}

/// The diagonal and the last column of an inverse, as [`Flint::run`] gives them.
pub fn sample<T: Display>(x: &ArrayRef2<T>) -> String {
    let n = x.nrows();
    Vec::from_iter((0..n).map(|i| format!("{} {}", x[[i, i]], x[[i, n - 1]]))).join(" ")
}

/// A Python process with FLINT loaded. It sleeps between requests, and ends when this is dropped.
pub struct Flint {
    child: Child,
    requests: ChildStdin,
    replies: BufReader<ChildStdout>,
    version: String,
}

impl Flint {
    /// Starts the process, after installing python-flint under `target/peers/` if it is not there.
    ///
    /// # Errors
    /// [`Error::Unavailable`] or [`Error::Io`] without Python, pip or a wheel for this machine.
    pub fn start() -> Result<Self> {
        let mut child = wheel::python()
            .args(["-c", include_str!("time_flint.py")])
            .env("PYTHONPATH", wheel::install("python-flint")?)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .map_err(|error| Error::Unavailable(format!("cannot run Python: {error}")))?;
        let requests = child.stdin.take().expect("stdin is piped");
        let replies = BufReader::new(child.stdout.take().expect("stdout is piped"));
        let mut flint = Self { child, requests, replies, version: String::new() };
        flint.version = flint.reply()?;
        Ok(flint)
    }

    /// The versions of FLINT and python-flint, and whether FLINT was built with a BLAS.
    pub fn version(&self) -> &str {
        &self.version
    }

    /// Runs `task` for one turn, on one thread, and returns the time, which leaves out all conversions.
    ///
    /// # Errors
    /// [`Error::Wrong`] unless the determinant, the [`sample`] of the inverse, or the first and last entry of the
    /// solution are `expected`.
    /// [`Error::Unavailable`] or [`Error::Io`] when the process stops, as it does on a singular matrix.
    pub fn run(
        &mut self,
        task: Task,
        a: &ArrayRef2<i64>,
        expected: &str,
        Turn { untimed, timed }: Turn,
    ) -> Result<Duration> {
        let (name, modulus) = match task {
            Task::ModularInverse(modulus) => ("inv", modulus.to_string()),
            Task::Inverse => ("inv", String::new()),
            Task::Determinant => ("det", String::new()),
            Task::BallInverse => ("arb", String::new()),
            Task::Solution => ("solve", String::new()),
        };
        writeln!(self.requests, "{name} {} {untimed} {timed} {modulus}", a.nrows())?;
        self.requests.write_all(bytemuck::cast_slice(&Vec::from_iter(a.iter().copied())))?;
        let reply = self.reply()?;
        let nanos = reply.parse().map_err(|_| Error::Wrong(format!("{reply:?} is not a time")))?;
        if self.reply()? != expected {
            return Err(Error::Wrong("FLINT's result differs from ours".into()));
        }
        Ok(Duration::from_nanos(nanos))
    }

    fn reply(&mut self) -> Result<String> {
        let mut line = String::new();
        if self.replies.read_line(&mut line)? == 0 {
            return Err(Error::Unavailable("the Python process that runs FLINT stopped".into()));
        }
        Ok(line.trim().into())
    }
}

impl Drop for Flint {
    fn drop(&mut self) {
        // Either fails only when the process has already gone.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
