//! A scalar that counts its operations.

use std::cell::Cell;
use std::ops::{Add, Mul, Neg, Sub};

use matcore::{Field, Fp, One, Ring, Zero};

use crate::Result;

pub(super) const PRIME: u64 = (1 << 31) - 1;

thread_local! {
    static OPERATIONS: Cell<u64> = const { Cell::new(0) };
}

/// A residue, so that results can be checked exactly. The library sees a user's type, and runs its
/// generic code.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Counted(pub Fp<PRIME>);

/// The result of `job` and the number of its operations. It runs on a pool of one thread.
pub(super) fn counting<R: Send>(
    job: impl FnOnce() -> std::result::Result<R, matcore::Error> + Send,
) -> Result<(R, f64)> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    pool.install(|| Ok((job()?, OPERATIONS.take() as f64)))
}

fn counted(x: Fp<PRIME>) -> Counted {
    OPERATIONS.set(OPERATIONS.get() + 1);
    Counted(x)
}

macro_rules! counted_operators {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Counted {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                counted(self.0.$method(other.0))
            }
        }
    )*};
}

counted_operators!(Add add, Sub sub, Mul mul);

impl Field for Counted {}

impl Ring for Counted {
    fn reciprocal(self) -> Option<Self> {
        self.0.reciprocal().map(counted)
    }
}

impl Neg for Counted {
    type Output = Self;

    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl One for Counted {
    fn one() -> Self {
        Self(Fp::one())
    }
}

impl Zero for Counted {
    fn is_zero(&self) -> bool {
        self.0.is_zero()
    }

    fn zero() -> Self {
        Self(Fp::zero())
    }
}
