//! The target utilisation to give an autoscaler.

use queuesim::inner::TOLERANCE;
use serde::Serialize;

use crate::ahead::margin::Confidence;
use crate::error::Result;
use crate::measure::measured::Measured;
use crate::scaling::doubt::ScalingDoubt;
use crate::scaling::recent::Recent;
use crate::scaling::settings::ScalingSettings;
use crate::warning::Doubt;

/// Targets are whole percentages, as Kubernetes takes them. Above the last, no use is far enough off to go up.
pub(crate) const PERCENTS: [u32; 2] = [5, 90];
/// A target may hold by luck, so this many below it must hold too.
const ALSO_BELOW: u32 = 2;
/// At the usual confidence, the margin's logarithm. `cargo xtask backtest` sets it anew without each source in turn.
pub const AUTOSCALER_MARGIN: f64 = 0.1;
/// Counts of up to so many seconds show how fast a load rises.
const FINE_COUNTS: f64 = 60.0;

/// The target utilisation for an autoscaler, as a share.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct AutoscalerTarget {
    /// The highest with which the measured traffic meets the objective.
    pub highest: f64,
    /// The one to set; `None` where a warning says why there is no recommendation.
    pub recommended: Option<f64>,
    /// The factor between the two, but for `hidden_bursts`.
    pub margin: f64,
    /// The factor for bursts that counts hide.
    pub hidden_bursts: f64,
}

impl AutoscalerTarget {
    /// `None` if not even the lowest holds. Without a `confidence` there is no recommendation.
    pub(crate) fn of(recent: &Recent, confidence: Option<Confidence>) -> Result<Option<Self>> {
        let share = |percent: u32| f64::from(percent) / 100.0;
        let holds = |percent: u32| recent.holds(recent.settings.autoscaler(share(percent), None), &recent.traffic, 1.0);
        let Some(highest) = highest_that_lasts(holds, PERCENTS[1])? else { return Ok(None) };
        let mut own =
            Self { highest: share(highest), recommended: None, margin: 1.0, hidden_bursts: recent.hidden_bursts };
        if let Some(confidence) = confidence {
            let factor = (AUTOSCALER_MARGIN * confidence.over_usual()).exp() * own.hidden_bursts;
            let wanted = ((f64::from(highest) / factor) as u32).max(1);
            let percent = if holds(wanted)? { Some(wanted) } else { highest_that_lasts(holds, wanted)? };
            own.recommended = percent.map(share);
            own.margin = own.highest / own.recommended.unwrap_or(own.highest) / own.hidden_bursts;
        }
        Ok(Some(own))
    }
}

fn highest_that_lasts(holds: impl Fn(u32) -> Result<bool>, most: u32) -> Result<Option<u32>> {
    let mut missing = most + 1;
    loop {
        let mut meeting = PERCENTS[0] - 1;
        while missing > meeting + 1 {
            let middle = u32::midpoint(meeting, missing);
            *if holds(middle)? { &mut meeting } else { &mut missing } = middle;
        }
        if meeting < PERCENTS[0] {
            return Ok(None);
        }
        for below in (meeting - ALSO_BELOW..meeting).rev() {
            missing = if holds(below)? { missing } else { below };
        }
        if missing > meeting {
            return Ok(Some(meeting));
        }
    }
}

/// For a replay of this traffic, with a given target if there is one.
pub(crate) fn doubts(measured: &Measured, target: Option<f64>, settings: &ScalingSettings) -> Vec<Doubt> {
    let coarse = measured.interval().filter(|&interval| interval > FINE_COUNTS.max(settings.delay()));
    let too_high = target.filter(|target| target * (1.0 + TOLERANCE) >= 1.0);
    let doubts = [
        coarse.map(|interval| ScalingDoubt::CoarseCounts { interval }),
        too_high.map(|target| ScalingDoubt::NeverGoesUp { target }),
    ];
    doubts.into_iter().flatten().map(Doubt::Scaling).collect()
}
