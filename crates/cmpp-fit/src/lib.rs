//! Fits a circulant-modulated Poisson process: an MMPP whose generator is a circulant, so that all states are
//! equally likely and the rate's autocovariance is a sum of exponentials that can be set directly.
//!
//! The method is that of Nogueira, Salvador and Valadas, "Fitting Algorithms for MMPP ATM Traffic Models", section 3.
//!
//! ```
//! use traffic_core::{Continuous, Matrix, Process, Seed};
//!
//! let switching = Matrix::from_rows(&[[-0.7, 0.7], [0.3, -0.3]])?;
//! let counts = Continuous::mmpp(&switching, &[500.0, 50.0])?.sample_counts(0.05, 50_000, Seed::new(1))?;
//! let fit = cmpp_fit::Cmpp::new().fit(&counts)?;
//! assert_eq!(fit.model().states(), 100);
//! assert!((fit.model().rate() / counts.rate() - 1.0).abs() < 1e-9);
//! # Ok::<(), traffic_core::Error>(())
//! ```

mod circulant;
mod phases;
mod prony;
mod rates;

use prony::Mode;
use traffic_core::numerics::variance;
use traffic_core::stats::Quantity;
use traffic_core::{Continuous, CountSeries, Error, Fitted, Matrix, Model, Procedure, Result, Seed, message, require};

/// The most states.
pub const MAX_STATES: usize = 256;
const MOST_EXPONENTIALS: usize = 12;

/// The settings of a fit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cmpp {
    states: usize,
    exponentials: usize,
    procedure: Procedure,
    seed: Seed,
}

impl Default for Cmpp {
    fn default() -> Self {
        Self::new()
    }
}

impl Cmpp {
    /// 100 states and two exponentials, as in the paper.
    pub fn new() -> Self {
        Self { states: 100, exponentials: 2, procedure: Procedure::Improved, seed: Seed::default() }
    }

    /// Sets the number of states.
    #[must_use]
    pub fn states(self, states: usize) -> Self {
        Self { states, ..self }
    }

    /// Sets the order of Prony's method. A complex pair counts as two.
    #[must_use]
    pub fn exponentials(self, exponentials: usize) -> Self {
        Self { exponentials, ..self }
    }

    /// As printed, each exponential has one Fourier index, and a few cosines rank the states. Improved, it may have
    /// many with the same eigenvalue, which keeps the autocovariance exact with any distribution of the rate; counts
    /// without significant correlation get none; and further exponentials are spaced in the logarithm.
    #[must_use]
    pub fn procedure(self, procedure: Procedure) -> Self {
        Self { procedure, ..self }
    }

    /// Sets the seed of the searches over indices and phases.
    #[must_use]
    pub fn seed(self, seed: Seed) -> Self {
        Self { seed, ..self }
    }

    /// Fits counts. Their slot should be shorter than the correlations that matter.
    pub fn fit(&self, series: &CountSeries) -> Result<Fitted> {
        self.check(series)?;
        let modes = |oscillating: bool| {
            if self.procedure != Procedure::Printed && !series.is_correlated() {
                return Vec::new();
            }
            prony::fit(series, self.exponentials, oscillating, self.procedure)
        };
        let first = modes(true);
        let oscillates = first.iter().any(|mode| mode.eigenvalue.im != 0.0);
        let fitted = self.build(series, first)?;
        if !oscillates || self.procedure == Procedure::Printed {
            return Ok(fitted);
        }
        // Noise alone can turn two like decays into a complex pair, and a pair is one cosine, which cannot carry
        // much variance without negative rates. So the finished models are compared.
        let (plain, measured) = (self.build(series, modes(false))?, series.autocovariance(100));
        let misfit = |fit: &Fitted| {
            let own = fit.model().count_autocovariance(series.slot(), measured.len() - 1).unwrap_or_default();
            own.iter().zip(&measured).map(|(own, measured)| (own - measured).powi(2)).sum::<f64>()
        };
        Ok(if misfit(&plain) < 1.5 * misfit(&fitted) { plain } else { fitted })
    }

