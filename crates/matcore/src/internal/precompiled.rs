//! Dispatch from generic code to the instance for a float, and the choice of where that is compiled.
//!
//! A generic function is compiled in the crate that instantiates it, with that crate's optimization
//! level, and again after each of its edits. Naming an instance in a `static` compiles it in the crate
//! that holds the static instead, whether it is used or not.
//!
//! | build | in our crates | why |
//! |---|---|---|
//! | with debug assertions | everything, for all four floats | a dependent's debug build can then run optimized code |
//! | with the feature `precompile-all` | the same | a program that uses everything compiles it once, beside its other crates |
//! | any other | the kernels, `inv`, `solve` and `det`, for `f64` | most programs use nothing else, and the rest is most of the code |
//! | a crate's own unit tests | nothing | they use few of its functions |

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
///
/// With `optional f`, the instance for `f64` is compiled ahead only where those for the other floats are. With `lazy f`,
/// no instance is.
#[doc(hidden)]
#[macro_export]
macro_rules! for_floats {
    ($function:ident as $signature:ty) => {
        $crate::for_floats!(@ always_ahead, optionally_ahead, $function as $signature)
    };
    (optional $function:ident as $signature:ty) => {
        $crate::for_floats!(@ optionally_ahead, optionally_ahead, $function as $signature)
    };
    (lazy $function:ident as $signature:ty) => {
        $crate::for_floats!(@ never_ahead, never_ahead, $function as $signature)
    };
    (@ $for_f64:ident, $for_others:ident, $function:ident as $signature:ty) => {{
        type Pointer<T> = $signature;
        let mut found: Option<Pointer<T>> = None;
        $crate::$for_f64!(found = $function, F64, f64);
        $crate::$for_others!(found = $function, F32, f32);
        $crate::$for_others!(found = $function, Complex32, $crate::Complex<f32>);
        $crate::$for_others!(found = $function, Complex64, $crate::Complex<f64>);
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

/// One case of [`for_floats`], which is compiled ahead.
#[doc(hidden)]
#[macro_export]
macro_rules! always_ahead {
    ($($case:tt)*) => { $crate::for_floats!(@ $($case)*, not(test)) };
}

/// One case of [`for_floats`], which is left to the crate that calls it.
#[doc(hidden)]
#[macro_export]
macro_rules! never_ahead {
    ($($case:tt)*) => { $crate::for_floats!(@ $($case)*, any()) };
}

/// One case of [`for_floats`], which this build compiles ahead.
#[cfg(any(debug_assertions, feature = "precompile-all"))]
#[doc(hidden)]
#[macro_export]
macro_rules! optionally_ahead {
    ($($case:tt)*) => { $crate::always_ahead!($($case)*) };
}

/// One case of [`for_floats`], which this build leaves to the crate that calls it.
#[cfg(not(any(debug_assertions, feature = "precompile-all")))]
#[doc(hidden)]
#[macro_export]
macro_rules! optionally_ahead {
    ($($case:tt)*) => { $crate::never_ahead!($($case)*) };
}

/// `precompiled!(f as fn(T) -> R)` is `f::<T>`, through [`for_floats`] if `T` is a float. It takes `optional f` too.
/// With `f else g`, other scalars get `g::<T>`, which is never compiled for floats.
#[doc(hidden)]
#[macro_export]
macro_rules! precompiled {
    (optional $function:ident $(else $other:ident)? as $signature:ty) => {
        $crate::precompiled!(@ optionally_ahead, $function, [$($other)? $function], $signature)
    };
    ($function:ident $(else $other:ident)? as $signature:ty) => {
        $crate::precompiled!(@ always_ahead, $function, [$($other)? $function], $signature)
    };
    (@ $for_f64:ident, $function:ident, [$other:ident $($unused:ident)?], $signature:ty) => {
        if const { <T as $crate::Ring>::IS_FLOAT } {
            $crate::for_floats!(@ $for_f64, optionally_ahead, $function as $signature)
                .expect("IS_FLOAT is set for floats only")
        } else {
            $other::<T> as $signature
        }
    };
}
