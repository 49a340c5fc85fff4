//! What a JSON document says about its series, in the keys around their points.

use traffic_core::{Message, message};

use super::unquoted;
use crate::DecimalMark;
use crate::error::quoted;
use crate::text::table::LONGEST_CELL;
use crate::text::units::{Quantity, Unit};
use crate::text::{json, lasting};

/// The keys that name a series, the clearest first.
const NAME_KEYS: [&str; 8] =
    ["metric.__name__", "Label", "target", "metric", "metric.type", "name", "name.value", "metricName"];
/// Those under which it has labels.
const LABEL_KEYS: [&str; 7] = ["metric", "labels", "tags", "stream", "resource", "name", "dimensions"];
/// Texts that describe it at length, or are read for themselves.
const NO_LABELS: [&str; 13] = [
    "unit",
    "Unit",
    "units",
    "metricKind",
    "valueType",
    "errorCode",
    "StatusCode",
    "displayDescription",
    "display_name",
    "description",
    "name.localizedValue",
    "interval",
    "timespan",
];
/// Those of the seconds per point.
const INTERVAL_KEYS: [&str; 4] = ["interval", "Period", "period", "step"];
/// A key that has anything but a blank says that the answer is incomplete.
const WARNING_KEYS: [&str; 10] = [
    "warnings",
    "Messages",
    "errors",
    "executionErrors",
    "isPartial",
    "timed_out",
    "NextToken",
    "nextPageToken",
    "errorCode",
    "StatusCode",
];
const NO_WARNINGS: [&str; 8] = ["", "[]", "{}", "null", "false", "0", "Success", "Complete"];

/// Each object inherits it from the one around it.
#[derive(Debug, Clone, Default)]
pub(super) struct About {
    name: String,
    labels: Vec<String>,
    /// As a table's column of units would have it.
    pub unit: String,
    /// A word that says what its values are, as a column's name would.
    kind: &'static str,
    /// Seconds.
    pub interval: Option<f64>,
    /// The names of the values in each row, where rows are arrays.
    pub columns: Vec<String>,
}

impl About {
    /// That of an object with these members. `is_listed` says whether it is one of several in an array.
    pub fn with(&self, members: &[(String, &str)], is_listed: bool) -> Self {
        let mut about = self.clone();
        let get =
            |keys: &[&str]| members.iter().find(|member| keys.contains(&member.0.as_str())).map(|member| member.1);
        let mut texts = texts_among(members);
        if let Some(index) = NAME_KEYS.iter().find_map(|wanted| texts.iter().position(|text| is_name(text, wanted))) {
            about.name = texts.remove(index).1;
        }
        if is_listed {
            let labels = texts.iter().filter(|(key, _)| !NO_LABELS.contains(&key.as_str()));
            about.labels.extend(labels.map(|(key, text)| format!("{}={text}", key.rsplit('.').next().unwrap_or(key))));
            about.labels.truncate(LONGEST_CELL / 2);
        }
        if let Some(unit) = get(&["unit", "Unit", "units"]).and_then(unit_of) {
            about.unit = unit;
        }
        if get(&["expression", "query"]).is_some_and(|query| query.contains(".as_rate()")) && !about.unit.contains('/')
        {
            about.unit += "/s";
        }
        about.kind = match get(&["metricKind"]).map(unquoted).as_deref() {
            Some("CUMULATIVE") => " cumulative",
            Some("GAUGE") => " gauge",
            _ => about.kind,
        };
        about.interval = get(&INTERVAL_KEYS).and_then(seconds_in).or(about.interval);
        let schema = get(&["schema"]).and_then(json::members).unwrap_or_default();
        let fields = schema.iter().find(|member| member.0 == "fields").map(|member| member.1);
        about.columns = get(&["columns", "labels"]).or(fields).and_then(names_in).unwrap_or(about.columns);
        about
    }

    /// Such as `requests{host=a}`.
    pub fn title(&self) -> String {
        let kind = if self.unit.contains('/') { "" } else { self.kind };
        let labels = if self.labels.is_empty() { String::new() } else { format!("{{{}}}", self.labels.join(",")) };
        format!("{}{kind}{labels}", self.name)
    }
}

