//! Replicas, clients and windows in words.

use queuesim::Target;
use queuesim::inner::Requirement;

use crate::ahead::trend::DAY;
use crate::decide::performance::Performance;
use crate::decide::pools::{Balancing, OtherBalancer};
use crate::decide::sizer::Answer;
use crate::decide::windows::WorstWindow;
use crate::format::{self, Table};
use crate::json::day;
use crate::render::amounts::counted;
use crate::render::link;
use crate::render::scaling::add_scaled;
use crate::render::terms::{add_clients, balancer, level};
use crate::unknown::Unknown;

pub(super) fn add_design(facts: &mut Table, performance: &Performance) {
    if performance.scaled.is_some() {
        add_scaled(facts, performance);
    } else if let (Some(replicas), Some(balancer)) = (performance.replicas, balancer(performance)) {
        let without = if performance.replicas_lost > Some(0) { "; all figures are without those" } else { "" };
        facts.fact("replicas", format!("{replicas} {balancer}{without}"));
    }
    add_clients(facts, performance);
    link::add_design(facts, performance);
}

pub(super) fn add_results(facts: &mut Table, performance: &Performance) {
    if let Some(attempts) = performance.attempts.filter(|_| performance.clients.retries > 0) {
        let stuck = if performance.recovers == Some(false) { "; the pool does not recover" } else { "" };
        facts.fact("tries", format!("{} for each request{stuck}", format::digits(attempts, 4)));
    }
    if let Some(abandoned) = performance.abandoned {
        facts.fact("abandoned", format::share(abandoned));
    }
    if let (Some(share), Some(seconds)) = (performance.share_within, performance.within) {
        facts.fact("service level", format!("{} are served within {}", level(share), format::time(seconds)));
    }
}

/// What was found beside the least system, each with its label.
pub(super) fn findings(
    target: Target,
    least: &Answer,
    balancing: Option<&Balancing>,
    worst: Option<WorstWindow>,
) -> Vec<(&'static str, String)> {
    let binds = least.binds.map(|binds| match binds {
        Requirement::Loss => "the loss".to_owned(),
        Requirement::Delay(delay) => format!("the limit on {}", delay.plural()),
        Requirement::Recovery => "recovering from the retries".to_owned(),
        Requirement::Load => "keeping up with the mean load".to_owned(),
    });
    let findings = [
        ("set by", binds),
        (
            if target.window().is_some() { "at worst" } else { "worst day" },
            worst.map(|worst| worst_window(target, worst)),
        ),
        ("balancing", balancing.and_then(|balancing| cost(balancing, least))),
    ];
    findings.into_iter().filter_map(|(label, text)| Some((label, text?))).collect()
}

fn worst_window(target: Target, worst: WorstWindow) -> String {
    let when = match worst.start {
        Some(start) if worst.length >= DAY => day(start),
        Some(start) => traces::format_stamp(start),
        None => format!("from {} after the start", format::time(worst.offset)),
    };
    let late =
        |share: Option<f64>, delays: &str| share.map(|share| format!("{} of {delays} too long", format::share(share)));
    let lost = target.loss.map(|_| format!("{} lost", format::share(worst.loss)));
    let shares: Vec<String> = [lost, late(worst.late_waits, "waits"), late(worst.late_responses, "responses")]
        .into_iter()
        .flatten()
        .collect();
    let missed = match worst.missed {
        _ if target.window().is_some() && worst.missed == 0 => String::new(),
        0 => format!("; all {} days meet the target", worst.windows),
        missed if target.window().is_some() => format!("; {missed} of {} windows miss the target", worst.windows),
        missed => format!("; {missed} of {} days miss the target", worst.windows),
    };
    format!("{when}, with {}{missed}", shares.join(" and "))
}

/// `None` if nothing else has an answer.
fn cost(balancing: &Balancing, least: &Answer) -> Option<String> {
    let shared = balancing.shared_line.map(|servers| {
        let more = match balancing.servers as f64 / servers as f64 - 1.0 {
            more if more > 0.0 => format!("{:.0}% more", 100.0 * more),
            _ => "no more".to_owned(),
        };
        format!("one shared queue needs {}, and these {} are {more}", counted(servers, "server"), balancing.servers)
    });
    let other = |&OtherBalancer { balancer, replicas, servers }: &OtherBalancer| match least.unknown {
        Unknown::Replicas => format!("{balancer} needs {}", counted(replicas, "replica")),
        _ => format!("{balancer} needs {} in each", counted(servers, "server")),
    };
    let parts: Vec<String> = shared.into_iter().chain(balancing.others.iter().map(other)).collect();
    (!parts.is_empty()).then(|| parts.join("; "))
}
