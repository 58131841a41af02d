//! The triangular factor R of a tall matrix, from one pass over blocks of its rows that fit in cache.
//!
//! Each block is transposed, so that a column of the matrix fills whole vectors however few columns there are.

use std::ops::Range;

use matcore::internal::{larger, larger_part};
use matcore::{Float, Result, Side};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use strassen::engine::{
    Blocks, Engine, Padded, Sign, Triangular, Update, filled, gemv, has_contiguous_rows, rows,
    rows_mut, steps, zeros,
};

use super::householder::Reflectors;
use super::tuning::{GEMV_GRAM_COLUMNS, GEMV_ROWS, gram_block, reflector_block};
use super::{cholesky, conjugate, norm2};

/// The job of [`for_blocks`]. It gets a range of rows, and their transpose with contiguous rows.
type BlockJob<'a, T> = &'a mut dyn FnMut(Range<usize>, ArrayView2<T>);

/// The most rows that [`for_blocks`] hands out at once.
pub(super) fn block_rows((m, n): (usize, usize)) -> usize {
    gram_block(n).min(m)
}

/// Runs `job` on each block of the rows of `a`, which is not empty.
pub(super) fn for_blocks<T: Float>(
    engine: &Engine<T>,
    a: ArrayView2<T>,
    job: BlockJob<T>,
) -> Result {
    let ((m, n), height) = (a.dim(), block_rows(a.dim()));
    let is_transposed = has_contiguous_rows(&a.t());
    let mut buffer = Padded::zeros(if is_transposed { 0 } else { n }, height)?;
    for range in steps(m, height) {
        let block = a.t();
        let block = block.block(0..n, range.clone());
        if is_transposed {
            job(range, block);
        } else {
            let mut copy = buffer.view_mut().cut_cols(range.len()).0;
            engine.copy_block(copy.view_mut(), block);
            job(range, copy.view());
        }
    }
    Ok(())
}

/// The largest real or imaginary part in each row.
pub fn row_peaks<T: Float>(engine: &Engine<T>, a: ArrayView2<T>) -> Result<Vec<f64>> {
    let mut peaks = filled(a.nrows(), 0.0)?;
    for_blocks(engine, a, &mut |range, block| {
        for column in rows(&block) {
            let pairs = peaks[range.clone()].iter_mut().zip(column);
            pairs.for_each(|(peak, &x)| *peak = larger(*peak, larger_part(x).into()));
        }
    })?;
    Ok(peaks)
}

/// The 2-norm of each column.
pub fn column_norms<T: Float>(engine: &Engine<T>, a: ArrayView2<T>) -> Result<Vec<f64>> {
    Ok(rows(&engine.to_owned(a.t())?).map(|column| norm2(column).modulus()).collect())
}

/// I.
pub fn identity<T: Float>(n: usize) -> Result<Array2<T>> {
    let mut identity = zeros(n, n)?;
    (0..n).for_each(|i| identity[[i, i]] = T::one());
    Ok(identity)
}

/// A conjugated copy with contiguous rows.
pub fn conjugated<T: Float>(engine: &Engine<T>, a: ArrayView2<T>) -> Result<Array2<T>> {
    let mut copy = engine.to_owned(a)?;
    conjugate(engine, copy.view_mut());
    Ok(copy)
}

/// A·B.
pub fn product<T: Float>(
    engine: &Engine<T>,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) -> Result<Array2<T>> {
    let mut c = zeros(a.nrows(), b.ncols())?;
    engine.product(c.view_mut(), Update::SetZeroed, a, b);
    Ok(c)
}

/// C ← C + A·B, by gemv if C has few rows. C and A have contiguous rows, and B contiguous rows or columns.
pub fn add_product<T: Float>(
    engine: &Engine<T>,
    c: ArrayViewMut2<T>,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
) {
    if c.nrows() <= GEMV_ROWS { gemv(c, b.t(), a) } else { engine.product(c, Update::Add, a, b) }
}

