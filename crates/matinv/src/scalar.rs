//! The four scalar types of a file.

use splitinv::{Complex, Float, Real};

pub trait Scalar: Float + matio::Element {
    fn wide(self) -> Complex<f64> {
        Complex::new(self.real().into(), self.imag().into())
    }

    fn nan() -> Self {
        Self::from_parts(Real::from_f64(f64::NAN), Real::from_f64(f64::NAN))
    }
}

impl<T: Float + matio::Element> Scalar for T {}

/// Calls a generic function with the type that a [`matio::Scalar`] names.
#[doc(hidden)]
#[macro_export]
macro_rules! dispatch {
    ($scalar:expr, $function:ident($($argument:expr),*)) => {
        match $scalar {
            matio::Scalar::F32 => $function::<f32>($($argument),*),
            matio::Scalar::F64 => $function::<f64>($($argument),*),
            matio::Scalar::Complex32 => $function::<matio::Complex<f32>>($($argument),*),
            _ => $function::<matio::Complex<f64>>($($argument),*),
        }
    };
}

pub use crate::dispatch;
