//! The matrices of the accuracy survey, and how an inverse of one is judged.

#![allow(missing_docs, reason = "the tables of the survey explain its fields")]

mod bands;
pub mod families;
pub mod judge;
pub mod reference;
