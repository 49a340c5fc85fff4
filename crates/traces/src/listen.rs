//! Hands on each packet with its talker, in the order of time. Memory does not grow with the file, unless that is far
//! out of order.

use std::collections::VecDeque;
use std::io::Read;
use std::ops::Range;

use traffic_core::{Message, SizeUnit, message};

use crate::capture::{Split, Talker, UNCLEAR};
use crate::clock::{Clock, EXAMINED};
use crate::collect::disorder_warning;
use crate::moment::empty_window;
use crate::read::Opened;
use crate::rows::{Account, Contents, Meaning, Row, Sink};
use crate::{Error, Input, Reader, Result, Ties};

/// How many places a packet may be out of order, at each try. Several receive queues leave a few dozen, and show that
/// early, so a try that fails costs little.
const REORDERS: [usize; 3] = [0, 4096, usize::MAX];
/// A capture's directions are first guessed from so many bytes, which nearly always spares a second pass.
const OPENING: u64 = 4 << 20;
const UNSORTED: &str = "far_out_of_order";

#[derive(Debug, Clone)]
#[doc(hidden)]
pub struct Packet {
    /// Nanoseconds.
    pub stamp: i64,
    pub size: u32,
    /// The place of its file among the inputs, and its number in that file.
    pub file: u32,
    pub place: u64,
    pub talker: Talker,
}

#[doc(hidden)]
pub trait Listener {
    fn hear(&mut self, packet: Packet);
}

/// What a pass over the files found.
#[doc(hidden)]
pub struct Heard<L> {
    /// One for each direction, with its name; or one for all.
    pub listeners: Vec<(Option<String>, L)>,
    pub description: String,
    pub doubts: Vec<Message>,
    /// What a packet's place counts, such as "line".
    pub place: &'static str,
    pub packets: u64,
    /// The first stamp of the files, and the first and the last that were heard.
    pub origin: i64,
    pub span: [i64; 2],
}

struct Pass<'a, L> {
    reader: &'a Reader,
    split: Option<&'a Split>,
    listeners: Vec<L>,
    /// In order, unless all are held.
    waiting: VecDeque<Packet>,
    reorder: usize,
    talker: Talker,
    file: u32,
    previous: i64,
    disorder: u64,
    /// The first stamp, and those that are kept.
    window: Option<(i64, Range<i64>)>,
    released: i64,
    opening: Vec<i64>,
    last: i64,
    packets: u64,
}

impl Reader {
    #[doc(hidden)]
    pub fn listen<L: Listener>(&self, inputs: &[Input], listener: impl Fn() -> L) -> Result<Heard<L>> {
        if self.ties == Some(Ties::Spread) {
            let problem = "`ties spread` would invent the times that make a burst";
            return Err(Error::new("setting_does_not_apply", problem).with_help("leave it out"));
        }
        let (mut split, mut is_guess, mut tried) = (inputs.first().and_then(|own| self.opening_split(own)), true, 0);
        loop {
            let listeners = (0..if split.is_some() { 2 } else { 1 }).map(|_| listener()).collect();
            match Pass::new(self, split.as_ref(), listeners, REORDERS[tried]).run(inputs) {
                Err(error) if error.message().code() == UNSORTED && tried + 1 < REORDERS.len() => tried += 1,
                Ok((_, found)) if is_guess && found != split => (split, is_guess) = (found, false),
                other => return other.map(|own| own.0),
            }
        }
    }

    fn opening_split(&self, input: &Input) -> Option<Split> {
        let opening = match self.open(input).ok()? {
            Opened::Pcap(bytes) => Opened::Pcap(Box::new(bytes.take(OPENING))),
            Opened::Pcapng(bytes) => Opened::Pcapng(Box::new(bytes.take(OPENING))),
            Opened::Cache(_) | Opened::Table(_) => return None,
        };
        self.scan_opened(opening, &mut Deaf).ok()?.split
    }
}

struct Deaf;

impl Sink for Deaf {
    fn begin(&mut self, _: Contents) -> Result<()> {
        Ok(())
    }

    fn row(&mut self, _: Row) -> Result<()> {
        Ok(())
    }
}

impl<'a, L: Listener> Pass<'a, L> {
    fn new(reader: &'a Reader, split: Option<&'a Split>, listeners: Vec<L>, reorder: usize) -> Self {
        Self {
            reader,
            split,
            listeners,
            waiting: VecDeque::new(),
            reorder,
            talker: Talker::default(),
            file: 0,
            previous: i64::MIN,
            disorder: 0,
            window: None,
            released: i64::MIN,
            opening: Vec::new(),
            last: 0,
            packets: 0,
        }
    }

