//! Schedules and autoscalers as text and as CSV.

use std::fmt::{Display, Formatter, Result};

use queuesim::inner::Delay;
use traffic_core::message::Spelling;

use super::{DAYS, noun, time_of_day};
use crate::ahead::trend::{DAY, WEEK};
use crate::decide::performance::{Performance, USUAL_PERCENTILE};
use crate::format::{self, Table};
use crate::render::amounts::{counted, sized};
use crate::render::terms;
use crate::render::terms::{delay_header, goal, service};
use crate::render::{Text, until};
use crate::scaling::plan::Plan;
use crate::scaling::scaled::{FellBehind, Overrun};
use crate::scaling::schedule::{Allowances, Schedule};
use crate::scaling::strategy::{Running, Strategy};
use crate::spelling::as_flag;

/// The text names so many of the times at which an autoscaler fell behind.
const NAMED_OVERRUNS: usize = 3;

pub(super) fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}

pub(super) fn hours(hours: f64) -> String {
    format::whole(hours.round() as u64)
}

/// What the size did in a replay.
pub(in crate::render) fn add_scaled(facts: &mut Table, performance: &Performance) {
    let Some(scaled) = &performance.scaled else { return };
    let (noun, [least, most]) = (noun(scaled.member), scaled.range);
    let delay = match scaled.start_delay {
        0.0 => String::new(),
        seconds => format!("; a new {noun} serves after {}", format::time(seconds)),
    };
    let by = scaled
        .autoscale
        .map_or("the schedule".to_owned(), |own| format!("Kubernetes' rule, to a use of {}", format::share(own)));
    facts.fact("scaled by", by + &delay);
    let behind = terms::balancer(performance).map_or_else(String::new, |balancer| {
        format!(", each of {}, {balancer}", counted(scaled.peak_servers / most.max(1), "server"))
    });
    let (mean, hours) = (format::digits(scaled.mean, 4), format::digits(scaled.server_hours, 4));
    facts.fact(&format!("{noun}s"), format!("a mean of {mean}, from {least} to {most}{behind}; {hours} {noun}-hours"));
    if let Some(behind) = &scaled.fell_behind {
        add_overruns(facts, behind);
    }
}

fn add_overruns(facts: &mut Table, behind: &FellBehind) {
    if behind.times == 0 {
        return facts.fact("fell behind", "never");
    }
    let (times, seconds) = (counted(behind.times, "time"), format::time(behind.seconds));
    facts.fact("fell behind", format!("{times}, with every server busy for {seconds} in all"));
    for &Overrun { offset, start, duration, replicas } in behind.longest.iter().take(NAMED_OVERRUNS) {
        let when =
            start.map_or_else(|| format!("{} after the start", format::time_to(offset, 4)), traces::format_stamp);
        facts.fact("", format!("for {} from {when}, with {}", format::time(duration), counted(replicas, "replica")));
    }
}

/// The target to set and the three ways side by side, to stand before the fixed pool of `size`.
pub(in crate::render) fn autoscaler_text(schedule: &Schedule) -> String {
    let mut facts = Table::default();
    schedule.add_autoscaler(&mut facts);
    format!("{facts}\n{}\n{}\n", schedule.replay_caption(), schedule.strategies_table())
}

impl Display for Schedule {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        out.write_str(&self.text(as_flag))
    }
}

impl Text for Schedule {
    fn text(&self, _spelling: Spelling) -> String {
        let mut text = format!("{}\n\n{}", format::wrapped(&self.headline()), self.facts());
        if !self.strategies.is_empty() {
            text += &format!("\n{}\n{}", self.replay_caption(), self.strategies_table());
        }
        if let Some(plan) = self.plan.as_ref().filter(|_| !self.is_fixed) {
            text += &format!("\n{}\n{}", self.plan_caption(), plan_table(plan, self.noun()));
        }
        text
    }
}

impl Schedule {
    pub(super) fn headline(&self) -> String {
        let Some(plan) = &self.plan else {
            return "There is no schedule to recommend; the warnings say why.".to_owned();
        };
        let (noun, [least, most]) = (self.noun(), plan.range());
        let run = match self.saving {
            Some(saving) if !self.is_fixed => format!(
                "Run {least} to {most} {noun}s by the {}. That saves {} of the hours of a fixed pool of {}.",
                if plan.period() == DAY { "time of day" } else { "time of the week" },
                percent(saving),
                self.strategies[0].peak_size
            ),
            _ => format!("Run a fixed pool of {}.", counted(most, noun)),
        };
        let period = match &self.fixed.recommended {
            Some(fixed) if self.is_fixed => until::period(fixed),
            _ if self.horizon <= WEEK => "over the next week".to_owned(),
            _ => format!("in every week of the next {}", format::weeks(self.horizon)),
        };
        match self.confidence {
            Some(chance) => {
                format!("{run} It has a {} chance to hold {period}, if nothing new happens.", format::share(chance))
            }
            None => format!("{run} The maximum size that was given is too small to be sure of the target."),
        }
    }

    pub(super) fn facts(&self) -> Table {
        let (mut facts, answer) = (Table::default(), &self.fixed.answer);
        facts.fact("target", goal(self.target));
        facts.fact("service", service(&answer.performance));
        if let Some(balancer) = terms::balancer(&answer.performance) {
            facts.fact("replicas", format!("each of {}, {balancer}", counted(answer.servers, "server")));
        }
        terms::add_clients(&mut facts, &answer.performance);
        facts.fact("one size", format!("all the traffic needed {}", sized(answer)));
        if let Some(trend) = self.trend {
            facts.fact("trend", until::trend(trend));
        }
        if let Some(allowances) = self.allowances {
            facts.fact("planned for", planned_for(allowances));
        }
        self.add_autoscaler(&mut facts);
        facts
    }

