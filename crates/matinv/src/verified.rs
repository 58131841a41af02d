//! `inv` and `solve` with `--verified`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use matio::labels::TableLabels;
use matio::{Contents, Format, Kind, Scalar};
use ndarray::{Array2, Axis};

use crate::commands::system::System;
use crate::input::{Input, Purpose};
use crate::output::{Output, Target};
use crate::report::{Report, timed};
use crate::structure::Structure;
use crate::{Failure, Result, console, hints, labels};

#[derive(clap::Args)]
#[command(next_help_heading = "Accuracy")]
pub(crate) struct Verified {
    /// Prove a radius for each entry, about one unit in its last place, at any condition number
    #[arg(long, group = "arithmetic")]
    pub verified: bool,
    /// Write those radii to this file, in the format of its extension
    #[arg(long, value_name = "FILE", requires = "verified", conflicts_with_all = ["exact", "modulus"])]
    radius: Option<PathBuf>,
}

/// The matrices that a well-conditioned inverse holds at once.
const COPIES: f64 = 20.0;

/// Where the result goes, and its radii if they are wanted.
struct Places<'a> {
    x: (&'a Output, Target),
    radius: Option<(Output, Target)>,
    is_vector: bool,
}

impl Verified {
    /// The purpose of the matrix, from the one that it has without a proof. The file of the radii is checked here.
    pub(crate) fn purpose(
        &self,
        purpose: Purpose,
        output: &Output,
        inputs: &[&Path],
    ) -> Result<Purpose> {
        if !self.verified {
            return Ok(purpose);
        }
        purpose.structure.unwrap_or_default().refuse_definite("--verified")?;
        self.radius.iter().try_for_each(|path| output.check_beside(path, inputs))?;
        Ok(Purpose { copies: COPIES, ..purpose })
    }

    fn places<'a>(
        &self,
        output: &'a Output,
        like: &Contents,
        labels: TableLabels,
    ) -> Result<Places<'a>> {
        let radius = self.radius.as_deref().map(|path| output.beside(path));
        let radius =
            radius.map(|output| output.target(like, labels.clone()).map(|target| (output, target)));
        Ok(Places {
            radius: radius.transpose()?,
            x: (output, output.target(like, labels)?),
            is_vector: like.kind == Kind::Vector,
        })
    }

    pub(crate) fn inv(
        &self,
        input: Input,
        structure: Structure,
        output: &Output,
    ) -> Result<Report> {
        let (labels, of_inverse) = (input.contents.labels.clone(), labels::of_inverse(&input));
        admit(&input)?;
        let places =
            Places { is_vector: false, ..self.places(output, &input.contents, of_inverse)? };
        let (name, mut a) = doubles(input)?;
        structure.impose(&name, [a.view_mut()]);
        let (found, time) = timed("inverting", || verinv::inv(&a));
        let found = found
            .map_err(|error| hints::for_floats(a.view(), &labels, error, Failure::from).at(name))?;
        places.write(Report::default().count("order", a.nrows()), found, time)
    }

    pub(crate) fn solve(
        &self,
        a: Input,
        b: Input,
        structure: Structure,
        output: &Output,
    ) -> Result<Report> {
        admit(&a).and(admit(&b))?;
        let places = self.places(output, &b.contents, labels::of_solution(&a, &b))?;
        let mut system = System::of(a, b, doubles)?;
        structure.impose(&system.a_name, [system.a.view_mut()]);
        let System { a, b, labels, .. } = &system;
        let (found, time) = timed("solving", || verinv::solve(a, b));
        let explain = |error| hints::for_floats(a.view(), labels, error, Failure::from);
        let report =
            Report::default().count("order", a.nrows()).count("right_hand_sides", b.ncols());
        places.write(report, found.map_err(|error| system.at_fault(error, explain))?, time)
    }
}

fn admit(Input { name, contents, .. }: &Input) -> Result {
    let is_complex = !matches!(contents.data.scalar(), Scalar::F32 | Scalar::F64);
    if is_complex || contents.kind == Kind::Stack {
        return Err(Failure::usage("--verified takes one matrix of real numbers").at(name));
    }
    Ok(())
}

/// The name and the matrix, with a note if reading it may have rounded an entry.
fn doubles(input: Input) -> Result<(String, Array2<f64>)> {
    let is_decimal = input.contents.format != Format::Npy;
    let (name, a) = input.into_matrix::<f64>()?;
    if is_decimal && a.iter().any(|x| x.fract() != 0.0 || x.abs() >= 2f64.powi(53)) {
        let note =
            "the proof is for the doubles nearest to its numbers; --exact takes them as written";
        console::tell("note", format_args!("{name}: {note}"));
    }
    Ok((name, a))
}

impl Places<'_> {
    fn write(self, report: Report, found: verinv::Verified, time: Duration) -> Result<Report> {
        let [size, radius] =
            [&found.x, &found.radius].map(|all| all.fold(0.0, |largest, x| x.abs().max(largest)));
        let write = |output: &Output, target, mut all: Array2<f64>| {
            let all = all.view_mut().into_dyn();
            output.write(target, if self.is_vector { all.index_axis_move(Axis(1), 0) } else { all })
        };
        write(self.x.0, &self.x.1, found.x)?;
        self.radius
            .as_ref()
            .map_or(Ok(()), |(output, target)| write(output, target, found.radius))?;
        // The text is rounded up, so that it is a bound too.
        let text = format!(
            "{:<9.2e} (proved, for every entry; the largest is {size:.2e})",
            radius * 1.005
        );
        Ok(report.word("scalar", Scalar::F64).time(time).field("radius", text, radius))
    }
}
