//! How well the first half of the traffic predicts the second.

use queuesim::{CapacityError, Grid, QueueError};
use traffic_core::Model;

use crate::error::Result;
use crate::fit::judge::steps;
use crate::fit::run::Fit;
use crate::fit::tuning::SHOWN;
use crate::measure::measured::Measured;
use crate::planner::{Planner, Progress, Stream};
use crate::warning::Warnings;

/// The halves differ by far more than a thorough search would gain.
const THOROUGHNESS: f64 = 0.15;

/// All are errors against the second half.
#[derive(Debug, Clone)]
pub(crate) struct Forecast {
    pub model_of_first_half: QueueError,
    pub first_half: QueueError,
    /// Of the model, and of the first half itself, if a half is long enough.
    pub capacities: Option<[CapacityError; 2]>,
}

impl Forecast {
    /// It fails if a half is too short to fit or to score.
    pub fn of(planner: &Planner, measured: &Measured, fit: &Fit) -> Result<Self> {
        planner.progress(Progress::Forecasting);
        let [first, second] = measured.halves()?;
        // The service times are those of the whole trace, so that both figures of trust are about the same queues.
        let grid = Grid::standard().scaled(second.traffic.rate() / measured.traffic.rate());
        let (earlier, later) = (first.offered()?, second.offered()?);
        let (yardstick, model) = (later.yardstick(&grid)?, model_of(planner, &first, fit)?);
        let (steps, seed) = (steps(SHOWN, measured.offered()?), planner.seed_of(Stream::Scoring));
        Ok(Self {
            model_of_first_half: yardstick.score_briefly(&model, steps, seed),
            first_half: earlier.error_against(&yardstick),
            capacities: second
                .needs()
                .ok()
                .map(|needs| [needs.score(&model, steps, seed), earlier.capacity_against(needs)]),
        })
    }
}

/// Regimes that step per arrival keep their shape, and are counted anew in the half.
fn model_of(planner: &Planner, half: &Measured, fit: &Fit) -> Result<Model> {
    if let (Some(shape), Some(trace)) = (&fit.shape, half.trace()) {
        return Ok(shape.fit(trace)?);
    }
    Ok(planner.silent().fit_model(half, &fit.settings, THOROUGHNESS, &mut Warnings::default())?.fitted.into_model())
}
