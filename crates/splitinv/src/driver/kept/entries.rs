//! Selected entries of the inverse, from kept factors.

use factor::engine::Orientation;
use matcore::internal::times_power_of_two;
use matcore::{Error, Field, Float, Result, precompiled};
use ndarray::{Array1, Array2, ArrayView2};
use strassen::Strassen;
use strassen::engine::tuning::PASS_ROWS;
use strassen::engine::{DefaultFloatMode, Engine, zeros};

use super::KeptFactors;
use crate::Method;
use crate::driver::Estimated;
use crate::scale::lesser_spread;

impl<T: Field> KeptFactors<T> {
    /// The entries at `places`, which lie inside the matrix, by one solve for each distinct column.
    pub(crate) fn entries(&self, places: &[(usize, usize)]) -> Estimated<Array1<T>> {
        let order = self.order();
        let solve = precompiled!(
            OnRequest: columns_of_floats else columns_exact
                as fn(&KeptFactors<T>, ArrayView2<T>) -> Estimated<Array2<T>>
        );
        let mut by_column: Vec<usize> = (0..places.len()).collect();
        by_column.sort_by_key(|&index| places[index].1);
        let columns: Vec<&[usize]> =
            by_column.chunk_by(|&p, &q| places[p].1 == places[q].1).collect();
        let (mut entries, mut worst) = (Array1::zeros(places.len()), 0.0);
        for group in columns.chunks(4 * PASS_ROWS) {
            let mut b = zeros(order, group.len())?;
            group.iter().enumerate().for_each(|(k, column)| b[[places[column[0]].1, k]] = T::one());
            let (x, error) = solve(self, b.view())?;
            worst = error.max(worst);
            for (k, column) in group.iter().enumerate() {
                column.iter().for_each(|&index| entries[index] = x[[places[index].0, k]]);
            }
        }
        in_range(entries, worst)
    }

    pub(crate) fn diagonal(&self) -> Estimated<Array1<T>> {
        precompiled!(
            OnRequest: diagonal_of_floats else diagonal_exact as fn(&KeptFactors<T>) -> Estimated<Array1<T>>
        )(self)
    }

    /// The diagonal of Â⁻¹.
    fn scaled_diagonal(&self, strassen: Strassen) -> Result<Vec<T>> {
        Engine::run(strassen, self.order(), |engine| self.factored.factors.inverse_diagonal(engine))
    }
}

fn in_range<T: Field>(entries: Array1<T>, error: f64) -> Estimated<Array1<T>> {
    if entries.iter().all(|x| x.finite()) { Ok((entries, error)) } else { Err(Error::Overflow) }
}

/// Solves without the check for overflow, since entries that were not asked for may be out of range.
fn columns_of_floats<T: Float>(f: &KeptFactors<T>, b: ArrayView2<T>) -> Estimated<Array2<T>> {
    f.solve_columns(Orientation::Plain, b)
        .map(|(columns, report)| (columns.x, report.relative_error))
}

fn columns_exact<T: Field>(f: &KeptFactors<T>, b: ArrayView2<T>) -> Estimated<Array2<T>> {
    f.solve(Orientation::Plain, b)
}

fn diagonal_of_floats<T: Float>(f: &KeptFactors<T>) -> Estimated<Array1<T>> {
    let (_mode, scaling) = (DefaultFloatMode::enter(), &f.factored.problem.scaling);
    // Reciprocals and sums of squares have small errors entry by entry, which no scaling magnifies.
    let is_entrywise =
        matches!(f.factored.route.method, Method::Cholesky | Method::Triangular | Method::Diagonal);
    let spread = if is_entrywise { 0 } else { lesser_spread(scaling) };
    let bound = f.factored.evidence.magnified(f64::from(spread).exp2());
    if f.factored.evidence.needs_measurement(bound) && f.matrix.is_some() {
        return f.inv().map(|(x, error)| (x.diag().to_owned(), error));
    }
    // A⁻¹ = C·Â⁻¹·R
    let powers = scaling.rows.iter().zip(&scaling.cols).map(|(r, c)| r + c);
    let diagonal = f.scaled_diagonal(Strassen::Off)?.into_iter().zip(powers);
    in_range(diagonal.map(|(x, power)| times_power_of_two(x, power)).collect(), bound)
}

fn diagonal_exact<T: Field>(f: &KeptFactors<T>) -> Estimated<Array1<T>> {
    in_range(f.scaled_diagonal(f.options.strassen)?.into(), 0.0)
}
