//! Each fitter on samples of its own model. "Recovers" means on at least 18 of 20 seeds, within the stated tolerance.

use mmpp_fit::{BaumWelch, GapLaw, Mmpp2, Multiscale, Regimes};
use traffic_core::stats::{Quantity, kolmogorov_distance};
use traffic_core::*;

fn matrix<const N: usize>(rows: [[f64; N]; N]) -> Matrix {
    Matrix::from_rows(&rows).unwrap()
}

fn near(value: f64, expected: f64, tolerance: f64) -> bool {
    (value / expected - 1.0).abs() <= tolerance
}

#[track_caller]
fn assert_recovers(succeeds: impl Fn(Seed) -> bool) {
    let successes = (0..20).filter(|&seed| succeeds(Seed::new(seed))).count();
    assert!(successes >= 18, "only {successes} of 20");
}

fn mmpp2() -> Continuous {
    Continuous::mmpp(&matrix([[0.0, 0.7], [0.3, 0.0]]), &[50.0, 5.0]).unwrap()
}

#[test]
fn the_gap_law_has_the_exact_statistics_of_its_mmpp_and_inverts() {
    let (law, exact) = (GapLaw::of([50.0, 5.0], [0.7, 0.3]), mmpp2().gap_statistics(2));
    assert!(near(law.q * (-law.u1 * 0.1).exp() + (1.0 - law.q) * (-law.u2 * 0.1).exp(), mmpp2().gap_tail(0.1), 1e-12));
    assert!(near(law.sigma, exact.correlations[1] / exact.correlations[0], 1e-12));
    let (arrival, leaving) = law.rates();
    assert!(arrival.iter().chain(&leaving).zip([50.0, 5.0, 0.7, 0.3]).all(|(&found, truth)| near(found, truth, 1e-10)));
}

/// Arrival rates within 10%, switching rates within 20%.
#[test]
fn both_mmpp2_fits_recover_their_parameters() {
    for method in
        [Mmpp2::by_moments(), Mmpp2::by_distribution(), Mmpp2::by_distribution().procedure(Procedure::Printed)]
    {
        assert_recovers(|seed| {
            let fit = method.fit(&mmpp2().sample(300_000, seed).unwrap()).unwrap();
            let close = |(name, truth, tolerance): (&str, f64, f64)| {
                near(fit.model().parameters()[name].as_f64().unwrap(), truth, tolerance)
            };
            [("lambda1", 50.0, 0.1), ("lambda2", 5.0, 0.1), ("r1", 0.7, 0.2), ("r2", 0.3, 0.2)].into_iter().all(close)
        });
    }
}

#[test]
fn mmpp2_refuses_smooth_and_negatively_correlated_gaps() {
    let erlang = Continuous::map(matrix([[-2.0, 2.0], [0.0, -2.0]]), matrix([[0.0, 0.0], [2.0, 0.0]])).unwrap();
    let alternating = Continuous::map(matrix([[-20.0, 0.0], [0.0, -3.0]]), matrix([[1.0, 19.0], [2.7, 0.3]])).unwrap();
    for (model, reason) in [(erlang, "no more than Poisson"), (alternating, "negatively correlated")] {
        for method in [Mmpp2::by_moments(), Mmpp2::by_distribution()] {
            let Err(Error::Unsuitable(message)) = method.fit(&model.sample(50_000, Seed::new(1)).unwrap()) else {
                panic!("{reason}")
            };
            assert!(message.contains(reason) && message.contains("map"));
        }
    }
}

fn dmmpp() -> Slotted {
    let states = [0.5, 6.0, 20.0].map(|mean| SlotState::new(CountLaw::Poisson(mean)));
    Slotted::new(0.1, matrix([[0.95, 0.04, 0.01], [0.05, 0.9, 0.05], [0.02, 0.18, 0.8]]), states.to_vec()).unwrap()
}

/// Means within 5%, transition probabilities within 0.02.
#[test]
fn baum_welch_recovers_a_dmmpp() {
    assert_recovers(|seed| {
        let fit = BaumWelch::new(3).seed(seed).fit(&dmmpp().sample_counts(0.1, 40_000, seed).unwrap()).unwrap();
        assert!(fit.history().windows(2).all(|pair| pair[1] >= pair[0] - 1e-7));
        let Form::Slotted(found) = fit.model().form() else { panic!() };
        found.states().iter().zip(dmmpp().states()).all(|(a, b)| near(a.counts().mean(), b.counts().mean(), 0.05))
            && found.transitions().plus(-1.0, dmmpp().transitions()).largest() < 0.02
    });
}

