//! The worst microbursts at a given rate, and whose they were.

use std::collections::BTreeMap;

use queuesim::Buffer;
use queuesim::inner::{BusyPeriod, BusyPeriods};
use serde::Serialize;
use traces::{Heard, Input, Listener, Packet, Reader, Talker};
use traffic_core::{EARLIEST_DATE, NANOS_PER_SECOND, SizeUnit, message, require};

use crate::error::{Error, Result};
use crate::json;
use crate::link::doubt::LinkDoubt;
use crate::measure::measured::Measured;
use crate::planner::Planner;
use crate::read::{name_of, refuse_models};
use crate::warning::{Doubt, Warning, Warnings};

const USUAL_BURSTS: usize = 10;
const MOST_BURSTS: usize = 10_000;
/// So many of the heaviest conversations of a burst are named.
const NAMED_TALKERS: usize = 5;

/// The link on which bursts are sought.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct BurstSettings {
    link_rate: f64,
    buffer: Buffer,
    top: usize,
}

impl BurstSettings {
    /// For a link of so many bits per second, with an unbounded buffer. It lists ten bursts.
    pub fn at(link_rate: f64) -> Self {
        Self { link_rate, buffer: Buffer::Unbounded, top: USUAL_BURSTS }
    }

    /// The room, with the packet in service.
    #[must_use]
    pub fn buffer(self, buffer: Buffer) -> Self {
        Self { buffer, ..self }
    }

    /// Lists so many bursts.
    #[must_use]
    pub fn top(self, top: usize) -> Self {
        Self { top, ..self }
    }

    fn check(self) -> Result<Self> {
        require!(self.link_rate > 0.0 && self.link_rate.is_finite(), "the link rate must be above 0");
        require!((1..=MOST_BURSTS).contains(&self.top), "from 1 to {MOST_BURSTS} bursts can be listed");
        Ok(self)
    }

    fn finder(self) -> Finder {
        Finder(BusyPeriods::new(self.link_rate, self.buffer, self.top))
    }
}

/// The worst times for which a link never rested.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Microbursts {
    /// In bits per second.
    pub link_rate: f64,
    /// The packets in all.
    pub arrivals: u64,
    /// The seconds from the first to the last.
    pub duration: f64,
    /// The mean load on the link; on its busier direction, if there are two.
    pub utilization: f64,
    /// The packets that were lost, in any burst.
    pub lost: u64,
    /// Those that lost most come first, and then those with the greatest backlog.
    pub bursts: Vec<Burst>,
    /// One line on the format and the columns that were used.
    pub read_as: String,
    /// Reasons for doubt.
    #[serde(flatten, serialize_with = "json::warnings")]
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    pub(crate) buffer: Buffer,
    /// Whether the frames' numbers are those of a table's lines.
    #[serde(skip)]
    pub(crate) has_lines: bool,
}

/// One time for which the link never rested.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Burst {
    /// The seconds from the file's first packet, as Wireshark's column Time has them.
    pub start: f64,
    /// That moment in nanoseconds, if the packets have dates. In JSON it is an ISO date and time in UTC.
    #[serde(serialize_with = "json::stamp")]
    pub date: Option<i64>,
    /// Its seconds.
    pub duration: f64,
    /// The greatest backlog, with the packet in service.
    pub peak_bytes: u64,
    /// The seconds from its start until then.
    pub peak_after: f64,
    /// The packets that arrived in it.
    pub packets: u64,
    /// Their bytes.
    pub bytes: u64,
    /// The packets that found the buffer full.
    pub lost: u64,
    /// Their bytes.
    pub lost_bytes: u64,
    /// The numbers of its first and its last packet in the capture, or their lines in a table.
    pub frames: Option<[u64; 2]>,
    /// The file of its first packet, if there are several.
    pub file: Option<String>,
    /// Which way it went, if the link has two directions.
    pub direction: Option<String>,
    /// The heaviest conversations until its peak or its last loss.
    pub top: Vec<Conversation>,
    /// The heaviest source, with all its conversations together.
    pub sender: Option<Conversation>,
}

/// What one end sent to another in a burst.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Conversation {
    /// An IP address, a MAC address, or a name in a table.
    pub source: String,
    /// Likewise, if it is known.
    pub destination: Option<String>,
    /// Such as "tcp".
    pub protocol: Option<String>,
    /// The source's and the destination's.
    pub ports: Option<[u16; 2]>,
    /// Its packets.
    pub packets: u64,
    /// Their bytes.
    pub bytes: u64,
    /// Their share of all until the burst's peak or its last loss.
    pub share: f64,
}

/// A packet's mark is the place of its file, and its own in that.
struct Finder(BusyPeriods<Talker, (u32, u64)>);

impl Listener for Finder {
    #[inline(always)]
    fn hear(&mut self, packet: Packet) {
        self.0.add(packet.stamp, packet.size, packet.talker, (packet.file, packet.place));
    }
}

impl Planner {
    /// The worst bursts in captures, or in tables of packets. Two directions each have a queue of their own.
    ///
    /// The packets are not held in memory, unless they are far out of order.
    pub fn bursts(&self, inputs: &[Input], reader: &Reader, settings: BurstSettings) -> Result<Microbursts> {
        refuse_models(inputs)?;
        let settings = settings.check()?;
        let heard = reader.listen(inputs, || settings.finder()).map_err(|error| match inputs {
            [_] => error.into(),
            _ => Error::from(error).in_file(&name_of(inputs)),
        })?;
        Ok(Microbursts::of(heard, inputs, settings))
    }

