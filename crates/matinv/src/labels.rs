//! The labels of tables: those of a result, and those that must be in the same order.

use std::collections::HashMap;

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
    /// How to pair rows and columns that have the same labels in another order [default: refuse them]
    #[arg(long = "match", value_enum, value_name = "BY")]
    pairing: Option<Pairing>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Pairing {
    /// Put the rows of B, or the columns of a symmetric matrix, in the order of the rows of A
    Label,
    /// Take them as they stand
    Position,
}

impl Matching {
    /// Pairs the columns of a matrix with its rows, if it is stated to be symmetric.
    pub(crate) fn within(&self, a: &mut Input, structure: Structure) -> Result {
        let [rows, columns] = &a.contents.labels;
        if !structure.is_hermitian()
            || rows.lines.is_empty()
            || sorted(&rows.lines) != sorted(&columns.lines)
        {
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
        let (first, second) = (&first.lines, &second.lines);
        let refuse = |cause: String| Failure::usage(format!("{whose} {cause}"));
        match self.pairing {
            Some(Pairing::Position) => Ok(None),
            Some(Pairing::Label) if first.is_empty() || second.is_empty() => {
                Err(refuse("do not both have labels to match".into()))
            }
            _ if first == second => Ok(None),
            Some(Pairing::Label) => {
                let mut places: HashMap<_, _> = second.iter().zip(0..).collect();
                let place = |label: &Vec<String>| {
                    places.remove(label).ok_or_else(|| {
                        refuse(format!("do not each have the label {} once", shown(label)))
                    })
                };
                let order = first.iter().map(place).collect::<Result<Vec<usize>>>()?;
                if order.len() == second.len() {
                    Ok(Some(order))
                } else {
                    Err(refuse("differ in number".into()))
                }
            }
            None => match first.iter().zip(second).enumerate().find(|(_, (x, y))| x != y) {
                Some((at, (x, y))) if sorted(first) == sorted(second) => {
                    let (x, y, at) = (shown(x), shown(y), at + 1);
                    let is_unique = sorted(first).windows(2).all(|pair| pair[0] != pair[1]);
                    let failure = refuse(format!(
                        "have the same labels in another order: {x} and {y} in place {at}"
                    ));
                    Err(failure.advise(if is_unique {
                        "set --match to label or position"
                    } else {
                        "some repeat, so only --match position can pair them"
                    }))
                }
                _ => Ok(None),
            },
        }
    }
}

fn sorted(lines: &[Vec<String>]) -> Vec<&Vec<String>> {
    let mut lines = Vec::from_iter(lines);
    lines.sort_unstable();
    lines
}

/// Short and escaped, for a message.
pub(crate) fn shown(label: &[String]) -> String {
    format!("{:?}", String::from_iter(label.join(" / ").chars().take(48)))
}
