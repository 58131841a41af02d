//! One problem, with its exact answers.

use fastrand::Rng;
use matcore::{Float, Real};
use ndarray::linalg::kron;
use ndarray::{Array2, ArrayRef2, ArrayViewMut1, Axis, concatenate};
use num_complex::Complex64;

use super::exact::{Dyadic, Quotient, Wide};
use super::families::{Family, integers, narrow, widen};

/// A matrix, two right-hand sides, and what is known of them.
pub(super) struct Case<T> {
    pub a: Array2<T>,
    pub b: Array2<T>,
    /// `None` if the columns of `a` are dependent.
    pub exact: Option<Answers>,
}

pub(super) struct Answers {
    /// The inverse or pseudo-inverse.
    pub inverse: Array2<Complex64>,
    /// The inverse times B.
    pub solution: Array2<Complex64>,
    /// The adjoint of the inverse, times as many rows of B as it takes.
    pub adjoint_solution: Array2<Complex64>,
    /// The determinant, if the matrix is square.
    pub det: Wide,
}

/// The exact inverse and determinant of a square matrix, or the pseudo-inverse of a tall one, at full rank.
pub(super) fn inverse<T: Float>(a: &ArrayRef2<T>) -> Option<(Quotient, Wide)> {
    let (exact, identity) = (Dyadic::of(a), Dyadic::of(&Array2::<f64>::eye(a.ncols())));
    if a.is_square() {
        return exact.solve(&identity);
    }
    exact.adjoint().times(&exact).solve(&exact.adjoint())
}

/// The pseudo-inverse of A = F·G, which is Gᴴ·(Fᴴ·A·Gᴴ)⁻¹·Fᴴ if both factors have full rank.
pub(super) fn pseudo_inverse(
    f: &ArrayRef2<Complex64>,
    g: &ArrayRef2<Complex64>,
) -> Option<(Quotient, Wide)> {
    let a = Dyadic::of(f).times(&Dyadic::of(g));
    let [f, g] = [f, g].map(|factor| Dyadic::of(factor).adjoint());
    let (core, det) = f.times(&a).times(&g).solve(&f)?;
    Some((core.after(&g), det))
}

/// The matrix with 4 on its diagonal and 1 beside it.
pub(super) fn tridiagonal(n: usize) -> Array2<Complex64> {
    Array2::from_shape_fn((n, n), |(i, j)| [4.0, 1.0, 0.0][i.abs_diff(j).min(2)].into())
}

impl<T: Float> Case<T> {
    /// A small square matrix whose inverse, if it has one, is well within range.
    pub(super) fn draw(family: Family, rng: &mut Rng) -> Self {
        loop {
            let case = Self::with_sides(family.draw(rng), rng);
            let limit = f64::from(T::Real::MAX_EXPONENT - 16).exp2();
            let fits = |x: &Array2<Complex64>| x.iter().all(|x| x.norm() < limit);
            if case.exact.as_ref().is_none_or(|x| {
                [&x.inverse, &x.solution, &x.adjoint_solution].into_iter().all(fits)
            }) {
                return case;
            }
        }
    }

    /// The same columns with two more rows: multiples of the first two, or for a nonsingular matrix in half
    /// the cases new ones, in which each column keeps its size.
    pub(super) fn tall(&self, rng: &mut Rng) -> Self {
        let mut more = self.a.select(Axis(0), &[0, 1]).mapv(|x| -(x + x));
        if self.exact.is_some() && rng.bool() {
            let sizes = self.a.fold_axis(Axis(0), 0.0, |&size: &f64, x| size.max(x.modulus()));
            more = (integers::<T>(rng, 2, sizes.len())
                * sizes.mapv(|size| Complex64::from(size / 4.0)))
            .mapv(narrow);
        }
        Self::with_sides(concatenate![Axis(0), self.a, more], rng)
    }

    /// A product F·G of integers, its rank, and the columns that take part in a dependence. In two cases of three its rows or
    /// its columns are scaled by powers of two, up to 2⁷⁰ or in single precision 2⁴⁰.
    pub(super) fn of_any_rank(rng: &mut Rng) -> (Self, usize, Vec<usize>) {
        loop {
            let side = [8, 8, 14][rng.usize(..3)];
            let (m, n) = (rng.usize(1..=side), rng.usize(1..=side));
            let rank = if rng.bool() { m.min(n) } else { rng.usize(..=m.min(n)) };
            let (mut f, mut g) = (integers::<T>(rng, m, rank), integers::<T>(rng, rank, n));
            // A column takes part in a dependence if the others have the whole rank without it.
            let is_dependent = |&j: &usize| {
                let others =
                    Dyadic::of(&g.select(Axis(1), &Vec::from_iter((0..n).filter(|&k| k != j))));
                let gram = others.times(&others.adjoint());
                gram.solve(&gram).is_some()
            };
            let dependent = (0..n).filter(is_dependent).collect();
            let (side, top) = (rng.usize(..3), if T::ROUNDOFF < 1e-10 { 70 } else { 40 });
            let mut scale =
                |mut line: ArrayViewMut1<_>| line *= Complex64::from(2f64.powi(rng.i32(0..=top)));
            match side {
                0 => f.rows_mut().into_iter().for_each(&mut scale),
                1 => g.columns_mut().into_iter().for_each(&mut scale),
                _ => {}
            }
            let Some(inverse) = pseudo_inverse(&f, &g) else { continue };
            let a = f.dot(&g).mapv(narrow);
            // Where the columns are scaled, rounding A times integers would leave nothing of the small ones.
            let case = match side {
                1 => Self::with_rhs(a, integers::<T>(rng, m, 2).mapv(narrow), Some(inverse)),
                _ => Self::with_inverse(a, Some(inverse), rng),
            };
            return (case, rank, dependent);
        }
    }

