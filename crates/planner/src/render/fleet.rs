//! The answers for many series as text, CSV and JSON.

use std::fmt::{Display, Formatter};

use serde::Serialize;
use serde_json::{Value, json};
use traffic_core::message::Spelling;
use traffic_core::{Message, NANOS_PER_SECOND, SizeUnit, words};

use crate::decide::capacity::Capacity;
use crate::fleet::{Fleet, Row, Standing};
use crate::format::{self, Table, printable};
use crate::json::day;
use crate::render::amounts::{bounded, sized};
use crate::render::terms::goal;
use crate::render::{Text, until};
use crate::spelling::as_flag;
use crate::unknown::Unknown;
use crate::warning::{Doubt, Refusal, Warning};

/// One row of the CSV, and of Python's frame. Amounts are in `unit`.
#[derive(Serialize, Default)]
struct Summary {
    name: String,
    unit: Option<String>,
    direction: Option<String>,
    mean_now: Option<f64>,
    peak_now: Option<f64>,
    need_now: Option<f64>,
    capacity: Option<f64>,
    recommended: Option<f64>,
    buffer: Option<u64>,
    growth: Option<f64>,
    is_lower_bound: Option<bool>,
    trend_per_week: Option<f64>,
    runs_out: Option<String>,
    earliest: Option<String>,
    already: Option<bool>,
    reason: Option<String>,
    warning_codes: String,
}

