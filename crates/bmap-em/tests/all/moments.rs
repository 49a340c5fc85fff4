//! The moment fits, against the general formulas for a MAP's gaps.

use bmap_em::{Map2, PhaseType};
use rand::RngExt;
use traffic_core::{Continuous, Mark, Matrix, Process, Seed};

fn is_near(found: &[f64], wanted: &[f64]) -> bool {
    found.iter().zip(wanted).all(|(found, wanted)| (found / wanted - 1.0).abs() < 1e-7)
}

#[test]
fn the_moments_of_any_acyclic_law_are_matched_with_no_more_phases() {
    let mut generator = Seed::new(1).generator();
    for trial in 0..3000 {
        let (phases, unit, decades) =
            (1 + trial % 9, 10f64.powi(trial as i32 % 13 - 6), [0.3, 1.0, 4.0][trial / 9 % 3]);
        let rates: Vec<f64> = (0..phases).map(|_| unit * 10f64.powf(generator.random_range(0.0..decades))).collect();
        let mut entries: Vec<f64> = (0..phases).map(|_| generator.random::<f64>().powi(6) + 1e-9).collect();
        traffic_core::numerics::normalise(&mut entries);
        let hidden = Matrix::from_fn(phases, |from, to| if to == from + 1 { rates[from] } else { 0.0 });
        let arriving =
            Matrix::from_fn(phases, |from, to| if from + 1 == phases { rates[from] * entries[to] } else { 0.0 });
        let moments = Continuous::balanced(hidden, vec![(Mark::Batch(1), arriving)]).unwrap().gap_statistics(0).moments;

        let law = PhaseType::from_moments(moments).unwrap();
        let exact = law.renewals().unwrap().gap_statistics(1);
        assert!(is_near(&exact.moments, &moments), "trial {trial}: {law:?}");
        // The laws of two phases narrow to a point at the exponential one, where rounding can leave them.
        assert!(law.phases() <= phases || (exact.scv - 1.0).abs() < 1e-6, "trial {trial}: {law:?}, {}", exact.scv);
        assert!(exact.correlations[0].abs() < 1e-9);
    }
    for order in [1, 2, 7, 100] {
        let n = order as f64;
        assert_eq!(PhaseType::from_moments([n, n * (n + 1.0), n * (n + 1.0) * (n + 2.0)]).unwrap().phases(), order);
    }
}

#[test]
fn every_map_of_two_states_is_found_again() {
    let mut generator = Seed::new(2).generator();
    for trial in 0..3000 {
        let mut rates = || Matrix::from_fn(2, |_, _| 10f64.powf(generator.random_range(-1.0..3.0)));
        let truth = Continuous::balanced(rates(), vec![(Mark::Batch(1), rates())]).unwrap().gap_statistics(2);
        // So near to Poisson, rounding hides the second phase.
        if (truth.scv - 1.0).abs() < 1e-3 {
            continue;
        }
        let map =
            Map2::from_moments(truth.moments, truth.correlations[0]).unwrap_or_else(|error| panic!("{trial}: {error}"));
        let found = map.to_map().unwrap().gap_statistics(2);
        assert!(is_near(&found.moments, &truth.moments), "trial {trial}");
        assert!(found.correlations.iter().zip(&truth.correlations).all(|(a, b)| (a - b).abs() < 1e-7), "trial {trial}");
    }
    for moments in [[2.0, 8.0, 48.0], [2.0, 6.0, 24.0]] {
        assert!(is_near(
            &Map2::from_moments(moments, 0.0).unwrap().to_map().unwrap().gap_statistics(0).moments,
            &moments
        ));
    }
}

#[test]
fn a_refusal_names_a_bound_that_is_sharp() {
    let bound = |error: traffic_core::Error| {
        let message = error.to_string();
        message.split("; ").next().unwrap().rsplit(' ').next().unwrap().parse::<f64>().expect(&message)
    };
    assert_eq!(bound(PhaseType::from_moments([2.0, 3.0, 9.0]).unwrap_err()), 4.0);
    assert_eq!(bound(PhaseType::from_moments([1.0, 3.0, 8.0]).unwrap_err()), 9.0);
    assert!((bound(PhaseType::from_moments([1.0, 1.001, 1.01]).unwrap_err()) * 128.0 - 1.0).abs() < 1e-3);
    assert_eq!(bound(Map2::from_moments([1.0, 1.4, 3.0], 0.0).unwrap_err()), 0.5);

    let sharp = |outside: f64, fit: &dyn Fn(f64) -> traffic_core::Result<()>| {
        let bound = bound(fit(outside).unwrap_err());
        let step = 1e-4 * (outside - bound).signum();
        assert!(fit(bound + step).is_err() && fit(bound - step).is_ok(), "{outside}: {bound}");
    };
    sharp(9.01, &|third| PhaseType::from_moments([1.0, 3.0, third]).map(drop));
    for (second, third) in [(3.0, 10.0), (1.75, 3.5), (1.75, 9.0)] {
        sharp(third, &|third| Map2::from_moments([1.0, second, third], 0.0).map(drop));
    }
    for (moments, correlation) in
        [([1.0, 4.0, 40.0], 0.45), ([1.0, 4.0, 40.0], -0.4), ([1.0, 1.75, 4.3], 0.3), ([1.0, 1.75, 4.3], -0.3)]
    {
        sharp(correlation, &|correlation| Map2::from_moments(moments, correlation).map(drop));
    }
    assert!(PhaseType::from_moments([f64::NAN; 3]).is_err() && Map2::from_moments([1.0, 2.0, 6.0], 0.1).is_err());
}

#[test]
fn a_saved_fit_gives_its_parameters_by_type() {
    let trace =
        Map2::from_moments([1.0, 4.0, 40.0], 0.2).unwrap().to_map().unwrap().sample(50_000, Seed::new(1)).unwrap();
    let gaps = trace.gap_statistics(1).unwrap();
    let saved = |fit: traffic_core::Fitted| traffic_core::Model::from_json(&fit.model().to_json()).unwrap();
    let (law, map) = (saved(PhaseType::fit(&trace).unwrap()), saved(Map2::fit(&trace).unwrap()));
    assert_eq!(PhaseType::of(&law), PhaseType::from_moments(gaps.moments).ok());
    assert_eq!(Map2::of(&map), Map2::from_moments(gaps.moments, gaps.correlations[0]).ok());
    assert!(Map2::of(&map).is_some() && Map2::of(&law).is_none() && PhaseType::of(&map).is_none());
}
