//! What a report shows of a capture's short time scales.

use queuesim::Service;
use queuesim::inner::Resource;
use rayon::prelude::*;
use serde::Serialize;
use traffic_core::{NANOS_PER_SECOND, SizeUnit, Trace};

use crate::decide::sizer::{Answer, Sizer};
use crate::link::bursts::{BurstSettings, Microbursts};
use crate::measure::measured::Measured;
use crate::planner::Planner;

const SCALES: [f64; 7] = [1e-4, 1e-3, 1e-2, 0.1, 1.0, 10.0, 60.0];
const SHOWN_BURSTS: usize = 3;
/// The curve has the answer's bucket times each of these powers of two,
const DOUBLINGS: std::ops::RangeInclusive<i32> = -5..=5;
/// and its rates are sought within these multiples of the answer's.
const RATES: [f64; 2] = [1.0 / 256.0, 256.0];

/// The most bits per second in any window of so many seconds.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct PeakRate {
    pub window: f64,
    pub rate: f64,
}

/// A token bucket that just meets the target.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct BucketPoint {
    pub burst: u64,
    pub link_rate: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct Peaks {
    /// Of the busier direction at each scale, if there are two.
    pub rates: Vec<PeakRate>,
    pub mean_rate: f64,
    /// On the link of the answer.
    pub bursts: Option<Microbursts>,
    /// If that is a token bucket.
    pub curve: Vec<BucketPoint>,
}

impl Peaks {
    /// `None` unless the traffic is packets with their bytes.
    pub fn of(planner: &Planner, measured: &Measured, sizer: &Sizer, answer: Option<&Answer>) -> Option<Self> {
        let is_packets = |trace: &&Trace| trace.size_unit() == SizeUnit::Bytes && trace.durations_nanos().is_none();
        let whole = measured.trace().filter(is_packets).filter(|trace| trace.total_size() > Some(0))?;
        let ways: Vec<&Trace> = measured.directions.iter().filter_map(|way| way.measured.trace()).collect();
        let ways = if ways.is_empty() { vec![whole] } else { ways };
        let peak =
            |window: f64| PeakRate { window, rate: ways.iter().map(|way| peak_rate(way, window)).fold(0.0, f64::max) };
        let is_shown = |window: &f64| (measured.coarse_tick.unwrap_or(0.0)..=whole.duration()).contains(window);
        let link = answer.filter(|own| own.performance.service == Service::Size && own.design.workers() == 1);
        let bursts = link.and_then(|link| {
            let buffer =
                if link.design.port == Default::default() { link.design.room() } else { queuesim::Buffer::Unbounded };
            planner.bursts_in(measured, BurstSettings::at(link.link_rate?).buffer(buffer).top(SHOWN_BURSTS)).ok()
        });
        Some(Self {
            rates: SCALES.into_par_iter().filter(is_shown).map(peak).collect(),
            mean_rate: 8.0 * ways.iter().filter_map(|way| way.total_size()).max()? as f64 / whole.duration(),
            bursts,
            curve: link.and_then(|link| curve(measured, whole, sizer, link)).unwrap_or_default(),
        })
    }
}

/// A packet counts whole at its stamp.
fn peak_rate(trace: &Trace, window: f64) -> f64 {
    let (times, sizes, length) =
        (trace.times_nanos(), trace.sizes().unwrap_or(&[]), (window * NANOS_PER_SECOND) as i64);
    let (mut first, mut bytes, mut most) = (0, 0u64, 0);
    for (&time, &size) in times.iter().zip(sizes) {
        bytes += u64::from(size);
        while times[first] <= time - length {
            (bytes, first) = (bytes - u64::from(sizes[first]), first + 1);
        }
        most = most.max(bytes);
    }
    8.0 * most as f64 / window
}

fn curve(measured: &Measured, trace: &Trace, sizer: &Sizer, link: &Answer) -> Option<Vec<BucketPoint>> {
    let (own, rate, largest) = (link.design.port.burst?, link.link_rate?, u64::from(*trace.sizes()?.iter().max()?));
    let mut bursts: Vec<u64> = DOUBLINGS.map(|power| largest.max((own as f64 * 2f64.powi(power)) as u64)).collect();
    bursts.dedup();
    let point = |burst: u64| {
        let need = link
            .design
            .with_burst(burst)
            .rough_need(measured.demand(), &sizer.objective, Resource::Speed, RATES)
            .ok()?;
        (need < RATES[1] / 2.0).then_some(BucketPoint { burst, link_rate: need * rate })
    };
    Some(bursts.into_par_iter().filter_map(point).collect())
}
