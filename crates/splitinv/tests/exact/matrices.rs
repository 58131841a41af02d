//! Matrices that are hard on a split.

use splitinv::ndarray::{Array2, Axis, s};

use testkit::{Random, Sample, gauss_jordan};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Kind {
    Dense,
    ZeroDiagonal,
    /// Each diagonal block, of two to four a side, has rank one.
    SingularBlocks,
    Permutation,
    /// A permutation matrix with a few more entries.
    Sparse,
    Triangular,
    Symmetric,
}

pub(crate) const KINDS: [Kind; 7] = [
    Kind::Dense,
    Kind::ZeroDiagonal,
    Kind::SingularBlocks,
    Kind::Permutation,
    Kind::Sparse,
    Kind::Triangular,
    Kind::Symmetric,
];

impl Kind {
    /// A matrix of this kind in a random layout. It may be singular.
    pub(crate) fn draw<T: Sample>(self, r: &mut Random, n: usize) -> Array2<T> {
        let (mut a, dense) = (r.matrix::<T>(n, n), r.matrix::<T>(n, n));
        let mut places = Vec::from_iter(0..n);
        r.0.shuffle(&mut places);
        let (blocks, flip) = (r.0.usize(2..=4), r.0.bool());
        let block = |i: usize| (1..blocks).filter(|b| b * n / blocks <= i).count();
        for ((i, j), x) in a.indexed_iter_mut() {
            *x = match self {
                Self::ZeroDiagonal if i == j => T::zero(),
                Self::SingularBlocks if block(i) == block(j) => dense[[i, 0]] * dense[[0, j]],
                Self::Permutation | Self::Sparse if places[i] == j => T::one(),
                Self::Permutation => T::zero(),
                Self::Sparse if r.0.usize(..n) > 0 => T::zero(),
                Self::Triangular if i == j && x.is_zero() => T::one(),
                Self::Triangular if i != j && (i < j) == flip => T::zero(),
                Self::Symmetric => dense[[i.min(j), i.max(j)]],
                _ => *x,
            };
        }
        a
    }

    /// An invertible matrix of this kind, with its determinant and inverse.
    pub(crate) fn invertible<T: Sample>(
        self,
        r: &mut Random,
        n: usize,
    ) -> (Array2<T>, T, Array2<T>) {
        let found = (0..500)
            .map(|_| self.draw(r, n))
            .find_map(|a| gauss_jordan(&a).map(|(inverse, det)| (a, det, inverse)));
        found.expect("a fair share of each kind is invertible from order 2")
    }

    /// A matrix of this kind, but for one row or column that is a combination of the others.
    pub(crate) fn singular<T: Sample>(self, r: &mut Random, n: usize) -> Array2<T> {
        let (mut a, last) = (self.draw::<T>(r, n), r.0.usize(..n));
        if r.0.bool() {
            a.swap_axes(0, 1);
        }
        let mut weights = r.matrix::<T>(1, n);
        weights.slice_mut(s![.., last]).fill(T::zero());
        let combination = testkit::product(&weights, &a).remove_axis(Axis(0));
        a.row_mut(last).assign(&combination);
        a
    }
}
