//! Fitting: one family by name, or the automatic choice.

mod auto;
mod families;
pub mod score;
pub mod steadiness;

use std::path::PathBuf;

pub use auto::{Candidate, choose};
use clap::{Args, ValueEnum};
use traffic_core::{Fitted, Procedure};

use crate::failure::{Failure, Result};
use crate::measured::Measured;
use crate::{Context, units};

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, Default)]
pub enum Family {
    /// The smallest model that predicts the queue about as well as the best
    #[default]
    Auto,
    /// No burstiness: the baseline
    Poisson,
    /// Two states, from the gap distribution
    Mmpp2Cdf,
    /// Two states, from three moments of the gaps
    Mmpp2Moments,
    /// One slotted MMPP per time scale, superposed
    Multiscale,
    /// Nested regimes, searched for the lowest queue error
    Regimes,
    /// A slotted MMPP, by Baum-Welch
    Dmmpp,
    /// A circulant MMPP, from the autocovariance and the rate distribution
    Cmpp,
    /// By EM, with length classes or batches
    Bmap,
    /// By EM
    Map,
    /// By EM
    Mmpp,
    /// Pseudo-self-similar: the mean and H only
    Psst,
    /// On/off chains at several time scales
    PsstExtended,
}

impl std::fmt::Display for Family {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.to_possible_value().iter().try_for_each(|value| formatter.write_str(value.get_name()))
    }
}

#[derive(Args, Debug, Default, Clone)]
#[command(next_help_heading = "Model")]
pub struct FitOptions {
    /// The family to fit [default: auto, or that of --init]
    #[arg(long)]
    pub model: Option<Family>,
    /// The number of states; for auto and regimes the most [default: 64; by BIC for bmap, map and mmpp]
    #[arg(long, value_name = "N", value_parser = units::count)]
    pub states: Option<u64>,
    /// Give a MAP or BMAP, which has D0 and D1 and can be solved exactly
    #[arg(long)]
    pub continuous: bool,
    /// bmap, map, mmpp, dmmpp: go on from this model
    #[arg(long, value_name = "MODEL")]
    pub init: Option<PathBuf>,
    /// bmap, map, mmpp, dmmpp: the most iterations [default: 500; 300 for dmmpp]
    #[arg(long, value_name = "N")]
    pub iterations: Option<usize>,
    /// Stop when an iteration gains less than this share of the log-likelihood; 0 runs exactly --iterations [default: 1e-7]
    #[arg(long, value_name = "SHARE", value_parser = units::share)]
    pub tolerance: Option<f64>,
    /// bmap: the number of length classes [default: 3]
    #[arg(long, value_name = "N", value_parser = units::count)]
    pub size_classes: Option<u64>,
    /// bmap: mark arrivals that share a stamp as a batch, even if there are sizes
    #[arg(long, conflicts_with = "size_classes")]
    pub batches: bool,
    /// multiscale, psst-extended: the number of time scales, which is m + 1 for the latter [default: 3; chosen]
    #[arg(long, value_name = "N", value_parser = units::count)]
    pub scales: Option<u64>,
    /// multiscale: the ratio between successive scales [default: 2]
    #[arg(long, value_name = "N", value_parser = units::count)]
    pub ratio: Option<u64>,
    /// cmpp: the order of Prony's method [default: 2]
    #[arg(long, value_name = "N", value_parser = units::count)]
    pub exponentials: Option<u64>,
    /// psst: the Hurst parameter to match [default: the trace's, by variance-time]
    #[arg(long, value_name = "H", value_parser = units::positive)]
    pub hurst: Option<f64>,
    /// psst: H is matched over blocks of 1 to this many slots [default: a hundredth of the trace]
    #[arg(long, value_name = "SLOTS", value_parser = units::count)]
    pub longest_block: Option<u64>,
    /// Follow the paper's procedure as printed, without this project's improvements
    #[arg(long)]
    pub as_printed: bool,
}

pub struct Fit {
    pub fitted: Fitted,
    /// What the automatic choice chose from; empty for a named family.
    pub candidates: Vec<Candidate>,
}

impl FitOptions {
    fn procedure(&self) -> Procedure {
        if self.as_printed { Procedure::Printed } else { Procedure::Improved }
    }

    /// An option that the family would ignore is refused: the user expects it to have an effect.
    fn check(&self, family: Family) -> Result<()> {
        use Family::*;
        let iterative: &[Family] = &[Bmap, Map, Mmpp, Dmmpp];
        let scoped: [(&str, bool, &[Family]); 9] = [
            ("--init", self.init.is_some(), iterative),
            ("--size-classes", self.size_classes.is_some(), &[Bmap]),
            ("--batches", self.batches, &[Bmap]),
            ("--scales", self.scales.is_some(), &[Multiscale, PsstExtended]),
            ("--ratio", self.ratio.is_some(), &[Multiscale]),
            ("--exponentials", self.exponentials.is_some(), &[Cmpp]),
            ("--hurst", self.hurst.is_some(), &[Psst]),
            ("--longest-block", self.longest_block.is_some(), &[Psst]),
            (
                "--as-printed",
                self.as_printed,
                &[Mmpp2Cdf, Mmpp2Moments, Multiscale, Cmpp, Bmap, Map, Mmpp, Psst, PsstExtended],
            ),
        ];
        match scoped.iter().find(|(_, given, families)| *given && !families.contains(&family)) {
            Some((option, _, families)) => {
                let names: Vec<String> = families.iter().map(Family::to_string).collect();
                Err(Failure::usage(format!("{option} does not apply to --model {family}"))
                    .with_help(format!("it goes with {}", names.join(", "))))
            }
            None => Ok(()),
        }
    }
}

/// Fits the family that the options name. `bin` is the slot of the families that work on counts.
pub fn fit(measured: &Measured, options: &FitOptions, bin: Option<f64>, context: &Context) -> Result<Fit> {
    let start = options.init.as_deref().map(crate::load::markov_model).transpose()?;
    let family = options.model.or(start.as_ref().map(families::of_start)).unwrap_or_default();
    options.check(family)?;
    measured.require_span()?;
    context.progress(format!("fitting {family}"));
    let fit = match family {
        Family::Auto => choose(measured, options, 1.0, context)?,
        _ => Fit { fitted: families::fit(family, measured, options, start, bin, context)?, candidates: Vec::new() },
    };
    context.warn_all(fit.fitted.warnings());
    Ok(fit)
}
