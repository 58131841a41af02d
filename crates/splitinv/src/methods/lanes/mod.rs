//! The lane kernel: Gauss-Jordan elimination on a stack of small matrices, with one matrix in each SIMD lane.
//!
//! It never refuses. A member that is not well scaled and well conditioned, or whose result fails its check, is
//! declined, and takes the general path. No lane reads another, and all run the same instructions, so a member's
//! result does not depend on its place or its neighbours.

#![allow(clippy::needless_range_loop)]

mod group;
mod numbers;
mod reorder;
mod vectors;

use matcore::{Float, Zero, precompiled};
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};
use strassen::engine::MAX_LANES;

use super::Goal;
use crate::Structure;
use group::Group;
use vectors::{Double, Lanes, Single, prefetch, stage};

/// The largest order. Past it, a single matrix has rows long enough to fill vectors.
pub const MAX_ORDER: usize = 12;

/// Matrices of one order and their results, stored one after another in row-major order.
pub struct Stack<'a, T> {
    /// What is wanted.
    pub goal: Goal,
    /// [`Structure::Auto`] or [`Structure::General`].
    pub structure: Structure,
    /// From 1 to [`MAX_ORDER`].
    pub order: usize,
    /// The matrices.
    pub a: &'a [T],
    /// The right-hand sides, in the shape of `x`. Empty unless the goal is a solution.
    pub b: &'a [T],
    /// The results.
    pub x: &'a mut [T],
    /// Room for the inverses from which solutions or determinants are made. Empty unless they are wanted.
    pub inverses: &'a mut [T],
}

impl<T: Float> Stack<'_, T> {
    /// Writes the results, and lists in order the members that it declines. Their results mean nothing.
    pub(crate) fn run(self) -> Vec<usize> {
        self.run_on(Arch::new())
    }

    /// Runs the kernel on a chosen instruction set.
    pub fn run_on(self, arch: Arch) -> Vec<usize> {
        fn run<T: Float>(stack: Stack<T>, arch: Arch) -> Vec<usize> {
            stack.both_passes(arch)
        }
        precompiled!(OnRequest: run as fn(Stack<T>, Arch) -> Vec<usize>)(self, arch)
    }

    fn both_passes(self, arch: Arch) -> Vec<usize> {
        let declined = Stack { x: &mut *self.x, inverses: &mut *self.inverses, ..self }.pass(arch);
        let keeps_zeros = self.structure == Structure::Auto && self.goal != Goal::Determinant;
        if keeps_zeros && self.has_zeros() { self.reorder(arch, &declined) } else { declined }
    }

    fn pass(self, arch: Arch) -> Vec<usize> {
        let Self { order, a, b, x, inverses, .. } = self;
        let count = a.len() / (order * order);
        let (whole, mut declined) = (count - count % MAX_LANES, Vec::new());
        let cut = |len: usize| len / count.max(1) * whole;
        let ((a, a_rest), (b, b_rest)) = (a.split_at(cut(a.len())), b.split_at(cut(b.len())));
        let (x, x_rest) = x.split_at_mut(cut(x.len()));
        let (inverses, inverses_rest) = inverses.split_at_mut(cut(inverses.len()));
        if whole > 0 {
            declined = arch.dispatch(Stack { a, b, x, inverses, ..self });
        }
        if whole < count {
            let padded = |rest: &[T]| -> Vec<T> {
                rest.iter()
                    .cycle()
                    .take(rest.len() / (count - whole) * MAX_LANES)
                    .copied()
                    .collect()
            };
            let [a, b, mut x, mut inverses] = [a_rest, b_rest, x_rest, inverses_rest].map(padded);
            let more =
                arch.dispatch(Stack { a: &a, b: &b, x: &mut x, inverses: &mut inverses, ..self });
            declined.extend(more.into_iter().map(|index| whole + index).filter(|&i| i < count));
            x_rest.copy_from_slice(&x[..x_rest.len()]);
            inverses_rest.copy_from_slice(&inverses[..inverses_rest.len()]);
        }
        declined
    }

    /// Runs whole groups, of which there is at least one. The constants are those of [`Group`].
    #[inline(always)]
    fn groups<L: Lanes, const P: usize, const N: usize, const CAPACITY: usize>(
        self,
        l: L,
    ) -> Vec<usize> {
        let mut group = stage!(l, Group::<L, P, N, CAPACITY>::new(l, self.order));
        let n = group.n();
        let (a, b, x) = (cast_slice(self.a), cast_slice(self.b), cast_slice_mut(self.x));
        let row = L::WIDTH * n * P;
        let (a, mut declined) = (a.chunks_exact(n * row), Vec::new());
        let len = x.len() / a.len();
        let mut inverses = cast_slice_mut(self.inverses).chunks_exact_mut(n * row);
        for (index, (a, x)) in a.zip(x.chunks_exact_mut(len)).enumerate() {
            // The CPU does not foresee a walk across the members, so each step asks the cache
            // for a share of the next matrices, and of the memory for these inverses.
            let mut good = group.invert(
                self.structure,
                a,
                #[inline(always)]
                |step| {
                    prefetch(a, (n + step) * row, row);
                    if self.goal == Goal::Inverse {
                        prefetch(x, step * row, row);
                    }
                },
            );
            let inverse = if self.goal == Goal::Inverse { Some(&mut *x) } else { inverses.next() };
            if let Some(inverse) = inverse {
                stage!(l, l.store(group.inverse(), inverse));
            }
            match self.goal {
                Goal::Inverse => {}
                Goal::Determinant => {
                    let (det, is_in_range) = group.det();
                    stage!(l, l.store(&det, x));
                    good = l.and(good, is_in_range);
                }
                Goal::Solution => {
                    let (b, nrhs) = (&b[index * len..][..len], len / row);
                    let mut column = [[l.splat(0.0); P]; MAX_ORDER];
                    for side in 0..nrhs {
                        let place = |index: usize| (index / P * nrhs + side) * P + index % P;
                        match nrhs {
                            1 => stage!(l, l.load(b, cast_slice_mut(&mut column[..n]))),
                            _ => stage!(
                                l,
                                l.load_scattered(b, place, cast_slice_mut(&mut column[..n]))
                            ),
                        }
                        let (solution, is_stable) = stage!(l, group.solve(&column));
                        match nrhs {
                            1 => stage!(l, l.store(cast_slice(&solution[..n]), x)),
                            _ => {
                                stage!(l, l.store_scattered(cast_slice(&solution[..n]), place, x))
                            }
                        }
                        good = l.and(good, is_stable);
                    }
                }
            }
            if l.any(l.not(good)) {
                note_declined(l, good, index * L::WIDTH, &mut declined);
            }
        }
        declined
    }
}

