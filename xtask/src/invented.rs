//! Traffic of kinds that no shared trace has: frames of a video, polling of a plant, and a disk's requests.

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_distr::{Exp1, StandardNormal};
use traffic_core::{NANOS_PER_SECOND, Seed, Trace};

use crate::Result;

/// 30 frames a second, each a burst of full packets; every 15th is a large key frame, and scenes change the size.
pub fn video(arrivals: usize, seed: Seed) -> Result<Trace> {
    let mut generator = seed.generator();
    let (mut times, mut sizes, mut scene) = (Vec::new(), Vec::new(), 0.0);
    for frame in 0i64.. {
        let mut normal = || generator.sample::<f64, _>(StandardNormal);
        scene = 0.99 * scene + 0.05 * normal();
        let bytes = (9000.0 * (scene + 0.2 * normal()).exp() * if frame % 15 == 0 { 4.0 } else { 1.0 }) as u32;
        let start = frame * 33_333_333 + generator.random_range(0..500_000);
        for (packet, sent) in (0..bytes).step_by(1200).enumerate() {
            times.push((start + packet as i64 * 100_000).max(times.last().copied().unwrap_or(0)));
            sizes.push((bytes - sent).min(1200) + 54);
        }
        if times.len() >= arrivals {
            break;
        }
    }
    Ok(Trace::new(times, Some(sizes))?)
}

/// Controllers poll at fixed periods on a link of 100 Mbit/s, and about every 20 s one uploads a burst of full frames.
pub fn control(arrivals: usize, seed: Seed) -> Result<Trace> {
    /// Each loop's period in seconds, and its packets.
    const LOOPS: [(f64, u32); 4] = [(0.01, 1), (0.05, 3), (0.2, 8), (1.0, 26)];
    const SPACING: f64 = 3e-4;
    let mut generator = seed.generator();
    let seconds = arrivals as f64 / LOOPS.iter().map(|&(period, packets)| f64::from(packets) / period).sum::<f64>();
    let mut packets: Vec<(f64, u32)> = Vec::new();
    for (period, count) in LOOPS {
        let sizes: Vec<u32> = (0..count).map(|_| generator.random_range(64..300)).collect();
        let phase = generator.random_range(0.0..period);
        for cycle in 0..(seconds / period) as u32 {
            let start = phase + f64::from(cycle) * period + generator.random_range(0.0..1e-4);
            packets.extend(sizes.iter().zip(0..).map(|(&size, index)| (start + f64::from(index) * SPACING, size)));
        }
    }
    for _ in 0..(seconds / 20.0) as u32 {
        let (start, count) = (generator.random_range(0.0..seconds), generator.random_range(60..300));
        packets.extend((0..count).map(|index| (start + f64::from(index) * SPACING / 2.0, 1400)));
    }
    packets.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut sent = 0.0f64;
    for (time, size) in &mut packets {
        sent = time.max(sent + f64::from(*size) * 8e-8);
        *time = sent;
    }
    trace_of(&packets)
}

/// Clumps of small requests at a wandering rate, and now and then a run of large ones, as a copy or a backup makes.
pub fn disk(arrivals: usize, seed: Seed) -> Result<Trace> {
    const SMALL: [u32; 8] = [512, 4096, 4096, 4096, 8192, 16_384, 32_768, 65_536];
    const LARGE: [u32; 3] = [1 << 17, 1 << 19, 1 << 20];
    let mut generator = seed.generator();
    let (mut requests, mut now, mut level) = (Vec::new(), 0.0, 0.0f64);
    while requests.len() < arrivals {
        level = 0.98 * level + 0.15 * generator.sample::<f64, _>(StandardNormal);
        now += 0.05 * level.exp() * generator.sample::<f64, _>(Exp1);
        let run = LARGE.choose(&mut generator).copied().filter(|_| generator.random_bool(0.01));
        let mean_length = if run.is_some() { 50.0 } else { 6.0 };
        for _ in 0..=(mean_length * generator.sample::<f64, _>(Exp1)) as u32 {
            let size = run.or(SMALL.choose(&mut generator).copied()).ok_or("there is no size")?;
            now += (3e-4 + f64::from(size) / 5e8) * generator.sample::<f64, _>(StandardNormal).exp();
            requests.push((now, size));
        }
    }
    trace_of(&requests)
}

fn trace_of(arrivals: &[(f64, u32)]) -> Result<Trace> {
    let (times, sizes) = arrivals.iter().map(|&(time, size)| ((time * NANOS_PER_SECOND) as i64, size)).unzip();
    Ok(Trace::new(times, Some(sizes))?)
}
