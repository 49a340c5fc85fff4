//! Counts from several files. Exports of one series are joined, and different series are added.

use traffic_core::{Message, message};

use super::File;
use crate::intervals;
use crate::rows::{Row, counted};

/// A file has a step of its own if it has this many gaps,
const FEWEST_GAPS: usize = 10;
/// and this share of them is one step. Sparse counts may seem to have a longer one.
const UNBROKEN: f64 = 0.8;
/// Steps within this factor are the same.
const SAME_STEP: f64 = 1.1;
/// A file is not spread over a step that is more than this many times finer than its own.
const MOST_SPREAD: f64 = 1000.0;
/// Two files are one series if this share of the intervals that both have is equal.
const EQUAL: f64 = 0.8;
/// Rates that were rounded to counts can differ by 1. Smaller counts than this often do so by chance.
const LEAST_ROUNDED: u64 = 100;
/// A query at another offset gives other values, but totals within this share.
const LIKE_TOTAL: f64 = 0.1;
/// Exports of several hosts cover the same time, to this share. Exports of one series that are worth joining do not.
const SAME_TIME: f64 = 0.8;
/// Then only a different step, and totals within this share, show that they are one series.
const SAME_TOTAL: f64 = 0.01;
/// Files of fewer intervals than this may be alike by chance.
const FEWEST_ALIKE: usize = 8;
/// Successive exports often share the interval at which one ends and the other begins, and cut it short.
const SEAM: usize = 2;

/// Rows on the common grid, in order. The time of each is the number of its slot.
struct Export<'a> {
    name: &'a str,
    rows: Vec<Row>,
    /// Its own step, in nanoseconds.
    step: f64,
}

/// Takes the rows of all files. It returns rows that can be added wherever they share an interval, with the step in
/// seconds if it had to choose one.
pub(crate) fn joined(mut rows: Vec<Row>, files: &[File], warnings: &mut Vec<Message>) -> (Vec<Row>, Option<f64>) {
    for file in files {
        rows[file.rows.clone()].sort_by_key(|row| row.time);
    }
    let of_file = |file: &File| &rows[file.rows.clone()];
    let files: Vec<&File> = files.iter().filter(|file| !file.rows.is_empty()).collect();
    let steps: Vec<Option<f64>> = files.iter().map(|file| own_step(of_file(file))).collect();
    let finest = steps.iter().flatten().copied().reduce(f64::min);
    let finest = finest.or_else(|| intervals::step(files.iter().flat_map(|file| gaps(of_file(file))).collect()));
    let (Some(step), Some(origin)) = (finest, rows.iter().map(|row| row.time).min()) else { return (rows, None) };

    let mut exports = Vec::new();
    for (file, own) in files.iter().zip(steps) {
        let own = own.filter(|own| (SAME_STEP..MOST_SPREAD).contains(&(own / step))).unwrap_or(step);
        if own > step {
            warnings.push(message!("coarser_file", "{file} has a step of {step} s, and another file one of {shortest_step} s; its values are spread evenly, which hides any \
                 peak within them", file = file.name, step = own / 1e9, shortest_step = step / 1e9));
        }
        exports.push(Export { name: &file.name, rows: on_grid(of_file(file), own, origin, step), step: own });
    }
    exports.sort_by(|a, b| a.step.total_cmp(&b.step));

    let mut series: Vec<Export> = Vec::new();
    let mut added = None;
    for export in exports {
        let (mut joined, mut name) = (None::<Export>, export.name);
        // It may bridge two that are apart. Those that overlap each other were found to differ.
        while let Some((index, overlap)) = best_match(&series, &export, joined.as_ref()) {
            let known = series.remove(index);
            warnings.push(overlap.warning(known.name, export.name));
            name = known.name;
            match &mut joined {
                Some(joined) => joined.take_in(known),
                None => joined = Some(known),
            }
        }
        let other = series.iter().find(|known| Overlap::of(known, &export).intervals > 0);
        added = added.or(other.map(|other| (other.name, name)));
        series.push(match joined {
            Some(mut joined) => {
                joined.take_in(export);
                joined
            }
            None => export,
        });
    }
    warnings.extend(added.map(|(first, second)| {
        message!(
            "files_added",
            "{first} and {second} cover the same time and are not clearly one series, so they are added",
            first,
            second
        )
    }));
    let stamped = |row: Row| Row { time: origin.saturating_add((row.time as f64 * step).round() as i64), ..row };
    let mut rows: Vec<Row> = series.into_iter().flat_map(|export| export.rows).collect();
    rows.sort_by_key(|row| row.time);
    (rows.chunk_by(|a, b| a.time == b.time).map(sum).map(stamped).collect(), Some(step / 1e9))
}

/// The known series that is most like the export, among those that are one with it and apart from `joined`.
fn best_match(series: &[Export], export: &Export, joined: Option<&Export>) -> Option<(usize, Overlap)> {
    let is_apart = |known: &Export| joined.is_none_or(|joined| Overlap::of(joined, known).intervals == 0);
    let apart = series.iter().enumerate().filter(|(_, known)| is_apart(known));
    let matches = apart.map(|(index, known)| (index, Overlap::of(known, export))).filter(|own| own.1.is_one_series());
    matches.max_by(|a, b| a.1.share_equal.total_cmp(&b.1.share_equal))
}

fn gaps(rows: &[Row]) -> impl Iterator<Item = i64> {
    rows.windows(2).map(|pair| pair[1].time.saturating_sub(pair[0].time)).filter(|&gap| gap > 0)
}

