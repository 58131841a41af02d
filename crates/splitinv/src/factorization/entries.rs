//! Parts of the inverse.

use matcore::internal::times_power_of_two;
use matcore::{Diagonal, Error, Field, Float, Permutation, for_floats};
use ndarray::{Array1, Array2};
use strassen::engine::tuning::PASS_ROWS;
use strassen::engine::{Triangular, rows, zeros};
use triinv::engine::Plan;

use super::Factorization;
use super::factors::Factors;

impl<T: Field> Factorization<T> {
    /// Chosen entries `(row, col)` of the inverse. Costs one solve, 2n² operations, for each distinct column.
    ///
    /// ```
    /// use splitinv::ndarray::array;
    ///
    /// let f = splitinv::factorize(&array![[4.0, 2.0], [1.0, 1.0]])?;
    /// assert_eq!(f.inv_entries(&[(0, 1), (1, 1)])?, array![-1.0, 2.0]);
    /// # Ok::<(), splitinv::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::OutOfBounds`], [`Error::Overflow`], [`Error::OutOfMemory`].
    pub fn inv_entries(&self, places: &[(usize, usize)]) -> Result<Array1<T>, Error> {
        let order = self.order();
        if let Some(&(row, col)) = places.iter().find(|(row, col)| *row.max(col) >= order) {
            return Err(Error::OutOfBounds { row, col, order });
        }
        let mut by_column: Vec<usize> = (0..places.len()).collect();
        by_column.sort_by_key(|&index| places[index].1);
        let columns: Vec<&[usize]> =
            by_column.chunk_by(|&p, &q| places[p].1 == places[q].1).collect();
        let (engine, mut entries) = (self.engine(0), Array1::zeros(places.len()));
        for group in columns.chunks(4 * PASS_ROWS) {
            let mut x = zeros(order, group.len())?;
            group.iter().enumerate().for_each(|(k, column)| x[[places[column[0]].1, k]] = T::one());
            engine.enter(|| self.factors.solve(&engine, x.view_mut()))?;
            for (k, column) in group.iter().enumerate() {
                for &index in *column {
                    entries[index] = self.unscaled(x[[places[index].0, k]], places[index])?;
                }
            }
        }
        Ok(entries)
    }

    /// The diagonal of the inverse, from the inverse factors and without their product. Costs 2n³/3
    /// operations after LU, and n³/3 after Cholesky.
    ///
    /// ```
    /// use splitinv::ndarray::array;
    ///
    /// assert_eq!(splitinv::factorize(&array![[4.0, 2.0], [1.0, 1.0]])?.inv_diagonal()?, array![0.5, 2.0]);
    /// # Ok::<(), splitinv::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Overflow`], [`Error::OutOfMemory`].
    pub fn inv_diagonal(&self) -> Result<Array1<T>, Error> {
        let n = self.order();
        let Factors::Triangles(triangles) = &self.factors else {
            return self.inv_entries(&(0..n).map(|i| (i, i)).collect::<Vec<_>>());
        };
        let [Some(l), Some(u)] = [0, 1].map(|index| triangles.parts().nth(index)) else {
            let t = triangles.parts().next().map(|t| t.matrix.into_diag());
            return t
                .into_iter()
                .flatten()
                .enumerate()
                .map(|(i, d)| self.unscaled(d.reciprocal().unwrap_or(*d), (i, i)))
                .collect();
        };
        let engine = self.engine(0);
        let invert = |t: Triangular<T>| -> Result<Array2<T>, Error> {
            let mut inverse = engine.to_full(t)?;
            engine
                .enter(|| {
                    Plan::default().invert(&engine, inverse.view_mut(), t.triangle, t.diagonal)
                })
                .map(|()| inverse)
        };
        // A⁻¹ = P·S·K, so entry (p, p), for the column p at place i, is row i of S times column p of K.
        let s = invert(u)?;
        let k_transposed = match for_floats!(conjugated as fn(&Array2<T>) -> Array2<T>) {
            // Only Cholesky's U has a diagonal, and then K = Sᴴ.
            Some(conjugated) if u.diagonal == Diagonal::NonUnit => conjugated(&s),
            _ => invert(l.transposed())?,
        };
        let mut diagonal = Array1::zeros(n);
        let k_columns: Vec<&[T]> = rows(&k_transposed).collect();
        for (i, (s, &p)) in
            rows(&s).zip(Permutation::from_swaps(n, &triangles.swaps).as_slice()).enumerate()
        {
            diagonal[p] = self.unscaled(
                matcore::internal::dot(&s[i.max(p)..], &k_columns[p][i.max(p)..]),
                (p, p),
            )?;
        }
        Ok(diagonal)
    }

    /// An entry of A⁻¹ = C·Â⁻¹·R from that of Â⁻¹.
    fn unscaled(&self, x: T, (row, col): (usize, usize)) -> Result<T, Error> {
        let scale = for_floats!(times_power_of_two as fn(T, i32) -> T);
        Some(scale.map_or(x, |scale| scale(x, self.scaling.cols[row] + self.scaling.rows[col])))
            .filter(|x| x.finite())
            .ok_or(Error::Overflow)
    }
}

fn conjugated<T: Float>(a: &Array2<T>) -> Array2<T> {
    a.mapv(T::conjugate)
}
