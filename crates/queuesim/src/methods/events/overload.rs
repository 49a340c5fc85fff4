//! What overload alone does to a pool: all intervals of a series as a fluid, with its clients' retries.
//!
//! No balancer does better, so this is a floor under what a sample of the time shows.

use traffic_core::CountSeries;

use crate::describe::pool::Balancer;
use crate::describe::scaling::Member;
use crate::describe::station::Station;
use crate::measure::tally::Tally;

/// An interval with a backlog is taken in steps of about a second, within these numbers.
const STEPS: [f64; 2] = [4.0, 64.0];

/// The servers that one interval would keep busy.
pub(crate) fn work_at(station: &Station, series: &CountSeries, index: usize) -> f64 {
    let services = match (series.sizes(), station.mean_size) {
        (Some(sizes), Some(mean)) if station.serves_by_size() => sizes[index] as f64 / mean,
        _ => series.counts()[index] as f64,
    };
    services * station.service_time / series.slot()
}

/// Replicas with the same backlog.
struct Cohort {
    replicas: usize,
    wait: f64,
}

pub(crate) struct Fluid {
    /// At its present size.
    station: Station,
    /// The oldest come first.
    cohorts: Vec<Cohort>,
    slot: f64,
    steps: f64,
    /// The seconds in the tally's unit of time.
    unit: f64,
    tally: Tally,
}

impl Fluid {
    pub fn new(station: Station, slot: f64, unit: f64) -> Self {
        let [fewest, most] = STEPS;
        let steps = if station.varies.is_some() { slot.round().clamp(fewest, most) } else { most };
        let cohorts = vec![Cohort { replicas: station.replicas, wait: 0.0 }];
        Self { station, cohorts, slot, steps, unit, tally: Tally::new(station, unit) }
    }

    /// There must be at least one.
    pub fn resize(&mut self, size: usize) {
        let (before, after) = (self.station, self.station.at_size(size));
        self.station = after;
        let is_shared = before.varies.is_some_and(|varies| varies.member == Member::Server)
            || before.balancer == Balancer::LeastConnections && after.replicas > before.replicas;
        if is_shared {
            let wait = self.cohorts[0].wait * before.workers() as f64 / after.workers() as f64;
            self.cohorts[0] = Cohort { replicas: after.replicas, wait };
        } else if after.replicas > before.replicas {
            // Dealt blindly, the new ones take over none of the backlog.
            self.cohorts.push(Cohort { replicas: after.replicas - before.replicas, wait: 0.0 });
        } else {
            let mut left = after.replicas;
            self.cohorts.retain_mut(|cohort| {
                cohort.replicas = cohort.replicas.min(left);
                left -= cohort.replicas;
                cohort.replicas > 0
            });
        }
    }

    /// Passes an interval whose arrivals would keep `work` servers busy. Returns the mean number of busy replicas.
    pub fn pass(&mut self, count: u64, work: f64) -> f64 {
        let (load, replicas) = (work / self.station.workers() as f64, self.station.replicas as f64);
        self.tally.offer(count, 0.0, 1.0);
        let mut busy = 0.0;
        for index in 0..self.cohorts.len() {
            let own = self.cohorts[index].replicas as f64;
            busy += own * self.pass_cohort(index, count as f64 * own / replicas, load);
        }
        self.cohorts.dedup_by(|newer, older| {
            let are_alike = newer.wait == older.wait;
            older.replicas += if are_alike { newer.replicas } else { 0 };
            are_alike
        });
        busy
    }

    /// Returns the share of the time for which it is busy.
    fn pass_cohort(&mut self, index: usize, arrivals: f64, load: f64) -> f64 {
        let (wait, tally, clients) = (&mut self.cohorts[index].wait, &mut self.tally, self.station.clients);
        if *wait == 0.0 && load <= 1.0 {
            tally.accept(0.0, 0.0, arrivals);
            return load;
        }
        let (timeout, longest) = (clients.timeout.unwrap_or(f64::INFINITY), self.station.longest_wait());
        let (step, arrivals, mut busy) = (self.slot / self.steps, arrivals / self.steps, 0.0);
        let staying = clients.patience.map_or(1.0, |patience| (-step / patience).exp());
        for _ in 0..self.steps as u32 {
            let tries = if *wait > timeout { clients.most_tries() } else { 1.0 };
            let later = staying * (*wait + step * (load * tries - 1.0)).clamp(0.0, longest);
            let middle = f64::midpoint(*wait, later);
            let lost = match middle {
                _ if middle > timeout => arrivals,
                _ if *wait == longest && load > 1.0 => arrivals * (1.0 - load.recip()),
                _ => 0.0,
            };
            if timeout.is_finite() {
                tally.retries += lost * f64::from(clients.retries);
                tally.give_up(0.0, lost);
            } else {
                tally.lose(0.0, lost);
            }
            tally.accept(middle / self.unit, 0.0, arrivals - lost);
            busy += (load * tries + *wait / step).min(1.0);
            *wait = later;
        }
        busy / self.steps
    }

    /// `station` is the whole design's.
    pub fn finish(mut self, station: Station) -> Tally {
        // Callers who leave keep any backlog short, so a sample shows all of it.
        if station.clients.patience.is_some() {
            return Tally::new(station, self.unit);
        }
        let is_late = |cohort: &Cohort| station.clients.timeout.is_some_and(|timeout| cohort.wait > timeout);
        self.tally.is_stuck = station.can_get_stuck() && self.cohorts.iter().all(is_late);
        self.tally
    }
}

/// Its times are in so many seconds. `sizes` has one for each interval, or none if the pool is fixed.
pub(crate) fn tally(station: Station, series: &CountSeries, sizes: &[usize], unit: f64) -> Tally {
    let mut fluid = Fluid::new(station, series.slot(), unit);
    for (index, &count) in series.counts().iter().enumerate() {
        if let Some(&size) = sizes.get(index) {
            fluid.resize(size);
        }
        fluid.pass(count, work_at(&station, series, index));
    }
    fluid.finish(station)
}
