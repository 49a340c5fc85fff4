//! Constructors, stationary vectors and model files.

use traffic_core::*;

fn matrix<const N: usize>(rows: [[f64; N]; N]) -> Matrix {
    Matrix::from_rows(&rows).unwrap()
}

fn message(text: &str) -> String {
    Model::from_json(text).unwrap_err().to_string()
}

#[test]
fn bad_entries_are_named() {
    let map = |d0, d1| Continuous::map(matrix(d0), matrix(d1)).unwrap_err().to_string();
    assert!(map([[-2.0, f64::NAN], [1.0, -2.0]], [[1.0, 0.0], [0.0, 1.0]]).contains("d0[0][1]"));
    assert!(map([[-2.0, 1.0], [1.0, -2.0]], [[1.0, 0.0], [-1.0, 2.0]]).contains("d1[1][0]"));
    assert!(map([[-2.0, 1.0], [1.0, -2.1]], [[1.0, 0.0], [0.0, 1.0]]).contains("row 1"));
    assert!(map([[-1.0, 0.0], [0.0, -2.0]], [[1.0, 0.0], [0.0, 2.0]]).contains("cannot be reached"));
    assert!(map([[-1.0, 1.0], [0.0, 0.0]], [[0.0, 0.0], [0.0, 0.0]]).contains("mean arrival rate"));
    let states = vec![SlotState::new(CountLaw::Poisson(1.0)); 2];
    assert!(Slotted::new(1.0, matrix([[0.5, 0.5], [0.5, 0.6]]), states).unwrap_err().to_string().contains("row 1"));
}

#[test]
fn row_sums_are_judged_relative_to_the_rates() {
    for scale in [1e-12, 1.0, 1e12] {
        let map = |slip: f64| Continuous::map(matrix([[-scale * (1.0 + slip)]]), matrix([[scale]]));
        assert!(map(1e-9).is_ok() && map(1e-4).is_err());
    }
}

#[test]
fn stationary_vector_is_accurate_across_sixty_orders_of_magnitude() {
    let generator = matrix([[0.0, 1e-30, 0.0], [1.0, 0.0, 1e-30], [0.0, 1.0, 0.0]]);
    let model = Continuous::mmpp(&generator, &[1.0; 3]).unwrap();
    for (share, expected) in model.stationary().iter().zip([1.0, 1e-30, 1e-60]) {
        assert!((share / expected - 1.0).abs() < 1e-14);
    }
}

#[test]
fn a_transient_state_has_no_stationary_mass() {
    let model =
        Continuous::mmpp(&matrix([[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.0, 3.0, 0.0]]), &[9.0, 4.0, 8.0]).unwrap();
    assert_eq!(model.stationary(), [0.0, 0.75, 0.25]);
}

#[test]
fn a_typed_map_opens_and_faulty_files_say_why() {
    let typed = r#"{"version": 1, "kind": "map", "d0": [[-50.7, 0.7], [0.3, -5.3]], "d1": [[50, 0], [0, 5]], "initial": [0.5, 0.5]}"#;
    assert!((Model::from_json(typed).unwrap().rate() - 18.5).abs() < 1e-12);
    assert_eq!(Model::from_json(&typed.replace(": 1,", ": 7,")), Err(Error::NewerVersion(7)));
    assert!(message(&typed.replace("initial", "intial")).contains("intial"));
    assert!(message(&typed.replace("\"version\": 1,", "")).contains("version"));
    assert!(message(&typed.replace("[0.3, -5.3]", "[0.3]")).contains("d0: row 1"));
    assert!(message(&typed[..40]).contains("line 1"));
}

