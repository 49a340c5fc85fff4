//! The system that holds in every week until a horizon, and the date on which a given one stops doing so.

use traffic_core::NANOS_PER_SECOND;

use crate::ahead::horizon::{Horizon, RunsOut, end_of, history_for, moment_of};
use crate::ahead::trend::WEEK;
use crate::ahead::weekly::{Event, FARTHEST, YEAR};
use crate::decide::capacity::Capacity;
use crate::decide::fewer_users::least_for;
use crate::decide::recommend::{Adviser, Parts, Recommendation, Verdict, failed};
use crate::decide::sizer::Answer;
use crate::unknown::Unknown;
use crate::warning::{Doubt, Refusal};
use crate::workload::Workload;

/// What is bought when a system runs out lasts this long, unless a horizon is given.
const NEXT_PURCHASE: f64 = 13.0 * WEEK;
/// A season can come within a horizon of more seconds than this.
const SEASONAL: f64 = 4.0 * WEEK;

#[derive(Default)]
pub(crate) struct Until {
    /// `None` if a given system lasts as far as the history can tell, so that there is nothing to buy.
    pub verdict: Option<Verdict>,
    pub horizon: Option<Horizon>,
    pub runs_out: Option<RunsOut>,
    /// With a date: what a usual week needs now, in the given system's [`Capacity`].
    pub need_now: Option<f64>,
    pub doubts: Vec<Doubt>,
}

