//! The extension module `splitinv._native`. It moves arrays, settings and errors between Python and the crates.
//! NumPy's rules for shapes and types are in the Python package around it, under `python/`.

#![cfg(feature = "python")]
#![forbid(unsafe_code)]

mod arrays;
mod exact;
mod factorization;
mod jobs;
mod outcome;
mod reports;
mod rounding;
mod settings;
mod threads;
mod updatable;
mod verified;

// `threads.rs` relies on the global interpreter lock.
#[pyo3::pymodule(name = "_native", gil_used = true)]
mod native {
    #[pymodule_export]
    use crate::{
        exact::exact,
        factorization::{Factors, Request},
        jobs::{Job, dependent_columns, run, run_plain},
        settings::Settings,
        updatable::{Question, Step, Updatable},
        verified::verified,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
