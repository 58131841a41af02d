//! Gauss-Jordan elimination and its checks, on as many matrices as a vector has lanes.

use matcore::internal::{power_of_two, probe_entry};
use matcore::{Float, Real};
use pulp::bytemuck::{cast_slice, cast_slice_mut};

use super::MAX_ORDER;
use super::numbers::{Arithmetic, Number};
use super::vectors::{Lanes, stage};
use crate::Structure;
use crate::check::limits::{SMALL_ENTRY, lanes as limits};

const PROBE: [f64; MAX_ORDER] = {
    let (mut probe, mut j) = ([0.0; MAX_ORDER], 0);
    while j < MAX_ORDER {
        probe[j] = probe_entry(j);
        j += 1;
    }
    probe
};

pub(super) type Column<L, const P: usize> = [Number<L, P>; MAX_ORDER];

/// Matrices A and their inverses X, row by row, with room for `CAPACITY` entries. Their order is `N`,
/// or for `N` = 0 is known at run time only. An entry has `P` parts.
#[repr(C, align(64))]
pub(super) struct Group<L: Lanes, const P: usize, const N: usize, const CAPACITY: usize> {
    a: [Number<L, P>; CAPACITY],
    x: [Number<L, P>; CAPACITY],
    /// The row sums of |A|.
    a_sums: [L::Vector; MAX_ORDER],
    det: Number<L, P>,
    lanes: L,
    order: usize,
}

/// The lanes whose structure the inverse must keep.
#[derive(Clone, Copy)]
struct Shapes<Mask> {
    /// These are not pivoted.
    triangular: Mask,
    /// These are Hermitian, or nearly so.
    hermitian: Mask,
    /// These are Hermitian with a positive diagonal. They are not pivoted, and must prove definite.
    positive: Mask,
}

/// Runs `$step` for each `$k` below `$n`. If the order is a constant the steps are written out, so
/// that the entries that they name can stay in registers.
macro_rules! every {
    ($k:ident < $n:expr => $step:block) => {
        if const { N != 0 } {
            const { assert!(N <= 8) };
            every!(@ $k, $n, $step, 0 1 2 3 4 5 6 7);
        } else {
            for $k in 0..$n $step
        }
    };
    (@ $k:ident, $n:expr, $step:block, $($value:literal)*) => {$(
        if const { $value < N } {
            let $k: usize = $value;
            $step
        }
    )*};
}

/// Runs an outer loop, which is unrolled only where the whole group fits into registers.
macro_rules! each {
    ($k:ident < $n:expr => $step:block) => {
        if const { N != 0 && N <= 4 } {
            every!(@ $k, $n, $step, 0 1 2 3);
        } else {
            for $k in 0..$n $step
        }
    };
}

impl<L: Lanes, const P: usize, const N: usize, const CAPACITY: usize> Group<L, P, N, CAPACITY> {
    #[inline(always)]
    pub(super) fn new(lanes: L, order: usize) -> Self {
        let zero = lanes.splat(0.0);
        Self {
            lanes,
            order,
            a: [[zero; P]; CAPACITY],
            x: [[zero; P]; CAPACITY],
            a_sums: [zero; MAX_ORDER],
            det: [zero; P],
        }
    }

    #[inline(always)]
    pub(super) fn n(&self) -> usize {
        if N == 0 { self.order.clamp(1, MAX_ORDER) } else { N }
    }

    /// Takes in the `members` and inverts them. The mask has the lanes that passed the check.
    /// `prefetch` is called with the number of each step.
    #[inline(always)]
    pub(super) fn invert(
        &mut self,
        structure: Structure,
        members: &[L::Real],
        prefetch: impl Fn(usize),
    ) -> L::Mask {
        let (l, n) = (self.lanes, self.n());
        stage!(l, l.load(members, cast_slice_mut(&mut self.a[..n * n])));
        if N == 0 {
            self.x[..n * n].copy_from_slice(&self.a[..n * n]);
        } else {
            self.x = self.a;
        }
        let shapes = stage!(l, self.shapes(structure));
        if l.any(shapes.hermitian) {
            stage!(l, self.symmetrize(shapes.hermitian));
        }
        let is_definite = self.eliminate(l.not(l.or(shapes.triangular, shapes.positive)), prefetch);
        if l.any(shapes.hermitian) {
            stage!(l, self.symmetrize(shapes.hermitian));
        }
        l.and(stage!(l, self.check()), l.or(is_definite, l.not(shapes.positive)))
    }

    #[inline(always)]
    pub(super) fn inverse(&self) -> &[L::Vector] {
        cast_slice(&self.x[..self.n() * self.n()])
    }

    /// The determinants, and the lanes where they are so far within range that every partial product was.
    #[inline(always)]
    pub(super) fn det(&self) -> (Number<L, P>, L::Mask) {
        (self.det, self.is_within(self.lanes.abs1(self.det), limits::DET_RANGE))
    }

