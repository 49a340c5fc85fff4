//! Why a step has no result. The words are in `render/errors.rs`.

use traffic_core::{Message, SizeUnit};

use crate::family::{Family, Setting};

/// Why a step has no result. It displays as the problem and then the remedy, and [`Self::message`] has its
/// code and its facts.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The fault lies in the file with this name.
    InFile(String, Box<Error>),
    /// A file could not be read.
    Read(traces::Error),
    /// A value breaks a rule or a limit, or a method does not suit the traffic.
    Core(traffic_core::Error),
    /// A queue could not be evaluated or sized.
    Queue(queuesim::Error),
    /// There is no estimate of H.
    Hurst(hurst::Error),
    /// A model file was given where measured traffic is needed.
    IsModel,
    /// There are only this many arrivals, and so no gap.
    TooFewArrivals(u64),
    /// All arrivals have the same time.
    NoRate,
    /// This family needs the time of each arrival, and there are only counts.
    NeedsArrivals(Family),
    /// The family would ignore the setting.
    DoesNotApply(Setting, Family),
    /// Baum-Welch was asked to go on from a model that is not slotted.
    StartIsNotSlotted,
    /// This family goes on only from a model of its own, and the start is another.
    StartIsOtherFamily(Family),
    /// The number of states asked for, and the other number that the starting model has.
    StatesDiffer(u64, usize),
    /// The fit of this family runs at the first rate per second, and the traffic at the second.
    LostRate(Family, f64, f64),
    /// The fit of this family has this many times the traffic's variance of gaps or of counts.
    LostVariance(Family, f64),
    /// Lognormal service and its variation must be given together.
    LognormalNeedsVariation,
    /// A link's rate is in another unit than this one, which the traffic's sizes have.
    OtherUnit(SizeUnit),
    /// A question has no target.
    NoTarget,
    /// A queue has no speed, and its speed is not what is sized.
    NoSpeed,
    /// A balancer, spares or zones were given, but the replicas are neither given nor sought.
    NoReplicas,
    /// Sources can be counted only for a model.
    CountingNeedsModel,
    /// Only a model has independent copies.
    CopiesNeedModel,
    /// An exact solution was asked of measured traffic.
    TraceIsNotSolvable,
    /// An exact solution was asked of a source that is not a Markov model.
    SourceIsNotSolvable,
    /// A horizon or a date was asked of a model.
    ModelHasNoHistory,
    /// A date was asked of traffic whose times are not dates.
    NoDates,
    /// Bursts were to be added to traffic that is not a series of counts.
    BurstsNeedSeries,
    /// Bursts were to be taken from a series of counts.
    SampleIsSeries,
    /// A front end's options are malformed, or do not go together.
    #[doc(hidden)]
    Usage(Box<Message>),
    /// Any other fault that only a front end can meet.
    #[doc(hidden)]
    Front(Box<Message>),
}

/// The result of this crate's fallible functions.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// With the variants that programs written against a release match.
    pub(crate) fn released(self) -> Self {
        if let Self::Queue(error) = self { Self::Queue(error.released()) } else { self }
    }

    pub(crate) fn usage(message: Message) -> Self {
        Self::Usage(Box::new(message))
    }

    pub(crate) fn in_file(self, name: &str) -> Self {
        Self::InFile(name.to_owned(), Box::new(self))
    }
}

impl From<traces::Error> for Error {
    fn from(error: traces::Error) -> Self {
        Self::Read(error)
    }
}

impl From<traffic_core::Error> for Error {
    fn from(error: traffic_core::Error) -> Self {
        Self::Core(error)
    }
}

impl From<queuesim::Error> for Error {
    fn from(error: queuesim::Error) -> Self {
        Self::Queue(error)
    }
}

impl From<hurst::Error> for Error {
    fn from(error: hurst::Error) -> Self {
        Self::Hurst(error)
    }
}
