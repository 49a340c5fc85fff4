//! Algorithm 3.1 of Liu, Choulakian, Almhana and McGorman, and the choice of m.

use statrs::function::factorial::binomial;
use traffic_core::numerics::ascent::Ascent;
use traffic_core::numerics::optimise::{bisect, minimise, simplex};
use traffic_core::numerics::{add_scaled, normalise};
use traffic_core::{
    CountSeries, Discrete, Error, Fitted, Model, Procedure, Process, Result, StopReason, message, require,
};

use crate::extended::LARGEST_M;
use crate::{Extended, Sojourn, likelihood, sojourns};

/// The largest count in a slot. The model's own counts are a few per chain.
const LARGEST_COUNT: u64 = 1000;
/// EM stops when no parameter changes by this much.
const CONVERGED: f64 = 1e-7;
/// Example 3.2 starts from this λ, and stops at this change.
const EXAMPLE_START: f64 = 0.9;
const EXAMPLE_STOP: f64 = 0.003;

/// The settings of a fit of the extended model.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ExtendedFit {
    levels: [usize; 2],
    continuous: bool,
    procedure: Procedure,
    as_in_example: bool,
}

/// The estimates for one m.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Candidate {
    /// The parameters, per slot.
    pub parameters: Extended,
    /// As printed, (34), which takes slots as independent. Improved, the hidden Markov likelihood (32).
    pub log_likelihood: f64,
    /// π̂ of substep 1.1, summed over the states with 0, 1, 2, ... chains on.
    pub class_shares: Vec<f64>,
    ascent: Option<Ascent>,
}

impl Default for ExtendedFit {
    fn default() -> Self {
        Self::new()
    }
}

impl ExtendedFit {
    /// The discrete model, with m from 1 to 4.
    pub fn new() -> Self {
        Self { levels: [1, 4], continuous: false, procedure: Procedure::Improved, as_in_example: false }
    }

    /// Chooses m from `least` to `most`, which is at most 6.
    #[must_use]
    pub fn levels(self, least: usize, most: usize) -> Self {
        Self { levels: [least, most], ..self }
    }

    /// Fits the continuous model. The slot should then be short beside the fastest chain's periods.
    #[must_use]
    pub fn continuous(self, continuous: bool) -> Self {
        Self { continuous, ..self }
    }

    /// As printed, (28) fixes only p / (p + q), so p, q and ε depend on where its search starts. Improved, the
    /// autocovariance and then the hidden Markov likelihood separate them.
    #[must_use]
    pub fn procedure(self, procedure: Procedure) -> Self {
        Self { procedure, ..self }
    }

    /// Starts EM at λ = 0.9 and stops it at a change of 0.003, as Example 3.2 does. That suits only counts like the
    /// example's. Otherwise λ starts from the mean count, and EM runs until it converges.
    #[must_use]
    pub fn as_in_example(self) -> Self {
        Self { as_in_example: true, ..self }
    }

    /// Step 1: the estimates for each m that has any.
    pub fn candidates(&self, series: &CountSeries) -> Result<Vec<Candidate>> {
        let levels = self.checked_levels()?;
        require!(
            series.counts().len() >= 100 && series.arrivals() > 0,
            "the fit needs at least 100 slots and one arrival; choose a shorter bin"
        );
        require!(
            !self.continuous || self.procedure != Procedure::Printed,
            "the paper fits the continuous model to its sojourn times with their counts, which counts per slot do not \
             show; use the improved procedure, or fit the sojourns themselves"
        );
        let counts = Discrete::of_sample(series.counts().iter().copied())?;
        if let Some(largest) = counts.values().last().filter(|&&largest| largest > LARGEST_COUNT) {
            return Err(Error::Unsuitable(format!(
                "a slot holds {largest} arrivals, and psst-extended takes at most {LARGEST_COUNT}; choose a shorter bin, or use regimes"
            )));
        } else if !series.is_correlated() {
            return Err(Error::Unsuitable(
                "the counts are not correlated, so they have no time scales to fit; use poisson".to_owned(),
            ));
        }
        let candidate = |m: usize| {
            let (classes, mixture) = self.fit_mixture(&counts, m);
            if self.procedure == Procedure::Printed {
                return printed(series, &counts, &classes, mixture);
            }
            let (parameters, ascent) = likelihood::refine(series, &counts, mixture, self.continuous)?;
            Some(Candidate {
                parameters,
                log_likelihood: ascent.log_likelihood,
                class_shares: classes,
                ascent: Some(ascent),
            })
        };
        Ok(levels.filter_map(candidate).collect())
    }

