//! Whether the traffic is stationary, and where it is busiest.

use hurst::Analysis;
use serde::Serialize;

use crate::format;
use crate::measured::Measured;

/// Halves whose rates differ by more than this factor are not one steady process.
const UNEVEN_HALVES: f64 = 1.5;

#[derive(Debug, Serialize)]
pub struct Steadiness {
    pub stationary: bool,
    /// Why not.
    pub reason: Option<String>,
    pub busiest_window: Window,
}

/// Seconds after the first arrival, and arrivals per second.
#[derive(Debug, Serialize)]
pub struct Window {
    pub from: f64,
    pub until: f64,
    pub rate: f64,
}

impl Steadiness {
    pub fn of(measured: &Measured) -> Option<Self> {
        let duration = measured.traffic.duration();
        let series = measured.counts(Some(measured.bin_near(measured.default_bin().max(duration / 4096.0)))).ok()?;
        let counts = series.counts();
        let halves = [&counts[..counts.len() / 2], &counts[counts.len().div_ceil(2)..]]
            .map(|half| half.iter().sum::<u64>() as f64);
        let ratio = halves[0].max(halves[1]) / halves[0].min(halves[1]).max(1.0);
        let uneven = ratio > UNEVEN_HALVES && (halves[0] - halves[1]).abs() > 5.0 * (halves[0] + halves[1]).sqrt();
        let reason = Analysis::of(&series.values(), Vec::new(), Some(series.slot())).explanation;
        let reason = reason.or_else(|| {
            uneven.then(|| format!("one half of its time is {} times as busy as the other", format::digits(ratio, 2)))
        });

        // The busy hour, where the trace is long enough to have one.
        let span = if (6.0 * 3600.0..1000.0 * 3600.0).contains(&duration) {
            3600.0
        } else {
            crate::measured::round_down(duration / 8.0)
        };
        let length = ((span / series.slot()).round() as usize).clamp(1, counts.len());
        let (first, arrivals) = counts
            .windows(length)
            .map(|window| window.iter().sum::<u64>())
            .enumerate()
            .max_by_key(|window| window.1)?;
        let at = |slot: usize| (slot as f64 * series.slot() * 1e9).round() / 1e9;
        let busiest_window = Window {
            from: at(first),
            until: at(first + length),
            rate: arrivals as f64 / (length as f64 * series.slot()),
        };
        Some(Self { stationary: reason.is_none(), reason, busiest_window })
    }

    /// `from` is the `--from` that the traffic was read with, which shifts the window.
    pub fn warning(&self, measured: &Measured, from: Option<traces::Moment>) -> Option<String> {
        let Window { from: start, until, rate } = self.busiest_window;
        let origin = measured.traffic.start_nanos();
        let moment = |seconds: f64| match from {
            _ if origin > 400_000_000_000_000_000 => traces::format_stamp(origin + (seconds * 1e9) as i64),
            Some(traces::Moment::Offset(offset)) => format!("{}s", offset + seconds),
            _ => format!("{seconds}s"),
        };
        Some(format!(
            "the traffic is not stationary: {}. The busiest window runs at {} times the mean rate; to size for it, add --from {} --until {}",
            self.reason.as_ref()?,
            format::digits(rate / measured.traffic.rate(), 2),
            moment(start),
            moment(until)
        ))
    }
}
