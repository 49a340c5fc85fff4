//! Puts rows of counts on a regular grid.

use std::ops::Range;

use traffic_core::{CountSeries, MAX_SLOTS, Message, message, words};

use crate::clock::greatest_common_divisor;
use crate::counted::Counted;
use crate::moment::empty_window;
use crate::outliers::{stragglers, stray_warning, strays};
use crate::rows::{Contents, Meaning, Row, counted};
use crate::text::date::moment;
use crate::{Error, Reader, Result};

/// The step of a very long series is judged from about this many gaps, evenly spread.
const JUDGED_GAPS: usize = 1 << 21;

/// Also returns whether there were stragglers.
pub(crate) fn assemble(
    mut rows: Counted,
    contents: Contents,
    place: &str,
    options: &Reader,
    warnings: &mut Vec<Message>,
) -> Result<(CountSeries, bool)> {
    let (mut has_stragglers, all) = (false, 0..rows.len());
    let sum = |value: fn(Row) -> f64| rows.rows(all.clone()).map(value).sum::<f64>();
    let mean_duration = match contents.columns.durations {
        true => sum(|row| row.count as f64 * row.duration as f64 / 1e9) / sum(|row| row.count as f64),
        false => 0.0,
    };
    let series = match contents.meaning {
        Meaning::StampedCounts(slot) => {
            rows.sort();
            let mut name_between = |outer: &Range<usize>, inner: &Range<usize>, are_left_out: bool| {
                let warning = |row: Row| stray_warning(row.time, Some(&format!("{place} {}", row.place)), are_left_out);
                warnings
                    .extend(rows.rows(outer.start..inner.start).chain(rows.rows(inner.end..outer.end)).map(warning));
            };
            let sound = strays(rows.len(), |index| rows.time(index));
            name_between(&all, &sound, true);
            let near = stragglers(sound.len(), |index| rows.time(sound.start + index));
            let near = sound.start + near.start..sound.start + near.end;
            name_between(&sound, &near, options.without_stragglers);
            has_stragglers = near != sound;
            let kept = if options.without_stragglers { near } else { sound };
            on_grid(&rows, kept, slot, contents.columns.sized, place, warnings)?
        }
        _ => {
            let column = |value: fn(Row) -> u64| rows.rows(all.clone()).map(value).collect();
            CountSeries::new(
                options.bin.unwrap_or(1.0),
                column(|row| row.count),
                contents.columns.sized.then(|| column(|row| row.size)),
            )?
        }
    };
    drop(rows);
    let series = match series.sizes() {
        // Rows of bytes alone have a count of 0.
        Some(bytes) if series.arrivals() == 0 => {
            CountSeries::of_bytes(series.slot(), bytes.to_vec())?.starting_at(series.start_nanos())
        }
        _ if contents.columns.durations && mean_duration > 0.0 => series.with_mean_duration(mean_duration)?,
        _ => series,
    };
    let first = series.start_nanos();
    let window = options.window(first);
    let index = |limit: i64| {
        let slots = (i128::from(limit) - i128::from(first)) as f64 / (series.slot() * 1e9);
        ((slots - 1e-6).ceil() as usize).min(series.counts().len())
    };
    series
        .slice(index(window.start)..index(window.end))
        .map(|series| (series, has_stragglers))
        .map_err(|_| empty_window(first, first.saturating_add((series.duration() * 1e9) as i64)))
}

