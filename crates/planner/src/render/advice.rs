//! Queues and sizes as text.

use std::fmt::{Display, Formatter, Result};

use queuesim::inner::Delay;
use queuesim::{Buffer, Method, Outcome, Service};
use traffic_core::message::Spelling;

use crate::decide::performance::{NOTABLY_UNVISITED, Performance, USUAL_PERCENTILE};
use crate::decide::predict::{Prediction, Sweep};
use crate::decide::recommend::Recommendation;
use crate::decide::sizer::{Answer, PoissonChoice};
use crate::decide::solution::Solution;
use crate::decide::usual::{Rule, UsualChoice};
use crate::format::{self, Table};
use crate::released::size::{Advice, OneWayNeed};
use crate::render::amounts::{bounded, room, sized};
use crate::render::scaling::autoscaler_text;
use crate::render::terms;
use crate::render::terms::{delay_header, service};
use crate::render::{Text, link, pools, until};
use crate::round::rounded_up;
use crate::spelling::as_flag;
use crate::unknown::Unknown;
use crate::workload::BytesCounted;

impl Display for Prediction {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        out.write_str(&self.text(as_flag))
    }
}

impl Text for Prediction {
    fn text(&self, spelling: Spelling) -> String {
        let (outcome, mut facts) = (&self.performance.outcome, Table::default());
        facts.fact("method", method(&self.performance));
        let (load, service_time) = (format::number(outcome.utilization), format::time_to(outcome.service_time, 5));
        facts.fact("queue", format!("load {load}, service time {service_time}, buffer: {}", room(&self.performance)));
        facts.fact("service", service(&self.performance));
        pools::add_design(&mut facts, &self.performance);
        add_bytes_counted(&mut facts, &self.performance, self.bytes_counted.as_ref(), spelling);
        let counted = match (outcome.lost, outcome.arrivals) {
            (Some(lost), Some(arrivals)) if outcome.loss_ci.is_none() => {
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
        let mut percentiles: Vec<f64> =
            [50.0, 90.0, 99.0, 99.9].into_iter().chain(self.performance.percentile).collect();
        percentiles.sort_by(f64::total_cmp);
        percentiles.dedup();
        let within = |delay: Delay| {
            let at = |&percentile: &f64| {
                Some(format!("{percentile}% within {}", format::time(outcome.delay_at(delay, percentile)?)))
            };
            percentiles.iter().filter_map(at).collect::<Vec<_>>().join(", ")
        };
        facts.fact("wait", within(Delay::Wait));
        if let Some(mean) = self.performance.mean_response {
            facts.fact("mean response", format::time_to(mean, 4));
            facts.fact("response", within(Delay::Response));
        }
        pools::add_results(&mut facts, &self.performance);
        if let Some(shared) = &self.shared_line {
            facts.fact(
                "in one queue",
                format!("the same servers give {}", achieved(&shared.outcome, shared.percentile)),
            );
        }
        if self.performance.burst.is_some() {
            link::add_commands(&mut facts, &self.performance);
        }
        let classes = link::classes_table(&self.performance, self.one_fifo.as_ref());
        facts.to_string() + &classes.map_or_else(String::new, |table| format!("\n{table}"))
    }
}

impl Text for Sweep {}

impl Display for Sweep {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let percentile = self.rows.first().and_then(|row| row.percentile);
        let mut table = Table::with_header(&[
            "load",
            "service time",
            "buffer",
            "loss",
            "mean wait",
            &delay_header(Delay::Wait, percentile),
            &delay_header(Delay::Response, percentile),
            "method",
            "service",
        ]);
        for row in &self.rows {
            table.push([
                format::number(row.utilization),
                format::time_to(row.service_time, 4),
                room(row),
                loss(&row.outcome),
                format::time(row.mean_wait),
                format::time(row.wait_at_percentile.unwrap_or(row.wait_p99)),
                row.response_at_percentile.map_or_else(String::new, format::time),
                row.method.to_string(),
                format!("{:?}", row.service).to_lowercase(),
            ]);
        }
        if let Some(seconds) = self.rows.first().and_then(|row| row.within) {
            let levels = self.rows.iter().map(|row| terms::level(row.share_within.unwrap_or(0.0)));
            let cells = std::iter::once(format!("served within {}", format::time(seconds))).chain(levels);
            table.rows.iter_mut().zip(cells).for_each(|(row, cell)| row.push(cell));
        }
        table.fmt(out)?;
        for (row, number) in self.rows.iter().zip(1u32..) {
            if let Some(classes) = link::classes_table(row, None) {
                write!(out, "\nThe classes of row {number}:\n{classes}")?;
            }
        }
        Ok(())
    }
}

impl Display for Advice {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        out.write_str(&self.text(as_flag))
    }
}