impl Adviser<'_> {
    /// `answer` is the least system, or for a date the given one.
    pub fn until(&self, answer: &Answer, seconds: Option<f64>) -> Until {
        if answer.unknown == Unknown::Date {
            return self.date(answer, seconds);
        }
        let wanted = seconds.unwrap_or(WEEK);
        match self.weeks(answer) {
            Ok(Some(horizon)) => {
                let verdict = Some(self.holding(&horizon, answer, wanted));
                let doubts = self.doubts_ahead(&horizon, verdict.as_ref(), wanted);
                Until { verdict, horizon: Some(horizon), doubts, ..Until::default() }
            }
            Ok(None) if wanted <= self.measured.traffic.duration() => {
                let verdict = self.recommend(answer);
                let doubts =
                    verdict.is_ok().then_some(Doubt::NotWeekByWeek).into_iter().chain(self.doubts(&verdict)).collect();
                Until { verdict: Some(verdict), doubts, ..Until::default() }
            }
            Ok(None) => Until::refused(self.too_short(wanted)),
            Err(refusal) => Until::refused(refusal),
        }
    }

    /// When the given system runs out, and what to buy then: more replicas or servers for a pool, and else a faster one.
    fn date(&self, given: &Answer, lasting: Option<f64>) -> Until {
        let unit = Capacity::unit_of(given);
        // What is needed is sized from the least system, as a horizon is. The given one may be too far off to be scaled.
        let sizer = self.sizer.finding(unit.unknown());
        let (mut buyer, now) = (*self, end_of(self.measured).unwrap_or(0));
        buyer.sizer = &sizer;
        let least = least_for(self.measured, &sizer).map_err(failed);
        let least = least.and_then(|least| Ok((buyer.weeks(&least)?, least)));
        let need_now = least
            .as_ref()
            .ok()
            .map(|(weeks, least)| unit.of(least) * weeks.as_ref().map_or(1.0, |weeks| weeks.ahead(0.0).level));

        let horizon = match self.weeks(given) {
            Ok(Some(horizon)) => horizon,
            Ok(None) => {
                // It takes no forecast to say that it is too late.
                let runs_out = (!self.sizer.is_met_by(given)).then(|| RunsOut::already(now));
                return Until { runs_out, need_now, ..Until::refused(self.too_short(lasting.unwrap_or(WEEK))) };
            }
            Err(refusal) => return Until::refused(refusal),
        };
        let runs_out = self.runs_out_by(&horizon, given, now);
        let verdict = runs_out.expected.or(runs_out.earliest).map(|date| {
            let from = (date - now) as f64 / NANOS_PER_SECOND;
            let seconds = lasting.map_or((from + NEXT_PURCHASE).min(horizon.reach()), |lasting| from + lasting);
            let (weeks, least) = least?;
            let bought = buyer.holding(&weeks.ok_or_else(|| self.too_short(seconds))?, &least, seconds)?;
            Ok(bought.over_another(unit.of(&least) / unit.of(given)))
        });
        let doubts = self.doubts_ahead(&horizon, verdict.as_ref(), horizon.reach());
        Until { verdict, horizon: Some(horizon), runs_out: Some(runs_out), need_now, doubts }
    }

    /// `None` if the history cannot tell.
    pub fn runs_out(&self, given: &Answer) -> Option<RunsOut> {
        let now = end_of(self.measured)?;
        Some(self.runs_out_by(&self.weeks(given).ok()??, given, now))
    }

    fn runs_out_by(&self, horizon: &Horizon, given: &Answer, now: i64) -> RunsOut {
        match self.hidden_bursts(given) {
            Ok(hidden) => horizon.runs_out(hidden, now),
            // Hidden bursts could fill it on any day.
            Err(_) => RunsOut { earliest: Some(now), ..horizon.runs_out(1.0, now) },
        }
    }

    /// The weekly needs, as multiples of the answer's capacity; `None` with too few weeks.
    fn weeks(&self, answer: &Answer) -> Result<Option<Horizon>, Refusal> {
        let grown = answer.growth.map(|growth| self.measured.grown_copy(growth)).transpose().map_err(failed)?;
        let grown = grown.map(|copy| copy.on_clock_of(self.measured));
        let (measured, is_least) = (grown.as_ref().unwrap_or(self.measured), answer.unknown != Unknown::Date);
        Horizon::of(measured, &answer.design, &self.sizer.objective, is_least, self.confidence).map_err(failed)
    }

    /// For an answer that speaks of so many seconds.
    fn doubts_ahead(&self, horizon: &Horizon, verdict: Option<&Verdict>, seconds: f64) -> Vec<Doubt> {
        let mut doubts = self.events(horizon);
        if !horizon.weekly.knows_season() && seconds > SEASONAL {
            doubts.push(Doubt::SeasonUnknown);
        }
        if matches!(verdict, Some(Ok(own)) if own.period > horizon.duration + horizon.week) {
            doubts.push(Doubt::BeyondHistory);
        }
        doubts.extend(self.doubt_of(verdict.and_then(|verdict| verdict.as_ref().err())));
        doubts
    }

    fn too_short(&self, horizon: f64) -> Refusal {
        let needed = (horizon * self.measured.scale <= FARTHEST * WEEK)
            .then(|| history_for(horizon * self.measured.scale) / self.measured.scale);
        Refusal::ShortHistory { history: self.measured.traffic.duration(), horizon, needed }
    }

    fn holding(&self, horizon: &Horizon, least: &Answer, seconds: f64) -> Verdict {
        if seconds > horizon.reach() * (1.0 + 1e-9) {
            return Err(self.too_short(seconds));
        }
        let ahead = horizon.ahead(seconds);
        if ahead.is_runaway() {
            return Err(Refusal::Runaway { factor: ahead.upper() / ahead.level });
        }
        let (answer, hidden_bursts) = self.with_factor(least, Workload::Measured(self.measured), ahead.upper())?;
        let (over_least, history) = (answer.amount() / least.amount(), self.history()?);
        let is_capacity = least.unknown.is_capacity();
        let margin = if is_capacity { over_least / hidden_bursts } else { ahead.upper() };
        Ok(Recommendation {
            answer,
            margin,
            confidence: self.confidence.chance(),
            period: seconds,
            variation: history.deviation(),
            signs: history.signs(),
            for_trend: ahead.trend,
            hidden_bursts,
            // Rounding up goes into the margin, so that the parts multiply to the whole.
            parts: Some(Parts {
                need_now: ahead.level,
                trend: ahead.trend,
                season: ahead.season,
                hidden_bursts,
                margin: margin / ahead.expected(),
            }),
            over_least,
        })
    }

    /// Those of the last year.
    fn events(&self, horizon: &Horizon) -> Vec<Doubt> {
        let when = |week: usize| moment_of(self.measured, horizon.start_of(week));
        let doubt = |event: &Event| match *event {
            Event::Step(week, _) if week + YEAR < horizon.weekly.needs.len() => None,
            Event::Step(week, factor) => Some(Doubt::Step { when: when(week), factor }),
            Event::Spike(week, factor) => Some(Doubt::Spike { when: when(week), factor }),
        };
        horizon.weekly.events.iter().filter_map(doubt).collect()
    }
}

impl Recommendation {
    /// With its parts over another system than the least, which is so many times that one.
    fn over_another(self, least: f64) -> Self {
        let parts = self.parts.map(|parts| Parts { need_now: parts.need_now * least, ..parts });
        Self { over_least: self.over_least * least, parts, ..self }
    }
}

impl Until {
    fn refused(refusal: Refusal) -> Self {
        Self { doubts: vec![Doubt::NoRecommendation(refusal.clone())], verdict: Some(Err(refusal)), ..Self::default() }
    }
}
