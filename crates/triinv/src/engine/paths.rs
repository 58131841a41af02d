//! The path formula: an entry of the inverse is a signed sum over the increasing paths to it.

use hopscotch::Series;
use matcore::internal::require_range;
use matcore::{Diagonal, Result, Ring, Triangle};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use strassen::engine::{Blocks, Engine, Triangular, Work};

use super::crit::reciprocal;

/// The most rows that paths may span: the corner entry then has 2²² of them.
const MAX_SPAN: usize = 24;

/// An upper triangle as T = D·B, with B unit triangular.
struct Normalized<T> {
    b: Array2<T>,
    /// D⁻¹, unless D = I.
    reciprocals: Option<Vec<T>>,
}

impl<T: Ring> Normalized<T> {
    fn new(t: ArrayView2<T>, diagonal: Diagonal) -> Result<Self> {
        let name = "the order that the path formula spans, at a cost of 2 to that power,";
        require_range(name, t.nrows(), 0, MAX_SPAN)?;
        let reciprocals = (diagonal == Diagonal::NonUnit)
            .then(|| t.diag().iter().map(|&d| reciprocal(d)).collect::<Vec<T>>());
        let b = Array2::from_shape_fn(t.dim(), |(i, j)| match &reciprocals {
            _ if j <= i => T::zero(),
            Some(reciprocals) => reciprocals[i] * t[[i, j]],
            None => t[[i, j]],
        });
        Ok(Self { b, reciprocals })
    }

    /// Entry (i, j) of T⁻¹ = B⁻¹·D⁻¹, for i ≤ j.
    fn entry(&self, i: usize, j: usize) -> T {
        let scale = self.reciprocals.as_ref().map(|reciprocals| reciprocals[j]);
        // B⁻¹[i, j] = Σ (−1)^hops · Π B[from, to], over the sequences of H(i, j)
        let series = Series::new(i + 1, j + 1).into_iter().flat_map(Series::iter);
        let terms = series.filter_map(|path| {
            let product =
                path.hops().map(|(from, to)| self.b[[from - 1, to - 1]]).reduce(|x, y| x * y)?;
            Some(if path.depth() % 2 == 1 { -product } else { product })
        });
        match (terms.reduce(|sum, term| sum + term), scale) {
            (Some(sum), Some(scale)) => sum * scale,
            (sum, scale) => sum.or(scale).unwrap_or(T::one()),
        }
    }
}

/// Inverts the upper triangle, with the entries shared among the threads.
pub(super) fn invert<T: Ring>(
    engine: &Engine<T>,
    mut a: ArrayViewMut2<T>,
    diagonal: Diagonal,
) -> Result {
    let t = Normalized::new(a.view(), diagonal)?;
    let n = a.nrows();
    let first = usize::from(diagonal == Diagonal::Unit);
    let mut entries: Vec<_> = a.indexed_iter_mut().filter(|((i, j), _)| *j >= i + first).collect();
    // The longest sums go first.
    entries.sort_by_key(|((i, j), _)| n + i - j);
    engine.for_each(Work::of([n, 1 << n]), entries.into_iter(), |((i, j), entry)| {
        *entry = t.entry(i, j)
    });
    Ok(())
}

/// Entry (i, j) of the inverse, which depends only on the rows and columns from i to j.
pub(crate) fn entry<T: Ring>(t: Triangular<T>, i: usize, j: usize) -> Result<T> {
    if t.triangle == Triangle::Lower {
        return entry(t.transposed(), j, i);
    }
    if j < i {
        return Ok(T::zero());
    }
    Ok(Normalized::new(t.matrix.block(i..j + 1, i..j + 1), t.diagonal)?.entry(0, j - i))
}
