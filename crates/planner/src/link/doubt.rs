//! Reasons to doubt an answer about a link. The words are in `render/link/warnings.rs`.

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum LinkDoubt {
    /// An input of so many seconds is repeated to fill those of the mix.
    Repeated { name: String, own: f64, span: f64 },
    /// Only the busiest so many seconds of an input are in the mix.
    Cut { name: String, own: f64, span: f64 },
    /// Models are replayed by so many arrivals.
    Drawn { arrivals: u64 },
    /// Long inputs start together, although they were measured from times of day that are so many seconds apart.
    OtherTimeOfDay { apart: f64 },
    /// The inputs have other hosts, so their directions are paired by their loads.
    PairedByLoad,
    /// Not every input has sizes.
    WithoutSizes { name: String },
    /// The loss is high enough for TCP to slow down.
    NoBackOff { is_policer: bool },
    /// Packets of up to so many bytes never pass the bucket.
    AboveBurst { largest: u32, burst: u64 },
    /// Bits per second.
    NoSpeedIsEnough { needed: f64, fastest: f64 },
    /// The mean rate is this share of the link's.
    Overloaded { load: f64 },
}

/// From this loss on, TCP's own pace would change the traffic. A policer drops in runs, so far less matters there.
const NOTABLE_LOSS: f64 = 2e-3;
const NOTABLE_POLICING: f64 = 1e-5;

impl LinkDoubt {
    pub fn of_loss(loss: f64, is_policer: bool) -> Option<Self> {
        (loss >= if is_policer { NOTABLE_POLICING } else { NOTABLE_LOSS }).then_some(Self::NoBackOff { is_policer })
    }
}
