//! Restarted GMRES, preconditioned on the right so that it minimizes the true residual.

use factor::ndarray::Array1;
use factor::{Error, Float};
use matcore::Real;

pub(crate) const RESTART: usize = 50;
pub(crate) const LIMIT: usize = 1000;
pub(crate) const TOLERANCE: f64 = 1e-8;

type Vector<T> = Array1<T>;

pub(crate) fn real<T: Float>(x: f64) -> T {
    T::from_parts(T::Real::from_f64(x), T::Real::from_f64(0.0))
}

fn norm<T: Float>(v: &Vector<T>) -> f64 {
    v.iter().map(|x| x.modulus().powi(2)).sum::<f64>().sqrt()
}

fn add_multiple<T: Float>(v: &mut Vector<T>, multiple: T, w: &Vector<T>) {
    v.zip_mut_with(w, |v, &w| *v = *v + multiple * w);
}

/// The iterations after which ‖b − A·x‖ ≤ [`TOLERANCE`]·‖b‖, or `None` if [`LIMIT`] do not suffice.
/// The residual is computed anew from x after each cycle.
pub(crate) fn iterations<T: Float>(
    a: impl Fn(&Vector<T>) -> Vector<T>,
    m: impl Fn(&Vector<T>) -> Result<Vector<T>, Error>,
    b: &Vector<T>,
) -> Result<Option<usize>, Error> {
    let (mut x, mut done, goal) = (Vector::zeros(b.len()), 0, TOLERANCE * norm(b));
    loop {
        let residual = b - a(&x);
        if norm(&residual) <= goal {
            return Ok(Some(done));
        }
        if done == LIMIT {
            return Ok(None);
        }
        let (steps, correction) =
            cycle(|v| Ok(a(&m(v)?)), &residual, goal, RESTART.min(LIMIT - done))?;
        x = x + m(&correction)?;
        done += steps;
    }
}

/// Up to `most` steps towards `operator(y) = residual`: their number, and y.
fn cycle<T: Float>(
    operator: impl Fn(&Vector<T>) -> Result<Vector<T>, Error>,
    residual: &Vector<T>,
    goal: f64,
    most: usize,
) -> Result<(usize, Vector<T>), Error> {
    let (mut next, mut length) = (residual.clone(), norm(residual));
    let (mut basis, mut rotations) = (Vec::new(), Vec::<(T, T)>::new());
    // The least-squares problem after the rotations: the columns of its triangle, and its right side.
    let (mut triangle, mut right) = (Vec::<Vec<T>>::new(), vec![real::<T>(length)]);
    for j in 0..most {
        basis.push(next.mapv(|x| x * real(1.0 / length)));
        next = operator(&basis[j])?;
        let mut column = Vec::new();
        for v in &basis {
            let h = v.iter().zip(&next).fold(T::zero(), |sum, (v, &w)| sum + v.conjugate() * w);
            add_multiple(&mut next, -h, v);
            column.push(h);
        }
        length = norm(&next);
        for (i, &(c, s)) in rotations.iter().enumerate() {
            let (x, y) = (column[i], column[i + 1]);
            (column[i], column[i + 1]) = (c.conjugate() * x + s * y, c * y - s * x);
        }
        let radius = column[j].modulus().hypot(length);
        if !radius.is_normal() {
            break;
        }
        let (c, s) = (column[j] * real(1.0 / radius), real::<T>(length / radius));
        column[j] = real(radius);
        right.push(-s * right[j]);
        right[j] = c.conjugate() * right[j];
        rotations.push((c, s));
        triangle.push(column);
        if right[j + 1].modulus() <= goal {
            break;
        }
    }
    let mut y = Vector::zeros(residual.len());
    for (j, column) in triangle.iter().enumerate().rev() {
        let weight = right[j] * real(1.0 / column[j].modulus());
        (0..j).for_each(|i| right[i] = right[i] - weight * column[i]);
        add_multiple(&mut y, weight, &basis[j]);
    }
    Ok((basis.len(), y))
}
