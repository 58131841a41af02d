//! BRSI and RSI as the paper prints them, with the upper split.
//!
//! Each pass splits the active part of A·P as M + N, with M block upper triangular, and goes on
//! with I + M⁻¹·N, whose last block column is that of the identity. After γ passes A·P = U·L, where
//! U is the product of the M, and A⁻¹ = P·L⁻¹·V, where V is the product of their inverses.

use std::ops::Range;

use factor::Pivoting;
use factor::engine::crout::{Crout, ZeroPivot};
use matcore::{Diagonal, Error, Field, Permutation, Result, Ring, Side, Triangle};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use strassen::engine::{Blocks, Engine, Sign, Triangular, Update, even_ranges, reversed, zeros};

use super::{Algorithm, Keep, SplitFactors, permute_rows};
use crate::{Method, Options};

pub(super) fn invert<T: Field>(
    engine: &Engine<T>,
    algorithm: &Algorithm,
    keep: Keep,
    mut a: ArrayViewMut2<T>,
) -> Result<Option<SplitFactors<T>>> {
    let n = a.nrows();
    let blocks: Vec<_> = even_ranges(n, algorithm.crout(n).gamma).collect();
    let mut columns: Vec<usize> = (0..n).collect();
    let (mut u, mut v) = (zeros(n, n)?, zeros(n, n)?);
    for count in (1..=blocks.len()).rev() {
        let (active, first_pass) = (&blocks[..count], count == blocks.len());
        let size = active[count - 1].end;
        if algorithm.pivoting == Pivoting::Columns {
            choose_columns(engine, a.view_mut(), &mut columns, active[count - 1].clone())?;
        }
        let mut a = a.view_mut().block(0..size, 0..size);
        let split = Split::new(engine, algorithm, a.view(), active)?;
        let b_inverse = Triangular::unit_upper(split.b_inverse.view());

        // A ← I + M⁻¹·N = I + B⁻¹·(D⁻¹·N)
        if split.is_lower {
            engine.upper_times_lower(
                a.view_mut(),
                b_inverse,
                Triangular::lower(split.scaled_n.view()),
            );
        } else {
            engine.copy(a.view_mut(), split.scaled_n.view());
            engine.multiply(Side::Left, Sign::Plus, b_inverse, a.view_mut());
        }
        a.diag_mut().mapv_inplace(|x| x + T::one());
        // Strassen's rounding need not leave the zeros that the algebra does.
        let mut last = a.cut_cols(active[count - 1].start).1;
        last.indexed_iter_mut().for_each(|((i, j), x)| {
            *x = if i == active[count - 1].start + j { T::one() } else { T::zero() }
        });

        // V ← M⁻¹·V = B⁻¹·(D⁻¹·V)
        for (i, d_inverse) in active.iter().zip(&split.d_inverses) {
            let mut row = v.view_mut().block(i.clone(), i.start..n);
            if first_pass {
                row.cut_cols(i.len()).0.assign(d_inverse);
            } else {
                let old = engine.to_owned(row.view())?;
                engine.product(row.view_mut(), Update::Set, d_inverse.view(), old.view());
            }
        }
        let (square, beyond) = v.view_mut().cut_rows(size).0.cut_cols(size);
        engine.multiply(Side::Left, Sign::Plus, b_inverse, beyond);
        triangle_times_block_upper(engine, b_inverse, square, active)?;

        // U ← U·M
        if keep == Keep::Factors {
            let old = engine.to_owned(u.view().block(0..size, 0..size))?;
            let mut u = u.view_mut().block(0..size, 0..size);
            if first_pass {
                u.assign(&split.m);
                continue;
            }
            for i in active {
                let (old, m) = (
                    old.view().block(i.clone(), i.start..size),
                    split.m.view().block(i.start..size, i.start..size),
                );
                engine.product(u.view_mut().block(i.clone(), i.start..size), Update::Set, old, m);
            }
        }
    }
    let permutation = Permutation::from_columns(columns);
    let l = Triangular::new(a.view(), Triangle::Lower, Diagonal::Unit);
    let (right, mut l_inverse) = (engine.to_full(l)?, engine.to_full(l)?);
    // A⁻¹ = P·L⁻¹·V
    algorithm.plan.invert(engine, l_inverse.view_mut(), Triangle::Lower, Diagonal::Unit)?;
    engine.multiply(
        Side::Left,
        Sign::Plus,
        Triangular::new(l_inverse.view(), Triangle::Lower, Diagonal::Unit),
        v.view_mut(),
    );
    permute_rows(a, v.view(), &permutation);
    Ok((keep == Keep::Factors).then_some(SplitFactors { left: u, right, permutation }))
}

