//! Column permutations.

use ndarray::Array2;

use crate::Ring;

/// A permutation P of columns, as in A·P = L·U.
///
/// With ndarray, A·P is `a.select(Axis(1), p.as_slice())`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Permutation(Vec<usize>);

impl Permutation {
    /// The permutation of `order` columns that exchanges column j with column j + `swaps[j]`,
    /// for j = 0, 1, … in turn.
    #[doc(hidden)]
    pub fn from_swaps(order: usize, swaps: &[usize]) -> Self {
        let mut columns: Vec<usize> = (0..order).collect();
        for (j, &distance) in swaps.iter().enumerate() {
            columns.swap(j, j + distance);
        }
        Self(columns)
    }

    /// This permutation with the columns numbered in reverse order.
    #[doc(hidden)]
    pub fn reversed(&self) -> Self {
        Self(self.0.iter().rev().map(|j| self.0.len() - 1 - j).collect())
    }

    /// Wraps a list that holds each column once.
    #[doc(hidden)]
    pub fn from_columns(columns: Vec<usize>) -> Self {
        Self(columns)
    }

    /// Entry j is the column of A that stands at place j of A·P.
    pub fn as_slice(&self) -> &[usize] {
        &self.0
    }

    /// P as a dense matrix of zeros and ones. Costs n².
    pub fn to_matrix<T: Ring>(&self) -> Array2<T> {
        let n = self.0.len();
        Array2::from_shape_fn((n, n), |(i, j)| if self.0[j] == i { T::one() } else { T::zero() })
    }
}
