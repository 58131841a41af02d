//! Ordinary matrices, on which a retry would be a false alarm.

use ndarray::{Array1, Array2, Axis};
use testkit::inputs;

use crate::Result;

const ORDERS: [usize; 7] = [100, 300, 1000, 1500, 2000, 3000, 4096];

/// Prints the retries and refinements of `inv` and `solve` up to order `largest`, and returns their number.
pub(crate) fn table(largest: usize) -> Result<usize> {
    let orders: Vec<usize> = ORDERS.into_iter().filter(|&n| n <= largest).collect();
    println!("\nRetries and refinements of `inv` and of `solve`, f64\n");
    let head: Vec<String> = orders.iter().map(usize::to_string).collect();
    println!("| matrix | {} |\n|---|{}", head.join(" | "), "--:|".repeat(orders.len()));
    let mut total = 0;
    let kinds = [
        ("Gaussian", (|n| inputs::gaussian((n, n))) as fn(usize) -> Array2<f64>),
        ("uniform", inputs::general),
        ("covariance", covariance),
        ("saddle point", saddle_point),
    ];
    for (name, make) in kinds {
        print!("| {name} |");
        for &n in &orders {
            let (a, b): (_, Array1<f64>) = (make(n), inputs::uniform(n, 2));
            let reports =
                [splitinv::inv_with_report(&a)?.1, splitinv::solve_with_report(&a, &b)?.1];
            let [inv, solve] =
                reports.map(|report| report.retries.len() + usize::from(report.refined));
            total += inv + solve;
            print!(" {inv}, {solve}{} |", if inv + solve > 0 { " **FAILED**" } else { "" });
        }
        println!();
    }
    Ok(total)
}

/// Of 5n/4 samples of variables whose units span four powers of ten.
fn covariance(n: usize) -> Array2<f64> {
    let units = inputs::uniform::<f64, _>(n, 3).mapv(|x| 100f64.powf(x));
    let samples = inputs::gaussian((n + n / 4, n)) * units;
    inputs::mirror_upper(&strassen::pff(&samples.t(), &samples).expect("the samples are finite"))
}

/// [[H, Bᵀ], [B, 0]], with a positive definite H and a quarter of the rows for constraints.
fn saddle_point(n: usize) -> Array2<f64> {
    let (free, mut a) = (n - n / 4, inputs::mirror_upper(&inputs::gaussian((n, n))));
    a.diag_mut().fill(3.0 * (n as f64).sqrt());
    a.view_mut().split_at(Axis(0), free).1.split_at(Axis(1), free).1.fill(0.0);
    a
}
