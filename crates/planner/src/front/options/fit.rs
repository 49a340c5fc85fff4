//! What to fit, and how.

use std::path::PathBuf;

use crate::family::Family;
use crate::fit::settings::FitSettings;
use crate::front::table::{Choice, Options, Row, chosen, set};
use crate::front::units;

const FAMILIES: [(Family, &str); 17] = [
    (Family::Auto, "The smallest model that predicts the capacity and the queue about as well as the best"),
    (Family::Poisson, "No burstiness: the baseline"),
    (Family::Mmpp2Cdf, "Two states, from the gap distribution"),
    (Family::Mmpp2Moments, "Two states, from three moments of the gaps"),
    (Family::Multiscale, "One slotted MMPP per time scale, superposed"),
    (Family::Regimes, "States for quiet and busy periods at several time scales, chosen to predict the queue"),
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

fn families() -> [Choice<Family>; FAMILIES.len()] {
    FAMILIES.map(|(family, help)| (family.name(), family, help))
}

/// Which model to fit, and how.
#[derive(Debug, Default, Clone)]
pub struct FitOptions {
    pub model: Option<Family>,
    states: Option<u64>,
    continuous: bool,
    pub init: Option<PathBuf>,
    iterations: Option<usize>,
    tolerance: Option<f64>,
    size_classes: Option<u64>,
    batches: bool,
    pub scales: Option<u64>,
    ratio: Option<u64>,
    exponentials: Option<u64>,
    hurst: Option<f64>,
    longest_block: Option<u64>,
    as_printed: bool,
}

impl Options for FitOptions {
    const HEADING: Option<&'static str> = Some("Model");

    fn rows() -> Vec<Row<Self>> {
        vec![
            Row::new(
                "model",
                "MODEL",
                "The family to fit [default: auto, or that of `init`]",
                |own: &mut Self, text| set(&mut own.model, chosen(&families(), text)),
            )
            .among(&families()),
            Row::new(
                "states",
                "N",
                "The number of states; for auto and regimes the most [default: 64; by BIC for bmap, map and \
                 mmpp; 8 phases for ph and erlang-hmm]",
                |own: &mut Self, text| set(&mut own.states, units::count(text)),
            ),
            Row::switch(
                "continuous",
                "Give a MAP or BMAP, which has D0 and D1 and can be solved exactly",
                |own: &mut Self| &mut own.continuous,
            ),
            Row::new("init", "MODEL", "EM and dmmpp: go on from this model", |own: &mut Self, text| {
                set(&mut own.init, units::plain(text))
            }),
            Row::new(
                "iterations",
                "N",
                "EM and dmmpp: the most iterations [default: 500; 300 for dmmpp]",
                |own: &mut Self, text| set(&mut own.iterations, units::plain(text)),
            ),
            Row::new(
                "tolerance",
                "SHARE",
                "Stop when an iteration gains less than this share of the log-likelihood, or `as-printed` \
                 changes no parameter by more; 0 runs exactly `iterations` [default: 1e-7; 1e-4 as printed]",
                |own: &mut Self, text| set(&mut own.tolerance, units::share(text)),
            ),
            Row::new("size-classes", "N", "bmap: the number of length classes [default: 3]", |own: &mut Self, text| {
                set(&mut own.size_classes, units::count(text))
            }),
            Row::switch(
                "batches",
                "bmap: mark arrivals that share a stamp as a batch, even if there are sizes",
                |own: &mut Self| &mut own.batches,
            )
            .not_with(&["size-classes"]),
            Row::new(
                "scales",
                "N",
                "multiscale, psst-extended: the number of time scales, which is m + 1 for the latter [default: \
                 3; chosen]",
                |own: &mut Self, text| set(&mut own.scales, units::count(text)),
            ),
            Row::new(
                "ratio",
                "N",
                "multiscale: the ratio between successive scales [default: 2]",
                |own: &mut Self, text| set(&mut own.ratio, units::count(text)),
            ),
            Row::new("exponentials", "N", "cmpp: the order of Prony's method [default: 2]", |own: &mut Self, text| {
                set(&mut own.exponentials, units::count(text))
            }),
            Row::new(
                "hurst",
                "H",
                "psst: the Hurst parameter to match [default: the trace's, by variance-time]",
                |own: &mut Self, text| set(&mut own.hurst, units::positive(text)),
            ),
            Row::new(
                "longest-block",
                "SLOTS",
                "psst: H is matched over blocks of 1 to this many slots [default: a hundredth of the trace]",
                |own: &mut Self, text| set(&mut own.longest_block, units::count(text)),
            ),
            Row::switch(
                "as-printed",
                "Follow the paper's procedure as printed, without this project's improvements",
                |own: &mut Self| &mut own.as_printed,
            ),
        ]
    }
}

impl FitOptions {
    /// The settings, leaving out the model that `init` names. `bin` is the slot of the families that work on counts.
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

/// The options that only `fit` has.
#[derive(Debug, Default, Clone)]
pub struct ScoreOption {
    pub no_score: bool,
    pub durations: bool,
}

impl Options for ScoreOption {
    fn rows() -> Vec<Row<Self>> {
        vec![
            Row::switch("no-score", "Skip the capacity and queue errors", |own: &mut Self| &mut own.no_score),
            Row::switch(
                "durations",
                "Fit the durations of a log, not its arrivals: a model for `service-model`",
                |own: &mut Self| &mut own.durations,
            ),
        ]
    }
}
