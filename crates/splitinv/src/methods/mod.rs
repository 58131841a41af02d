//! The methods themselves, unchecked. Those of a [`Recipe`] replace a row-major work matrix by its inverse.

mod blocks;
mod brsi;
pub(crate) mod factors;
pub(crate) mod lanes;
mod printed;

use std::sync::Arc;

use factor::Pivoting;
use factor::engine::blocks as by_blocks;
use factor::engine::crout::{Crout, ZeroPivot};
use factor::engine::lu_inverse::Workspace;
use factor::engine::{Factors, cholesky, ldl};
use matcore::internal::require_range;
use matcore::{Diagonal, Error, Field, Float, Permutation, Ring, Triangle};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis};
use strassen::engine::{Engine, Pivots, Stop, Triangular, gauss_jordan, reversed, rows_mut, zeros};
use triinv::engine::Plan;

use crate::structure::{BlockForm, triangle_of};
use crate::{Form, Method, Options};

pub(crate) const NEEDS_FLOATS: Error = Error::Unsupported {
    reason: "SQR, Cholesky, LDLᴴ and Gauss-Jordan need floating-point scalars",
};

/// A·P = left·right.
pub(crate) struct SplitFactors<T> {
    pub left: Array2<T>,
    pub right: Array2<T>,
    pub permutation: Permutation,
}

/// Whether BRSI and RSI hand their factors back.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Keep {
    Inverse,
    Factors,
}

/// Validated settings for one method.
pub(crate) struct Recipe<'a> {
    pub options: &'a Options,
    pub method: Method,
    pub keep: Keep,
    pub workspace: Workspace,
    plan: Plan,
    form: Form,
    pivoting: Pivoting,
}

impl<'a> Recipe<'a> {
    pub(crate) fn new(options: &'a Options, method: Method, keep: Keep) -> Result<Self, Error> {
        require_range("gamma", options.gamma, 2, usize::MAX)?;
        let pivoting =
            if options.method == Method::Auto { Pivoting::Columns } else { options.pivoting };
        let form = if options.is_printed() { Form::Printed } else { Form::Stable };
        let plan = match &options.inversion {
            inversion if form == Form::Printed && matches!(method, Method::Brsi | Method::Rsi) => {
                Plan::new(&inversion.clone().unwrap_or_default().method(triinv::Method::Combrit))?
            }
            Some(inversion) => Plan::new(inversion)?,
            None => Plan::default(),
        };
        Ok(Self { options, method, keep, workspace: Workspace::Half, plan, form, pivoting })
    }

    fn is_printed(&self) -> bool {
        self.form == Form::Printed
    }

    fn crout(&self, n: usize) -> Crout {
        Crout {
            pivoting: self.pivoting,
            gamma: if self.method == Method::Rsi { n.max(2) } else { self.options.gamma },
        }
    }

    fn zero_pivot(&self, pivot: ZeroPivot) -> Error {
        pivot.error(self.pivoting)
    }

    /// The settings of SKUL and SQR.
    pub(crate) fn factor_options(&self) -> factor::Options {
        let inversion = self.options.inversion.clone().unwrap_or_default();
        factor::Options::new().form(self.form).pivoting(self.pivoting).inversion(inversion)
    }

    /// Runs a method that works over any field.
    pub(crate) fn run<T: Field>(
        &self,
        engine: &Engine<T>,
        mut a: ArrayViewMut2<T>,
    ) -> Result<Option<SplitFactors<T>>, Error> {
        match self.method {
            Method::Auto | Method::Brsi | Method::Rsi | Method::Lu => {
                return self.split(engine, a);
            }
            Method::Skul => {
                // A⁻¹ = P·S·K
                let skul = self.factor_options().skul_on(engine, a.view())?;
                let (both, mut product) = (skul.leading_inverses(), zeros(a.nrows(), a.ncols())?);
                let (s, k) = (Triangular::unit_upper(both), Triangular::lower(both));
                engine.upper_times_lower(product.view_mut(), s, k);
                permute_rows(a, product.view(), &skul.permutation());
            }
            Method::Triangular => {
                let triangle = triangle_of(a.view())?;
                Triangular::upper(a.view()).require_invertible()?;
                self.plan.invert(engine, a, triangle, Diagonal::NonUnit)?;
            }
            Method::Diagonal => {
                for (index, x) in a.diag_mut().into_iter().enumerate() {
                    *x = x.reciprocal().ok_or(Error::Singular { index })?;
                }
            }
            Method::Sqr | Method::Cod | Method::Cholesky | Method::Ldl | Method::GaussJordan => {
                return Err(NEEDS_FLOATS);
            }
        }
        Ok(None)
    }

