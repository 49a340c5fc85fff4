//! How well the first half of the traffic predicts the second.

use queuesim::{Grid, QueueError};

use crate::error::Result;
use crate::fit::settings::FitSettings;
use crate::measure::measured::Measured;
use crate::planner::{Planner, Progress, Stream};
use crate::warning::Warnings;

/// The halves differ by far more than a thorough search would gain.
const THOROUGHNESS: f64 = 0.25;
/// The model is scored on a sample this many times as long as the second half, within these many steps.
const SAMPLE_LENGTHS: f64 = 16.0;
const SAMPLE_STEPS: [f64; 2] = [2e6, 1.6e7];

/// Both are errors against the second half.
#[derive(Debug, Clone)]
pub(crate) struct Forecast {
    pub model_of_first_half: QueueError,
    pub first_half: QueueError,
}

impl Forecast {
    /// It fails if a half is too short to fit or to score.
    pub fn of(planner: &Planner, measured: &Measured, settings: &FitSettings) -> Result<Self> {
        planner.progress(Progress::Forecasting);
        let [first, second] = measured.halves()?;
        // The service times are those of the whole trace, so that both figures of trust are about the same queues.
        let grid = Grid::standard().scaled(second.traffic.rate() / measured.traffic.rate());
        let yardstick = second.offered()?.yardstick(&grid)?;
        let (fitted, _) = planner.silent().fit_model(&first, settings, THOROUGHNESS, &mut Warnings::default())?;
        let steps = (SAMPLE_LENGTHS * yardstick.length()).clamp(SAMPLE_STEPS[0], SAMPLE_STEPS[1]) as u64;
        Ok(Self {
            model_of_first_half: yardstick.score_briefly(fitted.model(), steps, planner.seed_of(Stream::Scoring)),
            first_half: first.offered()?.error_against(&yardstick),
        })
    }
}
