//! Packing: a signed sum of blocks is encoded as floats and laid out for the micro-kernel.

use matcore::{Ring, Zero};

use super::encoding::Part;
use super::fused::Blocks;
use super::lanes::{Isa, Vectors};
use super::raw::{Raw, copy, prefetch_lines};
use super::workspace::Operand;
use crate::engine::tuning::PREFETCH_ROWS;
use crate::engine::{Sign, steps};

/// A matrix stored as micro-panels of NR columns, with contiguous rows. The last is zero-padded.
#[derive(Clone, Copy)]
pub(super) struct Panels<L> {
    pub first: Raw<L>,
    /// The distance from one panel to the next.
    pub step: usize,
}

impl<L> Panels<L> {
    #[inline(always)]
    pub(super) fn row(&self, panel: usize, i: usize) -> *mut L {
        self.first.at(i, 0).wrapping_add(panel * self.step)
    }
}

/// Packs the sum of the `rows`×`cols` blocks `from`.
///
/// # Safety
/// The blocks must be readable, and `to` writable for `rows` rows of every panel that `cols` reaches.
pub(super) unsafe fn pack<S: Isa, T: Ring, P: Part<T, Lane: Vectors<S>>>(
    simd: S,
    part: P,
    operand: Operand,
    to: Panels<P::Lane>,
    from: Blocks<T>,
    rows: usize,
    cols: usize,
) {
    // SAFETY: guaranteed by the caller.
    simd.run(
        #[inline(always)]
        || unsafe {
            match *from.terms() {
                [a] => pack_sum(simd, part, operand, to, from.raw, [a], rows, cols),
                [a, b] => pack_sum(simd, part, operand, to, from.raw, [a, b], rows, cols),
                [a, b, c, d] => {
                    pack_sum(simd, part, operand, to, from.raw, [a, b, c, d], rows, cols)
                }
                _ => unreachable!("two Strassen levels sum one, two or four blocks"),
            }
        },
    );
}

/// # Safety
/// As [`pack`].
#[inline(always)]
#[allow(clippy::too_many_arguments)]
unsafe fn pack_sum<S: Isa, T: Ring, P: Part<T, Lane: Vectors<S>>, const N: usize>(
    simd: S,
    part: P,
    operand: Operand,
    to: Panels<P::Lane>,
    from: Raw<T>,
    terms: [(isize, Sign); N],
    rows: usize,
    cols: usize,
) {
    /// Rows that are transposed together.
    const BAND: usize = 64;
    let width = P::Lane::NR;
    // SAFETY: every read is inside rows×cols of a block, every write inside a row of a panel.
    unsafe {
        let mut done = 0;
        if from.col_stride == 1 {
            done = cols / width;
            for i in 0..rows {
                for panel in 0..done {
                    let source = from.at(i, 0).add(panel * width);
                    for (offset, _) in terms {
                        let ahead = offset.wrapping_add(from.offset(PREFETCH_ROWS, 0));
                        prefetch_lines(source.wrapping_offset(ahead), width);
                    }
                    // All reads come before the writes, so that possible aliasing does not stop
                    // vectorization.
                    let mut lanes = [P::Lane::zero(); 64];
                    for (j, lane) in lanes[..width].iter_mut().enumerate() {
                        *lane = part.encode(operand, sum(part, source.add(j), terms));
                    }
                    to.row(panel, i).copy_from_nonoverlapping(lanes.as_ptr(), width);
                }
            }
        }
        if from.col_stride != 1 && from.row_stride == 1 {
            // Contiguous columns are summed in storage order, and then transposed.
            done = cols / width;
            let mut columns = std::mem::MaybeUninit::<[[P::Lane; BAND]; 64]>::uninit();
            let columns = Raw::row_major(columns.as_mut_ptr().cast::<P::Lane>(), BAND);
            for band in steps(rows, BAND) {
                for panel in 0..done {
                    for j in 0..width {
                        let source = from.at(band.start, panel * width + j);
                        for i in 0..band.len() {
                            *columns.at(j, 0).add(i) =
                                part.encode(operand, sum(part, source.add(i), terms));
                        }
                    }
                    let to = Raw { start: to.row(panel, band.start), ..to.first };
                    copy(simd, to, columns.transposed(), band.len(), width);
                }
            }
        }
        // Pack the partial last panel, or all panels if nothing is contiguous. Bands of rows keep
        // both the lines that are read and those that are written in L1.
        for band in steps(rows, 32) {
            for panel in done..cols.div_ceil(width) {
                let filled = width.min(cols - panel * width);
                for i in band.clone() {
                    let row = to.row(panel, i);
                    row.write_bytes(0, width);
                    for j in 0..filled {
                        let source = from.at(i, panel * width + j);
                        *row.add(j) = part.encode(operand, sum(part, source, terms));
                    }
                }
            }
        }
    }
}

/// The signed sum of one entry of each block. The first is positive.
///
/// # Safety
/// Each entry must be readable.
#[inline(always)]
unsafe fn sum<T: Ring, P: Part<T>, const N: usize>(
    part: P,
    entry: *const T,
    terms: [(isize, Sign); N],
) -> T {
    // SAFETY: guaranteed by the caller.
    unsafe {
        let mut total = *entry.wrapping_offset(terms[0].0);
        for &(offset, sign) in &terms[1..] {
            total = part.add(total, sign, *entry.wrapping_offset(offset));
        }
        total
    }
}
