//! Which of a table's series are sized apart, and what each is called.

use std::collections::{BTreeMap, BTreeSet};

use traffic_core::{Message, message, words};

use super::choose::{picked, prefer, without_buckets};
use super::collect::Series;
use crate::text::names;
use crate::text::plan::series::Plan;
use crate::text::units::Quantity;
use crate::{Error, Reader, Result};

/// One series; or two, if one counts the packets whose bytes the other has.
pub(super) struct Group<'a> {
    pub name: String,
    pub label: String,
    pub patterns: Vec<String>,
    pub series: Vec<Series<'a>>,
}

impl Group<'_> {
    /// To pick a series is to say that it is traffic, but nobody has picked these one by one.
    pub fn require_traffic(&self, options: &Reader) -> Result<()> {
        if options.values.is_some() || options.value_unit.is_some() || !is_level(&self.series[0]) {
            return Ok(());
        }
        let problem = words!("by its name or its unit, {series} is not traffic", series = self.series[0].title());
        Err(Error::new("series_not_traffic", problem).with_help("if it is, say what it holds with `values`"))
    }
}

fn is_level(series: &Series) -> bool {
    matches!(series.quantity(), Some(Quantity::Level | Quantity::Seconds))
}

/// In the order of the file.
pub(super) fn groups<'a>(
    all: Vec<Series<'a>>,
    plan: &Plan,
    options: &Reader,
    warnings: &mut Vec<Message>,
) -> Result<Vec<Group<'a>>> {
    let mut pool = without_buckets(picked(&all.iter().collect::<Vec<_>>(), &options.series)?, warnings)?;
    // Mean durations are read with every series.
    prefer(&mut pool, |series| plan.durations.is_none_or(|own| own.numbers.column != series.measure.column));
    let members = paired(&of_traffic_columns(pool, options, warnings));
    let has_one_column = all.iter().all(|series| series.measure.column == all[0].measure.column);
    let (mut per_label, mut per_name) = (BTreeMap::<String, usize>::new(), BTreeMap::<String, usize>::new());
    for own in &members {
        *per_label.entry(all[own[0]].label.clone()).or_default() += 1;
        *per_name.entry(all[own[0]].name()).or_default() += 1;
    }
    let is_unnamed = |series: &Series| series.name().is_empty() || per_name.get(&series.name()) > Some(&1);
    let pattern = |series: &Series| match series.name() {
        _ if has_one_column && !series.label.is_empty() => series.label.clone(),
        _ if is_unnamed(series) => (series.measure.column.index + 1).to_string(),
        name => name,
    };
    let mut all: Vec<Option<Series>> = all.into_iter().map(Some).collect();
    let group = |own: Vec<usize>| {
        let series: Vec<Series> = own.iter().filter_map(|&index| all[index].take()).collect();
        let (first, label) = (&series[0], series[0].label.clone());
        let name = match first.name() {
            _ if !label.is_empty() && per_label[&label] == 1 => label.clone(),
            name if is_unnamed(first) => format!("{name} column {}", first.measure.column.index + 1).trim().to_owned(),
            name => name,
        };
        Group { name, label, patterns: series.iter().map(pattern).collect(), series }
    };
    Ok(members.into_iter().map(group).collect())
}

/// Where rows name the series, a column of errors or of temperatures would add a useless answer for every name.
fn of_traffic_columns<'a>(
    mut pool: Vec<&'a Series<'a>>,
    options: &Reader,
    warnings: &mut Vec<Message>,
) -> Vec<&'a Series<'a>> {
    let columns_of = |pool: &[&Series], test: &dyn Fn(&Series) -> bool| -> BTreeSet<String> {
        pool.iter().filter(|series| test(series)).map(|series| series.measure.column.label()).collect()
    };
    let before = columns_of(&pool, &|_| true);
    prefer(&mut pool, |series| series.measure.wished_as.is_some());
    if pool.iter().any(|series| series.label != pool[0].label) {
        let tests: [&dyn Fn(&Series) -> bool; 4] = [
            &|series| series.rows > 0,
            &|series| !is_level(series),
            &|series| series.quantity().is_some() || !options.series.is_empty(),
            &|series| !names::is_secondary(&series.measure.name) || options.series.len() > 1,
        ];
        for test in tests {
            let kept = columns_of(&pool, test);
            prefer(&mut pool, |series| kept.contains(&series.measure.column.label()));
        }
    }
    let left_out = Vec::from_iter(&before - &columns_of(&pool, &|_| true));
    if !left_out.is_empty() {
        let left_out = message!("series_not_read", "not read as traffic: {series}", series = left_out.join(", "));
        warnings.push(left_out.with_remedy("to size one, name it with `series`"));
    }
    pool
}

/// The places of each group's series among all. Bytes come before their packets.
fn paired(pool: &[&Series]) -> Vec<Vec<usize>> {
    let mut alike = BTreeMap::<_, Vec<&Series>>::new();
    for &series in pool {
        // The label names the metric only if the column does not.
        let (metric, rest) = match series.measure.sense.unit.quantity {
            Some(_) => ("", &series.label[..]),
            None => series.label.split_once('{').unwrap_or((&series.label, "")),
        };
        let key = (names::without_quantity(metric), rest, names::without_quantity(&series.measure.name));
        alike.entry(key).or_default().push(series);
    }
    let mut groups = Vec::new();
    for own in alike.into_values() {
        let of = |quantity: Quantity| own.iter().find(|series| series.quantity() == Some(quantity));
        match (of(Quantity::Bytes), of(Quantity::Arrivals)) {
            (Some(bytes), Some(packets)) if own.len() == 2 => groups.push(vec![bytes.index, packets.index]),
            _ => groups.extend(own.iter().map(|series| vec![series.index])),
        }
    }
    groups.sort();
    groups
}