    fn build(&self, series: &CountSeries, mut modes: Vec<Mode>) -> Result<Fitted> {
        let mut warnings = Vec::new();
        let (row, rates) = loop {
            if modes.is_empty() {
                warnings.push(message!(
                    "no_correlation",
                    "the counts have no positive correlation to fit, so the model has none: all its rates are equal"
                ));
                break (
                    vec![1.0 / (series.slot() * self.states as f64); self.states],
                    vec![series.rate(); self.states],
                );
            } else if let Some(found) = self.realise(series, &modes) {
                break found;
            }
            let weakest = (0..modes.len()).min_by(|&a, &b| modes[a].power.total_cmp(&modes[b].power)).unwrap_or(0);
            warnings.push(message!("eigenvalue_left_out", "no circulant of {states} states has all the fitted eigenvalues, so the weakest, {eigenvalue}, is left out", states = self.states, eigenvalue = format!("{:.4}", modes.remove(weakest).eigenvalue)));
        };
        let generator = Matrix::from_fn(self.states, |from, to| row[(to + self.states - from) % self.states]);
        let list = |value: fn(&Mode) -> f64| modes.iter().map(value).collect::<Vec<_>>();
        let model = Model::from(Continuous::mmpp(&generator, &rates)?)
            .in_family("cmpp")
            .with_parameter("bin", series.slot())
            .with_parameter("decay_rates", list(|mode| -mode.eigenvalue.re))
            .with_parameter("frequencies", list(|mode| mode.eigenvalue.im))
            .with_parameter("powers", list(|mode| mode.power));
        let ratio = model
            .count_moments(series.slot(), Quantity::Arrivals)
            .map_or(1.0, |moments| moments.deviation() / variance(&series.values()).sqrt());
        warnings.extend(((ratio - 1.0).abs() > 0.1 && ratio.is_finite()).then(|| {
            message!(
                "deviation_is_off",
                "the deviation of the model's counts is {percent:+.0}% off the data's; regimes would suit better",
                percent = 100.0 * (ratio - 1.0)
            )
        }));
        Ok(Fitted::new(model.or_sizes(series.size_summary())?, warnings, None))
    }

    fn check(&self, series: &CountSeries) -> Result<()> {
        if self.states > MAX_STATES {
            return Err(Error::TooLarge(format!(
                "{} states are above the limit of {MAX_STATES} for a CMPP",
                self.states
            )));
        }
        require!(self.states >= 2, "a CMPP needs at least two states");
        require!(
            (1..=MOST_EXPONENTIALS).contains(&self.exponentials),
            "there must be 1 to {MOST_EXPONENTIALS} exponentials"
        );
        require!(
            series.counts().len() >= 100 && series.arrivals() > 0,
            "a CMPP needs at least 100 slots and one arrival; choose a shorter bin"
        );
        Ok(())
    }

    /// Steps (ii) and (iii): of the placements that the linear programme allows, the one whose rates fit best.
    fn realise(&self, series: &CountSeries, modes: &[Mode]) -> Option<(Vec<f64>, Vec<f64>)> {
        let is_printed = self.procedure == Procedure::Printed;
        let target = if is_printed {
            phases::quantiles(series, self.states)
        } else {
            rates::target(series, self.states, modes.iter().map(|mode| mode.power).sum())
        };
        let with_rates = |placement: circulant::Placement| {
            let (rates, misfit) = if is_printed {
                phases::fit(&target, series.rate(), modes, &placement.indices.concat(), self.seed)
            } else {
                rates::fit(&target, modes, &placement.indices, self.seed)
            };
            (misfit, placement.row, rates)
        };
        let fits = circulant::search(modes, self.states, self.procedure, self.seed).into_iter().map(with_rates);
        fits.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, row, rates)| (row, rates))
    }
}
