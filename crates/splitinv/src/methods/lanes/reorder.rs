//! A second pass, for members whose pivots may have left the blocks of their block triangular form.
//!
//! The lanes look for pivots down a column, so these members run again in the upper form. One that was
//! given in that form, as an affine transform usually is, needs no second pass.

use std::collections::BTreeMap;

use matcore::Float;
use ndarray::ArrayView2;
use pulp::Arch;
use strassen::engine::vectorized;

use super::{MAX_ORDER, Stack};
use crate::Recognized;
use crate::methods::Goal;
use crate::pattern::pattern_word;
use crate::structure::{BlockForm, symmetry, triangle_of};

/// The order of rows and columns that a pattern of zeros needs.
enum Order {
    Given,
    /// The lower form of the transpose, which is the upper form with rows and columns exchanged.
    Changed(BlockForm),
    /// Only the general path can say what is wrong with it.
    Declined,
}

impl Order {
    fn of<T: Float>(a: ArrayView2<T>) -> Self {
        // A triangle is not pivoted.
        if triangle_of(a).is_ok() {
            return Self::Given;
        }
        match BlockForm::of(a.t()) {
            Ok(Some(form)) if !(form.rows.is_sorted() && form.cols.is_sorted()) => {
                Self::Changed(form)
            }
            Ok(_) => Self::Given,
            Err(_) => Self::Declined,
        }
    }
}

impl<T: Float> Stack<'_, T> {
    /// Whether any member has a zero. The first pass has left them in cache.
    pub(super) fn has_zeros(&self) -> bool {
        vectorized(
            #[inline(always)]
            || self.a.iter().fold(false, |any, x| any | x.is_zero()),
        )
    }

    /// Computes those members again. It takes the members that `were` declined, and gives those that now are.
    pub(super) fn reorder(self, arch: Arch, were: &[usize]) -> Vec<usize> {
        let (n, count) = (self.order, self.a.len() / self.order.pow(2));
        let (len, mut is_declined) = (self.x.len() / count, vec![false; count]);
        were.iter().for_each(|&index| is_declined[index] = true);
        // A stack mostly has few patterns, and neighbours the same one.
        let (mut orders, mut known, mut last) = (Vec::new(), BTreeMap::new(), None);
        let (mut chosen, mut a, mut b) = (Vec::new(), Vec::new(), Vec::new());
        for (index, entries) in self.a.chunks_exact(n * n).enumerate() {
            let member = || ArrayView2::from_shape((n, n), entries).expect("it has n² entries");
            let mut pattern = [0; (MAX_ORDER * MAX_ORDER).div_ceil(64)];
            pattern
                .iter_mut()
                .zip(entries.chunks(64))
                .for_each(|(word, part)| *word = pattern_word(part));
            let order = match last {
                Some((previous, order)) if previous == pattern => order,
                _ => *known.entry(pattern).or_insert_with(|| {
                    orders.push(Order::of(member()));
                    orders.len() - 1
                }),
            };
            last = Some((pattern, order));
            match &orders[order] {
                Order::Given => {}
                // In another order for its rows than for its columns, it would not stay Hermitian.
                Order::Changed(form)
                    if form.is_symmetric() || symmetry(member()) == Recognized::General =>
                {
                    chosen.push((index, order));
                    for &i in &form.cols {
                        a.extend(form.rows.iter().map(|&j| entries[i * n + j]));
                        if self.goal == Goal::Solution {
                            b.extend_from_slice(&self.b[index * len + i * (len / n)..][..len / n]);
                        }
                    }
                }
                _ => is_declined[index] = true,
            }
        }
        let mut x = vec![T::zero(); chosen.len() * len];
        let mut inverses = vec![T::zero(); chosen.len() * (self.inverses.len() / count)];
        let failed = Stack { a: &a, b: &b, x: &mut x, inverses: &mut inverses, ..self }.pass(arch);
        for (place, (&(index, order), x)) in chosen.iter().zip(x.chunks_exact(len)).enumerate() {
            is_declined[index] = failed.binary_search(&place).is_ok();
            let (Order::Changed(form), false) = (&orders[order], is_declined[index]) else {
                continue;
            };
            let to = &mut self.x[index * len..][..len];
            if self.goal == Goal::Inverse {
                restore_inverse(form, x, to);
                continue;
            }
            for (from, &i) in x.chunks_exact(len / n).zip(&form.rows) {
                to[i * from.len()..][..from.len()].copy_from_slice(from);
            }
            if let Some(inverse) = inverses.chunks_exact(n * n).nth(place) {
                restore_inverse(form, inverse, &mut self.inverses[index * n * n..]);
            }
        }
        (0..count).filter(|&index| is_declined[index]).collect()
    }
}

/// Writes the inverse of a member, `from` that of its rows and columns in the order of [`Order::Changed`].
fn restore_inverse<T: Float>(form: &BlockForm, from: &[T], to: &mut [T]) {
    let n = form.rows.len();
    for (from, &i) in from.chunks_exact(n).zip(&form.rows) {
        from.iter().zip(&form.cols).for_each(|(&x, &j)| to[i * n + j] = x);
    }
}
