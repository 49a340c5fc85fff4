//! What to fit, and how.

use traffic_core::{Form, Mark, Model, Procedure, optional_setters};

use crate::error::{Error, Result};
use crate::family::{Family, Setting};
use crate::warning::Doubt;

/// What to fit, and how. A setting that the family would ignore is refused, or gets a warning.
#[derive(Debug, Clone, Default)]
pub struct FitSettings {
    family: Option<Family>,
    pub(crate) states: Option<u64>,
    pub(crate) bin: Option<f64>,
    pub(crate) init: Option<Model>,
    pub(crate) iterations: Option<usize>,
    pub(crate) tolerance: Option<f64>,
    pub(crate) size_classes: Option<u64>,
    pub(crate) scales: Option<u64>,
    pub(crate) ratio: Option<u64>,
    pub(crate) exponentials: Option<u64>,
    pub(crate) hurst: Option<f64>,
    pub(crate) longest_block: Option<u64>,
    pub(crate) continuous: bool,
    pub(crate) batches: bool,
    pub(crate) as_printed: bool,
    pub(crate) no_score: bool,
    pub(crate) only_shown: bool,
}

impl FitSettings {
    /// The automatic fit, with its errors.
    pub fn new() -> Self {
        Self::default()
    }

    optional_setters! {
        /// The family; by default the automatic choice, or the family of [`Self::init`].
        family: Family,
        /// The number of states; for the automatic choice and regimes, the most.
        states: u64,
        /// The slot, in seconds, of the families that work on counts. A report estimates H in it too.
        bin: f64,
        /// EM and Baum-Welch: the model to go on from.
        init: Model,
        /// EM and Baum-Welch: the most iterations.
        iterations: usize,
        /// EM and Baum-Welch: the share of the log-likelihood that an iteration must gain; at 0 all iterations run.
        tolerance: f64,
        /// BMAP: the number of length classes; 3 by default.
        size_classes: u64,
        /// Multi-scale and extended PSST: the number of time scales.
        scales: u64,
        /// Multi-scale: the ratio between successive scales; 2 by default.
        ratio: u64,
        /// CMPP: the order of Prony's method; 2 by default.
        exponentials: u64,
        /// PSST: the Hurst parameter to match; by default the traffic's, by variance-time.
        hurst: f64,
        /// PSST: H is matched over blocks of 1 to this many slots; by default a hundredth of the traffic.
        longest_block: u64,
    }

    /// Asks for a MAP or BMAP, which has D0 and D1 and can be solved exactly.
    #[must_use]
    pub fn continuous(self, continuous: bool) -> Self {
        Self { continuous, ..self }
    }

    /// BMAP: marks arrivals that share a stamp as a batch, even if there are sizes.
    #[must_use]
    pub fn batches(self, batches: bool) -> Self {
        Self { batches, ..self }
    }

    /// Follows the paper's procedure as printed, without this project's improvements.
    #[must_use]
    pub fn as_printed(self, as_printed: bool) -> Self {
        Self { as_printed, ..self }
    }

    /// Skips the capacity and queue errors.
    #[must_use]
    pub fn no_score(self, no_score: bool) -> Self {
        Self { no_score, ..self }
    }

    /// The model is only shown beside a report's decision. On long traffic the fit then ends once its capacity is right.
    #[doc(hidden)]
    #[must_use]
    pub fn only_shown(self, only_shown: bool) -> Self {
        Self { only_shown, ..self }
    }

    pub(crate) fn procedure(&self) -> Procedure {
        if self.as_printed { Procedure::Printed } else { Procedure::Improved }
    }

    pub(crate) fn chosen_family(&self) -> Family {
        match (self.family, &self.init) {
            (Some(family), _) => family,
            (None, Some(start)) => family_of(start),
            (None, None) => Family::Auto,
        }
    }

    /// A setting that is special to other families is refused: the user expects it to have an effect.
    pub(crate) fn check(&self, family: Family) -> Result<()> {
        let special = [
            (Setting::Init, self.init.is_some()),
            (Setting::SizeClasses, self.size_classes.is_some()),
            (Setting::Batches, self.batches),
            (Setting::Scales, self.scales.is_some()),
            (Setting::Ratio, self.ratio.is_some()),
            (Setting::Exponentials, self.exponentials.is_some()),
            (Setting::Hurst, self.hurst.is_some()),
            (Setting::LongestBlock, self.longest_block.is_some()),
            (Setting::AsPrinted, self.as_printed),
        ];
        match ignored(&special, family).next() {
            Some(setting) => Err(Error::DoesNotApply(setting, family)),
            None => Ok(()),
        }
    }

    /// These settings are common to many families, so a script may pass them to all. For counts, the bin may have
    /// served to read them.
    pub(crate) fn idle(&self, family: Family, has_arrivals: bool) -> Vec<Doubt> {
        let common = [
            (Setting::States, self.states.is_some()),
            (Setting::Bin, self.bin.is_some() && has_arrivals),
            (Setting::Iterations, self.iterations.is_some()),
            (Setting::Tolerance, self.tolerance.is_some()),
        ];
        ignored(&common, family).map(|setting| Doubt::IdleSetting(setting, family)).collect()
    }
}

/// The settings that are given, and that the family does not take.
fn ignored(settings: &[(Setting, bool)], family: Family) -> impl Iterator<Item = Setting> {
    settings.iter().filter(move |(setting, given)| *given && !setting.families().contains(&family)).map(|pair| pair.0)
}

/// The family that goes on from a given model.
fn family_of(start: &Model) -> Family {
    match start.form() {
        _ if start.family() == Family::Ph.name() => Family::Ph,
        _ if start.family() == Family::ErlangHmm.name() => Family::ErlangHmm,
        Form::Continuous(model) if matches!(model.marks(), [(Mark::Batch(1), _)]) => Family::Map,
        Form::Continuous(_) if start.with_pooled_sizes().is_some() => Family::Map,
        _ if start.is_continuous() => Family::Bmap,
        _ => Family::Dmmpp,
    }
}
