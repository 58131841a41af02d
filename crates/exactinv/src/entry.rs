//! The types of entries, and their residues for a word-sized modulus.

use matcore::Error;
use matcore::internal::Modulus;
use ndarray::{Array2, ArrayView2};
use num_bigint::{BigInt, Sign};
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};
use strassen::engine::{Padded, rows_mut};

use crate::residue::Residue;

/// A number that a matrix can hold: a primitive integer, a [`BigInt`], a [`BigRational`], or an `f32` or `f64`,
/// which stands for the binary fraction that it holds. Sealed.
pub trait Entry: sealed::Sealed {}

pub(crate) mod sealed {
    use super::{BigRational, Modulus, reducer};

    pub trait Sealed: Sync {
        /// The value, with a positive denominator, or `None` for NaN and the infinities.
        fn fraction(&self) -> Option<BigRational>;

        /// The bits that [`Self::fraction`] would add to the stored entry by expanding a power of ten.
        fn expansion_bits(&self) -> f64 {
            0.0
        }

        /// The residue, or `None` if the entry is not finite or its denominator is not invertible.
        fn residue(&self, modulus: Modulus) -> Option<u64> {
            let (fraction, reduce) = (self.fraction()?, reducer(modulus));
            let reciprocal = modulus.reciprocal(reduce(fraction.denom()))?;
            Some(modulus.multiply(reduce(fraction.numer()), reciprocal))
        }
    }
}

impl<T: sealed::Sealed> Entry for T {}

/// A function that reduces big integers modulo `modulus` by Horner's rule, without dividing.
pub(crate) fn reducer(modulus: Modulus) -> impl Fn(&BigInt) -> u64 {
    let base = modulus.add(u64::MAX % modulus.get(), 1);
    let [one, base] = [1, base].map(|factor| modulus.multiplier(factor));
    move |x| {
        let horner =
            |rest, digit| modulus.add(modulus.times(base, rest), modulus.times(one, digit));
        let size = x.iter_u64_digits().rev().fold(0, horner);
        if x.sign() == Sign::Minus { modulus.subtract(0, size) } else { size }
    }
}

macro_rules! integers {
    ($($integer:ty),*) => {$(
        impl sealed::Sealed for $integer {
            fn fraction(&self) -> Option<BigRational> {
                Some(BigInt::from(*self).into())
            }

            #[inline(always)]
            fn residue(&self, modulus: Modulus) -> Option<u64> {
                let size = self.abs_diff(0) as u128;
                let word = u64::try_from(size).unwrap_or_else(|_| (size % u128::from(modulus.get())) as u64);
                let size = modulus.reduce(word);
                Some(if *self > 0 { size } else { modulus.subtract(0, size) })
            }
        }
    )*};
}

integers!(i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);

impl sealed::Sealed for BigInt {
    fn fraction(&self) -> Option<BigRational> {
        Some(self.clone().into())
    }

    #[inline(always)]
    fn residue(&self, modulus: Modulus) -> Option<u64> {
        self.to_i64().map_or_else(|| Some(reducer(modulus)(self)), |x| x.residue(modulus))
    }
}

impl sealed::Sealed for BigRational {
    fn fraction(&self) -> Option<BigRational> {
        // `new_raw` lets any denominator through.
        let (numerator, denominator) = (self.numer() * self.denom().signum(), self.denom().abs());
        (!denominator.is_zero()).then(|| Self::new_raw(numerator, denominator))
    }
}

impl sealed::Sealed for f64 {
    fn fraction(&self) -> Option<BigRational> {
        let (mantissa, power, sign) = num_traits::Float::integer_decode(*self);
        let twos = if mantissa == 0 { -i32::from(power) } else { mantissa.trailing_zeros() as i32 };
        let odd = BigInt::from(mantissa.unbounded_shr(twos as u32)) * sign;
        let power = i32::from(power) + twos;
        let fraction =
            || BigRational::new_raw(odd << power.max(0), BigInt::one() << (-power).max(0));
        self.is_finite().then(fraction)
    }
}

impl sealed::Sealed for f32 {
    fn fraction(&self) -> Option<BigRational> {
        f64::from(*self).fraction()
    }
}

/// A matrix whose entry type is erased, so that the algorithms are compiled only once.
pub(crate) trait Matrix: Sync {
    fn dim(&self) -> (usize, usize);

    fn fraction(&self, index: (usize, usize)) -> Result<BigRational, Error>;

    /// The sum over the rows of the largest [expansion](sealed::Sealed::expansion_bits) in each row.
    fn expansion_bits(&self) -> f64;

    fn residues(&self, modulus: Modulus) -> Result<Padded<Residue>, Error>;
}

/// A matrix argument, with the name that errors give it.
pub(crate) struct Named<'a, T>(pub &'static str, pub ArrayView2<'a, T>);

impl<T: Entry> Matrix for Named<'_, T> {
    fn dim(&self) -> (usize, usize) {
        self.1.dim()
    }

    fn fraction(&self, (row, col): (usize, usize)) -> Result<BigRational, Error> {
        self.1[[row, col]].fraction().ok_or(Error::NotFinite { argument: self.0, row, col })
    }

    fn expansion_bits(&self) -> f64 {
        self.1.outer_iter().map(|row| row.fold(0.0, |most, x| x.expansion_bits().max(most))).sum()
    }

    fn residues(&self, modulus: Modulus) -> Result<Padded<Residue>, Error> {
        let Self(argument, a) = self;
        let mut residues = Padded::<Residue>::zeros(a.nrows(), a.ncols())?;
        for (row, (entries, residues)) in
            a.outer_iter().zip(rows_mut(&mut residues.view_mut())).enumerate()
        {
            for (col, residue) in residues.iter_mut().enumerate() {
                residue.0 = match entries[col].residue(modulus) {
                    Some(residue) => residue,
                    None if entries[col].expansion_bits() == 0.0
                        && entries[col].fraction().is_none() =>
                    {
                        return Err(Error::NotFinite { argument, row, col });
                    }
                    None => return Err(Error::NoResidue { argument, row, col }),
                };
            }
        }
        Ok(residues)
    }
}

/// Makes a matrix of `entries`, which are in row-major order.
pub(crate) fn shaped<X>(shape: (usize, usize), entries: Vec<X>) -> Array2<X> {
    Array2::from_shape_vec(shape, entries).expect("there is an entry for every place")
}
