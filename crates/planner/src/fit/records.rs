//! Fits to other things than arrivals: a log's durations, and the extended PSST's sojourns.

use psst::{ExtendedFit, Sojourn};
use traces::{Input, Traffic};
use traffic_core::{NANOS_PER_SECOND, Trace, message, require};

use crate::error::{Error, Result};
use crate::family::Family;
use crate::fit::run::Fit;
use crate::fit::settings::FitSettings;
use crate::measure::measured::Measured;
use crate::planner::Planner;
use crate::warning::{Doubt, Warnings};

/// Durations are correlated if their logarithms are at lag 1: by this much, and by three standard errors.
const NOTABLE_CORRELATION: f64 = 0.05;
/// The slowest chain switches only a few times in a table, which alone moves the rate by several percent.
const SOJOURNS_RATE_IS_OFF: f64 = 1.1;

impl Planner {
    /// A MAP whose gaps are like the durations of a log, in the order of its arrivals: a service model.
    ///
    /// By default it is phase-type, or an Erlang hidden Markov model if successive durations are correlated.
    pub fn fit_durations(&self, measured: &Measured, settings: &FitSettings) -> Result<Fit> {
        let Some(nanos) = measured.trace().and_then(Trace::durations_nanos) else {
            let problem = message!("needs_durations", "this traffic has no duration for each arrival");
            return Err(Error::Front(Box::new(problem.with_remedy("name their column with `duration-column`"))));
        };
        // A log rounds, so its 0 stands for less than half of its shortest duration.
        let shortest = nanos.iter().copied().filter(|&own| own > 0).min().unwrap_or(0) as f64;
        require!(shortest > 0.0, "every duration is 0");
        let gaps: Vec<f64> = nanos.iter().map(|&own| (own as f64).max(shortest / 4.0) / NANOS_PER_SECOND).collect();
        let family = match settings.chosen_family() {
            Family::Auto if is_correlated(&gaps) => Family::ErlangHmm,
            Family::Auto => Family::Ph,
            named => named,
        };
        let as_arrivals = self.measured(measured.name(), Traffic::Arrivals(Trace::from_gaps(&gaps)?));
        let mut fit = self.fit(&as_arrivals, &settings.clone().family(family).continuous(true).no_score(true))?;
        fit.model = fit.model.with_parameter("mean_duration", fit.rate.recip());
        fit.warnings.splice(0..0, measured.warnings().iter().cloned());
        Ok(fit)
    }

    /// Section 4.2 of Liu, Choulakian, Almhana and McGorman: the continuous extended PSST, from a table with the seconds
    /// and the packets of each sojourn. Of the settings, it takes only the scales.
    pub fn fit_sojourns(&self, input: &Input, scales: Option<u64>) -> Result<Fit> {
        let sojourns = sojourns_in(&input.small_text()?).map_err(|error| error.in_file(input.name()))?;
        let mut method = ExtendedFit::new();
        if let Some(scales) = scales {
            require!((2..=7).contains(&scales), "a fit to sojourns takes 2 to 7 time scales, not {scales}");
            method = method.levels(scales as usize - 1, scales as usize - 1);
        }
        let (seconds, packets) =
            sojourns.iter().fold((0.0, 0.0), |sum, own| (sum.0 + own.duration, sum.1 + own.count as f64));
        let settings = FitSettings::new().family(Family::PsstExtended).scales(scales).continuous(true);
        let fit = Fit::unscored(method.fit_sojourns(&sojourns)?, packets / seconds, settings);
        // The rate is fitted with the rest, so a model that misses it does not suit the table.
        let (ratio, mut warnings) = (fit.rate / (packets / seconds), Warnings::default());
        warnings.add_all((ratio.max(ratio.recip()) > SOJOURNS_RATE_IS_OFF).then_some(Doubt::RateIsOff { ratio }));
        Ok(Fit { warnings: warnings.into_vec(), ..fit })
    }
}

fn is_correlated(gaps: &[f64]) -> bool {
    let mean = gaps.iter().map(|gap| gap.ln()).sum::<f64>() / gaps.len() as f64;
    let logs: Vec<f64> = gaps.iter().map(|gap| gap.ln() - mean).collect();
    let product = |lag: usize| traffic_core::numerics::dot(&logs[..logs.len() - lag], &logs[lag..]);
    (product(1) / product(0)).abs() > NOTABLE_CORRELATION.max(3.0 / (gaps.len() as f64).sqrt())
}

/// Two columns, which a header may name in either order.
fn sojourns_in(text: &str) -> Result<Vec<Sojourn>> {
    let (mut sojourns, mut is_swapped) = (Vec::new(), false);
    for (line, number) in text.lines().zip(1u64..) {
        // A spreadsheet's error, such as #DIV/0!, is no comment.
        if line.trim().is_empty() || line.starts_with("# ") {
            continue;
        }
        let lowered = line.to_lowercase();
        let cells =
            lowered.split([',', ';', '\t', ' ']).map(|cell| cell.trim_matches('"')).filter(|cell| !cell.is_empty());
        let read = match cells.collect::<Vec<_>>()[..] {
            [first @ "duration", "count"] | [first @ "count", "duration"] if sojourns.is_empty() => {
                is_swapped = first == "count";
                continue;
            }
            [count, duration] if is_swapped => sojourn(duration, count),
            [duration, count] => sojourn(duration, count),
            _ => None,
        };
        sojourns.push(read.ok_or_else(|| {
            let problem = message!("bad_sojourn", "line {number} is not a duration above 0 and a whole count", number);
            Error::Front(Box::new(problem.with_remedy("under the header duration,count write rows such as 0.25,3")))
        })?);
    }
    Ok(sojourns)
}

fn sojourn(duration: &str, count: &str) -> Option<Sojourn> {
    let (duration, count): (f64, f64) = (duration.parse().ok()?, count.parse().ok()?);
    let is_sound = duration > 0.0 && duration.is_finite() && count >= 0.0 && count.fract() == 0.0;
    is_sound.then(|| Sojourn::new(duration, count as u64))
}
