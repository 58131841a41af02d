//! The text that is joined to a matrix, before or after it. It may name the matrix and its type, and multiply it by
//! plain numbers. Anything else could change the entries, and is refused.

use super::source::Line;
use crate::error::excerpt;
use crate::exact::{Factor, Operation};
use crate::number::{self, Range};
use crate::{Error, ErrorKind, Result};

const OPERATORS: [char; 10] = ['+', '-', '*', '/', '@', '^', '×', '·', '⋅', '−'];

/// What stands before a matrix, like `a = 2 * np.array(`.
#[derive(Default)]
pub(super) struct Prefix {
    /// The variable that it assigns to, or nothing.
    pub(super) name: String,
    pub(super) factors: Vec<Factor>,
}

pub(super) fn expression(text: &str) -> Error {
    let cause = format!(
        "the matrix is part of the expression {:?}, which is not worked out; save its result, or the matrix alone",
        excerpt(text)
    );
    ErrorKind::Unsupported(cause).into()
}

pub(super) fn uncommented(text: &str) -> &str {
    ["#", " %", "\t%", ";%", "// "]
        .iter()
        .filter_map(|mark| text.find(mark).map(|at| at + usize::from(mark.starts_with(';'))))
        // R's product is `%*%`.
        .filter(|&at| !text[at..].starts_with(" %*%"))
        .min()
        .map_or(text, |at| &text[..at])
}

/// A line without its comment, and without the empty cells and quotes that a spreadsheet has put around it.
fn bare(text: &str) -> &str {
    uncommented(text).trim_matches(|c: char| c.is_whitespace() || ",;\"".contains(c))
}

/// `text` without the `...` of MATLAB or the `\` of Python, if it ends in one.
fn continued(text: &str) -> Option<&str> {
    text.strip_suffix("...").or_else(|| text.strip_suffix('\\')).map(str::trim_end)
}

/// The two sides of the last assignment outside brackets, or of a prompt like `Out[3]: `.
fn assignment(text: &str) -> Option<(&str, &str)> {
    let (mut depth, mut found) = (0usize, None);
    for (at, c) in text.char_indices() {
        match c {
            '(' | '[' => depth += 1,
            ')' | ']' => depth = depth.saturating_sub(1),
            _ if depth > 0 => {}
            _ => {
                let sign = ["=", "<-", ": "].into_iter().find(|sign| text[at..].starts_with(sign));
                found =
                    sign.map(|sign| (text[..at].trim(), text[at + sign.len()..].trim())).or(found);
            }
        }
    }
    found
}

/// Takes a finite number that is not zero from the start of `text`.
fn take_number<'a>(text: &mut &'a str) -> Option<&'a str> {
    let start = text.trim_start();
    let len =
        start.find(|c: char| !c.is_ascii_digit() && !"+-.eEdD".contains(c)).unwrap_or(start.len());
    // The points of `2...` continue the line, and the last of `0.5.*` belongs to the operator.
    let operator = start[..len].strip_suffix('.').filter(|number| !number::is_integer(number));
    let (number, rest) =
        start.split_at(start[..len].strip_suffix("...").or(operator).map_or(len, str::len));
    number::real(number, Range::Float).ok().filter(|x| x.is_normal())?;
    *text = rest;
    Some(number)
}

fn take_operator(text: &mut &str) -> Option<Operation> {
    let start = text.trim_start();
    let start = start.strip_prefix('.').unwrap_or(start);
    let product = start.strip_prefix(['*', '×', '·', '⋅']).map(|rest| (rest, Operation::Multiply));
    let operation;
    (*text, operation) = product.or_else(|| Some((start.strip_prefix('/')?, Operation::Divide)))?;
    Some(operation)
}

/// Takes a number, a quotient of two, or either in parentheses.
fn take_operand(text: &mut &str, operation: Operation) -> Option<Vec<Factor>> {
    let enclosed = text.trim_start().strip_prefix('(');
    let mut rest = enclosed.unwrap_or(text);
    let mut factors = vec![Factor::new(take_number(&mut rest)?, operation)];
    if let Some(after) = rest.trim_start().strip_prefix('/') {
        rest = after;
        // a / (p/q) is a·q/p, but a / p/q is a / (p·q).
        let is_inverted = operation == Operation::Divide && enclosed.is_some();
        let second = if is_inverted { Operation::Multiply } else { Operation::Divide };
        factors.push(Factor::new(take_number(&mut rest)?, second));
    }
    *text = if enclosed.is_some() { rest.trim_start().strip_prefix(')')? } else { rest };
    Some(factors)
}

