//! Gathers the entries of a table, while its decimal mark may still be unknown.

use ndarray::IxDyn;
use num_complex::Complex64;

use super::cells::Cell;
use super::{Found, delimiter, marks};
use crate::data::shaped;
use crate::error::excerpt;
use crate::exact::Terms;
use crate::memory::{self, Limit};
use crate::note::Notes;
use crate::number::{self, Fault, Form, Notation, Number, Range};
use crate::{
    Data, Decimal, Delimiter, Error, ErrorKind, Format, NoteKind, Options, Result, Setting,
};

/// A line, and a cell of it.
type Place = (u64, usize);

pub(super) struct Values {
    /// Real entries, or pairs from the first complex entry on.
    parts: Vec<f64>,
    parts_per_entry: usize,
    limit: Limit,
    delimiter: Delimiter,
    mark: Mark,
    /// The mark that the other input of a command shows.
    beside: Option<Decimal>,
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
    /// Whether one with a point ends in 0.
    has_padding: bool,
    /// The largest entry that is written as an integer.
    largest_integer: f64,
}

#[derive(Default)]
struct Tally {
    count: u64,
    /// The line, cell and text of the first.
    first: (u64, usize, String),
}

impl Values {
    pub(super) fn new(options: &Options, delimiter: Delimiter, power: i32, limit: Limit) -> Self {
        let mark = options.decimal.map_or(Mark::Unknown(Doubts::default()), Mark::Stated);
        let (range, beside) = (options.range, options.beside.and_then(|(_, mark)| mark));
        let (parts, first_pair, terms) = Default::default();
        Self {
            parts,
            parts_per_entry: 1,
            limit,
            delimiter,
            mark,
            beside,
            range,
            power,
            first_pair,
            terms,
        }
    }

    /// Appends the entry of a table in `cell`.
    #[inline]
    pub(super) fn push_entry(
        &mut self,
        cell: &Cell,
        options: &Options,
        place: Place,
        notes: &mut Notes,
    ) -> Result<()> {
        if !cell.value.is_nan() {
            return self.push(cell, place, notes);
        }
        let text = marks::respelled(cell.text, options);
        // Between other delimiters `1 234` is more likely two cells that lack theirs.
        let may_group = options.delimiter.is_some()
            || matches!(self.delimiter, Delimiter::Semicolon | Delimiter::Whitespace);
        match &*text {
            "" => Err(Error::from(ErrorKind::EmptyCell).in_cell(place.1)),
            _ if !may_group && delimiter::has_spaced_digits(cell) => {
                Err(Fault::Syntax.error(cell.text).in_cell(place.1))
            }
            text => self.push(&Cell::new(text), place, notes),
        }
    }

    /// Appends the number in `cell`.
    #[inline]
    pub(super) fn push(&mut self, cell: &Cell, place: Place, notes: &mut Notes) -> Result<()> {
        self.append(cell, place, notes).map_err(|error| error.in_cell(place.1))
    }

