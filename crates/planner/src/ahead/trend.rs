//! Whether the rate rises or falls throughout the traffic.
//!
//! The logarithm of the traffic in each block is fitted by a line, with a level of its own for each phase of the daily
//! or weekly cycle. So steady compound growth is a straight line, and a weekend is no fall.

use statrs::distribution::{ContinuousCDF, StudentsT};
use traces::Traffic;
use traffic_core::NANOS_PER_SECOND;
use traffic_core::numerics::{mean, median};

use crate::round::rounded;

pub(crate) const MINUTE: f64 = 60.0;
pub(crate) const DAY: f64 = 86_400.0;
pub(crate) const WEEK: f64 = 7.0 * DAY;
/// A trend is clear if chance would show as steep a one this rarely,
const SIGNIFICANCE: f64 = 0.02;
/// and it comes to this factor.
const NOTABLE: f64 = 1.1;
/// Two or three days cannot show how much days differ by chance, so their trend must come to this factor.
const NOTABLE_IN_FEW_DAYS: f64 = 2.0;
/// Traffic without a cycle is cut into this many blocks.
const BLOCKS: usize = 8;
/// Long traffic is cut into at least this many blocks of whole weeks. Its days are far from independent.
const LONG_BLOCKS: f64 = 12.0;
/// A block is an outage, a holiday or a spike if it is this many standard deviations from its like,
const OUTLIER: f64 = 4.0;
/// and its logarithm is this far off.
const LEAST_OUTLIER: f64 = 0.2;
/// The median distance between two normal draws, in standard deviations.
pub(super) const MEDIAN_DISTANCE: f64 = 0.954;
/// The correlation of successive residuals is taken as at most this. A bend in a steep trend makes it nearly 1.
const MOST_CORRELATION: f64 = 0.8;

/// A clear trend.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Trend {
    /// The rate at the end over that at the start.
    pub factor: f64,
    /// The seconds in which that came about.
    pub period: f64,
}

/// How the traffic is cut.
struct Blocks {
    seconds: f64,
    /// So many blocks make a cycle.
    phases: usize,
    notable: f64,
}

#[derive(Clone, Copy)]
struct Point {
    block: f64,
    phase: usize,
    log: f64,
}

impl Trend {
    /// The factor to the digits that it is known to.
    pub fn stated_factor(self) -> f64 {
        rounded(self.factor, if self.factor < 2.0 { 3 } else { 2 })
    }

    /// Of the sizes or of the arrivals. `day` is the seconds that a day takes on the traffic's clock.
    pub fn of(traffic: &Traffic, by_size: bool, day: f64) -> Option<Self> {
        let period = traffic.duration();
        let blocks = Blocks::for_traffic(traffic, day);
        let totals = totals(traffic, by_size, blocks.seconds)?;
        let point = |(block, total): (usize, &f64)| Point {
            block: block as f64,
            phase: block % blocks.phases,
            log: total.ln(),
        };
        // A block without traffic is closed, or was not recorded.
        let points: Vec<Point> = totals.iter().enumerate().map(point).filter(|point| point.log.is_finite()).collect();
        let slope = clear_slope(&without_outliers(&points), blocks.phases)?;
        let factor = (slope * period / blocks.seconds).exp();
        (factor.max(factor.recip()) >= blocks.notable).then_some(Self { factor, period })
    }
}

impl Blocks {
    fn for_traffic(traffic: &Traffic, day: f64) -> Self {
        let (duration, week) = (traffic.duration(), 7.0 * day);
        let interval = if let Traffic::Counts(series) = traffic { series.slot() } else { 0.0 };
        let (seconds, phases, notable) = match whole(duration / day) {
            _ if duration >= LONG_BLOCKS * week => (week * (duration / week / LONG_BLOCKS).floor(), 1, NOTABLE),
            14.. => (day, 7, NOTABLE),
            4.. => (day, 1, NOTABLE),
            2.. => (day / 4.0, 4, NOTABLE_IN_FEW_DAYS),
            _ => (0.0, 1, NOTABLE),
        };
        if seconds > 0.0 && seconds >= interval {
            Self { seconds, phases, notable }
        } else {
            Self { seconds: interval.max(duration / BLOCKS as f64), phases: 1, notable }
        }
    }
}

