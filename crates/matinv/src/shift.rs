//! `--identity-minus` and `--add-diagonal`, which make a command work on I − A or on A + X·I.

use exactinv::Numeral;
use matio::Format;
use ndarray::{ArrayViewMut2, ArrayViewMutD, Axis};
use splitinv::Real;

use crate::report::Report;
use crate::scalar::Scalar;

#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "The matrix")]
pub(crate) struct Shift {
    /// Work on I − A, as an input-output table or an absorbing Markov chain needs
    #[arg(long)]
    identity_minus: bool,
    /// Work on A + X·I, as a kernel or relationship matrix needs. With --identity-minus, on I − A + X·I
    #[arg(long, value_name = "X", value_parser = addend, allow_hyphen_values = true)]
    add_diagonal: Option<Addend>,
}

#[derive(Clone)]
struct Addend {
    text: String,
    exact: Numeral,
}

fn addend(text: &str) -> Result<Addend, &'static str> {
    let exact = Numeral::parse(text)
        .filter(|x| x.to_f64().is_some_and(|y| y.is_normal() || *x == Numeral::of_float(0.0)));
    exact
        .map(|exact| Addend { text: text.into(), exact })
        .ok_or("expected a number like 0.5, 1e-6 or 1/3")
}

impl Shift {
    pub(crate) fn is_wanted(&self) -> bool {
        self.identity_minus || self.add_diagonal.is_some()
    }

    /// Adds the matrix that was worked on to `report`, unless that is A itself.
    pub(crate) fn describe(&self, mut report: Report) -> Report {
        if !self.is_wanted() {
            return report;
        }
        let addend = self.add_diagonal.as_ref().map_or(String::new(), |Addend { text, .. }| {
            let (sign, size) = text
                .strip_prefix('-')
                .map_or(('+', text.trim_start_matches('+')), |size| ('-', size));
            format!(" {sign} {size}*I")
        });
        let matrix = format!("{}{addend}", if self.identity_minus { "I - A" } else { "A" });
        if let Some((len, line)) = report.table.take() {
            let first = format!("matrix {matrix}");
            report.table = Some((
                len + 1,
                Box::new(move |at| at.checked_sub(1).map_or_else(|| first.clone(), &line)),
            ));
        }
        report.word("matrix", matrix)
    }

    /// What is added to the diagonal, once A has its sign.
    fn constant(&self) -> Numeral {
        let one = Numeral::of_float(self.identity_minus.into());
        self.add_diagonal.as_ref().and_then(|addend| addend.exact.plus(&one)).unwrap_or(one)
    }

    /// Shifts a square matrix of exact numbers. Gives `None` if an entry of its diagonal has too large an exponent.
    pub(crate) fn apply_exactly(&self, mut a: ArrayViewMut2<Numeral>) -> Option<()> {
        if self.identity_minus {
            a.map_inplace(Numeral::negate);
        }
        let constant = self.constant();
        a.diag_mut()
            .iter_mut()
            .filter(|_| self.is_wanted())
            .try_for_each(|x| x.plus(&constant).map(|sum| *x = sum))
    }

    /// Shifts a square matrix, or each of a stack, which was read in this `format`.
    ///
    /// 1 − 0.999999 would keep only ten digits of what the file says, and I − P of a Markov chain, which is singular, could
    /// pass for nonsingular. So an entry of text is first given back its decimal digits, and only the sum is rounded.
    pub(crate) fn apply<T: Scalar>(&self, mut a: ArrayViewMutD<T>, format: Format) {
        if !self.is_wanted() || a.is_empty() {
            return;
        }
        if self.identity_minus {
            a.mapv_inplace(|x| T::zero() - x);
        }
        let (constant, last) = (self.constant(), Axis(a.ndim() - 1));
        let float = constant.to_f64().unwrap_or(f64::NAN);
        let sum = |x: f64| {
            let decimal = (format != Format::Npy)
                .then(|| Numeral::parse(&format!("{x:e}"))?.plus(&constant)?.to_f64());
            decimal.flatten().unwrap_or(x + float)
        };
        let order = a.len_of(last);
        for (index, mut row) in a.lanes_mut(last).into_iter().enumerate() {
            let x = &mut row[index % order];
            *x = T::from_parts(T::Real::from_f64(sum(x.real().into())), x.imag());
        }
    }
}
