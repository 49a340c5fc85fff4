//! Our errors as Python's.

use clap::error::{ContextKind, ErrorKind};
use clap::{Args, FromArgMatches};
use pyo3::PyErr;
use pyo3::exceptions::{PyTypeError, PyValueError};
use traffic_cli::embed::{self, Failure};

/// A `ValueError`, or an `OSError` if a file could not be read.
pub fn raise(error: impl Into<Failure>) -> PyErr {
    let failure = error.into();
    let message = match failure.words() {
        (problem, Some(help)) => with_keywords(&format!("{problem}; {help}")),
        (problem, None) => with_keywords(problem),
    };
    match failure.read_failure() {
        Some(kind) => std::io::Error::new(kind, message).into(),
        None => PyValueError::new_err(message),
    }
}

/// A group of the command line's options. One that it lacks is a `TypeError`, as for any function.
pub fn options<Group: Args + FromArgMatches>(words: &[String]) -> pyo3::PyResult<Group> {
    embed::parse(words).map_err(|error| {
        let context = |kind| error.get(kind).map(|value| with_keywords(&value.to_string()).replace('=', ""));
        if error.kind() == ErrorKind::UnknownArgument {
            let hint = context(ContextKind::SuggestedArg).map_or_else(String::new, |near| format!("; try {near}"));
            let unknown = context(ContextKind::InvalidArg).unwrap_or_default();
            return PyTypeError::new_err(format!("there is no option {unknown}{hint}"));
        }
        let text = error.to_string();
        let problem = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
        PyValueError::new_err(with_keywords(&problem.split_whitespace().collect::<Vec<_>>().join(" ")))
    })
}

/// Writes each flag as its keyword: `--bin 1s` becomes `bin="1s"`. Quoted text is the user's, and stays.
pub fn with_keywords(text: &str) -> String {
    let (mut written, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once("--") {
        written += before;
        let length = after.find(|c: char| !c.is_ascii_alphanumeric() && c != '-').unwrap_or(after.len());
        let starts_word = written.is_empty() || written.ends_with([' ', '\'', '(']);
        rest = &after[length..];
        if !starts_word || length <= 1 || !written.matches('"').count().is_multiple_of(2) {
            written += &format!("--{}", &after[..length]);
            continue;
        }
        let flag = &after[..length];
        written += &if flag == "from" { "from_=".to_owned() } else { format!("{}=", flag.replace('-', "_")) };
        if let Some(value) = value_of(flag, rest) {
            written += &if value.parse::<f64>().is_ok() { value.to_owned() } else { format!("{value:?}") };
            rest = &rest[1 + value.len()..];
        }
    }
    written + rest
}

/// The word after a flag, if it is a value and not the sentence going on.
fn value_of<'a>(flag: &str, rest: &'a str) -> Option<&'a str> {
    let word = rest.strip_prefix(' ')?.split([' ', ',', ';', ')', '\n']).next()?.trim_end_matches(['.', ':']);
    let is_amount = !word.contains(['"', '\'']) && word.contains(|c: char| c.is_ascii_digit() || c == '/');
    (is_amount || embed::is_choice(flag, word)).then_some(word)
}
