//! The micro-kernel: one tile of C, accumulated in registers.

use matcore::{One, Ring};

use super::encoding::Part;
use super::fused::Blocks;
use super::lanes::{Isa, Vectors};
use super::pack::Panels;
use super::raw::{Raw, prefetch};
use crate::engine::memory::LINE;

/// Rows of a full tile.
pub(super) const TILE_ROWS: usize = 6;

/// The most vectors across a tile, in any instruction set.
pub(super) const MAX_VECTORS: usize = 4;

/// `R` rows of vectors. The compiler drops those that an instruction set does not use.
pub(super) type Tile<V, const R: usize> = [[V; MAX_VECTORS]; R];

/// Σₚ a[r, p]·b[p, ..] for `R` rows and `vectors` vectors, where the rows of `b` are one tile apart.
/// Meanwhile it prefetches `depth` entries from `ahead`.
///
/// # Safety
/// `a` must be readable for `R`×`depth`, and `b` for `depth` rows of `vectors` vectors.
#[inline(always)]
pub(super) unsafe fn accumulate<S: Isa, L: Vectors<S>, const R: usize>(
    simd: S,
    vectors: usize,
    depth: usize,
    a: Raw<L>,
    b: *const L,
    ahead: Option<*const L>,
) -> Tile<L::Vector, R> {
    const UNROLL: usize = 4;
    let mut tile = [[L::zeros(simd); MAX_VECTORS]; R];
    // SAFETY: p stays below `depth`.
    unsafe {
        for group in 0..depth / UNROLL {
            if let Some(ahead) = ahead {
                prefetch(ahead.wrapping_add(group * UNROLL));
            }
            for p in 0..UNROLL {
                rank_one(simd, &mut tile, vectors, a, b, group * UNROLL + p);
            }
        }
        for p in depth / UNROLL * UNROLL..depth {
            rank_one(simd, &mut tile, vectors, a, b, p);
        }
    }
    tile
}

/// Term `p` of [`accumulate`].
///
/// # Safety
/// As there, with p below the depth.
#[inline(always)]
#[allow(clippy::needless_range_loop)]
unsafe fn rank_one<S: Isa, L: Vectors<S>, const R: usize>(
    simd: S,
    tile: &mut Tile<L::Vector, R>,
    vectors: usize,
    a: Raw<L>,
    b: *const L,
    p: usize,
) {
    // SAFETY: the caller's promise.
    unsafe {
        for part in 0..L::PARTS {
            let mut row = [L::zeros(simd); MAX_VECTORS];
            for v in 0..vectors {
                row[v] = L::turned(simd, L::load(b.add(p * L::TILE_COLS + v * L::WIDTH)), part);
            }
            for r in 0..R {
                let a = L::splat(simd, *a.at(r, p), part);
                for v in 0..vectors {
                    tile[r][v] = L::mul_add(simd, a, row[v], tile[r][v]);
                }
            }
        }
    }
}

/// A block of A with contiguous rows, a packed block of B, and the blocks of C that gain their product.
pub(super) struct Block<T, P: Part<T>> {
    pub part: P,
    pub a: Raw<P::Lane>,
    pub b: Panels<P::Lane>,
    pub c: Blocks<T>,
    pub rows: usize,
    pub depth: usize,
    pub cols: usize,
    /// If only the upper triangle of C matters: the column where the diagonal meets the first row.
    pub diagonal: Option<isize>,
}

/// Adds the product to C, strip by strip.
///
/// # Safety
/// The operands must be valid for the block's dimensions, and its part of C exclusive.
pub(super) unsafe fn multiply_block<S: Isa, T: Ring, P: Part<T, Lane: Vectors<S>>>(
    simd: S,
    block: &Block<T, P>,
) {
    let mut i = 0;
    while i < block.rows {
        // SAFETY: each strip ends within the block.
        i += unsafe {
            match block.rows - i {
                // Two strips of 4 run faster than one of 6 and one of 2.
                6 | 7 | 9.. => strip::<S, T, P, 6>(simd, block, i),
                4.. => strip::<S, T, P, 4>(simd, block, i),
                2.. => strip::<S, T, P, 2>(simd, block, i),
                _ => strip::<S, T, P, 1>(simd, block, i),
            }
        };
    }
}

