//! From a method to its code: the inverse in place, or factors to keep.

use std::sync::Arc;

use factor::engine::blocks::{self, Block};
use factor::engine::cholesky::average_with_adjoint;
use factor::engine::crout::Crout;
use factor::engine::lu_inverse::Workspace;
use factor::engine::{Factors, cholesky, ldl};
use factor::{Cholesky, Ldl, Lu, Pivoting, Qr};
use matcore::internal::require_range;
use matcore::{Diagonal, Error, Field, Float, Result, for_floats};
use ndarray::{ArrayView2, ArrayViewMut2};
use strassen::engine::{Breakdown, Engine, Padded, Pivots, Triangular, gauss_jordan, zeros};
use triinv::engine::Plan;

use super::factors::{HermitianLu, OwnTriangle, SharedFactors};
use super::{Keep, SplitFactors, brsi, permute_rows};
use crate::check::diagnose;
use crate::options::NEEDS_FLOATS;
use crate::structure::{BlockForm, triangle_of};
use crate::{Acceptance, Form, Method, Options};

const ONLY_IN_REPORTS: Error = Error::Unsupported {
    reason: "the methods Adjugate, Lu, Qr and Cod occur only in reports; choose Auto, Brsi or Sqr",
};

/// A method with its validated settings.
pub(crate) struct Algorithm<'a> {
    pub(super) options: &'a Options,
    method: Method,
    pub(super) keep: Keep,
    pub(super) workspace: Workspace,
    pub(super) plan: Plan,
    pub(super) form: Form,
    pub(super) pivoting: Pivoting,
}

impl<'a> Algorithm<'a> {
    pub(crate) fn new(options: &'a Options, method: Method) -> Result<Self> {
        require_range("gamma", options.gamma, 2, usize::MAX)?;
        if matches!(options.method, Method::Adjugate | Method::Lu | Method::Qr | Method::Cod) {
            return Err(ONLY_IN_REPORTS);
        }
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
        Ok(Self {
            options,
            method,
            keep: Keep::Inverse,
            workspace: Workspace::Half,
            plan,
            form,
            pivoting,
        })
    }

    /// Says what the caller keeps. One who has given up the matrix `a` wants a small workspace.
    pub(crate) fn keeping<T>(self, keep: Keep, a: Option<ArrayView2<T>>) -> Self {
        Self { keep, workspace: a.map_or(Workspace::Eighth, |_| Workspace::Half), ..self }
    }

    pub(super) fn crout(&self, n: usize) -> Crout {
        Crout {
            pivoting: self.pivoting,
            gamma: if self.method == Method::Rsi { n.max(2) } else { self.options.gamma },
        }
    }

    /// The settings of SKUL and SQR.
    pub(crate) fn factor_options(&self) -> factor::Options {
        let inversion = self.options.inversion.clone().unwrap_or_default();
        factor::Options::new().form(self.form).pivoting(self.pivoting).inversion(inversion)
    }

    /// Replaces a row-major matrix by its inverse, by the blocks of its lower block triangular `form` if it has one.
    pub(crate) fn invert<T: Float>(
        &self,
        engine: &Engine<T>,
        form: Option<&Arc<BlockForm>>,
        mut a: ArrayViewMut2<T>,
    ) -> Result<Option<SplitFactors<T>>> {
        match (self.method, self.oriented(form)) {
            (_, Some(form)) if self.is_lu(Some(&form)) => {
                form.arrange(a.view_mut());
                let (mut blocks, mut swaps) = (form.blocks.clone(), vec![0; a.nrows()]);
                blocks::factor(engine, a.view_mut(), &mut blocks, &mut swaps)?;
                blocks::invert(engine, &self.plan, self.workspace, a.view_mut(), &blocks, &swaps)?;
                if self.method == Method::Ldl {
                    average_with_adjoint(engine, a.view_mut());
                }
                form.restore_inverse(a);
            }
            (Method::Cholesky, form) => {
                // A = Rᴴ·R (potrf), and A⁻¹ = R⁻¹·R⁻ᴴ (potri).
                let whole = || vec![Block::whole(a.nrows())];
                let mut blocks = form.as_ref().map_or_else(whole, |form| form.blocks.clone());
                form.iter().for_each(|form| form.arrange(a.view_mut()));
                cholesky::factor_blocks(engine, a.view_mut(), &mut blocks)?;
                cholesky::invert_blocks(engine, &self.plan, a.view_mut(), &blocks)?;
                form.iter().for_each(|form| form.restore_inverse(a.view_mut()));
            }
            // For the other methods, nothing lies between the blocks.
            (_, Some(form)) => {
                form.arrange(a.view_mut());
                for block in &form.blocks {
                    block.run(engine, a.view_mut(), |a| self.invert(engine, None, a))?;
                }
                form.restore_inverse(a);
            }
            (Method::Ldl, None) => {
                // Pᵀ·A·P = L·D·Lᴴ (hetrf_rook), and its inverse (hetri_rook).
                let mut swaps = vec![0; a.nrows()];
                let pivots = ldl::factor(engine, a.view_mut(), &mut swaps)?;
                ldl::require_invertible(&pivots)?;
                ldl::invert(engine, &self.plan, a, &pivots, &swaps)?;
            }
            (Method::Sqr, None) if self.form == Form::Printed => {
                self.factor_options().sqr_on(engine, a.view())?.write_inverse(engine, a)?;
            }
            (Method::Sqr | Method::Qr, None) => {
                // A = Q·R (geqrf), and A⁻¹ = R⁻¹·Qᴴ.
                Qr::of_full_rank(engine, a.view())?.write_inverse(engine, &self.plan, a)?;
            }
            (Method::GaussJordan, None) => {
                let given = engine.to_owned(a.view())?;
                gauss_jordan(Pivots::Partial, None, given.view(), a).map_err(|stop| {
                    match stop {
                        Breakdown::Memory => {
                            Error::OutOfMemory { rows: given.nrows(), cols: given.ncols() }
                        }
                        // In a scaled matrix, only a row of zeros is out of range.
                        Breakdown::Range => Error::Singular { index: given.nrows() - 1 },
                        Breakdown::Pivot(index) => Error::Singular { index },
                    }
                })?;
            }
            _ => return self.invert_in_field(engine, a),
        }
        Ok(None)
    }

