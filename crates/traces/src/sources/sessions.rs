//! Sessions that open connections that send packets: Klemm, Lindemann and Lohmann, section 2.2.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use rand::RngExt;
use traffic_core::numerics::Generator;
use traffic_core::{Result, Sampler, Seed, require};

use super::Law;

const PEAKS: [u32; 3] = [40, 576, 1500];
/// The most packets spent on reaching equilibrium.
const WARM_UP_PACKETS: f64 = 1e6;
/// The most connections that may be open at once, on average.
const MOST_CONNECTIONS: f64 = 1e5;

/// The lengths of an application's packets.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum PacketLengths {
    /// The shares of 40, 576 and 1,500 bytes. The rest is uniform between 40 and 1,500.
    Peaks([f64; 3]),
    /// Drawn from a law and rounded, as the paper's UDP packets are lognormal.
    Drawn(Law),
}

impl PacketLengths {
    /// A row of the paper's Table 1: `http`, `email`, `napster` or `ftp`.
    pub fn of_application(name: &str) -> Option<Self> {
        Some(Self::Peaks(match name {
            "http" => [0.4677, 0.2796, 0.0810],
            "email" => [0.3825, 0.2598, 0.0951],
            "napster" => [0.3498, 0.4554, 0.0418],
            "ftp" => [0.4043, 0.1808, 0.0933],
            _ => return None,
        }))
    }

    fn mean(self) -> f64 {
        match self {
            Self::Peaks(shares) => {
                shares.iter().zip(PEAKS).map(|(share, peak)| share * f64::from(peak)).sum::<f64>()
                    + (1.0 - shares.iter().sum::<f64>()) * 770.0
            }
            Self::Drawn(law) => law.mean(),
        }
    }

    fn draw(self, generator: &mut Generator) -> u32 {
        match self {
            Self::Peaks([small, medium, large]) => {
                let peak = traffic_core::numerics::alias::pick(
                    &[small, medium, large, 1.0 - small - medium - large],
                    generator,
                );
                PEAKS.get(peak).copied().unwrap_or_else(|| generator.random_range(40..=1500))
            }
            Self::Drawn(law) => law.draw(generator).round() as u32,
        }
    }
}

/// One application within a session.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Application {
    share: f64,
    connection_gap: Law,
    connection_volume: Law,
    packet_gap: Law,
    lengths: PacketLengths,
}

impl Application {
    /// An application with a share of each session's bytes; the shares need not sum to 1.
    ///
    /// It starts connections `connection_gap` seconds apart until its bytes are used up. Each sends
    /// `connection_volume` bytes, in packets `packet_gap` seconds apart.
    pub fn new(
        share: f64,
        connection_gap: Law,
        connection_volume: Law,
        packet_gap: Law,
        lengths: PacketLengths,
    ) -> Result<Self> {
        if let PacketLengths::Peaks(shares) = lengths {
            require!(
                shares.iter().all(|share| *share >= 0.0) && shares.iter().sum::<f64>() <= 1.0 + 1e-9,
                "the shares of packet lengths must be at or above 0 and sum to at most 1"
            );
        }
        require!(
            lengths.mean() >= 1.0 && connection_volume.mean() >= 0.01 * lengths.mean(),
            "packets must average at least one byte, and connections a hundredth of a packet"
        );
        Ok(Self { share: super::positive("share", share)?, connection_gap, connection_volume, packet_gap, lengths })
    }
}

#[derive(Debug)]
pub(super) struct Sessions {
    gap: Law,
    volume: Law,
    applications: Vec<Application>,
}

impl Sessions {
    pub fn new(gap: Law, volume: Law, mut applications: Vec<Application>) -> Result<Self> {
        require!(!applications.is_empty(), "a session needs at least one application");
        let total: f64 = applications.iter().map(|application| application.share).sum();
        applications.iter_mut().for_each(|application| application.share /= total);
        let source = Self { gap, volume, applications };
        require!(source.rate() * gap.mean() >= 0.01, "a session must average at least a hundredth of a packet");
        let open = source.session_length() / gap.mean()
            + source.applications.iter().map(|a| source.rate() * a.packet_gap.mean()).fold(0.0, f64::max);
        require!(
            open <= MOST_CONNECTIONS,
            "about {open:.0} sessions and connections would be open at once; the limit is {MOST_CONNECTIONS}"
        );
        Ok(source)
    }

