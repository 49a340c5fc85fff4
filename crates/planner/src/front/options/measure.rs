//! How to describe traffic, and how to evaluate its queue.

use hurst::{Method, Wavelet};

use crate::decide::predict::Solver;
use crate::front::table::{Choice, Options, Row, chosen, push, set};
use crate::front::units;
use crate::measure::hurst::HurstSettings;
use crate::measure::statistics::StatisticsSettings;

/// The options that only `stats` has.
#[derive(Debug, Default, Clone)]
pub struct StatsOptions {
    lags: Option<u16>,
}

impl Options for StatsOptions {
    fn rows() -> Vec<Row<Self>> {
        vec![Row::new("lags", "N", "How many lags of correlation to give [default: 20]", |own: &mut Self, text| {
            set(&mut own.lags, units::within(text, 1..=10_000))
        })]
    }
}

impl StatsOptions {
    /// `bin` is in seconds.
    pub fn settings(&self, bin: Option<f64>) -> StatisticsSettings {
        StatisticsSettings::new().bin(bin).lags(self.lags.map(usize::from))
    }
}

fn methods() -> Vec<Choice<Method>> {
    Method::ALL.into_iter().chain([Method::PlainRescaledRange]).map(|method| (method.name(), method, "")).collect()
}

/// The options that only `hurst` has.
#[derive(Debug, Default, Clone)]
pub struct HurstOptions {
    method: Vec<Method>,
    moments: Option<u8>,
    octaves: Option<(usize, usize)>,
}

impl Options for HurstOptions {
    fn rows() -> Vec<Row<Self>> {
        vec![
            Row::new(
                "method",
                "METHOD",
                "The estimators to run [default: all but rs-plain]",
                |own: &mut Self, text| push(&mut own.method, chosen(&methods(), text)),
            )
            .among(&methods())
            .listed(),
            Row::new(
                "moments",
                "N",
                "wavelet: the vanishing moments of the Daubechies wavelet [default: 3]",
                |own: &mut Self, text| set(&mut own.moments, units::within(text, 1..=10)),
            ),
            Row::new(
                "octaves",
                "FIRST:LAST",
                "wavelet: the octaves to fit, such as 3:10 [default: chosen by goodness of fit]",
                |own: &mut Self, text| set(&mut own.octaves, units::octaves(text)),
            ),
        ]
    }
}

impl HurstOptions {
    /// `bin` is in seconds.
    pub fn settings(&self, bin: Option<f64>) -> HurstSettings {
        HurstSettings::new().methods(&self.method).bin(bin).wavelet(self.wavelet())
    }

    fn wavelet(&self) -> Option<Wavelet> {
        let mut wavelet = Wavelet::new();
        if let Some(moments) = self.moments {
            wavelet = wavelet.moments(moments.into());
        }
        if let Some((first, last)) = self.octaves {
            wavelet = wavelet.octaves(first, last);
        }
        (self.moments.is_some() || self.octaves.is_some()).then_some(wavelet)
    }
}

const SOLVERS: &[Choice<Solver>] = &[
    ("exact", Solver::Exact, "Solve a continuous model's equations"),
    ("simulate", Solver::Simulate, "Sample the model, with 95% intervals"),
];

/// The option that only `queue` has.
#[derive(Debug, Default, Clone)]
pub struct SolverOption {
    method: Option<Solver>,
}

impl Options for SolverOption {
    fn rows() -> Vec<Row<Self>> {
        vec![
            Row::new(
                "method",
                "METHOD",
                "How to evaluate a model [default: exact where that is possible and quick]",
                |own: &mut Self, text| set(&mut own.method, chosen(SOLVERS, text)),
            )
            .among(SOLVERS),
        ]
    }
}

impl SolverOption {
    /// The one named, or else the best.
    pub fn solver(&self) -> Solver {
        self.method.unwrap_or_default()
    }
}
