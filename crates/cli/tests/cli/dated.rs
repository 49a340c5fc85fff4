//! The report on days and weeks of traffic.

use std::f64::consts::TAU;

use super::invent::Dice;
use super::*;

const DAY: f64 = 86_400.0;
/// Monday, 1 January 2024, at midnight in UTC.
const MONDAY: f64 = 1_704_067_200.0;

/// The page for Poisson counts per 5 minutes, with a mean for each second after [`MONDAY`].
fn page(days: u32, mut mean: impl FnMut(f64) -> f64) -> String {
    let (desk, mut dice) = (Desk::new(), Dice::new(1));
    let row = |step: u32| {
        let time = 300.0 * f64::from(step);
        format!("{},{}\n", MONDAY + time, dice.count(mean(time)))
    };
    std::fs::create_dir(desk.path("exports")).unwrap();
    desk.write("exports/web.csv", format!("time,count\n{}", (0..days * 288).map(row).collect::<String>()));
    desk.text("report exports/web.csv --buffer 2000 --loss 1e-3 --model poisson");
    desk.read("report.html")
}

#[test]
#[ignore = "long"]
fn a_daily_cycle_is_called_one_and_only_the_rest_is_judged() {
    let daily = |time: f64| 100.0 * (1.0 + 0.8 * (TAU * time / DAY).sin());
    let smooth = page(4, daily);
    assert!(smooth.contains("A daily cycle, otherwise smooth") && smooth.contains("runs at 1.8 times the mean"));
    let mut dice = Dice::new(2);
    assert!(page(4, |time| daily(time) * (0.3 * dice.normal()).exp()).contains("A daily cycle, with some bursts"));
    for other in [page(4, |_| 100.0), page(4, |time| daily(time * 1.5)), page(4, |time| 50.0 + time / 2000.0)] {
        assert!(!other.contains("A daily cycle"));
    }
    assert!(!smooth.contains("The usual week"));
}

#[test]
fn the_week_and_a_short_peak_are_drawn_under_the_name_of_the_file() {
    // Each Wednesday, five minutes from 14:10 have 13 times the load, which doubles their hour.
    let page = page(14, |time| if time % (7.0 * DAY) == 2.0 * DAY + 14.0 * 3600.0 + 600.0 { 5200.0 } else { 400.0 });
    assert!(page.contains("<title>Wed 14:00, 100%</title>") && page.contains("busiest 300 s"));
    let percent = page.split("<title>Sun 23:00, ").nth(1).unwrap().split('%').next().unwrap();
    assert!((47..=53).contains(&percent.parse::<u32>().unwrap()), "{percent}");
    assert!(page.contains("web.csv") && !page.contains("For exports/") && !page.contains("<title>exports/"));
}
