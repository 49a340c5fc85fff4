//! A log of no known layout: whether every line can be a request, and a pattern that fits its first lines.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use regex::{Regex, RegexBuilder};
use traffic_core::message::Words;
use traffic_core::{Message, message, words};

use super::column::{Kind, is_blank};
use super::dialect::Dialect;
use super::lasting;
use super::sample::Sample;
use super::table::Table;
use crate::error::quoted;
use crate::{DecimalMark, Error, Reader, Result};

/// So many lines are looked at.
const JUDGED_LINES: usize = 200;
/// Lines are of one kind if this share of them is.
const ONE_KIND: f64 = 0.95;
/// A program writes no more kinds of line than this about each request.
const FEW_KINDS: usize = 4;
/// A request's duration stands within this many lines after its time.
const MOST_LINES_APART: usize = 3;
/// Every line may start with so many same words: in a syslog, the host and the program.
const MOST_SHARED_WORDS: usize = 2;
/// Words that say nothing of a line's kind.
const NEUTRAL: &str = "get post put head delete patch options http https trace debug info notice warn \
    warning error fatal log utc gmt";
/// The ways of writing a stamp that a suggested pattern may take, the clearest first.
const STAMPS: [&str; 5] = [
    r"\d{4}[-/]\d\d[-/]\d\d(?:[T ]| - )\d\d:\d\d:\d\d[.,\d]*(?:Z| ?[-+]\d\d:?\d\d| UTC)?",
    r"\d\d/\w{3}/\d{4}[: ]\d\d:\d\d:\d\d[.\d]*(?: [-+]\d{4})?",
    r"\d\d?[./]\d\d?[./]\d{4},? \d\d?:\d\d:\d\d[.,\d]*(?: [AP]M)?",
    r"\b\d\d:\d\d:\d\d[.,\d]*",
    r"\b1\d{9}(?:\d{3}|\.\d+)?\b",
];
const WITH_UNIT: &str = r"[\d.]+ ?(?:ms|us|µs|ns|s)\b";
const BARE: &str = r"\d[\d.]*";

struct Patterns {
    stamps: Vec<(&'static str, Regex)>,
    /// Each has the words before a duration as its first group, and goes with the form of that duration.
    durations: Vec<(&'static str, Regex)>,
}

fn patterns() -> &'static Patterns {
    static PATTERNS: OnceLock<Patterns> = OnceLock::new();
    let compiled = |pattern: &str| RegexBuilder::new(pattern).unicode(false).build().ok();
    PATTERNS.get_or_init(|| {
        let with_unit = (WITH_UNIT, format!(r"((?:[A-Za-z_]+[:=]? ?|[ (\[])){WITH_UNIT}"));
        let by_name = (BARE, format!(r"((?i:\w*(?:[a-z]_time|duration|elapsed|took|latency))[:=] ?){BARE}(?:\s|$)"));
        Patterns {
            stamps: STAMPS.iter().filter_map(|&stamp| Some((stamp, compiled(stamp)?))).collect(),
            durations: [with_unit, by_name].iter().filter_map(|(form, own)| Some((*form, compiled(own)?))).collect(),
        }
    })
}

fn first_lines(table: &Table) -> Vec<String> {
    let (Ok(mut lines), mut first) = (table.lines(), Vec::new()) else { return Vec::new() };
    while first.len() < JUDGED_LINES
        && let Ok(Some((_, line))) = lines.next()
    {
        first.push(line.chars().take(2000).collect());
    }
    first
}

/// A pattern for the lines that have a time and a duration, and their number; `None` if there are none.
fn with_durations(lines: &[String]) -> Option<(String, usize)> {
    let mut votes = BTreeMap::<String, usize>::new();
    for (index, line) in lines.iter().enumerate() {
        let Some((stamp, end)) = stamp_in(line) else { continue };
        let later =
            lines[index + 1..].iter().take(MOST_LINES_APART).take_while(|line| written_stamp_in(line).is_none());
        for (apart, text) in std::iter::once(&line[end..]).chain(later.map(String::as_str)).enumerate() {
            let found = patterns().durations.iter().find_map(|(form, own)| Some((form, before_longest(own, text)?)));
            let Some((form, words)) = found else { continue };
            // Such a line is written when the request ends.
            let (between, words) = (r".*\n".repeat(apart), regex::escape(words));
            *votes.entry(format!("(?<end>{stamp}){between}.*?{words}(?<duration>{form})")).or_default() += 1;
            break;
        }
    }
    votes.into_iter().filter(|vote| vote.1 >= 2).max_by_key(|vote| vote.1)
}

/// The words before the longest duration in the text. The others are its parts, such as the time to connect.
fn before_longest<'a>(durations: &Regex, text: &'a str) -> Option<&'a str> {
    let mut longest = None::<(i64, &str)>;
    for groups in durations.captures_iter(text) {
        let (whole, words) = (groups.get(0)?, groups.get(1)?);
        let nanos = lasting::parse(text[words.end()..whole.end()].trim(), DecimalMark::Point).unwrap_or(0);
        if longest.is_none_or(|own| nanos > own.0) {
            longest = Some((nanos, words.as_str()));
        }
    }
    longest.map(|own| own.1)
}

