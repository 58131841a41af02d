//! The labels of tables: those of a result, and those that must be in the same order.

use std::collections::{HashMap, HashSet};

use matio::NoteKind;
use matio::labels::{AxisLabels, TableLabels};

use crate::input::Input;
use crate::structure::Structure;
use crate::{Failure, Result};

const ROWS: usize = 0;
const COLUMNS: usize = 1;

/// Those of an inverse, whose rows belong to the columns of the matrix.
pub(crate) fn of_inverse(a: &Input) -> TableLabels {
    [COLUMNS, ROWS].map(|axis| a.contents.labels[axis].clone())
}

pub(crate) fn of_solution(a: &Input, b: &Input) -> TableLabels {
    [a, b].map(|input| input.contents.labels[COLUMNS].clone())
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading")]
pub(crate) struct Matching {
    /// How to pair rows and columns whose labels stand in another order [default: refuse them]
    #[arg(long = "match", value_enum, value_name = "BY")]
    pairing: Option<Pairing>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Pairing {
    /// Put the rows of B, or the columns of a matrix that is symmetric or has its diagonal changed, in the order of the rows of A
    Label,
    /// Take them as they stand
    Position,
}

/// Refuses a matrix whose diagonal is to be changed, if its rows and columns are in different orders. This serves the
/// commands that cannot rearrange it.
pub(crate) fn require_paired(a: &Input) -> Result {
    let [rows, columns] = compared(a.contents.labels.each_ref().map(|labels| &labels.lines[..]));
    match first_misplaced(&rows, &columns).filter(|_| a.shift.is_wanted()) {
        Some(at) => {
            let [x, y] = a.contents.labels.each_ref().map(|labels| shown(&labels.lines[at]));
            let cause = format!(
                "row {0} is {x} and column {0} is {y}, so the diagonal is in doubt",
                at + 1
            );
            Err(Failure::usage(cause).at(&a.name).advise("--range takes the entries as they stand"))
        }
        None => Ok(()),
    }
}

impl Matching {
    /// Pairs the columns of a matrix with its rows, if it is stated to be symmetric or its diagonal is to be changed.
    pub(crate) fn within(&self, a: &mut Input, structure: Structure) -> Result {
        let [rows, columns] = &a.contents.labels;
        let [first, second] = compared([&rows.lines, &columns.lines]);
        let are_related =
            sorted(&first) == sorted(&second) || first_misplaced(&first, &second).is_some();
        if !(structure.is_hermitian() || a.shift.is_wanted()) || first.is_empty() || !are_related {
            return Ok(());
        }
        let order = self.order(rows, columns, &format!("the rows and the columns of {}", a.name));
        if a.contents.notes.iter().any(|note| note.kind == NoteKind::Half)
            && !matches!(order, Ok(None))
        {
            let cause =
                "half of a table needs the same labels on its rows and columns, in the same order";
            return Err(Failure::usage(cause)
                .at(&a.name)
                .advise("--match position takes it as it stands"));
        }
        a.rearrange(COLUMNS, order?);
        Ok(())
    }

    /// Pairs the rows of B with those of A.
    pub(crate) fn between(&self, a: &Input, b: &mut Input) -> Result {
        // A square table often has its labels only in its header.
        let is_square = matches!(a.contents.data.shape(), [rows, columns] if rows == columns);
        let axis =
            if is_square && a.contents.labels[ROWS].lines.is_empty() { COLUMNS } else { ROWS };
        let whose = format!("the rows of {} and {}", a.name, b.name);
        let order = self.order(&a.contents.labels[axis], &b.contents.labels[ROWS], &whose)?;
        b.rearrange(ROWS, order);
        Ok(())
    }

    /// Where each of `first` stands in `second`, if they are to be rearranged.
    fn order(
        &self,
        first: &AxisLabels,
        second: &AxisLabels,
        whose: &str,
    ) -> Result<Option<Vec<usize>>> {
        let given = [&first.lines[..], &second.lines];
        let [first, second] = &compared(given);
        let refuse = |cause: String| Failure::usage(format!("{whose} {cause}"));
        match self.pairing {
            Some(Pairing::Position) => Ok(None),
            Some(Pairing::Label) if first.is_empty() || second.is_empty() => {
                Err(refuse("do not both have labels to match".into()))
            }
            _ if first == second => Ok(None),
            Some(Pairing::Label) => {
                let mut places: HashMap<_, _> = second.iter().zip(0..).collect();
                let place = |(label, given): (_, &Vec<String>)| {
                    places.remove(label).ok_or_else(|| {
                        refuse(format!("do not each have the label {} once", shown(given)))
                    })
                };
                let order =
                    first.iter().zip(given[0]).map(place).collect::<Result<Vec<usize>>>()?;
                if order.len() == second.len() {
                    Ok(Some(order))
                } else {
                    Err(refuse("differ in number".into()))
                }
            }
            None => {
                let Some(at) = first_misplaced(first, second) else { return Ok(None) };
                let place = format!(
                    "{} and {} in place {}",
                    shown(&given[0][at]),
                    shown(&given[1][at]),
                    at + 1
                );
                let only = [only_in(first, second, given[0]), only_in(second, first, given[1])];
                Err(match only {
                    [None, None] if is_unique(first) => {
                        refuse(format!("have the same labels in another order: {place}"))
                            .advise("set --match to label or position")
                    }
                    [None, None] => {
                        refuse(format!("have the same labels in another order: {place}"))
                            .advise("some repeat, so only --match position can pair them")
                    }
                    only => {
                        let [x, y] = only.map(|labels| labels.unwrap_or("none".into()));
                        refuse(format!("share labels in other places: {place}. Only the first have {x}, and only the second {y}"))
                            .advise("make them agree for --match label, or set --match to position")
                    }
                })
            }
        }
    }
}

/// The labels of one axis.
type Lines = [Vec<String>];

/// Two lists of labels as they are compared: without surrounding spaces, and in lower case unless only case tells two of
/// one list apart.
fn compared(lists: [&Lines; 2]) -> [Vec<Vec<String>>; 2] {
    let with = |fold: fn(&str) -> String| {
        lists.map(|lines| {
            Vec::from_iter(
                lines.iter().map(|line| line.iter().map(|label| fold(label.trim())).collect()),
            )
        })
    };
    let (kept, folded) = (with(str::to_owned), with(str::to_lowercase));
    let distinct = |lists: &[Vec<Vec<String>>; 2]| {
        lists.each_ref().map(|lines| HashSet::<_>::from_iter(lines).len())
    };
    if distinct(&folded) == distinct(&kept) { folded } else { kept }
}

/// The first place at which two lists of the same length differ, where the label of either stands at another such place
/// in the other list.
fn first_misplaced(first: &Lines, second: &Lines) -> Option<usize> {
    let differing =
        || (0..first.len()).filter(|&at| first.len() == second.len() && first[at] != second[at]);
    let [firsts, seconds] =
        [first, second].map(|lines| HashSet::<_>::from_iter(differing().map(|at| &lines[at])));
    differing().find(|&at| seconds.contains(&first[at]) || firsts.contains(&second[at]))
}

/// The first few of `lines` that `others` lack, as they were `given`.
fn only_in(lines: &Lines, others: &Lines, given: &Lines) -> Option<String> {
    const LISTED: usize = 5;
    let others = HashSet::<_>::from_iter(others);
    let only = Vec::from_iter(
        lines.iter().zip(given).filter(|(line, _)| !others.contains(line)).map(|(_, given)| given),
    );
    let listed = Vec::from_iter(only.iter().take(LISTED).map(|label| shown(label))).join(", ");
    (!only.is_empty()).then(|| listed + if only.len() > LISTED { " and more" } else { "" })
}

fn is_unique(lines: &Lines) -> bool {
    sorted(lines).windows(2).all(|pair| pair[0] != pair[1])
}

fn sorted(lines: &Lines) -> Vec<&Vec<String>> {
    let mut lines = Vec::from_iter(lines);
    lines.sort_unstable();
    lines
}

/// Short and escaped, for a message.
pub(crate) fn shown(label: &[String]) -> String {
    format!("{:?}", String::from_iter(label.join(" / ").chars().take(48)))
}
