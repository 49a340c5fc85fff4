//! Exact statistics against closed forms, and against long samples of the same models.
//!
//! The sampled checks allow about five standard errors, so a correct build fails less than once in 10,000 seeds.

use traffic_core::stats::{self, Moments, Quantity};
use traffic_core::*;

const ARRIVALS: usize = 3_000_000;

fn matrix<const N: usize>(rows: [[f64; N]; N]) -> Matrix {
    Matrix::from_rows(&rows).unwrap()
}

#[track_caller]
fn assert_near(measured: f64, expected: f64, tolerance: f64) {
    assert!((measured / expected - 1.0).abs() <= tolerance, "{measured} is not within {tolerance} of {expected}");
}

fn sizes() -> Discrete {
    Discrete::new(vec![40, 1500], vec![2.0, 1.0]).unwrap()
}

fn continuous_models() -> Vec<Continuous> {
    let (hidden, first, second) =
        (matrix([[0.0, 2.0], [1.0, 0.0]]), matrix([[30.0, 4.0], [0.5, 3.0]]), matrix([[5.0, 0.0], [2.0, 1.0]]));
    let marked = |a, b| Continuous::balanced(hidden.clone(), vec![(a, first.clone()), (b, second.clone())]).unwrap();
    vec![
        Continuous::mmpp(&hidden, &[40.0, 5.0]).unwrap().with_sizes(sizes()).unwrap(),
        marked(Mark::Size(64), Mark::Size(1400)),
        marked(Mark::Batch(1), Mark::Batch(3)).with_sizes(sizes()).unwrap(),
    ]
}

fn all_models() -> Vec<Model> {
    let transitions = matrix([[0.8, 0.15, 0.05], [0.2, 0.7, 0.1], [0.02, 0.02, 0.96]]);
    let table = CountLaw::Table(Discrete::new(vec![0, 3, 20], vec![1.0, 2.0, 1.0]).unwrap());
    let laws = [CountLaw::ShiftedPoisson(1, 2.0), table, CountLaw::Poisson(0.0)];
    let states = laws
        .into_iter()
        .zip([0.5, -0.4, 0.0])
        .map(|(law, regularity)| SlotState::new(law).with_regularity(regularity).with_sizes(Some(sizes())));
    let layer = |means: [f64; 3]| Layer::new(transitions.clone(), means.to_vec()).unwrap();
    let mut models: Vec<Model> = continuous_models().into_iter().map(Model::from).collect();
    models.push(Superposition::new(vec![(models[0].clone(), 3), (models[1].clone(), 1)]).unwrap().into());
    models.push(Slotted::new(0.1, transitions.clone(), states.collect()).unwrap().into());
    models.push(
        Layered::new(0.1, vec![layer([9.0, 4.0, 0.0]), layer([1.0, 6.0, 3.0])], -4.0, 1.2)
            .unwrap()
            .with_sizes(sizes())
            .unwrap()
            .into(),
    );
    models
}

#[test]
fn poisson_statistics_match_their_closed_forms() {
    let poisson = Continuous::poisson(20.0).unwrap();
    let gaps = poisson.gap_statistics(2);
    assert_near(gaps.moments[2], 6.0 / 8000.0, 1e-14);
    assert!(gaps.correlations[1].abs() < 1e-14);
    assert_near(poisson.gap_tail(1.0), (-20f64).exp(), 1e-12);
    assert_near(poisson.peakedness(0.3), 1.0, 1e-13);
    for scale in [1e-4, 1.0, 1e6] {
        let moments = Model::from(poisson.clone()).count_moments(scale, Quantity::Arrivals).unwrap();
        assert_near(moments.variance, 20.0 * scale, 1e-7);
        assert_near(moments.skewness.unwrap(), (20.0 * scale).powf(-0.5), 1e-5);
        assert_near(moments.kurtosis.unwrap(), 3.0 + 1.0 / (20.0 * scale), 1e-7);
    }
}

#[test]
fn dispersion_of_an_mmpp2_matches_heffes_and_lucantoni() {
    let (l1, l2, r1, r2, t) = (50.0f64, 5.0, 0.7, 0.3, 2.0);
    let model = Model::from(Continuous::mmpp(&matrix([[0.0, r1], [r2, 0.0]]), &[l1, l2]).unwrap());
    let (r, excess) = (r1 + r2, 2.0 * (l1 - l2).powi(2) * r1 * r2 / ((r1 + r2).powi(2) * (l1 * r2 + l2 * r1)));
    let expected = 1.0 + excess * (1.0 - (1.0 - (-r * t).exp()) / (r * t));
    assert_near(model.count_moments(t, Quantity::Arrivals).unwrap().dispersion(), expected, 1e-12);
}

