//! Multimodular reduction and Chinese remaindering by a product tree of coprime moduli, like FLINT's `fmpz_comb`.

use std::borrow::Cow;
use std::ops::Range;

use matcore::Result;
use matcore::internal::Modulus;
use num_bigint::{BigInt, BigUint};
use num_traits::ToPrimitive;

pub(crate) struct ProductTree {
    product: BigInt,
    /// The indices of the moduli under this node.
    range: Range<usize>,
    children: Option<Box<[ProductTree; 2]>>,
}

impl ProductTree {
    /// Builds the tree of `moduli`, which must not be empty.
    pub(crate) fn new(moduli: &[u64]) -> Self {
        fn build(moduli: &[u64], range: Range<usize>) -> ProductTree {
            if range.len() == 1 {
                return ProductTree { product: moduli[range.start].into(), range, children: None };
            }
            let middle = range.start + range.len() / 2;
            let children = [range.start..middle, middle..range.end].map(|half| build(moduli, half));
            let product = &children[0].product * &children[1].product;
            ProductTree { product, range, children: Some(children.into()) }
        }
        build(moduli, 0..moduli.len())
    }

    /// Calls `job` for each modulus, with its index and with short integers that are congruent to
    /// `numbers` modulo it.
    pub(crate) fn map_moduli<R>(
        &self,
        numbers: &[BigInt],
        job: &impl Fn(usize, &[BigInt]) -> Result<R>,
    ) -> Result<Vec<R>> {
        /// Up to this size, reducing a number by each modulus in turn is as fast as descending the tree.
        const SHORT_BITS: u64 = 1 << 12;
        let Some([left, right]) = self.children.as_deref() else {
            return job(self.range.start, numbers).map(|result| vec![result]);
        };
        let (mut numbers, long) = (Cow::from(numbers), SHORT_BITS.max(2 * self.product.bits()));
        if numbers.iter().any(|x| x.bits() > long) {
            numbers = numbers.iter().map(|x| x % &self.product).collect();
        }
        let mut results = left.map_moduli(&numbers, job)?;
        results.extend(right.map_moduli(&numbers, job)?);
        Ok(results)
    }

    /// For each modulus, the modular inverse of the product of the other moduli.
    pub(crate) fn weights(&self) -> Vec<u64> {
        fn descend(tree: &ProductTree, others: BigInt, weights: &mut Vec<u64>) {
            let others = others % &tree.product;
            if let Some([left, right]) = tree.children.as_deref() {
                descend(left, &others * &right.product, weights);
                return descend(right, others * &left.product, weights);
            }
            let [modulus, others] =
                [&tree.product, &others].map(|x| x.to_u64().expect("it is a word"));
            weights.push(Modulus::new(modulus).bezout(others).1);
        }
        let mut weights = Vec::new();
        descend(self, 1.into(), &mut weights);
        weights
    }

    /// Chinese remaindering: the integer nearest to zero whose residue for modulus i, times its
    /// [weight](Self::weights), is `weighted(i)`.
    pub(crate) fn crt(&self, weighted: &impl Fn(usize) -> u64) -> BigInt {
        let rest = BigInt::from(self.sum(weighted)) % &self.product;
        if &rest + &rest > self.product { rest - &self.product } else { rest }
    }

    /// Σ `weighted(i)`·(the product of all moduli but the i-th).
    fn sum(&self, weighted: &impl Fn(usize) -> u64) -> BigUint {
        match self.children.as_deref() {
            None => weighted(self.range.start).into(),
            Some([left, right]) => {
                left.sum(weighted) * right.product.magnitude()
                    + right.sum(weighted) * left.product.magnitude()
            }
        }
    }
}