/// Whether a function or macro of this name only makes an array of what it is given.
fn is_constructor(name: &str) -> bool {
    const KNOWN: &str = "arr2 mat vec float32 float64 double dataframe constant sparse sym";
    let own = name.rsplit(['.', ':']).next().unwrap_or(name).to_ascii_lowercase();
    ["array", "matrix", "tensor"].iter().any(|kind| own.ends_with(kind))
        || KNOWN.split(' ').any(|known| known == own)
}

/// In `np.array(2 * [[1, 2]])` the integer repeats a list of Python's, and multiplies nothing.
fn may_repeat(factor: &Factor) -> bool {
    factor.operation == Operation::Multiply && number::is_integer(&factor.text)
}

/// Reads what stands before a matrix, unless it does more than name and multiply it.
pub(super) fn prefix(text: &str) -> Option<Prefix> {
    let text = continued(text.trim()).unwrap_or(text);
    let (name, mut rest) = assignment(text).unwrap_or(("", text.trim().trim_start_matches('>')));
    let (mut factors, mut is_argument, mut repeats) = (Vec::new(), false, false);
    loop {
        rest = rest.trim_start();
        rest = rest.strip_prefix("data=").filter(|_| is_argument).unwrap_or(rest);
        let len = rest
            .find(|c: char| !c.is_ascii_alphanumeric() && !"._:".contains(c))
            .unwrap_or(rest.len());
        if rest.is_empty() {
            return (!repeats).then(|| Prefix { name: name.into(), factors });
        } else if let Some(operand) = take_operand(&mut rest, Operation::Multiply) {
            take_operator(&mut rest).filter(|&operation| operation == Operation::Multiply)?;
            repeats = is_argument && operand.iter().all(may_repeat);
            factors.extend(operand);
        } else if is_constructor(&rest[..len]) {
            (rest, is_argument, repeats) = (&rest[len..], true, false);
        } else {
            rest = rest.strip_prefix(['(', '!', '&'])?;
        }
    }
}

/// Reads what follows the closing bracket of a matrix with this `name`, like `, dtype=float32) / 3;`, unless it does
/// more than end the statement and multiply the matrix.
pub(super) fn suffix(text: &str, name: &str) -> Option<Vec<Factor>> {
    let text = uncommented(text).trim();
    let (mut rest, mut factors) = (continued(text).unwrap_or(text), Vec::new());
    let mut has_ended = false;
    loop {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || ",)".contains(c));
        if rest.is_empty() {
            return Some(factors);
        } else if let Some(after) = rest.strip_prefix(';') {
            (rest, has_ended) = (after, true);
        } else if let Some(operation) = take_operator(&mut rest) {
            let operand = take_operand(&mut rest, operation).filter(|_| !has_ended)?;
            let is_argument = rest.trim_start().starts_with([')', ',']);
            factors.extend(
                Some(operand).filter(|operand| !(is_argument && operand.iter().all(may_repeat)))?,
            );
        } else {
            // A keyword argument, or an assignment to another variable.
            let (key, value) = rest.split_once('=').filter(|(key, _)| key.trim() != name)?;
            key.trim().chars().all(|c| c.is_ascii_alphabetic() || c == '_').then_some(())?;
            rest = &value[value_length(value)..];
        }
    }
}

/// The length of `text` up to a comma or semicolon outside brackets, or to a parenthesis that it has not opened.
fn value_length(text: &str) -> usize {
    let mut depth = 0usize;
    let ends = |c: char| {
        let is_end = depth == 0 && ",;)".contains(c);
        depth =
            (depth + usize::from("([{".contains(c))).saturating_sub(usize::from(")]}".contains(c)));
        is_end
    };
    text.find(ends).unwrap_or(text.len())
}

/// The statement on a line that only multiplies the rows below it, like MATLAB's `A =   1.0e+03 *`.
pub(super) fn leading_factor(text: &str) -> Option<Prefix> {
    if let Some(mut number) = text.trim_start().strip_prefix("Common scale factor is") {
        let factors =
            take_operand(&mut number, Operation::Multiply).filter(|_| number.trim().is_empty())?;
        return Some(Prefix { factors, ..Prefix::default() });
    }
    // This test is quick, and fails for nearly every row.
    let end = text.trim_end_matches(|c: char| c.is_whitespace() || ",;\".\\".contains(c));
    // `2*` alone may be an entry with a footnote.
    (end.ends_with(['*', '×']) && end.trim_start().contains([' ', '=', '('])).then_some(())?;
    prefix(bare(text)).filter(|prefix| !prefix.factors.is_empty())
}

