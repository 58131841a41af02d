//! The table of the sweep against exact arithmetic.

use accuracy::sweep::paths::{PATHS, Paths, REQUIRED};
use accuracy::sweep::{self, Family};

/// The faults that are printed for one family.
const SHOWN: usize = 10;

/// Tries so many matrices of `each` family, and returns the number of faults.
pub(crate) fn table(each: u64) -> usize {
    println!("\nSmall matrices against exact arithmetic, {each} of each family\n");
    println!("| family | results | largest error | largest error over estimate | most refused |");
    println!("|---|--:|--:|--:|---|");
    let (mut faults, mut paths) = (Vec::new(), Paths::default());
    for family in Family::ALL {
        let mut tally = sweep::run(family, 0..each);
        if let Some((name, _)) =
            tally.most_refused().filter(|most| most.1 >= family.refusal_limit())
        {
            tally.faults.insert(0, format!("{family:?}, {name}: it refused too many"));
        }
        let refused = match tally.most_refused() {
            None => "–".into(),
            Some((_, 0.0)) => "none".into(),
            Some((name, share)) => format!("{:.2}%, {name}", 100.0 * share),
        };
        let (results, error, factor) = (tally.results, tally.largest_error, tally.largest_factor);
        println!("| {family:?} | {results} | {error:.0e} | {factor:.1} | {refused} |");
        faults.push(tally.faults);
        paths.merge(&tally.paths);
    }
    println!("\nThe paths that gave those results\n");
    println!("| function | {} |\n|---|{}", PATHS.join(" | "), "--:|".repeat(PATHS.len()));
    for (function, _) in REQUIRED {
        let counts = PATHS.map(|path| paths.count(function, path).to_string());
        println!("| {function} | {} |", counts.join(" | "));
    }
    faults.push(paths.faults());
    for fault in faults.iter().flat_map(|faults| faults.iter().take(SHOWN)) {
        println!("- **FAILED:** {fault}");
    }
    faults.iter().map(Vec::len).sum()
}
