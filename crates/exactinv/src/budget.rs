//! How much work may be in progress at once, so that the memory taken does not depend on the pool.

use strassen::engine::{limit_threads, pool_threads};

/// The rows of a matrix for each thread that shares its elimination. More threads would gain little.
const ROWS_PER_THREAD: usize = 128;

/// The bytes of the packing buffers that do not grow with the matrix, and those for each thread.
const BUFFER_BYTES: [u64; 2] = [3 << 20, 2 << 20];

/// The bytes that one modular image takes for each entry of A and X: its residues twice, and its packed operands.
const IMAGE_BYTES_PER_ENTRY: u64 = 40;

/// The memory for the modular images of one job, or for its lifting.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    bytes: u64,
    /// The shape of X.
    shape: (usize, usize),
}

impl Budget {
    pub(crate) fn new(bytes: u64, shape: (usize, usize)) -> Self {
        Self { bytes, shape }
    }

    fn threads_per_image(self) -> usize {
        self.shape.0 / ROWS_PER_THREAD + 1
    }

    fn image_bytes(self) -> u64 {
        let [n, width, threads] =
            [self.shape.0, self.shape.1, self.threads_per_image()].map(|count| count as u64);
        IMAGE_BYTES_PER_ENTRY * n * (n + width) + BUFFER_BYTES[0] + threads * BUFFER_BYTES[1]
    }

    /// How many modular images to compute at once. It is at least one, whatever the limit is.
    pub(crate) fn images(self) -> usize {
        (self.bytes / self.image_bytes()).clamp(1, pool_threads() as u64) as usize
    }

    /// Whether `count` matrices of floats of the order of A fit in the limit, or in what one image takes anyway.
    pub(crate) fn holds_matrices(self, count: usize) -> bool {
        let bytes = (count * size_of::<f64>()) as f64 * (self.shape.0 as f64).powi(2);
        bytes <= self.bytes.max(self.image_bytes()) as f64
    }

    /// Runs `job` on no more than `threads`, and on no more than the buffers of one image allow for.
    pub(crate) fn run<R>(self, threads: usize, job: impl FnOnce() -> R) -> R {
        limit_threads(threads.min(self.threads_per_image()), job)
    }
}
