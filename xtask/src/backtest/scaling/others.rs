//! The schedules that people make without us. Both are for one line.

use queuesim::inner::Resource;
use queuesim::{Demand, Queue, Service};
use traffic_core::{CountSeries, EARLIEST_DATE};
use traffic_planner::Plan;

use super::{Case, Pool, WEEK, counts_of};
use crate::Result;
use crate::pools::shifts;
use serde_json::json;

const HOURS: usize = 168;
const HEADROOM: f64 = 1.25;

/// From the size of each hour after the series' start.
fn plan_of(series: &CountSeries, sizes: impl Iterator<Item = f64>) -> Result<Plan> {
    // Dates count from a Thursday.
    let lead = if series.start_nanos() > EARLIEST_DATE { 3 * 86_400 } else { 0 };
    let start = (series.start_nanos() / 1_000_000_000 + lead) as f64;
    let step = |(size, hour): (f64, u32)| ((start + f64::from(hour) * 3600.0) % WEEK, size.ceil().max(1.0) as usize);
    Ok(Plan::weekly(&sizes.zip(0..).map(step).collect::<Vec<_>>())?)
}

/// A quarter more than each hour of the last week needed.
pub(super) fn by_last_week(case: &Case) -> Result<Plan> {
    let series = counts_of(&case.seen).ok_or("a case is no series")?;
    let (all, per_week) = (series.counts().len(), (WEEK / series.slot()).round() as usize);
    let (last, servers) = (series.slice(all - per_week..all)?, case.pool.busy);
    let design =
        Queue::service_time(case.service_time).service(Service::Exponential).servers(servers as usize).design();
    let objective = case.target()?.objective();
    let needs = design.needs_of_parts(Demand::Counts(&last), &objective, Resource::Servers, HOURS, [0.0, 1000.0])?;
    plan_of(series, needs.iter().map(|need| HEADROOM * (need * servers).round()))
}

/// What Erlang C asks for at each hour's mean rate.
pub(super) fn by_erlang(case: &Case) -> Result<Plan> {
    let series = counts_of(&case.seen).ok_or("a case is no series")?;
    let (hours, weeks) = (series.rebinned(3600.0)?, series.duration() / WEEK);
    let size = |hour: usize| {
        let arrivals = hours.counts().iter().skip(hour).step_by(HOURS).sum::<u64>() as f64 / weeks;
        erlang_servers([arrivals / 3600.0 * case.service_time, case.pool.wait, case.pool.percentile / 100.0])
    };
    plan_of(series, (0..HOURS).map(size))
}

/// For a load, with this share of the waits within so many mean services.
fn erlang_servers([load, wait, share]: [f64; 3]) -> f64 {
    let (mut blocking, mut servers) = (1.0, 0.0);
    loop {
        servers += 1.0;
        blocking = load * blocking / (servers + load * blocking);
        let waiting = servers * blocking / (servers - load * (1.0 - blocking));
        if servers >= (load + 1.0).round() && waiting * (-(servers - load) * wait).exp() <= 1.0 - share {
            return servers;
        }
    }
}

/// Fails unless our Erlang C gives what pyworkforce's `required_positions` gives, for these pools at many loads.
pub(super) fn check_erlang(pools: &[Pool]) -> Result<()> {
    let loads = |pool: Pool| {
        (1..=40).map(move |step| [0.073 * f64::from(step) * pool.busy, pool.wait, pool.percentile / 100.0])
    };
    let cases: Vec<[f64; 3]> = pools.iter().copied().flat_map(loads).collect();
    let theirs: Vec<f64> = serde_json::from_value(shifts::python()?.run("shifts.py", "erlang", &json!(cases))?)?;
    let ours: Vec<f64> = cases.into_iter().map(erlang_servers).collect();
    if ours == theirs { Ok(()) } else { Err("our Erlang C differs from pyworkforce's".into()) }
}
