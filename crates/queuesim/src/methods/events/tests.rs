use rand::RngExt;

use super::*;
use crate::describe::demand::Demand;
use crate::describe::design::{Buffer, Design, Pace};
use crate::methods::recursion::Recursion;

/// Each arrival's wait, or `None` if it was lost. FIFO starts them in their order.
#[derive(Default)]
struct Fates {
    waits: Vec<Option<f64>>,
    waiting: std::collections::VecDeque<usize>,
    departed: usize,
}

impl Sink for Fates {
    fn record(&mut self, time: f64, happening: Happening, job: &Job) {
        match happening {
            Happening::Arrived => {
                self.waiting.push_back(self.waits.len());
                self.waits.push(None);
            }
            Happening::Lost => _ = self.waiting.pop_back(),
            Happening::Started => self.waits[self.waiting.pop_front().unwrap()] = Some(time - job.arrival),
            Happening::Departed => self.departed += 1,
        }
    }
}

/// Bursts, batches and silences on a grid of 1 ms, so that arrivals often fall on departures.
fn awkward_trace(seed: u64) -> Trace {
    let (mut generator, mut now) = (Seed::new(seed).generator(), 0);
    let (mut times, mut sizes, mut durations) = (Vec::new(), Vec::new(), Vec::new());
    for index in 0..3000 {
        let longest = if index / 150 % 2 == 0 { 3 } else { 12 };
        now += 1_000_000 * generator.random_range(0..longest);
        times.push(now);
        sizes.push([0, 64, 576, 1500][generator.random_range(0..4)]);
        durations.push(1_000_000 * generator.random_range(0..20u64));
    }
    Trace::new(times, Some(sizes)).unwrap().with_durations(durations).unwrap()
}

fn by_recursion(station: Station, trace: &Trace, seed: Seed) -> Vec<Option<f64>> {
    let in_nanos = Station { service_time: snap_to_nanos(station.service_time), ..station };
    let (mut recursion, mut before) = (Recursion::new(in_nanos, Law::of(station), seed), 0.0);
    let fate = |job: Job| {
        let gap = std::iter::once(job.arrival - std::mem::replace(&mut before, job.arrival));
        (recursion.tally.lost, recursion.tally.waits.sum) = (0.0, 0.0);
        if station.service == Service::Recorded {
            recursion.run_recorded(gap, &[job.size], std::iter::once(job.service));
        } else {
            recursion.run(gap, &[job.size]);
        }
        (recursion.tally.lost == 0.0).then_some(recursion.tally.waits.sum)
    };
    jobs(station, trace, seed).map(fate).collect()
}

#[test]
fn every_arrival_has_the_fate_that_the_fifo_recursion_gives_it() {
    let services = [Service::Deterministic, Service::Exponential, Service::Lognormal, Service::Size, Service::Recorded];
    let buffers = [Buffer::Unbounded, Buffer::ServersOnly, Buffer::Places(9), Buffer::Bytes(5000)];
    for (seed, servers) in [(1, 1), (2, 1), (3, 2), (4, 7)] {
        let trace = awkward_trace(seed);
        for (service, buffer) in services.into_iter().flat_map(|service| buffers.map(|buffer| (service, buffer))) {
            let pace = Pace::ServiceTime(0.003 * servers as f64);
            let design =
                Design::default().with_pace(pace).with_service(service).with_room(buffer).with_servers(servers);
            let (station, seed) = (design.station(Demand::Trace(&trace)).unwrap(), Seed::new(seed));
            let (mut fates, slack) = (Fates::default(), SIMULTANEOUS * station.service_time * NANOS_PER_SECOND);
            run(station, jobs(station, &trace, seed), slack, &mut fates);

            let expected = by_recursion(station, &trace, seed);
            assert_eq!(fates.departed, expected.iter().flatten().count(), "{design:?}");
            assert_eq!(expected.contains(&None), buffer != Buffer::Unbounded, "{design:?}");
            for (index, pair) in fates.waits.into_iter().zip(expected).enumerate() {
                let agree = match pair {
                    (Some(own), Some(other)) => (own - other).abs() < 1.0,
                    (own, other) => own == other,
                };
                assert!(agree, "arrival {index} in {design:?}: {pair:?} ns");
            }
        }
    }
}