/// Exchanges columns so that the `last` active diagonal block is invertible: elimination on a copy
/// of its block row, from the right, finds them.
fn choose_columns<T: Field>(
    engine: &Engine<T>,
    mut a: ArrayViewMut2<T>,
    columns: &mut [usize],
    last: Range<usize>,
) -> Result {
    let mut row = engine.to_owned(reversed(a.view().block(last.clone(), 0..last.end)))?;
    let (mut swaps, end) = (vec![0; last.len()], last.end - 1);
    let eliminated = Crout::default().factor(engine, row.view_mut(), &mut swaps);
    eliminated.map_err(|ZeroPivot(step)| Error::Singular { index: a.nrows() - 1 - end + step })?;
    for (step, distance) in swaps.into_iter().enumerate() {
        let (p, q) = (end - step, end - step - distance);
        columns.swap(p, q);
        (0..a.nrows()).for_each(|i| a.swap([i, p], [i, q]));
    }
    Ok(())
}

/// A = M + N, with M = D·B for a block diagonal D and a unit triangular B.
struct Split<T> {
    m: Array2<T>,
    d_inverses: Vec<Array2<T>>,
    b_inverse: Array2<T>,
    /// D⁻¹·N.
    scaled_n: Array2<T>,
    /// Whether N is lower triangular.
    is_lower: bool,
}

impl<T: Field> Split<T> {
    fn new(
        engine: &Engine<T>,
        algorithm: &Algorithm,
        a: ArrayView2<T>,
        blocks: &[Range<usize>],
    ) -> Result<Self> {
        let size = a.nrows();
        let (mut m, mut b, mut scaled_n) =
            (zeros(size, size)?, zeros(size, size)?, zeros(size, size)?);
        let (mut d_inverses, mut is_lower) = (Vec::new(), true);
        for i in blocks {
            let part = |cols| a.block(i.clone(), cols);
            let (before, after) = (0..i.start, i.end..size);
            m.view_mut().block(i.clone(), i.start..size).assign(&part(i.start..size));
            let d_inverse = match invert_block(engine, algorithm, part(i.clone())) {
                Ok(inverse) => inverse,
                // Only the last block must be invertible. Another goes to N, and leaves I in M.
                Err(Error::Singular { .. } | Error::UnsafePivot { .. }) if i.end < size => {
                    let mut identity = zeros(i.len(), i.len())?;
                    identity.diag_mut().fill(T::one());
                    m.view_mut().block(i.clone(), i.clone()).assign(&identity);
                    let mut rest = scaled_n.view_mut().block(i.clone(), i.clone());
                    rest.assign(&part(i.clone()));
                    rest.zip_mut_with(&identity, |x, &one| *x = *x - one);
                    is_lower = false;
                    identity
                }
                Err(Error::Singular { index }) => {
                    return Err(ZeroPivot(i.start + index).error(algorithm.pivoting));
                }
                Err(error) => return Err(error),
            };
            engine.product(
                b.view_mut().block(i.clone(), after.clone()),
                Update::SetZeroed,
                d_inverse.view(),
                part(after),
            );
            engine.product(
                scaled_n.view_mut().block(i.clone(), before.clone()),
                Update::SetZeroed,
                d_inverse.view(),
                part(before),
            );
            d_inverses.push(d_inverse);
        }
        algorithm.plan.invert(engine, b.view_mut(), Triangle::Upper, Diagonal::Unit)?;
        Ok(Self { m, d_inverses, b_inverse: b, scaled_n, is_lower })
    }
}

/// The inverse of a diagonal block: by BRSI again, down to the base size.
fn invert_block<T: Field>(
    engine: &Engine<T>,
    algorithm: &Algorithm,
    block: ArrayView2<T>,
) -> Result<Array2<T>> {
    let mut inverse = engine.to_owned(block)?;
    if block.nrows() > algorithm.plan.base() {
        invert(engine, algorithm, Keep::Inverse, inverse.view_mut())?;
    } else {
        let stable = Options::new().method(Method::Brsi).pivoting(algorithm.pivoting);
        Algorithm::new(&stable, Method::Brsi)?.invert_in_field(engine, inverse.view_mut())?;
    }
    Ok(inverse)
}

/// V ← T·V for an upper triangular T and a block upper triangular V, with the zeros skipped.
fn triangle_times_block_upper<T: Ring>(
    engine: &Engine<T>,
    t: Triangular<T>,
    mut v: ArrayViewMut2<T>,
    blocks: &[Range<usize>],
) -> Result {
    if blocks.len() == v.nrows() {
        let mut product = zeros(v.nrows(), v.ncols())?;
        engine.triangle_times_triangle(product.view_mut(), t, Triangular::upper(v.view()));
        engine.copy(v, product.view());
    } else {
        for j in blocks {
            engine.multiply(
                Side::Left,
                Sign::Plus,
                t.cut(j.end).0,
                v.view_mut().block(0..j.end, j.clone()),
            );
        }
    }
    Ok(())
}
