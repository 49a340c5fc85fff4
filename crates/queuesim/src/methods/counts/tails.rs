//! The outcome of intervals whose waits are known as distributions, and not arrival by arrival.
//!
//! A backlog is in mean service times of work.

use traffic_core::CountSeries;

use super::interval::{Backlog, Passed};
use crate::describe::design::Service;
use crate::describe::objective::Delay;
use crate::describe::station::{SIMULTANEOUS, Station};
use crate::measure::outcome::{Lateness, Method, Outcome};
use crate::measure::responses::{Responses, ServiceTimes};
use crate::measure::waits::{Piece, Waits};

/// The distribution is tabulated from this backlog on, in steps of this factor,
const FIRST_STEP: f64 = 0.02;
const STEP: f64 = 1.03;
/// for each interval down to a chance of e to minus this power: about one in a billion.
const DEEPEST_TAIL: f64 = 21.0;
/// Where the tail keeps this share over so many steps, those between are interpolated.
const LEVEL: f64 = 0.9;
const STRIDE: usize = 16;
/// An exponential service is added to the wait's tail at these shares of the deadline, where the wait is likeliest,
const EARLY: [f64; 8] = [0.0, 1.0 / 128.0, 1.0 / 64.0, 1.0 / 32.0, 1.0 / 16.0, 0.125, 0.25, 0.5];
/// and so many services before it, where the service is.
const LATE: [f64; 5] = [8.0, 4.0, 2.0, 1.0, 0.0];

pub(super) struct Totals {
    station: Station,
    arrivals: u64,
    size: Option<u64>,
    lost: f64,
    lost_size: f64,
    /// The arrivals beyond each deadline. For a response with random service, only those whose wait alone is.
    late: [f64; Delay::ALL.len()],
    /// For such a response: waits in services, each with the arrivals that wait longer.
    before_service: Vec<(f64, f64)>,
    /// `None` if only a verdict is wanted.
    table: Option<Table>,
}

impl Totals {
    pub fn new(station: Station, series: &CountSeries) -> Self {
        let mut before_service = Vec::new();
        if let (Service::Exponential, Some(deadline)) = (station.service, station.deadlines[Delay::Response as usize]) {
            let services = deadline / station.service_time;
            let late = LATE.iter().map(|before| services - before).filter(|&wait| wait > services / 2.0);
            before_service.extend(EARLY.iter().map(|share| share * services).chain(late).map(|wait| (wait, 0.0)));
        }
        Self {
            station,
            arrivals: series.arrivals(),
            size: series.total_size(),
            lost: 0.0,
            lost_size: 0.0,
            late: Default::default(),
            before_service,
            table: station.allowed.is_none().then(Table::default),
        }
    }

    /// Adds an interval so many times. `size` is that of all its arrivals.
    pub fn add(&mut self, passed: &Passed, times: f64, size: f64) {
        if passed.lost > 0.0 {
            self.lost += times * passed.lost;
            self.lost_size += times * passed.lost * size / passed.arrivals;
        }
        let (station, accepted) = (&self.station, times * (passed.arrivals - passed.lost));
        let tail = passed.backlog.as_ref().map(Backlog::tail);
        let longer_than = |services: f64| match &tail {
            _ if services < 0.0 => accepted,
            Some(tail) => accepted * tail(services * station.servers as f64),
            None => 0.0,
        };
        for delay in Delay::ALL {
            let Some(deadline) = station.deadlines[delay as usize] else { continue };
            let service =
                if delay == Delay::Response && station.service != Service::Exponential { passed.grain } else { 0.0 };
            self.late[delay as usize] += longer_than(deadline / station.service_time + SIMULTANEOUS - service);
        }
        for (wait, longer) in &mut self.before_service {
            *longer += longer_than(*wait);
        }
        if let (Some(table), Some(backlog)) = (&mut self.table, &passed.backlog) {
            table.add(backlog, accepted);
        }
    }

    /// Whether only a verdict is wanted, and no further interval can change it.
    pub fn is_sure_miss(&self) -> bool {
        self.station.allowed.is_some_and(|allowed| allowed.is_passed_by(self.lost, self.late, self.arrivals as f64))
    }

