//! The questions that are put to each pair of successive periods, and each rule's answer.

use std::sync::Arc;

use queuesim::{Demand, Service, Target};
use rayon::prelude::*;
use traces::Traffic;
use traffic_planner::{Advice, Answer, Measured, Planner, Question, Speed, System, Unknown};

use super::{gaussian, name_of};
use crate::Result;

/// A trace is cut into halves, and into quarters.
const CUTS: [usize; 2] = [2, 4];
/// Places and loss.
const LINKS: [(u64, f64); 3] = [(20, 1e-2), (100, 1e-3), (1000, 1e-3)];
/// A period needs this many arrivals per place, and this many that the target allows to be lost.
const FEWEST: f64 = 10.0;
/// Counts with more arrivals per interval than this get buffers that are larger in proportion.
const DENSE: f64 = 100.0;
/// A pool keeps this percentage of the waits within this share of the mean service time.
const POOL_TARGET: (f64, f64) = (95.0, 0.1);
/// Without durations, service is exponential, as Erlang assumes, and keeps this many servers busy.
const BUSY_SERVERS: f64 = 20.0;
/// A buffer is sized for a speed of this many times the least of the middle link.
const BUFFER_SPEED: f64 = 1.25;
/// A case is bursty if the least system for the past runs below this load.
const BURSTY_LOAD: f64 = 0.4;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Link,
    Pool,
    Buffer,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Rule {
    /// The recommendation, at this confidence.
    Ours(f64),
    Least,
    /// The least times this.
    Fixed(f64),
    Usual,
    ErlangAtMean,
    Gaussian,
    GaussianWithBuffer,
}

/// How one rule's system fared in the next period.
#[derive(Clone, Copy)]
pub struct Trial {
    pub held: bool,
    /// Its amount over the least for that period.
    pub cost: f64,
}

pub struct Case {
    pub trace: String,
    pub kind: Kind,
    /// The logarithms of the margin's signs; `None` if there is no recommendation.
    pub signs: Option<[f64; 2]>,
    /// What the recommendation allows for a trend.
    pub for_trend: f64,
    pub is_bursty: bool,
    /// The least for the next period over the least for the past.
    pub change: f64,
    pub trials: Vec<(Rule, Trial)>,
    /// Tries so many times the past's least.
    pub with_margin: Box<dyn Fn(f64) -> Result<Trial> + Send + Sync>,
}

impl Case {
    pub fn trial(&self, rule: Rule) -> Option<Trial> {
        self.trials.iter().find(|trial| trial.0 == rule).map(|trial| trial.1)
    }
}

pub const CONFIDENCES: [f64; 3] = [0.5, 0.9, 0.95];
pub const FIXED_MARGIN: f64 = 1.5;

fn demand(measured: &Measured) -> Demand<'_> {
    match measured.traffic() {
        Traffic::Arrivals(trace) => Demand::Trace(trace),
        Traffic::Counts(series) => Demand::Counts(series),
    }
}

pub fn amount(kind: Kind, answer: &Answer) -> f64 {
    match (kind, answer.link_rate) {
        (Kind::Link, Some(rate)) if answer.performance.service == Service::Size => rate,
        (Kind::Link, _) => answer.performance.service_time.recip(),
        (Kind::Pool, _) => answer.servers as f64,
        (Kind::Buffer, _) => answer.performance.buffer.unwrap_or(0) as f64,
    }
}

/// One question, with its target.
#[derive(Clone, Copy)]
pub struct Asked {
    pub kind: Kind,
    pub question: Question,
    pub target: Target,
}

/// Those that the traffic is long enough for.
pub fn questions(measured: &Measured) -> Result<Vec<Asked>> {
    let (demand, mut asked) = (demand(measured), Vec::new());
    let per_interval = if let Demand::Counts(series) = demand { series.rate() * series.slot() } else { 0.0 };
    let by_size = demand.mean_size().filter(|&size| size > 0.0);
    let link = System::new().service(if by_size.is_some() { Service::Size } else { Service::Deterministic });
    for (cell, (places, loss)) in LINKS.into_iter().enumerate() {
        let places = (places as f64 * (per_interval / DENSE).max(1.0)).round();
        if (measured.traffic().arrivals() as f64) < FEWEST * places.max(loss.recip()) {
            continue;
        }
        let (question, target) = (Question::about(link.places(places as u64)).loss(loss), Target::loss(loss)?);
        asked.push(Asked { kind: Kind::Link, question, target });
        if cell == LINKS.len() / 2 {
            let least = Planner::new().size(measured, &question.least_only())?.answer;
            let rate = BUFFER_SPEED * amount(Kind::Link, &least);
            let speed = if by_size.is_some() { Speed::LinkRate(rate) } else { Speed::ServiceTime(rate.recip()) };
            asked.push(Asked { kind: Kind::Buffer, question: Question::about(link.speed(speed)).loss(loss), target });
        }
    }
    let (pool, service_time) = match demand.mean_duration() {
        Some(mean) => (System::new(), mean),
        None => {
            let seconds = BUSY_SERVERS / demand.rate();
            (System::new().service(Service::Exponential).speed(Speed::ServiceTime(seconds)), seconds)
        }
    };
    let (percentile, wait) = (POOL_TARGET.0, POOL_TARGET.1 * service_time);
    let question = Question::about(pool).find(Unknown::Servers).wait(wait, percentile);
    asked.push(Asked { kind: Kind::Pool, question, target: Target::at_percentile(None, Some(wait), percentile)? });
    Ok(asked)
}

