//! Matrices whose allocation can fail.

use std::alloc::{Layout, alloc_zeroed};

use matcore::{Error, Float, Ring, for_floats};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, ShapeBuilder};

use super::tuning::{HUGE_PAGE_BYTES, PADDED_ORDER};

/// Bytes in a cache line.
pub(super) const LINE: usize = 64;

/// Asks Linux to back a large allocation of ours with huge pages. Elsewhere it does nothing.
pub(super) fn prefer_huge_pages<T>(start: *mut T, len: usize) {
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
    let layout = Layout::array::<T>(len).ok()?;
    if len == 0 {
        return Some(Vec::new());
    }
    // SAFETY: the layout is not empty.
    let start = unsafe { alloc_zeroed(layout) }.cast::<T>();
    (!start.is_null()).then(|| {
        prefer_huge_pages(start, len);
        // SAFETY: the global allocator gave room for `len` floats, and zero bytes are the float 0.
        unsafe { Vec::from_raw_parts(start, len, len) }
    })
}

fn zero_vector<T: Ring>(len: usize) -> Option<Vec<T>> {
    if let Some(zeros) = for_floats!(float_zeros as fn(usize) -> Option<Vec<T>>) {
        return zeros(len);
    }
    let mut data = Vec::new();
    data.try_reserve_exact(len).ok()?;
    prefer_huge_pages(data.as_mut_ptr(), len);
    data.resize(len, T::zero());
    Some(data)
}

/// Refuses a matrix that could not be copied, before time is spent on reading it. A broadcast view
/// can have any size.
pub fn require_room<T>(rows: usize, cols: usize) -> Result<(), Error> {
    let mut room = Vec::<T>::new();
    let fits = rows.checked_mul(cols).is_some_and(|len| room.try_reserve_exact(len).is_ok());
    std::hint::black_box(&room);
    if fits { Ok(()) } else { Err(Error::OutOfMemory { rows, cols }) }
}

/// A row-major matrix of zeros.
pub fn zeros<T: Ring>(rows: usize, cols: usize) -> Result<Array2<T>, Error> {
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
    /// A matrix of zeros.
    pub fn zeros(rows: usize, cols: usize) -> Result<Self, Error> {
        let per_line = (LINE / size_of::<T>().max(1)).max(1);
        let padded = cols >= PADDED_ORDER && rows > 1;
        let stride =
            if padded { (cols.div_ceil(per_line) | 1).saturating_mul(per_line) } else { cols };
        let len = rows.checked_mul(stride).and_then(|len| len.checked_add(per_line));
        let data = len.and_then(zero_vector::<T>).ok_or(Error::OutOfMemory { rows, cols })?;
        let start = data.as_ptr().align_offset(LINE);
        Ok(Self {
            start: if start < per_line { start } else { 0 },
            data,
            dim: (rows, cols),
            stride,
        })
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
    pub fn into_array(mut self) -> Array2<T> {
        let (rows, cols) = self.dim;
        if (self.start, self.stride) != (0, cols) {
            for i in 0..rows {
                let from = self.start + i * self.stride;
                self.data.copy_within(from..from + cols, i * cols);
            }
        }
        self.data.truncate(rows * cols);
        Array2::from_shape_vec(self.dim, self.data).expect("the buffer was cut to this shape")
    }
}
