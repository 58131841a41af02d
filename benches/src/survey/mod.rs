//! The matrices of the accuracy survey, and how an inverse of one is judged.

#![allow(missing_docs, reason = "the tables of the survey explain its fields")]

pub mod families;
pub mod judge;
pub mod reference;
