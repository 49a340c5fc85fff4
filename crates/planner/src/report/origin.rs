//! What a page is about, and what it takes to make it again.

use traces::Evidence;
use traffic_core::SizeUnit;

use crate::ahead::horizon::date_of;
use crate::measure::measured::Measured;
use crate::planner::Planner;
use crate::workload::{BytesCounted, Workload};

#[derive(Debug, Clone)]
pub(crate) struct Origin {
    pub file: String,
    pub read_as: String,
    pub evidence: Vec<Evidence>,
    pub seed: u64,
    /// `None` if only bytes were measured.
    pub arrivals: Option<u64>,
    /// The stamp of its start, in nanoseconds, if that is a date and the clock was not sped up.
    pub date: Option<i64>,
    /// The factors on its users and on its speed.
    pub growth: f64,
    pub scale: f64,
    /// Seconds.
    pub duration: f64,
    /// `None` if only bytes were measured.
    pub rate: Option<f64>,
    pub total_size: Option<u64>,
    pub size_unit: SizeUnit,
    pub bytes_counted: Option<BytesCounted>,
    /// Seconds.
    pub mean_service: Option<f64>,
    /// Seconds, if the file had counts per interval.
    pub interval: Option<f64>,
    /// The name of the sample that fills them.
    pub bursts_from: Option<String>,
}

impl Origin {
    /// The file without its folders.
    pub fn short_name(&self) -> String {
        let short = |name: &str| name.rsplit(std::path::MAIN_SEPARATOR).next().unwrap_or(name).to_owned();
        self.file.split(", ").map(short).collect::<Vec<_>>().join(", ")
    }

    pub fn of(planner: &Planner, measured: &Measured) -> Self {
        let traffic = &measured.traffic;
        Self {
            file: measured.name.clone(),
            read_as: measured.description.clone(),
            evidence: measured.evidence.clone(),
            seed: planner.seed_number,
            arrivals: measured.counted_arrivals(),
            date: date_of(measured),
            growth: measured.growth,
            scale: measured.scale,
            duration: traffic.duration(),
            rate: measured.counted_arrivals().map(|_| traffic.rate()),
            total_size: traffic.total_size(),
            size_unit: traffic.size_unit(),
            bytes_counted: Workload::Measured(measured).bytes_counted(),
            mean_service: Workload::Measured(measured).mean_duration(),
            interval: measured.interval(),
            bursts_from: measured.filling.as_ref().map(|filling| filling.name.clone()),
        }
    }
}