/// The form of the line's stamp, and where that ends.
fn stamp_in(line: &str) -> Option<(&'static str, usize)> {
    patterns().stamps.iter().find_map(|(form, stamp)| Some((*form, stamp.find(line)?.end())))
}

/// A bare number is too often something else to end a request's lines.
fn written_stamp_in(line: &str) -> Option<(&'static str, usize)> {
    stamp_in(line).filter(|stamp| stamp.0 != STAMPS[STAMPS.len() - 1])
}

fn after_stamp(line: &str) -> &str {
    line[stamp_in(line).map_or(0, |stamp| stamp.1)..].trim_start()
}

/// The words after the stamp that may say what kind of line it is.
fn plain_words(line: &str) -> impl Iterator<Item = &str> {
    let is_plain = |word: &&str| {
        word.len() >= 3
            && word.bytes().all(|byte| byte.is_ascii_alphabetic())
            && !NEUTRAL.split(' ').any(|neutral| neutral.eq_ignore_ascii_case(word))
    };
    after_stamp(line).split_whitespace().map(|word| word.trim_end_matches([':', ','])).filter(is_plain)
}

/// Each kind with its number of lines and its first, the most frequent first. A line's kind is its first plain word
/// after those that all lines share.
fn kinds(lines: &[String]) -> Vec<(&str, usize, &str)> {
    let stamped = || lines.iter().filter(|line| stamp_in(line).is_some());
    let word = |line, index: usize| plain_words(String::as_str(line)).nth(index);
    let is_shared = |&index: &usize| {
        let first = stamped().next().and_then(|line| word(line, index));
        stamped().all(|line| word(line, index) == first)
    };
    let shared = (0..MOST_SHARED_WORDS).take_while(is_shared).count();
    let mut kinds: Vec<(&str, usize, &str)> = Vec::new();
    for line in stamped() {
        let own = word(line, shared).unwrap_or("");
        match kinds.iter_mut().find(|kind| kind.0 == own) {
            Some(kind) => kind.1 += 1,
            None => kinds.push((own, 1, line)),
        }
    }
    kinds.sort_by_key(|kind| std::cmp::Reverse(kind.1));
    kinds
}

fn suggestion(lines: &[String]) -> Option<Words> {
    let pattern = with_durations(lines).map(|found| found.0).or_else(|| {
        let (word, _, line) = *kinds(lines).first()?;
        let rest = if word.is_empty() { String::new() } else { format!(r".*\b{word}\b") };
        Some(format!("(?<time>{}){rest}", stamp_in(line)?.0))
    })?;
    Some(words!("`pattern '{pattern}'`", pattern))
}

fn is_free_text(sample: &Sample) -> bool {
    let has_words = sample.columns.iter().any(|column| column.kind == Kind::Text && !column.is_empty());
    let is_named = sample.columns.iter().any(|column| column.name.is_some());
    sample.known.is_none() && matches!(sample.dialect, Dialect::Spaces(_)) && has_words && !is_named
}