/// A column for people: its header, and for a row its text and the number by which it sorts.
pub(super) type Column = (&'static str, fn(&Standing) -> Option<(String, f64)>);

const COLUMNS: [Column; 9] = [
    ("runs out", |own| {
        let runs_out = own.runs_out()?;
        Some(match (runs_out.expected, runs_out.not_before) {
            _ if runs_out.already => ("already".to_owned(), 0.0),
            (Some(expected), _) => (day(expected), expected as f64),
            (None, reach) => (format!("after {}", day(reach?)), 2.0 * reach? as f64),
        })
    }),
    ("earliest", |own| {
        let earliest = own.runs_out().filter(|runs_out| !runs_out.already)?.earliest?;
        Some((day(earliest), earliest as f64))
    }),
    ("recommended", |own| {
        let answer = &own.solution.recommended.as_ref()?.answer;
        Some((sized(answer), answer.amount()))
    }),
    ("for the past", |own| {
        let answer = &own.solution.answer;
        (answer.unknown.is_room() || answer.unknown == Unknown::Growth).then(|| (bounded(answer), answer.amount()))
    }),
    ("has", |own| own.capacity.map(|capacity| (own.amount(capacity), capacity))),
    ("need", |own| {
        let at_least = if own.solution.answer.is_lower_bound { "≥ " } else { "" };
        Some((format!("{at_least}{}", own.amount(own.need)), own.need))
    }),
    ("used", |own| own.used().map(|used| (format!("{:.0}%", 100.0 * used), used))),
    ("peak now", |own| Some((own.amount(own.peak), own.peak))),
    ("trend a week", |own| own.per_week.map(|factor| (until::percent(factor), factor))),
];

impl Standing {
    pub(super) fn amount(&self, amount: f64) -> String {
        match (self.unit, self.size_unit) {
            (Capacity::Link, SizeUnit::Bytes) => format::bit_rate(crate::round::rounded(amount, 3)),
            // A count of servers keeps all its digits.
            (Capacity::Servers | Capacity::Replicas, _) if amount >= 100.0 => format!("{amount:.0}"),
            (Capacity::Servers | Capacity::Replicas, _) => format::number(amount),
            (unit, sizes) => format!("{} {}", format::number(amount), unit.name(sizes)),
        }
    }

    /// Why it has no recommendation.
    fn refusal(&self) -> Option<(&Warning, &Refusal)> {
        fn within(doubt: &Doubt) -> Option<&Refusal> {
            match doubt {
                Doubt::NoRecommendation(refusal) => Some(refusal),
                Doubt::About(_, doubt) => within(doubt),
                _ => None,
            }
        }
        let first = self.warnings.iter().find_map(|warning| Some((warning, within(&warning.0)?)));
        first.filter(|_| self.solution.recommended.is_none())
    }

    /// That in a few words. The warnings give it in full.
    pub(super) fn refusal_in_brief(&self) -> Option<String> {
        let cause = match self.refusal()?.1 {
            Refusal::TooLittle => "too little traffic",
            Refusal::TooSure => "too high a confidence",
            Refusal::SteepTrend { .. } | Refusal::Runaway { .. } => "too steep a rise",
            Refusal::Erratic { .. } => "a single event sets the size",
            Refusal::TooSlow { .. } => "too slow for any buffer",
            Refusal::LongServices { .. } => "the services alone may break the target",
            Refusal::ShortHistory { .. } => "too short a history",
            Refusal::HiddenBursts { .. } => "the counts may hide bursts",
            Refusal::Link(_) => "no speed is enough",
            Refusal::Failed(_) => "it could not be sized",
        };
        Some(format!("no recommendation: {cause}"))
    }
}

impl Row {
    /// Why it has no answer, or no recommendation.
    pub(super) fn reason(&self) -> Option<Message> {
        self.found.as_ref().map_or_else(|error| Some(error.clone()), |own| Some(own.refusal()?.0.message()))
    }

    pub(super) fn title(&self) -> String {
        match self.found.as_ref().ok().and_then(|own| own.direction.as_ref()) {
            Some(direction) => format!("{} ({direction})", self.name),
            None => self.name.clone(),
        }
    }

    fn summary(&self, spelling: Spelling) -> Summary {
        let (name, reason) = (self.name.clone(), self.reason().map(|reason| reason.spelled(spelling)));
        let Ok(own) = &self.found else { return Summary { name, reason, ..Summary::default() } };
        let (advised, runs_out) = (own.solution.recommended.as_ref().map(|own| &own.answer), own.runs_out());
        Summary {
            name,
            unit: Some(own.unit.name(own.size_unit)),
            direction: own.direction.clone(),
            mean_now: Some(own.mean),
            peak_now: Some(own.peak),
            need_now: Some(own.need),
            capacity: own.capacity,
            recommended: own.recommended(),
            buffer: advised.filter(|own| own.unknown.is_room()).map(|own| own.amount() as u64),
            growth: advised.and_then(|own| own.growth),
            is_lower_bound: Some(own.solution.answer.is_lower_bound),
            trend_per_week: own.per_week,
            runs_out: runs_out.and_then(|own| own.expected).map(day),
            earliest: runs_out.and_then(|own| own.earliest).map(day),
            already: runs_out.map(|own| own.already),
            reason,
            warning_codes: crate::json::codes(&own.warnings).join(" "),
        }
    }

    fn json(&self) -> Value {
        let mut object = json!({
            "name": self.name,
            "option": Some(&self.setting).filter(|own| !own.is_empty()).map(|own| own.spelled(as_flag)),
            "error": self.found.as_ref().err().map(|error| error.spelled(as_flag)),
            "error_code": self.found.as_ref().err().map(Message::code),
            "summary": self.summary(as_flag),
        });
        let none = json!({"recommended": null, "trend": null, "runs_out": null, "warnings": [], "warning_codes": []});
        let keys = self.found.as_ref().ok().and_then(|own| own.keys.as_ref()).unwrap_or(&none);
        for (key, value) in keys.as_object().into_iter().flatten() {
            object[key] = value.clone();
        }
        object
    }
}

impl Fleet {
    /// Those of the whole, and then each kind that the rows have, once: as the most urgent row has it.
    pub fn warnings(&self) -> Vec<Message> {
        let mut kinds: Vec<(Message, Vec<&str>)> = Vec::new();
        for (row, own) in self.answered() {
            for message in own.warnings.iter().map(Warning::message) {
                match kinds.iter_mut().find(|kind| kind.0.code() == message.code()) {
                    Some((_, names)) if names.last() == Some(&&row.name[..]) => {}
                    Some((_, names)) => names.push(&row.name),
                    None => kinds.push((message, vec![&row.name])),
                }
            }
        }
        let once = |(message, names): (Message, Vec<&str>)| match names.len() - 1 {
            0 => message.after(words!("for {name}: ", name = names[0])),
            others => message.after(words!("for {name} and {others} more: ", name = names[0], others)),
        };
        self.doubts.iter().cloned().chain(kinds.into_iter().map(once)).collect()
    }

    /// The number of series, and how one of them was read.
    pub fn description(&self) -> String {
        let example = self.answered().next().map(|(row, own)| format!(", such as {}: {}", row.name, own.description));
        format!("{} series{}", self.rows.len(), example.unwrap_or_default())
    }

    fn answered(&self) -> impl Iterator<Item = (&Row, &Standing)> {
        self.rows.iter().filter_map(|row| Some((row, row.found.as_ref().ok()?)))
    }

    /// Those that some row has something in.
    pub(super) fn columns(&self) -> Vec<Column> {
        COLUMNS.into_iter().filter(|(_, cell)| self.answered().any(|(_, own)| cell(own).is_some())).collect()
    }

    /// What the table comes to.
    pub(super) fn headline(&self) -> String {
        let [all, answered] = self.counts();
        let dates = || self.answered().filter_map(|(row, own)| Some((row, own.runs_out()?)));
        let mut text = match dates().filter(|own| own.1.already).count() {
            0 => format!("{answered} of {all} series were sized."),
            already => format!("{answered} of {all} series were sized, and {already} cannot meet the target now."),
        };
        let mut ahead = dates().filter(|own| !own.1.already).peekable();
        match ahead.peek().map(|(row, runs_out)| (row, runs_out.expected)) {
            Some((row, Some(date))) => text += &format!(" The next to run out is {}, around {}.", row.name, day(date)),
            Some((_, None)) => {
                let reach = ahead.filter_map(|(_, own)| Some(own.not_before? - own.now)).min().unwrap_or(0);
                let weeks = format::weeks(reach as f64 / NANOS_PER_SECOND);
                text += &format!(" None of those with room and enough history is expected to run out within {weeks}.");
            }
            None => {}
        }
        text
    }

    /// What the figures mean.
    pub(super) fn legend(&self) -> Vec<String> {
        let Some((_, first)) = self.answered().next() else { return Vec::new() };
        let need = if self.answered().any(|(_, own)| own.weeks().is_some()) { "a usual week now" } else { "the past" };
        let mut lines = vec![
            format!("\"Need\" is the least capacity to {}, in {need}.", goal(first.solution.target)),
            format!(
                "The peak is the busiest interval of the last week{}.",
                if first.unit.is_pool() {
                    format!(", in busy {}", first.unit.name(first.size_unit))
                } else {
                    String::new()
                }
            ),
        ];
        let advised = |is_dated: bool| {
            let own =
                self.answered().filter(move |(_, own)| (own.solution.answer.unknown == Unknown::Date) == is_dated);
            own.filter_map(|(_, own)| own.solution.recommended.as_ref())
        };
        if let Some(advice) = advised(true).next() {
            lines.push(format!(
                "Each system has a {} chance to last until its earliest date. A recommendation beside a date is what \
                 to buy by then.",
                format::share(advice.confidence)
            ));
        }
        if let Some(advice) = advised(false).next() {
            let is_same = advised(false).all(|own| until::period(own) == until::period(advice));
            let period = if is_same { until::period(advice) } else { "for as long again as was measured".to_owned() };
            let chance = format::share(advice.confidence);
            lines.push(format!("A recommendation has a {chance} chance to hold {period}, if nothing new happens."));
        }
        lines
    }

    /// The rows of [`Self::csv`] as a JSON list.
    pub fn summaries(&self, spelling: Spelling) -> String {
        Value::from_iter(self.rows.iter().map(|row| json!(row.summary(spelling)))).to_string()
    }

    /// One line for each series, with plain numbers.
    pub fn csv(&self) -> String {
        let cell = |value: &Value| match value {
            Value::Null => String::new(),
            Value::String(text) => csv_text(text),
            other => other.to_string(),
        };
        let line = |cells: Vec<String>| cells.join(",") + "\n";
        let fields = |summary: Summary| json!(summary).as_object().cloned().unwrap_or_default();
        let rows = self.rows.iter().map(|row| line(fields(row.summary(as_flag)).values().map(cell).collect()));
        line(fields(Summary::default()).keys().cloned().collect()) + &rows.collect::<String>()
    }
}

/// A spreadsheet would run a cell that starts as a formula does, so such a cell gets an apostrophe.
fn csv_text(text: &str) -> String {
    let text = printable(text);
    let text = if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text };
    if text.contains([',', '"', ';']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

impl Serialize for Fleet {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Keys {
            each: Vec<Value>,
            warnings: Vec<String>,
            warning_codes: Vec<String>,
        }
        let (warnings, warning_codes) =
            self.warnings().iter().map(|own| (own.spelled(as_flag), own.code().to_owned())).unzip();
        Keys { each: self.rows.iter().map(Row::json).collect(), warnings, warning_codes }.serialize(serializer)
    }
}

impl Display for Fleet {
    fn fmt(&self, out: &mut Formatter<'_>) -> std::fmt::Result {
        out.write_str(&self.text(as_flag))
    }
}

impl Text for Fleet {
    fn text(&self, spelling: Spelling) -> String {
        let columns = self.columns();
        let mut table =
            Table::with_header(&std::iter::once("series").chain(columns.iter().map(|own| own.0)).collect::<Vec<_>>());
        for row in &self.rows {
            let cells = |own: &Standing| -> Vec<String> {
                columns.iter().map(|(_, cell)| cell(own).map_or_else(|| "-".to_owned(), |cell| cell.0)).collect()
            };
            table.push(std::iter::once(row.title()).chain(row.found.as_ref().map(cells).unwrap_or_default()));
        }
        let mut text = printable(&self.headline()) + "\n\n";
        let notes = self.rows.iter().map(|row| match &row.found {
            Ok(own) => own.refusal_in_brief().unwrap_or_default(),
            Err(reason) => format!("no answer: {}", reason.spelled(spelling)),
        });
        for (line, note) in table.to_string().lines().zip(std::iter::once(String::new()).chain(notes)) {
            text += format!("{line}  {}", printable(&note)).trim_end();
            text.push('\n');
        }
        self.legend().iter().fold(text + "\n", |text, line| text + line + "\n")
    }
}
