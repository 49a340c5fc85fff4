//! The tuned EM against a plain one, and against models whose parameters are known.

use crate::oracle;

use bmap_em::{Em, Marks};
use traffic_core::*;

fn matrix<const N: usize>(rows: [[f64; N]; N]) -> Matrix {
    Matrix::from_rows(&rows).unwrap()
}

fn continuous(fit: &Fitted) -> Continuous {
    fit.model().to_continuous().unwrap()
}

/// Three well separated states, two length classes, and changes of state at arrivals.
fn known_bmap() -> Continuous {
    let small = matrix([[700.0, 60.0, 0.0], [4.0, 20.0, 8.0], [0.0, 1.0, 6.0]]);
    let large = matrix([[150.0, 0.0, 40.0], [10.0, 70.0, 0.0], [1.5, 0.0, 1.0]]);
    Continuous::balanced(Matrix::zeros(3), vec![(Mark::Size(64), small), (Mark::Size(1500), large)]).unwrap()
}

fn dense_start(states: usize, marks: &[Mark]) -> Continuous {
    let rates = |salt: usize| {
        Matrix::from_fn(states, |from, to| {
            (1 + (7 * from + 3 * to + salt) % 5) as f64 * (from + 1) as f64 * 8.0 / (states * states) as f64
        })
    };
    Continuous::balanced(rates(0), marks.iter().zip(1..).map(|(&mark, salt)| (mark, rates(salt))).collect()).unwrap()
}

#[test]
fn one_step_matches_the_plain_version_for_every_kernel() {
    let fine = known_bmap().sample(1500, Seed::new(1)).unwrap();
    // On a coarse clock gaps repeat and some are 0, so they take other paths than gaps that all differ.
    let coarse = Trace::new(
        fine.times_nanos().iter().map(|time| time / 200_000 * 200_000).collect(),
        fine.sizes().map(<[u32]>::to_vec),
    )
    .unwrap();
    for states in [1, 2, 3, 4, 6, 8, 11, 17, 33] {
        let start = dense_start(states, &[Mark::Size(64), Mark::Size(1500)]);
        for trace in [&fine, &coarse] {
            let (log_likelihood, expected) = oracle::step(&start, trace);
            let em = Em::from_start(start.clone()).iterations(1).tolerance(0.0);
            for fit in [em.clone(), em.scalar()].map(|em| em.fit(trace).unwrap()) {
                assert!((fit.history()[0] / log_likelihood - 1.0).abs() < 1e-11, "{states} states");
                let model = continuous(&fit);
                for (found, expected) in
                    [model.d0(), &model.marks()[0].1, &model.marks()[1].1].into_iter().zip(&expected)
                {
                    assert!(
                        found.entries().iter().zip(expected.entries()).all(|(a, b)| (a / b - 1.0).abs() < 1e-9),
                        "{states} states"
                    );
                }
            }
        }
    }
}

#[test]
fn the_likelihood_never_falls() {
    let trace = known_bmap().sample(40_000, Seed::new(2)).unwrap();
    for em in [Em::new(4).tolerance(0.0).iterations(60), Em::new(3).size_classes(2), Em::new(3).mmpp()] {
        let fit = em.fit(&trace).unwrap();
        assert!(
            fit.history().len() > 1 && fit.history().windows(2).all(|pair| pair[1] >= pair[0] - 1e-11 * pair[0].abs())
        );
    }
}

/// Each rate is within 8% of its state's total at worst, and within 20% of itself if it is a twentieth of that.
#[test]
#[ignore = "long"]
fn a_known_bmap_is_recovered_with_its_transitions_at_arrivals() {
    let truth = known_bmap();
    let recovered = |seed: &u64| {
        let found = continuous(
            &Em::new(3)
                .size_classes(2)
                .seed(Seed::new(*seed))
                .fit(&truth.sample(60_000, Seed::new(*seed)).unwrap())
                .unwrap(),
        );
        let mut order = [0, 1, 2];
        order.sort_by(|&a, &b| found.d0()[(a, a)].total_cmp(&found.d0()[(b, b)]));
        let close = |mark: usize, from: usize, to: usize| {
            let (true_rate, total) = (truth.marks()[mark].1[(from, to)], -truth.d0()[(from, from)]);
            let error = (found.marks()[mark].1[(order[from], order[to])] - true_rate).abs();
            error < 0.08 * total && (true_rate < 0.05 * total || error < 0.2 * true_rate)
        };
        (0..18).all(|index| close(index / 9, index / 3 % 3, index % 3))
    };
    assert!((0..20).filter(recovered).count() >= 18);
}

