//! A plan from a file: the JSON or the CSV of `traffic schedule`, or a table that was typed by hand.

use queuesim::inner::Member;
use serde_json::Value;
use traces::Input;
use traffic_core::{Message, message, words};

use crate::ahead::trend::{DAY, WEEK};
use crate::error::{Error, Result};
use crate::front::units;
use crate::measure::steadiness::HOUR;
use crate::scaling::plan::Plan;

const DAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const EXAMPLE: &str = "start it with the header day,time,servers and write rows such as Mon-Fri,08:00,12";

type Parsed<T> = std::result::Result<T, Message>;

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Offset,
    Day,
    Time,
    /// A day and a time, a time, or an offset.
    When,
    Size(Option<Member>),
    Zone,
}

const NAMES: [(&str, Column); 16] = [
    ("offset", Column::Offset),
    ("day", Column::Day),
    ("days", Column::Day),
    ("weekday", Column::Day),
    ("time", Column::Time),
    ("from", Column::Time),
    ("start", Column::Time),
    ("hour", Column::Time),
    ("when", Column::When),
    ("servers", Column::Size(None)),
    ("agents", Column::Size(None)),
    ("workers", Column::Size(None)),
    ("size", Column::Size(None)),
    ("replicas", Column::Size(Some(Member::Replica))),
    ("time_zone", Column::Zone),
    ("timezone", Column::Zone),
];

/// The steps so far, each with its line or its place in a list.
#[derive(Default)]
struct Steps {
    steps: Vec<(f64, usize)>,
    /// Whether the rows with a time of day name their days.
    has_days: Option<bool>,
    member: Option<Member>,
    zone: Option<String>,
}

impl Plan {
    /// Reads the JSON or the CSV of `traffic schedule`, or a table with rows such as `Mon-Fri,08:00,12`.
    pub fn read(input: &Input) -> Result<Self> {
        let (file, text) = (input.name(), input.small_text()?);
        let steps = if text.trim_start().starts_with(['{', '[']) { from_json(&text) } else { from_table(&text) };
        let Steps { steps, has_days, member, zone } =
            steps.map_err(|problem| Error::Front(Box::new(problem.after(words!("{file}: ", file)))))?;
        let is_weekly = has_days == Some(true) || steps.iter().any(|step| step.0 >= DAY);
        let mut plan = Self::new(&steps, if is_weekly { WEEK } else { DAY }).map_err(|error| error.in_file(file))?;
        (plan.member, plan.zone) = (member, zone);
        Ok(plan)
    }
}

fn bad(problem: impl Into<String>) -> Message {
    message!("bad_schedule", "{problem}", problem = problem.into())
}

fn from_json(text: &str) -> Parsed<Steps> {
    let whole: Value = serde_json::from_str(text).map_err(|error| bad(format!("this is not JSON: {error}")))?;
    let Some(list) = whole.get("schedule").unwrap_or(&whole).as_array() else {
        return Err(bad("it has no list of steps")
            .with_remedy("give the output of traffic schedule, or a list of offset and servers"));
    };
    let mut steps = Steps {
        has_days: (whole["period"].as_f64() == Some(WEEK)).then_some(true),
        member: [("servers", Member::Server), ("replicas", Member::Replica)]
            .iter()
            .find(|own| whole["find"] == own.0)
            .map(|own| own.1),
        zone: whole["time_zone"].as_str().map(str::to_owned),
        ..Steps::default()
    };
    for (step, number) in list.iter().zip(1u64..) {
        let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let (names, cells): (Vec<String>, Vec<String>) =
            step.as_object().into_iter().flatten().map(|(name, value)| (name.clone(), text(value))).unzip();
        let added = columns_of(&names).and_then(|columns| steps.add(&columns, &cells));
        added.map_err(|problem| problem.after(words!("step {number}: ", number)))?;
    }
    Ok(steps)
}

