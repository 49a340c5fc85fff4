//! Reference sources against their closed forms, and exported matrices.

use traces::sources::{EXAMPLES, Law, PacketLengths, Shape, Source, fractional_gaussian_noise};
use traces::{MatrixFormat, export};
use traffic_core::numerics::dot;
use traffic_core::stats::gap_tail;
use traffic_core::{Continuous, Matrix, Model, Process, Seed};

#[test]
fn every_example_has_the_rate_and_mean_size_that_it_states() {
    for (name, text) in EXAMPLES {
        let source = Source::from_json(text).unwrap();
        let traces: Vec<_> = (0..4).map(|seed| source.sample(1_000_000, Seed::new(seed)).unwrap()).collect();
        let rate = 4e6 / traces.iter().map(|trace| trace.duration()).sum::<f64>();
        // Heavy tails make these means converge slowly.
        let tolerance = if ["pareto-on-off", "sessions", "fgn"].contains(name) { 0.1 } else { 0.03 };
        assert!((rate / source.rate() - 1.0).abs() < tolerance, "{name}: {rate} against {}", source.rate());
        assert!(
            (traces[0].mean_size().unwrap_or(1.0) / source.mean_size().unwrap_or(1.0) - 1.0).abs() < 0.02,
            "{name}"
        );
    }
}

#[test]
fn fgn_has_its_exact_autocovariance_up_to_h_099() {
    for hurst in [0.2, 0.5, 0.8, 0.99] {
        let samples: Vec<Vec<f64>> =
            (0..6000).map(|seed| fractional_gaussian_noise(hurst, 100, Seed::new(seed)).unwrap()).collect();
        for lag in [0, 1, 40] {
            let seen = samples.iter().map(|noise| dot(noise, &noise[lag..]) / (100 - lag) as f64).sum::<f64>() / 6000.0;
            let at = |k: f64| k.abs().powf(2.0 * hurst);
            let expected = 0.5 * (at(lag as f64 + 1.0) - 2.0 * at(lag as f64) + at(lag as f64 - 1.0));
            assert!((seen - expected).abs() < if hurst > 0.9 { 0.08 } else { 0.02 }, "H = {hurst}, lag {lag}: {seen}");
        }
    }
    assert!(fractional_gaussian_noise(1.0, 8, Seed::new(1)).is_err());
}

#[test]
fn gaps_follow_their_laws() {
    let pareto = Source::pareto_renewal(10.0, 2.5).unwrap().sample(500_000, Seed::new(1)).unwrap();
    assert!((gap_tail(&pareto, &[0.24])[0] / 4f64.powf(-2.5) - 1.0).abs() < 0.04);
    // An on period ends within a spacing with probability 1 − exp(−spacing / mean on).
    let idp = Source::interrupted_deterministic(100.0, 0.1, 0.5).unwrap().sample(500_000, Seed::new(1)).unwrap();
    let [longer, at_least] = gap_tail(&idp, &[0.010_000_002, 0.009_999_998])[..] else { panic!() };
    assert!(at_least == 1.0 && (longer / (1.0 - (-0.1f64).exp()) - 1.0).abs() < 0.02);
}

#[test]
fn sessions_send_the_packet_lengths_of_table_1() {
    let law = |mean: f64| Law::new(Shape::Exponential, mean).unwrap();
    let http = traces::sources::Application::new(
        1.0,
        law(1.0),
        law(2e4),
        law(0.01),
        PacketLengths::of_application("http").unwrap(),
    )
    .unwrap();
    let sizes = Source::sessions(law(1.0), law(1e5), vec![http])
        .unwrap()
        .sample(300_000, Seed::new(1))
        .unwrap()
        .size_distribution()
        .unwrap();
    for (size, share) in [(40, 0.4677), (576, 0.2796), (1500, 0.0810)] {
        assert!((sizes.cdf(size) - sizes.cdf(size - 1) - share).abs() < 0.005);
    }
}

#[test]
fn least_squares_chooses_the_law_that_made_the_sample() {
    for shape in [Shape::Exponential, Shape::Lognormal(1.2), Shape::Pareto(2.2), Shape::Weibull(0.6), Shape::Gamma(3.0)]
    {
        let best = Law::choose(&Law::new(shape, 40.0).unwrap().sample(50_000, Seed::new(1))).unwrap()[0].law;
        assert_eq!(std::mem::discriminant(&best.shape()), std::mem::discriminant(&shape));
        assert!((best.mean() / 40.0 - 1.0).abs() < 0.05, "{shape:?}");
    }
}

