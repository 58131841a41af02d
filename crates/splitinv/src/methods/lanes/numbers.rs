//! Real and complex arithmetic in lanes.

use matcore::Float;

use super::vectors::Lanes;
use crate::check::limits::ASYMMETRY_LIMIT;

/// A number in each lane: the real parts, and for `PARTS` = 2 the imaginary parts.
pub(super) type Number<L, const PARTS: usize> = [<L as Lanes>::Vector; PARTS];

/// Arithmetic on numbers of `P` parts.
pub(super) trait Arithmetic<const P: usize>: Lanes {
    #[inline(always)]
    fn real(self, re: Self::Vector) -> Number<Self, P> {
        let mut z = [self.splat(0.0); P];
        z[0] = re;
        z
    }

    #[inline(always)]
    fn conjugate(self, mut z: Number<Self, P>) -> Number<Self, P> {
        for part in 1..P {
            z[part] = self.neg(z[part]);
        }
        z
    }

    #[inline(always)]
    fn negated(self, mut z: Number<Self, P>) -> Number<Self, P> {
        z[0] = self.neg(z[0]);
        self.conjugate(z)
    }

    #[inline(always)]
    fn times(self, a: Number<Self, P>, b: Number<Self, P>) -> Number<Self, P> {
        let mut z = a;
        z[0] = self.mul(a[0], b[0]);
        for im in 1..P {
            z[0] = self.mul_sub(a[im], b[im], z[0]);
            z[im] = self.mul_add(a[im], b[0], self.mul(a[0], b[im]));
        }
        z
    }

    /// z − a·b.
    #[inline(always)]
    fn minus_product(
        self,
        mut z: Number<Self, P>,
        a: Number<Self, P>,
        b: Number<Self, P>,
    ) -> Number<Self, P> {
        z[0] = self.mul_sub(a[0], b[0], z[0]);
        for im in 1..P {
            z[0] = self.mul_add(a[im], b[im], z[0]);
            z[im] = self.mul_sub(a[im], b[0], self.mul_sub(a[0], b[im], z[im]));
        }
        z
    }

    /// |z|², which may be out of range.
    #[inline(always)]
    fn square(self, z: Number<Self, P>) -> Self::Vector {
        self.times(z, self.conjugate(z))[0]
    }

    #[inline(always)]
    fn reciprocal(self, z: Number<Self, P>) -> Number<Self, P> {
        let one = self.splat(1.0);
        if P == 1 {
            return [self.div(one, z[0]); P];
        }
        let (mut z, factor) = (self.conjugate(z), self.div(one, self.square(z)));
        for part in 0..P {
            z[part] = self.mul(z[part], factor);
        }
        z
    }

    #[inline(always)]
    fn size(self, z: Number<Self, P>) -> Self::Vector {
        if P == 1 { self.abs(z[0]) } else { self.sqrt(self.square(z)) }
    }

    /// |re z| + |im z|, which is NaN if either is.
    #[inline(always)]
    fn abs1(self, z: Number<Self, P>) -> Self::Vector {
        if P == 1 { self.abs(z[0]) } else { self.add(self.abs(z[0]), self.abs(z[P - 1])) }
    }

    /// Whether a is the conjugate of b, as nearly as in a matrix that counts as Hermitian.
    #[inline(always)]
    fn is_near_conjugate(self, a: Number<Self, P>, b: Number<Self, P>) -> Self::Mask {
        let (mut is_near, share) =
            (self.not(self.no_lane()), self.splat(ASYMMETRY_LIMIT * Self::Real::ROUNDOFF));
        for part in 0..P {
            let gap = self.abs(self.add(a[part], if part == 0 { self.neg(b[0]) } else { b[part] }));
            is_near = self.and(is_near, self.at_most(gap, self.mul(share, self.abs(a[part]))));
            is_near = self.and(is_near, self.at_most(gap, self.mul(share, self.abs(b[part]))));
        }
        is_near
    }

    #[inline(always)]
    fn is_zero(self, z: Number<Self, P>) -> Self::Mask {
        let zero = self.splat(0.0);
        self.and(self.equal(z[0], zero), self.equal(z[P - 1], zero))
    }

    #[inline(always)]
    fn choose(
        self,
        mask: Self::Mask,
        yes: Number<Self, P>,
        mut no: Number<Self, P>,
    ) -> Number<Self, P> {
        for part in 0..P {
            no[part] = self.select(mask, yes[part], no[part]);
        }
        no
    }

    /// (b, a) in the lanes of `mask`, and (a, b) in the others.
    #[inline(always)]
    fn exchanged(
        self,
        mask: Self::Mask,
        a: Number<Self, P>,
        b: Number<Self, P>,
    ) -> (Number<Self, P>, Number<Self, P>) {
        (self.choose(mask, b, a), self.choose(mask, a, b))
    }
}

impl<L: Lanes, const P: usize> Arithmetic<P> for L {}
