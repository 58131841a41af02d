//! An inverse that follows its matrix through steps of low rank, by the formula of Sherman, Morrison and Woodbury.
//!
//! Each step has the form X ← X₀ − Y·W. The new X is written beside the old one, and replaces it only once it has passed the check.
//! If it fails, the general path inverts the new matrix, and only that refuses a step.

use std::mem::{replace, swap};
use std::sync::OnceLock;

use factor::engine::Orientation;
use factor::engine::condition::Rescaled;
use factor::engine::determinant::Product;
use matcore::internal::{abs1, all_finite, dot, larger, times_power_of_two};
use matcore::{Error, Float, Real, Result};
use ndarray::{Array2, ArrayView1, ArrayView2, ArrayViewMut2, Axis, aview_mut1, aview1};
use strassen::Strassen;
use strassen::engine::{Blocks, DefaultFloatMode, Engine, Padded, Update, rows, rows_mut, zeros};

use super::columns::Columns;
use super::{Estimated, determinant, inverse, solve};
use crate::check::identities::times;
use crate::check::limits::{CANCELLED_ENTRY, ERROR_LIMIT, REPORT_PROBES, running_det_accepts};
use crate::check::updated::{LANES, Tracked};
use crate::check::{Detail, Evidence, Rules, System};
use crate::methods::explicit::Explicit;
use crate::{Method, Options, Report};

#[derive(Clone, Debug)]
pub(crate) struct Updated<T: Float> {
    pub a: Array2<T>,
    pub x: Square<T>,
    /// The room for the next X.
    spare: Square<T>,
    tracked: Tracked<T>,
    pub evidence: Evidence,
    /// The determinant, with a bound on what the steps have added to its error. It is computed afresh when it is asked for.
    det: OnceLock<(Product<T>, f64)>,
    pub refreshes: usize,
}

/// A square matrix whose rows are aligned, and padded with zeros for the pass of the check.
#[derive(Clone, Debug)]
pub(crate) struct Square<T>(Padded<T>);

impl<T: Float> Square<T> {
    fn zeros(n: usize) -> Result<Self> {
        Padded::zeros(n, n.next_multiple_of(LANES)).map(Self)
    }

    fn try_clone(&self) -> Result<Self> {
        Engine::for_passes(0).to_padded(self.0.view()).map(Self)
    }

    pub(crate) fn view(&self) -> ArrayView2<'_, T> {
        self.0.view().cut_cols(self.0.view().nrows()).0
    }

    fn view_mut(&mut self) -> ArrayViewMut2<'_, T> {
        let n = self.0.view().nrows();
        self.0.view_mut().cut_cols(n).0
    }
}

/// Y and W, the quotient of the new determinant and the old, and the factor by which that magnifies the error of X.
struct Step<T> {
    y: Array2<T>,
    w: Array2<T>,
    ratio: Product<T>,
    cancellation: f64,
}

fn on_engine<T: Float, R: Send>(
    n: usize,
    width: usize,
    job: impl FnOnce(&Engine<T>) -> Result<R> + Send,
) -> Result<R> {
    let width = width.max(REPORT_PROBES);
    Engine::run_thin(Strassen::Off, n.max(width), width, job)
}

/// M·v.
fn times_vector<T: Float>(m: ArrayView2<T>, v: &[T]) -> Vec<T> {
    let (engine, mut product) = (Engine::for_passes(m.nrows()), vec![T::zero(); m.nrows()]);
    if !m.is_empty() {
        engine.gemv(
            aview_mut1(&mut product).insert_axis(Axis(0)),
            m,
            aview1(v).insert_axis(Axis(0)),
        );
    }
    product
}

/// Copies `from` to a matrix that has one more row and column, or that lacks those of index `i`.
fn copy_around<T: Float>(mut to: ArrayViewMut2<T>, from: ArrayView2<T>, i: usize) {
    let others = rows(&from).enumerate().filter(|&(k, _)| k != i);
    for (to, (_, from)) in rows_mut(&mut to).zip(others) {
        let after = from.get(i + 1..).unwrap_or_default();
        to[..i].copy_from_slice(&from[..i]);
        to[i..][..after.len()].copy_from_slice(after);
    }
}

