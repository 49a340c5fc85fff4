//! Priority, token buckets and buffers in bytes, against a clock that steps byte by byte and against Cobham's formula.

use std::collections::VecDeque;

use queuesim::inner::{BusyPeriods, Design, Dimension, Fate, Objective, Port};
use queuesim::{Buffer, Demand, Mbps, Queue, Service};
use rand::RngExt;
use rand_distr::Exp1;
use traffic_core::{Seed, Trace};

/// A byte takes one tick of a microsecond.
const LINK: Mbps = Mbps(8.0);
const TICK_NANOS: i64 = 1000;

#[derive(Clone, Copy)]
struct Packet {
    tick: u32,
    size: u32,
    class: u8,
}

/// In bursts, at a load of about 0.7, and with ties.
fn packets(seed: u64) -> Vec<Packet> {
    let (mut generator, mut tick) = (Seed::new(seed).generator(), 0);
    let mut packet = |number: u32| {
        let longest = if generator.random_bool(0.8) { 8 } else { 260 };
        tick += if number == 0 { 0 } else { generator.random_range(0..longest) };
        Packet { tick, size: generator.random_range(1..40), class: generator.random_range(0..3) }
    };
    (0..600).map(&mut packet).collect()
}

fn trace_of(packets: &[Packet]) -> Trace {
    let times = packets.iter().map(|packet| i64::from(packet.tick) * TICK_NANOS).collect();
    let trace = Trace::new(times, Some(packets.iter().map(|packet| packet.size).collect())).unwrap();
    trace
        .with_classes(packets.iter().map(|packet| packet.class).collect(), ["a", "b", "c"].map(String::from).into())
        .unwrap()
}

struct Plain<'a> {
    packets: &'a [Packet],
    port: Port,
    lines: [VecDeque<usize>; 3],
    /// The packet of each server, and its bytes that are left to send.
    serving: Vec<Option<(usize, u32)>>,
    tokens: u64,
    waits: Vec<Option<u32>>,
}

impl Plain<'_> {
    fn line_of(&self, index: usize) -> usize {
        if self.port.priority { self.packets[index].class.into() } else { 0 }
    }

    /// Lets go all that can at this tick. A bucket holds the packet that it has picked until it has the tokens.
    fn settle(&mut self, now: u32) {
        for server in 0..self.serving.len() {
            loop {
                match self.serving[server] {
                    Some((index, size)) if self.port.burst.is_some() && self.tokens >= size.into() => {
                        self.tokens -= u64::from(size);
                        (self.waits[index], self.serving[server]) = (Some(now - self.packets[index].tick), None);
                    }
                    Some((_, 0)) => self.serving[server] = None,
                    Some(_) => break,
                    None => {
                        let Some(index) = self.lines.iter_mut().find_map(VecDeque::pop_front) else { break };
                        self.waits[index] = Some(now - self.packets[index].tick);
                        self.serving[server] = Some((index, self.packets[index].size));
                    }
                }
            }
        }
    }

    fn fits(&self, index: usize, buffer: Buffer) -> bool {
        let in_service =
            self.serving.iter().flatten().map(|own| own.0).filter(|&own| self.line_of(own) == self.line_of(index));
        let present: Vec<usize> =
            self.lines[self.line_of(index)].iter().copied().chain(in_service).chain([index]).collect();
        let size = |index: usize| u64::from(self.packets[index].size);
        self.port.burst.is_none_or(|burst| size(index) <= burst)
            && match buffer {
                Buffer::Places(places) => present.len() as u64 <= places,
                Buffer::Bytes(bytes) => present.iter().map(|&own| size(own)).sum::<u64>() <= bytes,
                Buffer::ServersOnly => self.tokens >= size(index),
                _ => true,
            }
    }
}

