//! `inv`, `solve` and `det` with `--exact` or `--modulus`.

use std::time::{Duration, Instant};

use exactinv::{Error, Modulus, Numeral, Options, Quotient};
use matio::exact::Operation;
use matio::labels::TableLabels;
use matio::{Format, Kind};
use ndarray::{Array2, Ix2};

use crate::commands::system::System;
use crate::input::{Input, Purpose};
use crate::output::{Output, TABLES, Target};
use crate::report::{Report, timed};
use crate::structure::Structure;
use crate::{Failure, Result, console, hints, labels};

#[derive(clap::Args)]
#[command(next_help_heading = "Exact arithmetic")]
#[command(group = clap::ArgGroup::new("arithmetic").conflicts_with_all(["strassen", "accept"]))]
pub(crate) struct Exact {
    /// Read the entries exactly, so that 0.1 is one tenth, and answer in integers and fractions
    #[arg(long, group = "arithmetic")]
    exact: bool,
    /// Read them exactly, and answer modulo M, a prime or composite number below 2^63
    #[arg(long, group = "arithmetic", value_name = "M", value_parser = modulus)]
    modulus: Option<(u64, Modulus)>,
    /// Refuse an exact answer that could take more memory than this [default: 268435456, which is 256 MiB]
    #[arg(long, value_name = "N", requires = "exact", conflicts_with = "modulus")]
    max_answer_bytes: Option<u64>,
}

fn modulus(text: &str) -> std::result::Result<(u64, Modulus), String> {
    let value = text.parse().unwrap_or(0);
    Modulus::new(value).map(|modulus| (value, modulus)).map_err(|error| error.to_string())
}

/// The largest exponent of ten that `--exact` writes out, unless the size of the answer has a stated limit.
const LARGEST_EXPONENT: u64 = 100_000;

/// A matrix that has been worked out.
enum Answer {
    Rational(Quotient<Ix2>),
    Modular(Array2<u64>),
}

impl Exact {
    pub(crate) fn is_wanted(&self) -> bool {
        self.exact || self.modulus.is_some()
    }

    /// The purpose of an input, from the one that it has in floating point.
    pub(crate) fn purpose(&self, purpose: Purpose) -> Result<Purpose> {
        if !self.is_wanted() {
            return Ok(purpose);
        }
        purpose.structure.unwrap_or_default().refuse_definite("exact arithmetic")?;
        Ok(Purpose { copies: 2.0, reading: matio::Options::exactly, ..purpose })
    }

    pub(crate) fn inv(
        &self,
        input: Input,
        structure: Structure,
        output: &Output,
    ) -> Result<Report> {
        let target =
            &output.exact_target(&input.contents, labels::of_inverse(&input), self.formats())?;
        self.admit(&input)?;
        let labels = input.contents.labels.clone();
        let (name, mut a) = numerals(input)?;
        impose(structure, &name, &mut a);
        let (x, time) = self.timed("inverting", |options| match &self.modulus {
            Some((_, modulus)) => modulus.inv(&a).map(Answer::Modular),
            None => options.inv(&a).map(Answer::Rational),
        });
        let x = x.map_err(|error| self.refusal(&a, &labels, error).at(name))?;
        self.conclude(Report::default().count("order", a.nrows()), x, time, output, target)
    }

    pub(crate) fn solve(
        &self,
        a: Input,
        b: Input,
        structure: Structure,
        output: &Output,
    ) -> Result<Report> {
        let target =
            &output.exact_target(&b.contents, labels::of_solution(&a, &b), self.formats())?;
        self.admit(&a).and(self.admit(&b))?;
        let mut system = System::of(a, b, numerals)?;
        impose(structure, &system.a_name, &mut system.a);
        let System { a, b, .. } = &system;
        let (x, time) = self.timed("solving", |options| match &self.modulus {
            Some((_, modulus)) => modulus.solve(a, b).map(Answer::Modular),
            None => options.solve(a, b).map(Answer::Rational),
        });
        let x = x.map_err(|error| {
            system.at_fault(error, |error| self.refusal(a, &system.labels, error))
        })?;
        let report =
            Report::default().count("order", a.nrows()).count("right_hand_sides", b.ncols());
        self.conclude(report, x, time, output, target)
    }

    pub(crate) fn det(&self, input: Input, structure: Structure) -> Result<Report> {
        self.admit(&input)?;
        let (name, mut a) = numerals(input)?;
        impose(structure, &name, &mut a);
        let (det, _) = self.timed("factoring", |options| match &self.modulus {
            Some((_, modulus)) => modulus.det(&a).map(|det| det.to_string()),
            None => options.det(&a).map(|det| det.to_string()),
        });
        Ok(Report::default().word("det", det.map_err(|error| self.explain(error).at(name))?))
    }

    fn admit(&self, Input { name, contents, .. }: &Input) -> Result {
        let exponent =
            |text: &str| text.split_once(['e', 'E'])?.1.trim_start_matches('-').parse::<u64>().ok();
        let mut terms =
            contents.terms.iter().filter(|_| self.exact && self.max_answer_bytes.is_none());
        terms.find(|term| exponent(&term.text) > Some(LARGEST_EXPONENT)).map_or(Ok(()), |term| {
            let entry =
                format!("the entry in row {}, column {}", term.place.0 + 1, term.place.1 + 1);
            let failure = Failure::usage(format!(
                "the exponent of {entry} is above the limit of {LARGEST_EXPONENT}"
            ));
            Err(failure.at(name).advise("--max-answer-bytes sets a limit on the answer instead"))
        })
    }

