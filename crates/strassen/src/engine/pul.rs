//! Pul and Ptt: products of two triangles, with the zero halves skipped.

use matcore::{Ring, Side, Triangle};
use ndarray::ArrayViewMut2;

use super::tuning::SCALAR_LEAF;
use super::{Blocks, Engine, Sign, Triangular, Update, Work, reversed};

/// Σ a[i, p]·b[p, j] over a range of p that is not empty.
fn entry<T: Ring>(
    a: Triangular<T>,
    b: Triangular<T>,
    (i, j): (usize, usize),
    inner: std::ops::Range<usize>,
) -> T {
    inner.map(|p| a.entry(i, p) * b.entry(p, j)).reduce(|sum, term| sum + term).unwrap_or(T::zero())
}

impl<T: Ring> Engine<T> {
    /// C ← U·L.
    #[inline(never)]
    pub fn upper_times_lower(&self, mut c: ArrayViewMut2<T>, u: Triangular<T>, l: Triangular<T>) {
        let n = u.order();
        if n <= SCALAR_LEAF {
            return c
                .indexed_iter_mut()
                .for_each(|((i, j), c)| *c = entry(u, l, (i, j), i.max(j)..n));
        }
        let k = u.middle();
        let ((u11, u12, u22), (l11, l21, l22)) = (u.cut(k), l.cut(k));
        let [mut c11, mut c12, mut c21, c22] = c.quarters(k, k);
        // C11 = U11·L11 + U12·L21 and C22 = U22·L22
        self.join(
            Work::of([k; 3]),
            || self.upper_times_lower(c11.view_mut(), u11, l11),
            || self.upper_times_lower(c22, u22, l22),
        );
        self.product(c11, Update::Add, u12, l21);
        // C12 = U12·L22
        self.copy(c12.view_mut(), u12);
        self.multiply(Side::Right, Sign::Plus, l22, c12);
        // C21 = U22·L21
        self.copy(c21.view_mut(), l21);
        self.multiply(Side::Left, Sign::Plus, u22, c21);
    }

    /// C ← A·B for two upper or two lower triangles. C must hold zeros.
    #[inline(never)]
    pub fn triangle_times_triangle(
        &self,
        mut c: ArrayViewMut2<T>,
        a: Triangular<T>,
        b: Triangular<T>,
    ) {
        if a.triangle == Triangle::Lower {
            return self.triangle_times_triangle(reversed(c), a.reversed(), b.reversed());
        }
        let n = a.order();
        if n <= SCALAR_LEAF {
            return c.indexed_iter_mut().for_each(|((i, j), c)| *c = entry(a, b, (i, j), i..j + 1));
        }
        let k = a.middle().min(n / 2);
        let ((a11, a12, a22), (b11, b12, b22)) = (a.cut(k), b.cut(k));
        let [c11, mut c12, c21, c22] = c.quarters(k, k);
        // C12 = A11·B12 + A12·B22. The zero block C21 is the workspace of the second product.
        let mut second = c21.reversed_axes();
        self.copy(c12.view_mut(), b12);
        self.multiply(Side::Left, Sign::Plus, a11, c12.view_mut());
        self.copy(second.view_mut(), a12);
        self.multiply(Side::Right, Sign::Plus, b22, second.view_mut());
        c12.zip_mut_with(&second, |c, &x| *c = *c + x);
        second.fill(T::zero());
        // C11 = A11·B11 and C22 = A22·B22
        self.join(
            Work::of([k; 3]),
            || self.triangle_times_triangle(c11, a11, b11),
            || self.triangle_times_triangle(c22, a22, b22),
        );
    }
}
