//! Dispatch from generic code to the instance for a float, and the choice of where that is compiled.
//!
//! A generic function is compiled in the crate that instantiates it, with that crate's optimization
//! level, and again after each of its edits. Naming an instance in a `static` compiles it ahead, in the crate
//! that holds the static, whether it is used or not.
//!
//! | build | compiled ahead | why |
//! |---|---|---|
//! | with debug assertions | everything, for all four floats | a dependent's debug build can then run optimized code |
//! | with the feature `precompile-all` | the same | a program that uses everything compiles it once, beside its other crates |
//! | with the feature `precompile-f64` | everything, for `f64` | the other three floats are most of the code |
//! | any other | the kernels and `inv`, for `f64` | a program then compiles little that it does not call |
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

/// Which builds compile a function ahead.
#[derive(Clone, Copy)]
pub enum Ahead {
    /// Every build does for `f64`, and for the other floats those that compile everything ahead.
    Always,
    /// Only the builds that compile everything ahead for that float.
    OnRequest,
    Never,
}

impl Ahead {
    /// Whether this build compiles the instance for `float` ahead.
    pub const fn applies_to(self, float: Kind) -> bool {
        let for_all = cfg!(any(debug_assertions, feature = "precompile-all"));
        match (self, float) {
            (Self::Never, _) => false,
            (Self::Always, Kind::F64) => true,
            (Self::OnRequest, Kind::F64) => for_all || cfg!(feature = "precompile-f64"),
            _ => for_all,
        }
    }
}

/// `value`, if its type is `F`.
#[inline(always)]
pub fn pick<F: Copy + 'static>(value: &dyn Any) -> Option<F> {
    value.downcast_ref().copied()
}

/// `for_floats!(f as fn(T) -> R)` is `Some(f::<T>)` if the `T` in scope is a float, else `None`.
/// `f` may require `T: Float` even where the caller does not.
///
/// The instances are compiled as [`Ahead::Always`] says. Another variant may come first, as in `OnRequest: f as fn(T)`.
#[doc(hidden)]
#[macro_export]
macro_rules! for_floats {
    ($function:ident as $signature:ty) => {
        $crate::for_floats!(Always: $function as $signature)
    };
    ($ahead:ident: $function:ident as $signature:ty) => {{
        type Pointer<T> = $signature;
        let mut found: Option<Pointer<T>> = None;
        $crate::for_floats!(@ found = $function, $ahead, F64, f64);
        $crate::for_floats!(@ found = $function, $ahead, F32, f32);
        $crate::for_floats!(@ found = $function, $ahead, Complex32, $crate::Complex<f32>);
        $crate::for_floats!(@ found = $function, $ahead, Complex64, $crate::Complex<f64>);
        found
    }};
    // The compiler instantiates nothing in a branch whose constant is false.
    (@ $found:ident = $function:ident, $ahead:ident, $kind:ident, $float:ty) => {
        if const { matches!(<T as $crate::Ring>::KIND, $crate::internal::Kind::$kind) } {
            const IS_AHEAD: bool = !cfg!(test)
                && $crate::internal::Ahead::$ahead.applies_to($crate::internal::Kind::$kind);
            static INSTANCE: Option<Pointer<$float>> =
                if IS_AHEAD { Some($function::<$float>) } else { None };
            let instance: Option<Pointer<$float>> =
                if const { IS_AHEAD } { INSTANCE } else { Some($function::<$float>) };
            $found = $crate::internal::pick(&instance).flatten();
        }
    };
}

/// `precompiled!(f as fn(T) -> R)` is `f::<T>`, through [`for_floats`] if `T` is a float. It takes an [`Ahead`] too.
/// With `f else g`, other scalars get `g::<T>`, which is never compiled for floats.
#[doc(hidden)]
#[macro_export]
macro_rules! precompiled {
    ($function:ident $(else $other:ident)? as $signature:ty) => {
        $crate::precompiled!(Always: $function $(else $other)? as $signature)
    };
    ($ahead:ident: $function:ident as $signature:ty) => {
        $crate::precompiled!($ahead: $function else $function as $signature)
    };
    ($ahead:ident: $function:ident else $other:ident as $signature:ty) => {
        if const { <T as $crate::Ring>::IS_FLOAT } {
            $crate::for_floats!($ahead: $function as $signature)
                .expect("IS_FLOAT is set for floats only")
        } else {
            $other::<T> as $signature
        }
    };
}
