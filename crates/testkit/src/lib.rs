//! What the tests and benchmarks of the workspace share: seeded inputs, plain references, assertions and an allocator.
//!
//! It depends on `matcore` alone of our crates, so no reference here shares an algorithm with what it checks.

pub mod allocator;
mod assertions;
pub mod flush;
pub mod inputs;
pub mod launch;
mod mpirun;
mod random;
mod reference;

pub use assertions::*;
pub use matcore::Complex;
pub use mpirun::mpirun;
pub use random::*;
pub use reference::*;
