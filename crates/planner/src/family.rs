//! The families of models, and which settings each one takes.

/// A family of models, with the method that fits it. docs/models.md says what each is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Family {
    /// The smallest model that predicts the queue about as well as the best.
    #[default]
    Auto,
    /// No burstiness: the baseline.
    Poisson,
    /// Two states, from the gap distribution.
    Mmpp2Cdf,
    /// Two states, from three moments of the gaps.
    Mmpp2Moments,
    /// One slotted MMPP per time scale, superposed.
    Multiscale,
    /// States for quiet and busy periods at several time scales, chosen to predict the queue.
    Regimes,
    /// A slotted MMPP, by Baum-Welch.
    Dmmpp,
    /// A circulant MMPP, from the autocovariance and the rate distribution.
    Cmpp,
    /// A BMAP by EM, with length classes or batches.
    Bmap,
    /// A MAP by EM.
    Map,
    /// An MMPP by EM.
    Mmpp,
    /// Pseudo-self-similar: the mean and H only.
    Psst,
    /// On/off chains at several time scales.
    PsstExtended,
    /// Independent phase-type gaps, from three moments.
    PhMoments,
    /// A MAP of two states, from three moments and the correlation at lag 1.
    Map2Moments,
    /// Independent hyper-Erlang gaps, by EM.
    Ph,
    /// An Erlang hidden Markov model, by EM.
    ErlangHmm,
}

use Family::*;

impl Family {
    /// Every family.
    pub const ALL: &[Self] = &[
        Auto,
        Poisson,
        Mmpp2Cdf,
        Mmpp2Moments,
        Multiscale,
        Regimes,
        Dmmpp,
        Cmpp,
        Bmap,
        Map,
        Mmpp,
        Psst,
        PsstExtended,
        PhMoments,
        Map2Moments,
        Ph,
        ErlangHmm,
    ];

    /// The name in model files and on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Auto => "auto",
            Poisson => "poisson",
            Mmpp2Cdf => "mmpp2-cdf",
            Mmpp2Moments => "mmpp2-moments",
            Multiscale => "multiscale",
            Regimes => "regimes",
            Dmmpp => "dmmpp",
            Cmpp => "cmpp",
            Bmap => "bmap",
            Map => "map",
            Mmpp => "mmpp",
            Psst => "psst",
            PsstExtended => "psst-extended",
            PhMoments => "ph-moments",
            Map2Moments => "map2-moments",
            Ph => "ph",
            ErlangHmm => "erlang-hmm",
        }
    }
}

impl std::fmt::Display for Family {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(self.name())
    }
}

/// A setting of a fit that only some families take. Each is the method of that name of [`crate::FitSettings`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the methods of FitSettings describe them")]
pub enum Setting {
    States,
    Bin,
    Iterations,
    Tolerance,
    Init,
    SizeClasses,
    Batches,
    Scales,
    Ratio,
    Exponentials,
    Hurst,
    LongestBlock,
    AsPrinted,
}

impl Setting {
    /// The name, with hyphens between its words.
    pub fn name(self) -> &'static str {
        match self {
            Self::States => "states",
            Self::Bin => "bin",
            Self::Iterations => "iterations",
            Self::Tolerance => "tolerance",
            Self::Init => "init",
            Self::SizeClasses => "size-classes",
            Self::Batches => "batches",
            Self::Scales => "scales",
            Self::Ratio => "ratio",
            Self::Exponentials => "exponentials",
            Self::Hurst => "hurst",
            Self::LongestBlock => "longest-block",
            Self::AsPrinted => "as-printed",
        }
    }

    /// The families on which it has an effect.
    pub fn families(self) -> &'static [Family] {
        match self {
            Self::States => &[Auto, Regimes, Dmmpp, Cmpp, Bmap, Map, Mmpp, Psst, Ph, ErlangHmm],
            Self::Bin => &[Multiscale, Dmmpp, Cmpp, Psst, PsstExtended],
            Self::Iterations | Self::Tolerance | Self::Init => &[Bmap, Map, Mmpp, Dmmpp, Ph, ErlangHmm],
            Self::SizeClasses | Self::Batches => &[Bmap],
            Self::Scales => &[Multiscale, PsstExtended],
            Self::Ratio => &[Multiscale],
            Self::Exponentials => &[Cmpp],
            Self::Hurst | Self::LongestBlock => &[Psst],
            Self::AsPrinted => &[Mmpp2Cdf, Mmpp2Moments, Multiscale, Cmpp, Bmap, Map, Mmpp, Psst, PsstExtended],
        }
    }
}
