//! The library as a program uses it. The binary's tests cover what each step answers.

use std::sync::{Arc, Mutex};

use traffic_planner::traces::{Input, Reader};
use traffic_planner::traffic_core::SizeUnit;
use traffic_planner::{Error, Family, FitSettings, Planner, Progress, Question, Setting, Solver, Speed, System};

const REQUESTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/requests.csv");

#[test]
fn a_sized_system_meets_its_target_and_the_report_leads_with_it() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let listener = Arc::clone(&seen);
    let planner = Planner::new().on_progress(move |progress| listener.lock().unwrap().push(progress));
    let traffic = planner.read(REQUESTS).unwrap();
    let fit = planner.fit(&traffic, &FitSettings::new().family(Family::Poisson).states(3)).unwrap();
    let system = System::new().places(10);
    let question = Question::about(system).loss(0.02);

    let rate = planner.size(&traffic, &question).unwrap().answer.link_rate.unwrap();
    let loss = |rate: f64| {
        planner.queue(&traffic, &system.speed(Speed::LinkRate(rate)), Solver::Best).unwrap().performance.loss
    };
    assert!(loss(rate) <= 0.02 && loss(0.9 * rate) > 0.02);

    let report = planner.report(&traffic, &fit, &question).unwrap();
    assert_eq!(report.sizing().unwrap().link_rate, Some(rate));
    assert!(report.html().contains("has no effect") && report.warnings.contains(&fit.warnings[0]));
    assert_eq!(seen.lock().unwrap()[..2], [Progress::Fitting(Family::Poisson), Progress::Scoring]);
}

#[test]
fn errors_are_variants_whose_words_name_no_flag() {
    let planner = Planner::new();
    let traffic = planner.read(REQUESTS).unwrap();
    let idle = planner.fit(&traffic, &FitSettings::new().ratio(2)).unwrap_err();
    let aimless = planner.size(&traffic, &Question::default()).unwrap_err();
    assert!(matches!(idle, Error::DoesNotApply(Setting::Ratio, Family::Auto)) && matches!(aimless, Error::NoTarget));
    assert!([idle, aimless].iter().all(|error| error.help().is_some() && !error.to_string().contains("--")));
}

#[test]
fn the_unit_of_size_comes_from_the_column_of_sizes_alone() {
    let unit = |table: &str| {
        Planner::new().read_with(&[Input::bytes("t.csv", table)], &Reader::new()).unwrap().traffic().size_unit()
    };
    assert_eq!(unit("time,input_tokens\n0.1,5\n0.7,9\n0.8,2\n"), SizeUnit::Tokens);
    assert_eq!(unit("time,throughput_length\n0.1,5\n0.7,9\n0.8,2\n"), SizeUnit::Bytes);
}
