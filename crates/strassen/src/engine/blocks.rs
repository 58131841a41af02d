//! Views of blocks, and where to cut them.

use std::ops::Range;

use ndarray::{ArrayBase, ArrayRef2, ArrayView2, ArrayViewMut2, Axis, Ix2, RawData};

/// Cutting a view in two or four.
pub trait Blocks: Sized {
    /// The first `i` rows, and the rest.
    fn cut_rows(self, i: usize) -> (Self, Self);

    /// The first `j` columns, and the rest.
    fn cut_cols(self, j: usize) -> (Self, Self);

    /// `[a11, a12, a21, a22]`, where `a11` is i×j.
    #[inline(always)]
    fn quarters(self, i: usize, j: usize) -> [Self; 4] {
        let (top, bottom) = self.cut_rows(i);
        let ((a11, a12), (a21, a22)) = (top.cut_cols(j), bottom.cut_cols(j));
        [a11, a12, a21, a22]
    }

    /// The submatrix with these rows and columns.
    #[inline(always)]
    fn block(self, rows: Range<usize>, cols: Range<usize>) -> Self {
        let strip = self.cut_rows(rows.end).0.cut_rows(rows.start).1;
        strip.cut_cols(cols.end).0.cut_cols(cols.start).1
    }
}

macro_rules! blocks {
    ($($view:ident),*) => {$(
        impl<T> Blocks for $view<'_, T> {
            #[inline(always)]
            fn cut_rows(self, i: usize) -> (Self, Self) {
                self.split_at(Axis(0), i)
            }

            #[inline(always)]
            fn cut_cols(self, j: usize) -> (Self, Self) {
                self.split_at(Axis(1), j)
            }
        }
    )*};
}

blocks!(ArrayView2, ArrayViewMut2);

/// The matrix with its rows and its columns in reverse order, which exchanges its triangles.
#[inline(always)]
pub fn reversed<S: RawData>(mut a: ArrayBase<S, Ix2>) -> ArrayBase<S, Ix2> {
    a.invert_axis(Axis(0));
    a.invert_axis(Axis(1));
    a
}

/// Where to split an order n ≥ 2: near the middle, and for floats at a multiple of the SIMD width.
#[inline(always)]
pub fn middle<T: matcore::Ring>(n: usize) -> usize {
    let unit = match n {
        _ if !T::IS_FLOAT => 1,
        48.. => 16,
        9.. => 8,
        _ => 1,
    };
    (n / 2 + unit / 2) / unit * unit
}

/// `0..n` in `parts` ranges of nearly equal length, or in n ranges if that is fewer.
pub fn even_ranges(
    n: usize,
    parts: usize,
) -> impl DoubleEndedIterator<Item = Range<usize>> + Clone {
    let parts = parts.min(n);
    let start = move |i: usize| (i as u64 * n as u64 / parts as u64) as usize;
    (0..parts).map(move |i| start(i)..start(i + 1))
}

/// `0..n` in ranges of length `step`; the last may be shorter.
#[inline(always)]
pub fn steps(n: usize, step: usize) -> impl DoubleEndedIterator<Item = Range<usize>> {
    (0..n).step_by(step).map(move |start| start..n.min(start + step))
}

/// The rows of a matrix whose rows are contiguous.
#[inline(always)]
pub fn rows<T>(a: &ArrayRef2<T>) -> impl Iterator<Item = &[T]> {
    a.outer_iter().map(|row| row.to_slice().expect("work matrices have contiguous rows"))
}

/// The rows of a matrix whose rows are contiguous, to write to.
#[inline(always)]
pub fn rows_mut<T>(a: &mut ArrayRef2<T>) -> impl Iterator<Item = &mut [T]> {
    a.outer_iter_mut().map(|row| row.into_slice().expect("work matrices have contiguous rows"))
}

/// Whether the entries of each row have unit stride.
#[inline(always)]
pub fn has_contiguous_rows<T>(a: &ArrayRef2<T>) -> bool {
    a.ncols() <= 1 || a.strides()[1] == 1
}

/// Whether the entries of a column lie closer together than those of a row.
#[inline(always)]
pub fn is_column_major<T>(a: &ArrayRef2<T>) -> bool {
    a.nrows() > 1
        && (a.ncols() <= 1 || a.strides()[0].unsigned_abs() < a.strides()[1].unsigned_abs())
}