impl Text for Advice {
    fn text(&self, spelling: Spelling) -> String {
        let mut text =
            self.scaling.as_ref().map_or_else(String::new, |own| autoscaler_text(own) + "As a fixed pool:\n");
        if !self.directions.is_empty() {
            let table = directions_table(&self.directions, spelling);
            text += &format!("On a duplex link, with a queue for each direction:\n{table}\nWith both in one queue:\n");
        }
        if let Some(pool) = &self.pool {
            text += &format!(
                "As a pool, by the durations:\n{}\nAs one server of any speed:\n",
                facts(pool, None, spelling)
            );
        }
        let (Some(link), Some(by_count)) = (&self.by_size, &self.by_count) else {
            return text
                + &facts(self.lead(), self.bytes_counted.as_ref(), spelling).to_string()
                + &classes(self.lead());
        };
        let (mut facts, other) = (facts(link, self.bytes_counted.as_ref(), spelling), &by_count.answer);
        let (time, load) = (service_time(other), format::number(other.performance.utilization));
        let mut equal = format!("needs {}: service time {time}, load {load}", sized(other));
        if let Some(recommended) = &by_count.recommended {
            equal += &format!("; {} is recommended", sized(&recommended.answer));
        }
        facts.fact("if sizes did not matter", equal);
        text + &facts.to_string() + &classes(link)
    }
}

/// The recommended system, or else the least.
fn chosen(solution: &Solution) -> &Answer {
    solution.recommended.as_ref().map_or(&solution.answer, |recommended| &recommended.answer)
}

fn classes(solution: &Solution) -> String {
    let caption = |answer: &Answer| {
        let table = link::classes_table(&answer.performance, None)?;
        Some(format!("\nWith {}:\n{table}", sized(answer)))
    };
    let recommended = solution.recommended.iter().map(|own| &own.answer);
    recommended.chain([&solution.answer]).filter_map(caption).collect()
}

impl BytesCounted {
    pub(super) fn text(&self, spelling: Spelling) -> String {
        if self.0.is_empty() {
            "the sizes as they are, with nothing added".to_owned()
        } else {
            self.0.spelled(spelling)
        }
    }
}

impl serde::Serialize for BytesCounted {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.text(as_flag))
    }
}

fn add_bytes_counted(facts: &mut Table, performance: &Performance, counted: Option<&BytesCounted>, spelling: Spelling) {
    if let Some(counted) = counted.filter(|_| performance.service == Service::Size) {
        facts.fact("the rate counts", counted.text(spelling));
    }
}

pub(super) fn directions_table(directions: &[OneWayNeed], spelling: Spelling) -> Table {
    let is_growth = directions.iter().any(|need| need.solution.answer.unknown == Unknown::Growth);
    let mut table =
        Table::with_header(&["direction", "recommended", if is_growth { "admits" } else { "needs" }, "alone"]);
    for OneWayNeed { direction, setting, solution, .. } in directions {
        let recommended = solution.recommended.as_ref().map_or("none".to_owned(), |choice| sized(&choice.answer));
        table.push([direction.clone(), recommended, sized(&solution.answer), setting.spelled(spelling)]);
    }
    table
}

fn facts(solution: &Solution, bytes_counted: Option<&BytesCounted>, spelling: Spelling) -> Table {
    let Solution { target, answer, poisson, erlang_c: erlang, .. } = solution;
    let (performance, mut facts) = (&answer.performance, Table::default());
    if let Some(runs_out) = solution.runs_out {
        facts.fact("runs out", until::runs_out(runs_out, answer.is_lower_bound));
    }
    if let Some(recommended) = &solution.recommended {
        let label = if solution.runs_out.is_some() { "then buy" } else { "recommended" };
        facts.fact(label, format!("{}, {}", sized(&recommended.answer), margin(recommended)));
        let (chance, period) = (format::share(recommended.confidence), until::period(recommended));
        facts.fact("", format!("it has a {chance} chance to hold {period}, if nothing new happens"));
    }
    let label = match answer.unknown {
        Unknown::Sources | Unknown::Growth => "admits",
        Unknown::Date => "has",
        _ => "needs",
    };
    let with_no_margin = if solution.recommended.is_some() && label != "has" { ", with no margin" } else { "" };
    facts.fact(label, bounded(answer) + with_no_margin);
    facts.fact("target", link::goals(*target, &solution.link));
    for (label, text) in link::findings(answer, &solution.link) {
        facts.fact(label, text);
    }
    if let Some(trend) = solution.trend {
        facts.fact("trend", until::trend(trend));
    }
    let (time, load) = (service_time(answer), format::number(performance.utilization));
    facts.fact(
        "queue",
        format!("service time {time}, load {load}, buffer: {}, servers: {}", room(performance), answer.servers),
    );
    facts.fact("service", service(performance));
    pools::add_design(&mut facts, performance);
    add_bytes_counted(&mut facts, performance, bytes_counted, spelling);
    let method =
        if performance.outcome.extrapolated { "extrapolated".to_owned() } else { performance.method.to_string() };
    facts.fact("gives", format!("{} ({method})", achieved(&performance.outcome, performance.percentile)));
    if !answer.design.is_plain() {
        pools::add_results(&mut facts, performance);
    }
    for (label, text) in pools::findings(*target, answer, solution.balancing.as_ref(), solution.worst_window) {
        facts.fact(label, text);
    }
    // At the mean rate, the usual rule for a pool is Erlang's below.
    if let Some(usual) = solution.usual.as_ref().filter(|usual| usual.rule != Rule::ErlangAtMean || erlang.is_none()) {
        let really = achieved(&usual.answer.performance.outcome, performance.percentile);
        facts.fact("by the usual rule", format!("{} ({}), which gives {really}", sized(&usual.answer), rule(usual)));
    }
    let mut beside = |label: &str, choice: &PoissonChoice| {
        let really = match &choice.really {
            Some(really) if really.too_short => {
                format!("{}, or worse: the run did not settle", achieved(really, performance.percentile))
            }
            Some(really) if really.unvisited > NOTABLY_UNVISITED => {
                format!("very roughly {}", achieved(really, performance.percentile))
            }
            Some(really) => achieved(really, performance.percentile),
            None => "an unstable queue".to_owned(),
        };
        facts.fact(label, format!("{}, which really gives {really}", sized(&choice.answer)));
    };
    if let Some(erlang) = erlang {
        beside(&format!("by {}", erlang_name(&erlang.answer)), erlang);
    }
    // With exponential service, Erlang's formula is the Poisson assumption.
    if let Some(poisson) = poisson
        .as_ref()
        .filter(|_| erlang.is_none() || performance.service != Service::Exponential || !answer.design.is_plain())
    {
        beside("assuming Poisson", poisson);
    }
    // A buffer that was given has been set already.
    if performance.burst.is_some() || answer.unknown == Unknown::BufferBytes {
        link::add_commands(&mut facts, &chosen(solution).performance);
    }
    facts
}

