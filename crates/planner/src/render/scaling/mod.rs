//! Schedules and autoscalers: as text, as a page, and as the files that people apply.

mod cron;
mod page;
mod text;
mod warnings;

use queuesim::inner::Member;

use crate::ahead::trend::DAY;
use crate::render::calendar::DAYS;
use crate::scaling::schedule::Schedule;
use crate::unknown::Unknown;

pub(super) use text::{add_scaled, autoscaler_text};

fn noun(member: Member) -> &'static str {
    if member == Member::Replica { "replica" } else { "server" }
}

impl Schedule {
    fn noun(&self) -> &'static str {
        noun(if self.find == Unknown::Replicas { Member::Replica } else { Member::Server })
    }
}

/// The time of day of an offset, which is whole minutes.
fn time_of_day(offset: f64) -> String {
    let minutes = (offset % DAY / 60.0) as u32;
    format!("{:02}:{:02}", minutes / 60, minutes % 60)
}
