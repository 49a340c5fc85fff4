//! The sentence that a report leads with. It must make sense alone, in a ticket.

use queuesim::Buffer;
use traffic_core::message::Spelling;

use crate::decide::recommend::Recommendation;
use crate::decide::sizer::Answer;
use crate::format;
use crate::json::day;
use crate::planner::Planner;
use crate::released::size::OneWayNeed;
use crate::render::amounts::{counted, room, sized, speed};
use crate::render::terms;
use crate::render::{link, until};
use crate::report::draft::Draft;
use crate::report::findings::Report;
use crate::report::opinions::Opinions;
use crate::report::origin::Origin;
use crate::spelling::as_flag;
use crate::unknown::Unknown;
use crate::warning::{Doubt, Refusal, Warning};

/// A buffer that takes more seconds than this to drain is more than a reader would expect.
const SLOW_DRAIN: f64 = 1.0;

/// What the sentence is made of.
struct Lead<'a> {
    decision: &'a Opinions,
    directions: &'a [OneWayNeed],
    origin: &'a Origin,
    copies: Option<usize>,
    warnings: &'a [Warning],
}

impl Report {
    pub(super) fn sentence(&self, spelling: Spelling) -> String {
        let Self { directions, origin, warnings, .. } = self;
        Lead { decision: self.lead(), directions, origin, copies: self.copies, warnings }.sentence(spelling)
    }
}

impl Draft<'_> {
    /// The start of the report's text; `None` if the fitted model could still change it.
    pub fn lead(&self, planner: &Planner) -> Option<String> {
        let (decision, directions, warnings) = self.final_opinions()?;
        let (origin, warnings) = (&Origin::of(planner, self.measured), warnings.as_slice());
        let lead = Lead { decision: &decision, directions: &directions, origin, copies: None, warnings };
        Some(format!("{}\n\n", format::printable(&lead.sentence(as_flag))))
    }
}

impl Lead<'_> {
    fn sentence(&self, spelling: Spelling) -> String {
        let (decision, traffic) = (self.decision, self.traffic());
        let goal = link::goals(decision.target, &decision.link);
        if let (Some(runs_out), Some(given)) = (decision.runs_out, decision.headline()) {
            let when = until::runs_out(runs_out, given.is_lower_bound);
            let then = decision.recommended().map_or_else(String::new, |recommended| {
                format!(" Then {}: that has {}.", action(&recommended.answer), self.chance(recommended, &goal))
            });
            return format!("For {traffic}, the capacity of {} runs out {when}.{then}", sized(given));
        }
        if !self.directions.is_empty() {
            return self.duplex_sentence(&goal);
        }
        match (&decision.verdict, decision.headline()) {
            (Some(Ok(recommended)), _) => {
                format!("For {traffic}, {}: that has {}.", action(&recommended.answer), self.chance(recommended, &goal))
            }
            (Some(Err(refusal @ Refusal::LongServices { .. })), Some(least)) => format!(
                "For {traffic}, it took {} to {goal}, but there is no recommendation: {}.",
                sized(least),
                refusal.message().spelled(spelling)
            ),
            (Some(Err(refusal)), _) => {
                format!("For {traffic}, there is no recommendation: {}.", refusal.message().spelled(spelling))
            }
            (None, Some(answer)) => format!(
                "For a model of {traffic}, {} to {goal}; this has no margin, since a model does not show how one \
                 period differs from the next.",
                action(answer)
            ),
            (None, None) => format!("For {traffic}, no system was found to {goal}."),
        }
    }

    fn duplex_sentence(&self, goal: &str) -> String {
        let each = |need: &OneWayNeed| match &need.solution.recommended {
            Some(recommended) => format!("{}, {}", need.direction, action(&recommended.answer)),
            None => format!("{}, there is no recommendation", need.direction),
        };
        let actions: Vec<String> = self.directions.iter().map(each).collect();
        let any = self.directions.iter().find_map(|need| need.solution.recommended.as_ref());
        let chance = any.map_or_else(String::new, |any| format!("; each figure has {}", self.chance(any, goal)));
        format!("For {} on a duplex link: {}{chance}.", self.traffic(), actions.join("; "))
    }

    fn chance(&self, recommended: &Recommendation, goal: &str) -> String {
        let is_rising = recommended.parts.is_some() && recommended.for_trend > 1.0
            || self.warnings.iter().any(|warning| is_rise(&warning.0));
        format!(
            "a {} chance to {goal} {}, if nothing new happens{}",
            format::share(recommended.confidence),
            self.until(recommended),
            if is_rising { " and the traffic rises no faster than it has" } else { "" }
        )
    }

    fn until(&self, recommended: &Recommendation) -> String {
        match self.origin.date.filter(|_| until::is_week_by_week(recommended)) {
            Some(start) => format!(
                "in every week until {}",
                day(start + ((self.origin.duration + recommended.period) * 1e9) as i64)
            ),
            None => until::period(recommended),
        }
    }

    fn traffic(&self) -> String {
        let origin = &self.origin;
        let copies = self.copies.map(|copies| format!("in {copies} copies"));
        [Some(origin.short_name()), origin.changes(), copies].into_iter().flatten().collect::<Vec<_>>().join(" ")
    }
}

fn is_rise(doubt: &Doubt) -> bool {
    match doubt {
        Doubt::About(_, doubt) => is_rise(doubt),
        doubt => matches!(doubt, Doubt::Trend { trend, .. } if trend.factor > 1.0),
    }
}

fn action(answer: &Answer) -> String {
    let servers = format!("{} servers", answer.servers);
    let capacity = if answer.servers == 1 { speed(answer) } else { format!("{servers} of {} each", speed(answer)) };
    let capacity = match answer.performance.replicas {
        Some(replicas) => format!("{} of {capacity}", counted(replicas, "replica")),
        None => capacity,
    };
    let capacity =
        link::bucket(&answer.performance).map_or(capacity.clone(), |bucket| format!("{capacity} in {bucket}"));
    let with_buffer = buffer(answer).map_or_else(String::new, |buffer| format!(" with {buffer}"));
    match answer.unknown {
        Unknown::Rate | Unknown::Date | Unknown::Burst => format!("provision {capacity}{with_buffer}"),
        Unknown::Servers | Unknown::Replicas => {
            let behind =
                terms::balancer(&answer.performance).map_or_else(String::new, |balancer| format!(" {balancer}"));
            format!("provision {}{with_buffer}{behind}", sized(answer))
        }
        Unknown::Buffer | Unknown::BufferBytes => {
            format!("provision {} at {capacity}", buffer(answer).unwrap_or_else(|| sized(answer)))
        }
        Unknown::Sources | Unknown::Growth => format!("admit at most {} to {capacity}{with_buffer}", sized(answer)),
    }
}

/// `None` if it is unbounded.
fn buffer(answer: &Answer) -> Option<String> {
    let performance = &answer.performance;
    let drain = match performance.outcome.buffer {
        _ if performance.is_policer => return None,
        Buffer::Unbounded => return None,
        Buffer::Places(places) if places > 1 && places == answer.servers as u64 => {
            return Some("no waiting".to_owned());
        }
        Buffer::Places(places) => places as f64 * performance.service_time / answer.servers as f64,
        _ => 0.0,
    };
    let slow = if drain > SLOW_DRAIN { format!(" ({} to drain)", format::time_to(drain, 2)) } else { String::new() };
    Some(format!("a buffer of {}{slow}", room(performance)))
}
