//! The clock on the wall, by which a schedule goes. Times are seconds since 1970.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use traces::Zoning;
use traffic_core::{EARLIEST_DATE, NANOS_PER_SECOND, message};

use crate::ahead::trend::DAY;
use crate::error::{Error, Result};
use crate::measure::measured::Measured;
use crate::scaling::place::Place;

/// 1 January 1970 was a Thursday.
const FROM_MONDAY: f64 = 3.0 * DAY;

#[derive(Debug, Clone)]
pub(crate) struct WallClock {
    pub place: Place,
    /// From each of these times on, the clock's seconds since a Monday 00:00 are so many more. The first also holds
    /// before its time.
    leads: Vec<(f64, f64)>,
}

impl WallClock {
    /// `zone` outranks the traffic's own. Dates without any zone already show its time.
    pub fn of(measured: &Measured, zone: Option<&str>) -> Result<Self> {
        if measured.scale != 1.0 {
            let problem = message!("schedule_with_scale", "a schedule goes by the clock, and `scale` speeds that up");
            return Err(Error::usage(problem.with_remedy("give `growth` for more users at the same times")));
        }
        let own = if let Zoning::Named(name) = &measured.zoning { Some(&name[..]) } else { None };
        let zone = zone.or(own).map(zone_named).transpose()?;
        let steady = |place: Place, lead: f64| Self { place, leads: vec![(0.0, lead)] };
        let start = measured.traffic.start_nanos();
        Ok(match (zone, &measured.zoning) {
            _ if start <= EARLIEST_DATE => steady(Place::Undated, 0.0),
            (Some((name, _)), Zoning::AsWritten) => steady(Place::Zone(name), FROM_MONDAY),
            (Some((name, zone)), _) => {
                let from = start as f64 / NANOS_PER_SECOND;
                Self { place: Place::Zone(name), leads: leads_in(&zone, from, from + measured.traffic.duration()) }
            }
            (None, Zoning::AsWritten) => steady(Place::AsWritten, FROM_MONDAY),
            (None, Zoning::Offsets(offsets)) => {
                let lead =
                    |&(stamp, east): &(i64, i32)| (stamp as f64 / NANOS_PER_SECOND, FROM_MONDAY + f64::from(east));
                let place = Place::Offset(offsets.last().map_or(0, |last| last.1), offsets.len() > 1);
                Self { place, leads: offsets.iter().map(lead).collect() }
            }
            (None, _) => steady(Place::Utc, FROM_MONDAY),
        })
    }

    /// The seconds that it shows at that time, since some Monday 00:00.
    pub fn shows(&self, time: f64) -> f64 {
        time + self.leads[self.leads.partition_point(|lead| lead.0 <= time).max(1) - 1].1
    }

    /// The times between these at which it is set forward or back.
    pub fn changes(&self, from: f64, until: f64) -> impl Iterator<Item = f64> {
        self.leads.iter().skip(1).map(|lead| lead.0).filter(move |&time| from < time && time < until)
    }
}

/// With its name as the database spells it.
fn zone_named(name: &str) -> Result<(String, TimeZone)> {
    let zone = TimeZone::get(name).map_err(|_| {
        let problem = message!("unknown_time_zone", "there is no time zone {name}", name);
        Error::Front(Box::new(problem.with_remedy("give `time-zone` a place such as Europe/Paris, or UTC")))
    })?;
    Ok((zone.iana_name().unwrap_or(name).to_owned(), zone))
}

fn leads_in(zone: &TimeZone, from: f64, until: f64) -> Vec<(f64, f64)> {
    let first = Timestamp::from_second((from - DAY) as i64).unwrap_or_default();
    let changes = zone.following(first).map(|change| (change.timestamp(), change.offset()));
    let offsets = std::iter::once((first, zone.to_offset(first))).chain(changes);
    let leads = offsets.map(|(time, offset)| (time.as_second() as f64, FROM_MONDAY + f64::from(offset.seconds())));
    leads.take_while(|lead| lead.0 < until + DAY).collect()
}