    /// With the directions that the first file turned out to have.
    fn run(mut self, inputs: &[Input]) -> Result<(Heard<L>, Option<Split>)> {
        let (mut first, mut doubts) = (None::<Account>, Vec::new());
        for input in inputs {
            let mut account = self.reader.scan(input, &mut self)?;
            doubts.append(&mut account.warnings);
            first.get_or_insert(account);
            (self.file, self.previous) = (self.file + 1, i64::MIN);
        }
        self.waiting.make_contiguous().sort_by_key(|packet| packet.stamp);
        while let Some(packet) = self.waiting.pop_front() {
            self.release(packet)?;
        }
        let (Some((origin, _)), Some(account)) = (self.window, first) else {
            return Err(Error::new("no_arrivals", "there are no packets"));
        };
        let Some(&start) = self.opening.first() else { return Err(empty_window(origin, self.released)) };
        doubts.extend(disorder_warning(self.disorder));
        doubts.extend(Clock::of(&self.opening).filter(|clock| clock.is_coarse()).map(coarse_clock));
        if account.split.is_none() && account.has_conversations && !self.reader.filter.has_side() {
            doubts.push(Message::new("unclear_directions", UNCLEAR));
        }
        let names = [true, false].map(|is_outward| self.split.map(|split| split.name(is_outward)));
        let heard = Heard {
            listeners: names.into_iter().zip(self.listeners).collect(),
            description: account.description,
            doubts,
            place: account.place,
            packets: self.packets,
            origin,
            span: [start, self.last],
        };
        Ok((heard, account.split))
    }

    fn hold(&mut self, packet: Packet) -> Result<()> {
        if self.reorder == usize::MAX || self.waiting.back().is_none_or(|last| last.stamp <= packet.stamp) {
            self.waiting.push_back(packet);
        } else {
            self.waiting.insert(self.waiting.partition_point(|own| own.stamp <= packet.stamp), packet);
        }
        let is_full = self.waiting.len() > self.reorder;
        self.waiting.pop_front_if(|_| is_full).map_or(Ok(()), |first| self.release(first))
    }

    #[inline(always)]
    fn release(&mut self, packet: Packet) -> Result<()> {
        if packet.stamp < std::mem::replace(&mut self.released, packet.stamp) {
            return Err(Error::new(UNSORTED, "the packets are far out of order"));
        }
        let (_, window) = self.window.get_or_insert_with(|| (packet.stamp, self.reader.window(packet.stamp)));
        if !window.contains(&packet.stamp) {
            return Ok(());
        } else if self.opening.len() < EXAMINED {
            self.opening.push(packet.stamp);
        }
        (self.last, self.packets) = (packet.stamp, self.packets + 1);
        let is_inward = self.split.is_some_and(|split| !packet.talker.is_outward(split));
        self.listeners[usize::from(is_inward)].hear(packet);
        Ok(())
    }
}

fn coarse_clock(clock: Clock) -> Message {
    message!(
        "bursts_by_coarse_clock",
        "the clock ticks only every {tick} s, so the packets of one tick seem to come at once",
        tick = clock.tick as f64 / 1e9
    )
    .with_remedy("do not trust a burst that is no longer than one tick")
}

impl<L: Listener> Sink for Pass<'_, L> {
    const WANTS_TALKERS: bool = true;

    fn begin(&mut self, Contents { meaning, columns }: Contents) -> Result<()> {
        let lack = match meaning {
            Meaning::StampedCounts(_) | Meaning::BareCounts => "holds counts per interval, which hide them",
            Meaning::Ends => "stamps requests at their ends",
            Meaning::Gaps if self.file > 0 => "has gaps, which cannot be joined to another file's here",
            _ if !columns.sized || columns.size_unit != SizeUnit::Bytes => "has no sizes in bytes",
            _ => return Ok(()),
        };
        let problem = traffic_core::words!("bursts are found among single packets, and this file {lack}", lack);
        Err(Error::new("bursts_need_packets", problem).with_help("give a capture, or a table of times and lengths"))
    }

    #[inline(always)]
    fn talker(&mut self, talker: Talker) {
        self.talker = talker;
    }

    #[inline(always)]
    fn row(&mut self, row: Row) -> Result<()> {
        self.disorder += u64::from(row.time < std::mem::replace(&mut self.previous, row.time));
        let size = row.size.min(u32::MAX.into()) as u32;
        let packet = Packet { stamp: row.time, size, file: self.file, place: row.place, talker: self.talker.clone() };
        if self.reorder == 0 { self.release(packet) } else { self.hold(packet) }
    }
}