/// The factors on a line that only multiplies or divides the rows above it, like `* 1e-3`.
pub(super) fn trailing_factor(text: &str) -> Option<Vec<Factor>> {
    let start = text.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
    (start.starts_with(['*', '×', '/']) && !start.contains(')')).then_some(())?;
    suffix(bare(text), "").filter(|factors| !factors.is_empty())
}

/// What the lines above a matrix may be.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Context {
    /// The matrix is in brackets, so they may be code.
    Brackets,
    Table,
}

/// Whether two operands stand side by side, as they do in no expression, or a sign decorates the start.
fn is_prose(text: &str) -> bool {
    let words = Vec::from_iter(text.split_whitespace());
    let are_adjacent = |pair: &[&str]| {
        pair[0].ends_with(|c: char| c.is_alphanumeric() || ",)".contains(c))
            && pair[1].starts_with(|c: char| c.is_alphanumeric() || c == '(')
    };
    words.windows(2).any(are_adjacent)
        || words.first().is_some_and(|word| word.chars().all(|c| OPERATORS.contains(&c)))
}

/// Whether a line ends in an operator or a continuation, and so goes on in the next.
fn goes_on(text: &str, context: Context) -> bool {
    let text = bare(text);
    let (is_continued, text) = continued(text).map_or((false, text), |text| (true, text));
    let assigned = assignment(text).filter(|_| text.contains(['=', '<'])).map(|(_, value)| value);
    let value = assigned.unwrap_or(text);
    let Some(before) = value.strip_suffix("%*%").or_else(|| value.strip_suffix(OPERATORS)) else {
        return is_continued && assigned.is_some();
    };
    let before = before.strip_suffix('.').unwrap_or(before);
    let operand = before.split_whitespace().next_back().unwrap_or("");
    let is_number = number::real(operand, Range::Float).is_ok();
    match () {
        // A run of signs is a decoration.
        () if before.ends_with(OPERATORS) => false,
        () if is_number && (context == Context::Brackets || operand.contains(['e', 'E'])) => true,
        () if assigned.is_some() => context == Context::Brackets || !is_prose(value),
        // A sign that is attached to a word marks a footnote or a charge.
        () => !is_prose(value) && !before.ends_with(char::is_alphabetic),
    }
}

/// Refuses a line above a table that is joined to it. One that only multiplies it has been taken out before.
pub(super) fn refuse_joined(line: &Line) -> Result<()> {
    let is_joined = goes_on(&line.text, Context::Table) && prefix(bare(&line.text)).is_none();
    if is_joined { Err(expression(&line.text).on_line(line.number)) } else { Ok(()) }
}

/// The index of the line at which the statement starts that follows `titles` and goes on after them.
fn start_of_statement(titles: &[Line]) -> usize {
    let mut open = Vec::new();
    for (index, line) in titles.iter().enumerate() {
        let text = bare(&line.text);
        for (at, c) in text.char_indices() {
            // A parenthesis in prose stands after a space.
            let is_code =
                || !text[..at].ends_with(' ') || text.contains('=') || at + 1 == text.len();
            match c {
                '(' | '[' => open.push(Some(index).filter(|_| is_code())),
                ')' | ']' => drop(open.pop()),
                _ => {}
            }
        }
    }
    let start = open.into_iter().flatten().next().unwrap_or(titles.len());
    start
        - titles[..start]
            .iter()
            .rev()
            .take_while(|line| goes_on(&line.text, Context::Brackets))
            .count()
}

/// Reads the statement of a matrix in brackets. It ends in the text `before` the first bracket, and may start on one
/// of the `titles`. Also gives the number of lines that are only titles.
pub(super) fn before_brackets(titles: &[Line], before: &str) -> Result<(usize, Prefix)> {
    let start = start_of_statement(titles);
    let lines = titles[start..].iter().map(|line| uncommented(&line.text).trim());
    let text =
        Vec::from_iter(lines.map(|text| continued(text).unwrap_or(text)).chain([before])).join(" ");
    let refusal = || {
        titles
            .get(start)
            .into_iter()
            .fold(expression(&text), |error, line| error.on_line(line.number))
    };
    Ok((start, prefix(&text).ok_or_else(refusal)?))
}
