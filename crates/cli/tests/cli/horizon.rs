//! A recommendation until a horizon, and the date on which a system runs out.

use std::f64::consts::TAU;

use super::invent::Dice;
use super::*;

const WEEK: f64 = 604_800.0;
/// Monday, 1 January 2024.
const START: f64 = 1_704_067_200.0;
/// Its buffer takes hours to fill, so hourly counts hide nothing from it.
const LINK: &str = "weeks.csv --buffer 1000000000 --loss 1e-3";

/// Writes hourly counts under a daily and a weekly cycle. `level` takes the weeks since the start. Days differ by `noise`.
fn write_weeks(desk: &Desk, weeks: u32, noise: f64, seed: u64, level: impl Fn(f64) -> f64) {
    let (mut dice, mut table) = (Dice::new(seed), String::from("time,count\n"));
    for day in 0..7 * weeks {
        let own = (noise * dice.normal()).exp() * if day % 7 < 5 { 1.0 } else { 0.55 };
        for hour in 24 * day..24 * (day + 1) {
            let time = 3600.0 * f64::from(hour);
            let mean = 1e9 * own * level(time / WEEK) * (1.0 - 0.6 * (TAU * f64::from(hour) / 24.0).cos());
            table += &format!("{},{}\n", START + time, mean.round());
        }
    }
    desk.write("weeks.csv", table);
}

fn rate(answer: &Value) -> f64 {
    number(&answer["service_time"]).recip()
}

/// The least rate for one week of this steady level.
fn need(level: f64) -> f64 {
    let desk = Desk::new();
    write_weeks(&desk, 1, 0.0, 0, |_| level);
    rate(&desk.json(&format!("size {LINK}")))
}

