//! The statistics of a trace or of a model.

use serde::Serialize;
use serde_json::{Map, Value, json};
use traces::sources::Source;
use traces::{Evidence, Traffic};
use traffic_core::stats::GapStatistics;
use traffic_core::{Discrete, Model, Process, SizeUnit, Trace, optional_setters};

use crate::error::Result;
use crate::json::{self, ToJson};
use crate::measure::measured::{ARRIVALS_PER_BIN, Measured};
use crate::measure::profile::{Profile, Scale};
use crate::planner::{Planner, Progress, Stream};
use crate::released::subject::Subject;
use crate::round::round_bin;
use crate::warning::{Doubt, Warning, Warnings};
use crate::workload::Workload;

/// What has no formula is measured on a sample of this many arrivals.
pub(crate) const SAMPLE: usize = 4_000_000;
const DEFAULT_LAGS: usize = 20;

/// How to take statistics.
#[derive(Debug, Clone, Copy, Default)]
pub struct StatisticsSettings {
    bin: Option<f64>,
    lags: Option<usize>,
}

impl StatisticsSettings {
    /// A bin that suits the traffic, and 20 lags.
    pub fn new() -> Self {
        Self::default()
    }

    optional_setters! {
        /// The seconds per interval of the counts.
        bin: f64,
        /// How many lags of correlation to give.
        lags: usize,
    }
}

/// The gaps, counts and sizes of a trace or a model. Its JSON has the distributions and correlations too.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    #[serde(flatten)]
    pub(crate) model: Option<OfModel>,
    /// The number of arrivals; `None` for a model, and if only bytes were measured.
    pub arrivals: Option<u64>,
    /// The seconds covered; `None` for a model.
    pub duration: Option<f64>,
    /// Arrivals per second; `None` if the trace spans no time, and if only bytes were measured.
    pub rate: Option<f64>,
    /// The sum of the sizes, if they were measured.
    pub bytes: Option<u64>,
    /// What sizes are counted in; `None` without sizes.
    #[serde(serialize_with = "json::value")]
    pub size_unit: Option<SizeUnit>,
    /// The mean duration in seconds; `None` without durations.
    pub mean_service: Option<f64>,
    #[serde(flatten)]
    pub(crate) basis: Basis,
    #[serde(flatten, serialize_with = "json::value")]
    pub(crate) profile: Profile,
    /// Reasons for doubt.
    #[serde(flatten, serialize_with = "crate::json::warnings")]
    pub warnings: Vec<Warning>,
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct OfModel {
    pub model: String,
    pub states: Option<usize>,
    parameters: Option<Map<String, Value>>,
}

/// Where the figures come from.
#[derive(Debug, Clone, Serialize)]
#[serde(untagged)]
pub(crate) enum Basis {
    Measured {
        start: f64,
        read_as: String,
        #[serde(serialize_with = "json::value")]
        evidence: Vec<Evidence>,
    },
    /// `sampled` names the parts that are not exact.
    Model { exact: bool, sampled: Vec<&'static str> },
}

impl Statistics {
    /// The moments and correlations of the gaps; `None` for counts.
    pub fn gaps(&self) -> Option<&GapStatistics> {
        self.profile.gaps.as_ref()
    }
}

impl Planner {
    /// The statistics of measured traffic, or of a model: exact where there is a formula, and else from a sample.
    pub fn statistics<'a>(&self, subject: impl Into<Subject<'a>>, settings: &StatisticsSettings) -> Result<Statistics> {
        let lags = settings.lags.unwrap_or(DEFAULT_LAGS);
        match subject.into() {
            Subject::Measured(measured) => of_measured(measured, settings.bin, lags),
            Subject::Source(source) => Ok(self.statistics_of_source(source, settings.bin, lags)),
        }
    }