    /// Steps 1 and 2: the likeliest candidate.
    pub fn fit(&self, series: &CountSeries) -> Result<Fitted> {
        let best = self.candidates(series)?.into_iter().max_by(|a, b| a.log_likelihood.total_cmp(&b.log_likelihood)).ok_or_else(|| {
            Error::Unsuitable("equation (31) has no root for epsilon at any m: the runs of empty slots do not fit the model; use the improved procedure, or regimes".to_owned())
        })?;
        let per_unit = if self.continuous { series.slot().recip() } else { 1.0 };
        let Extended { m, p, q, lambda, epsilon } = best.parameters;
        let own = Extended::new(m, p * per_unit, q * per_unit, lambda * per_unit, epsilon)?;
        let model = if self.continuous { Model::from(own.continuous()?) } else { own.slotted(series.slot())?.into() };
        let error = model.rate() / series.rate() - 1.0;
        let mut warnings = Vec::from_iter((error.abs() > 0.05).then(|| {
            message!(
                "rate_is_off",
                "the model's mean rate is {percent:+.0}% off, so its form does not suit this traffic; try regimes",
                percent = 100.0 * error
            )
        }));
        warnings.extend((self.procedure == Procedure::Printed).then(|| {
            message!(
                "one_solution_of_many",
                "the printed procedure fixes only p / (p + q); p, q and epsilon are one solution of many"
            )
        }));
        let model = own.describe(model).with_parameter("slot", series.slot());
        Ok(Fitted::new(model.or_sizes(series.size_summary())?, warnings, best.ascent))
    }

    /// Section 4.2: the continuous model whose likelihood (37) is highest for these sojourns, among all m.
    ///
    /// The model is [`Extended::with_opening_packets`]. The paper has only this procedure for it.
    pub fn fit_sojourns(&self, observed: &[Sojourn]) -> Result<Fitted> {
        let levels = self.checked_levels()?;
        sojourns::check(observed)?;
        require!(
            observed.len() >= 100 && observed.iter().any(|sojourn| sojourn.count > 0),
            "the fit needs at least 100 sojourns and one packet"
        );
        let best = levels.map(|m| sojourns::likeliest(observed, m)).max_by(|a, b| a.1.total_cmp(&b.1));
        let (parameters, log_likelihood) = best.filter(|best| best.1.is_finite()).ok_or_else(|| {
            Error::Unsuitable("no model gives these sojourns a likelihood; check their unit".to_owned())
        })?;
        let ascent = Ascent { stop_reason: StopReason::Direct, ..Ascent::at(Vec::new(), log_likelihood) };
        Ok(Fitted::new(parameters.describe(parameters.with_opening_packets()?.into()), Vec::new(), Some(ascent)))
    }

    fn checked_levels(&self) -> Result<std::ops::RangeInclusive<usize>> {
        let [least, most] = self.levels;
        require!(least >= 1 && least <= most && most <= LARGEST_M, "m must be from 1 to {LARGEST_M} (the limit)");
        Ok(least..=most)
    }