/// Lists the members that are not `good`, in a group that starts with the member `first`.
#[cold]
#[inline(never)]
fn note_declined<L: Lanes>(l: L, good: L::Mask, first: usize, declined: &mut Vec<usize>) {
    let mut flags = [L::Real::zero(); MAX_LANES];
    l.call(
        #[inline(always)]
        || l.store(&[l.select(good, l.splat(1.0), l.splat(0.0))], &mut flags),
    );
    declined.extend((0..L::WIDTH).filter(|&lane| flags[lane].is_zero()).map(|lane| first + lane));
}

impl<T: Float> WithSimd for Stack<'_, T> {
    type Output = Vec<usize>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<usize> {
        // Code for each order is several times faster, but slow to compile, so only real numbers
        // in vectors have it, up to order 8.
        if const { !T::IS_COMPLEX && !S::IS_SCALAR } {
            match self.order {
                1 => of_order::<T, S, 1, 1>(simd, self),
                2 => of_order::<T, S, 2, 4>(simd, self),
                3 => of_order::<T, S, 3, 9>(simd, self),
                4 => of_order::<T, S, 4, 16>(simd, self),
                5 => of_order::<T, S, 5, 25>(simd, self),
                6 => of_order::<T, S, 6, 36>(simd, self),
                7 => of_order::<T, S, 7, 49>(simd, self),
                8 => of_order::<T, S, 8, 64>(simd, self),
                _ => of_order::<T, S, 0, { MAX_ORDER * MAX_ORDER }>(simd, self),
            }
        } else {
            of_order::<T, S, 0, { MAX_ORDER * MAX_ORDER }>(simd, self)
        }
    }
}

/// Gives each order a function, and so a stack frame, of its own.
#[inline(never)]
fn of_order<T: Float, S: Simd, const N: usize, const CAPACITY: usize>(
    simd: S,
    stack: Stack<T>,
) -> Vec<usize> {
    struct Job<'a, T, const N: usize, const CAPACITY: usize>(Stack<'a, T>);

    impl<T: Float, const N: usize, const CAPACITY: usize> WithSimd for Job<'_, T, N, CAPACITY> {
        type Output = Vec<usize>;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> Vec<usize> {
            if const { size_of::<T::Real>() == 4 && T::IS_COMPLEX } {
                self.0.groups::<_, 2, N, CAPACITY>(Single(simd))
            } else if const { size_of::<T::Real>() == 4 } {
                self.0.groups::<_, 1, N, CAPACITY>(Single(simd))
            } else if const { T::IS_COMPLEX } {
                self.0.groups::<_, 2, N, CAPACITY>(Double(simd))
            } else {
                self.0.groups::<_, 1, N, CAPACITY>(Double(simd))
            }
        }
    }
    simd.vectorize(Job::<T, N, CAPACITY>(stack))
}