impl<T: Float> Step<T> {
    /// The step of rank one with Y = y/`ratio`.
    fn of_vectors(mut y: Vec<T>, w: Vec<T>, ratio: T, terms: f64) -> Option<Self> {
        let reciprocal = ratio.reciprocal().filter(|x| x.finite() && ratio.finite())?;
        y.iter_mut().for_each(|y| *y = *y * reciprocal);
        let [y, w] =
            [(y, 1), (w, 0)].map(|(v, axis)| ndarray::Array1::from(v).insert_axis(Axis(axis)));
        Some(Self { y, w, ratio: Product::of([ratio], 0), cancellation: terms / ratio.modulus() })
    }
}

impl<T: Float> Updated<T> {
    /// Inverts a square matrix.
    pub(crate) fn new(a: ArrayView2<T>) -> Result<Self> {
        let (_mode, engine) = (DefaultFloatMode::enter(), Engine::for_passes(a.nrows()));
        let (a, mut x) = (engine.to_owned(a)?, Square::zeros(0)?);
        engine.require_finite("a", a.view())?;
        let (none, tracked) = (
            Array2::zeros((0, 0)),
            Tracked::new(&engine, a.view().block(0..0, 0..0), x.view_mut())?,
        );
        let (spare, evidence, det) = (x.clone(), Evidence::default(), OnceLock::new());
        let mut this = Self { a: none, x, spare, tracked, evidence, det, refreshes: 0 };
        this.take_matrix(a, None, None)?;
        Ok(Self { refreshes: 0, ..this })
    }

    /// A clone that can fail for lack of memory.
    pub(crate) fn try_clone(&self) -> Result<Self> {
        let (a, x) = (Engine::for_passes(0).to_owned(self.a.view())?, self.x.try_clone()?);
        Ok(Self {
            a,
            x,
            spare: Square::zeros(0)?,
            tracked: self.tracked.clone(),
            det: self.det.clone(),
            ..*self
        })
    }

    /// The size of the terms of vᵀ·y, with each entry of y = X·u as uncertain as the largest is in the scaled matrix.
    fn terms(&self, v: ArrayView1<T>, y: ArrayView1<T>) -> f64 {
        let cols = &self.tracked.problem.scaling.cols;
        let (mut norm, mut largest) = (0.0, 0.0);
        for ((&v, &y), &c) in v.iter().zip(y).zip(cols) {
            let scale = |x: T, e: i32| {
                if e == 0 { abs1(x).into() } else { times_power_of_two(abs1(x).into(), e) }
            };
            (norm, largest) = (norm + scale(v, c), larger(largest, scale(y, -c)));
        }
        norm * largest
    }

    /// Takes the finite matrix `a`, whose inverse should follow by `step` from `source`, or else from the present X.
    fn take_matrix(
        &mut self,
        a: Array2<T>,
        source: Option<Square<T>>,
        step: Option<Step<T>>,
    ) -> Result {
        self.advance(a.view(), None, source, step).map(|()| self.a = a)
    }

