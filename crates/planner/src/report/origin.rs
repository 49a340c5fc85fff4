//! What a page is about, and what it takes to make it again.

use traffic_core::{SizeUnit, Trace};

use crate::measure::measured::Measured;
use crate::planner::Planner;

#[derive(Debug, Clone)]
pub(crate) struct Origin {
    pub file: String,
    pub read_as: String,
    pub seed: u64,
    pub arrivals: u64,
    /// Seconds.
    pub duration: f64,
    pub rate: f64,
    pub total_size: Option<u64>,
    pub size_unit: SizeUnit,
    /// Seconds.
    pub mean_service: Option<f64>,
    /// Whether the file had counts per interval, not arrivals.
    pub is_counts: bool,
}

impl Origin {
    pub fn of(planner: &Planner, measured: &Measured) -> Self {
        let traffic = &measured.traffic;
        Self {
            file: measured.name.clone(),
            read_as: measured.description.clone(),
            seed: planner.seed_number,
            arrivals: traffic.arrivals(),
            duration: traffic.duration(),
            rate: traffic.rate(),
            total_size: traffic.total_size(),
            size_unit: traffic.size_unit(),
            mean_service: measured.trace().and_then(Trace::mean_duration),
            is_counts: measured.trace().is_none(),
        }
    }
}
