//! Classes, token buckets, ports and microbursts in words.

mod bursts;
mod page;
mod warnings;

use queuesim::inner::Delay;

use crate::decide::performance::{Performance, USUAL_PERCENTILE};
use crate::decide::sizer::Answer;
use crate::format::{self, Table};
use crate::link::findings::LinkFindings;
use crate::link::port::PortChoice;
use crate::render::amounts::sized;
use crate::render::terms;
use crate::render::terms::{delay_header, goal};
use crate::render::until;
use crate::unknown::Unknown;

pub(super) use page::add_peaks;

/// With those of single classes.
pub(super) fn goals(target: queuesim::Target, link: &LinkFindings) -> String {
    let objective = target.objective();
    let whole = (objective.loss.is_some() || !objective.limits.is_empty()).then(|| goal(target));
    let classes = link.class_targets.iter().map(|own| format!("{} for {}", goal(own.target), own.name));
    whole.into_iter().chain(classes).collect::<Vec<_>>().join(", and ")
}

/// As in "a ... with a burst of".
pub(super) fn bucket(performance: &Performance) -> Option<String> {
    let kind = if performance.is_policer { "policer" } else { "shaper" };
    performance.burst.map(|bytes| format!("a {kind} with a burst of {bytes} bytes"))
}

pub(super) fn add_design(facts: &mut Table, performance: &Performance) {
    if let Some(bucket) = bucket(performance) {
        facts.fact("token bucket", format!("{bucket}, full at the start"));
    }
    if performance.priority {
        facts.fact("priority", "strict, in the order of the classes; each has a buffer of its own");
    }
}

pub(super) fn add_commands(facts: &mut Table, performance: &Performance) {
    for (command, place) in performance.tc.iter().zip(0..) {
        facts.fact(if place == 0 { "in Linux" } else { "" }, command);
    }
}

/// What was found beside the least system, each with its label.
pub(super) fn findings(least: &Answer, link: &LinkFindings) -> Vec<(&'static str, String)> {
    let ethernet =
        link.ethernet_speed.map(|speed| format!("the next common Ethernet speed is {}", format::bit_rate(speed)));
    let has_priority = least.performance.priority && least.unknown != Unknown::Date;
    let findings =
        [("port", link.port.map(port).or(ethernet)), ("in one FIFO", has_priority.then(|| saving(least, link)))];
    findings.into_iter().filter_map(|(label, text)| Some((label, text?))).collect()
}

fn port(PortChoice { link_rate, needed, growth, may_grow_more, runs_out }: PortChoice) -> String {
    let mut text =
        format!("{} is the slowest that has the {} it takes", format::bit_rate(link_rate), format::bit_rate(needed));
    if let Some(growth) = growth {
        let at_least = if may_grow_more { "at least " } else { "" };
        text += &format!("; it has room for {at_least}{} times the users", format::number(growth));
    }
    match runs_out {
        Some(runs_out) => format!("{text}, and runs out {}", until::runs_out(runs_out, false)),
        None => format!("{text}; three weeks of dated traffic would tell for how long"),
    }
}

fn saving(least: &Answer, link: &LinkFindings) -> String {
    let Some(fifo) = &link.one_fifo else { return "the targets cannot be met without priority".to_owned() };
    let (own, other) = (least.amount(), fifo.amount());
    let change = match least.unknown {
        _ if own >= other => "priority gains nothing".to_owned(),
        Unknown::Growth => format!("priority admits {} times as many", format::factor(own / other)),
        _ => format!("priority saves {}%", format::digits(100.0 * (1.0 - own / other), 2)),
    };
    let verb = if least.unknown == Unknown::Growth { "admits" } else { "needs" };
    format!("it {verb} {}, so {change}", sized(fifo))
}

/// A row for each class and for all; `None` without classes. `fifo` is the same system without priority.
pub(super) fn classes_table(performance: &Performance, fifo: Option<&Performance>) -> Option<Table> {
    performance.classes.first()?;
    let percentile = performance.percentile.unwrap_or(USUAL_PERCENTILE);
    let [wait, response] = Delay::ALL.map(|delay| delay_header(delay, Some(percentile)));
    let mut header: Vec<String> = ["class", "arrivals", "load", "loss", "mean wait", &wait].map(str::to_owned).into();
    header.extend(performance.mean_response.map(|_| response));
    header.extend(performance.within.map(|seconds| format!("within {}", format::time(seconds))));
    header.extend(fifo.iter().flat_map(|_| ["loss in one FIFO".to_owned(), format!("{wait} in one FIFO")]));
    let mut table = Table { rows: vec![header], has_header: true };
    let delay = |own: &Performance, delay| own.outcome.delay_at(delay, percentile).map(format::time);
    let mut add = |name: &str, own: &Performance, fifo: Option<&Performance>| {
        let arrivals = format::whole(own.outcome.arrivals.unwrap_or(0));
        let mut row = vec![
            name.to_owned(),
            arrivals,
            format::number(own.utilization),
            format::share(own.loss),
            format::time(own.mean_wait),
        ];
        row.extend(Delay::ALL.into_iter().filter_map(|kind| {
            delay(own, kind).filter(|_| kind == Delay::Wait || performance.mean_response.is_some())
        }));
        row.extend(own.share_within.map(terms::level));
        row.extend(
            fifo.iter().flat_map(|fifo| [format::share(fifo.loss), delay(fifo, Delay::Wait).unwrap_or_default()]),
        );
        table.push(row);
    };
    for (place, class) in performance.classes.iter().enumerate() {
        add(&class.name, &class.performance, fifo.and_then(|fifo| Some(&fifo.classes.get(place)?.performance)));
    }
    add("all", performance, fifo);
    Some(table)
}
