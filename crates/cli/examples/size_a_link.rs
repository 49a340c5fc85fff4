//! From a capture to a sized link, through the libraries alone.
//!
//! `cargo run --release --example size_a_link -- fixtures/uplink.csv`

use mmpp_fit::Regimes;
use queuesim::{Demand, Grid, Mbps, Queue, Target, Yardstick};
use traffic_core::Seed;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let trace = traces::read(std::env::args().nth(1).ok_or("name a capture, or another trace with sizes")?)?;

    let search = Yardstick::of_trace(&trace, &Grid::search())?;
    let finalists = Regimes::new()
        .search(&trace, |model, effort| search.score_briefly(model, effort.steps, effort.seed).distance())?;
    let model = search.calibrate(&finalists[0], 30_000_000, Seed::new(1)).unwrap_or_else(|| finalists[0].clone());
    let error = Yardstick::of_trace(&trace, &Grid::standard())?.score(&model, Seed::new(2));
    println!(
        "{} states predict the trace's loss within a factor of {:.2}",
        model.states(),
        error.by_count.loss_typical
    );

    let sizing = Queue::link(Mbps(1.0)).buffer(100).least_capacity(Demand::Process(&model), Target::loss(1e-3)?)?;
    let (megabits, replayed) = (sizing.link_rate.unwrap_or(0.0) / 1e6, sizing.queue.replay(&trace)?);
    println!(
        "{megabits:.2} Mbit/s with 100 places loses {:.1e} in the model, and {:.1e} in replay",
        sizing.outcome.loss, replayed.loss
    );
    Ok(())
}
