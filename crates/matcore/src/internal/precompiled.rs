//! Dispatch from generic code to the instance for a float, and the choice of where that is compiled.
//!
//! A generic function is compiled in the crate that instantiates it, with that crate's optimization
//! level, and again after each of its edits. Naming an instance in a `static` compiles it in the crate
//! that holds the static instead, whether it is used or not.
//!
//! | build | in our crates | why |
//! |---|---|---|
//! | with debug assertions | all four floats | a dependent's debug build can then run optimized code |
//! | without | `f64` | the other three are most of the code, and most programs use none of them |
//! | a crate's own unit tests | none | they use few of its functions |

use std::any::Any;

/// Which of the four floats a scalar is.
#[derive(Clone, Copy)]
pub enum Kind {
    F32,
    F64,
    Complex32,
    Complex64,
    Other,
}

/// `value`, if its type is `F`.
#[inline(always)]
pub fn pick<F: Copy + 'static>(value: &dyn Any) -> Option<F> {
    value.downcast_ref().copied()
}

/// `for_floats!(f as fn(T) -> R)` is `Some(f::<T>)` if the `T` in scope is a float, else `None`.
/// `f` may require `T: Float` even where the caller does not.
#[doc(hidden)]
#[macro_export]
macro_rules! for_floats {
    ($function:ident as $signature:ty) => {{
        type Pointer<T> = $signature;
        let mut found: Option<Pointer<T>> = None;
        $crate::for_floats!(@ found = $function, F64, f64, not(test));
        $crate::for_floats!(@ found = $function, F32, f32, all(debug_assertions, not(test)));
        $crate::for_floats!(@ found = $function, Complex32, $crate::Complex<f32>, all(debug_assertions, not(test)));
        $crate::for_floats!(@ found = $function, Complex64, $crate::Complex<f64>, all(debug_assertions, not(test)));
        found
    }};
    // The compiler instantiates nothing in a branch whose constant is false.
    (@ $found:ident = $function:ident, $kind:ident, $float:ty, $here:meta) => {
        if const { matches!(<T as $crate::Ring>::KIND, $crate::internal::Kind::$kind) } {
            #[cfg($here)]
            static INSTANCE: Pointer<$float> = $function::<$float>;
            #[cfg($here)]
            let instance = INSTANCE;
            #[cfg(not($here))]
            let instance: Pointer<$float> = $function::<$float>;
            $found = $crate::internal::pick(&instance);
        }
    };
}

/// `precompiled!(f as fn(T) -> R)` is `f::<T>`, through [`for_floats`] if `T` is a float.
/// With `f else g`, other scalars get `g::<T>`, which is never compiled for floats.
#[doc(hidden)]
#[macro_export]
macro_rules! precompiled {
    ($function:ident as $signature:ty) => {
        $crate::precompiled!($function else $function as $signature)
    };
    ($function:ident else $other:ident as $signature:ty) => {
        if const { <T as $crate::Ring>::IS_FLOAT } {
            $crate::for_floats!($function as $signature).expect("IS_FLOAT is set for floats only")
        } else {
            $other::<T> as $signature
        }
    };
}
