//! Splits decoded bytes into lines, whatever the line ending or code page.

use std::io::Read;
use std::sync::Arc;

use traffic_core::words;

use crate::unpack::Bytes;
use crate::{Error, Result};

/// The longest line, in bytes.
pub(super) const LONGEST_LINE: usize = 4 << 20;
/// A quoted cell may hold a stack trace, but a stray quote must not swallow the file.
const MOST_LINES_OF_A_RECORD: usize = 2000;
const BLOCK: u64 = 1 << 16;

pub(super) struct Lines {
    bytes: Bytes,
    /// Bytes after the last whole line.
    rest: Vec<u8>,
    text: String,
    position: usize,
    number: u64,
    /// If these are only some lines of a file: the number of each in that.
    numbers: Option<Arc<[u64]>>,
    ended: bool,
}

impl Lines {
    pub fn new(bytes: Bytes, numbers: Option<Arc<[u64]>>) -> Self {
        Self { bytes, numbers, rest: Vec::new(), text: String::new(), position: 0, number: 0, ended: false }
    }

    /// The next line, without its ending or a byte-order mark, and its number from 1.
    #[inline]
    pub fn next(&mut self) -> Result<Option<(u64, &str)>> {
        while self.position == self.text.len() {
            if self.ended {
                return Ok(None);
            }
            self.refill()?;
        }
        let rest = &self.text[self.position..];
        let end = memchr::memchr2(b'\n', b'\r', rest.as_bytes()).unwrap_or(rest.len());
        self.position += end + if rest[end..].starts_with("\r\n") { 2 } else { usize::from(end < rest.len()) };
        self.number += 1;
        let in_file = self.numbers.as_ref().and_then(|numbers| numbers.get(self.number as usize - 1).copied());
        // Joined files have marks in the middle, and DOS ends a file with Ctrl-Z.
        Ok(Some((in_file.unwrap_or(self.number), rest[..end].trim_start_matches(['\u{feff}', '\u{1a}']))))
    }

    /// The next line, joined with those that follow while a quoted cell is open.
    pub fn next_record(&mut self, open_quote: impl Fn(&str) -> bool, record: &mut String) -> Result<Option<u64>> {
        let Some((first, line)) = self.next()? else { return Ok(None) };
        line.clone_into(record);
        let mut is_open = open_quote(record);
        for _ in 0..MOST_LINES_OF_A_RECORD {
            if !is_open {
                return Ok(Some(first));
            }
            let Some((_, line)) = self.next()?.filter(|_| record.len() < LONGEST_LINE) else { break };
            record.extend([" ", line]);
            // Quotes within a cell come in pairs.
            is_open = line.matches('"').count() % 2 == 0 || open_quote(record);
        }
        Err(Error::new("unclosed_quote", "a quoted cell is never closed").at_line(first).with_help("correct the line"))
    }

    fn refill(&mut self) -> Result<()> {
        traffic_core::interrupt::checkpoint();
        let here = |error: Error| error.at_line(self.number + 1);
        let read = (&mut self.bytes)
            .take(BLOCK)
            .read_to_end(&mut self.rest)
            .map_err(|error| here(Error::unreadable(&error)))?;
        self.ended = read == 0;
        // A carriage return at the very end may be half of a line ending.
        let searched = self.rest.strip_suffix(b"\r").unwrap_or(&self.rest);
        let whole = if self.ended {
            self.rest.len()
        } else {
            memchr::memrchr2(b'\n', b'\r', searched).map_or(0, |last| last + 1)
        };
        if self.rest.len() - whole > LONGEST_LINE {
            return Err(here(
                Error::new(
                    "too_large",
                    words!("the line is longer than the limit of {limit} bytes", limit = LONGEST_LINE),
                )
                .with_help("put one record on each line"),
            ));
        }
        self.text.clear();
        self.position = 0;
        match std::str::from_utf8(&self.rest[..whole]) {
            Ok(text) => self.text.push_str(text),
            // Digits and separators are the same in every legacy code page, so the guess only affects names.
            Err(_) => {
                for line in self.rest[..whole].split_inclusive(|&byte| byte == b'\n') {
                    let legacy = || {
                        encoding_rs::WINDOWS_1252
                            .decode_without_bom_handling(line.strip_prefix(b"\xef\xbb\xbf").unwrap_or(line))
                            .0
                    };
                    self.text.push_str(&std::str::from_utf8(line).map_or_else(|_| legacy(), Into::into));
                }
            }
        }
        self.rest.drain(..whole);
        Ok(())
    }
}
