//! The three timing tables of M. K. Riahi's paper, measured on our implementations.

use benches::Result;
use matcore::Triangle;
use ndarray::Array2;
use testkit::{gauss_jordan, inputs};

use crate::ours::Ours;
use crate::ratios::{FACTORIZATIONS, race_factorizations};
use crate::setup::Setup;
use crate::table::{BLANK, Table, quotient, time};

const SIZES: [usize; 7] = [16, 32, 64, 128, 256, 512, 1024];
const BETAS: [usize; 4] = [2, 4, 8, 16];

type Invert = Box<dyn Fn(&Array2<f64>) -> std::result::Result<Array2<f64>, matcore::Error> + Sync>;

/// One method of a table.
struct Column {
    name: String,
    /// The time grows at most like n to this power.
    exponent: i32,
    invert: Invert,
}

pub(crate) fn run(setup: &Setup) -> Result {
    // The paper's implementations are sequential.
    for threads in setup.threads(&[1]) {
        overheads(setup, threads)?;
        inverses(setup, threads, "Triangular inverses", inputs::upper, &triangular())?;
        let title = "Inverses of a diagonally dominant matrix, RSI and BRSI as printed";
        inverses(setup, threads, title, inputs::dominant, &general())?;
    }
    Ok(())
}

fn overheads(setup: &Setup, threads: usize) -> Result {
    let table = Table {
        caption: &format!(
            "The cost of the inverse factors (threads: {threads}). QR and SQR form Q."
        ),
        columns: &["n", "LU", "SKUL", "overhead", "QR", "SQR", "overhead"].map(|name| (name, 8)),
    };
    table.start();
    for n in setup.sizes(&SIZES) {
        let times = race_factorizations(setup, n, threads)?;
        let cells = FACTORIZATIONS.into_iter().flat_map(|pair| {
            let [augmented, plain] = pair.map(|name| times.on(name, threads));
            let ratio =
                quotient(augmented, plain).map_or(BLANK.into(), |ratio| format!("{ratio:.2}"));
            [time(plain), time(augmented), ratio]
        });
        table.row([n.to_string()].into_iter().chain(cells));
    }
    Ok(())
}

fn triangular() -> Vec<Column> {
    use triinv::{Method, Options};
    let column = |name, options: Options| Column {
        name,
        exponent: 3,
        invert: Box::new(move |t| options.inv(t, Triangle::Upper)),
    };
    let combrit = |beta| {
        column(format!("COMBRIT, β = {beta}"), Options::new().method(Method::Combrit).beta(beta))
    };
    let crit = column("CRIT".into(), Options::new().method(Method::Crit));
    [crit].into_iter().chain(BETAS.map(combrit)).collect()
}

fn general() -> Vec<Column> {
    use splitinv::{Acceptance, Form, Method, Options};
    let column = |name, exponent, options: Options| {
        let printed = options.form(Form::Printed).acceptance(Acceptance::Unchecked);
        Column { name, exponent, invert: Box::new(move |a| printed.inv(a)) }
    };
    let brsi = |beta| {
        let options = Options::new()
            .method(Method::Brsi)
            .gamma(beta)
            .inversion(triinv::Options::new().beta(beta));
        column(format!("BRSI, γ = β = {beta}"), 3, options)
    };
    let baseline = Column {
        name: "Gauss-Jordan".into(),
        exponent: 3,
        invert: Box::new(|a| {
            gauss_jordan(a).map(|(x, _)| x).ok_or(matcore::Error::Singular { index: 0 })
        }),
    };
    let rsi = column("RSI".into(), 4, Options::new().method(Method::Rsi));
    [baseline, rsi].into_iter().chain(BETAS.map(brsi)).collect()
}

fn inverses(
    setup: &Setup,
    threads: usize,
    title: &str,
    input: fn(usize) -> Array2<f64>,
    columns: &[Column],
) -> Result {
    let patience = if setup.args.full { 120.0 } else { 10.0 };
    let names = ["n"].into_iter().chain(columns.iter().map(|column| &*column.name));
    let table = Table {
        caption: &format!(
            "{title} (threads: {threads}). A cell is skipped when the one above predicts over {patience} s."
        ),
        columns: &names.map(|name| (name, 8)).collect::<Vec<_>>(),
    };
    table.start();
    // The order and time of each column's last measurement.
    let mut last = vec![(1, 0.0); columns.len()];
    for n in setup.sizes(&SIZES) {
        let (a, pool) = (&input(n), setup.pool(threads));
        let in_time = |&(column, &(order, seconds)): &(&Column, &(usize, f64))| {
            seconds * (n as f64 / order as f64).powi(column.exponent) <= patience
        };
        let entrants = columns.iter().zip(&last).filter(in_time);
        let contestants =
            entrants.map(|(column, _)| Ours(&column.name, pool).inverting(a, &column.invert));
        let times = setup.race(contestants.collect())?;
        let cells = columns.iter().zip(&mut last).map(|(column, last)| {
            times.on(&column.name, threads).map_or("skipped".into(), |seconds| {
                *last = (n, seconds);
                time(Some(seconds))
            })
        });
        table.row([n.to_string()].into_iter().chain(cells));
    }
    Ok(())
}
