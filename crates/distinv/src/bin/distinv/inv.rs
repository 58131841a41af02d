//! `distinv inv`.

use std::path::PathBuf;
use std::time::Instant;

use distinv::parts::{Part, Source};
use distinv::{Error, Layout, Options};
use matinv::console;
use matinv::failure::{Failure, Result};
use matinv::paths::require_other_file;
use matinv::report::{Report, name_of};
use matinv::scalar::{Scalar, dispatch};
use matinv::settings::{Accepted, named, sides};
use matio::{Data, Integers};

use crate::output::Output;
use crate::progress;
use crate::world::World;

/// Invert a matrix. Every rank must see both files under the same names
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The matrix, in a .npy file
    input: PathBuf,
    /// The .npy file to write, in the memory order of the input
    #[arg(short, long)]
    output: PathBuf,
    /// The rows and columns of the grid of ranks, such as 2x3 [default: as square as possible]
    #[arg(long, value_name = "PxQ", value_parser = grid)]
    grid: Option<(usize, usize)>,
    /// The order of the blocks that are dealt to the ranks
    #[arg(long, value_name = "N", default_value_t = 128)]
    #[arg(value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(1..))]
    block: usize,
    #[command(flatten)]
    accepted: Accepted,
    /// What to do with integers that a 64-bit float cannot hold
    #[arg(long, default_value = "exact", value_parser = named::<Integers>(Integers::NAMES))]
    #[arg(help_heading = "Reading")]
    integers: Integers,
    /// Refuse an input of which one rank's part takes more memory than this [default: what leaves all ranks room for the work]
    #[arg(long, value_name = "N", help_heading = "Reading")]
    max_bytes: Option<u64>,
}

fn grid(text: &str) -> std::result::Result<(usize, usize), &'static str> {
    sides(text).ok_or("expected rows and columns of ranks, such as 2x3")
}

/// The most nearly square grid with no more rows than columns, since each pivot costs a message between the rows.
fn default_grid(ranks: usize) -> (usize, usize) {
    let rows = (1..=ranks.isqrt()).rfind(|&rows| ranks.is_multiple_of(rows)).unwrap_or(1);
    (rows, ranks / rows)
}

/// The memory that a rank needs, as a multiple of the size of its part of the input.
const MEMORY_FACTOR: f64 = 2.5;

struct Job<'a> {
    world: &'a World,
    args: &'a Args,
    layout: Layout,
    output: Output<'a>,
}

pub(crate) fn run(world: &World, args: &Args) -> Result<Report> {
    let grid = args.grid.unwrap_or_else(|| default_grid(world.size));
    let (source, layout) = world.agree(args.open(grid, world.size))?;
    let (rows, cols): (Vec<_>, Vec<_>) =
        (layout.rows(world.rank).collect(), layout.cols(world.rank).collect());
    let part = Part { rows: &rows, cols: &cols };
    let distribution = (grid, args.block);
    let output = Output { world, path: &args.output, frame: source.frame(), distribution };
    // Ranks that have opened different files would not even exchange the same amounts.
    world.require_same("the order of the matrix", output.frame.shape.0)?;
    world.require_same(
        "the memory order of the input",
        usize::from(output.frame.order().is_row_major()),
    )?;
    world.require_same("the grid", grid.0)?;
    world.require_same("the block size", args.block)?;
    output.try_out()?;
    let job = Job { world, args, layout, output };

    progress::tell(world, format_args!("reading {}", args.input.display()));
    let limit = (matio::available() as f64 / (MEMORY_FACTOR * world.ranks_on_node() as f64)) as u64;
    let options =
        matio::Options::new().integers(args.integers).max_bytes(args.max_bytes.unwrap_or(limit));
    let contents = world.agree(source.read(&options, part))?;
    for note in &contents.notes {
        let (input, rank) = (args.input.display(), world.rank);
        console::tell("note", format_args!("{input}, rank {rank}, {note}"));
    }
    let report = dispatch!(contents.data.scalar(), invert(&job, contents.data))?;
    Ok(report
        .count("ranks", world.size)
        .field("grid", format!("{}x{}", grid.0, grid.1), vec![grid.0, grid.1])
        .count("block", args.block))
}

impl Args {
    fn open(&self, grid: (usize, usize), ranks: usize) -> Result<(Source, Layout)> {
        if grid.0.checked_mul(grid.1) != Some(ranks) {
            let (p, q) = grid;
            let cause =
                format!("--grid {p}x{q} does not fit the number of ranks, which is {ranks}");
            return Err(Failure::usage(cause));
        }
        if !self.output.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("npy")) {
            return Err(Failure::usage("the output must be a .npy file").at(self.output.display()));
        }
        require_other_file(&self.output, &[&self.input])?;
        let source = Source::open(&self.input)?;
        let (rows, cols) = source.frame().shape;
        if rows != cols {
            return Err(Failure::from(Error::NotSquare { rows, cols }).at(self.input.display()));
        }
        Ok((source, Layout::new(rows, grid, self.block)?))
    }
}

fn invert<T: Scalar>(job: &Job, data: Data) -> Result<Report> {
    let Job { world, args, layout, output } = job;
    let a = world.agree(data.into_matrix::<T>())?;
    progress::tell(world, "inverting");
    let start = Instant::now();
    let options =
        Options::new().acceptance(args.accepted.acceptance()).progress(progress::of_columns(world));
    let (mut x, report) = options
        .inv_with_report(&world.comm, layout, &a)
        .map_err(|error| explain(error).at(args.input.display()))?;
    let time = start.elapsed();
    drop(a);

    progress::tell(world, format_args!("writing {}", args.output.display()));
    // The sign of a computed zero means nothing.
    x.mapv_inplace(|x| x + T::zero());
    output.write(x.view())?;
    if world.is_root() {
        args.accepted.warn::<T>(&[&report]);
    }
    Ok(Report::of_inverses::<T>(output.frame.shape.0, &[&report], name_of, time))
}

fn explain(error: Error) -> Failure {
    match error {
        Error::Inaccurate { .. } => Failure::from(error).advise(
            "matinv inv tries more robust methods, and --accept unchecked gives this result",
        ),
        _ => error.into(),
    }
}
