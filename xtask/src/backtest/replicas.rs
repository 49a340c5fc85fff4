//! Sizes replicas on one period of each log with durations or tokens, and replays the next.

use queuesim::{Balancer, Demand, Service, Target};
use rayon::prelude::*;
use traces::Traffic;
use traffic_core::{SizeUnit, Trace};
use traffic_planner::{Measured, Planner, Question, Speed, System, Unknown};

use super::{name_of, quantile};
use crate::{Result, markdown_header, markdown_row};

/// A log is cut into halves, quarters and eighths.
const CUTS: [usize; 3] = [2, 4, 8];
const SERVERS_EACH: [u64; 2] = [1, 4];
/// This percentage of the responses must be within so many times that percentile of the past's services.
const PERCENTILE: f64 = 95.0;
const SLACKS: [f64; 2] = [1.5, 4.0];
/// Tokens are served at a rate that keeps this many servers busy.
const BUSY_SERVERS: f64 = 20.0;
/// The stated chance.
const LEAST_HELD: f64 = 0.9;

struct Case {
    source: String,
    balancer: Balancer,
    slack: f64,
    /// For the recommendation, the least and the usual rule: whether it held, and its replicas over hindsight.
    trials: [Option<(bool, f64)>; 3],
}

fn log_of(measured: &Measured) -> Option<&Trace> {
    let Traffic::Arrivals(trace) = measured.traffic() else { return None };
    (trace.durations_nanos().is_some() || trace.size_unit() == SizeUnit::Tokens).then_some(trace)
}

fn case([past, next]: [&Measured; 2], balancer: Balancer, servers: u64, slack: f64) -> Result<Case> {
    let ([before, after], planner) = ([past, next].map(|part| log_of(part).ok_or("a part is no log")), Planner::new());
    let (before, after, system) = (before?, after?, System::new().servers(servers).balancer(balancer));
    let (system, services): (_, Vec<f64>) = match (before.durations_nanos(), before.sizes(), before.mean_size()) {
        (Some(durations), ..) => (system, durations.iter().map(|&nanos| nanos as f64 / 1e9).collect()),
        (None, Some(sizes), Some(mean)) => {
            let rate = mean * before.rate() / BUSY_SERVERS;
            let system = system.service(Service::Size).speed(Speed::TokensPerSecond(rate));
            (system, sizes.iter().map(|&size| f64::from(size) / rate).collect())
        }
        _ => return Err("a log has neither durations nor tokens".into()),
    };
    let seconds = slack * quantile(services, PERCENTILE / 100.0);
    let (question, target) =
        (Question::about(system).find(Unknown::Replicas), Target::of_response(seconds, PERCENTILE)?);
    let question = question.response(seconds, PERCENTILE);
    let advice = planner.size(past, &question)?;
    // Where no pool is enough for the next period, every rule misses.
    let hindsight = planner.size(next, &question.least_only()).ok().and_then(|own| own.answer.performance.replicas);
    let mut trials = [None; 3];
    let answers = [advice.recommended.map(|own| own.answer), Some(advice.answer), advice.usual.map(|own| own.answer)];
    for (trial, answer) in trials.iter_mut().zip(answers) {
        let Some(answer) = answer else { continue };
        let design = answer.queue.design().faster(1.0, Demand::Trace(before))?;
        let held = target.is_met_by(&design.tried(Demand::Trace(after), &target.objective())?.outcome);
        *trial = Some((held, hindsight.map_or(0.0, |least| design.replicas.live() as f64 / least as f64)));
    }
    Ok(Case { source: name_of(past).to_owned(), balancer, slack, trials })
}

/// Prints the table, and returns the target if it was missed.
pub fn print(traces: &[Measured]) -> Result<Option<String>> {
    let mut cases = Vec::new();
    let logs: Vec<&Measured> = traces.iter().filter(|measured| log_of(measured).is_some()).collect();
    for whole in &logs {
        for (index, parts) in CUTS.into_iter().flat_map(|parts| (1..parts).map(move |index| (index, parts))) {
            let (Some(past), Some(next)) = (whole.part(index - 1, parts), whole.part(index, parts)) else { continue };
            let pools = Balancer::ALL.into_iter().flat_map(|balancer| SERVERS_EACH.map(|servers| (balancer, servers)));
            let questions: Vec<_> = pools.flat_map(|pool| SLACKS.map(|slack| (pool, slack))).collect();
            let answer = |((balancer, servers), slack)| case([&past, &next], balancer, servers, slack);
            cases.extend(questions.into_par_iter().map(answer).collect::<Result<Vec<_>>>()?);
        }
    }
    println!("\nEach cell: the share that held, their median over hindsight, and the cases with an answer.\n");
    markdown_header(&["replicas", "recommended", "the least", "Erlang C, as one line"]);
    let row = |label: &str, test: &dyn Fn(&Case) -> bool| {
        let cell = |rule: usize| {
            let trials: Vec<(bool, f64)> =
                cases.iter().filter(|case| test(case)).filter_map(|case| case.trials[rule]).collect();
            let held = trials.iter().filter(|trial| trial.0).count() as f64 / trials.len() as f64;
            let text = (!trials.is_empty()).then(|| {
                format!(
                    "{:.0}%, {:.2}, {}",
                    100.0 * held,
                    quantile(trials.iter().map(|trial| trial.1), 0.5),
                    trials.len()
                )
            });
            (held, text.unwrap_or_default())
        };
        markdown_row(std::iter::once(label.to_owned()).chain((0..3).map(|rule| cell(rule).1)));
        cell(0).0
    };
    for log in &logs {
        row(name_of(log), &|case| case.source == name_of(log));
    }
    for balancer in Balancer::ALL {
        row(&balancer.to_string(), &|case| case.balancer == balancer);
    }
    for slack in SLACKS {
        row(&format!("within {slack} times the services'"), &|case| case.slack == slack);
    }
    let held = row("all", &|_| true);
    Ok((held < LEAST_HELD).then(|| format!("recommended replicas held in only {:.0}%", 100.0 * held)))
}