    fn add_autoscaler(&self, facts: &mut Table) {
        let Some(target) = self.autoscaler else { return };
        let highest = format!("the highest that met the target is {}", percent(target.highest));
        let chance = self.fixed.recommended.as_ref().map(|fixed| format::share(fixed.confidence));
        match target.recommended.zip(chance) {
            Some((own, chance)) => {
                facts.fact("autoscaler", format!("set a target utilisation of {}; {highest}", percent(own)));
                facts
                    .fact("", format!("it has a {chance} chance to hold over the next period, if nothing new happens"));
            }
            None => facts.fact("autoscaler", format!("no target utilisation is recommended; {highest}")),
        }
        let scaled = self.strategy(Running::Autoscaled).and_then(|own| own.replay.scaled.as_ref());
        if let Some(behind) = scaled.and_then(|scaled| scaled.fell_behind.as_ref()) {
            add_overruns(facts, behind);
        }
    }

    pub(super) fn replay_caption(&self) -> String {
        format!("The cost, and a replay of the last {}:", format::weeks(self.replayed))
    }

    pub(super) fn plan_caption(&self) -> String {
        let early = match self.start_delay {
            0.0 => String::new(),
            seconds => format!(" Rises come early, for a start that takes {}.", format::time(seconds)),
        };
        format!("The {}s to order. Times are {}.{early}", self.noun(), self.basis.place.name())
    }

    pub(super) fn strategies_table(&self) -> Table {
        let (objective, noun) = (self.target.objective(), self.noun());
        let delays: Vec<(Delay, f64)> = objective.limits.iter().map(|limit| (limit.delay, limit.percentile)).collect();
        let delays = if delays.is_empty() { vec![(Delay::Wait, USUAL_PERCENTILE)] } else { delays };
        let can_lose = objective.loss.is_some() || self.strategies.iter().any(|own| own.replay.loss > 0.0);
        let mut header =
            vec![String::new(), format!("mean {noun}s"), "peak".into(), "hours a week".into(), "saves".into()];
        header.extend(can_lose.then(|| "lost".to_owned()));
        header.extend(delays.iter().map(|&(delay, percentile)| delay_header(delay, Some(percentile))));
        header.push("target".into());
        let mut table = Table { rows: vec![header], has_header: true };
        for own in &self.strategies {
            let saving = own.saving.filter(|_| own.running != Running::Fixed).map_or("-".to_owned(), percent);
            let mut row = vec![
                label(own),
                format::digits(own.mean_size, own.peak_size.to_string().len().max(3)),
                own.peak_size.to_string(),
                hours(own.weekly_hours),
                saving,
            ];
            row.extend(can_lose.then(|| format::share(own.replay.loss)));
            let delay =
                |&(delay, percentile): &(Delay, f64)| own.replay.outcome.delay_at(delay, percentile).map(format::time);
            row.extend(delays.iter().map(delay).map(Option::unwrap_or_default));
            row.push(if own.meets_target { "met" } else { "missed" }.to_owned());
            table.push(row);
        }
        table
    }

    /// The steps as a table that `Plan::read` takes back. It has no rows if there is no plan.
    pub fn csv(&self) -> String {
        let (is_weekly, zone) = (self.period == WEEK, self.time_zone.as_deref());
        let line = |offset: &str, day: &str, time: &str, size: &str, zone: Option<&str>| {
            let cells = [Some(offset), is_weekly.then_some(day), Some(time), Some(size), zone];
            cells.into_iter().flatten().collect::<Vec<_>>().join(",") + "\n"
        };
        let mut text = line("offset", "day", "time", &format!("{}s", self.noun()), zone.map(|_| "time_zone"));
        for step in self.steps() {
            let day = DAYS[(step.offset / DAY) as usize];
            text += &line(&step.offset.to_string(), day, &time_of_day(step.offset), &step.servers.to_string(), zone);
        }
        text
    }
}

fn label(strategy: &Strategy) -> String {
    let target = strategy.replay.scaled.as_ref().and_then(|own| own.autoscale).map(format::share).unwrap_or_default();
    match strategy.running {
        Running::Fixed => "fixed".to_owned(),
        Running::Scheduled => "scheduled".to_owned(),
        Running::Autoscaled => format!("autoscaled to {target}"),
        Running::AutoscaledAsGiven => format!("autoscaled to {target}, as given"),
    }
}

fn planned_for(Allowances { trend, season, hidden_bursts, margin }: Allowances) -> String {
    let mut text = "the busiest of the last weeks".to_owned();
    for (factor, cause) in [(trend, "the trend"), (season, "the season"), (hidden_bursts, "hidden bursts")] {
        if (factor - 1.0).abs() >= 0.005 {
            text += &format!(" × {} for {cause}", format::factor(factor));
        }
    }
    format!("{text} × a margin of {}", format::factor(margin))
}

/// A row for each time of day at which the size changes on some day.
pub(super) fn plan_table(plan: &Plan, noun: &str) -> Table {
    let mut times: Vec<f64> = plan.runs().iter().map(|run| run.0.offset % DAY).chain([0.0]).collect();
    times.sort_by(f64::total_cmp);
    times.dedup();
    let plural = format!("{noun}s");
    let days = if plan.period() == WEEK { &DAYS[..] } else { &[&plural[..]] };
    let mut table = Table::with_header(&[&["from"], days].concat());
    for time in times {
        let sizes = (0..days.len()).map(|day| plan.size_at(day as f64 * DAY + time).to_string());
        table.push(std::iter::once(time_of_day(time)).chain(sizes));
    }
    table
}
