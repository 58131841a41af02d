//! What is counted, and what it is compared with.

use splitinv::{Form, Pivoting};
use triinv::Method;

use super::Source::{Exact, Formula, Measured, MeasuredTerms};
use super::formulas::{first_excess, ours, paper};
use super::{BASE, Row, Source, Table, measure};
use crate::Result;

const OURS: &str = "our recurrence";
const RECURRENCE: &str = "paper's recurrence";
const CLOSED_FORM: &str = "paper's closed form";
const BOUND: &str = "paper's bound";

/// Each table in turn, for orders that double from 32 to `largest`, which is at least 128.
///
/// # Errors
/// A table is an error if a function refuses its input or gives a wrong result.
pub fn tables(largest: usize) -> impl Iterator<Item = Result<Table>> {
    let subjects = [pff, ptf, pul, paths, crit, block_crit, combrit, rsi, brsi];
    subjects.into_iter().map(move |fill: fn(&mut Table) -> Result| {
        let orders = (1..).map(|k| BASE << k).take_while(|&n| n <= largest).collect();
        let mut table =
            Table { title: "", note: String::new(), rows: Vec::new(), orders, reach: usize::MAX };
        fill(&mut table).map(|()| table)
    })
}

impl Table {
    fn describe(&mut self, title: &'static str, note: &str) {
        (self.title, self.note) = (title, note.into());
    }

    fn run(&mut self, source: Source, label: &str, count: impl Fn(usize) -> Result<f64>) -> Result {
        let orders = self.orders.iter().filter(|&&n| n <= self.reach);
        let counts = orders.map(|&n| Ok((n, count(n)?))).collect::<Result<_>>()?;
        self.rows.push(Row { label: label.into(), source, counts });
        Ok(())
    }

    fn formula(&mut self, source: Source, label: &str, count: impl Fn(usize) -> f64) -> Result {
        self.run(source, label, |n| Ok(count(n)))
    }
}

fn pff(table: &mut Table) -> Result {
    table.describe("Pff", "The count is the paper's.");
    table.run(Measured, "Pff", measure::pff)?;
    table.formula(Exact, "(5 + 2m)m²·7ᵏ − 6n²", paper::pff)
}

fn ptf(table: &mut Table) -> Result {
    table.describe("Ptf", "The count is the paper's.");
    table.run(Measured, "Ptf", measure::ptf)?;
    table.formula(Exact, CLOSED_FORM, paper::ptf)?;
    table.formula(Exact, RECURRENCE, paper::ptf_recurrence)
}

fn pul(table: &mut Table) -> Result {
    let note = format!(
        "The paper's recurrence leaves out the (n/2)² additions that join U₁₁·L₁₁ and U₁₂·L₂₁, and starts\n\
         from about 7m³/6 where (2m³ + m)/3 suffice. Its closed form and bound use a Ptf whose leading term\n\
         is 7ᵏ/3 in place of (2/3)c·7ᵏ. Its own recurrence exceeds the bound {}.",
        first_excess(paper::pul_recurrence, paper::pul_bound)
    );
    table.describe("Pul", &note);
    table.run(Measured, "Pul", measure::pul)?;
    table.formula(Exact, OURS, ours::pul)?;
    table.formula(Formula, RECURRENCE, paper::pul_recurrence)?;
    table.formula(Formula, CLOSED_FORM, paper::pul)?;
    table.formula(Formula, BOUND, paper::pul_bound)
}

fn paths(table: &mut Table) -> Result {
    table.describe(
        "Path formula",
        "The paper counts a multiplication for each factor of a path and an addition for each term; each\n\
         takes one fewer. We scale by the diagonal on both sides, where it counts one side. The cost is\n\
         exponential, so the fitted exponent grows with n.",
    );
    table.orders = vec![4, 8, 12, 16, 20];
    table.run(Measured, "path formula", |n| measure::triangular(Method::Paths, 2, n))?;
    table.formula(Exact, "our sum", ours::paths)?;
    table.formula(Formula, "paper's (n/2)(2ⁿ + n − 1)", paper::paths)
}

fn crit(table: &mut Table) -> Result {
    table.describe(
        "CRIT",
        "We count n² − n + 1 more: the paper omits one addition in each of (n − 1)(n − 2)/2 sums and\n\
         n(n − 1)/2 scalings by the diagonal, and our test for a singular diagonal takes n reciprocals.",
    );
    table.run(Measured, "CRIT", |n| measure::triangular(Method::Crit, 2, n))?;
    table.formula(Exact, "(n³ + 5n)/3", ours::crit)?;
    table.formula(Formula, "paper's (n³ − 3n² + 8n − 3)/3", paper::crit)
}

