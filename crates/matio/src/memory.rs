//! The size limit, and allocations that can fail.

use crate::available::available;
use crate::{Error, ErrorKind, Result};

/// The most bytes that an array may take.
#[derive(Clone, Copy)]
pub(crate) struct Limit(pub(crate) u64);

impl Limit {
    pub(crate) fn new(stated: Option<u64>) -> Self {
        Self(stated.unwrap_or_else(available).min(isize::MAX as u64))
    }

    /// The length of an array of `T` with this shape, if it is within the limit.
    pub(crate) fn admit<T>(self, shape: &[usize]) -> Result<usize> {
        let size = size_of::<T>() as u64;
        let bytes = shape.iter().fold(size, |bytes, &n| bytes.saturating_mul(n as u64));
        if bytes > self.0 {
            return Err(ErrorKind::TooLarge { bytes, limit: self.0 }.into());
        }
        Ok((bytes / size) as usize)
    }
}

fn out_of_memory<T>(len: usize) -> Error {
    ErrorKind::OutOfMemory((len as u64).saturating_mul(size_of::<T>() as u64)).into()
}

/// Zeros whose pages are not touched yet, so that a file that ends early costs little.
pub(crate) fn zeros<T: bytemuck::Zeroable>(len: usize) -> Result<Vec<T>> {
    bytemuck::allocation::try_zeroed_vec(len).map_err(|()| out_of_memory::<T>(len))
}

/// Makes room for `more` items, with less slack if doubling is refused.
#[inline]
pub(crate) fn reserve<T>(items: &mut Vec<T>, more: usize) -> Result<()> {
    items
        .try_reserve(more)
        .or_else(|_| items.try_reserve_exact(more.max(items.len() / 16)))
        .map_err(|_| out_of_memory::<T>(items.len().saturating_add(more)))
}

#[inline]
pub(crate) fn push<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    reserve(items, 1)?;
    items.push(item);
    Ok(())
}

pub(crate) fn reserve_text(text: &mut String, more: usize) -> Result<()> {
    text.try_reserve(more).map_err(|_| out_of_memory::<u8>(text.len().saturating_add(more)))
}

pub(crate) fn append(text: &mut String, more: &str) -> Result<()> {
    reserve_text(text, more.len()).map(|()| text.push_str(more))
}
