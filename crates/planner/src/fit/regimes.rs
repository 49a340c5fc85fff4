//! Searches for regimes of both kinds, and calibrates the best.

use mmpp_fit::{ArrivalShape, BaumWelch, Effort, Regimes};
use queuesim::Surface;
use rayon::prelude::*;
use traffic_core::{Form, Model, Trace};

use crate::error::Result;
use crate::fit::excerpt::excerpt;
use crate::fit::judge::{Entrant, Judge, least_distance, steps};
use crate::fit::settings::FitSettings;
use crate::fit::tuning::*;
use crate::measure::offered::Offered;
use crate::planner::{Progress, Stream};

type Finalists = Vec<(Option<ArrivalShape>, Model)>;

struct Hunt<'a> {
    judge: &'a Judge<'a>,
    settings: &'a FitSettings,
    /// All that were judged on a long sample.
    field: Vec<Entrant>,
    /// Ever smaller finalists, as yet unjudged.
    smaller: Finalists,
    searches: u64,
}

/// The best regimes, and then smaller ones that may do as well.
pub(super) fn regimes(judge: &Judge, settings: &FitSettings) -> Result<Vec<Entrant>> {
    let mut hunt = Hunt { judge, settings, field: Vec::new(), smaller: Vec::new(), searches: 0 };
    match judge.measured.trace() {
        Some(trace) => hunt.among_arrivals(trace)?,
        None => hunt.search(SEARCH_OF_COUNTS, |hunt, search| hunt.slotted(search, judge.offered, &judge.surface))?,
    }
    hunt.field.sort_by(|a, b| a.distance.total_cmp(&b.distance));
    hunt.field.truncate(1);
    let best = hunt.field[0].distance;
    let judged = |(shape, model): (Option<ArrivalShape>, Model)| {
        let rough = judge.enter(model, shape, ROUGH_LOOK);
        if rough.distance > CONTENDS * best + CONTENDS_MARGIN {
            rough
        } else {
            judge.enter(rough.model, rough.shape, FINAL_LOOK)
        }
    };
    hunt.smaller.retain(|(_, model)| model.states() < hunt.field[0].model.states());
    hunt.field.par_extend(hunt.smaller.into_par_iter().map(judged));
    Ok(hunt.field)
}