    /// Whether `size` is within so many `quarters` of the range of exponents.
    #[inline(always)]
    fn is_within(&self, size: L::Vector, quarters: i32) -> L::Mask {
        let (l, range) = (self.lanes, power_of_two(L::Real::MAX_EXPONENT / 4 * quarters));
        l.and(l.less(l.splat(1.0 / range), size), l.less(size, l.splat(range)))
    }

    #[inline(always)]
    fn shapes(&self, structure: Structure) -> Shapes<L::Mask> {
        let (l, n, a) = (self.lanes, self.n(), &self.a);
        // The corners alone show that most matrices have no structure.
        let (top, bottom) = (a[n - 1], a[(n - 1) * n]);
        let may_have =
            l.or(l.or(l.is_zero(top), l.is_zero(bottom)), l.is_near_conjugate(top, bottom));
        if structure == Structure::General || !l.any(may_have) {
            return Shapes {
                triangular: l.no_lane(),
                hermitian: l.no_lane(),
                positive: l.no_lane(),
            };
        }
        let [mut upper, mut lower, mut hermitian, mut positive] = [may_have; 4];
        each!(i < n => {
            let diagonal = a[i * n + i];
            hermitian = l.and(hermitian, l.is_near_conjugate(diagonal, diagonal));
            positive = l.and(positive, l.less(l.splat(0.0), diagonal[0]));
            for j in 0..i {
                let (below, above) = (a[i * n + j], a[j * n + i]);
                upper = l.and(upper, l.is_zero(below));
                lower = l.and(lower, l.is_zero(above));
                hermitian = l.and(hermitian, l.is_near_conjugate(below, above));
            }
        });
        Shapes { triangular: l.or(upper, lower), hermitian, positive: l.and(hermitian, positive) }
    }

    /// X ← X⁻¹. It combines columns, and takes each pivot as the largest entry of its column, which
    /// makes X·A − I the small residual. The mask has the lanes whose pivots were all positive.
    #[inline(always)]
    fn eliminate(&mut self, pivoted: L::Mask, prefetch: impl Fn(usize)) -> L::Mask {
        let (l, n, x) = (self.lanes, self.n(), &mut self.x);
        let mut exchanged = [[l.no_lane(); MAX_ORDER]; MAX_ORDER];
        let (mut det, mut positive) = (l.real(l.splat(1.0)), l.not(l.no_lane()));
        each!(k < n => { stage!(l, {
            prefetch(k);
            let mut top = [det; MAX_ORDER];
            every!(j < n => { top[j] = x[k * n + j] });
            let mut pivot = x[k * n + k];
            let mut largest = l.abs1(pivot);
            for i in k + 1..n {
                let row = &mut x[i * n..][..n];
                let size = l.abs1(row[k]);
                let mask = l.and(pivoted, l.less(largest, size));
                (exchanged[k][i], largest) = (mask, l.max(largest, size));
                (pivot, det) = (l.choose(mask, row[k], pivot), l.choose(mask, l.negated(det), det));
                every!(j < n => { (top[j], row[j]) = l.exchanged(mask, top[j], row[j]) });
            }
            let reciprocal = l.reciprocal(pivot);
            det = l.times(det, pivot);
            positive = l.and(positive, l.less(l.splat(0.0), pivot[0]));
            each!(i < n => {
                let row = &mut x[i * n..][..n];
                if i == k {
                    every!(j < n => { row[j] = l.times(top[j], l.negated(reciprocal)) });
                    row[k] = reciprocal;
                } else {
                    let multiplier = l.times(row[k], reciprocal);
                    every!(j < n => { row[j] = l.minus_product(row[j], multiplier, top[j]) });
                    row[k] = multiplier;
                }
            });
        })});
        // A⁻¹ = (P·A)⁻¹·P
        stage!(
            l,
            each!(i < n => {
                let row = &mut x[i * n..][..n];
                every!(step < n => {
                    let k = n - 1 - step;
                    for j in (k + 1..n).rev() {
                        (row[k], row[j]) = l.exchanged(exchanged[k][j], row[k], row[j]);
                    }
                });
            })
        );
        self.det = det;
        positive
    }

    /// Makes X exactly Hermitian, and the determinant real, in the lanes of `mask`.
    #[inline(always)]
    fn symmetrize(&mut self, mask: L::Mask) {
        let (l, n, x) = (self.lanes, self.n(), &mut self.x);
        each!(i < n => {
            x[i * n + i] = l.choose(mask, l.real(x[i * n + i][0]), x[i * n + i]);
            for j in 0..i {
                x[j * n + i] = l.choose(mask, l.conjugate(x[i * n + j]), x[j * n + i]);
            }
        });
        self.det = l.choose(mask, l.real(self.det[0]), self.det);
    }

