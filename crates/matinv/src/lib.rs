#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

// What the program shares with `distinv`: reports, messages, exit statuses and flags. It may change in any release.
#[doc(hidden)]
pub mod console;
#[doc(hidden)]
pub mod failure;
#[doc(hidden)]
pub mod paths;
#[doc(hidden)]
pub mod report;
#[doc(hidden)]
pub mod scalar;
#[doc(hidden)]
pub mod settings;
