//! Gathers the entries of a table, while its decimal mark may still be unknown.

use ndarray::IxDyn;
use num_complex::Complex64;

use super::marks;
use crate::data::shaped;
use crate::error::excerpt;
use crate::exact::Terms;
use crate::memory::{self, Limit};
use crate::note::Notes;
use crate::number::{self, Fault, Form, Notation, Number, Range};
use crate::{Data, Decimal, Delimiter, Error, ErrorKind, NoteKind, Options, Result, Setting};

pub(super) struct Values {
    /// Real entries, or pairs from the first complex entry on.
    parts: Vec<f64>,
    parts_per_entry: usize,
    limit: Limit,
    delimiter: Delimiter,
    mark: Mark,
    range: Range,
    /// That of the common factor.
    power: i32,
    /// The first entry, if all so far are like `(1,2)`.
    first_pair: Option<String>,
    /// In the exact range, the cells that are not short integers.
    terms: Terms,
}

enum Mark {
    Stated(Decimal),
    /// Shown by a cell on this line that has only one reading.
    Shown(Decimal, u64),
    Unknown(Doubts),
}

/// Cells like `1,234` and `1.234`. They are stored as if the mark were a point.
#[derive(Default)]
struct Doubts {
    /// The index of each, and its value if the mark is a comma.
    alternatives: Vec<(usize, f64)>,
    /// Those with a comma, and those with a point.
    commas: Tally,
    points: Tally,
}

#[derive(Default)]
struct Tally {
    count: u64,
    /// The line, cell and text of the first.
    first: (u64, usize, String),
}

impl Values {
    pub(super) fn new(options: &Options, delimiter: Delimiter, power: i32, limit: Limit) -> Self {
        let (range, terms) = (options.range, Terms::default());
        let mark = options.decimal.map_or(Mark::Unknown(Doubts::default()), Mark::Stated);
        Self {
            parts: Vec::new(),
            parts_per_entry: 1,
            limit,
            delimiter,
            mark,
            range,
            power,
            first_pair: None,
            terms,
        }
    }

    /// Appends the entry that cell `at` of `line` spells.
    #[inline]
    pub(super) fn push(
        &mut self,
        text: &str,
        line: u64,
        at: usize,
        notes: &mut Notes,
    ) -> Result<()> {
        let plain = match self.mark {
            Mark::Stated(Decimal::Point) | Mark::Shown(Decimal::Point, _) => true,
            _ => !text.contains('.'),
        };
        let number = match (plain && self.power == 0).then(|| text.parse::<f64>()) {
            Some(Ok(value)) if value.is_finite() => {
                Number { value: value.into(), form: Form::Real }
            }
            _ => self.interpret(text, line, at, notes)?,
        };
        let is_pair = number.form == Form::Pair;
        if is_pair != self.first_pair.is_some() {
            if !self.parts.is_empty() {
                return Err(self.stray_pair(self.first_pair.as_deref().unwrap_or(text)));
            }
            self.first_pair = Some(excerpt(text));
        }
        match number.form {
            Form::Complex | Form::Pair if self.parts_per_entry == 1 => self.make_complex()?,
            Form::Complex | Form::Pair | Form::Fraction | Form::Percent => {}
            Form::Grouped => notes.add(NoteKind::Thousands, line, text),
            Form::Real
                if self.range == Range::Float
                    && self.power == 0
                    && number::was_rounded(text, number.value.re) =>
            {
                notes.add(NoteKind::Rounded, line, text);
            }
            Form::Real => {}
        }
        if self.range == Range::Exact
            && !(self.power == 0 && text.len() < 16 && number::is_integer(text))
        {
            self.terms.add(self.parts.len(), text)?;
        }
        self.grow(self.parts_per_entry)?;
        self.parts.push(number.value.re);
        if self.parts_per_entry == 2 {
            self.parts.push(number.value.im);
        }
        Ok(())
    }

    /// The error for a cell like `(1,2)` among others that are not.
    fn stray_pair(&self, pair: &str) -> Error {
        let is_grouped = |text| {
            number::cell(text, Notation::of(Decimal::Point)).is_ok_and(|x| x.form == Form::Grouped)
        };
        match marks::enclosed(pair) {
            Some(inner) if is_grouped(inner) || self.delimiter == Delimiter::Semicolon => {
                Fault::Syntax.error(pair).see(Setting::Parentheses)
            }
            _ => Error::malformed(
                "only some cells are like (1,2), so they may be the positions of a sparse matrix \
                 and no complex numbers; save such a matrix as Matrix Market",
            ),
        }
    }

    /// Takes out the `rows` of so many `columns`, once all entries have been pushed. Their indices ascend.
    pub(super) fn remove_rows(&mut self, rows: &[usize], columns: usize) {
        let (mut at, len) = (0.., columns * self.parts_per_entry);
        self.parts.retain(|_| at.next().is_some_and(|at| rows.binary_search(&(at / len)).is_err()));
        self.terms
            .renumber(|at| rows.binary_search(&(at / len)).err().map(|before| at - before * len));
    }

