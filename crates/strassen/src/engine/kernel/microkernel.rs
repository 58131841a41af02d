//! The gemm micro-kernel, which accumulates an MR×NR tile of C in registers, and the macro-kernel.

use matcore::Ring;

use super::encoding::Part;
use super::fused::Blocks;
use super::lanes::{Isa, Vectors};
use super::pack::Panels;
use super::raw::{Raw, prefetch, prefetch_lines};

/// The register block size along m: the rows of a full tile.
pub(super) const MR: usize = 6;

/// The most vectors across a tile, in any instruction set.
pub(super) const MAX_NR_VECTORS: usize = 4;

/// `R` rows of vectors. The compiler drops those that an instruction set does not use.
pub(super) type Tile<V, const R: usize> = [[V; MAX_NR_VECTORS]; R];

/// Computes Σₚ a[r, p]·b[p, ..] for `R` rows and `vectors` vectors, where `b` has row stride NR. It
/// also prefetches `depth` entries from `ahead`.
///
/// # Safety
/// `a` must be readable for `R`×`depth`, and `b` for `depth` rows of `vectors` vectors.
#[inline(always)]
pub(super) unsafe fn micro_kernel<S: Isa, L: Vectors<S>, const R: usize>(
    simd: S,
    vectors: usize,
    depth: usize,
    a: Raw<L>,
    b: *const L,
    ahead: Option<*const L>,
) -> Tile<L::Vector, R> {
    // With NEON, several complex terms at once would push sums out of the registers.
    let unroll = if S::MULTIPLIES_BY_LANE && L::PARTS > 1 { 1 } else { 4 };
    let mut tile = [[L::zeros(simd); MAX_NR_VECTORS]; R];
    // SAFETY: p stays below `depth`.
    unsafe {
        for group in 0..depth / unroll {
            if let Some(ahead) = ahead {
                prefetch(ahead.wrapping_add(group * unroll));
            }
            let first = group * unroll;
            if const { S::MULTIPLIES_BY_LANE && L::PARTS == 1 } && a.col_stride == 1 {
                debug_assert!(usize::is_multiple_of(unroll, L::WIDTH));
                // One load from each row of A serves as many terms as a vector has scalars.
                for load in 0..unroll / L::WIDTH {
                    let p = first + load * L::WIDTH;
                    let mut rows = [L::zeros(simd); R];
                    for r in 0..R {
                        rows[r] = L::load(a.at(r, p));
                    }
                    for lane in 0..L::WIDTH {
                        let column = |r: usize| L::scalar_at(&rows[r], lane);
                        rank_one_update(simd, &mut tile, vectors, column, b, p + lane);
                    }
                }
                continue;
            }
            for p in 0..unroll {
                term(simd, &mut tile, vectors, a, b, first + p);
            }
        }
        for p in depth / unroll * unroll..depth {
            term(simd, &mut tile, vectors, a, b, p);
        }
    }
    tile
}

/// Adds term `p` of the sum in [`micro_kernel`] to `tile`.
///
/// # Safety
/// The operands must be readable as [`micro_kernel`] requires, and p must be below the depth.
#[inline(always)]
unsafe fn term<S: Isa, L: Vectors<S>, const R: usize>(
    simd: S,
    tile: &mut Tile<L::Vector, R>,
    vectors: usize,
    a: Raw<L>,
    b: *const L,
    p: usize,
) {
    // SAFETY: guaranteed by the caller.
    unsafe {
        rank_one_update(
            simd,
            tile,
            vectors,
            #[inline(always)]
            |r| *a.at(r, p),
            b,
            p,
        )
    }
}

