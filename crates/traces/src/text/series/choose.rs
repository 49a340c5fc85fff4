//! Which of a table's series are the traffic. Like ones are added; between unlike ones the user is asked.

use std::collections::BTreeSet;

use traffic_core::{Message, message, words};

use super::collect::Series;
use crate::error::quoted;
use crate::text::names;
use crate::text::units::{Quantity, Unit};
use crate::{Error, Reader, Result, Values};

/// A message names no more series than this.
const MOST_LISTED: usize = 8;

/// Those of each list are added.
pub(super) struct Choice<'a> {
    pub counts: Vec<&'a Series<'a>>,
    pub bytes: Vec<&'a Series<'a>>,
}

pub(super) fn among<'a>(all: &'a [Series<'a>], options: &Reader, warnings: &mut Vec<Message>) -> Result<Choice<'a>> {
    let all: Vec<&Series> = all.iter().filter(|series| !series.points.is_empty() || series.bad.rows > 0).collect();
    if all.is_empty() {
        return Err(Error::new("no_values", "no row has a value beside its time")
            .with_help("check the query or the export, or pass `values times` if each row is one arrival"));
    }
    let picked = without_buckets(picked(&all, &options.series)?, warnings)?;
    let is_picked = !options.series.is_empty();
    let given = options.value_unit.as_deref().and_then(Unit::parse).and_then(|unit| unit.quantity);
    let wanted = match options.values {
        Some(Values::Bytes) => Some(Quantity::Bytes),
        Some(Values::Counts) => Some(Quantity::Arrivals),
        _ => given,
    };
    let of =
        |kind: Option<Quantity>| picked.iter().copied().filter(|series| series.quantity() == kind).collect::<Vec<_>>();
    let (mut counts, mut bytes, unknown) = (of(Some(Quantity::Arrivals)), of(Some(Quantity::Bytes)), of(None));

    let is_settled = match wanted {
        Some(Quantity::Bytes) => !bytes.is_empty(),
        Some(_) => !counts.is_empty(),
        None => !counts.is_empty() || !bytes.is_empty(),
    };
    let into = if wanted == Some(Quantity::Bytes) { &mut bytes } else { &mut counts };
    if !is_settled && unknown.is_empty() {
        // The user's word outranks a name.
        let is_told = wanted.is_some() || options.values.is_some() || is_picked;
        if !is_told || !is_picked && columns(&picked) > 1 {
            return Err(Error::new("series_not_traffic", words!("the rows are evenly spaced, but {series} is not traffic", series = listing(&picked))).with_help("export a count, a rate or a counter; if this is one, pass `series` and `values`; or pass `values times`"));
        }
        let is_bytes = wanted == Some(Quantity::Bytes);
        return Ok(if is_bytes {
            Choice { counts: Vec::new(), bytes: picked }
        } else {
            Choice { counts: picked, bytes: Vec::new() }
        });
    } else if !is_settled || is_picked && !into.is_empty() {
        into.extend(&unknown);
    }
    if !is_picked {
        check_labels(&picked, &[&counts[..], &bytes].concat(), is_settled)?;
    }
    if options.values == Some(Values::Bytes) {
        counts.clear();
    }
    if options.size_column.as_deref().is_some_and(|name| name.eq_ignore_ascii_case("none")) && !counts.is_empty() {
        bytes.clear();
    }
    let counts = narrowed(counts, options, false, warnings)?;
    let bytes = narrowed(bytes, options, !counts.is_empty(), warnings)?;
    if is_settled && counts.is_empty() && !unknown.is_empty() && wanted.is_none() {
        warnings.push(message!(
            "series_not_read",
            "{series} is not read; if it counts the arrivals, name it with `count-column`",
            series = listing(&unknown)
        ));
    }
    Ok(Choice { counts, bytes })
}

/// A pattern is a name, a column's number, words that a name must all contain, or `all`.
pub(super) fn picked<'a>(all: &[&'a Series<'a>], patterns: &[String]) -> Result<Vec<&'a Series<'a>>> {
    let mut is_picked = vec![patterns.is_empty(); all.len()];
    for pattern in patterns {
        let lower = pattern.to_lowercase();
        let names = |series: &Series| [series.label.clone(), series.measure.name.clone(), series.name()];
        let is_exact = |series: &Series| names(series).contains(pattern);
        let is_named = |series: &Series| names(series).iter().any(|name| name.to_lowercase() == lower);
        let is_numbered = |series: &Series| (series.measure.column.index + 1).to_string() == lower;
        let contains = |series: &Series| {
            lower == "all" || lower.split(' ').all(|word| series.name().to_lowercase().contains(word))
        };
        // Where a layout knows the traffic's columns, the others repeat them in other units.
        let is_known = |series: &Series| series.measure.column.usage.is_some() && contains(series);
        let tests: [&dyn Fn(&Series) -> bool; 5] = [&is_exact, &is_named, &is_numbered, &is_known, &contains];
        let test = tests.into_iter().find(|test| all.iter().any(|series| test(series))).unwrap_or(&contains);
        let matches: Vec<bool> = all.iter().map(|series| test(series)).collect();
        if !matches.contains(&true) {
            return Err(Error::new(
                "no_such_series",
                words!("there is no series {pattern}", pattern = quoted(pattern)),
            )
            .with_help(words!("give `series` one of {series}", series = listing(all))));
        }
        is_picked.iter_mut().zip(matches).for_each(|(is_picked, matches)| *is_picked |= matches);
    }
    Ok(all.iter().zip(is_picked).filter(|entry| entry.1).map(|entry| *entry.0).collect())
}

