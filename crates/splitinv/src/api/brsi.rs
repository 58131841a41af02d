//! BRSI, the block recursive split inverse, with its factors.

use matcore::internal::order;
use matcore::{Error, Field};
use ndarray::ArrayRef2;

use crate::driver::brsi::split;
use crate::{Method, Options, Split};

/// BRSI: the inverse and the factors, by the recursive split on blocks. Costs 2n³ operations
/// before Strassen. [`Options`] set γ, β, the split and the [`Form`](crate::Form).
///
/// ```
/// use splitinv::ndarray::{Axis, array};
/// use splitinv::{Form, Fp, Options, Triangle};
///
/// let a = array![[0, 1, 2], [3, 0, 4], [5, 6, 0]].mapv(Fp::<101>::new);
/// let split = Options::new().form(Form::Printed).split(Triangle::Upper).gamma(3).brsi(&a)?;
/// assert_eq!(strassen::pff(&split.left, &split.right)?, a.select(Axis(1), split.permutation.as_slice()));
/// assert_eq!(split.inverse, splitinv::brsi(&a)?.inverse);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// As [`inv`](crate::inv).
pub fn brsi<T: Field>(a: &ArrayRef2<T>) -> Result<Split<T>, Error> {
    Options::new().brsi(a)
}

impl Options {
    /// [`brsi`] with these settings.
    pub fn brsi<T: Field>(&self, a: &ArrayRef2<T>) -> Result<Split<T>, Error> {
        order(a).and_then(|_| split(&self.clone().method(Method::Brsi), a.view()))
    }
}