    /// Likewise for traffic in memory. It names frames and talkers only if its files can be read again.
    pub fn bursts_in(&self, measured: &Measured, settings: BurstSettings) -> Result<Microbursts> {
        let (settings, traffic) = (settings.check()?, &measured.traffic);
        if let Some((inputs, reader)) = measured.files()
            && let Ok(found) = self.bursts(inputs, reader, settings)
            && (found.arrivals, found.duration) == (traffic.arrivals(), traffic.duration())
        {
            return Ok(found);
        }
        let finder = |measured: &Measured| {
            let packets = measured.trace().filter(|trace| trace.size_unit() == SizeUnit::Bytes);
            let Some((trace, sizes)) = packets.and_then(|trace| Some((trace, trace.sizes()?))) else {
                let problem = message!("bursts_need_packets", "bursts are found among single packets with their bytes");
                return Err(Error::Front(Box::new(problem.with_remedy("give a capture"))));
            };
            let mut finder = settings.finder();
            for (&time, &size) in trace.times_nanos().iter().zip(sizes) {
                finder.0.add(trace.start_nanos() + time, size, Talker::default(), (0, 0));
            }
            Ok(finder)
        };
        let ways = measured.directions.iter().map(|way| Ok((Some(way.measured.name.clone()), finder(&way.measured)?)));
        let (start, listeners) = (traffic.start_nanos(), ways.collect::<Result<Vec<_>>>()?);
        let heard = Heard {
            listeners: if listeners.is_empty() { vec![(None, finder(measured)?)] } else { listeners },
            description: measured.description.clone(),
            doubts: Vec::new(),
            place: "",
            packets: traffic.arrivals(),
            origin: start,
            span: [start, start + (traffic.duration() * NANOS_PER_SECOND) as i64],
        };
        Ok(Microbursts::of(heard, &[], settings))
    }
}

impl Microbursts {
    fn of(heard: Heard<Finder>, inputs: &[Input], BurstSettings { link_rate, buffer, top }: BurstSettings) -> Self {
        let seconds = |stamp: i64, from: i64| stamp.saturating_sub(from) as f64 / NANOS_PER_SECOND;
        let (duration, mut warnings) = (seconds(heard.span[1], heard.span[0]), Warnings::default());
        let (mut periods, mut lost, mut bytes) = (Vec::new(), 0, 0);
        for (direction, Finder(finder)) in heard.listeners {
            (lost, bytes) = (lost + finder.lost, finder.bytes.max(bytes));
            periods.extend(finder.finish().into_iter().map(|period| (period, direction.clone())));
        }
        periods.sort_by_key(|own| (std::cmp::Reverse(own.0.badness()), own.0.start));
        let burst = |(period, direction): (BusyPeriod<Talker, (u32, u64)>, Option<String>)| {
            let ([first, last], (top, sender)) = (period.marks, heaviest(&period.talkers));
            Burst {
                start: seconds(period.start, heard.origin),
                date: Some(period.start).filter(|&stamp| stamp > EARLIEST_DATE),
                duration: period.duration,
                peak_bytes: period.peak_bytes,
                peak_after: period.peak_after,
                packets: period.packets,
                bytes: period.bytes,
                lost: period.lost,
                lost_bytes: period.lost_bytes,
                frames: (first.1 > 0 && first.0 == last.0).then_some([first.1.min(last.1), first.1.max(last.1)]),
                file: inputs.get(first.0 as usize).filter(|_| inputs.len() > 1).map(|input| input.name().to_owned()),
                direction,
                top,
                sender,
            }
        };
        let utilization = if duration > 0.0 { 8.0 * bytes as f64 / duration / link_rate } else { 0.0 };
        warnings.relay(&heard.doubts);
        warnings.add_all((utilization >= 1.0).then_some(Doubt::Link(LinkDoubt::Overloaded { load: utilization })));
        warnings.add_all(LinkDoubt::of_loss(lost as f64 / heard.packets as f64, false).map(Doubt::Link));
        Self {
            link_rate,
            arrivals: heard.packets,
            duration,
            utilization,
            lost,
            bursts: periods.into_iter().take(top).map(burst).collect(),
            read_as: heard.description,
            warnings: warnings.into_vec(),
            buffer,
            has_lines: heard.place != "packet",
        }
    }
}

/// The heaviest conversations, and the heaviest source.
fn heaviest(talkers: &[(Talker, [u64; 2])]) -> (Vec<Conversation>, Option<Conversation>) {
    let all = talkers.iter().map(|own| own.1[1]).sum::<u64>().max(1) as f64;
    let (mut by_conversation, mut by_source) = (BTreeMap::new(), BTreeMap::new());
    for (talker, [packets, bytes]) in talkers {
        let [Some(source), destination] = talker.hosts() else { continue };
        let whole = (source.clone(), destination, talker.protocol(), talker.ports());
        for sums in [
            by_conversation.entry(whole).or_insert([0; 2]),
            by_source.entry((source, None, None, None)).or_insert([0; 2]),
        ] {
            *sums = [sums[0] + packets, sums[1] + bytes];
        }
    }
    let [conversations, sources] =
        [by_conversation, by_source].map(|sums| {
            let conversation = |((source, destination, protocol, ports), [packets, bytes]): (_, [u64; 2])| {
                Conversation { source, destination, protocol, ports, packets, bytes, share: bytes as f64 / all }
            };
            let mut list: Vec<Conversation> = sums.into_iter().map(conversation).collect();
            list.sort_by_key(|own| std::cmp::Reverse(own.bytes));
            list.truncate(NAMED_TALKERS);
            list
        });
    (conversations, sources.into_iter().next())
}