    /// [`Self::take_matrix`] without storing the matrix, of which what is `tracked` may be known.
    fn advance(
        &mut self,
        a: ArrayView2<T>,
        tracked: Option<Tracked<T>>,
        mut source: Option<Square<T>>,
        step: Option<Step<T>>,
    ) -> Result {
        let (n, rank) = (a.nrows(), step.as_ref().map_or(0, |step| step.w.nrows()));
        if self.spare.view().dim() != a.dim() {
            self.spare = Square::zeros(n)?;
        }
        let (x, spare) = (&self.x, &mut self.spare);
        let (tracked, verdict) = on_engine(n, rank, |engine| {
            let tracked = tracked.map_or_else(|| Tracked::new(engine, a, spare.view_mut()), Ok)?;
            let Some(Step { y, w, .. }) = step.as_ref().filter(|_| n > 0) else {
                return Ok((tracked, None));
            };
            if rank > 1 {
                let rest = source.insert(x.try_clone()?).view_mut();
                engine.product(
                    rest,
                    Update::Subtract,
                    y.view().cut_cols(1).1,
                    w.view().cut_rows(1).1,
                );
            }
            let (source, first) =
                (source.as_ref().unwrap_or(x), [y.column(0).to_vec(), w.row(0).to_vec()]);
            let evidence = tracked.examine(
                engine,
                source.0.view(),
                [&first[0], &first[1]],
                spare.0.view_mut(),
            )?;
            let solver = Explicit { x: spare.view(), a: None };
            let verdict = tracked.judge(
                engine,
                a,
                &Rescaled::equilibrated(&solver, &tracked.problem.scaling),
                evidence,
            );
            Ok((tracked, verdict))
        })?;
        let Some((evidence, step)) = verdict.zip(step) else { return self.refresh(a, tracked) };
        if let Some((det, drift)) = self.det.take() {
            let drift = drift + self.evidence.scaled_bound() * step.cancellation;
            if running_det_accepts(&evidence, drift, n) {
                self.det = (
                    Product::of([det.mantissa, step.ratio.mantissa], det.power + step.ratio.power),
                    drift,
                )
                    .into();
            }
        }
        swap(&mut self.x, &mut self.spare);
        (self.tracked, self.evidence) = (tracked, evidence);
        Ok(())
    }

    /// Inverts `a` by the general path.
    fn refresh(&mut self, a: ArrayView2<T>, tracked: Tracked<T>) -> Result {
        let (n, none) = (a.nrows(), vec![T::zero(); a.nrows()]);
        let mut x = Square::zeros(n)?;
        inverse::invert(&Options::new(), a, x.view_mut())?;
        let mut evidence = tracked.examine(
            &Engine::for_passes(n),
            x.0.view(),
            [&none; 2],
            self.spare.0.view_mut(),
        )?;
        // The general path may have chosen another scaling, or measured an error whose bound is large.
        if evidence.needs_measurement(evidence.error) {
            evidence.error = inverse::with_report(&Options::new(), a, x.view_mut())?.relative_error;
        }
        (self.x, self.tracked, self.evidence, self.det) = (x, tracked, evidence, OnceLock::new());
        self.refreshes += usize::from(n > 0);
        Ok(())
    }

    /// With y = X·eᵢ, the ratio is row·y. Column i of the new inverse is y over that, and comes from a column of zeros in
    /// X₀, so that nothing cancels in it.
    pub(crate) fn replace_row(&mut self, i: usize, row: &[T]) -> Result {
        let _mode = DefaultFloatMode::enter();
        let (old, y, mut w) = (
            self.a.row(i).to_vec(),
            self.x.view().column(i).to_vec(),
            times_vector(self.x.view().t(), row),
        );
        let ratio = replace(&mut w[i], -T::one());
        let step = Step::of_vectors(y.clone(), w, ratio, self.terms(aview1(row), aview1(&y)));
        let (mut a, tracked) =
            (replace(&mut self.a, Array2::zeros((0, 0))), self.tracked.with_row(i, &old, row));
        a.row_mut(i).assign(&aview1(row));
        self.x.view_mut().column_mut(i).fill(T::zero());
        let outcome = self.advance(a.view(), tracked, None, step);
        if outcome.is_err() {
            a.row_mut(i).assign(&aview1(&old));
            self.x.view_mut().column_mut(i).assign(&aview1(&y));
        }
        self.a = a;
        outcome
    }

    /// With y = X·column, the ratio is yⱼ. Row j of the new inverse comes from zeros likewise.
    pub(crate) fn replace_column(&mut self, j: usize, column: &[T]) -> Result {
        let (_mode, engine) = (DefaultFloatMode::enter(), Engine::for_passes(column.len()));
        let (mut a, mut source) = (engine.to_owned(self.a.view())?, self.x.try_clone()?);
        a.column_mut(j).assign(&aview1(column));
        source.view_mut().row_mut(j).fill(T::zero());
        let (mut y, unit) = (times_vector(self.x.view(), column), self.unit(j));
        let (terms, ratio) = (self.terms(unit.view(), aview1(&y)), replace(&mut y[j], -T::one()));
        let step = Step::of_vectors(y, self.x.view().row(j).to_vec(), ratio, terms);
        self.take_matrix(a, Some(source), step)
    }

