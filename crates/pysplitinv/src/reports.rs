//! The reports on the members of a stack, with an array for each field. An object for each member would take longer than its result.

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use splitinv::Report;

use crate::settings::Detail;

#[derive(Default)]
pub(crate) struct Reports {
    /// The relative error, the two condition numbers and the residual.
    figures: [Vec<f64>; 4],
    /// The method and the structure, as indices into `names`.
    codes: [Vec<u8>; 2],
    refined: Vec<bool>,
    names: Vec<&'static str>,
}

/// The fields of [`Reports`], in order.
pub(crate) type Fields<'py> = (
    [Bound<'py, PyArray1<f64>>; 4],
    [Bound<'py, PyArray1<u8>>; 2],
    Bound<'py, PyArray1<bool>>,
    Vec<&'static str>,
);

impl Reports {
    /// The reports on all `members`, if they are wanted. One without a report has no entries or has failed, and gets the
    /// fields of an exact result.
    pub(crate) fn of<'a>(
        detail: Detail,
        members: impl Iterator<Item = Option<&'a Report>>,
    ) -> Option<Self> {
        (detail == Detail::Report).then(|| {
            let mut all = Self::default();
            members.for_each(|report| all.push(report));
            all
        })
    }

    fn push(&mut self, report: Option<&Report>) {
        let figures = report.map_or([0.0, 1.0, 1.0, 0.0], |it| {
            [it.relative_error, it.condition, it.scaled_condition, it.residual]
        });
        self.figures.iter_mut().zip(figures).for_each(|(all, figure)| all.push(figure));
        let names = report.map_or(["diagonal"; 2], |it| [it.method.name(), it.structure.name()]);
        for (all, name) in self.codes.iter_mut().zip(names) {
            let code = self.names.iter().position(|&known| known == name).unwrap_or_else(|| {
                self.names.push(name);
                self.names.len() - 1
            });
            all.push(code as u8);
        }
        self.refined.push(report.is_some_and(|it| it.refined));
    }

    /// Adds to the relative error of one member.
    pub(crate) fn add_error(&mut self, index: usize, error: f64) {
        self.figures[0][index] += error;
    }

    pub(crate) fn into_python(self, py: Python) -> Fields {
        let (figures, codes) = (
            self.figures.map(|all| all.into_pyarray(py)),
            self.codes.map(|all| all.into_pyarray(py)),
        );
        (figures, codes, self.refined.into_pyarray(py), self.names)
    }
}
