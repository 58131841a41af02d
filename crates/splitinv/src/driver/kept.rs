//! Factors that the caller keeps, and the solves (getrs) and the inverse (getri) that come from them.

use factor::engine::Orientation;
use matcore::{Field, Float, Result, precompiled};
use ndarray::{Array2, ArrayView2};
use strassen::engine::{Engine, Padded, require_allocatable, zeros};
use triinv::engine::Plan;

use super::factor::{Factored, Purpose};
use super::retry::{Attempt, RetryPolicy};
use super::{Estimated, Reported, inverse, route};
use crate::check::condition::Norm;
use crate::check::{self, Columns, Detail, Origin};
use crate::methods::Keep;
use crate::scale::spread;
use crate::structure::completed;
use crate::{Acceptance, Options};

#[derive(Clone, Debug)]
pub(crate) struct KeptFactors<T: Field> {
    pub factored: Factored<T>,
    pub(super) options: Options,
    /// A copy of A, if a result may have to be measured or computed again.
    pub(super) matrix: Option<Array2<T>>,
    norm: Norm,
}

impl<T: Field> KeptFactors<T> {
    /// Factors a square matrix.
    pub(crate) fn new(options: &Options, a: ArrayView2<T>) -> Result<Self> {
        require_allocatable::<T>(a.nrows(), a.ncols())?;
        let factor = precompiled!(
            OnRequest: of_floats else of_exact as fn(Options, ArrayView2<T>) -> Result<KeptFactors<T>>
        );
        factor(options.for_solves(), completed(options.structure, a)?.view())
    }

    pub(crate) fn order(&self) -> usize {
        self.factored.equilibrated.scaling.rows.len()
    }

    /// The solution of the system with A or Aᵀ, for a `b` that has as many rows.
    pub(crate) fn solve(&self, trans: Orientation, b: ArrayView2<T>) -> Estimated<Array2<T>> {
        if b.is_empty() {
            return Ok((zeros(b.nrows(), b.ncols())?, 0.0));
        }
        require_allocatable::<T>(b.nrows(), b.ncols())?;
        Engine::for_passes(b.nrows()).require_finite("b", b)?;
        precompiled!(
            OnRequest: solve_floats else solve_exact
                as fn(&KeptFactors<T>, Orientation, ArrayView2<T>) -> Estimated<Array2<T>>
        )(self, trans, b)
    }

    pub(crate) fn inv(&self) -> Estimated<Array2<T>> {
        let (n, mut x) = (self.order(), Padded::zeros(self.order(), self.order())?);
        let invert = precompiled!(
            OnRequest: invert_floats else invert_exact as fn(&KeptFactors<T>, &mut Padded<T>) -> Result<f64>
        );
        let error = if n == 0 { 0.0 } else { invert(self, &mut x)? };
        Ok((x.into_array(), error))
    }
}

fn of_exact<T: Field>(options: Options, a: ArrayView2<T>) -> Result<KeptFactors<T>> {
    let factored = Factored::exact(&options, a)?;
    Ok(KeptFactors { factored, options, matrix: None, norm: Norm::default() })
}

fn of_floats<T: Float>(options: Options, a: ArrayView2<T>) -> Result<KeptFactors<T>> {
    let mut factored = Factored::checked(&options, Detail::Check, Purpose::Solves, a)?.0;
    let (scaling, passes) = (&factored.equilibrated.scaling, Engine::for_passes(a.nrows()));
    if options.acceptance == Acceptance::Trusted {
        factored
            .quality
            .probe_with_ones(factored.equilibrated.view(a.view()), &*factored.factors)?;
    }
    let magnification = f64::from(spread(&scaling.rows).max(spread(&scaling.cols))).exp2();
    let is_needed = options.acceptance == Acceptance::Trusted
        && (factored.quality.may_need_matrix(magnification)
            || route::origin(&options, &factored.route) == Origin::Unsymmetrized);
    let matrix = (is_needed || factored.route.is_indefinite_band())
        .then(|| passes.to_owned(a))
        .transpose()?;
    let norm = if a.is_empty() { Norm::default() } else { Norm::of(&passes, a)? };
    Ok(KeptFactors { factored, options, matrix, norm })
}

