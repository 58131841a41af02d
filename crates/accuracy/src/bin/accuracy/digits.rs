//! The table of regressions and matrices of one sign.

use accuracy::sweep::ERROR_FACTOR;
use accuracy::sweep::regressions::{Family, Tally, run};

/// The faults that are printed for one family.
const SHOWN: usize = 10;

fn row(name: &str, tally: &Tally) {
    let Tally { results, refused, largest_factor: (factor, lowest), .. } = tally;
    let (highest, most) = tally.medians().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
    let median = tally.median();
    println!(
        "| {name} | {results} | {refused} | {factor:.1}, {lowest} | {median:.1} | {most:.1}, {highest} |"
    );
}

/// Tries `count` small problems of each family and fewer large ones, up to the `largest` order. Returns the
/// number of faults.
pub(crate) fn table(count: u64, largest: usize) -> usize {
    println!("\nRegressions and matrices of one sign against exact answers\n");
    println!(
        "| family | results | refused | largest error over estimate | median estimate over error | its largest for one function |"
    );
    println!("|---|--:|--:|---|--:|---|");
    let (mut faults, mut all) = (Vec::new(), Tally::default());
    for family in Family::ALL {
        let mut tally = run(family, None, 0..count);
        if family.has_large_orders() {
            for (order, share) in [(15, 12), (30, 30), (70, 135), (100, 135)] {
                let seeds = order as u64 * count..order as u64 * count + count.div_ceil(share);
                tally = tally.merged(run(family, Some(largest * order / 100), seeds));
            }
        }
        row(&format!("{family:?}"), &tally);
        if tally.median() > ERROR_FACTOR {
            tally.faults.insert(0, format!("{family:?}: the estimates are too high"));
        }
        faults.push(std::mem::take(&mut tally.faults));
        all = all.merged(tally);
    }
    row("all", &all);
    let blunt = all.medians().filter(|&(_, median)| median > ERROR_FACTOR);
    faults.push(
        blunt.map(|(function, _)| format!("{function}: its estimates are too high")).collect(),
    );
    for fault in faults.iter().flat_map(|faults| faults.iter().take(SHOWN)) {
        println!("- **FAILED:** {fault}");
    }
    faults.iter().map(Vec::len).sum()
}
