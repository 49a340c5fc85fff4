//! Both models against their papers' formulas, and their fits on their own samples.

use psst::{Extended, ExtendedFit, Psst};
use traffic_core::stats::Quantity;
use traffic_core::{Continuous, CountSeries, Error, Fitted, Matrix, Model, Procedure, Process, Seed};

fn near(value: f64, expected: f64, tolerance: f64) -> bool {
    (value / expected - 1.0).abs() <= tolerance
}

fn recovers(fit: &Fitted, truth: Extended, tolerance: f64) -> bool {
    let value = |name: &str| fit.model().parameters()[name].as_f64().unwrap();
    value("m") == truth.m as f64
        && [("p", truth.p), ("q", truth.q), ("lambda", truth.lambda), ("epsilon", truth.epsilon)]
            .into_iter()
            .all(|(name, own)| near(value(name), own, tolerance))
}

#[test]
fn closed_form_variance_matches_the_sum_in_equation_6() {
    for (states, q, a) in [(2, 1.5, 1.6), (6, 0.7, 3.0), (4, 3.10658, 6304.83), (10, 0.705391, 4.15e6)] {
        let model = Psst::new(states, q, a).unwrap();
        let returns: Vec<f64> =
            std::iter::successors(Some(Matrix::identity(states)), |power| Some(power.times(&model.transitions())))
                .take(3000)
                .map(|power| power[(0, 0)])
                .collect();
        for m in [1usize, 2, 37, 3000] {
            let sum: f64 = (1..m).map(|i| (m - i) as f64 * returns[i]).sum();
            let expected = model.mean() / m as f64 * (1.0 + 2.0 * sum / m as f64) - model.mean().powi(2);
            assert!(near(model.variance(m as u64), expected, 1e-9), "a = {a}, m = {m}");
        }
    }
}

#[test]
fn variance_stays_accurate_at_huge_blocks_of_a_stiff_chain() {
    let model = Psst::new(10, 0.705391, 4.15e6).unwrap();
    for block in [1u64 << 22, 1 << 30, 1 << 44] {
        let doubled = Model::from(model.slotted(1.0).unwrap()).count_moments(block as f64, Quantity::Arrivals).unwrap();
        assert!(near(model.variance(block), doubled.variance / (block as f64).powi(2), 1e-8));
    }
}

#[test]
fn the_phase_type_gap_and_the_pssp_keep_the_mean() {
    let model = Psst::new(5, 0.8, 20.0).unwrap();
    let (stays, exits) = model.phase_type();
    assert!(near(traffic_core::numerics::markov::fundamental(&stays, &exits).row_sums()[0], 1.0 / model.mean(), 1e-12));
    let pssp = model.pssp(0.01).unwrap();
    assert!(near(pssp.rate(), 100.0 * model.mean(), 1e-12) && pssp.gap_statistics(1).correlations[0].abs() < 1e-12);
}

/// q within 5% and a within 25%, with H measured on the sample, on 18 of 20 seeds.
#[test]
fn the_psst_is_recovered_from_its_sample() {
    let truth = Psst::new(4, 1.2, 6.0).unwrap();
    let recovered = |seed: &u64| {
        let values = truth.slotted(1.0).unwrap().sample_counts(1.0, 500_000, Seed::new(*seed)).unwrap().values();
        let point = |block: usize| {
            (
                (block as f64).ln(),
                traffic_core::numerics::variance(&traffic_core::numerics::block_means(&values, block)).ln(),
            )
        };
        let line = traffic_core::numerics::Line::through(
            traffic_core::numerics::log_spaced(1, 500, 24).into_iter().map(point).collect::<Vec<_>>().into_iter(),
        );
        let found = Psst::matching(4, traffic_core::numerics::mean(&values), 1.0 + line.slope / 2.0, 500).unwrap();
        near(found.q(), 1.2, 0.05) && near(found.a(), 6.0, 0.25)
    };
    assert!((0..20).filter(recovered).count() >= 18);
}

#[test]
fn the_psst_refuses_what_it_cannot_match_and_warns_of_its_bound() {
    assert!(
        matches!(Psst::matching(6, 0.3, 0.5, 1000), Err(Error::Unsuitable(_)))
            && matches!(Psst::matching(6, 1.2, 0.8, 1000), Err(Error::Unsuitable(_)))
    );
    let series = CountSeries::new(1.0, [4, 0, 0, 0, 0, 0, 0, 0].repeat(100), None).unwrap();
    assert!(
        Psst::fit(&series, 6, 0.8, 100, false)
            .unwrap()
            .warnings()
            .iter()
            .any(|warning| warning.contains("1.7500") && warning.contains("0.2500"))
    );
}