/// The weeks from the start to an ISO date in 2024.
fn weeks_until(date: &Value) -> f64 {
    const DAYS: [usize; 12] = [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    let parts: Vec<usize> = date.as_str().unwrap().split('-').map(|part| part.parse().unwrap()).collect();
    assert_eq!(parts[0], 2024);
    (DAYS[..parts[1] - 1].iter().sum::<usize>() + parts[2] - 1) as f64 / 7.0
}

#[test]
fn ten_weeks_of_growth_put_a_run_out_15_weeks_away_within_three_weeks() {
    for growth in [1.02f64, 1.06] {
        let given = format!("size {LINK} --service-time {:.15} --find date", need(growth.powi(25)).recip());
        let error = |seed: u64| {
            let desk = Desk::new();
            write_weeks(&desk, 10, 0.01, seed, |week| growth.powf(week));
            let advice = desk.json(&given);
            let [earliest, expected] = ["earliest", "expected"].map(|key| weeks_until(&advice["runs_out"][key]));
            assert!(earliest < expected.min(25.0) && rate(&advice["recommended"]) > rate(&advice));
            assert_near(&advice["trend"]["per_week"], growth, 0.01);
            expected - 25.0
        };
        let errors: Vec<f64> = (0..6).map(error).collect();
        assert!(errors.iter().all(|error| error.abs() <= 3.0), "{growth}: {errors:?}");
    }
}

#[test]
fn the_recommendation_is_the_product_of_its_parts_and_holds_in_the_last_week() {
    let (desk, mut last) = (Desk::new(), 0.0);
    write_weeks(&desk, 8, 0.01, 1, |week| 1.04f64.powf(week));
    for weeks in [1, 4, 13, 26] {
        let advice = desk.json(&format!("size {LINK} --horizon {weeks}weeks"));
        let (parts, recommended) = (&advice["recommended"]["parts"], rate(&advice["recommended"]));
        let product: f64 = parts.as_object().unwrap().values().map(number).product();
        assert_near(&(product * rate(&advice)).into(), recommended, 1e-9);
        let truth = need(1.04f64.powi(8 + weeks));
        assert!(recommended > truth.max(last) && recommended < 1.7 * truth, "{weeks}: {}", recommended / truth);
        assert_eq!(has_code(&advice, "season_unknown"), weeks > 4);
        assert_eq!(has_code(&advice, "beyond_history"), weeks > 8);
        last = recommended;
    }
    let grown = desk.json(&format!("size {LINK} --horizon 6months --growth 2"));
    assert!(rate(&grown["recommended"]) > 1.9 * last);

    let far = desk.json(&format!("size {LINK} --horizon 1year"));
    assert!(
        far["recommended"].is_null() && has_code(&far, "no_recommendation_short_history") && warns(&far, "16 weeks")
    );
    desk.write("model.json", MMPP2);
    assert!(desk.refusal("size model.json --buffer 9 --loss 0.01 --horizon 1week").contains("no history"));
    assert!(desk.refusal("size @gaps.txt --service-time 1ms --buffer 9 --loss 0.1 --find date").contains("not dates"));
}

#[test]
fn an_outage_a_holiday_and_a_spike_do_not_move_it_and_a_step_does() {
    let advise = |level: &dyn Fn(f64) -> f64| {
        let desk = Desk::new();
        write_weeks(&desk, 12, 0.01, 2, level);
        desk.json(&format!("size {LINK} --horizon 13weeks"))
    };
    let steady = advise(&|_| 1.0);
    assert!(steady["trend"].is_null());
    for (weeks, factor) in [(4.0..5.0, 0.0), (10.0..12.0, 0.5), (9.1..9.2, 4.0)] {
        let odd = advise(&|week| if weeks.contains(&week) { factor } else { 1.0 });
        assert_near(&rate(&odd["recommended"]).into(), rate(&steady["recommended"]), 0.05);
        assert_eq!(has_code(&odd, "single_spike"), factor > 1.0);
    }
    let stepped = advise(&|week| if week < 8.0 { 1.0 } else { 2.0 });
    assert!(has_code(&stepped, "step_in_level") && stepped["trend"].is_null() && warns(&stepped, "2024-02-26"));
    assert_near(&(rate(&stepped["recommended"]) / need(2.0)).into(), rate(&steady["recommended"]) / need(1.0), 0.05);
}

#[test]
fn a_year_of_history_knows_the_busy_season() {
    let desk = Desk::new();
    write_weeks(&desk, 56, 0.01, 3, |week| 1.0 + 0.8 * (-((week % 52.0 - 20.0) / 4.0).powi(2)).exp());
    let [before, through] = [4, 26].map(|weeks| desk.json(&format!("size {LINK} --horizon {weeks}weeks")));
    assert!(rate(&before["recommended"]) < need(1.4) && rate(&through["recommended"]) > need(1.8));
    assert!(!has_code(&through, "season_unknown") && !has_code(&through, "step_in_level"));

    // Nor is a season taken for two steps if it starts and ends at once.
    write_weeks(&desk, 56, 0.01, 3, |week| if (16.0..24.0).contains(&week) { 2.0 } else { 1.0 });
    let sudden = rate(&desk.json(&format!("size {LINK} --horizon 26weeks"))["recommended"]);
    assert!(sudden > need(2.0) && sudden < need(3.6));
}

#[test]
#[ignore = "long"]
fn already_and_not_within_reach_are_answers_and_the_report_leads_with_the_date() {
    let desk = Desk::new();
    write_weeks(&desk, 6, 0.01, 4, |week| 1.03f64.powf(week));
    let given = |level: f64| format!("{LINK} --service-time {:.15} --find date", need(level).recip());
    let [small, large] = [1.0, 9.0].map(|level| desk.json(&format!("size {}", given(level))));
    assert!(small["runs_out"]["already"] == true && small["runs_out"]["expected"] == "2024-02-12");
    assert!(large["runs_out"]["earliest"].is_null() && large["recommended"].is_null());
    assert!(desk.text(&format!("size {}", given(9.0))).contains("not within 19.5 weeks"));

    let (size, report) =
        (desk.json(&format!("size {}", given(1.6))), desk.json(&format!("report {} --model poisson", given(1.6))));
    assert_eq!(size["runs_out"], report["runs_out"]);
    let (page, date) = (desk.read("report.html"), size["runs_out"]["expected"].as_str().unwrap());
    assert!(page.contains(&format!("runs out around {date}")) && page.contains("Capacity needed, and its forecast"));
}
