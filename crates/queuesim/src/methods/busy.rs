//! The worst busy periods of one link, found in one pass over its packets.

use std::collections::{HashMap, VecDeque};
use std::hash::Hash;

use traffic_core::NANOS_PER_SECOND;

use crate::describe::design::Buffer;

/// So many packets of a busy period are kept one by one, before they are summed by talker.
const MOST_LISTED: usize = 1 << 15;
/// Beyond so many talkers in one busy period, the lighter half is forgotten.
const MOST_TALKERS: usize = 1 << 16;
/// A packet that leaves within so many nanoseconds after an arrival goes first.
const SLACK: f64 = 1e-3;

/// A time for which a link never rests. `Mark` says where a packet is in its file.
#[derive(Debug, Clone)]
#[doc(hidden)]
pub struct BusyPeriod<Talker, Mark> {
    /// The stamp of its first packet, in nanoseconds.
    pub start: i64,
    /// Seconds from then: until the link rests, and until the backlog is greatest.
    pub duration: f64,
    pub peak_after: f64,
    /// With the packet in service.
    pub peak_bytes: u64,
    pub packets: u64,
    pub bytes: u64,
    pub lost: u64,
    pub lost_bytes: u64,
    pub marks: [Mark; 2],
    /// The packets and bytes of each until its peak or its last loss, the heaviest first.
    pub talkers: Vec<(Talker, [u64; 2])>,
}

impl<Talker, Mark> BusyPeriod<Talker, Mark> {
    /// A full buffer hides how far the backlog would have grown, so what was lost counts first.
    pub fn badness(&self) -> (u64, u64) {
        (self.lost_bytes, self.peak_bytes)
    }
}

type Sums<Talker> = HashMap<Talker, [u64; 2]>;

/// Who sent the packets of the present busy period: until its last peak or loss, and since.
struct Blame<Talker> {
    listed: Vec<(Talker, u32)>,
    /// So many of those came until then.
    guilty: usize,
    until: Sums<Talker>,
    since: Sums<Talker>,
}

fn add_to<Talker: Hash + Eq>(sums: &mut Sums<Talker>, parts: impl Iterator<Item = (Talker, [u64; 2])>) {
    for (talker, [packets, bytes]) in parts {
        let own = sums.entry(talker).or_default();
        *own = [own[0] + packets, own[1] + bytes];
    }
    if sums.len() > MOST_TALKERS {
        let mut bytes: Vec<u64> = sums.values().map(|own| own[1]).collect();
        let median = *bytes.select_nth_unstable(sums.len() / 2).1;
        sums.retain(|_, own| own[1] > median);
    }
}

impl<Talker: Hash + Eq> Blame<Talker> {
    #[inline(always)]
    fn add(&mut self, talker: Talker, size: u32, is_worst_yet: bool) {
        self.listed.push((talker, size));
        if is_worst_yet {
            self.guilty = self.listed.len();
            if !self.since.is_empty() {
                add_to(&mut self.until, std::mem::take(&mut self.since).into_iter());
            }
        }
        if self.listed.len() == MOST_LISTED {
            self.sum_up();
        }
    }

    fn sum_up(&mut self) {
        let mut parts = self.listed.drain(..).map(|(talker, size)| (talker, [1, size.into()]));
        add_to(&mut self.until, parts.by_ref().take(std::mem::take(&mut self.guilty)));
        add_to(&mut self.since, parts);
    }

    #[inline(always)]
    fn clear(&mut self) {
        self.listed.clear();
        if !self.until.is_empty() {
            (self.until, self.since) = Default::default();
        }
    }
}

#[doc(hidden)]
pub struct BusyPeriods<Talker, Mark> {
    nanos_per_byte: f64,
    /// The buffer, in packets and in bytes.
    room: [u64; 2],
    wanted: usize,
    /// Of those in the system: the nanoseconds after the period's start at which each leaves, and its size.
    departures: VecDeque<(f64, u32)>,
    backlog: u64,
    present: Option<BusyPeriod<Talker, Mark>>,
    blame: Blame<Talker>,
    /// The worst comes first.
    worst: Vec<BusyPeriod<Talker, Mark>>,
    /// Of all packets so far.
    pub lost: u64,
    pub bytes: u64,
}

