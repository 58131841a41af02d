//! Recognizing a Hermitian matrix, also where rounding has left it slightly off.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use matcore::internal::larger_part;
use matcore::{Float, Real};
use ndarray::{ArrayView2, aview_mut2};
use strassen::engine::{
    Blocks, Engine, has_contiguous_rows, is_column_major, rows, steps, vectorized,
};

use crate::Recognized;
use crate::check::limits::ASYMMETRY_LIMIT;

/// The side of the tiles that are compared. One stays in L1.
const TILE: usize = 32;

/// Whether `x` is the conjugate of `y` within the limit. Each part is judged by its own size, since a tiny imaginary part
/// may be all that the caller is after. Only zero is near zero, so the pattern is symmetric.
#[inline(always)]
pub(crate) fn is_near<T: Float>(x: T, y: T) -> bool {
    is_near_as_a_whole(x.real(), y.real())
        & (!T::IS_COMPLEX || is_near_as_a_whole(x.imag(), -y.imag()))
}

#[inline(always)]
fn is_near_as_a_whole<T: Float>(x: T, y: T) -> bool {
    let (gap, least) = gap_and_least(x, y);
    (x - y.conjugate()).finite() & (gap <= tolerance(least))
}

/// The size of x − ȳ, and the lesser of the sizes of x and y.
#[inline(always)]
pub(super) fn gap_and_least<T: Float>(x: T, y: T) -> (T::Real, T::Real) {
    let (p, q) = (larger_part(x), larger_part(y));
    (larger_part(x - y.conjugate()), if p < q { p } else { q })
}

/// How far an entry of this size may be from the conjugate of its mirror image.
#[inline(always)]
pub(super) fn tolerance<R: Real>(size: R) -> R {
    R::from_f64(ASYMMETRY_LIMIT * R::ROUNDOFF) * size
}

pub(super) fn first_unhermitian<T: Float>(a: ArrayView2<T>) -> Option<(usize, usize)> {
    (0..a.nrows())
        .find_map(|i| (0..=i).find(|&j| !is_near_as_a_whole(a[[i, j]], a[[j, i]])).map(|j| (i, j)))
}

fn entry_by_entry<T: Float>(a: ArrayView2<T>) -> Recognized {
    let mut kind = Recognized::Hermitian;
    for i in 0..a.nrows() {
        for j in (0..=i).filter(|&j| a[[i, j]] != a[[j, i]].conjugate()) {
            if !is_near(a[[i, j]], a[[j, i]]) {
                return Recognized::General;
            }
            kind = Recognized::NearlyHermitian;
        }
    }
    kind
}

/// Hermitian, nearly Hermitian or general. It compares square tiles with their transposed copies, and
/// stops soon after a difference that is too large.
pub(crate) fn symmetry<T: Float>(a: ArrayView2<T>) -> Recognized {
    let a = if is_column_major(&a) { a.reversed_axes() } else { a };
    let (n, corner) = (a.nrows(), 0..TILE / 4);
    if n <= TILE {
        return entry_by_entry(a);
    }
    match entry_by_entry(a.block(corner.clone(), corner)) {
        Recognized::General => return Recognized::General,
        _ if !has_contiguous_rows(&a) => return entry_by_entry(a),
        _ => {}
    }
    let (engine, [exact, near]) = (Engine::for_passes(n), [true; 2].map(AtomicBool::new));
    engine.for_bands(a, |band, strip| {
        let mut tile = [[T::zero(); TILE]; TILE];
        let tiles = steps(band.len(), TILE).flat_map(|rows| {
            steps(band.start + rows.end, TILE).map(move |cols| (rows.clone(), cols))
        });
        for (rows, cols) in tiles.take_while(|_| near.load(Relaxed)) {
            let mut image = aview_mut2(&mut tile).block(0..rows.len(), 0..cols.len());
            engine.copy_block(
                image.view_mut(),
                a.block(cols.clone(), band.start + rows.start..band.start + rows.end).t(),
            );
            let (own, image) = (strip.block(rows, cols), image.view());
            if !(exact.load(Relaxed) && all_pairs(own, image, |x, y| x == y.conjugate())) {
                exact.store(false, Relaxed);
                near.fetch_and(all_pairs(own, image, is_near), Relaxed);
            }
        }
    });
    match (exact.into_inner(), near.into_inner()) {
        (_, false) => Recognized::General,
        (true, _) => Recognized::Hermitian,
        (false, _) => Recognized::NearlyHermitian,
    }
}

/// Whether `test` holds of each entry of `b` and the one at its place in `a`.
#[inline(always)]
fn all_pairs<T: Float>(a: ArrayView2<T>, b: ArrayView2<T>, test: impl Fn(T, T) -> bool) -> bool {
    vectorized(
        #[inline(always)]
        || {
            let mut all = true;
            for (a, b) in rows(&a).zip(rows(&b)) {
                all = a.iter().zip(b).fold(all, |all, (&x, &y)| all & test(x, y));
            }
            all
        },
    )
}
