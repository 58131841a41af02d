//! The kept factors of the general path, and the solves (getrs) and the inverse (getri) that come from them.

use std::sync::OnceLock;

use factor::engine::Orientation;
use factor::engine::condition::ColumnSums;
use factor::engine::determinant::Product;
use matcore::internal::spread;
use matcore::{Field, Float, Result, precompiled};
use ndarray::{Array2, ArrayView2};
use strassen::engine::{DefaultFloatMode, Engine, Padded, require_allocatable, zeros};
use triinv::engine::Plan;

use crate::check::{self, Detail, ImplicitInverse, Origin};
use crate::driver::columns::Columns;
use crate::driver::factor::{Factored, Purpose};
use crate::driver::retry::{Attempt, RetryPolicy};
use crate::driver::solve::solve_pending;
use crate::driver::{Estimated, Reported, inverse, route};
use crate::methods::Keep;
use crate::structure::completed;
use crate::tuning::KEPT_MATRIX_ORDER;
use crate::{Acceptance, Options};

#[derive(Clone, Debug)]
pub(crate) struct KeptFactors<T: Field> {
    pub factored: Factored<T>,
    pub(in crate::driver) options: Options,
    /// A copy of A, if a result may have to be measured or computed again.
    pub(in crate::driver) matrix: Option<Array2<T>>,
    sums: ColumnSums,
    /// The determinant of a matrix of floats, once it has been asked for.
    pub(in crate::driver) det: OnceLock<Result<Product<T>>>,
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
        self.factored.problem.scaling.rows.len()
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
    Ok(KeptFactors {
        factored,
        options,
        matrix: None,
        sums: ColumnSums::default(),
        det: OnceLock::new(),
    })
}

fn of_floats<T: Float>(options: Options, a: ArrayView2<T>) -> Result<KeptFactors<T>> {
    let (_mode, is_trusted) =
        (DefaultFloatMode::enter(), options.acceptance == Acceptance::Trusted);
    let mut factored = Factored::checked(&options, Detail::Check, Purpose::Solves, a)?.0;
    let Factored { factors, problem, evidence, route } = &mut factored;
    if is_trusted {
        *evidence =
            ImplicitInverse::new(&**factors, *evidence).probed_with_ones(problem.view(a.view()))?;
    }
    let scaling = &problem.scaling;
    let magnification = f64::from(spread(&scaling.rows).max(spread(&scaling.cols))).exp2();
    let is_needed = a.nrows() <= KEPT_MATRIX_ORDER
        || evidence.may_need_matrix(magnification, a.nrows())
        || route::origin(&options, route) == Origin::Unsymmetrized;
    let is_kept = is_trusted && is_needed || route.is_indefinite_band();
    let matrix = is_kept.then(|| Engine::for_passes(a.nrows()).to_owned(a)).transpose()?;
    Ok(KeptFactors { factored, options, matrix, sums: ColumnSums::of(a), det: OnceLock::new() })
}

impl<T: Float> KeptFactors<T> {
    pub(crate) fn rcond(&self) -> Result<f64> {
        fn rcond<T: Float>(f: &KeptFactors<T>) -> Result<f64> {
            Ok(if f.order() == 0 {
                1.0
            } else {
                1.0 / f.factored.condition(&f.sums, Orientation::Plain)?
            })
        }
        precompiled!(OnRequest: rcond as fn(&KeptFactors<T>) -> Result<f64>)(self)
    }

    /// The solution for a `b` that is finite and not empty. It may have overflowed. The first attempt uses
    /// the kept factors, and any other factors the kept matrix anew.
    pub(in crate::driver) fn solve_columns<'b>(
        &self,
        trans: Orientation,
        b: ArrayView2<'b, T>,
    ) -> Reported<Columns<'b, T>> {
        let (Self { factored, options, .. }, mut columns) = (self, Columns::new(b));
        let (_mode, a) = (DefaultFloatMode::enter(), self.matrix.as_ref().map(|a| a.view()));
        let oriented = a.map(|a| trans.view(a));
        let policy = RetryPolicy::for_kept_factors(oriented, self.order(), b.ncols());
        let mut attempts = policy.start(options, Detail::Check, factored.route.clone());
        let evidence = loop {
            let outcome = attempts.on_engine(|engine, this| {
                let Some(m) = oriented.filter(|_| !this.is_first) else {
                    return solve_pending(
                        engine,
                        this.rules,
                        factored.system(trans),
                        a,
                        &mut columns,
                    );
                };
                // The transpose has a block triangular form of its own.
                let mut route = route::for_factors(options, m)?.by(this.route.method);
                if this.route.analysis.bandwidth().is_none() {
                    route = route.without_bands();
                }
                let mut f = Factored::new(engine, &Attempt { route, ..this.clone() }, m)?;
                f.certify(engine, this.rules, Purpose::Solves, m)?;
                solve_pending(
                    engine,
                    this.rules,
                    f.system(Orientation::Plain),
                    oriented,
                    &mut columns,
                )
            });
            match outcome {
                Ok(accepted) => break accepted,
                Err(failure) => attempts.retry(failure)?,
            }
        };
        Ok((columns, attempts.report(&evidence)))
    }
}

fn solve_floats<T: Float>(
    f: &KeptFactors<T>,
    trans: Orientation,
    b: ArrayView2<T>,
) -> Estimated<Array2<T>> {
    let (columns, report) = f.solve_columns(trans, b)?;
    columns.finish(report).map(|(x, report)| (x, report.relative_error))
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
    let Factored { factors, problem, route, .. } = &f.factored;
    let (_mode, a) = (DefaultFloatMode::enter(), f.matrix.as_ref().map(|a| a.view()));
    let mut options = f.options.clone();
    if a.is_none_or(|a| route::needs_conventional_products(options.strassen, a)) {
        options.strassen = route::without_matrix(options.strassen);
    }
    let policy = RetryPolicy::for_kept_factors(a, f.order(), f.order());
    let mut attempts = policy.start(&options, Detail::Check, route.clone());
    let evidence = loop {
        let outcome = attempts.on_engine(|engine, attempt| {
            if !attempt.is_first {
                return Ok(inverse::attempt(engine, attempt, Keep::Inverse, a, x.view_mut())?.1);
            }
            factors.write_inverse(engine, &Plan::default(), x.view_mut())?;
            let (rules, origin) =
                (attempt.rules.known_nonsingular(), route::origin(&options, route));
            check::finish_inverse(engine, rules, problem, a, x.view_mut(), origin)
        });
        match outcome {
            Ok(accepted) => break accepted,
            Err(failure) => attempts.retry(failure)?,
        }
    };
    Ok(attempts.report(&evidence).relative_error)
}

fn invert_exact<T: Field>(f: &KeptFactors<T>, x: &mut Padded<T>) -> Result<f64> {
    Engine::run(f.options.strassen, f.order(), |engine| {
        f.factored.factors.write_inverse(engine, &Plan::default(), x.view_mut())?;
        engine.require_no_overflow(x.view()).map(|()| 0.0)
    })
}
