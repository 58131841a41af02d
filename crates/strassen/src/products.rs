//! The public products: check the arguments, run the engine, check the result.

use matcore::internal::{larger, larger_part, order, require_finite, require_fit};
use matcore::{Error, Float, Real, Ring, Side, Triangle, for_floats};
use ndarray::{Array2, ArrayRef2, ArrayView2, ArrayViewMut2};

use crate::engine::{DefaultFloatMode, Engine, Sign, Triangular, Update, zeros};
use crate::{Options, Strassen};

/// Pff: the product A·B of an m×k and a k×n matrix, as BLAS `gemm` with β = 0. Costs 2mkn
/// operations before Strassen.
///
/// # Errors
/// [`Error::ShapeMismatch`], [`Error::NotFinite`], [`Error::Overflow`], [`Error::OutOfMemory`].
#[doc(alias("matmul", "gemm"))]
pub fn pff<T: Ring>(a: &ArrayRef2<T>, b: &ArrayRef2<T>) -> Result<Array2<T>, Error> {
    Options::new().pff(a, b)
}

/// Pff into an existing matrix: C ← C + A·B, as BLAS `gemm` with β = 1. Costs 2mkn operations
/// before Strassen.
///
/// # Errors
/// As [`pff`]. A floating-point `c` is unchanged after an error.
#[doc(alias("gemm"))]
pub fn pff_add<T: Ring>(
    a: &ArrayRef2<T>,
    b: &ArrayRef2<T>,
    c: &mut ArrayRef2<T>,
) -> Result<(), Error> {
    Options::new().pff_add(a, b, c)
}

/// Ptf: T·B or B·T, for one `triangle` of `t`, as BLAS `trmm` but into a new matrix. Costs n²
/// operations for each column or row of B.
///
/// # Errors
/// [`Error::NotSquare`], and as [`pff`].
#[doc(alias("trmm"))]
pub fn ptf<T: Ring>(
    t: &ArrayRef2<T>,
    b: &ArrayRef2<T>,
    triangle: Triangle,
    side: Side,
) -> Result<Array2<T>, Error> {
    Options::new().ptf(t, b, triangle, side)
}

/// Pul: the upper triangle of `u` times the lower triangle of `l`. Costs 2n³/3 operations.
///
/// # Errors
/// [`Error::NotSquare`], and as [`pff`].
pub fn pul<T: Ring>(u: &ArrayRef2<T>, l: &ArrayRef2<T>) -> Result<Array2<T>, Error> {
    Options::new().pul(u, l)
}

/// Ptt: the product of the same `triangle` of `a` and of `b`. Costs n³/3 operations.
///
/// # Errors
/// [`Error::NotSquare`], and as [`pff`].
pub fn ptt<T: Ring>(
    a: &ArrayRef2<T>,
    b: &ArrayRef2<T>,
    triangle: Triangle,
) -> Result<Array2<T>, Error> {
    Options::new().ptt(a, b, triangle)
}

impl Options {
    /// [`pff`] with these settings.
    pub fn pff<T: Ring>(&self, a: &ArrayRef2<T>, b: &ArrayRef2<T>) -> Result<Array2<T>, Error> {
        require_fit(a.ncols() == b.nrows(), a.dim(), b.dim())?;
        self.compute(
            (a.nrows(), a.ncols(), b.ncols()),
            |engine, c| engine.product(c, Update::SetZeroed, a.view(), b.view()),
            || require_finite("a", a.view()).and_then(|()| require_finite("b", b.view())),
        )
    }

    /// [`pff_add`] with these settings.
    pub fn pff_add<T: Ring>(
        &self,
        a: &ArrayRef2<T>,
        b: &ArrayRef2<T>,
        c: &mut ArrayRef2<T>,
    ) -> Result<(), Error> {
        require_fit(a.ncols() == b.nrows(), a.dim(), b.dim())?;
        require_fit((a.nrows(), b.ncols()) == c.dim(), (a.nrows(), b.ncols()), c.dim())?;
        if c.is_empty() {
            return Ok(());
        }
        let size = a.nrows().max(a.ncols()).max(b.ncols());
        let cannot_overflow = for_floats!(cannot_overflow as fn([ArrayView2<T>; 3]) -> bool);
        if cannot_overflow.is_none_or(|test| test([a.view(), b.view(), c.view()])) {
            return Engine::run(self.strassen, size, |engine| {
                engine.product(c.view_mut(), Update::Add, a.view(), b.view());
                engine.require_no_overflow(c.view())
            });
        }
        // The sum may overflow, so it is formed in a temporary to leave `c` intact.
        let _mode = DefaultFloatMode::enter();
        require_finite("c", c.view())?;
        let mut sum = self.pff(a, b)?;
        sum.zip_mut_with(c, |x, &c| *x = *x + c);
        Engine::for_passes(size).require_no_overflow(sum.view())?;
        c.assign(&sum);
        Ok(())
    }

