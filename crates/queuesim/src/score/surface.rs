//! The queues on which models are searched for and calibrated: the traffic's loss over buffers and speeds.
//!
//! Half the speeds are those that the traffic needs, however low the load. There a model is judged by the speed that
//! it would need instead. The other half are at ordinary loads, where it is judged by its loss and its wait.

use traffic_core::{CountSeries, Process, Seed, Trace, require};

use super::capacity::LARGEST_ERROR;
use super::feed::{Feed, Outline};
use super::needs::{self, Curve, Goal};
use super::rows::{self, LANES, Row, RowResult};
use super::{FLUID_WAIT_FLOOR, LOSS_FLOOR, WAIT_FLOOR};
use crate::error::Result;

/// The rows for each kind of service: by size if arrivals have sizes, and with equal times.
const ROWS: usize = 8;
/// Half of them, which still reach from the first to the last.
const SPREAD_ROWS: [usize; 4] = [0, 2, 5, 7];
/// Their buffers run from this many places,
const SMALLEST_BUFFER: f64 = 9.0;
/// to this share of the arrivals, which is a little beyond any buffer that is scored,
const LARGEST_BUFFER_SHARE: f64 = 1.0 / 38.0;
/// and at most to this many places, or the arrivals of this many intervals of counts.
const LARGEST_BUFFER: f64 = 13_000.0;
const LARGEST_BUFFER_INTERVALS: f64 = 300.0;
/// Each row has the needs for this many losses, from the highest to so many arrivals, or the lowest.
const NEEDS: usize = 6;
const HIGHEST_LOSS: f64 = 0.08;
const FEWEST_LOSSES: f64 = 12.0;
/// A sample that resolved less would take too long.
const LOWEST_LOSS: f64 = 4e-5;
/// Two more lanes are this much faster than the highest need, for models that need more.
const BEYOND: [f64; 2] = [1.15, 1.8];
/// A need is a point of the traffic's own curve wherever it lies, so it is found only to this factor.
const NEEDS_WITHIN: f64 = 1.04;
/// The other lanes lie evenly between these loads, staggered from row to row.
const LOADS: [f64; 2] = [0.25, 0.96];
/// Beyond its fastest lane, a loss is taken to fall at least as this power of the speed.
pub(super) const FLATTEST: f64 = 0.3;
/// Loss and wait change several times as fast as the speed, so their errors count for this much beside its.
const QUEUE_WEIGHT: f64 = 0.4;
/// The loss's part of that.
const LOSS_WEIGHT: f64 = 0.6;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Role {
    /// A need of the service that the capacity error takes.
    Need,
    /// A need of the other service. Only its loss is compared.
    OtherNeed,
    Beyond,
    Load,
}

/// Measured traffic's loss and wait in the queues of a search.
#[derive(Debug, Clone)]
pub struct Surface {
    pub(super) outline: Outline,
    rows: Vec<Row>,
    roles: Vec<[Role; LANES]>,
    measured: Vec<RowResult>,
}

/// What a model gets wrong in one queue.
#[derive(Debug, Clone, Copy)]
pub(super) struct Miss {
    /// The queue's place on the surface.
    pub lane: usize,
    pub places: u64,
    pub by_size: bool,
    /// For [`Measure::Speed`], the model's own.
    pub speed: f64,
    pub measure: Measure,
    /// The logarithm of the traffic's figure over the model's.
    pub error: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Measure {
    /// The speed that gives the traffic's loss.
    Speed,
    Loss,
    Wait,
}

impl Surface {
    /// It needs at least 500 arrivals.
    pub fn of_trace(trace: &Trace) -> Result<Self> {
        Self::new(Feed::Trace(trace), Outline::of_trace(trace))
    }

    /// Counts pass through it as a fluid, and models are counted in the same intervals.
    pub fn of_counts(series: &CountSeries) -> Result<Self> {
        Self::new(Feed::Counts(series), Outline::of_counts(series))
    }