    fn statistics_of_source(&self, source: &Source, bin: Option<f64>, lags: usize) -> Statistics {
        let (model, mut warnings) = (source.as_model(), Warnings::default());
        let bin = bin.unwrap_or_else(|| round_bin(ARRIVALS_PER_BIN / source.rate(), model.and_then(Model::slot)));
        let mut profile = match model {
            Some(model) => Profile::exact(model, bin, lags),
            None => Profile { bin: Some(bin), ..Profile::default() },
        };
        let sampled = profile.missing(source.mean_size().is_some());
        if !sampled.is_empty() {
            match self.profile_of_sample(source, bin, lags) {
                Ok(seen) => profile = profile.or(seen),
                Err(error) => warnings.add(Doubt::SampleNotMeasured(error.message())),
            }
        }
        Statistics {
            model: Some(OfModel {
                model: source.family().to_owned(),
                states: model.map(Model::states),
                parameters: model.map(|model| model.parameters().clone()),
            }),
            arrivals: None,
            duration: None,
            rate: Some(source.rate()),
            bytes: None,
            size_unit: source.mean_size().map(|_| source.size_unit()),
            mean_service: Workload::Source(source).mean_duration(),
            basis: Basis::Model { exact: sampled.is_empty(), sampled },
            profile,
            warnings: warnings.into_vec(),
        }
    }

    fn profile_of_sample(&self, source: &Source, bin: f64, lags: usize) -> Result<Profile> {
        self.progress(Progress::Sampling);
        let sample = Traffic::Arrivals(source.sample(SAMPLE, self.seed_of(Stream::Sampling))?);
        Profile::measure(&Measured::new("the sample", sample, self.seed_of(Stream::Reading)), Some(bin), lags)
    }
}

fn of_measured(measured: &Measured, bin: Option<f64>, lags: usize) -> Result<Statistics> {
    let traffic = &measured.traffic;
    Ok(Statistics {
        model: None,
        arrivals: measured.counted_arrivals(),
        duration: Some(traffic.duration()),
        rate: (traffic.duration() > 0.0 && measured.counted_arrivals().is_some()).then(|| traffic.rate()),
        bytes: traffic.total_size(),
        size_unit: traffic.total_size().map(|_| traffic.size_unit()),
        mean_service: measured.trace().map_or(Workload::Measured(measured).mean_duration(), Trace::mean_duration),
        basis: Basis::Measured {
            start: traffic.start_nanos() as f64 / 1e9,
            read_as: measured.description.clone(),
            evidence: measured.evidence.clone(),
        },
        profile: Profile::measure(measured, bin, lags)?,
        warnings: measured.warnings().to_vec(),
    })
}

impl ToJson for Scale {
    fn to_json_value(&self) -> Value {
        json!({
            "scale": self.seconds, "count_dispersion": self.arrivals.map(|moments| moments.dispersion()),
            "arrivals": self.arrivals.to_json_value(), "bytes": self.sizes.to_json_value(),
        })
    }
}

impl ToJson for Profile {
    fn to_json_value(&self) -> Value {
        let gaps = self.gaps.as_ref();
        let longer = |&(gap, share): &(f64, f64)| json!({"gap": gap, "longer": share});
        let dispersion = |(gaps, index): (usize, f64)| json!({"gaps": gaps, "index": index});
        json!({
            "gap_scv": gaps.map(|gaps| gaps.scv),
            "gap_moments": gaps.map(|gaps| gaps.moments),
            "gap_correlations": gaps.map(|gaps| &gaps.correlations),
            "gap_distribution": self.gap_tail.as_ref().map(|tail| tail.iter().map(longer).collect::<Value>()),
            "interval_dispersion": self.interval_dispersion().into_iter().map(dispersion).collect::<Value>(),
            "bin": self.bin,
            "peakedness": self.peakedness,
            "scales": self.scales.to_json_value(),
            "count_distribution": self.count_distribution.to_json_value(),
            "count_autocovariance": self.count_autocovariance,
            "mean_size": self.sizes.as_ref().map(Discrete::mean),
            "size_distribution": self.sizes.to_json_value(),
        })
    }
}