    /// w − M·v.
    #[inline(always)]
    fn residual(
        &self,
        mut w: Column<L, P>,
        m: &[Number<L, P>; CAPACITY],
        v: &Column<L, P>,
    ) -> Column<L, P> {
        let (l, n) = (self.lanes, self.n());
        each!(i < n => {
            let mut entry = w[i];
            for j in 0..n {
                entry = l.minus_product(entry, m[i * n + j], v[j]);
            }
            w[i] = entry;
        });
        w
    }

    /// The row sums of |M|, and the largest of them.
    #[inline(always)]
    fn row_sums(&self, m: &[Number<L, P>; CAPACITY]) -> ([L::Vector; MAX_ORDER], L::Vector) {
        let (l, n) = (self.lanes, self.n());
        let (mut sums, mut norm) = ([l.splat(0.0); MAX_ORDER], l.splat(0.0));
        each!(i < n => {
            let mut sum = l.size(m[i * n]);
            for j in 1..n {
                sum = l.add(sum, l.size(m[i * n + j]));
            }
            (sums[i], norm) = (sum, l.max(norm, sum));
        });
        (sums, norm)
    }

    /// The backward error that is allowed, for a matrix or a vector of this norm.
    #[inline(always)]
    fn residual_limit(&self, norm: L::Vector) -> L::Vector {
        self.lanes.mul(norm, self.lanes.splat(limits::BACKWARD * L::Real::ROUNDOFF))
    }

    /// The lanes that are within the limits of [`limits`]. A NaN in A or X reaches the residual.
    #[inline(always)]
    fn check(&mut self) -> L::Mask {
        let (l, n) = (self.lanes, self.n());
        let zeros = [l.real(l.splat(0.0)); MAX_ORDER];
        let mut probe = zeros;
        each!(j < n => { probe[j] = l.real(l.splat(PROBE[j])) });
        let mut image = self.residual(zeros, &self.a, &probe);
        each!(i < n => { image[i] = l.negated(image[i]) });
        // v − X·(A·v)
        let errors = self.residual(probe, &self.x, &image);
        let ((a_sums, a_norm), (x_sums, x_norm)) = (self.row_sums(&self.a), self.row_sums(&self.x));
        self.a_sums = a_sums;
        let mut good = l.less(l.mul(a_norm, x_norm), l.splat(limits::condition::<L::Real>()));
        good = l.and(good, self.is_within(l.max(a_norm, x_norm), limits::NORM_RANGE));
        let allowed = self.residual_limit(a_norm);
        each!(i < n => {
            for part in errors[i] {
                good = l.and(good, l.at_most(l.abs(part), l.mul(allowed, x_sums[i])));
                good = l.and(good, l.less(l.abs(part), l.splat(limits::RESIDUAL)));
            }
        });
        good
    }

    /// X·b after one step of refinement, and the lanes where each of its rows has a small backward error, also beside its own terms.
    #[inline(always)]
    pub(super) fn solve(&self, b: &Column<L, P>) -> (Column<L, P>, L::Mask) {
        let (l, n) = (self.lanes, self.n());
        let (mut y, mut r) = ([l.real(l.splat(0.0)); MAX_ORDER], *b);
        for _ in 0..2 {
            // y ← y + X·r, r ← b − A·y
            each!(i < n => { r[i] = l.negated(r[i]) });
            y = self.residual(y, &self.x, &r);
            r = self.residual(*b, &self.a, &y);
        }
        let (mut norm, mut is_zero) = (l.splat(0.0), l.not(l.no_lane()));
        for i in 0..n {
            norm = l.max(norm, l.abs1(y[i]));
            is_zero = l.and(is_zero, l.is_zero(b[i]));
        }
        let (mut good, allowed) = (
            l.or(is_zero, self.is_within(norm, limits::SOLUTION_RANGE)),
            self.residual_limit(norm),
        );
        each!(i < n => {
            good = l.and(good, l.at_most(l.abs1(r[i]), l.mul(allowed, self.a_sums[i])));
        });
        // The terms of an equation are at least as large as its right-hand side, which nearly always settles this test.
        let (share, mut is_plain) = (l.splat(L::Real::ROUNDOFF / SMALL_ENTRY), l.not(l.no_lane()));
        each!(i < n => { is_plain = l.and(is_plain, l.at_most(l.abs1(r[i]), l.mul(share, l.abs1(b[i])))) });
        if l.any(l.not(is_plain)) {
            for i in 0..n {
                let mut terms = l.abs1(b[i]);
                for j in 0..n {
                    terms = l.mul_add(l.abs1(self.a[i * n + j]), l.abs1(y[j]), terms);
                }
                good = l.and(good, l.at_most(l.abs1(r[i]), l.mul(share, terms)));
            }
        }
        (y, good)
    }
}
