//! The floating-point interface, against plain loops, exact answers and residuals.

/// Makes a test of a generic function for each float.
macro_rules! for_each_float {
    ($($function:ident),*) => {$(
        mod $function {
            #[test]
            fn single() {
                super::$function::<f32>();
            }

            #[test]
            fn double() {
                super::$function::<f64>();
            }

            #[test]
            fn complex_single() {
                super::$function::<splitinv::Complex<f32>>();
            }

            #[test]
            fn complex_double() {
                super::$function::<splitinv::Complex<f64>>();
            }
        }
    )*};
}

mod any_rank;
mod bands;
mod batches;
mod digits;
mod factorization;
mod hard_cases;
mod hermitian;
mod inverse;
mod inverse_factors;
mod least_squares;
mod loops;
mod mixed;
mod plain;
mod ranges;
mod refusals;
mod regressions;
mod retries;
mod scaling;
mod small;
mod structure;
mod updates;
mod verdicts;
mod zeros;
