//! The lines of a text file, whatever its encoding and line ends.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::WINDOWS_1252;
use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

use crate::memory::{self, Limit};
use crate::note::Notes;
use crate::{NoteKind, Result};

pub(crate) struct Lines<'a> {
    input: BufReader<DecodeReaderBytes<&'a mut dyn Read, Vec<u8>>>,
    longest: Limit,
    bytes: Vec<u8>,
    recoded: String,
    after_return: bool,
    /// The number of the last line returned.
    pub(crate) number: u64,
}

impl<'a> Lines<'a> {
    /// A byte-order mark tells UTF-16.
    pub(crate) fn new(input: &'a mut dyn Read, limit: Limit) -> Self {
        let input = DecodeReaderBytesBuilder::new().utf8_passthru(true).build(input);
        Self {
            input: BufReader::with_capacity(1 << 18, input),
            // A number takes about three times the room as text.
            longest: Limit(limit.0.saturating_mul(4).max(1 << 20)),
            bytes: Vec::new(),
            recoded: String::new(),
            after_return: false,
            number: 0,
        }
    }

    /// The next line and its number, without its line end or byte-order mark.
    pub(crate) fn next(&mut self, notes: &mut Notes) -> Result<Option<(u64, &str)>> {
        if !self.fill().map_err(|error| error.on_line(self.number + 1))? {
            return Ok(None);
        }
        self.number += 1;
        let bytes = self.bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&self.bytes);
        if let Ok(text) = str::from_utf8(bytes) {
            return Ok(Some((self.number, text)));
        }
        // Digits and delimiters are the same in every code page, so only labels depend on this.
        self.recoded.clear();
        memory::reserve_text(&mut self.recoded, bytes.len().saturating_mul(3))?;
        let mut decoder = WINDOWS_1252.new_decoder_without_bom_handling();
        let _ = decoder.decode_to_string(bytes, &mut self.recoded, true);
        notes.add(NoteKind::LegacyEncoding, self.number, &self.recoded);
        Ok(Some((self.number, &self.recoded)))
    }

    /// Reads up to LF, CR or CRLF. False at the end of the input.
    fn fill(&mut self) -> Result<bool> {
        self.bytes.clear();
        loop {
            let block = match self.input.fill_buf() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                block => block?,
            };
            let Some(&first) = block.first() else { return Ok(!self.bytes.is_empty()) };
            if std::mem::take(&mut self.after_return) && first == b'\n' {
                self.input.consume(1);
                continue;
            }
            let end = memchr::memchr2(b'\n', b'\r', block);
            let len = end.unwrap_or(block.len());
            self.longest.admit::<u8>(&[self.bytes.len() + len])?;
            memory::reserve(&mut self.bytes, len)?;
            self.bytes.extend_from_slice(&block[..len]);
            self.after_return = block.get(len) == Some(&b'\r');
            self.input.consume(len + usize::from(end.is_some()));
            if end.is_some() {
                return Ok(true);
            }
        }
    }
}
