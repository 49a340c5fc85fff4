//! The automatic choice: the smallest model that is not clearly worse than the best.
//!
//! Candidates are judged on the search grid only. The standard cells are measured afterwards, for the record.

use bmap_em::{Em, Marks};
use mmpp_fit::{BaumWelch, Effort, Mmpp2, Regimes};
use queuesim::{Demand, Grid, QueueError, Yardstick};
use rayon::prelude::*;
use traffic_core::{Fitted, Form, Model, Process, Seed, Trace};

use super::score::variance_error;
use super::{Fit, FitOptions};
use crate::Context;
use crate::context::Stream;
use crate::failure::Result;
use crate::measured::{Measured, as_demand, imitate, yardstick};

const MOST_STATES: u64 = 64;
/// How much a mismatch of variance over time scales counts, beside the queue error.
const VARIANCE_WEIGHT: f64 = 0.1;
/// A model is clearly worse if its distance exceeds the best by this much, plus a tenth of the best.
const MARGIN: f64 = 0.012;
/// EM runs on an excerpt of this many arrivals: it captures only short scales, which any stretch shows.
const EM_EXCERPT: usize = 60_000;

pub struct Candidate {
    pub model: Model,
    /// On the standard grid, from a shorter sample than the winner's reported error.
    pub error: Option<QueueError>,
    pub chosen: bool,
}

/// Judges models on the search grid.
struct Judge<'a> {
    measured: &'a Measured,
    demand: Demand<'a>,
    search: Yardstick,
    thoroughness: f64,
    seed: Seed,
}

impl<'a> Judge<'a> {
    fn new(measured: &'a Measured, thoroughness: f64, context: &Context) -> Result<Self> {
        let demand = measured.demand(context)?;
        Ok(Self {
            measured,
            demand,
            search: yardstick(demand, &Grid::search())?,
            thoroughness,
            seed: context.seed(Stream::Choosing),
        })
    }

    /// The steps in a sample about `lengths` times as long as the traffic, within what is worth its time.
    fn steps(&self, lengths: f64) -> u64 {
        let length = self.search.length();
        let dearness = if matches!(self.demand, Demand::Counts(_)) {
            8.0
        } else if self.demand.mean_size().is_some() {
            3.0
        } else {
            1.0
        };
        (lengths * (self.thoroughness * (5.0 * length).min(1e6 / dearness)).max(length / 10.0)) as u64
    }

    /// With too little traffic behind each state, a model would recite the trace rather than summarise it.
    fn most_states(&self) -> u64 {
        let per_state = if matches!(self.demand, Demand::Counts(_)) { 10.0 } else { 75.0 };
        ((self.search.length() / per_state) as u64).clamp(4, MOST_STATES)
    }

    fn distance(&self, model: &Model, lengths: f64) -> f64 {
        self.search.score_briefly(model, self.steps(lengths), self.seed).distance()
            + VARIANCE_WEIGHT * variance_error(model, self.measured).ln()
    }

    fn calibrated(&self, model: &Model, lengths: f64, stream: u64) -> Model {
        self.search.calibrate(model, self.steps(lengths), self.seed.derive(stream)).unwrap_or_else(|| model.clone())
    }