/// A log of arrivals ends a little before its last block does.
fn whole(blocks: f64) -> usize {
    (blocks + 0.01) as usize
}

/// The traffic in each whole block of so many seconds.
fn totals(traffic: &Traffic, by_size: bool, seconds: f64) -> Option<Vec<f64>> {
    let total = |block: usize| {
        let [from, until] = [block, block + 1].map(|block| block as f64 * seconds);
        match traffic {
            Traffic::Arrivals(trace) => {
                let before =
                    |time: f64| trace.times_nanos().partition_point(|&own| (own as f64) < time * NANOS_PER_SECOND);
                match trace.sizes().filter(|_| by_size) {
                    Some(sizes) => {
                        sizes[before(from)..before(until)].iter().map(|&size| u64::from(size)).sum::<u64>() as f64
                    }
                    None => (before(until) - before(from)) as f64,
                }
            }
            Traffic::Counts(series) => {
                let values = series.sizes().filter(|_| by_size).unwrap_or(series.counts());
                let first = |time: f64| values.len().min((time / series.slot()).round() as usize);
                let own = &values[first(from)..first(until)];
                own.iter().sum::<u64>() as f64 / own.len().max(1) as f64
            }
        }
    };
    (seconds > 0.0).then(|| (0..whole(traffic.duration() / seconds)).map(total).collect())
}

/// Outliers are judged against Theil and Sen's line, whose slope is the median of those between like blocks.
fn without_outliers(points: &[Point]) -> Vec<Point> {
    let pairs = || {
        let later = |(index, &a): (usize, &Point)| points[index + 1..].iter().map(move |&b| (a, b));
        points.iter().enumerate().flat_map(later).filter(|(a, b)| a.phase == b.phase)
    };
    let slope = median(pairs().map(|(a, b)| (b.log - a.log) / (b.block - a.block))).unwrap_or(0.0);
    let level = |point: &Point| point.log - slope * point.block;
    let deviation = median(pairs().map(|(a, b)| (level(&b) - level(&a)).abs())).unwrap_or(0.0) / MEDIAN_DISTANCE;
    let is_usual = |point: &&Point| {
        let usual = median(points.iter().filter(|other| other.phase == point.phase).map(level)).unwrap_or(0.0);
        (level(point) - usual).abs() <= LEAST_OUTLIER.max(OUTLIER * deviation)
    };
    // Among few blocks, the ones that do not fit are the evidence against a line.
    if points.len() <= BLOCKS { points.to_vec() } else { points.iter().filter(is_usual).copied().collect() }
}

/// The slope per block by least squares, if it passes the t test. Its error allows for residuals that persist.
fn clear_slope(points: &[Point], phases: usize) -> Option<f64> {
    let of_phase = |phase: usize| points.iter().filter(move |point| point.phase == phase);
    let centred = |point: &Point| {
        let centre = |field: fn(&Point) -> f64| mean(&of_phase(point.phase).map(field).collect::<Vec<_>>());
        (point.block - centre(|point| point.block), point.log - centre(|point| point.log))
    };
    let centred: Vec<(f64, f64)> = points.iter().map(centred).collect();
    let levels = (0..phases).filter(|&phase| of_phase(phase).next().is_some()).count();
    let freedom = points.len().checked_sub(levels + 1).filter(|&freedom| freedom >= 2)? as f64;

    let spread: f64 = centred.iter().map(|(x, _)| x * x).sum();
    let slope = centred.iter().map(|(x, y)| x * y).sum::<f64>() / spread;
    let residuals: Vec<f64> = centred.iter().map(|(x, y)| y - slope * x).collect();
    let squares: f64 = residuals.iter().map(|residual| residual * residual).sum();
    let products: f64 = residuals.windows(2).map(|pair| pair[0] * pair[1]).sum();
    let correlation = if squares > 0.0 { (products / squares).clamp(0.0, MOST_CORRELATION) } else { 0.0 };
    let error = (squares / freedom / spread * (1.0 + correlation) / (1.0 - correlation)).sqrt();
    let limit = StudentsT::new(0.0, 1.0, freedom).ok()?.inverse_cdf(1.0 - SIGNIFICANCE / 2.0);
    (slope.abs() > limit * error).then_some(slope)
}
