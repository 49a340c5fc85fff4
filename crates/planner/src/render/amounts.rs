//! What was sized, in words.

use queuesim::{Buffer, Service};
use traffic_core::SizeUnit;

use crate::decide::capacity::Capacity;
use crate::decide::performance::Performance;
use crate::decide::sizer::Answer;
use crate::format;
use crate::round::rounded_up;
use crate::unknown::Unknown;

impl Capacity {
    pub(super) fn name(self, sizes: SizeUnit) -> String {
        match (self, sizes) {
            (Self::Link, SizeUnit::Bytes) => "bit/s".to_owned(),
            (Self::Link, unit) => format!("{unit}/s"),
            (Self::Arrivals, _) => "arrivals/s".to_owned(),
            (Self::Servers, _) => "servers".to_owned(),
            (Self::Replicas, _) => "replicas".to_owned(),
        }
    }
}

pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The sized quantity, as an option would take it.
pub(super) fn sized(answer: &Answer) -> String {
    match answer.unknown {
        Unknown::Rate => speed(answer),
        Unknown::Date if !answer.is_pool() => speed(answer),
        Unknown::Buffer | Unknown::BufferBytes => format!("a buffer of {}", room(&answer.performance)),
        Unknown::Burst => format!("a burst of {} bytes", answer.amount()),
        Unknown::Servers | Unknown::Replicas | Unknown::Date => match answer.performance.replicas {
            None => counted(answer.servers, "server"),
            Some(replicas) if answer.unknown == Unknown::Servers => {
                format!("{} in each of {}", counted(answer.servers, "server"), counted(replicas, "replica"))
            }
            Some(replicas) if answer.servers == 1 => counted(replicas, "replica"),
            Some(replicas) => format!("{} of {} servers", counted(replicas, "replica"), answer.servers),
        },
        Unknown::Sources => counted(answer.sources.unwrap_or(0), "source"),
        Unknown::Growth => {
            let growth = format::ungrouped(&format::number(answer.growth.unwrap_or(0.0)));
            match &answer.grown_class {
                None => format!("{growth} times the users"),
                Some(class) if Some(class.users) == answer.growth => {
                    format!("{growth} times the users of {}", class.name)
                }
                Some(class) => format!(
                    "{growth} times the users of {}, or {} in the mix",
                    class.name,
                    -rounded_up(-class.users, 3)
                ),
            }
        }
    }
}

/// [`sized`], as a bound if it is only that.
pub(super) fn bounded(answer: &Answer) -> String {
    match answer.unknown {
        Unknown::Date => sized(answer),
        _ if !answer.is_lower_bound => sized(answer),
        Unknown::Sources | Unknown::Growth => format!("at most {}", sized(answer)),
        _ => format!("at least {}", sized(answer)),
    }
}

/// The rate of each server.
pub(super) fn speed(answer: &Answer) -> String {
    speed_times(answer, 1.0)
}

/// So many times its rate or its servers, where a share of a server means something.
pub(super) fn capacity_times(answer: &Answer, factor: f64) -> String {
    if answer.is_pool() {
        let unit = Capacity::unit_of(answer);
        format!("{} {}", format::digits(factor * unit.of(answer), 3), unit.name(SizeUnit::default()))
    } else {
        speed_times(answer, factor)
    }
}

fn speed_times(answer: &Answer, factor: f64) -> String {
    let performance = &answer.performance;
    let per_second = |rate: f64, what: &str| {
        format::ungrouped(&format!("{} {what}/s", format::digits(rounded_up(factor * rate, 4), 4)))
    };
    match answer.link_rate.zip(performance.size_unit).filter(|_| performance.service == Service::Size) {
        Some((bits, SizeUnit::Bytes)) => format::bit_rate(rounded_up(factor * bits, 4)),
        Some((rate, unit)) => per_second(rate, unit.name()),
        None => per_second(performance.service_time.recip(), "arrivals"),
    }
}

pub(super) fn room(performance: &Performance) -> String {
    if performance.is_policer {
        return "no waiting".to_owned();
    }
    let each =
        if performance.priority && performance.outcome.buffer != Buffer::Unbounded { " for each class" } else { "" };
    let is_link = performance.service == Service::Size && performance.size_unit == Some(SizeUnit::Bytes);
    let room = match performance.outcome.buffer {
        Buffer::Places(places) if is_link => counted(places as usize, "packet"),
        buffer => format::buffer(buffer, performance.size_unit.unwrap_or_default()),
    };
    room + each
}
