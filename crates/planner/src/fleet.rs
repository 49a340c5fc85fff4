//! The answers for many series, the most urgent first.

use std::cmp::Ordering;

use queuesim::inner::Resource;
use traffic_core::message::Words;
use traffic_core::{Message, SizeUnit};

use crate::ahead::history::trend_of;
use crate::ahead::horizon::{Horizon, RunsOut};
use crate::ahead::trend::WEEK;
use crate::decide::capacity::Capacity;
use crate::decide::sizer::Answer;
use crate::decide::solution::Solution;
use crate::measure::measured::{Measured, OneWay};
use crate::measure::over_time::{PEAK_SECONDS, demand_over_time};
use crate::released::size::{Advice, OneWayNeed};
use crate::warning::Warning;

/// A row's chart has the peaks of so many equal stretches of time.
const STRETCHES: usize = 60;
/// Without weekly needs, that of a given system is sought within these multiples of its capacity.
const NEEDS: [f64; 2] = [1.0 / 4096.0, 256.0];

/// It displays as a table, and serialises to the JSON of `size --each`.
pub struct Fleet {
    /// That of the inputs.
    pub(crate) name: String,
    pub(crate) rows: Vec<Row>,
    /// What concerns no single row.
    pub(crate) doubts: Vec<Message>,
}

pub(crate) struct Row {
    pub name: String,
    /// The settings that give it alone.
    pub setting: Words,
    pub found: Result<Standing, Message>,
}

/// Where one series stands. Amounts are in `unit`.
pub(crate) struct Standing {
    /// The solution that its row shows.
    pub solution: Solution,
    /// Of a duplex link: the more urgent direction, which that solution is for.
    pub direction: Option<String>,
    pub unit: Capacity,
    pub size_unit: SizeUnit,
    /// The mean and the busiest interval of the last week, or of all if it is shorter.
    pub mean: f64,
    pub peak: f64,
    /// What a usual week needs now; without weekly needs, what the whole needed.
    pub need: f64,
    /// If the system was given, and not sized.
    pub capacity: Option<f64>,
    /// The factor on the need from one week to the next, if there is evidence of one.
    pub per_week: Option<f64>,
    pub peaks: Vec<f64>,
    pub duration: f64,
    /// How it was read.
    pub description: String,
    pub warnings: Vec<Warning>,
    /// The JSON of `size`, if it was wanted.
    pub keys: Option<serde_json::Value>,
}

impl Standing {
    pub fn of(measured: &Measured, advice: Advice, keeps_keys: bool) -> Self {
        let one_way = |(need, way): (&OneWayNeed, &OneWay)| Self {
            direction: Some(need.direction.clone()),
            ..Self::of_solution(&way.measured, &need.solution)
        };
        let busier = advice.directions.iter().zip(&measured.directions).map(one_way).min_by(Self::by_urgency);
        let own = busier.unwrap_or_else(|| Self::of_solution(measured, advice.pool.as_ref().unwrap_or(advice.lead())));
        let description = measured.description.clone();
        Self { keys: keeps_keys.then(|| serde_json::json!(advice)), warnings: advice.warnings, description, ..own }
    }

