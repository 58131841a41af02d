//! The public products against plain loops.

mod errors;
mod prime_fields;
mod shapes;
