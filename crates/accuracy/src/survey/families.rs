//! Generated test matrices. They are made in double precision, for the precision they will be rounded to.

use matcore::Float;
use matcore::Result;
use ndarray::{Array1, Array2, Axis};
use testkit::inputs;

use super::judge::Expect::{self, Either, Inverse, Refusal};

pub struct Family<'a, W> {
    pub name: String,
    pub expect: Expect,
    pub make: Box<dyn Fn() -> Array2<W> + 'a>,
}

/// What the families of one order and one scalar are made from.
pub struct Kit<W> {
    pub(super) order: usize,
    /// The unit roundoff of the scalar under test.
    pub(super) roundoff: f64,
    /// Its least normal number.
    tiny: f64,
    /// Two random unitary matrices.
    pub u: Array2<W>,
    pub v: Array2<W>,
}

pub(super) fn real<W: Float<Real = f64>>(x: f64) -> W {
    W::from_parts(x, 0.0)
}

impl<W: Float<Real = f64>> Kit<W> {
    pub fn new(order: usize, roundoff: f64, tiny: f64) -> Result<Self> {
        let unitary = |seed| factor::qr(&inputs::uniform((order, order), seed)).map(|qr| qr.q());
        Ok(Self { order, roundoff, tiny, u: unitary(11)?, v: unitary(12)? })
    }

    /// Singular values that fall geometrically from 1 to 1/`condition`.
    fn spectrum(&self, condition: f64) -> Array1<W> {
        let last = (self.order - 1) as f64;
        Array1::from_shape_fn(self.order, |i| real(condition.powf(-(i as f64) / last)))
    }

    pub fn conditioned(&self, condition: f64) -> Array2<W> {
        let left = &self.u * &self.spectrum(condition);
        strassen::pff(&left, &self.v).expect("the factors are finite and of one order")
    }

    fn triangle(&self) -> Array2<W> {
        factor::qr(&self.conditioned(2.0)).expect("the matrix is finite and square").r()
    }

    fn without_columns(&self, columns: std::ops::Range<usize>) -> Array2<W> {
        let mut a = self.conditioned(2.0);
        a.slice_axis_mut(Axis(1), columns.into()).fill(W::zero());
        a
    }

    /// Rows and columns scaled from 10⁻ᵈ to 10ᵈ, each with its own d.
    pub fn graded(&self, row_decades: f64, column_decades: f64) -> Array2<W> {
        let (a, last) = (self.conditioned(100.0), (self.order - 1) as f64);
        let scales = |decades: f64| {
            Array1::from_shape_fn(self.order, |i| {
                real::<W>(10f64.powf(decades * (2.0 * i as f64 / last - 1.0)))
            })
        };
        a * scales(column_decades) * scales(row_decades).insert_axis(Axis(1))
    }

    /// A real matrix. For a complex scalar, row i and column i are turned by opposite phases, which
    /// keeps its symmetry, its moduli and its condition number.
    pub(super) fn of_entries(n: usize, entry: impl Fn(usize, usize) -> f64) -> Array2<W> {
        let phases: Vec<W> = (0..n)
            .map(|i| if W::IS_COMPLEX { i as f64 } else { 0.0 })
            .map(|angle| W::from_parts(angle.cos(), angle.sin()))
            .collect();
        Array2::from_shape_fn((n, n), |(i, j)| {
            (phases[i] * phases[j].conjugate()).times(entry(i, j))
        })
    }

    fn hilbert(n: usize) -> Array2<W> {
        Self::of_entries(n, |i, j| 1.0 / (i + j + 1) as f64)
    }

    /// On equally spaced points of [−1, 1].
    fn vandermonde(n: usize) -> Array2<W> {
        Self::of_entries(n, |i, j| (2.0 * i as f64 / (n - 1) as f64 - 1.0).powi(j as i32))
    }

    /// The inverse has entries up to about (1 + `cosine`)ⁿ.
    pub fn kahan(n: usize, cosine: f64) -> Array2<W> {
        let sine = (1.0 - cosine * cosine).sqrt();
        Self::of_entries(n, |i, j| match j.cmp(&i) {
            std::cmp::Ordering::Less => 0.0,
            std::cmp::Ordering::Equal => sine.powi(i as i32),
            std::cmp::Ordering::Greater => -cosine * sine.powi(i as i32),
        })
    }

    /// A Gaussian kernel on equally spaced points, with `jitter` on the diagonal.
    fn kernel(&self, jitter: f64) -> Array2<W> {
        Self::of_entries(self.order, |i, j| {
            // Far entries stop decaying. Subnormal ones are slow for every library, and zeros would make a band.
            let distance = (i.abs_diff(j) as f64 / 16.0).min(8.0);
            let value = (-distance * distance / 2.0).exp();
            if i == j { value + jitter } else { value }
        })
    }

    pub(super) fn hermitian(a: Array2<W>) -> Array2<W> {
        let mut a = inputs::mirror_upper(&a);
        a.diag_mut().mapv_inplace(|x| real(x.real()));
        a
    }

    /// Its eigenvalues take turns in their signs.
    fn indefinite(&self, condition: f64) -> Array2<W> {
        let mut values = self.spectrum(condition);
        values.iter_mut().step_by(2).for_each(|x| *x = -*x);
        let adjoint = self.u.t().mapv(W::conjugate);
        strassen::pff(&(&self.u * &values), &adjoint)
            .expect("the factors are finite and of one order")
    }