    /// Runs one of the methods that `Auto` takes, by the blocks of a lower block triangular form.
    pub(crate) fn run_on_blocks<T: Float>(
        &self,
        engine: &Engine<T>,
        form: &Arc<BlockForm>,
        mut a: ArrayViewMut2<T>,
    ) -> Result<(), Error> {
        let form = blocks::form_for(self.method, form);
        form.arrange(a.view_mut());
        if matches!(self.method, Method::Brsi | Method::Lu) {
            let (blocks, mut swaps) = (&form.blocks, vec![0; a.nrows()]);
            by_blocks::factor(engine, a.view_mut(), blocks, &mut swaps)?;
            by_blocks::invert(engine, &self.plan, self.workspace, a.view_mut(), blocks, &swaps)?;
        } else {
            // For the others, nothing lies between the blocks.
            for block in &form.blocks {
                block.run(engine, a.view_mut(), |a| self.run_on_floats(engine, a))?;
            }
        }
        form.restore_inverse(a);
        Ok(())
    }

    /// Runs any method.
    pub(crate) fn run_on_floats<T: Float>(
        &self,
        engine: &Engine<T>,
        mut a: ArrayViewMut2<T>,
    ) -> Result<Option<SplitFactors<T>>, Error> {
        match self.method {
            Method::Cholesky => {
                // A = Rᴴ·R, A⁻¹ = S·Sᴴ
                cholesky::factor(engine, a.view_mut())?;
                cholesky::invert(engine, &self.plan, a)?;
            }
            Method::Ldl => {
                // Pᵀ·A·P = L·D·Lᴴ
                let mut swaps = vec![0; a.nrows()];
                let pivots = ldl::factor(engine, a.view_mut(), &mut swaps)?;
                ldl::require_invertible(&pivots)?;
                ldl::invert(engine, &self.plan, a, &pivots, &swaps)?;
            }
            // A = Q·R, A⁻¹ = S·Qᴴ
            Method::Sqr if self.is_printed() => {
                self.factor_options().sqr_on(engine, a.view())?.write_inverse(engine, a)?;
            }
            Method::Sqr | Method::Cod => {
                factor::Qr::of_full_rank(engine, a.view())?.write_inverse(engine, &self.plan, a)?;
            }
            Method::GaussJordan => {
                let given = engine.to_owned(a.view())?;
                gauss_jordan(Pivots::Largest, given.view(), a).map_err(|stop| match stop {
                    Stop::Memory => Error::OutOfMemory { rows: given.nrows(), cols: given.ncols() },
                    // In a scaled matrix, only a row of zeros is out of range.
                    Stop::Range => Error::Singular { index: given.nrows() - 1 },
                    Stop::Pivot(index) => Error::Singular { index },
                })?;
            }
            _ => return self.run(engine, a),
        }
        Ok(None)
    }

    /// Each form is written for one split. The other split is the same in reverse order.
    fn split<T: Field>(
        &self,
        engine: &Engine<T>,
        mut a: ArrayViewMut2<T>,
    ) -> Result<Option<SplitFactors<T>>, Error> {
        let run = if self.is_printed() { printed::invert } else { brsi::invert };
        let native = if self.is_printed() { Triangle::Upper } else { Triangle::Lower };
        if self.options.split == native {
            return run(engine, self, self.keep, a);
        }
        reverse(a.view_mut());
        let factors = run(engine, self, self.keep, a.view_mut())?;
        reverse(a);
        let back = |m: Array2<T>| engine.to_owned(reversed(m.view()));
        factors
            .map(|f| {
                Ok(SplitFactors {
                    left: back(f.left)?,
                    right: back(f.right)?,
                    permutation: f.permutation.reversed(),
                })
            })
            .transpose()
    }
}

/// Reverses the order of the rows and of the columns.
fn reverse<T: Ring>(mut a: ArrayViewMut2<T>) {
    let mut rows: Vec<&mut [T]> = rows_mut(&mut a).collect();
    rows.iter_mut().for_each(|row| row.reverse());
    let half = rows.len() / 2;
    let (top, bottom) = rows.split_at_mut(half);
    top.iter_mut()
        .zip(bottom.iter_mut().rev())
        .for_each(|(upper, lower)| upper.swap_with_slice(lower));
}

/// to ← P·from.
pub(crate) fn permute_rows<T: Ring>(
    mut to: ArrayViewMut2<T>,
    from: ArrayView2<T>,
    permutation: &Permutation,
) {
    for (row, &place) in from.axis_iter(Axis(0)).zip(permutation.as_slice()) {
        to.row_mut(place).assign(&row);
    }
}
