//! What to fit, and how.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use traffic_planner::{Family, FitSettings};

use crate::console::Console;
use crate::failure::Result;
use crate::{load, units};

const FAMILIES: [(Family, &str); 17] = [
    (Family::Auto, "The smallest model that predicts the capacity and the queue about as well as the best"),
    (Family::Poisson, "No burstiness: the baseline"),
    (Family::Mmpp2Cdf, "Two states, from the gap distribution"),
    (Family::Mmpp2Moments, "Two states, from three moments of the gaps"),
    (Family::Multiscale, "One slotted MMPP per time scale, superposed"),
    (Family::Regimes, "Nested regimes, searched for the lowest errors"),
    (Family::Dmmpp, "A slotted MMPP, by Baum-Welch"),
    (Family::Cmpp, "A circulant MMPP, from the autocovariance and the rate distribution"),
    (Family::Bmap, "By EM, with length classes or batches"),
    (Family::Map, "By EM"),
    (Family::Mmpp, "By EM"),
    (Family::Psst, "Pseudo-self-similar: the mean and H only"),
    (Family::PsstExtended, "On/off chains at several time scales"),
    (Family::PhMoments, "Independent phase-type gaps, from three moments"),
    (Family::Map2Moments, "A MAP of two states, from three moments and the correlation at lag 1"),
    (Family::Ph, "Independent hyper-Erlang gaps, by EM"),
    (Family::ErlangHmm, "An Erlang hidden Markov model, by EM"),
];

fn family_parser() -> impl TypedValueParser<Value = Family> {
    PossibleValuesParser::new(FAMILIES.map(|(family, help)| PossibleValue::new(family.name()).help(help)))
        .try_map(|name| Family::ALL.iter().copied().find(|family| family.name() == name).ok_or("unknown family"))
}

/// Which model to fit, and how.
#[derive(Args, Debug, Default, Clone)]
#[command(next_help_heading = "Model")]
pub struct FitOptions {
    /// The family to fit [default: auto, or that of --init]
    #[arg(long, value_parser = family_parser())]
    model: Option<Family>,
    /// The number of states; for auto and regimes the most [default: 64; by BIC for bmap, map and mmpp; 8 phases for ph and erlang-hmm]
    #[arg(long, value_name = "N", value_parser = units::count)]
    states: Option<u64>,
    /// Give a MAP or BMAP, which has D0 and D1 and can be solved exactly
    #[arg(long)]
    continuous: bool,
    /// EM and dmmpp: go on from this model
    #[arg(long, value_name = "MODEL")]
    pub init: Option<PathBuf>,
    /// EM and dmmpp: the most iterations [default: 500; 300 for dmmpp]
    #[arg(long, value_name = "N")]
    iterations: Option<usize>,
    /// Stop when an iteration gains less than this share of the log-likelihood, or --as-printed changes no parameter by more; 0 runs exactly --iterations [default: 1e-7; 1e-4 as printed]
    #[arg(long, value_name = "SHARE", value_parser = units::share)]
    tolerance: Option<f64>,
    /// bmap: the number of length classes [default: 3]
    #[arg(long, value_name = "N", value_parser = units::count)]
    size_classes: Option<u64>,
    /// bmap: mark arrivals that share a stamp as a batch, even if there are sizes
    #[arg(long, conflicts_with = "size_classes")]
    batches: bool,
    /// multiscale, psst-extended: the number of time scales, which is m + 1 for the latter [default: 3; chosen]
    #[arg(long, value_name = "N", value_parser = units::count)]
    scales: Option<u64>,
    /// multiscale: the ratio between successive scales [default: 2]
    #[arg(long, value_name = "N", value_parser = units::count)]
    ratio: Option<u64>,
    /// cmpp: the order of Prony's method [default: 2]
    #[arg(long, value_name = "N", value_parser = units::count)]
    exponentials: Option<u64>,
    /// psst: the Hurst parameter to match [default: the trace's, by variance-time]
    #[arg(long, value_name = "H", value_parser = units::positive)]
    hurst: Option<f64>,
    /// psst: H is matched over blocks of 1 to this many slots [default: a hundredth of the trace]
    #[arg(long, value_name = "SLOTS", value_parser = units::count)]
    longest_block: Option<u64>,
    /// Follow the paper's procedure as printed, without this project's improvements
    #[arg(long)]
    as_printed: bool,
}

impl FitOptions {
    /// `bin` is the slot of the families that work on counts.
    pub fn settings(&self, bin: Option<f64>, console: &Console) -> Result<FitSettings> {
        let init = self.init.as_deref().map(|path| load::markov_model(path, console)).transpose()?;
        Ok(self.without_start(bin).init(init))
    }

    /// The settings, leaving out the model that `--init` names.
    pub fn without_start(&self, bin: Option<f64>) -> FitSettings {
        FitSettings::new()
            .family(self.model)
            .states(self.states)
            .bin(bin)
            .continuous(self.continuous)
            .iterations(self.iterations)
            .tolerance(self.tolerance)
            .size_classes(self.size_classes)
            .batches(self.batches)
            .scales(self.scales)
            .ratio(self.ratio)
            .exponentials(self.exponentials)
            .hurst(self.hurst)
            .longest_block(self.longest_block)
            .as_printed(self.as_printed)
    }
}
