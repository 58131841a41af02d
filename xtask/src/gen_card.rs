//! `cargo xtask gen-card`.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use hopscotch::Card;

use crate::{Result, workspace};

/// Write the Hopscotch card for one β, or regenerate the cards kept in the repository
#[derive(clap::Args)]
pub(crate) struct Args {
    /// Write the card for this β, from 2 to 24
    #[arg(long, value_name = "N")]
    beta: Option<usize>,
    /// Where to write it; `-` is standard output [default: target/card-N.txt]
    #[arg(long, value_name = "FILE", requires = "beta")]
    out: Option<PathBuf>,
    /// Write nothing, and fail if a kept card is stale
    #[arg(long, conflicts_with_all = ["beta", "out"])]
    check: bool,
}

pub(crate) fn run(args: &Args) -> Result {
    let kept = workspace::root().join("crates/hopscotch/cards");
    match args.beta {
        Some(beta) => write_one(&Card::generate(beta)?, args.out.as_deref()),
        None if args.check => check(&kept),
        None => regenerate(&kept),
    }
}

fn file_name(beta: usize) -> String {
    format!("card-{beta}.txt")
}

fn write_one(card: &Card, out: Option<&Path>) -> Result {
    match out {
        Some(path) if path == Path::new("-") => match card.write(io::stdout().lock()) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            outcome => Ok(outcome?),
        },
        Some(path) => save(card, path),
        None => {
            fs::create_dir_all(workspace::target())?;
            save(card, &workspace::target().join(file_name(card.beta())))
        }
    }
}

fn save(card: &Card, path: &Path) -> Result {
    File::create(path)
        .and_then(|file| card.write(file))
        .map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    let (beta, sequences) = (card.beta(), card.walk().len());
    eprintln!("wrote {} (β = {beta}, sequences: {sequences})", path.display());
    Ok(())
}

/// The cards whose file in `folder` is missing or is not what the generator writes.
fn stale(folder: &Path) -> Result<Vec<Card>> {
    let mut stale = Vec::new();
    for beta in 2..=Card::MAX_BUILT_IN_BETA {
        // Not `Card::new`, which reads the very files in question.
        let card = Card::generate(beta)?;
        let text = fs::read_to_string(folder.join(file_name(beta))).unwrap_or_default();
        if !text.lines().eq(card.to_string().lines()) {
            stale.push(card);
        }
    }
    Ok(stale)
}

fn check(folder: &Path) -> Result {
    let names: Vec<_> = stale(folder)?.iter().map(|card| file_name(card.beta())).collect();
    if !names.is_empty() {
        return Err(format!("stale: {}; run `cargo xtask gen-card`", names.join(", ")).into());
    }
    eprintln!("the cards in {} are up to date", folder.display());
    Ok(())
}

fn regenerate(folder: &Path) -> Result {
    for card in stale(folder)? {
        save(&card, &folder.join(file_name(card.beta())))?;
    }
    check(folder)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stale_card_fails_the_check_until_it_is_regenerated() {
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path();
        regenerate(folder).unwrap();
        fs::copy(folder.join("card-4.txt"), folder.join("card-5.txt")).unwrap();
        assert!(check(folder).unwrap_err().to_string().starts_with("stale: card-5.txt;"));
        regenerate(folder).unwrap();
        let read = Card::read(File::open(folder.join("card-5.txt")).unwrap()).unwrap();
        assert_eq!(read, Card::new(5).unwrap());
    }
}
