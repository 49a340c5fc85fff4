use std::collections::VecDeque;

use rand::RngExt;

use super::*;
use crate::describe::demand::Demand;
use crate::describe::design::{Buffer, Design, Pace};
use crate::describe::pool::{Balancer, Clients};

/// Bursts, batches and silences on a grid of 1 ms, so that arrivals often fall on departures and on timeouts.
fn awkward_trace(seed: u64) -> Trace {
    let (mut generator, mut now) = (Seed::new(seed).generator(), 0);
    let (mut times, mut sizes, mut durations) = (Vec::new(), Vec::new(), Vec::new());
    for index in 0..1500 {
        let longest = if index / 150 % 2 == 0 { 3 } else { 16 };
        now += 1_000_000 * generator.random_range(0..longest);
        times.push(now);
        sizes.push([0, 64, 576, 1500][generator.random_range(0..4)]);
        durations.push(1_000_000 * generator.random_range(1..20u64));
    }
    Trace::new(times, Some(sizes)).unwrap().with_durations(durations).unwrap()
}

/// The request's place, the time of this try, and its number.
type Try = (usize, i64, u32);

#[derive(Default, Clone)]
struct Replica {
    waiting: VecDeque<Try>,
    /// Each with its end.
    serving: Vec<(i64, usize)>,
}

/// A plain simulation that goes millisecond by millisecond, keeps everyone in line, and knows no fate in advance.
fn tick_by_tick(station: Station, trace: &Trace) -> Vec<(Fate, u32)> {
    let milliseconds = |nanos: i64| nanos / 1_000_000;
    let (arrival, size) =
        (|place: usize| milliseconds(trace.times_nanos()[place]), |place: usize| trace.sizes().unwrap()[place]);
    let duration = |place: usize| milliseconds(trace.durations_nanos().unwrap()[place] as i64);
    let timeout = station.clients.timeout.map(|seconds| (seconds * 1e3).round() as i64);
    let (mut replicas, mut turn) = (vec![Replica::default(); station.replicas], 0);
    let (mut fates, mut open) = (vec![None; trace.arrivals()], VecDeque::<Try>::new());
    let serve = |replica: &mut Replica, now: i64, fates: &mut Vec<Option<(Fate, u32)>>| {
        replica.serving.retain(|own| own.0 > now);
        while replica.serving.len() < station.servers
            && let Some((place, tried, number)) = replica.waiting.pop_front()
        {
            replica.serving.push((now + duration(place), place));
            if timeout.is_none_or(|timeout| now + duration(place) <= tried + timeout) {
                fates[place] = Some((Fate::Served((now - arrival(place)) as f64 / 1e3), number));
            }
        }
    };
    let (mut now, mut next) = (0, 0);
    while fates.contains(&None) {
        replicas.iter_mut().for_each(|replica| serve(replica, now, &mut fates));
        let mut tries = Vec::new();
        while let Some((place, _, number)) =
            open.pop_front_if(|own| timeout.is_some_and(|timeout| own.1 + timeout == now))
        {
            match fates[place] {
                None if number > station.clients.retries => fates[place] = Some((Fate::TimedOut, number)),
                None => tries.push((place, now, number + 1)),
                Some(_) => {}
            }
        }
        while next < trace.arrivals() && arrival(next) == now {
            tries.push((next, now, 1));
            next += 1;
        }
        for own in tries {
            let in_turn = (0..station.replicas).map(|step| (turn + step) % station.replicas);
            let present = |&index: &usize| replicas[index].waiting.len() + replicas[index].serving.len();
            let chosen =
                if station.balancer == Balancer::RoundRobin { turn } else { in_turn.min_by_key(present).unwrap() };
            let replica = &mut replicas[chosen];
            turn = (chosen + 1) % station.replicas;
            let there = replica.waiting.iter().map(|own| own.0).chain(replica.serving.iter().map(|own| own.1));
            let needed: u64 = there.chain([own.0]).map(|place| station.room_and_need(size(place)).1).sum();
            open.push_back(own);
            if needed <= station.room_and_need(0).0 {
                replica.waiting.push_back(own);
                serve(replica, now, &mut fates);
            } else if timeout.is_none() {
                fates[own.0] = Some((Fate::Refused, 1));
            }
        }
        now += 1;
    }
    fates.into_iter().flatten().collect()
}

#[test]
fn every_request_has_the_fate_that_a_plain_simulation_gives_it() {
    let buffers = [Buffer::Unbounded, Buffer::ServersOnly, Buffer::Places(5), Buffer::Bytes(4000)];
    let clients = [(None, 0), (Some(0.025), 0), (Some(0.03), 2)];
    let mut seen = [0; 4];
    for (seed, replicas, servers) in [(1, 1, 4), (2, 2, 2), (3, 5, 1), (4, 3, 3)] {
        let trace = awkward_trace(seed);
        for (buffer, (timeout, retries)) in buffers.into_iter().flat_map(|buffer| clients.map(|own| (buffer, own))) {
            for balancer in [Balancer::RoundRobin, Balancer::LeastConnections] {
                let pool = Design::default().with_service(Service::Recorded).with_pace(Pace::Recorded(1.0));
                let mut design = pool.with_room(buffer).with_servers(servers).with_live_replicas(replicas);
                (design.replicas.balancer, design.clients) = (balancer, Clients { timeout, retries, patience: None });
                let expected = tick_by_tick(design.station(Demand::Trace(&trace)).unwrap(), &trace);
                for (index, pair) in design.fates(&trace).unwrap().into_iter().zip(expected).enumerate() {
                    let agree = match pair {
                        ((Fate::Served(own), tries), (Fate::Served(other), theirs)) => {
                            (own - other).abs() < 1e-9 && tries == theirs
                        }
                        (own, other) => own == other,
                    };
                    assert!(agree, "request {index} in {design:?}: {pair:?}");
                    seen[match pair.0 {
                        (Fate::Served(_), tries) => usize::from(tries > 1),
                        (Fate::Refused, _) => 2,
                        _ => 3,
                    }] += 1;
                }
            }
        }
    }
    assert!(seen.iter().all(|&count| count > 1000), "{seen:?}");
}
