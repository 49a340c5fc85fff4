use std::fmt;

use traffic_core::message::Words;
use traffic_core::{Message, words};

/// Why traffic could not be read or written: where, what, and what to do.
///
/// A setting in its words is the [`crate::Reader`] method of that name.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    file: Option<String>,
    line: Option<u64>,
    /// What that counts, if not lines.
    place: Option<&'static str>,
    message: Message,
    /// Its remedy, as it displays.
    help: Option<String>,
    io: Option<std::io::ErrorKind>,
    unreadable: Option<std::io::ErrorKind>,
}

/// The result of this crate's fallible functions.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(code: &'static str, problem: impl Into<Words>) -> Self {
        Self::of(Message::new(code, problem))
    }

    fn of(message: Message) -> Self {
        Self(Box::new(Details { file: None, line: None, place: None, message, help: None, io: None, unreadable: None }))
    }

    pub(crate) fn with_help(mut self, help: impl Into<Words>) -> Self {
        let help = help.into();
        self.0.help = Some(help.to_string());
        self.0.message = self.0.message.with_remedy(help);
        self
    }

    pub(crate) fn at_line(mut self, line: u64) -> Self {
        self.0.line = Some(line);
        self
    }

    pub(crate) fn counting(mut self, place: &'static str) -> Self {
        self.0.place = Some(place);
        self
    }

    /// Names the file, unless the fault lay in writing elsewhere.
    pub(crate) fn in_file(mut self, name: &str) -> Self {
        if self.0.io.is_none() {
            self.0.file.get_or_insert_with(|| name.to_owned());
        }
        self
    }

    pub(crate) fn unreadable(error: &std::io::Error) -> Self {
        use std::io::ErrorKind::{InvalidData, InvalidInput, IsADirectory, NotFound, UnexpectedEof};
        let mut unreadable = match error.kind() {
            NotFound => Self::new("no_such_file", "no such file").with_help("check the path"),
            IsADirectory => Self::new("is_a_folder", "this is a folder").with_help("name the files in it"),
            UnexpectedEof | InvalidData | InvalidInput => {
                let damaged = Self::new(
                    "damaged_file",
                    words!("the file is cut off or damaged ({cause})", cause = error.to_string()),
                );
                return damaged.with_help("copy or compress it again");
            }
            _ => Self::new("cannot_read", words!("cannot read the file: {cause}", cause = error.to_string())),
        };
        unreadable.0.unreadable = Some(error.kind());
        unreadable
    }

    /// Its code, its facts and its words, which start with the file and the line.
    pub fn message(&self) -> Message {
        let (message, place) = (self.0.message.clone(), self.0.place.unwrap_or("line"));
        match (&self.0.file, self.0.line) {
            (Some(file), Some(line)) => message.after(words!("{file}, {place} {line}: ", file, place, line)),
            (Some(file), None) => message.after(words!("{file}: ", file)),
            (None, Some(line)) => message.after(words!("{place} {line}: ", place, line)),
            (None, None) => message,
        }
    }

    /// What to do about it.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The line of a text file, or the record of a JSON document or a Parquet file, counted from 1.
    pub fn line(&self) -> Option<u64> {
        self.0.line
    }

    /// The kind of failure, if the system could not read a file. It is `None` for a fault in the content.
    pub fn read_failure(&self) -> Option<std::io::ErrorKind> {
        self.0.unreadable
    }

    /// The kind of failure, if writing failed.
    pub fn write_failure(&self) -> Option<std::io::ErrorKind> {
        self.0.io
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message().problem().fmt(formatter)
    }
}

impl std::error::Error for Error {}

impl From<traffic_core::Error> for Error {
    fn from(error: traffic_core::Error) -> Self {
        Self::of(Message::new(error.code(), error.to_string()))
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        let mut unwritten = Self::new("cannot_write", words!("cannot write: {cause}", cause = error.to_string()));
        unwritten.0.io = Some(error.kind());
        unwritten
    }
}

/// A user's text for a message: quoted, short, and free of control characters.
pub(crate) fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(48).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("\"{shown}{}\"", if text.chars().nth(48).is_some() { "…" } else { "" })
}
