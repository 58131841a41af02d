//! Strassen's scheme as a table.

use super::Sign::{self, Minus, Plus};

/// A signed sum of quadrants, numbered 0 to 3 for 11, 12, 21, 22. In A and B the first is positive.
pub(super) type Sum = &'static [(usize, Sign)];

/// One of the seven products: (Σ `a`)·(Σ `b`) is added to each of the quadrants `c`, with its sign.
pub(super) struct Term {
    pub a: Sum,
    pub b: Sum,
    pub c: Sum,
}

#[rustfmt::skip]
pub(super) const STRASSEN: [Term; 7] = [
    Term { a: &[(0, Plus), (3, Plus)],  b: &[(0, Plus), (3, Plus)],  c: &[(0, Plus), (3, Plus)] },
    Term { a: &[(2, Plus), (3, Plus)],  b: &[(0, Plus)],             c: &[(2, Plus), (3, Minus)] },
    Term { a: &[(0, Plus)],             b: &[(1, Plus), (3, Minus)], c: &[(1, Plus), (3, Plus)] },
    Term { a: &[(3, Plus)],             b: &[(2, Plus), (0, Minus)], c: &[(0, Plus), (2, Plus)] },
    Term { a: &[(0, Plus), (1, Plus)],  b: &[(3, Plus)],             c: &[(0, Minus), (1, Plus)] },
    Term { a: &[(2, Plus), (0, Minus)], b: &[(0, Plus), (1, Plus)],  c: &[(3, Plus)] },
    Term { a: &[(1, Plus), (3, Minus)], b: &[(2, Plus), (3, Plus)],  c: &[(0, Plus)] },
];
