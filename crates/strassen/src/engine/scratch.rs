//! Work space that outlives a call, in a bounded cache for each thread.
//!
//! An allocator may hand a freed block back to the system, and the next call would then fault each of its pages in again.
//! A call can re-enter on the same thread through rayon, so a buffer is out of the cache while it is in use.

use std::cell::RefCell;
use std::mem::{MaybeUninit, take};

use matcore::{Error, Result, Ring};
use ndarray::{ArrayViewMut2, ShapeBuilder};

use super::memory::{CACHE_LINE, Padded, empty_vector};
use super::tuning::{CACHED_BUFFERS, CACHED_BYTES, STACK_BYTES};

/// A cache line of work space.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub struct Line(MaybeUninit<[u8; CACHE_LINE]>);

/// So many lines, which hold nothing yet.
pub(super) fn lines(count: usize) -> Option<Vec<Line>> {
    let mut lines = empty_vector(count)?;
    // SAFETY: there is room for them, and a line need not be initialized.
    unsafe { lines.set_len(count) };
    Some(lines)
}

thread_local! {
    /// The buffer that was returned last comes first.
    static CACHE: RefCell<[Vec<Line>; CACHED_BUFFERS]> =
        const { RefCell::new([const { Vec::new() }; CACHED_BUFFERS]) };
}

/// A buffer that goes to the cache of the thread that drops it.
pub(super) struct Scratch(pub Vec<Line>);

impl Scratch {
    /// The smallest cached buffer of at least `count` lines, or a new one.
    pub(super) fn new(count: usize) -> Option<Self> {
        let cached = CACHE.try_with(|cache| {
            let mut cache = cache.borrow_mut();
            let fitting = cache.iter_mut().filter(|buffer| buffer.len() >= count);
            fitting.min_by_key(|buffer| buffer.len()).map(take)
        });
        cached.ok().flatten().or_else(|| lines(count)).map(Self)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let Some(mut room) = CACHED_BYTES.checked_sub(size_of_val(&*self.0)) else { return };
        // A thread that is ending has no cache any more, and the buffer is freed.
        let _ = CACHE.try_with(|cache| {
            let mut cache = cache.borrow_mut();
            let free = cache.iter().position(Vec::is_empty).unwrap_or(CACHED_BUFFERS - 1);
            cache[..=free].rotate_right(1);
            cache[0] = take(&mut self.0);
            for older in &mut cache[1..] {
                match room.checked_sub(size_of_val(&**older)) {
                    Some(rest) => room = rest,
                    None => *older = Vec::new(),
                }
            }
        });
    }
}

/// Runs `job` on at least `count` lines, which are on the stack if they are few. It gives `None` if there is no memory.
#[inline(always)]
pub(super) fn with_lines<R>(count: usize, job: impl FnOnce(&mut [Line]) -> R) -> Option<R> {
    let (mut stack, mut cached);
    Some(job(if count <= STACK_BYTES / CACHE_LINE {
        stack = [const { Line(MaybeUninit::uninit()) }; STACK_BYTES / CACHE_LINE];
        &mut stack
    } else {
        cached = Scratch::new(count)?;
        &mut cached.0
    }))
}

/// Runs `job` on a matrix of zeros in work space, whose rows are contiguous and laid out as those of [`Padded`].
#[inline(never)]
pub fn with_scratch<T: Ring>(
    (rows, cols): (usize, usize),
    job: &mut dyn FnMut(ArrayViewMut2<T>),
) -> Result {
    let stride = Padded::<T>::stride((rows, cols));
    let (len, bytes) =
        (rows.saturating_mul(stride), rows.saturating_mul(stride).saturating_mul(size_of::<T>()));
    // A large matrix would push the packing buffers out of the cache.
    if len == 0 || bytes > CACHED_BYTES / 3 || align_of::<T>() > CACHE_LINE {
        return Padded::zeros(rows, cols).map(|mut matrix| job(matrix.view_mut()));
    }
    let outcome = with_lines(bytes.div_ceil(CACHE_LINE), |lines| {
        let start = lines.as_mut_ptr().cast::<T>();
        // SAFETY: the lines are exclusive, aligned, and long enough, and each entry is written before the view is made.
        job(unsafe {
            (0..len).for_each(|index| start.add(index).write(T::zero()));
            ArrayViewMut2::from_shape_ptr((rows, cols).strides((stride, 1)), start)
        });
    });
    outcome.ok_or(Error::OutOfMemory { rows, cols })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cache_lends_each_buffer_once_and_stays_within_its_bound() {
        let cached = || CACHE.with_borrow(|cache| cache.iter().map(Vec::len).sum::<usize>());
        let (limit, address) = (CACHED_BYTES / CACHE_LINE, Scratch::new(9).unwrap().0.as_ptr());
        let (outer, inner) = (Scratch::new(5).unwrap(), Scratch::new(5).unwrap());
        assert!(outer.0.as_ptr() == address && inner.0.as_ptr() != address);
        drop((outer, inner));
        assert_eq!(cached(), 14);
        for count in [limit + 1, limit / 2, limit / 2 + 1, limit, 3] {
            drop([(); 6].map(|()| Scratch::new(count)));
            assert!((1..=limit).contains(&cached()));
        }
    }
}