#[test]
fn exported_rows_sum_to_zero_within_what_butools_allows() {
    let hidden = Matrix::from_fn(5, |from, to| 1e4 / (1.0 + from as f64 + 7.0 * to as f64));
    let model = Model::from(
        Continuous::balanced(hidden.clone(), vec![(traffic_core::Mark::Batch(1), hidden.transposed().scaled(31.7))])
            .unwrap(),
    );
    let line: serde_json::Value = serde_json::from_str(&export(&model, MatrixFormat::Line).unwrap().0).unwrap();
    let rows = |name: &str| serde_json::from_value::<Vec<Vec<f64>>>(line["map"][name].clone()).unwrap();
    for ((d0, d1), original) in rows("D0").iter().zip(rows("D1")).zip(model.to_continuous().unwrap().d1().rows()) {
        assert!(d0.iter().zip(&d1).map(|(a, b)| a + b).sum::<f64>().abs() < 1e-12);
        assert!(d1.iter().zip(original).all(|(a, b)| (a / b - 1.0).abs() < 1e-13));
    }
}

/// The matrices of a MATLAB script, in its order, and its unit of time.
fn matrices_of(script: &str) -> (Vec<Matrix>, f64) {
    let row = |line: &str| line.trim().trim_end_matches(';').split(", ").map(|entry| entry.parse().unwrap()).collect();
    let assignments = script.split("];\n").filter_map(|text| text.split_once(" = [\n"));
    let rows = assignments
        .filter(|text| !text.0.ends_with("marks"))
        .map(|text| text.1.lines().map(row).collect::<Vec<Vec<f64>>>());
    let unit = script.rsplit_once("time_unit = ").unwrap().1.trim_end().trim_end_matches(';').parse().unwrap();
    (rows.map(|rows| Matrix::from_rows(&rows).unwrap()).collect(), unit)
}

#[test]
fn stiff_and_marked_exports_sum_to_zero_in_any_order_and_keep_their_rate() {
    use rand::RngExt;
    let (mut generator, mut rescaled) = (Seed::new(1).generator(), 0);
    for trial in 0..400 {
        let (states, fastest) = (2 + trial % 7, generator.random_range(0.0..8.0));
        let mut matrix = |decades: std::ops::Range<f64>| {
            Matrix::from_fn(states, |_, _| 10f64.powf(generator.random_range(decades.clone())))
        };
        let hidden = matrix(-20.0..fastest - 3.0);
        let mut mark = |size: u32| {
            let (busy, rare) = (matrix(fastest - 2.0..fastest), matrix(-30.0..0.0));
            (
                traffic_core::Mark::Size(size),
                Matrix::from_fn(states, |from, to| if from == to { &busy } else { &rare }[(from, to)]),
            )
        };
        let model = Model::from(Continuous::balanced(hidden, vec![mark(60), mark(600), mark(1500)]).unwrap());
        let (script, warnings) = export(&model, MatrixFormat::Matlab).unwrap();
        let (matrices, unit) = matrices_of(&script);
        assert_eq!(unit < 1.0, warnings.iter().any(|warning| warning.contains("rates are per")));
        rescaled += usize::from(unit < 1.0);
        for parts in [vec![0, 1], vec![0, 2, 3, 4]] {
            for state in 0..states {
                let entries: Vec<f64> = parts.iter().flat_map(|&part| matrices[part].row(state)).copied().collect();
                let by_column =
                    (0..states).map(|to| parts.iter().map(|&part| matrices[part][(state, to)]).sum::<f64>());
                let sums = [entries.iter().sum::<f64>(), entries.iter().rev().sum(), by_column.sum()];
                assert!(sums.iter().all(|sum| sum.abs() < 1e-12), "trial {trial}: {sums:?}");
            }
        }
        let back = Continuous::map(matrices[0].clone(), matrices[1].clone()).unwrap();
        assert!((back.rate() / unit / model.rate() - 1.0).abs() < 1e-6, "trial {trial}");
    }
    assert!((1..400).contains(&rescaled));
}

#[test]
fn a_session_source_takes_measured_values_in_place_of_a_law() {
    let mut file: serde_json::Value =
        serde_json::from_str(EXAMPLES.iter().find(|example| example.0 == "sessions").unwrap().1).unwrap();
    let (stated, mean) = (Source::from_json(&file.to_string()).unwrap(), file["session_gap"]["mean"].as_f64().unwrap());
    let values = Law::new(Shape::Weibull(0.7), 2.0 * mean).unwrap().sample(50_000, Seed::new(1));
    file["session_gap"] = serde_json::json!({"law": "fitted", "values": values});
    assert!((Source::from_json(&file.to_string()).unwrap().rate() / stated.rate() - 0.5).abs() < 0.02);
}
