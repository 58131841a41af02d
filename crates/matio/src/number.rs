//! Numbers as programs and people spell them.

use std::borrow::Cow;

use num_complex::Complex64;

use crate::error::excerpt;
use crate::{Decimal, Error, ErrorKind};

/// The longest number that need not be in ASCII.
const LONGEST: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fault {
    Syntax,
    Overflow,
}

impl Fault {
    pub(crate) fn error(self, text: &str) -> Error {
        match self {
            Self::Syntax => ErrorKind::NotANumber(excerpt(text)).into(),
            Self::Overflow => ErrorKind::Overflow(excerpt(text)).into(),
        }
    }
}

/// The value of a cell, and how it was spelled.
#[derive(Clone, Copy)]
pub(crate) struct Number {
    pub(crate) value: Complex64,
    pub(crate) form: Form,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Form {
    Real,
    /// Real, with thousands separators.
    Grouped,
    Fraction,
    Percent,
    Complex,
    /// Complex, like `(1,2)`.
    Pair,
}

impl Form {
    /// Whether no label looks like it.
    pub(crate) fn is_plain(self) -> bool {
        matches!(self, Self::Real | Self::Grouped | Self::Complex)
    }
}

/// How the cells of a table are to be read.
#[derive(Clone, Copy)]
pub(crate) struct Notation {
    pub(crate) decimal: Decimal,
    pub(crate) range: Range,
    /// Each stands for its product with this power of ten.
    pub(crate) power: i32,
}

impl Notation {
    /// That in which every number with this mark reads.
    pub(crate) fn of(decimal: Decimal) -> Self {
        Self { decimal, range: Range::Exact, power: 0 }
    }

    /// Takes the sign off `5%`.
    fn for_cell(self, text: &str) -> (Self, &str) {
        match text.strip_suffix('%') {
            Some(text) => {
                (Self { power: self.power - 2, ..self }, text.trim_end_matches([' ', '\'']))
            }
            None => (self, text),
        }
    }

    /// A real number without thousands separators, as C spells it. Moving its point in the text spares it
    /// a second rounding.
    fn respell(self, text: &str) -> Result<Cow<'_, str>, Fault> {
        let text = match self.decimal {
            Decimal::Point => text.into(),
            Decimal::Comma if text.contains('.') || text.ends_with(',') => {
                return Err(Fault::Syntax);
            }
            Decimal::Comma => Cow::from(text.replace(',', ".")),
        };
        if self.power == 0 || !text.contains(|c: char| c.is_ascii_digit()) {
            return Ok(text);
        }
        let text = as_in_c(&text);
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((&text, "0"));
        let exponent = exponent.parse::<i64>().map_err(|_| Fault::Syntax)?;
        Ok(format!("{mantissa}e{}", exponent.saturating_add(self.power.into())).into())
    }
}

/// Which numbers can be read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Range {
    Float,
    /// Those of any size, since their text is kept. Their floats may be infinite.
    Exact,
}

impl Range {
    #[inline]
    fn admit(self, value: f64, text: &str) -> Result<f64, Fault> {
        let overflows =
            value.is_infinite() && self == Self::Float && text.chars().any(char::is_numeric);
        if overflows { Err(Fault::Overflow) } else { Ok(value) }
    }
}

/// A real number with a decimal point, in the spelling of C or Fortran.
#[inline]
pub(crate) fn real(text: &str, range: Range) -> Result<f64, Fault> {
    let value =
        text.parse().or_else(|_| as_in_c(&ascii(text)?).parse().map_err(|_| Fault::Syntax))?;
    range.admit(value, text)
}

/// Respells `1.5D+03`, and `1.5-103`, where a three-digit exponent has displaced the letter.
fn as_in_c(text: &str) -> Cow<'_, str> {
    let displaced = || {
        let (mantissa, exponent) = text.split_at_checked(text.len().checked_sub(4)?)?;
        let fits = mantissa.contains('.')
            && !mantissa.ends_with(['e', 'E'])
            && exponent.starts_with(['+', '-']);
        fits.then_some((mantissa, exponent))
    };
    match text.split_once(['d', 'D']).or_else(displaced) {
        Some((mantissa, exponent)) => format!("{mantissa}e{exponent}").into(),
        None => text.into(),
    }
}

/// The value of `-1/3`. A leading zero marks a date.
fn fraction(text: &str) -> Option<f64> {
    let (numerator, denominator) = text.split_once('/')?;
    let is_plain = |digits: &str| is_digits(digits) && !digits.starts_with('0');
    if !(is_plain(denominator) && (is_plain(unsigned(numerator)) || unsigned(numerator) == "0")) {
        return None;
    }
    // Both may be beyond the range of a float.
    let scaled =
        |digits| format!("{digits}e-{}", denominator.len().saturating_sub(20)).parse::<f64>().ok();
    Some(scaled(numerator)? / scaled(denominator)?)
}

/// A real number that has been read in this notation, as C or a fraction spells it.
pub(crate) fn plain(text: &str, notation: Notation) -> String {
    let (text, (mark, other)) = (ascii(text).unwrap_or_default(), marks(notation.decimal));
    let (notation, text) = notation.for_cell(&text);
    let ungrouped = ungroup(text, mark, other);
    let text = ungrouped.as_deref().unwrap_or(text);
    // The numbers of a sheet have a point, whatever mark its text shows.
    let stored = |_| Notation { decimal: Decimal::Point, ..notation }.respell(text);
    as_in_c(&notation.respell(text).or_else(stored).unwrap_or_default()).into()
}

/// The parts of `(1,2)` or `(1, 2)`.
pub(crate) fn pair(text: &str) -> Option<[&str; 2]> {
    let (re, im) = text.strip_prefix('(')?.strip_suffix(')')?.split_once(',')?;
    Some([re, im].map(str::trim))
        .filter(|parts| parts.iter().all(|part| real(part, Range::Exact).is_ok()))
}

