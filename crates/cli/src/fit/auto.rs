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

/// `thoroughness` scales the work of the search.
pub fn choose(measured: &Measured, options: &FitOptions, thoroughness: f64, context: &Context) -> Result<Fit> {
    let (demand, seed) = (measured.demand(context)?, context.seed(Stream::Choosing));
    let poisson = measured.poisson()?;
    let Ok(search) = yardstick(demand, &Grid::search()) else {
        let warning = format!(
            "{} arrivals are too few to judge a model by its queue, so this is Poisson; 500 are needed, and some thousands are better",
            measured.traffic.arrivals()
        );
        return Ok(Fit { fitted: Fitted::new(poisson, vec![warning], None), candidates: Vec::new() });
    };
    let steps = |lengths: f64| {
        (lengths * thoroughness * search.length().clamp(2e5, 1e6)).max(search.length()) as u64
            / if matches!(demand, Demand::Counts(_)) { 4 } else { 1 }
    };
    let distance = |model: &Model, lengths: f64| {
        search.score_briefly(model, steps(lengths), seed).distance()
            + VARIANCE_WEIGHT * variance_error(model, measured).ln()
    };

    let mut models = vec![poisson];
    if !passes_for_poisson(&models[0], demand, distance(&models[0], 4.0), steps(4.0), seed)? {
        let mut finalists = regimes(measured, options, thoroughness, context)?;
        context.progress("comparing the candidates");
        let polished = polish(&finalists[0], measured);
        let calibrated: Vec<Model> = finalists[..3]
            .par_iter()
            .chain(&polished)
            .filter_map(|m| search.calibrate(m, steps(100.0), seed))
            .collect();
        finalists.extend(calibrated);
        finalists.extend(
            polished
                .into_iter()
                .chain(measured.trace("").map_or_else(|_| Vec::new(), |trace| small_models(trace, seed))),
        );
        let fits = |model: &Model| model.states() as u64 <= options.states.unwrap_or(MOST_STATES);
        models.extend(finalists.into_iter().filter(fits).filter_map(|model| at_rate(model, measured.traffic.rate())));
    }
    // Only those that stand a chance get the long sample.
    let rough: Vec<f64> = models.par_iter().map(|model| distance(model, 3.0)).collect();
    let contender = 1.5 * rough.iter().fold(f64::INFINITY, |a, &b| a.min(b)) + 0.1;
    let contenders = rough.iter().filter(|&&rough| rough <= contender).count();
    let distances: Vec<f64> = models
        .par_iter()
        .zip(&rough)
        .map(|(model, &rough)| if rough <= contender && contenders > 1 { distance(model, 20.0) } else { rough })
        .collect();
    let best = distances.iter().fold(f64::INFINITY, |a, &b| a.min(b));
    let adequate = (0..models.len()).filter(|&index| distances[index] <= 1.1 * best + MARGIN);
    let chosen = adequate
        .min_by(|&a, &b| models[a].states().cmp(&models[b].states()).then(distances[a].total_cmp(&distances[b])))
        .unwrap_or(0);

    let (fitted, standard) =
        (Fitted::new(models[chosen].clone(), Vec::new(), None), yardstick(demand, &Grid::standard()).ok());
    let candidate = |(index, model): (usize, Model)| {
        let error = standard
            .as_ref()
            .filter(|_| index != chosen)
            .map(|standard| standard.score_briefly(&model, steps(4.0), context.seed(Stream::Scoring)));
        Candidate { model, error, chosen: index == chosen }
    };
    let mut candidates: Vec<Candidate> = models.into_par_iter().enumerate().map(candidate).collect();
    candidates.sort_by_key(|candidate| candidate.model.states());
    Ok(Fit { fitted, candidates })
}

/// The regimes search's finalists, best first.
pub fn regimes(measured: &Measured, options: &FitOptions, thoroughness: f64, context: &Context) -> Result<Vec<Model>> {
    let demand = measured.demand(context)?;
    let search = yardstick(demand, &Grid::search())?;
    let score = |model: &Model, effort: Effort| {
        context.progress(format!("searching for regimes, {:.0}%", 100.0 * effort.progress));
        search.score_briefly(model, effort.steps, effort.seed).distance()
    };
    let settings = Regimes::new()
        .states(options.states.unwrap_or(MOST_STATES) as usize)
        .continuous(options.continuous)
        .thoroughness(thoroughness)
        .seed(context.seed(Stream::Fitting));
    Ok(match demand {
        Demand::Counts(series) => settings.search_counts(series, score)?,
        Demand::Trace(trace) => settings.search(trace, score)?,
        _ => vec![measured.poisson()?],
    })
}

/// Whether the traffic is no further from Poisson than Poisson samples of its length are. A larger model could
/// then only fit its noise.
fn passes_for_poisson(poisson: &Model, demand: Demand, distance: f64, steps: u64, seed: Seed) -> Result<bool> {
    const SAMPLES: u64 = 8;
    const LONGEST: f64 = 2e6;
    if distance > 0.5 {
        return Ok(false);
    }
    let length = yardstick(demand, &Grid::search())?.length().min(LONGEST) as usize;
    let sample = |index: u64| {
        let sample = Measured::new("", imitate(poisson, demand, length, seed.derive(100 + index))?);
        let own: Yardstick = yardstick(as_demand(&sample.traffic), &Grid::search())?;
        Ok(own.score_briefly(&sample.poisson()?, steps, seed).distance()
            + VARIANCE_WEIGHT * variance_error(poisson, &sample).ln())
    };
    let chance: Vec<f64> = (0..SAMPLES).into_par_iter().map(sample).collect::<Result<_>>()?;
    Ok(distance <= 3.0 * traffic_core::numerics::mean(&chance) + MARGIN)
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