fn on_grid(
    all: &Counted,
    rows: Range<usize>,
    slot: Option<f64>,
    sized: bool,
    place: &str,
    warnings: &mut Vec<Message>,
) -> Result<CountSeries> {
    let gaps = || rows.clone().skip(1).map(|index| all.time(index).saturating_sub(all.time(index - 1)));
    let judged = || gaps().filter(|&gap| gap > 0).step_by(1 + rows.len() / JUDGED_GAPS).collect();
    let step = slot.map(|slot| slot * 1e9).or_else(|| step(judged()));
    let (Some(step), Some(first)) = (step, all.rows(rows.clone()).next()) else {
        return Err(Error::new("uneven_intervals", "the counts are not at two or more evenly spaced times")
            .with_help("sum them per fixed interval, or pass `values times` to read each row as one arrival"));
    };
    let slots = 1.0 + gaps().map(|gap| (gap as f64 / step).round()).sum::<f64>();
    // Mostly empty grids come from a misread, and would take memory out of all proportion to the file.
    let limit = MAX_SLOTS.min(1_000_000 + 100 * rows.len());
    if slots > limit as f64 {
        return Err(Error::new(
            "too_large",
            words!(
                "{rows} rows at steps of {step} s span {slots} intervals, above the limit of {limit}",
                rows = rows.len(),
                step = step / 1e9,
                slots,
                limit
            ),
        )
        .with_help("sum them per longer interval, or pass `values times` to read each row as one arrival"));
    }
    let (mut counts, mut sizes) = (vec![0u64; slots as usize], vec![0u64; if sized { slots as usize } else { 0 }]);
    let (mut index, mut previous, mut repeated, mut first_missing) = (0, first, 0, None);
    for (position, row) in all.rows(rows.clone()).enumerate() {
        let steps = (row.time.saturating_sub(previous.time) as f64 / step).round() as usize;
        repeated += u64::from(steps == 0 && position > 0);
        if steps > 1 {
            first_missing.get_or_insert((previous.time.saturating_add(step as i64), previous.place));
        }
        (index, previous) = (index + steps, row);
        counts[index] = counts[index].saturating_add(row.count);
        sizes.get_mut(index).into_iter().for_each(|size| *size = size.saturating_add(row.size));
    }
    if let Some((time, line)) = first_missing {
        let missing = counted(slots as u64 + repeated - rows.len() as u64, "missing interval");
        let when = moment(time);
        warnings.push(message!(
            "missing_intervals",
            "{missing} counted as 0; the first is at {when}, next to {place} {line}",
            missing,
            when,
            place,
            line
        ));
    }
    if repeated > 0 {
        warnings.push(message!(
            "repeated_intervals",
            "{rows} for an interval that already had one; their counts are added",
            rows = counted(repeated, "row")
        ));
    }
    Ok(CountSeries::new(step / 1e9, counts, sized.then_some(sizes))?.starting_at(first.time))
}

/// 0 if there are none.
pub(crate) fn median(mut gaps: Vec<i64>) -> i64 {
    gaps.sort_unstable();
    gaps.get(gaps.len() / 2).copied().unwrap_or(0)
}

/// The interval behind positive gaps between rows, in nanoseconds, allowing for missing rows, a poller's jitter and its
/// restarts.
pub(crate) fn step(mut gaps: Vec<i64>) -> Option<f64> {
    gaps.sort_unstable();
    let typical = *gaps.get(gaps.len() / 4)?;
    let ratio = |gap: i64| gap as f64 / typical as f64;
    let near: Vec<f64> = gaps.iter().filter(|&&gap| (ratio(gap) - 1.0).abs() < 0.25).map(|&gap| gap as f64).collect();
    if gaps.iter().all(|gap| gap % typical == 0) {
        return Some(typical as f64);
    } else if gaps.iter().filter(|&&gap| ratio(gap) <= 0.5).count() * 20 <= gaps.len()
        && near.len() * 10 >= gaps.len() * 8
    {
        let mean = traffic_core::numerics::mean(&near);
        return Some(if (mean / typical as f64 - 1.0).abs() < 1e-4 { typical as f64 } else { mean });
    }
    // Sparse counts, where most intervals had no arrival and so no row.
    let divisor = gaps.iter().copied().reduce(greatest_common_divisor)?;
    (gaps.iter().filter(|&&gap| gap == divisor).count() * 50 >= gaps.len()).then_some(divisor as f64)
}