/// Adds the outer product of the column `a(0..R)` and row `p` of `b` to `tile`.
///
/// # Safety
/// Row p of `b` must be readable.
#[inline(always)]
unsafe fn rank_one_update<S: Isa, L: Vectors<S>, const R: usize>(
    simd: S,
    tile: &mut Tile<L::Vector, R>,
    vectors: usize,
    a: impl Fn(usize) -> L,
    b: *const L,
    p: usize,
) {
    // SAFETY: guaranteed by the caller.
    unsafe {
        for part in 0..L::PARTS {
            let mut row = [L::zeros(simd); MAX_NR_VECTORS];
            for v in 0..vectors {
                row[v] = L::times_i_pow(simd, L::load(b.add(p * L::NR + v * L::WIDTH)), part);
            }
            for r in 0..R {
                let a = L::splat(simd, a(r), part);
                for v in 0..vectors {
                    tile[r][v] = L::mul_add(simd, a, row[v], tile[r][v]);
                }
            }
        }
    }
}

/// The macro-kernel's operands: a block of A with contiguous rows, a packed block of B, and C.
///
/// The type does not name the scalar of C, so that the kernel is compiled once for each float `L`,
/// and not again for each prime field and for the 3M method.
pub(super) struct Block<'a, L> {
    pub a: Raw<L>,
    pub b: Panels<L>,
    pub c: Output<'a, L>,
    pub rows: usize,
    pub depth: usize,
    pub cols: usize,
    /// If only the upper triangle of C matters: the column where the diagonal meets the first row.
    pub diagonal: Option<isize>,
}

/// The blocks of C to which each tile is added.
pub(super) struct Output<'a, L> {
    /// The blocks of C, in units of `L`.
    pub blocks: Blocks<L>,
    /// The size of a scalar of C, in units of `L`.
    pub width: usize,
    /// Whether C holds `L` itself in contiguous rows, so that whole vectors can be added.
    pub is_vectorizable: bool,
    /// The general write-back. It takes a tile in memory, its position in the block, and its shape.
    pub add_to: &'a AddTile<'a, L>,
}

type AddTile<'a, L> = dyn Fn(*const L, (usize, usize), (usize, usize)) + 'a;

/// Adds the product to C, one strip of up to MR rows at a time.
///
/// # Safety
/// The operands must be valid for the block's dimensions, and its part of C exclusive.
pub(super) unsafe fn macro_kernel<S: Isa, L: Vectors<S>>(simd: S, block: &Block<L>) {
    let mut i = 0;
    while i < block.rows {
        // SAFETY: each strip ends within the block.
        i += unsafe {
            match block.rows - i {
                // Two strips of 4 run faster than one of 6 and one of 2.
                6 | 7 | 9.. => strip::<S, L, 6>(simd, block, i),
                4.. => strip::<S, L, 4>(simd, block, i),
                2.. => strip::<S, L, 2>(simd, block, i),
                _ => strip::<S, L, 1>(simd, block, i),
            }
        };
    }
}

/// Computes rows `i..i + R` of the block and returns `R`.
///
/// # Safety
/// As [`macro_kernel`], and the rows must lie in the block.
#[inline(always)]
unsafe fn strip<S: Isa, L: Vectors<S>, const R: usize>(
    simd: S,
    block: &Block<L>,
    i: usize,
) -> usize {
    // SAFETY: guaranteed by the caller; each tile writes only the columns that the block has.
    simd.run(
        #[inline(always)]
        || unsafe {
            let (width, nr, out) = (L::WIDTH, L::NR, &block.c);
            let a = Raw { col_stride: 1, ..block.a.from(i, 0) };
            let first =
                block.diagonal.map_or(0, |column| (column + i as isize).max(0) as usize / nr);
            for panel in first..block.cols.div_ceil(nr) {
                let (j, b) = (panel * nr, block.b.row(panel, 0));
                let (c, cols) = (out.blocks.raw.from(i, j), nr.min(block.cols - j));
                for &(offset, _) in out.blocks.terms() {
                    for r in 0..R {
                        let row = c.at(r, 0).wrapping_offset(offset);
                        prefetch_lines(row, nr);
                        if out.width > 1 {
                            prefetch_lines(row.wrapping_add(nr), nr);
                        }
                        prefetch(row.wrapping_add(out.width * nr - 1));
                    }
                }
                // Each tile prefetches one row of the next strip of A.
                let ahead = Some(a.at(R + (panel - first).min(R - 1), 0).cast_const());
                if cols > nr - width {
                    let tile =
                        micro_kernel::<S, _, R>(simd, S::NR_VECTORS, block.depth, a, b, ahead);
                    write_back(simd, out, &tile, S::NR_VECTORS, (i, j), cols);
                } else {
                    for k in (0..cols).step_by(width) {
                        let tile =
                            micro_kernel::<S, _, R>(simd, 1, block.depth, a, b.add(k), ahead);
                        write_back(simd, out, &tile, 1, (i, j + k), width.min(cols - k));
                    }
                }
            }
        },
    );
    R
}