    /// The best regimes, calibrated, and then the best smaller ones.
    ///
    /// A model's score before calibration says little about its score after, so a few are calibrated briefly, and
    /// only the best of those at length.
    fn regimes(&self, options: &FitOptions, context: &Context) -> Result<Vec<Model>> {
        let score = |model: &Model, effort: Effort| {
            context.progress(format!("searching for regimes, {:.0}%", 100.0 * effort.progress));
            self.search.score_briefly(model, effort.steps, effort.seed).distance()
        };
        let settings = Regimes::new()
            .states(options.states.unwrap_or_else(|| self.most_states()) as usize)
            .continuous(options.continuous)
            .thoroughness(self.thoroughness)
            .seed(context.seed(Stream::Fitting));
        let mut smaller = match self.demand {
            Demand::Trace(trace) => settings.search(trace, score)?,
            Demand::Counts(series) => settings.search_counts(series, score)?,
            _ => vec![self.measured.poisson()?],
        };
        context.progress("calibrating");
        let mut leaders: Vec<Model> = smaller.drain(..smaller.len().min(2)).collect();
        leaders.extend(polish(&leaders[0], self.measured));
        let judged = |model: Model| (self.distance(&model, 16.0), model);
        let mut leaders: Vec<(f64, Model)> =
            leaders.par_iter().map(|model| judged(self.calibrated(model, 30.0, 1))).collect();
        leaders.sort_by(|a, b| a.0.total_cmp(&b.0));
        let brief = leaders.swap_remove(0).1;
        let (thorough, _) = rayon::join(
            || self.calibrated(&brief, 130.0, 2),
            || smaller.iter_mut().take(1).for_each(|model| *model = self.calibrated(model, 30.0, 3)),
        );
        // Its samples were longer than any that could compare the two, so the thorough one stands unless it is broken.
        let [before, after] = [&brief, &thorough].map(|model| self.distance(model, 6.0));
        Ok([if after <= 2.0 * before + 0.1 { thorough } else { brief }].into_iter().chain(smaller).collect())
    }

    /// Whether the traffic is no further from Poisson than Poisson samples of its length are. A larger model could
    /// then only fit its noise.
    fn passes_for_poisson(&self, poisson: &Model) -> Result<bool> {
        const SAMPLES: u64 = 8;
        const LONGEST: f64 = 2e6;
        let distance = self.distance(poisson, 4.0);
        if distance > 0.5 {
            return Ok(false);
        }
        let sample = |index: u64| {
            let sample = Measured::new(
                "",
                imitate(
                    poisson,
                    self.demand,
                    self.search.length().min(LONGEST) as usize,
                    self.seed.derive(100 + index),
                )?,
            );
            let demand = as_demand(&sample.traffic);
            Ok(Judge { measured: &sample, demand, search: yardstick(demand, &Grid::search())?, ..*self }
                .distance(&sample.poisson()?, 4.0))
        };
        let chance: Vec<f64> = (0..SAMPLES).into_par_iter().map(sample).collect::<Result<_>>()?;
        Ok(distance <= 2.5 * traffic_core::numerics::mean(&chance) + MARGIN)
    }

    /// The index of the smallest model that is not clearly worse than the best.
    fn smallest_adequate(&self, models: &[Model]) -> usize {
        let least = |values: &[f64]| values.iter().fold(f64::INFINITY, |a, &b| a.min(b));
        // Only those that stand a chance get the long sample.
        let rough: Vec<f64> = models.par_iter().map(|model| self.distance(model, 2.0)).collect();
        // Slow states make a short sample's distance noisy, and the largest model has the slowest.
        let largest = (0..models.len()).max_by_key(|&index| models[index].states());
        let contends = |index: usize| rough[index] <= 1.5 * least(&rough) + 0.08 || largest == Some(index);
        let contested = (0..models.len()).filter(|&index| contends(index)).count() > 1;
        let distance = |index: usize| {
            if contested && contends(index) { self.distance(&models[index], 48.0) } else { rough[index] }
        };
        let distances: Vec<f64> = (0..models.len()).into_par_iter().map(distance).collect();
        let adequate = (0..models.len()).filter(|&index| distances[index] <= 1.1 * least(&distances) + MARGIN);
        adequate
            .min_by(|&a, &b| models[a].states().cmp(&models[b].states()).then(distances[a].total_cmp(&distances[b])))
            .unwrap_or(0)
    }
}

/// The best calibrated regimes, whatever their size.
pub fn regimes(measured: &Measured, options: &FitOptions, context: &Context) -> Result<Model> {
    Ok(Judge::new(measured, 1.0, context)?.regimes(options, context)?.swap_remove(0))
}

