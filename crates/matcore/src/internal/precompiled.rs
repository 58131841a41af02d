//! Dispatch from generic code to float instances that are compiled in the calling crate.
//!
//! A generic function is compiled in the crate that instantiates it, with that crate's
//! optimization level. Naming the four float instances in a `static` compiles them here instead,
//! so a dependent's debug build can still run optimized code.

use std::any::Any;

/// The one of `candidates` whose type is `F`.
#[inline(always)]
pub fn pick<F: Copy + 'static>(candidates: [&dyn Any; 4]) -> Option<F> {
    candidates.into_iter().find_map(|candidate| candidate.downcast_ref().copied())
}

/// `for_floats!(f as fn(T) -> R)` is `Some(f::<T>)` if the `T` in scope is a float, else `None`.
/// `f` may require `T: Float` even where the caller does not.
#[doc(hidden)]
#[macro_export]
macro_rules! for_floats {
    ($function:ident as $signature:ty) => {{
        type Pointer<T> = $signature;
        static F32: Pointer<f32> = $function::<f32>;
        static F64: Pointer<f64> = $function::<f64>;
        static C32: Pointer<$crate::Complex<f32>> = $function::<$crate::Complex<f32>>;
        static C64: Pointer<$crate::Complex<f64>> = $function::<$crate::Complex<f64>>;
        $crate::internal::pick::<Pointer<T>>([&F32, &F64, &C32, &C64])
    }};
}

/// `precompiled!(f as fn(T) -> R)` is `f::<T>`, compiled in this crate if `T` is a float.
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
