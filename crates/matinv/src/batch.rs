//! What the commands share when the input is a stack of matrices.

use ndarray::{Array, Array3, Axis, RemoveAxis};
use splitinv::{Batch, Error};

use crate::input::Input;
use crate::scalar::Scalar;
use crate::structure::Structure;
use crate::{Failure, Result, hints};

/// The name and the stack, with `structure` imposed on its members.
pub(crate) fn stack<T: Scalar>(input: Input, structure: Structure) -> Result<(String, Array3<T>)> {
    let Input { name, contents, shift, .. } = input;
    let mut stack = contents.data.into_stack::<T>()?;
    shift.apply(stack.view_mut().into_dyn(), contents.format);
    let busy = busy(&stack);
    structure.impose(&name, stack.outer_iter_mut().take(busy));
    Ok((name, stack))
}

/// Members without entries need no work, and a header may declare any number of them.
fn busy<T>(stack: &Array3<T>) -> usize {
    if stack.is_empty() { 0 } else { stack.dim().0 }
}

/// The reports on those members of `stack` that have one.
pub(crate) fn reports<'a, T, X, D: RemoveAxis>(
    stack: &Array3<T>,
    batch: &'a Batch<X, D>,
) -> Vec<&'a splitinv::Report> {
    (0..busy(stack)).filter_map(|index| batch.report(index)).collect()
}

/// The refusal of member `index`. `explain` has the words for the error itself.
pub(crate) fn refusal<T: Scalar>(
    stack: &Array3<T>,
    index: usize,
    error: Error,
    explain: impl Fn(Error) -> Failure,
) -> Failure {
    hints::for_floats(stack.index_axis(Axis(0), index), &Default::default(), error, explain)
}

/// The results with NaN for the members that failed, and the errors of those.
pub(crate) fn with_nan<T: Scalar, D: RemoveAxis>(
    batch: Batch<T, D>,
) -> (Array<T, D>, Vec<(usize, Error)>) {
    let (mut results, errors) = batch.into_parts();
    errors.iter().for_each(|(index, _)| results.index_axis_mut(Axis(0), *index).fill(T::nan()));
    (results, errors)
}
