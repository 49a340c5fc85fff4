//! Joins the options to each fitting crate.

use bmap_em::{Em, Marks};
use cmpp_fit::Cmpp;
use mmpp_fit::{BaumWelch, Mmpp2, Multiscale};
use psst::{ExtendedFit, Psst};
use traffic_core::{Fitted, Form, Mark, Model, StopReason};

use super::{Family, FitOptions, auto};
use crate::context::Stream;
use crate::failure::{Failure, Result};
use crate::measured::Measured;
use crate::{Context, format};

/// Hidden Markov fits choose a slot that gives at most about this many.
const MOST_SLOTS: f64 = 300_000.0;

/// The family that goes on from a given model.
pub fn of_start(start: &Model) -> Family {
    match start.form() {
        Form::Continuous(model) if matches!(model.marks(), [(Mark::Batch(1), _)]) => Family::Map,
        _ if start.is_continuous() => Family::Bmap,
        _ => Family::Dmmpp,
    }
}

pub fn fit(
    family: Family,
    measured: &Measured,
    options: &FitOptions,
    start: Option<Model>,
    bin: Option<f64>,
    context: &Context,
) -> Result<Fitted> {
    let (seed, procedure) = (context.seed(Stream::Fitting), options.procedure());
    let or = |value: Option<u64>, default: usize| value.map_or(default, |value| value as usize);
    let (gap, duration) = (measured.traffic.rate().recip(), measured.traffic.duration());
    let counts = |wanted: f64| {
        let series = measured.counts(Some(bin.unwrap_or_else(|| measured.bin_near(wanted.min(duration / 200.0)))))?;
        context.note(&format!("counting in slots of {}", format::time_to(series.slot(), 4)));
        Ok::<_, Failure>(series)
    };
    let trace = || measured.trace(&format!("--model {family}"));
    warn_of_idle_options(family, options, bin.filter(|_| trace().is_ok()), context);
    let fitted = match family {
        Family::Auto | Family::Regimes => Fitted::new(auto::regimes(measured, options, context)?, Vec::new(), None),
        Family::Poisson => Fitted::new(measured.poisson()?, Vec::new(), None),
        Family::Mmpp2Cdf => Mmpp2::by_distribution().procedure(procedure).fit(trace()?)?,
        Family::Mmpp2Moments => Mmpp2::by_moments().procedure(procedure).fit(trace()?)?,
        Family::Multiscale => Multiscale::new()
            .ratio(or(options.ratio, 2))
            .scales(or(options.scales, 3))
            .procedure(procedure)
            .seed(seed)
            .fit(&counts(40.0 * gap)?)?,
        Family::Cmpp => {
            let cmpp = Cmpp::new().states(or(options.states, 100)).exponentials(or(options.exponentials, 2));
            cmpp.procedure(procedure).seed(seed).fit(&counts((10.0 * gap).max(duration / 2e6))?)?
        }
        Family::Dmmpp => {
            let slot = start.as_ref().and_then(Model::slot);
            let settings = match start.as_ref().map(Model::form) {
                Some(Form::Slotted(start)) => BaumWelch::from_start(start.clone()),
                Some(_) => {
                    return Err(Failure::new("dmmpp goes on from a slotted model, and --init is not one")
                        .with_help("use --model map, mmpp or bmap"));
                }
                None => BaumWelch::new(or(options.states, 16)),
            };
            let settings = options
                .tolerance
                .into_iter()
                .fold(options.iterations.into_iter().fold(settings, BaumWelch::iterations), BaumWelch::tolerance);
            settings.seed(seed).fit(&if slot.is_some() {
                measured.counts(slot)?
            } else {
                counts((16.0 * gap).max(duration / MOST_SLOTS))?
            })?
        }
        Family::Bmap | Family::Map | Family::Mmpp => {
            em(family, options, start, trace()?.sizes().is_some())?.seed(seed).fit(trace()?)?
        }
        Family::Psst => {
            let series = counts((0.7 * gap).max(duration / 2e7))?;
            let longest = options.longest_block.unwrap_or((series.counts().len() as u64 / 100).max(8));
            let estimate = || Ok::<_, Failure>(hurst::variance_time(&series.values(), 1..=longest as usize)?.h);
            Psst::fit(
                &series,
                or(options.states, 6),
                options.hurst.map_or_else(estimate, Ok)?,
                longest,
                options.continuous,
            )?
        }
        Family::PsstExtended => {
            let settings = options.scales.map_or_else(ExtendedFit::new, |scales| {
                ExtendedFit::new().levels(scales as usize - 1, scales as usize - 1)
            });
            settings
                .continuous(options.continuous)
                .procedure(procedure)
                .fit(&counts((4.0 * gap).max(duration / MOST_SLOTS))?)?
        }
    };
    if fitted.stop_reason() == StopReason::IterationLimit && options.iterations.is_none() {
        context.warn("the fit had not converged when its iterations ran out");
    }
    if options.continuous && !fitted.model().is_continuous() {
        let mmpp = Model::from(fitted.model().to_continuous()?).named_like(fitted.model());
        let warnings = [fitted.warnings(), &[format!("{family} is slotted, so this is its nearest MMPP")]].concat();
        return Ok(Fitted::new(mmpp, warnings, None));
    }
    Ok(fitted)
}

/// These options are common to many families, so a script may pass them to all.
fn warn_of_idle_options(family: Family, options: &FitOptions, bin: Option<f64>, context: &Context) {
    use Family::*;
    let idle = [
        (
            "--states",
            options.states.is_some() && matches!(family, Poisson | Mmpp2Cdf | Mmpp2Moments | Multiscale | PsstExtended),
        ),
        ("--bin", bin.is_some() && !matches!(family, Multiscale | Dmmpp | Cmpp | Psst | PsstExtended)),
        ("--iterations", options.iterations.is_some() && !matches!(family, Bmap | Map | Mmpp | Dmmpp)),
        ("--tolerance", options.tolerance.is_some() && !matches!(family, Bmap | Map | Mmpp | Dmmpp)),
    ];
    context.warn_all(
        idle.iter().filter(|option| option.1).map(|option| format!("{} has no effect on --model {family}", option.0)),
    );
}

fn em(family: Family, options: &FitOptions, start: Option<Model>, sized: bool) -> Result<Em> {
    let mut em = match (start, options.states) {
        (Some(start), Some(states)) if start.states() as u64 != states => {
            return Err(Failure::new(format!("--states is {states}, but --init has {}", start.states()))
                .with_help("leave out --states"));
        }
        (Some(start), _) => Em::from_start(start.to_continuous()?),
        (None, Some(states)) => Em::new(states as usize),
        (None, None) => Em::by_bic(),
    };
    let classes = options.size_classes.map_or(3, |classes| classes as usize);
    em = match family {
        Family::Mmpp => em.mmpp(),
        Family::Map => em,
        _ if options.batches || (!sized && options.size_classes.is_none()) => em.marks(Marks::Batches),
        _ => em.marks(if options.as_printed { Marks::EqualRanges(classes) } else { Marks::Clusters(classes) }),
    };
    em = options.iterations.into_iter().fold(em, Em::iterations);
    Ok(options.tolerance.into_iter().fold(em, Em::tolerance).procedure(options.procedure()))
}
