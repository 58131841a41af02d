//! What a file holds: an array in its own scalar type.

use std::fmt;

use ndarray::{Array, Array2, Array3, ArrayD, Axis, Dimension, ShapeBuilder};
use num_complex::{Complex, Complex64};

use crate::exact::{Factor, Operation, Term};
use crate::labels::TableLabels;
use crate::{CellRange, Error, ErrorKind, Format, Note, Result, memory};

/// A file that has been read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Contents {
    /// The entries.
    pub data: Data,
    /// Whether they are a vector, a matrix or a stack.
    pub kind: Kind,
    /// The format of the file. For a table without a known extension, that of its delimiter, and for a
    /// workbook [`Format::Csv`].
    pub format: Format,
    /// What was skipped or interpreted, in the order of the file.
    pub notes: Vec<Note>,
    #[doc(hidden)]
    pub terms: Vec<Term>,
    #[doc(hidden)]
    pub labels: TableLabels,
    /// Where numbers are read exactly, the factors that are still to be applied to the entries.
    #[doc(hidden)]
    pub factors: Vec<Factor>,
    /// The range that gives these same entries, if there is one.
    #[doc(hidden)]
    pub range: Option<CellRange>,
    /// The decimal mark, if a cell of a table shows it.
    #[doc(hidden)]
    pub decimal: Option<crate::Decimal>,
}

/// What the array of a file stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// A one-dimensional `.npy`, or a text file with one column (1×1 included).
    /// [`Data::into_matrix`] gives it as a column; write `x.column(0)` to answer in kind.
    Vector,
    /// Any other two-dimensional array.
    Matrix,
    /// A three-dimensional `.npy`: matrices along the first axis.
    Stack,
}

/// The scalar type of [`Data`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scalar {
    /// `f32`
    F32,
    /// `f64`
    F64,
    /// `Complex<f32>`
    Complex32,
    /// `Complex<f64>`
    Complex64,
}

impl Scalar {
    /// The smallest type that holds every value of both, as for the two sides of a system.
    pub fn common(self, other: Self) -> Self {
        match (self, other) {
            _ if self == other => self,
            (Self::F32, wider) | (wider, Self::F32) => wider,
            _ => Self::Complex64,
        }
    }

    pub(crate) fn is_complex(self) -> bool {
        matches!(self, Self::Complex32 | Self::Complex64)
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::F32 => "f32",
            Self::F64 => "f64",
            Self::Complex32 => "Complex<f32>",
            Self::Complex64 => "Complex<f64>",
        })
    }
}

/// An array of one to three dimensions, in the scalar type and the memory order of its file.
///
/// Text always gives two dimensions, and `f64` or `Complex<f64>`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Data {
    /// Real, single precision.
    F32(ArrayD<f32>),
    /// Real, double precision. Integers and booleans too.
    F64(ArrayD<f64>),
    /// Complex, single precision.
    Complex32(ArrayD<Complex<f32>>),
    /// Complex, double precision.
    Complex64(ArrayD<Complex<f64>>),
}

macro_rules! with_array {
    ($data:expr, $array:ident => $body:expr) => {
        match $data {
            Data::F32($array) => $body,
            Data::F64($array) => $body,
            Data::Complex32($array) => $body,
            Data::Complex64($array) => $body,
        }
    };
}

impl Data {
    /// The scalar type.
    pub fn scalar(&self) -> Scalar {
        fn scalar_of<T: Element>(_: &ArrayD<T>) -> Scalar {
            T::SCALAR
        }
        with_array!(self, array => scalar_of(array))
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        with_array!(self, array => array.shape())
    }

    /// The entry at this place in row-major order, if it is real.
    #[doc(hidden)]
    pub fn real_at(&self, at: usize) -> Option<f64> {
        use sealed::Sealed;
        with_array!(self, array => array.iter().nth(at).map(|x| x.widen()))
            .filter(|x| x.im == 0.0)
            .map(|x| x.re)
    }

    /// The entries in the order of their memory, less the first `skipped`, as the rows of a matrix.
    pub(crate) fn reshaped(self, skipped: usize, shape: [usize; 2]) -> Result<Self> {
        with_array!(self, array => {
            let mut entries = array.into_raw_vec_and_offset().0;
            entries.drain(..skipped);
            shaped(&shape[..], entries).map(sealed::Sealed::into_data)
        })
    }

