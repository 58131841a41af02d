//! A second scaling, for a matrix whose entries differ so much in size that its largest ones mislead.
//!
//! It finds the entries, one in each row and column, with the largest product, and scales them into
//! [1, 2) and all others below 2 (Olschowka and Neumaier, 1996), as MC64 does. On exponents that is an assignment
//! problem, and the scaling is its dual solution. Many scalings do this. We take the one whose column
//! factors are the sizes that the solution has when nothing cancels, so that undoing it magnifies no error.

use matcore::Float;
use matcore::internal::{Scaling, exponent};
use ndarray::ArrayView2;
use strassen::engine::filled;

use super::spread;

/// The cost of a zero entry, and the distance of what is out of reach.
const INFINITE: i32 = 1 << 29;

/// Scalings that differ by no more than this many binary digits give much the same result.
const SAME_SCALING: i32 = 4;

/// The scaling for a right-hand side with these exponents, `None` for a zero. An inverse has all 0.
///
/// There is none if the pattern of `a` makes it singular, if it is much the same as the present one,
/// or if finding it would take more memory than there is, or longer than a few inversions.
pub(crate) fn scaling_for<T: Float>(
    a: ArrayView2<T>,
    sizes: &[Option<i32>],
    (rows, cols): (&[i32], &[i32]),
) -> Option<Scaling> {
    let mut assignment = Assignment::new(a, cols)?;
    assignment.complete()?;
    let scaling = assignment.fitted_to(sizes)?;
    let change = |new: &[i32], old: &[i32]| {
        spread(&new.iter().zip(old).map(|(new, old)| new - old).collect::<Vec<_>>())
    };
    (change(&scaling.rows, rows).max(change(&scaling.cols, cols)) > SAME_SCALING).then_some(scaling)
}

/// Throughout, no slack is negative, and that of a matched entry is 0.
struct Assignment {
    /// For each entry, row by row, minus its exponent; `i16::MAX` for a zero.
    costs: Vec<i16>,
    scaling: Scaling,
    /// For each column, its row.
    matched_rows: Vec<Option<usize>>,
}

impl Assignment {
    fn new<T: Float>(a: ArrayView2<T>, cols: &[i32]) -> Option<Self> {
        let n = a.nrows();
        let mut costs = filled(n * n, 0).ok()?;
        for (cost, &x) in costs.iter_mut().zip(a) {
            *cost = exponent(x).map_or(i16::MAX, |e| -e as i16);
        }
        let scaling = Scaling { rows: vec![0; n], cols: cols.to_vec() };
        let mut assignment = Self { costs, scaling, matched_rows: vec![None; n] };
        for i in 0..n {
            let least =
                (0..n).map(|j| assignment.slack(i, j)).min().filter(|&least| least < INFINITE)?;
            assignment.scaling.rows[i] = least;
        }
        Some(assignment)
    }

    /// How many binary digits a scaled entry lies below 1.
    #[inline(always)]
    fn slack(&self, i: usize, j: usize) -> i32 {
        match self.costs[i * self.matched_rows.len() + j] {
            i16::MAX => INFINITE,
            cost => i32::from(cost) - self.scaling.rows[i] - self.scaling.cols[j],
        }
    }

    /// Gives every row a column.
    fn complete(&mut self) -> Option<()> {
        let n = self.matched_rows.len();
        let mut budget = n * (64 + n / 64);
        (0..n).try_for_each(|row| self.augment(row, &mut budget))
    }