pub fn run(traces: &[Measured]) -> Result<Vec<Case>> {
    let mut cases = Vec::new();
    for whole in traces {
        eprintln!("{}", name_of(whole));
        for (index, parts) in CUTS.into_iter().flat_map(|parts| (1..parts).map(move |index| (index, parts))) {
            let (Some(past), Some(next)) = (whole.part(index - 1, parts), whole.part(index, parts)) else { continue };
            let next = Arc::new(next);
            let of_pair = questions(&past)?.into_par_iter().map(|asked| case(asked, &past, next.clone()));
            cases.extend(of_pair.collect::<Result<Vec<_>>>()?);
        }
    }
    Ok(cases)
}

fn case(asked: Asked, past: &Measured, next: Arc<Measured>) -> Result<Case> {
    let (Asked { kind, question, target }, planner) = (asked, Planner::new());
    let advise = |confidence: &f64| planner.size(past, &question.confidence(*confidence));
    let advice: Vec<Advice> = CONFIDENCES.iter().map(advise).collect::<traffic_planner::Result<_>>()?;
    let Advice { answer, usual, erlang_c, .. } = &advice[0];
    // Where no system is enough for the next period, every rule misses.
    let hindsight =
        planner.size(&*next, &question.least_only()).map_or(f64::INFINITY, |advice| amount(kind, &advice.answer));
    let least = amount(kind, answer);
    let queue = answer.queue.design().faster(1.0, demand(past))?;
    let try_amount = move |amount: f64| -> Result<Trial> {
        let (queue, amount) = match kind {
            Kind::Link => (queue.faster(amount / least, demand(&next))?, amount),
            // The product of a factor and a whole number may lie just above that number.
            Kind::Pool => (queue.with_servers((amount - 1e-9).ceil() as usize), (amount - 1e-9).ceil()),
            Kind::Buffer => (queue.with_places(amount.round() as u64), amount.round()),
        };
        Ok(Trial {
            held: target.is_met_by(&queue.tried(demand(&next), &target.objective())?.outcome),
            cost: amount / hindsight,
        })
    };

    let mut choices = vec![(Rule::Least, least), (Rule::Fixed(FIXED_MARGIN), FIXED_MARGIN * least)];
    for recommended in advice.iter().filter_map(|advice| advice.recommended.as_ref()) {
        choices.push((Rule::Ours(recommended.confidence), amount(kind, &recommended.answer)));
    }
    choices.extend(usual.iter().map(|usual| (Rule::Usual, amount(kind, &usual.answer))));
    choices.extend(erlang_c.iter().map(|erlang| (Rule::ErlangAtMean, amount(kind, &erlang.answer))));
    if let (Kind::Link, Some(places), Some(loss)) = (kind, answer.performance.buffer, target.loss) {
        let mean = least * answer.performance.utilization;
        choices.push((Rule::Gaussian, mean * gaussian::at_one_second(past.traffic(), loss)?));
        choices.push((Rule::GaussianWithBuffer, mean * gaussian::with_buffer(past.traffic(), loss, places)?));
    }
    let recommended = advice[1].recommended.as_ref();
    Ok(Case {
        trace: name_of(past).to_owned(),
        kind,
        signs: recommended.map(|own| [own.signs.episode.ln(), own.signs.burstiness.ln()]),
        for_trend: recommended.map_or(1.0, |own| own.for_trend),
        is_bursty: answer.performance.utilization < BURSTY_LOAD,
        change: hindsight / least,
        trials: choices.into_iter().map(|(rule, amount)| Ok((rule, try_amount(amount)?))).collect::<Result<_>>()?,
        with_margin: Box::new(move |margin| try_amount(margin * least)),
    })
}
