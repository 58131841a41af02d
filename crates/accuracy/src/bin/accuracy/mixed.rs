//! Solutions in mixed precision, against those in full precision and a reference in twice that.

use accuracy::survey::families::Kit;
use accuracy::survey::reference::Reference;
use accuracy::sweep::ERROR_FACTOR;
use matcore::{Error, Float};
use ndarray::{Array1, Array2, Axis};
use splitinv::{Options, Precision};

use crate::{Result, figure};

/// How many times the error in full precision that in mixed precision may be. Either is one random sample.
const FULL_FACTOR: f64 = 4.0;

/// What must become of a system.
#[derive(Clone, Copy, PartialEq)]
enum Expect {
    Mixed,
    Either,
    Full,
}

/// Prints the table for one scalar, and returns the number of faults.
pub(crate) fn table<W: Float<Real = f64>>(kit: &Kit<W>, scalar: &str) -> Result<usize> {
    println!("\nSolutions in mixed precision, {scalar}\n");
    println!(
        "| matrix | precision | error | estimate | error in full precision |\n|---|---|--:|--:|--:|"
    );
    let mut faults = 0;
    for decades in (2..=12).step_by(2) {
        let expect = match decades {
            ..=4 => Expect::Mixed,
            5..=7 => Expect::Either,
            _ => Expect::Full,
        };
        faults +=
            solved(&format!("κ = 1e{decades}"), &kit.conditioned(10f64.powi(decades)), expect)?;
    }
    let tame = kit.conditioned(100.0);
    faults += solved("entries of 1e200", &tame.mapv(|x| x.times(1e200)), Expect::Mixed)?;
    faults += solved("entries of 1e-200", &tame.mapv(|x| x.times(1e-200)), Expect::Mixed)?;
    faults += solved("rows from 1e-60 to 1e60", &kit.graded(60.0, 0.0), Expect::Mixed)?;
    faults += solved("columns from 1e-60 to 1e60", &kit.graded(0.0, 60.0), Expect::Either)?;
    // Small integers keep the dependence exact.
    let (n, mut a) = (
        tame.nrows(),
        kit.u.mapv(|x| W::from_parts((x.real() * 99.0).round(), (x.imag() * 99.0).round())),
    );
    let sum = a.sum_axis(Axis(0)) - a.row(n / 2);
    a.row_mut(n / 2).assign(&sum);
    faults += refused("singular, one row the sum of the others", &a);
    faults += refused("singular, the same transposed", &a.reversed_axes());
    Ok(faults)
}

fn mixed() -> Options {
    Options::new().precision(Precision::Mixed)
}

fn solved<W: Float<Real = f64>>(name: &str, a: &Array2<W>, expect: Expect) -> Result<usize> {
    let a = &a.as_standard_layout().into_owned();
    let reference = Reference::new(a, &splitinv::inv(a)?);
    let b = reference.right_hand_side();
    let (x, report) = mixed().solve_with_report(a, &b)?;
    let full = reference.solution_error(&Options::new().precision(Precision::Full).solve(a, &b)?);
    let (error, path) = (
        reference.solution_error(&x),
        if report.mixed_precision { Expect::Mixed } else { Expect::Full },
    );
    let fault = match () {
        () if expect != Expect::Either && expect != path => " **FAILED: the other precision**",
        () if error.is_nan() || error > FULL_FACTOR * full.max(W::ROUNDOFF) => " **FAILED: error**",
        () if error > ERROR_FACTOR * report.relative_error => " **FAILED: estimate**",
        () => "",
    };
    let figures = [error, report.relative_error, full].map(|x| figure(Some(x))).join(" | ");
    println!(
        "| {name} | {}{fault} | {figures} |",
        if report.mixed_precision { "mixed" } else { "full" }
    );
    Ok(usize::from(!fault.is_empty()))
}

/// The system is consistent, so refinement alone would find a solution.
fn refused<W: Float<Real = f64>>(name: &str, a: &Array2<W>) -> usize {
    let b: Array1<W> = a.sum_axis(Axis(1));
    let is_refused =
        matches!(mixed().solve(a, &b), Err(Error::Singular { .. } | Error::IllConditioned { .. }));
    println!(
        "| {name} | {} | – | – | – |",
        if is_refused { "refused" } else { "**FAILED: not refused**" }
    );
    usize::from(!is_refused)
}