    fn new(feed: Feed, outline: Outline) -> Result<Self> {
        require!(outline.rate > 0.0 && outline.arrivals >= 500.0, "a search needs 500 arrivals that span some time");
        let per_interval = outline.slot.map_or(0.0, |slot| slot * outline.rate);
        let largest =
            (LARGEST_BUFFER_SHARE * outline.arrivals).min(LARGEST_BUFFER.max(LARGEST_BUFFER_INTERVALS * per_interval));
        let lowest = (FEWEST_LOSSES / outline.arrivals).max(LOWEST_LOSS);
        let loss = |step: usize| HIGHEST_LOSS * (lowest / HIGHEST_LOSS).powf(step as f64 / (NEEDS - 1) as f64);
        let mut services = vec![(outline, Role::Need, 0.0)];
        if outline.mean_size.is_some() {
            // Its buffers lie between the first's.
            services.push((Outline { mean_size: None, ..outline }, Role::OtherNeed, 0.3));
        }
        let (mut rows, mut roles) = (Vec::new(), Vec::new());
        for (service, role, inset) in services {
            let height = |row: usize| (row as f64 + inset) / ((ROWS - 1) as f64 + 2.0 * inset);
            let buffers: [u64; ROWS] = std::array::from_fn(|row| {
                (SMALLEST_BUFFER * (largest / SMALLEST_BUFFER).powf(height(row))).round() as u64
            });
            let goals: Vec<Goal> =
                buffers.iter().flat_map(|&places| (0..NEEDS).map(move |step| (places, loss(step)))).collect();
            let needs = needs::by_rows(feed, service, &goals, &[], NEEDS_WITHIN);
            for (&places, needs) in buffers.iter().zip(needs.chunks(NEEDS)) {
                let lanes = lanes(needs, role, rows.len());
                rows.push(Row { places, by_size: service.mean_size.is_some(), speeds: lanes.map(|lane| lane.0) });
                roles.push(lanes.map(|lane| lane.1));
            }
        }
        Ok(Self { measured: rows::run(&rows, outline, feed), outline, rows, roles })
    }

    /// With only the queues of the service that the capacity error takes, for a quicker and rougher distance.
    #[doc(hidden)]
    #[must_use]
    pub fn main_service(&self) -> Self {
        self.with_rows(|row| row < ROWS)
    }

    /// Likewise, with half of the buffers.
    #[doc(hidden)]
    #[must_use]
    pub fn half_the_buffers(&self) -> Self {
        self.with_rows(|row| SPREAD_ROWS.contains(&(row % ROWS)))
    }

    fn with_rows(&self, is_kept: impl Fn(usize) -> bool) -> Self {
        let kept = || (0..self.rows.len()).filter(|&row| is_kept(row));
        Self {
            outline: self.outline,
            rows: kept().map(|row| self.rows[row]).collect(),
            roles: kept().map(|row| self.roles[row]).collect(),
            measured: kept().map(|row| self.measured[row]).collect(),
        }
    }

    /// The length of the measured traffic, in the steps that a sample takes: arrivals, or intervals of counts.
    pub fn length(&self) -> f64 {
        self.outline.length()
    }

    /// One number for a search to minimise, from a sample of about `steps`. It is about the logarithm of the typical
    /// capacity error, plus a smaller part for the errors of loss and wait.
    pub fn distance(&self, process: &dyn Process, steps: u64, seed: Seed) -> f64 {
        self.distance_of(&self.misses(process, steps, seed))
    }

    /// The [distance](Self::distance), and the part of it that comes from the capacity error.
    #[doc(hidden)]
    pub fn distance_and_capacity_part(&self, process: &dyn Process, steps: u64, seed: Seed) -> (f64, f64) {
        let misses = self.misses(process, steps, seed);
        (self.distance_of(&misses), capacity_part(&misses))
    }

    pub(super) fn distance_of(&self, misses: &[Miss]) -> f64 {
        let [losses, waits] = [Measure::Loss, Measure::Wait].map(|measure| errors(misses, measure));
        // Loss is averaged over the queues in which the traffic has some, so a model gains nothing by adding queues.
        let loss = losses.iter().sum::<f64>() / self.lossy_lanes().max(waits.len() / 4) as f64;
        capacity_part(misses) + QUEUE_WEIGHT * (LOSS_WEIGHT * loss + (1.0 - LOSS_WEIGHT) * mean(&waits))
    }

    fn loss_floor(&self) -> f64 {
        LOSS_FLOOR / self.outline.arrivals
    }

    fn lossy_lanes(&self) -> usize {
        let of_row = |((row, roles), own): ((&Row, &[Role; LANES]), &RowResult)| {
            (0..LANES)
                .filter(|&lane| is_ordinary(roles[lane], row.speeds[lane]) && own.losses[lane] > self.loss_floor())
                .count()
        };
        self.rows.iter().zip(&self.roles).zip(&self.measured).map(of_row).sum()
    }

