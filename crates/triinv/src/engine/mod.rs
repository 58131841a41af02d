//! The methods, in place and unchecked, for the crates above this one. It may change in any release.
//!
//! Each method is written for an upper triangle. A lower triangle is an upper one in reverse order,
//! which unlike a transposition keeps the left residual S·T − I the small one.

mod combrit;
pub(crate) mod crit;
pub(crate) mod paths;
mod recursive;

use hopscotch::Card;
use matcore::internal::require_range;
use matcore::{Diagonal, Error, Result, Ring, Triangle, precompiled};
use ndarray::ArrayViewMut2;
use strassen::engine::{Blocks, Engine, Triangular, reversed};

pub use crit::next_column;

use crate::{Method, Options};

/// The largest order that is inverted by unblocked code.
pub const INVERSE_LEAF: usize = 8;

/// The largest β of COMBRIT, at which one level takes 65,000 block products.
const MAX_BETA: usize = 16;

/// Settings that have been validated.
#[derive(Clone, Debug)]
pub struct Plan {
    method: Method,
    beta: usize,
    base: usize,
    card: Option<Card>,
}

impl Default for Plan {
    fn default() -> Self {
        Self { method: Method::Recursive, beta: 2, base: INVERSE_LEAF, card: None }
    }
}

impl Plan {
    pub fn new(options: &Options) -> Result<Self> {
        let (method, beta, base) =
            (options.method, options.beta, options.base.unwrap_or(INVERSE_LEAF));
        let uses_card = method == Method::Combrit;
        if options.card.is_some() && !uses_card {
            return Err(Error::Unsupported { reason: "a card drives only the method COMBRIT" });
        }
        require_range("beta", beta, 2, if uses_card { MAX_BETA } else { usize::MAX })?;
        require_range("the base size", base, 1, usize::MAX)?;
        let card =
            options.card.clone().or_else(|| uses_card.then(|| Card::new(beta).ok()).flatten());
        Ok(Self { method, beta, base, card })
    }

    pub fn method(&self) -> Method {
        self.method
    }

    /// Whether β and the base size have their default values.
    fn is_default(&self) -> bool {
        (self.beta, self.base) == (2, INVERSE_LEAF)
    }

    pub fn base(&self) -> usize {
        self.base
    }

    /// Replaces one triangle of `a` by its inverse (`trtri`), and touches nothing else. The entries of a
    /// non-unit diagonal must be invertible.
    pub fn invert<T: Ring>(
        &self,
        engine: &Engine<T>,
        a: ArrayViewMut2<T>,
        triangle: Triangle,
        diagonal: Diagonal,
    ) -> Result {
        let upper = if triangle == Triangle::Upper { a } else { reversed(a) };
        precompiled!(invert as fn(&Engine<T>, &Plan, ArrayViewMut2<T>, Diagonal) -> Result)(
            engine, self, upper, diagonal,
        )
    }

    /// Extends `s` from the inverse of the leading block of `t`, of order `known`, to the inverse of `t`.
    pub fn extend<T: Ring>(
        &self,
        engine: &Engine<T>,
        s: ArrayViewMut2<T>,
        t: Triangular<T>,
        known: usize,
    ) -> Result {
        let ((t11, corner, t22), [s11, s12, s21, mut s22]) =
            (t.cut(known), s.quarters(known, known));
        // An implicit unit diagonal may share its storage with the diagonal of another factor.
        let shared = (t.diagonal == Diagonal::Unit).then(|| s22.diag().to_owned());
        engine.copy_triangle(s22.view_mut(), t22);
        if let Some(shared) = shared {
            s22.diag_mut().assign(&shared);
        }
        self.invert(engine, s22.view_mut(), t.triangle, t.diagonal)?;
        let (mut block, inverted, divisor) = match t.triangle {
            Triangle::Upper => (s12, s11, t22),
            Triangle::Lower => (s21, s22, t11),
        };
        engine.copy(block.view_mut(), corner);
        let inverted = Triangular::new(inverted.view(), t.triangle, t.diagonal);
        recursive::off_diagonal(engine, inverted, block, divisor);
        Ok(())
    }
}

fn invert<T: Ring>(
    engine: &Engine<T>,
    plan: &Plan,
    a: ArrayViewMut2<T>,
    mut diagonal: Diagonal,
) -> Result {
    if matches!(plan.method, Method::CritStar | Method::BlockCritStar)
        && diagonal == Diagonal::NonUnit
    {
        if let Some(i) = a.diag().iter().position(|&x| x != T::one()) {
            let i = if a.strides()[0] < 0 { a.nrows() - 1 - i } else { i };
            let expected = "unit triangular, as CRIT* needs";
            return Err(Error::WrongStructure { expected, row: i, col: i });
        }
        diagonal = Diagonal::Unit;
    }
    match (plan.method, &plan.card) {
        (Method::Paths, _) => return paths::invert(engine, a, diagonal),
        (Method::Combrit, Some(card)) => {
            return combrit::invert(engine, card, plan.base, a, diagonal);
        }
        (Method::Crit | Method::CritStar, _) => crit::invert(a, diagonal),
        (Method::BlockCrit | Method::BlockCritStar, _) => {
            crit::invert_blocks(engine, plan, a, diagonal)
        }
        _ => recursive::invert(engine, plan, a, diagonal),
    }
    Ok(())
}