/// The decimal mark, and the one that may separate thousands.
fn marks(decimal: Decimal) -> (char, char) {
    if decimal == Decimal::Point { ('.', ',') } else { (',', '.') }
}

/// Replaces typographic and full-width characters, and drops direction marks.
fn ascii(text: &str) -> Result<Cow<'_, str>, Fault> {
    if text.is_ascii() {
        return Ok(text.into());
    }
    if text.len() > LONGEST {
        return Err(Fault::Syntax);
    }
    let plain = |c| match c {
        '\u{2212}' | '\u{2010}'..='\u{2013}' | '\u{FE63}' => Some('-'),
        '\u{A0}' | '\u{2009}' | '\u{202F}' | '\u{2019}' => Some('\''),
        '\u{2044}' | '\u{2215}' => Some('/'),
        '\u{200B}' | '\u{200E}' | '\u{200F}' | '\u{FEFF}' => None,
        '\u{FF01}'..='\u{FF5E}' => char::from_u32(c as u32 - 0xFEE0),
        _ => Some(c),
    };
    Ok(text.chars().filter_map(plain).collect::<String>().replace('∞', "inf").into())
}

/// A cell of a table: real, a fraction, a percentage or complex.
pub(crate) fn cell(text: &str, notation: Notation) -> Result<Number, Fault> {
    let (text, range) = (ascii(text)?, notation.range);
    let read = |notation: Notation, text: &str| real(&notation.respell(text)?, range);
    if let Some(value) = fraction(&text).filter(|_| notation.power == 0) {
        return Ok(Number { value: range.admit(value, &text)?.into(), form: Form::Fraction });
    }
    if let Some(parts) = pair(&text) {
        let [re, im] =
            parts.map(|part| read(Notation { decimal: Decimal::Point, ..notation }, part));
        return Ok(Number { value: Complex64::new(re?, im?), form: Form::Pair });
    }
    let part = |text: &str| read(notation, text);
    if let Some((re, im)) = complex_parts(&text) {
        let (negative, im) = signed(im);
        // Older NumPy writes `1+-2j`.
        let (negative, im) = if negative { (true, im) } else { signed(im) };
        if im.starts_with(['+', '-']) {
            return Err(Fault::Syntax);
        }
        let (re, im) = (re.map_or(Ok(0.0), part)?, part(im)?);
        let value = Complex64::new(re, if negative { -im } else { im });
        return Ok(Number { value, form: Form::Complex });
    }
    let ((mark, other), (scaled, digits)) = (marks(notation.decimal), notation.for_cell(&text));
    let (value, form) = match ungroup(digits, mark, other) {
        Some(plain) => (read(scaled, &plain)?, Form::Grouped),
        None => (read(scaled, digits)?, Form::Real),
    };
    let is_percent = digits.len() < text.len();
    Ok(Number { value: value.into(), form: if is_percent { Form::Percent } else { form } })
}

fn signed(text: &str) -> (bool, &str) {
    (text.starts_with('-'), text.strip_prefix(['+', '-']).unwrap_or(text).trim_ascii_start())
}

/// Splits `(1+2j)`, `1 - 2i`, `1 + 2im` or `2j`.
fn complex_parts(text: &str) -> Option<(Option<&str>, &str)> {
    let inner = text.strip_prefix('(').and_then(|text| text.strip_suffix(')'));
    let text = inner.unwrap_or(text).trim_ascii();
    let text = text.strip_suffix(['i', 'j', 'I', 'J']).or_else(|| text.strip_suffix("im"))?;
    let text = text.strip_suffix('*').unwrap_or(text);
    let sign = text
        .as_bytes()
        .windows(2)
        .position(|pair| matches!(pair[1], b'+' | b'-') && !matches!(pair[0] | 0x20, b'e' | b'd'));
    Some(sign.map_or((None, text), |at| (Some(text[..=at].trim_ascii_end()), &text[at + 1..])))
}

/// Removes thousands separators, if they stand exactly where they should.
fn ungroup(text: &str, mark: char, other: char) -> Option<String> {
    let (whole, fraction) = text.split_once(mark).unwrap_or((text, "0"));
    let separator = whole.chars().find(|&c| c == other || c == '\'' || c == ' ')?;
    let mut groups = unsigned(whole).split(separator);
    let first = groups.next()?;
    let fits = is_digits(first)
        && first.len() <= 3
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3 && is_digits(group))
        && is_digits(fraction);
    fits.then(|| text.replace(separator, ""))
}

fn unsigned(text: &str) -> &str {
    text.strip_prefix(['+', '-', '\u{2212}']).unwrap_or(text)
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

pub(crate) fn is_integer(text: &str) -> bool {
    is_digits(unsigned(text))
}

/// Whether `text` spells an integer other than `value`, or a nonzero number that became zero.
#[inline]
pub(crate) fn was_rounded(text: &str, value: f64) -> bool {
    if value == 0.0 {
        let mut mantissa = text.bytes().take_while(|byte| !byte.is_ascii_alphabetic());
        return mantissa.any(|byte| matches!(byte, b'1'..=b'9'));
    }
    value.abs() >= (1u64 << f64::MANTISSA_DIGITS) as f64
        && is_integer(text)
        && format!("{:.0}", value.abs()) != unsigned(text).trim_start_matches('0')
}

/// Appends the shortest text that reads back as `value`. It is never a bare integer, so a written
/// row cannot be mistaken for labels.
#[inline]
pub(crate) fn print(text: &mut Vec<u8>, value: f64) {
    text.extend_from_slice(zmij::Buffer::new().format(value).as_bytes());
}
