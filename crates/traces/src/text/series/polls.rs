//! A series as its poller made it: in order, and without copies, repeats, faulty readings or archived means.

use traffic_core::words;

use super::collect::Point;
use super::counter;
use super::meaning::{Form, Part};
use super::notes::Notes;
use super::steps::{self, Stretch};
use crate::text::records::Problem;
use crate::{Error, Result, intervals};

/// MRTG and RRD archive older rows as means of at least this many polls.
const ARCHIVE_RATIO: f64 = 5.9;
/// No scrape is slower than this many nanoseconds. A counter that moves less often counts a job on a timer.
const SLOWEST_SCRAPE: f64 = 301e9;
/// The beat of the scrapes is judged over so many at a time,
const BEAT: usize = 8;
/// and this share of such spans must be equally long, to within one step.
const ON_BEAT: f64 = 0.8;
/// It shows if a scrape takes at least this many steps.
const LEAST_REPEATS: f64 = 1.1;
/// A counter that gains less than this at a time may stand still by chance.
const LEAST_GAIN: f64 = 5.0;

pub(super) struct Polls {
    pub points: Vec<Point>,
    /// Empty if the step never changes.
    pub stretches: Vec<Stretch>,
}

impl Polls {
    /// `has_one_step` says that the file states its step, so that every longer gap lacks rows.
    pub fn of(part: &Part, has_one_step: bool, notes: &mut Notes) -> Result<Self> {
        let mut points = part.series.points.clone();
        points.sort_by_key(|point| point.time);
        if part.form != Form::Amount {
            drop_copies(&mut points, part, notes)?;
        }
        if part.form == Form::Counter {
            if part.series.measure.has_running_means {
                counter::undo_running_means(&mut points);
            }
            keep_scrapes(&mut points, notes);
            for glitch in counter::drop_glitches(&mut points) {
                notes.glitches.add(glitch.line, || Problem::new(glitch.value.to_string()));
            }
        }
        let mut polls = Self { stretches: if has_one_step { Vec::new() } else { steps::changing(&points) }, points };
        if part.form == Form::Rate && polls.opens_with_archive() {
            let archived = polls.stretches.last().map_or(0, |last| last.gaps.start);
            notes.archived = notes.archived.max(archived as u64);
            polls.points.drain(..archived);
            polls.stretches.clear();
        }
        for pair in polls.stretches.windows(2) {
            let change = || Problem::new(format!("from {} s to {} s", pair[0].step / 1e9, pair[1].step / 1e9));
            notes.changes_of_step.add(polls.points[pair[1].gaps.start].line, change);
        }
        Ok(polls)
    }

    /// The step at each gap. `usual` stands in if it never changes.
    pub fn step_at_each_gap(&self, usual: f64) -> Vec<f64> {
        let mut steps = vec![usual; self.points.len().saturating_sub(1)];
        for stretch in &self.stretches {
            steps[stretch.gaps.clone()].fill(stretch.step);
        }
        steps
    }

    /// Whether the rows get coarser with age. A single older step that holds the highest rate is the poller's own.
    fn opens_with_archive(&self) -> bool {
        let highest = |points: &[Point]| points.iter().map(|point| point.value).fold(0.0, f64::max);
        match &self.stretches[..] {
            [] | [_] => false,
            [older, recent] => {
                let (before, after) = self.points.split_at(recent.gaps.start);
                older.step >= ARCHIVE_RATIO * recent.step && highest(before) <= highest(after)
            }
            several => several.is_sorted_by(|older, newer| older.step > newer.step),
        }
    }
}

fn drop_copies(points: &mut Vec<Point>, part: &Part, notes: &mut Notes) -> Result<()> {
    // Where rows of one stamp differ they are several series, and then those that are alike are too.
    let are_several = part.form != Form::Counter
        && points.windows(2).any(|pair| pair[0].time == pair[1].time && pair[0].value != pair[1].value);
    points.dedup_by(|later, earlier| {
        let is_copy = !are_several
            && (later.time, later.value) == (earlier.time, earlier.value)
            && (later.value > 0.0 || part.form == Form::Counter);
        if is_copy {
            notes.copies.add(later.line, || Problem::new(part.series.title()));
        }
        is_copy
    });
    match points.windows(2).find(|pair| pair[0].time == pair[1].time && part.form == Form::Counter) {
        Some(pair) => Err(Error::new(
            "repeated_reading",
            words!("the counter in {series} has two readings at this time", series = part.series.title()),
        )
        .at_line(pair[1].line)
        .with_help(
            "if the clock was put back, pass `time-zone`; if there are several counters, add a column that names them",
        )),
        None => Ok(()),
    }
}

/// A query whose step is shorter than the scrape gives each reading several times. This keeps one of each, at the
/// time of its scrape, which the query's stamps only round up to a step.
fn keep_scrapes(points: &mut Vec<Point>, notes: &mut Notes) {
    let moved: Vec<Point> =
        points.windows(2).filter(|pair| pair[0].value != pair[1].value).map(|pair| pair[1]).collect();
    let Some(scrape) = scrape_interval(points, &moved) else { return };
    let scrapes_between = |from: &Point, to: &Point| to.time.abs_diff(from.time) as f64 / scrape;
    // An idle counter is scraped all the same, so each reading stands until the next.
    let opening = scrapes_between(&points[0], &moved[0]).round().max(1.0);
    let closing = scrapes_between(&moved[moved.len() - 1], &points[points.len() - 1]).floor() + 1.0;
    let between = moved.windows(2).map(|pair| scrapes_between(&pair[0], &pair[1]).round().max(1.0));
    let readings = std::iter::once(&points[0]).chain(&moved);
    let (first, mut scrapes) = (moved[0].time.saturating_sub((opening * scrape) as i64), Vec::new());
    for (reading, repeats) in readings.zip([opening].into_iter().chain(between).chain([closing])) {
        for _ in 0..repeats as usize {
            scrapes.push(Point { time: first.saturating_add((scrapes.len() as f64 * scrape) as i64), ..*reading });
        }
    }
    notes.scrape = Some(scrape / 1e9);
    *points = scrapes;
}

/// In nanoseconds, if the counter moves at a steady beat that is slower than its readings.
fn scrape_interval(points: &[Point], moved: &[Point]) -> Option<f64> {
    let step = intervals::median(steps::gaps(points).collect()) as f64;
    let spans: Vec<i64> = moved.windows(BEAT + 1).map(|run| run[BEAT].time.saturating_sub(run[0].time)).collect();
    let usual = intervals::median(spans.clone()) as f64;
    let on_beat: Vec<f64> =
        spans.iter().map(|&span| span as f64).filter(|span| (span - usual).abs() < 1.5 * step).collect();
    let gains = moved.windows(2).map(|pair| (pair[1].value - pair[0].value) as i64);
    if on_beat.is_empty()
        || (on_beat.len() as f64) < ON_BEAT * spans.len() as f64
        || (intervals::median(gains.collect()) as f64) < LEAST_GAIN
    {
        return None;
    }
    let mean = traffic_core::numerics::mean(&on_beat) / BEAT as f64;
    let scrape = if mean > 1e9 { (mean / 1e9).round() * 1e9 } else { mean.round() };
    let length = steps::gaps(points).map(|gap| gap as f64).sum::<f64>();
    // Filling a long hole scrape by scrape would take memory out of all proportion to the file.
    let is_fillable = length < 2.0 * scrape * points.len() as f64;
    (is_fillable && (LEAST_REPEATS * step..SLOWEST_SCRAPE).contains(&scrape)).then_some(scrape)
}
