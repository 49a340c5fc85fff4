//! A plan before its margin: the shape of the load, and the one factor with which no recent week would have been missed.

use rayon::prelude::*;
use traffic_core::numerics::mean;
use traffic_core::{Message, message};

use crate::ahead::trend::{DAY, WEEK};
use crate::error::{Error, Result};
use crate::measure::span::between;
use crate::measure::steadiness::HOUR;
use crate::scaling::doubt::WhyFixed;
use crate::scaling::plan::{Plan, with_fewer_changes};
use crate::scaling::profile::{Cycles, highest_day};
use crate::scaling::recent::Recent;
use crate::scaling::staffing::Staffing;

/// Traffic has a cycle if the other weeks foretell each one's ups and downs with this correlation.
const REGULAR: f64 = 0.3;
/// Days are alike if a plan with each step at the busiest day's load would be at most this many times as large,
const ALIKE: f64 = 1.12;
/// and, where both can be tried, if it really costs at most this many times as much.
const AS_CHEAP: f64 = 1.03;
/// So many of the last weeks are left out in turn. Of days, all are.
const TRIED_WEEKS: usize = 4;
/// Among so many, the only one with a spike does not set the factor if it takes this many times as much as any other.
const FEWEST_FOR_SPIKE: usize = 3;
const LONE_SPIKE: f64 = 1.3;
/// The factor is sought within these, from 1 outwards by strides of this ratio, and to within this one.
const FACTORS: [f64; 2] = [1.0 / 16.0, 16.0];
const STRIDE: f64 = 1.25;
const RESOLUTION: f64 = 1.015;
/// The share of the usual random draws for each replay of a week.
const EFFORT: f64 = 0.4;
/// A change must save this share of the mean size for an hour, and so many server-hours.
const WORTH_SHARE: f64 = 0.04;
const LEAST_WORTH: f64 = 0.6;

#[derive(Debug, Clone)]
pub(crate) struct Draft {
    /// The load to plan for in each step.
    loads: Vec<f64>,
    /// The seconds in which it repeats.
    pub period: f64,
    pub staffing: Staffing,
    /// The seconds by which a rise is ordered early.
    lead: f64,
    /// The seconds into the week or the day of a spike that came only once, and does not set the factor.
    pub spike: Option<f64>,
}

/// The seconds of each step; `None` if the counts are too coarse for any.
pub(crate) fn step_of(given: Option<f64>, interval: Option<f64>) -> Result<Option<f64>> {
    let least = interval.unwrap_or(0.0) * (1.0 - 1e-6);
    match given {
        Some(every) if every < least => Err(Error::Front(Box::new(too_fine(every, interval.unwrap_or(0.0))))),
        Some(every) => Ok(Some(every)),
        None => Ok((1..=24).map(|hours| f64::from(hours) * HOUR).find(|&step| DAY % step == 0.0 && step >= least)),
    }
}

fn too_fine(every: f64, interval: f64) -> Message {
    message!("step_below_interval", "counts per {interval} s cannot show steps of {every} s", interval, every)
        .with_remedy("give `every` at least one interval, or export finer counts")
}

impl Draft {
    pub fn of(recent: &Recent, weeks: &Cycles) -> Result<std::result::Result<Self, WhyFixed>> {
        let too_short = Err(WhyFixed::TooShort { history: recent.traffic.duration() });
        if weeks.rows.is_empty() {
            return Ok(too_short);
        }
        let (shape, staffing) = (weeks.shape(None), Staffing::of(recent));
        let are_days_alike = mean(&highest_day(&shape)) <= ALIKE * mean(&shape);
        let days;
        let cycles = match weeks.rows.len() {
            1 if are_days_alike => {
                days = Cycles::of(recent, DAY, WEEK / shape.len() as f64, staffing.slack * recent.service_time);
                &days
            }
            _ => weeks,
        };
        if cycles.rows.len() < 2 {
            return Ok(too_short);
        } else if cycles.regularity() < REGULAR {
            return Ok(Err(WhyFixed::NoCycle));
        }
        let own = Self::tried(recent, cycles, cycles.length)?;
        if cycles.length == WEEK && are_days_alike {
            let daily = Self::tried(recent, cycles, DAY)?;
            if daily.plan(1.0).mean() <= AS_CHEAP * own.plan(1.0).mean() {
                return Ok(Ok(daily));
            }
        }
        Ok(Ok(own))
    }

