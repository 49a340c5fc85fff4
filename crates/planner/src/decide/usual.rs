//! What an engineer would choose without this tool.

use queuesim::Service;
use serde::Serialize;

use crate::decide::sizer::{Answer, Sizer, most_tried_growth};
use crate::measure::measured::Measured;
use crate::measure::steadiness::{HOUR, busiest_window};
use crate::round::rounded;
use crate::unknown::Unknown;
use crate::workload::Workload;

/// Monitoring polls a link this often, in seconds,
const POLL: f64 = 300.0;
/// billing and planning take this share of the polls,
const PERCENTILE: f64 = 0.95;
/// and the link is bought this many times as fast.
const HEADROOM: f64 = 1.5;

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Rule {
    /// The 95th percentile of the polls, with headroom.
    Percentile,
    /// The mean with headroom, where there are not two polls.
    Mean,
    /// Erlang's formula at the rate of the busiest hour.
    ErlangAtBusiestHour,
    /// Erlang's formula at the mean rate, where there are not two hours.
    ErlangAtMean,
}

/// The choice by the usual rule: for a link, the 95th percentile of 5-minute means with 50% headroom; for a pool,
/// Erlang's formula for the busiest hour.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct UsualChoice {
    /// The system, and what it achieves under the measured traffic.
    #[serde(flatten)]
    pub answer: Answer,
    /// Whether that meets the target.
    pub meets_target: bool,
    pub(crate) rule: Rule,
    /// The seconds over which the rule takes its means.
    pub(crate) interval: f64,
}

impl Sizer {
    /// `None` where no rule is usual, as for a buffer, or the rule has no answer.
    pub fn usual_choice(&self, measured: &Measured, least: &Answer) -> Option<UsualChoice> {
        let (demand, duration) = (measured.demand(), measured.traffic.duration());
        let (rule, interval, design, growth) = match self.unknown {
            Unknown::Servers | Unknown::Replicas => {
                let peak = busiest_hour(measured);
                let rule = if peak.is_some() { Rule::ErlangAtBusiestHour } else { Rule::ErlangAtMean };
                let (interval, peak) = peak.unwrap_or((duration, 1.0));
                let servers = self.by_erlang(Workload::Measured(measured), least, peak)?.servers;
                (rule, interval, self.with_workers(&least.design.faster(1.0, demand).ok()?, servers), None)
            }
            Unknown::Growth if measured.growing.is_some() => return None,
            Unknown::Rate | Unknown::Growth => {
                let peak = high_poll(measured, least.performance.service == Service::Size);
                let rule = if peak.is_some() { Rule::Percentile } else { Rule::Mean };
                let (interval, peak) = peak.unwrap_or((duration, 1.0));
                let load = HEADROOM * peak * least.performance.utilization / least.growth.unwrap_or(1.0);
                match least.growth {
                    Some(_) => (
                        rule,
                        interval,
                        least.design.clone(),
                        Some(rounded(load.recip(), 3).min(most_tried_growth(measured))),
                    ),
                    None => (rule, interval, least.design.faster(load, demand).ok()?, None),
                }
            }
            Unknown::Buffer | Unknown::BufferBytes | Unknown::Burst | Unknown::Sources | Unknown::Date => return None,
        };
        let answer = self.tried(&design, measured, growth).ok()?;
        Some(UsualChoice { meets_target: self.is_met_by(&answer), answer, rule, interval })
    }
}

/// The whole number of the counts' intervals that is nearest to these seconds; `None` if the traffic is not twice that.
fn span_near(measured: &Measured, seconds: f64) -> Option<f64> {
    let span = measured.interval().map_or(seconds, |interval| interval * (seconds / interval).round().max(1.0));
    (measured.traffic.duration() >= 2.0 * span).then_some(span)
}

/// The seconds per poll, and the percentile over the mean.
fn high_poll(measured: &Measured, by_size: bool) -> Option<(f64, f64)> {
    let traffic = &measured.traffic;
    let series = traffic.counts(span_near(measured, POLL)?).ok()?;
    let (mut polls, total) = match (series.sizes(), traffic.total_size()) {
        (Some(sizes), Some(total)) if by_size => (sizes.to_vec(), total),
        _ => (series.counts().to_vec(), traffic.arrivals()),
    };
    let rank = (PERCENTILE * polls.len() as f64).ceil() as usize - 1;
    let high = *polls.select_nth_unstable(rank).1 as f64 / series.slot();
    Some((series.slot(), high * traffic.duration() / total as f64))
}

/// Its length, and its rate over the mean.
fn busiest_hour(measured: &Measured) -> Option<(f64, f64)> {
    let hour = span_near(measured, HOUR)?;
    let series = measured.traffic.counts(measured.interval().unwrap_or(POLL)).ok()?;
    Some((hour, busiest_window(&series, hour)?.rate / measured.traffic.rate()))
}