impl<T: Float> KeptFactors<T> {
    pub(crate) fn rcond(&self) -> Result<f64> {
        fn rcond<T: Float>(f: &KeptFactors<T>) -> Result<f64> {
            Ok(if f.order() == 0 {
                1.0
            } else {
                1.0 / f.factored.condition(f.norm, Orientation::Plain)?
            })
        }
        precompiled!(OnRequest: rcond as fn(&KeptFactors<T>) -> Result<f64>)(self)
    }

    /// The solution for a `b` that is finite and not empty. It may have overflowed. The first attempt uses
    /// the kept factors, and any other factors the kept matrix anew.
    pub(super) fn solve_columns<'b>(
        &self,
        trans: Orientation,
        b: ArrayView2<'b, T>,
    ) -> Reported<Columns<'b, T>> {
        let (Self { factored, options, .. }, mut columns) = (self, Columns::new(b));
        let a = self.matrix.as_ref().map(|a| a.view());
        let oriented = a.map(|a| trans.view(a));
        let policy = RetryPolicy::for_kept_factors(oriented, self.order(), b.ncols());
        let ((), report) =
            policy.run(options, Detail::Check, &factored.route, |engine, this| {
                let accepted = match oriented.filter(|_| !this.is_first) {
                    None => columns.solve(engine, this.rules, factored.system(trans), a),
                    Some(m) => {
                        // The transpose has a block triangular form of its own.
                        let mut route = route::for_factors(options, m)?.by(this.route.method);
                        if this.route.analysis.bandwidth().is_none() {
                            route = route.without_bands();
                        }
                        let attempt = &Attempt { route, ..this.clone() };
                        let f = Factored::attempt(engine, attempt, Purpose::Solves, m)?.0;
                        columns.solve(engine, this.rules, f.system(Orientation::Plain), oriented)
                    }
                };
                Ok(((), accepted?))
            })?;
        Ok((columns, report))
    }
}

fn solve_floats<T: Float>(
    f: &KeptFactors<T>,
    trans: Orientation,
    b: ArrayView2<T>,
) -> Estimated<Array2<T>> {
    let (columns, report) = f.solve_columns(trans, b)?;
    columns.finish(f.options.acceptance, report).map(|(x, report)| (x, report.relative_error))
}

fn solve_exact<T: Field>(
    f: &KeptFactors<T>,
    trans: Orientation,
    b: ArrayView2<T>,
) -> Estimated<Array2<T>> {
    Engine::run_thin(f.options.strassen, b.nrows().max(b.ncols()), b.ncols(), |engine| {
        let mut x = engine.to_owned(b)?;
        f.factored.factors.solve_in_place(engine, trans, x.view_mut())?;
        engine.require_no_overflow(x.view()).map(|()| (x, 0.0))
    })
}

fn invert_floats<T: Float>(f: &KeptFactors<T>, x: &mut Padded<T>) -> Result<f64> {
    let Factored { factors, equilibrated, route, .. } = &f.factored;
    let (a, mut options) = (f.matrix.as_ref().map(|a| a.view()), f.options.clone());
    if a.is_none() {
        options.strassen = route::without_matrix(options.strassen);
    }
    let policy = RetryPolicy::for_kept_factors(a, f.order(), f.order());
    let ((), report) = policy.run(&options, Detail::Check, route, |engine, attempt| {
        if !attempt.is_first {
            return Ok(((), inverse::attempt(engine, attempt, Keep::Inverse, a, x.view_mut())?.1));
        }
        factors.write_inverse(engine, &Plan::default(), x.view_mut())?;
        let (rules, origin) = (attempt.rules.known_nonsingular(), route::origin(&options, route));
        Ok(((), check::finish_inverse(engine, rules, equilibrated, a, x.view_mut(), origin)?))
    })?;
    Ok(report.relative_error)
}

fn invert_exact<T: Field>(f: &KeptFactors<T>, x: &mut Padded<T>) -> Result<f64> {
    Engine::run(f.options.strassen, f.order(), |engine| {
        f.factored.factors.write_inverse(engine, &Plan::default(), x.view_mut())?;
        engine.require_no_overflow(x.view()).map(|()| 0.0)
    })
}
