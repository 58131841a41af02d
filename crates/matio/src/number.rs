//! Numbers as programs and people spell them.

use std::borrow::Cow;

use num_complex::Complex64;

use crate::error::excerpt;
use crate::{Decimal, Error, ErrorKind};

/// More than the exact decimal expansions of two `f64` take.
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
    Complex,
}

/// A real number with a decimal point, in the spelling of C or Fortran.
#[inline]
pub(crate) fn real(text: &str) -> Result<f64, Fault> {
    let value: f64 = text.parse().or_else(|_| fortran(&ascii(text)?).ok_or(Fault::Syntax))?;
    if value.is_infinite() && text.chars().any(char::is_numeric) {
        return Err(Fault::Overflow);
    }
    Ok(value)
}

/// Also `1.5D+03`, and `1.5-103`, where a three-digit exponent has displaced the letter.
fn fortran(text: &str) -> Option<f64> {
    if let Some((mantissa, exponent)) = text.split_once(['d', 'D']) {
        return format!("{mantissa}e{exponent}").parse().ok();
    }
    text.parse().ok().or_else(|| {
        let (mantissa, exponent) = text.split_at_checked(text.len().checked_sub(4)?)?;
        let fits = mantissa.contains('.') && exponent.starts_with(['+', '-']);
        fits.then(|| format!("{mantissa}e{exponent}").parse().ok())?
    })
}

/// Replaces typographic and full-width characters, and drops direction marks.
fn ascii(text: &str) -> Result<Cow<'_, str>, Fault> {
    if text.len() > LONGEST {
        return Err(Fault::Syntax);
    }
    if text.is_ascii() {
        return Ok(text.into());
    }
    let plain = |c| match c {
        '\u{2212}' | '\u{2010}'..='\u{2013}' | '\u{FE63}' => Some('-'),
        '\u{A0}' | '\u{2009}' | '\u{202F}' | '\u{2019}' => Some('\''),
        '\u{200B}' | '\u{200E}' | '\u{200F}' | '\u{FEFF}' => None,
        '\u{FF01}'..='\u{FF5E}' => char::from_u32(c as u32 - 0xFEE0),
        _ => Some(c),
    };
    Ok(text.chars().filter_map(plain).collect::<String>().replace('∞', "inf").into())
}

/// A cell of a table: real or complex, with the given decimal mark.
pub(crate) fn cell(text: &str, decimal: Decimal) -> Result<Number, Fault> {
    let text = ascii(text)?;
    let (mark, other) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let part = |text: &str| match decimal {
        Decimal::Point => real(text),
        Decimal::Comma if text.contains('.') || text.ends_with(',') => Err(Fault::Syntax),
        Decimal::Comma => real(&text.replace(',', ".")),
    };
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
    match ungroup(&text, mark, other) {
        Some(plain) => Ok(Number { value: part(&plain)?.into(), form: Form::Grouped }),
        None => Ok(Number { value: part(&text)?.into(), form: Form::Real }),
    }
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