    fn unit(&self, j: usize) -> ndarray::Array1<T> {
        (0..self.a.nrows()).map(|k| if k == j { T::one() } else { T::zero() }).collect()
    }

    /// The ratio is the Schur complement of the old matrix.
    pub(crate) fn push(&mut self, column: &[T], row: &[T], corner: T) -> Result {
        let (_mode, n) = (DefaultFloatMode::enter(), row.len());
        let (mut a, source) = self.resized(n + 1, n)?;
        (0..n).for_each(|k| (a[[k, n]], a[[n, k]]) = (column[k], row[k]));
        a[[n, n]] = corner;
        let (mut y, mut w) =
            (times_vector(self.x.view(), column), times_vector(self.x.view().t(), row));
        let (ratio, terms) = (corner - dot(row, &y), self.terms(aview1(row), aview1(&y)));
        y.push(-T::one());
        w.iter_mut().for_each(|w| *w = -*w);
        w.push(T::one());
        self.take_matrix(a, Some(source), Step::of_vectors(y, w, ratio, terms))
    }

    /// The ratio is entry (i, i) of X, and the new inverse its Schur complement.
    pub(crate) fn delete(&mut self, i: usize) -> Result {
        let (_mode, x) = (DefaultFloatMode::enter(), self.x.view());
        let (mut y, mut w, terms) =
            (x.column(i).to_vec(), x.row(i).to_vec(), self.terms(self.unit(i).view(), x.column(i)));
        let (ratio, _) = (y.remove(i), w.remove(i));
        let (a, source) = self.resized(y.len(), i)?;
        self.take_matrix(a, Some(source), Step::of_vectors(y, w, ratio, terms))
    }

    /// A and X at another `order`, by [`copy_around`].
    fn resized(&self, order: usize, i: usize) -> Result<(Array2<T>, Square<T>)> {
        let (mut a, mut x) = (zeros(order, order)?, Square::zeros(order)?);
        copy_around(a.view_mut(), self.a.view(), i);
        copy_around(x.view_mut(), self.x.view(), i);
        Ok((a, x))
    }

    /// A + U·Vᴴ. An entry that has cancelled to a rounding error becomes zero, since the check would scale it up and take it for data.
    fn sum(&self, u: ArrayView2<T>, v: ArrayView2<T>) -> Result<Array2<T>> {
        let engine = Engine::for_passes(u.nrows());
        let (mut a, mut adjoint) = (engine.to_owned(self.a.view())?, zeros(v.ncols(), v.nrows())?);
        factor::engine::copy_adjoint(&engine, adjoint.view_mut(), v);
        let noise = T::Real::from_f64(CANCELLED_ENTRY * T::ROUNDOFF);
        for (row, u) in rows_mut(&mut a).zip(u.rows()) {
            for (&u, v) in u.iter().zip(rows(&adjoint)).filter(|term| !term.0.is_zero()) {
                for (x, &v) in row.iter_mut().zip(v) {
                    let sum = *x + u * v;
                    *x = if abs1(sum) < noise * abs1(*x) { T::zero() } else { sum };
                }
            }
            all_finite(row).then_some(()).ok_or(Error::Overflow)?;
        }
        Ok(a)
    }

