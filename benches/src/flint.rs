//! FLINT's `nmod_mat` inverse, from PyPI's python-flint, in a child process that times itself.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdin, ChildStdout, Stdio};
use std::time::Duration;

use matcore::Fp;
use ndarray::{Array2, ArrayRef2};

use crate::race::Turn;
use crate::{Error, Result, wheel};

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
            .args(["-c", include_str!("flint.py")])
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

    /// Inverts the square matrix `a` for one turn, on one thread. Returns the time, which leaves
    /// out all conversions, and the inverse.
    ///
    /// # Errors
    /// [`Error::Unavailable`] or [`Error::Io`] when the process stops, as it does on a singular matrix.
    pub fn invert<const P: u64>(
        &mut self,
        a: &ArrayRef2<Fp<P>>,
        Turn { untimed, timed }: Turn,
    ) -> Result<(Duration, Array2<Fp<P>>)> {
        let n = a.nrows();
        let mut entries: Vec<u64> = a.iter().map(|entry| entry.value()).collect();
        writeln!(self.requests, "{P} {n} {untimed} {timed}")?;
        self.requests.write_all(bytemuck::cast_slice(&entries))?;
        let reply = self.reply()?;
        let nanos = reply.parse().map_err(|_| Error::Wrong(format!("{reply:?} is not a time")))?;
        self.replies.read_exact(bytemuck::cast_slice_mut(&mut entries))?;
        let inverse = Array2::from_shape_fn((n, n), |(i, j)| Fp::new(entries[i * n + j]));
        Ok((Duration::from_nanos(nanos), inverse))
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