    /// Applies `factor` to every entry, and refuses a product that leaves the range of its type.
    pub(crate) fn scale(&mut self, factor: &Factor) -> Result<()> {
        use sealed::Sealed;
        let (value, mut is_in_range) = (factor.value(), true);
        let mut scale = |x: f64| {
            let y = if factor.operation == Operation::Multiply { x * value } else { x / value };
            is_in_range &= y.is_normal() || !x.is_normal();
            y
        };
        with_array!(self, array => array.mapv_inplace(|x| Sealed::narrow(Complex::new(scale(x.widen().re), scale(x.widen().im)))));
        let cause = || {
            format!("the factor {} takes an entry out of the range of a 64-bit float", factor.text)
        };
        is_in_range.then_some(()).ok_or_else(|| Error::malformed(cause()))
    }

    /// The array with entries of type `T`: free if it has that type, and one copy if not.
    ///
    /// # Errors
    /// [`ErrorKind::Lossy`] if `T` cannot hold every entry exactly, and
    /// [`ErrorKind::OutOfMemory`].
    pub fn into_array<T: Element>(self) -> Result<ArrayD<T>> {
        T::from_data(self).or_else(|other| with_array!(*other, array => convert(&array)))
    }

    /// As [`into_array`](Self::into_array), for a matrix. A vector becomes one column.
    ///
    /// # Errors
    /// Those of `into_array`, and [`ErrorKind::Dimensions`] for a stack.
    pub fn into_matrix<T: Element>(self) -> Result<Array2<T>> {
        let array = self.into_array()?;
        let array = if array.ndim() == 1 { array.insert_axis(Axis(1)) } else { array };
        fix_dimension(array, "a matrix")
    }

    /// As [`into_array`](Self::into_array), for a stack of matrices along the first axis.
    ///
    /// # Errors
    /// Those of `into_array`, and [`ErrorKind::Dimensions`] unless it has three dimensions.
    pub fn into_stack<T: Element>(self) -> Result<Array3<T>> {
        fix_dimension(self.into_array()?, "a stack of matrices")
    }
}

fn fix_dimension<T, D: Dimension>(array: ArrayD<T>, expected: &'static str) -> Result<Array<T, D>> {
    let found = array.shape().to_vec();
    array.into_dimensionality().map_err(|_| ErrorKind::Dimensions { expected, found }.into())
}

fn convert<S: Element, T: Element>(array: &ArrayD<S>) -> Result<ArrayD<T>> {
    let same = |x: f64, y: f64| x == y || (x.is_nan() && y.is_nan());
    let mut values = memory::zeros::<T>(array.len())?;
    for (value, source) in values.iter_mut().zip(array) {
        let wide = source.widen();
        *value = T::narrow(wide);
        if !same(value.widen().re, wide.re) || !same(value.widen().im, wide.im) {
            return Err(ErrorKind::Lossy(T::SCALAR).into());
        }
    }
    shaped(array.shape(), values)
}

pub(crate) fn shaped<T>(
    shape: impl ShapeBuilder<Dim = ndarray::IxDyn>,
    values: Vec<T>,
) -> Result<ArrayD<T>> {
    ArrayD::from_shape_vec(shape, values)
        .map_err(|_| Error::malformed("the dimensions are too large to address"))
}

/// A scalar that files can hold: `f32`, `f64`, `Complex<f32>` or `Complex<f64>`. Sealed.
pub trait Element: sealed::Sealed {
    /// This type, as a value.
    const SCALAR: Scalar;
}

mod sealed {
    use super::{ArrayD, Complex64, Data};

    pub trait Sealed: bytemuck::Pod {
        fn widen(self) -> Complex64;
        fn narrow(value: Complex64) -> Self;
        fn into_data(array: ArrayD<Self>) -> Data;
        fn from_data(data: Data) -> Result<ArrayD<Self>, Box<Data>>;
    }
}

macro_rules! element {
    ($type:ty, $variant:ident, |$x:ident| $widen:expr, |$z:ident| $narrow:expr) => {
        impl Element for $type {
            const SCALAR: Scalar = Scalar::$variant;
        }

        impl sealed::Sealed for $type {
            #[inline]
            fn widen(self) -> Complex64 {
                let $x = self;
                $widen
            }

            #[inline]
            fn narrow($z: Complex64) -> Self {
                $narrow
            }

            fn into_data(array: ArrayD<Self>) -> Data {
                Data::$variant(array)
            }

            fn from_data(data: Data) -> Result<ArrayD<Self>, Box<Data>> {
                match data {
                    Data::$variant(array) => Ok(array),
                    other => Err(Box::new(other)),
                }
            }
        }
    };
}

element!(f32, F32, |x| Complex::new(x.into(), 0.0), |z| z.re as f32);
element!(f64, F64, |x| Complex::new(x, 0.0), |z| z.re);
element!(Complex<f32>, Complex32, |x| Complex::new(x.re.into(), x.im.into()), |z| {
    Complex::new(z.re as f32, z.im as f32)
});
element!(Complex<f64>, Complex64, |x| x, |z| z);