    /// With the factor that the neediest cycle took when the plan was made without it.
    fn tried(recent: &Recent, cycles: &Cycles, period: f64) -> Result<Self> {
        // Cron takes whole minutes.
        let (staffing, lead) = (Staffing::of(recent), (recent.settings.delay() / 60.0).ceil() * 60.0);
        let draft = |without: Option<usize>| {
            let shape = cycles.shape(without);
            let loads = if period < cycles.length { highest_day(&shape) } else { shape };
            Self { loads, period, staffing, lead, spike: None }
        };
        let first = if cycles.length == WEEK { cycles.rows.len().saturating_sub(TRIED_WEEKS) } else { 0 };
        let factor_of = |index: usize| {
            let (others, from) = (draft(Some(index)), cycles.rows[index].from);
            let Some(part) = between(&recent.traffic, from, from + cycles.length) else { return Ok(0.0) };
            let holds = |factor: f64| {
                recent.holds(recent.scaling_by(&others.plan_of(&others.bare_sizes(factor))), &part, EFFORT)
            };
            least_factor(holds)
        };
        let factors = (first..cycles.rows.len()).into_par_iter().map(factor_of).collect::<Result<Vec<f64>>>()?;
        let ((factor, spike), all) = (highest_factor(cycles, first, &factors), draft(None));
        Ok(Self { loads: all.loads.iter().map(|load| load * factor).collect(), spike, ..all })
    }

    fn bare_sizes(&self, factor: f64) -> Vec<usize> {
        self.loads.iter().map(|load| self.staffing.size(factor * load)).collect()
    }

    /// For so many times its load, without needless changes.
    pub fn sizes(&self, factor: f64) -> Vec<usize> {
        let sizes = self.bare_sizes(factor);
        let (total, step) = (sizes.iter().sum::<usize>() as f64, self.period / sizes.len() as f64);
        with_fewer_changes(&sizes, LEAST_WORTH.max(WORTH_SHARE * total / sizes.len() as f64) * HOUR / step)
    }

    pub fn plan_of(&self, sizes: &[usize]) -> Plan {
        Plan::of_sizes(sizes, self.period, self.staffing.member).ordered_early(self.lead)
    }

    pub fn plan(&self, factor: f64) -> Plan {
        self.plan_of(&self.sizes(factor))
    }
}

/// Of the rows from `first` on, but for one with a lone spike; and that spike's time. One night's spike would otherwise
/// raise every hour of the week as far as it rose.
fn highest_factor(cycles: &Cycles, first: usize, factors: &[f64]) -> (f64, Option<f64>) {
    let highest_without = |left_out: Option<usize>| {
        let kept = (first..).zip(factors).filter(|own| Some(own.0) != left_out);
        kept.map(|own| *own.1).fold(0.0, f64::max)
    };
    let spikes: Vec<(usize, f64)> =
        (first..cycles.rows.len()).filter_map(|row| Some((row, cycles.spike(row)?))).collect();
    if let [(row, time)] = spikes[..]
        && factors.len() >= FEWEST_FOR_SPIKE
        && highest_without(None) > LONE_SPIKE * highest_without(Some(row))
    {
        return (highest_without(Some(row)), Some(time));
    }
    (highest_without(None), None)
}

/// The largest of the range if even that does not hold.
fn least_factor(holds: impl Fn(f64) -> Result<bool>) -> Result<f64> {
    let ([lowest, highest], mut missing, mut meeting) = (FACTORS, None, None);
    let (mut factor, mut stride) = (1.0f64, STRIDE);
    loop {
        *if holds(factor)? { &mut meeting } else { &mut missing } = Some(factor);
        factor = match (missing, meeting) {
            (Some(missing), Some(meeting)) if meeting <= missing * RESOLUTION => return Ok(meeting),
            (Some(missing), Some(meeting)) => (missing * meeting).sqrt(),
            _ if factor == lowest || factor == highest => return Ok(factor),
            (Some(_), None) => highest.min(factor * stride),
            (None, _) => lowest.max(factor / stride),
        };
        stride *= STRIDE;
    }
}