/// Google's type of a metric is a path. One of Prometheus' labels may have the same key.
fn is_name((key, text): &(String, String), wanted: &str) -> bool {
    key == wanted && (key != "metric.type" || text.contains('/'))
}

/// The texts in an object and in its objects of labels.
fn texts_among(members: &[(String, &str)]) -> Vec<(String, String)> {
    let mut texts = Vec::new();
    let mut add = |key: &str, value: &str| {
        if value.starts_with('"') {
            texts.push((key.to_owned(), unquoted(value).into_owned()));
        }
    };
    for (key, value) in members {
        if ["metadatavalues", "group_tags"].contains(&key.as_str()) {
            json::each_item(value, |item| {
                if !json::visit(item, "", &mut |inner, text| add(inner, if inner == "value" { text } else { "" })) {
                    add("tag", item);
                }
                true
            });
        } else if !LABEL_KEYS.contains(&key.as_str()) || !json::visit(value, key, &mut add) {
            add(key, value);
        }
    }
    texts
}

/// Azure's `BytesPerSecond`, Google's `By/s`, or Datadog's pair of a unit and the one that it is per. A plain count may
/// be one of open connections, so only the name can tell what it is.
fn unit_of(value: &str) -> Option<String> {
    let name_of =
        |item: &str| Some(unquoted(json::members(item)?.into_iter().find(|member| member.0 == "name")?.1).into_owned());
    let written = match json::items(value) {
        Some(pair) => pair.into_iter().filter_map(name_of).collect::<Vec<_>>().join("/"),
        None => unquoted(value).replace("PerSecond", "/s"),
    };
    let (amount, per) = written.split_once('/').map_or((&written[..], None), |(amount, per)| (amount, Some(per)));
    let amount = match amount.to_lowercase().as_str() {
        "by" => "B".to_owned(),
        "percent" | "10^2.%" => "%".to_owned(),
        binary @ ("kibibyte" | "mebibyte" | "gibibyte") => format!("{}iB", binary[..1].to_uppercase()),
        lower if crate::TimeUnit::named(lower).is_some() => lower.to_owned(),
        _ => amount.to_owned(),
    };
    let quantity = Unit::parse(&amount).and_then(|unit| unit.quantity);
    let unit = match (quantity, per) {
        (None | Some(Quantity::Arrivals), None) => return None,
        (None, Some(per)) => format!("/{per}"),
        (Some(_), Some(per)) => format!("{amount}/{per}"),
        (Some(_), None) => amount,
    };
    Unit::parse(&unit).map(|_| unit)
}

fn seconds_in(value: &str) -> Option<f64> {
    let text = unquoted(value);
    let written = || lasting::parse(&text, DecimalMark::Point).map(|nanos| nanos as f64 / 1e9);
    text.parse().ok().or_else(written).filter(|seconds: &f64| seconds.is_normal() && *seconds > 0.0)
}

/// An array of names, or of objects that each have one.
fn names_in(array: &str) -> Option<Vec<String>> {
    let name = |item: &str| match json::members(item) {
        Some(members) => {
            let name = members.iter().find(|member| ["name", "text", "ColumnName"].contains(&member.0.as_str()))?;
            Some(unquoted(name.1).into_owned())
        }
        None => item.starts_with('"').then(|| unquoted(item).into_owned()),
    };
    json::first_items(array, json::MOST_KEYS).into_iter().map(name).collect()
}

/// What an object around the points says is missing from them.
pub(super) fn warning_among(members: &[(String, &str)]) -> Option<Message> {
    let is_warning = |(key, value): &&(String, &str)| {
        let said: String = value.chars().take(64).filter(|c| !c.is_whitespace() && *c != '"').collect();
        WARNING_KEYS.contains(&key.as_str()) && !NO_WARNINGS.contains(&said.as_str())
    };
    let (key, value) = members.iter().find(is_warning)?;
    let said = quoted(value.trim_matches(['[', ']', '"', ' ', '\n', '\r', '\t']));
    Some(message!(
        "partial_answer",
        "the answer may be partial, and its traffic too low: under {key} it has a warning, {said}; ask again",
        key = quoted(key),
        said
    ))
}
