//! Every problem is reduced to one with a matrix of full rank that its factors solve well.
//!
//! | the tall matrix A | is written as | where |
//! |---|---|---|
//! | has dependent columns | B·G | B is a basis of them |
//! | has singular values within a positive tolerance | (A·V)·Vᴴ | V spans the singular vectors that are kept |
//! | has rows that hide each other | (Kᴴ·F)ᴴ | K is a basis of the rows, and so is square and may be scaled on both sides |

use factor::engine::Orientation;
use factor::engine::tall::{self, conjugated, product};
use matcore::internal::largest;
use matcore::{Error, Float, Result};
use ndarray::{Array2, ArrayView1, ArrayView2};
use strassen::engine::{Blocks, Engine, Triangular};

use super::rank::{Decomposition, Kind, Rule};
use crate::check::least_squares::{Estimate, Seminormal, Source};
use crate::check::limits::ERROR_LIMIT;
use crate::check::{Detail, select};
use crate::driver::{inverse, solve};
use crate::methods::dependence::{Dependence, NormalEquations};
use crate::scale::rescale;
use crate::{Acceptance, Method, Options, Path, Report, Strassen};

/// What is wanted of A: A⁺ without a right-hand side, else A⁺·B or, for [`Orientation::Transposed`], (Aᴴ)⁺·B.
pub(super) type Task<'a, T> = Option<(Orientation, ArrayView2<'a, T>)>;

/// A result, and a report that has all but its errors.
pub(super) type Fit<T> = Result<(Estimate<T>, Report)>;

/// What all steps of one call share.
#[derive(Clone, Copy)]
pub(super) struct Context<'a, T: Float> {
    pub engine: &'a Engine<T>,
    pub rule: Rule,
    pub detail: Detail,
    pub acceptance: Acceptance,
}