/// Arrival rates within 5%, switching rates within 15%.
#[test]
#[ignore = "long"]
fn an_mmpp_is_recovered_and_bic_finds_its_states() {
    let truth = Continuous::mmpp(&matrix([[0.0, 0.7], [0.3, 0.0]]), &[50.0, 5.0]).unwrap();
    let recovered = |seed: &u64| {
        let found =
            continuous(&Em::by_bic().mmpp().starts(2).fit(&truth.sample(40_000, Seed::new(*seed)).unwrap()).unwrap());
        let fast = usize::from(found.states() == 2 && found.d1()[(1, 1)] > found.d1()[(0, 0)]);
        let near = |value: f64, expected: f64, tolerance: f64| (value / expected - 1.0).abs() < tolerance;
        found.states() == 2
            && near(found.d1()[(fast, fast)], 50.0, 0.05)
            && near(found.d1()[(1 - fast, 1 - fast)], 5.0, 0.05)
            && near(found.d0()[(fast, 1 - fast)], 0.7, 0.15)
            && near(found.d0()[(1 - fast, fast)], 0.3, 0.15)
    };
    assert!((0..20).filter(recovered).count() >= 18);
}

/// A MAP is not identifiable, so its statistics are compared: moments within 6%, correlation within 0.02.
#[test]
#[ignore = "long"]
fn a_negatively_correlated_map_is_recovered() {
    let truth = Continuous::map(matrix([[-20.0, 0.0], [0.0, -3.0]]), matrix([[1.0, 19.0], [2.7, 0.3]])).unwrap();
    let recovered = |seed: &u64| {
        let found =
            continuous(&Em::new(2).fit(&truth.sample(30_000, Seed::new(*seed)).unwrap()).unwrap()).gap_statistics(1);
        let exact = truth.gap_statistics(1);
        (0..2).all(|order| (found.moments[order] / exact.moments[order] - 1.0).abs() < 0.06)
            && (found.correlations[0] - exact.correlations[0]).abs() < 0.02
    };
    assert!((0..20).filter(recovered).count() >= 18);
}

#[test]
fn tied_stamps_become_batches() {
    let truth = Continuous::balanced(
        Matrix::zeros(1),
        vec![(Mark::Batch(1), matrix([[6.0]])), (Mark::Batch(5), matrix([[2.0]]))],
    )
    .unwrap();
    let found =
        continuous(&Em::new(1).marks(Marks::Batches).fit(&truth.sample(100_001, Seed::new(3)).unwrap()).unwrap());
    let rate = |batch: u32| found.marks().iter().find(|mark| mark.0 == Mark::Batch(batch)).unwrap().1[(0, 0)];
    assert!((rate(1) / 6.0 - 1.0).abs() < 0.03 && (rate(5) / 2.0 - 1.0).abs() < 0.05);
}

#[test]
fn equal_ranges_and_clusters_give_the_mean_size_of_each_class() {
    let sizes: Vec<u32> = [40, 60, 480, 520, 1500].into_iter().cycle().take(500).collect();
    let trace = Trace::new((0..500).map(|index| index * index).collect(), Some(sizes)).unwrap();
    let classes = |marks| {
        continuous(&Em::new(1).marks(marks).fit(&trace).unwrap()).marks().iter().map(|mark| mark.0).collect::<Vec<_>>()
    };
    assert_eq!(classes(Marks::EqualRanges(3)), [193, 520, 1500].map(Mark::Size));
    assert_eq!(classes(Marks::Clusters(3)), [50, 500, 1500].map(Mark::Size));
}

