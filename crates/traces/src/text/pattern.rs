//! A text log, read by the user's pattern: each match is a row, and the named groups are its cells.

use std::collections::VecDeque;
use std::io::{self, Cursor, Read};

use regex::bytes::{Regex, RegexBuilder};
use traffic_core::words;

use super::lines::Lines;
use super::table::{Container, Table, push_row};
use crate::{Error, Input, Result};

/// A pattern spans at most this many lines.
const MOST_LINES: usize = 16;
/// So many lines are matched at a time.
const BATCH: usize = 512;

pub(super) fn table(input: &Input, pattern: &str) -> Result<Table> {
    let compiled = RegexBuilder::new(pattern).unicode(false).multi_line(true).build().map_err(|error| {
        let cause = error.to_string().lines().last().unwrap_or_default().trim_start_matches("error: ").to_owned();
        Error::new("bad_pattern", words!("the pattern is not a regular expression: {cause}", cause))
            .with_help("correct `pattern`")
    })?;
    let names: Vec<String> = compiled.capture_names().flatten().map(str::to_owned).collect();
    let has = |wanted: &[&str]| names.iter().any(|name| wanted.contains(&name.split('_').next().unwrap_or_default()));
    if !has(&["time", "end", "start", "date"]) {
        return Err(Error::new("pattern_without_time", "the pattern has no group for the time").with_help(
            "mark it in `pattern` as (?<time>...), or as (?<end>...) if a line is written when a request ends",
        ));
    }
    let (input, span) =
        (input.clone(), MOST_LINES.min(1 + pattern.matches(r"\n").count() + pattern.matches('\n').count()));
    let container = Container { format: "log by the pattern", names, has_other_lines: true, ..Container::default() };
    Ok(Table::of_records(container, move || {
        let lines = Lines::new(input.open_text()?, None);
        Ok(Box::new(Matches {
            lines,
            pattern: compiled.clone(),
            span,
            ahead: VecDeque::new(),
            rows: Cursor::default(),
        }))
    }))
}

/// One row for each line, so that rows keep the lines' numbers. It is empty unless a match starts in that line.
struct Matches {
    lines: Lines,
    pattern: Regex,
    /// The lines that one match may take.
    span: usize,
    ahead: VecDeque<String>,
    rows: Cursor<String>,
}

impl Matches {
    /// Nothing, at the end of the file.
    fn next_rows(&mut self) -> Result<String> {
        let mut rows = String::new();
        for _ in 0..BATCH {
            while self.ahead.len() < self.span
                && let Some((_, line)) = self.lines.next()?
            {
                self.ahead.push_back(line.to_owned());
            }
            let text = self.ahead.make_contiguous().join("\n");
            let Some(first) = self.ahead.pop_front() else { break };
            let found = self.pattern.captures(text.as_bytes());
            match found.filter(|groups| groups.get(0).is_some_and(|whole| whole.start() <= first.len())) {
                Some(groups) => {
                    let cell =
                        |name: &str| groups.name(name).map_or("".into(), |own| String::from_utf8_lossy(own.as_bytes()));
                    push_row(&mut rows, self.pattern.capture_names().flatten().map(cell));
                }
                None => rows.push('\n'),
            }
        }
        Ok(rows)
    }
}

impl Read for Matches {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.rows.position() == self.rows.get_ref().len() as u64 {
            self.rows = Cursor::new(self.next_rows().map_err(|error| io::Error::other(error.to_string()))?);
        }
        self.rows.read(buffer)
    }
}
