#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod cholesky;
#[doc(hidden)]
pub mod engine;
mod judge;
mod ldl;
mod lu;
mod methods;
mod options;
mod preconditioner;
mod qr;
mod skul;
mod sqr;
mod verdict;

#[doc(hidden)]
pub use cholesky::write_cholesky;
pub use cholesky::{Cholesky, PivotedCholesky, cholesky, cholesky_pivoted};
pub use ldl::{Inertia, Ldl, ldl};
pub use lu::{Lu, lu};
pub use matcore::{
    Complex, Error, Field, Float, Fp, One, Permutation, Real, Ring, VectorOrMatrix, Zero,
};
pub use ndarray;
pub use options::{Form, Options, Pivoting};
pub use preconditioner::Preconditioner;
pub use qr::{Qr, qr};
pub use skul::{Skul, skul};
pub use sqr::{Sqr, sqr};
pub use strassen::Strassen;
pub use triinv;