impl<Talker: Hash + Eq, Mark: Copy> BusyPeriods<Talker, Mark> {
    /// It keeps the worst `wanted`.
    pub fn new(bits_per_second: f64, buffer: Buffer, wanted: usize) -> Self {
        let room = match buffer {
            Buffer::Unbounded => [u64::MAX; 2],
            Buffer::Places(places) => [places, u64::MAX],
            Buffer::ServersOnly => [1, u64::MAX],
            Buffer::Bytes(bytes) => [u64::MAX, bytes],
            Buffer::Time(time) => [u64::MAX, (time.as_secs_f64() * bits_per_second / 8.0 * (1.0 + 1e-9)) as u64],
        };
        Self {
            nanos_per_byte: 8.0 * NANOS_PER_SECOND / bits_per_second,
            room,
            wanted,
            departures: VecDeque::new(),
            backlog: 0,
            present: None,
            blame: Blame { listed: Vec::new(), guilty: 0, until: Sums::new(), since: Sums::new() },
            worst: Vec::new(),
            lost: 0,
            bytes: 0,
        }
    }

    /// Packets come in the order of their stamps.
    #[inline(always)]
    pub fn add(&mut self, stamp: i64, size: u32, talker: Talker, mark: Mark) {
        let since = |start: i64| stamp.saturating_sub(start) as f64;
        let now = self.present.as_ref().map_or(0.0, |period| since(period.start));
        while let Some((_, size)) = self.departures.pop_front_if(|first| first.0 <= now + SLACK) {
            self.backlog -= u64::from(size);
        }
        if self.departures.is_empty() {
            self.close();
        }
        let period = self.present.get_or_insert_with(|| BusyPeriod {
            start: stamp,
            duration: 0.0,
            peak_after: 0.0,
            peak_bytes: 0,
            packets: 0,
            bytes: 0,
            lost: 0,
            lost_bytes: 0,
            marks: [mark; 2],
            talkers: Vec::new(),
        });
        let bytes = u64::from(size);
        (period.packets, period.bytes, period.marks[1]) = (period.packets + 1, period.bytes + bytes, mark);
        self.bytes += bytes;
        let is_lost = self.departures.len() as u64 >= self.room[0] || bytes > self.room[1] - self.backlog;
        if is_lost {
            (period.lost, period.lost_bytes, self.lost) = (period.lost + 1, period.lost_bytes + bytes, self.lost + 1);
        } else {
            self.backlog += bytes;
            self.departures.push_back(((period.bytes - period.lost_bytes) as f64 * self.nanos_per_byte, size));
        }
        let is_peak = self.backlog > period.peak_bytes;
        if is_peak {
            (period.peak_bytes, period.peak_after) = (self.backlog, since(period.start) / NANOS_PER_SECOND);
        }
        self.blame.add(talker, size, is_peak || is_lost);
    }

    #[inline(always)]
    fn close(&mut self) {
        // A packet that is alone on the link is no burst.
        let is_worse = |period: &BusyPeriod<Talker, Mark>| {
            (period.packets > 1 || period.lost > 0)
                && (self.worst.len() < self.wanted
                    || self.worst.last().is_some_and(|last| period.badness() > last.badness()))
        };
        if self.present.as_ref().is_some_and(is_worse) {
            self.keep();
        }
        self.present = None;
        self.blame.clear();
    }

    #[cold]
    fn keep(&mut self) {
        let Some(mut period) = self.present.take() else { return };
        self.blame.sum_up();
        period.talkers = std::mem::take(&mut self.blame.until).into_iter().collect();
        self.blame.since.clear();
        period.talkers.sort_by_key(|own| std::cmp::Reverse(own.1[1]));
        period.duration = (period.bytes - period.lost_bytes) as f64 * self.nanos_per_byte / NANOS_PER_SECOND;
        let place = self.worst.partition_point(|own| own.badness() >= period.badness());
        self.worst.insert(place, period);
        self.worst.truncate(self.wanted);
    }

    /// The worst comes first, and of equal ones the earliest. Equally heavy talkers are in no order.
    pub fn finish(mut self) -> Vec<BusyPeriod<Talker, Mark>> {
        self.close();
        self.worst
    }
}