fn from_table(text: &str) -> Parsed<Steps> {
    let lines = text.lines().flat_map(|line| line.split('\r')).map(str::trim).zip(1u64..);
    let is_row =
        |line: &str| !line.starts_with('#') && !line.starts_with("sep=") && line.contains(char::is_alphanumeric);
    let (mut steps, mut columns) = (Steps::default(), None);
    for (line, number) in lines.filter(|line| is_row(line.0)) {
        let (cells, here) = (cells_of(line), |problem: Message| problem.after(words!("line {number}: ", number)));
        if columns.is_none() && !line.contains(|c: char| c.is_ascii_digit()) {
            columns = Some(columns_of(&cells).map_err(here)?);
            continue;
        }
        let columns = columns.get_or_insert_with(|| match cells.len() {
            3 => vec![Column::Day, Column::Time, Column::Size(None)],
            _ => vec![Column::When, Column::Size(None)],
        });
        steps.add(columns, &cells).map_err(here)?;
    }
    if steps.steps.is_empty() { Err(bad("it has no steps").with_remedy(EXAMPLE)) } else { Ok(steps) }
}

/// Between tabs, semicolons, commas or else spaces, but not within quotes.
fn cells_of(line: &str) -> Vec<String> {
    let bare: String = line.split('"').step_by(2).collect();
    let (mark, mut is_quoted) = (['\t', ';', ','].into_iter().find(|&mark| bare.contains(mark)).unwrap_or(' '), false);
    let cells = line.split(|c: char| {
        is_quoted ^= c == '"';
        c == mark && !is_quoted
    });
    let mut cells: Vec<String> = cells.map(|cell| cell.trim().trim_matches('"').trim().to_owned()).collect();
    cells.retain(|cell| mark != ' ' || !cell.is_empty());
    while cells.pop_if(|last| last.is_empty()).is_some() {}
    cells
}

fn columns_of(names: &[String]) -> Parsed<Vec<Column>> {
    let mut columns = Vec::new();
    for name in names {
        let known = NAMES.iter().find(|own| own.0 == name.to_lowercase().replace([' ', '-'], "_"));
        match known.map(|own| own.1) {
            Some(column)
                if columns.iter().any(|own| std::mem::discriminant(own) == std::mem::discriminant(&column)) =>
            {
                return Err(bad(format!("the column {name} says what another does")).with_remedy("keep one"));
            }
            Some(column) => columns.push(column),
            None => {
                let problem = bad(format!("a schedule has no column {name}"));
                return Err(
                    problem.with_remedy("a row holds until the next, and has day, time and servers or replicas")
                );
            }
        }
    }
    Ok(columns)
}

impl Steps {
    fn add(&mut self, columns: &[Column], cells: &[String]) -> Parsed<()> {
        if cells.len() > columns.len() {
            return Err(
                bad(format!("the row has {} cells, and not {}", cells.len(), columns.len())).with_remedy(EXAMPLE)
            );
        }
        let (mut offset, mut days, mut time, mut size) = (None, None, None, None);
        let seconds =
            |cell: &str| units::duration(cell).map_err(|_| bad(format!("{cell} is not an offset, such as 3600 or 8h")));
        for (column, cell) in columns.iter().zip(cells).filter(|own| !own.1.is_empty()) {
            match (column, cell.rsplit_once(' ').filter(|parts| parts.0.contains(char::is_alphabetic))) {
                (Column::Offset, _) => offset = Some(seconds(cell)?),
                (Column::Day, _) => days = Some(days_of(cell)?),
                (Column::When | Column::Time, Some((day, rest))) => {
                    (days, time) = (Some(days_of(day)?), Some(time_of(rest)?))
                }
                (Column::When, None) if !cell.contains(':') => offset = Some(self.plain_offset(cell, seconds(cell)?)?),
                (Column::When | Column::Time, None) => time = Some(time_of(cell)?),
                (&Column::Size(member), _) => (size, self.member) = (Some(size_of(cell)?), self.member.or(member)),
                (Column::Zone, _) if self.zone.as_ref().is_some_and(|zone| zone != cell) => {
                    return Err(bad(format!("the zone {cell} is not that of the rows before")));
                }
                (Column::Zone, _) => self.zone = Some(cell.clone()),
            }
        }
        let size = size.ok_or_else(|| bad("the row has no number of servers").with_remedy(EXAMPLE))?;
        let offsets = match (time.or(days.as_ref().map(|_| 0.0)), offset) {
            (Some(time), _) => self.times(days, time)?,
            (None, Some(offset)) => vec![offset],
            (None, None) => return Err(bad("the row has no time").with_remedy(EXAMPLE)),
        };
        if offset.is_some_and(|offset| offsets != [offset]) {
            return Err(
                bad("its offset is not its day and time").with_remedy("correct one, or remove the column offset")
            );
        }
        for offset in offsets {
            if offset >= WEEK {
                return Err(bad(format!("the offset {offset} s is beyond a week"))
                    .with_remedy("a schedule repeats each day or week"));
            } else if self.steps.iter().any(|step| step.0 == offset) {
                return Err(bad("an earlier row has the same time").with_remedy("keep one"));
            }
            self.steps.push((offset, size));
        }
        Ok(())
    }