/// Adds the first `cols` columns of a tile, `vectors` wide, to each block of C at (i, j).
///
/// # Safety
/// Those `R`×`cols` entries must be exclusive.
#[inline(always)]
unsafe fn write_back<S: Isa, L: Vectors<S>, const R: usize>(
    simd: S,
    out: &Output<L>,
    tile: &Tile<L::Vector, R>,
    vectors: usize,
    (i, j): (usize, usize),
    cols: usize,
) {
    // SAFETY: guaranteed by the caller.
    unsafe {
        if out.is_vectorizable && cols == vectors * L::WIDTH {
            let c = out.blocks.raw.from(i, j);
            for &(offset, sign) in out.blocks.terms() {
                let alpha = L::splat(simd, sign.apply(L::one()), 0);
                for r in 0..R {
                    for v in 0..vectors {
                        let to = c.at(r, 0).wrapping_offset(offset).add(v * L::WIDTH);
                        L::store(to, L::mul_add(simd, alpha, tile[r][v], L::load(to)));
                    }
                }
            }
            return;
        }
        // Spill a copy, since indexing the tile by a variable would force it out of the registers.
        let mut spilled = std::mem::MaybeUninit::<Tile<L::Vector, R>>::uninit();
        let lanes = spilled.as_mut_ptr().cast::<L>();
        for r in 0..R {
            for v in 0..vectors {
                L::store(lanes.add(r * L::NR + v * L::WIDTH), tile[r][v]);
            }
        }
        (out.add_to)(lanes, (i, j), (R, cols));
    }
}

/// Adds the tile at `lanes`, which has row stride NR, to each of the blocks `c`.
///
/// # Safety
/// The lanes must be readable, and the blocks exclusive, for `rows`×`cols`.
pub(super) unsafe fn add_to<S: Isa, T: Ring, P: Part<T, Lane: Vectors<S>>>(
    simd: S,
    part: P,
    c: &Blocks<T>,
    lanes: *const P::Lane,
    ((i, j), (rows, cols)): ((usize, usize), (usize, usize)),
) {
    // SAFETY: guaranteed by the caller.
    simd.run(
        #[inline(always)]
        || unsafe {
            // The compiler knows that no write to C changes a local copy.
            let (part, nr) = (part, P::Lane::NR);
            for &(offset, sign) in c.terms() {
                for r in 0..rows {
                    let row = Raw { start: c.raw.at(i + r, j).wrapping_offset(offset), ..c.raw };
                    let lanes = std::slice::from_raw_parts(lanes.add(r * nr), cols);
                    let contiguous = |len| std::slice::from_raw_parts_mut(row.start, len);
                    if row.col_stride == 1 && cols == nr {
                        part.add_to_row(contiguous(nr), sign, &lanes[..nr]);
                    } else if row.col_stride == 1 {
                        part.add_to_row(contiguous(cols), sign, lanes);
                    } else {
                        for (k, &lane) in lanes.iter().enumerate() {
                            *row.at(0, k) = part.add_to(*row.at(0, k), sign, lane);
                        }
                    }
                }
            }
        },
    );
}
