//! Factors that the caller keeps. Those of a small and plainly good matrix come from LU in cache, which gives solutions and the
//! determinant. For anything else, and for what that declines, the general path makes its own factors, once.

mod cholesky;
mod entries;
mod general;

use std::sync::OnceLock;

use factor::engine::Orientation;
use factor::engine::determinant::Product;
use matcore::{Error, Field, Float, Result, for_floats};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use strassen::engine::{require_allocatable, with_scratch, zeros};

use super::Estimated;
use super::small::kept::SmallFactors;
use crate::Options;
use crate::structure::completed;
pub(crate) use general::KeptFactors;

#[derive(Clone, Debug)]
pub(crate) struct Kept<T: Field> {
    options: Options,
    small: Option<SmallFactors<T>>,
    /// It is set from the start unless there are `small` factors.
    pub general: OnceLock<Box<KeptFactors<T>>>,
}

fn new<T: Float>(options: &Options, a: ArrayView2<T>) -> Option<SmallFactors<T>> {
    SmallFactors::new(options, a)
}

fn refactor<T: Float>(f: &mut SmallFactors<T>, options: &Options, a: ArrayView2<T>) -> bool {
    f.refactor(options, a)
}

fn solve<T: Float>(
    f: &SmallFactors<T>,
    trans: Orientation,
    b: ArrayView2<T>,
    x: ArrayViewMut2<T>,
) -> Option<f64> {
    f.solve(trans, b, x)
}

/// The solution goes to `b` only once it has passed.
fn solve_in_place<T: Float>(f: &SmallFactors<T>, mut b: ArrayViewMut2<T>) -> Option<()> {
    let mut passed = None;
    let outcome = with_scratch(b.dim(), &mut |mut x| {
        passed = f.solve(Orientation::Plain, b.view(), x.view_mut()).map(|_| b.assign(&x));
    });
    outcome.ok().and(passed)
}

fn det<T: Float>(f: &SmallFactors<T>) -> Option<Result<T>> {
    f.det().map(Product::value)
}

impl<T: Field> Kept<T> {
    /// Factors a square matrix.
    pub(crate) fn new(options: &Options, a: ArrayView2<T>) -> Result<Self> {
        require_allocatable::<T>(a.nrows(), a.ncols())?;
        let (options, a) = (options.for_solves(), completed(options.structure, a)?);
        let by_kernel =
            for_floats!(OnRequest: new as fn(&Options, ArrayView2<T>) -> Option<SmallFactors<T>>);
        let small = by_kernel.and_then(|new| new(&options, a.view()));
        match small {
            Some(_) => Ok(Self { options, small, general: OnceLock::new() }),
            None => Self::by_general_path(options, a.view()),
        }
    }

    fn by_general_path(options: Options, a: ArrayView2<T>) -> Result<Self> {
        let general = Box::new(KeptFactors::new(&options, a)?).into();
        Ok(Self { options, small: None, general })
    }

    /// Replaces the factors by those of another square matrix. After an error they are as they were.
    pub(crate) fn refactor(&mut self, a: ArrayView2<T>) -> Result {
        require_allocatable::<T>(a.nrows(), a.ncols())?;
        let by_kernel = for_floats!(OnRequest: refactor as fn(&mut SmallFactors<T>, &Options, ArrayView2<T>) -> bool);
        let small = self.small.as_mut().filter(|small| small.matrix.dim() == a.dim());
        let Some((small, refactor)) = small.zip(by_kernel) else {
            return Self::new(&self.options, a).map(|new| *self = new);
        };
        let a = completed(self.options.structure, a)?;
        if refactor(small, &self.options, a.view()) {
            self.general.take();
        } else {
            *self = Self::by_general_path(self.options.clone(), a.view())?;
        }
        Ok(())
    }

    pub(crate) fn order(&self) -> usize {
        match &self.small {
            Some(small) => small.matrix.nrows(),
            None => self.general.get().map_or(0, |general| general.order()),
        }
    }

    /// The factors of the general path.
    pub(crate) fn general(&self) -> Result<&KeptFactors<T>> {
        // The work is done outside `get_or_init`, in which a thread that steals work could deadlock.
        if let (None, Some(small)) = (self.general.get(), &self.small) {
            let _ = self.general.set(KeptFactors::new(&self.options, small.matrix.view())?.into());
        }
        Ok(self.general.get().expect("there are factors of one kind or the other"))
    }

    /// The solution of the system with A or Aᵀ, for a `b` that has as many rows.
    #[inline(always)]
    pub(crate) fn solve(&self, trans: Orientation, b: ArrayView2<T>) -> Estimated<Array2<T>> {
        type Solve<T> =
            fn(&SmallFactors<T>, Orientation, ArrayView2<T>, ArrayViewMut2<T>) -> Option<f64>;
        if let (Some(small), Some(solve)) = (&self.small, for_floats!(OnRequest: solve as Solve<T>))
        {
            let mut x = zeros(b.nrows(), b.ncols())?;
            if let Some(error) = solve(small, trans, b, x.view_mut()) {
                return Ok((x, error));
            }
        }
        self.general()?.solve(trans, b)
    }

    /// Replaces `b` by the solution. After an error it is as it was.
    #[inline(always)]
    pub(crate) fn solve_in_place(&self, mut b: ArrayViewMut2<T>) -> Result {
        let by_kernel = for_floats!(OnRequest: solve_in_place as fn(&SmallFactors<T>, ArrayViewMut2<T>) -> Option<()>);
        if self
            .small
            .as_ref()
            .zip(by_kernel)
            .and_then(|(small, solve)| solve(small, b.view_mut()))
            .is_none()
        {
            let (x, _) = self.general()?.solve(Orientation::Plain, b.view())?;
            b.assign(&x);
        }
        Ok(())
    }

    pub(crate) fn det(&self) -> Result<T> {
        let by_kernel = for_floats!(OnRequest: det as fn(&SmallFactors<T>) -> Option<Result<T>>);
        let found = self.small.as_ref().zip(by_kernel).and_then(|(small, det)| det(small));
        found.unwrap_or_else(|| self.general()?.det())
    }
}

impl<T: Float> Kept<T> {
    pub(crate) fn product(&self) -> Result<Product<T>, Error> {
        self.small
            .as_ref()
            .and_then(SmallFactors::det)
            .map_or_else(|| self.general()?.product(), Ok)
    }
}