#[test]
fn baum_welch_likelihood_is_the_sum_over_all_paths() {
    let (model, counts) = (dmmpp(), [0, 7, 25, 3, 1]);
    let path = |code: usize| {
        let state = |slot: usize| code / 3usize.pow(slot as u32) % 3;
        let entering = |slot: usize| {
            if slot == 0 { model.stationary()[state(0)] } else { model.transitions()[(state(slot - 1), state(slot))] }
        };
        (0..5)
            .map(|slot| entering(slot) * model.states()[state(slot)].counts().probability(counts[slot]))
            .product::<f64>()
    };
    let fit = BaumWelch::from_start(model.clone())
        .iterations(0)
        .fit(&CountSeries::new(0.1, counts.to_vec(), None).unwrap())
        .unwrap();
    assert!(near(fit.log_likelihood().unwrap(), (0..243).map(path).sum::<f64>().ln(), 1e-12));
}

/// The layers are not identifiable: the mean is within 1%, and the counts within 0.06 in distance at each scale.
#[test]
#[ignore = "long"]
fn multiscale_recovers_the_counts_of_a_layered_model() {
    let layer = |stay: f64, means: [f64; 2]| {
        Layer::new(matrix([[stay, 1.0 - stay], [1.0 - stay, stay]]), means.to_vec()).unwrap()
    };
    let truth =
        Layered::new(0.1, vec![layer(0.5, [0.0, 8.0]), layer(0.8, [0.0, 12.0]), layer(0.97, [5.0, 40.0])], 0.0, 1.0)
            .unwrap();
    assert_recovers(|seed| {
        let series = truth.sample_counts(0.1, 40_000, seed).unwrap();
        let model = Multiscale::new().seed(seed).fit(&series).unwrap().into_model();
        let sample = model.sample_counts(0.1, 100_000, seed.derive(1)).unwrap();
        let law = |series: &CountSeries, block| {
            Discrete::of_sample(series.aggregated(block).unwrap().counts().iter().copied()).unwrap()
        };
        near(model.rate(), series.rate(), 0.01)
            && [1, 2, 4]
                .into_iter()
                .all(|block| kolmogorov_distance(&law(&series, block), &law(&sample, block)) <= 0.06)
    });
}

/// With a score that knows nothing, the search still keeps the rate exactly and the variance within a factor of 1.25.
#[test]
#[ignore = "long"]
fn regimes_recover_the_statistics_of_a_slotted_model() {
    let truth = Model::from(dmmpp()).or_sizes(Some(Discrete::new(vec![64, 1500], vec![3.0, 1.0]).unwrap())).unwrap();
    assert_recovers(|seed| {
        let trace = truth.sample(400_000, seed).unwrap();
        let model = Regimes::new().states(16).seed(seed).search(&trace, |_, _| 0.0).unwrap().remove(0);
        assert!(
            model.states() <= 16
                && near(model.rate(), trace.rate(), 1e-9)
                && near(model.mean_size().unwrap(), trace.mean_size().unwrap(), 0.01)
        );
        let dispersion = |model: &Model, scale: f64| {
            let slot = model.slot().unwrap();
            model.count_moments(slot * (scale / slot).round(), Quantity::Arrivals).unwrap().dispersion()
        };
        // Both are taken at the same scale, in whole slots of the model, which may be the longer.
        let slot = model.slot().unwrap();
        let scales = [1.0f64, 8.0].map(|scale| slot * (scale / slot).ceil());
        scales
            .into_iter()
            .all(|scale| (dispersion(&model, scale) / dispersion(&truth, scale)).ln().abs() < 1.25f64.ln())
    });
}

#[test]
fn regimes_follow_the_callers_score() {
    let trace = mmpp2().sample(20_000, Seed::new(1)).unwrap();
    let finalists = Regimes::new().continuous(true).search(&trace, |model, _| model.states() as f64).unwrap();
    assert!(finalists[0].states() <= 4 && finalists[0].is_continuous());
}
