//! The steps of refinement for some right-hand sides, and the bound on the error that they leave.

use factor::engine::gradient::{Sides, Sizes, Words, gradient};
use factor::engine::{Orientation, conjugate, norm2, tall};
use matcore::internal::{DoubleWord, abs1, worst};
use matcore::{Float, Result};
use ndarray::{Array2, ArrayView2};
use strassen::engine::{Engine, rows, zeros};

use super::{Estimate, Seminormal};
use crate::check::Detail;
use crate::check::certify::{Refinable, Target, refine};
use crate::check::limits::{SAFETY_FACTOR, least_squares as limits};
use crate::check::measure::Measured;

/// What is known of one problem. Lengths are errors of Â·t.
#[derive(Clone, Copy)]
struct Progress {
    /// The length of the last step.
    step: f64,
    /// The length that is left after it.
    remaining: f64,
    /// The length that the rounding errors of the gradient could hide.
    floor: f64,
    /// The length that would be an error as large as the result.
    size: f64,
    /// About ‖b‖ + ‖Â‖·‖t‖.
    extent: f64,
    is_done: bool,
}

struct Iteration<'a, 'b, T> {
    solver: &'a Seminormal<'b, T>,
    sides: Sides<'a, T>,
    words: Words,
    /// The high and the low words, with a row for each problem.
    t: [Array2<T>; 2],
    /// S·w, as last measured, or zeros where that would not gain.
    steps: Array2<T>,
    progress: Vec<Progress>,
}

/// Solves for each row of `sides` as [`Seminormal::solve`] does, but without any scaling. Each solution is a row.
pub(super) fn solve<T: Float>(
    engine: &Engine<T>,
    solver: &Seminormal<T>,
    trans: Orientation,
    sides: ArrayView2<T>,
    words: Words,
) -> Result<Estimate<T>> {
    let ((m, n), count) = (solver.a.dim(), sides.nrows());
    let sides = match trans {
        Orientation::Plain => Sides::Fit(sides.view()),
        Orientation::Transposed => Sides::Shortest(sides.view()),
    };
    // The first step starts from zero, and needs no more than the working precision.
    let g = gradient(engine, solver.a, sides, None, None)?.conjugate;
    let mut first = step(engine, solver, g.view())?.0;
    first.mapv_inplace(|t| -t);
    let (step, is_done) = (f64::INFINITY, false);
    let start = Progress { step, remaining: step, floor: 0.0, size: 0.0, extent: 0.0, is_done };
    let (t, progress) = ([first, zeros(count, n)?], vec![start; count]);
    let mut iteration = Iteration { solver, sides, words, t, steps: g, progress };
    let target = Target::WhileGaining { goal: 0.0, limit: f64::INFINITY, steps: limits::MAX_STEPS };
    refine(engine, (), &mut iteration, target)?;
    iteration.correct(engine, ())?;

    let Iteration { t, progress, .. } = iteration;
    let x = if trans == Orientation::Plain {
        let [mut x, _] = t;
        x.mapv_inplace(|t| T::zero() - t);
        x
    } else {
        let mut x = zeros(count, m)?;
        gradient(engine, solver.a, sides, Some((&t, words)), Some(x.view_mut()))?;
        x
    };
    let is_trusted = solver.contraction < limits::MAX_CONTRACTION;
    let error = |p: &Progress| match p.extent {
        0.0 => 0.0,
        _ if !is_trusted => f64::INFINITY,
        _ => worst([(SAFETY_FACTOR * p.remaining + p.floor) / p.size + T::ROUNDOFF]),
    };
    let ratio = |p: &Progress| match p.extent {
        0.0 => 0.0,
        extent => (p.remaining / (T::ROUNDOFF * extent) + 1.0) / m as f64,
    };
    let errors = progress.iter().map(error).collect();
    Ok(Estimate { x, errors, ratio: worst(progress.iter().map(ratio)) })
}

/// S·w and w, from the conjugates of the gradients.
fn step<T: Float>(
    engine: &Engine<T>,
    solver: &Seminormal<T>,
    g: ArrayView2<T>,
) -> Result<(Array2<T>, Array2<T>)> {
    let (mut w, mut steps) = (zeros(g.nrows(), g.ncols())?, zeros(g.nrows(), g.ncols())?);
    tall::add_product(engine, w.view_mut(), g, solver.s.view());
    conjugate(engine, w.view_mut());
    tall::add_product(engine, steps.view_mut(), w.view(), solver.s.t());
    Ok((steps, w))
}

impl<T: Float> Iteration<'_, '_, T> {
    /// The progress of problem `k` after a step of this length, and whether the step is worth taking.
    fn advanced(&self, k: usize, step: f64, sizes: Sizes) -> (Progress, bool) {
        let Seminormal { a, norms, gains, units, condition, contraction, .. } = self.solver;
        let (root, last) = ((a.nrows() as f64).sqrt(), self.progress[k].step);
        let (residual, mut fitted, mut largest, mut reach) = (root * sizes.residual, 0.0, 0.0, 0.0);
        for j in 0..norms.len() {
            let t: f64 = abs1(self.t[0][[k, j]] - self.steps[[k, j]]).into();
            fitted += t * norms[j];
            (largest, reach) =
                (f64::max(largest, t * units[j]), f64::max(reach, gains[j] * units[j]));
        }
        let extent = residual + fitted;
        // The errors of r pass through S once, and those of Âᴴ·r twice.
        let of_sums = condition * residual;
        let floor = match self.words {
            Words::Single => T::ROUNDOFF * (extent + of_sums),
            Words::Double => T::ROUNDOFF * (root * sizes.rounding + T::ROUNDOFF * of_sums),
        };
        let size = if let Sides::Fit(_) = self.sides { largest / reach } else { sizes.residual };
        let is_gain = step < last / 2.0;
        let remaining = if is_gain { contraction.max(step / last).min(1.0) * step } else { step };
        let is_done = !is_gain || remaining <= floor.max(T::ROUNDOFF / 4.0 * size);
        let floor = floor + f64::MIN_POSITIVE;
        (Progress { step, remaining, floor, size, extent, is_done }, is_gain)
    }
}

impl<T: Float> Refinable<T, ()> for Iteration<'_, '_, T> {
    /// The longest step of a problem that needs a further one.
    fn measure(&mut self, engine: &Engine<T>, (): (), _: Detail) -> Result<Measured> {
        let found = gradient(engine, self.solver.a, self.sides, Some((&self.t, self.words)), None)?;
        let w;
        (self.steps, w) = step(engine, self.solver, found.conjugate.view())?;
        for (k, (w, &sizes)) in rows(&w).zip(&found.sizes).enumerate() {
            let mut is_gain = false;
            if !self.progress[k].is_done {
                (self.progress[k], is_gain) = self.advanced(k, worst([norm2(w).modulus()]), sizes);
            }
            if !is_gain {
                self.steps.row_mut(k).fill(T::zero());
            }
        }
        let longest = worst(self.progress.iter().filter(|p| !p.is_done).map(|p| p.step));
        Ok(Measured::estimated(longest, longest))
    }

    fn correct(&mut self, _: &Engine<T>, (): ()) -> Result<bool> {
        let [high, low] = &mut self.t;
        for ((high, low), &step) in high.iter_mut().zip(low).zip(&self.steps) {
            let sum = DoubleWord { high: *high, low: *low }.plus(DoubleWord::of(-step));
            DoubleWord { high: *high, low: *low } = sum.normalized();
        }
        Ok(true)
    }
}
