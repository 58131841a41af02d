//! RSI, the recursive split inverse, with its factors. It is BRSI with γ equal to the order.

use matcore::internal::order;
use matcore::{Error, Field};
use ndarray::ArrayRef2;

use crate::driver::brsi::split;
use crate::{Method, Options, Split};

/// RSI: [`brsi`](crate::brsi) with blocks of one entry. Costs 2n³ operations, at the speed of memory; as printed, O(n⁴).
///
/// # Errors
/// As [`inv`](crate::inv).
pub fn rsi<T: Field>(a: &ArrayRef2<T>) -> Result<Split<T>, Error> {
    Options::new().rsi(a)
}

impl Options {
    /// [`rsi`] with these settings.
    pub fn rsi<T: Field>(&self, a: &ArrayRef2<T>) -> Result<Split<T>, Error> {
        order(a).and_then(|_| split(&self.clone().method(Method::Rsi), a.view()))
    }
}
