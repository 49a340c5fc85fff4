//! Our errors as Python's, and our settings as its keywords.

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use traffic_planner::{Error, Message};

/// A `ValueError`; an `OSError` if a file could not be read; or a `TypeError` for an unknown keyword, as for any
/// function. Each has the attributes `code` and `facts`.
pub fn raise(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    let message = error.message();
    let raised = match &error {
        Error::Read(error) if let Some(kind) = error.read_failure() => {
            std::io::Error::new(kind, message.spelled(as_keyword)).into()
        }
        _ if message.code() == "unknown_setting" => PyTypeError::new_err(message.spelled(|name, _| keyword(name))),
        _ => PyValueError::new_err(message.spelled(as_keyword)),
    };
    Python::attach(|python| describe(raised.value(python), &message)).err().unwrap_or(raised)
}

fn describe(exception: &Bound<PyAny>, message: &Message) -> PyResult<()> {
    let facts = PyDict::new(exception.py());
    for fact in message.facts() {
        match fact.number() {
            _ if facts.contains(fact.name())? => {}
            Some(number) => facts.set_item(fact.name(), number)?,
            None => facts.set_item(fact.name(), fact.text())?,
        }
    }
    exception.setattr("code", message.code())?;
    exception.setattr("facts", facts)
}

/// A fault that only this package can meet.
pub fn refuse(message: Message) -> PyErr {
    raise(Error::Front(Box::new(message)))
}

fn keyword(name: &str) -> String {
    if name == "from" { "from_".to_owned() } else { name.replace('-', "_") }
}

/// Such as `bin="1s"`. A value that needs quotes in a shell comes with them.
pub fn as_keyword(name: &str, value: Option<&str>) -> String {
    let value = match value {
        None => String::new(),
        Some(value) if value.parse::<f64>().is_ok() || value.starts_with('"') => value.to_owned(),
        Some(value) if value.starts_with('\'') => format!("r{value}"),
        Some(value) => format!("{value:?}"),
    };
    format!("{}={value}", keyword(name))
}
