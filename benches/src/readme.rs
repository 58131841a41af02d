//! The Rust code of the README and of the manual, compiled and run as tests.

#[doc = include_str!("../../README.md")]
struct Readme;

#[doc = include_str!("../../docs/guide.md")]
struct Guide;

#[doc = include_str!("../../docs/algorithms.md")]
struct Algorithms;

#[doc = include_str!("../../docs/verified.md")]
struct Verified;

#[cfg(feature = "mpi")]
#[doc = include_str!("../../docs/mpi.md")]
struct Mpi;
