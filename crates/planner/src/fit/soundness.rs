//! The check of every fit before it is handed over: does the model have its traffic's rate and variance at all?

use traffic_core::stats::Quantity;
use traffic_core::{Form, Model, Process};

use crate::error::{Error, Result};
use crate::fit::settings::FitSettings;
use crate::measure::measured::Measured;
use crate::measure::profile::moments;
use crate::warning::{Doubt, Warnings};

/// Above this many states the variance of counts takes too long to compute.
pub(crate) const MOST_STATES_FOR_VARIANCE: usize = 256;
/// A model whose rate is off by this factor gets a warning,
const RATE_IS_OFF: f64 = 1.02;
/// and beyond this one it is refused: it would size for other traffic.
const RATE_IS_LOST: f64 = 1.1;
/// Likewise for the variance. Too little of it is what a simple family is known for, so that is never refused.
const VARIANCE_IS_OFF: f64 = 10.0;
const VARIANCE_IS_LOST: f64 = 100.0;

/// Whoever asks for so many steps from their own start gets what those give, with a warning.
pub(crate) fn check(model: &Model, measured: &Measured, settings: &FitSettings, warnings: &mut Warnings) -> Result<()> {
    let (family, is_prescribed) = (settings.chosen_family(), settings.init.is_some() && settings.iterations.is_some());
    let ratio = model.rate() / measured.traffic.rate();
    let factor = ratio.max(ratio.recip());
    if factor > RATE_IS_LOST && !is_prescribed {
        return Err(Error::LostRate(family, model.rate(), measured.traffic.rate()));
    } else if factor > RATE_IS_OFF {
        warnings.add(Doubt::RateIsOff { ratio });
    }

    let ratios = [gap_variance_ratio(model, measured), count_variance_ratio(model, measured)];
    let Some(ratio) = ratios.into_iter().flatten().reduce(f64::max) else { return Ok(()) };
    if ratio > VARIANCE_IS_LOST && !is_prescribed {
        return Err(Error::LostVariance(family, ratio));
    }
    // The scores say more about a model that is too smooth.
    if ratio > VARIANCE_IS_OFF || ratio < VARIANCE_IS_OFF.recip() && settings.no_score {
        warnings.add(Doubt::VarianceIsOff { ratio });
    }
    Ok(())
}

/// Variation below that of Poisson traffic, which is 1, counts as that.
fn ratio_above_poisson(own: f64, measured: f64) -> f64 {
    if own.is_nan() { f64::INFINITY } else { own.max(1.0) / measured.max(1.0) }
}

fn gap_variance_ratio(model: &Model, measured: &Measured) -> Option<f64> {
    let own = match model.form() {
        Form::PerArrival(own) => own.gap_statistics(0),
        Form::Continuous(own) if own.states() <= MOST_STATES_FOR_VARIANCE => own.gap_statistics(0),
        _ => return None,
    };
    Some(ratio_above_poisson(own.scv, measured.trace()?.gap_statistics(0)?.scv))
}

fn count_variance_ratio(model: &Model, measured: &Measured) -> Option<f64> {
    if model.states() > MOST_STATES_FOR_VARIANCE {
        return None;
    }
    let series = measured.counts(None).ok()?;
    // A slotted model is exact only over whole slots.
    let scale = model.slot().map_or(series.slot(), |slot| slot * (series.slot() / slot).round().max(1.0));
    let coarser = series.aggregated(((scale / series.slot()).round() as usize).max(1)).ok()?;
    let own = model.count_moments(scale, Quantity::Arrivals)?;
    Some(ratio_above_poisson(own.dispersion(), moments(coarser.counts())?.dispersion()))
}
