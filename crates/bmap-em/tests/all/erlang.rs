//! EM for Erlang branches, against the general EM and against known models.

use bmap_em::{Em, ErlangEm, Erlangs};
use traffic_core::{Matrix, Process, Seed, Trace};

fn law() -> Erlangs {
    Erlangs::new(vec![3, 1, 2], vec![3000.0, 50.0, 4.0], vec![0.5, 0.3, 0.2]).unwrap()
}

fn chain() -> Erlangs {
    law().with_transitions(Matrix::from_rows(&[[0.8, 0.15, 0.05], [0.3, 0.6, 0.1], [0.1, 0.3, 0.6]]).unwrap()).unwrap()
}

fn sample(model: &Erlangs, arrivals: usize, tick: i64) -> Trace {
    let trace = model.to_map().unwrap().sample(arrivals, Seed::new(1)).unwrap();
    Trace::new(trace.times_nanos().iter().map(|time| time / tick * tick).collect(), None).unwrap()
}

#[test]
fn the_likelihood_is_that_of_the_map_and_never_falls() {
    // The longest trace has more lengths than symbols.
    for (arrivals, tick, tolerance) in [(5000, 1, 1e-11), (30_000, 1000, 1e-11), (150_000, 1, 1e-6)] {
        for (model, em) in [(law(), ErlangEm::hyper_erlang(6)), (chain(), ErlangEm::hidden_markov(6))] {
            let trace = sample(&model, arrivals, tick);
            let fit = em.orders(&[3, 1, 2]).tolerance(0.0).iterations(15).fit(&trace).unwrap();
            assert!(
                fit.iterations() == 15
                    && fit.history().windows(2).all(|pair| pair[1] >= pair[0] - 1e-11 * pair[0].abs())
            );
            let general = Em::from_start(fit.model().to_continuous().unwrap()).iterations(0).fit(&trace).unwrap();
            let ratio = fit.log_likelihood().unwrap() / general.history()[0];
            assert!((ratio - 1.0).abs() < tolerance, "{arrivals}: {ratio}");
        }
    }
}

#[test]
#[ignore = "long"]
fn the_search_finds_the_orders_and_the_rates() {
    for (truth, em) in [(law(), ErlangEm::hyper_erlang(6)), (chain(), ErlangEm::hidden_markov(6))] {
        let trace = sample(&truth, 60_000, 1);
        let model = em.fit(&trace).unwrap().into_model();
        let found = Erlangs::of(&model).unwrap();
        let mut order: Vec<usize> = (0..found.orders().len()).collect();
        order.sort_by(|&a, &b| found.rates()[b].total_cmp(&found.rates()[a]));
        assert_eq!(order.iter().map(|&branch| found.orders()[branch]).collect::<Vec<_>>(), truth.orders());
        // Standard errors are about 1% of a rate, and 0.005 in a chance.
        for (own, &branch) in order.iter().enumerate() {
            assert!((found.rates()[branch] / truth.rates()[own] - 1.0).abs() < 0.05);
            let next = |model: &Erlangs, from: usize, to: usize| {
                model.transitions().map_or(model.weights()[to], |chances| chances[(from, to)])
            };
            assert!(
                order
                    .iter()
                    .enumerate()
                    .all(|(to, &other)| (next(&found, branch, other) - next(&truth, own, to)).abs() < 0.025)
            );
        }
        assert!((model.rate() / trace.rate() - 1.0).abs() < 1e-3);
    }
}

#[test]
fn ties_even_gaps_and_tiny_traces_give_a_model_or_a_reason() {
    let tied = sample(&chain(), 20_000, 5_000_000);
    let fit = ErlangEm::hidden_markov(4).fit(&tied).unwrap();
    assert!(fit.warnings()[0].contains("tied") && (fit.model().rate() / tied.rate() - 1.0).abs() < 0.02);
    assert!(ErlangEm::hyper_erlang(4).orders(&[2, 2]).fit(&tied).unwrap_err().to_string().contains("tie"));

    let even = ErlangEm::hyper_erlang(20).fit(&Trace::from_gaps(&[0.02; 500]).unwrap()).unwrap();
    assert_eq!(Erlangs::of(even.model()).unwrap().orders(), [20]);
    assert!(
        (ErlangEm::hidden_markov(3).fit(&Trace::from_gaps(&[2.0]).unwrap()).unwrap().model().rate() - 0.5).abs() < 1e-6
    );
    assert!(
        ErlangEm::hidden_markov(0).fit(&tied).is_err()
            && ErlangEm::hidden_markov(3).orders(&[2, 2]).fit(&tied).is_err()
    );
}