/// Whether each row has its words and numbers where the first has. A word that changes is then a user or a host.
fn has_one_form(sample: &Sample) -> bool {
    let Some(first) = sample.rows.first() else { return true };
    sample.rows.iter().all(|row| {
        let agrees = |index: usize| {
            row.kinds[index] == first.kinds[index] || is_blank(row.cell(index)) || is_blank(first.cell(index))
        };
        row.kinds.len() == first.kinds.len() && (0..row.kinds.len()).all(agrees)
    })
}

/// Asks which lines are requests, if the file is free text of several kinds. Returns a warning if its durations would
/// go unread.
pub(super) fn check(table: &Table, sample: &Sample, has_durations: bool) -> Result<Option<Message>> {
    if !is_free_text(sample) {
        return Ok(None);
    }
    let lines = first_lines(table);
    let kinds = kinds(&lines);
    let all: usize = kinds.iter().map(|kind| kind.1).sum();
    let timed = with_durations(&lines);
    let are_some_timed = timed.as_ref().is_some_and(|found| (found.1 as f64) < ONE_KIND * all as f64);
    // A few kinds of sentence are no table of users or hosts, even where they are equally long.
    let are_sentences = kinds.len() <= FEW_KINDS && kinds.iter().all(|kind| plain_words(kind.2).count() >= 2);
    if let [first, second, ..] = kinds[..]
        && (are_some_timed || are_sentences || !has_one_form(sample))
        && (first.1 as f64) < ONE_KIND * all as f64
        && let Some(option) = suggestion(&lines)
    {
        let (first, second) = (quoted(after_stamp(first.2)), quoted(after_stamp(second.2)));
        return Err(Error::new(
            "mixed_log",
            words!(
                "this log has lines of several kinds, such as {first} and {second}, so not every line may be a request",
                first,
                second
            ),
        )
        .with_help(words!("say which are, such as with {option}; if all are, pass `values times`", option)));
    }
    let unread = timed.map(|found| found.0).filter(|_| !has_durations);
    Ok(unread.map(|pattern| {
        message!(
            "durations_in_text",
            "the lines seem to have durations, which are not read; pass `pattern '{pattern}'`",
            pattern
        )
    }))
}

/// Replaces the remedy for a file that is free text, and so was never a table with a fault.
pub(super) fn explained_if_free_text(error: Error, table: &Table, sample: &Sample, options: &Reader) -> Error {
    // One bad line, or a question about the dates, is not helped by a pattern.
    let has_stamps = sample.rows.iter().all(|row| row.kinds.contains(&Kind::Date));
    let is_told = options.time_column.is_some() || options.values.is_some();
    // Bars or the like may part a log's lines, and leave the stamp within a cell of text.
    let hides_stamps = sample.known.is_none()
        && sample.header.is_none()
        && sample.rows.iter().all(|row| written_stamp_in(&row.text).is_some());
    if (is_free_text(sample) || hides_stamps) && !has_stamps && !is_told { with_pattern(error, table) } else { error }
}

/// Likewise, for a file of which no sample could be taken.
pub(super) fn explained(error: Error, table: &Table) -> Error {
    if error.line().is_some() { with_pattern(error, table) } else { error }
}

fn with_pattern(error: Error, table: &Table) -> Error {
    let lines = first_lines(table);
    let filled = || lines.iter().filter(|line| !line.trim().is_empty());
    let is_prose = |line: &&String| {
        let words = line.split_whitespace().filter(|word| word.bytes().filter(u8::is_ascii_alphabetic).count() >= 2);
        words.count() >= 2
            && !line.contains('\t')
            && !line.trim_start().starts_with('{')
            && line.matches([',', ';']).count() < 2
    };
    if table.container.is_some() || 2 * filled().filter(is_prose).count() <= filled().count() {
        return error;
    }
    let first = quoted(filled().next().map_or("", String::as_str));
    match suggestion(&lines) {
        Some(option) => {
            Error::new("unknown_log", words!("this is a log of no known layout, which starts {first}", first))
                .with_help(words!("say which lines are requests, such as with {option}", option))
        }
        None if filled().count() < 2 => error,
        None => Error::new("log_without_times", words!("this log has no times: its lines are like {first}", first))
            .with_help(
                "have the server write a time on each line; if one is there, mark it with `pattern '(?<time>...)'`",
            ),
    }
}
