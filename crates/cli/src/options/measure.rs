//! How to describe traffic, and how to evaluate its queue.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use traffic_planner::hurst::{Method, Wavelet};
use traffic_planner::{HurstSettings, Solver, StatisticsSettings};

use crate::units;

/// The options that only `stats` has.
#[derive(Args)]
pub struct StatsOptions {
    /// How many lags of correlation to give
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = clap::value_parser!(u16).range(1..=10_000))]
    lags: u16,
}

impl StatsOptions {
    /// `bin` is in seconds.
    pub fn settings(&self, bin: Option<f64>) -> StatisticsSettings {
        StatisticsSettings::new().bin(bin).lags(usize::from(self.lags))
    }
}

fn methods() -> impl Iterator<Item = Method> {
    Method::ALL.into_iter().chain([Method::PlainRescaledRange])
}

fn method_parser() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(methods().map(Method::name))
        .try_map(|name| methods().find(|method| method.name() == name).ok_or("unknown method"))
}

/// The options that only `hurst` has.
#[derive(Args)]
pub struct HurstOptions {
    /// The estimators to run [default: all but rs-plain]
    #[arg(long, value_delimiter = ',', value_parser = method_parser())]
    method: Vec<Method>,
    /// wavelet: the vanishing moments of the Daubechies wavelet [default: 3]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=10))]
    moments: Option<u8>,
    /// wavelet: the octaves to fit, such as 3:10 [default: chosen by goodness of fit]
    #[arg(long, value_name = "FIRST:LAST", value_parser = units::octaves)]
    octaves: Option<(usize, usize)>,
}

impl HurstOptions {
    /// `bin` is in seconds.
    pub fn settings(&self, bin: Option<f64>) -> HurstSettings {
        HurstSettings::new().methods(&self.method).bin(bin).wavelet(self.wavelet())
    }

    fn wavelet(&self) -> Option<Wavelet> {
        let mut wavelet = Wavelet::new();
        if let Some(moments) = self.moments {
            wavelet = wavelet.moments(moments.into());
        }
        if let Some((first, last)) = self.octaves {
            wavelet = wavelet.octaves(first, last);
        }
        (self.moments.is_some() || self.octaves.is_some()).then_some(wavelet)
    }
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum MethodChoice {
    /// Solve a continuous model's equations
    Exact,
    /// Sample the model, with 95% intervals
    Simulate,
}

/// The option that only `queue` has.
#[derive(Args)]
pub struct SolverOption {
    /// How to evaluate a model [default: exact where that is possible and quick]
    #[arg(long)]
    method: Option<MethodChoice>,
}

impl SolverOption {
    /// The one named, or else the best.
    pub fn solver(&self) -> Solver {
        match self.method {
            Some(MethodChoice::Exact) => Solver::Exact,
            Some(MethodChoice::Simulate) => Solver::Simulate,
            None => Solver::Best,
        }
    }
}
