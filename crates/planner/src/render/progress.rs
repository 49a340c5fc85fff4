//! Progress in words.

use std::fmt::{Display, Formatter, Result};

use crate::format;
use crate::planner::Progress;

impl Display for Progress {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match *self {
            Self::Sampling => write!(out, "sampling the model"),
            Self::EstimatingHurst => write!(out, "estimating H"),
            Self::Fitting(family) => write!(out, "fitting {family}"),
            Self::Counting(slot) => write!(out, "counting in slots of {}", format::time_to(slot, 4)),
            Self::Searching(share) => write!(out, "searching for regimes, {:.0}%", 100.0 * share),
            Self::Calibrating => write!(out, "calibrating"),
            Self::Choosing => write!(out, "comparing the candidates"),
            Self::Scoring => write!(out, "measuring the errors"),
            Self::Forecasting => write!(out, "fitting the first half, to test it on the second"),
            Self::Queueing(number, of) => write!(out, "queue {number} of {of}"),
            Self::Sizing => write!(out, "sizing"),
            Self::SizingEach(done, of) => write!(out, "sized {done} of {of}"),
            Self::Charting => write!(out, "drawing the charts"),
            Self::Scheduling => write!(out, "making the schedule"),
            Self::Autoscaling => write!(out, "replaying the autoscaler"),
        }
    }
}