    /// [`ptf`] with these settings.
    pub fn ptf<T: Ring>(
        &self,
        t: &ArrayRef2<T>,
        b: &ArrayRef2<T>,
        triangle: Triangle,
        side: Side,
    ) -> Result<Array2<T>, Error> {
        let t = Triangular::new(t.view(), triangle, self.diagonal);
        t.require_fit(side, b.dim())?;
        self.compute(
            (b.nrows(), t.order(), b.ncols()),
            |engine, mut c| {
                engine.copy(c.view_mut(), b.view());
                engine.multiply(side, Sign::Plus, t, c);
            },
            || t.require_finite("t").and_then(|()| require_finite("b", b.view())),
        )
    }

    /// [`pul`] with these settings.
    pub fn pul<T: Ring>(&self, u: &ArrayRef2<T>, l: &ArrayRef2<T>) -> Result<Array2<T>, Error> {
        let n = order(u)?;
        require_fit(order(l)? == n, u.dim(), l.dim())?;
        let u = Triangular::new(u.view(), Triangle::Upper, self.diagonal);
        let l = Triangular::new(l.view(), Triangle::Lower, self.diagonal);
        self.compute(
            (n, n, n),
            |engine, c| engine.upper_times_lower(c, u, l),
            || u.require_finite("u").and_then(|()| l.require_finite("l")),
        )
    }

    /// [`ptt`] with these settings.
    pub fn ptt<T: Ring>(
        &self,
        a: &ArrayRef2<T>,
        b: &ArrayRef2<T>,
        triangle: Triangle,
    ) -> Result<Array2<T>, Error> {
        let n = order(a)?;
        require_fit(order(b)? == n, a.dim(), b.dim())?;
        let a = Triangular::new(a.view(), triangle, self.diagonal);
        let b = Triangular::new(b.view(), triangle, self.diagonal);
        self.compute(
            (n, n, n),
            |engine, c| engine.triangle_times_triangle(c, a, b),
            || a.require_finite("a").and_then(|()| b.require_finite("b")),
        )
    }

    /// Runs `product` on a matrix of zeros. A NaN or infinity in an operand always reaches the
    /// result, so `check_operands` runs only when the result is not finite.
    fn compute<T: Ring>(
        &self,
        (m, k, n): (usize, usize, usize),
        product: impl Fn(&Engine<T>, ArrayViewMut2<T>) + Sync,
        check_operands: impl Fn() -> Result<(), Error>,
    ) -> Result<Array2<T>, Error> {
        // Strassen's sums can overflow where the product itself does not.
        for strassen in [self.strassen, Strassen::Off] {
            let mut c = zeros(m, n)?;
            if c.is_empty() {
                return Ok(c);
            }
            let is_finite = Engine::run(strassen, m.max(k).max(n), |engine| {
                product(engine, c.view_mut());
                Ok(engine.is_finite(c.view()))
            })?;
            if is_finite {
                return Ok(c);
            }
            check_operands()?;
        }
        Err(Error::Overflow)
    }
}

/// Whether all entries are finite, and so small that no step of C + A·B can overflow.
fn cannot_overflow<T: Float>([a, b, c]: [ArrayView2<T>; 3]) -> bool {
    /// Bounds what Strassen's sums and the complex parts can add to a plain sum of products.
    const GROWTH: f64 = 4096.0;
    let largest = |m: ArrayView2<T>| {
        let size = |x: T| if x.finite() { larger_part(x).into() } else { f64::INFINITY };
        m.fold(1.0, |largest, &x| larger(largest, size(x)))
    };
    T::Real::from_f64(largest(a) * largest(b) * a.ncols() as f64 * GROWTH + 2.0 * largest(c))
        .finite()
}