    pub fn outcome(&self) -> Outcome {
        let (station, arrivals) = (self.station, (self.arrivals as f64).max(1.0));
        let accepted = (arrivals - self.lost).max(f64::MIN_POSITIVE);
        let lateness = |delay: Delay| {
            let deadline = station.deadlines[delay as usize]?;
            let mut share = self.late[delay as usize] / accepted;
            if delay == Delay::Response {
                share += self.late_by_service(accepted);
            }
            Some(Lateness { delay, deadline, share, interval: [share; 2] })
        };
        let per_backlog = station.service_time / station.servers as f64;
        let (mean_wait, waits) =
            self.table.as_ref().map(|table| table.waits(accepted, per_backlog)).unwrap_or_default();
        let service = match station.service {
            Service::Exponential => ServiceTimes::Exponential(station.service_time),
            _ => ServiceTimes::Listed(vec![(station.service_time, 1.0)]),
        };
        Outcome {
            arrivals: Some(self.arrivals),
            lost: Some(self.lost.round() as u64),
            byte_loss: self.size.filter(|&size| size > 0).map(|size| self.lost_size / size as f64),
            lateness: Delay::ALL.into_iter().filter_map(lateness).collect(),
            responses: station.wants_responses.then(|| Responses::sum(mean_wait, &waits, service)),
            is_verdict_only: self.table.is_none(),
            ..Outcome::new(Method::Fluid, station, self.lost / arrivals, mean_wait, waits)
        }
    }

    /// The share whose wait is within the deadline r, and whose exponential service takes them beyond it.
    ///
    /// P(W + S > r) = e⁻ʳ + ∫ P(W > w) eʷ⁻ʳ dw. Between two waits the tail is taken as exponential.
    fn late_by_service(&self, accepted: f64) -> f64 {
        let Some(&(deadline, longer)) = self.before_service.last() else { return 0.0 };
        let log_at = |(wait, longer): (f64, f64)| (longer / accepted).max(f64::MIN_POSITIVE).ln() + wait - deadline;
        let between = |pair: &[(f64, f64)]| {
            let (from, to) = (log_at(pair[0]), log_at(pair[1]));
            let fall = (from - to).abs().max(1e-9);
            (pair[1].0 - pair[0].0) * from.max(to).exp() * -(-fall).exp_m1() / fall
        };
        let in_all = (-deadline).exp() + self.before_service.windows(2).map(between).sum::<f64>();
        (in_all - longer / accepted).max(0.0)
    }
}

/// The arrivals that find more than each backlog of a geometric grid, which starts with 0.
#[derive(Default)]
struct Table {
    backlogs: Vec<f64>,
    above: Vec<f64>,
    /// Those that are also above every lower backlog, and are not in `above`. That spares a long overload most steps.
    above_all_before: Vec<f64>,
}

impl Table {
    fn add(&mut self, backlog: &Backlog, arrivals: f64) {
        let [lowest, highest] = backlog.range(DEEPEST_TAIL);
        while self.backlogs.last().is_none_or(|&last| last <= highest && last.is_finite()) {
            self.backlogs.push(self.backlogs.last().map_or(0.0, |last| FIRST_STEP.max(last * STEP)));
        }
        self.above.resize(self.backlogs.len(), 0.0);
        self.above_all_before.resize(self.backlogs.len(), 0.0);
        let (first, tail) = (self.backlogs.partition_point(|&own| own < lowest), backlog.tail());
        self.above_all_before[first] += arrivals;
        let end = self.backlogs.partition_point(|&own| own <= highest).max(first);
        for (above, backlogs) in self.above[first..end].chunks_mut(STRIDE).zip(self.backlogs[first..end].chunks(STRIDE))
        {
            let ends = [backlogs[0], backlogs[backlogs.len() - 1]];
            let [from, to] = ends.map(&tail);
            let slope = (backlogs.len() > 2 && to >= LEVEL * from).then(|| (to - from) / (ends[1] - ends[0]));
            for (above, &own) in above.iter_mut().zip(backlogs) {
                *above += arrivals * slope.map_or_else(|| tail(own), |slope| from + slope * (own - ends[0]));
            }
        }
    }

    /// The mean wait and the distribution, in seconds.
    fn waits(&self, accepted: f64, per_backlog: f64) -> (f64, Waits) {
        let (mut pieces, mut mean, mut surely_above, mut beyond) = (Vec::new(), 0.0, 0.0, 0.0);
        for step in (1..self.backlogs.len()).rev() {
            surely_above += self.above_all_before[step];
            let above = ((self.above[step - 1] + surely_above) / accepted).clamp(beyond, 1.0);
            let [from, to] = [step - 1, step].map(|step| self.backlogs[step] * per_backlog);
            if above > beyond {
                pieces.push((above - beyond, Piece::Uniform(from, to)));
                mean += (above - beyond) * f64::midpoint(from, to);
            }
            beyond = above;
        }
        (mean, Waits(pieces))
    }
}
