//! Queues and sizes as text.

use std::fmt::{Display, Formatter, Result};

use queuesim::{Method, Outcome, Target};
use traffic_core::SizeUnit;

use crate::advise::question::Unknown;
use crate::advise::queue::{Prediction, Sweep};
use crate::advise::size::Advice;
use crate::advise::sizer::Answer;
use crate::format::{self, Table};

impl Display for Prediction {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let (outcome, mut facts) = (&self.performance.outcome, Table::default());
        facts.fact("method", method(outcome));
        let (load, service_time) = (format::number(outcome.utilization), format::time_to(outcome.service_time, 5));
        facts.fact(
            "queue",
            format!("load {load}, service time {service_time}, {}", format::buffer(self.performance.room)),
        );
        let counted = match (outcome.lost, outcome.arrivals) {
            (Some(lost), Some(arrivals)) if outcome.method != Method::Simulate => {
                format!(" ({} of {})", format::whole(lost), format::whole(arrivals))
            }
            _ => String::new(),
        };
        facts.fact("loss", format!("{}{counted}{}", loss(outcome), interval(outcome.loss_ci, format::number)));
        if let Some(loss) = outcome.byte_loss
            && !outcome.loss_is_bound
        {
            facts.fact("loss by size", format::digits(loss, 4));
        }
        facts.fact("mean wait", format::time_to(outcome.mean_wait, 4) + &interval(outcome.mean_wait_ci, format::time));
        let within = |share: f64| format!("{}% within {}", 100.0 * share, format::time(outcome.wait_quantile(share)));
        facts.fact("wait", [0.5, 0.9, 0.99, 0.999].map(within).join(", "));
        facts.fmt(out)
    }
}

impl Display for Sweep {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let mut table =
            Table::with_header(&["load", "service time", "buffer", "loss", "mean wait", "wait p99", "method"]);
        for row in &self.rows {
            table.push([
                format::number(row.utilization),
                format::time_to(row.service_time, 4),
                format::buffer(row.room),
                loss(&row.outcome),
                format::time(row.mean_wait),
                format::time(row.wait_p99),
                row.method.to_string(),
            ]);
        }
        table.fmt(out)
    }
}

impl Display for Advice {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let (answer, performance, mut facts) = (&self.answer, &self.answer.performance, Table::default());
        let shown = |answer: &Answer| sized(answer, self.unknown, self.by_size.then_some(self.size_unit));
        facts.fact("target", goal(self.target));
        facts.fact(if answer.sources.is_some() { "admits" } else { "needs" }, shown(answer));
        facts.fact(
            "queue",
            format!(
                "service time {}, load {}, {}, servers: {}",
                format::time_to(performance.service_time, 5),
                format::number(performance.utilization),
                format::buffer(performance.room),
                answer.servers
            ),
        );
        facts.fact("gives", format!("{} ({})", achieved(&performance.outcome), performance.method));
        if let Some(link) = &self.link {
            let rate = sized(link, Unknown::Rate, Some(self.size_unit));
            let load = format::number(link.performance.utilization);
            facts.fact("serving by size", format!("needs {rate}, at a load of {load}"));
        }
        if let Some(poisson) = &self.poisson {
            let really = poisson.really.as_ref().map_or_else(|| "an unstable queue".to_owned(), achieved);
            facts.fact("assuming Poisson", format!("{}, which really gives {really}", shown(&poisson.answer)));
        }
        facts.fmt(out)
    }
}

fn method(outcome: &Outcome) -> String {
    let method = match outcome.method {
        Method::Replay => "replay of the trace".to_owned(),
        Method::Fluid => "the counts as an even flow".to_owned(),
        Method::Simulate => format!("simulated, {} arrivals", format::whole(outcome.arrivals.unwrap_or(0))),
        other => other.to_string(),
    };
    match &outcome.why_simulated {
        Some(reason) => format!("{method}; not exact, as {reason}"),
        None => method,
    }
}

fn interval(interval: Option<[f64; 2]>, show: fn(f64) -> String) -> String {
    interval.map_or_else(String::new, |[low, high]| format!(" (95%: {} to {})", show(low), show(high)))
}

fn loss(outcome: &Outcome) -> String {
    format!("{}{}", if outcome.loss_is_bound { "< " } else { "" }, format::digits(outcome.loss, 4))
}

fn achieved(outcome: &Outcome) -> String {
    format!("loss {}, 99% of waits within {}", loss(outcome), format::time(outcome.wait_p99()))
}

pub(super) fn goal(target: Target) -> String {
    let loss = target.loss.map(|loss| format!("lose at most {}", format::share(loss)));
    let wait = target.wait_p99.map(|wait| format!("keep 99% of waits within {}", format::time(wait)));
    [loss, wait].into_iter().flatten().collect::<Vec<_>>().join(" and ")
}

/// The sized quantity. `unit` is what sizes are counted in, if service goes by size.
pub(super) fn sized(answer: &Answer, unknown: Unknown, unit: Option<SizeUnit>) -> String {
    let counted = |count: usize, noun: &str| {
        format!("{} {noun}{}", format::whole(count as u64), if count == 1 { "" } else { "s" })
    };
    match (unknown, answer.link_rate.zip(unit)) {
        (Unknown::Rate, Some((bits, SizeUnit::Bytes))) => format::bit_rate(bits),
        (Unknown::Rate, Some((bits, unit))) => format!("{} {unit}/s", format::digits(bits / 8.0, 4)),
        (Unknown::Rate, None) => format!("{} arrivals/s", format::digits(answer.performance.service_time.recip(), 4)),
        (Unknown::Buffer, _) => format::buffer(answer.performance.room),
        (Unknown::Servers, _) => counted(answer.servers, "server"),
        (Unknown::Sources, _) => counted(answer.sources.unwrap_or(0), "source"),
    }
}