fn block_crit(table: &mut Table) -> Result {
    let note = format!(
        "Our recurrence is the paper's, from the count of CRIT above. The closed form drops the weights 2ʲ\n\
         of the levels and half of the 4ᵏ terms. The recurrence exceeds the bound {}.\n\
         The default solves where block CRIT multiplies, which takes n/2 more reciprocals a level.",
        first_excess(paper::block_crit_recurrence, paper::block_crit_bound)
    );
    table.describe("Block CRIT, β = 2", &note);
    table.run(Measured, "block CRIT", |n| measure::triangular(Method::BlockCrit, 2, n))?;
    table.formula(Exact, OURS, |n| ours::combrit(2, n))?;
    table.run(Measured, "default triangular inverse", |n| {
        measure::triangular(Method::Recursive, 2, n)
    })?;
    table.formula(Formula, RECURRENCE, paper::block_crit_recurrence)?;
    table.formula(Formula, CLOSED_FORM, paper::block_crit)?;
    table.formula(Formula, BOUND, paper::block_crit_bound)
}

fn combrit(table: &mut Table) -> Result {
    table.describe(
        "COMBRIT",
        "Paths share their prefixes, so a level takes 2^β − 1 − β(β + 1)/2 full products, and β(β − 1)\n\
         triangular ones for the diagonal blocks. The paper counts ((2^β − 1)(β − 2) + β²)/2 full products.\n\
         Both rows use CRIT on blocks up to order m. At β = 16 the blocks here are too small for Strassen.",
    );
    for beta in [2, 4, 8, 16] {
        // At β = 16, order 512 alone would take 4·10⁹ operations.
        table.reach = if beta < 16 { usize::MAX } else { 256 };
        let label = format!("COMBRIT, β = {beta}");
        table.run(Measured, &label, |n| measure::triangular(Method::Combrit, beta, n))?;
        table.formula(Exact, OURS, |n| ours::combrit(beta, n))?;
        table.formula(Formula, RECURRENCE, |n| paper::combrit(beta, n))?;
    }
    Ok(())
}

fn rsi(table: &mut Table) -> Result {
    table.describe(
        "RSI",
        "The paper's sum, about n⁴/4, leaves out V ← M⁻¹·V of its own algorithm, about n⁴/6, and the last\n\
         step L⁻¹·V. The stable form never inverts an M.",
    );
    table.orders.retain(|&n| n <= 128);
    let rsi = |form| move |n| measure::split(form, Pivoting::Columns, n, n);
    table.run(Measured, "RSI, printed", rsi(Form::Printed))?;
    table.run(MeasuredTerms, RECURRENCE, measure::rsi_terms)?;
    table.run(Measured, "RSI, stable", rsi(Form::Stable))
}

fn brsi(table: &mut Table) -> Result {
    table.describe(
        "BRSI, β = 2",
        "The paper's recurrence takes each M for a triangle, but its diagonal blocks are full. It leaves out\n\
         their γ(γ + 1)/2 recursive inverses and the products with them. It prices each update of V as a Ptt\n\
         of order n, though V is only block triangular and the passes shrink, and L⁻¹·V as a Pul. Our\n\
         recurrence has the true terms; the search for pivots is the rest. The bound adds up the bounds of\n\
         CRIT and Pul, and drops (γ − 1)·Ptt. The stable form is one LU, one triangular inverse and one solve.",
    );
    let brsi = |form, pivoting, gamma| move |n| measure::split(form, pivoting, gamma, n);
    table.run(
        Measured,
        "BRSI, printed, γ = 2, no pivoting",
        brsi(Form::Printed, Pivoting::Off, 2),
    )?;
    table.formula(Exact, OURS, ours::printed_brsi)?;
    for gamma in [2, 4, 8, 16] {
        // At γ = 8 and 16, order 512 would take 4·10⁹ operations.
        table.reach = if gamma < 8 { usize::MAX } else { 256 };
        let [printed, stable] =
            ["printed", "stable"].map(|form| format!("BRSI, {form}, γ = {gamma}"));
        table.run(Measured, &printed, brsi(Form::Printed, Pivoting::Columns, gamma))?;
        table.run(MeasuredTerms, RECURRENCE, |n| measure::brsi_terms(gamma, n))?;
        table.run(Measured, &stable, brsi(Form::Stable, Pivoting::Columns, gamma))?;
    }
    table.reach = usize::MAX;
    table.formula(Formula, "paper's bound, γ = 2", paper::brsi_bound)
}
