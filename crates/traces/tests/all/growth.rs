//! Growth, against traffic whose users are known.

use traces::Traffic;
use traces::sources::Source;
use traffic_core::numerics::{mean, variance};
use traffic_core::{CountSeries, Process, Seed, Trace};

const DAY: f64 = 86_400.0;

fn source(json: &str) -> Source {
    Source::from_json(&json.replacen('{', r#"{"version": 1, "#, 1)).unwrap()
}

fn sampled(source: &Source, arrivals: usize) -> Traffic {
    Traffic::Arrivals(source.sample(arrivals, Seed::new(3)).unwrap())
}

fn grown(traffic: &Traffic, factor: f64) -> Traffic {
    traffic.grown(factor, Seed::new(1)).unwrap()
}

fn trace(traffic: &Traffic) -> &Trace {
    match traffic {
        Traffic::Arrivals(trace) => trace,
        Traffic::Counts(_) => panic!("these are counts"),
    }
}

fn counts(traffic: &Traffic, bin: f64) -> Vec<f64> {
    traffic.counts(bin).unwrap().counts().iter().map(|&count| count as f64).collect()
}

fn dispersion(traffic: &Traffic, bin: f64) -> f64 {
    let counts = counts(traffic, bin);
    variance(&counts) / mean(&counts)
}

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!((value / expected - 1.0).abs() <= tolerance, "{value} is not within {tolerance} of {expected}");
}

/// Users who each send rare bursts of 20 arrivals in 20 ms.
fn bursty_user() -> Source {
    source(r#"{"kind": "map", "d0": [[-1050, 50], [1, -1]], "d1": [[1000, 0], [0, 0]]}"#)
}

#[test]
fn poisson_traffic_stays_poisson_at_any_growth() {
    let arrivals = sampled(&source(r#"{"kind": "poisson", "rate": 100}"#), 200_000);
    for factor in [0.1, 0.5, 1.3, 2.0, 3.7] {
        let grown = grown(&arrivals, factor);
        assert_near(grown.rate(), factor * arrivals.rate(), 0.02);
        assert_near(dispersion(&grown, 0.1), 1.0, 0.08);
    }
}

#[test]
fn counts_are_scaled_where_they_stand() {
    let series = sampled(&source(r#"{"kind": "poisson", "rate": 100}"#), 20_000).counts(0.5).unwrap();
    for factor in [0.1, 0.5, 1.3, 2.0, 3.7] {
        let grown = grown(&Traffic::Counts(series.clone()), factor).counts(0.5).unwrap();
        let is_scaled = |(&now, &then): (&u64, &u64)| (now as f64 - factor * then as f64).abs() <= 1.0;
        assert!(
            grown.counts().len() == series.counts().len() && grown.counts().iter().zip(series.counts()).all(is_scaled)
        );
    }
}

#[test]
fn more_or_fewer_users_bring_more_or_fewer_bursts_of_the_same_size() {
    // Independent users add their means and their variances, so the dispersion is that of one user.
    let users = sampled(&Source::superposition(vec![(bursty_user(), 4)]).unwrap(), 400_000);
    for factor in [1.5, 2.0, 4.0] {
        assert_near(dispersion(&grown(&users, factor), 0.1), dispersion(&users, 0.1), 0.15);
    }
    // Dropping single arrivals would halve it.
    assert_near(dispersion(&grown(&users, 0.5), 0.1), dispersion(&users, 0.1), 0.25);
}

#[test]
fn a_daily_peak_grows_with_the_users() {
    let level = |minute: usize| 1000.0 + 900.0 * (std::f64::consts::TAU * minute as f64 * 60.0 / DAY).sin();
    let minutes = (0..7 * 1440).map(|minute| level(minute) as u64).collect();
    let week = Traffic::Counts(CountSeries::new(60.0, minutes, None).unwrap());
    for factor in [0.5, 2.0, 2.5, 1000.0] {
        for (now, then) in counts(&week, 3600.0).iter().zip(counts(&grown(&week, factor), 3600.0)) {
            assert_near(then, factor * now, 0.06);
        }
    }
}

#[test]
fn a_grown_trace_keeps_its_time_and_each_arrival_of_a_smaller_growth() {
    let times: Vec<i64> = trace(&sampled(&bursty_user(), 5000)).times_nanos().iter().map(|time| time + 77).collect();
    let (sizes, durations) = ((1..=5000).collect(), (1..=5000).map(|size| 10 * size).collect());
    let own = Traffic::Arrivals(Trace::new(times, Some(sizes)).unwrap().with_durations(durations).unwrap());
    let rows = |factor: f64| {
        let grown = grown(&own, factor);
        let trace = trace(&grown);
        assert_eq!(trace.arrivals(), (5000.0 * factor).round() as usize);
        assert!(trace.duration() <= own.duration());
        let rows = trace.times_nanos().iter().zip(trace.sizes().unwrap()).zip(trace.durations_nanos().unwrap());
        let row = |((time, &size), &duration): ((&i64, &u32), _)| {
            assert_eq!(duration as u32, 10 * size);
            (trace.start_nanos() + time, size)
        };
        rows.map(row).collect::<std::collections::BTreeSet<_>>()
    };
    let sets = [0.2, 0.7, 1.0, 1.01, 2.0, 2.9].map(rows);
    assert!(sets.windows(2).all(|pair| pair[0].is_subset(&pair[1])));
    assert_eq!(trace(&grown(&own, 1.0)), trace(&own));
}

#[test]
fn a_model_without_slow_swings_grows_as_independent_copies() {
    let copies = Source::superposition(vec![(bursty_user(), 3)]).unwrap();
    assert_eq!(bursty_user().grown(3.0, Seed::new(1)).unwrap().as_model(), copies.as_model());
    for factor in [0.4, 2.5] {
        let grown = bursty_user().grown(factor, Seed::new(1)).unwrap();
        assert_near(grown.rate(), factor * bursty_user().rate(), 1e-9);
        assert_near(sampled(&grown, 300_000).rate(), grown.rate(), 0.04);
    }
}

#[test]
fn a_model_of_day_and_night_keeps_its_swings_in_common() {
    let days = source(r#"{"kind": "map", "d0": [[-9.00002, 2e-5], [2e-5, -1.00002]], "d1": [[9, 0], [0, 1]]}"#);
    let grown = days.grown(2.5, Seed::new(1)).unwrap().as_model().unwrap().to_continuous().unwrap();
    let expected =
        source(r#"{"kind": "map", "d0": [[-22.50002, 2e-5], [2e-5, -2.50002]], "d1": [[22.5, 0], [0, 2.5]]}"#);
    let expected = expected.as_model().unwrap().to_continuous().unwrap();
    for (row, column) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        assert_near(grown.d0()[(row, column)], expected.d0()[(row, column)], 1e-9);
    }
}

#[test]
fn a_growth_that_cannot_be_made_is_refused() {
    let traffic = sampled(&bursty_user(), 1000);
    for (factor, reason) in
        [(0.0, "above 0"), (f64::NAN, "above 0"), (1e7, "at most"), (1e-6, "fewer than two"), (1e6, "the limit")]
    {
        assert!(traffic.grown(factor, Seed::new(1)).unwrap_err().to_string().contains(reason), "{factor}");
    }
    let huge = Traffic::Counts(CountSeries::new(1.0, vec![u64::MAX / 2], None).unwrap());
    assert!(huge.grown(3.0, Seed::new(1)).is_err());
}