    /// Substeps 1.1 and 1.2: EM by (22), (25) and (27), then (28) along p + q = 1.
    ///
    /// States with equally many chains on cannot be told apart, so each class of them is kept as one. Free weights
    /// and λ are all but interchangeable, so the printed EM is slow and its λ uncertain. The improved one keeps
    /// the weights in the form (9) throughout.
    fn fit_mixture(&self, counts: &Discrete, m: usize) -> (Vec<f64>, Extended) {
        let mut classes: Vec<f64> = (0..=m as u64 + 1).map(|on| binomial(m as u64 + 1, on)).collect();
        normalise(&mut classes);
        let certain = if self.continuous { 0.0 } else { 1.0 };
        let from_mean = (2.0 * counts.mean() / (m + 1) as f64 - certain).max(0.1);
        let (lambda, stop) = if self.as_in_example { (EXAMPLE_START, EXAMPLE_STOP) } else { (from_mean, CONVERGED) };
        let mut model = Extended { m, p: 0.5, q: 0.5, lambda, epsilon: 1.0 };
        let printed = self.procedure == Procedure::Printed;
        for _ in 0..5000 {
            let mut next = vec![0.0; classes.len()];
            for (count, share) in counts.iter() {
                add_scaled(&mut next, share, &class_posterior(&model, &classes, count, self.continuous).0);
            }
            let chains_on: f64 = next.iter().zip(0..).map(|(share, on)| share * f64::from(on)).sum();
            let lambda = (counts.mean() / chains_on - certain).max(1e-9);
            let per_state = |on: usize| (next[on] - classes[on]).abs() / binomial(m as u64 + 1, on as u64);
            let change = (0..classes.len()).map(per_state).fold((lambda - model.lambda).abs(), f64::max);
            model = Extended { p: chains_on / (m + 1) as f64, q: 1.0 - chains_on / (m + 1) as f64, lambda, ..model };
            classes = if printed { next } else { model.class_shares() };
            if change < stop {
                break;
            }
        }
        model.p =
            minimise(1e-6, 1.0 - 1e-6, 1e-9, |p| stationary_misfit(&Extended { p, q: 1.0 - p, ..model }, &classes));
        model.q = 1.0 - model.p;
        (classes, model)
    }
}

/// The chance of each class given a count, and the logarithm of the count's own chance.
fn class_posterior(model: &Extended, classes: &[f64], count: u64, continuous: bool) -> (Vec<f64>, f64) {
    let logs: Vec<f64> = classes
        .iter()
        .zip(0..)
        .map(|(share, on)| share.max(1e-300).ln() + model.ln_emission(count, on, continuous))
        .collect();
    let best = logs.iter().fold(f64::MIN, |a, &b| a.max(b));
    let mut posterior: Vec<f64> = logs.iter().map(|log| (log - best).exp()).collect();
    let total = normalise(&mut posterior);
    (posterior, best + total.ln())
}

/// (28).
fn stationary_misfit(model: &Extended, classes: &[f64]) -> f64 {
    let square = |(share, on): (&f64, u32)| {
        let states = binomial(model.m as u64 + 1, on.into());
        states * (share / states - model.stationary(on)).powi(2)
    };
    classes.iter().zip(0..).map(square).sum()
}

/// Substeps 1.2 and 1.3 as printed, with the likelihood (34). The search for (28) starts at p = q = 1/2.
fn printed(series: &CountSeries, counts: &Discrete, classes: &[f64], mixture: Extended) -> Option<Candidate> {
    let misfit = |x: &[f64]| {
        if x.iter().all(|x| (0.0..1.0).contains(x)) {
            stationary_misfit(&Extended { p: x[0], q: x[1], ..mixture }, classes)
        } else {
            f64::NAN
        }
    };
    let (found, _) = simplex(&[0.5, 0.5], 0.05, 200, misfit);
    let runs = series.counts().split(|&count| count > 0).filter(|run| !run.is_empty());
    let (number, slots) = runs.fold((0.0, 0.0), |(number, slots), run| (number + 1.0, slots + run.len() as f64));
    let parameters = Extended {
        p: found[0],
        q: found[1],
        epsilon: epsilon_from_runs(mixture.m, found[0], 1.0 - number / slots)?,
        ..mixture
    };
    let shares = parameters.class_shares();
    let per_slot: f64 =
        counts.iter().map(|(count, share)| share * class_posterior(&parameters, &shares, count, false).1).sum();
    let log_likelihood = per_slot * series.counts().len() as f64;
    Some(Candidate { parameters, log_likelihood, class_shares: classes.to_vec(), ascent: None })
}

/// (31): the ε for which an empty slot is followed by another with probability `sigma`, if there is one in (0, 1).
pub fn epsilon_from_runs(m: usize, p: f64, sigma: f64) -> Option<f64> {
    let stays_empty = |epsilon: f64| (0..=m.min(64) as i32).map(|level| 1.0 - p * epsilon.powi(level)).product::<f64>();
    (sigma < stays_empty(0.0) && sigma > stays_empty(1.0))
        .then(|| bisect(0.0, 1.0, |epsilon| stays_empty(epsilon) > sigma))
}
