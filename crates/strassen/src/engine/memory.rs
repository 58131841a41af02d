//! Matrices whose allocation can fail.

use std::mem::MaybeUninit;
use std::ops::Range;

use matcore::{Error, Float, Result, Ring, for_floats};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, ShapeBuilder};

use super::threads::parallel_for;
use super::tuning::{COPY_ROWS, HEADROOM_BYTES, HUGE_PAGE_BYTES, PADDED_ORDER};
use super::{Engine, Work, even_ranges, pool_threads, steps};

/// Bytes in a cache line.
pub const CACHE_LINE: usize = 64;

/// Asks Linux to back a large allocation of ours with huge pages. Elsewhere it does nothing.
fn prefer_huge_pages<T>(start: *mut T, len: usize) {
    let bytes = len * size_of::<T>();
    let skip = start.cast::<u8>().align_offset(HUGE_PAGE_BYTES);
    let whole = bytes.saturating_sub(skip) / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES;
    if whole > 0 {
        #[cfg(all(target_os = "linux", not(miri)))]
        // SAFETY: this advice changes no contents, and a refusal is harmless.
        unsafe {
            libc::madvise(start.wrapping_byte_add(skip).cast(), whole, libc::MADV_HUGEPAGE);
        }
    }
}

/// Zeros from the allocator, which hands out large blocks untouched: the threads that first write
/// to them share the page faults.
fn float_zeros<T: Float>(len: usize) -> Option<Vec<T>> {
    let mut zeros = bytemuck::allocation::try_zeroed_vec::<T>(len).ok()?;
    prefer_huge_pages(zeros.as_mut_ptr(), len);
    Some(zeros)
}

#[inline]
fn zero_vector<T: Ring>(len: usize) -> Option<Vec<T>> {
    /// Up to this many entries are filled by hand, since calloc does not use the allocator's fastest lists.
    const FEW: usize = 128;
    if len > FEW
        && let Some(zeros) = for_floats!(float_zeros as fn(usize) -> Option<Vec<T>>)
    {
        return zeros(len).filter(leaves_headroom);
    }
    let mut data = empty_vector(len)?;
    data.resize(len, T::zero());
    Some(data)
}

#[inline]
pub(super) fn empty_vector<T>(capacity: usize) -> Option<Vec<T>> {
    let mut data = Vec::new();
    data.try_reserve_exact(capacity).ok()?;
    prefer_huge_pages(data.as_mut_ptr(), capacity);
    Some(data).filter(leaves_headroom)
}

/// Whether enough memory remains after a large block for the short vectors that follow it, whose
/// allocation aborts the process if it fails.
fn leaves_headroom<T>(block: &Vec<T>) -> bool {
    block.capacity() * size_of::<T>() < 2 * HEADROOM_BYTES || can_allocate::<u8>(HEADROOM_BYTES)
}

fn can_allocate<T>(len: usize) -> bool {
    let mut buffer = Vec::<T>::new();
    let fits = buffer.try_reserve_exact(len).is_ok();
    std::hint::black_box(&buffer);
    fits
}

/// Refuses a matrix that could not be copied, before time is spent on reading it. A broadcast view
/// can have any size.
#[inline]
pub fn require_allocatable<T>(rows: usize, cols: usize) -> Result {
    /// This many entries are quick to read, so the allocator is not consulted.
    const FEW: usize = 1 << 20;
    let fits = rows.checked_mul(cols).is_some_and(|len| len <= FEW || can_allocate::<T>(len));
    if fits { Ok(()) } else { Err(Error::OutOfMemory { rows, cols }) }
}

/// `vec![value; len]`, but it can fail.
pub fn filled<X: Clone>(len: usize, value: X) -> Result<Vec<X>> {
    let mut vector = empty_vector(len).ok_or(Error::OutOfMemory { rows: len, cols: 1 })?;
    vector.resize(len, value);
    Ok(vector)
}

/// A row-major matrix of zeros.
#[inline]
pub fn zeros<T: Ring>(rows: usize, cols: usize) -> Result<Array2<T>> {
    let data = rows.checked_mul(cols).and_then(zero_vector);
    data.and_then(|data| Array2::from_shape_vec((rows, cols), data).ok())
        .ok_or(Error::OutOfMemory { rows, cols })
}

/// A row-major work matrix. In a large one, the rows start on cache lines, an odd number of lines
/// apart, so that no order makes them compete for the same cache sets.
#[derive(Clone, Debug)]
pub struct Padded<T> {
    data: Vec<T>,
    start: usize,
    dim: (usize, usize),
    stride: usize,
}

impl<T: Ring> Padded<T> {
    /// Entries in a cache line.
    const LINE_ENTRIES: usize = match CACHE_LINE.checked_div(size_of::<T>()) {
        Some(entries @ 1..) => entries,
        _ => 1,
    };

    /// The distance between the rows of a matrix of this shape.
    pub(super) fn stride((rows, cols): (usize, usize)) -> usize {
        let (padded, line) = (cols >= PADDED_ORDER && rows > 1, Self::LINE_ENTRIES);
        if padded { (cols.div_ceil(line) | 1).saturating_mul(line) } else { cols }
    }