/// The right m, and every parameter within 15%, on 18 of 20 seeds.
#[test]
fn the_discrete_extended_model_is_recovered() {
    let truth = Extended::new(2, 0.3, 0.6, 1.5, 0.2).unwrap();
    let fit = |seed: u64| {
        ExtendedFit::new()
            .levels(1, 3)
            .fit(&truth.slotted(1.0).unwrap().sample_counts(1.0, 30_000, Seed::new(seed)).unwrap())
            .unwrap()
    };
    assert!((0..20).filter(|&seed| recovers(&fit(seed), truth, 0.15)).count() >= 18);
}

/// The right m, and every parameter within 15%, on 18 of 20 seeds.
#[test]
fn the_continuous_extended_model_is_recovered() {
    let truth = Extended::new(1, 0.2, 0.3, 100.0, 0.2).unwrap();
    let fit = |seed: u64| {
        ExtendedFit::new()
            .levels(1, 2)
            .continuous(true)
            .fit(&truth.continuous().unwrap().sample_counts(0.04, 100_000, Seed::new(seed)).unwrap())
            .unwrap()
    };
    assert!((0..20).filter(|&seed| recovers(&fit(seed), truth, 0.15)).count() >= 18);
}

#[test]
fn the_printed_algorithm_finds_the_share_of_time_on_and_uncorrelated_counts_are_refused() {
    let series = Extended::new(3, 0.5, 0.8, 1.0, 0.25)
        .unwrap()
        .slotted(1.0)
        .unwrap()
        .sample_counts(1.0, 4_000_000, Seed::new(1))
        .unwrap();
    let found =
        ExtendedFit::new().levels(3, 3).procedure(Procedure::Printed).candidates(&series).unwrap()[0].parameters;
    assert!(near(found.p / (found.p + found.q), 0.5 / 1.3, 0.05) && near(found.lambda, 1.0, 0.05));
    let poisson = Continuous::poisson(3.0).unwrap().sample_counts(1.0, 10_000, Seed::new(1)).unwrap();
    assert!(matches!(ExtendedFit::new().fit(&poisson), Err(Error::Unsuitable(_))));
}

#[test]
fn the_likelihood_of_a_sojourn_is_a_density_with_the_models_means() {
    let model = Extended::new(2, 0.5, 0.8, 3.0, 0.4).unwrap();
    let (mut total, mut seconds, mut packets) = (0.0, 0.0, 0.0);
    for (step, count) in (0..4000).flat_map(|step| (0..40).map(move |count| (step, count))) {
        let duration = (f64::from(step) + 0.5) * 1e-3;
        let mass = 1e-3 * model.sojourn_log_likelihood(&[psst::Sojourn::new(duration, count)]).unwrap().exp();
        (total, seconds, packets) = (total + mass, seconds + mass * duration, packets + mass * count as f64);
    }
    // Each chain switches 2pq / (p + q) times a second, at its own speed.
    let switches = 2.0 * 0.5 * 0.8 / 1.3 * (1.0 + 2.5 + 6.25);
    assert!((total - 1.0).abs() < 1e-4 && (seconds * switches - 1.0).abs() < 1e-4);
    assert!((packets / seconds / model.with_opening_packets().unwrap().rate() - 1.0).abs() < 1e-4);
}

#[test]
fn sojourns_give_back_their_model_in_any_unit() {
    for unit in [1.0, 1e4] {
        let truth = Extended::new(1, 0.5 * unit, 0.8 * unit, 3.0 * unit, 0.2).unwrap();
        let fit = ExtendedFit::new()
            .levels(1, 2)
            .fit_sojourns(&truth.sample_sojourns(20_000, Seed::new(1)).unwrap())
            .unwrap();
        let found = Extended::of(fit.model()).unwrap();
        let ratios = [found.p / truth.p, found.q / truth.q, found.lambda / truth.lambda, found.epsilon / truth.epsilon];
        assert!(found.m == 1 && ratios.iter().all(|ratio| (ratio - 1.0).abs() < 0.25), "{found:?}");
    }
    assert!(ExtendedFit::new().fit_sojourns(&[psst::Sojourn::new(0.0, 1); 200]).is_err());
}