    fn of_solution(measured: &Measured, solution: &Solution) -> Self {
        let (answer, duration) = (&solution.answer, measured.traffic.duration());
        let unit = Capacity::unit_of(answer);
        let (full, mean_demand) = (unit.of(answer), unit.mean_demand(answer));
        let is_given = answer.unknown.has_given_capacity();
        let share_needed = match &solution.horizon {
            _ if let Some(need) = solution.need_now => need / full,
            _ if let Some(growth) = answer.growth => growth.recip(),
            Some(horizon) => horizon.ahead(0.0).level,
            None if is_given => {
                let need =
                    answer.design.rough_need(measured.demand(), &solution.target.objective(), Resource::Clock, NEEDS);
                need.unwrap_or(f64::NAN)
            }
            None => 1.0,
        };

        let bin = measured.interval().unwrap_or(PEAK_SECONDS.min(duration / STRETCHES as f64));
        let (bin, shape) = demand_over_time(measured, answer.performance.service, bin).unwrap_or((duration, vec![1.0]));
        let last_week = &shape[shape.len().saturating_sub((WEEK / measured.scale / bin).ceil() as usize)..];
        let peak_of = |shares: &[f64]| mean_demand * shares.iter().copied().fold(0.0, f64::max);
        let stretches = STRETCHES.min(shape.len());
        let stretch = |index: usize| &shape[index * shape.len() / stretches..(index + 1) * shape.len() / stretches];
        let per_week = match &solution.horizon {
            Some(_) => solution.trend.map(|trend| trend.per_week),
            // A rise within a few days says little of weeks.
            None => trend_of(measured, &answer.design)
                .filter(|trend| trend.period * measured.scale >= WEEK)
                .map(|trend| trend.factor.powf(WEEK / measured.scale / trend.period)),
        };
        Self {
            solution: Solution { usual: None, poisson: None, erlang_c: None, ..solution.clone() },
            direction: None,
            unit,
            size_unit: answer.performance.size_unit.unwrap_or_default(),
            mean: mean_demand * traffic_core::numerics::mean(last_week),
            peak: peak_of(last_week),
            need: full * share_needed + spares(unit, answer),
            capacity: is_given.then_some(full + spares(unit, answer)),
            per_week,
            peaks: (0..stretches).map(stretch).map(peak_of).collect(),
            duration,
            description: String::new(),
            warnings: Vec::new(),
            keys: None,
        }
    }

    pub fn runs_out(&self) -> Option<RunsOut> {
        self.solution.runs_out
    }

    /// The weekly needs, and the capacity that they are multiples of.
    pub fn weeks(&self) -> Option<(&Horizon, f64)> {
        let answer = &self.solution.answer;
        Some((self.solution.horizon.as_ref()?, self.unit.of(answer) / answer.growth.unwrap_or(1.0)))
    }

    /// The recommended link or pool; `None` if there is none, or something else was sized.
    pub fn recommended(&self) -> Option<f64> {
        let answer = &self.solution.recommended.as_ref()?.answer;
        answer.unknown.is_capacity().then(|| self.unit.of(answer) + spares(self.unit, answer))
    }

    /// The need over the capacity.
    pub fn used(&self) -> Option<f64> {
        Some(self.need / self.capacity?)
    }

    /// What has run out comes first; then the nearer date, the fuller system, the steeper rise and the larger need.
    fn by_urgency(&self, other: &Self) -> Ordering {
        let key = |own: &Self| {
            let date = |stamp: Option<i64>| stamp.map_or(f64::INFINITY, |stamp| stamp as f64);
            let [expected, earliest] = match own.runs_out() {
                Some(runs_out) if runs_out.already => [f64::NEG_INFINITY; 2],
                // Hidden bursts make every earliest date today, which would hide the order of the rest.
                Some(runs_out) if own.solution.answer.is_lower_bound => [date(runs_out.expected), f64::INFINITY],
                Some(runs_out) => [runs_out.expected, runs_out.earliest].map(date),
                None => [f64::INFINITY; 2],
            };
            [expected, earliest, -own.used().unwrap_or(0.0), -own.per_week.unwrap_or(1.0).max(1.0), -own.need]
        };
        key(self).iter().zip(key(other)).map(|(own, other)| own.total_cmp(&other)).fold(Ordering::Equal, Ordering::then)
    }
}

/// Replicas are listed as they are bought, with those that may be lost.
fn spares(unit: Capacity, answer: &Answer) -> f64 {
    if unit == Capacity::Replicas { answer.design.replicas.lost() as f64 } else { 0.0 }
}

impl Fleet {
    /// Rows without an answer come last.
    pub(crate) fn new(name: String, mut rows: Vec<Row>, doubts: Vec<Message>) -> Self {
        rows.sort_by(|a, b| match (&a.found, &b.found) {
            (Ok(own), Ok(other)) => own.by_urgency(other).then_with(|| a.name.cmp(&b.name)),
            (own, other) => own.is_err().cmp(&other.is_err()),
        });
        Self { name, rows, doubts }
    }

    /// The number of series, and of those with an answer.
    pub fn counts(&self) -> [usize; 2] {
        [self.rows.len(), self.rows.iter().filter(|row| row.found.is_ok()).count()]
    }
}