/// A histogram's buckets are cumulative, so only the last counts each request once.
pub(super) fn without_buckets<'a>(
    mut pool: Vec<&'a Series<'a>>,
    warnings: &mut Vec<Message>,
) -> Result<Vec<&'a Series<'a>>> {
    let is_last = |series: &Series| series.name().contains("+Inf");
    let is_bucket = |series: &Series| names::is_bucket(&series.name()) || series.name().parse::<f64>().is_ok();
    let buckets = pool.iter().filter(|series| names::is_bucket(&series.name())).count();
    if pool.iter().any(|series| is_last(series)) {
        let before = pool.len();
        pool.retain(|series| is_last(series) || !is_bucket(series));
        if pool.len() < before {
            warnings.push(message!(
                "histogram_buckets",
                "of a histogram's buckets only le=+Inf is read, which counts each request once"
            ));
        }
    } else if buckets > 1 {
        return Err(Error::new(
            "incomplete_histogram",
            words!("the series are a histogram's buckets, without the last: {series}", series = listing(&pool)),
        )
        .with_help("export the bucket le=\"+Inf\" or the _count, or pick one bucket with `series`"));
    }
    Ok(pool)
}

/// A label may be a host's name as well as a metric's, so none is left out for a mere guess about it.
fn check_labels(all: &[&Series], taken: &[&Series], is_settled: bool) -> Result<()> {
    let read: BTreeSet<usize> = taken.iter().map(|series| series.measure.column.index).collect();
    let is_read = |series: &Series| read.contains(&series.measure.column.index);
    let is_doubtful = |series: &&Series| match series.sense().unit.quantity {
        _ if series.measure.wished_as.is_some() => false,
        None => is_settled,
        Some(Quantity::Level | Quantity::Seconds) => !is_settled,
        Some(_) => false,
    };
    if all.iter().any(|series| is_doubtful(series) && is_read(series)) { Err(which("unlike", all)) } else { Ok(()) }
}

fn narrowed<'a>(
    mut pool: Vec<&'a Series<'a>>,
    options: &Reader,
    is_beside_counts: bool,
    warnings: &mut Vec<Message>,
) -> Result<Vec<&'a Series<'a>>> {
    prefer(&mut pool, |series| series.measure.wished_as.is_some());
    if options.series.len() <= 1 {
        prefer(&mut pool, |series| !names::is_secondary(&series.measure.name));
        // Of the statistics of a declared rate, only the mean is a rate.
        prefer(&mut pool, |series| series.is_declared_rate() && names::is_mean(&series.measure.name));
        prefer(&mut pool, |series| names::is_total(&series.measure.name));
        prefer(&mut pool, |series| names::is_generic(&series.measure.name));
    }
    if !options.series.is_empty() || pool.len() <= 1 {
        return Ok(pool);
    }
    prefer(&mut pool, |series| names::is_total(&series.label));
    let first = pool[0];
    if let Some(second) = pool.iter().find(|series| series.measure.column != first.measure.column) {
        if !is_beside_counts {
            return Err(which("several", &pool));
        }
        let labels = [first, second].map(|series| series.measure.column.label());
        warnings.push(message!(
            "other_size_column",
            "sizes are read from {column}, but {other_column} may be meant; choose with `size-column`",
            column = labels[0],
            other_column = labels[1]
        ));
        pool.retain(|series| series.measure.column == first.measure.column);
    }
    let differ = |trait_of: fn(&str) -> Option<bool>| {
        [true, false].iter().all(|side| pool.iter().any(|series| trait_of(&series.label) == Some(*side)))
    };
    if differ(names::direction) {
        return Err(which("both directions among its", &pool));
    } else if first.measure.sense.unit.quantity.is_none() && differ(|label| Some(names::is_secondary(metric(label)))) {
        return Err(which("unlike", &pool));
    } else if pool.len() > 1 {
        warnings.push(message!(
            "series_added",
            "{count} series are added: {series}; `series` picks among them",
            count = pool.len(),
            series = listing(&pool)
        ));
    }
    Ok(pool)
}

/// A label without what it has in braces.
fn metric(label: &str) -> &str {
    label.split('{').next().unwrap_or(label)
}

/// Keeps only those that pass, if any does.
pub(super) fn prefer(pool: &mut Vec<&Series>, test: impl Fn(&Series) -> bool) {
    if pool.iter().any(|series| test(series)) {
        pool.retain(|series| test(series));
    }
}

fn columns(pool: &[&Series]) -> usize {
    pool.iter().map(|series| series.measure.column.index).collect::<BTreeSet<_>>().len()
}

fn which(what: &str, pool: &[&Series]) -> Error {
    Error::new("several_series", words!("the table has {what} series: {series}", what, series = listing(pool)))
        .with_help(
            "pick with `series NAME`, or a part of a name; several of these are added, and `series all` adds all",
        )
}

fn listing(pool: &[&Series]) -> String {
    let has_one_column = columns(pool) == 1;
    let name = |series: &&Series| match series.name() {
        _ if has_one_column && !series.label.is_empty() => quoted(&series.label),
        name if name.is_empty() => series.title(),
        name => quoted(&name),
    };
    let listed: Vec<String> = pool.iter().take(MOST_LISTED).map(name).collect();
    listed.join(", ") + if pool.len() > MOST_LISTED { " and more" } else { "" }
}
