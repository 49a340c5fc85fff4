//! Judges, searches for and calibrates models on the search grid.
//!
//! The standard cells are measured only afterwards, for the record.

use mmpp_fit::{BaumWelch, Effort, Regimes};
use queuesim::{Grid, Yardstick};
use rayon::prelude::*;
use traffic_core::numerics::mean;
use traffic_core::{Form, Model, Seed};

use crate::error::Result;
use crate::fit::score::variance_error;
use crate::fit::settings::FitSettings;
use crate::fit::tuning::*;
use crate::measure::demand::Offered;
use crate::measure::measured::Measured;
use crate::planner::{Planner, Progress, Stream};

pub(super) struct Judge<'a> {
    planner: &'a Planner,
    measured: &'a Measured,
    offered: Offered<'a>,
    search: Yardstick,
    /// It scales all work.
    thoroughness: f64,
    pub seed: Seed,
}

impl<'a> Judge<'a> {
    pub fn new(planner: &'a Planner, measured: &'a Measured, offered: Offered<'a>, thoroughness: f64) -> Result<Self> {
        let (search, seed) = (offered.yardstick(&Grid::search())?, planner.seed_of(Stream::Choosing));
        Ok(Self { planner, measured, offered, search, thoroughness, seed })
    }

    /// The steps in a sample of this many lengths.
    pub fn steps(&self, lengths: f64) -> u64 {
        let own = self.search.length();
        let cost = match self.offered {
            Offered::Counts(_) => COST_OF_INTERVAL,
            Offered::Arrivals(trace) if trace.sizes().is_some() => COST_OF_SIZED_ARRIVAL,
            Offered::Arrivals(_) => 1.0,
        };
        let affordable = (SHORT_TRAFFIC_REPEATS * own).min(MOST_STEPS / cost);
        (lengths * (self.thoroughness * affordable).max(own / MOST_SHORTENING)) as u64
    }

    fn most_states(&self) -> u64 {
        let per_state = if self.offered.is_counts() { INTERVALS_PER_STATE } else { ARRIVALS_PER_STATE };
        ((self.search.length() / per_state) as u64).clamp(STATES_ALWAYS_ALLOWED, MOST_STATES)
    }

    fn distance(&self, model: &Model, lengths: f64) -> f64 {
        self.search.score_briefly(model, self.steps(lengths), self.seed).distance()
            + VARIANCE_WEIGHT * variance_error(model, self.measured).ln()
    }

    /// A model that cannot be calibrated competes as it is.
    fn calibrated(&self, model: &Model, lengths: f64, stream: u64) -> Model {
        self.search.calibrate(model, self.steps(lengths), self.seed.derive(stream)).unwrap_or_else(|| model.clone())
    }

    /// The search's finalists, best first. There is at least one.
    fn finalists(&self, settings: &FitSettings) -> Result<Vec<Model>> {
        let score = |model: &Model, effort: Effort| {
            self.planner.progress(Progress::Searching(effort.progress));
            self.search.score_briefly(model, effort.steps, effort.seed).distance()
        };
        let regimes = Regimes::new()
            .states(settings.states.unwrap_or_else(|| self.most_states()) as usize)
            .continuous(settings.continuous)
            .thoroughness(self.thoroughness)
            .seed(self.planner.seed_of(Stream::Fitting));
        Ok(match self.offered {
            Offered::Arrivals(trace) => regimes.search(trace, score)?,
            Offered::Counts(series) => regimes.search_counts(series, score)?,
        })
    }

    /// The best regimes, calibrated, and then the best smaller ones.
    pub fn regimes(&self, settings: &FitSettings) -> Result<Vec<Model>> {
        let mut leaders = self.finalists(settings)?;
        let mut smaller = leaders.split_off(leaders.len().min(LEADERS));
        self.planner.progress(Progress::Calibrating);
        leaders.extend(self.polished(&leaders[0]));
        let brief = self.best_after_brief_calibration(&leaders);
        let calibrate_next_smaller = || {
            if let Some(model) = smaller.first_mut() {
                *model = self.calibrated(model, BRIEF_CALIBRATION, 3);
            }
        };
        let (thorough, ()) = rayon::join(|| self.calibrated(&brief, THOROUGH_CALIBRATION, 2), calibrate_next_smaller);
        // Its samples were longer than any that could compare the two, so the thorough one stands unless it is broken.
        let sound = self.distance(&thorough, GUARD) <= DIVERGED * self.distance(&brief, GUARD) + DIVERGED_MARGIN;
        smaller.insert(0, if sound { thorough } else { brief });
        Ok(smaller)
    }

