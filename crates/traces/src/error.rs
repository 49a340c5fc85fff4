use std::fmt;

/// Why traffic could not be read or written: where, what, and what to do.
///
/// The help names command-line options. Each is the [`crate::Reader`] method of the same name.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug, Default)]
struct Details {
    file: Option<String>,
    line: Option<u64>,
    /// What that counts, if not lines.
    place: Option<&'static str>,
    message: String,
    help: Option<String>,
    io: Option<std::io::ErrorKind>,
    unreadable: Option<std::io::ErrorKind>,
}

/// The result of this crate's fallible functions.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details { message: message.into(), ..Details::default() }))
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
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
            NotFound => Self::new("no such file").with_help("check the path"),
            IsADirectory => Self::new("this is a folder").with_help("name the files in it"),
            UnexpectedEof | InvalidData | InvalidInput => {
                let damaged = Self::new(format!("the file is cut off or damaged ({error})"));
                return damaged.with_help("copy or compress it again");
            }
            _ => Self::new(format!("cannot read the file: {error}")),
        };
        unreadable.0.unreadable = Some(error.kind());
        unreadable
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
        let place = self.0.place.unwrap_or("line");
        match (&self.0.file, self.0.line) {
            (Some(file), Some(line)) => write!(formatter, "{file}, {place} {line}: ")?,
            (Some(file), None) => write!(formatter, "{file}: ")?,
            (None, Some(line)) => write!(formatter, "{place} {line}: ")?,
            (None, None) => {}
        }
        formatter.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}

impl From<traffic_core::Error> for Error {
    fn from(error: traffic_core::Error) -> Self {
        Self::new(error.to_string())
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self(Box::new(Details {
            message: format!("cannot write: {error}"),
            io: Some(error.kind()),
            ..Details::default()
        }))
    }
}

/// A user's text for a message: quoted, short, and free of control characters.
pub(crate) fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(48).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("\"{shown}{}\"", if text.chars().nth(48).is_some() { "…" } else { "" })
}