#[test]
fn exact_gap_statistics_agree_with_a_long_sample() {
    for model in continuous_models() {
        let trace = model.sample(ARRIVALS, Seed::new(1)).unwrap();
        let (exact, seen) = (model.gap_statistics(5), trace.gap_statistics(5).unwrap());
        (0..3).for_each(|order| assert_near(seen.moments[order], exact.moments[order], 0.01 * (order + 1) as f64));
        (0..5).for_each(|lag| assert!((seen.correlations[lag] - exact.correlations[lag]).abs() < 0.004, "lag {lag}"));
        assert_near(stats::gap_tail(&trace, &[0.05])[0], model.gap_tail(0.05), 0.01);
        assert_near(stats::peakedness(&trace, 0.5).unwrap(), model.peakedness(0.5), 0.02);
    }
}

#[test]
fn exact_count_statistics_agree_with_a_long_sample() {
    for model in all_models() {
        let series = model.sample_counts(0.2, 1_000_000, Seed::new(2)).unwrap();
        let (exact, seen) =
            (model.count_moments(0.2, Quantity::Arrivals).unwrap(), Moments::of(series.values().into_iter()).unwrap());
        assert_near(seen.mean, exact.mean, 0.02);
        assert_near(seen.variance, exact.variance, 0.025);
        assert_near(seen.skewness.unwrap(), exact.skewness.unwrap(), 0.03);
        assert_near(seen.kurtosis.unwrap(), exact.kurtosis.unwrap(), 0.04);
        assert_near(series.autocovariance(2)[2], model.count_autocovariance(0.2, 2).unwrap()[2], 0.05);
        let law = Discrete::of_sample(series.counts().iter().copied()).unwrap();
        assert!(stats::kolmogorov_distance(&law, &model.count_distribution(0.2).unwrap()) < 0.008);
    }
}

#[test]
fn sampled_arrivals_have_the_exact_rate_and_variance_of_sizes() {
    for model in all_models() {
        let trace = model.sample(ARRIVALS, Seed::new(3)).unwrap();
        assert_near(trace.rate(), model.rate(), 0.02);
        let series = trace.counts(5.0).unwrap();
        let seen = Moments::of(series.sizes().unwrap().iter().map(|&size| size as f64)).unwrap();
        let exact = model.count_moments(5.0, Quantity::Size).unwrap();
        assert_near(seen.mean, exact.mean, 0.02);
        assert_near(seen.variance, exact.variance, 0.08);
    }
}

#[test]
fn one_poisson_state_in_slots_is_a_poisson_process() {
    for mean in [0.3, 12.0, 200_000.0] {
        let model =
            Slotted::new(mean / 100.0, Matrix::identity(1), vec![SlotState::new(CountLaw::Poisson(mean))]).unwrap();
        let gaps = model.sample(1_000_000, Seed::new(4)).unwrap().gap_statistics(1).unwrap();
        assert_near(gaps.moments[0], 0.01, 0.005);
        assert_near(gaps.scv, 1.0, 0.015);
        assert!(gaps.correlations[0].abs() < 0.005);
    }
}

#[test]
fn regularity_and_span_place_arrivals_as_documented() {
    let trace = |regularity: f64, span: f64| {
        let state = SlotState::new(CountLaw::Table(Discrete::constant(10))).with_regularity(regularity).with_span(span);
        Slotted::new(1.0, Matrix::identity(1), vec![state]).unwrap().sample(100_000, Seed::new(5)).unwrap()
    };
    assert!(trace(1.0, 1.0).gaps().all(|gap| (gap - 0.1).abs() < 2e-9));
    assert!(trace(1.0, 0.2).gaps().all(|gap| (gap - 0.02).abs() < 2e-9 || (gap - 0.82).abs() < 2e-9));
    assert_near(1.0 - stats::gap_tail(&trace(-0.5, 1.0), &[0.0])[0], 0.45, 0.02);
}

#[test]
fn sampling_starts_in_the_stationary_state_and_a_trace_in_the_initial_one() {
    let model = Continuous::mmpp(&matrix([[0.0, 3e-6], [1e-6, 0.0]]), &[1000.0, 1.0])
        .unwrap()
        .with_initial(vec![0.0, 1.0])
        .unwrap();
    let starts_fast = |seed: &u64| model.sample_counts(1.0, 1, Seed::new(*seed)).unwrap().arrivals() > 100;
    assert!((400..600).contains(&(0..2000).filter(starts_fast).count()));
    assert!((0..20).all(|seed| model.sample(50, Seed::new(seed)).unwrap().rate() < 10.0));
}

#[test]
fn gaps_do_not_depend_on_chunks_or_on_asking_for_sizes() {
    for model in all_models() {
        let (mut whole, mut pieces) = ([0.0; 3000], [0.0; 3000]);
        model.sampler(Seed::new(6)).fill(&mut whole, &mut [0; 3000]);
        let mut sampler = model.sampler(Seed::new(6));
        pieces.chunks_mut(7).for_each(|piece| sampler.fill(piece, &mut []));
        assert_eq!(whole, pieces);
    }
}
