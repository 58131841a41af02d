#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod attempts;
mod batch;
mod checks;
mod factorization;
mod inverse;
mod least_squares;
mod methods;
mod options;
mod report;
mod split;
mod structure;

pub use batch::{Batch, inv_batch};
pub use factor::Pivoting;
pub use factorization::{Factorization, det, factorize, rcond, sln_det, solve};
pub use inverse::{Inverse, inv, inv_into, inv_to, inv_with_report, unchecked_inv};
pub use least_squares::{lstsq, pinv};
pub use matcore::{
    Complex, Error, Field, Float, Fp, One, Permutation, Real, Ring, Triangle, VectorOrMatrix, Zero,
    norm1,
};
pub use ndarray;
pub use options::{Acceptance, Form, Method, Options, Structure};
pub use report::{Cause, Report, Retry};
pub use split::{Split, brsi, rsi};
pub use strassen::Strassen;
pub use triinv;
