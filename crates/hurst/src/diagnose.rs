//! Looks for what else could make a series seem long-range dependent.

use rayon::prelude::*;
use traffic_core::message::sentences;
use traffic_core::numerics::optimise::minimise;
use traffic_core::numerics::{Line, block_means, mean, spectrum, variance};
use traffic_core::{Message, message};

use crate::spectral::LEAST_WHITTLE;
use crate::{Estimate, Method, Result, estimate};

/// Estimators that differ by more than this, and by more than chance, disagree.
const DISAGREEMENT: f64 = 0.15;
/// Explanations are sought in at most this many block means.
const EXAMINED: usize = 1 << 14;

/// Estimates, with the reasons to doubt them.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Analysis {
    /// One per method that could give one.
    pub estimates: Vec<Estimate>,
    /// Doubts, each with its likely cause.
    pub warnings: Vec<String>,
    /// The same warnings, each with its code and its facts.
    pub doubts: Vec<Message>,
    /// The trend, level shift or cycle that explains the series better than long-range dependence, if there is one.
    pub explanation: Option<String>,
}

/// Runs the methods, and warns of whatever undermines them. `bin` is the seconds per point, if known.
pub fn analyse(series: &[f64], methods: &[Method], bin: Option<f64>) -> Result<Analysis> {
    let results: Vec<Result<Estimate>> = methods.par_iter().map(|&method| estimate(series, method)).collect();
    let (estimates, failures): (Vec<_>, Vec<_>) = results.into_iter().partition(Result::is_ok);
    if let (true, Some(Err(error))) = (estimates.is_empty(), failures.first()) {
        return Err(error.clone());
    }
    let mut analysis = Analysis::of(series, estimates.into_iter().flatten().collect(), bin);
    analysis.doubts.extend(failures.into_iter().filter_map(Result::err).map(|error| error.message()));
    analysis.warnings = sentences(&analysis.doubts);
    Ok(analysis)
}

impl Analysis {
    /// Judges estimates that were made with other settings.
    pub fn of(series: &[f64], estimates: Vec<Estimate>, bin: Option<f64>) -> Self {
        let explanation = better_explanation(series, bin);
        let mut warnings = Vec::from_iter(explanation.iter().map(|cause| {
            message!("not_stationary", "the series is not stationary: {cause}; estimate H on a steady stretch", cause)
        }));
        let list = |test: &dyn Fn(f64) -> bool| {
            estimates
                .iter()
                .filter(|e| test(e.h))
                .map(|e| format!("{} {:.2}", e.method, e.h))
                .collect::<Vec<_>>()
                .join(", ")
        };
        let (high, low) = (list(&|h| h >= 1.0), list(&|h| h <= 2.0 * LEAST_WHITTLE));
        warnings.extend((!high.is_empty()).then(|| message!("h_above_one", "H is at or above 1 ({high}), which no stationary series has; the likely cause is a trend, a level shift, bursts far longer than the bin, or cumulative values", high)));
        warnings.extend((!low.is_empty()).then(|| {
            message!(
                "h_below_zero",
                "H is at or below 0 ({low}); the likely cause is periodic or paced traffic, or a series of differences",
                low
            )
        }));
        let by_h = |a: &&Estimate, b: &&Estimate| a.h.total_cmp(&b.h);
        if let (Some(least), Some(most)) = (estimates.iter().min_by(by_h), estimates.iter().max_by(by_h))
            && most.h - least.h > DISAGREEMENT.max(9.0 / (series.len() as f64).sqrt())
        {
            warnings.push(message!("estimators_disagree", "the estimators disagree, from {lowest:.2} ({lowest_by}) to {highest:.2} ({highest_by}); the likely cause is that short and long scales behave differently, so read the wavelet diagram or try a longer bin", lowest = least.h, lowest_by = least.method.to_string(), highest = most.h, highest_by = most.method.to_string()));
        }
        Self { estimates, warnings: sentences(&warnings), doubts: warnings, explanation }
    }
}