    pub fn byte_rate(&self) -> f64 {
        self.volume.mean() / self.gap.mean()
    }

    pub fn rate(&self) -> f64 {
        self.applications
            .iter()
            .map(|application| self.byte_rate() * application.share / application.lengths.mean())
            .sum()
    }

    /// Roughly how long a session lasts, in seconds.
    fn session_length(&self) -> f64 {
        let length = |a: &Application| {
            let bytes = self.volume.mean() * a.share;
            (1.0 + bytes / a.connection_volume.mean()) * a.connection_gap.mean()
                + bytes.min(a.connection_volume.mean()) / a.lengths.mean() * a.packet_gap.mean()
        };
        self.applications.iter().map(length).fold(0.0, f64::max)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Session,
    /// The application, and the bits of the bytes that it has left.
    Connection(usize, u64),
    /// The application, and the packets that the connection has left.
    Packet(usize, u64),
}

struct Simulation {
    source: Arc<Sessions>,
    /// Times as bits: those of non-negative floats order as the floats do.
    events: BinaryHeap<Reverse<(u64, Event)>>,
    now: f64,
    generator: Generator,
}

/// The source starts empty, so it first runs for twenty sessions' lengths.
pub(super) fn sampler(source: Arc<Sessions>, seed: Seed) -> Box<dyn Sampler> {
    let warm_up = (20.0 * source.session_length() * source.rate()).min(WARM_UP_PACKETS) as usize;
    let mut simulation =
        Simulation { source, events: [Reverse((0, Event::Session))].into(), now: 0.0, generator: seed.generator() };
    (0..warm_up).for_each(|_| _ = simulation.next_packet());
    Box::new(simulation)
}

impl Simulation {
    fn next_packet(&mut self) -> (f64, u32) {
        let (source, generator) = (&self.source, &mut self.generator);
        while let Some(Reverse((time, event))) = self.events.pop() {
            let time = f64::from_bits(time);
            let mut schedule = |delay: f64, event| self.events.push(Reverse(((time + delay).to_bits(), event)));
            match event {
                Event::Session => {
                    schedule(source.gap.draw(generator), Event::Session);
                    let volume = source.volume.draw(generator);
                    for (index, application) in source.applications.iter().enumerate() {
                        schedule(
                            application.connection_gap.draw(generator),
                            Event::Connection(index, (volume * application.share).to_bits()),
                        );
                    }
                }
                Event::Connection(index, left) => {
                    let (application, left) = (&source.applications[index], f64::from_bits(left));
                    let volume = application.connection_volume.draw(generator).min(left);
                    if volume < left {
                        schedule(
                            application.connection_gap.draw(generator),
                            Event::Connection(index, (left - volume).to_bits()),
                        );
                    }
                    // Rounding at random keeps the mean volume.
                    if let packets @ 1.. = (volume / application.lengths.mean() + generator.random::<f64>()) as u64 {
                        schedule(0.0, Event::Packet(index, packets));
                    }
                }
                Event::Packet(index, left) => {
                    let application = &source.applications[index];
                    if left > 1 {
                        schedule(application.packet_gap.draw(generator), Event::Packet(index, left - 1));
                    }
                    return (time - std::mem::replace(&mut self.now, time), application.lengths.draw(generator));
                }
            }
        }
        (f64::INFINITY, 0)
    }
}

impl Sampler for Simulation {
    fn fill(&mut self, gaps: &mut [f64], sizes: &mut [u32]) {
        for (index, gap) in gaps.iter_mut().enumerate() {
            let size;
            (*gap, size) = self.next_packet();
            sizes.get_mut(index).into_iter().for_each(|own| *own = size);
        }
    }
}
