//! The band matrices of the survey.

use matcore::Float;
use ndarray::{Array2, Axis};

use super::families::{Family, Kit, real};
use super::judge::Expect::{self, Either, Inverse, Refusal};
use testkit::inputs;

impl<W: Float<Real = f64>> Kit<W> {
    /// A well-conditioned band. A uniform one with unequal widths would be singular to working precision.
    fn heavy_band(&self, lower: usize, upper: usize) -> Array2<W> {
        let mut a = inputs::band(inputs::general(self.order), lower, upper);
        a.diag_mut().fill(real(2.0 * ((lower + upper) as f64).sqrt()));
        a
    }

    /// The same with each four rows in reverse order and a zero diagonal, so that every step must pivot.
    fn pivoting_band(&self, lower: usize, upper: usize) -> Array2<W> {
        let mut rows: Vec<usize> = (0..self.order).collect();
        rows.chunks_mut(4).for_each(<[_]>::reverse);
        let mut a = self.heavy_band(lower, upper).select(Axis(0), &rows);
        (0..self.order / 4 * 4).for_each(|i| a[[i, i]] = W::zero());
        a
    }

    /// The symmetric Toeplitz matrix with these entries from the diagonal on.
    fn stencil(&self, entries: &[f64]) -> Array2<W> {
        Self::of_entries(self.order, |i, j| entries.get(i.abs_diff(j)).copied().unwrap_or(0.0))
    }

    /// A band of small integers whose rows add up to zero, as in the generator of a Markov chain.
    fn zero_sums(&self, lower: usize, upper: usize) -> Array2<W> {
        let rates = inputs::general::<f64>(self.order).mapv(|x| real::<W>((4.0 * x.abs()).ceil()));
        let mut a = inputs::band(rates, lower, upper);
        a.diag_mut().fill(W::zero());
        (0..self.order).for_each(|i| a[[i, i]] = -a.row(i).sum());
        a
    }

    /// The signless Laplacian of a path, which is positive semidefinite.
    fn path_laplacian(&self) -> Array2<W> {
        let (n, mut a) =
            (self.order, self.stencil(&[2.0, -1.0]).mapv(|x| real(x.modulus().round())));
        (a[[0, 0]], a[[n - 1, n - 1]]) = (W::one(), W::one());
        a
    }

    /// A heavy band with further uniform entries where `is_extra` holds of the row and the column.
    fn band_with(&self, is_extra: impl Fn(usize, usize) -> bool) -> Array2<W> {
        let (mut a, extra) =
            (self.heavy_band(5, 5), inputs::uniform::<W, _>((self.order, self.order), 7));
        a.indexed_iter_mut()
            .filter(|((i, j), x)| x.is_zero() && is_extra(*i, *j))
            .for_each(|(place, x)| *x = extra[place]);
        a
    }

    /// A shuffled block triangle of two bands, with scattered entries under them.
    fn coupled_bands(&self) -> Array2<W> {
        let half = self.order / 2;
        let mut a = self.band_with(|i, j| i >= half && j < half && (7 * i + 3 * j) % 101 == 0);
        a.view_mut().split_at(Axis(0), half).0.split_at(Axis(1), half).1.fill(W::zero());
        inputs::shuffled(&a)
    }

    pub(super) fn bands(&self) -> Vec<Family<'_, W>> {
        let (n, double) = (self.order, self.roundoff < 1e-10);
        let (if_double, uniform) = (if double { Inverse } else { Either }, move || {
            inputs::band(inputs::general(n), 40, 40)
        });
        fn family<'a, W>(
            expect: Expect,
            name: &str,
            make: impl Fn() -> Array2<W> + 'a,
        ) -> Family<'a, W> {
            Family { name: format!("band, {name}"), expect, make: Box::new(make) }
        }
        vec![
            family(if_double, "uniform", uniform),
            family(Inverse, "pivoting, shuffled", || inputs::shuffled(&self.pivoting_band(20, 20))),
            family(Inverse, "pivoting, wider below", || self.pivoting_band(60, 2)),
            family(Inverse, "pivoting, wider above", || self.pivoting_band(2, 60)),
            family(Inverse, "periodic", move || self.band_with(|i, j| i.abs_diff(j) >= n - 5)),
            family(Inverse, "one full row and column", move || {
                self.band_with(|i, j| i == n / 3 || j == n / 3)
            }),
            family(Inverse, "block triangular", || self.coupled_bands()),
            family(Inverse, "second differences", || self.stencil(&[2.0, -1.0])),
            family(if_double, "fourth differences", || self.stencil(&[6.0, -4.0, 1.0])),
            family(if_double, "Hermitian, uniform", move || Self::hermitian(uniform())),
            family(Refusal, "zero row sums", || self.zero_sums(7, 7)),
            family(Refusal, "semidefinite", || self.path_laplacian()),
        ]
    }
}