    #[inline]
    fn grow(&mut self, more: usize) -> Result<()> {
        self.limit.admit::<f64>(&[self.parts.len() + more])?;
        memory::reserve(&mut self.parts, more)
    }

    fn notation(&self) -> impl Fn(Decimal) -> Notation + use<> {
        let (range, power) = (self.range, self.power);
        move |decimal| Notation { decimal, range, power }
    }

    fn make_complex(&mut self) -> Result<()> {
        let len = self.parts.len();
        self.grow(len)?;
        self.parts.resize(2 * len, 0.0);
        for at in (1..len).rev() {
            self.parts[2 * at] = std::mem::take(&mut self.parts[at]);
        }
        self.parts_per_entry = 2;
        Ok(())
    }

    fn interpret(&mut self, text: &str, line: u64, at: usize, notes: &mut Notes) -> Result<Number> {
        let notation = self.notation();
        let doubts = match &mut self.mark {
            Mark::Unknown(doubts) => doubts,
            &mut (Mark::Stated(decimal) | Mark::Shown(decimal, _)) => {
                return number::cell(text, notation(decimal))
                    .map_err(|fault| self.refuse(text, decimal, fault));
            }
        };
        let (decimal, number) =
            match [Decimal::Point, Decimal::Comma].map(|d| number::cell(text, notation(d))) {
                [Ok(point), Ok(comma)]
                    if point.form == comma.form
                        && (point.form != Form::Percent || point.value == comma.value) =>
                {
                    return Ok(point);
                }
                [Ok(point), Ok(comma)] => {
                    let index = self.parts.len() / self.parts_per_entry;
                    memory::push(&mut doubts.alternatives, (index, comma.value.re))?;
                    let grouped = point.value.re.abs() > comma.value.re.abs();
                    let tally = if grouped { &mut doubts.commas } else { &mut doubts.points };
                    if tally.count == 0 {
                        tally.first = (line, at, excerpt(text));
                    }
                    tally.count += 1;
                    return Ok(Number { form: Form::Real, ..point });
                }
                [Ok(point), Err(_)] => (Decimal::Point, point),
                [Err(_), Ok(comma)] => (Decimal::Comma, comma),
                [Err(Fault::Syntax), Err(fault)] | [Err(fault), Err(_)] => {
                    return Err(fault.error(text));
                }
            };
        let grouped = if decimal == Decimal::Comma {
            notes.add(NoteKind::DecimalComma, line, text);
            for &(index, value) in &doubts.alternatives {
                self.parts[index * self.parts_per_entry] = value;
            }
            &doubts.points
        } else {
            &doubts.commas
        };
        notes.add_many(NoteKind::Thousands, grouped.first.0, &grouped.first.2, grouped.count);
        self.mark = Mark::Shown(decimal, line);
        Ok(number)
    }

    /// The error for a cell that does not read with the mark in force.
    fn refuse(&self, text: &str, decimal: Decimal, fault: Fault) -> Error {
        let other = if decimal == Decimal::Point { Decimal::Comma } else { Decimal::Point };
        match self.mark {
            _ if number::cell(text, self.notation()(other)).is_err() => fault.error(text),
            Mark::Shown(_, line) => Error::malformed(format!(
                "{:?} has a decimal {other}, but line {line} has a decimal {decimal}",
                excerpt(text)
            )),
            _ => fault.error(text).see(Setting::Decimal),
        }
    }

    pub(super) fn finish(
        mut self,
        shape: [usize; 2],
        notes: &mut Notes,
        terms: &mut Terms,
    ) -> Result<Data> {
        if let Mark::Unknown(Doubts { commas, points, .. }) = &self.mark {
            // `1.234` is refused only with semicolons, which go with decimal commas. Between commas it is in no doubt.
            if self.delimiter != Delimiter::Comma {
                notes.add_many(
                    NoteKind::DecimalPoint,
                    points.first.0,
                    &points.first.2,
                    points.count,
                );
            }
            let points = Some(points).filter(|_| self.delimiter == Delimiter::Semicolon);
            if let Some(tally) = [commas].into_iter().chain(points).find(|tally| tally.count > 0) {
                let (line, at, text) = &tally.first;
                let cause =
                    "the mark may be decimal or separate thousands, and no other cell tells";
                let error = Error::ambiguous(text, cause, Setting::Decimal);
                return Err(error.on_line(*line).in_cell(*at));
            }
        }
        let decimal = match self.mark {
            Mark::Stated(decimal) | Mark::Shown(decimal, _) => decimal,
            Mark::Unknown(_) => Decimal::Point,
        };
        let notation = self.notation()(decimal);
        *terms = self.terms;
        terms.0.iter_mut().for_each(|(_, text)| *text = number::plain(text, notation).into());
        self.parts.shrink_to_fit();
        if self.parts_per_entry == 1 {
            return shaped(IxDyn(&shape), self.parts).map(Data::F64);
        }
        let pairs = bytemuck::allocation::try_cast_vec::<f64, Complex64>(self.parts)
            .map_err(|(_, parts)| ErrorKind::OutOfMemory(size_of_val(&parts[..]) as u64))?;
        shaped(IxDyn(&shape), pairs).map(Data::Complex64)
    }
}