impl Hunt<'_> {
    fn among_arrivals(&mut self, trace: &Trace) -> Result<()> {
        let (judge, part) = (self.judge, excerpt(trace));
        let surface = part.as_ref().map(Surface::of_trace).transpose()?;
        let (searched, surface) = (part.as_ref().unwrap_or(trace), surface.as_ref().unwrap_or(&judge.surface));
        let surface = &surface.main_service();
        let per_arrival = |hunt: &Self, search: Regimes, surface: &Surface| {
            let mut finalists = search.search_per_arrival(searched, hunt.score_on(surface))?;
            if part.is_some() {
                // Building on the whole trace takes as long as a search, so only the best is.
                finalists.truncate(1);
                finalists[0].1 = finalists[0].0.fit(trace)?;
            }
            Ok(finalists.into_iter().map(|(shape, model)| (Some(shape), model)).collect())
        };
        if judge.is_brief {
            self.search(QUICK_SEARCH, |hunt, search| per_arrival(hunt, search, &surface.half_the_buffers()))?;
        } else {
            self.search(1.0, |hunt, search| per_arrival(hunt, search, surface))?;
        }
        let mut is_disappointing = self.is_disappointing();
        if is_disappointing {
            self.search(BURST_SEARCH, |hunt, search| per_arrival(hunt, search.starting_from_bursts(), surface))?;
            is_disappointing = self.is_disappointing();
        }
        if is_disappointing {
            self.search(SECOND_SEARCH, |hunt, search| per_arrival(hunt, search, surface))?;
            is_disappointing = self.is_disappointing();
        }
        // An excerpt's slotted regimes would not have the trace's rate, and each further leader would take a minute.
        if part.is_none() && (is_disappointing || self.settings.continuous) {
            self.search(SLOTTED_SEARCH, |hunt, search| hunt.slotted(search, judge.offered, surface))?;
        }
        Ok(())
    }

    fn is_disappointing(&self) -> bool {
        let best = self.field.iter().min_by(|a, b| a.distance.total_cmp(&b.distance));
        self.judge.thoroughness >= 1.0
            && best.is_some_and(|best| !self.is_enough_to_show(best) && self.judge.is_disappointing(best))
    }

    fn is_enough_to_show(&self, entrant: &Entrant) -> bool {
        self.judge.is_brief && entrant.capacity_part <= CAPACITY_TO_SHOW
    }

    fn score_on<'a>(&'a self, surface: &'a Surface) -> impl Fn(&Model, Effort) -> f64 + Sync + 'a {
        |model: &Model, effort: Effort| {
            self.judge.planner.progress(Progress::Searching(effort.progress));
            surface.distance(model, effort.steps, effort.seed)
        }
    }

    fn slotted(&self, search: Regimes, offered: Offered, surface: &Surface) -> Result<Finalists> {
        let finalists = match offered {
            Offered::Arrivals(trace) => search.search(trace, self.score_on(surface))?,
            Offered::Counts(series) => search.search_counts(series, self.score_on(surface))?,
        };
        Ok(finalists.into_iter().map(|model| (None, model)).collect())
    }

    /// Runs one search, with this share of the usual work, and enters its leader.
    fn search(&mut self, share: f64, run: impl Fn(&Self, Regimes) -> Result<Finalists>) -> Result<()> {
        let judge = self.judge;
        let per_state = if judge.offered.is_counts() { INTERVALS_PER_STATE } else { ARRIVALS_PER_STATE };
        let affordable = ((judge.surface.length() / per_state) as u64).clamp(STATES_ALWAYS_ALLOWED, MOST_STATES);
        // Traffic that needs more work has rare bursts, which only longer looks show.
        let look = if share > 1.0 { share.sqrt() } else { share };
        let search = Regimes::new()
            .states(self.settings.states.unwrap_or(affordable) as usize)
            .continuous(self.settings.continuous)
            .budget((look * steps(LOOK, judge.offered) as f64) as u64, (share * judge.steps(SEARCH) as f64) as u64)
            .good_enough(NEGLIGIBLE)
            .seed(judge.planner.seed_of(Stream::Fitting).derive(self.searches));
        self.searches += 1;
        let mut finalists = run(self, search)?.into_iter();
        if let Some((shape, leader)) = finalists.next() {
            self.enter(shape, leader);
        }
        if self.searches == 1 {
            // The runner-up is as large as the leader.
            self.smaller = finalists.skip(1).collect();
        }
        Ok(())
    }

    /// A leader competes as it is, polished and calibrated. Each helps on some traffic only.
    fn enter(&mut self, shape: Option<ArrivalShape>, leader: Model) {
        let judge = self.judge;
        let forms = self.polished(&leader).into_iter().chain([leader]);
        // A brief fit calibrates its leader whatever a long look would show.
        let look = if judge.is_brief && self.searches == 1 { ROUGH_LOOK } else { FINAL_LOOK };
        let entrants = forms.map(|model| judge.enter(model, shape.clone(), look));
        let Some(best) = entrants.min_by(|a, b| a.distance.total_cmp(&b.distance)) else { return };
        let may_win = best.distance <= WORTH_CALIBRATING * least_distance(&self.field);
        if !may_win || judge.thoroughness < 1.0 || judge.is_good_enough(&best) {
            return self.field.push(best);
        }
        self.field.push(self.calibrated(best));
    }

    /// A model that calibration does not improve stays as it is.
    fn calibrated(&self, mut best: Entrant) -> Entrant {
        let judge = self.judge;
        judge.planner.progress(Progress::Calibrating);
        let unfinished = if judge.is_long() { UNFINISHED_IF_LONG } else { UNFINISHED };
        let rough = judge.is_brief.then(|| judge.surface.half_the_buffers());
        let steps = judge.steps(if judge.is_brief { BRIEF_CALIBRATION } else { CALIBRATION });
        let mut cautious = false;
        for round in 0..MOST_CALIBRATIONS {
            let surface = rough.as_ref().filter(|_| round == 0).unwrap_or(&judge.surface);
            let seed = judge.seed.derive(self.searches).derive(round);
            let Ok(model) = surface.calibrate(&best.model, steps, cautious, seed) else { break };
            let own = judge.enter(model, best.shape.clone(), FINAL_LOOK);
            let has_helped = CLEARLY_WORSE * own.distance < best.distance;
            if own.distance < best.distance {
                best = own;
            }
            if best.distance <= unfinished || self.is_enough_to_show(&best) || round > 0 && !has_helped {
                break;
            }
            cautious = !has_helped;
        }
        best
    }

    /// A few Baum-Welch steps from slotted regimes, where they are affordable.
    fn polished(&self, model: &Model) -> Option<Model> {
        let (Form::Slotted(start), measured) = (model.form(), self.judge.measured) else { return None };
        let slot = match measured.interval() {
            Some(interval) => interval * (start.slot() / interval).round().max(1.0),
            None => start.slot(),
        };
        if measured.traffic.duration() / slot * (model.states() as f64).powi(2) >= MOST_POLISH_WORK {
            return None;
        }
        let counts = measured.counts(Some(slot)).ok()?;
        let fit =
            BaumWelch::from_start(start.clone()).iterations(POLISH_ITERATIONS).tolerance(0.0).fit(&counts).ok()?;
        Some(fit.into_model().named_like(model).with_parameter("polished", true))
    }
}