fn own_step(rows: &[Row]) -> Option<f64> {
    let (step, count) = (intervals::step(gaps(rows).collect())?, gaps(rows).count());
    let single = gaps(rows).filter(|&gap| (gap as f64 / step).round() == 1.0).count();
    (count >= FEWEST_GAPS && single as f64 >= UNBROKEN * count as f64).then_some(step)
}

/// Rows of one interval as one.
fn sum(rows: &[Row]) -> Row {
    let total = |field: fn(&Row) -> u64| rows.iter().map(field).fold(0, u64::saturating_add);
    let (count, size) = (total(|row| row.count), total(|row| row.size));
    let busy: f64 = rows.iter().map(|row| row.count as f64 * row.duration as f64).sum();
    Row { count, size, duration: (busy / count.max(1) as f64).round() as u64, ..rows[0] }
}

/// Spreads rows of `own` nanoseconds over the slots of the common grid.
fn on_grid(rows: &[Row], own: f64, origin: i64, step: f64) -> Vec<Row> {
    let mut placed = Vec::with_capacity(rows.len());
    let (mut start, mut last) = ((rows[0].time.abs_diff(origin) as f64 / step).round(), rows[0].time);
    for row in rows {
        // Each gap is rounded by itself, so that a poller's drift adds up to no gap.
        start += (row.time.abs_diff(std::mem::replace(&mut last, row.time)) as f64 / own).round() * own / step;
        if own == step {
            placed.push(Row { time: start.round() as i64, ..*row });
            continue;
        }
        let end = start + own / step;
        for slot in start.floor() as i64..(end - 1e-6).ceil() as i64 {
            let until = |slot: i64| ((slot as f64 - start) / (end - start)).clamp(0.0, 1.0);
            let share =
                |all: u64| (all as f64 * until(slot + 1)).round() as u64 - (all as f64 * until(slot)).round() as u64;
            placed.push(Row { time: slot, count: share(row.count), size: share(row.size), ..*row });
        }
    }
    placed.chunk_by(|a, b| a.time == b.time).map(sum).collect()
}

impl Export<'_> {
    fn slots(&self) -> (i64, i64) {
        (self.rows[0].time, self.rows[self.rows.len() - 1].time + 1)
    }

    fn within(&self, from: i64, until: i64) -> &[Row] {
        let index = |slot: i64| self.rows.partition_point(|row| row.time < slot);
        &self.rows[index(from)..index(until.max(from))]
    }

    /// Where both have an interval, the finer step wins, and else the larger value: the other was cut short.
    fn take_in(&mut self, other: Self) {
        let is_as_fine = other.step == self.step;
        self.rows.extend(other.rows);
        self.rows.sort_by_key(|row| row.time);
        self.rows.dedup_by(|later, kept| {
            if later.time == kept.time && is_as_fine && amount(later) > amount(kept) {
                *kept = *later;
            }
            later.time == kept.time
        });
    }
}

/// Rows of bytes alone have a count of 0.
fn amount(row: &Row) -> u64 {
    if row.count > 0 { row.count } else { row.size }
}

/// How two exports compare over the time that both cover.
#[derive(Default)]
struct Overlap {
    intervals: usize,
    /// That time, over the time that either covers.
    share_of_time: f64,
    share_equal: f64,
    /// The difference of their totals, over the larger.
    difference: f64,
    differ_in_step: bool,
}

impl Overlap {
    fn of(first: &Export, second: &Export) -> Self {
        let (a, b) = (first.slots(), second.slots());
        let (from, until) = (a.0.max(b.0), a.1.min(b.1));
        if from >= until {
            return Self::default();
        }
        let (own, others) = (first.within(from, until), second.within(from, until));
        let is_equal = |row: &&Row| {
            let other = others.binary_search_by_key(&row.time, |other| other.time).map(|index| amount(&others[index]));
            other.is_ok_and(|other| other.abs_diff(amount(row)) <= u64::from(other >= LEAST_ROUNDED))
        };
        let is_busy = |row: &&Row| amount(row) > 0;
        let busy = own.iter().filter(is_busy).count().max(others.iter().filter(is_busy).count());
        let [own_total, other_total] = [own, others].map(|rows| rows.iter().map(|row| amount(row) as f64).sum::<f64>());
        Self {
            intervals: (until - from) as usize,
            share_of_time: (until - from) as f64 / (a.1.max(b.1) - a.0.min(b.0)) as f64,
            share_equal: own.iter().filter(is_busy).filter(is_equal).count() as f64 / busy.max(1) as f64,
            difference: (own_total - other_total).abs() / own_total.max(other_total).max(1.0),
            differ_in_step: first.step != second.step,
        }
    }

    fn is_one_series(&self) -> bool {
        if self.intervals == 0 || self.share_of_time == 1.0 && self.intervals < FEWEST_ALIKE {
            false
        } else if self.share_equal >= EQUAL {
            true
        } else if self.share_of_time >= SAME_TIME {
            self.differ_in_step && self.difference <= SAME_TOTAL
        } else {
            self.intervals <= SEAM || self.difference <= LIKE_TOTAL
        }
    }

    fn warning(&self, first: &str, second: &str) -> Message {
        if self.share_of_time == 1.0 && self.share_equal == 1.0 {
            return message!(
                "file_twice",
                "{second} holds the same values as {first}: the file is there twice, and is read once",
                second,
                first
            );
        }
        message!(
            "files_joined",
            "{first} and {second} overlap by {intervals} with like values, so they are joined as one series; if they are \
             different ones, put them in one table with a column that names each",
            first,
            second,
            intervals = counted(self.intervals as u64, "interval")
        )
    }
}