    /// Hermitian, with zeros where its last rows meet its last columns.
    fn saddle_point(&self, constraints: usize) -> Array2<W> {
        let (mut a, free) = (Self::hermitian(self.u.clone()), self.order - constraints);
        a.diag_mut().fill(real(3.0));
        (0..constraints.min(free))
            .for_each(|k| (a[[k, free + k]], a[[free + k, k]]) = (real(2.0), real(2.0)));
        a.view_mut().split_at(Axis(0), free).1.split_at(Axis(1), free).1.fill(W::zero());
        a
    }

    /// `a` with the entries below its diagonal moved by a rounding.
    fn moved_below(&self, mut a: Array2<W>) -> Array2<W> {
        for ((i, j), x) in a.indexed_iter_mut().filter(|((i, j), _)| i > j) {
            *x = x.times(1.0 + 2.0 * self.roundoff * ((i + j) % 3) as f64 - 2.0 * self.roundoff);
        }
        a
    }

    /// Shuffled, with blocks of orders 1, 3, 5 and so on. Each has entries under those of its own parity.
    fn block_triangle(&self) -> Array2<W> {
        let mut a = self.u.clone();
        for ((i, j), x) in a.indexed_iter_mut() {
            let (row, col) = (i.isqrt(), j.isqrt());
            *x = if col > row || (row + col) % 2 == 1 {
                W::zero()
            } else {
                *x + real(f64::from(i == j))
            };
        }
        inputs::shuffled(&a)
    }

    pub fn families(&self) -> Vec<Family<'_, W>> {
        let (n, eps) = (self.order, self.roundoff);
        let double = eps < 1e-10;
        let mut all = Vec::new();
        macro_rules! add {
            ($expect:expr, $name:expr, $make:expr) => {
                all.push(Family {
                    name: $name.into(),
                    expect: $expect,
                    make: Box::new(move || $make),
                })
            };
        }
        // The eleven kinds of LAPACK's tests of general matrices.
        let small = self.tiny / eps / 4.0;
        add!(Inverse, "diagonal", Array2::from_diag(&self.spectrum(2.0)));
        add!(Inverse, "upper triangular", self.triangle());
        add!(Inverse, "lower triangular", self.triangle().reversed_axes());
        add!(Inverse, "κ = 2", self.conditioned(2.0));
        add!(Refusal, "first column zero", self.without_columns(0..1));
        add!(Refusal, "last column zero", self.without_columns(n - 1..n));
        add!(Refusal, "half the columns zero", self.without_columns(n / 2..n));
        add!(Inverse, "κ = √(0.1/ε)", self.conditioned((0.1 / eps).sqrt()));
        add!(Either, "κ = 0.1/ε", self.conditioned(0.1 / eps));
        add!(Inverse, "near underflow", self.conditioned(2.0).mapv(|x| x.times(small)));
        add!(Inverse, "near overflow", self.conditioned(2.0).mapv(|x| x.times(1.0 / small)));

        add!(Inverse, "uniform", inputs::general(n));
        let conditions: &[f64] = if double { &[1e4, 1e8, 1e12] } else { &[1e2, 1e4] };
        for &condition in conditions {
            add!(Inverse, format!("κ = {condition:e}"), self.conditioned(condition));
        }
        add!(Inverse, "Hilbert", Self::hilbert(if double { 10 } else { 5 }));
        add!(Refusal, "Hilbert", Self::hilbert(n));
        add!(Inverse, "Vandermonde", Self::vandermonde(if double { 26 } else { 12 }));
        add!(Refusal, "Vandermonde", Self::vandermonde(n));
        add!(Inverse, "Kahan", Self::kahan(n, -eps.ln() / 2.0 / n as f64));
        add!(Inverse, "Gaussian kernel + √ε·I", self.kernel(eps.sqrt()));
        add!(Refusal, "Gaussian kernel", self.kernel(0.0));
        add!(Inverse, "graded rows", self.graded(5.0, 0.0));
        add!(Inverse, "graded columns", self.graded(0.0, 5.0));
        add!(Inverse, "graded both", self.graded(5.0, 5.0));
        add!(Inverse, "Hermitian, uniform", Self::hermitian(inputs::general(n)));
        add!(
            Inverse,
            "Hermitian, κ = √(0.1/ε)",
            Self::hermitian(self.indefinite((0.1 / eps).sqrt()))
        );
        add!(Inverse, "Hermitian, κ = 1", Self::hermitian(self.indefinite(1.0)));
        add!(Inverse, "distances", Self::of_entries(n, |i, j| (i.abs_diff(j) as f64).sqrt()));
        add!(Inverse, "saddle point", self.saddle_point(n / 4));
        add!(Inverse, "saddle point, square", self.saddle_point(n / 2));
        add!(Inverse, "nearly Hermitian", self.moved_below(self.kernel(eps.sqrt())));
        add!(Inverse, "block triangular", self.block_triangle());
        add!(Refusal, "no full matching", self.saddle_point(n / 2 + 1));
        for order in [100, n] {
            add!(Inverse, "growth", inputs::growth(order).reversed_axes());
            add!(Inverse, "growth, transposed", inputs::growth(order));
        }
        all.extend(self.bands());
        all
    }
}