    #[inline]
    fn append(&mut self, cell: &Cell, (line, at): Place, notes: &mut Notes) -> Result<()> {
        let &Cell { text, value, is_stored, .. } = cell;
        let is_plain = match &mut self.mark {
            Mark::Stated(Decimal::Point) | Mark::Shown(Decimal::Point, _) => true,
            _ if text.contains('.') => is_stored,
            Mark::Unknown(doubts) => {
                doubts.largest_integer = doubts.largest_integer.max(value.abs());
                true
            }
            _ => true,
        };
        let number = if is_plain && self.power == 0 && value.is_finite() {
            Number { value: value.into(), form: Form::Real }
        } else if is_stored {
            number::cell(text, self.notation()(Decimal::Point))
                .map_err(|fault| fault.error(text))?
        } else {
            self.interpret(text, line, at, notes)?
        };
        let is_pair = number.form == Form::Pair;
        if is_pair != self.first_pair.is_some() {
            if !self.parts.is_empty() {
                return Err(self.stray_pair(self.first_pair.as_deref().unwrap_or(text)));
            }
            self.first_pair = Some(excerpt(text));
        }
        let is_float = self.range == Range::Float && self.power == 0;
        match number.form {
            Form::Complex | Form::Pair if self.parts_per_entry == 1 => self.make_complex()?,
            Form::Grouped => notes.add(NoteKind::Thousands, line, text),
            Form::Real if is_float && number::was_rounded(text, number.value.re) => {
                notes.add(NoteKind::Rounded, line, text);
            }
            _ => {}
        }
        let is_held = || self.power == 0 && text.len() < 16 && number::is_integer(text);
        if self.range == Range::Exact && !is_held() {
            // With an exponent, the point of a stored number cannot pass for a thousands separator.
            let stored = is_stored.then(|| format!("{value:e}"));
            self.terms.add(self.parts.len(), stored.as_deref().unwrap_or(text))?;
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
                    doubts.has_padding |= !grouped && text.ends_with('0');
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
        notes.add_many(NoteKind::DecimalComma, line, text, u64::from(decimal == Decimal::Comma));
        self.settle(Mark::Shown(decimal, line), notes);
        Ok(number)
    }

    /// Gives the cells that were in doubt their values by this `mark`.
    fn settle(&mut self, mark: Mark, notes: &mut Notes) {
        let is_comma =
            matches!(mark, Mark::Shown(Decimal::Comma, _) | Mark::Stated(Decimal::Comma));
        let Mark::Unknown(doubts) = std::mem::replace(&mut self.mark, mark) else { return };
        for &(index, value) in doubts.alternatives.iter().filter(|_| is_comma) {
            self.parts[index * self.parts_per_entry] = value;
        }
        let Tally { count, first } = if is_comma { doubts.points } else { doubts.commas };
        notes.add_many(NoteKind::Thousands, first.0, &first.2, count);
    }

    /// The mark of a table in which no cell shows it.
    fn presume(&self, doubts: &Doubts, notes: &mut Notes) -> Result<Decimal> {
        let Doubts { commas, points, has_padding, largest_integer, .. } = doubts;
        // A program that pads `1.200` also pads `3`, and one that groups thousands does not write `1200`.
        let is_like_grouping =
            (if *has_padding { 1.0 } else { 10.0 }..1000.0).contains(largest_integer);
        let may_group = self.delimiter == Delimiter::Semicolon || is_like_grouping;
        // Between commas a point is in no doubt.
        let has_points = points.count > 0 && self.delimiter != Delimiter::Comma;
        let Tally { first: (line, at, text), .. } = match self.beside {
            Some(Decimal::Comma) if has_points && !may_group => points,
            Some(decimal) if has_points || points.count == 0 => return Ok(decimal),
            _ if commas.count > 0 => commas,
            _ if has_points && may_group => points,
            _ => {
                let count = if has_points { points.count } else { 0 };
                notes.add_many(NoteKind::DecimalPoint, points.first.0, &points.first.2, count);
                return Ok(Decimal::Point);
            }
        };
        let cause = "the mark may be decimal or separate thousands, and no other cell tells";
        Err(Error::ambiguous(text, cause, Setting::Decimal).on_line(*line).in_cell(*at))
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

    pub(super) fn finish(mut self, shape: [usize; 2], notes: &mut Notes) -> Result<Found> {
        let (decimal, is_shown) = match &self.mark {
            Mark::Unknown(doubts) => (self.presume(doubts, notes)?, false),
            &Mark::Stated(decimal) => (decimal, false),
            &Mark::Shown(decimal, _) => (decimal, true),
        };
        self.settle(Mark::Stated(decimal), notes);
        let notation = self.notation()(decimal);
        self.terms.0.iter_mut().for_each(|(_, text)| *text = number::plain(text, notation).into());
        self.parts.shrink_to_fit();
        let data = if self.parts_per_entry == 1 {
            Data::F64(shaped(IxDyn(&shape), self.parts)?)
        } else {
            let pairs = bytemuck::allocation::try_cast_vec::<f64, Complex64>(self.parts)
                .map_err(|(_, parts)| ErrorKind::OutOfMemory(size_of_val(&parts[..]) as u64))?;
            Data::Complex64(shaped(IxDyn(&shape), pairs)?)
        };
        let format = match self.delimiter {
            Delimiter::Tab => Format::Tsv,
            Delimiter::Whitespace | Delimiter::Bar => Format::Text,
            Delimiter::Comma | Delimiter::Semicolon => Format::Csv,
        };
        Ok(Found { decimal: is_shown.then_some(decimal), ..Found::bare(data, format, self.terms) })
    }
}
