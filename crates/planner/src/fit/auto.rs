//! The automatic choice: the smallest model that is not clearly worse than the best.

use bmap_em::{Em, Marks};
use mmpp_fit::Mmpp2;
use queuesim::QueueError;
use rayon::prelude::*;
use serde::Serialize;
use traffic_core::{Fitted, Form, Model, Process, Seed, Trace};

use crate::error::Result;
use crate::fit::judge::Judge;
use crate::fit::settings::FitSettings;
use crate::fit::tuning::*;
use crate::json;
use crate::measure::measured::Measured;
use crate::planner::{Planner, Progress, Stream};
use crate::warning::{Doubt, Warnings};

/// A model that the automatic fit considered.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Candidate {
    /// Its family.
    pub model: String,
    /// Its number of states.
    pub states: usize,
    /// The chosen one's is the reported error. The others' are from a shorter sample.
    #[serde(serialize_with = "json::value")]
    pub queue_error: Option<QueueError>,
    /// Whether it won.
    pub chosen: bool,
    /// What was done to it after the search.
    #[serde(skip)]
    pub(crate) refinements: Vec<&'static str>,
}

/// The chosen model, and what it was chosen from, smallest first. `thoroughness` scales the work.
pub(crate) fn choose(
    planner: &Planner,
    measured: &Measured,
    settings: &FitSettings,
    thoroughness: f64,
    warnings: &mut Warnings,
) -> Result<(Model, Vec<Candidate>)> {
    let (poisson, offered) = (measured.poisson()?, measured.offered()?);
    warnings.add_all(measured.queueing_doubt());
    let judge = match Judge::new(planner, measured, offered, thoroughness) {
        Ok(judge) if !offered.is_counts() || offered.steps() >= FEWEST_INTERVALS => judge,
        _ => {
            warnings.add(Doubt::TooLittleToJudge);
            return Ok((poisson, Vec::new()));
        }
    };
    let mut models = if judge.passes_for_poisson(&poisson)? { Vec::new() } else { rivals(&judge, measured, settings)? };
    models.insert(0, poisson);

    planner.progress(Progress::Choosing);
    let chosen = judge.smallest_adequate(&models);
    let standard = measured.standard_yardstick().ok();
    let candidate = |(index, model): (usize, &Model)| {
        let queue_error = match standard {
            Some(standard) if index != chosen => {
                Some(standard.score_briefly(model, judge.steps(SHOWN_ERROR), planner.seed_of(Stream::Scoring)))
            }
            _ => None,
        };
        let refinements = ["polished", "calibrated"].into_iter().filter(|&step| model.parameters().contains_key(step));
        Candidate {
            model: model.family().to_owned(),
            states: model.states(),
            queue_error,
            chosen: index == chosen,
            refinements: refinements.collect(),
        }
    };
    let mut candidates: Vec<Candidate> = models.par_iter().enumerate().map(candidate).collect();
    candidates.sort_by_key(|candidate| candidate.states);
    Ok((models.swap_remove(chosen), candidates))
}

/// The models that compete with Poisson, each at the traffic's rate.
fn rivals(judge: &Judge, measured: &Measured, settings: &FitSettings) -> Result<Vec<Model>> {
    let small = || measured.trace().map_or_else(Vec::new, |trace| small_models(trace, judge.seed));
    let (regimes, small) = rayon::join(|| judge.regimes(settings), small);
    let most_states = settings.states.unwrap_or(MOST_STATES);
    let allowed = regimes?.into_iter().chain(small).filter(|model| model.states() as u64 <= most_states);
    Ok(allowed.filter_map(|model| at_rate(model, measured.traffic.rate())).collect())
}

/// The continuous families that are quick to fit and small. One that does not suit the trace does not compete.
fn small_models(trace: &Trace, seed: Seed) -> Vec<Model> {
    let first = trace.arrivals().saturating_sub(EM_EXCERPT) / 2;
    let Ok(excerpt) = trace.slice(first..trace.arrivals().min(first + EM_EXCERPT)) else { return Vec::new() };
    let tied = excerpt.gaps().filter(|&gap| gap == 0.0).count() * GAPS_PER_TIE > excerpt.arrivals();
    let sizes = trace.size_summary();
    let by_em = |&states: &usize| {
        let em = Em::new(states).marks(if tied { Marks::Batches } else { Marks::None });
        let model = em.starts(EM_STARTS).iterations(EM_ITERATIONS).seed(seed).fit(&excerpt).ok()?.into_model();
        // The excerpt's sizes need not be the whole trace's.
        match (model.form(), &sizes) {
            (Form::Continuous(map), Some(sizes)) => {
                Some(Model::from(map.clone().with_sizes(sizes.clone()).ok()?).in_family(model.family()))
            }
            _ => Some(model),
        }
    };
    let (by_moments, maps) = rayon::join(
        || Mmpp2::by_moments().fit(trace).ok().map(Fitted::into_model),
        || EM_STATES.par_iter().filter_map(by_em).collect::<Vec<Model>>(),
    );
    by_moments.into_iter().chain(maps).collect()
}

fn at_rate(model: Model, rate: f64) -> Option<Model> {
    let speed = rate / model.rate();
    if (speed - 1.0).abs() < RATE_TOLERANCE { Some(model) } else { model.scaled(speed).ok() }
}
