//! Models that step per arrival: their samples against their formulas, and against the MAPs that they can be.

use traffic_core::{Form, Model, PerArrival, Process, Seed, stats};

const RANGES: &str = r#"{"version": 1, "kind": "per-arrival", "gap_ranges": [[0, 0], [0.001, 0.003], [0.1, 0.5]],
    "transitions": [[0.9, 0.1], [0.3, 0.7]],
    "states": [{"gaps": [1, 3, 0], "sizes": {"values": [1500], "weights": [1]}},
               {"gaps": [0, 1, 1], "sizes": {"values": [40, 100], "weights": [1, 1]}}]}"#;

fn chain(model: &Model) -> &PerArrival {
    let Form::PerArrival(chain) = model.form() else { panic!("another form") };
    chain
}

#[track_caller]
fn assert_near(measured: f64, expected: f64, tolerance: f64) {
    assert!((measured / expected - 1.0).abs() <= tolerance, "{measured} is not within {tolerance} of {expected}");
}

#[test]
fn a_sample_has_the_gaps_and_sizes_worked_on_paper() {
    let model = Model::from_json(RANGES).unwrap();
    assert_eq!(Model::from_json(&model.to_json()).unwrap(), model);
    // Three arrivals in four are in the first state.
    assert_near(model.rate().recip(), 0.75 * 0.0015 + 0.25 * 0.151, 1e-12);
    assert_near(model.mean_size().unwrap(), 0.75 * 1500.0 + 0.25 * 70.0, 1e-12);
    assert_near(chain(&model).gap_tail(0.0), 1.0 - 0.75 * 0.25, 1e-12);

    let trace = model.sample(2_000_000, Seed::new(1)).unwrap();
    let (measured, exact) = (trace.gap_statistics(2).unwrap(), chain(&model).gap_statistics(2));
    let figures = |own: stats::GapStatistics| [&own.moments[..], &own.correlations].concat();
    for (measured, exact) in figures(measured).into_iter().zip(figures(exact)) {
        assert_near(measured, exact, 0.02);
    }
    let times = [0.0, 0.0015, 0.05, 0.4];
    for (time, share) in times.into_iter().zip(stats::gap_tail(&trace, &times)) {
        assert_near(share, chain(&model).gap_tail(time), 0.02);
    }
    assert_near(trace.mean_size().unwrap(), model.mean_size().unwrap(), 0.005);
}

#[test]
fn a_stream_starts_at_a_random_instant() {
    let model = Model::from_json(RANGES).unwrap();
    let counted = |seed: u64| model.sample_counts(0.05, 1, Seed::new(seed)).unwrap().counts()[0] as f64;
    assert_near((0..40_000).map(counted).sum::<f64>() / 40_000.0, 0.05 * model.rate(), 0.05);
}

#[test]
fn with_exponential_gaps_it_is_its_nearest_map() {
    let text = RANGES.replace(r#""gaps": [1, 3, 0]"#, r#""exponential": 0.002"#);
    let model = Model::from_json(&text.replace(r#""gaps": [0, 1, 1]"#, r#""exponential": 0.1"#)).unwrap();
    let map = model.to_continuous().unwrap();
    let (own, theirs) = (chain(&model).gap_statistics(3), map.gap_statistics(3));
    for (own, theirs) in
        own.moments.iter().chain(&own.correlations).zip(theirs.moments.iter().chain(&theirs.correlations))
    {
        assert_near(*own, *theirs, 1e-9);
    }
    assert_near(map.mean_size().unwrap(), model.mean_size().unwrap(), 1e-9);
    assert_near(model.sample(1_000_000, Seed::new(2)).unwrap().rate(), map.rate(), 0.02);
}

#[test]
fn a_faulty_file_says_where() {
    for (from, to, message) in [
        ("[1, 3, 0]", "[1, 3]", "states[0] has 2 weights"),
        ("[0, 1, 1]", "[0, 0, 0]", "states[1]"),
        ("[0.1, 0.5]", "[0.5, 0.1]", "gap_ranges[2]"),
        ("[0.001, 0.003], [0.1, 0.5]", "[0, 0], [0, 0]", "mean gap"),
        (r#""gaps": [1, 3, 0], "#, "", "either"),
    ] {
        let error = Model::from_json(&RANGES.replace(from, to)).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}
