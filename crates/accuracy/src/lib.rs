//! The checks of accuracy that `cargo xtask accuracy` runs: a sweep against exact arithmetic, and a survey against LAPACK.
//! The README of this crate has their method.

use std::env;

pub mod survey;
pub mod sweep;

/// How many seeded problems of each family the sweep tries.
#[derive(Clone, Copy)]
pub struct Counts {
    /// Of the small matrices in [`sweep::Family`].
    pub matrices: u64,
    /// Of the problems in [`sweep::regressions::Family`].
    pub regressions: u64,
}

impl Counts {
    /// The counts for the multiplier in the variable `SWEEP_MULTIPLIER`, or for `default` if that is not set.
    ///
    /// # Panics
    /// If the variable is not a positive integer.
    pub fn from_env(default: u32) -> Self {
        let given = env::var("SWEEP_MULTIPLIER").ok().map(|text| {
            text.parse()
                .ok()
                .filter(|&value| value > 0)
                .expect("SWEEP_MULTIPLIER is a positive integer")
        });
        let multiplier = u64::from(given.unwrap_or(default));
        Self { matrices: 200 * multiplier, regressions: 60 * multiplier }
    }
}