    pub(super) fn misses(&self, process: &dyn Process, steps: u64, seed: Seed) -> Vec<Miss> {
        let results = rows::run(&self.rows, self.outline, self.outline.sample(process, steps, seed));
        let floor = self.loss_floor();
        let wait_floor = if self.outline.slot.is_some() { FLUID_WAIT_FLOOR } else { WAIT_FLOOR };
        let mut misses = Vec::new();
        for (index, (row, model)) in self.rows.iter().zip(results).enumerate() {
            let (measured, curve) = (&self.measured[index], Curve(row.speeds.into_iter().zip(model.losses).collect()));
            for (lane, speed) in row.speeds.into_iter().enumerate() {
                let Row { places, by_size, .. } = *row;
                let mut miss = |measure: Measure, speed: f64, ratio: f64| {
                    misses.push(Miss {
                        lane: index * LANES + lane,
                        places,
                        by_size,
                        speed,
                        measure,
                        error: ratio.ln(),
                    });
                };
                let (own_loss, loss) = (measured.losses[lane], model.losses[lane]);
                let role = self.roles[index][lane];
                if role == Role::Need && own_loss > 0.0 {
                    let needed = extended_speed_for(&curve, own_loss).min(LARGEST_ERROR * speed);
                    miss(Measure::Speed, needed, speed / needed);
                }
                if is_ordinary(role, speed) && own_loss.max(loss) > floor {
                    miss(Measure::Loss, speed, own_loss.max(floor) / loss.max(floor));
                }
                if role == Role::Load {
                    miss(
                        Measure::Wait,
                        speed,
                        measured.waits[lane].max(wait_floor) / model.waits[lane].max(wait_floor),
                    );
                }
            }
        }
        misses
    }
}

fn errors(misses: &[Miss], measure: Measure) -> Vec<f64> {
    misses.iter().filter(|miss| miss.measure == measure).map(|miss| miss.error.abs()).collect()
}

fn mean(errors: &[f64]) -> f64 {
    errors.iter().sum::<f64>() / errors.len().max(1) as f64
}

/// The root mean square keeps the worst case in view.
fn capacity_part(misses: &[Miss]) -> f64 {
    let speeds = errors(misses, Measure::Speed);
    let squares: Vec<f64> = speeds.iter().map(|error| error * error).collect();
    f64::midpoint(mean(&speeds), mean(&squares).sqrt())
}

/// The speeds of a row, slowest first.
fn lanes(needs: &[Option<f64>], role: Role, row: usize) -> [(f64, Role); LANES] {
    /// Its multiples spread evenly, so no two rows have the same loads.
    const STAGGER: f64 = 0.382;
    let mut lanes: Vec<(f64, Role)> = needs.iter().flatten().map(|&speed| (speed, role)).collect();
    if let (Some(&(highest, _)), Role::Need) = (lanes.last(), role) {
        lanes.extend(BEYOND.map(|factor| (factor * highest, Role::Beyond)));
    }
    let (loads, offset) = (LANES - lanes.len(), (0.5 + STAGGER * row as f64).fract());
    let load = |lane: usize| LOADS[0] + (LOADS[1] - LOADS[0]) * (lane as f64 + offset) / loads as f64;
    lanes.extend((0..loads).map(|lane| (load(lane).recip(), Role::Load)));
    lanes.sort_by(|a, b| a.0.total_cmp(&b.0));
    std::array::from_fn(|lane| lanes[lane])
}

/// Whether a lane's loss is compared. A large buffer loses at few of the even loads, so its needs count too.
fn is_ordinary(role: Role, speed: f64) -> bool {
    role != Role::Beyond && (LOADS[0]..=LOADS[1]).contains(&speed.recip())
}

/// Like [`Curve::speed_for`], and also beyond the curve's ends.
fn extended_speed_for(curve: &Curve, target: f64) -> f64 {
    let [(slowest, most), .., (fast, more), (fastest, least)] = curve.0[..] else { return 1.0 };
    match curve.speed_for(target) {
        // An overloaded server carries all that it can, so its speed is proportional to 1 − loss.
        Some(speed) if speed == slowest => slowest * (1.0 - target) / (1.0 - most),
        Some(speed) => speed,
        None => {
            let power = (more / least).ln() / (fastest / fast).ln();
            fastest * (least / target).powf(power.max(FLATTEST).recip())
        }
    }
}
