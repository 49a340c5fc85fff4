//! The spans of OpenTelemetry's OTLP JSON and of Jaeger, as a table. `select.rs` then keeps those that are requests.
//!
//! The file is parsed as it is read, so only the table is held. Zipkin's JSON is a plain list of records.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::{BufReader, Cursor, Read};

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use traffic_core::words;

use super::document;
use super::table::{Container, Table, held, push_row};
use crate::{Error, Input, Result};

/// OTLP's kinds, by their numbers.
const KINDS: [&str; 6] = ["", "internal", "server", "client", "producer", "consumer"];

/// `None` if the opening of the file is that of neither.
pub(super) fn table(input: &Input, opening: &str) -> Result<Option<Table>> {
    let has = |key: &str| opening.contains(&format!("\"{key}\""));
    let is_wrapped = !opening.trim_start_matches('\u{feff}').trim_start().starts_with('{');
    let (format, lasting, rows) = if !document::unwrapped(opening).starts_with('{') {
        return Ok(None);
    } else if has("resourceSpans") || has("resource_spans") || has("batches") && has("spans") {
        ("OTLP spans", "end_ns", rows_of(json_of(input, is_wrapped)?, Export::add_to)?)
    } else if has("spans") && has("spanID") && has("operationName") {
        ("Jaeger spans", "duration_us", rows_of(json_of(input, is_wrapped)?, Traces::add_to)?)
    } else {
        return Ok(None);
    };
    let start = if lasting == "end_ns" { "start_ns" } else { "start_us" };
    let names = [start, lasting, "service", "span_name", "kind", "parent_span_id"].map(str::to_owned).into();
    Ok(Some(Table::of_records(Container { format, names, ..Container::default() }, held(rows))))
}

/// Spans within comments or Markdown's fences were pasted, so they are few enough to hold.
fn json_of(input: &Input, is_wrapped: bool) -> Result<Box<dyn Read>> {
    let bytes = input.open_text_without_mark()?;
    if !is_wrapped {
        return Ok(Box::new(bytes));
    }
    let mut text = String::new();
    bytes.take(document::LARGEST).read_to_string(&mut text).map_err(|error| Error::unreadable(&error))?;
    Ok(Box::new(Cursor::new(document::unwrapped(&text).to_owned())))
}

/// The file may hold one document, or one after another.
fn rows_of<Document: DeserializeOwned>(json: impl Read, add: fn(&Document, &mut String)) -> Result<String> {
    let (mut rows, bytes) = (String::new(), BufReader::new(json));
    for document in serde_json::Deserializer::from_reader(bytes).into_iter() {
        traffic_core::interrupt::checkpoint();
        let fault = |error: serde_json::Error| {
            Error::new(
                "malformed_json",
                words!("the spans are cut off or malformed ({cause})", cause = error.to_string()),
            )
            .with_help("remove an incomplete last line, or export them again")
        };
        add(&document.map_err(fault)?, &mut rows);
    }
    Ok(rows)
}

/// Numbers of 64 bits come with or without quotes.
fn text(value: &Value) -> Cow<'_, str> {
    match value {
        Value::String(text) => text.into(),
        Value::Null => "".into(),
        other => other.to_string().into(),
    }
}

#[derive(Deserialize, Default)]
#[serde(default)]
struct Attribute {
    key: String,
    value: Value,
}

fn attribute<'a>(attributes: &'a [Attribute], key: &str) -> Cow<'a, str> {
    let value = attributes.iter().find(|attribute| attribute.key == key).map_or(&Value::Null, |own| &own.value);
    text(value.get("stringValue").or(value.get("string_value")).unwrap_or(value))
}

#[derive(Deserialize, Default)]
#[serde(default, rename_all = "camelCase")]
struct Export {
    #[serde(alias = "resource_spans", alias = "batches")]
    resource_spans: Vec<ResourceSpans>,
    /// Tempo and Jaeger's third API wrap it.
    #[serde(alias = "trace")]
    result: Option<Box<Export>>,
}

#[derive(Deserialize, Default)]
#[serde(default, rename_all = "camelCase")]
struct ResourceSpans {
    resource: Resource,
    #[serde(alias = "scope_spans", alias = "instrumentationLibrarySpans")]
    scope_spans: Vec<ScopeSpans>,
}

#[derive(Deserialize, Default)]
#[serde(default)]
struct Resource {
    attributes: Vec<Attribute>,
}

#[derive(Deserialize, Default)]
#[serde(default)]
struct ScopeSpans {
    spans: Vec<Span>,
}

#[derive(Deserialize, Default)]
#[serde(default, rename_all = "camelCase")]
struct Span {
    name: String,
    kind: Value,
    #[serde(alias = "parent_span_id")]
    parent_span_id: Value,
    #[serde(alias = "start_time_unix_nano")]
    start_time_unix_nano: Value,
    #[serde(alias = "end_time_unix_nano")]
    end_time_unix_nano: Value,
}

impl Export {
    fn add_to(&self, rows: &mut String) {
        for ResourceSpans { resource, scope_spans } in &self.resource_spans {
            let service = attribute(&resource.attributes, "service.name");
            for span in scope_spans.iter().flat_map(|scope| &scope.spans) {
                let numbered = span.kind.as_u64().and_then(|number| KINDS.get(number as usize));
                let kind = numbered.map_or_else(|| text(&span.kind), |&kind| kind.into());
                let [start, end, parent] =
                    [&span.start_time_unix_nano, &span.end_time_unix_nano, &span.parent_span_id].map(text);
                push_row(rows, [&start[..], &end, &service, &span.name, &kind, &parent]);
            }
        }
        if let Some(inner) = &self.result {
            inner.add_to(rows);
        }
    }
}

/// An answer of Jaeger's, or one trace of it.
#[derive(Deserialize, Default)]
#[serde(default)]
struct Traces {
    data: Option<Vec<Traces>>,
    spans: Vec<JaegerSpan>,
    processes: BTreeMap<String, Process>,
}

#[derive(Deserialize, Default)]
#[serde(default, rename_all = "camelCase")]
struct Process {
    service_name: String,
}

#[derive(Deserialize, Default)]
#[serde(default, rename_all = "camelCase")]
struct JaegerSpan {
    operation_name: String,
    start_time: Value,
    duration: Value,
    references: Option<Vec<Value>>,
    #[serde(rename = "parentSpanID")]
    parent: Value,
    tags: Option<Vec<Attribute>>,
    #[serde(rename = "processID")]
    process_id: String,
    process: Option<Process>,
}

impl Traces {
    fn add_to(&self, rows: &mut String) {
        for span in &self.spans {
            let process = span.process.as_ref().or_else(|| self.processes.get(&span.process_id));
            let service = process.map_or("", |process| &process.service_name);
            let kind = attribute(span.tags.as_deref().unwrap_or_default(), "span.kind");
            let parent = span.references.iter().flatten().next().map_or(&span.parent, |reference| &reference["spanID"]);
            let [start, duration, parent] = [&span.start_time, &span.duration, parent].map(text);
            push_row(rows, [&start[..], &duration, service, &span.operation_name, &kind, &parent]);
        }
        for trace in self.data.iter().flatten() {
            trace.add_to(rows);
        }
    }
}