pub(super) fn margin(recommended: &Recommendation) -> String {
    if let Some(parts) = recommended.parts {
        return until::parts(parts, &recommended.answer, recommended.over_least);
    }
    let margin = format::factor(recommended.margin);
    let for_trend = match recommended.for_trend {
        1.0 => String::new(),
        factor => format!(", of which {} is for the trend", format::factor(factor)),
    };
    let hidden = match recommended.hidden_bursts {
        1.0 => String::new(),
        factor => format!(", times {} for bursts that the counts hide", format::factor(factor)),
    };
    match recommended.answer.unknown {
        unknown if unknown.is_capacity() => format!("a margin of {margin} over what was needed{for_trend}{hidden}"),
        Unknown::BufferBytes | Unknown::Burst => format!("for {margin} times the bytes{for_trend}{hidden}"),
        _ => format!("a margin of {margin} in speed{for_trend}{hidden}"),
    }
}

pub(super) fn rule(usual: &UsualChoice) -> String {
    let (interval, erlang) = (format::time(usual.interval), erlang_name(&usual.answer));
    match usual.rule {
        Rule::Percentile => format!("the 95th percentile of the means per {interval}, plus 50%"),
        Rule::Mean => "the mean plus 50%".to_owned(),
        Rule::ErlangAtBusiestHour => format!("{erlang} for the busiest {interval}"),
        Rule::ErlangAtMean => format!("{erlang} for the mean rate"),
    }
}

pub(super) fn erlang_name(pool: &Answer) -> &'static str {
    let has_no_waiting_room = pool.performance.outcome.buffer == Buffer::Places(pool.servers as u64);
    if has_no_waiting_room { "Erlang B" } else { "Erlang C" }
}

/// One that was sized is rounded down, so that it still meets the target.
fn service_time(answer: &Answer) -> String {
    let seconds = answer.performance.service_time;
    if answer.unknown != Unknown::Rate {
        return format::time_to(seconds, 5);
    }
    let shorter = -rounded_up(-seconds, 5);
    // Minutes and hours would round it again.
    if shorter < 1.0 { format::time_to(shorter, 5) } else { format!("{shorter} s") }
}

fn method(performance: &Performance) -> String {
    let (outcome, is_sampled) = (&performance.outcome, performance.replicas > Some(1) || performance.clients.give_up());
    let method = match outcome.method {
        Method::Replay => "replay of the trace".to_owned(),
        Method::Fluid if is_sampled => {
            "simulated on samples of the counts, most of them from the busiest times".to_owned()
        }
        Method::Fluid => "the counts interval by interval, with Poisson queueing within each".to_owned(),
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

pub(super) fn achieved(outcome: &Outcome, percentile: Option<f64>) -> String {
    let (percentile, mut text) = (percentile.unwrap_or(USUAL_PERCENTILE), format!("loss {}", loss(outcome)));
    for delay in Delay::ALL {
        if let Some(seconds) = outcome.delay_at(delay, percentile) {
            text += &format!(", {percentile}% of {} within {}", delay.plural(), format::time(seconds));
        }
    }
    text
}
