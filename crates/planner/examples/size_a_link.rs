//! From a capture to a sized link and a report.
//!
//! `cargo run --release --example size_a_link -- fixtures/uplink.csv`

use traffic_planner::{FitSettings, Planner, Question, System};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let planner = Planner::new();
    let traffic = planner.read(std::env::args().nth(1).ok_or("name a capture, or another trace with sizes")?)?;
    let fit = planner.fit(&traffic, &FitSettings::new())?;
    let question = Question::about(System::new().places(100)).loss(1e-3);
    println!("{}", planner.size(&traffic, &question)?);
    std::fs::write("report.html", planner.report(&traffic, &fit, &question)?.html())?;
    Ok(())
}
