//! Triangular inverses and solves against elimination, residuals and the paper's example.

mod errors;
mod floats;
mod integers;
mod parts;
mod prime_field;

use triinv::ndarray::Array2;
use triinv::{Diagonal, Method, Options, Triangle};

use testkit::{DIAGONALS, Random, Sample, TRIANGLES};

const METHODS: [Method; 7] = [
    Method::Recursive,
    Method::Paths,
    Method::Crit,
    Method::CritStar,
    Method::BlockCrit,
    Method::BlockCritStar,
    Method::Combrit,
];

/// A well-conditioned triangle of either kind, in any layout.
struct Case<T> {
    /// The matrix, with invalid entries wherever it must not be read.
    t: Array2<T>,
    full: Array2<T>,
    triangle: Triangle,
    diagonal: Diagonal,
}

impl<T: Sample> Case<T> {
    fn new(r: &mut Random, n: usize) -> Self {
        let (triangle, diagonal) = (r.pick(&TRIANGLES), r.pick(&DIAGONALS));
        let mut t = r.dominant(n, n);
        Self { full: r.triangle_of(&mut t, triangle, diagonal), t, triangle, diagonal }
    }

    fn options(&self) -> Options {
        Options::new().diagonal(self.diagonal)
    }

    /// The methods that take this case, and are quick on it.
    fn methods(&self) -> impl Iterator<Item = Method> {
        METHODS.into_iter().filter(|method| match method {
            Method::Paths => self.t.nrows() <= 14,
            Method::CritStar | Method::BlockCritStar => self.diagonal == Diagonal::Unit,
            _ => true,
        })
    }
}