    /// The step for U·Vᴴ, unless the capacitance matrix G = I + Vᴴ·X·U has no inverse. Y is X·U·G⁻¹, and the ratio det G.
    fn woodbury(
        &self,
        u: ArrayView2<T>,
        v: ArrayView2<T>,
        needs_w: bool,
    ) -> Result<Option<Step<T>>> {
        let ((n, k), options, adjoint) = (u.dim(), &Options::new(), v.t().mapv(T::conjugate));
        on_engine(n, k, |engine| {
            let y = times(engine, &[self.x.view()], u)?;
            let mut g = times(engine, &[adjoint.view()], y.view())?;
            g.diag_mut().mapv_inplace(|x| x + T::one());
            let (Ok(inverse), Ok(Some(ratio))) =
                (inverse::inverse(|| options, &g), determinant::of_floats(options, g.view(), None))
            else {
                return Ok(None);
            };
            let terms = |(i, j)| f64::from(i == j) + self.terms(adjoint.row(i), y.column(j));
            let cancellation =
                inverse.indexed_iter().map(|((j, i), x)| x.modulus() * terms((i, j))).sum();
            let w = times(
                engine,
                &[self.x.view().t()],
                adjoint.t().cut_cols(if needs_w { k } else { 0 }).0,
            )?;
            Ok(Some(Step {
                y: times(engine, &[y.view()], inverse.view())?,
                w: w.reversed_axes(),
                ratio,
                cancellation,
            }))
        })
    }

    /// Adds U·Vᴴ. Neither is empty.
    pub(crate) fn update(&mut self, u: ArrayView2<T>, v: ArrayView2<T>) -> Result {
        let _mode = DefaultFloatMode::enter();
        self.take_matrix(self.sum(u, v)?, None, self.woodbury(u, v, true)?)
    }

    pub(crate) fn det(&self) -> Result<Product<T>> {
        if let Some(&(det, _)) = self.det.get() {
            return Ok(det);
        }
        // The work is done outside `get_or_init`, in which a thread that steals work could deadlock.
        let det = determinant::of_floats(&Options::new(), self.a.view(), None)?;
        Ok(self.det.get_or_init(|| (det.unwrap_or(Product::of([T::zero()], 0)), 0.0)).0)
    }

    /// det(A + U·Vᴴ)/det(A). If det G could have no correct digit, it is the quotient of two checked determinants.
    pub(crate) fn det_ratio(&self, u: ArrayView2<T>, v: ArrayView2<T>) -> Result<T> {
        let (_mode, step) = (DefaultFloatMode::enter(), self.woodbury(u, v, false)?);
        if let Some(step) =
            step.filter(|step| self.evidence.scaled_bound() * step.cancellation <= ERROR_LIMIT)
        {
            return step.ratio.value();
        }
        let new = match determinant::of_floats(&Options::new(), self.sum(u, v)?.view(), None) {
            Ok(None) | Err(Error::IllConditioned { .. }) => return Ok(T::zero()),
            outcome => outcome?.expect("that case has returned"),
        };
        let old = self.det()?;
        let reciprocal = old.mantissa.reciprocal().ok_or(Error::Singular { index: 0 })?;
        Product::of([new.mantissa, reciprocal], new.power - old.power).value()
    }

    /// The solution for a finite `b` that is not empty. If that from X fails its check, the matrix is factored.
    pub(crate) fn solve(&self, b: ArrayView2<T>) -> Estimated<Array2<T>> {
        let (Self { a, x, evidence, .. }, problem, mut columns) =
            (self, &self.tracked.problem, Columns::new(b));
        let (_mode, solver) =
            (DefaultFloatMode::enter(), Explicit { x: x.view(), a: Some(a.view()) });
        let solver = &Rescaled::equilibrated(&solver, &problem.scaling);
        let system = System { solver, trans: Orientation::Plain, problem, evidence };
        let verdict = on_engine(a.nrows(), b.ncols(), |engine| {
            Ok(solve::solve_pending(
                engine,
                Rules::ONLY_ATTEMPT,
                system,
                Some(a.view()),
                &mut columns,
            )?)
        });
        let (x, report) = match verdict {
            Ok(verdict) if verdict.error <= evidence.usual_error() => {
                columns.finish(verdict.describe(Report::unmeasured(Method::Auto)))
            }
            _ => solve::solve(&Options::new(), Detail::Check, a.view(), b),
        }?;
        Ok((x, report.relative_error))
    }
}
