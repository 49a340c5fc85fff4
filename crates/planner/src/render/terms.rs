//! Targets, service and clients in words, as every kind of result names them.

use queuesim::inner::{Delay, Limit};
use queuesim::{Service, Target};

use crate::ahead::trend::{DAY, WEEK};
use crate::decide::performance::{Performance, USUAL_PERCENTILE};
use crate::format::{self, Table};

pub(super) fn goal(target: Target) -> String {
    let loss = target.loss.map(|loss| format!("lose at most {}", format::share(loss)));
    let keep = |Limit { delay, seconds, percentile }| {
        format!("keep {percentile}% of {} within {}", delay.plural(), format::time(seconds))
    };
    let bounds: Vec<String> = loss.into_iter().chain(target.objective().limits.into_iter().map(keep)).collect();
    bounds.join(" and ") + &target.window().map_or_else(String::new, |seconds| format!(" in each {}", window(seconds)))
}

pub(super) fn delay_header(delay: Delay, percentile: Option<f64>) -> String {
    format!("{} p{}", delay.name(), percentile.unwrap_or(USUAL_PERCENTILE))
}

/// Which service was assumed.
pub(super) fn service(performance: &Performance) -> String {
    let mean = format::time(performance.service_time);
    match performance.service {
        Service::Exponential => format!("exponential, with a mean of {mean}"),
        Service::Size => format!("in proportion to each arrival's {}", performance.size_unit.unwrap_or_default()),
        Service::Recorded if performance.method == queuesim::Method::Exact || performance.outcome.loss_ci.is_some() => {
            format!("drawn from the model's durations, with a mean of {mean}")
        }
        Service::Recorded => format!("by each arrival's own duration, with a mean of {mean}"),
        Service::Lognormal => {
            let cv = format::number(performance.service_cv.unwrap_or(1.0));
            format!("lognormal, with a mean of {mean} and a coefficient of variation of {cv}")
        }
        _ => format!("deterministic, {mean} for every arrival"),
    }
}

/// As in "12 replicas ...".
pub(super) fn balancer(performance: &Performance) -> Option<String> {
    let lost = match performance.replicas_lost? {
        0 => String::new(),
        lost => format!(", of which {lost} may be lost"),
    };
    Some(format!("behind a {} balancer{lost}", performance.balancer?))
}

/// A service level keeps the digits that tell it from 100%.
pub(super) fn level(share: f64) -> String {
    format!("{}%", format::digits(100.0 * share, 4))
}

/// As in "in each ...".
pub(super) fn window(seconds: f64) -> String {
    let named = [(3600.0, "hour"), (DAY, "day"), (WEEK, "week")].into_iter().find(|own| own.0 == seconds);
    named.map_or_else(|| format::time(seconds), |own| own.1.to_owned())
}

pub(super) fn add_clients(facts: &mut Table, performance: &Performance) {
    let clients = performance.clients;
    if let Some(timeout) = clients.timeout {
        let again = match clients.retries {
            0 => String::new(),
            1 => ", and try once more".to_owned(),
            retries => format!(", and try up to {retries} times more"),
        };
        facts.fact("clients", format!("they give up after {}{again}", format::time(timeout)));
    }
    if let Some(patience) = clients.patience {
        facts.fact("callers", format!("they hang up after a mean of {}", format::time(patience)));
    }
}