    /// The part of [`Self::invert`] that works over any field.
    pub(crate) fn invert_in_field<T: Field>(
        &self,
        engine: &Engine<T>,
        mut a: ArrayViewMut2<T>,
    ) -> Result<Option<SplitFactors<T>>> {
        match self.method {
            Method::Auto | Method::Brsi | Method::Rsi | Method::Lu => {
                return brsi::invert(engine, self, a);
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
                // trtri
                let triangle = triangle_of(a.view())?;
                Triangular::upper(a.view()).require_invertible()?;
                self.plan.invert(engine, a, triangle, Diagonal::NonUnit)?;
            }
            Method::Diagonal => {
                for (index, x) in a.diag_mut().into_iter().enumerate() {
                    *x = x.reciprocal().ok_or(Error::Singular { index })?;
                }
            }
            Method::Sqr | Method::Cholesky | Method::Ldl | Method::GaussJordan => {
                return Err(NEEDS_FLOATS);
            }
            Method::Adjugate | Method::Qr | Method::Cod => return Err(ONLY_IN_REPORTS),
        }
        Ok(None)
    }

    /// Factors `matrix`, by the blocks of its lower block triangular `form` if it has one.
    pub(crate) fn factor<T: Float>(
        &self,
        engine: &Engine<T>,
        form: Option<&Arc<BlockForm>>,
        mut matrix: Padded<T>,
    ) -> Result<SharedFactors<T>> {
        let (form, whole) = (self.oriented(form), [Block::whole(matrix.view().ncols())]);
        let blocks = form.as_ref().map_or(&whole[..], |form| &form.blocks);
        form.iter().for_each(|form| form.arrange(matrix.view_mut()));
        let factors = match self.method {
            Method::Cholesky => SharedFactors::new(Cholesky::in_place(engine, matrix, blocks)?),
            Method::Ldl if self.is_lu(form.as_deref()) => {
                SharedFactors::new(HermitianLu(self.lu(engine, blocks, matrix)?))
            }
            Method::Ldl => {
                SharedFactors::new(Ldl::in_place(engine, matrix, blocks)?.nonsingular()?)
            }
            Method::Qr => SharedFactors::new(Qr::of_full_rank(engine, matrix.view())?),
            _ => self.factor_in_field(engine, blocks, matrix)?,
        };
        if self.is_unchecked::<T>() && !factors.det_terms()?.iter().all(|x| x.finite()) {
            return Err(Error::Overflow);
        }
        Ok(factors.permuted_back(form))
    }

    /// The part of [`Self::factor`] that works over any field.
    pub(crate) fn factor_in_field<T: Field>(
        &self,
        engine: &Engine<T>,
        blocks: &[Block],
        matrix: Padded<T>,
    ) -> Result<SharedFactors<T>> {
        match self.method {
            Method::Cholesky | Method::Ldl | Method::Sqr => Err(NEEDS_FLOATS),
            Method::Diagonal | Method::Triangular => {
                Triangular::upper(matrix.view()).require_invertible()?;
                let triangle = triangle_of(matrix.view())?;
                Ok(SharedFactors::new(OwnTriangle(matrix, triangle)))
            }
            _ => self.lu(engine, blocks, matrix).map(SharedFactors::new),
        }
    }

    /// A·P = L·U (getrf).
    fn lu<T: Field>(
        &self,
        engine: &Engine<T>,
        blocks: &[Block],
        matrix: Padded<T>,
    ) -> Result<Lu<T>> {
        let mut lu = Lu::unfactored(engine, matrix);
        if let Err(error) = lu.eliminate_blocks(engine, blocks) {
            let diagnose = for_floats!(diagnose as fn(Error, ArrayView2<T>) -> Error);
            return Err(diagnose.unwrap_or(|error, _| error)(error, lu.work()));
        }
        if self.is_unchecked::<T>() {
            engine.require_no_overflow(lu.work())?;
        }
        Ok(lu)
    }

    /// Whether this method factors a matrix of this `form` by LU. That stands in for LDLᴴ in a band.
    fn is_lu(&self, form: Option<&BlockForm>) -> bool {
        let has_band = form.is_some_and(|form| form.bandwidth.is_some());
        matches!(self.method, Method::Brsi | Method::Lu) || (self.method == Method::Ldl && has_band)
    }

    /// Whether no later check would notice that the factors have overflowed.
    fn is_unchecked<T: Field>(&self) -> bool {
        T::IS_FLOAT && self.options.acceptance == Acceptance::Unchecked
    }

    /// The form in which the pivots of this method cannot leave their blocks. Elimination searches along
    /// a row, and so needs the lower form. A Householder reflector works down a column, and needs the upper.
    fn oriented(&self, lower: Option<&Arc<BlockForm>>) -> Option<Arc<BlockForm>> {
        lower.map(|form| {
            if matches!(self.method, Method::Sqr | Method::Qr) {
                form.reversed().into()
            } else {
                form.clone()
            }
        })
    }
}