/// Each packet's wait; `None` if it is lost.
fn tick_by_tick(packets: &[Packet], design: &Design) -> Vec<Option<u32>> {
    let (port, waits) = (design.port, vec![None; packets.len()]);
    let (serving, tokens) = (vec![None; design.servers()], port.burst.unwrap_or(0));
    let (mut plain, mut next) = (Plain { packets, port, lines: Default::default(), serving, tokens, waits }, 0);
    for now in 0..packets[packets.len() - 1].tick + 40 * packets.len() as u32 {
        plain.settle(now);
        while packets.get(next).is_some_and(|packet| packet.tick == now) {
            if plain.fits(next, design.room()) {
                let line = plain.line_of(next);
                plain.lines[line].push_back(next);
                plain.settle(now);
            }
            next += 1;
        }
        match port.burst {
            Some(burst) => plain.tokens = burst.min(plain.tokens + 1),
            None => plain.serving.iter_mut().flatten().for_each(|own| own.1 -= 1),
        }
    }
    plain.waits
}

#[test]
fn every_packet_fares_as_under_a_clock_that_steps() {
    let (link, mut designs) = (Queue::link(LINK).design(), Vec::new());
    for buffer in [Buffer::Unbounded, Buffer::Places(4), Buffer::Bytes(90)] {
        for (priority, burst) in
            [false, true].into_iter().flat_map(|own| [None, Some(35), Some(150)].map(|burst| (own, burst)))
        {
            designs.push(Design { port: Port { priority, burst }, ..link.with_room(buffer) });
        }
        designs.push(Design { port: Port { priority: true, burst: None }, ..link.with_room(buffer).with_servers(2) });
    }
    designs.extend([35, 150].map(|burst| link.with_room(Buffer::ServersOnly).with_burst(burst)));
    for (design, seed) in designs.iter().flat_map(|design| (0..4).map(move |seed| (design, seed))) {
        let packets = packets(seed);
        let wait = |(fate, _)| if let Fate::Served(wait) = fate { Some((wait * 1e6).round() as u32) } else { None };
        let ours: Vec<Option<u32>> = design.fates(&trace_of(&packets)).unwrap().into_iter().map(wait).collect();
        assert_eq!(ours, tick_by_tick(&packets, design), "seed {seed}: {design:?}");

        let outcome = design.evaluate(Demand::Trace(&trace_of(&packets))).unwrap();
        for (class, (_, own)) in outcome.classes().iter().enumerate() {
            let its = || packets.iter().zip(&ours).filter(|own| usize::from(own.0.class) == class).map(|own| *own.1);
            assert_eq!(own.lost, Some(its().filter(Option::is_none).count() as u64));
            let mean = f64::from(its().flatten().sum::<u32>()) / its().flatten().count() as f64;
            assert!((own.mean_wait * 1e6 - mean).abs() < 1e-6);
        }

        // A single class takes the quicker loops.
        if !design.port.priority {
            let mixed = trace_of(&packets);
            let single = Trace::new(mixed.times_nanos().to_vec(), mixed.sizes().map(<[u32]>::to_vec)).unwrap();
            let whole = design.evaluate(Demand::Trace(&single)).unwrap();
            let waits: Vec<u32> = ours.iter().flatten().copied().collect();
            assert_eq!(whole.lost, Some((ours.len() - waits.len()) as u64), "seed {seed}: {design:?}");
            assert_eq!(whole.byte_loss, outcome.byte_loss);
            assert!((whole.mean_wait * 1e6 - f64::from(waits.iter().sum::<u32>()) / waits.len() as f64).abs() < 1e-6);
        }
    }
}