    /// Without a header, a small bare number could be seconds or an hour.
    fn plain_offset(&self, cell: &str, seconds: f64) -> Parsed<f64> {
        if cell.parse::<f64>().is_ok_and(|number| number > 0.0 && number <= 24.0) {
            return Err(bad(format!("{cell} could be an hour or seconds")).with_remedy("write it as in 08:00 or 8s"));
        }
        Ok(seconds)
    }

    fn times(&mut self, days: Option<Vec<u32>>, time: f64) -> Parsed<Vec<f64>> {
        if *self.has_days.get_or_insert(days.is_some()) != days.is_some() {
            return Err(bad("some rows name their days, and others do not").with_remedy("write Mon-Sun for every day"));
        }
        Ok(match days {
            Some(days) => days.iter().map(|&day| (f64::from(day) * DAY + time) % WEEK).collect(),
            None => vec![time % DAY],
        })
    }
}

fn size_of(cell: &str) -> Parsed<usize> {
    let whole = cell.strip_suffix(".0").unwrap_or(cell);
    whole.parse().map_err(|_| bad(format!("{cell} is not a whole number of servers")))
}

/// Monday is 0. A range may go over the weekend.
fn days_of(cell: &str) -> Parsed<Vec<u32>> {
    let lower = cell.to_lowercase();
    let day = |name: &str| {
        let place = DAYS.iter().position(|day| name.trim().len() >= 2 && day.starts_with(name.trim()));
        place.map(|place| place as u32).ok_or_else(|| bad(format!("{cell} is not a day, such as Mon or Mon-Fri")))
    };
    let mut days = Vec::new();
    for part in lower.split([',', '/']) {
        let (first, last) = match (part.trim(), part.split_once(['-', '–'])) {
            ("daily" | "all" | "*", _) => (0, 6),
            ("weekdays", _) => (0, 4),
            ("weekend" | "weekends", _) => (5, 6),
            (_, Some((first, last))) => (day(first)?, day(last)?),
            (_, None) => (day(part)?, day(part)?),
        };
        days.extend((0..=(last + 7 - first) % 7).map(|later| (first + later) % 7));
    }
    Ok(days)
}

/// Seconds from midnight, from 8, 08:30, 08:30:00 or 8:30 PM.
fn time_of(cell: &str) -> Parsed<f64> {
    let lower = cell.to_lowercase();
    let half = [("am", 0), ("pm", 12)].into_iter().find_map(|(mark, hours)| Some((lower.strip_suffix(mark)?, hours)));
    let parts: Option<Vec<u32>> =
        half.map_or(&lower[..], |own| own.0).split(':').map(|part| part.trim().parse().ok()).collect();
    let seconds = |parts: Vec<u32>| {
        let (hour, rest) = parts.split_first().filter(|own| own.1.len() <= 2 && own.1.iter().all(|&part| part < 60))?;
        let hour = half.map_or(Some(*hour), |(_, hours)| (1..=12).contains(hour).then_some(hour % 12 + hours))?;
        let rest: u32 = rest.iter().zip([60, 1]).map(|(part, unit)| part * unit).sum();
        Some(f64::from(hour) * HOUR + f64::from(rest)).filter(|&seconds| seconds <= DAY)
    };
    parts.and_then(seconds).ok_or_else(|| {
        bad(format!("{cell} is not a time of day, such as 08:30")).with_remedy("seconds go in a column named offset")
    })
}