/// A deterministic shape explains the series if it takes nearly all the slow variation, or leaves no dependence.
fn better_explanation(series: &[f64], bin: Option<f64>) -> Option<String> {
    let block = series.len().div_ceil(EXAMINED).max(1);
    let series = block_means(series, block);
    let whole = estimate(&series, Method::LocalWhittle).ok();
    crate::estimate::check(&series).ok()?;
    let span = |points: f64| {
        bin.map_or_else(
            || format!("{:.0} points", points * block as f64),
            |bin| {
                let seconds = points * block as f64 * bin;
                format!("{seconds:.*} s", (2.0 - seconds.log10().floor()).max(0.0) as usize)
            },
        )
    };
    let (shift_at, shift) = level_shift(&series);
    let (period, cycle) = cycle(&series);
    let daily = bin.is_some_and(|bin| (period * block as f64 * bin / 86_400.0 - 1.0).abs() < 0.1);
    let shapes = [
        ("a trend".to_owned(), trend(&series), series.len() as f64),
        (format!("a level shift after {}", span(shift_at as f64)), shift, series.len() as f64),
        (if daily { "a daily cycle".to_owned() } else { format!("a cycle of {}", span(period)) }, cycle, period),
    ];
    let judge = |(name, shape, length): (String, Vec<f64>, f64)| {
        let residual: Vec<f64> = series.iter().zip(shape).map(|(value, shape)| value - shape).collect();
        let slow = |values: &[f64]| variance(&block_means(values, ((length / 32.0) as usize).max(1)));
        let explained = 1.0 - slow(&residual) / slow(&series);
        let left = estimate(&residual, Method::LocalWhittle).ok();
        let gone = whole.as_ref().zip(left.as_ref()).is_some_and(|(whole, left)| {
            let error = left.standard_error.unwrap_or(0.0);
            whole.h - left.h > (2.0 * error).max(0.04) && left.h < 0.5 + (2.0 * error).max(0.08)
        });
        (explained > 0.85 || (gone && explained > 0.3)).then_some((explained, name, left))
    };
    let (explained, name, left) = shapes.into_iter().filter_map(judge).max_by(|a, b| a.0.total_cmp(&b.0))?;
    let rest = left.map_or_else(String::new, |left| format!(", and without it H is {:.2}", left.h));
    Some(format!("{name} explains {:.0}% of its slow variation{rest}", 100.0 * explained))
}

fn trend(series: &[f64]) -> Vec<f64> {
    let line = Line::through(series.iter().enumerate().map(|(index, &value)| (index as f64, value)));
    (0..series.len()).map(|index| line.at(index as f64)).collect()
}

/// The best step between two levels, away from the very ends.
fn level_shift(series: &[f64]) -> (usize, Vec<f64>) {
    let (n, centre) = (series.len(), mean(series));
    let sums = series.iter().scan(0.0, |sum, value| Some(*sum + value - centre).inspect(|next| *sum = *next));
    let gains =
        sums.zip(1..n).skip(n / 50).take(n - n / 25 - 1).map(|(sum, cut)| (sum * sum / (cut * (n - cut)) as f64, cut));
    let cut = gains.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(n / 2, |best| best.1);
    let levels = [mean(&series[..cut]), mean(&series[cut..])];
    (cut, (0..n).map(|index| levels[usize::from(index >= cut)]).collect())
}

/// The strongest period that repeats at least twice, and the mean shape over it.
fn cycle(series: &[f64]) -> (f64, Vec<f64>) {
    const PHASES: usize = 24;
    let n = series.len() as f64;
    let periodogram = spectrum::periodogram(series);
    let peak = periodogram
        .iter()
        .zip(1..)
        .skip(1)
        .take(series.len() / 8)
        .max_by(|a, b| a.0.total_cmp(b.0))
        .map_or(2.0, |peak| f64::from(peak.1));
    let power = |cycles: f64| {
        let centre = mean(series);
        let turn = |index: usize| (std::f64::consts::TAU * cycles * index as f64 / n).sin_cos();
        let (sine, cosine) = series.iter().enumerate().fold((0.0, 0.0), |sums, (index, value)| {
            (sums.0 + (value - centre) * turn(index).0, sums.1 + (value - centre) * turn(index).1)
        });
        sine * sine + cosine * cosine
    };
    let period = n / minimise((peak - 0.6).max(2.0), peak + 0.6, 1e-3, |cycles| -power(cycles));
    let phase = |index: usize| ((index as f64 / period).fract() * PHASES as f64) as usize;
    let mut sums = [(0.0, 0.0); PHASES];
    series
        .iter()
        .enumerate()
        .for_each(|(index, value)| sums[phase(index)] = (sums[phase(index)].0 + value, sums[phase(index)].1 + 1.0));
    (period, (0..series.len()).map(|index| sums[phase(index)].0 / sums[phase(index)].1).collect())
}