/// `thoroughness` scales the work of the search.
pub fn choose(measured: &Measured, options: &FitOptions, thoroughness: f64, context: &Context) -> Result<Fit> {
    let mut models = vec![measured.poisson()?];
    let intervals =
        if let Demand::Counts(series) = measured.demand(context)? { series.counts().len() } else { usize::MAX };
    let Some(judge) = Judge::new(measured, thoroughness, context).ok().filter(|_| intervals >= 16) else {
        let warning = "there is too little traffic to judge a model by its queue, so this is Poisson; it takes 500 arrivals or 16 intervals, and some thousands are better";
        return Ok(Fit {
            fitted: Fitted::new(models.remove(0), vec![warning.to_owned()], None),
            candidates: Vec::new(),
        });
    };
    if !judge.passes_for_poisson(&models[0])? {
        let (regimes, small) = rayon::join(
            || judge.regimes(options, context),
            || measured.trace("").map_or_else(|_| Vec::new(), |trace| small_models(trace, judge.seed)),
        );
        let fits = |model: &Model| model.states() as u64 <= options.states.unwrap_or(MOST_STATES);
        models.extend(
            regimes?.into_iter().chain(small).filter(fits).filter_map(|model| at_rate(model, measured.traffic.rate())),
        );
    }
    context.progress("comparing the candidates");
    let chosen = judge.smallest_adequate(&models);
    let (fitted, standard) =
        (Fitted::new(models[chosen].clone(), Vec::new(), None), yardstick(judge.demand, &Grid::standard()).ok());
    let candidate = |(index, model): (usize, Model)| {
        let error = standard
            .as_ref()
            .filter(|_| index != chosen)
            .map(|standard| standard.score_briefly(&model, judge.steps(4.0), context.seed(Stream::Scoring)));
        Candidate { model, error, chosen: index == chosen }
    };
    let mut candidates: Vec<Candidate> = models.into_par_iter().enumerate().map(candidate).collect();
    candidates.sort_by_key(|candidate| candidate.model.states());
    Ok(Fit { fitted, candidates })
}

/// A few Baum-Welch steps from the best regimes, where they are affordable. They help on some traffic only.
fn polish(model: &Model, measured: &Measured) -> Option<Model> {
    let Form::Slotted(start) = model.form() else { return None };
    let slot = measured
        .grain()
        .filter(|_| measured.trace("").is_err())
        .map_or(start.slot(), |grain| grain * (start.slot() / grain).round().max(1.0));
    (measured.traffic.duration() / slot * (model.states() as f64).powi(2) < 1.5e9).then_some(())?;
    let polished = BaumWelch::from_start(start.clone())
        .iterations(3)
        .tolerance(0.0)
        .fit(&measured.counts(Some(slot)).ok()?)
        .ok()?;
    let Form::Slotted(polished) = polished.model().form() else { return None };
    Some(Model::from(polished.clone()).named_like(model).with_parameter("polished", true))
}

/// The continuous families that are quick to fit and small.
fn small_models(trace: &Trace, seed: Seed) -> Vec<Model> {
    let first = trace.arrivals().saturating_sub(EM_EXCERPT) / 2;
    let Ok(excerpt) = trace.slice(first..trace.arrivals().min(first + EM_EXCERPT)) else { return Vec::new() };
    let tied = excerpt.gaps().filter(|&gap| gap == 0.0).count() * 50 > excerpt.arrivals();
    let em = |states: usize| {
        Em::new(states)
            .marks(if tied { Marks::Batches } else { Marks::None })
            .starts(4)
            .iterations(60)
            .seed(seed)
            .fit(&excerpt)
    };
    let sizes = trace.size_summary();
    // The excerpt's sizes need not be the whole trace's.
    let resized = |fit: Fitted| match (fit.model().form(), &sizes) {
        (Form::Continuous(model), Some(sizes)) => {
            Some(Model::from(model.clone().with_sizes(sizes.clone()).ok()?).in_family(fit.model().family()))
        }
        _ => Some(fit.into_model()),
    };
    let (two, (small, larger)) = rayon::join(|| Mmpp2::by_moments().fit(trace), || rayon::join(|| em(2), || em(4)));
    two.ok()
        .map(Fitted::into_model)
        .into_iter()
        .chain([small, larger].into_iter().flatten().filter_map(resized))
        .collect()
}

fn at_rate(model: Model, rate: f64) -> Option<Model> {
    let speed = rate / model.rate();
    if (speed - 1.0).abs() < 2e-3 { Some(model) } else { model.scaled(speed).ok() }
}
