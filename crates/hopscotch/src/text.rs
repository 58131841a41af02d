//! The text format of a card.

use std::fmt;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::str::FromStr;

use crate::card::{Mask, mask};
use crate::{Card, Error, Fault, ReadError, Sequence, Series};

pub(crate) const MAGIC: &str = "hopscotch-card";
pub(crate) const VERSION: usize = 1;
/// The longest line, in bytes. It exceeds any sequence, yet a file of another kind is never read whole.
pub(crate) const MAX_LINE: usize = 4096;

impl Card {
    /// Reads and validates a card in the [card format](crate#the-card-format-version-1), in O(β·2^β).
    ///
    /// The reader is buffered here, and reading stops at the first fault.
    ///
    /// # Errors
    /// [`ReadError::Io`] when the reader fails, and [`Error::Format`] inside [`ReadError::Card`]
    /// for any departure from the format.
    pub fn read(reader: impl Read) -> Result<Self, ReadError> {
        let mut reader = BufReader::new(reader);
        let mut parser = Parser::default();
        let mut line = Vec::new();
        while reader.by_ref().take(MAX_LINE as u64 + 1).read_until(b'\n', &mut line)? > 0 {
            parser.feed(&line)?;
            line.clear();
        }
        Ok(parser.finish()?)
    }

    /// Writes the card in the [card format](crate#the-card-format-version-1), buffered, in O(β·2^β).
    ///
    /// # Errors
    /// Those of the writer.
    pub fn write(&self, writer: impl Write) -> io::Result<()> {
        let mut writer = BufWriter::new(writer);
        write!(writer, "{self}")?;
        writer.flush()
    }
}

impl fmt::Display for Card {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{MAGIC} {VERSION}\nbeta {}", self.beta())?;
        for j in 2..=self.beta() {
            writeln!(f, "# H(1,{j})")?;
            self.series(j).into_iter().flatten().try_for_each(|line| writeln!(f, "{line}"))?;
        }
        Ok(())
    }
}

impl FromStr for Card {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut parser = Parser::default();
        text.split_inclusive('\n').try_for_each(|line| parser.feed(line.as_bytes()))?;
        parser.finish()
    }
}

#[derive(Default)]
struct Parser {
    /// The number of lines fed so far.
    line: usize,
    expect: Expect,
    masks: Vec<Mask>,
}

#[derive(Default)]
enum Expect {
    #[default]
    Header,
    Beta,
    Sequences {
        beta: usize,
        remaining: Box<dyn Iterator<Item = Sequence>>,
    },
}

impl Parser {
    fn feed(&mut self, line: &[u8]) -> Result<(), Error> {
        self.line += 1;
        self.accept(line).map_err(|fault| Error::Format { line: self.line, fault })
    }

    fn accept(&mut self, line: &[u8]) -> Result<(), Fault> {
        if line.len() > MAX_LINE {
            return Err(Fault::LongLine);
        }
        let line = String::from_utf8_lossy(line);
        let line = line.strip_prefix('\u{feff}').filter(|_| self.line == 1).unwrap_or(&line);
        let content = line.split_once('#').map_or(line, |(content, _comment)| content);
        let words: Vec<&str> = content.split_ascii_whitespace().collect();
        if words.is_empty() {
            return Ok(());
        }
        match &mut self.expect {
            Expect::Header => match setting(&words, MAGIC).ok_or(Fault::Header)? {
                VERSION => self.expect = Expect::Beta,
                version => return Err(Fault::Version(version)),
            },
            Expect::Beta => {
                let beta = setting(&words, "beta").ok_or(Fault::Beta)?;
                Card::check_beta(beta).map_err(|error| Fault::BetaRange(Box::new(error)))?;
                self.expect =
                    Expect::Sequences { beta, remaining: Box::new(Series::of_card(beta)) };
            }
            Expect::Sequences { remaining, .. } => {
                let expected = remaining.next().ok_or(Fault::Trailing)?;
                let index = |word: &&str| number(word).ok_or_else(|| Fault::Index((*word).into()));
                let found: Vec<usize> = words.iter().map(index).collect::<Result<_, _>>()?;
                if !expected.indices().eq(found) {
                    return Err(Fault::Sequence(expected));
                }
                self.masks.push(mask(&expected));
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<Card, Error> {
        let fault = match self.expect {
            Expect::Header => Fault::Header,
            Expect::Beta => Fault::Beta,
            Expect::Sequences { beta, mut remaining } => match remaining.next() {
                Some(missing) => Fault::Truncated(missing),
                None => return Ok(Card::from_masks(beta, self.masks)),
            },
        };
        Err(Error::Format { line: self.line + 1, fault })
    }
}

/// The value of a line `name value`.
fn setting(words: &[&str], name: &str) -> Option<usize> {
    match words {
        [key, value] if *key == name => number(value),
        _ => None,
    }
}

fn number(word: &str) -> Option<usize> {
    word.parse().ok().filter(|_| !word.starts_with('+'))
}