    fn best_after_brief_calibration(&self, leaders: &[Model]) -> Model {
        let judged = |model: &Model| {
            let model = self.calibrated(model, BRIEF_CALIBRATION, 1);
            (self.distance(&model, RANKING), model)
        };
        let mut ranked: Vec<(f64, Model)> = leaders.par_iter().map(judged).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked.swap_remove(0).1
    }

    /// A few Baum-Welch steps from slotted regimes, where they are affordable. They help on some traffic only.
    fn polished(&self, model: &Model) -> Option<Model> {
        let Form::Slotted(start) = model.form() else { return None };
        let slot = match self.measured.interval() {
            Some(interval) => interval * (start.slot() / interval).round().max(1.0),
            None => start.slot(),
        };
        if self.measured.traffic.duration() / slot * (model.states() as f64).powi(2) >= MOST_POLISH_WORK {
            return None;
        }
        let counts = self.measured.counts(Some(slot)).ok()?;
        let fit =
            BaumWelch::from_start(start.clone()).iterations(POLISH_ITERATIONS).tolerance(0.0).fit(&counts).ok()?;
        Some(fit.into_model().named_like(model).with_parameter("polished", true))
    }

    /// Whether the traffic is no further from Poisson than Poisson samples of its length are. A larger model could
    /// then only fit its noise.
    pub fn passes_for_poisson(&self, poisson: &Model) -> Result<bool> {
        let distance = self.distance(poisson, POISSON_LOOK);
        if distance > PLAINLY_NOT_POISSON {
            return Ok(false);
        }
        let steps = self.search.length().min(LONGEST_POISSON_SAMPLE) as usize;
        let by_chance = |index: u64| {
            let traffic = self.offered.imitate(poisson, steps, self.seed.derive(100 + index))?;
            let sample = self.planner.measured("", traffic);
            let judge = Judge::new(self.planner, &sample, Offered::of(&sample.traffic), self.thoroughness)?;
            Ok(judge.distance(&sample.poisson()?, POISSON_LOOK))
        };
        let chance: Vec<f64> = (0..POISSON_SAMPLES).into_par_iter().map(by_chance).collect::<Result<_>>()?;
        Ok(distance <= WITHIN_CHANCE * mean(&chance) + MARGIN)
    }

    /// The index of the smallest model that is not clearly worse than the best.
    pub fn smallest_adequate(&self, models: &[Model]) -> usize {
        let least = |values: &[f64]| values.iter().fold(f64::INFINITY, |a, &b| a.min(b));
        let rough: Vec<f64> = models.par_iter().map(|model| self.distance(model, ROUGH_LOOK)).collect();
        // Slow states make a short sample's distance noisy, and the largest model has the slowest.
        let largest = (0..models.len()).max_by_key(|&index| models[index].states());
        let contends =
            |index: usize| rough[index] <= CONTENDS * least(&rough) + CONTENDS_MARGIN || largest == Some(index);
        let contested = (0..models.len()).filter(|&index| contends(index)).count() > 1;
        let distance = |index: usize| {
            if contested && contends(index) { self.distance(&models[index], FINAL_LOOK) } else { rough[index] }
        };
        let distances: Vec<f64> = (0..models.len()).into_par_iter().map(distance).collect();
        let limit = CLEARLY_WORSE * least(&distances) + MARGIN;
        let adequate = (0..models.len()).filter(|&index| distances[index] <= limit);
        adequate
            .min_by(|&a, &b| models[a].states().cmp(&models[b].states()).then(distances[a].total_cmp(&distances[b])))
            .unwrap_or(0)
    }
}
