//! The end of a fit.

/// Why an iterative fit stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopReason {
    /// The relative gain in log-likelihood, or as printed the change of the parameters, fell below the tolerance.
    Converged,
    /// The allowed iterations ran out first.
    IterationLimit,
    /// A further step could not be computed in double precision; the last good model is kept.
    Stalled,
    /// The method does not iterate on a likelihood.
    Direct,
}

impl std::fmt::Display for StopReason {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Converged => "converged",
            Self::IterationLimit => "iteration limit",
            Self::Stalled => "stalled",
            Self::Direct => "direct",
        })
    }
}