/// The upper triangle of the Gram matrix Aᴴ·A (herk).
pub fn gram<T: Float>(engine: &Engine<T>, a: ArrayView2<T>) -> Result<Array2<T>> {
    let n = a.ncols();
    let mut g = zeros(n, n)?;
    let mut buffer = zeros(if T::IS_COMPLEX { n } else { 0 }, block_rows(a.dim()))?;
    for_blocks(engine, a, &mut |range, block| {
        let mut adjoint = block.view();
        if T::IS_COMPLEX {
            let mut copy = buffer.view_mut().cut_cols(range.len()).0;
            copy.zip_mut_with(&block, |to, x| *to = x.conjugate());
            adjoint = buffer.view().cut_cols(range.len()).0;
        }
        if n > GEMV_GRAM_COLUMNS {
            return engine.gemmt_upper(g.view_mut(), Update::Add, adjoint, block.t());
        }
        for strip in steps(n, 4) {
            let (above, left) = (0..strip.end, adjoint.cut_rows(strip.end).0);
            gemv(
                g.view_mut().block(above, strip.clone()),
                block.block(strip, 0..range.len()),
                left,
            );
        }
    })?;
    Ok(g)
}

/// Cholesky's factor R of a `gram` matrix, unless that is not positive definite.
pub fn cholesky<T: Float>(engine: &Engine<T>, mut gram: Array2<T>) -> Option<Array2<T>> {
    cholesky::factor(engine, gram.view_mut()).ok()?;
    rows_mut(&mut gram).enumerate().for_each(|(i, row)| row[..i].fill(T::zero()));
    Some(gram)
}

/// Replaces a matrix by Qᴴ times it, where Q is that of its first `count` columns (geqrf). The columns are the rows of `columns`.
pub fn triangularize<T: Float>(
    engine: &Engine<T>,
    mut columns: ArrayViewMut2<T>,
    count: usize,
) -> Result {
    Reflectors::identity().advance(engine, columns.view_mut().reversed_axes(), 0..count)?;
    let factored = rows_mut(&mut columns).take(count).enumerate();
    factored.for_each(|(j, column)| column[j + 1..].fill(T::zero()));
    Ok(())
}

/// R by Householder reflectors, which are not kept (latsqr). Each block of rows is factored below the R of those before it.
pub fn householder<T: Float>(engine: &Engine<T>, a: ArrayView2<T>) -> Result<Array2<T>> {
    let ((m, n), height) = (a.dim(), reflector_block(a.ncols()));
    let mut columns = Padded::zeros(n, m.min(n + height))?;
    for range in steps(m, height) {
        let above = n.min(range.start);
        let mut stacked = columns.view_mut().cut_cols(above + range.len()).0;
        engine.copy(stacked.view_mut().cut_cols(above).1, a.block(range, 0..n).t());
        triangularize(engine, stacked, n)?;
    }
    engine.to_owned(columns.view().cut_cols(n).0.t())
}

/// Qᵀ, R and S for A = Q·R and S·R = I, from an `r` for which A·R⁻¹ is well conditioned. That product is orthonormalized by
/// Cholesky's factor of its own Gram matrix, as in CholeskyQR2.
pub fn orthonormalize<T: Float>(
    engine: &Engine<T>,
    a: ArrayView2<T>,
    r: ArrayView2<T>,
) -> Result<[Array2<T>; 3]> {
    let (mut q, mut r) = (engine.to_owned(a.t())?, engine.to_owned(r)?);
    engine.solve(Side::Left, Triangular::lower(r.t()), q.view_mut());
    if let Some(second) = cholesky(engine, gram(engine, q.t())?) {
        engine.solve(Side::Left, Triangular::lower(second.t()), q.view_mut());
        engine.multiply(Side::Left, Sign::Plus, Triangular::upper(second.view()), r.view_mut());
    }
    let mut s = identity(a.ncols())?;
    engine.solve(Side::Right, Triangular::upper(r.view()), s.view_mut());
    Ok([q, r, s])
}

/// Replaces Qᵀ by the pseudo-inverse X = S·Qᴴ. Unlike solves with R, the product keeps X·A − I small.
pub fn pseudo_inverse<T: Float>(
    engine: &Engine<T>,
    mut q: Array2<T>,
    s: ArrayView2<T>,
) -> Array2<T> {
    conjugate(engine, q.view_mut());
    engine.multiply(Side::Left, Sign::Plus, Triangular::upper(s), q.view_mut());
    q
}
