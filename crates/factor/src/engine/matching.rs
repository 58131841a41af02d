//! A second scaling, for a matrix whose entries differ so much in size that its largest ones mislead.
//!
//! It finds the entries, one in each row and column, with the largest product, and scales them into
//! [1, 2) and all others below 2 (Olschowka and Neumaier, 1996), as MC64 does. On exponents that is an assignment
//! problem, and the scaling is its dual solution. Many scalings do this. We take the one whose column
//! factors are the sizes that the solution has when nothing cancels, so that undoing it magnifies no error.

use matcore::Float;
use matcore::internal::{Scaling, exponent, spread};
use ndarray::{ArrayView2, Axis};
use strassen::engine::filled;

/// The cost of a zero entry, and the distance of what is out of reach.
const INFINITE: i32 = 1 << 29;

/// Scalings that differ by no more than this many binary digits give much the same result.
const SAME_SCALING: i32 = 4;

/// The scaling for a right-hand side with these exponents, `None` for a zero.
///
/// There is none if the pattern of `a` makes it singular, if it is much the same as the present one,
/// or if finding it would take more memory than there is, or longer than a few inversions.
pub fn for_solution<T: Float>(
    a: ArrayView2<T>,
    sizes: &[Option<i32>],
    present: &Scaling,
) -> Option<Scaling> {
    let n = a.nrows();
    let mut table = filled(n * n, 0).ok()?;
    table.iter_mut().zip(a).for_each(|(place, &x)| *place = cost(x));
    let table = ArrayView2::from_shape((n, n), &table).ok()?;
    let from = |start: &[i32]| search(&mut lines_of(table), n * (64 + n / 64), sizes, start);
    // Where the present scaling has misled, the paths from it can be too long. Those from equal columns then are not.
    let scaling = from(&present.cols).or_else(|| from(&Scaling::of_columns(a).cols))?;
    differs(&scaling, present).then_some(scaling)
}

/// The scaling for an inverse, which is [`for_solution`] with a right-hand side of ones.
pub fn for_inverse<T: Float>(a: ArrayView2<T>, present: &Scaling) -> Option<Scaling> {
    for_solution(a, &vec![Some(0); a.nrows()], present)
}

/// Minus the exponent of an entry, or `i16::MAX` for a zero.
pub fn cost<T: Float>(x: T) -> i16 {
    exponent(x).map_or(i16::MAX, |e| -e as i16)
}

/// Writes the [costs](cost) of one row, for axis 0, or of one column. If it gives `None`, the search ends.
pub type ReadLine<'a> = dyn FnMut(Axis, usize, &mut [i16]) -> Option<()> + 'a;

fn lines_of(table: ArrayView2<i16>) -> impl FnMut(Axis, usize, &mut [i16]) -> Option<()> {
    move |axis, index, costs| {
        table.index_axis(axis, index).assign_to(costs);
        Some(())
    }
}

/// The scaling of [`for_solution`] for a matrix that is read a line at a time, starting from these exponents of the columns.
/// It reads each row and each column once, and for its augmenting paths at most `budget` rows more.
pub fn search(
    read: &mut ReadLine,
    budget: usize,
    sizes: &[Option<i32>],
    start: &[i32],
) -> Option<Scaling> {
    let mut assignment = Assignment::new(read, start);
    assignment.complete(budget)?;
    assignment.fitted_to(sizes)
}

/// Whether two scalings could give results that are not much the same.
pub fn differs(new: &Scaling, old: &Scaling) -> bool {
    let change = |new: &[i32], old: &[i32]| {
        spread(&new.iter().zip(old).map(|(new, old)| new - old).collect::<Vec<_>>())
    };
    change(&new.rows, &old.rows).max(change(&new.cols, &old.cols)) > SAME_SCALING
}

/// Throughout, no slack is negative, and that of a matched entry is 0.
struct Assignment<'a, 'b> {
    read: &'a mut ReadLine<'b>,
    /// The costs of the line that was read last.
    line: Vec<i16>,
    scaling: Scaling,
    /// For each column, its row.
    matched_rows: Vec<Option<usize>>,
}

impl<'a, 'b> Assignment<'a, 'b> {
    fn new(read: &'a mut ReadLine<'b>, cols: &[i32]) -> Self {
        let n = cols.len();
        let scaling = Scaling { rows: vec![0; n], cols: cols.to_vec() };
        Self { read, line: vec![0; n], scaling, matched_rows: vec![None; n] }
    }

    /// How many binary digits the scaled entry (i, j) lies below 1. It is at `position` in the line that was read last.
    #[inline(always)]
    fn slack(&self, (i, j): (usize, usize), position: usize) -> i32 {
        match self.line[position] {
            i16::MAX => INFINITE,
            cost => i32::from(cost) - self.scaling.rows[i] - self.scaling.cols[j],
        }
    }

    /// Gives every row a column.
    fn complete(&mut self, mut budget: usize) -> Option<()> {
        let n = self.matched_rows.len();
        (0..n).try_for_each(|row| {
            (self.read)(Axis(0), row, &mut self.line)?;
            let least = (0..n).map(|j| self.slack((row, j), j)).min();
            self.scaling.rows[row] = least.filter(|&least| least < INFINITE)?;
            self.augment(row, &mut budget)
        })
    }

    /// Finds the shortest path from `start` to a free column, by Dijkstra's method, and moves each row
    /// on it along. `start` is the line that was read last, and `budget` counts the rows that may still be read.
    fn augment(&mut self, start: usize, budget: &mut usize) -> Option<()> {
        let n = self.matched_rows.len();
        let (mut distances, mut before) = (vec![INFINITE; n], vec![None; n]);
        let (mut open, mut settled): (Vec<usize>, Vec<usize>) = ((0..n).collect(), Vec::new());
        let (mut row, mut reached) = (start, 0);
        let end = loop {
            for &j in &open {
                let distance = reached + self.slack((row, j), j);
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
            (row, *budget) = (matched_row, budget.checked_sub(1)?);
            (self.read)(Axis(0), row, &mut self.line)?;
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
            (self.read)(Axis(1), column, &mut self.line)?;
            for &j in &open {
                let row = matched_rows[j];
                shifts[j] = shifts[j].min(shifts[column] + self.slack((row, column), row));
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
            let table = a.mapv(cost);
            let mut read = lines_of(table.view());
            let mut assignment = Assignment::new(&mut read, &vec![0; n]);
            let found = assignment.complete(n * n).and_then(|()| assignment.fitted_to(&sizes));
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