    fn with_sides(a: Array2<T>, rng: &mut Rng) -> Self {
        let solved = inverse(&a);
        Self::with_inverse(a, solved, rng)
    }

    /// One right-hand side has integers. The other is A times integers, so that its solution has
    /// zeros, or entries that the rounding of that product has swamped.
    fn with_inverse(a: Array2<T>, solved: Option<(Quotient, Wide)>, rng: &mut Rng) -> Self {
        let (m, n) = a.dim();
        let reached = a.mapv(widen).dot(&integers::<T>(rng, n, 1));
        let b = concatenate![Axis(1), integers::<T>(rng, m, 1), reached].mapv(narrow::<T>);
        Self::with_rhs(a, b, solved)
    }

    /// The case of `a` and `b`, from the exact inverse or pseudo-inverse and the determinant.
    pub(super) fn with_rhs(a: Array2<T>, b: Array2<T>, solved: Option<(Quotient, Wide)>) -> Self {
        let (m, n) = a.dim();
        let leading = Array2::from_shape_fn((n, b.ncols()), |(i, k)| b[[i % m, k]]);
        let exact = solved.map(|(inverse, det)| Answers {
            inverse: inverse.rounded(),
            solution: inverse.times(&Dyadic::of(&b)),
            adjoint_solution: inverse.adjoint().times(&Dyadic::of(&leading)),
            det,
        });
        Self { a, b, exact }
    }

    /// The Kronecker product of [`tridiagonal`] with this matrix, of about this `order`, and in half the cases
    /// shuffled. It is a band matrix that keeps the symmetry, the scaling and the conditioning of this one.
    pub(super) fn in_band(self, order: usize, rng: &mut Rng) -> Self {
        let (n, m) = (self.a.nrows(), order / self.a.nrows());
        let (inverse, det) = Quotient::of_tridiagonal(m, n as u32);
        let ones = Array2::<Complex64>::ones((m, 1));
        let solution = inverse.times(&Dyadic::of(&ones));
        let mut places: Vec<usize> = (0..m * n).collect();
        if rng.bool() {
            rng.shuffle(&mut places);
        }
        let tall = |left: &Array2<Complex64>, right: &Array2<Complex64>| {
            kron(left, right).select(Axis(0), &places)
        };
        let square = |left, right| tall(&left, &right).select(Axis(1), &places);
        let of_core = Dyadic::of(&self.a).det_to_the(m as u32);
        Self {
            a: square(tridiagonal(m), self.a.mapv(widen)).mapv(narrow),
            b: tall(&ones, &self.b.mapv(widen)).mapv(narrow),
            exact: self.exact.zip(of_core).map(|(core, Wide { mantissa, power })| Answers {
                inverse: square(inverse.rounded(), core.inverse),
                solution: tall(&solution, &core.solution),
                adjoint_solution: tall(&solution, &core.adjoint_solution),
                det: Wide { mantissa: mantissa * det.mantissa, power: power + det.power },
            }),
        }
    }

    /// The direct sum of order `order` with I or with the dense I + 1·1ᵀ, in the corner or shuffled.
    pub(super) fn embedded(self, order: usize, rng: &mut Rng) -> Self {
        let rest = order - self.a.nrows();
        let coupling = f64::from(rng.bool());
        let other = Array2::eye(rest) + coupling;
        let det = 1.0 + coupling * rest as f64;
        let other_inverse = Array2::from_shape_fn((rest, rest), |(i, j)| {
            (f64::from(i == j) * det - coupling) / det
        });
        // The second right-hand side does not reach the other block.
        let other_x =
            Array2::from_shape_fn(
                (rest, 2),
                |(i, k)| if k == 0 { (i % 5) as f64 - 2.0 } else { 0.0 },
            );
        let mut places: Vec<usize> = (0..order).collect();
        if rng.bool() {
            rng.shuffle(&mut places);
        }
        let stacked = |top: &ArrayRef2<Complex64>, bottom: &ArrayRef2<f64>| {
            concatenate![Axis(0), top.view(), bottom.mapv(Complex64::from)].select(Axis(0), &places)
        };
        let sum = |core: &ArrayRef2<Complex64>, other: &ArrayRef2<f64>| {
            let top = concatenate![Axis(1), core.view(), Array2::zeros((core.nrows(), rest))];
            let bottom = concatenate![Axis(1), Array2::zeros((rest, core.nrows())), other.view()];
            stacked(&top, &bottom).select(Axis(1), &places)
        };
        Self {
            a: sum(&self.a.mapv(widen), &other).mapv(narrow),
            b: stacked(&self.b.mapv(widen), &other.dot(&other_x)).mapv(narrow),
            exact: self.exact.map(|core| Answers {
                inverse: sum(&core.inverse, &other_inverse),
                solution: stacked(&core.solution, &other_x),
                adjoint_solution: stacked(&core.adjoint_solution, &other_x),
                det: Wide { mantissa: core.det.mantissa * det, ..core.det },
            }),
        }
    }
}