impl<T: Float> Context<'_, T> {
    /// The `task` for a matrix `a` that is not zero.
    pub(super) fn fit(self, a: ArrayView2<T>, d: &Decomposition<T>, task: Task<T>) -> Fit<T> {
        let (scaled, rank, has_rows) = (&d.scaled, d.cod.rank, !d.scaled.rows.is_empty());
        if rank == a.ncols() {
            let trusted = Self { acceptance: Acceptance::Trusted, ..self };
            return match a.is_square().then(|| trusted.square(a, task)) {
                Some(Ok(fit)) => Ok(fit),
                _ if has_rows => self.by_rows(a, d, &Vec::from_iter(0..rank), task),
                _ => self.by_qr(scaled.a.view(), &scaled.cols, d.r.view(), task),
            };
        }
        // The error of B⁺ may decide whether A⁺ is accepted, so it is measured with or without a report.
        let this = Self { detail: task.map_or(Detail::Report, |_| self.detail), ..self };
        let (found, report) = if self.rule.kind == Kind::Positive {
            this.truncated(d, task)?
        } else {
            let g = Dependence::of_columns(self.engine, d.revealed(self.rule))?;
            this.through(&g.samples, Some(&g), task, &|task| {
                if has_rows {
                    return this.by_rows(a, d, &g.basis, task);
                }
                let shifts = Vec::from_iter(g.basis.iter().map(|&j| scaled.cols[j]));
                this.by_qr(
                    select(scaled.a.view(), &g.basis)?.view(),
                    &shifts,
                    g.triangle.view(),
                    task,
                )
            })?
        };
        let scaled_condition = d.cod.spectrum.condition();
        let condition = d.common_unit().map_or(report.condition, |_| scaled_condition);
        Ok((found, Report { method: Method::Cod, condition, scaled_condition, ..report }))
    }

    fn by_qr(self, a: ArrayView2<T>, shifts: &[i32], r: ArrayView2<T>, task: Task<T>) -> Fit<T> {
        Triangular::upper(r)
            .require_invertible()
            .map_err(|_| Error::ill_conditioned::<T>(f64::INFINITY))?;
        let (r, source) = (self.engine.to_owned(r)?, Source::Qr(T::ROUNDOFF));
        self.direct(&Seminormal::new(self.engine, a.view(), shifts, r, source)?, task)
    }

    /// The `task` for a matrix of full rank.
    pub(super) fn direct(self, solver: &Seminormal<T>, task: Task<T>) -> Fit<T> {
        let found = match task {
            Some((trans, b)) => solver.solve(self.engine, trans, b)?,
            None => {
                let [q, _, s] = tall::orthonormalize(self.engine, solver.a, solver.r.view())?;
                let x = tall::pseudo_inverse(self.engine, q, s.view());
                solver.judge_inverse(self.engine, self.detail, x)?
            }
        };
        let report = Report { refined: task.is_some(), ..Report::unmeasured(Method::Qr) };
        Ok((found, solver.describe(self.detail, report)))
    }

    /// The `task` for a square matrix, by the drivers that scale both sides.
    fn square(self, a: ArrayView2<T>, task: Task<T>) -> Fit<T> {
        let options = &Options::new().acceptance(self.acceptance).strassen(Strassen::Off);
        let solve = |a: ArrayView2<T>, b| solve::solve(options, Detail::Report, a, b);
        let (x, report) = match task {
            None => inverse::with_result(a.nrows(), |x| inverse::with_report(options, a, x))?,
            Some((Orientation::Plain, b)) => solve(a, b)?,
            Some((_, b)) => solve(conjugated(self.engine, a.t())?.view(), b)?,
        };
        // A trusted result has a larger error only from underflow, which the verdict counts.
        let limit = if self.acceptance == Acceptance::Trusted { ERROR_LIMIT } else { f64::MAX };
        let error = report.relative_error.clamp(T::ROUNDOFF, limit);
        let of_side = |b: ArrayView1<T>| error * f64::from(largest(b) > 0.0);
        let errors = task.map_or(vec![error], |(_, b)| b.t().outer_iter().map(of_side).collect());
        Ok((Estimate { x, errors, ratio: report.residual }, report))
    }

    /// The `task` for these `columns` of `a`, which are independent.
    fn by_rows(
        self,
        a: ArrayView2<T>,
        d: &Decomposition<T>,
        columns: &[usize],
        task: Task<T>,
    ) -> Fit<T> {
        let (engine, scaled) = (self.engine, select(d.scaled.a.view(), columns)?);
        let f = Dependence::of_rows(engine, d.revealed(self.rule), scaled.view(), &d.scaled.rows)?;
        let k = conjugated(engine, select(select(a.t(), &f.basis)?.t(), columns)?.t())?;
        let opposite = task.map(|(trans, b)| (trans.opposite(), b));
        let (mut found, report) =
            self.through(&f.samples, None, opposite, &|task| self.square(k.view(), task))?;
        if task.is_none() {
            found.x = conjugated(engine, found.x.t())?;
        }
        Ok((found, Report { path: Path::General, ..report }))
    }

    /// The `task` for the matrix without its singular values up to a positive tolerance.
    fn truncated(self, d: &Decomposition<T>, task: Task<T>) -> Fit<T> {
        let (engine, rank, cols) = (self.engine, d.cod.rank, &d.scaled.cols);
        let mut v = d.cod.vectors(engine, 0..rank)?;
        let g = [conjugated(engine, v.view())?];
        // A·V is scaled as the largest column of A is.
        let used = cols.iter().zip(&d.factors).filter(|column| *column.1 > 0.0);
        let least = used.map(|column| *column.0).min().unwrap_or(0);
        rescale(v.view_mut(), &[], &Vec::from_iter(cols.iter().map(|e| (least - e).min(0))));
        let (basis, mut r) =
            (product(engine, d.scaled.a.view(), v.t())?, product(engine, v.view(), d.r.t())?);
        tall::triangularize(engine, r.view_mut(), rank)?;
        let (r, shifts) = (r.t().cut_rows(rank).0, vec![least; rank]);
        self.through(&g, None, task, &|task| self.by_qr(basis.view(), &shifts, r, task))
    }

    /// The `task` for M·G, where `core` does a task for M. `samples` has G, and `basis` the columns that make M.
    fn through(
        self,
        samples: &[Array2<T>],
        basis: Option<&Dependence<T>>,
        task: Task<T>,
        core: &dyn Fn(Task<T>) -> Fit<T>,
    ) -> Fit<T> {
        let g = NormalEquations::new(self.engine, samples)?;
        if let Some((trans @ Orientation::Transposed, b)) = task {
            let (found, report) = core(Some((trans, g.fit(b)?.view())))?;
            return Ok((found.first_of_samples(self.engine)?, report));
        }
        let (found, report) = core(task)?;
        Ok((g.shortest(found, task.is_none(), basis)?, report))
    }
}
