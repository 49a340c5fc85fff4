//! How often the simulator's 95% intervals cover the exact value.

use queuesim::{Buffer, Queue, Service};
use traffic_core::{Continuous, Matrix, Model, Seed};

use super::check::Bench;
use crate::Result;

const SEEDS: u64 = 100;
/// Honest 95% intervals fall below this on 100 seeds about once in 90.
const LEAST_COVERED: f64 = 0.9;

pub fn run(bench: &mut Bench) -> Result<()> {
    let two_states = |leaving: [f64; 2], rates: [f64; 2]| -> Result<Model> {
        Ok(Continuous::mmpp(&Matrix::from_rows(&[[0.0, leaving[0]], [leaving[1], 0.0]])?, &rates)?.into())
    };
    let bursty = two_states([0.7, 0.3], [50.0, 5.0])?;
    let daily = two_states([1.0 / 86_400.0, 1.0 / 600.0], [1000.0, 3000.0])?;
    let steady = Model::from(Continuous::poisson(1000.0)?);
    let pool = Queue::service_time(9.9).servers(10_000).budget(10_000_000);
    let cases = [
        ("a bursty chain", &bursty, Queue::utilization(0.5).buffer(30).budget(1_000_000)),
        ("a chain that switches once a day", &daily, Queue::service_time(5e-4).buffer(5)),
        ("the same, with 1,000 places", &daily, Queue::service_time(5e-4).buffer(1000)),
        ("a pool of 10,000", &steady, pool.service(Service::Exponential)),
        ("the same, with deterministic service", &steady, pool),
        ("the same, with no waiting room", &steady, pool.room(Buffer::ServersOnly)),
    ];
    for (name, model, queue) in cases.into_iter().take(if bench.quick { 1 } else { usize::MAX }) {
        let exact = queue.solve(model)?;
        let covers =
            |interval: Option<[f64; 2]>, value: f64| interval.is_some_and(|[low, high]| low <= value && value <= high);
        let (mut losses, mut waits) = (0.0, 0.0);
        for seed in 1..=SEEDS {
            let simulated = queue.seed(Seed::new(seed)).simulate(model)?;
            losses += f64::from(covers(simulated.loss_ci, exact.loss));
            waits += f64::from(covers(simulated.mean_wait_ci, exact.mean_wait));
        }
        for (what, value, covered) in [("loss", exact.loss, losses), ("mean wait", exact.mean_wait, waits)] {
            if value > 0.0 {
                bench.at_least(
                    &format!("simulation, {name}: coverage of the {what}"),
                    LEAST_COVERED,
                    covered / SEEDS as f64,
                );
            }
        }
    }
    Ok(())
}