#[test]
fn every_form_comes_back_from_its_file_exactly() {
    let sizes = Discrete::new(vec![40, 1500], vec![0.1, 1.0 / 3.0]).unwrap();
    let transitions = matrix([[0.9, 0.1], [1.0 / 3.0, 2.0 / 3.0]]);
    let hidden = matrix([[0.0, 0.1], [0.7, 0.0]]);
    let marked = |a, b| {
        Continuous::balanced(hidden.clone(), vec![(a, transitions.clone()), (b, transitions.scaled(0.3))]).unwrap()
    };
    let states = vec![
        SlotState::new(CountLaw::ShiftedPoisson(2, 0.7)).with_regularity(-0.25).with_sizes(Some(sizes.clone())),
        SlotState::new(CountLaw::Table(sizes.clone())).with_span(0.5).with_sizes(Some(Discrete::constant(9))),
    ];
    let layer = Layer::new(transitions.clone(), vec![1.0, 5.0]).unwrap();
    let mut models: Vec<Model> = vec![
        marked(Mark::Batch(1), Mark::Batch(4))
            .with_sizes(sizes)
            .unwrap()
            .with_initial(vec![0.25, 0.75])
            .unwrap()
            .into(),
        Model::from(marked(Mark::Size(64), Mark::Size(576))).in_family("bmap").with_parameter("x", vec![0.0, 1.5]),
        Slotted::new(0.01, transitions.clone(), states).unwrap().into(),
        Layered::new(0.1, vec![layer.clone(), layer], -3.0, 1.1).unwrap().into(),
    ];
    models.push(Superposition::new(models.iter().cloned().zip(1..).collect()).unwrap().into());
    for model in models {
        assert_eq!(Model::from_json(&model.to_json()).unwrap(), model);
    }
}

#[test]
fn a_layered_model_has_the_mean_of_its_expansion() {
    let layer = |means: [f64; 2]| Layer::new(matrix([[0.9, 0.1], [0.3, 0.7]]), means.to_vec()).unwrap();
    let model = Layered::new(1.0, vec![layer([0.3, 7.0]), layer([1.1, 4.0]), layer([0.0, 2.5])], -4.2, 1.3).unwrap();
    assert!((model.mean_count() / model.expanded().unwrap().mean_count() - 1.0).abs() < 1e-9);
}

#[test]
fn copies_lump_to_the_same_process_as_the_kronecker_sum() {
    let source =
        Model::from(Continuous::map(matrix([[-5.0, 1.0], [0.5, -1.0]]), matrix([[3.0, 1.0], [0.2, 0.3]])).unwrap());
    let expand = |parts| Model::from(Superposition::new(parts).unwrap()).to_continuous();
    let (lumped, plain) = (expand(vec![(source.clone(), 4)]).unwrap(), expand(vec![(source.clone(), 1); 4]).unwrap());
    assert_eq!((lumped.states(), plain.states()), (5, 16));
    let (lumped, plain) = (lumped.gap_statistics(3), plain.gap_statistics(3));
    assert!(
        (lumped.moments[2] / plain.moments[2] - 1.0).abs() < 1e-12
            && (lumped.correlations[2] - plain.correlations[2]).abs() < 1e-12
    );
    assert!(matches!(expand(vec![(source, 1); 40]), Err(Error::TooLarge(_))));
}

#[test]
fn counts_put_a_boundary_arrival_in_the_later_slot_and_drop_the_incomplete_one() {
    let trace =
        Trace::new(vec![5, 100_000_005, 300_000_004, 300_000_005, 450_000_000], Some(vec![1, 2, 3, 4, 5])).unwrap();
    let series = trace.counts(0.1).unwrap();
    assert_eq!((series.counts(), series.sizes().unwrap()), (&[1, 1, 1, 1][..], &[1, 2, 3, 4][..]));
    assert!(matches!(trace.counts(1e-9), Err(Error::TooLarge(_))));
    assert!(Trace::new(vec![2, 1], None).is_err() && Trace::new(vec![i64::MIN, i64::MAX], None).is_err());
}

#[test]
fn gaps_below_a_nanosecond_do_not_drift() {
    assert_eq!(Trace::from_gaps(&[1.4e-9; 1000]).unwrap().times_nanos()[1000], 1400);
}

#[test]
fn a_long_trace_names_its_first_arrival_out_of_order_wherever_that_is() {
    let stamps: Vec<i64> = (0..100_000).map(|index| 7 + 3 * index).collect();
    assert!(Trace::new(stamps.clone(), None).unwrap().times_nanos().iter().copied().eq((0..300_000).step_by(3)));
    for early in [1, 32_767, 32_768, 32_769, 65_536, 99_999] {
        let mut stamps = stamps.clone();
        (stamps[early], stamps[99_999]) = (0, 0);
        let message = Trace::new(stamps, None).unwrap_err().to_string();
        assert!(message.contains(&format!("arrival {} is", early + 1)), "{message}");
    }
}
