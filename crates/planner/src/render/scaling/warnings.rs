//! Doubts about schedules and autoscalers, in words.

use traffic_core::{Message, message};

use super::{DAYS, time_of_day};
use crate::ahead::trend::DAY;
use crate::format::{share, time, weeks};
use crate::render::shown;
use crate::scaling::doubt::{ScalingDoubt, WhyFixed};
use crate::scaling::place::Place;

const NAME_THE_ZONE: &str = "name your users' zone with `time-zone`, such as Europe/Paris";

impl ScalingDoubt {
    pub(in crate::render) fn message(&self) -> Message {
        match self {
            Self::FixedPool(why) => why.message().after("a fixed pool is the answer: ".into()),
            Self::Clock(Place::Undated) => {
                message!("schedule_without_dates", "the traffic has no dates, so its time 0 is taken for Monday 00:00")
            }
            Self::Clock(place) => message!(
                "schedule_without_zone",
                "the schedule's times are {clock}, so it will be an hour off when your users' clocks change",
                clock = place.name()
            )
            .with_remedy(NAME_THE_ZONE),
            Self::ZoneTaken(zone) => message!(
                "zone_taken",
                "the traffic's dates have no zone, and are taken to be in the schedule's, {zone}",
                zone
            )
            .with_remedy("if they are not, give `time-zone`"),
            &Self::Capped { most, wanted } => message!(
                "schedule_capped",
                "the peak is held at the greatest size, {most}, and it takes up to {wanted} to be sure of the target",
                most,
                wanted
            )
            .with_remedy("raise `max-replicas`"),
            &Self::LoneSpike { offset, is_weekly } => {
                let day = if is_weekly { format!("{} ", DAYS[(offset / DAY) as usize]) } else { String::new() };
                message!(
                    "schedule_lone_spike",
                    "the spike at {when} came only once, and the schedule does not allow for one like it at any other time",
                    when = day + &time_of_day(offset)
                )
                .with_remedy("if it can come again, run a fixed pool, or an autoscaler on top")
            }
            Self::CoarseCounts { interval } => message!(
                "autoscaler_on_coarse_counts",
                "counts per {interval} cannot show how fast the load rises, so the autoscaler meets each change as one \
                 sudden step, and no rise in between",
                interval = shown(*interval, time)
            )
            .with_remedy("export counts per minute or finer"),
            Self::NeverGoesUp { target } => message!(
                "autoscaler_never_goes_up",
                "with a target of {target} the autoscaler never adds a replica: it acts only 10% above its target, and \
                 no server is busy for more than all the time",
                target = shown(*target, share)
            )
            .with_remedy("give at most 90%"),
            Self::NoTarget { lowest } => message!(
                "no_autoscaler_target",
                "an autoscaler misses the target even at a utilisation of {lowest}",
                lowest = shown(*lowest, share)
            )
            .with_remedy("raise `min-replicas` or `max-replicas`, shorten `start-delay`, or use a schedule"),
        }
    }
}

impl WhyFixed {
    fn message(self) -> Message {
        match self {
            Self::TooShort { history } => message!(
                "fixed_pool_short_history",
                "a schedule takes two weeks of traffic, or one whose days are alike, and there are {history}",
                history = shown(history, weeks)
            ),
            Self::TooCoarse => message!("fixed_pool_coarse_counts", "counts per more than a day show no week"),
            Self::NoCycle => message!("fixed_pool_no_cycle", "the load follows no daily or weekly cycle"),
            Self::SavesLittle { saving } => message!(
                "fixed_pool_saves_little",
                "a schedule that holds would save only {saving} beside its own peak",
                saving = shown(saving, |saving| format!("{:.0}%", 100.0 * saving))
            ),
        }
    }
}

impl Place {
    /// As in "the times are ...".
    pub(super) fn name(&self) -> String {
        match self {
            Self::Undated => "from the traffic's time 0, as Monday 00:00".to_owned(),
            Self::AsWritten => "on the clock of the file's dates".to_owned(),
            Self::Utc => "in UTC".to_owned(),
            Self::Offset(east, _) => {
                format!(
                    "in UTC{}{:02}:{:02}",
                    if *east < 0 { '-' } else { '+' },
                    east.abs() / 3600,
                    east.abs() / 60 % 60
                )
            }
            Self::Zone(name) => format!("in {name}"),
        }
    }
}