    /// Chooses the stride and alignment. `allocate` returns a vector with the given capacity.
    #[inline(never)]
    fn lay_out(
        (rows, cols): (usize, usize),
        allocate: fn(usize) -> Option<Vec<T>>,
    ) -> Result<Self> {
        let (stride, line) = (Self::stride((rows, cols)), Self::LINE_ENTRIES);
        let len = rows.checked_mul(stride).and_then(|len| len.checked_add(line));
        let data = len.and_then(allocate).ok_or(Error::OutOfMemory { rows, cols })?;
        let start = data.as_ptr().align_offset(CACHE_LINE);
        let start = if start < line { start } else { 0 };
        Ok(Self { start, data, dim: (rows, cols), stride })
    }

    /// A matrix of zeros.
    pub fn zeros(rows: usize, cols: usize) -> Result<Self> {
        Self::lay_out((rows, cols), zero_vector)
    }

    /// A matrix of zeros on which `fill` has run, a band of rows at a time: on all threads, and
    /// while the band is still in cache.
    pub(super) fn by_bands(
        engine: &Engine<T>,
        (rows, cols): (usize, usize),
        fill: &(dyn Fn(Range<usize>, ArrayViewMut2<T>) + Sync),
    ) -> Result<Self> {
        let mut matrix = Self::lay_out((rows, cols), empty_vector)?;
        let (start, stride) = (matrix.start, matrix.stride);
        matrix.data.resize(start, T::zero());
        if rows * stride > 0 {
            let bands =
                matrix.data.spare_capacity_mut()[..rows * stride].chunks_mut(COPY_ROWS * stride);
            let bands = steps(rows, COPY_ROWS).zip(bands);
            engine.for_each(Work::of_pass((rows, cols)), bands, |(band, buffer)| {
                buffer.fill(MaybeUninit::new(T::zero()));
                // SAFETY: every entry was just written.
                let zeros = unsafe { &mut *(std::ptr::from_mut(buffer) as *mut [T]) };
                let view =
                    ArrayViewMut2::from_shape((band.len(), cols).strides((stride, 1)), zeros);
                fill(band, view.expect("the band was cut to this shape"));
            });
            // SAFETY: the bands cover these entries, and each has been written.
            unsafe { matrix.data.set_len(start + rows * stride) };
        }
        Ok(matrix)
    }

    /// The strides to give ndarray, which wants none for an empty matrix.
    fn strides(&self) -> (usize, usize) {
        if self.dim.0 == 0 || self.dim.1 == 0 { (0, 0) } else { (self.stride, 1) }
    }

    pub fn view(&self) -> ArrayView2<'_, T> {
        ArrayView2::from_shape(self.dim.strides(self.strides()), &self.data[self.start..])
            .expect("the buffer was sized for this shape")
    }

    pub fn view_mut(&mut self) -> ArrayViewMut2<'_, T> {
        ArrayViewMut2::from_shape(self.dim.strides(self.strides()), &mut self.data[self.start..])
            .expect("the buffer was sized for this shape")
    }

    /// Closes the gaps between the rows, in place, to give ndarray's standard layout.
    #[inline(never)]
    pub fn into_array(mut self) -> Array2<T> {
        let (rows, cols) = self.dim;
        if (self.start, self.stride) != (0, cols) && cols > 0 {
            let shared = size_of_val(&*self.data) >= HUGE_PAGE_BYTES;
            self.close_gaps(if shared { pool_threads() } else { 1 });
        }
        self.data.truncate(rows * cols);
        Array2::from_shape_vec(self.dim, self.data).expect("the buffer was cut to this shape")
    }

    /// Compacts the rows, one chunk for each thread. The entries that the last rows of a chunk need
    /// from the next chunk are saved first.
    fn close_gaps(&mut self, threads: usize) {
        let ((rows, cols), start, stride) = (self.dim, self.start, self.stride);
        let (mut chunks, mut rest) = (Vec::new(), &mut self.data[..]);
        for band in even_ranges(rows, threads) {
            let first = start + band.start * (stride - cols);
            let source_end = first + (band.len() - 1) * stride + cols;
            let own = if band.end == rows { rest.len() } else { band.len() * cols };
            let (part, later) = rest.split_at_mut(own);
            let needed = &later[..source_end.saturating_sub(own)];
            // A single thread needs no saved entries, so it cannot fail here.
            let Some(mut saved) = empty_vector(needed.len()) else { return self.close_gaps(1) };
            saved.extend_from_slice(needed);
            chunks.push((band.len(), first, part, saved));
            rest = later;
        }
        let close = |(count, first, part, saved): (usize, usize, &mut [T], Vec<T>)| {
            for i in 0..count {
                let (from, to, own) = (first + i * stride, i * cols, part.len());
                let inside = own.saturating_sub(from).min(cols);
                part.copy_within(from.min(own)..from.min(own) + inside, to);
                if inside < cols {
                    part[to + inside..to + cols]
                        .copy_from_slice(&saved[from + inside - own..][..cols - inside]);
                }
            }
        };
        parallel_for(threads, chunks.into_iter(), close);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn closing_the_gaps_keeps_every_entry() {
        for (rows, cols) in [(1, 1), (3, 5), (2, 100), (7, 104), (130, 129), (300, 128)] {
            let expected = Array2::from_shape_fn((rows, cols), |(i, j)| (i * cols + j) as f32);
            for threads in [1, 2, 3, 64] {
                let mut padded = Padded::zeros(rows, cols).unwrap();
                padded.view_mut().assign(&expected);
                padded.close_gaps(threads);
                assert_eq!(Some(&padded.data[..rows * cols]), expected.as_slice());
            }
        }
    }
}
