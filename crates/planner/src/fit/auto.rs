//! The automatic choice: the smallest model that is not clearly worse than the best.

use bmap_em::Em;
use mmpp_fit::Mmpp2;
use queuesim::{CapacityError, QueueError};
use rayon::prelude::*;
use serde::Serialize;
use traffic_core::{Continuous, Fitted, Form, Model, Process, Trace};

use crate::error::Result;
use crate::fit::judge::{Entrant, Judge, least_distance};
use crate::fit::regimes::regimes;
use crate::fit::score::Glance;
use crate::fit::settings::FitSettings;
use crate::fit::tuning::*;
use crate::json;
use crate::measure::measured::Measured;
use crate::planner::{Planner, Progress};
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
    pub capacity_error: Option<CapacityError>,
    /// Likewise.
    #[serde(serialize_with = "json::value")]
    pub queue_error: Option<QueueError>,
    /// Whether it won.
    pub chosen: bool,
    /// What was done to it after the search.
    #[serde(skip)]
    pub(crate) refinements: Vec<&'static str>,
}

/// The winner, and what it was chosen from, smallest first. `thoroughness` scales the work; below 1 the losers are
/// not listed.
pub(crate) fn choose(
    planner: &Planner,
    measured: &Measured,
    settings: &FitSettings,
    thoroughness: f64,
    warnings: &mut Warnings,
) -> Result<(Entrant, Vec<Candidate>)> {
    let (poisson, offered) = (measured.poisson()?, measured.offered()?);
    warnings.add_all(measured.queueing_doubt());
    let judge = match Judge::new(planner, measured, settings, thoroughness) {
        Ok(judge) if !offered.is_counts() || offered.steps() >= FEWEST_INTERVALS => judge,
        _ => {
            warnings.add(Doubt::TooLittleToJudge);
            return Ok((Entrant::unjudged(poisson), Vec::new()));
        }
    };
    let mut field = vec![judge.enter(poisson, None, ROUGH_LOOK)];
    if !judge.passes_for_poisson(&field[0])? {
        let most_states = settings.states.unwrap_or(MOST_STATES) as usize;
        field.extend(measured.trace().into_iter().flat_map(|trace| small_models(&judge, trace, most_states)));
        if !field.iter().any(|entrant| judge.is_good_enough(entrant)) {
            // The candidates will need these, and a search leaves a core idle now and then.
            let prepare = || (thoroughness >= 1.0).then(|| (measured.needs(), measured.standard_yardstick()));
            for entrant in rayon::join(|| regimes(&judge, settings), prepare).0? {
                field.push(finished(entrant, measured, settings)?);
            }
        }
    }

    planner.progress(Progress::Choosing);
    let chosen = smallest_adequate(&field);
    let candidate = |(index, Entrant { model, .. }): (usize, &Entrant)| {
        let glance = if index == chosen { Glance::default() } else { Glance::of(planner, model, measured) };
        let refinements = ["polished", "calibrated"].into_iter().filter(|&step| model.parameters().contains_key(step));
        Candidate {
            model: model.family().to_owned(),
            states: model.states(),
            capacity_error: glance.capacity,
            queue_error: glance.queue,
            chosen: index == chosen,
            refinements: refinements.collect(),
        }
    };
    let listed = if thoroughness >= 1.0 { &field[..] } else { &[] };
    if listed.len() > 1 {
        // Once, before the candidates ask for them side by side.
        let _ = rayon::join(|| measured.needs(), || measured.standard_yardstick());
    }
    let mut candidates: Vec<Candidate> = listed.par_iter().enumerate().map(candidate).collect();
    candidates.sort_by_key(|candidate| candidate.states);
    Ok((field.swap_remove(chosen), candidates))
}

fn smallest_adequate(field: &[Entrant]) -> usize {
    let limit = CLEARLY_WORSE * least_distance(field) + MARGIN;
    let rank = |&index: &usize| (field[index].model.states(), field[index].distance.to_bits());
    (0..field.len()).filter(|&index| field[index].distance <= limit).min_by_key(rank).unwrap_or(0)
}

/// Regimes in the form that was asked for, at the traffic's rate.
pub(super) fn finished(entrant: Entrant, measured: &Measured, settings: &FitSettings) -> Result<Entrant> {
    let mut model = entrant.model;
    if settings.continuous && !model.is_continuous() {
        model = Model::from(model.to_continuous()?).named_like(&model);
        // A matrix for each length class may be too much. The sizes are then drawn independently.
        if let (Form::Continuous(map), Some(sizes)) = (model.form(), measured.sizes())
            && model.to_json().len() > LARGEST_FILE
        {
            let plain = Continuous::map(map.d0().clone(), map.d1())?.with_sizes(sizes)?;
            model = Model::from(plain).named_like(&model);
        }
    }
    Ok(Entrant { model: at_rate(model, measured.traffic.rate())?, ..entrant })
}

/// The continuous families that are quick to fit and small. One that does not suit the trace does not compete.
fn small_models(judge: &Judge, trace: &Trace, most_states: usize) -> Vec<Entrant> {
    let enter = |model: Model| {
        let model = at_rate(model, trace.rate()).ok().filter(|model| model.states() <= most_states)?;
        let rough = judge.enter(model, None, ROUGH_LOOK);
        Some(if rough.distance <= NEAR_TWO_STATES { judge.enter(rough.model, None, FINAL_LOOK) } else { rough })
    };
    let mut field: Vec<Entrant> =
        Mmpp2::by_moments().fit(trace).ok().map(Fitted::into_model).and_then(enter).into_iter().collect();
    let first = trace.arrivals().saturating_sub(EM_EXCERPT) / 2;
    if (NEGLIGIBLE..=NEAR_TWO_STATES).contains(&least_distance(&field))
        && let Ok(excerpt) = trace.slice(first..trace.arrivals().min(first + EM_EXCERPT))
    {
        let by_em = |&states: &usize| {
            let em = Em::new(states).starts(EM_STARTS).iterations(EM_ITERATIONS).seed(judge.seed);
            let model = em.fit(&excerpt).ok()?.into_model();
            // The excerpt's sizes need not be the whole trace's.
            match (model.form(), judge.measured.sizes()) {
                (Form::Continuous(map), Some(sizes)) => {
                    enter(Model::from(map.clone().with_sizes(sizes).ok()?).in_family(model.family()))
                }
                _ => enter(model),
            }
        };
        field.par_extend(EM_STATES.par_iter().filter_map(by_em));
    }
    field
}

fn at_rate(model: Model, rate: f64) -> Result<Model> {
    let speed = rate / model.rate();
    Ok(if (speed - 1.0).abs() < RATE_TOLERANCE { model } else { model.scaled(speed)? })
}
