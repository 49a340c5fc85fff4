//! The system that holds in every week until a horizon, and the date on which a given one stops doing so.

use traces::Moment;
use traffic_core::NANOS_PER_SECOND;

use crate::ahead::horizon::{Horizon, RunsOut, date_of, end_of, history_for};
use crate::ahead::trend::WEEK;
use crate::ahead::weekly::{Event, FARTHEST, YEAR};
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
    pub doubts: Vec<Doubt>,
}

impl Adviser<'_> {
    /// `answer` is the least system, or for a date the given one.
    pub fn until(&self, answer: &Answer, seconds: Option<f64>) -> Until {
        let (history, is_date) = (self.measured.traffic.duration(), answer.unknown == Unknown::Date);
        let wanted = seconds.unwrap_or(WEEK);
        let grown =
            answer.growth.map(|growth| self.measured.grown_copy(growth).map(|copy| copy.on_clock_of(self.measured)));
        let horizon = match grown.transpose() {
            Ok(grown) => Horizon::of(
                grown.as_ref().unwrap_or(self.measured),
                &answer.design,
                &self.sizer.objective,
                !is_date,
                self.confidence,
            ),
            Err(error) => Err(error),
        };
        let horizon = match horizon {
            Ok(Some(horizon)) => horizon,
            Ok(None) if !is_date && wanted <= history => {
                let verdict = self.recommend(answer);
                let doubts =
                    verdict.is_ok().then_some(Doubt::NotWeekByWeek).into_iter().chain(self.doubts(&verdict)).collect();
                return Until { verdict: Some(verdict), horizon: None, runs_out: None, doubts };
            }
            Ok(None) => {
                // It takes no forecast to say that it is too late.
                let has_run_out = is_date && !self.sizer.is_met_by(answer);
                let runs_out = end_of(self.measured).filter(|_| has_run_out).map(RunsOut::already);
                return Until { runs_out, ..Until::refused(self.too_short(wanted)) };
            }
            Err(error) => return Until::refused(failed(error)),
        };
        let runs_out = end_of(self.measured).filter(|_| is_date).map(|now| match self.hidden_bursts(answer) {
            Ok(hidden) => horizon.runs_out(hidden, now),
            // Hidden bursts could fill it on any day.
            Err(_) => RunsOut { earliest: Some(now), ..horizon.runs_out(1.0, now) },
        });
        let verdict = match runs_out {
            Some(runs_out) => self.next_purchase(&horizon, answer, runs_out, seconds),
            None => Some(self.holding(&horizon, answer, wanted)),
        };
        let mut doubts = self.events(&horizon);
        if !horizon.weekly.knows_season() && (is_date || wanted > SEASONAL) {
            doubts.push(Doubt::SeasonUnknown);
        }
        if matches!(&verdict, Some(Ok(own)) if own.period > history + horizon.week) {
            doubts.push(Doubt::BeyondHistory);
        }
        doubts.extend(self.doubt_of(verdict.as_ref().and_then(|verdict| verdict.as_ref().err())));
        Until { verdict, horizon: Some(horizon), runs_out, doubts }
    }

    fn too_short(&self, horizon: f64) -> Refusal {
        let needed = (horizon * self.measured.scale <= FARTHEST * WEEK)
            .then(|| history_for(horizon * self.measured.scale) / self.measured.scale);
        Refusal::ShortHistory { history: self.measured.traffic.duration(), horizon, needed }
    }

    /// More servers for a pool, and else a faster one. It lasts beyond the expected date, or else the earliest.
    fn next_purchase(
        &self,
        horizon: &Horizon,
        given: &Answer,
        runs_out: RunsOut,
        lasting: Option<f64>,
    ) -> Option<Verdict> {
        let from = (runs_out.expected.or(runs_out.earliest)? - runs_out.now) as f64 / NANOS_PER_SECOND;
        let seconds = lasting.map_or((from + NEXT_PURCHASE).min(horizon.reach()), |lasting| from + lasting);
        let unknown = if given.is_pool() { Unknown::Servers } else { Unknown::Rate };
        let sizer = self.sizer.finding(unknown);
        let mut adviser = *self;
        adviser.sizer = &sizer;
        Some(adviser.holding_in_place_of(given, seconds))
    }

    /// It is sized from the least system, as a horizon is. The given one may be too far from that to be scaled.
    fn holding_in_place_of(&self, given: &Answer, seconds: f64) -> Verdict {
        let least = least_for(self.measured, self.sizer).map_err(failed)?;
        let horizon = Horizon::of(self.measured, &least.design, &self.sizer.objective, true, self.confidence);
        let horizon = horizon.map_err(failed)?.ok_or_else(|| self.too_short(seconds))?;
        let mut bought = self.holding(&horizon, &least, seconds)?;
        let mut given = given.clone();
        given.unknown = least.unknown;
        let least_over_given = least.amount() / given.amount();
        bought.over_least *= least_over_given;
        bought.parts = bought.parts.map(|parts| Parts { need_now: parts.need_now * least_over_given, ..parts });
        Ok(bought)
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
        let is_capacity = matches!(least.unknown, Unknown::Rate | Unknown::Servers);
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
        let when = |week: usize| match date_of(self.measured) {
            Some(start) => Moment::Stamp(start + (horizon.start_of(week) * NANOS_PER_SECOND) as i64),
            None => Moment::Offset(horizon.start_of(week)),
        };
        let doubt = |event: &Event| match *event {
            Event::Step(week, _) if week + YEAR < horizon.weekly.needs.len() => None,
            Event::Step(week, factor) => Some(Doubt::Step { when: when(week), factor }),
            Event::Spike(week, factor) => Some(Doubt::Spike { when: when(week), factor }),
        };
        horizon.weekly.events.iter().filter_map(doubt).collect()
    }
}

impl Until {
    fn refused(refusal: Refusal) -> Self {
        Self {
            doubts: vec![Doubt::NoRecommendation(refusal.clone())],
            verdict: Some(Err(refusal)),
            horizon: None,
            runs_out: None,
        }
    }
}
