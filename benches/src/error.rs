//! Why a measurement could not be made.

/// The result of a step of a benchmark.
pub type Result<T = ()> = std::result::Result<T, Error>;

/// Why a measurement could not be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A peer could not be installed or loaded, for this reason.
    #[error("{0}")]
    Unavailable(String),
    /// A result failed its check, or a peer gave none.
    #[error("{0}")]
    Wrong(String),
    /// A LAPACK routine reported a failure. A positive `info` is a bad pivot, counted from 1.
    #[error("{routine} failed with info = {info}")]
    Lapack {
        /// The routine, without the letter of its scalar.
        routine: &'static str,
        /// Its `info`.
        info: i32,
    },
    /// One contestant of a race failed.
    #[error("{name} (threads: {threads}): {cause}")]
    Contestant {
        /// Its name.
        name: String,
        /// Its number of threads.
        threads: usize,
        /// What happened.
        cause: Box<Error>,
    },
    /// One of our crates refused its input.
    #[error(transparent)]
    Ours(#[from] matcore::Error),
    /// A matrix file could not be read.
    #[error(transparent)]
    File(#[from] matio::Error),
    /// A thread pool could not be started.
    #[error(transparent)]
    Pool(#[from] rayon::ThreadPoolBuildError),
    /// A file or a pipe failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
}
