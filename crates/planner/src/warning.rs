//! Reasons to doubt a result. The words are in `render/warnings.rs`.

use traffic_core::Message;

use crate::ahead::trend::Trend;
use crate::family::{Family, Setting};
use crate::link::doubt::LinkDoubt;
use crate::scaling::doubt::ScalingDoubt;

/// A reason to doubt a result, or a choice that was made for the user. It displays and serialises as a sentence,
/// and [`Self::message`] has its code and its facts.
#[derive(Debug, Clone, PartialEq)]
pub struct Warning(pub(crate) Doubt);

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Doubt {
    /// A doubt of another crate, or an error that leaves the rest of a result standing.
    Other(Message),
    /// About the direction or the sample of this name.
    About(String, Box<Doubt>),
    Scaling(ScalingDoubt),
    Link(LinkDoubt),
    Demo,
    CountsHideBursts {
        interval: f64,
        is_bytes: bool,
    },
    /// The series peaks at this many times the sample's rate.
    QuietSample {
        ratio: f64,
    },
    /// The sample has this many times the series' rate over the time that they share.
    SampleDisagrees {
        ratio: f64,
    },
    InferenceBatching,
    DurationsUnused,
    IndependentDurations,
    RateIsOff {
        ratio: f64,
    },
    VarianceIsOff {
        ratio: f64,
    },
    NotStationary {
        cause: Unsteady,
        busiest: BusiestWindow,
    },
    NoHurst(hurst::Error),
    SampleNotMeasured(Message),
    IdleSetting(Setting, Family),
    TooLittleToJudge,
    NotConverged,
    NearestMmpp(Family),
    PoorCapacity {
        name: Option<String>,
        typical: f64,
        worst: f64,
    },
    PoorModel {
        loss: f64,
        wait: f64,
    },
    OtherRate {
        model: String,
        ratio: f64,
    },
    LossIsBound {
        arrivals: u64,
    },
    BudgetSpent,
    Unstable {
        load: f64,
    },
    Overloaded {
        load: f64,
    },
    /// At this mean load, so many tries of each request keep up a backlog that the traffic has made,
    DoesNotRecover {
        load: f64,
        tries: f64,
    },
    /// or one that a larger peak would make.
    CouldGetStuck {
        load: f64,
        tries: f64,
    },
    TooShort,
    NoPool(Message),
    Unvisited {
        share: f64,
    },
    Extrapolated,
    SmallerMayDo,
    FinerThanMeasured {
        arrivals: u64,
    },
    GrowthOfLikeUsers,
    MayGrowMore,
    NoRecommendation(Refusal),
    ShorterThanDay {
        period: f64,
    },
    ShorterThanWeek {
        period: f64,
    },
    UntestedConfidence,
    /// The history is too short for weekly needs, so the recommendation is that for the next period of its length.
    NotWeekByWeek,
    SeasonUnknown,
    /// A recommendation looks farther ahead than its history goes back.
    BeyondHistory,
    /// The need went to a new level.
    Step {
        when: When,
        factor: f64,
    },
    Spike {
        when: When,
        factor: f64,
    },
    SteepBuffer {
        is_bucket: bool,
        over_least: f64,
        margin: f64,
    },
    Trend {
        trend: Trend,
        /// What the recommendation allows for it, if there is one.
        for_trend: Option<f64>,
        /// That which the user gave.
        growth: f64,
    },
    /// A pool was sized for equal service times, because nothing said how they vary.
    ConstantService {
        servers: usize,
        /// The least with exponential service, if that has an answer.
        if_exponential: Option<usize>,
    },
}

/// Why measured traffic gets no recommendation.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Refusal {
    TooLittle,
    TooSure,
    /// The trend is too steep to carry forward, and the growth that the user gave is less.
    SteepTrend {
        trend: Trend,
        growth: f64,
    },
    /// The neediest part needs this many times as much as the third.
    Erratic {
        ratio: f64,
    },
    /// With this margin taken off the given speed, nothing meets the target.
    TooSlow {
        margin: f64,
    },
    /// The long services may be this many times as long in the next period, which no pool makes up for.
    LongServices {
        drift: f64,
    },
    /// These seconds of history cannot tell of that many ahead. It would take so many, if any will do.
    ShortHistory {
        history: f64,
        horizon: f64,
        needed: Option<f64>,
    },
    /// The need would be this many times today's.
    Runaway {
        factor: f64,
    },
    /// Counts of this interval cannot show the bursts that fill the system in so many seconds.
    HiddenBursts {
        interval: f64,
        filling: f64,
        is_pool: bool,
    },
    Link(LinkDoubt),
    Failed(Message),
}

/// A stamp, or without dates the seconds after the start.
pub(crate) type When = traces::Moment;

/// Why traffic is not one steady process.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Unsteady {
    /// A trend, a level shift or a cycle, in the words of `hurst`.
    Explained(String),
    /// One half of the time is this many times as busy as the other.
    UnevenHalves(f64),
}

/// The busiest stretch, in the terms in which a reader's window is given.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct BusiestWindow {
    pub from: traces::Moment,
    pub until: traces::Moment,
    /// Its rate over the mean rate.
    pub factor: f64,
}

/// Warnings in the order in which they arose, each once.
#[derive(Debug, Clone, Default)]
pub(crate) struct Warnings(Vec<Warning>);

impl Warnings {
    pub fn add(&mut self, doubt: Doubt) {
        if !self.has(&doubt) {
            self.0.push(Warning(doubt));
        }
    }

    pub fn has(&self, doubt: &Doubt) -> bool {
        self.0.iter().any(|warning| match (&warning.0, doubt) {
            // Two ways of serving differ only in a figure, and the remedy is one.
            (
                Doubt::NoRecommendation(Refusal::HiddenBursts { is_pool, .. }),
                Doubt::NoRecommendation(Refusal::HiddenBursts { is_pool: other, .. }),
            ) => is_pool == other,
            (own, doubt) => own == doubt,
        })
    }

    pub fn add_all(&mut self, doubts: impl IntoIterator<Item = Doubt>) {
        for doubt in doubts {
            self.add(doubt);
        }
    }

    pub fn relay(&mut self, messages: &[Message]) {
        self.add_all(messages.iter().cloned().map(Doubt::Other));
    }

    pub fn as_slice(&self) -> &[Warning] {
        &self.0
    }

    pub fn into_vec(self) -> Vec<Warning> {
        self.0
    }
}
