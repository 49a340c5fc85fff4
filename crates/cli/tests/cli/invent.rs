//! Seeded traffic whose truth is known.

use std::ops::Range;

use rand::RngExt;
use rand_distr::{Exp1, Poisson, StandardNormal};
use traffic_planner::traffic_core::Seed;
use traffic_planner::traffic_core::numerics::Generator;

/// Midnight on Monday 2 March 2026.
pub const MONDAY: f64 = 1_772_409_600.0;

pub struct Dice(Generator);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(Seed::new(seed).generator())
    }

    pub fn within(&mut self, range: Range<f64>) -> f64 {
        self.0.random_range(range)
    }

    pub fn exponential(&mut self, mean: f64) -> f64 {
        mean * self.0.sample::<f64, _>(Exp1)
    }

    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    pub fn count(&mut self, mean: f64) -> f64 {
        Poisson::new(mean).map_or(0.0, |law| self.0.sample(law))
    }

    /// Poisson arrivals, in seconds.
    pub fn arrivals(&mut self, rate: f64, time: Range<f64>) -> Vec<f64> {
        let count = self.count(rate * (time.end - time.start));
        let mut times: Vec<f64> = (0..count as usize).map(|_| self.within(time.clone())).collect();
        times.sort_by(f64::total_cmp);
        times
    }

    /// Those with exponential durations of this mean.
    pub fn requests(&mut self, rate: f64, seconds: f64, mean: f64) -> Vec<(f64, f64)> {
        self.arrivals(rate, 0.0..seconds).into_iter().map(|time| (time, self.exponential(mean))).collect()
    }
}

/// Times count from [`MONDAY`].
pub fn table(column: &str, rows: impl IntoIterator<Item = (f64, f64)>) -> String {
    let rows: String = rows.into_iter().map(|(time, value)| format!("{:.6},{value}\n", MONDAY + time)).collect();
    format!("timestamp,{column}\n{rows}")
}

pub fn stamps(mut times: Vec<f64>) -> String {
    times.sort_by(f64::total_cmp);
    format!("timestamp\n{}", times.iter().map(|time| format!("{:.6}\n", MONDAY + time)).collect::<String>())
}

/// A pcap of raw IPv4 packets of UDP: seconds, source, destination and length.
pub fn raw_capture(mut packets: Vec<(f64, [u8; 4], [u8; 4], u16)>) -> Vec<u8> {
    packets.sort_by(|a, b| a.0.total_cmp(&b.0));
    let words = |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<u8>>();
    let mut bytes = words(&[0xa1b2_c3d4, 0x0004_0002, 0, 0, 28, 101]);
    for (id, (time, source, destination, length)) in packets.into_iter().enumerate() {
        bytes.extend(words(&[(MONDAY + time.floor()) as u32, (time.fract() * 1e6) as u32, 28, length.into()]));
        let start = [[0x45, 0], length.to_be_bytes(), (id as u16).to_be_bytes(), [0, 0], [64, 17], [0, 0]];
        bytes.extend([start.as_flattened(), &source, &destination, &[1, 187, 200, 1, 0, 8, 0, 0]].concat());
    }
    bytes
}
