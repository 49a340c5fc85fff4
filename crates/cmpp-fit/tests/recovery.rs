//! The fit on samples of known processes.

use cmpp_fit::Cmpp;
use traffic_core::stats::{Moments, Quantity};
use traffic_core::*;

fn parameter(fit: &Fitted, name: &str) -> Vec<f64> {
    fit.model().parameters()[name].as_array().unwrap().iter().map(|value| value.as_f64().unwrap()).collect()
}

/// Ten states on a ring: a drift of `forward` steps per second, and jumps anywhere at `mixing`.
fn ring(forward: f64, mixing: f64) -> Continuous {
    let generator = Matrix::from_fn(10, |from, to| mixing / 10.0 + forward * f64::from((from + 1) % 10 == to));
    Continuous::mmpp(
        &generator,
        &(0..10)
            .map(|state| 500.0 + 300.0 * (std::f64::consts::TAU * f64::from(state) / 10.0).cos())
            .collect::<Vec<_>>(),
    )
    .unwrap()
}

/// The states are not identifiable. The autocovariance is within 6% of the variance at every lag, on 18 of 20 seeds.
#[test]
#[ignore = "long"]
fn a_cmpp_with_a_complex_pair_is_recovered() {
    let truth = Model::from(ring(10.0, 0.5));
    let recovered = |seed: &u64| {
        let fit = Cmpp::new().states(20).fit(&truth.sample_counts(0.05, 100_000, Seed::new(*seed)).unwrap()).unwrap();
        let (found, exact) =
            (fit.model().count_autocovariance(0.05, 40).unwrap(), truth.count_autocovariance(0.05, 40).unwrap());
        let frequency = 10.0 * (std::f64::consts::TAU / 10.0).sin();
        found.iter().zip(&exact).all(|(a, b)| (a - b).abs() < 0.06 * exact[0])
            && parameter(&fit, "frequencies").iter().any(|found| (found / frequency - 1.0).abs() < 0.05)
    };
    assert!((0..20).filter(recovered).count() >= 18);
}

#[test]
#[ignore = "long"]
fn the_result_is_an_irreducible_circulant_with_the_mean_and_deviation_of_on_off_traffic() {
    let source = |leave: f64, rate: f64| {
        Model::from(
            Continuous::mmpp(&Matrix::from_rows(&[[0.0, 4.0 * leave], [leave, 0.0]]).unwrap(), &[rate, 0.0]).unwrap(),
        )
    };
    let truth = Superposition::new(vec![(source(0.1, 900.0), 1), (source(2.0, 1500.0), 1)]).unwrap();
    let series = truth.sample_counts(0.02, 400_000, Seed::new(1)).unwrap();
    let seen = Moments::of(series.values().into_iter()).unwrap();
    for settings in
        [Cmpp::new(), Cmpp::new().exponentials(4), Cmpp::new().states(47), Cmpp::new().procedure(Procedure::Printed)]
    {
        let fit = settings.fit(&series).unwrap();
        let model = fit.model().to_continuous().unwrap();
        let (n, generator) = (model.states(), model.generator());
        assert!(model.is_mmpp() && model.stationary().iter().all(|share| (share * n as f64 - 1.0).abs() < 1e-9));
        assert!((1..n).all(|jump| generator[(0, jump)] == generator[(1, (jump + 1) % n)]));
        let found = fit.model().count_moments(0.02, Quantity::Arrivals).unwrap();
        assert!((found.mean / seen.mean - 1.0).abs() < 1e-9);
        // A few cosines cannot be on and off, and the fit must then say so.
        let close = (found.deviation() / seen.deviation() - 1.0).abs() <= 0.1;
        assert!(close || settings != Cmpp::new() && !fit.warnings().is_empty(), "{settings:?}");
    }
}

#[test]
fn traffic_without_correlation_comes_out_with_none() {
    let fit = Cmpp::new()
        .fit(&Continuous::poisson(400.0).unwrap().sample_counts(0.05, 50_000, Seed::new(1)).unwrap())
        .unwrap();
    assert!(fit.model().count_autocovariance(0.05, 1).unwrap()[1].abs() < 1e-9 && parameter(&fit, "powers").is_empty());
}

#[test]
#[ignore = "long"]
fn every_sample_of_a_printed_fit_has_the_deviation_of_a_two_state_source() {
    let deviation = |series: &CountSeries| numerics::variance(&series.values()).sqrt();
    for (rates, leaving) in [([3600.0, 800.0], [4.0, 1.0]), ([500.0, 0.0], [2.0, 0.2]), ([60.0, 20.0], [0.7, 0.3])] {
        let source = Continuous::mmpp(&Matrix::from_fn(2, |from, _| leaving[from]), &rates).unwrap();
        for seed in (0..10).map(Seed::new) {
            let counts = source.sample_counts(0.05, 100_000, seed).unwrap();
            let fit = Cmpp::new().procedure(Procedure::Printed).seed(seed).fit(&counts).unwrap();
            let sample = fit.model().sample_counts(0.05, 100_000, seed.derive(1)).unwrap();
            let ratio = deviation(&sample) / deviation(&counts);
            assert!((ratio - 1.0).abs() < 0.15, "{rates:?}, {seed:?}: {ratio}");
        }
    }
}