    /// Finds the shortest path from `start` to a free column, by Dijkstra's method, and moves each row
    /// on it along. `budget` counts the rows that may still be read.
    fn augment(&mut self, start: usize, budget: &mut usize) -> Option<()> {
        let n = self.matched_rows.len();
        let (mut distances, mut before) = (vec![INFINITE; n], vec![None; n]);
        let (mut open, mut settled): (Vec<usize>, Vec<usize>) = ((0..n).collect(), Vec::new());
        let (mut row, mut reached) = (start, 0);
        let end = loop {
            *budget = budget.checked_sub(1)?;
            for &j in &open {
                let distance = reached + self.slack(row, j);
                if distance < distances[j] {
                    (distances[j], before[j]) = (distance, settled.last().copied());
                }
            }
            let nearest = (0..open.len()).min_by_key(|&place| {
                (distances[open[place]], self.matched_rows[open[place]].is_some())
            })?;
            let column = open.swap_remove(nearest);
            reached = Some(distances[column]).filter(|&distance| distance < INFINITE)?;
            let Some(matched_row) = self.matched_rows[column] else { break column };
            settled.push(column);
            row = matched_row;
        };
        self.scaling.rows[start] += reached;
        for j in settled {
            self.scaling.rows[self.matched_rows[j]?] += reached - distances[j];
            self.scaling.cols[j] -= reached - distances[j];
        }
        let mut column = end;
        while let Some(previous) = before[column] {
            self.matched_rows[column] = self.matched_rows[previous];
            column = previous;
        }
        self.matched_rows[column] = Some(start);
        Some(())
    }

    /// Raises each row, and lowers its column, as far as the slacks allow while the scaled right-hand
    /// side stays below 2. Those shifts are again shortest distances.
    fn fitted_to(mut self, sizes: &[Option<i32>]) -> Option<Scaling> {
        let matched_rows: Vec<usize> = self.matched_rows.iter().copied().collect::<Option<_>>()?;
        let room = |&i: &usize| sizes[i].map(|size| -size - self.scaling.rows[i]);
        // A column that the right-hand side does not reach need only fall below one that it does.
        let enough = matched_rows.iter().filter_map(room).min()? + spread(&self.scaling.cols);
        let mut shifts: Vec<i32> = matched_rows.iter().map(|i| room(i).unwrap_or(enough)).collect();
        let mut open: Vec<usize> = (0..matched_rows.len()).collect();
        while let Some(nearest) = (0..open.len()).min_by_key(|&place| shifts[open[place]]) {
            let column = open.swap_remove(nearest);
            for &j in &open {
                shifts[j] = shifts[j].min(shifts[column] + self.slack(matched_rows[j], column));
            }
        }
        for (j, shift) in shifts.into_iter().enumerate() {
            self.scaling.rows[matched_rows[j]] += shift;
            self.scaling.cols[j] -= shift;
        }
        Some(self.scaling)
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;

    /// The largest sum of exponents along a permutation of the rows from `first` on.
    fn best(a: &Array2<f64>, first: usize, free: &[usize]) -> Option<i32> {
        let through = |&j: &usize| {
            let rest: Vec<usize> = free.iter().copied().filter(|&other| other != j).collect();
            Some(exponent(a[[first, j]])? + best(a, first + 1, &rest)?)
        };
        if free.is_empty() { Some(0) } else { free.iter().filter_map(through).max() }
    }

    #[test]
    fn the_scaling_is_feasible_and_as_good_as_the_best_permutation() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let n = rng.usize(1..7);
            let mut entry = || if rng.u8(..3) == 0 { 0.0 } else { 2f64.powi(rng.i32(-40..40)) };
            let a = Array2::from_shape_simple_fn((n, n), &mut entry);
            let sizes: Vec<_> =
                (0..n).map(|i| if i == 0 { Some(3) } else { exponent(entry()) }).collect();
            let found = Assignment::new(a.view(), &vec![0; n]).and_then(|mut assignment| {
                assignment.complete().and_then(|()| assignment.fitted_to(&sizes))
            });
            let total = found.as_ref().map(|s| -s.rows.iter().chain(&s.cols).sum::<i32>());
            assert_eq!(total, best(&a, 0, &Vec::from_iter(0..n)), "{a}");
            let Some(Scaling { rows, cols }) = found else { continue };
            assert!(
                a.indexed_iter()
                    .all(|((i, j), &x)| exponent(x).is_none_or(|e| e + rows[i] + cols[j] <= 0))
            );
            assert_eq!(
                sizes.iter().zip(rows).filter_map(|(size, r)| Some((*size)? + r)).max(),
                Some(0)
            );
        }
    }
}