/// Computes rows `i..i + R` of the block and returns `R`.
///
/// # Safety
/// As [`multiply_block`], and the rows must lie in the block.
#[inline(always)]
unsafe fn strip<S: Isa, T: Ring, P: Part<T, Lane: Vectors<S>>, const R: usize>(
    simd: S,
    block: &Block<T, P>,
    i: usize,
) -> usize {
    // SAFETY: the caller's promise; each tile writes only the columns that the block has.
    simd.run(
        #[inline(always)]
        || unsafe {
            let (width, tile_cols) = (P::Lane::WIDTH, P::Lane::TILE_COLS);
            let a = Raw { col_stride: 1, ..block.a.from(i, 0) };
            let first = block
                .diagonal
                .map_or(0, |column| (column + i as isize).max(0) as usize / tile_cols);
            for panel in first..block.cols.div_ceil(tile_cols) {
                let (j, b) = (panel * tile_cols, block.b.row(panel, 0));
                let (c, cols) = (block.c.raw.from(i, j), tile_cols.min(block.cols - j));
                for &(offset, _) in block.c.members() {
                    for r in 0..R {
                        let row = c.at(r, 0).wrapping_offset(offset);
                        for line in 0..(tile_cols * size_of::<T>()).div_ceil(LINE) {
                            prefetch(row.wrapping_byte_add(line * LINE));
                        }
                        prefetch(row.wrapping_add(tile_cols - 1));
                    }
                }
                // Each tile asks for one row of the next strip.
                let ahead = Some(a.at(R + (panel - first).min(R - 1), 0).cast_const());
                if cols > tile_cols - width {
                    let tile =
                        accumulate::<S, _, R>(simd, S::TILE_VECTORS, block.depth, a, b, ahead);
                    write_back(simd, block, &tile, S::TILE_VECTORS, c, cols);
                } else {
                    for j in (0..cols).step_by(width) {
                        let tile = accumulate::<S, _, R>(simd, 1, block.depth, a, b.add(j), ahead);
                        write_back(simd, block, &tile, 1, c.from(0, j), width.min(cols - j));
                    }
                }
            }
        },
    );
    R
}

/// Adds the first `cols` columns of a tile, `vectors` wide, to each block of C at `c`.
///
/// # Safety
/// Those `R`×`cols` entries must be exclusive.
#[inline(always)]
#[allow(clippy::needless_range_loop)]
unsafe fn write_back<S: Isa, T: Ring, P: Part<T, Lane: Vectors<S>>, const R: usize>(
    simd: S,
    block: &Block<T, P>,
    tile: &Tile<<P::Lane as Vectors<S>>::Vector, R>,
    vectors: usize,
    c: Raw<T>,
    cols: usize,
) {
    let width = P::Lane::WIDTH;
    let full = c.col_stride == 1 && cols == vectors * width;
    // SAFETY: the caller's promise. With `P::WHOLE` the lanes are the scalars of C.
    unsafe {
        if P::WHOLE && full {
            for &(offset, sign) in block.c.members() {
                let flip = P::Lane::splat(simd, sign.apply(P::Lane::one()), 0);
                for r in 0..R {
                    for v in 0..vectors {
                        let to =
                            c.at(r, 0).wrapping_offset(offset).cast::<P::Lane>().add(v * width);
                        P::Lane::store(
                            to,
                            P::Lane::mul_add(simd, flip, tile[r][v], P::Lane::load(to)),
                        );
                    }
                }
            }
            return;
        }
        // A copy in memory, so that the tile itself is never indexed by a variable.
        let mut spilled =
            std::mem::MaybeUninit::<Tile<<P::Lane as Vectors<S>>::Vector, R>>::uninit();
        let lanes = Raw::row_major(spilled.as_mut_ptr().cast::<P::Lane>(), MAX_VECTORS * width);
        for r in 0..R {
            for v in 0..vectors {
                P::Lane::store(lanes.at(r, v * width), tile[r][v]);
            }
        }
        let part = block.part;
        for &(offset, sign) in block.c.members() {
            for r in 0..R {
                let row = Raw { start: c.at(r, 0).wrapping_offset(offset), ..c };
                if full {
                    for j in 0..vectors * width {
                        *row.start.add(j) = part.absorb(*row.start.add(j), sign, *lanes.at(r, j));
                    }
                } else {
                    for j in 0..cols {
                        *row.at(0, j) = part.absorb(*row.at(0, j), sign, *lanes.at(r, j));
                    }
                }
            }
        }
    }
}