#[test]
fn the_least_burst_and_buffer_are_least_by_that_clock() {
    let (packets, link) = (packets(9), Queue::link(LINK).design());
    let (trace, objective) = (trace_of(&packets), Objective::of_loss(0.0).unwrap());
    let loses = |design: Design| tick_by_tick(&packets, &design).contains(&None);
    let policer = link.with_room(Buffer::ServersOnly);
    let burst = policer.least(Dimension::Burst, Demand::Trace(&trace), &objective).unwrap().design.port.burst.unwrap();
    assert!(!loses(policer.with_burst(burst)) && loses(policer.with_burst(burst - 1)));
    let found = link.least(Dimension::Bytes, Demand::Trace(&trace), &objective).unwrap();
    let Buffer::Bytes(bytes) = found.design.room() else { panic!("{found:?}") };
    assert!(!loses(link.with_room(Buffer::Bytes(bytes))) && loses(link.with_room(Buffer::Bytes(bytes - 1))));

    // The worst busy period has that very backlog, and a smaller buffer loses the same packets in both.
    for buffer in [Buffer::Unbounded, Buffer::Bytes(90), Buffer::Places(4)] {
        let mut finder = BusyPeriods::new(8e6, buffer, 1000);
        packets.iter().for_each(|own| finder.add(i64::from(own.tick) * TICK_NANOS, own.size, own.class, ()));
        let periods = finder.finish();
        let lost = tick_by_tick(&packets, &link.with_room(buffer)).iter().filter(|wait| wait.is_none()).count();
        assert_eq!(periods.iter().map(|period| period.lost).sum::<u64>(), lost as u64);
        assert!(buffer != Buffer::Unbounded || periods[0].peak_bytes == bytes);
    }
}

#[test]
fn a_long_busy_period_blames_only_what_came_until_its_peak() {
    let mut finder = BusyPeriods::new(8e6, Buffer::Unbounded, 1);
    // The first two fill it at twice its rate, with a lull in between. The last keeps it just busy.
    let mut tick = 0;
    for (talker, gap) in [("first", 5), ("lull", 11), ("second", 5), ("after", 11)] {
        for _ in 0..50_000 {
            tick += gap;
            finder.add(tick * TICK_NANOS, 10, talker, ());
        }
    }
    let mut talkers = finder.finish().remove(0).talkers;
    talkers.sort_unstable();
    assert_eq!(talkers.iter().map(|own| own.0).collect::<Vec<_>>(), ["first", "lull", "second"]);
    assert!(talkers.iter().all(|own| own.1[0] >= 49_999));
}

/// Cobham (1954): class k waits W₀ / ((1 − σₖ₋₁)(1 − σₖ)), where σₖ is the load of the first k and W₀ = λ E[S²] / 2.
#[test]
fn priority_among_poisson_classes_gives_cobhams_waits() {
    // Each class has its arrivals per second, and its bytes.
    let (classes, mut generator, mut now) =
        ([(2000.0, 100), (300.0, 1000), (200.0, 1500)], Seed::new(1).generator(), 0.0);
    let mut packet = |_| {
        now += generator.sample::<f64, _>(Exp1) / 2500.0;
        let draw = generator.random_range(0.0..2500.0);
        let class = usize::from(draw >= 2000.0) + usize::from(draw >= 2300.0);
        Packet { tick: (now * 1e6) as u32, size: classes[class].1, class: class as u8 }
    };
    let trace = trace_of(&(0..4_000_000).map(&mut packet).collect::<Vec<_>>());
    let by_size = classes.map(|(rate, size)| (rate, f64::from(size) / 1e6));
    for (queue, services, second_moment) in [
        (Queue::link(LINK), by_size, 1.0),
        (Queue::service_time(3e-4).service(Service::Exponential), classes.map(|own| (own.0, 3e-4)), 2.0),
    ] {
        let design = Design { port: Port { priority: true, burst: None }, ..queue.design() };
        let outcome = design.evaluate(Demand::Trace(&trace)).unwrap();
        let residual: f64 = services.iter().map(|(rate, time)| rate * second_moment * time * time / 2.0).sum();
        let mut load = 0.0;
        for ((rate, time), (_, own)) in services.iter().zip(outcome.classes()) {
            let expected = residual / (1.0 - load) / (1.0 - load - rate * time);
            load += rate * time;
            // The last class's mean has a standard error of about 1%.
            assert!((own.mean_wait / expected - 1.0).abs() < 0.04, "{} against {expected}", own.mean_wait);
            assert!((own.utilization / (rate * time) - 1.0).abs() < 0.01);
        }
    }
}
