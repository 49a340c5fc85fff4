//! Plans on some weeks of each long series, and replays the next. `docs/schedules.md` has the method.

pub mod autoscaler;
mod others;
pub mod schedule;

use queuesim::{Service, Target};
use traces::Traffic;
use traffic_core::CountSeries;
use traffic_planner::{Measured, Plan, Planner, Question, ScalingSettings, Speed, System};

use super::name_of;
use crate::Result;

const WEEK: f64 = 604_800.0;
/// A source with fewer windows than this counts for less.
const FULL_WEIGHT: usize = 4;
/// The stated chance, to which the margins are tuned.
const CHANCE: f64 = 0.9;

/// A pool with exponential service, and its target.
#[derive(Clone, Copy)]
struct Pool {
    /// The servers that the mean of the weeks seen keeps busy.
    busy: f64,
    /// Those of each replica behind a round-robin balancer; `None` for one line.
    each: Option<u64>,
    /// This percentage of the waits must be within so many mean services.
    percentile: f64,
    wait: f64,
}

/// One pool under some weeks that are seen, and those that follow.
struct Case {
    source: String,
    weight: f64,
    pool: Pool,
    service_time: f64,
    seen: Measured,
    next: Vec<Measured>,
}

fn counts_of(measured: &Measured) -> Option<&CountSeries> {
    if let Traffic::Counts(series) = measured.traffic() { Some(series) } else { None }
}

/// At most so many windows of each series, evenly spread.
fn cases(traces: &[Measured], [seen, ahead]: [usize; 2], most: usize, pools: &[Pool]) -> Result<Vec<Case>> {
    let mut cases = Vec::new();
    for (measured, series) in traces.iter().filter_map(|measured| Some((measured, counts_of(measured)?))) {
        let per_week = (WEEK / series.slot()).round() as usize;
        let windows = (series.counts().len() / per_week.max(1) + 1).saturating_sub(seen + ahead);
        let taken = windows.min(most);
        let weeks = |first: usize, count: usize| {
            let part = series.slice(first * per_week..(first + count) * per_week).ok()?;
            (part.arrivals() > 0).then(|| Planner::new().measured(measured.name(), Traffic::Counts(part)))
        };
        for first in (0..taken).map(|index| index * windows / taken) {
            for &pool in pools {
                let Some(past) = weeks(first, seen) else { continue };
                cases.push(Case {
                    source: name_of(measured).split('-').next().unwrap_or_default().to_owned(),
                    weight: taken.min(FULL_WEIGHT) as f64 / taken as f64,
                    pool,
                    service_time: pool.busy / past.traffic().rate(),
                    seen: past,
                    next: (first + seen..first + seen + ahead).filter_map(|week| weeks(week, 1)).collect(),
                });
            }
        }
    }
    cases.retain(|case| !case.next.is_empty());
    if cases.is_empty() { Err(format!("no series has {} weeks", seen + ahead).into()) } else { Ok(cases) }
}

impl Case {
    fn system(&self) -> System {
        let system = System::new().service(Service::Exponential).speed(Speed::ServiceTime(self.service_time));
        system.servers(self.pool.each).within(self.wait())
    }

    fn wait(&self) -> f64 {
        self.pool.wait * self.service_time
    }

    /// The replay has no hidden bursts, so the allowance for them would pass for a margin.
    fn question(&self) -> Question {
        Question::about(self.system()).wait(self.wait(), self.pool.percentile).trusting_counts()
    }

    fn target(&self) -> Result<Target> {
        Ok(Target::at_percentile(None, Some(self.wait()), self.pool.percentile)?)
    }

    /// Whether every week that follows meets the target, by draws that the planning did not use.
    fn holds(&self, plan: Option<&Plan>, settings: &ScalingSettings) -> Result<bool> {
        for week in &self.next {
            let replay = Planner::new().seed(2).queue_scaled(week, &self.system(), plan, settings)?;
            if !self.target()?.is_met_by(&replay.performance.outcome) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// How one rule fared in one case.
#[derive(Clone, Copy)]
struct Trial {
    held: bool,
    /// Its server-hours over those of the recommended fixed pool.
    cost: f64,
}

/// The weighted share that held, and the weighted median cost.
fn summary<'a>(trials: impl Iterator<Item = (&'a Case, Trial)>) -> Option<(f64, f64)> {
    let mut trials: Vec<(f64, Trial)> = trials.map(|(case, trial)| (case.weight, trial)).collect();
    trials.sort_by(|a, b| a.1.cost.total_cmp(&b.1.cost));
    let total: f64 = trials.iter().map(|own| own.0).sum();
    let held: f64 = trials.iter().map(|own| if own.1.held { own.0 } else { 0.0 }).sum();
    let mut left = total / 2.0;
    let middle = trials.iter().find(|own| {
        left -= own.0;
        left <= 0.0
    })?;
    Some((held / total, middle.1.cost))
}

fn cell(summary: Option<(f64, f64)>) -> String {
    summary.map_or_else(String::new, |(held, cost)| format!("{:.0}%, {cost:.2}", 100.0 * held))
}

fn sources_of(cases: &[Case]) -> Vec<&str> {
    let mut sources: Vec<&str> = cases.iter().map(|case| &case.source[..]).collect();
    sources.dedup();
    sources
}

/// The place of the least margin with which the other sources hold at the stated chance; or of the last.
///
/// Each case has a trial for each margin.
fn tuned_without(source: &str, tried: &[(&Case, &[Trial])]) -> usize {
    let margins = tried.first().map_or(1, |own| own.1.len());
    let holds = |&margin: &usize| {
        let others = tried.iter().filter(|own| own.0.source != source).map(|own| (own.0, own.1[margin]));
        summary(others).is_some_and(|(held, _)| held >= CHANCE)
    };
    (0..margins).find(holds).unwrap_or(margins - 1)
}
