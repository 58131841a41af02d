//! The stored series of one β, and the walk over their prefix tree.

use std::fmt;
use std::sync::{Arc, OnceLock};

use crate::{Error, Fault, Sequence, Series};

/// The text of the cards for β = 2, 3, and so on.
const BUILT_IN: [&str; Card::MAX_BUILT_IN_BETA - 1] = [
    include_str!("../cards/card-2.txt"),
    include_str!("../cards/card-3.txt"),
    include_str!("../cards/card-4.txt"),
    include_str!("../cards/card-5.txt"),
    include_str!("../cards/card-6.txt"),
    include_str!("../cards/card-7.txt"),
    include_str!("../cards/card-8.txt"),
];

/// A sequence of a card: bit i is set when the path visits index i.
pub(crate) type Mask = u32;

pub(crate) fn mask(sequence: &Sequence) -> Mask {
    sequence.indices().fold(0, |mask, index| mask | 1 << index)
}

/// The series H(1, j) for j = 2, …, β: all the paths that invert a triangle of β × β blocks.
///
/// Clones share their data. [`Display`](fmt::Display) and [`FromStr`](std::str::FromStr) use the
/// [card format](crate#the-card-format-version-1).
#[derive(Clone, PartialEq, Eq)]
pub struct Card(Arc<Tables>);

#[derive(PartialEq, Eq)]
struct Tables {
    beta: usize,
    /// The series one after another, each in the paper's order.
    masks: Vec<Mask>,
    /// Depth and last hop of the same sequences, in lexicographic order.
    steps: Vec<[u8; 3]>,
}

/// One sequence of a [`Card::walk`]: the most recent sequence of `depth − 1` hops, extended by one hop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Step {
    /// The number of hops in the sequence, at least 1.
    pub depth: usize,
    /// Where the last hop starts. It is 1 when `depth` is 1.
    pub from: usize,
    /// Where the last hop ends: the sequence belongs to H(1, `to`).
    pub to: usize,
}

impl Card {
    /// The largest β. Its card has 8,388,607 sequences and takes 56 MiB of memory.
    pub const MAX_BETA: usize = 24;

    /// The largest β whose card is kept as a file and compiled into the library.
    #[doc(hidden)]
    pub const MAX_BUILT_IN_BETA: usize = 8;

    /// The card for `beta`.
    ///
    /// Up to β = 8 it is built in, parsed once and then shared in O(1). A larger one is computed by
    /// each call, in O(β·2^β) time and O(2^β) memory.
    ///
    /// # Errors
    /// [`Error::BetaTooSmall`] below 2, and [`Error::BetaTooLarge`] above [`MAX_BETA`](Self::MAX_BETA).
    /// [`Error::Format`] only if the library was built from a damaged card file.
    pub fn new(beta: usize) -> Result<Self, Error> {
        static PARSED: [OnceLock<Result<Card, Error>>; BUILT_IN.len()] =
            [const { OnceLock::new() }; BUILT_IN.len()];
        if !(2..=Self::MAX_BUILT_IN_BETA).contains(&beta) {
            return Self::generate(beta);
        }
        let parse = || match BUILT_IN[beta - 2].parse::<Self>()? {
            card if card.beta() == beta => Ok(card),
            _ => Err(Error::Format { line: 2, fault: Fault::Beta }),
        };
        PARSED[beta - 2].get_or_init(parse).clone()
    }

    /// The card for `beta`, computed from the definition. The built-in card files are written from it.
    #[doc(hidden)]
    pub fn generate(beta: usize) -> Result<Self, Error> {
        Self::check_beta(beta)?;
        Ok(Self::from_masks(beta, Series::of_card(beta).map(|sequence| mask(&sequence)).collect()))
    }

    pub(crate) fn check_beta(beta: usize) -> Result<(), Error> {
        match beta {
            ..2 => Err(Error::BetaTooSmall { beta }),
            2..=Self::MAX_BETA => Ok(()),
            _ => Err(Error::BetaTooLarge { beta }),
        }
    }

    /// Builds the walk from the complete list of sequences.
    pub(crate) fn from_masks(beta: usize, masks: Vec<Mask>) -> Self {
        let mut steps = vec![[0; 3]; masks.len()];
        for &mask in &masks {
            let (mut rank, mut from, mut to) = (0, 1, 1);
            for next in (2..=beta).filter(|index| mask >> index & 1 == 1) {
                (from, to) = (to, next);
                // In lexicographic order, a hop passes its prefix and 2^(β−k) sequences per skipped index
                // k.
                rank += 1 + (1 << (beta - from)) - (2 << (beta - to));
            }
            steps[rank - 1] = [mask.count_ones() as u8 - 1, from as u8, to as u8];
        }
        Self(Arc::new(Tables { beta, masks, steps }))
    }

    /// The β of this card.
    pub fn beta(&self) -> usize {
        self.0.beta
    }

    /// The stored sequences of H(1, `j`) in the paper's order, each in O(j), or `None` unless 1 ≤ `j` ≤ β.
    pub fn series(&self, j: usize) -> Option<impl ExactSizeIterator<Item = Sequence> + '_> {
        let sequences_up_to = |j: usize| (1usize << j.saturating_sub(1)) - 1;
        (1..=self.beta()).contains(&j).then(|| {
            self.0.masks[sequences_up_to(j - 1)..sequences_up_to(j)].iter().map(move |mask| {
                let removed = (2..j).filter(|index| mask >> index & 1 == 0).collect();
                Sequence { start: 1, end: j, removed }
            })
        })
    }

    /// All the sequences in lexicographic order, which is depth-first order on their prefix tree.
    ///
    /// A caller that keeps one partial product for each depth needs one multiplication for each
    /// sequence. A step costs O(1) and does not allocate.
    ///
    /// ```
    /// let card = hopscotch::Card::new(3)?;
    /// let steps: Vec<_> = card.walk().map(|step| (step.depth, step.from, step.to)).collect();
    /// // ⟨1, 2⟩, ⟨1, 2, 3⟩, ⟨1, 3⟩
    /// assert_eq!(steps, [(1, 1, 2), (2, 2, 3), (1, 1, 3)]);
    /// # Ok::<(), hopscotch::Error>(())
    /// ```
    #[inline]
    pub fn walk(&self) -> impl ExactSizeIterator<Item = Step> + Clone + '_ {
        self.0.steps.iter().map(|step| {
            let [depth, from, to] = step.map(usize::from);
            Step { depth, from, to }
        })
    }
}

impl fmt::Debug for Card {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Card").field("beta", &self.beta()).finish_non_exhaustive()
    }
}