#[test]
fn ties_silences_and_unused_states_give_finite_results() {
    let mut gaps: Vec<f64> = Continuous::poisson(1000.0).unwrap().sample(5000, Seed::new(4)).unwrap().gaps().collect();
    (gaps[100], gaps[2500]) = (5.0 * 3600.0, 90_000.0);
    gaps.iter_mut().step_by(3).for_each(|gap| *gap = 0.0);
    let trace = Trace::from_gaps(&gaps).unwrap();
    let unused =
        Continuous::mmpp(&matrix([[0.0, 1e-9, 1.0], [1.0, 0.0, 1.0], [1.0, 1e-9, 0.0]]), &[1000.0, 1e7, 1.0]).unwrap();
    for em in [Em::new(2), Em::new(6), Em::new(4).mmpp().tolerance(0.0).iterations(300), Em::from_start(unused)] {
        let fit = em.fit(&trace).unwrap();
        assert!(fit.log_likelihood().unwrap().is_finite() && fit.stop_reason() != StopReason::Stalled);
        assert!(fit.history().windows(2).all(|pair| pair[1] >= pair[0] - 1e-7 * pair[0].abs()));
        assert!(fit.model().rate().is_normal());
    }
}

#[test]
fn the_reason_for_stopping_is_the_true_one() {
    let trace = known_bmap().sample(5000, Seed::new(5)).unwrap();
    let exact = Em::new(3).tolerance(0.0).iterations(7).fit(&trace).unwrap();
    assert_eq!((exact.iterations(), exact.stop_reason()), (7, StopReason::IterationLimit));
    assert_eq!(Em::new(2).fit(&trace).unwrap().stop_reason(), StopReason::Converged);
    let restarted = Em::from_start(continuous(&exact)).iterations(0).fit(&trace).unwrap();
    assert!((restarted.log_likelihood().unwrap() / exact.log_likelihood().unwrap() - 1.0).abs() < 1e-12);
    assert!(matches!(Em::new(100_000).fit(&trace), Err(Error::TooLarge(_))));
}

#[test]
fn as_printed_the_classes_are_equal_and_the_parameters_stop_it() {
    let sizes = Discrete::new(vec![60, 200, 400, 1500], vec![1.0; 4]).unwrap();
    let switching = matrix([[0.0, 0.7], [0.3, 0.0]]);
    let trace = Continuous::mmpp(&switching, &[50.0, 5.0])
        .unwrap()
        .with_sizes(sizes)
        .unwrap()
        .sample(5000, Seed::new(1))
        .unwrap();
    let printed = Em::new(2).procedure(Procedure::Printed);
    // The middle one of three equal ranges is empty.
    assert_eq!(continuous(&printed.clone().size_classes(3).fit(&trace).unwrap()).marks().len(), 2);
    assert_eq!(continuous(&Em::new(2).size_classes(3).fit(&trace).unwrap()).marks().len(), 3);

    let start = Em::from_start(dense_start(2, &[Mark::Batch(1)])).procedure(Procedure::Printed);
    let stopped = start.clone().tolerance(1e-3).fit(&trace).unwrap();
    let after =
        |iterations: usize| continuous(&start.clone().tolerance(0.0).iterations(iterations).fit(&trace).unwrap());
    let change = |iterations: usize| {
        let (old, new) = (after(iterations - 1), after(iterations));
        let hidden = |from: usize| (new.d0()[(from, 1 - from)] - old.d0()[(from, 1 - from)]).abs();
        let rates = new
            .d1()
            .entries()
            .iter()
            .zip(old.d1().entries())
            .map(|(a, b)| (a - b).abs())
            .fold(hidden(0).max(hidden(1)), f64::max);
        (rates / trace.rate()).max((new.initial().unwrap()[0] - old.initial().unwrap()[0]).abs())
    };
    assert!(change(stopped.iterations()) <= 1e-3 && change(stopped.iterations() - 1) > 1e-3);
}

#[test]
fn a_fixed_number_of_iterations_still_chooses_the_states() {
    let trace = Continuous::poisson(7.0).unwrap().sample(5000, Seed::new(1)).unwrap();
    let fit = Em::by_bic().tolerance(0.0).iterations(4).fit(&trace).unwrap();
    assert_eq!((fit.model().states(), fit.iterations()), (1, 4));
}