    /// Those that can hold the answer.
    fn formats(&self) -> &'static [Format] {
        if self.exact {
            &TABLES
        } else {
            &[Format::Csv, Format::Tsv, Format::Text, Format::MatrixMarket]
        }
    }

    /// Does `work` with options that show its progress on a terminal.
    fn timed<R>(&self, task: &'static str, work: impl FnOnce(Options) -> R) -> (R, Duration) {
        const STEPS: u64 = 1000;
        console::with_progress(task, |bar| {
            let (bar, start) = (bar.clone(), Instant::now());
            let options = Options::new().progress(move |share| {
                bar.set_length(STEPS);
                bar.set_position((share * STEPS as f64) as u64);
            });
            (
                work(self.max_answer_bytes.into_iter().fold(options, Options::max_bytes)),
                start.elapsed(),
            )
        })
    }

    fn conclude(
        &self,
        report: Report,
        x: Answer,
        mut time: Duration,
        output: &Output,
        target: &Target,
    ) -> Result<Report> {
        match x {
            Answer::Modular(x) => output.write_exactly(target, x.view())?,
            Answer::Rational(x) => {
                let (x, more) = timed("reducing fractions", || x.into_fractions());
                time += more;
                output.write_exactly(target, x.view())?;
            }
        }
        let scalar =
            self.modulus.as_ref().map_or("rational".into(), |(m, _)| format!("modulo {m}"));
        Ok(report.word("scalar", scalar).time(time))
    }

    /// A pseudo-inverse is no use modulo a number, so only a rational matrix is searched for a line of zeros, or for dependent variables.
    fn refusal(&self, a: &Array2<Numeral>, labels: &TableLabels, error: Error) -> Failure {
        if self.modulus.is_some() || !matches!(error, Error::Singular { .. }) {
            return self.explain(error);
        }
        let zero = Numeral::of_float(0.0);
        let floats = || a.mapv(|x| x.to_f64().unwrap_or(f64::NAN));
        hints::for_zero_line(a.view(), labels, &error, |x| *x == zero)
            .or_else(|| hints::for_dependence(floats().view(), labels))
            .unwrap_or_else(|| self.explain(error))
    }

    fn explain(&self, error: Error) -> Failure {
        match (error, &self.modulus) {
            (Error::Singular { .. }, Some((m, _))) => Failure::no_answer(format!(
                "the matrix has no inverse modulo {m}: its determinant shares a factor with {m}"
            )),
            (Error::Singular { index }, _) => Failure::no_answer(format!(
                "the matrix is singular: row {} is a combination of those above it",
                index + 1
            )),
            (error @ Error::TooLarge { .. }, _) => {
                Failure::from(error).advise("--max-answer-bytes sets the limit")
            }
            (error, _) => error.into(),
        }
    }
}

fn impose(structure: Structure, name: &str, a: &mut Array2<Numeral>) {
    structure.impose_with(name, [a.view_mut()], Numeral::of_float(0.0), Numeral::clone);
}

/// The name and the entries of an input that was read exactly.
fn numerals(mut input: Input) -> Result<(String, Array2<Numeral>)> {
    let refuse = |name: &str, cause: &str| Failure::usage(cause).at(name);
    if input.contents.kind == Kind::Stack {
        return Err(refuse(&input.name, "--exact and --modulus take one matrix, and no batch"));
    }
    if !matches!(input.scalar(), matio::Scalar::F32 | matio::Scalar::F64) {
        return Err(refuse(&input.name, "--exact and --modulus take no complex numbers"));
    }
    let terms = std::mem::take(&mut input.contents.terms);
    let arrangement = std::mem::take(&mut input.arrangement);
    let (factors, shift) =
        (std::mem::take(&mut input.contents.factors), std::mem::take(&mut input.shift));
    let (name, floats) = input.into_matrix::<f64>()?;
    let mut a = floats.mapv(Numeral::of_float);
    for terms in terms.chunk_by(|x, y| x.place == y.place) {
        let (row, col) = terms[0].place;
        a[[row, col]] = Numeral::sum_of(terms.iter().map(|term| &*term.text)).ok_or_else(|| {
            refuse(
                &name,
                &format!(
                    "the entry in row {}, column {} has too large an exponent",
                    row + 1,
                    col + 1
                ),
            )
        })?;
    }
    let scale = |x: &mut Numeral, (factor, operation): &(Numeral, Operation)| {
        let product =
            if *operation == Operation::Multiply { x.times(factor) } else { x.over(factor) };
        product.map(|product| *x = product)
    };
    let mut a = arrangement.apply(a);
    let scaled = factors.iter().try_for_each(|factor| {
        let factor = (Numeral::parse(&factor.text)?, factor.operation);
        a.iter_mut().try_for_each(|x| scale(x, &factor))
    });
    let shifted = scaled.and_then(|()| shift.apply_exactly(a.view_mut()));
    shifted.ok_or_else(|| refuse(&name, "an entry has too large an exponent"))?;
    Ok((name, a))
}
