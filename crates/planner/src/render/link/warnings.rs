//! Doubts about links, in words.

use traffic_core::{Message, message};

use crate::format::{bit_rate, number, time, whole};
use crate::link::doubt::LinkDoubt;
use crate::render::shown;

impl LinkDoubt {
    pub(in crate::render) fn message(&self) -> Message {
        match self.clone() {
            Self::Repeated { name, own, span } => message!(
                "input_repeated",
                "{name} lasts {own}, and is repeated end to end to fill the mix's {span}, so it has only the bursts \
                 of that time",
                name,
                own = shown(own, time),
                span = shown(span, time)
            ),
            Self::Cut { name, own, span } => message!(
                "input_cut",
                "there are too many arrivals to replay one by one, so only the busiest {span} of the {own} of {name} \
                 are taken; a target for that time is stricter than one for the whole",
                name,
                own = shown(own, time),
                span = shown(span, time)
            ),
            Self::Drawn { arrivals } => message!(
                "models_sampled",
                "the figures are those of one sample of {arrivals} arrivals, without an interval",
                arrivals = shown(arrivals as f64, |count| whole(count as u64))
            )
            .with_remedy("try another `seed` to see how far they vary"),
            Self::OtherTimeOfDay { apart } => message!(
                "mix_starts_apart",
                "the inputs start together, but were measured from times of day that are {apart} apart, so their daily \
                 peaks may not meet",
                apart = shown(apart, time)
            )
            .with_remedy("cut them to the same start with `from`"),
            Self::PairedByLoad => message!(
                "directions_paired_by_load",
                "the inputs do not have the same two directions, so the busier direction of each is put in the same \
                 queue, which is the worst case"
            )
            .with_remedy("to pair them otherwise, name the hosts on one side of all with `source`"),
            Self::WithoutSizes { name } => {
                message!("column_not_in_every_file", "{name} has no sizes, so the mix has none", name)
            }
            Self::NoBackOff { is_policer: false } => message!(
                "no_back_off",
                "these packets do not back off as TCP does: at this loss real senders would slow down, so expect less \
                 loss and less throughput"
            ),
            Self::NoBackOff { is_policer: true } => message!(
                "no_back_off_at_policer",
                "these packets do not back off as TCP does: a policer drops runs of packets, after which TCP can fall \
                 far below the rate"
            )
            .with_remedy("shape instead, or size it for `loss 0`"),
            Self::AboveBurst { largest, burst } => message!(
                "packets_above_burst",
                "packets of up to {largest} bytes never pass a burst of {burst}, and are all lost",
                largest,
                burst
            )
            .with_remedy("raise `burst`, or cut offloaded frames with `mtu`"),
            Self::NoSpeedIsEnough { needed, fastest } => message!(
                "no_speed_is_enough",
                "it takes {needed}, and the fastest of `speeds` is {fastest}",
                needed = shown(needed, bit_rate),
                fastest = shown(fastest, bit_rate)
            )
            .with_remedy("add a faster one, or enlarge the buffer"),
            Self::Overloaded { load } => message!(
                "link_overloaded",
                "the mean rate is {load} times the link's, so the link is overloaded, and not just by bursts",
                load = shown(load, number)
            ),
        }
    }
}
